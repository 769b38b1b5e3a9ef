//! What a user waits for: the first build, a debug run, and a rebuild after an edit to the model.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use comparison::table::{Cell::*, Table, text};

const SMALL: &str = include_str!("../../programs/small.rs");
const PLEIADES: &str = include_str!("../../programs/pleiades.rs");
const LARGE: &str = include_str!("../../programs/large.rs");
const TIMED: &str = include_str!("../../programs/timed.rs");

/// What the README has users add.
const ADVICE: &str = "[profile.dev.package.pnode-runtime]\nopt-level = 2\ndebug-assertions = false\n";

fn main() {
    let mut runs = Table::new(
        "A new crate, by how it is built",
        "build | first build | FitzHugh–Nagumo, `Collocation` | `Ekf<5>` | HIRES, `Collocation` | `Ekf<5>`",
    );
    for (name, extra, profile) in
        [("debug", "", "dev"), ("debug, with the README's lines", ADVICE, "dev"), ("release", "", "release")]
    {
        let user = UserCrate::new(extra);
        _ = fs::remove_dir_all(user.0.join("target"));
        let first = user.build(TIMED, profile);
        runs.push(
            [text(name), Seconds(first)]
                .into_iter()
                .chain(user.output(profile).split_whitespace().map(|time| Seconds(time.parse().unwrap()))),
        );
    }
    runs.print();

    let user = UserCrate::new("");
    let mut table = Table::new("A user's crate, with pnode already built", "what | measured");
    table.push([text("release rebuild after an edit to FitzHugh–Nagumo"), Seconds(user.rebuild(SMALL, "release"))]);
    table.push([text("release rebuild after an edit to Pleiades"), Seconds(user.rebuild(PLEIADES, "release"))]);
    table.push([text("release build of a model with 1,000 states"), Seconds(user.build(LARGE, "release"))]);
    table.push([text("the most memory that its process holds"), text(user.output("release").trim())]);
    table.print();
}

/// A crate that depends on this checkout, with none of its profiles.
struct UserCrate(PathBuf);

impl UserCrate {
    /// `extra` goes at the end of its manifest.
    fn new(extra: &str) -> Self {
        let comparison = Path::new(env!("CARGO_MANIFEST_DIR"));
        let folder = comparison.join("target/user");
        fs::create_dir_all(folder.join("src")).unwrap();
        let dependency = format!("pnode = {{ path = {:?} }}", comparison.parent().unwrap());
        let manifest =
            format!("[package]\nname = 'user'\nedition = '2024'\n[workspace]\n[dependencies]\n{dependency}\n{extra}");
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        Self(folder)
    }

    fn cargo(&self, verb: &str, profile: &str) -> Command {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args([verb, "--quiet", "--target-dir", "target", "--profile", profile]).current_dir(&self.0);
        cargo
    }

    fn build(&self, program: &str, profile: &str) -> f64 {
        fs::write(self.0.join("src/main.rs"), program).unwrap();
        run(&mut self.cargo("build", profile))
    }

    /// What the program last built prints.
    fn output(&self, profile: &str) -> String {
        String::from_utf8(self.cargo("run", profile).output().unwrap().stdout).unwrap()
    }

    /// An edit changes the constant `3.0` in the model's body.
    fn rebuild(&self, program: &str, profile: &str) -> f64 {
        assert!(program.contains("3.0"));
        self.build(program, profile);
        least_of_three(|edit| self.build(&program.replacen("3.0", &format!("3.0{edit}"), 1), profile))
    }
}

fn least_of_three(seconds: impl Fn(u32) -> f64) -> f64 {
    (1..=3).map(seconds).fold(f64::INFINITY, f64::min)
}

fn run(command: &mut Command) -> f64 {
    let start = Instant::now();
    assert!(command.stdout(Stdio::null()).status().unwrap().success(), "{command:?} failed");
    start.elapsed().as_secs_f64()
}

//! What a user waits for: a release rebuild after an edit to the model, and a debug run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use comparison::table::{Cell::*, Table, text};

const SMALL: &str = include_str!("../../programs/small.rs");
const PLEIADES: &str = include_str!("../../programs/pleiades.rs");

fn main() {
    let user = UserCrate::new();
    let mut table = Table::new("A user's crate, with pnode already built", "what | time");
    table.push([text("release rebuild after an edit to FitzHugh–Nagumo"), Seconds(user.rebuild(SMALL, "--release"))]);
    table.push([text("release rebuild after an edit to Pleiades"), Seconds(user.rebuild(PLEIADES, "--release"))]);
    table.push([text("debug rebuild after an edit to FitzHugh–Nagumo"), Seconds(user.rebuild(SMALL, "--profile=dev"))]);
    let program = user.0.join("target/debug/user");
    table.push([text("debug run of the first program"), Seconds(least_of_three(|_| run(&mut Command::new(&program))))]);
    table.print();
}

/// A crate that depends on this checkout, with none of its profiles.
struct UserCrate(PathBuf);

impl UserCrate {
    fn new() -> Self {
        let comparison = Path::new(env!("CARGO_MANIFEST_DIR"));
        let folder = comparison.join("target/user");
        fs::create_dir_all(folder.join("src")).unwrap();
        let dependency = format!("pnode = {{ path = {:?} }}", comparison.parent().unwrap());
        let manifest =
            format!("[package]\nname = 'user'\nedition = '2024'\n[workspace]\n[dependencies]\n{dependency}\n");
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        Self(folder)
    }

    /// An edit changes the constant `3.0` in the model's body.
    fn rebuild(&self, program: &str, profile: &str) -> f64 {
        assert!(program.contains("3.0"));
        let build = |program: &str| {
            fs::write(self.0.join("src/main.rs"), program).unwrap();
            let arguments = ["build", "--quiet", "--target-dir", "target", profile];
            run(Command::new(env!("CARGO")).args(arguments).current_dir(&self.0))
        };
        build(program);
        least_of_three(|edit| build(&program.replacen("3.0", &format!("3.0{edit}"), 1)))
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

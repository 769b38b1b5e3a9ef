//! Programs that are really compiled: those that must be refused, and random ones that must work.
//!
//! Run them with `cargo test --workspace --all-features --test compiler -- --ignored`.
//! `TRYBUILD=overwrite` accepts new error messages. `PNODE_SEED` and `PNODE_BODIES` try other bodies.

mod bodies;

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().expect("a whole number"))
}

/// A program that checks each random model against its plain function and finite differences.
fn random_program() -> String {
    let check = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/language/check.rs");
    let mut program = format!("#![allow(warnings)]\n#[path = {check:?}]\nmod check;\n{}\n", bodies::SURROUNDINGS);
    let (first, mut calls) = (setting("PNODE_SEED", 0), String::new());
    for seed in first..first + setting("PNODE_BODIES", 30) {
        let bodies::Function { code, has_series } = bodies::random(seed);
        writeln!(program, "#[pnode::prob_ode]\n{code}\n").unwrap();
        // Without `std` a model's maths comes from libm, which rounds differently.
        let demands = format!("check::Demands {{ round_off: 1e-11, rows: {} }}", if has_series { 5 } else { 2 });
        let (on, form) = (seed % 2 == 0, ["Flat", "Round", "Sharp"][seed as usize % 3]);
        let fields = format!("k: 0.7, w: [0.4, -1.1, 0.0], on: {on}, part: PART, form: Form::{form}, curves: curves()");
        let plain = format!("|t, y| body_{seed}(t, y, m.k, m.w, m.on, m.part, m.form, m.curves)");
        writeln!(calls, "let m = Body{seed} {{ {fields} }};\ncheck::agrees_to({demands}, m, {plain});").unwrap();
    }
    format!("{program}fn main() {{\n{calls}}}\n")
}

/// One test, since a passing case makes trybuild build rather than check, which some errors need.
#[test]
#[ignore = "it builds pnode a second time; .ci/run runs it"]
fn mistakes_give_one_error_each_and_random_bodies_work() {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    // trybuild takes over the workspace's profile, which would optimise the runtime a second time.
    let settings = scratch.join("../tests/trybuild/.cargo");
    fs::create_dir_all(&settings).unwrap();
    fs::write(settings.join("config.toml"), "[profile.dev]\ndebug = false\npackage.pnode-runtime.opt-level = 0\n")
        .unwrap();

    let random = scratch.join("random_bodies.rs");
    fs::write(&random, random_program()).unwrap();
    let cases = trybuild::TestCases::new();
    cases.compile_fail("../tests/ui/*.rs");
    cases.pass(random);
}

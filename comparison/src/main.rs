//! The benchmark: `cargo run --release --manifest-path comparison/Cargo.toml [-- SECTION… PROBLEM…]`.
//!
//! With no section named, all run. Problems' names narrow the sections that use the reference
//! problems. Each section is a binary of its own, so that only those asked for are compiled.

use std::process::{Command, ExitCode};

const SECTIONS: [&str; 11] = [
    "step",
    "precision",
    "throughout",
    "probdiffeq",
    "sparse",
    "global",
    "solve",
    "ukf",
    "ensemble",
    "large",
    "compile",
];

fn main() -> ExitCode {
    let (mut sections, problems): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|argument| SECTIONS.contains(&argument.as_str()));
    if sections.is_empty() && !problems.is_empty() {
        eprintln!("name one or more sections of {SECTIONS:?}, or nothing to run them all");
        return ExitCode::FAILURE;
    }
    if sections.is_empty() {
        sections = SECTIONS.map(String::from).into();
    }
    let mut outcome = ExitCode::SUCCESS;
    for section in &sections {
        let target: &[&str] = match section.as_str() {
            "probdiffeq" => &["precision", "--", "--probdiffeq"],
            "throughout" => &["precision", "--", "--throughout"],
            section => &[section, "--"],
        };
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["run", "--quiet", "--release", "--manifest-path", env!("CARGO_MANIFEST_PATH"), "--bin"]);
        if !cargo.args(target).args(&problems).status().is_ok_and(|status| status.success()) {
            eprintln!("the section `{section}` failed");
            outcome = ExitCode::FAILURE;
        }
    }
    outcome
}

//! Reruns the four experiments of Tronarp, Kersting, Särkkä and Hennig (2019) with their settings.
//!
//! `cargo run --release --example paper [folder]` prints what it measures, and writes the figures
//! to the folder, `target/paper` by default.

mod bernoulli;
mod figure;
mod gaussian;

use std::path::PathBuf;
use std::time::Instant;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The paper's ten step sizes, evenly spaced from 0.001 to 0.1.
fn step_sizes() -> [f64; 10] {
    std::array::from_fn(|k| 0.001 + 0.011 * k as f64)
}

/// Prints the step sizes above a table's columns.
fn print_header(title: &str) {
    println!("{title:>24} {}", step_sizes().map(|h| format!("{h:8.3}")).join(""));
}

fn print_row(title: &str, values: &[(f64, f64)]) {
    println!("{title:>24} {}", values.iter().map(|(_, value)| format!("{value:8.1e}")).collect::<String>());
}

fn main() -> Outcome {
    let folder = PathBuf::from(std::env::args_os().nth(1).unwrap_or_else(|| "target/paper".into()));
    std::fs::create_dir_all(&folder)?;
    let names = ["oscillator", "logistic equation", "FitzHugh–Nagumo model", "Bernoulli equation"];
    let experiments = [gaussian::run_oscillator, gaussian::run_logistic, gaussian::run_fitzhugh_nagumo, bernoulli::run];
    let start = Instant::now();
    for (k, (name, run)) in names.into_iter().zip(experiments).enumerate() {
        println!("\n[{}/4] The {name}, after {:.1?}", k + 1, start.elapsed());
        run(&folder)?;
    }
    println!("\nThe figures are in {}, after {:.1?}", folder.display(), start.elapsed());
    Ok(())
}

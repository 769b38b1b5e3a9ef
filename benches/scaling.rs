//! Time and memory against the number of steps: `cargo bench --bench scaling`.

use std::time::Instant;

use pnode::prelude::*;

#[prob_ode]
fn lotka_volterra(_t: f64, [prey, predators]: [f64; 2]) -> [f64; 2] {
    [1.5 * prey - prey * predators, prey * predators - 3.0 * predators]
}

/// The least seconds and the most bytes that `solve` takes.
fn cost<R>(solve: impl Fn() -> R) -> [f64; 2] {
    // Results are kept, or else only the short solves would get memory that is already paged in.
    let timed = [(); 5].map(|()| {
        let (start, result) = (Instant::now(), solve());
        (start.elapsed().as_secs_f64(), result)
    });
    let seconds = timed.into_iter().map(|(seconds, _)| seconds).fold(f64::INFINITY, f64::min);
    [seconds, allocation_counter::measure(|| drop(solve())).bytes_max as f64]
}

fn row(name: &str, solver: impl pnode::GaussianSolver + Copy, saves: bool) {
    let [[time, bytes], [long_time, long_bytes]] = [1e4, 1e5].map(|steps| {
        let end = 0.01 * steps;
        let ivp = LotkaVolterra.ivp([1.0, 1.0], 0.0..=end).fixed_step(0.01);
        let ivp = if saves { ivp.save_at((1..=10).map(|i| end * f64::from(i) / 10.0)) } else { ivp };
        cost(|| ivp.solve(solver).expect("the problem is smooth"))
    });
    print!("| {name} | {:.1} ms | {:.1} ms | {:.1}× ", time * 1e3, long_time * 1e3, long_time / time);
    println!("| {:.2} MB | {:.2} MB | {:.1}× |", bytes / 1e6, long_bytes / 1e6, long_bytes / bytes);
}

fn main() {
    println!("| solver | time at 10⁴ steps | at 10⁵ | ratio | memory at 10⁴ steps | at 10⁵ | ratio |");
    println!("|---|---|---|---|---|---|---|");
    let local = Ekf::<5>::new().calibration(Calibration::Local);
    row("`Collocation`", Collocation::new(), false);
    row("`Collocation`, `save_at` 10 times", Collocation::new(), true);
    row("`Ekf<5>`", Ekf::<5>::new(), false);
    row("`Ekf<5>`, `Local`", local, false);
    row("`Ekf<5>`, `Local`, `save_at` 10 times", local, true);
}

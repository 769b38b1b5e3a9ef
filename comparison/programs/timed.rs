use pnode::prelude::*;

#[prob_ode]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2]) -> [f64; 2] {
    [3.0 * (v - v.powi(3) / 3.0 + w), -(v - 0.2 + 0.2 * w) / 3.0]
}

#[prob_ode]
fn hires(_t: f64, [a, b, c, d, e, f, g, h]: [f64; 8]) -> [f64; 8] {
    [
        -1.71 * a + 0.43 * b + 8.32 * c + 0.0007,
        1.71 * a - 8.75 * b,
        -10.03 * c + 0.43 * d + 0.035 * e,
        8.32 * b + 1.71 * c - 1.12 * d,
        -1.745 * e + 0.43 * f + 0.43 * g,
        -280.0 * f * h + 0.69 * d + 1.71 * e - 0.43 * f + 0.69 * g,
        280.0 * f * h - 1.81 * g,
        -280.0 * f * h + 1.81 * g,
    ]
}

/// Prints the least seconds of three solves.
fn time<R>(solve: impl Fn() -> Result<R, pnode::Error>) {
    let times = [(); 3].map(|()| {
        let start = std::time::Instant::now();
        assert!(solve().is_ok());
        start.elapsed().as_secs_f64()
    });
    println!("{}", times.into_iter().fold(f64::INFINITY, f64::min));
}

fn main() {
    let neuron = FitzhughNagumo.ivp([-1.0, 1.0], 0.0..=20.0);
    let plant = Hires.ivp([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057], 0.0..=321.8122);
    time(|| neuron.solve(Collocation::new()));
    time(|| neuron.solve(Ekf::<5>::new()));
    time(|| plant.solve(Collocation::new()));
    time(|| plant.solve(Ekf::<5>::new()));
}

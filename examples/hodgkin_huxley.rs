//! The squid's giant axon, after Hodgkin and Huxley (1952), firing under a pulse of current.
//! Times are in ms, potentials in mV, conductances in mS/cm² and currents in µA/cm².

use pnode::{Event, prelude::*};

const PULSE: [f64; 2] = [5.0, 45.0];

/// x/(1 − e⁻ˣ), which is 1 at 0.
#[prob_fn]
fn rectified(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x / -(-x).exp_m1() }
}

#[prob_ode]
fn axon(t: f64, [v, m, h, n]: [f64; 4], stimulus: f64, g_na: f64, g_k: f64, g_leak: f64) -> [f64; 4] {
    const CAPACITANCE: f64 = 1.0;
    const E_NA: f64 = 50.0;
    const E_K: f64 = -77.0;
    const E_LEAK: f64 = -54.387;

    let sodium = g_na * m.powi(3) * h * (v - E_NA);
    let potassium = g_k * n.powi(4) * (v - E_K);
    let leak = g_leak * (v - E_LEAK);
    let injected = if PULSE[0] < t && t < PULSE[1] { stimulus } else { 0.0 };
    let gate = |open: f64, alpha: f64, beta: f64| alpha * (1.0 - open) - beta * open;
    [
        (injected - sodium - potassium - leak) / CAPACITANCE,
        gate(m, rectified((v + 40.0) / 10.0), 4.0 * (-(v + 65.0) / 18.0).exp()),
        gate(h, 0.07 * (-(v + 65.0) / 20.0).exp(), 1.0 / (1.0 + (-(v + 35.0) / 10.0).exp())),
        gate(n, 0.1 * rectified((v + 55.0) / 10.0), 0.125 * (-(v + 65.0) / 80.0).exp()),
    ]
}

#[state_fn]
fn potential(_t: f64, [v, ..]: [f64; 4]) -> f64 {
    v
}

fn main() -> Result<(), pnode::Error> {
    let axon = Axon { stimulus: 10.0, g_na: 120.0, g_k: 36.0, g_leak: 0.3 };
    let at_rest = [-65.0, 0.0529, 0.5961, 0.3177];
    let ivp = axon.ivp(at_rest, 0.0..=60.0).jumps_at(PULSE).event(Event::crossing(Potential).rising());
    let solution = ivp.solve(Ekf::<5>::new())?;

    for spike in solution.events() {
        println!("spike at {:.7} ± {:.0e} ms", spike.time(), spike.time_std());
    }
    println!("at 60 ms: {}", solution.last());
    Ok(())
}

//! A drug taken by mouth every 12 hours, in a two-compartment model with saturable elimination.
//! Times are in hours, amounts in mg and volumes in litres.

use pnode::{Event, prelude::*};

const PLASMA_VOLUME: f64 = 30.0;

#[prob_ode]
fn drug(_t: f64, [gut, plasma, tissue]: [f64; 3], k_a: f64, k_12: f64, k_21: f64, v_max: f64, k_m: f64) -> [f64; 3] {
    let concentration = plasma / PLASMA_VOLUME;
    let absorbed = k_a * gut;
    let distributed = k_12 * plasma - k_21 * tissue;
    let eliminated = v_max * concentration / (k_m + concentration);
    [-absorbed, absorbed - distributed - eliminated, distributed]
}

#[state_fn]
fn dose(_t: f64, [gut, plasma, tissue]: [f64; 3], amount: f64) -> [f64; 3] {
    [gut + amount, plasma, tissue]
}

fn main() -> Result<(), pnode::Error> {
    let drug = Drug { k_a: 1.1, k_12: 0.3, k_21: 0.15, v_max: 40.0, k_m: 4.0 };
    let times = (0..8).map(|dose| 12.0 * f64::from(dose));
    let doses = Event::at(times.clone()).reset(Dose { amount: 250.0 });
    let solution = drug.ivp([0.0; 3], 0.0..=96.0).event(doses).solve(Ekf::<5>::new())?;

    println!("plasma concentration in mg/l, 2 and 11 hours after each dose");
    for time in times {
        for t in [time + 2.0, time + 11.0] {
            let concentration = solution.at(t)?.quantity(|[_, plasma, _]| plasma / PLASMA_VOLUME);
            println!("{t:3} h: {:.8} ± {:.0e}", concentration.mean()[0], concentration.std()[0]);
        }
    }
    Ok(())
}

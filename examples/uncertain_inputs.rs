//! Carries doubt about a birth rate and a first count into a forecast of two populations.

use pnode::prelude::*;

#[prob_ode]
fn lotka_volterra(_t: f64, [prey, predators]: [f64; 2], birth: f64, death: f64) -> [f64; 2] {
    [birth * prey - prey * predators, prey * predators - death * predators]
}

fn main() -> Result<(), pnode::Error> {
    let ivp = LotkaVolterra { birth: 1.5, death: 3.0 }.ivp([1.0, 1.0], 0.0..=5.0);

    let narrow = ivp.uncertain().std("birth", 0.01).std("prey", 0.01).solve(Ekf::<5>::new())?;
    println!("total:       {}", narrow.at(5.0)?);
    println!("the inputs': {}", narrow.input_part(5.0)?);
    println!("the solver's: {}", narrow.solver_part(5.0)?);

    // Wide inputs move the mean too, which only cubature sees.
    let wide = ivp.uncertain().std("birth", 0.15).std("prey", 0.15);
    println!("wide, linearised: {}", wide.solve(Ekf::<5>::new())?.last());
    println!("wide, cubature:   {}", wide.cubature(49).solve(Ekf::<5>::new())?.last());
    Ok(())
}

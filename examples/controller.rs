//! A thermostat that holds a house at 20 °C through a cold night. The weather is a `Table`, and the
//! controller drives a `Simulation`.

use pnode::Table;
use pnode::prelude::*;

const HOURS: [f64; 5] = [0.0, 3.0, 6.0, 9.0, 12.0];
const OUTSIDE: [f64; 5] = [8.0, 2.0, -4.0, -6.0, 1.0];

#[prob_ode]
fn house(t: f64, [air, radiator]: [f64; 2], outside: Table, power: f64) -> [f64; 2] {
    let warming = 0.4 * (radiator - air);
    [warming - 0.3 * (air - outside.at(t)), 10.0 * (power - warming)]
}

fn main() -> Result<(), pnode::Error> {
    let model = House { outside: Table::smooth(&HOURS, &OUTSIDE)?, power: 0.0 };
    let mut run = model.ivp([16.0, 16.0], 0.0..=12.0).simulation(Collocation::new())?;
    let mut integral = 0.0;
    for minute in 1..=720 {
        let state = run.advance_to(f64::from(minute) / 60.0)?;
        let shortfall = 20.0 - state.mean()[0];
        integral += shortfall / 60.0;
        run.model_mut().power = (4.0 * shortfall + 2.0 * integral).clamp(0.0, 10.0);
        if minute == 400 {
            // Someone opens the door.
            run.shift([-3.0, 0.0]);
        }
        if minute % 60 == 0 {
            println!("after {:2} h: {state}", minute / 60);
        }
    }
    Ok(())
}

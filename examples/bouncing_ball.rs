//! A ball that falls through air and bounces, with an error bar on the time of each bounce.

use pnode::Event;
use pnode::prelude::*;

#[prob_ode]
fn ball(_t: f64, [_height, speed]: [f64; 2], drag: f64) -> [f64; 2] {
    [speed, -9.81 - drag * speed * speed.abs()]
}

#[state_fn]
fn ground(_t: f64, [height, _]: [f64; 2]) -> f64 {
    height
}

#[state_fn]
fn bounce(_t: f64, [height, speed]: [f64; 2], restitution: f64) -> [f64; 2] {
    [height, -restitution * speed]
}

fn main() -> Result<(), pnode::Error> {
    let bounces = Event::crossing(Ground).falling().reset(Bounce { restitution: 0.8 });
    let until = |end: f64| Ball { drag: 0.01 }.ivp([10.0, 0.0], 0.0..=end).event(bounces.clone());

    for bounce in until(8.0).solve(Ekf::<5>::new())?.events() {
        println!("t = {:.7} ± {:.1e}: {}", bounce.time(), bounce.time_std(), bounce.state());
    }

    // The bounces pile up as the ball comes to rest. That is an error, which keeps what was solved.
    if let Err(error) = until(20.0).solve(Ekf::<5>::new()) {
        println!("{error}");
        println!("bounces until then: {}", error.partial::<2>().map_or(0, |partial| partial.events().len()));
    }
    Ok(())
}

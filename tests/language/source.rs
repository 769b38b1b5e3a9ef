//! The generated code, to read. `INSTA_UPDATE=always` accepts a change.

use pnode::prelude::*;

#[prob_ode(source)]
fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
    [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
}

#[prob_ode(source, second_order)]
fn kepler(_t: f64, [x, z]: [f64; 2], _velocity: [f64; 2]) -> [f64; 2] {
    let cube = (x * x + z * z).powf(1.5);
    [-x / cube, -z / cube]
}

const VOLUME: f64 = 30.0;

fn infusion(t: f64) -> f64 {
    (-t).exp()
}

#[prob_fn]
fn saturation(x: f64, half: f64) -> f64 {
    x / (half + x)
}

#[prob_ode(source, solver = Ukf<3>)]
fn drug(t: f64, [amount]: [f64; 1], rates: [f64; 2], infused: bool) -> [f64; 1] {
    let inflow = if infused && t < 4.0 { infusion(t) } else { 0.0 };
    let outflow = rates[0] * saturation(amount / VOLUME, rates[1]);
    [inflow - outflow]
}

#[test]
fn generated_code() {
    insta::with_settings!({ snapshot_path => "../snapshots", prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!("source_of_fitzhugh_nagumo", FitzhughNagumo::SOURCE);
        insta::assert_snapshot!("source_of_kepler", Kepler::SOURCE);
        insta::assert_snapshot!("source_of_drug", Drug::SOURCE);
    });
}

/// How often some code occurs in the function that computes the field and the Jacobian.
fn in_linearise(source: &str, code: &str) -> usize {
    let function = source.split("fn linearise").nth(1).unwrap().split("impl ").next().unwrap();
    function.matches(code).count()
}

#[test]
fn the_jacobian_repeats_no_costly_operation() {
    #[prob_ode(source)]
    fn gene(_t: f64, [x, z]: [f64; 2], n: f64) -> [f64; 2] {
        [1.0 / (1.0 + (x * z).powf(n)) - x.powf(3.0), (x * z).exp() - z]
    }
    assert_eq!([".powf(", ".exp("].map(|code| in_linearise(Gene::SOURCE, code)), [1, 1]);
    assert_eq!([".powf(", ".sqrt(", ".times("].map(|code| in_linearise(Kepler::SOURCE, code)), [0, 1, 0]);
}

//! The runs of `tests/data/filters.json`: the paper's filters as printed, in 250-bit arithmetic.

use pnode::prelude::*;
use pnode::{Error, Ivp, Solution};
use serde_json::Value;

use crate::models::*;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The filter's solution and the smoother's.
fn solve<const Q: usize, M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, row: &Value) -> [Result<Solution<D>, Error>; 2] {
    let (exact, r) = (number(&row["exact_derivatives"]) as usize, number(&row["measurement_variance"]));
    let calibration = if r > 0.0 { Calibration::Fixed(1.0) } else { Calibration::Global };
    macro_rules! both {
        ($solver:ident) => {{
            let solver = $solver::<Q>::new().calibration(calibration).exact_derivatives(exact).measurement_variance(r);
            [ivp.solve(solver.filter_only()), ivp.solve(solver)]
        }};
    }
    match row["solver"].as_str().unwrap() {
        "ek0" => both!(Ek0),
        "ekf" => both!(Ekf),
        "ukf" => both!(Ukf),
        "kersting" => both!(Kersting),
        other => panic!("{other} is no solver"),
    }
}

/// Whether a run is unstable for long enough that no f64 arithmetic can follow it, although its
/// error stays small. A test below shows that this one is.
fn amplifies_round_off(row: &Value) -> bool {
    row["model"] == "fitzhugh_nagumo" && row["solver"] == "ek0" && row["order"] == 4 && row["step"] == 0.02
}

/// What disagrees with a row.
fn faults<const D: usize>(
    row: &Value,
    [filtered, smoothed]: [Result<Solution<D>, Error>; 2],
    truth: &dyn Fn(f64) -> [f64; D],
) -> Vec<String> {
    let mut faults = Vec::new();
    let mut compare = |name: &str, found: f64, expected: f64, limit: f64| {
        if !(0.0..=limit).contains(&(found - expected).abs()) {
            faults.push(format!("{name} is {found:e}, not {expected:e}"));
        }
    };
    if row["diverges"] == true {
        let escapes = |solution: Solution<D>| solution.iter().any(|(_, y)| y.mean().iter().any(|y| y.abs() > 1e3));
        return if filtered.map_or(true, escapes) { vec![] } else { vec!["it does not diverge".into()] };
    }
    let (filtered, smoothed, rmse) = (filtered.unwrap(), smoothed.unwrap(), number(&row["rmse"]));
    if rmse >= 1e-2 || amplifies_round_off(row) {
        compare("log₁₀ rmse", filtered.rmse(truth).log10(), rmse.log10(), 0.5);
        return faults;
    }
    let mut relative = vec![
        ("rmse", filtered.rmse(truth), rmse),
        ("chi2", filtered.mean_chi2(truth), number(&row["chi2"])),
        ("diffusion", filtered.diffusion(), number(&row["diffusion"])),
    ];
    for (name, solution) in [("filtered", filtered), ("smoothed", smoothed)] {
        let normal = solution.at(number(&row[name]["t"])).unwrap();
        for i in 0..D {
            compare(name, normal.mean()[i], number(&row[name]["mean"][i]), 1e-9);
            relative.push((name, normal.std()[i], number(&row[name]["std"][i])));
        }
    }
    for (name, found, expected) in relative.into_iter().filter(|_| rmse > 1e-11) {
        compare(name, found, expected, 1e-3 * expected);
    }
    faults
}

type Solve<M, const D: usize> = fn(&Ivp<M, D>, &Value) -> [Result<Solution<D>, Error>; 2];

/// Checks a model's rows, given a solver for each order from 1 on, and returns their number.
fn check<M: Ode<D>, const D: usize>(
    name: &str,
    model: M,
    orders: &[Solve<M, D>],
    truth: &dyn Fn(f64) -> [f64; D],
) -> usize {
    let mut rows: Vec<Value> = serde_json::from_str(include_str!("../data/filters.json")).unwrap();
    rows.retain(|row| row["model"] == name);
    let mut report = String::new();
    for row in &rows {
        let y0: [f64; D] = std::array::from_fn(|i| number(&row["y0"][i]));
        let ivp = model.ivp(y0, 0.0..=number(&row["t1"])).fixed_step(number(&row["step"]));
        for fault in faults(row, orders[number(&row["order"]) as usize - 1](&ivp, row), truth) {
            report += &format!("{} at q = {}, h = {}: {fault}\n", row["solver"], row["order"], row["step"]);
        }
    }
    assert!(report.is_empty(), "{report}");
    rows.len()
}

macro_rules! orders {
    ($($q:literal)*) => { &[$(solve::<$q, _, _>),*] };
}

#[test]
fn oscillator_rows_agree() {
    assert_eq!(check("oscillator", OSCILLATOR, orders!(1 2 3 4 5 6), &oscillator_solution), 48);
}

#[test]
fn logistic_rows_agree() {
    assert_eq!(check("logistic", Logistic, orders!(1 2 3 4), &logistic_solution), 52);
}

#[test]
fn fitzhugh_nagumo_rows_agree() {
    assert_eq!(check("fitzhugh_nagumo", FitzhughNagumo, orders!(1 2 3 4), &fitzhugh_nagumo_solution()), 32);
}

#[test]
fn the_last_bits_of_y0_move_the_unstable_row_beyond_its_limit() {
    let solver = Ek0::<4>::new().calibration(Calibration::Global).exact_derivatives(2);
    let end = |ulps: u8| {
        let y0 = [-1.0, 1.0 + f64::from(ulps) * f64::EPSILON];
        FitzhughNagumo.ivp(y0, 0.0..=20.0).fixed_step(0.02).solve_final(solver).unwrap().mean()[1]
    };
    assert!((1..8).any(|ulps| (end(ulps) - end(0)).abs() > 1e-7));
}

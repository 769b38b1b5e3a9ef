//! The reference solutions of `tests/data/problems.json`, and how a solution is scored against one.

#![allow(dead_code, reason = "each program that includes this file uses a part of it")]

use pnode::{Ivp, Normal, Ode};

/// A problem and its solution at 40 times.
pub struct Reference {
    pub name: String,
    pub stiff: bool,
    pub span: (f64, f64),
    pub y0: Vec<f64>,
    pub atol_over_rtol: f64,
    pub times: Vec<f64>,
    pub solution: Vec<Vec<f64>>,
}

impl Reference {
    pub fn load(name: &str) -> Self {
        let all: Vec<serde_json::Value> = serde_json::from_str(include_str!("../data/problems.json")).unwrap();
        let row = all.iter().find(|row| row["name"] == name).unwrap();
        let field = |key: &str| row[key].clone();
        Self {
            name: name.into(),
            stiff: row["stiff"] == true,
            span: (row["t0"].as_f64().unwrap(), row["t1"].as_f64().unwrap()),
            y0: serde_json::from_value(field("y0")).unwrap(),
            atol_over_rtol: row["atol_over_rtol"].as_f64().unwrap(),
            times: serde_json::from_value(field("times")).unwrap(),
            solution: serde_json::from_value(field("solution")).unwrap(),
        }
    }

    /// The problem at a tolerance.
    pub fn ivp<M: Ode<D>, const D: usize>(&self, model: M, rtol: f64) -> Ivp<M, D> {
        self.ivp_until(model, rtol, self.span.1)
    }

    /// The same with another end.
    pub fn ivp_until<M: Ode<D>, const D: usize>(&self, model: M, rtol: f64, end: f64) -> Ivp<M, D> {
        let y0: [f64; D] = self.y0.as_slice().try_into().unwrap();
        model.ivp(y0, self.span.0..=end).rtol(rtol).atol(rtol * self.atol_over_rtol)
    }

    /// Scores the answers that `at` gives at the check times.
    pub fn score<const D: usize>(&self, at: impl Fn(f64) -> Normal<D>) -> Score {
        Score::new(self.atol_over_rtol, self.times.iter().zip(&self.solution).map(|(&t, truth)| (at(t), truth)))
    }
}

/// Errors and bars, each relative to u = atol/rtol + |y|.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    /// The largest error.
    pub error: f64,
    /// The share of errors within 3 std + 1e-13·u.
    pub coverage: f64,
    /// ‖error‖/‖std‖ over all times and components.
    pub ratio: f64,
}

impl Score {
    pub fn new<const D: usize>(
        atol_over_rtol: f64,
        pairs: impl Iterator<Item = (Normal<D>, impl AsRef<[f64]>)>,
    ) -> Self {
        let (mut largest, mut covered, mut count, mut errors, mut stds) = (0.0, 0, 0, 0.0, 0.0);
        for (normal, truth) in pairs {
            for ((mean, std), y) in normal.mean().into_iter().zip(normal.std()).zip(truth.as_ref()) {
                assert!(mean.is_finite() && std.is_finite(), "{normal}");
                let u = atol_over_rtol + y.abs();
                let (error, std) = ((mean - y).abs() / u, std / u);
                largest = error.max(largest);
                covered += u32::from(error <= 3.0 * std + 1e-13);
                count += 1;
                errors += error * error;
                stds += std * std;
            }
        }
        Self { error: largest, coverage: f64::from(covered) / f64::from(count), ratio: f64::sqrt(errors / stds) }
    }

    /// Whether the bars hold the truth and are at most three times too wide.
    pub fn is_honest(&self) -> bool {
        self.coverage >= 0.9 && self.ratio >= 1.0 / 3.0
    }
}

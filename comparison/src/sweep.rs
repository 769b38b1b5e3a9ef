//! Finds the tolerance at which a solver reaches the target error.

use crate::reference::Reference;
use crate::timing::{Job, race};

/// The error to reach on the reference problems.
pub const TARGET: f64 = 1e-7;

/// Half decades from 1e-2 to 1e-14.
fn tolerances() -> impl Iterator<Item = f64> {
    (4..=28).map(|k| 10.0_f64.powf(-f64::from(k) / 2.0))
}

/// A solver set up for one problem.
pub trait Contender {
    fn name(&self) -> &str;

    /// The states at the reference's times and the accepted steps, unless the solve fails.
    fn solve(&self, rtol: f64) -> Option<(Vec<f64>, usize)>;

    fn job(&self, rtol: f64) -> Job<'_>;
}

/// One solve.
#[derive(Clone, Copy)]
pub struct Point {
    pub rtol: f64,
    /// The largest of |error| / (atol/rtol + |y|) at the reference's times; ∞ after a failure.
    pub error: f64,
    pub steps: usize,
}

/// Solves at ever tighter tolerances, lazily.
pub fn sweep(contender: &dyn Contender, reference: &Reference) -> impl Iterator<Item = Point> {
    tolerances().map(|rtol| match contender.solve(rtol) {
        Some((end, steps)) if end.iter().all(|y| y.is_finite()) => {
            let truth = reference.solution.iter().flatten();
            let errors =
                end.iter().zip(truth).map(|(y, truth)| (y - truth).abs() / (reference.atol_over_rtol + truth.abs()));
            Point { rtol, error: errors.fold(0.0, f64::max), steps }
        }
        _ => Point { rtol, error: f64::INFINITY, steps: 0 },
    })
}

/// The first point that reaches the target, as do the next two: one alone can be luck.
pub fn loosest(points: impl Iterator<Item = Point>, target: f64) -> Option<Point> {
    let mut run = Vec::new();
    for point in points {
        match point.error <= target {
            true => run.push(point),
            false => run.clear(),
        }
        if run.len() == 3 {
            return Some(run[0]);
        }
    }
    None
}

/// What a solver takes to reach the target.
#[derive(Clone, Copy)]
pub struct Score<'a> {
    pub name: &'a str,
    /// ∞ if it never does.
    pub seconds: f64,
    pub steps: usize,
}

/// Times each contender at its point, all in one race.
pub fn scores<'a>(entries: &[(&'a dyn Contender, Option<Point>)]) -> Vec<Score<'a>> {
    let jobs: Vec<Job> = entries.iter().filter_map(|(contender, point)| Some(contender.job((*point)?.rtol))).collect();
    let mut times = race(&jobs).into_iter();
    let score = |&(contender, point): &(&'a dyn Contender, Option<Point>)| Score {
        name: contender.name(),
        seconds: point.and_then(|_| times.next()).unwrap_or(f64::INFINITY),
        steps: point.map_or(0, |point| point.steps),
    };
    entries.iter().map(score).collect()
}

pub fn fastest<'a>(scores: &[Score<'a>]) -> Score<'a> {
    *scores.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}

//! The iterated extended Kalman smoother (Bell).
//!
//! Each pass repeats the first run's steps with their σ²Γ, so all passes share one prior.

use alloc::vec::Vec;

use super::anderson::Anderson;
use super::{movement, user_state};
use crate::Error;
use crate::error::{error, require};
use crate::gaussian::{Cursor, Path, Run};
use crate::ivp::Problem;
use crate::stepping::Trial;

/// Passes that stop gaining while they move each component by less than this share of its largest
/// value only stir round-off, which a sharp front magnifies by many orders.
const ROUND_OFF: f64 = 1e-5;

/// The passes without a new least change after which they have stopped gaining.
const PATIENCE: usize = 3;

/// The filtered path of a finished run, relinearised until its smoothed mean is the most probable
/// trajectory. After an error, the run's likelihood is still that of `first`.
pub fn most_probable(run: &mut Run<f64>, first: &Path) -> Result<Path, Error> {
    let (problem, passes) = (run.problem, run.method.settings.smoother_iterations);
    require!(problem.extras.events.is_empty(), Unsupported, "the iterated smoother does not support events");
    let mut method = *run.method;
    method.settings.update_iterations = 0;
    let mut points = smoothed_states(first.clone());
    let (mut mixer, mut worst) = (Anderson::new(&points, problem.y0.len()), 0);
    let (mut least, mut last_gain) = (f64::INFINITY, 0);
    for pass in 0..passes {
        let mut cursor = Cursor::new(&problem.grid, run.method, run.cursor.prior.clone());
        run.memory.fill(0.0);
        let path = replay(&mut Run::new(problem, &method, &mut cursor, run.memory), first, &points);
        run.cursor.scalars.evaluations += cursor.scalars.evaluations;
        let path = path?;

        let smoothed = smoothed_states(path.clone());
        let change = Change::between(&points, &smoothed, problem);
        if change.size < least {
            (least, last_gain) = (change.size, pass);
        }
        if change.size <= 1.0 || change.is_round_off && pass >= last_gain + PATIENCE {
            run.cursor.scalars.misfit = cursor.scalars.misfit;
            return Ok(path);
        }
        mixer.advance(&mut points, &smoothed);
        worst = change.entry;
    }
    let states = problem.y0.len();
    let (name, t) = (problem.structure.states[worst % states], first.knots[worst / states].t);
    Err(error!(
        Breakdown,
        "the iterated smoother has not settled after {passes} passes: `{name}` still moves at t = {t:?}; \
         allow more passes, or take shorter steps"
    ))
}

/// The smoothed mean of the user's states, knot after knot.
fn smoothed_states(mut path: Path) -> Vec<f64> {
    path.smooth_means();
    let path = &path;
    let states =
        |k| (0..path.shape.states()).map(move |j| user_state(path.shape, path.means.all(k), path.knots[k].h, j));
    (0..path.knots.len()).flat_map(states).collect()
}

/// Takes the steps of `first` again, with the field linearised at the `points`.
fn replay(run: &mut Run<f64>, first: &Path, points: &[f64]) -> Result<Path, Error> {
    let mut path = Path::new(run.method, first.process.clone(), first.link, None, run.problem.grid.length());
    run.begin(&mut path)?;
    for (k, (knot, point)) in first.knots.iter().zip(points.chunks_exact(first.shape.states())).enumerate() {
        // A knot that no step leads to is a start, which the next step records.
        if knot.steps == run.cursor.clock.stats.steps {
            if knot.steps > 0 {
                run.restart()?;
            }
            continue;
        }
        let trial = Trial { to: knot.t, h: knot.h, inside: knot.measured_at.unwrap_or(knot.t), jumps: false };
        run.attempt(&trial);
        let mut filter = run.filter();
        filter.state.next_sigma = knot.sigma;
        let work = filter.work();
        work.next_scale.copy_from_slice(first.scales.get(k, 0));
        work.point.copy_from_slice(point);
        require!(
            filter.relinearise() || knot.measured_at.is_none(),
            Breakdown,
            "the iterated smoother left the model's domain at t = {:?}; take shorter steps",
            knot.t
        );
        // A step that was a sliver of its due size must be one again.
        run.cursor.clock.step = if knot.measured_at.is_some() { knot.h.abs() } else { f64::INFINITY };
        run.commit(&trial, &mut path);
    }
    Ok(path)
}

/// The largest [`movement`] of a trajectory in a pass.
struct Change {
    size: f64,
    /// Where among the knots' states it is.
    entry: usize,
    is_round_off: bool,
}

impl Change {
    fn between(before: &[f64], after: &[f64], problem: &Problem) -> Self {
        let (states, mut change) = (problem.y0.len(), Self { size: 0.0, entry: 0, is_round_off: true });
        for (j, &atol) in problem.atol.iter().enumerate() {
            let entries = (j..after.len()).step_by(states);
            let peak = entries.clone().fold(0.0, |peak: f64, entry| peak.max(after[entry].abs()));
            for entry in entries {
                let size = movement(before[entry], after[entry], problem.rtol, atol);
                change.is_round_off &= (after[entry] - before[entry]).abs() <= ROUND_OFF * peak;
                if size > change.size || size.is_nan() {
                    (change.size, change.entry) = (size, entry);
                }
            }
        }
        change
    }
}

//! The iterated extended Kalman smoother (Bell).
//!
//! Each pass repeats the first run's steps with their σ²Γ, so all passes share one prior.

use alloc::vec::Vec;

use super::super::{Kalman, Keep, Method, Path, Standing};
use super::anderson::Anderson;
use super::movement;
use crate::error::{Error, error, require};
use crate::integrate::{Cursor, Outset, Stepper, Trial};
use crate::problem::Problem;

/// Passes that stop gaining while they move each component by less than this share of its largest
/// value only stir round-off, which a sharp front magnifies by many orders.
const ROUND_OFF: f64 = 1e-5;

/// The passes without a new least change after which they have stopped gaining.
const PATIENCE: usize = 3;

/// The filtered path of a finished run, relinearised until its smoothed mean is the most probable
/// trajectory. After an error, the run's likelihood is still that of `first`.
pub fn most_probable(problem: &Problem, run: &mut Kalman<f64>, first: &Path<f64>) -> Result<Path<f64>, Error> {
    let (mut method, passes) = (*run.method, run.method.settings.smoother_iterations);
    method.settings.update_iterations = 0;
    let mut points = smoothed_states(first.clone());
    let (mut mixer, mut worst) = (Anderson::new(&points, problem.y0.len()), 0);
    let (mut least, mut last_gain) = (f64::INFINITY, 0);
    for pass in 0..passes {
        let mut standing = Standing::new(run.standing.prior.clone());
        run.memory.fill(0.0);
        let path = replay(problem, &method, &mut standing, run.memory, first, &points);
        run.standing.state.evaluations += standing.state.evaluations;
        let path = path?;

        let smoothed = smoothed_states(path.clone());
        let change = Change::between(&points, &smoothed, problem);
        if change.size < least {
            (least, last_gain) = (change.size, pass);
        }
        if change.size <= 1.0 || change.is_round_off && pass >= last_gain + PATIENCE {
            run.standing.state.misfit = standing.state.misfit;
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
fn smoothed_states(mut path: Path<f64>) -> Vec<f64> {
    path.smooth_means();
    let path = &path;
    let states =
        |k| (0..path.shape.states()).map(move |j| path.shape.user_state(j, path.means.all(k)[j], path.knots[k].h));
    (0..path.knots.len()).flat_map(states).collect()
}

/// Takes the steps of `first` again, with the field linearised at the `points`.
fn replay(
    problem: &Problem,
    method: &Method<f64>,
    standing: &mut Standing<f64>,
    memory: &mut [f64],
    first: &Path<f64>,
    points: &[f64],
) -> Result<Path<f64>, Error> {
    let mut path = Path::new(problem, method, first.process.clone(), first.link, Keep::Chain);
    let mut kalman = Kalman { observer: Some(&mut path), ..Kalman::new(problem, method, standing, memory) };
    let (mut cursor, mut field) = (Cursor::new(&problem.grid, method.controller()), problem.y0.to_vec());
    for (k, (knot, point)) in first.knots.iter().zip(points.chunks_exact(first.shape.states())).enumerate() {
        let (context, step) = (cursor.context(problem), first.steps[k]);
        // A knot that no step leads to is a start, which the next step records.
        if knot.steps == context.clock.stats.steps {
            let t = problem.grid.outset(knot.t, first.knots.get(k + 1).map_or(knot.t, |next| next.t));
            problem.evaluate(t, point, &mut field);
            kalman.restart(context, Outset { t, y: point, field: &field, moved: false })?;
            continue;
        }
        // A step that was a sliver of its due size must be one again.
        let (inside, due) = step.measured_at.map_or((knot.t, f64::INFINITY), |inside| (inside, knot.h.abs()));
        let trial = Trial { to: knot.t, h: knot.h, inside, jumps: false, crosses: false, due };
        kalman.attempt(context, &trial);
        let mut filter = kalman.filter(context);
        filter.state.next.sigma = step.sigma;
        let work = filter.work();
        work.next_scale.copy_from_slice(first.scales.get(k, 0));
        work.point.copy_from_slice(point);
        require!(
            filter.relinearise() || step.measured_at.is_none(),
            Breakdown,
            "the iterated smoother left the model's domain at t = {:?}; take shorter steps",
            knot.t
        );
        kalman.accept(context, &trial)?;
        (cursor.clock.t, cursor.clock.stats.steps) = (knot.t, knot.steps);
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

//! The solvers of the crate differential-equations.

use differential_equations::control::ControlFlag;
use differential_equations::interpolate::Interpolation;
use differential_equations::linalg::Matrix;
use differential_equations::methods::{ExplicitRungeKutta, ImplicitRungeKutta};
use differential_equations::ode::{ODE, OrdinaryNumericalMethod, solve_ode};
use differential_equations::solout::Solout;
use differential_equations::solution::Solution;

use crate::{Field, MAX_STEPS, States, Task};

pub fn dopri5<const D: usize>(field: &impl Field<D>, task: Task) -> Option<States> {
    solve(ExplicitRungeKutta::dopri5().rtol(task.rtol).atol(task.atol).max_steps(MAX_STEPS), field, task)
}

pub fn dop853<const D: usize>(field: &impl Field<D>, task: Task) -> Option<States> {
    solve(ExplicitRungeKutta::dop853().rtol(task.rtol).atol(task.atol).max_steps(MAX_STEPS), field, task)
}

pub fn radau5<const D: usize>(field: &impl Field<D>, task: Task) -> Option<States> {
    // It would loosen a scalar tolerance once for each component, until it means nothing.
    solve(ImplicitRungeKutta::radau5().rtol([task.rtol; D]).atol([task.atol; D]).max_steps(MAX_STEPS), field, task)
}

/// The same with scalar tolerances, whose faulty rescaling happens to suit van der Pol.
pub fn radau5_scalar<const D: usize>(field: &impl Field<D>, task: Task) -> Option<States> {
    solve(ImplicitRungeKutta::radau5().rtol(task.rtol).atol(task.atol).max_steps(MAX_STEPS), field, task)
}

fn solve<S, const D: usize>(mut method: S, field: &impl Field<D>, task: Task) -> Option<States>
where
    S: OrdinaryNumericalMethod<f64, [f64; D]> + Interpolation<f64, [f64; D]>,
{
    let y0 = task.y0.try_into().ok()?;
    let mut output = Output { times: &task.times[..task.times.len() - 1], states: Vec::new() };
    let solution = solve_ode(&mut method, &System(field), task.span.0, task.span.1, &y0, &mut output).ok()?;
    output.states.extend(method.y());
    Some((output.states, solution.steps.accepted))
}

struct System<'a, F>(&'a F);

impl<F: Field<D>, const D: usize> ODE<f64, [f64; D]> for System<'_, F> {
    fn diff(&self, t: f64, y: &[f64; D], slope: &mut [f64; D]) {
        *slope = self.0.value(t, *y);
    }

    fn jacobian(&self, t: f64, y: &[f64; D], jacobian: &mut Matrix<f64>) {
        for (i, row) in self.0.jacobian(t, *y).iter().enumerate() {
            for (j, &entry) in row.iter().enumerate() {
                jacobian[(i, j)] = entry;
            }
        }
    }
}

/// Interpolates at the times that are still to come.
struct Output<'a> {
    times: &'a [f64],
    states: Vec<f64>,
}

impl<const D: usize> Solout<f64, [f64; D]> for Output<'_> {
    fn solout<I: Interpolation<f64, [f64; D]> + ?Sized>(
        &mut self,
        t: f64,
        _previous_t: f64,
        _y: &[f64; D],
        _previous_y: &[f64; D],
        interpolator: &mut I,
        _solution: &mut Solution<f64, [f64; D]>,
    ) -> ControlFlag<f64, [f64; D]> {
        while let Some((&next, later)) = self.times.split_first().filter(|&(&next, _)| next <= t) {
            self.states.extend(interpolator.interpolate(next).unwrap_or([f64::NAN; D]));
            self.times = later;
        }
        ControlFlag::Continue
    }
}

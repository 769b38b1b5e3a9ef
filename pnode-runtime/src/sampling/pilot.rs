//! The Gaussian filter that runs ahead of the particles, to find their steps and their noise.

use alloc::vec::Vec;

use super::plan::{Plan, Step};
use crate::error::Error;
use crate::integrate::{Cursor, Run};
use crate::linalg::{Allowance, Level, Matrix, Memory, Room};
use crate::model::Model;
use crate::prior::Transitions;
use crate::problem::Problem;
use crate::steppers::kalman::{
    Calibration, Coupling, Full, Kalman, Kernels, Method, Separate, Settings, Shape, Specialised, Standing,
};

/// Above this many states, a dense filter would take longer than a thousand particles.
const MOST_DENSE: usize = 64;

/// A σ below this, in units of the tolerance, comes from a residual of zero.
const SILENT: f64 = 1e-20;

/// An EKF on the model's first-order form. Only the particle `FILTER` can take its long steps on a
/// stiff problem, so the others get adaptive steps from an explicit filter.
pub fn method<M: Model, const D: usize, const Q: usize, const FILTER: bool>(
    problem: &Problem,
    calibration: Calibration,
    level: Level,
) -> Method<f64> {
    let calibration = if calibration == Calibration::Global { calibration } else { Calibration::Local };
    let settings = Settings { calibration, ..Settings::DEFAULT };
    let mut method = if const { !FILTER } && problem.grid.fixed_step.is_none() {
        Method::new::<Separate<Q, true>, M, D>(settings)
    } else if const { D > MOST_DENSE } {
        Method::new::<Separate<Q, false>, M, D>(settings)
    } else {
        Method::new::<Full<Q>, M, D>(settings)
    };
    if const { M::STRUCTURE.order == 2 } && method.shape.order == 2 {
        method.shape = Shape::new(D, 1, Q, Coupling::Dense, method.shape.nonzeros);
        method.kernels = Kernels::any_size();
        method.equations.project = Some(project_first_order::<M>);
    }
    Method { level, ..method }
}

/// H·U for the first-order form of a second-order model.
fn project_first_order<M: Model>(jacobian: &[f64], u: &Matrix<f64>, top: &mut Matrix<f64>) {
    let d = top.rows;
    for (top, u) in top.columns_from_mut(0).zip(u.columns_from(0)) {
        top[..d].copy_from_slice(&u[d..2 * d]);
        for (&(row, column), slope) in M::STRUCTURE.nonzeros.iter().zip(jacobian) {
            top[usize::from(row)] -= slope * u[usize::from(column)];
        }
    }
}

/// Checks the problem and plans its steps. If the pilot fails on the way, the plan ends there.
pub fn plan(problem: &Problem, method: &Method<f64>, calibration: Calibration) -> Result<Plan, Error> {
    let (grid, mut memory) = (&problem.grid, Room::<f64, 0, 0>::default());
    memory.reserve(method.shape.memory::<f64>())?;
    let (cursor, standing) = (&mut Cursor::new(grid, method.controller()), &mut Standing::new(Transitions::default()));
    let kalman = &mut Kalman::new(problem, method, standing, memory.items());
    Run { problem, cursor, stepper: kalman.as_stepper() }.start()?;

    let mut plan = Plan::new(method.shape.blocks - 1);
    let mut local = Vec::new();
    if matches!(calibration, Calibration::Fixed(_)) && grid.fixed_step.is_some() {
        plan.failure = plan.follow(problem).err();
    } else {
        plan.failure = fly(problem, cursor, kalman, &mut plan, calibration.is_local().then_some(&mut local)).err();
        plan.stats = cursor.stats(kalman.standing.state.evaluations);
    }
    match calibration {
        Calibration::Fixed(sigma2) => plan.diffusion = sigma2,
        Calibration::Global => plan.diffusion = kalman.filter(cursor.context(problem)).rescaling(),
        _ => plan.set_local_noise(&local, problem.y0.len()),
    }
    Ok(plan)
}

/// Adds the filter's steps to the plan, and to `local` the size of each one's noise in each component.
fn fly(
    problem: &Problem,
    cursor: &mut Cursor,
    kalman: &mut Kalman<f64>,
    plan: &mut Plan,
    mut local: Option<&mut Vec<f64>>,
) -> Result<(), Error> {
    let mut allowance = Allowance::new(problem.max_memory);
    while !cursor.is_done(&problem.grid) {
        let mut run = Run { problem, cursor, stepper: kalman.as_stepper() };
        let (trial, error) = run.find_step()?;
        let step = Step::new(&run.cursor.clock, trial, run.cursor.fresh);
        run.commit(&trial, error)?;
        allowance.reserve(&mut plan.steps, 1, || 2.0)?;
        if let Some(local) = &mut local {
            allowance.reserve(local, problem.states(), || 2.0)?;
            let sigma = Some(kalman.standing.state.last.sigma).filter(|&sigma| sigma > SILENT && !step.is_sliver());
            let mut filter = kalman.filter(cursor.context(problem));
            local.extend(filter.work().scale.iter().map(|scale| scale * sigma.unwrap_or(0.0)));
        }
        plan.push(&problem.grid, step);
    }
    Ok(())
}

//! diffsol's BDF, with dense nalgebra matrices.
//!
//! Its builder takes only Jacobian-vector products and would form the Jacobian from d of them, so
//! the equations are given through its traits.

use diffsol::{
    ConstantOp, NalgebraContext, NalgebraLU, NalgebraMat, NalgebraVec, NonLinearOp, NonLinearOpJacobian, OdeBuilder,
    OdeEquations, OdeEquationsRef, OdeSolverMethod, OdeSolverStopReason, Op, ParameterisedOp, UnitCallable,
};

use crate::{Field, MAX_STEPS, States, Task};

type Vector = NalgebraVec<f64>;
type Matrix = NalgebraMat<f64>;
type Unused<'a> = ParameterisedOp<'a, UnitCallable<Matrix>>;

pub fn bdf<const D: usize>(field: &impl Field<D>, task: Task) -> Option<States> {
    let state = |y: &[f64]| std::array::from_fn(|i| y[i]);
    let equations = Equations {
        y0: task.y0,
        value: &|t, y, slope| slope.copy_from_slice(&field.value(t, state(y))),
        jacobian: &|t, y, matrix| {
            for (i, row) in field.jacobian(t, state(y)).iter().enumerate() {
                for (j, &entry) in row.iter().enumerate() {
                    matrix[(i, j)] = entry;
                }
            }
        },
        context: NalgebraContext::default(),
    };
    solve(equations, task)
}

fn solve(equations: Equations, task: Task) -> Option<States> {
    let builder = OdeBuilder::<Matrix>::new().t0(task.span.0).rtol(task.rtol).atol([task.atol]);
    let mut problem = builder.build_from_eqn(equations).ok()?;
    // By default it gives up on van der Pol's jumps.
    problem.ode_options.max_number_timesteps = MAX_STEPS;
    problem.ode_options.max_nonlinear_solver_failures = MAX_STEPS;
    follow(problem.bdf::<NalgebraLU<f64>>().ok()?, task)
}

/// Steps to the end, and interpolates at the task's times on the way.
pub fn follow<'a, E: OdeEquations<T = f64> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    task: Task,
) -> Option<States> {
    solver.set_stop_time(task.span.1).ok()?;
    let (mut states, mut times) = (Vec::new(), task.times.iter().peekable());
    for steps in 1..=MAX_STEPS {
        let is_done = matches!(solver.step().ok()?, OdeSolverStopReason::TstopReached);
        while let Some(&t) = times.next_if(|&&t| t <= solver.state().t || is_done) {
            states.extend(diffsol::Vector::clone_as_vec(&solver.interpolate(t.min(solver.state().t)).ok()?));
        }
        if is_done {
            return Some((states, steps));
        }
    }
    None
}

/// A function of time and state that writes its result.
type Writer<'a, Output> = &'a dyn Fn(f64, &[f64], &mut Output);

struct Equations<'a> {
    y0: &'a [f64],
    value: Writer<'a, [f64]>,
    jacobian: Writer<'a, Matrix>,
    context: NalgebraContext,
}

impl Op for Equations<'_> {
    type T = f64;
    type V = Vector;
    type M = Matrix;
    type C = NalgebraContext;

    fn context(&self) -> &NalgebraContext {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.y0.len()
    }

    fn nout(&self) -> usize {
        self.y0.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Equations<'_> {
    fn call_inplace(&self, y: &Vector, t: f64, slope: &mut Vector) {
        (self.value)(t, y.batch_as_slice(0), slope.batch_as_mut_slice(0));
    }
}

impl NonLinearOpJacobian for Equations<'_> {
    fn jac_mul_inplace(&self, y: &Vector, t: f64, direction: &Vector, product: &mut Vector) {
        diffsol::Matrix::gemv(&NonLinearOpJacobian::jacobian(self, y, t), 1.0, direction, 0.0, product);
    }

    fn jacobian_inplace(&self, y: &Vector, t: f64, matrix: &mut Matrix) {
        (self.jacobian)(t, y.batch_as_slice(0), matrix);
    }
}

impl ConstantOp for Equations<'_> {
    fn call_inplace(&self, _t: f64, y: &mut Vector) {
        y.batch_as_mut_slice(0).copy_from_slice(self.y0);
    }
}

impl<'a> OdeEquationsRef<'a> for Equations<'_> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = Unused<'a>;
    type Root = Unused<'a>;
    type Out = Unused<'a>;
    type Reset = Unused<'a>;
}

impl OdeEquations for Equations<'_> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<Unused<'_>> {
        None
    }

    fn set_params(&mut self, _parameters: &Vector) {}

    fn get_params(&self, _parameters: &mut Vector) {}
}

//! diffsol's BDF, with faer's sparse LU.

use diffsol::{FaerSparseLU, FaerSparseMat, OdeBuilder};

use crate::bdf::follow;
use crate::{MAX_STEPS, States, Task};

/// (y, v, J(y)·v).
type Product<'a> = dyn Fn(&[f64], &[f64], &mut [f64]) + 'a;

/// A solve that is ready to run, with the Jacobian's pattern and its colouring already found.
/// `field` writes f(y).
pub fn sparse_bdf<'a>(
    field: &'a dyn Fn(&[f64], &mut [f64]),
    product: &'a Product<'a>,
    task: Task<'a>,
) -> Box<dyn Fn() -> Option<States> + 'a> {
    let problem = OdeBuilder::<FaerSparseMat<f64>>::new()
        .t0(task.span.0)
        .rtol(task.rtol)
        .atol([task.atol])
        .use_coloring(true)
        .rhs_implicit(move |y, _, _, f| field(y, f), move |y, _, _, v, out| product(y, v, out))
        .init(move |_, _, y| y.copy_from_slice(task.y0), task.y0.len())
        .build()
        .map(|mut problem| {
            problem.ode_options.max_number_timesteps = MAX_STEPS;
            problem
        });
    Box::new(move || follow(problem.as_ref().ok()?.bdf::<FaerSparseLU<f64>>().ok()?, task))
}

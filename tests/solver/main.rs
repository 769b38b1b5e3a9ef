//! The Gaussian solvers on real and on awkward problems, and the posterior that they return.

#[path = "../common/problems.rs"]
mod problems;
#[path = "../common/reference.rs"]
mod reference;

mod bars;
mod collocation;
mod ensembles;
mod memory;
mod models;
mod posterior;
mod refusals;
mod simulation;
mod standard;
mod steps_and_times;
mod switches;

/// Declares a test that runs its body with each Gaussian solver.
macro_rules! with_each_solver {
    ($(fn $name:ident($solver:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            fn check<S: pnode::GaussianSolver + Copy>($solver: S) {
                println!("{}", std::any::type_name::<S>());
                $body
            }
            check(pnode::Collocation::new());
            check(pnode::Ekf::<5>::new());
            check(pnode::Ukf::<5>::new());
            check(pnode::Ek0::<4>::new());
            check(pnode::Kersting::<3>::new());
            check(pnode::DiagonalEkf::<4>::new());
        }
    )*};
}
use with_each_solver;

#[track_caller]
fn assert_near<const D: usize>(found: &pnode::Normal<D>, expected: [f64; D], tolerance: f64) {
    let near = found.mean().iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= tolerance);
    assert!(near && found.std().iter().all(|std| std.is_finite()), "{found:?} is not {expected:?}");
}

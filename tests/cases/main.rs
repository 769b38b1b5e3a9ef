//! Inputs on which ODE solvers are known to be confidently wrong. Each kind has two, with other equations.

mod algebraic;
mod events;
mod features;
mod limits;
mod random;
mod stability;

use pnode::Normal;

/// Declares tests that run their body with each solver that suits any problem, or with those named.
macro_rules! cases {
    ($($(#[$doc:meta])* fn $name:ident($solver:ident $(: $($only:expr),+)?) $body:block)*) => {$(
        $(#[$doc])*
        #[test]
        fn $name() {
            fn check<S: pnode::GaussianSolver + Copy>($solver: S) {
                println!("{}", std::any::type_name::<S>());
                $body
            }
            crate::cases!(@call check $($($only),+)?);
        }
    )*};
    (@call $check:ident) => {
        crate::cases!(@call $check pnode::Collocation::new(), pnode::Ekf::<5>::new(), pnode::Ukf::<5>::new())
    };
    (@call $check:ident $($solver:expr),+) => {{ $($check($solver);)+ }};
}
use cases;

/// Asserts that each component is within `accuracy`·(1 + |y|) of the truth, and that its bars hold
/// that and are no wider.
#[track_caller]
fn assert_right<const D: usize>(found: &Normal<D>, truth: [f64; D], accuracy: f64) {
    for ((mean, std), y) in found.mean().into_iter().zip(found.std()).zip(truth) {
        let (error, size) = ((mean - y).abs(), 1.0 + y.abs());
        assert!(error <= 3.0 * std + 1e-13 * size && error.max(std) <= accuracy * size, "{found} is not {truth:?}");
    }
}

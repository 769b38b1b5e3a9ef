//! Large models compile quickly, and fit the stack of a 2 MB thread.

use pnode::prelude::*;

use crate::check::agrees;

const CELLS: usize = 256;

#[prob_ode]
fn ring(_t: f64, u: [f64; CELLS], coupling: f64) -> [f64; CELLS] {
    let mut du = [0.0; CELLS];
    for i in 0..CELLS {
        du[i] = coupling * (u[(i + 1) % CELLS] - 2.0 * u[i] + u[(i + CELLS - 1) % CELLS]) - u[i] * u[i];
    }
    du
}

#[test]
fn a_ring_of_256_states_fits_a_small_stack() {
    let check = || {
        let (model, y) = (Ring { coupling: 0.5 }, std::array::from_fn(|i| i as f64));
        assert_eq!(model.field(0.0, y), ring(0.0, y, 0.5));
        let jacobian = model.jacobian(0.0, y);
        assert_eq!(
            [jacobian[255][0], jacobian[255][1], jacobian[255][254], jacobian[255][255]],
            [0.5, 0.0, 0.5, -511.0]
        );
        // A level ring follows 1/(1 + t).
        assert_eq!(model.derivatives::<4>(0.0, [1.0; CELLS]), [1.0, -1.0, 2.0, -6.0].map(|x| [x; CELLS]));
        let end = model.ivp([1.0; CELLS], 0.0..=1.0).solve(DiagonalEkf::<4>::new()).unwrap().last();
        assert!(end.mean().iter().all(|u| (u - 0.5).abs() < 1e-5), "{end}");
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
}

/// Writes a model of one `let` for each token, each in the block of the one before.
macro_rules! nested {
    ($x:ident, $body:tt) => {
        #[prob_ode]
        fn deep(_t: f64, [$x]: [f64; 1]) -> [f64; 1] $body
    };
    ($x:ident, $body:tt $one:tt $($more:tt)*) => {
        nested!($x, { let $x = 0.99 * $x + 0.01 * $x.sin(); { let $x = $x - 0.001 * $x * $x; $body } } $($more)*);
    };
}

nested!(x, [x]
    . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . .
    . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . . .
);

#[test]
fn two_hundred_nested_lets_each_use_the_last_twice() {
    agrees(Deep, deep);
}

#[test]
fn conditions_and_marked_calls_span_the_parts_of_a_long_model() {
    #[prob_fn]
    fn settle(mut x: f64) -> f64 {
        for _ in 0..220 {
            x = 0.99 * x + 0.01 * x.cos();
        }
        x
    }
    #[prob_ode]
    fn long(t: f64, [mut x, v]: [f64; 2]) -> [f64; 2] {
        let is_rising = v > 0.0;
        for _ in 0..150 {
            x += if is_rising { 0.01 * (x * t).sin() } else { 0.001 * v };
        }
        [x, settle(v)]
    }
    agrees(Long, long);
}

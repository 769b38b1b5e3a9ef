//! Many problems in one call.

use pnode::prelude::*;

use crate::models::*;
use crate::problems::VanDerPol;
use crate::{assert_near, with_each_solver};

with_each_solver! {
    fn members_agree_with_single_solves_and_fail_alone(solver) {
        let start = |i: u8| if i == 5 { f64::NAN } else { 0.1 * f64::from(i) + 0.05 };
        let ensemble = Square.ivp([0.0], 0.0..=1.0).ensemble((0..12).map(|i| (Square, [start(i)])));
        for ((i, end), whole) in (0..).zip(ensemble.solve_final(solver)).zip(ensemble.solve(solver)) {
            assert_eq!((end.is_ok(), whole.is_ok()), (start(i) < 1.0, start(i) < 1.0));
            if let (Ok(end), Ok(alone)) = (end, Square.ivp([start(i)], 0.0..=1.0).solve_final(solver)) {
                assert_near(&end, alone.mean(), 1e-9);
                assert!((end.std()[0] / alone.std()[0] - 1.0).abs() < 1e-3, "{end} against {alone}");
            }
        }
    }
}

#[test]
fn a_member_does_not_depend_on_the_others() {
    let members: Vec<_> = (0..11).map(|i| (VanDerPol, [2.0 - 0.05 * f64::from(i), 0.0])).collect();
    let (ivp, solver) = (VanDerPol.ivp([2.0, 0.0], 0.0..=1.0).rtol(1e-3), Ekf::<4>::new());
    let together = ivp.ensemble(members.clone()).solve_final(solver);
    for (member, together) in members.into_iter().zip(together) {
        assert_eq!(ivp.ensemble([member]).solve_final(solver).remove(0).unwrap(), together.unwrap());
    }
}

#[cfg(feature = "rayon")]
#[test]
fn results_do_not_depend_on_the_threads() {
    let members = (1..100).map(|i| (Decay { rate: f64::from(i) / 50.0 }, [1.0]));
    let ensemble = Decay { rate: 1.0 }.ivp([1.0], 0.0..=1.0).rtol(1e-3).ensemble(members);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| ensemble.solve_final(Ekf::<3>::new())).into_iter().map(Result::unwrap).collect::<Vec<_>>()
    };
    assert_eq!(on(1), on(3));
}

//! A program with neither `std` nor an allocator: `cargo run --release` in this folder.
//!
//! If `std` creeps in, its panic handler clashes with this one. If `alloc` does, the build fails
//! for want of an allocator. It takes its entry point from the C library, and exits with 0 only
//! if the answers are right. On a microcontroller, for which `.ci/cross` links it, `main` is the entry point.
#![no_std]
#![no_main]

use pnode::ErrorKind;
use pnode::prelude::*;

/// Solved by y = 1/(2 − cos t), from y(0) = 1.
#[prob_ode]
fn riccati(t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [-t.sin() * y.powi(2)]
}

fn is_right(t: f64, state: &pnode::Normal<1>) -> bool {
    (state.mean()[0] - 1.0 / (2.0 - t.cos())).abs() < 1e-4 && state.std()[0] < 1e-3
}

fn solves_with(solver: impl pnode::GaussianSolver + Copy) -> bool {
    let ivp = Riccati.ivp([1.0], 0.0..=3.0);
    let good_steps = ivp.steps(solver).filter(|step| step.as_ref().is_ok_and(|(t, state)| is_right(*t, state)));
    good_steps.count() == ivp.steps(solver).count().max(1)
        && ivp.solve_final(solver).is_ok_and(|end| is_right(3.0, &end))
        && ivp.rtol(-1.0).solve_final(solver).is_err_and(|error| error.kind() == ErrorKind::InvalidInput)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    let solved = solves_with(Ekf::<4>::new()) && solves_with(Ukf::<4>::new()) && solves_with(Ek0::<4>::new());
    let solved = solved && solves_with(Collocation::new());
    i32::from(!solved)
}

#[cfg(not(target_os = "none"))]
#[link(name = "c")]
unsafe extern "C" {
    safe fn abort() -> !;
}

#[cfg(target_os = "none")]
fn abort() -> ! {
    loop {
        core::hint::spin_loop();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}

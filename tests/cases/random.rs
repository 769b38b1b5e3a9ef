//! Random models with closed forms. Each result must hold the truth within its bars, or be an `Err`.
//!
//! `PROPTEST_CASES=100000 cargo test --test cases random` searches for longer.

use std::f64::consts::PI;

use pnode::prelude::*;
use pnode::{Event, Ivp};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn config() -> Config {
    let cases = if std::env::var("PROPTEST_CASES").is_ok() { Config::default().cases } else { 48 };
    Config { cases, rng_seed: RngSeed::Fixed(14), failure_persistence: None, max_shrink_iters: 0, ..Config::default() }
}

/// Numbers whose logarithm is spread evenly between those of two powers of ten.
fn decades(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low..high).prop_map(|x| 10.0_f64.powf(x))
}

/// Checks the end of the span with each solver, by `solve` and by `solve_final`. `sizes` are those
/// of the numbers that the truth was computed from, whose round-off it has.
fn check<M: Ode<D>, const D: usize>(ivp: &Ivp<M, D>, truth: [f64; D], sizes: [f64; D]) -> Result<(), TestCaseError> {
    fn both<M: Ode<D>, const D: usize>(
        ivp: &Ivp<M, D>,
        solver: impl pnode::GaussianSolver + Copy,
    ) -> [Option<pnode::Normal<D>>; 2] {
        [ivp.solve(solver).ok().map(|solution| solution.last()), ivp.solve_final(solver).ok()]
    }
    let ivp = &ivp.clone().max_steps(20_000);
    let ends = [both(ivp, Collocation::new()), both(ivp, Ekf::<5>::new()), both(ivp, Ukf::<5>::new())];
    prop_assert!(ends.as_flattened().iter().any(Option::is_some), "every solver failed");
    for (way, end) in ends.as_flattened().iter().enumerate().filter_map(|(way, end)| Some((way, end.as_ref()?))) {
        // A bar is one std. Among thousands of cases, a few are several of them off.
        let holds = |i: usize| (end.mean()[i] - truth[i]).abs() <= 10.0 * end.std()[i] + 1e-11 * sizes[i];
        prop_assert!((0..D).all(holds), "way {way}: {end} is not {truth:?}");
    }
    Ok(())
}

#[prob_ode]
fn passing(_t: f64, [x, _smooth, _kinked, _square]: [f64; 4], speed: f64, at: [f64; 3], width: [f64; 3]) -> [f64; 4] {
    let z = |k: usize| (x - at[k]) / width[k];
    [speed, (-z(0) * z(0)).exp(), (1.0 - z(1).abs()).max(0.0), if z(2).abs() < 1.0 { 1.0 } else { 0.0 }]
}

#[prob_ode]
fn forced(t: f64, [y]: [f64; 1], rate: f64, height: f64, on: f64, off: f64) -> [f64; 1] {
    [rate * (if on <= t && t < off { height } else { 0.0 } - y)]
}

/// It falls at a steady pace down to the knee, and decays from there.
#[prob_ode]
fn limited(_t: f64, [y]: [f64; 1], rate: f64, knee: f64) -> [f64; 1] {
    [-rate * y.min(knee)]
}

#[prob_ode]
fn spring(_t: f64, [x, v]: [f64; 2], omega: f64) -> [f64; 2] {
    [v, -omega * omega * x]
}

#[state_fn]
fn position(_t: f64, [x, _]: [f64; 2]) -> f64 {
    x
}

#[state_fn]
fn bounce(_t: f64, [x, v]: [f64; 2], keeps: f64) -> [f64; 2] {
    [x, -keeps * v]
}

#[state_fn]
fn dose(_t: f64, [y]: [f64; 1], amount: f64) -> [f64; 1] {
    [y + amount]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn narrow_features_at_any_scale(
        (length, speed, rtol) in (decades(-6.0, 6.0), decades(-6.0, 6.0), decades(-9.0, -3.0)),
        at in [0.2..0.8, 0.2..0.8, 0.2..0.8],
        width in [decades(-4.0, -1.6), decades(-4.0, -1.0), decades(-4.0, -1.0)],
    ) {
        let (at, width, span) = (at.map(|x: f64| x * length), width.map(|x| x * length), length / speed);
        let ivp = Passing { speed, at, width }.ivp([0.0; 4], 0.0..=span).rtol(rtol).atol([length, span, span, span].map(|x| 1e-5 * rtol * x));
        check(&ivp, [length, PI.sqrt() * width[0] / speed, width[1] / speed, 2.0 * width[2] / speed], [length, span, span, span])?;
    }

    #[test]
    fn a_pulse_at_any_stiffness(
        (span, height, rtol) in (decades(-6.0, 6.0), decades(-20.0, 20.0), decades(-9.0, -3.0)),
        (stiffness, on, length) in (decades(-1.0, 5.0), 0.0..0.9, decades(-5.0, -1.0)),
    ) {
        let (rate, on, off) = (stiffness / span, on * span, (on + length) * span);
        let ivp = Forced { rate, height, on, off }.ivp([0.0], 0.0..=span).rtol(rtol).atol(1e-6 * rtol * height);
        check(&ivp, [-height * (-rate * (off - on)).exp_m1() * (-rate * (span - off)).exp()], [height])?;
    }

    #[test]
    fn a_kink_in_the_state((y0, span, rtol) in (decades(-20.0, 20.0), decades(-6.0, 6.0), decades(-9.0, -3.0)), (share, tail) in (decades(-4.0, 0.0), 0.0..8.0_f64)) {
        let (knee, rate) = (share * y0, (1.0 / share - 1.0 + tail) / span);
        let ivp = Limited { rate, knee }.ivp([y0], 0.0..=span).rtol(rtol).atol(1e-3 * rtol * knee);
        check(&ivp, [knee * (-tail).exp()], [y0])?;
    }

    #[test]
    fn doses_that_coincide(
        (span, amount, rtol, decay) in (decades(-6.0, 6.0), decades(-10.0, 10.0), decades(-9.0, -3.0), decades(-2.0, 1.5)),
        slots in proptest::collection::vec((0..=10, -2..=2), 1..12),
    ) {
        // Times on a coarse grid, some of them a rounding or two apart.
        let times: Vec<f64> = slots.iter().map(|&(slot, nudge)| span * f64::from(slot) / 10.0 * (1.0 + f64::from(nudge) * f64::EPSILON)).collect();
        let (rate, (first, second)) = (decay / span, times.split_at(times.len() / 2));
        let doses = |times: &[f64]| Event::at(times.iter().copied()).reset(Dose { amount });
        let ivp = Forced { rate, height: 0.0, on: 0.0, off: 0.0 }.ivp([0.0], 0.0..=span).rtol(rtol).atol(1e-3 * rtol * amount);
        check(&ivp.event(doses(first)).event(doses(second)), [times.iter().map(|t| amount * (-rate * (span - t)).exp()).sum()], [amount])?;
    }

    #[test]
    fn bounces((omega, x0, rtol) in (decades(-6.0, 6.0), decades(-10.0, 10.0), decades(-9.0, -3.0)), (keeps, count, phase) in (0.7..1.0_f64, 0..20, -1.4..1.4_f64)) {
        let (span, size) = ((PI * f64::from(count) + phase).abs() / omega, x0 * keeps.powi(count));
        let phase = if count == 0 { phase.abs() } else { phase };
        let ivp = Spring { omega }.ivp([x0, 0.0], 0.0..=span).rtol(rtol).atol([1.0, omega].map(|unit| 1e-3 * rtol * size * unit));
        let ivp = ivp.event(Event::crossing(Position).falling().reset(Bounce { keeps }));
        check(&ivp, [size * phase.cos(), -size * omega * phase.sin()], [x0, x0 * omega])?;
    }
}

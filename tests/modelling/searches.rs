//! Bounds, multistarts, profiles, and the progress of each.

use std::ops::ControlFlow;

use pnode::ErrorKind::{Breakdown, Cancelled, InvalidInput};
use pnode::prelude::*;
use pnode::{Data, Likelihood, Noise};

use crate::models::*;
use crate::{COLLOCATION, EKF, assert_near, assert_refused, noise};

const LINE: [(f64, f64); 4] = [(0.0, 1.1), (1.0, 1.9), (2.0, 3.0), (3.0, 4.0)];

/// The best line is 1.03 + 0.98·t, whose squared residuals add up to 0.018. Sxx is 5.
fn line(noise: impl Into<Noise>, unknowns: &[&str]) -> Likelihood<Affine, Collocation, 1> {
    RAMP.ivp([0.0], 0.0..=3.0).likelihood(&Data::state("y", LINE, noise), COLLOCATION).unknowns(unknowns).unwrap()
}

#[test]
fn an_unknown_noise_has_the_textbook_estimate_and_profile() {
    for guess in [1e-6, 1e3] {
        let likelihood = line(Noise::additive("sd", guess), &["y", "inflow", "sd"]);
        let (fit, sd) = (likelihood.maximise().unwrap(), (0.018_f64 / 4.0).sqrt());
        assert_near(fit.value("sd").unwrap(), sd, 1e-5);
        assert_near(fit.standard_errors().unwrap()[2], sd / 8.0_f64.sqrt(), 1e-5);
        // The profile of the slope b is −2·ln(1 + 5·(b − 0.98)²/0.018).
        let profile = likelihood.profile(&fit, "inflow", 0.95).unwrap();
        for &(slope, value) in profile.points() {
            assert_near(value - fit.log_likelihood(), -2.0 * (5.0 * (slope - 0.98).powi(2) / 0.018).ln_1p(), 1e-6);
        }
        let ((low, high), reach) = (profile.interval(), ((3.841_459_f64 / 4.0).exp_m1() * 0.018 / 5.0).sqrt());
        assert_near(low, 0.98 - reach, 1e-5);
        assert_near(high, 0.98 + reach, 1e-5);
    }
}

#[test]
fn searches_stay_within_bounds() {
    let likelihood = line(0.5, &["y", "inflow"]).bounds("inflow", -1.0..=0.5).unwrap().bounds("y", 1e-3..=1e3).unwrap();
    let fit = likelihood.maximise().unwrap();
    assert_eq!(fit.value("inflow").unwrap(), 0.5);
    assert!(fit.to_string().ends_with(" (on its bound)") && fit.to_string().matches("bound").count() == 1, "{fit}");
    assert_near(fit.value("y").unwrap(), 2.5 - 0.5 * 1.5, 1e-4);
    // The drop is 10·((b − 0.98)² − 0.48²).
    let (low, high) = likelihood.profile(&fit, "inflow", 0.95).unwrap().interval();
    assert_near(low, 0.98 - (0.48_f64.powi(2) + 3.841_459 / 20.0).sqrt(), 1e-4);
    assert_eq!(high, f64::INFINITY);
}

#[test]
fn unknowns_may_lie_decades_away_or_be_left_open() {
    let rows = (1..=8).map(|k| 2e-4 * f64::from(k)).map(|t| (t, -1e-5 * (-3e3 * t).exp_m1()));
    let data = Data::state("y", rows, Noise::log_normal("sigma", 0.01));
    let likelihood =
        Affine { rate: 1.0, inflow: 1e4 }.ivp([0.0], 0.0..=2e-3).atol(1e-14).likelihood(&data, COLLOCATION);
    let likelihood = likelihood.bounds("rate", 1e-5..=1e5).unwrap().bounds("inflow", 1e-5..=1e5).unwrap();
    let fit = likelihood.maximise().unwrap();
    assert_near(fit.model().rate, 3e3, 0.1);
    assert_near(fit.model().inflow, 0.03, 1e-6);

    // Data at rest show only inflow/rate, and that the rate is high enough.
    let data = Data::state("y", [(1.0, 2.0), (2.0, 2.0)], 0.1);
    let likelihood = Affine { rate: 1.0, inflow: 1.0 }.ivp([0.0], 0.0..=2.0).likelihood(&data, COLLOCATION);
    let (low, high) = likelihood.profile(&likelihood.maximise().unwrap(), "rate", 0.95).unwrap().interval();
    let [a, b] = [1.0, 2.0].map(|t| -(-low * t).exp_m1());
    assert_near(400.0 * (2.0 - (a + b).powi(2) / (a * a + b * b)), 3.841_459, 1e-2);
    assert_eq!(high, f64::INFINITY);
}

/// The frequency of a swing has many local maxima.
fn swing() -> Likelihood<Spring, Collocation, 2> {
    let data = Data::state("x", (0..20).map(|k| 0.31 * f64::from(k)).map(|t| (t, (7.0 * t).cos())), 0.1);
    let likelihood = OSCILLATOR.ivp([1.0, 0.0], 0.0..=6.0).likelihood(&data, COLLOCATION);
    likelihood.unknowns(["stiffness"]).unwrap().bounds("stiffness", 0.5..=90.0).unwrap()
}

#[test]
fn a_multistart_finds_what_one_search_misses_on_any_number_of_threads() {
    assert!(swing().maximise().unwrap().chi_squared() > 100.0);
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let fits = pool.install(|| swing().multistart(24, 3)).unwrap();
        fits.iter().map(|fit| (fit.log_likelihood(), fit.values()[0])).collect::<Vec<_>>()
    };
    let ends = on(1);
    assert_eq!((ends.len(), &ends), (24, &on(3)));
    assert!(ends.is_sorted_by(|a, b| a.0 >= b.0));
    assert_near(ends[0].1, 49.0, 1e-4);
    assert_refused(swing().multistart(0, 1), InvalidInput, &["0 starts"]);
    assert_refused(swing().with_initial_value().multistart(1, 1), InvalidInput, &["bounds", "`x`"]);
}

#[test]
fn points_that_cannot_be_solved_are_left_behind() {
    // z = gain·y², so a negative gain blows up at t = −1/gain.
    let ivp = |gain| Sink { gain, onset: 9.0 }.ivp([1.0, gain], 0.0..=2.0).mass_matrix(SEMI_EXPLICIT);
    let data = Data::state("y", [(1.0, 1.0 / 0.55), (2.0, 10.0)], 0.01);
    let likelihood = |gain| ivp(gain).likelihood(&data, COLLOCATION).unknowns(["gain"]).unwrap();
    assert_near(likelihood(3.0).maximise().unwrap().model().gain, -0.45, 1e-6);
    assert_refused(likelihood(-1.0).maximise(), Breakdown, &["with gain = -1.0"]);
    let fits = likelihood(-1.0).bounds("gain", -2.5..=1.5).unwrap().multistart(4, 0).unwrap();
    assert_eq!(fits.len(), 2);
    assert_near(fits[1].model().gain, -0.45, 1e-6);
    assert_refused(
        likelihood(1.0).bounds("gain", -3.0..=-2.0).unwrap().multistart(2, 0),
        Breakdown,
        &["all 2", "gain = -2."],
    );
}

#[test]
fn a_switching_time_leaves_the_start_of_the_span() {
    #[prob_ode]
    fn infusion(t: f64, [y]: [f64; 1], lag: f64, is_strict: bool) -> [f64; 1] {
        [if t > lag || !is_strict && t >= lag { 1.0 } else { 0.0 * y }]
    }
    let data = Data::new([(2.0, [1.5])], 0.01);
    for ivp in [true, false].map(|is_strict| Infusion { lag: 0.0, is_strict }.ivp([0.0], 0.0..=2.0)) {
        assert_near(ivp.likelihood(&data, EKF).maximise().unwrap().model().lag, 0.5, 1e-6);
        assert_near(ivp.likelihood(&data, COLLOCATION).maximise().unwrap().model().lag, 0.5, 1e-6);
    }
}

#[test]
fn a_wild_guess_ends_in_a_fit_or_an_error() {
    #[prob_ode]
    fn influenza(_t: f64, [s, i, _r]: [f64; 3], beta: f64, gamma: f64) -> [f64; 3] {
        [-beta * s * i, beta * s * i - gamma * i, gamma * i]
    }
    let in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4].map(f64::from);
    let data = Data::state("i", (1..).map(f64::from).zip(in_bed), 18.0);
    let ivp = Influenza { beta: 1.0, gamma: 1.0 }.ivp([762.0, 1.0, 0.0], 0.0..=14.0).max_memory(1 << 28);
    for fit in [ivp.likelihood(&data, EKF).maximise(), ivp.likelihood(&data, COLLOCATION).maximise()] {
        let is_best = |fit: &pnode::Fit<Influenza, 3>| (fit.model().beta - 0.002_187_7).abs() < 1e-7;
        assert!(fit.as_ref().is_ok_and(|fit| is_best(fit) || fit.chi_squared() > 100.0), "{fit:?}");
    }
    let bounded = ivp.likelihood(&data, COLLOCATION).bounds("beta", 1e-5..=1.0).unwrap().bounds("gamma", 1e-2..=1e1);
    let best = &bounded.unwrap().multistart(8, 0).unwrap()[0];
    assert_near(best.model().beta, 0.002_187_7, 1e-7);
    assert_near(best.model().gamma, 0.443_45, 1e-5);
}

#[test]
fn intervals_hold_the_truth_as_often_as_they_say() {
    const REPEATS: u32 = 200;
    let (mut draw, mut held) = (noise(11), [0; 2]);
    for _ in 0..REPEATS {
        let mut measure = |y0: f64| {
            let rows = (1..=20).map(|k| 0.15 * f64::from(k)).map(|t| (t, y0 * (-0.8 * t).exp() * (1.0 + 0.1 * draw())));
            Data::state("y", rows, Noise::proportional("cv", 0.2))
        };
        let (ivp, low, high) = (DECAY.ivp([2.0], 0.0..=3.0).rtol(1e-4), measure(1.0), measure(5.0));
        let likelihood =
            ivp.likelihood(&low, COLLOCATION).and(&ivp, &high).unknowns(["rate", "y@0", "y@1", "cv"]).unwrap();
        let fit = likelihood.maximise().unwrap();
        let (low, high) = likelihood.profile(&fit, "rate", 0.95).unwrap().interval();
        held[0] += u32::from((low..high).contains(&0.8));
        held[1] += u32::from((fit.values()[2] - 5.0).abs() < 1.96 * fit.standard_errors().unwrap()[2]);
    }
    // The count has a std of 3, and 40 points are few enough to cost about 3 more.
    assert!(held.iter().all(|held| (180..=197).contains(held)), "{held:?}");
}

#[test]
fn a_cancelled_search_returns_the_best_so_far() {
    let stop_after = |limit: usize| {
        move |progress: pnode::SearchProgress| match progress.evaluations {
            evaluations if evaluations > limit => panic!("it was called again after cancelling"),
            evaluations if evaluations == limit => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    };
    let likelihood = line(0.01, &["y", "inflow"]);
    let [first, second] = [1, 2].map(|limit| likelihood.maximise_with_progress(stop_after(limit)).unwrap());
    let fit = likelihood.maximise().unwrap();
    assert_eq!(first.values(), likelihood.guess());
    assert!(first.log_likelihood() < second.log_likelihood() && second.log_likelihood() < fit.log_likelihood());
    let profile = likelihood.profile_with_progress(&fit, "y", 0.95, stop_after(1)).unwrap();
    assert_eq!((profile.points().len(), profile.interval()), (1, (f64::NEG_INFINITY, f64::INFINITY)));
    assert!(swing().multistart_with_progress(1000, 0, stop_after(3)).unwrap().len() < 100);

    let mut last = None;
    let fits = swing().multistart_with_progress(3, 0, |progress| {
        last = Some(progress);
        ControlFlow::Continue(())
    });
    assert_eq!((last.unwrap().fraction, last.unwrap().log_likelihood), (1.0, fits.unwrap()[0].log_likelihood()));
    let broken = line(-1.0, &["y"]).bounds("y", 0.0..=1.0).unwrap();
    assert_refused(broken.multistart_with_progress(5, 0, stop_after(1)), Cancelled, &["before any"]);
}

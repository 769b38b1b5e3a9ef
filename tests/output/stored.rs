use pnode::{Event, Normal, Stats, stored};
use serde_json::{Value, from_str, from_value, json, to_string, to_value};

use crate::{SOLVER, Spring, cloud, doubtful, solve, swing};

/// Version 1 of the format. It must stay readable for good, so never edit it.
fn sample(name: &str) -> Value {
    from_str::<Value>(include_str!("sample.json")).unwrap()[name].take()
}

#[test]
fn the_sample_reads_and_writes_unchanged() {
    let solution: stored::Solution = from_value(sample("solution")).unwrap();
    assert_eq!((solution.mean[1][1], solution.events[0].time, solution.stats.rejected), (-0.4794, 0.75, 1));
    assert_eq!(to_value(solution).unwrap(), sample("solution"));

    let particles: stored::ParticleSolution = from_value(sample("particle_solution")).unwrap();
    assert_eq!((particles.weights[1][1], particles.states[1][1][0]), (0.75, 2.75));
    assert_eq!(to_value(particles).unwrap(), sample("particle_solution"));

    let uncertain: stored::UncertainSolution = from_value(sample("uncertain_solution")).unwrap();
    assert_eq!((uncertain.std[0][0], uncertain.nominal.std[0][0]), (0.1, 0.0));
    assert_eq!(to_value(uncertain).unwrap(), sample("uncertain_solution"));

    let last: Normal<2> = from_value(sample("solution")["last"].take()).unwrap();
    assert_eq!(last.covariance(), [[0.25, -0.0625], [-0.0625, 0.0625]]);
}

#[test]
fn a_solution_reads_back_to_the_same_floats() {
    let solution = solve(swing(2.0, 0.0).event(Event::at([1.0])).save_at([0.5, 1.25, 2.0]));
    let back: stored::Solution = from_str(&to_string(&solution).unwrap()).unwrap();
    assert_eq!(back.names, solution.names());
    assert_eq!(back.times, [2.0, 1.25, 0.5]);
    for (k, (_, state)) in solution.iter().enumerate() {
        assert_eq!((&back.mean[k][..], &back.std[k][..]), (&state.mean()[..], &state.std()[..]));
        let correlation = back.correlations[k].first().unwrap_or(&0.0);
        assert_eq!(back.std[k][0] * back.std[k][1] * correlation, state.covariance_between(0, 1));
    }
    assert_eq!(back.last.mean, solution.last().mean());
    assert_eq!((back.events.len(), back.events[0].time), (1, 1.0));
    assert_eq!(back.events[0].state.mean, solution.events()[0].state().mean());
    assert_eq!((back.diffusion, back.stats), (solution.diffusion(), solution.stats()));
    assert_eq!(back.log_marginal_likelihood, Some(solution.log_marginal_likelihood()));
}

#[test]
fn an_uncertain_solution_keeps_its_total_and_its_nominal() {
    let solution = doubtful();
    let back: stored::UncertainSolution = from_str(&to_string(&solution).unwrap()).unwrap();
    assert_eq!(back.std.last().unwrap()[..], solution.last().std());
    assert_eq!(back.nominal, solution.nominal().into());
}

#[test]
fn particles_read_back_to_the_same_floats() {
    let cloud = cloud();
    let back: stored::ParticleSolution = from_str(&to_string(&cloud).unwrap()).unwrap();
    assert_eq!(back.times, cloud.times());
    for (k, (_, particles)) in cloud.iter().enumerate() {
        let stored = back.weights[k].iter().zip(&back.states[k]).map(|(&weight, y)| (weight, [y[0], y[1]]));
        assert!(stored.eq(particles.iter()));
    }
    assert_eq!(back.last, from_str(&to_string(&cloud.last()).unwrap()).unwrap());
    assert_eq!(back.min_effective_size, cloud.min_effective_size());
}

#[test]
fn normals_and_stats_read_back_as_themselves() {
    let solution = solve(swing(0.0, 1.0));
    for state in [solution.last(), solution.at(0.0).unwrap()] {
        assert_eq!(from_str::<Normal<2>>(&to_string(&state).unwrap()).unwrap(), state);
    }
    let energy = solution.last().quantity(|[x, v]| x * x + v * v);
    assert_eq!(from_str::<Normal<1>>(&to_string(&energy).unwrap()).unwrap(), energy);
    assert_eq!(from_str::<Stats>(&to_string(&solution.stats()).unwrap()).unwrap(), solution.stats());

    let error = from_value::<Normal<3>>(to_value(solution.last()).unwrap()).unwrap_err();
    assert_eq!(error.to_string(), "2 components were stored, but 3 are asked for");
}

#[test]
fn degenerate_solutions_can_be_stored() {
    use pnode::Ode;
    let at_rest = solve(Spring { stiffness: 0.0 }.ivp([1.0, 0.0], 0.0..=1.0));
    let overflow = Spring { stiffness: -1e4 }.ivp([1e290, 0.0], 0.0..=1.0).rtol(1e-3).solve(SOLVER).unwrap_err();
    let others = [solve(swing(1.0, 1.0)), solve(swing(0.0, 1.0).save_at([])), overflow.partial().unwrap()];
    for solution in [at_rest].iter().chain(&others) {
        assert_eq!(from_str::<stored::Solution>(&to_string(solution).unwrap()).unwrap(), solution.into());
    }
}

#[test]
fn another_version_is_refused_before_its_fields() {
    let error = from_str::<stored::Solution>(r#"{"format_version": 2, "times": "of a new kind"}"#).unwrap_err();
    assert!(error.to_string().starts_with("format_version is 2, but this pnode reads only version 1"), "{error}");
    let error = from_str::<stored::Normal>(r#"{"names": [], "mean": [], "std": [], "correlations": []}"#).unwrap_err();
    assert!(error.to_string().contains("missing field `format_version`"), "{error}");
}

#[test]
fn contradictions_are_refused_by_name() {
    let edited = |name, place, value| {
        let mut stored = sample(name);
        *stored.pointer_mut(place).unwrap() = value;
        stored
    };
    for (place, value, words) in [
        ("/times", json!([0.0]), "`mean` has 2 entries; it must have 1, one for each time"),
        ("/times", json!([0.0, 1.0, 0.5]), "`times` must all rise or all fall"),
        ("/mean/1", json!([1.0]), "for t = 0.5, `mean` has 1 entries; it must have 2"),
        ("/std/1/0", json!(-1.0), "for t = 0.5, `std` holds -1.0"),
        ("/correlations/1", json!([1.5]), "`correlations` holds 1.5"),
        ("/correlations/1", json!([0.1, 0.1]), "one for each pair"),
        ("/last/names/0", json!("x"), "`last` has the components"),
        ("/last/std", json!([]), "`std` has 0 entries"),
        ("/events/0/time_std", json!(-1.0), "`time_std` holds"),
    ] {
        let error = from_value::<stored::Solution>(edited("solution", place, value)).unwrap_err();
        assert!(error.to_string().contains(words), "{place}: {error}");
    }
    for (place, value, words) in [
        ("/weights/1/0", json!(0.5), "for t = 0.0, `weights` add up to 1.25"),
        ("/weights/0", json!([-1.0, 2.0]), "`weights` holds -1.0"),
        ("/states/0", json!([[1.0]]), "one for each weight"),
        ("/last/states/0", json!([1.0, 2.0]), "a state has 2 values"),
    ] {
        let error = from_value::<stored::ParticleSolution>(edited("particle_solution", place, value)).unwrap_err();
        assert!(error.to_string().contains(words), "{place}: {error}");
    }
}

//! What a stored result must satisfy to make sense.

use alloc::{string::String, vec::Vec};

use super::{Normal, Occurrence, ParticleSolution, Particles, Solution, UncertainSolution};
use crate::error::{error, require};
use crate::{Error, Stats};

pub trait Check {
    /// Checks all but the stored structs inside, which check themselves.
    fn check(&self) -> Result<(), Error>;
}

impl Check for Stats {
    fn check(&self) -> Result<(), Error> {
        Ok(())
    }
}

impl Check for Normal {
    fn check(&self) -> Result<(), Error> {
        let components = if self.names.is_empty() { self.mean.len() } else { self.names.len() };
        gaussian(components, &self.mean, &self.std, &self.correlations)
    }
}

impl Check for Occurrence {
    fn check(&self) -> Result<(), Error> {
        finite("time", &[self.time])?;
        not_negative("time_std", &[self.time_std])
    }
}

impl Check for Solution {
    fn check(&self) -> Result<(), Error> {
        gaussians(&self.names, &self.times, [&self.mean, &self.std, &self.correlations])?;
        last_and_events(&self.names, &self.last, &self.events)?;
        not_negative("diffusion", &[self.diffusion])
    }
}

impl Check for UncertainSolution {
    fn check(&self) -> Result<(), Error> {
        gaussians(&self.names, &self.times, [&self.mean, &self.std, &self.correlations])?;
        last_and_events(&self.names, &self.last, self.events.as_deref().unwrap_or_default())?;
        same_names(&self.names, "nominal", &self.nominal.names)
    }
}

impl Check for Particles {
    fn check(&self) -> Result<(), Error> {
        cloud(self.names.len(), &self.weights, &self.states)
    }
}

impl Check for ParticleSolution {
    fn check(&self) -> Result<(), Error> {
        let lengths = [("weights", self.weights.len()), ("states", self.states.len())];
        each_time(&self.times, &lengths, |k| cloud(self.names.len(), &self.weights[k], &self.states[k]))?;
        same_names(&self.names, "last", &self.last.names)?;
        not_negative("min_effective_size", &[self.min_effective_size])?;
        not_negative("diffusion", &[self.diffusion])
    }
}

fn each_time(times: &[f64], lengths: &[(&str, usize)], row: impl Fn(usize) -> Result<(), Error>) -> Result<(), Error> {
    finite("times", times)?;
    require!(times.is_sorted() || times.iter().rev().is_sorted(), "`times` must all rise or all fall");
    lengths.iter().try_for_each(|&(field, found)| length(field, found, times.len(), "time"))?;
    (0..times.len()).try_for_each(|k| row(k).map_err(|cause| error!(InvalidInput, "for t = {:?}, {cause}", times[k])))
}

fn gaussians(names: &[String], times: &[f64], [mean, std, correlations]: [&[Vec<f64>]; 3]) -> Result<(), Error> {
    let lengths = [("mean", mean.len()), ("std", std.len()), ("correlations", correlations.len())];
    each_time(times, &lengths, |k| gaussian(names.len(), &mean[k], &std[k], &correlations[k]))
}

fn last_and_events(names: &[String], last: &Normal, events: &[Occurrence]) -> Result<(), Error> {
    same_names(names, "last", &last.names)?;
    events.iter().try_for_each(|event| same_names(names, "events", &event.state.names))
}

fn gaussian(components: usize, mean: &[f64], std: &[f64], correlations: &[f64]) -> Result<(), Error> {
    length("mean", mean.len(), components, "component")?;
    length("std", std.len(), components, "component")?;
    if !correlations.is_empty() {
        length(
            "correlations",
            correlations.len(),
            components * components.saturating_sub(1) / 2,
            "pair of components",
        )?;
    }
    finite("mean", mean)?;
    not_negative("std", std)?;
    all("correlations", correlations, |x| x.abs() <= 1.0, "from −1 to 1")
}

fn cloud(components: usize, weights: &[f64], states: &[Vec<f64>]) -> Result<(), Error> {
    length("states", states.len(), weights.len(), "weight")?;
    for state in states {
        require!(state.len() == components, "a state has {} values, but there are {components} names", state.len());
        finite("states", state)?;
    }
    not_negative("weights", weights)?;
    let sum: f64 = weights.iter().sum();
    require!((sum - 1.0).abs() < 1e-6, "`weights` add up to {sum:?}; they must add up to 1");
    Ok(())
}

fn same_names(names: &[String], field: &str, others: &[String]) -> Result<(), Error> {
    require!(names == others, "`{field}` has the components {others:?}, but `names` has {names:?}");
    Ok(())
}

fn length(field: &str, found: usize, wanted: usize, each: &str) -> Result<(), Error> {
    require!(found == wanted, "`{field}` has {found} entries; it must have {wanted}, one for each {each}");
    Ok(())
}

fn finite(field: &str, values: &[f64]) -> Result<(), Error> {
    all(field, values, f64::is_finite, "finite")
}

fn not_negative(field: &str, values: &[f64]) -> Result<(), Error> {
    all(field, values, |x| x.is_finite() && x >= 0.0, "finite and at least 0")
}

fn all(field: &str, values: &[f64], is_valid: fn(f64) -> bool, range: &str) -> Result<(), Error> {
    match values.iter().find(|&&value| !is_valid(value)) {
        Some(value) => Err(error!(InvalidInput, "`{field}` holds {value:?}; it must be {range}")),
        None => Ok(()),
    }
}

//! From results to their stored form, and back for a `Normal`.

use alloc::{string::String, vec::Vec};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{Normal, Occurrence, ParticleSolution, Particles, Solution, UncertainSolution};

/// Converts a result to the stored struct of its name, and serialises it as that.
macro_rules! stored_as {
    ($name:ident, |$result:ident| $stored:expr) => {
        impl<const D: usize> From<&crate::$name<D>> for $name {
            fn from($result: &crate::$name<D>) -> Self {
                $stored
            }
        }

        impl<const D: usize> Serialize for crate::$name<D> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $name::from(self).serialize(serializer)
            }
        }
    };
}

stored_as!(Normal, |normal| {
    let (mean, std, correlations) = moments(normal);
    Self { names: owned(normal.names), mean, std, correlations }
});

stored_as!(Occurrence, |occurrence| Self {
    event: occurrence.event(),
    time: occurrence.time(),
    time_std: occurrence.time_std(),
    state: occurrence.state().into(),
});

stored_as!(Solution, |solution| {
    let (mean, std, correlations) = solution.iter().map(|(_, state)| moments(&state)).collect();
    Self {
        names: owned(solution.names()),
        times: solution.times().into(),
        mean,
        std,
        correlations,
        last: (&solution.last()).into(),
        events: solution.events().iter().map(Into::into).collect(),
        diffusion: solution.diffusion(),
        log_marginal_likelihood: Some(solution.log_marginal_likelihood()).filter(|x| x.is_finite()),
        rough_after: solution.rough_after(),
        stats: solution.stats(),
    }
});

stored_as!(UncertainSolution, |solution| {
    let (mean, std, correlations) = solution.iter().map(|(_, state)| moments(&state)).collect();
    Self {
        names: owned(solution.nominal().names()),
        times: solution.times().into(),
        mean,
        std,
        correlations,
        last: (&solution.last()).into(),
        events: solution.events().ok().map(|events| events.iter().map(Into::into).collect()),
        nominal: solution.nominal().into(),
    }
});

stored_as!(Particles, |particles| {
    let (weights, states) = cloud(particles);
    Self { names: owned(particles.names()), weights, states }
});

stored_as!(ParticleSolution, |solution| {
    let (weights, states) = solution.iter().map(|(_, particles)| cloud(&particles)).collect();
    Self {
        names: owned(solution.names()),
        times: solution.times().into(),
        weights,
        states,
        last: (&solution.last()).into(),
        min_effective_size: solution.min_effective_size(),
        diffusion: solution.diffusion(),
        log_marginal_likelihood: solution.log_marginal_likelihood().filter(|x| x.is_finite()),
        stats: solution.stats(),
    }
});

/// It equals the `Normal` that was written, but prints without names, which belong to a compiled model.
impl<'de, const D: usize> Deserialize<'de> for crate::Normal<D> {
    fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
        let Normal { mean, std, correlations, .. } = Normal::deserialize(deserializer)?;
        if mean.len() != D {
            return Err(R::Error::custom(format_args!("{} components were stored, but {D} are asked for", mean.len())));
        }
        Ok(Self::build(
            &[],
            if correlations.is_empty() {
                crate::posterior::Form::Independent
            } else {
                crate::posterior::Form::Triangle
            },
            |marginal| {
                marginal.mean.copy_from_slice(&mean);
                marginal.std.copy_from_slice(&std);
                marginal.correlations[..correlations.len()].copy_from_slice(&correlations);
            },
        ))
    }
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().copied().map(String::from).collect()
}

/// The mean, the stds and the correlations.
fn moments<const D: usize>(normal: &crate::Normal<D>) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let triangle = (1..D).flat_map(|i| (0..i).map(move |j| normal.correlation(i, j)));
    let correlations = if triangle.clone().all(|entry| entry == 0.0) { Vec::new() } else { triangle.collect() };
    (normal.mean().into(), normal.std().into(), correlations)
}

fn cloud<const D: usize>(particles: &crate::Particles<D>) -> (Vec<f64>, Vec<Vec<f64>>) {
    particles.iter().map(|(weight, state)| (weight, state.to_vec())).collect()
}

//! The results that can be plotted, without their number of states.

use std::prelude::rust_2024::*;

use crate::{Density, Error, ParticleSolution, Particles, Solution, UncertainSolution};

/// More paths than this only blur.
const PATHS: usize = 40;

/// A [`Solution`], an [`UncertainSolution`] or a [`ParticleSolution`]. Only these implement it,
/// and the items of its supertrait are no part of the public API.
pub trait Plottable: Source {}

impl<const D: usize> Plottable for Solution<D> {}
impl<const D: usize> Plottable for UncertainSolution<D> {}
impl<const D: usize> Plottable for ParticleSolution<D> {}

/// A solution over time. Components are chosen by index, and results keep their order.
pub trait Source: Sync {
    fn state_names(&self) -> &'static [&'static str];

    fn listed_times(&self) -> &[f64];

    /// Each component's mean and std.
    fn moments(&self, t: f64, components: &[usize]) -> Result<Vec<(f64, f64)>, Error>;

    /// Whether the moments are continuous. A sampling solver's jump with its weights at each step.
    fn is_smooth(&self) -> bool;

    /// Whether its stds are the solver's error alone.
    fn is_certain(&self) -> bool {
        false
    }

    /// The covariance of two components, if the solution is Gaussian.
    fn gaussian_covariance(&self, _t: f64, _i: usize, _j: usize) -> Option<f64> {
        None
    }

    /// Some paths, by path, then time, then component.
    fn some_paths(&self, _components: &[usize]) -> Vec<Vec<Vec<f64>>> {
        Vec::new()
    }
}

fn pairs(mean: &[f64], std: &[f64], components: &[usize]) -> Vec<(f64, f64)> {
    components.iter().map(|&i| (mean[i], std[i])).collect()
}

macro_rules! gaussian_source {
    ($solution:ident, $is_certain:literal) => {
        impl<const D: usize> Source for $solution<D> {
            fn state_names(&self) -> &'static [&'static str] {
                self.names()
            }

            fn listed_times(&self) -> &[f64] {
                self.times()
            }

            fn moments(&self, t: f64, components: &[usize]) -> Result<Vec<(f64, f64)>, Error> {
                self.at(t).map(|state| pairs(&state.mean(), &state.std(), components))
            }

            fn is_smooth(&self) -> bool {
                true
            }

            fn is_certain(&self) -> bool {
                $is_certain
            }

            fn gaussian_covariance(&self, t: f64, i: usize, j: usize) -> Option<f64> {
                self.at(t).ok().map(|state| state.covariance_between(i, j))
            }
        }
    };
}

gaussian_source!(Solution, true);
gaussian_source!(UncertainSolution, false);

impl<const D: usize> Source for ParticleSolution<D> {
    fn state_names(&self) -> &'static [&'static str] {
        self.names()
    }

    fn listed_times(&self) -> &[f64] {
        self.times()
    }

    fn moments(&self, t: f64, components: &[usize]) -> Result<Vec<(f64, f64)>, Error> {
        self.at(t).map(|cloud| pairs(&cloud.mean(), &cloud.std(), components))
    }

    fn is_smooth(&self) -> bool {
        false
    }

    /// Systematic sampling, so that a path's chance to be shown is its weight.
    fn some_paths(&self, components: &[usize]) -> Vec<Vec<Vec<f64>>> {
        let mut passed = 0.5;
        let chosen = self.trajectories().filter(|(weight, _)| {
            let before = f64::floor(passed);
            passed += weight * PATHS as f64;
            passed.floor() > before
        });
        let project = |state: &[f64; D]| components.iter().map(|&i| state[i]).collect();
        chosen.map(|(_, path)| path.iter().map(project).collect()).collect()
    }
}

/// Particles at one time.
pub trait Cloud: Sync {
    fn state_names(&self) -> &'static [&'static str];

    /// One component's density, and its value in each particle.
    fn component(&self, i: usize) -> Result<(Density, Vec<f64>), Error>;
}

impl<const D: usize> Cloud for Particles<D> {
    fn state_names(&self) -> &'static [&'static str] {
        self.names()
    }

    fn component(&self, i: usize) -> Result<(Density, Vec<f64>), Error> {
        Ok((self.density(i)?, self.iter().filter(|(weight, _)| *weight > 0.0).map(|(_, state)| state[i]).collect()))
    }
}

//! A prior of known size, and its exact discretisation.

use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::{Discrete, iwp};
use crate::linalg::sum_of_squares;
#[allow(unused_imports, reason = "with `std`, f64 has these methods itself")]
use crate::model::Float;

/// F, u and L.
#[derive(Clone, Debug)]
pub struct Sde {
    pub drift: DMatrix<f64>,
    pub forcing: DVector<f64>,
    pub diffusion: DMatrix<f64>,
}

/// A prior of known size: the IWP, or an SDE for one component or for all.
#[derive(Clone, Debug)]
pub struct Process {
    blocks: usize,
    sde: Option<Sde>,
    /// Whether L gives only the shape of the noise, and not its size.
    relative: bool,
}

/// A [`Discrete`] step that owns its matrices.
#[derive(Clone, Debug, Default)]
pub struct Transition {
    pub matrix: DMatrix<f64>,
    pub offset: DVector<f64>,
    pub noise: DMatrix<f64>,
}

impl Transition {
    pub fn as_discrete(&self) -> Discrete<'_> {
        Discrete { transition: self.matrix.as_slice(), offset: self.offset.as_slice(), noise: self.noise.as_slice() }
    }
}

impl Process {
    pub fn iwp(blocks: usize) -> Self {
        Self { blocks, sde: None, relative: false }
    }

    /// The process with each step's noise brought to the IWP's size, which a local σ² assumes.
    pub fn relative(self) -> Self {
        Self { relative: true, ..self }
    }

    /// The rows of its state: of one component's, unless it ties them together.
    #[inline]
    pub fn size(&self) -> usize {
        self.sde.as_ref().map_or(self.blocks, |sde| sde.forcing.len())
    }

    pub fn general(blocks: usize, sde: Sde) -> Self {
        Self { sde: Some(sde), ..Self::iwp(blocks) }
    }

    pub fn is_iwp(&self) -> bool {
        self.sde.is_none()
    }

    /// How many blocks after the first are derivatives of y.
    pub fn derivatives(&self) -> usize {
        let Some(sde) = &self.sde else { return self.blocks - 1 };
        let width = sde.forcing.len() / self.blocks;
        let integrates = |&i: &usize| {
            sde.drift.row(i).iter().enumerate().all(|(j, &x)| x == f64::from(j == i + width))
                && sde.forcing[i] == 0.0
                && sde.diffusion.row(i).iter().all(|&x| x == 0.0)
        };
        (0..width * (self.blocks - 1)).take_while(integrates).count() / width
    }

    /// The transition over a `fraction` of a step of size `h`, in that step's coordinates.
    pub fn transition(&self, h: f64, fraction: f64) -> Transition {
        let (blocks, q) = (self.blocks, self.blocks - 1);
        let Some(sde) = &self.sde else {
            let power = |k: usize| fraction.powi(k as i32);
            let pascal = |i, j| if i <= j { iwp::binomial(j, i) * power(j - i) } else { 0.0 };
            return Transition {
                matrix: DMatrix::from_fn(blocks, blocks, pascal),
                offset: DVector::zeros(blocks),
                noise: DMatrix::from_fn(blocks, blocks, |i, j| iwp::NOISE[q][j][i] * power(q - i) * fraction.sqrt()),
            };
        };
        let (h, size) = (h.abs(), sde.forcing.len());
        let unit: Vec<f64> = (0..size).map(|i| (1..=i * blocks / size).map(|k| h / k as f64).product()).collect();
        let time = h * fraction;
        let noise_unit = match self.relative {
            true => sde.diffusion.row_iter().zip(&unit).map(|(l, unit)| l.amax() * unit).fold(0.0, f64::max) * h.sqrt(),
            false => iwp::noise_unit(q, h),
        };
        let scaled = Sde {
            drift: sde.drift.map_with_location(|i, j, f| f * time * unit[i] / unit[j]),
            forcing: sde.forcing.map_with_location(|i, _, u| u * time * unit[i]),
            diffusion: sde.diffusion.map_with_location(|i, _, l| l * time.sqrt() * unit[i] / noise_unit),
        };
        scaled.over_unit_time(blocks + 14)
    }
}

impl Sde {
    /// The first of the leading `states` that no chain of F's nonzeros links to the noise.
    pub fn first_without_noise(&self, states: usize) -> Option<usize> {
        let mut reached: Vec<bool> = self.diffusion.row_iter().map(|row| row.iter().any(|&x| x != 0.0)).collect();
        let size = reached.len();
        while let Some(i) =
            (0..size).find(|&i| !reached[i] && (0..size).any(|j| reached[j] && self.drift[(i, j)] != 0.0))
        {
            reached[i] = true;
        }
        reached[..states].iter().position(|reached| !reached)
    }

    /// Sums `terms` terms of the Taylor series over a time short enough for it, then doubles that
    /// time. Only factors are added, so each row of the noise keeps its relative accuracy.
    fn over_unit_time(&self, terms: usize) -> Transition {
        let size = self.forcing.len();
        let norm = self.drift.row_iter().map(|row| row.abs().sum()).fold(0.0, f64::max);
        let doublings = (2.0 * norm).log2().ceil().clamp(0.0, 1000.0) as i32;
        let time = 0.5_f64.powi(doublings);

        // exp(F·s)·L = Σ cₖ·sᵏ, so Q = Σ cₖ·cₗᵀ/(k + l + 1), and Hilbert's factor gives Q's.
        let mut term = DMatrix::identity(size, size);
        let mut step = Transition { matrix: term.scale(0.0), offset: DVector::zeros(size), noise: term.scale(0.0) };
        let mut legendre = vec![self.diffusion.scale(0.0); terms];
        for k in 0..terms {
            step.matrix += &term;
            step.offset += &term * &self.forcing * (time / (k + 1) as f64);
            let coefficient = &term * &self.diffusion * time.sqrt();
            for (l, sum) in legendre.iter_mut().enumerate().take(k + 1) {
                *sum += &coefficient * iwp::hilbert_factor(k, l);
            }
            term = &self.drift * term * (time / (k + 1) as f64);
        }
        step.noise = sum_of_squares(&legendre);
        for _ in 0..doublings {
            step = Transition {
                noise: sum_of_squares(&[&step.matrix * &step.noise, step.noise]),
                offset: &step.matrix * &step.offset + step.offset,
                matrix: &step.matrix * &step.matrix,
            };
        }
        step
    }
}

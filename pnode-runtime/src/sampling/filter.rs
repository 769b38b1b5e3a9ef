//! The particle filter's step: draw from the proposal, and weigh by prior × likelihood/proposal.
//!
//! With the lower triangular factor L of Q, the prior's noise is L·(a, b, …) for standard normal
//! blocks a, b, …. Only a moves y, and only a and b move y′. So in units of the noise, the
//! linearised measurement is
//!
//! ```text
//! z = ẑ + B·a + L₁₁·b + r·v,        B = L₁₀·I − L₀₀·h·J,
//! ```
//!
//! and the proposal is the prior given z = 0: first a, then b given a, and the rest unchanged.
//!
//! Above the paper's orders, a draw of the rest would grow at every step faster than resampling can
//! weed it out. It is Gaussian given y and y′, so particles keep only its mean, and share its
//! covariance P (Rao–Blackwellisation). L is then the factor of A·P·Aᵀ + Q. The posterior is the same.

use alloc::{vec, vec::Vec};
use core::f64::consts::TAU;

use super::covariance::{self, ZERO};
use super::job::Job;
use super::sampler::{Needs, Sampler, Stride};
use super::settings::{Proposal, Tails};
use crate::linalg::batch::{Batch, exp, ln};
use crate::linalg::{Fill, Matrix, Vectors, triangularise};

use crate::prior::iwp::Table;

/// What a step holds for one component, in units of its noise.
#[derive(Clone, Copy, Default)]
struct Component {
    noise: f64,
    /// L, by columns.
    root: Table,
    /// L₁₀/c: the diagonal of B/c where J is zero.
    diagonal: f64,
    /// a's standard deviation given z where J is zero.
    shrink: f64,
    /// Turns y′ − f into z.
    gain: f64,
    /// 1/c, for c² = L₁₁² + r²: the variance of z given a.
    precision: f64,
    /// 1/r.
    stiffness: f64,
    /// b's standard deviation given a, r/c.
    spread: f64,
}

pub struct ParticleStep<'a, T> {
    job: &'a Job<'a, T>,
    /// The lower triangular factor of Q.
    prior: Table,
    /// How many blocks of noise are drawn.
    drawn: usize,
    components: Vec<Component>,
    /// For each of the Jacobian's nonzeros, its factor in B/c. Empty if the proposal ignores it.
    slopes: Vec<f64>,
    linearises: bool,
}

impl<'a, T: Batch> ParticleStep<'a, T> {
    pub fn new(job: &'a Job<'a, T>) -> Self {
        let linearises = job.settings.proposal == Proposal::Ekf;
        let slopes = vec![0.0; if linearises { job.problem.structure.nonzeros.len() } else { 0 }];
        let components = vec![Component::default(); job.states()];
        let drawn = if job.order <= 2 { job.order + 1 } else { 2 };
        Self { job, prior: covariance::lower_root(job.order), drawn, components, slopes, linearises }
    }

    /// z/`gain` at the states `x`, and the Jacobian if it is wanted.
    #[inline(always)]
    fn measure(&self, stride: &Stride, x: &[T], point: &mut [T], residual: &mut [T], jacobian: Option<&mut [T]>) {
        let d = residual.len();
        for i in 0..d {
            (point[i], point[d + i]) = (x[i], x[d + i] * stride.per_time);
        }
        self.job.residual(stride.step.trial.inside, point, residual, jacobian);
    }

    /// Turns standard normal numbers `a` into a draw given z = 0, and `z` from ẑ/c into (ẑ + B·a)/c.
    /// Returns the logarithm of the volume that a standard normal unit takes up.
    #[inline(always)]
    fn condition<V: Vectors<T = T>>(&self, v: V, jacobian: &[T], a: &mut [T], z: &mut [T], mut scratch: &mut [T]) -> T {
        let (d, scratch) = (z.len(), &mut scratch);
        let (mut u, mut x) = (Matrix::take(scratch, d, d), Matrix::take(scratch, d, d));
        let pull = Matrix::take_vector(scratch, d);
        let entries = || self.job.problem.structure.nonzeros.iter().zip(jacobian);
        // a's precision is U·Uᵀ = I + X·Xᵀ with X = (B/c)ᵀ, and its mean is −(U·Uᵀ)⁻¹·X·ẑ/c.
        u.set_diagonal(T::from(1.0));
        x.data.fill(T::from(0.0));
        for i in 0..d {
            x[(i, i)] = T::from(self.components[i].diagonal);
        }
        for (&(row, column), &slope) in entries() {
            let place = (usize::from(column), usize::from(row));
            x[place] = x[place] + slope;
        }
        triangularise(v, &mut u, &mut x, Fill::Dense, pull);
        for i in 0..d {
            pull[i] = z[i] * self.components[i].diagonal;
        }
        for (&(row, column), &slope) in entries() {
            pull[usize::from(column)] = pull[usize::from(column)] + slope * z[usize::from(row)];
        }
        let (mut volume, mut log_volume) = (T::from(1.0), T::from(0.0));
        for i in (0..d).rev() {
            u[(i, i)] = T::from(1.0) / u[(i, i)];
            for j in i + 1..d {
                pull[i] = pull[i] - u[(i, j)] * pull[j];
            }
            pull[i] = pull[i] * u[(i, i)];
            volume = volume * u[(i, i)];
            // A longer product could underflow.
            if i % 4 == 0 {
                (volume, log_volume) = (T::from(1.0), log_volume + ln(volume));
            }
        }
        for i in 0..d {
            let mut rest = a[i] - pull[i];
            for j in 0..i {
                rest = rest - u[(j, i)] * a[j];
            }
            a[i] = rest * u[(i, i)];
            z[i] = z[i] + a[i] * self.components[i].diagonal;
        }
        for (&(row, column), &slope) in entries() {
            z[usize::from(row)] = z[usize::from(row)] + slope * a[usize::from(column)];
        }
        log_volume
    }

    /// The same for J = 0, where each component is alone and every particle has the same gain.
    #[inline(always)]
    fn condition_without_jacobian(&self, a: &mut [T], z: &mut [T]) {
        for ((a, z), component) in a.iter_mut().zip(z).zip(&self.components) {
            *a = (*a - *z * (component.diagonal * component.shrink)) * component.shrink;
            *z = *z + *a * component.diagonal;
        }
    }
}

impl<T: Batch> Sampler<T> for ParticleStep<'_, T> {
    fn needs(&self) -> Needs {
        let (d, blocks) = (self.job.states(), self.job.order + 1);
        let matrices = if self.linearises { Matrix::<T>::len(d, 2 * d + 1) } else { 0 };
        let scratch = 3 * d + self.slopes.len() + matrices;
        Needs { rows: blocks * d, blocks, normals: self.drawn * d, scratch, evaluations: 2 }
    }

    fn restart(&mut self) {
        self.components.iter_mut().for_each(|component| component.root = ZERO);
    }

    fn prepare(&mut self, stride: &mut Stride) -> f64 {
        let (q, mut log_density) = (self.job.order, 0.0);
        for ((component, &noise), &r) in self.components.iter_mut().zip(&stride.noise).zip(&stride.slack) {
            let root = match &component.root[self.drawn..=q] {
                [] => self.prior,
                kept => covariance::predict(kept, component.noise / noise, &self.prior, q, stride),
            };
            let (gain, c) = (stride.step.trial.h / noise, libm::hypot(root[1][1], r));
            let shrink = c / libm::hypot(c, root[0][1]);
            let deviation = if self.linearises { c } else { c / shrink };
            log_density += libm::log(gain.abs() / (deviation * libm::sqrt(TAU)));
            let (diagonal, precision) = (root[0][1] / c, 1.0 / c);
            *component =
                Component { noise, root, diagonal, shrink, gain, precision, stiffness: 1.0 / r, spread: r / c };
        }
        for (slope, &(row, column)) in self.slopes.iter_mut().zip(self.job.problem.structure.nonzeros) {
            let (row, column) = (&self.components[usize::from(row)], &self.components[usize::from(column)]);
            *slope = -column.root[0][0] * column.noise * row.gain * row.precision;
        }
        log_density + libm::log(self.job.settings.tails.inflation) * self.components.len() as f64
    }

    #[inline(always)]
    fn advance<V: Vectors<T = T>>(
        &self,
        v: V,
        stride: &Stride,
        x: &mut [T],
        normals: &mut [T],
        scratch: &mut [T],
    ) -> T {
        let (d, blocks) = (self.components.len(), self.job.order + 1);
        stride.predict(x, blocks, d);
        if stride.quiet {
            return T::from(0.0);
        }
        let (point, scratch) = scratch.split_at_mut(2 * d);
        let (z, scratch) = scratch.split_at_mut(d);
        let (jacobian, scratch) = scratch.split_at_mut(self.slopes.len());
        let (a, b) = normals[..2 * d].split_at_mut(d);

        self.measure(stride, x, point, z, self.linearises.then_some(&mut *jacobian));
        let mut log_weight = T::from(0.0);
        for (i, component) in self.components.iter().enumerate() {
            z[i] = z[i] * (component.gain * component.precision);
            log_weight = log_weight + widen(self.job.settings.tails, &mut a[i], &mut b[i]);
        }
        if self.linearises {
            // An infinite slope, as of √y at 0, says nothing about the step.
            for (slope, &factor) in jacobian.iter_mut().zip(&self.slopes) {
                *slope = slope.finite_or(0.0) * factor;
            }
            log_weight = log_weight + self.condition(v, jacobian, a, z, scratch);
        } else {
            self.condition_without_jacobian(a, z);
        }
        let mut misfit = T::from(0.0);
        for (i, component) in self.components.iter().enumerate() {
            b[i] = b[i] * component.spread - z[i] * (component.root[1][1] * component.precision);
            misfit = misfit + a[i] * a[i] + b[i] * b[i];
        }
        for (i, Component { noise, root, .. }) in self.components.iter().enumerate() {
            for k in 0..blocks {
                let mut change = T::from(0.0);
                for j in 0..self.drawn.min(k + 1) {
                    change = change + normals[j * d + i] * root[j][k];
                }
                x[k * d + i] = x[k * d + i] + change * *noise;
            }
        }
        self.measure(stride, x, point, z, None);
        for (&z, component) in z.iter().zip(&self.components) {
            let z = z * component.gain * component.stiffness;
            misfit = misfit + z * z;
        }
        log_weight - misfit * 0.5
    }
}

/// Gives a standard normal pair the proposal's tails, by moving it along its radius. Returns
/// −ln(2π·density) there, but for the inflation's constant.
#[inline(always)]
fn widen<T: Batch>(tails: Tails, a: &mut T, b: &mut T) -> T {
    let energy = (*a * *a + *b * *b) * 0.5;
    let (stretch, surprise) = match tails.freedom {
        None if tails.inflation == 1.0 => return energy,
        None => (T::from(1.0), energy),
        // A radius ρ is exceeded with probability (1 + ρ²/ν)^(−ν/2), which must be e^(−energy).
        Some(nu) => ((exp(energy * (2.0 / nu)) - 1.0) * (0.5 * nu) / energy, energy * (1.0 + 2.0 / nu)),
    };
    let stretch = (stretch * tails.inflation).sqrt();
    (*a, *b) = (*a * stretch, *b * stretch);
    surprise
}

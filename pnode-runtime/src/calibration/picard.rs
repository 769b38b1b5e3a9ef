//! Radau's stage equations by fixed-point iteration, which is far cheaper than factorising them
//! and converges unless the step is stiff: E = e + h·D⁻¹·(J·E + δ).

use alloc::{vec, vec::Vec};

use super::radau::{SLOPES, STAGES};

/// One number at each stage, which makes one SIMD vector.
pub type Staged = [f64; STAGES];

/// Adds a·x to `sum`, stage by stage.
#[inline(always)]
pub fn add_product(sum: &mut Staged, a: Staged, x: Staged) {
    (0..STAGES).for_each(|s| sum[s] += a[s] * x[s]);
}

/// D⁻¹ by columns: the integral of each node's Lagrange polynomial up to each node.
const INTEGRALS: [Staged; STAGES] = {
    // Gauss–Jordan elimination on Dᵀ, in place.
    let (mut m, mut entry) = ([[0.0; STAGES]; STAGES], 0);
    while entry < STAGES * STAGES {
        m[entry / STAGES][entry % STAGES] = SLOPES[entry % STAGES][entry / STAGES];
        entry += 1;
    }
    let mut k = 0;
    while k < STAGES {
        let (old, mut entry) = (m, 0);
        while entry < STAGES * STAGES {
            let (i, j) = (entry / STAGES, entry % STAGES);
            let (row, column) = (if j == k { 1.0 } else { old[k][j] }, if i == k { -1.0 } else { old[i][k] });
            m[i][j] = if i == k || j == k { 0.0 } else { old[i][j] } - column * row / old[k][k];
            entry += 1;
        }
        k += 1;
    }
    m
};

/// The most sweeps, and the steps to sit out after they have failed.
const SWEEPS: usize = 16;

/// The iteration's arrays.
#[derive(Clone, Debug)]
pub struct Picard {
    nonzeros: &'static [(u16, u16)],
    jacobian: Vec<Staged>,
    errors: Vec<Staged>,
    slopes: Vec<Staged>,
    resting: usize,
}

impl Picard {
    pub fn new(nonzeros: &'static [(u16, u16)], states: usize) -> Self {
        let zeros = |len| vec![[0.0; STAGES]; len];
        Self { nonzeros, jacobian: zeros(nonzeros.len()), errors: zeros(states), slopes: zeros(states), resting: 0 }
    }

    /// Does what `Radau::solve` does and returns true, or changes nothing. The Jacobians and the
    /// `stages` lie one stage after another, and `weights` are the inverse sizes of the components.
    #[inline(always)]
    pub fn solve(&mut self, h: f64, jacobians: &[f64], weights: &[f64], start: &[f64], stages: &mut [f64]) -> bool {
        if self.resting > 0 {
            self.resting -= 1;
            return false;
        }
        let gather = |all: &[f64], i: usize| core::array::from_fn(|s| all[s * (all.len() / STAGES) + i]);
        self.jacobian.iter_mut().enumerate().for_each(|(k, slope)| *slope = gather(jacobians, k));
        self.errors.iter_mut().zip(start).for_each(|(error, &start)| *error = [start; STAGES]);
        for _ in 0..SWEEPS {
            self.slopes.iter_mut().enumerate().for_each(|(i, slope)| *slope = gather(stages, i));
            for (&(i, j), &entry) in self.nonzeros.iter().zip(&self.jacobian) {
                add_product(&mut self.slopes[usize::from(i)], entry, self.errors[usize::from(j)]);
            }
            let (mut change, mut size) = ([0.0; STAGES], [0.0; STAGES]);
            for (((error, slope), &start), &weight) in self.errors.iter_mut().zip(&self.slopes).zip(start).zip(weights)
            {
                let mut next = [start; STAGES];
                (0..STAGES).for_each(|s| add_product(&mut next, INTEGRALS[s], [h * slope[s]; STAGES]));
                add_product(&mut change, [weight; STAGES], core::array::from_fn(|s| (next[s] - error[s]).abs()));
                add_product(&mut size, [weight; STAGES], next.map(f64::abs));
                *error = next;
            }
            let (change, size) = (change.iter().sum::<f64>(), size.iter().sum::<f64>());
            if change <= 1e-5 * size && size.is_finite() {
                for (s, stage) in stages.chunks_exact_mut(start.len()).enumerate() {
                    stage.iter_mut().zip(&self.errors).for_each(|(to, error)| *to = error[s]);
                }
                return true;
            }
        }
        self.resting = SWEEPS;
        false
    }
}

#[cfg(test)]
mod tests {
    use super::super::radau::Radau;
    use super::*;

    #[test]
    fn agrees_with_the_factorisation_or_gives_up() {
        const NONZEROS: &[(u16, u16)] = &[(0, 1), (1, 0), (1, 1)];
        for (damping, converges) in [(0.5, true), (1e3, false)] {
            let jacobians = [1.0, 1.1, 1.2, 1.3].map(|x| [x, -x, -damping * x]);
            let (start, forcing) = ([0.3, -0.2], [0.1, 0.5, -0.4, 0.2, 0.0, 0.7, 0.3, -0.6]);
            let (mut iterated, mut exact, mut radau) = (forcing, forcing, Radau::new(NONZEROS, 2, true));
            let done = Picard::new(NONZEROS, 2).solve(0.2, jacobians.as_flattened(), &[1.0; 2], &start, &mut iterated);
            radau.jacobians.copy_from_slice(jacobians.as_flattened());
            radau.factorise(0.2, &[1.0; 2]);
            radau.solve(&start, &mut exact);
            assert_eq!(done, converges);
            assert!(iterated.iter().zip(if done { exact } else { forcing }).all(|(a, b)| (a - b).abs() < 1e-5));
        }
    }
}

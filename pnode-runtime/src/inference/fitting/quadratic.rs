//! The best step on a quadratic model, within a radius and a box.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

/// The least damping, as a share of each curvature and of what alone would keep the step within the radius.
const LEAST_DAMPING: f64 = 1e-10;

/// A step may be this much longer than the radius. The search for its damping takes a few rounds.
const SLACK: f64 = 1.05;
const MOST_ROUNDS: usize = 30;

/// The gain gᵀ·s − ½·sᵀ·H·s of a step s between `low` and `high`, which hold zero.
pub struct Quadratic {
    pub gradient: DVector<f64>,
    pub curvature: DMatrix<f64>,
    pub low: DVector<f64>,
    pub high: DVector<f64>,
}

impl Quadratic {
    pub fn gain(&self, step: &DVector<f64>) -> f64 {
        step.dot(&(&self.gradient - &self.curvature * step * 0.5))
    }

    /// Heads for the best point within the `radius`. An entry that meets a bound on the way stays there.
    pub fn step(&self, radius: f64) -> DVector<f64> {
        let mut step = DVector::zeros(self.gradient.len());
        let has_room = |&k: &usize| if self.gradient[k] > 0.0 { self.high[k] > 0.0 } else { self.low[k] < 0.0 };
        let mut free: Vec<usize> = (0..step.len()).filter(has_room).collect();
        loop {
            let mut held = step.clone();
            free.iter().for_each(|&k| held[k] = 0.0);
            let gradient = (&self.gradient - &self.curvature * &held).select_rows(&free);
            let left = libm::sqrt(radius * radius - held.norm_squared());
            let Some(best) = within(self.curvature.select_rows(&free).select_columns(&free), gradient, left) else {
                return step;
            };
            let bound = |k: usize, to: f64| to.clamp(self.low[k], self.high[k]);
            let outside = free.iter().zip(&best).filter(|&(&k, &to)| bound(k, to) != to);
            let shares = outside.map(|(&k, &to)| ((bound(k, to) - step[k]) / (to - step[k]), k, bound(k, to)));
            let first = shares.min_by(|a, b| a.0.total_cmp(&b.0));
            free.iter().zip(&best).for_each(|(&k, to)| step[k] += first.map_or(1.0, |first| first.0) * (to - step[k]));
            let Some((_, stopped, at)) = first else { return step };
            step[stopped] = at;
            free.retain(|&k| k != stopped);
        }
    }
}

/// (H + λ)⁻¹·g for the least λ that keeps it within the radius, by Moré and Sorensen's iteration.
fn within(curvature: DMatrix<f64>, gradient: DVector<f64>, radius: f64) -> Option<DVector<f64>> {
    let most = Some(gradient.norm() / radius).filter(|most| most.is_normal())?;
    let mut damping = (most - curvature.trace()).max(LEAST_DAMPING * most);
    for _ in 0..MOST_ROUNDS {
        let damped = |i: usize, j: usize, x: f64| if i == j { x * (1.0 + LEAST_DAMPING) + damping } else { x };
        let factor = curvature.map_with_location(damped).cholesky()?;
        let step = factor.solve(&gradient);
        if step.norm() <= SLACK * radius {
            return Some(step);
        }
        let half = factor.l_dirty().solve_lower_triangular(&step)?;
        damping += (step.norm() / radius - 1.0) * step.norm_squared() / half.norm_squared();
    }
    None
}

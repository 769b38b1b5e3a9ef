//! Anderson's acceleration of a fixed-point iteration x ← g(x).
//!
//! Gauss–Newton ignores the field's curvature, so on a coarse grid it creeps towards the optimum or
//! overshoots it for ever. Secants through the last few passes supply what is missing.

use alloc::vec::Vec;

use nalgebra::DVector;

/// The most secants in use.
const MEMORY: usize = 8;

/// The most that an entry moves at once, as a share of its component's size.
const TRUSTED: f64 = 0.5;

/// A secant is used if this share of it is not explained by the later ones.
const INDEPENDENT: f64 = 1e-3;

/// The last iterates, in units of each component's size.
pub struct Anderson {
    sizes: DVector<f64>,
    /// g(x) and g(x) − x, the latest last.
    history: Vec<(DVector<f64>, DVector<f64>)>,
}

impl Anderson {
    /// For vectors like `start`, in which so many `components` take turns.
    pub fn new(start: &[f64], components: usize) -> Self {
        let size = |j: usize| start[j..].iter().step_by(components).fold(0.0, |size: f64, x| size.max(x.abs()));
        let sizes: Vec<f64> = (0..components).map(size).map(|size| if size > 0.0 { size } else { 1.0 }).collect();
        Self { sizes: DVector::from_fn(start.len(), |i, _| sizes[i % components]), history: Vec::new() }
    }

    /// Moves `x`, given g(x), to the combination of the last g's whose residual is least.
    pub fn advance(&mut self, x: &mut [f64], g: &[f64]) {
        let scaled = |x: &[f64]| DVector::from_column_slice(x).component_div(&self.sizes);
        let (now, image) = (scaled(x), scaled(g));
        let residual = &image - &now;

        // Least squares by Gram–Schmidt, the latest secant first.
        let (mut next, mut basis) = (image.clone(), Vec::<(DVector<f64>, DVector<f64>)>::new());
        for (old_image, old_residual) in self.history.iter().rev() {
            let (mut shift, mut effect) = (old_image - &image, old_residual - &residual);
            let whole = effect.norm();
            for (unit_shift, unit_effect) in &basis {
                let overlap = unit_effect.dot(&effect);
                (shift, effect) = (shift - unit_shift * overlap, effect - unit_effect * overlap);
            }
            let rest = effect.norm();
            if rest > INDEPENDENT * whole {
                next -= &shift * (effect.dot(&residual) / (rest * rest));
                basis.push((shift / rest, effect / rest));
            }
        }
        let step = next - now;
        let share = (TRUSTED / step.amax()).min(1.0);
        x.iter_mut().zip(step.iter().zip(&self.sizes)).for_each(|(x, (step, size))| *x += share * step * size);
        self.history.drain(..(self.history.len() + 1).saturating_sub(MEMORY));
        self.history.push((image, residual));
    }
}

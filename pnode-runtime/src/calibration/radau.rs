//! Radau IIA for a linear equation e′ = J(t)·e + δ(t), which may be stiff.
//!
//! The stages solve Σᵣ Dₛᵣ·(Eᵣ − e) − h·Jₛ·Eₛ = h·δₛ, where D differentiates the polynomial
//! through the start and the stages.

use alloc::{vec, vec::Vec};

use super::picard::add_product;

/// The number of stages.
pub const STAGES: usize = 4;

/// Where in a step the stages lie. The last is its end.
pub const NODES: [f64; STAGES] = [0.088_587_959_512_703_94, 0.409_466_864_440_734_7, 0.787_659_461_760_847_1, 1.0];

/// Dₛᵣ: the slope at node s of the Lagrange polynomial of node r.
pub const SLOPES: [[f64; STAGES]; STAGES] = {
    let mut slopes = [[0.0; STAGES]; STAGES];
    let mut entry = 0;
    while entry < STAGES * STAGES {
        let (s, r) = (entry / STAGES, entry % STAGES);
        let (mut slope, mut k) = (if s == r { 1.0 / NODES[s] } else { NODES[s] / NODES[r] / (NODES[r] - NODES[s]) }, 0);
        while k < STAGES {
            if k != s && s == r {
                slope += 1.0 / (NODES[s] - NODES[k]);
            } else if k != s && k != r {
                slope *= (NODES[s] - NODES[k]) / (NODES[r] - NODES[k]);
            }
            k += 1;
        }
        slopes[s][r] = slope;
        entry += 1;
    }
    slopes
};

/// The stage equations of one step, factorised.
///
/// They are solved exactly within blocks of components, and by iteration between blocks. So one
/// block of all components takes any stiffness, and blocks of one take O(d) work.
#[derive(Clone, Debug)]
pub struct Radau {
    nonzeros: &'static [(u16, u16)],
    states: usize,
    width: usize,
    /// The Jacobian's nonzeros at each stage. The caller fills them in, and `factorise` scales them.
    pub jacobians: Vec<f64>,
    /// M by rows, if the equation is M·e′ = J·e + δ. It needs one dense block.
    pub mass: Option<Vec<f64>>,
    /// Each component's size, in whose units the equations are solved.
    units: Vec<f64>,
    h: f64,
    /// Each block's LU factors, by columns.
    lu: Vec<f64>,
    swaps: Vec<usize>,
    /// The stages by component, as the last sweep and this one have them.
    previous: Vec<f64>,
    current: Vec<f64>,
}

impl Radau {
    /// A stepper for a Jacobian with these nonzeros, in one block if `dense`.
    pub fn new(nonzeros: &'static [(u16, u16)], states: usize, dense: bool) -> Self {
        let (width, unknowns) = (if dense { states } else { 1 }, STAGES * states);
        Self {
            nonzeros,
            states,
            width,
            jacobians: vec![0.0; STAGES * nonzeros.len()],
            mass: None,
            units: vec![1.0; states],
            h: 0.0,
            lu: vec![0.0; unknowns * STAGES * width],
            swaps: vec![0; unknowns],
            previous: vec![0.0; unknowns],
            current: vec![0.0; unknowns],
        }
    }

    /// Where the caller puts the Jacobian's nonzeros at a stage.
    #[inline(always)]
    pub fn jacobian_mut(&mut self, stage: usize) -> &mut [f64] {
        &mut self.jacobians[stage * self.nonzeros.len()..][..self.nonzeros.len()]
    }

    /// Prepares a step of size `h`. `units` are the components' sizes, all above zero.
    #[inline(always)]
    pub fn factorise(&mut self, h: f64, units: &[f64]) {
        let (width, side) = (self.width, STAGES * self.width);
        self.h = h;
        self.units.copy_from_slice(units);
        self.lu.fill(0.0);
        for block in self.lu.chunks_exact_mut(side * side) {
            for (column, entries) in block.chunks_exact_mut(side).enumerate() {
                let own = &mut entries[column / STAGES * STAGES..][..STAGES];
                own.iter_mut().zip(&SLOPES).for_each(|(entry, slopes)| *entry = slopes[column % STAGES]);
            }
        }
        if let Some(mass) = &self.mass {
            for (entry, lu) in self.lu.iter_mut().enumerate() {
                let (row, column) = (entry % side, entry / side);
                let (i, j) = (row / STAGES, column / STAGES);
                *lu = SLOPES[row % STAGES][column % STAGES] * mass[i * width + j] * units[j] / units[i];
            }
        }
        for (k, &(i, j)) in self.nonzeros.iter().enumerate() {
            let (i, j) = (usize::from(i), usize::from(j));
            let scale = h * units[j] / units[i];
            let within = if width > 1 { Some(STAGES * (j * side + i)) } else { (i == j).then_some(i * side * side) };
            for s in 0..STAGES {
                let slope = &mut self.jacobians[s * self.nonzeros.len() + k];
                *slope = if slope.is_finite() { *slope * scale } else { 0.0 };
                if let Some(corner) = within {
                    self.lu[corner + s * (side + 1)] -= *slope;
                }
            }
        }
        for (lu, swaps) in self.lu.chunks_exact_mut(side * side).zip(self.swaps.chunks_exact_mut(side)) {
            decompose(lu, swaps, &mut self.current[..side]);
        }
    }

    /// Turns δ at each stage, one stage after another, into e there, given e at the `start`.
    #[inline(always)]
    pub fn solve(&mut self, start: &[f64], stages: &mut [f64]) {
        let (states, side) = (self.states, STAGES * self.width);
        for (i, previous) in self.previous.chunks_exact_mut(STAGES).enumerate() {
            let inverse = 1.0 / self.units[i];
            previous.fill(start[i] * inverse);
            let start = self.mass.as_ref().map_or(start[i], |mass| weigh(mass, i, start));
            for (s, slopes) in SLOPES.iter().enumerate() {
                stages[s * states + i] =
                    (self.h * stages[s * states + i] + slopes.iter().sum::<f64>() * start) * inverse;
            }
        }
        for _ in 0..40 {
            for (i, current) in self.current.chunks_exact_mut(STAGES).enumerate() {
                current.iter_mut().enumerate().for_each(|(s, x)| *x = stages[s * states + i]);
            }
            let between = self.nonzeros.iter().enumerate().filter(|(_, (i, j))| i != j);
            for (k, &(i, j)) in between.take(if self.width < states { usize::MAX } else { 0 }) {
                for s in 0..STAGES {
                    let pull = self.jacobians[s * self.nonzeros.len() + k] * self.previous[usize::from(j) * STAGES + s];
                    self.current[usize::from(i) * STAGES + s] += pull;
                }
            }
            let blocks = self.lu.chunks_exact(side * side).zip(self.swaps.chunks_exact(side));
            for ((lu, swaps), x) in blocks.zip(self.current.chunks_exact_mut(side)) {
                substitute(lu, swaps, x);
            }
            core::mem::swap(&mut self.previous, &mut self.current);
            let sums = || {
                self.previous
                    .iter()
                    .zip(&self.current)
                    .fold((0.0, 0.0), |(change, size), (new, old)| (change + (new - old).abs(), size + new.abs()))
            };
            if self.width == states || matches!(sums(), (change, size) if change <= 1e-5 * size) {
                break;
            }
        }
        for (i, solved) in self.previous.chunks_exact(STAGES).enumerate() {
            solved.iter().enumerate().for_each(|(s, x)| stages[s * states + i] = x * self.units[i]);
        }
    }
}

/// Row `i` of M·x.
fn weigh(mass: &[f64], i: usize, x: &[f64]) -> f64 {
    mass[i * x.len()..].iter().zip(x).map(|(entry, x)| entry * x).sum()
}

/// LU with row pivoting, in place, and the pivots stored inverted. nalgebra's would allocate.
/// `multipliers` is room for a column.
#[inline(always)]
fn decompose(lu: &mut [f64], swaps: &mut [usize], multipliers: &mut [f64]) {
    let n = swaps.len();
    for k in 0..n {
        let (column, later) = lu[k * n..].split_at_mut(n);
        let pivot = (k + 1..n).fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
        swaps[k] = pivot;
        if pivot != k {
            column.swap(k, pivot);
            later.chunks_exact_mut(n).for_each(|other| other.swap(k, pivot));
        }
        let inverse = 1.0 / column[k];
        column[k] = inverse;
        column[k + 1..].iter_mut().for_each(|x| *x *= inverse);
        // With zeros above them, the multipliers apply in whole vectors of stages.
        let first = (k + 1) / STAGES * STAGES;
        (first..n).for_each(|i| multipliers[i] = if i > k { column[i] } else { 0.0 });
        for other in later.chunks_exact_mut(n).filter(|other| other[k] != 0.0) {
            let weight = [-other[k]; STAGES];
            for (x, &y) in other[first..].as_chunks_mut().0.iter_mut().zip(multipliers[first..].as_chunks().0) {
                add_product(x, y, weight);
                // This keeps the compiler from vectorising the loop a second time.
                core::hint::black_box(());
            }
        }
    }
}

/// x −= `weight`·y.
#[inline(always)]
fn subtract(x: &mut [f64], weight: f64, y: &[f64]) {
    for (x, y) in x.iter_mut().zip(y) {
        *x -= weight * y;
    }
}

/// Solves with the factors of [`decompose`].
#[inline(always)]
fn substitute(lu: &[f64], swaps: &[usize], x: &mut [f64]) {
    let n = swaps.len();
    for (k, column) in lu.chunks_exact(n).enumerate() {
        x.swap(k, swaps[k]);
        let weight = x[k];
        subtract(&mut x[k + 1..], weight, &column[k + 1..]);
    }
    for (k, column) in lu.chunks_exact(n).enumerate().rev() {
        x[k] *= column[k];
        let weight = x[k];
        subtract(&mut x[..k], weight, column);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_follow_a_forced_rotation() {
        // e′ = (e₁, 1 − e₀) from (0, 0) is (1 − cos t, sin t).
        for dense in [true, false] {
            let (mut radau, mut e) = (Radau::new(&[(0, 1), (1, 0)], 2, dense), [0.0; 2]);
            for _ in 0..10 {
                (0..STAGES).for_each(|s| radau.jacobian_mut(s).copy_from_slice(&[1.0, -1.0]));
                radau.factorise(0.1, &[3.0, 0.5]);
                let mut stages = [[0.0, 1.0]; STAGES];
                radau.solve(&e, stages.as_flattened_mut());
                e = stages[STAGES - 1];
            }
            let tolerance = if dense { 1e-9 } else { 1e-5 };
            assert!((e[0] - 1.0 + 1.0_f64.cos()).abs() < tolerance && (e[1] - 1.0_f64.sin()).abs() < tolerance);
        }
    }
}

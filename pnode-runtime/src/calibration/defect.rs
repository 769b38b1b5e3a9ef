//! An estimate of the real error, from how far the mean is from solving the equation.
//!
//! The error e = m − y of any continuous curve m obeys e′ = J(m)·e + δ to first order, with the
//! defect δ = m′ − f(m). The defect is nearly zero on the grid, so it is sampled inside the steps.

use alloc::{vec, vec::Vec};

use super::picard::{Picard, Staged, add_product};
use super::radau::{NODES, Radau, STAGES};
use crate::gaussian::Shape;
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;
use crate::linalg::{Level, Scalar, dispatch};
use crate::prior::Process;

/// One step of a mean: the states at its ends, both in its own coordinates.
pub struct Piece<'a> {
    pub from: f64,
    pub h: f64,
    /// The time at which the field is taken at the end.
    pub inside: f64,
    pub left: &'a [f64],
    pub right: &'a [f64],
    /// Each component's size.
    pub scale: &'a [f64],
}

/// Carries the error estimate along a mean, step by step.
#[derive(Clone, Debug)]
pub struct ErrorEstimate {
    shape: Shape,
    level: Level,
    linearise: Linearise<f64>,
    process: Process,
    /// For each of the prior's rows that is needed, its bridge to each stage: the weights of the
    /// left and the right state in turn, and then the offset.
    bridge: Vec<Staged>,
    picard: Picard,
    radau: Radau,
    /// The estimate at the end of the last step.
    pub error: Vec<f64>,
    /// The defect and then the estimate at each stage of that step, one stage after another.
    stages: Vec<f64>,
    /// The curve's state and its slope, in the step's coordinates.
    curve: Vec<Staged>,
    y: Vec<f64>,
    units: Vec<f64>,
    weights: Vec<f64>,
}

impl ErrorEstimate {
    pub fn new(problem: &Problem, shape: Shape, level: Level, process: Process, linearise: Linearise<f64>) -> Self {
        let (states, nonzeros) = (shape.states(), problem.structure.nonzeros);
        let mut radau = Radau::new(nonzeros, states, shape.correlates());
        radau.mass = problem.extras.mass.clone();
        Self {
            shape,
            level,
            linearise,
            process,
            bridge: Vec::new(),
            picard: Picard::new(nonzeros, states),
            radau,
            error: vec![0.0; states],
            stages: vec![0.0; STAGES * states],
            curve: vec![[0.0; STAGES]; states + shape.components],
            y: vec![0.0; states],
            units: vec![0.0; states],
            weights: vec![0.0; states],
        }
    }

    /// Moves the estimate over a piece, and writes its root mean square there into `size`.
    pub fn advance(&mut self, problem: &Problem, piece: &Piece, size: &mut [f64]) {
        if self.bridge.is_empty() || !self.process.is_iwp() {
            self.tabulate_bridge(piece.h);
        }
        dispatch!(self.level, f64, |_v| {
            self.interpolate(piece);
            self.sample_defect(problem, piece);
            self.propagate(piece, size);
        });
    }

    fn tabulate_bridge(&mut self, h: f64) {
        let rows = self.shape.order + 1;
        if self.process.is_iwp() {
            let blocks = self.shape.blocks;
            for weights in &super::hermite::WEIGHTS[blocks - 1][..rows] {
                self.bridge.extend(weights[..blocks].as_flattened().iter().chain([&[0.0; STAGES]]));
            }
            return;
        }
        let bridges = NODES.map(|tau| self.process.bridge(h, tau, 1.0));
        let size = bridges[0].offset.len();
        self.bridge.clear();
        for row in 0..size / self.shape.blocks * rows {
            for j in 0..size {
                self.bridge.push(bridges.each_ref().map(|bridge| bridge.left[(row, j)]));
                self.bridge.push(bridges.each_ref().map(|bridge| bridge.right[(row, j)]));
            }
            self.bridge.push(bridges.each_ref().map(|bridge| bridge.offset[row]));
        }
    }

    /// The mean at the stages. A prior for one component applies to each of them.
    #[inline(always)]
    fn interpolate(&mut self, piece: &Piece) {
        let size = self.process.size();
        let copies = piece.left.len() / size;
        for (weights, curve) in self.bridge.chunks_exact(2 * size + 1).zip(self.curve.chunks_exact_mut(copies)) {
            for (i, curve) in curve.iter_mut().enumerate() {
                let (mut left, mut right) = (weights[2 * size], [0.0; STAGES]);
                // The small terms come first.
                for (j, pair) in weights.chunks_exact(2).enumerate().rev() {
                    add_product(&mut left, pair[0], [piece.left[j * copies + i]; STAGES]);
                    add_product(&mut right, pair[1], [piece.right[j * copies + i]; STAGES]);
                }
                *curve = core::array::from_fn(|s| left[s] + right[s]);
            }
        }
    }

    /// δ and J at the stages.
    #[inline(always)]
    fn sample_defect(&mut self, problem: &Problem, piece: &Piece) {
        let (d, rate) = (self.shape.components, 1.0 / piece.h);
        for (s, defect) in self.stages.chunks_exact_mut(self.y.len()).enumerate() {
            let t = if s + 1 < STAGES { piece.from + NODES[s] * piece.h } else { piece.inside };
            for (i, (y, curve)) in self.y.iter_mut().zip(&self.curve).enumerate() {
                *y = if i < d { curve[s] } else { curve[s] * rate };
            }
            (self.linearise)(problem.parameters, t, &self.y, defect, self.radau.jacobian_mut(s));
            let slopes = &self.curve[d..];
            for (i, defect) in defect.iter_mut().enumerate() {
                let weighted = |mass: &[f64]| mass[i * d..].iter().zip(slopes).map(|(m, slope)| m * slope[s]).sum();
                let slope = problem.extras.mass().map_or(slopes[i][s], weighted);
                let found = slope * if i < d { rate } else { 2.0 * rate * rate } - *defect;
                // Between the steps the mean may leave the field's domain by its own error.
                *defect = if found.is_finite() { found } else { 0.0 };
            }
        }
    }

    /// Solves e′ = J·e + δ over the step.
    #[inline(always)]
    fn propagate(&mut self, piece: &Piece, size: &mut [f64]) {
        let (d, states) = (self.shape.components, self.shape.states());
        for (i, (unit, weight)) in self.units.iter_mut().zip(&mut self.weights).enumerate() {
            *unit = if i < d { piece.scale[i] } else { piece.scale[i - d] / piece.h.abs() };
            *weight = 1.0 / *unit;
        }
        let Self { picard, radau, error, stages, .. } = self;
        if radau.mass.is_some() || !picard.solve(piece.h, &radau.jacobians, &self.weights, error, stages) {
            radau.factorise(piece.h, &self.units);
            radau.solve(error, stages);
        }
        for (i, ((size, error), (unit, weight))) in
            size.iter_mut().zip(error).zip(self.units.iter().zip(&self.weights)).enumerate()
        {
            let square: f64 = (0..STAGES).map(|s| stages[s * states + i] * weight).map(|e| e * e).sum();
            (*size, *error) = (unit * Scalar::sqrt(square / STAGES as f64), stages[(STAGES - 1) * states + i]);
        }
    }
}

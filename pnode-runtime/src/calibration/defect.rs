//! An estimate of the real error, from how far the mean is from solving the equation.
//!
//! The error e = m − y of any continuous curve m obeys e′ = J(m)·e + δ to first order, with the
//! defect δ = m′ − f(m). The defect is nearly zero on the grid, so it is sampled inside the steps.

use alloc::{vec, vec::Vec};

use super::radau::{NODES, Radau, STAGES, weigh};
use crate::gaussian::Shape;
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;
use crate::prior::{Bridge, Process};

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
    linearise: Linearise<f64>,
    process: Process,
    /// The prior's bridge to each stage inside a step.
    bridges: Vec<Bridge>,
    radau: Radau,
    /// The estimate at the end of the last step.
    pub error: Vec<f64>,
    /// The estimate at each stage of that step, one stage after another.
    stages: Vec<f64>,
    /// The curve's state and its slope, in the step's coordinates.
    curve: Vec<f64>,
    y: Vec<f64>,
    units: Vec<f64>,
}

impl ErrorEstimate {
    pub fn new(problem: &Problem, shape: Shape, process: Process, linearise: Linearise<f64>) -> Self {
        let states = shape.states();
        let mut radau = Radau::new(problem.structure.nonzeros, states, shape.correlates());
        radau.mass = problem.extras.mass.clone();
        Self {
            shape,
            linearise,
            process,
            bridges: Vec::new(),
            radau,
            error: vec![0.0; states],
            stages: vec![0.0; STAGES * states],
            curve: vec![0.0; states + shape.components],
            y: vec![0.0; states],
            units: vec![0.0; states],
        }
    }

    /// Moves the estimate over a piece, and writes its root mean square there into `size`.
    pub fn advance(&mut self, problem: &Problem, piece: &Piece, size: &mut [f64]) {
        let (d, states, h) = (self.shape.components, self.shape.states(), piece.h);
        if self.bridges.is_empty() || !self.process.is_iwp() {
            self.bridges = NODES[..STAGES - 1].iter().map(|&tau| self.process.bridge(h, tau, 1.0)).collect();
        }
        let rate = 1.0 / h;
        for (s, defect) in self.stages.chunks_exact_mut(states).enumerate() {
            let t = match self.bridges.get(s) {
                Some(bridge) => {
                    bridge.mean(piece.left, piece.right, &mut self.curve);
                    piece.from + NODES[s] * h
                }
                None => {
                    self.curve.copy_from_slice(&piece.right[..states + d]);
                    piece.inside
                }
            };
            for (i, y) in self.y.iter_mut().enumerate() {
                *y = if i < d { self.curve[i] } else { self.curve[i] * rate };
            }
            (self.linearise)(problem.parameters, t, &self.y, defect, self.radau.jacobian_mut(s));
            for (i, (defect, slope)) in defect.iter_mut().zip(&self.curve[d..]).enumerate() {
                let slope = problem.extras.mass().map_or(*slope, |mass| weigh(mass, i, &self.curve[d..]));
                let found = slope * if i < d { rate } else { 2.0 * rate * rate } - *defect;
                // Between the steps the mean may leave the field's domain by its own error.
                *defect = if found.is_finite() { found } else { 0.0 };
            }
        }
        for (i, unit) in self.units.iter_mut().enumerate() {
            *unit = if i < d { piece.scale[i] } else { piece.scale[i - d] * rate.abs() };
        }
        self.radau.factorise(h, &self.units);
        self.radau.solve(&self.error, &mut self.stages);
        self.error.copy_from_slice(&self.stages[(STAGES - 1) * states..]);
        for (i, (size, unit)) in size.iter_mut().zip(&self.units).enumerate() {
            let inverse = 1.0 / unit;
            let square: f64 = (0..STAGES).map(|s| self.stages[s * states + i] * inverse).map(|e| e * e).sum();
            *size = unit * crate::linalg::Scalar::sqrt(square / STAGES as f64);
        }
    }
}

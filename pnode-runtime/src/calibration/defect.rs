//! An estimate of the real error, from how far the mean is from solving the equation.
//!
//! The error e = m − y of any continuous curve m obeys e′ = J(m)·e + δ to first order, with the
//! defect δ = m′ − f(m). The defect is nearly zero on the grid, so it is sampled inside the steps.

use alloc::{vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::picard::{Picard, Staged, add_product};
use super::radau::{NODES, Radau, SLOPES, STAGES};
use crate::gaussian::filter::Linearise;
use crate::gaussian::{Method, Run, Shape};
use crate::ivp::Problem;
use crate::linalg::{Level, dispatch};
use crate::prior::Process;

/// The most linearisations of a stiff step.
const PASSES: usize = 3;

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
    /// The estimate about which the equation is linearised again.
    guess: Vec<f64>,
    pub evaluations: usize,
    /// The curve's state and its slope, in the step's coordinates.
    curve: Vec<Staged>,
    /// Whether the means are a smoother's.
    smooth: bool,
    /// The slope of each row of the state by the share of the step.
    slopes: Vec<Staged>,
    y: Vec<f64>,
    units: Vec<f64>,
    weights: Vec<f64>,
}

impl ErrorEstimate {
    /// An estimate of zero, for the means of a run whose path is or is not `stored`.
    pub fn new(run: &Run<f64>, linearise: Linearise<f64>, stored: bool) -> Self {
        let (problem, method, Method { shape, level, .. }) = (run.problem, run.method, *run.method);
        let process = run.cursor.prior.process(shape.blocks);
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
            guess: vec![0.0; STAGES * states],
            evaluations: 0,
            curve: vec![[0.0; STAGES]; states + shape.components],
            smooth: method.settings.smooth && stored,
            slopes: vec![[0.0; STAGES]; states],
            y: vec![0.0; states],
            units: vec![0.0; states],
            weights: vec![0.0; states],
        }
    }

    /// Moves the estimate over a piece, and writes its mean size there into `size`.
    pub fn advance(&mut self, problem: &Problem, piece: &Piece, size: &mut [f64]) {
        if self.bridge.is_empty() || !self.process.is_iwp() {
            self.tabulate_bridge(piece.h);
        }
        let (d, states) = (self.shape.components, self.shape.states());
        for (i, (unit, weight)) in self.units.iter_mut().zip(&mut self.weights).enumerate() {
            *unit = if i < d { piece.scale[i] } else { piece.scale[i - d] / piece.h.abs() };
            *weight = 1.0 / *unit;
        }
        dispatch!(self.level, f64, |_v| {
            self.interpolate(piece);
            for pass in 0..PASSES {
                self.sample_defect(problem, piece, pass > 0);
                if !self.solve_stages(piece.h) || !self.is_nonlinear(problem, pass > 0) {
                    break;
                }
                self.guess.copy_from_slice(&self.stages);
            }
        });
        for (i, size) in size.iter_mut().enumerate() {
            *size = (0..STAGES).map(|s| self.stages[s * states + i].abs()).sum::<f64>() / STAGES as f64;
        }
        self.error.copy_from_slice(&self.stages[(STAGES - 1) * states..]);
    }

    /// Takes the estimate through some resets' saltation matrices, and writes its `size`.
    pub fn reset(&mut self, resets: &[(usize, DMatrix<f64>)], size: &mut [f64]) {
        for (_, saltation) in resets {
            self.error = (saltation * DVector::from_column_slice(&self.error)).data.into();
        }
        size.iter_mut().zip(&self.error).for_each(|(size, error)| *size = error.abs());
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

    /// The mean and its slope at the stages. A prior for one component applies to each of them.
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
        let d = self.shape.components;
        for (i, slope) in self.slopes.iter_mut().enumerate() {
            *slope = match self.smooth {
                true => self.curve[d + i].map(|slope| if i < d { slope } else { 2.0 * slope }),
                // A filter's curve wiggles too much for the stages to integrate its slope. The
                // polynomial through the stages is as good a curve, and they integrate it exactly.
                false => SLOPES.map(|row| row.iter().zip(self.curve[i]).map(|(d, y)| d * (y - piece.left[i])).sum()),
            };
        }
    }

    /// δ and J at the stages. `again`, they are taken at m − guess: δ = m′ − f(m − guess) − J·guess.
    #[inline(always)]
    fn sample_defect(&mut self, problem: &Problem, piece: &Piece, again: bool) {
        self.evaluations += STAGES;
        let (d, rate) = (self.shape.components, 1.0 / piece.h);
        for (s, defect) in self.stages.chunks_exact_mut(self.y.len()).enumerate() {
            let t = if s + 1 < STAGES { piece.from + NODES[s] * piece.h } else { piece.inside };
            for (i, (y, curve)) in self.y.iter_mut().zip(&self.curve).enumerate() {
                *y = if i < d { curve[s] } else { curve[s] * rate };
            }
            let (guess, jacobian) = (&self.guess[s * self.y.len()..], self.radau.jacobian_mut(s));
            if again {
                self.y.iter_mut().zip(guess).for_each(|(y, guess)| *y -= guess);
            }
            (self.linearise)(problem.parameters, t, &self.y, defect, jacobian);
            if again {
                for (&(i, j), slope) in problem.structure.nonzeros.iter().zip(&*jacobian) {
                    defect[usize::from(i)] += slope * guess[usize::from(j)];
                }
            }
            let slopes = &self.slopes;
            for (i, defect) in defect.iter_mut().enumerate() {
                let weighted = |mass: &[f64]| mass[i * d..].iter().zip(slopes).map(|(m, slope)| m * slope[s]).sum();
                let slope = problem.extras.mass().map_or(slopes[i][s], weighted);
                let found = slope * if i < d { rate } else { rate * rate } - *defect;
                // Between the steps the mean may leave the field's domain by its own error.
                *defect = if found.is_finite() { found } else { 0.0 };
            }
        }
    }

    /// Solves e′ = J·e + δ over the step, and returns whether that was stiff.
    #[inline(always)]
    fn solve_stages(&mut self, h: f64) -> bool {
        let Self { picard, radau, error, stages, .. } = self;
        let stiff = radau.mass.is_some() || !picard.solve(h, &radau.jacobians, &self.weights, error, stages);
        if stiff {
            radau.factorise(h, &self.units);
            radau.solve(error, stages);
        }
        stiff
    }

    /// Whether an estimate within the tolerances has still moved some state by much of its size, as
    /// it can far below atol. The Jacobian was then taken in the wrong place.
    fn is_nonlinear(&self, problem: &Problem, again: bool) -> bool {
        let entries = || (0..STAGES).flat_map(|s| (0..self.y.len()).map(move |i| (s, i, s * self.y.len() + i)));
        let moved = |(s, i, k): (usize, usize, usize)| {
            let change = self.stages[k] - if again { self.guess[k] } else { 0.0 };
            change * change > self.curve[i][s] * self.curve[i][s] * problem.rtol * 1e-2
        };
        self.shape.order == 1
            && entries().any(moved)
            && entries().all(|(_, i, k)| self.stages[k].abs() < 10.0 * self.units[i])
    }
}

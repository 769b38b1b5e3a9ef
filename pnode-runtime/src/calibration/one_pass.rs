//! The defect's error bars without a stored path: the estimate follows the filter's own means.

use alloc::{vec, vec::Vec};

use super::defect::{ErrorEstimate, Piece};
use super::ranges::Ranges;
use crate::gaussian::filter::Linearise;
use crate::gaussian::{Filter, Observer, Run};

/// The share of a bar that a step inherits from the one before, in place of a window.
const MEMORY: f64 = 0.6;

/// A mean, at a time and in the coordinates of a step size.
#[derive(Clone, Debug)]
struct State {
    t: f64,
    h: f64,
    mean: Vec<f64>,
}

/// Each state's std at the end of a run's last step.
#[derive(Clone, Debug)]
pub struct OnePass {
    estimate: ErrorEstimate,
    ranges: Ranges,
    /// The last two states that the filter passed through.
    before: State,
    after: State,
    resets: usize,
    sizes: Vec<f64>,
    pub stds: Vec<f64>,
}

impl OnePass {
    pub fn new(run: &Run<f64>, linearise: Linearise<f64>) -> Self {
        let (shape, zeros) = (run.method.shape, vec![0.0; run.method.shape.states()]);
        let state = State { t: 0.0, h: 1.0, mean: vec![0.0; shape.blocks * shape.components] };
        Self {
            estimate: ErrorEstimate::new(run, linearise, false),
            ranges: Ranges::new(shape),
            before: state.clone(),
            after: state,
            resets: 0,
            sizes: zeros.clone(),
            stds: zeros,
        }
    }

    /// Carries the estimate over the step that the run has just taken.
    pub fn follow(&mut self, run: &mut Run<f64>) {
        let (problem, state, d) = (run.problem, run.cursor.scalars, run.method.shape.components);
        let resets = &run.cursor.events.resets[self.resets..];
        self.estimate.reset(resets, &mut self.sizes);
        self.resets += resets.len();
        let (State { t: from, h: last_h, mean: left }, State { t, h, mean: right }) = (&mut self.before, &self.after);
        if state.updated && from != t {
            let mut power = 1.0;
            for block in left.chunks_exact_mut(d) {
                block.iter_mut().for_each(|x| *x *= power);
                power *= h / *last_h;
            }
            let mut filter = run.filter();
            let piece = Piece { from: *from, h: *h, inside: state.next_t, left, right, scale: filter.work().scale };
            self.estimate.advance(problem, &piece, &mut self.sizes);
            *from = *t;
        }
        self.ranges.update(problem);
        self.ranges.saturate(&mut self.sizes, &mut self.estimate.error);
        self.stds.iter_mut().zip(&self.sizes).for_each(|(std, &size)| *std = size.max(size + MEMORY * (*std - size)));
    }
}

impl Observer<f64> for OnePass {
    fn observe(&mut self, filter: &mut Filter<f64>, t: f64, _: usize) {
        core::mem::swap(&mut self.before, &mut self.after);
        (self.after.t, self.after.h) = (t, filter.state.h);
        self.after.mean.copy_from_slice(filter.work().mean);
        self.ranges.include(&self.after.mean, self.after.h);
    }
}

//! The derivatives of a solution by its inputs, at any time.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::curve::Point;
use super::inputs::Code;
use super::variational::Variational;
use crate::Error;
use crate::calibration::radau::{NODES, STAGES};
use crate::ivp::Problem;
use crate::posterior::Posterior;
use crate::stepping::Grid;

/// The polynomial through S at the start of a step and at its stages.
#[derive(Clone, Debug)]
pub struct Piece {
    pub from: f64,
    pub h: f64,
    pub start: DMatrix<f64>,
    /// One stage below another.
    pub stages: DMatrix<f64>,
}

impl Piece {
    pub fn end(&self) -> DMatrix<f64> {
        self.stages.rows((STAGES - 1) * self.start.nrows(), self.start.nrows()).into()
    }

    /// S a fraction `tau` through the step.
    pub fn at(&self, tau: f64) -> DMatrix<f64> {
        let weights = NODES.map(|own| {
            NODES
                .iter()
                .filter(|&&node| node != own)
                .fold(tau / own, |weight, node| weight * (tau - node) / (own - node))
        });
        self.start.map_with_location(|i, c, start| {
            let rise = |s: usize| weights[s] * (self.stages[(s * self.start.nrows() + i, c)] - start);
            start + (0..STAGES).map(rise).sum::<f64>()
        })
    }
}

/// S(t), whose columns are the solution's derivatives along some directions of the inputs.
#[derive(Clone, Debug)]
pub struct Sensitivities {
    /// 1 forward in time, −1 backward.
    sign: f64,
    pub pieces: Vec<Piece>,
    /// The end of the span, and S there.
    last: (f64, DMatrix<f64>),
}

impl Sensitivities {
    pub fn new(sign: f64) -> Self {
        Self { sign, pieces: Vec::new(), last: (0.0, DMatrix::zeros(0, 0)) }
    }

    /// Follows a solution through its steps, switches and resets. `directions` has a row for each input.
    pub fn along(
        problem: &Problem,
        code: &Code,
        posterior: &Posterior,
        directions: &DMatrix<f64>,
    ) -> Result<Self, Error> {
        let (knots, mut resets) = (&posterior.path.knots, posterior.resets.iter().peekable());
        let mut equation = Variational::new(problem, code, directions, &posterior.path);
        equation.make_consistent(Point { t: knots[0].t, y: problem.y0.to_vec() })?;
        // The last point known to lie before any switch to come, and whether the filter restarted there.
        let (mut last, mut restarted) = (None, true);
        for (knot, pair) in (1..).zip(knots.windows(2)) {
            equation.curve.enter(knot);
            if pair[0].t == pair[1].t {
                while let Some((_, saltation)) = resets.next_if(|(steps, _)| *steps == pair[1].steps) {
                    (equation.current, last) = (saltation * &equation.current, None);
                }
                restarted = true;
                continue;
            }
            if core::mem::take(&mut restarted) {
                let start = Point { t: Grid::beside(pair[0].t, pair[1].t), ..equation.curve.point(0.0) };
                last.get_or_insert_with(|| start.clone());
                equation.make_consistent(start)?;
            }
            last = last.map(|last| equation.over_step(last)).transpose()?;
        }
        if restarted && knots.len() > 1 {
            let end = equation.curve.point(1.0);
            equation.make_consistent(end)?;
        }
        Ok(Self { last: (posterior.span().1, equation.current), ..equation.done })
    }

    /// S at a time in the span, after any reset there.
    pub fn at(&self, t: f64) -> DMatrix<f64> {
        if t * self.sign >= self.last.0 * self.sign {
            return self.last.1.clone();
        }
        self.within(self.pieces.partition_point(|piece| piece.from * self.sign <= t * self.sign).max(1), t)
    }

    /// S at a time in the span, before any reset there.
    pub fn before(&self, t: f64) -> DMatrix<f64> {
        self.within(self.pieces.partition_point(|piece| piece.from * self.sign < t * self.sign).max(1), t)
    }

    /// S on the last of the first `count` pieces.
    fn within(&self, count: usize, t: f64) -> DMatrix<f64> {
        let on =
            |piece: &Piece| piece.at(if piece.h == 0.0 { 1.0 } else { ((t - piece.from) / piece.h).clamp(0.0, 1.0) });
        self.pieces.get(count - 1).map_or_else(|| self.last.1.clone(), on)
    }
}

//! The variational equation S′ = J·S + ∂f/∂p along a solution's mean, by Radau IIA.
//!
//! It has steps of its own: a solution at rest takes giant ones, however fast a deviation moves.

use alloc::{vec, vec::Vec};

use nalgebra::DMatrix;

use super::curve::{Curve, Point};
use super::inputs::{Code, no_derivative, seed};
use super::sensitivities::{Piece, Sensitivities};
use crate::Error;
use crate::calibration::radau::{NODES, Radau, STAGES};
use crate::error::require;
use crate::extras::field_and_jacobian;
use crate::gaussian::Path;
use crate::ivp::Problem;
use crate::linalg::dual::{DIRECTIONS, Dual};
use crate::stepping::round_off;

/// An entry below this share of its usual size is held to an absolute tolerance.
const NEGLIGIBLE: f64 = 1e-4;

/// The equation being solved. S has a column for each of the `directions` that the inputs move in.
pub struct Variational<'a> {
    pub problem: &'a Problem<'a>,
    pub code: &'a Code,
    pub directions: &'a DMatrix<f64>,
    pub curve: Curve<'a>,
    /// S at the time reached.
    pub current: DMatrix<f64>,
    pub done: Sensitivities,
    pub tolerance: f64,
    /// The largest size that each entry has had.
    peaks: DMatrix<f64>,
    /// Each direction's size beside the inputs' own, at most 1.
    shares: Vec<f64>,
    /// The parameters as duals, for each set of columns that moves any, with the first of them.
    seeds: Vec<(usize, Vec<Dual>)>,
    radau: Radau,
    point: Point,
    /// Room for a state and the field there.
    duals: Vec<Dual>,
}

impl<'a> Variational<'a> {
    pub fn new(problem: &'a Problem, code: &'a Code, directions: &'a DMatrix<f64>, path: &'a Path) -> Self {
        let (count, states) = (problem.parameters.len(), problem.y0.len());
        let mut radau = Radau::new(problem.structure.nonzeros, states, path.shape.correlates() || states <= 16);
        radau.mass = problem.extras.mass.clone();
        let sizes = input_sizes(problem);
        let share =
            |c: usize| directions.column(c).iter().zip(&sizes).fold(0.0, |a, (x, size)| (x / size).abs().max(a));
        let seeds = (0..directions.ncols()).step_by(DIRECTIONS).map(|c| (c, seed(problem.parameters, directions, c)));
        let current = directions.rows(count, states).into_owned();
        Self {
            problem,
            code,
            directions,
            curve: Curve::new(path),
            peaks: current.abs(),
            current,
            done: Sensitivities::new(problem.grid.direction()),
            tolerance: problem.rtol.clamp(1e-10, 1e-6),
            shares: (0..directions.ncols()).map(|c| share(c).min(1.0)).collect(),
            seeds: seeds.filter(|(_, p)| p.iter().any(|p| p.slopes != [0.0; DIRECTIONS])).collect(),
            radau,
            point: Point { t: 0.0, y: vec![0.0; states] },
            duals: vec![Dual::from(0.0); 2 * states],
        }
    }

    /// Carries S between two fractions of the curve's step.
    pub fn integrate(&mut self, from: f64, to: f64) -> Result<(), Error> {
        let whole = self.collocate(from, to, self.current.clone())?;
        self.refine(from, to, Some(whole))
    }

    /// Takes two halves if they agree with the `whole`, and otherwise refines each.
    fn refine(&mut self, from: f64, to: f64, whole: Option<Piece>) -> Result<(), Error> {
        let whole = whole.map_or_else(|| self.collocate(from, to, self.current.clone()), Ok)?;
        let (middle, t, limit) = (from + (to - from) / 2.0, whole.from, self.problem.grid.max_steps);
        let first = self.collocate(from, middle, self.current.clone())?;
        let second = self.collocate(middle, to, first.end())?;
        require!(
            self.done.pieces.len() / 2 < limit,
            StepLimit,
            "the sensitivities reached the step limit of {limit} at t = {t:?}; raise max_steps"
        );
        let divisible = first.h.abs() > 16.0 * round_off(t) && to - from > (1e-14 * to).max(1e-30);
        if divisible && !self.agree(&whole, &first, &second) {
            self.refine(from, middle, Some(first))?;
            return self.refine(middle, to, None);
        }
        self.current = second.end();
        require!(
            self.current.iter().all(|x| x.is_finite()),
            Breakdown,
            "the solution's sensitivity to its inputs overflows near t = {t:?}; end the span before that"
        );
        self.peaks.zip_apply(&self.current, |peak, x| *peak = peak.max(x.abs()));
        self.done.pieces.extend([first, second]);
        Ok(())
    }

    /// Whether the halves are accurate, inside and at the end. Their error is at most a sixteenth
    /// of the whole's.
    fn agree(&self, whole: &Piece, first: &Piece, second: &Piece) -> bool {
        let (inside, middle, rough, end) = (whole.at(0.5), first.end(), whole.end(), second.end());
        let sizes = state_sizes(self.problem, &self.point.y);
        (0..end.len()).all(|k| {
            let usual = self.peaks[k].max(sizes[k % sizes.len()] * self.shares[k / sizes.len()]);
            let size = self.current[k].abs().max(middle[k].abs()).max(end[k].abs()).max(NEGLIGIBLE * usual);
            let miss = (inside[k] - middle[k]).abs().max((rough[k] - end[k]).abs());
            miss <= 16.0 * self.tolerance * size || self.current[k].abs() > 1e300
        })
    }

    /// One step of Radau IIA.
    fn collocate(&mut self, from: f64, to: f64, start: DMatrix<f64>) -> Result<Piece, Error> {
        let (states, h) = (start.nrows(), (to - from) * self.curve.h());
        let mut stages = DMatrix::zeros(STAGES * states, start.ncols());
        let mut field = vec![0.0; states];
        for (s, &node) in NODES.iter().enumerate() {
            self.curve.read(if node == 1.0 { to } else { from + node * (to - from) }, &mut self.point);
            let Point { t, y } = &self.point;
            (self.code.linearise)(self.problem.parameters, *t, y, &mut field, self.radau.jacobian_mut(s));
            self.force(&mut stages, s * states)?;
        }
        self.radau.factorise(h, &state_sizes(self.problem, &self.point.y));
        let columns = stages.as_mut_slice().chunks_exact_mut(STAGES * states);
        columns.zip(start.as_slice().chunks_exact(states)).for_each(|(stages, start)| self.radau.solve(start, stages));
        Ok(Piece { from: self.curve.time(from), h, start, stages })
    }

    /// Writes ∂f/∂p at `self.point`, along each direction, from a `row` on.
    fn force(&mut self, forcing: &mut DMatrix<f64>, row: usize) -> Result<(), Error> {
        let (t, (y, f)) = (self.point.t, self.duals.split_at_mut(self.point.y.len()));
        y.iter_mut().zip(&self.point.y).for_each(|(dual, &y)| *dual = y.into());
        for (first, parameters) in &self.seeds {
            (self.code.evaluate)(parameters, t.into(), y, f);
            // Between the steps the mean may leave the field's domain by its own error.
            for (i, f) in f.iter().enumerate().filter(|(_, f)| f.value.is_finite()) {
                for (c, &slope) in (*first..forcing.ncols()).zip(&f.slopes) {
                    if !slope.is_finite() {
                        return Err(self.culprit(c));
                    }
                    forcing[(row + i, c)] = slope;
                }
            }
        }
        Ok(())
    }

    /// Names the parameter that spoils a column.
    #[cold]
    fn culprit(&self, column: usize) -> Error {
        let (parameters, Point { t, y }) = (self.problem.parameters, &self.point);
        let spoils = |&j: &usize| {
            let alone = DMatrix::from_fn(parameters.len(), 1, |i, _| f64::from(i == j));
            let y: Vec<Dual> = y.iter().map(|&y| y.into()).collect();
            let mut f = y.clone();
            (self.code.evaluate)(&seed(parameters, &alone, 0), (*t).into(), &y, &mut f);
            self.directions[(j, column)] != 0.0 && f.iter().any(|f| !f.slopes[0].is_finite())
        };
        no_derivative(self.problem, (0..parameters.len()).find(spoils).unwrap_or(0), *t)
    }

    /// Makes the deviations of algebraic variables follow the others, at the start or after a jump.
    pub fn make_consistent(&mut self, point: Point) -> Result<(), Error> {
        let Some(algebra) = &self.problem.extras.algebra else { return Ok(()) };
        let (_, jacobian) = field_and_jacobian(self.problem, self.code.linearise, point.t, &point.y);
        let mut forcing = self.current.scale(0.0);
        self.point = point;
        self.force(&mut forcing, 0)?;
        if let Some(change) = algebra.correction(&jacobian, &(&jacobian * &self.current + forcing)) {
            self.current += change;
        }
        Ok(())
    }
}

/// The size of each component of a state, as the tolerances see it. None is zero.
pub fn state_sizes(problem: &Problem, y: &[f64]) -> Vec<f64> {
    let rtol = if problem.rtol > 0.0 { problem.rtol } else { 1e-6 };
    let mut sizes: Vec<f64> = y.iter().zip(problem.atol).map(|(y, atol)| y.abs() + atol / rtol).collect();
    let largest = sizes.iter().copied().fold(0.0, f64::max);
    sizes
        .iter_mut()
        .filter(|size| **size < 1e-200)
        .for_each(|size| *size = if largest < 1e-200 { 1.0 } else { largest });
    sizes
}

/// The size of each input. A parameter at zero has none of its own, and counts as 1.
pub fn input_sizes(problem: &Problem) -> Vec<f64> {
    let parameters = problem.parameters.iter().map(|&p| if p.abs() < 1e-200 { 1.0 } else { p.abs() });
    parameters.chain(state_sizes(problem, problem.y0)).collect()
}

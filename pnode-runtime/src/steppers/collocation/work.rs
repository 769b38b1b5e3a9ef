//! What a collocation solver keeps, and where its arrays lie.

use super::Collocator;
use super::step::Kernels;
use super::strand::Strand;
use crate::error::Error;
use crate::integrate::{Controller, Cursor};
use crate::linalg::{LANES, Lanes, Memory};
use crate::model::Model;
use crate::problem::Grid;

/// The degree of the twin's polynomial, with which the error estimate grows.
const ORDER: usize = 8;

/// The arrays of [`Work`] with a number for each state, and those with a [`Lanes`].
const NUMBERS: usize = 10;
const VECTORS: usize = 7;

/// The arrays of a step.
pub struct Work<'a> {
    /// The mean, and the estimate of its error.
    pub y: &'a mut [f64],
    pub error: &'a mut [f64],
    /// Where the twin starts the step being tried.
    pub twin: &'a mut [f64],
    /// The inverse of each component's tolerance.
    pub weights: &'a mut [f64],
    /// The least and the greatest value of each component so far.
    pub low: &'a mut [f64],
    pub high: &'a mut [f64],
    /// Room for a state and the field there.
    pub point: &'a mut [f64],
    pub field: &'a mut [f64],
    pub jacobian: &'a mut [f64],
    /// The rises of the mean and of the twin in the step being tried, and the mean's at the twin's nodes.
    pub rises: &'a mut [Lanes],
    pub twin_rises: &'a mut [Lanes],
    pub lifted: &'a mut [Lanes],
    /// The Taylor coefficients at the end of the last step.
    pub taylor: &'a mut [Lanes],
    pub sweep: Sweep<'a>,
}

/// The arrays of one sweep of the iteration.
pub struct Sweep<'a> {
    pub stages: &'a mut [Lanes],
    pub slopes: &'a mut [Lanes],
    pub solved: &'a mut [Lanes],
    /// For a component whose slope follows one later component alone, as a position's does its speed:
    /// that one's index, and the Jacobian's entry. Otherwise zeros.
    pub leaders: &'a mut [[f64; 2]],
}

impl<'a> Work<'a> {
    #[inline(always)]
    pub fn new(states: usize, mut numbers: &'a mut [f64], mut vectors: &'a mut [Lanes]) -> Self {
        #[inline(always)]
        fn take<'a, T>(memory: &mut &'a mut [T], len: usize) -> &'a mut [T] {
            let (taken, rest) = core::mem::take(memory).split_at_mut(len);
            *memory = rest;
            taken
        }
        let (n, v, d) = (&mut numbers, &mut vectors, states);
        Self {
            y: take(n, d),
            error: take(n, d),
            twin: take(n, d),
            weights: take(n, d),
            low: take(n, d),
            high: take(n, d),
            point: take(n, d),
            field: take(n, d),
            rises: take(v, d),
            twin_rises: take(v, d),
            lifted: take(v, d),
            taylor: take(v, d),
            sweep: Sweep {
                stages: take(v, d),
                slopes: take(v, d),
                solved: take(v, d),
                leaders: take(n, 2 * d).as_chunks_mut().0,
            },
            jacobian: numbers,
        }
    }
}

/// The single numbers of a collocation solver.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    /// The factor on the problem's tolerances is the lesser of the caller's, and its own for loose ones.
    pub leniency: f64,
    pub caution: f64,
    /// The step size in whose units the Taylor coefficients are.
    pub h: f64,
    /// The end and the size of the piece that the strands hold.
    pub span: (f64, f64),
    /// The time at which to take the field at the next step's start.
    pub outset: f64,
    /// Whether no step has been taken since a restart, and whether there has been a start at all.
    pub fresh: bool,
    pub started: bool,
    /// The size of the step being tried, once its polynomial is known to be accurate.
    pub solved: Option<f64>,
    /// The error estimate over the twin's distance from the mean. It is above 1 where the twin has
    /// been drawn in, so that it stays where the equation is linear.
    pub magnification: f64,
    /// Whether the rises hold a better guess than the last step's polynomial.
    pub rescued: bool,
    /// Whether the field has been seen to leave its domain.
    pub leaves_domain: bool,
    pub stiffness: super::newton::Stiffness,
    /// The time at which the error estimate first grew too large to trust.
    pub rough_after: Option<f64>,
    pub evaluations: usize,
}

/// A collocation solver for any model.
pub trait Workshop: Send + Sync {
    /// The stepper, and where its run stands.
    fn open(&mut self) -> (Collocator<'_>, &mut Cursor);

    fn cursor(&self) -> &Cursor;

    /// Puts it before the start, with this factor on the tolerances. It makes room for its arrays,
    /// but for the factors, which only a stiff problem needs.
    fn rewind(&mut self, grid: &Grid, leniency: f64) -> Result<(), Error>;
}

/// All that a collocation solver owns. For a small model none of it is on the heap.
pub struct Equipment<M: Model> {
    states: usize,
    kernels: Kernels,
    state: State,
    cursor: Cursor,
    numbers: M::Room<f64, { NUMBERS + LANES }>,
    vectors: M::Room<Lanes, VECTORS>,
    strands: M::Room<Strand, 1>,
    row_starts: M::Room<u32, 2>,
    pattern: M::Room<u32, { 4 + LANES }>,
    factors: M::Room<Lanes, LANES>,
}

impl<M: Model> Equipment<M> {
    /// A solver that is yet to be [rewound](Workshop::rewind).
    #[inline]
    pub fn new<const D: usize>(grid: &Grid) -> Self {
        Self::with_kernels(grid, D, Kernels::best::<M, D>())
    }

    /// The same for another field with the model's sparsity.
    #[cfg(feature = "alloc")]
    pub fn with_field<const D: usize>(grid: &Grid, field: crate::model::code::EvaluateLanes) -> Self {
        Self::with_kernels(grid, D, Kernels::general(field))
    }

    #[inline]
    fn with_kernels(grid: &Grid, states: usize, kernels: Kernels) -> Self {
        Self {
            states,
            kernels,
            state: State::default(),
            cursor: Cursor::new(grid, Controller::predictive(ORDER)),
            numbers: Default::default(),
            vectors: Default::default(),
            strands: Default::default(),
            row_starts: Default::default(),
            pattern: Default::default(),
            factors: Default::default(),
        }
    }
}

impl<M: Model> Workshop for Equipment<M> {
    #[inline]
    fn open(&mut self) -> (Collocator<'_>, &mut Cursor) {
        let collocator = Collocator {
            kernels: self.kernels,
            state: &mut self.state,
            numbers: &mut self.numbers.items()[..NUMBERS * self.states + M::STRUCTURE.nonzeros.len()],
            vectors: self.vectors.items(),
            strands: &mut self.strands.items()[..self.states],
            linear: super::newton::Linear {
                row_starts: self.row_starts.items(),
                pattern: &mut self.pattern,
                factors: &mut self.factors,
                refusal: None,
            },
            #[cfg(feature = "alloc")]
            pieces: None,
            #[cfg(feature = "alloc")]
            rider: None,
        };
        (collocator, &mut self.cursor)
    }

    fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    fn rewind(&mut self, grid: &Grid, leniency: f64) -> Result<(), Error> {
        (self.state, self.cursor) =
            (State { leniency, ..State::default() }, Cursor::new(grid, Controller::predictive(ORDER)));
        self.numbers.reserve(NUMBERS * self.states + M::STRUCTURE.nonzeros.len())?;
        self.vectors.reserve(VECTORS * self.states)?;
        self.strands.reserve(self.states)?;
        self.row_starts.reserve(self.states + 1)
    }
}

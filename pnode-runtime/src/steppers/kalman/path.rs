//! The stored steps of a run: a Markov chain that runs backward in time.
//!
//! Each knot's state is m + U·ξ. Its link gives the ξ of the knot before as
//! `shift` + `mixing`·ξ + noise, where the noise has the covariance I − M·Mᵀ − G·Gᵀ.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::layout::Factor;
use super::table::{Links, Stored, Table};
use super::{Filter, LinkKernel, Method, Observer, Shape};
use crate::error::Error;
use crate::linalg::{Allowance, Level, Number, sum_of_squares, unpadded};
use crate::prior::Process;
use crate::problem::Problem;
use crate::trajectory::{Knot, Knots};

/// What a [`Path`] keeps of each step.
#[derive(Clone, Debug, PartialEq)]
pub enum Keep {
    /// Only the filter's mean.
    Means,
    Chain,
    /// The chain between these times, in order. No others will be asked for.
    ChainBetween(Vec<f64>),
}

/// The step that ends at a knot.
#[derive(Clone, Copy, Debug)]
pub struct Step<T> {
    /// In units of the knot's scale.
    pub sigma: T,
    /// The time at which it measured the field, if it did.
    pub measured_at: Option<f64>,
}

/// A long product of positive numbers, which takes a logarithm only to stay in range.
#[derive(Clone, Copy)]
pub struct Product {
    recent: f64,
    logarithm: f64,
}

impl Product {
    const IN_RANGE: core::ops::Range<f64> = 1e-200..1e200;

    fn multiply(&mut self, factor: f64) {
        if Self::IN_RANGE.contains(&(self.recent * factor)) {
            self.recent *= factor;
        } else {
            *self = Self { recent: 1.0, logarithm: self.logarithm() + libm::log(factor) };
        }
    }

    pub fn logarithm(self) -> f64 {
        self.logarithm + libm::log(self.recent)
    }
}

/// The stored steps.
#[derive(Clone)]
pub struct Path<T> {
    pub shape: Shape,
    pub process: Process,
    pub level: Level,
    /// See [`Method::floats`]. Shifts are then in the user's units.
    pub floats: bool,
    /// Whether the posterior inside a step is also given the step's end.
    pub looks_ahead: bool,
    /// Whether the chain counts what later measurements reveal of the past.
    pub reveals: bool,
    pub knots: Knots,
    pub steps: Vec<Step<T>>,
    pub means: Table<T>,
    pub scales: Table<T>,
    pub links: Links<T>,
    /// I − Cov(ξ) given all measurements, packed like U. Empty until the path is smoothed.
    pub explained: Table<T>,
    /// Π det S^−½ over the measurements, in the user's units.
    pub precision: Product,
    pub link: LinkKernel<T>,
    pub keep: Keep,
    pub(super) allowance: Allowance,
}

impl<T: Number> Path<T> {
    pub fn new(problem: &Problem, method: &Method<T>, process: Process, link: LinkKernel<T>, keep: Keep) -> Self {
        let shape = method.shape;
        let (n, factors) = (shape.size(), shape.factors());
        let gain_columns = if let Keep::ChainBetween(_) = keep { n } else { shape.measurements() };
        Self {
            shape,
            process,
            level: method.level,
            floats: method.floats(),
            looks_ahead: method.settings.smooth,
            reveals: false,
            knots: Knots::default(),
            steps: Vec::new(),
            means: Table::new(shape.blocks, shape.components),
            scales: Table::new(1, shape.components),
            links: Links::new(shape, gain_columns),
            explained: Table::new(factors, n * (n + 1) / 2),
            precision: Product { recent: 1.0, logarithm: 0.0 },
            link,
            keep,
            allowance: Allowance::new(problem.max_memory),
        }
    }

    /// Whether its covariances are the smoother's.
    pub fn is_smoothed(&self) -> bool {
        !self.explained.is_empty()
    }

    /// U at a knot.
    pub fn factor(&self, knot: usize, index: usize) -> DMatrix<T> {
        let (n, packed) = (self.shape.size(), self.links.get(knot, index).factor);
        DMatrix::from_fn(n, n, |i, j| if i <= j { packed[j * (j + 1) / 2 + i] } else { T::zero() })
    }

    /// Cov(ξ) at a knot.
    pub fn spread(&self, knot: usize, index: usize) -> DMatrix<T> {
        let n = self.shape.size();
        if !self.is_smoothed() {
            return DMatrix::identity(n, n);
        }
        let packed = self.explained.get(knot, index);
        DMatrix::from_fn(n, n, |i, j| T::from(f64::from(i == j)) - packed[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
    }

    /// M of the link back from a knot.
    pub fn mixing(&self, knot: usize, index: usize) -> DMatrix<T> {
        unpadded(self.links.get(knot, index).mixing, self.shape.size(), self.shape.size())
    }

    /// G of the link back from a knot.
    pub fn gain(&self, knot: usize, index: usize) -> DMatrix<T> {
        let (n, gain) = (self.shape.size(), self.links.get(knot, index).gain);
        unpadded(gain, n, gain.len() / T::padded(n))
    }

    /// Whether no wanted time lies in the steps on either side of the last knot but one.
    fn previous_is_idle(&self) -> bool {
        let (Keep::ChainBetween(wanted), [.., first, _, last]) = (&self.keep, &*self.knots) else { return false };
        let forward = |t: f64| t * last.h.signum();
        let next = wanted.get(wanted.partition_point(|&t| forward(t) <= forward(first.t)));
        // A time on the first knot belongs to the knot after it, if that is a restart's.
        let restarts_there = first.t == self.knots[self.knots.len() - 2].t;
        !restarts_there && next.is_none_or(|&t| forward(t) > forward(last.t))
    }

    /// Joins the last two links into one and drops the knot between them, so that memory does not
    /// grow with the steps (fixed-point smoothing).
    fn fuse(&mut self) {
        let (shape, last) = (self.shape, self.knots.len() - 1);
        let (n, stride) = (shape.size(), T::padded(shape.size()));
        let store = |matrix: DMatrix<T>, to: &mut [T]| {
            to.chunks_exact_mut(stride)
                .zip(matrix.as_slice().chunks_exact(n))
                .for_each(|(to, from)| to[..n].copy_from_slice(from));
        };
        for index in 0..shape.factors() {
            let earlier = self.mixing(last - 1, index);
            let shifts = |knot| unpadded(self.links.get(knot, index).shifts, n, shape.groups_of(index).len());
            let shifts = shifts(last - 1) + &earlier * shifts(last);
            let carried = &earlier * self.gain(last, index).columns(0, shape.measurements());
            let gains = [self.gain(last - 1, index), carried].map(|gain| gain.map(|x| x.lane(0)));
            let (gain, mixing) = (sum_of_squares(&gains).map(T::from), earlier * self.mixing(last, index));
            let joined = self.links.get_mut(last, index);
            store(shifts, joined.shifts);
            store(gain, joined.gain);
            store(mixing, joined.mixing);
        }
        self.knots.remove(last - 1);
        self.steps.remove(last - 1);
        [&mut self.means, &mut self.scales, &mut self.links.table].into_iter().for_each(Table::remove_previous);
    }
}

impl<T: Number> Observer<T> for Path<T> {
    fn observe(&mut self, filter: &mut Filter<T>, t: f64, steps: usize) -> Result<(), Error> {
        let growth = self.knots.reserve(&mut self.allowance, &filter.problem.grid, t)?;
        let growth = || if let Keep::ChainBetween(_) = self.keep { 1.0 } else { growth() };
        self.means.reserve(&mut self.allowance, 1, growth)?;
        if self.keep != Keep::Means {
            self.allowance.reserve(&mut self.steps, 1, growth)?;
            self.scales.reserve(&mut self.allowance, 1, growth)?;
            self.links.table.reserve(&mut self.allowance, 1, growth)?;
            self.link_to(filter);
        }
        self.knots.push(Knot { t, h: filter.state.last.h.lane(0), steps });
        self.means.push(filter.work().mean);
        if self.previous_is_idle() {
            self.fuse();
        }
        Ok(())
    }
}

/// Stores the `chain` of a second run along a path of means. It puts the filter on each of those
/// means, and they alone decide the next step, so round-off cannot lead it elsewhere.
pub struct Retracing<'a> {
    pub original: &'a Path<f64>,
    pub chain: &'a mut Path<f64>,
}

impl Observer<f64> for Retracing<'_> {
    fn observe(&mut self, filter: &mut Filter<f64>, t: f64, steps: usize) -> Result<(), Error> {
        let knot = self.chain.knots.len();
        if knot < self.original.knots.len() {
            filter.work().mean.copy_from_slice(self.original.means.all(knot));
        }
        self.chain.observe(filter, t, steps)
    }
}

impl<T: Number> Path<T> {
    /// Stores the filter's factors, and the link back from them.
    fn link_to(&mut self, filter: &mut Filter<T>) {
        let (shape, knot, state) = (self.shape, self.knots.len(), *filter.state);
        let (width, m, stride) = (shape.width(), shape.measurements(), T::padded(shape.size()));
        self.steps
            .push(Step { sigma: state.last.sigma, measured_at: state.last.updated.then_some(state.next.t.lane(0)) });
        filter.state.linked = true;
        self.links.table.resize(knot + 1);
        for index in (0..shape.factors()).filter(|_| knot > 0) {
            let Stored { mixing, gain, .. } = self.links.get_mut(knot, index);
            self.link.0(filter, index, mixing, gain);
        }

        let work = filter.work();
        self.scales.push(work.scale);
        for index in 0..shape.factors() {
            let Factor { u, precisions, .. } = Factor::at(shape, work.factors, index);
            let Stored { gain, shifts, factor: mut packed, .. } = self.links.get_mut(knot, index);
            for (c, column) in u.columns_from(0).enumerate() {
                packed[..=c].copy_from_slice(&column[..=c]);
                packed = &mut packed[c + 1..];
            }
            for (group, shift) in
                shape.groups_of(index).zip(shifts.chunks_exact_mut(stride)).filter(|_| state.last.updated)
            {
                let unit = if self.floats { work.scale[group] } else { T::one() };
                for (gain, innovation) in gain.chunks_exact(stride).zip(&work.innovation[group * m..][..m]) {
                    shift.iter_mut().zip(gain).for_each(|(shift, gain)| *shift -= *gain * (*innovation * unit));
                }
                let gains = &work.field_gain[group * width..][..width];
                precisions
                    .iter()
                    .zip(gains)
                    .for_each(|(p, gain)| self.precision.multiply(p.lane(0) * gain.lane(0).abs()));
            }
        }
    }
}

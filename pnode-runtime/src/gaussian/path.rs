//! The stored steps of a run: a Markov chain that runs backward in time.
//!
//! Each knot's state is m + U·ξ. Its link gives the ξ of the knot before as
//! `shift` + `mixing`·ξ + noise, where the noise has the covariance I − M·Mᵀ − G·Gᵀ.

use alloc::vec::Vec;

use nalgebra::DMatrix;

use super::layout::Factor;
use super::table::{Links, Stored, Table};
use super::{Filter, LinkKernel, Method, Observer, Shape};
use crate::linalg::{Element, Level, sum_of_squares, unpadded};
use crate::prior::Process;

/// The single numbers of a stored state.
#[derive(Clone, Copy, Debug)]
pub struct Knot {
    pub t: f64,
    /// The step size in whose coordinates it is stored.
    pub h: f64,
    /// The σ of the step that ends here, in units of this knot's scale.
    pub sigma: f64,
    /// The time at which the step that ends here measured the field, if it did.
    pub measured_at: Option<f64>,
    /// The steps taken so far.
    pub steps: usize,
}

/// A long product of positive numbers, which takes a logarithm only to stay in range.
#[derive(Clone, Copy)]
pub struct Product {
    recent: f64,
    logarithm: f64,
}

impl Product {
    fn multiply(&mut self, factor: f64) {
        if (1e-200..1e200).contains(&(self.recent * factor)) {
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
pub struct Path {
    pub shape: Shape,
    pub process: Process,
    pub level: Level,
    /// See [`Method::floats`]. Shifts are then in the user's units.
    pub floats: bool,
    pub knots: Vec<Knot>,
    pub means: Table,
    pub scales: Table,
    pub links: Links,
    /// I − Cov(ξ) given all measurements, packed like U. Empty until the path is smoothed.
    pub explained: Table,
    /// Π det S^−½ over the measurements, in the user's units.
    pub precision: Product,
    pub link: LinkKernel<f64>,
    /// The only times that will be asked for, in order, if the other steps need not be kept.
    wanted: Option<Vec<f64>>,
    /// The length of the span.
    length: f64,
}

impl Path {
    pub fn new(
        method: &Method<f64>,
        process: Process,
        link: LinkKernel<f64>,
        wanted: Option<Vec<f64>>,
        length: f64,
    ) -> Self {
        let shape = method.shape;
        let (n, factors) = (shape.size(), shape.factors());
        let gain_columns = if wanted.is_some() { n } else { shape.measurements() };
        Self {
            shape,
            process,
            level: method.level,
            floats: method.floats(),
            knots: Vec::with_capacity(32),
            means: Table::new(shape.blocks, shape.components),
            scales: Table::new(1, shape.components),
            links: Links::new(shape, gain_columns),
            explained: Table::new(factors, n * (n + 1) / 2),
            precision: Product { recent: 1.0, logarithm: 0.0 },
            link,
            wanted,
            length,
        }
    }

    fn tables(&mut self) -> [&mut Table; 3] {
        [&mut self.means, &mut self.scales, &mut self.links.table]
    }

    /// Whether its covariances are the smoother's.
    pub fn is_smoothed(&self) -> bool {
        !self.explained.is_empty()
    }

    /// U at a knot.
    pub fn factor(&self, knot: usize, index: usize) -> DMatrix<f64> {
        let (n, packed) = (self.shape.size(), self.links.get(knot, index).factor);
        DMatrix::from_fn(n, n, |i, j| if i <= j { packed[j * (j + 1) / 2 + i] } else { 0.0 })
    }

    /// Cov(ξ) at a knot.
    pub fn spread(&self, knot: usize, index: usize) -> DMatrix<f64> {
        let n = self.shape.size();
        if !self.is_smoothed() {
            return DMatrix::identity(n, n);
        }
        let packed = self.explained.get(knot, index);
        DMatrix::from_fn(n, n, |i, j| f64::from(i == j) - packed[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
    }

    /// M of the link back from a knot.
    pub fn mixing(&self, knot: usize, index: usize) -> DMatrix<f64> {
        unpadded(self.links.get(knot, index).mixing, self.shape.size(), self.shape.size())
    }

    /// G of the link back from a knot.
    pub fn gain(&self, knot: usize, index: usize) -> DMatrix<f64> {
        let (n, gain) = (self.shape.size(), self.links.get(knot, index).gain);
        unpadded(gain, n, gain.len() / f64::padded(n))
    }

    /// Whether no wanted time lies in the steps on either side of the last knot but one.
    fn previous_is_idle(&self) -> bool {
        let (Some(wanted), [.., first, _, last]) = (&self.wanted, self.knots.as_slice()) else { return false };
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
        let (n, stride) = (shape.size(), f64::padded(shape.size()));
        let store = |matrix: DMatrix<f64>, to: &mut [f64]| {
            to.chunks_exact_mut(stride)
                .zip(matrix.as_slice().chunks_exact(n))
                .for_each(|(to, from)| to[..n].copy_from_slice(from));
        };
        for index in 0..shape.factors() {
            let earlier = self.mixing(last - 1, index);
            let shifts = |knot| unpadded(self.links.get(knot, index).shifts, n, shape.groups_of(index).len());
            let shifts = shifts(last - 1) + &earlier * shifts(last);
            let carried = &earlier * self.gain(last, index).columns(0, shape.measurements());
            let (gain, mixing) =
                (sum_of_squares(&[self.gain(last - 1, index), carried]), earlier * self.mixing(last, index));
            let joined = self.links.get_mut(last, index);
            store(shifts, joined.shifts);
            store(gain, joined.gain);
            store(mixing, joined.mixing);
        }
        self.knots.remove(last - 1);
        self.tables().into_iter().for_each(Table::remove_previous);
    }
}

impl Observer<f64> for Path {
    fn observe(&mut self, filter: &mut Filter<f64>, t: f64, steps: usize) {
        let (shape, knot, state) = (self.shape, self.knots.len(), *filter.state);
        let (width, m, stride) = (shape.width(), shape.measurements(), f64::padded(shape.size()));
        self.knots.push(Knot {
            t,
            h: state.h,
            sigma: state.sigma,
            measured_at: state.updated.then_some(state.next_t),
            steps,
        });
        filter.state.linked = true;
        let (done, whole) = ((t - self.knots[0].t).abs(), if self.wanted.is_some() { 0.0 } else { self.length });
        // At the pace so far, which says little at first.
        let expected = || ((1.2 * whole / done).min(8.0) * knot as f64) as usize + 16;
        self.tables().into_iter().for_each(|table| table.resize(knot + 1, expected));
        for index in (0..shape.factors()).filter(|_| knot > 0) {
            let Stored { mixing, gain, .. } = self.links.get_mut(knot, index);
            self.link.0(filter, index, mixing, gain);
        }

        let work = filter.work();
        self.means.all_mut(knot).copy_from_slice(work.mean);
        self.scales.all_mut(knot).copy_from_slice(work.scale);
        for index in 0..shape.factors() {
            let Factor { u, precisions, .. } = Factor::at(shape, work.factors, index);
            let Stored { gain, shifts, factor: mut packed, .. } = self.links.get_mut(knot, index);
            for (c, column) in u.columns_from(0).enumerate() {
                packed[..=c].copy_from_slice(&column[..=c]);
                packed = &mut packed[c + 1..];
            }
            for (group, shift) in shape.groups_of(index).zip(shifts.chunks_exact_mut(stride)).filter(|_| state.updated)
            {
                let unit = if self.floats { work.scale[group] } else { 1.0 };
                for (gain, innovation) in gain.chunks_exact(stride).zip(&work.innovation[group * m..][..m]) {
                    shift.iter_mut().zip(gain).for_each(|(shift, gain)| *shift -= gain * (innovation * unit));
                }
                let gains = &work.field_gain[group * width..][..width];
                precisions.iter().zip(gains).for_each(|(p, gain)| self.precision.multiply(p * gain.abs()));
            }
        }
        if self.previous_is_idle() {
            self.fuse();
        }
    }
}

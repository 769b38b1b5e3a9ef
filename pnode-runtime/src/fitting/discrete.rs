//! The likelihood's exact derivatives on a fixed grid, from dual numbers through the filter.

use alloc::{vec, vec::Vec};

use nalgebra::DMatrix;

use super::chain::{Chain, Reading, whiten};
use super::data::Observation;
use crate::Error;
use crate::error::require;
use crate::gaussian::layout::{AnySize, Factor, Sizes};
use crate::gaussian::{Cursor, Filter, Kernels, Method, Observer, Run, Shape, Specialised, update};
use crate::ivp::Problem;
use crate::linalg::Scalar;
use crate::linalg::dual::Dual;
use crate::posterior::Posterior;
use crate::prior::Transitions;

/// Gradients are rare beside solves, so one copy of the kernels serves every size.
impl Specialised for Kernels<Dual> {
    fn sized<S: Sizes>() -> Self {
        Self::any_size()
    }

    #[inline(never)]
    fn any_size() -> Self {
        Self::new::<AnySize>()
    }
}

/// One knot of a [`Path`](crate::gaussian::Path), with its derivatives.
struct Knot {
    h: f64,
    sigma: Dual,
    mean: Vec<Dual>,
    scale: Vec<Dual>,
    innovation: Vec<Dual>,
    /// U, M and G for each factor.
    factors: Vec<[DMatrix<Dual>; 3]>,
}

/// A run with its derivatives.
pub struct Tape {
    shape: Shape,
    floats: bool,
    knots: Vec<Knot>,
    rescaling: Dual,
}

impl Observer<Dual> for Tape {
    fn observe(&mut self, filter: &mut Filter<Dual>, _: f64, _: usize) {
        let (shape, n, state) = (self.shape, self.shape.size(), *filter.state);
        filter.state.linked = true;
        let factors = (0..shape.factors()).map(|index| {
            let (mut mixing, mut gain) = (DMatrix::zeros(n, n), DMatrix::zeros(n, shape.measurements()));
            if !self.knots.is_empty() {
                update::link::<Dual, AnySize>(filter, index, mixing.as_mut_slice(), gain.as_mut_slice());
            }
            let u = Factor::at(shape, filter.work().factors, index).u;
            [DMatrix::from_fn(n, n, |i, j| if i <= j { u[(i, j)] } else { 0.0.into() }), mixing, gain]
        });
        let (factors, work) = (factors.collect(), filter.work());
        let (mean, scale, innovation) = (work.mean.to_vec(), work.scale.to_vec(), work.innovation.to_vec());
        self.knots.push(Knot { h: state.h.value, sigma: state.sigma, mean, scale, innovation, factors });
    }
}

impl Chain<Dual> for Tape {
    fn factor(&self, knot: usize, index: usize) -> DMatrix<Dual> {
        self.knots[knot].factors[index][0].clone()
    }

    fn factor_before(&self, knot: usize, index: usize) -> DMatrix<Dual> {
        let (width, before, after) = (self.shape.width(), &self.knots[knot - 1], &self.knots[knot]);
        let carry = |i: usize| if self.floats { 1.0.into() } else { before.scale[i] / after.scale[i] };
        let rows: Vec<Dual> = (0..self.shape.size())
            .map(|row| carry(index * width + row % width) * self.stretch(knot, row / width))
            .collect();
        before.factors[index][0].map_with_location(|row, _, u| u * rows[row])
    }

    fn link(&self, knot: usize, index: usize) -> (DMatrix<Dual>, DMatrix<Dual>) {
        let [_, mixing, gain] = self.knots[knot].factors[index].clone();
        (mixing, gain)
    }

    fn sigma(&self, knot: usize) -> Dual {
        self.knots[knot].sigma
    }
}

impl Tape {
    /// Solves with these `inputs`, and smooths the means.
    pub fn record(
        problem: &Problem,
        method: &Method<Dual>,
        prior: Transitions,
        inputs: &[Dual],
    ) -> Result<Self, Error> {
        let (shape, (parameters, y0)) = (method.shape, inputs.split_at(problem.parameters.len()));
        let mut tape = Self { shape, floats: method.floats(), knots: Vec::new(), rescaling: 1.0.into() };
        let (cursor, memory) =
            (&mut Cursor::new(&problem.grid, method, prior), &mut vec![0.0.into(); shape.memory::<Dual>()]);
        let mut run = Run { problem, method, parameters, cursor, memory };
        run.start(y0, &mut tape)?;
        while !run.is_done() {
            run.step(&mut tape)?;
        }
        tape.rescaling = run.filter().rescaling();
        (0..shape.groups()).for_each(|group| tape.smooth(group));
        Ok(tape)
    }

    /// λ ← M·λ − G·innovation and m ← m + U·λ, backward.
    fn smooth(&mut self, group: usize) {
        let (shape, index, m) = (self.shape, self.shape.factor_of(group), self.shape.measurements());
        let mut lambda = DMatrix::zeros(shape.size(), 1);
        for knot in (1..self.knots.len()).rev() {
            let Knot { factors, innovation, scale, .. } = &self.knots[knot];
            let unit = if self.floats { scale[group] } else { 1.0.into() };
            let innovation = DMatrix::from_fn(m, 1, |i, _| innovation[group * m + i] * unit);
            lambda = &factors[index][1] * lambda - &factors[index][2] * innovation;
            let Knot { factors, mean, scale, .. } = &mut self.knots[knot - 1];
            for (row, &correction) in (&factors[index][0] * &lambda).iter().enumerate() {
                let (block, i) = (row / shape.width(), group * shape.width() + row % shape.width());
                mean[block * shape.components + i] += if self.floats { correction } else { correction * scale[i] };
            }
        }
    }

    /// The last time before the derivative in a direction stopped being finite.
    pub fn spoilt_at(&self, posterior: &Posterior, direction: usize) -> f64 {
        let is_sound = |knot: &&Knot| knot.innovation.iter().all(|x| x.slopes[direction].is_finite());
        posterior.path.knots[self.knots.iter().take_while(is_sound).count().saturating_sub(1)].t
    }

    /// The factor on a block when it passes into the coordinates of the step to a knot.
    fn stretch(&self, knot: usize, block: usize) -> f64 {
        libm::pow(self.knots[knot].h / self.knots[knot - 1].h, block as f64)
    }

    /// The log-likelihood less its constant terms, and the mean at each observation. The
    /// `posterior` and the `readings` are those of the same run without derivatives.
    pub fn likelihood(
        &self,
        posterior: &Posterior,
        observations: &[Observation],
        readings: &[Reading<f64>],
    ) -> Result<(Dual, Vec<Dual>), Error> {
        let (path, d) = (&posterior.path, self.shape.components);
        require!(
            path.knots.len() == self.knots.len(),
            Breakdown,
            "the solve's derivatives are not finite on this grid; take a shorter fixed_step, or adaptive steps"
        );
        let read = |(observation, &Reading { place, group, row, .. }): (&Observation, &Reading<f64>)| {
            let (i, knot) = (observation.component, &self.knots[place.knot]);
            let (mut mean, mut scale) = (knot.mean[i], knot.scale[i % d]);
            if let Some(bridge) = path.bridge(place, true) {
                let (before, copies) = (&self.knots[place.knot - 1], knot.mean.len() / bridge.offset.len());
                let term = |sum: Dual, j: usize| {
                    let (entry, k) = ((i / copies, j), j * copies + i % copies);
                    sum + before.mean[k] * (bridge.left[entry] * self.stretch(place.knot, k / d))
                        + knot.mean[k] * bridge.right[entry]
                };
                mean = (0..bridge.offset.len()).fold(bridge.offset[i / copies].into(), term);
                if self.floats && place.knot > 1 {
                    scale = before.scale[i % d] * (1.0 - place.tau) + scale * place.tau;
                }
            }
            let unit = posterior.unit(place, i, 0);
            (
                mean * unit,
                Reading { place, group, row, weight: scale * self.rescaling.sqrt() * (unit / observation.std) },
            )
        };
        let (means, readings): (Vec<_>, Vec<_>) = observations.iter().zip(readings).map(read).unzip();
        let mut residuals =
            DMatrix::from_fn(means.len(), 1, |k, _| -(means[k] - observations[k].value) / observations[k].std);
        let log_root = whiten(path, self, &readings, &mut residuals);
        Ok((-log_root - residuals.dot(&residuals) * 0.5, means))
    }
}

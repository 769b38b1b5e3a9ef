//! One experiment's solution beside its data, whatever its model.

use alloc::{sync::Arc, vec, vec::Vec};

use nalgebra::{DMatrix, DVector};

use super::data::{Observable, Quantity, Series};
use super::noise::Misfit;
use super::score::Score;
use crate::deviation::seed;
use crate::error::{Error, require};
use crate::linalg::dual::{DIRECTIONS, Dual};
use crate::linalg::{Number, zeros};
use crate::model::code::{Linearise, Parameters};
use crate::posterior::Posterior;
use crate::trajectory::{Observed, Place};

/// A kind of number that observed functions are compiled for.
pub trait Compared: Number {
    fn linearise(function: &Observable) -> Linearise<Self>;
}

impl Compared for f64 {
    fn linearise(function: &Observable) -> Linearise<Self> {
        function.compiled.linearise
    }
}

impl Compared for Dual {
    fn linearise(function: &Observable) -> Linearise<Self> {
        function.differentiate
    }
}

/// One number that was measured.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub series: &'a Series,
    /// Where the series' numbers start among those of all the data.
    first: usize,
    component: Option<usize>,
    pub t: f64,
    pub value: f64,
    /// Which of the distinct times it is at.
    pub moment: usize,
}

/// The rows of the `data`, which must suit the solution.
pub fn rows_of<'a>(posterior: &Posterior, data: &'a [Series]) -> Result<Vec<Row<'a>>, Error> {
    let (mut rows, mut first) = (Vec::new(), 0);
    for series in data {
        series.validate(posterior.structure, posterior.span())?;
        let component = series.quantity.component(posterior.structure);
        rows.extend(series.rows.iter().map(|&(t, value)| Row { series, first, component, t, value, moment: 0 }));
        first += series.numbers().count();
    }
    Ok(rows)
}

impl Row<'_> {
    /// The same quantity at another time.
    pub fn at(self, t: f64) -> Self {
        Self { t, ..self }
    }

    /// The function's parameters and the noise's sizes, among the `numbers` of all the data.
    fn split<'n, T>(&self, numbers: &'n [T]) -> (&'n [T], &'n [T]) {
        let (parameters, rest) = numbers[self.first..].split_at(self.series.function().map_or(0, |f| f.numbers.len()));
        (parameters, &rest[..self.series.noise.0.len()])
    }

    /// The model's value at the state `y`. Writes its derivative by each component that it depends on.
    pub fn predict<T: Compared>(&self, numbers: &[T], y: &[T], slopes: &mut Vec<T>) -> T {
        slopes.clear();
        let Quantity::Function(function) = &self.series.quantity else {
            slopes.push(T::one());
            return y[self.component.unwrap_or_default()];
        };
        let (mut value, tables) = ([T::zero()], function.compiled.parameters().tables);
        slopes.resize(function.compiled.structure.nonzeros.len(), T::zero());
        T::linearise(function)(
            Parameters { numbers: self.split(numbers).0, tables },
            self.t.into(),
            y,
            &mut value,
            slopes,
        );
        value[0]
    }

    /// Those components, with those of their `slopes` that exist.
    pub fn gradient<T: Number>(&self, slopes: &[T]) -> impl Iterator<Item = (usize, T)> {
        let of_function =
            self.series.function().into_iter().flat_map(|f| f.structure.nonzeros).map(|&(_, j)| usize::from(j));
        self.component
            .into_iter()
            .chain(of_function)
            .zip(slopes.iter().copied())
            .filter(|(_, slope)| slope.lane(0).is_finite())
    }

    pub fn misfit<T: Number>(&self, numbers: &[T], predicted: T) -> Misfit<T> {
        self.series.noise.misfit(self.split(numbers).1, predicted, self.value)
    }
}

/// A solution beside the data.
pub struct Comparison<'a> {
    pub posterior: Arc<Posterior>,
    /// The inputs of the observed functions and of the noises.
    pub numbers: Vec<f64>,
    /// In the order of time.
    pub rows: Vec<Row<'a>>,
    /// Each distinct time with its place, and the solution's mean at one after another.
    pub moments: Vec<(f64, Place)>,
    means: Vec<f64>,
    /// How the solver's error, in its own stds, shows in each row.
    observed: Vec<Observed<f64>>,
    /// The residuals in units of their noise, before and after whitening.
    residuals: DMatrix<f64>,
    whitened: DMatrix<f64>,
    pub value: f64,
}

/// The derivatives of each row along some directions: A and L of [`Score`].
pub struct Slopes {
    pub means: DMatrix<f64>,
    pub noise: DMatrix<f64>,
}

impl Slopes {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { means: DMatrix::zeros(rows, columns), noise: DMatrix::zeros(rows, columns) }
    }

    /// Sets a row's entries from column `first` on.
    pub fn set(&mut self, row: usize, first: usize, predicted: Dual, misfit: Misfit<Dual>) {
        for (c, k) in (first..self.means.ncols()).zip(0..DIRECTIONS) {
            (self.means[(row, c)], self.noise[(row, c)]) =
                (predicted.slopes[k] * misfit.weight.value, misfit.log_std.slopes[k]);
        }
    }

    /// The row and the column of an entry that is not finite.
    pub fn flaw(&self) -> Option<(usize, usize)> {
        let entry = self.means.iter().zip(&self.noise).position(|(a, b)| !(a + b).is_finite())?;
        Some((entry % self.means.nrows(), entry / self.means.nrows()))
    }
}

impl<'a> Comparison<'a> {
    pub fn new(posterior: Arc<Posterior>, data: &'a [Series], numbers: Vec<f64>) -> Result<Self, Error> {
        let (structure, d, mut rows) = (posterior.structure, posterior.states(), rows_of(&posterior, data)?);
        rows.sort_by(|a, b| a.t.total_cmp(&b.t));
        let mut moments = Vec::new();
        for together in rows.chunk_by_mut(|a, b| a.t == b.t) {
            together.iter_mut().for_each(|row| row.moment = moments.len());
            moments.push((together[0].t, posterior.knots().locate(together[0].t)));
        }

        let (mut means, mut stds, mut slopes) = (zeros(moments.len() * d)?, vec![0.0; d], Vec::new());
        let (mut observed, mut residuals, mut log_stds) = (Vec::new(), DMatrix::zeros(rows.len(), 1), 0.0);
        for (k, row) in rows.iter().enumerate() {
            let (place, mean) = (moments[row.moment].1, &mut means[row.moment * d..][..d]);
            if k == 0 || rows[k - 1].moment != row.moment {
                posterior.moments(place, mean, &mut stds);
            }
            let predicted = row.predict(&numbers, mean, &mut slopes);
            row.series.noise.validate(
                row.split(&numbers).1,
                (row.series.quantity.name(structure)?, row.t),
                predicted,
                row.value,
            )?;
            let Misfit { residual, weight, log_std } = row.misfit(&numbers, predicted);
            let term =
                |(state, slope): (usize, f64)| Observed { row: k, place, state, weight: weight * slope * stds[state] };
            observed.extend(row.gradient(&slopes).map(term));
            (residuals[k], log_stds) = (residual, log_stds + log_std);
        }

        let mut whitened = residuals.clone();
        let log_root = posterior.belief.whiten(&observed, &mut whitened)?;
        let value = -0.5 * (whitened.norm_squared() + rows.len() as f64 * libm::log(core::f64::consts::TAU))
            - log_root
            - log_stds;
        require!(
            value.is_finite(),
            Breakdown,
            "the likelihood is too small for an f64; check the data's noise, or start nearer to the data"
        );
        Ok(Self { posterior, numbers, rows, moments, means, observed, residuals, whitened, value })
    }

    pub fn mean(&self, moment: usize) -> &[f64] {
        &self.means[moment * self.posterior.states()..][..self.posterior.states()]
    }

    /// The slopes along the `moves` of the data's numbers, given the solution's own at each time.
    pub fn slopes(&self, moves: &DMatrix<f64>, of_state: impl Fn(f64) -> DMatrix<f64>) -> Slopes {
        let (mut slopes, mut room) = (Slopes::zeros(self.rows.len(), moves.ncols()), Vec::new());
        let seeds: Vec<_> =
            (0..moves.ncols()).step_by(DIRECTIONS).map(|first| (first, seed(&self.numbers, moves, first))).collect();
        let mut done = 0;
        for together in self.rows.chunk_by(|a, b| a.moment == b.moment) {
            let deviations = of_state(together[0].t);
            for (first, numbers) in &seeds {
                let y = seed(self.mean(together[0].moment), &deviations, *first);
                for (k, row) in (done..).zip(together) {
                    let predicted = row.predict(numbers, &y, &mut room);
                    slopes.set(k, *first, predicted, row.misfit(numbers, predicted));
                }
            }
            done += together.len();
        }
        slopes
    }

    /// The score if the solver's error keeps its ratio to the noise. A residual then moves by −A − z·L.
    pub fn score(&self, Slopes { means, noise }: Slopes) -> Result<Score, Error> {
        let (count, scaled) = (means.ncols(), noise.map_with_location(|k, _, slope| slope * self.residuals[k]));
        let noisy: Vec<usize> = (0..count).filter(|&c| noise.column(c).iter().any(|&slope| slope != 0.0)).collect();
        let mut columns = means.resize_horizontally(count + noisy.len(), 0.0);
        columns.columns_mut(count, noisy.len()).copy_from(&scaled.select_columns(&noisy));
        self.posterior.belief.whiten(&self.observed, &mut columns)?;
        let (products, means) = (columns.tr_mul(&self.whitened), columns.columns(0, count));
        let mut gradient = DVector::from_fn(count, |c, _| products[c] - noise.column(c).sum());
        noisy.iter().enumerate().for_each(|(k, &c)| gradient[c] += products[count + k]);
        Ok(Score {
            value: self.value,
            chi_squared: self.whitened.norm_squared(),
            gradient,
            of_means: means.tr_mul(&means),
            of_noise: noise.tr_mul(&noise) * 2.0,
            scatter: DVector::from_fn(count, |c, _| 2.0 * scaled.column(c).norm_squared()),
            steps: self.posterior.stats.steps,
            start: Vec::new(),
        })
    }
}

//! A mass matrix taken apart into its differential and its algebraic part.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::{Problem, densely, round_off};
use crate::error::{Error, error, require};
use crate::linalg::Scalar;
use crate::linalg::sparse::SparseRows;

/// What elimination leaves of an entry of M below this share of it is round-off.
const CANCELLED: f64 = 1e-13;

/// The share of a step over which the field's change in time is taken: about √ε.
const DIFFERENCE: f64 = 1e-7;

/// Newton's method ends at this share of the tolerance, which is no finer than round-off allows.
const SOLVED: f64 = 1e-2;
const FINEST_RTOL: f64 = 1e-14;

/// The most Newton steps. On an exponential, as a diode's, each gains only one e-fold.
const NEWTON_STEPS: usize = 200;

/// The most times that one of them is halved to make the residual fall.
const HALVINGS: i32 = 60;

/// A constant mass matrix.
#[derive(Debug)]
pub struct Mass {
    /// By rows.
    pub entries: Vec<f64>,
    pub rows: SparseRows,
    /// Missing if an entry is not finite.
    algebra: Option<Algebra>,
}

impl Mass {
    pub fn new(entries: &[f64], states: usize) -> Self {
        let algebra = entries.iter().all(|x| x.is_finite()).then(|| Algebra::new(entries, states));
        Self { entries: entries.to_vec(), rows: SparseRows::new(entries, states), algebra }
    }
}

/// a·b, in time that follows the nonzeros of `b`.
fn product(a: &DMatrix<f64>, b: &DMatrix<f64>) -> DMatrix<f64> {
    let mut product = DMatrix::zeros(a.nrows(), b.ncols());
    for (mut sum, column) in product.column_iter_mut().zip(b.column_iter()) {
        column.iter().enumerate().filter(|&(_, &x)| x != 0.0).for_each(|(k, &x)| sum.axpy(x, &a.column(k), 1.0));
    }
    product
}

/// What Gauss–Jordan elimination finds out about M. Unlike an SVD, it keeps M's zeros, and with
/// them the user's own equations and units.
#[derive(Clone, Debug)]
pub struct Algebra {
    /// Solves M·x = f, if there is a solution.
    inverse: DMatrix<f64>,
    /// E, with E·M = 0: each row combines the user's equations into an algebraic one.
    equations: DMatrix<f64>,
    /// The user's equation that each of those stems from.
    origins: Vec<usize>,
    /// V, with M·V = 0: each column is an algebraic variable.
    variables: DMatrix<f64>,
}

impl Algebra {
    fn new(mass: &[f64], d: usize) -> Self {
        let mut table = DMatrix::from_fn(d, 2 * d, |i, j| if j < d { mass[i * d + j] } else { f64::from(j - d == i) });
        let (mut origins, mut free, mut pivots): (Vec<_>, Vec<_>, Vec<_>) = ((0..d).collect(), Vec::new(), Vec::new());
        for j in 0..d {
            // Rows come in the units of their equations, which must not decide the pivot.
            let share = |i: usize| table[(i, j)].abs() / mass[i * d..][..d].iter().fold(0.0, |a, x| x.abs().max(a));
            let candidates = origins.iter().copied().filter(|&i| table[(i, j)] != 0.0);
            let Some(pivot) = candidates.max_by(|&a, &b| share(a).total_cmp(&share(b))) else {
                free.push(j);
                continue;
            };
            let row = table.row(pivot) / table[(pivot, j)];
            for (i, mut other) in table.row_iter_mut().enumerate().filter(|(_, other)| other[j] != 0.0) {
                let weight = other[j];
                for (x, &unit) in other.iter_mut().zip(&row) {
                    let rest = *x - weight * unit;
                    *x = if i == pivot { unit } else { rest * f64::from(rest.abs() > CANCELLED * x.abs()) };
                }
            }
            origins.retain(|&i| i != pivot);
            pivots.push((pivot, j));
        }
        let mut inverse = DMatrix::zeros(d, d);
        let mut variables = DMatrix::from_fn(d, free.len(), |i, k| f64::from(i == free[k]));
        for (pivot, j) in pivots {
            inverse.row_mut(j).copy_from(&table.view((pivot, d), (1, d)));
            free.iter().enumerate().for_each(|(k, &column)| variables[(j, k)] = -table[(pivot, column)]);
        }
        let equations = DMatrix::from_fn(origins.len(), d, |k, i| table[(origins[k], d + i)]);
        Self { inverse, equations, origins, variables }
    }

    pub fn is_singular(&self) -> bool {
        !self.origins.is_empty()
    }

    /// Completes the solution's Taylor `series` from its first row, given the model's `taylor_along`.
    ///
    /// Each coefficient's differential part follows
    /// from the field's one before. The field's own is linear in it, which fixes its algebraic part.
    pub fn taylor<T: Scalar>(
        &self,
        jacobian: &DMatrix<f64>,
        h: f64,
        along: &dyn Fn(usize, &mut [T]),
        series: &mut [T],
    ) {
        let d = jacobian.nrows();
        // h·fₖ/(k + 1) along the first k + 1 rows.
        let integral = |curve: &[T]| {
            let mut longer = [curve, &curve[..d]].concat();
            along(curve.len() / d, &mut longer);
            DMatrix::from_fn(d, 1, |i, _| longer[curve.len() + i].lane(0))
        };
        let mut next = integral(&series[..d]);
        for k in 1..series.len() / d {
            series[k * d..].iter_mut().zip(&(&self.inverse * &next)).for_each(|(y, &x)| *y = x.into());
            next = integral(&series[..(k + 1) * d]);
            let gain = jacobian * (h / (k + 1) as f64);
            let change = self.correction(&gain, &next).unwrap_or_else(|| next.map(|_| f64::NAN));
            series[k * d..].iter_mut().zip(&change).for_each(|(y, &x)| *y = *y + x);
            next += gain * change;
        }
    }

    /// The change of the algebraic variables that cancels the algebraic part of each column of `f`.
    pub fn correction(&self, jacobian: &DMatrix<f64>, f: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        if self.origins.is_empty() {
            return Some(f.map(|_| 0.0));
        }
        let slopes = product(&product(&self.equations, jacobian), &self.variables);
        let step = slopes.lu().solve(&product(&self.equations, f))?;
        Some(-product(&step.transpose(), &self.variables.transpose()).transpose())
            .filter(|change| change.iter().all(|x| x.is_finite()))
    }
}

fn column(vector: &DVector<f64>) -> DMatrix<f64> {
    DMatrix::from_column_slice(vector.len(), 1, vector.as_slice())
}

impl Problem<'_> {
    pub fn algebra(&self) -> Option<&Algebra> {
        self.constraints.mass.as_ref()?.algebra.as_ref()
    }

    /// The field and its whole Jacobian.
    pub fn field_and_jacobian(&self, t: f64, y: &[f64]) -> (DVector<f64>, DMatrix<f64>) {
        densely(self.structure, y.len(), |f, jacobian| (self.field.linearise)(self.parameters, t, y, f, jacobian))
    }

    fn field_at(&self, t: f64, y: &[f64]) -> DVector<f64> {
        let mut f = DVector::zeros(y.len());
        self.evaluate(t, y, f.as_mut_slice());
        f
    }

    /// An algebraic variable's slope follows from its equation's derivative.
    pub(super) fn slope_with_mass(&self, algebra: &Algebra, t: f64, reach: f64, y: &[f64]) -> DVector<f64> {
        let (f, jacobian) = self.field_and_jacobian(t, y);
        let (later, slope) = (t + (DIFFERENCE * reach.abs()).max(round_off(t)).copysign(reach), &algebra.inverse * &f);
        let drift = (self.field_at(later, y) - f) / (later - t) + &jacobian * &slope;
        algebra.correction(&jacobian, &column(&drift)).map_or(slope.clone(), |change| slope + change.column(0))
    }

    /// Makes the algebraic variables follow the others in each of the `deviations` from the state `y`,
    /// while the field is also changed by `forcing`. Both hold one column after another.
    pub fn align_deviations(&self, t: f64, y: &[f64], forcing: Option<&[f64]>, deviations: &mut [f64]) {
        let Some(algebra) = self.algebra().filter(|algebra| algebra.is_singular()) else { return };
        let matrix = |columns: &[f64]| DMatrix::from_column_slice(y.len(), columns.len() / y.len(), columns);
        let (_, jacobian) = self.field_and_jacobian(t, y);
        let mut misses = &jacobian * matrix(deviations);
        forcing.into_iter().for_each(|forcing| misses += matrix(forcing));
        if let Some(change) = algebra.correction(&jacobian, &misses) {
            deviations.iter_mut().zip(&change).for_each(|(x, change)| *x += change);
        }
    }

    /// Solves the algebraic equations for the algebraic variables, by Newton's method. If `y` was
    /// off by more than the tolerance, returns the worst equation and its residual.
    pub fn make_consistent(&self, t: f64, y: &mut [f64]) -> Result<Option<(usize, f64)>, Error> {
        let Some(algebra) = self.algebra().filter(|algebra| algebra.is_singular()) else {
            return Ok(None);
        };
        let (mut first, mut excess) = (None, 0.0);
        for _ in 0..NEWTON_STEPS {
            let (f, jacobian) = self.field_and_jacobian(t, y);
            let weights = DVector::from_fn(y.len(), |i, _| self.atol[i] + self.rtol.max(FINEST_RTOL) * y[i].abs());
            let (miss, allowed) = (&algebra.equations * &f, algebra.equations.abs() * (jacobian.abs() * weights));
            let shares = miss.abs().component_div(&allowed.add_scalar(f64::MIN_POSITIVE));
            let worst = shares.imax();
            excess = shares[worst];
            first = first.or((excess > 1.0).then_some((algebra.origins[worst], miss[worst])));
            let Some(change) = algebra.correction(&jacobian, &column(&f)) else {
                require!(
                    first.is_some() || !excess.is_finite(),
                    Unsupported,
                    "at t = {t:?} the algebraic equations do not determine the algebraic variables, so the index is \
                     above 1; differentiate the constraints until they do"
                );
                break;
            };
            // The whole step may overshoot by far. A part of it is good if the next correction is smaller.
            let moved = |share: f64| DVector::from_fn(y.len(), |i, _| y[i] + share * change[i]);
            let size =
                |change: &DMatrix<f64>| (0..y.len()).map(|i| change[i].abs() / self.positive_size(i, y)).sum::<f64>();
            let gains = |&share: &f64| {
                let next = algebra.correction(&jacobian, &column(&self.field_at(t, moved(share).as_slice())));
                excess <= 1.0 || next.is_some_and(|next| size(&next) < size(&change))
            };
            let moved = moved((0..HALVINGS).map(|k| libm::ldexp(1.0, -k)).find(gains).unwrap_or(1.0));
            y.copy_from_slice(moved.as_slice());
            if excess < SOLVED {
                break;
            }
        }
        match first {
            Some((equation, _)) if !(..=1.0).contains(&excess) && t != self.grid.start => Err(error!(
                Breakdown,
                "at t = {t:?} no state nearby satisfies equation {equation}, the algebraic one for `{}`; check the \
                 jump or the reset there",
                self.structure.states[equation]
            )),
            _ => Ok(first),
        }
    }
}

//! A mass matrix taken apart into its differential and its algebraic part.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::compiled::field_and_jacobian;
use crate::Error;
use crate::error::{error, require};
use crate::gaussian::filter::Linearise;
use crate::ivp::Problem;
use crate::linalg::Scalar;
use crate::stepping::round_off;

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
    pub fn new(mass: &[f64], d: usize) -> Self {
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
            for (i, mut other) in table.row_iter_mut().enumerate() {
                let weight = other[j];
                for (x, &unit) in other.iter_mut().zip(&row) {
                    let rest = *x - weight * unit;
                    *x = if i == pivot { unit } else { rest * f64::from(rest.abs() > 1e-13 * x.abs()) };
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

    /// See [`Extras::taylor`](super::Extras::taylor). Each coefficient's differential part follows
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
        let step = (&self.equations * jacobian * &self.variables).lu().solve(&(&self.equations * f))?;
        Some(-&self.variables * step).filter(|change| change.iter().all(|x| x.is_finite()))
    }
}

fn column(vector: &DVector<f64>) -> DMatrix<f64> {
    DMatrix::from_column_slice(vector.len(), 1, vector.as_slice())
}

impl Problem<'_> {
    /// y′ at a state. An algebraic variable's follows from its equation's derivative, which is
    /// taken over a small part of the signed time `reach`.
    pub fn slope(&self, linearise: Linearise<f64>, t: f64, reach: f64, y: &[f64]) -> DVector<f64> {
        let (f, jacobian) = field_and_jacobian(self, linearise, t, y);
        let Some(algebra) = &self.extras.algebra else { return f };
        let (later, slope) = (t + (1e-7 * reach.abs()).max(round_off(t)).copysign(reach), &algebra.inverse * &f);
        let drift = (field_and_jacobian(self, linearise, later, y).0 - f) / (later - t) + &jacobian * &slope;
        algebra.correction(&jacobian, &column(&drift)).map_or(slope.clone(), |change| slope + change.column(0))
    }

    /// Solves the algebraic equations for the algebraic variables, by Newton's method. If `y` was
    /// off by more than the tolerance, returns the worst equation and its residual.
    pub fn make_consistent(
        &self,
        linearise: Linearise<f64>,
        t: f64,
        y: &mut [f64],
    ) -> Result<Option<(usize, f64)>, Error> {
        let Some(algebra) = self.extras.algebra.as_ref().filter(|algebra| !algebra.origins.is_empty()) else {
            return Ok(None);
        };
        let (mut first, mut excess) = (None, 0.0);
        for _ in 0..50 {
            let (f, jacobian) = field_and_jacobian(self, linearise, t, y);
            let weights = DVector::from_fn(y.len(), |i, _| self.atol[i] + self.rtol.max(1e-14) * y[i].abs());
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
            y.iter_mut().zip(&change).for_each(|(y, change)| *y += change);
            if excess < 1e-2 {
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

//! The moments of r(η) = f(y + L·η) − f(y) − J·L·η for a standard normal η, by a rule.
//!
//! All is in the filter's scaled units.

use super::rule::Nodes;
use crate::gaussian::{Method, Shape, slopes};
use crate::linalg::{Element, Matrix, Scalar};

/// Where the field was linearised: the parts of a [`Work`](crate::gaussian::Work) that hold it.
pub struct Expansion<'a> {
    pub method: &'a Method<f64>,
    pub parameters: &'a [f64],
    pub t: f64,
    /// The largest std that the nodes may stand for.
    pub reach: f64,
    pub point: &'a [f64],
    pub field: &'a [f64],
    pub jacobian: &'a [f64],
    pub state_unit: &'a [f64],
    pub field_gain: &'a [f64],
}

/// The remainder as r = `mean` + `slope`·η + noise.
pub struct Remainder<'a> {
    /// The lower Cholesky factor L of the state's covariance.
    pub root: Matrix<'a, f64>,
    /// J, with its zeros.
    pub jacobian: Matrix<'a, f64>,
    pub mean: &'a mut [f64],
    /// E[r·ηᵀ].
    pub slope: Matrix<'a, f64>,
    /// E[r·rᵀ].
    pub square: Matrix<'a, f64>,
    /// Whether the slope is not all zero.
    pub tilts: bool,
    pub evaluations: usize,
    /// The size up to which each equation's remainder may be rounding error.
    round_off: &'a mut [f64],
    /// A pair's L·η, that in the user's units, and the odd and even parts of its remainder.
    pair: [&'a mut [f64]; 4],
}

/// The share of a state's variance below which what the states before it leave over is round-off.
const DEPENDENT: f64 = 1e-13;

/// A remainder from which on the field is taken to be undefined, so that squares stay finite.
const UNDEFINED: f64 = 1e70;

impl<'a> Remainder<'a> {
    /// Integrates over the covariance of the first rows of the factor `u`.
    #[inline(always)]
    pub fn new(shape: Shape, at: &Expansion, u: &Matrix<f64>, nodes: Nodes, mut scratch: &'a mut [f64]) -> Self {
        let (d, states, scratch) = (shape.components, shape.states(), &mut scratch);
        let mut this = Self {
            root: Matrix::take(scratch, states, states),
            jacobian: zeros(scratch, d, states),
            mean: &mut zeros(scratch, d, 1).data[..d],
            slope: zeros(scratch, d, states),
            square: zeros(scratch, d, d),
            tilts: false,
            evaluations: 0,
            round_off: Matrix::take_vector(scratch, d),
            pair: [
                Matrix::take_vector(scratch, states),
                Matrix::take_vector(scratch, states),
                Matrix::take_vector(scratch, states),
                Matrix::take_vector(scratch, states),
            ],
        };
        let widest = lower_root(u, &mut this.root);
        if widest > at.reach * at.reach {
            let shrink = at.reach * Scalar::sqrt(widest) * (1.0 / widest);
            this.root.data.iter_mut().for_each(|entry| *entry *= shrink);
        }
        slopes(shape, at.method, at.jacobian).for_each(|(i, j, slope)| this.jacobian[(i, j)] = slope);
        if at.method.equations.structure.affine {
            return this;
        }
        this.bound_round_off(shape, at);
        for a in 0..states {
            this.add_pair(shape, at, nodes.axial, [(a, nodes.radius)]);
        }
        if let Some(weight) = nodes.diagonal {
            for (a, b) in (0..states).flat_map(|a| (0..a).map(move |b| (a, b))) {
                for side in [nodes.radius, -nodes.radius] {
                    this.add_pair(shape, at, weight, [(a, nodes.radius), (b, side)]);
                }
            }
        }
        this
    }

    /// The largest of the equations' mean squares.
    #[inline(always)]
    pub fn size(&self) -> f64 {
        (0..self.square.rows).fold(0.0, |largest, i| largest.at_least(self.square[(i, i)].abs()))
    }

    /// Sets it to zero, which leaves the linearisation.
    #[inline(always)]
    pub fn discard(&mut self) {
        [&mut *self.mean, self.slope.data, self.square.data].into_iter().for_each(|part| part.fill(0.0));
        self.tilts = false;
    }

    /// The field is no more exact than its value, and than what the state's last bits do to it.
    #[inline(always)]
    fn bound_round_off(&mut self, shape: Shape, at: &Expansion) {
        let (d, states) = (shape.components, shape.states());
        for i in 0..d {
            self.round_off[i] = (at.field[states - d + i] * at.field_gain[i]).abs();
        }
        for j in 0..states {
            let size = at.point[j] / at.state_unit[j];
            (0..d).for_each(|i| self.round_off[i] += (self.jacobian[(i, j)] * size).abs());
        }
        self.round_off.iter_mut().for_each(|size| *size *= 8.0 * f64::EPSILON);
    }

    /// Adds the nodes ±η, given the (axis, value) of η's nonzeros.
    #[inline(always)]
    fn add_pair<const N: usize>(&mut self, shape: Shape, at: &Expansion, weight: f64, node: [(usize, f64); N]) {
        let (d, states, Some(moments)) = (shape.components, shape.states(), at.method.equations.moments) else {
            return;
        };
        let [step, delta, odd, even] = &mut self.pair;
        for j in 0..states {
            step[j] = node.iter().fold(-0.0, |sum, &(axis, eta)| sum + self.root[(j, axis)] * eta);
            delta[j] = step[j] * at.state_unit[j];
        }
        moments(at.parameters, at.t, at.point, at.field, delta, odd, even);
        self.evaluations += 2;

        let (odd, even) = (&mut odd[states - d..], &mut even[states - d..]);
        let mut tilts = false;
        for i in 0..d {
            let terms = (0..states).map(|j| self.jacobian[(i, j)] * step[j]);
            let (linear, size) = terms.fold((-0.0, -0.0), |(sum, size), term| (sum + term, size + term.abs()));
            // Where a node lies outside the field's domain, the linearisation stands in for it.
            let meaningful = self.round_off[i] + 8.0 * f64::EPSILON * size..UNDEFINED;
            let keep = |x: f64| if meaningful.contains(&x.abs()) { x } else { 0.0 };
            (odd[i], even[i]) = (keep(odd[i] * at.field_gain[i] - linear), keep(even[i] * at.field_gain[i]));
            self.mean[i] += weight * even[i];
            tilts |= odd[i] != 0.0;
        }
        add_square(&mut self.square, weight, even);
        if tilts {
            self.tilts = true;
            add_square(&mut self.square, weight, odd);
            for (axis, eta) in node {
                (0..d).for_each(|i| self.slope[(i, axis)] += weight * eta * odd[i]);
            }
        }
    }
}

#[inline(always)]
fn zeros<'a>(scratch: &mut &'a mut [f64], rows: usize, columns: usize) -> Matrix<'a, f64> {
    let matrix = Matrix::take(scratch, rows, columns);
    matrix.data.fill(0.0);
    matrix
}

/// Adds `weight`·x·xᵀ to `sum`.
#[inline(always)]
pub fn add_square(sum: &mut Matrix<f64>, weight: f64, x: &[f64]) {
    let x = &x[..sum.rows];
    for (column, &entry) in sum.columns_from_mut(0).zip(x) {
        column.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * entry * x);
    }
}

/// The lower Cholesky factor of Y·Yᵀ, for the first rows Y of `u`. A state that those before it
/// determine gets a zero column, which leaves that direction to the Jacobian. Returns the largest
/// variance.
#[inline(always)]
fn lower_root(u: &Matrix<f64>, root: &mut Matrix<f64>) -> f64 {
    let (states, mut widest) = (root.rows, 0.0);
    for j in 0..states {
        let (earlier, column) = root.data.split_at_mut(Matrix::<f64>::len(states, j));
        let column = &mut column[..states];
        column.fill(0.0);
        for y in u.columns_from(j) {
            column.iter_mut().zip(y).for_each(|(sum, entry)| *sum += y[j] * entry);
        }
        let variance = column[j];
        widest = widest.at_least(variance);
        for l in earlier.chunks_exact(Matrix::<f64>::len(states, 1)) {
            column.iter_mut().zip(l).for_each(|(rest, entry)| *rest -= l[j] * entry);
        }
        let rest = column[j];
        let shrink = if rest > DEPENDENT * variance { Scalar::sqrt(rest) * (1.0 / rest) } else { 0.0 };
        column.iter_mut().enumerate().for_each(|(i, entry)| *entry = if i < j { 0.0 } else { *entry * shrink });
    }
    widest
}

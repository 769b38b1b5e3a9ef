//! The moments of r(η) = f(y + L·η) − f(y) − J·L·η for a standard normal η, by a rule.
//!
//! All is in the filter's scaled units.

use super::super::{Method, Shape, slopes};
use super::rule::Nodes;
use crate::linalg::{Element, Matrix, Scalar, Vectors, combine};
use crate::model::Parameters;

/// The share of a state's variance below which what the states before it leave over is round-off.
const DEPENDENT: f64 = 1e-13;

/// The field's rounding error, relative to the terms that it is made of.
const ROUND_OFF: f64 = 8.0 * f64::EPSILON;

/// A remainder from which on the field is taken to be undefined, so that squares stay finite.
const UNDEFINED: f64 = 1e70;

/// Where the field was linearised: the parts of a `Work` that hold it.
pub struct Expansion<'a> {
    pub method: &'a Method<f64>,
    pub parameters: Parameters<'a, f64>,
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
    /// E[r], with its padding.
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
    /// A pair's L·η in the user's units, and the field's odd and even parts over it.
    pair: Matrix<'a, f64>,
    /// J·L·η, and the odd and even parts of the remainder.
    parts: Matrix<'a, f64>,
}

impl<'a> Remainder<'a> {
    /// Integrates over the covariance of the first rows of the factor `u`.
    #[inline(always)]
    pub fn new<V: Vectors<T = f64>>(
        v: V,
        shape: Shape,
        at: &Expansion,
        u: &Matrix<f64>,
        nodes: Nodes,
        mut scratch: &'a mut [f64],
    ) -> Self {
        let (d, states, scratch) = (shape.components, shape.states(), &mut scratch);
        let mut this = Self {
            root: zeros(scratch, states, states),
            jacobian: zeros(scratch, d, states),
            mean: zeros(scratch, d, 1).data,
            slope: zeros(scratch, d, states),
            square: zeros(scratch, d, d),
            parts: zeros(scratch, d, 3),
            round_off: zeros(scratch, d, 1).data,
            pair: Matrix::take(scratch, states, 3),
            tilts: false,
            evaluations: 0,
        };
        let widest = lower_root(v, u, &mut this.root);
        let std = Scalar::sqrt(widest);
        if std > at.reach {
            let shrink = at.reach * std * (1.0 / widest);
            this.root.data.iter_mut().for_each(|entry| *entry *= shrink);
        }
        for (i, j, slope) in slopes(shape, at.method, at.jacobian) {
            this.jacobian[(i, j)] = slope;
        }
        if at.method.equations.structure.affine {
            return this;
        }
        this.bound_round_off(shape, at, nodes.radius * std.at_most(at.reach));
        for a in 0..states {
            this.add_pair(v, shape, at, nodes.axial, [(a, nodes.radius)]);
        }
        if let Some(weight) = nodes.diagonal {
            for (a, b) in (0..states).flat_map(|a| (a + 1..states).map(move |b| (a, b))) {
                for side in [nodes.radius, -nodes.radius] {
                    this.add_pair(v, shape, at, weight, [(a, nodes.radius), (b, side)]);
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
        self.mean.fill(0.0);
        self.slope.data.fill(0.0);
        self.square.data.fill(0.0);
        self.tilts = false;
    }

    /// The field is no more exact than its value, and than what the last bits of a node at this
    /// `distance` do to it.
    #[inline(always)]
    fn bound_round_off(&mut self, shape: Shape, at: &Expansion, distance: f64) {
        let (d, states) = (shape.components, shape.states());
        for i in 0..d {
            self.round_off[i] = ROUND_OFF * (at.field[states - d + i] * at.field_gain[i]).abs();
        }
        for (j, slopes) in self.jacobian.columns_from(0).enumerate() {
            let error = ROUND_OFF * ((at.point[j] / at.state_unit[j]).abs() + distance);
            self.round_off[..d].iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope.abs() * error);
        }
    }

    /// Adds the nodes ±η, given the (axis, value) of η's nonzeros in order.
    #[inline(always)]
    fn add_pair<V: Vectors<T = f64>, const N: usize>(
        &mut self,
        v: V,
        shape: Shape,
        at: &Expansion,
        weight: f64,
        node: [(usize, f64); N],
    ) {
        let (d, states, Some(moments)) = (shape.components, shape.states(), at.method.equations.moments) else {
            return;
        };
        let ([delta, slope, bend], [linear, odd, even]) = (three(&mut self.pair), three(&mut self.parts));
        let step = |j: usize| node.iter().fold(-0.0, |sum, &(axis, eta)| sum + self.root[(j, axis)] * eta);
        (0..states).for_each(|j| delta[j] = step(j) * at.state_unit[j]);
        moments(at.parameters, at.t, at.point, at.field, &delta[..states], &mut slope[..states], &mut bend[..states]);
        self.evaluations += 2;
        linear.fill(0.0);
        combine(v, (0..states).map(|j| (step(j), self.jacobian.column(j))), 0..d, linear);

        let mut tilts = false;
        for i in 0..d {
            let (slope, bend) = (slope[states - d + i] * at.field_gain[i], bend[states - d + i] * at.field_gain[i]);
            // Where a node lies outside the field's domain, the linearisation stands in for it.
            let least = self.round_off[i] + ROUND_OFF * bend.abs();
            let keep = |x: f64| if (x.abs() > least) & (x.abs() < UNDEFINED) { x } else { 0.0 };
            (odd[i], even[i]) = (keep(slope - linear[i]), keep(bend));
            self.mean[i] += weight * even[i];
            tilts |= odd[i] != 0.0;
        }
        add_square(&mut self.square, weight, even);
        if tilts {
            self.tilts = true;
            add_square(&mut self.square, weight, odd);
            for (axis, eta) in node {
                add_multiple(&mut self.slope.column_mut(axis)[..d], weight * eta, odd);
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

#[inline(always)]
fn three<'a>(matrix: &'a mut Matrix<f64>) -> [&'a mut [f64]; 3] {
    let stride = matrix.stride();
    let (first, rest) = matrix.data.split_at_mut(stride);
    let (second, third) = rest.split_at_mut(stride);
    [first, second, third]
}

#[inline(always)]
fn add_multiple(sum: &mut [f64], weight: f64, x: &[f64]) {
    sum.iter_mut().zip(x).for_each(|(sum, x)| *sum += weight * x);
}

/// Adds `weight`·x·xᵀ to `sum`.
#[inline(always)]
pub fn add_square(sum: &mut Matrix<f64>, weight: f64, x: &[f64]) {
    let x = &x[..sum.rows];
    for (column, &entry) in sum.columns_from_mut(0).zip(x) {
        // The equations that are affine are often most of them.
        if x.len() <= 4 || entry != 0.0 {
            add_multiple(column, weight * entry, x);
        }
    }
}

/// Fills the zeros in `root` with the lower Cholesky factor of Y·Yᵀ, for the first rows Y of `u`,
/// and returns the largest variance. A state that those before it determine gets a zero column,
/// which leaves that direction to the Jacobian.
#[inline(always)]
fn lower_root<V: Vectors<T = f64>>(v: V, u: &Matrix<f64>, root: &mut Matrix<f64>) -> f64 {
    let (states, stride, mut widest) = (root.rows, root.stride(), 0.0);
    for j in 0..states {
        let (earlier, column) = root.data.split_at_mut(j * stride);
        combine(v, u.columns_from(j).map(|y| (y[j], y)), j..states, column);
        let variance = column[j];
        combine(v, earlier.chunks_exact(stride).map(|l| (-l[j], l)), j..states, column);
        let rest = column[j];
        let shrink = if rest > DEPENDENT * variance { Scalar::sqrt(rest) * (1.0 / rest) } else { 0.0 };
        for (i, entry) in column[..stride].iter_mut().enumerate() {
            *entry *= if (j..states).contains(&i) { shrink } else { 0.0 };
        }
        widest = widest.at_least(variance);
    }
    widest
}

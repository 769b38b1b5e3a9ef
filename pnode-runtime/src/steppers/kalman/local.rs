//! Each step's Γ and σ², and its local error, from the residual alone.

use super::{Calibration, Coupling, FilterState, Method, Shape, Work, slopes};
use crate::integrate::strictness;
use crate::linalg::{Element, Fill, Matrix, Scalar, Vectors, triangularise};
use crate::prior::iwp;

/// A diagonal entry of H·Q·Hᵀ's factor above this is due to stiffness; the prior's own is 1 to 3.
const STIFF: f64 = 20.0;

/// The share of the last step's σ that a step of the same size has at least.
const MEMORY: f64 = 0.6;

/// Without the whole Jacobian, the same squared error estimate comes with a real one this much larger.
const EXPLICIT_CAUTION: f64 = 100.0;

/// With atol = 0, the part of the largest weight that a component at zero borrows.
const LENT: f64 = 1e-12;

/// A zero residual is ordinary input. This floor on σ² keeps the factor's diagonal positive.
const LEAST_VARIANCE: f64 = 1e-50;

/// In a steady run the filter's own S is this many times H·Q·Hᵀ at q = 5, and so many times more for each order above.
const STEADY_GAIN: f64 = 3500.0;
const GAIN_PER_ORDER: f64 = 40.0;

/// On a fixed grid, σ is stable while it grows by at most this over q in a step.
const STABLE_GROWTH: f64 = 3.0;

/// σ² is at least this many times the variance so far, times the local error over the state's size.
const KEEPING_UP: f64 = 10.0;

/// The least and the most share of that variance that this asks for. Any less would be lost in its round-off.
const SHARES: (f64, f64) = (1e-9, 0.01);

/// A std of this many times the state's size has lost all meaning, and each step then takes this share off it.
const MEANINGLESS: f64 = 1e6;
const DAMPING: f64 = 0.5;

/// Sets each component's scale for a step of size `h` after one of size `last_h`, and returns the
/// squared local error, in units of the tolerance, that σ = 1 would mean.
#[inline(always)]
pub fn choose_scale<T: Element>(
    shape: Shape,
    method: &Method<T>,
    work: &mut Work<T>,
    (rtol, atol): (f64, &[f64]),
    last_h: T,
    h: T,
) -> T {
    let (d, q) = (shape.components, shape.blocks - 1);
    let noise = iwp::LEADING_NOISE[q];
    let atol = &atol[..shape.states()];
    for i in 0..d {
        let mut weight = work.mean[i].abs().at_least(work.predicted[i].abs()) * rtol + atol[i];
        if shape.order == 2 {
            // y′ has a tolerance too, and the stricter of the two holds.
            let slope = (work.mean[d + i] * (h / last_h)).abs().at_least(work.predicted[d + i].abs());
            let for_slope = (slope * rtol + h.abs() * atol[d + i]) * (noise[0] / noise[1]);
            weight = T::select(for_slope.less(weight), for_slope, weight);
        }
        work.next_scale[i] = weight;
    }
    if atol.contains(&0.0) {
        lend_weights(work, rtol, atol);
    }

    let caution = if method.is_fully_implicit() { 1.0 } else { EXPLICIT_CAUTION };
    let unit_error = noise[0] * noise[0] * strictness(rtol) * caution;
    if method.scales_by_tolerance {
        return T::from(unit_error);
    }
    let common = match method.settings.calibration {
        Calibration::Global => iwp::noise_unit(q, h),
        Calibration::Fixed(variance) => iwp::noise_unit(q, h) * Scalar::sqrt(variance),
        _ => work.next_scale.iter().fold(T::from(0.0), |largest, &weight| largest.at_least(weight)),
    };
    let common = common.at_least(T::from(SMALLEST_SCALE));
    let squares = work.next_scale.iter().fold(T::from(0.0), |sum, &weight| sum + (common / weight) * (common / weight));
    work.next_scale.fill(common);
    squares * (unit_error / d as f64)
}

/// A scale whose inverse is still finite.
const SMALLEST_SCALE: f64 = 1e-290;

/// With atol = 0, a component at zero has no size of its own, so it borrows from the largest.
#[cold]
fn lend_weights<T: Element>(work: &mut Work<T>, rtol: f64, atol: &[f64]) {
    let zero = T::from(0.0);
    let largest = work.next_scale.iter().fold(zero, |largest, &weight| largest.at_least(weight));
    let lent = T::select(largest.equals(zero), T::from(rtol), largest) * LENT;
    for ((weight, &y), _) in work.next_scale.iter_mut().zip(&*work.mean).zip(atol).filter(|&(_, &atol)| atol == 0.0) {
        *weight = weight.at_least(T::select(y.equals(zero), lent, T::from(SMALLEST_SCALE)));
    }
}

/// The local σ² = zᵀ(H·Q·Hᵀ)⁻¹z/d, which takes the state before the step as exact.
///
/// The local correction to y is Q's part in y times its root, so this is the error estimate too.
/// Unlike the residual itself, it does not grow with a component's stiffness.
#[inline(always)]
pub fn variance<V: Vectors>(
    v: V,
    shape: Shape,
    method: &Method<V::T>,
    work: &mut Work<V::T>,
    mass: Option<&[f64]>,
) -> V::T {
    let (d, q, zero) = (shape.components, shape.blocks - 1, V::T::from(0.0));
    // H·Q·Hᵀ = B·Bᵀ + c²·I, where B is H times the noise that moves with y.
    let (leading, remaining) = (iwp::LEADING_NOISE[q], iwp::remaining_noise(q, shape.order));
    let residual = &work.residual[..d];
    let mut sum = zero;
    if !method.implicit {
        let precision = 1.0 / (leading[shape.order] * leading[shape.order] + remaining * remaining);
        sum = residual.iter().fold(zero, |sum, &z| sum + z * z) * precision;
    } else if shape.coupling == Coupling::Diagonal {
        for (&z, &slope) in residual.iter().zip(&*work.jacobian) {
            let b = slope * leading[0] - leading[1];
            sum = sum + z * z / (b * b + remaining * remaining);
        }
    } else {
        let (mut root, mut b, whitened) = local_system(d, work.scratch);
        root.set_diagonal(V::T::from(remaining));
        b.set_diagonal(V::T::from(leading[shape.order]));
        if let Some(mass) = mass {
            root.set_diagonal(V::T::from(crate::linalg::TINY));
            for (i, j) in (0..d * d).map(|entry| (entry / d, entry % d)) {
                b[(i, j)] = work.next_scale[j] / work.next_scale[i] * (mass[i * d + j] * leading[1]);
            }
        }
        for (i, j, slope) in slopes(shape, method, work.jacobian) {
            let (block, j) = if shape.order == 2 && j >= d { (1, j - d) } else { (0, j) };
            b[(i, j)] = b[(i, j)] - slope * leading[block];
        }
        triangularise(v, &mut root, &mut b, Fill::Dense, whitened);
        for i in (0..d).rev() {
            let inverse = V::T::from(1.0) / root[(i, i)];
            whitened[i] = (i + 1..d).fold(residual[i], |rest, j| rest - root[(i, j)] * whitened[j]) * inverse;
            sum = sum + whitened[i] * whitened[i];
        }
    }
    sum * (1.0 / d as f64)
}

/// Where the Jacobian outweighs the prior in the H·Q·Hᵀ that [`variance`] has just factored, for a
/// filter whose point of linearisation is free to move.
#[inline(always)]
pub fn is_stiff<T: Element>(shape: Shape, method: &Method<T>, work: &mut Work<T>, mass: Option<&[f64]>) -> T::Mask {
    let plain = shape.coupling == Coupling::Dense && shape.order == 1 && shape.invariants == 0;
    let mut largest = T::from(0.0);
    if plain && method.implicit && method.scales_by_tolerance {
        let (root, ..) = local_system(shape.components, work.scratch);
        let least = T::from(if mass.is_some() { f64::MAX } else { 0.0 });
        largest = (0..shape.components).fold(least, |largest, i| largest.at_least(root[(i, i)]));
    }
    T::from(STIFF).less(largest)
}

/// Writes the y part of the local correction Q·Hᵀ(H·Q·Hᵀ)⁻¹z at the start of `work.scratch`, from
/// what [`variance`] has left there.
#[inline(always)]
pub fn correction<T: Element>(shape: Shape, method: &Method<T>, work: &mut Work<T>, mass: Option<&[f64]>) {
    let (d, leading, scale) = (shape.components, iwp::LEADING_NOISE[shape.blocks - 1], &*work.next_scale);
    let (root, b, x) = local_system(d, work.scratch);
    for i in 0..d {
        x[i] = (0..i).fold(x[i], |rest, j| rest - root[(j, i)] * x[j]) * (T::from(1.0) / root[(i, i)]);
    }
    let weighted = |mass: &[f64], j| (0..d).fold(T::from(0.0), |sum, i| sum + x[i] / scale[i] * mass[i * d + j]);
    for j in 0..d {
        b.data[j] = mass.map_or(x[j], |mass| weighted(mass, j) * scale[j]) * leading[1];
    }
    for (i, j, slope) in slopes(shape, method, work.jacobian) {
        b.data[j] = b.data[j] - slope * x[i] * leading[0];
    }
    b.data.iter_mut().zip(scale).for_each(|(correction, &scale)| *correction = *correction * scale * leading[0]);
}

/// Room for the factor of H·Q·Hᵀ, for B, which comes first, and for the whitened residual.
#[inline(always)]
fn local_system<T: Element>(d: usize, mut scratch: &mut [T]) -> (Matrix<'_, T>, Matrix<'_, T>, &mut [T]) {
    let b = Matrix::take(&mut scratch, d, d);
    (Matrix::take(&mut scratch, d, d), b, Matrix::take_vector(&mut scratch, d))
}

/// Chooses the σ of the step being tried, in units of its scale, from its local σ².
#[inline(always)]
pub fn choose_sigma<T: Element>(
    shape: Shape,
    method: &Method<T>,
    work: &Work<T>,
    variance: T,
    adaptive: bool,
    state: &mut FilterState<T>,
) {
    let one = T::from(1.0);
    if !method.settings.calibration.is_local() {
        return state.next.sigma = one;
    }
    let local = variance.at_least(T::from(LEAST_VARIANCE)).sqrt();
    // A residual that is passing through zero is no reason to trust a step more.
    let ratio = (state.next.h / state.last.h).at_most(one);
    let last = (0..shape.blocks).fold(state.last.sigma * MEMORY, |last, _| last * ratio);
    state.next.sigma = local.at_least(last);
    let past_five = (6..shape.blocks).fold(1.0, |gain, _| gain * GAIN_PER_ORDER);
    if !adaptive && shape.blocks > 4 && state.last.updated {
        // If σ grows faster than this in each step, the filter is unstable and so keeps it growing.
        // Step control prevents that. Only a residual that S cannot explain makes σ leap.
        let stretch = (0..shape.blocks).fold(one, |stretch, _| stretch * (state.next.h / state.last.h));
        let most = state.last.sigma * stretch * (1.0 + STABLE_GROWTH / (shape.blocks - 1) as f64);
        let explained = local.less(most * Scalar::sqrt(STEADY_GAIN * past_five));
        state.next.sigma = T::select(explained, state.next.sigma.at_most(most), local);
    }
    if method.implicit && shape.coupling == Coupling::Dense {
        // Once the error so far dwarfs a step's noise, the filter would explain residuals by moving
        // to a smoother solution, by about spread·σ/size. More noise keeps that below the local error.
        let sizes = work.predicted.iter().zip(&*work.mean).zip(&*work.next_scale);
        let size =
            sizes.fold(one, |size, ((&y, &before), &scale)| size.at_least(y.abs().at_least(before.abs()) / scale));
        // A larger S does the same.
        let share = (local * (T::from(KEEPING_UP) / size)).at_least(T::from(SHARES.0)).at_most(T::from(SHARES.1));
        let least = (state.last.variance * share * (1.0 / past_five)).sqrt();
        state.next.diffuse |= T::any(state.next.sigma.less(least));
        state.next.sigma = state.next.sigma.at_least(least);
        // On a chaotic run the covariance would grow until it overflows.
        let ceiling = size.at_least(local) * MEANINGLESS;
        state.next.damping = T::select((ceiling * ceiling).less(state.last.variance), T::from(DAMPING), one);
    }
}

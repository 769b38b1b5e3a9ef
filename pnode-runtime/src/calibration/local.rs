//! Each step's Γ and σ², and its local error, from the residual alone.

use crate::Calibration;
use crate::gaussian::{Coupling, Method, Shape, Work, slopes};
use crate::linalg::{Element, Fill, Matrix, Scalar, Vectors, triangularise};
use crate::prior::iwp;
use crate::stepping::knob;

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

    let strictness = noise[0] * noise[0] * knob(4) * knob(4);
    if method.scales_by_tolerance {
        return T::from(strictness);
    }
    let common = match method.settings.calibration {
        Calibration::Global => iwp::noise_unit(q, h),
        Calibration::Fixed(variance) => iwp::noise_unit(q, h) * Scalar::sqrt(variance),
        _ => work.next_scale.iter().fold(T::from(0.0), |largest, &weight| largest.at_least(weight)),
    };
    let common = common.at_least(T::from(SMALLEST_SCALE));
    let squares = work.next_scale.iter().fold(T::from(0.0), |sum, &weight| sum + (common / weight) * (common / weight));
    work.next_scale.fill(common);
    squares * (strictness / d as f64)
}

/// A scale whose inverse is still finite.
const SMALLEST_SCALE: f64 = 1e-290;

/// With atol = 0, a component at zero has no size of its own, so it borrows a tiny part of the
/// largest weight.
#[cold]
fn lend_weights<T: Element>(work: &mut Work<T>, rtol: f64, atol: &[f64]) {
    let zero = T::from(0.0);
    let largest = work.next_scale.iter().fold(zero, |largest, &weight| largest.at_least(weight));
    let lent = T::select(largest.equals(zero), T::from(rtol), largest) * 1e-12;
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
        let scratch = &mut &mut *work.scratch;
        let (mut root, mut b) = (Matrix::take(scratch, d, d), Matrix::take(scratch, d, d));
        let whitened = Matrix::take_vector(scratch, d);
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

/// The σ that a step takes, in units of its scale.
#[inline(always)]
pub fn sigma<T: Element>(method: &Method<T>, variance: T) -> T {
    // A zero residual is ordinary input. The floor keeps the factor's diagonal positive.
    if method.settings.calibration.is_local() { variance.at_least(T::from(1e-50)).sqrt() } else { T::from(1.0) }
}

//! P⁻ = A·P·Aᵀ + σ²·Q, on factors.

use core::marker::PhantomData;

use super::layout::{AnySize, Factor, Sizes, Work};
use super::{Filter, Shape, plain};
use crate::linalg::{Element, Fill, Level, Matrix, Singles, TINY, Vectors, cholesky_of_sum, dispatch, triangularise};
use crate::prior::{Discrete, MAX_BLOCKS, iwp};

/// Moves each factor over the step last tried, and into that step's coordinates.
#[inline(never)]
pub fn predict<T: Element, S: Sizes, const PLAIN: bool>(filter: &mut Filter<T>) {
    dispatch!(filter.method.level, T, |v| predict_with::<_, S, PLAIN>(v, filter),
        spare if S::FIXED => predict::<T, AnySize, PLAIN>(filter));
}

#[inline(always)]
fn predict_with<V: Vectors, S: Sizes, const PLAIN: bool>(v: V, filter: &mut Filter<V::T>) {
    let Filter { method, prior, ref mut state, .. } = *filter;
    let shape = S::shape(method.shape);
    let mut work = Work::new(shape, filter.memory);
    let (ratio, sigma) = (state.next.h / state.last.h, state.next.sigma);
    state.last.fill = if prior.is_some() { Fill::Dense } else { Fill::Upper };
    if !PLAIN {
        put_noise(shape, sigma * sigma, &mut work.noise);
    }
    for index in 0..shape.factors() {
        let mut factor = Factor::at(shape, work.factors, index);
        let first = index * shape.width();
        let rescale = |i: usize| method.carry(work.scale[first + i], work.next_scale[first + i]) * state.next.damping;
        change_of_coordinates(shape, ratio, rescale, factor.column);
        if PLAIN {
            plain::predict(v, shape, &mut factor, sigma * sigma);
            continue;
        } else if let Some(prior) = prior {
            general(method.level, prior, Factor::at(shape, work.factors, index), sigma);
            continue;
        }
        if shape.width() < V::WIDTH {
            carry::<_, S>(Singles(PhantomData), shape, &mut factor);
        } else {
            carry::<V, S>(v, shape, &mut factor);
        }
        let imprecise = cholesky_of_sum(
            v,
            #[inline(always)]
            |j| noise_column(shape, &work.noise, j),
            &factor.carried,
            &mut factor.u,
        );
        factor.pivots[0] = V::T::from(0.0);
        if V::T::any(imprecise) {
            redo(method.level, shape, Factor::at(shape, work.factors, index), sigma, imprecise);
        } else if state.linked {
            factor.before.data.copy_from_slice(factor.u.data);
        }
    }
    work.scale.copy_from_slice(work.next_scale);
    (state.last.h, state.last.sigma) = (state.next.h, sigma);
}

/// The factor on each row when the step grows by `ratio` and component i's unit shrinks by `rescale(i)`.
#[inline(always)]
pub fn change_of_coordinates<T: Element>(shape: Shape, ratio: T, rescale: impl Fn(usize) -> T, rows: &mut [T]) {
    let width = shape.width();
    for i in 0..width {
        let factor = rescale(i);
        (0..shape.blocks).for_each(|k| rows[k * width + i] = factor);
    }
    iwp::rescale(rows, shape.blocks, width, ratio);
}

/// Writes the strips of `variance`·Q, between zeros that never change.
#[inline(always)]
fn put_noise<T: Element>(shape: Shape, variance: T, noise: &mut Matrix<T>) {
    let table = &iwp::COVARIANCE[shape.blocks - 1];
    for j in 0..shape.blocks {
        for (i, &entry) in table[j][..j + 1].iter().enumerate() {
            noise[((i + 1) * shape.width(), j)] = variance * entry;
        }
    }
}

/// Column `j` of σ²·Q, from its strip.
#[inline(always)]
fn noise_column<'a, T: Element>(shape: Shape, noise: &'a Matrix<T>, j: usize) -> &'a [T] {
    &noise.column(j / shape.width())[shape.width() - j % shape.width()..]
}

/// Puts A·U in `carried`, for the IWP.
#[inline(always)]
fn carry<V: Vectors, S: Sizes>(v: V, shape: Shape, factor: &mut Factor<V::T>) {
    // Where their number of blocks is a constant, columns stay in registers. At any size, that is
    // worth its compile time only up to the default order.
    const fn unrolled<V: Vectors, S: Sizes>() -> usize {
        if S::FIXED {
            S::BLOCKS
        } else if V::WIDTH == 4 {
            6
        } else {
            0
        }
    }
    macro_rules! unroll {
        ($($blocks:literal)*) => {$(
            if const { $blocks <= unrolled::<V, S>() } && $blocks <= shape.blocks {
                carry_columns(v, shape.width(), $blocks, factor);
            }
        )*};
    }
    for blocks in unrolled::<V, S>() + 1..shape.blocks + 1 {
        carry_columns(v, shape.width(), blocks, factor);
    }
    unroll!(12 11 10 9 8 7 6 5 4 3 2 1);
}

/// The same for the columns of U that have this many `blocks`.
#[inline(always)]
fn carry_columns<V: Vectors>(v: V, width: usize, blocks: usize, factor: &mut Factor<V::T>) {
    let rescale = &factor.column[..blocks * width];
    let x = &mut [v.splat(V::T::from(0.0)); MAX_BLOCKS][..blocks];
    for column in (blocks - 1) * width..blocks * width {
        let (u, carried) = (factor.u.column(column), factor.carried.column_mut(column));
        for vector in 0..width.div_ceil(V::WIDTH) {
            // The last vector may overlap the one before.
            let row = (vector * V::WIDTH).min(width - V::WIDTH);
            for (k, x) in x.iter_mut().enumerate() {
                *x = v.load(&u[k * width + row..]) * v.load(&rescale[k * width + row..]);
            }
            iwp::advance(x, blocks, 1);
            for (k, &x) in x.iter().enumerate() {
                v.store(x, &mut carried[k * width + row..]);
            }
        }
    }
}

/// Finds the IWP's U again by reflections, in the lanes where Cholesky's method was `imprecise`.
#[inline(never)]
fn redo<T: Element>(level: Level, shape: Shape, mut factor: Factor<T>, sigma: T, imprecise: T::Mask) {
    factor.before.data.copy_from_slice(factor.u.data);
    factor.u.data.fill(T::from(0.0));
    let (width, table) = (shape.width(), &iwp::NOISE[shape.blocks - 1]);
    for column in 0..shape.size() {
        for (block, &entry) in table[column / width][..shape.blocks].iter().enumerate() {
            factor.u[(block * width + column % width, column)] = sigma * entry;
        }
    }
    reflect(level, &mut factor, Fill::Upper);
    factor.u.data.iter_mut().zip(&*factor.before.data).for_each(|(u, &kept)| *u = T::select(imprecise, *u, kept));
}

/// Folds `carried` into `u`.
#[inline(never)]
pub fn reflect<T: Element>(level: Level, factor: &mut Factor<T>, fill: Fill) {
    dispatch!(level, T, |v| triangularise(v, &mut factor.u, &mut factor.carried, fill, factor.pivots));
}

/// The new U for any prior.
#[inline(never)]
fn general<T: Element>(level: Level, prior: Discrete, mut factor: Factor<T>, sigma: T) {
    let (n, size) = (factor.u.rows, prior.offset.len());
    let copies = n / size;
    for c in 0..n {
        let u = &mut factor.u.column_mut(c)[..n];
        u.iter_mut().zip(&*factor.column).for_each(|(u, &rescale)| *u = *u * rescale);
        transform(prior, u, &mut factor.carried.column_mut(c)[..n]);
        for (i, u) in u.iter_mut().enumerate() {
            *u = if i % copies == c % copies {
                sigma * prior.noise[c / copies * size + i / copies]
            } else {
                T::from(0.0)
            };
        }
        u[c] = u[c].at_least(T::from(TINY));
    }
    reflect(level, &mut factor, Fill::Dense);
}

/// `after` = A·`before`.
pub fn transform<T: Element>(prior: Discrete, before: &[T], after: &mut [T]) {
    let size = prior.offset.len();
    let copies = before.len() / size;
    after.fill(T::from(0.0));
    for (column, before) in prior.transition.chunks_exact(size).zip(before.chunks_exact(copies)) {
        for (&a, after) in column.iter().zip(after.chunks_exact_mut(copies)) {
            after.iter_mut().zip(before).for_each(|(after, &before)| *after = *after + before * a);
        }
    }
}

//! P⁻ = A·P·Aᵀ + σ²·Q, on factors.

use super::layout::{Factor, Sizes, Work};
use super::{Filter, Shape};
use crate::linalg::{Element, Fill, TINY, Vectors, dispatch, triangularise};
use crate::prior::{Discrete, iwp};

/// Moves each factor over the step last tried, and into that step's coordinates.
pub fn predict<T: Element, S: Sizes>(filter: &mut Filter<T>) {
    dispatch!(filter.method.level, T, |v| predict_with(v, S::shape(filter.method.shape), filter));
}

#[inline(always)]
fn predict_with<V: Vectors>(v: V, shape: Shape, filter: &mut Filter<V::T>) {
    let Filter { method, prior, ref mut state, .. } = *filter;
    let work = Work::new(shape, filter.memory);
    let (ratio, sigma) = (state.next_h / state.h, state.next_sigma);
    state.fill = if prior.is_some() { Fill::Dense } else { Fill::Upper };
    for index in 0..shape.factors() {
        let mut factor = Factor::at(shape, work.factors, index);
        let first = index * shape.width();
        let rescale = |i: usize| method.carry(work.scale[first + i], work.next_scale[first + i]);
        change_of_coordinates(shape, ratio, rescale, factor.column);
        match prior {
            None => integrated_wiener(shape, &mut factor, sigma),
            Some(prior) => general(prior, &mut factor, sigma),
        }
        triangularise(v, &mut factor.u, &mut factor.carried, state.fill, factor.pivots);
    }
    work.scale.copy_from_slice(work.next_scale);
    (state.h, state.sigma) = (state.next_h, sigma);
}

/// The factor on each row when the step grows by `ratio` and component i's unit shrinks by `rescale(i)`.
#[inline(always)]
pub fn change_of_coordinates<T: Element>(shape: Shape, ratio: T, rescale: impl Fn(usize) -> T, rows: &mut [T]) {
    let width = shape.width();
    for i in 0..width {
        let mut factor = rescale(i);
        for k in 0..shape.blocks {
            rows[k * width + i] = factor;
            factor = factor * ratio;
        }
    }
}

/// Puts A·U in `carried` and σ·Q½ in `u`, for the IWP. Both are upper triangular.
#[inline(always)]
fn integrated_wiener<T: Element>(shape: Shape, factor: &mut Factor<T>, sigma: T) {
    let (width, noise) = (shape.width(), &iwp::NOISE[shape.blocks - 1]);
    for (block, noise) in noise.iter().enumerate().take(shape.blocks) {
        let rows = (block + 1) * width;
        for i in 0..width {
            let u = &mut factor.u.column_mut(block * width + i)[..rows];
            let carried = &mut factor.carried.column_mut(block * width + i)[..rows];
            for ((carried, u), &rescale) in carried.iter_mut().zip(&mut *u).zip(&*factor.column) {
                *carried = *u * rescale;
                *u = T::from(0.0);
            }
            iwp::advance(carried, block + 1, width);
            for k in 0..=block {
                u[k * width + i] = sigma * noise[k];
            }
        }
    }
}

/// Puts A·U in `carried` and σ·Q½ in `u`, for any prior.
fn general<T: Element>(prior: Discrete, factor: &mut Factor<T>, sigma: T) {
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

//! The prediction of a filter that keeps P itself, and factors only its head: the blocks that a
//! measurement sees.
//!
//! A·P·Aᵀ takes only additions, so a step costs about half as much as on a whole factor. It
//! leaves no link for the smoother. `observe` and `update` work on the head's columns as on any factor.

use core::marker::PhantomData;

use super::Shape;
use super::layout::Factor;
use crate::linalg::{Element, Matrix, Scalar, Singles, Vectors, factor_columns};
use crate::prior::{MAX_BLOCKS, iwp};

/// Each variance grows by this share in a step. That outweighs round-off, and so keeps P positive definite.
const MARGIN: f64 = 64.0 * f64::EPSILON;

/// Where P's entries lie. A acts on each pair of components i ≤ j alone, so a pair's entries are
/// kept together in a tile, by j's block and then i's. A tile holds `width` neighbouring i as a vector.
#[derive(Clone, Copy)]
struct Tiling {
    components: usize,
    blocks: usize,
    width: usize,
}

impl Tiling {
    #[inline(always)]
    fn new<T: Element>(Shape { components, blocks, .. }: Shape) -> Self {
        Self { components, blocks, width: if T::LANES == 1 && components >= T::PAD { T::PAD } else { 1 } }
    }

    #[inline(always)]
    fn tile_len(self) -> usize {
        self.blocks * self.blocks * self.width
    }

    /// The first i of each tile of a component `j`. The last may overlap the one before.
    #[inline(always)]
    fn starts(self, j: usize) -> impl Iterator<Item = usize> {
        (0..j / self.width + 1).map(move |tile| (tile * self.width).min(self.components - self.width))
    }

    /// Where a tile holds the covariance of block `k` of its first i with block `l` of its j.
    #[inline(always)]
    fn at(self, k: usize, l: usize) -> usize {
        (l * self.blocks + k) * self.width
    }
}

/// P⁻ = A·(P − G·Gᵀ)·Aᵀ + `variance`·Q, for the gain G = K·S½ of the last update, and then the head's factor.
#[inline(always)]
pub fn predict<V: Vectors>(v: V, shape: Shape, factor: &mut Factor<V::T>, variance: V::T) {
    let tiling = Tiling::new::<V::T>(shape);
    if const { V::T::LANES > 1 } || tiling.width == 1 {
        propagate(Singles(PhantomData), shape, Tiling { width: 1, ..tiling }, factor, variance);
    } else {
        propagate(v, shape, Tiling { width: V::WIDTH, ..tiling }, factor, variance);
    }
    factor_columns(v, &mut factor.u.first_columns(shape.head()));
}

#[inline(always)]
fn propagate<V: Vectors>(v: V, shape: Shape, tiling: Tiling, factor: &mut Factor<V::T>, variance: V::T) {
    let Factor { u, before: covariance, gain, column: rescale, .. } = factor;
    let mut tiles = covariance.data.chunks_exact_mut(tiling.tile_len());
    for j in 0..tiling.components {
        for (first, tile) in tiling.starts(j).zip(&mut tiles) {
            carry(v, tiling, tile, (first, j), gain, rescale);
            if j < first + tiling.width {
                add_noise(tiling, &mut tile[j - first..], variance);
            }
            copy_head(tiling, shape.order + 1, tile, (first, j), u);
        }
    }
}

/// Takes G·Gᵀ off a tile, puts it in the new step's coordinates, and multiplies it by A from both sides.
#[inline(always)]
fn carry<V: Vectors>(
    v: V,
    tiling: Tiling,
    tile: &mut [V::T],
    (first, j): (usize, usize),
    gain: &Matrix<V::T>,
    rescale: &[V::T],
) {
    let Tiling { components: d, blocks, .. } = tiling;
    let x = &mut [v.splat(V::T::from(0.0)); MAX_BLOCKS][..blocks];
    for l in 0..blocks {
        for k in 0..blocks {
            x[k] = v.load(&tile[tiling.at(k, l)..]);
        }
        for g in gain.columns_from(0) {
            let (weight, g) = (v.splat(-g[l * d + j]), &g[first..][..(blocks - 1) * d + V::WIDTH]);
            for k in 0..blocks {
                x[k] = v.mul_add(weight, v.load(&g[k * d..]), x[k]);
            }
        }
        for k in 0..blocks {
            x[k] = x[k] * v.load(&rescale[k * d + first..]);
        }
        iwp::advance(x, blocks, 1);
        for k in 0..blocks {
            v.store(x[k], &mut tile[tiling.at(k, l)..]);
        }
    }
    for k in 0..blocks {
        for l in 0..blocks {
            x[l] = v.load(&tile[tiling.at(k, l)..]) * v.splat(rescale[l * d + j]);
        }
        iwp::advance(x, blocks, 1);
        for l in 0..blocks {
            v.store(x[l], &mut tile[tiling.at(k, l)..]);
        }
    }
}

/// Adds `variance`·Q to one component's own entries, and makes them symmetric again.
#[inline(always)]
fn add_noise<T: Element>(tiling: Tiling, entries: &mut [T], variance: T) {
    let noise = &iwp::COVARIANCE[tiling.blocks - 1];
    for l in 0..tiling.blocks {
        for k in 0..l + 1 {
            let sum = entries[tiling.at(k, l)] + variance * noise[l][k];
            let sum = if k == l { sum * (1.0 + MARGIN) } else { sum };
            (entries[tiling.at(k, l)], entries[tiling.at(l, k)]) = (sum, sum);
        }
    }
}

/// Copies what a tile has of the columns of P's first `head` blocks. Later tiles overwrite its i > j.
#[inline(always)]
fn copy_head<T: Element>(tiling: Tiling, head: usize, tile: &[T], (first, j): (usize, usize), columns: &mut Matrix<T>) {
    let Tiling { components: d, blocks, width } = tiling;
    for l in 0..head {
        let column = &mut columns.column_mut(l * d + j)[first..][..(blocks - 1) * d + width];
        for k in 0..blocks {
            column[k * d..][..width].copy_from_slice(&tile[tiling.at(k, l)..][..width]);
        }
        for i in 0..width.min(j - first) {
            let column = &mut columns.column_mut(l * d + first + i)[j..][..(blocks - 1) * d + 1];
            for k in 0..blocks {
                column[k * d] = tile[tiling.at(l, k) + i];
            }
        }
    }
}

/// Starts anew from P = X·Xᵀ + U², for the X in `carried` and a diagonal U.
#[inline(never)]
pub fn seed<T: Element>(shape: Shape, factor: &mut Factor<T>) {
    let Factor { u, before: covariance, gain, carried, column, .. } = factor;
    let (tiling, d, v) = (Tiling::new::<T>(shape), shape.components, Singles(PhantomData));
    let spreads = &mut gain.column_mut(0)[..shape.size()];
    spreads.iter_mut().enumerate().for_each(|(i, spread)| *spread = core::mem::replace(&mut u[(i, i)], T::from(0.0)));
    let mut rest = &mut *covariance.data;
    for j in 0..d {
        let tiles;
        (tiles, rest) = rest.split_at_mut(tiling.starts(j).count() * tiling.tile_len());
        for (l, c) in (0..shape.blocks).map(|l| (l, l * d + j)) {
            column.fill(T::from(0.0));
            for x in carried.columns_from(0).take(shape.head()) {
                column.iter_mut().zip(x).for_each(|(sum, &entry)| *sum = *sum + entry * x[c]);
            }
            column[c] = column[c] * (1.0 + MARGIN) + spreads[c] * spreads[c];
            for (first, tile) in tiling.starts(j).zip(tiles.chunks_exact_mut(tiling.tile_len())) {
                for k in 0..shape.blocks {
                    tile[tiling.at(k, l)..][..tiling.width].copy_from_slice(&column[k * d + first..][..tiling.width]);
                }
            }
        }
        for (first, tile) in tiling.starts(j).zip(tiles.chunks_exact(tiling.tile_len())) {
            copy_head(tiling, shape.order + 1, tile, (first, j), u);
        }
    }
    gain.data.fill(T::from(0.0));
    factor_columns(v, &mut u.first_columns(shape.head()));
}

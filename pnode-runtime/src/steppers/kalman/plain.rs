//! The prediction of a filter that keeps P itself, and factors only its head: the blocks that a
//! measurement sees.
//!
//! A·P·Aᵀ takes only additions, so a step costs much less than on a whole factor. It
//! leaves no link for the smoother. `observe` and `update` work on the head's columns as on any factor.

use core::marker::PhantomData;

use super::layout::Factor;
use super::{Coupling, Shape};
use crate::linalg::{Element, Matrix, Scalar, Singles, Vectors, factor_columns};
use crate::prior::{MAX_BLOCKS, iwp};

/// Each variance grows by this share in a step. That outweighs round-off, and so keeps P positive definite.
const MARGIN: f64 = 64.0 * f64::EPSILON;

/// Past this order, Q is too ill-conditioned for anything but its factor.
const HIGHEST_ORDER: usize = 7;

/// Whether a filter of order `q` gains by it. It works on vectors of components or of lanes, and must fill them.
pub const fn suits<T: Element>(coupling: Coupling, components: usize, q: usize) -> bool {
    matches!(coupling, Coupling::Dense) && (T::LANES > 1 || components >= T::PAD) && q <= HIGHEST_ORDER
}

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
        Self { components, blocks, width: if T::LANES == 1 { T::PAD } else { 1 } }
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
    if const { V::T::LANES > 1 } {
        propagate(Singles(PhantomData), shape, factor, variance);
    } else {
        propagate(v, shape, factor, variance);
    }
    factor_columns(v, &mut factor.u.first_columns(shape.head()));
}

#[inline(always)]
fn propagate<V: Vectors>(v: V, shape: Shape, factor: &mut Factor<V::T>, variance: V::T) {
    let tiling = Tiling::new::<V::T>(shape);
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
    // Two columns at once hide each other's latency, if both fit in the registers.
    let pairs = if V::WIDTH > 1 && blocks <= 6 { blocks / 2 } else { 0 };
    for pair in 0..pairs {
        carry_columns::<V, 2>(v, tiling, tile, (first, j, 2 * pair), gain, rescale);
    }
    for l in 2 * pairs..blocks {
        carry_columns::<V, 1>(v, tiling, tile, (first, j, l), gain, rescale);
    }
    let x = &mut [v.splat(V::T::from(0.0)); MAX_BLOCKS][..blocks];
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

/// The part of that which acts on `N` of the tile's columns, from block `l` on.
#[inline(always)]
fn carry_columns<V: Vectors, const N: usize>(
    v: V,
    tiling: Tiling,
    tile: &mut [V::T],
    (first, j, l): (usize, usize, usize),
    gain: &Matrix<V::T>,
    rescale: &[V::T],
) {
    let Tiling { components: d, blocks, .. } = tiling;
    let mut x = [[v.splat(V::T::from(0.0)); MAX_BLOCKS]; N];
    for k in 0..blocks {
        for c in 0..N {
            x[c][k] = v.load(&tile[tiling.at(k, l + c)..]);
        }
    }
    for g in gain.columns_from(0) {
        let (weights, g) = (&g[l * d + j..][..(N - 1) * d + 1], &g[first..][..(blocks - 1) * d + V::WIDTH]);
        for k in 0..blocks {
            for c in 0..N {
                x[c][k] = v.mul_add(v.splat(-weights[c * d]), v.load(&g[k * d..]), x[c][k]);
            }
        }
    }
    for (c, x) in x.iter_mut().enumerate() {
        for k in 0..blocks {
            x[k] = x[k] * v.load(&rescale[k * d + first..]);
        }
        iwp::advance(x, blocks, 1);
        for k in 0..blocks {
            v.store(x[k], &mut tile[tiling.at(k, l + c)..]);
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

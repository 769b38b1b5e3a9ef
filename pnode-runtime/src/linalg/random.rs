//! Normal numbers across SIMD lanes.
//!
//! Each is a hash of the step's key, the particle's index and a count (SplitMix64, read at chosen
//! places). So no state is shared, and a particle's numbers do not depend on its lane or thread.

use core::f64::consts::TAU;

use super::batch::{Batch, ln, sin_cos};

/// SplitMix64's increment: 2⁶⁴ over the golden ratio.
const INCREMENT: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline(always)]
fn mix(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// The middle of the cell that the top `width` bits choose in (0, 1).
#[inline(always)]
fn uniform<T: Batch>(bits: T, width: u32) -> T {
    bits.map_bits(|bits| bits >> (64 - width) << (52 - width) | 1 << (51 - width) | 1.0_f64.to_bits()) - 1.0
}

/// Fills `normals`, whose length is even, with standard normal numbers for the particles from `first` on.
#[inline(always)]
pub fn fill_normal<T: Batch>(key: u64, first: usize, normals: &mut [T]) {
    let pairs = normals.as_chunks_mut::<2>().0;
    let spacing = INCREMENT.wrapping_mul(pairs.len() as u64);
    let start = key.wrapping_add(spacing.wrapping_mul(first as u64));
    let mut places = T::from_fn(|lane| f64::from_bits(start.wrapping_add(spacing.wrapping_mul(lane as u64))));
    for pair in pairs {
        // Box and Muller's transform has no rejection, so every lane does the same work.
        let bits = places.map_bits(mix);
        let radius = (ln(uniform(bits, 40)) * -2.0).sqrt();
        let (sin, cos) = sin_cos((uniform(bits.map_bits(|bits| bits << 40), 24) - 0.5) * TAU);
        *pair = [radius * cos, radius * sin];
        places = places.map_bits(|place| place.wrapping_add(INCREMENT));
    }
}

/// An endless stream of standard normal numbers.
pub fn normals(seed: u64) -> impl Iterator<Item = f64> {
    (0..).flat_map(move |index| {
        let mut pair = [0.0; 2];
        fill_normal(mix(seed), index, &mut pair);
        pair
    })
}

#[cfg(test)]
mod tests {
    use std::vec::Vec;

    use super::*;
    use crate::linalg::Scalar;
    use crate::linalg::batch::Wide;

    #[test]
    fn numbers_are_normal_uncorrelated_and_the_same_in_any_lane() {
        let mut all = Vec::new();
        for first in (0..40_000).step_by(Wide::LANES) {
            let (mut batch, mut alone) = ([Wide::from(0.0); 4], [0.0; 4]);
            fill_normal(7, first, &mut batch);
            for lane in 0..Wide::LANES {
                fill_normal(7, first + lane, &mut alone);
                assert_eq!(alone, batch.map(|x| x.0[lane]));
                all.extend(alone);
            }
        }
        let n = all.len() as f64;
        for lag in 1..10 {
            let products = all.iter().zip(&all[lag..]);
            assert!(products.clone().map(|(a, b)| a * b).sum::<f64>().abs() < 4.0 * n.sqrt());
            assert!(products.map(|(a, b)| (a * a - 1.0) * (b * b - 1.0)).sum::<f64>().abs() < 8.0 * n.sqrt());
        }
        // Kolmogorov and Smirnov's test, at the level 0.001.
        all.sort_by(f64::total_cmp);
        let gap = |(i, &x): (usize, &f64)| (0.5 * libm::erfc(-x / 2.0_f64.sqrt()) - i as f64 / n).abs();
        assert!(all.iter().enumerate().map(gap).fold(0.0, f64::max) < 1.95 / n.sqrt());
    }
}

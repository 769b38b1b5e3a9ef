//! The factors' numbers. A [`Lanes`] holds four complex numbers: their real parts, then the imaginary ones.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask, f64x4};

use super::{Pattern, SparseRows};
use crate::linalg::Lanes;

/// A pivot whose square has grown or shrunk by this factor has cost half of the digits.
const DOUBTFUL: f64 = 1e16;

/// The matrices sₖ·M − J, for any shifts sₖ.
pub struct Pencil<'a> {
    pub size: usize,
    /// The (row, column) of J's nonzeros, row by row.
    pub nonzeros: &'a [(u16, u16)],
    /// Where each row starts among them, and where the last ends.
    pub starts: &'a [u32],
    pub jacobian: &'a [f64],
    /// M, unless it is the identity.
    pub mass: Option<&'a SparseRows>,
}

impl Pencil<'_> {
    /// Calls `visit(j, Mᵢⱼ, 0)` and `visit(j, 0, Jᵢⱼ)` for the nonzeros of row `i`.
    #[inline(always)]
    pub fn for_each_in_row(&self, i: usize, mut visit: impl FnMut(usize, f64, f64)) {
        match self.mass {
            Some(mass) => mass.row(i).iter().for_each(|&(j, mass)| visit(j, mass, 0.0)),
            None => visit(i, 1.0, 0.0),
        }
        for k in self.starts[i] as usize..self.starts[i + 1] as usize {
            visit(usize::from(self.nonzeros[k].1), 0.0, self.jacobian[k]);
        }
    }

    /// The places of the nonzeros off the diagonal, among others.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let of_mass =
            (0..self.size).flat_map(|i| self.mass.iter().flat_map(move |mass| mass.row(i)).map(move |&(j, _)| (i, j)));
        self.nonzeros.iter().map(|&(i, j)| (usize::from(i), usize::from(j))).chain(of_mass)
    }
}

/// Four complex numbers.
#[derive(Clone, Copy)]
struct Complex4<S: Simd> {
    re: f64x4<S>,
    im: f64x4<S>,
}

impl<S: Simd> Complex4<S> {
    #[inline(always)]
    fn load(simd: S, lanes: &Lanes) -> Self {
        Self { re: f64x4::from_slice(simd, &lanes.0[..4]), im: f64x4::from_slice(simd, &lanes.0[4..]) }
    }

    #[inline(always)]
    fn store(self, lanes: &mut Lanes) {
        self.re.store_slice(&mut lanes.0[..4]);
        self.im.store_slice(&mut lanes.0[4..]);
    }

    #[inline(always)]
    fn times(self, b: Self) -> Self {
        Self { re: self.re.mul_sub(b.re, self.im * b.im), im: self.re.mul_add(b.im, self.im * b.re) }
    }

    /// self − a·b.
    #[inline(always)]
    fn less(self, a: Self, b: Self) -> Self {
        Self {
            re: a.im.mul_add(b.im, (-a.re).mul_add(b.re, self.re)),
            im: (-a.im).mul_add(b.re, (-a.re).mul_add(b.im, self.im)),
        }
    }

    #[inline(always)]
    fn norm_squared(self) -> f64x4<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    /// By way of a number near 1, whose square cannot overflow.
    #[inline(always)]
    fn inverse(self) -> Self {
        let unit = (self.re.abs() + self.im.abs()).recip();
        let scaled = Self { re: self.re * unit, im: self.im * unit };
        let factor = unit / scaled.norm_squared();
        Self { re: scaled.re * factor, im: -scaled.im * factor }
    }
}

/// Whether the pivots' order suits the numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pivots {
    Sound,
    /// One was zero, cancelled or grew, so another order may be far more accurate.
    Doubtful,
}

/// Writes the `factors` of `shifts`·M − J, with the pivots inverted. `row` is room for one row.
#[inline(always)]
pub fn factorise<S: Simd>(
    simd: S,
    pencil: &Pencil,
    shifts: &Lanes,
    Pattern { pivots, places, columns }: Pattern,
    factors: &mut [Lanes],
    row: &mut [Lanes],
) -> Pivots {
    let (load, shifts) = (|lanes: &Lanes| Complex4::load(simd, lanes), Complex4::load(simd, shifts));
    let (mut start, mut verdict) = (0, Pivots::Sound);
    row.fill(Lanes::default());
    for &[i, pivot, end] in pivots {
        let (pivot, end) = (pivot as usize, end as usize);
        pencil.for_each_in_row(
            i as usize,
            #[inline(always)]
            |j, mass, slope| {
                let Complex4 { re, im } = load(&row[j]);
                Complex4 { re: shifts.re.mul_add(mass, re - slope), im: shifts.im.mul_add(mass, im) }
                    .store(&mut row[j]);
            },
        );
        let original = load(&row[columns[pivot] as usize]);
        for slot in start..pivot {
            let j = columns[slot];
            let [_, above, above_end] = pivots[places[j as usize] as usize];
            let multiplier = load(&core::mem::take(&mut row[j as usize])).times(load(&factors[above as usize]));
            multiplier.store(&mut factors[slot]);
            let upper = above as usize + 1..above_end as usize;
            for (&k, entry) in columns[upper.clone()].iter().zip(&factors[upper]) {
                load(&row[k as usize]).less(multiplier, load(entry)).store(&mut row[k as usize]);
            }
        }
        for (&j, entry) in columns[pivot..end].iter().zip(&mut factors[pivot..end]) {
            *entry = core::mem::take(&mut row[j as usize]);
        }
        let inverse = load(&factors[pivot]).inverse();
        inverse.store(&mut factors[pivot]);
        let change = original.times(inverse).norm_squared();
        if !(change.simd_lt(DOUBTFUL) & change.simd_gt(1.0 / DOUBTFUL)).all_true() {
            verdict = Pivots::Doubtful;
        }
        start = end;
    }
    verdict
}

/// Solves for `x` with the right side `b`.
#[inline(always)]
pub fn solve<S: Simd>(
    simd: S,
    Pattern { pivots, columns, .. }: Pattern,
    factors: &[Lanes],
    b: &[Lanes],
    x: &mut [Lanes],
) {
    let mut start = 0;
    for &[i, pivot, end] in pivots {
        let lower = start..pivot as usize;
        let rest = eliminate(simd, &b[i as usize], &columns[lower.clone()], &factors[lower], x);
        rest.store(&mut x[columns[pivot as usize] as usize]);
        start = end as usize;
    }
    for &[_, pivot, end] in pivots.iter().rev() {
        let (j, upper) = (columns[pivot as usize] as usize, pivot as usize + 1..end as usize);
        let rest = eliminate(simd, &x[j], &columns[upper.clone()], &factors[upper], x);
        rest.times(Complex4::load(simd, &factors[pivot as usize])).store(&mut x[j]);
    }
}

/// `start` − Σ entry·x[column].
#[inline(always)]
fn eliminate<S: Simd>(simd: S, start: &Lanes, columns: &[u32], entries: &[Lanes], x: &[Lanes]) -> Complex4<S> {
    let mut rest = Complex4::load(simd, start);
    for (&j, entry) in columns.iter().zip(entries) {
        // The product does not wait for the sum so far.
        let term = Complex4::load(simd, entry).times(Complex4::load(simd, &x[j as usize]));
        rest = Complex4 { re: rest.re - term.re, im: rest.im - term.im };
    }
    rest
}

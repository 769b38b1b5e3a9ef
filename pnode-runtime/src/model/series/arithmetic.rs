//! The recurrences of sums, products and powers.

use core::ops::Range;

use super::{Maths, Series, Term};
use crate::linalg::Scalar;

impl<T: Scalar> Series<'_, T> {
    /// Σ aⱼ·bₖ₋ⱼ over the given j.
    #[inline]
    fn convolve(&self, a: Term<T>, b: Term<T>, k: usize, js: Range<usize>) -> T {
        js.fold(T::from(0.0), |sum, j| sum + self.at(a, j) * self.at(b, k - j))
    }

    /// wₖ = −aₖ.
    pub fn neg(&mut self, a: Term<T>) -> Term<T> {
        self.node(&[a], |s, _, k| -s.at(a, k))
    }

    /// wₖ = aₖ + bₖ.
    pub fn add(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        self.node(&[a, b], |s, _, k| s.at(a, k) + s.at(b, k))
    }

    /// wₖ = aₖ − bₖ.
    pub fn sub(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        self.node(&[a, b], |s, _, k| s.at(a, k) - s.at(b, k))
    }

    /// wₖ = Σ aⱼ·bₖ₋ⱼ.
    pub fn mul(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        self.node(&[a, b], |s, _, k| match (a, b) {
            (Term::Constant(factor), other) | (other, Term::Constant(factor)) => factor * s.at(other, k),
            _ => s.convolve(a, b, k, 0..k + 1),
        })
    }

    /// wₖ = (aₖ − Σ wⱼ·bₖ₋ⱼ)/b₀, over j < k.
    pub fn div(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        self.node(&[a, b], |s, w, k| match b {
            Term::Constant(divisor) => s.at(a, k) / divisor,
            Term::Varying(_) => (s.at(a, k) - s.convolve(w, b, k, 0..k)) / s.at(b, 0),
        })
    }

    /// a·b + c.
    pub fn mul_add(&mut self, a: Term<T>, b: Term<T>, c: Term<T>) -> Term<T> {
        let product = self.mul(a, b);
        let sum = self.add(product, c);
        self.starting_at(sum, |s| s.value(a).mul_add(s.value(b), s.value(c)))
    }

    /// wₖ = (aₖ − Σ wⱼ·wₖ₋ⱼ)/2w₀, over 0 < j < k.
    pub fn sqrt(&mut self, a: Term<T>) -> Term<T> {
        self.node(&[a], |s, w, k| match k {
            0 => s.at(a, 0).sqrt(),
            _ => (s.at(a, k) - s.convolve(w, w, k, 1..k)) / (s.at(w, 0) * 2.0),
        })
    }

    /// √(a² + b²), in units of its value so that the squares cannot overflow.
    pub fn hypot(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        let length = self.value(a).hypot(self.value(b));
        let [x, y] = [a, b].map(|side| self.div(side, Term::Constant(length)));
        let squares = self.sum_of_squares(x, y);
        let unit = self.sqrt(squares);
        let scaled = self.mul(unit, Term::Constant(length));
        self.starting_at(scaled, |_| length)
    }

    pub(super) fn sum_of_squares(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        let [a, b] = [a, b].map(|side| self.mul(side, side));
        self.add(a, b)
    }

    /// A whole power by repeated squaring, which is exact at a base of zero.
    pub fn powi(&mut self, a: Term<T>, n: i32) -> Term<T> {
        let (mut power, mut base, mut bits) = (None, a, n.unsigned_abs());
        while bits > 0 {
            if bits & 1 == 1 {
                power = Some(power.map_or(base, |power| self.mul(power, base)));
            }
            bits >>= 1;
            if bits > 0 {
                base = self.mul(base, base);
            }
        }
        let power = power.unwrap_or(Term::number(1.0));
        if n < 0 { self.div(Term::number(1.0), power) } else { power }
    }

    /// `powi` with an exponent that is known only at run time.
    pub fn pow_whole(&mut self, a: Term<T>, n: Term<T>) -> Term<T> {
        self.powf(a, Term::Constant(self.value(n)))
    }

    /// aⁿ, which is exp(n·ln a) if n varies.
    pub fn powf(&mut self, a: Term<T>, n: Term<T>) -> Term<T> {
        match (a, n) {
            (Term::Constant(a), Term::Constant(n)) => Term::Constant(a.powf(n)),
            (_, Term::Constant(n)) => self.binomial(a, n),
            _ => {
                let logarithm = self.ln(a);
                let exponent = self.mul(n, logarithm);
                self.exponential(exponent, |s| s.value(a).powf(s.value(n)))
            }
        }
    }

    /// (a₀ + δ)ⁿ = Σ C(n, j)·a₀ⁿ⁻ʲ·δʲ. The usual recurrence divides by a₀, which may be zero.
    fn binomial(&mut self, a: Term<T>, n: T) -> Term<T> {
        let zero = T::from(0.0);
        let weights = self.row(|s, _, j| {
            let choose = (0..j).fold(T::from(1.0), |choose, i| choose * (n - i as f64) / (i + 1) as f64);
            choose.times(s.at(a, 0).powf(n - j as f64))
        });
        let (mut power, mut sum) = (a, zero);
        for j in 1..self.orders {
            if j > 1 {
                let lower = power;
                power = self.row(|s, _, k| s.convolve(lower, a, k, j - 1..k));
            }
            if j <= self.k {
                sum = sum + self.at(weights, j).times(self.at(power, self.k));
            }
        }
        self.row(|s, _, k| {
            if k == 0 {
                return s.at(weights, 0);
            }
            // If a starts with m zeros, a fractional power of it is smooth only below order m·n.
            let (mut zeros, mut leading) = (zero, !zero.is_set());
            for j in 0..=k {
                leading = leading & s.at(a, j).equals(zero);
                zeros = zeros + T::flag(leading);
            }
            let rough = zeros.is_set() & !n.floor().equals(n) & (zeros * n).at_most(T::from(k as f64));
            T::select(rough, T::from(f64::NAN), sum)
        })
    }
}

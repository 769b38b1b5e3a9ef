//! The recurrences of the elementary functions, each from its differential equation w′ = g·a′.

use core::f64::consts::{LN_2, LN_10};

use super::{Maths, Series, Term};
use crate::linalg::Scalar;

/// Declares each function by its slope g, in terms of its argument and of its own series.
macro_rules! by_slope {
    ($($name:ident: |$s:ident, $a:pat_param, $w:pat_param| $slope:expr;)*) => {$(
        #[doc = concat!("The series of `", stringify!($name), "`.")]
        pub fn $name(&mut self, a: Term<T>) -> Term<T> {
            self.compose(a, T::$name, |$s, $a, $w| $slope)
        }
    )*};
}

impl<T: Scalar> Series<'_, T> {
    by_slope! {
        exp2: |s, _, w| s.mul(w, Term::number(LN_2));
        exp_m1: |s, a, _| s.exp(a);
        ln: |s, a, _| s.div(Term::number(1.0), a);
        log2: |s, a, _| s.div(Term::number(1.0 / LN_2), a);
        log10: |s, a, _| s.div(Term::number(1.0 / LN_10), a);
        ln_1p: |s, a, _| { let sum = s.add(a, Term::number(1.0)); s.powi(sum, -1) };
        cbrt: |s, _, w| { let square = s.mul(w, w); s.div(Term::number(1.0 / 3.0), square) };
        tan: |s, _, w| s.quadratic(1.0, 1.0, w);
        tanh: |s, _, w| s.quadratic(1.0, -1.0, w);
        atan: |s, a, _| { let q = s.quadratic(1.0, 1.0, a); s.powi(q, -1) };
        atanh: |s, a, _| { let q = s.quadratic(1.0, -1.0, a); s.powi(q, -1) };
        asin: |s, a, _| { let q = s.quadratic(1.0, -1.0, a); s.over_root(1.0, q) };
        acos: |s, a, _| { let q = s.quadratic(1.0, -1.0, a); s.over_root(-1.0, q) };
        asinh: |s, a, _| { let q = s.quadratic(1.0, 1.0, a); s.over_root(1.0, q) };
        acosh: |s, a, _| { let q = s.quadratic(-1.0, 1.0, a); s.over_root(1.0, q) };
    }

    /// The series of `exp`.
    pub fn exp(&mut self, a: Term<T>) -> Term<T> {
        self.exponential(a, |s| s.at(a, 0).exp())
    }

    /// The series of `sin`.
    pub fn sin(&mut self, a: Term<T>) -> Term<T> {
        self.oscillator(a, T::sin, T::cos, -1.0)
    }

    /// The series of `cos`.
    pub fn cos(&mut self, a: Term<T>) -> Term<T> {
        self.oscillator(a, T::cos, |a| -a.sin(), -1.0)
    }

    /// The series of `sinh`.
    pub fn sinh(&mut self, a: Term<T>) -> Term<T> {
        self.oscillator(a, T::sinh, T::cosh, 1.0)
    }

    /// The series of `cosh`.
    pub fn cosh(&mut self, a: Term<T>) -> Term<T> {
        self.oscillator(a, T::cosh, T::sinh, 1.0)
    }

    /// w′ = (x·y′ − y·x′)/(x² + y²), on the side of the cut that y heads for.
    pub fn atan2(&mut self, y: Term<T>, x: Term<T>) -> Term<T> {
        let zero = Term::number(0.0);
        let squares = self.sum_of_squares(x, y);
        let [by_y, by_x] = [x, y].map(|side| self.div(side, squares));
        let (below, above) = (self.less(y, zero), self.less(zero, y));
        self.node(&[y, x], |s, _, k| match k {
            0 => {
                let angle = s.at(y, 0).atan2(s.at(x, 0));
                T::select(below, -angle.abs(), T::select(above, angle.abs(), angle))
            }
            _ => s.chain(y, by_y, k) - s.chain(x, by_x, k),
        })
    }

    /// wₖ = Σ j·aⱼ·gₖ₋ⱼ/k, over 0 < j ≤ k. It reads g only below order k.
    fn chain(&self, a: Term<T>, g: Term<T>, k: usize) -> T {
        (1..=k).fold(T::from(0.0), |sum, j| sum + self.at(a, j) * self.at(g, k - j) * j as f64) / k as f64
    }

    fn compose(
        &mut self,
        a: Term<T>,
        function: fn(T) -> T,
        slope: fn(&mut Self, Term<T>, Term<T>) -> Term<T>,
    ) -> Term<T> {
        if let Term::Constant(a) = a {
            return Term::Constant(function(a));
        }
        let g = self.reserve(1);
        let w = self.row(|s, _, k| if k == 0 { function(s.at(a, 0)) } else { s.chain(a, Term::Varying(g), k) });
        let slope = slope(self, a, w);
        self.extend(g, |s, _, k| s.at(slope, k));
        w
    }

    /// w′ = w·a′.
    pub(super) fn exponential(&mut self, a: Term<T>, start: impl FnOnce(&Self) -> T) -> Term<T> {
        self.node(&[a], |s, w, k| if k == 0 { start(s) } else { s.chain(a, w, k) })
    }

    /// w′ = g·a′ and g′ = sign·w·a′.
    fn oscillator(&mut self, a: Term<T>, function: fn(T) -> T, slope: fn(T) -> T, sign: f64) -> Term<T> {
        if let Term::Constant(a) = a {
            return Term::Constant(function(a));
        }
        let g = self.reserve(1);
        let w = self.row(|s, _, k| if k == 0 { function(s.at(a, 0)) } else { s.chain(a, Term::Varying(g), k) });
        self.extend(g, |s, _, k| if k == 0 { slope(s.at(a, 0)) } else { s.chain(a, w, k) * sign });
        w
    }

    /// constant + factor·a².
    fn quadratic(&mut self, constant: f64, factor: f64, a: Term<T>) -> Term<T> {
        let square = self.mul(a, a);
        self.node(&[square], |s, _, k| s.at(square, k) * factor + s.at(Term::number(constant), k))
    }

    /// numerator/√a.
    fn over_root(&mut self, numerator: f64, a: Term<T>) -> Term<T> {
        let root = self.sqrt(a);
        self.div(Term::number(numerator), root)
    }
}

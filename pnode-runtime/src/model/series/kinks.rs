//! Comparisons, kinks and jumps, each taken on the side that the solution moves to.
//!
//! A tie is broken by the first coefficient in which the two sides differ. That is known only
//! afterwards, so an attempt assumes an outcome, and the next one corrects it.

use super::{Maths, Series, Term};
use crate::linalg::Scalar;

impl<T: Scalar> Series<'_, T> {
    /// a < b.
    pub fn less(&mut self, a: Term<T>, b: Term<T>) -> T::Mask {
        self.compare(a, b, T::less)
    }

    /// a ≤ b.
    pub fn at_most(&mut self, a: Term<T>, b: Term<T>) -> T::Mask {
        self.compare(a, b, T::at_most)
    }

    /// a = b.
    pub fn equals(&mut self, a: Term<T>, b: Term<T>) -> T::Mask {
        self.compare(a, b, T::equals)
    }

    fn compare(&mut self, a: Term<T>, b: Term<T>, relation: fn(T, T) -> T::Mask) -> T::Mask {
        let (a0, b0) = (self.value(a), self.value(b));
        let plain = relation(a0, b0);
        if a.is_constant() && b.is_constant() {
            return plain;
        }
        let verdict = self.reserve(1);
        if self.is_measuring() {
            return plain;
        }
        let tie = a0.equals(b0);
        let assumed = if self.informed { (tie & self.workspace[verdict].is_set()) | (!tie & plain) } else { plain };
        if self.k + 1 == self.orders {
            let gap = self.leading_gap(a, b);
            let known = tie & gap.equals(gap);
            let found = (known & relation(gap, T::from(0.0))) | (!known & assumed);
            self.revised = self.revised | (found & !assumed) | (assumed & !found);
            self.undecided = self.undecided | (tie & !known);
            self.workspace[verdict] = T::flag(found);
        }
        assumed
    }

    /// The first coefficient of a − b so far that is not zero.
    fn leading_gap(&self, a: Term<T>, b: Term<T>) -> T {
        let zero = T::from(0.0);
        (0..=self.k).fold(zero, |gap, j| {
            let (a, b) = (self.at(a, j), self.at(b, j));
            T::select(gap.equals(zero) & !a.equals(b), a - b, gap)
        })
    }

    /// `yes` where the mask holds and `no` elsewhere.
    pub fn select(&mut self, mask: T::Mask, yes: Term<T>, no: Term<T>) -> Term<T> {
        self.node(&[yes, no], |s, _, k| T::select(mask, s.at(yes, k), s.at(no, k)))
    }

    /// |a|.
    pub fn abs(&mut self, a: Term<T>) -> Term<T> {
        let negated = self.neg(a);
        let larger = self.max(a, negated);
        self.starting_at(larger, |s| s.value(a).abs())
    }

    /// The smaller term.
    pub fn min(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        self.extreme(a, b, -1.0)
    }

    /// The larger term.
    pub fn max(&mut self, a: Term<T>, b: Term<T>) -> Term<T> {
        self.extreme(a, b, 1.0)
    }

    /// Until a tie is broken both sides agree, so nothing has to be assumed.
    fn extreme(&mut self, a: Term<T>, b: Term<T>, sign: f64) -> Term<T> {
        self.node(&[a, b], |s, _, k| {
            let (a0, b0, gap) = (s.at(a, 0), s.at(b, 0), s.leading_gap(a, b) * sign);
            let chosen = T::select(gap.less(T::from(0.0)) | !a0.equals(a0), s.at(b, k), s.at(a, k));
            T::select(a0.equals(b0) & !gap.equals(gap), gap, chosen)
        })
    }

    /// The series of `signum`.
    pub fn signum(&mut self, a: Term<T>) -> Term<T> {
        let zero = Term::number(0.0);
        let (negative, positive) = (self.less(a, zero), self.less(zero, a));
        let at_rest = self.value(a).signum();
        Term::Constant(T::select(negative, T::from(-1.0), T::select(positive, T::from(1.0), at_rest)))
    }

    /// The series of `floor`.
    pub fn floor(&mut self, a: Term<T>) -> Term<T> {
        self.stair(a, T::floor, 0.0)
    }

    /// The series of `ceil`.
    pub fn ceil(&mut self, a: Term<T>) -> Term<T> {
        self.stair(a, T::ceil, -1.0)
    }

    /// The series of `round`.
    pub fn round(&mut self, a: Term<T>) -> Term<T> {
        self.stair(a, T::round, -0.5)
    }

    /// The series of `round_ties_even`.
    pub fn round_ties_even(&mut self, a: Term<T>) -> Term<T> {
        self.stair(a, T::round_ties_even, -0.5)
    }

    /// The series of `trunc`.
    pub fn trunc(&mut self, a: Term<T>) -> Term<T> {
        let (up, down) = (self.ceil(a), self.floor(a));
        let negative = self.less(a, Term::number(0.0));
        self.select(negative, up, down)
    }

    /// A rounding that gives n from n + offset to n + offset + 1.
    fn stair(&mut self, a: Term<T>, rounding: fn(T) -> T, offset: f64) -> Term<T> {
        let n = rounding(self.value(a));
        let down = self.less(a, Term::Constant(n + offset));
        let up = self.less(Term::Constant(n + (offset + 1.0)), a);
        Term::Constant(T::select(down, n - 1.0, T::select(up, n + 1.0, n)))
    }

    /// a % m.
    pub fn modulo(&mut self, a: Term<T>, m: Term<T>) -> Term<T> {
        let zero = Term::number(0.0);
        let rest = self.remainder(a, m, T::modulo);
        let under = self.less(rest, zero) & self.less(zero, a);
        let over = self.less(zero, rest) & self.less(a, zero);
        self.wrap(rest, m, T::flag(under) - T::flag(over))
    }

    /// The series of `rem_euclid`.
    pub fn rem_euclid(&mut self, a: Term<T>, m: Term<T>) -> Term<T> {
        let rest = self.remainder(a, m, T::rem_euclid);
        let under = self.less(rest, Term::number(0.0));
        self.wrap(rest, m, T::flag(under))
    }

    /// a − q·m, for the whole q at the start.
    fn remainder(&mut self, a: Term<T>, m: Term<T>, function: fn(T, T) -> T) -> Term<T> {
        let rest = function(self.value(a), self.value(m));
        let quotient = ((self.value(a) - rest) / self.value(m)).round();
        self.node(&[a, m], |s, _, k| if k == 0 { rest } else { s.at(a, k) - quotient * s.at(m, k) })
    }

    /// rest + turns·|m|.
    fn wrap(&mut self, rest: Term<T>, m: Term<T>, turns: T) -> Term<T> {
        self.node(&[rest, m], |s, _, k| s.at(rest, k) + (turns * s.at(m, 0).signum()).times(s.at(m, k)))
    }
}

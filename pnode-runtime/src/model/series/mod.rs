//! Taylor recurrences: the series of a solution, one order at a time.
//!
//! Generated code names one recurrence for each node of its graph. That code runs once for each
//! order k, and each recurrence adds coefficient k to its own row of the workspace.

mod arithmetic;
mod elementary;
mod kinks;
mod table;
mod workspace;

use super::Maths;
use crate::linalg::Scalar;

/// How often the expansion may start again, having learnt which way a tie is broken.
const ATTEMPTS: usize = 4;

/// A quantity along the solution.
#[derive(Clone, Copy, Debug)]
pub enum Term<T> {
    /// One that does not change.
    Constant(T),
    /// One whose coefficients start at this place in the workspace.
    Varying(usize),
}

impl<T: Scalar> Term<T> {
    /// A constant.
    #[inline]
    pub fn number(value: f64) -> Self {
        Self::Constant(T::from(value))
    }

    /// 1 where the mask holds and 0 elsewhere.
    pub fn flag(mask: T::Mask) -> Self {
        Self::Constant(T::flag(mask))
    }

    /// The inverse of [`flag`](Self::flag).
    pub fn is_set(self) -> T::Mask {
        match self {
            Self::Constant(flag) => flag.is_set(),
            Self::Varying(_) => T::from(1.0).is_set(),
        }
    }

    fn is_constant(self) -> bool {
        matches!(self, Self::Constant(_))
    }
}

/// An expansion in progress. The rows of its workspace are the states, time, and then each node.
pub struct Series<'a, T: Scalar> {
    /// Empty during the first pass, which only measures it.
    workspace: &'a mut [T],
    solution: &'a mut [T],
    states: usize,
    step: T,
    /// The length of a row.
    orders: usize,
    /// How many of the solution's first coefficients are the caller's.
    given: usize,
    /// The order being computed.
    k: usize,
    /// Where the next row starts.
    next: usize,
    /// Whether an earlier attempt has left its verdict on each tie.
    informed: bool,
    /// The lanes in which a tie went the other way than was assumed.
    revised: T::Mask,
    /// The lanes in which it cannot be known how a tie goes.
    undecided: T::Mask,
}

impl<'a, T: Scalar> Series<'a, T> {
    /// `Model::taylor_along` for the field that `recurrences` computes.
    pub fn expand(
        states: usize,
        t: T,
        h: T,
        given: usize,
        coefficients: &mut [T],
        recurrences: &dyn Fn(&mut Series<'_, T>),
    ) {
        let orders = (coefficients.len() / states).saturating_sub(1);
        if orders == 0 {
            return;
        }
        let mut measure = Series::new(&mut [], &mut [], states, h, orders);
        measure.pass(0, recurrences);
        let fits = workspace::with(measure.next + states, &mut |workspace| {
            let (field, rows) = workspace.split_at_mut(states);
            Series { given, ..Series::new(rows, coefficients, states, h, orders) }.solve(t, field, recurrences);
        });
        if !fits {
            coefficients[states..].fill(T::from(f64::NAN));
        }
    }

    fn new(workspace: &'a mut [T], solution: &'a mut [T], states: usize, step: T, orders: usize) -> Self {
        let never = T::from(0.0).is_set();
        Self {
            workspace,
            solution,
            states,
            step,
            orders,
            given: 1,
            k: 0,
            next: 0,
            informed: false,
            revised: never,
            undecided: never,
        }
    }

    fn solve(&mut self, t: T, field: &mut [T], recurrences: &dyn Fn(&mut Series<'_, T>)) {
        let (states, orders) = (self.states, self.orders);
        self.workspace[states * orders] = t;
        if orders > 1 {
            self.workspace[states * orders + 1] = self.step;
        }
        self.attempt(recurrences);
        if !any::<T>(self.revised | self.undecided) {
            return;
        }
        field.copy_from_slice(&self.solution[states..2 * states]);
        self.informed = true;
        for _ in 1..ATTEMPTS {
            if any::<T>(self.revised) {
                self.attempt(recurrences);
            }
        }
        // Where no side has a series, the field's own value is all that is known.
        let unknown = self.revised | self.undecided;
        let (slopes, higher) = self.solution[states..(orders + 1) * states].split_at_mut(states);
        for (slope, &plain) in slopes.iter_mut().zip(&*field) {
            *slope = T::select(unknown | !slope.abs().less(T::from(f64::INFINITY)), plain, *slope);
        }
        for coefficient in higher {
            *coefficient = T::select(unknown, T::from(f64::NAN), *coefficient);
        }
    }

    fn attempt(&mut self, recurrences: &dyn Fn(&mut Series<'_, T>)) {
        self.revised = T::from(0.0).is_set();
        self.undecided = self.revised;
        for k in 0..self.orders {
            for i in 0..self.states {
                self.workspace[i * self.orders + k] = self.solution[k * self.states + i];
            }
            self.pass(k, recurrences);
        }
    }

    fn pass(&mut self, k: usize, recurrences: &dyn Fn(&mut Series<'_, T>)) {
        self.k = k;
        self.next = (self.states + 1) * self.orders;
        recurrences(self);
    }

    /// Component `i` of the solution.
    #[inline]
    pub fn state(&self, i: usize) -> Term<T> {
        Term::Varying(i * self.orders)
    }

    /// Time.
    #[inline]
    pub fn time(&self) -> Term<T> {
        self.state(self.states)
    }

    /// Integrates y′ = f in component `i`: yₖ₊₁ = h·fₖ/(k + 1).
    pub fn integrate(&mut self, i: usize, f: Term<T>) {
        if !self.is_measuring() && self.k + 1 >= self.given {
            self.solution[(self.k + 1) * self.states + i] = self.at(f, self.k) * self.step / (self.k + 1) as f64;
        }
    }

    /// A function whose derivatives are unknown.
    pub fn outside<const N: usize>(&mut self, arguments: [Term<T>; N], function: fn([f64; N]) -> f64) -> Term<T> {
        let value = |s: &Self| T::outside(arguments.map(|argument| s.value(argument)), function);
        if arguments.iter().all(|argument| argument.is_constant()) {
            return Term::Constant(if self.is_measuring() { T::from(0.0) } else { value(self) });
        }
        self.row(|s, _, k| if k == 0 { value(s) } else { T::from(f64::NAN) })
    }

    fn is_measuring(&self) -> bool {
        self.workspace.is_empty()
    }

    /// Coefficient `k` of a term.
    #[inline]
    fn at(&self, term: Term<T>, k: usize) -> T {
        match term {
            Term::Constant(value) if k == 0 => value,
            Term::Constant(_) => T::from(0.0),
            Term::Varying(start) => self.workspace[start + k],
        }
    }

    /// A term's value at the start.
    fn value(&self, term: Term<T>) -> T {
        if self.is_measuring() { T::from(0.0) } else { self.at(term, 0) }
    }

    /// Sets aside `rows` rows, and says where they start.
    #[inline]
    fn reserve(&mut self, rows: usize) -> usize {
        self.next += rows * self.orders;
        self.next - rows * self.orders
    }

    /// Adds coefficient k to the row at `start`. The recurrence is given that row itself, and k.
    #[inline]
    fn extend(&mut self, start: usize, recurrence: impl FnOnce(&Self, Term<T>, usize) -> T) -> Term<T> {
        if !self.is_measuring() {
            self.workspace[start + self.k] = recurrence(self, Term::Varying(start), self.k);
        }
        Term::Varying(start)
    }

    /// Adds coefficient k to the next row.
    #[inline]
    fn row(&mut self, recurrence: impl FnOnce(&Self, Term<T>, usize) -> T) -> Term<T> {
        let start = self.reserve(1);
        self.extend(start, recurrence)
    }

    /// A function of `operands`, which needs a row only if one of them varies.
    #[inline]
    fn node(&mut self, operands: &[Term<T>], recurrence: impl FnOnce(&Self, Term<T>, usize) -> T) -> Term<T> {
        if operands.iter().all(|operand| operand.is_constant()) {
            return Term::Constant(recurrence(self, Term::number(0.0), 0));
        }
        self.row(recurrence)
    }

    /// The same series, but starting at a value that was computed more carefully.
    fn starting_at(&mut self, term: Term<T>, value: impl FnOnce(&Self) -> T) -> Term<T> {
        self.node(&[term], |s, _, k| if k == 0 { value(s) } else { s.at(term, k) })
    }
}

fn any<T: Scalar>(mask: T::Mask) -> bool {
    let flags = T::flag(mask);
    (0..T::LANES).any(|lane| flags.lane(lane) != 0.0)
}

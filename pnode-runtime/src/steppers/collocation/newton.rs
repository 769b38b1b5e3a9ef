//! When a step needs Newton's method, and the factors of Λ/h·M − J that it then iterates with.

use super::iteration::Failure;
use super::rule::Rule;
use crate::error::Error;
use crate::linalg::sparse::{self, Pattern, Pencil, Pivots};
use crate::linalg::{Lanes, Memory, dispatch};
use crate::problem::Problem;

/// Fixed-point iteration is the cheaper while h times the fastest decay is under this.
const STIFF: f64 = 2.0;

/// A fixed-point iteration of more sweeps is slow. Two slow ones in a row mean stiffness that the
/// Jacobian's diagonal does not show, and the next steps take Newton's method.
const SLOW_SWEEPS: usize = 15;
const NEWTON_STEPS: usize = 32;

/// Far from stiffness, the Jacobian is taken only once in so many steps.
const STALE_STEPS: usize = 4;

/// The factorisations between two searches for better pivots.
const PIVOT_REST: usize = 32;

/// What a run knows of its problem's stiffness.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stiffness {
    /// The fastest decay on the Jacobian's diagonal, and the steps for which that may still stand.
    decay: f64,
    stands_for: usize,
    was_slow: bool,
    /// The steps that are yet to take Newton's method whatever the diagonal says.
    forced: usize,
    /// Whether the factors' pattern has been found, and the factorisations until it may be sought again.
    analysed: bool,
    pivot_rest: usize,
}

impl Stiffness {
    /// Whether a step of size `h` needs the Jacobian, if only to see that it is not stiff.
    #[inline(always)]
    pub fn needs_jacobian(&mut self, h: f64) -> bool {
        self.stands_for = self.stands_for.saturating_sub(1);
        self.stands_for == 0 || self.forced > 0 || self.decay * h.abs() > STIFF / 2.0
    }

    /// Whether a step of size `h` with this Jacobian takes Newton's method.
    #[inline(always)]
    pub fn is_stiff(&mut self, problem: &Problem, jacobian: &[f64], h: f64) -> bool {
        let diagonal = problem.structure.nonzeros.iter().zip(jacobian).filter(|((i, j), _)| i == j);
        self.decay = diagonal
            .fold(0.0, |fastest: f64, (_, slope)| if -slope * h > fastest { -slope * h } else { fastest })
            / h.abs();
        self.forced = self.forced.saturating_sub(1);
        let stiff = self.decay * h.abs() > STIFF || self.forced > 0 || problem.constraints.sparse_mass().is_some();
        self.stands_for = if stiff { 0 } else { STALE_STEPS };
        stiff
    }

    /// Notes a fixed-point iteration that took so many sweeps, or failed.
    #[inline(always)]
    pub fn note(&mut self, sweeps: Option<usize>) {
        let is_slow = sweeps.is_none_or(|sweeps| sweeps > SLOW_SWEEPS);
        if is_slow {
            self.stands_for = 0;
        }
        if core::mem::replace(&mut self.was_slow, is_slow) && is_slow {
            self.insist();
        }
    }

    /// Has the next steps take Newton's method.
    pub fn insist(&mut self) {
        self.forced = NEWTON_STEPS;
    }

    pub fn forget(&mut self) {
        self.stands_for = 0;
    }
}

/// The memory of the sparse factors.
pub struct Linear<'a> {
    pub row_starts: &'a mut [u32],
    pub pattern: &'a mut dyn Memory<u32>,
    pub factors: &'a mut dyn Memory<Lanes>,
    /// Why there was no room for them.
    pub refusal: Option<Error>,
}

/// Factors that are ready to solve with.
#[derive(Clone, Copy)]
pub struct Factors<'a> {
    pub pattern: Pattern<'a>,
    pub entries: &'a [Lanes],
}

impl Linear<'_> {
    /// Factors Λ/h·M − J for a rule. `row` is room for a row.
    #[inline(never)]
    pub fn factorise(
        &mut self,
        (problem, stiffness): (&Problem, &mut Stiffness),
        (rule, h): (&Rule, f64),
        jacobian: &[f64],
        row: &mut [Lanes],
    ) -> Result<Factors<'_>, Failure> {
        let shifts = rule.shifts * (1.0 / h);
        if !stiffness.analysed {
            self.analyse(problem, jacobian, None)?;
            stiffness.analysed = true;
        }
        stiffness.pivot_rest = stiffness.pivot_rest.saturating_sub(1);
        loop {
            let (pencil, pattern) =
                (pencil(problem, self.row_starts, jacobian), Pattern::new(row.len(), self.pattern.items()));
            let entries = self.factors.items();
            let pivots =
                dispatch!(problem.level, Lanes, |v| sparse::factorise(v.0, &pencil, &shifts, pattern, entries, row));
            if pivots == Pivots::Sound || stiffness.pivot_rest > 0 {
                break;
            }
            stiffness.pivot_rest = PIVOT_REST;
            self.analyse(problem, jacobian, Some(shifts.0[0]))?;
        }
        Ok(Factors { pattern: Pattern::new(row.len(), self.pattern.items()), entries: self.factors.items() })
    }

    #[inline(never)]
    fn analyse(&mut self, problem: &Problem, jacobian: &[f64], pivot_at: Option<f64>) -> Result<(), Failure> {
        for (i, start) in self.row_starts[..=problem.states()].iter_mut().enumerate() {
            *start = problem.structure.nonzeros.partition_point(|&(row, _)| usize::from(row) < i) as u32;
        }
        let slots = sparse::analyse(&pencil(problem, self.row_starts, jacobian), pivot_at, self.pattern);
        self.refusal = slots.and_then(|slots| self.factors.reserve(slots)).err();
        if self.refusal.is_some() { Err(Failure::NoRoom) } else { Ok(()) }
    }
}

#[inline(always)]
fn pencil<'a>(problem: &'a Problem, starts: &'a [u32], jacobian: &'a [f64]) -> Pencil<'a> {
    let (nonzeros, mass) = (problem.structure.nonzeros, problem.constraints.sparse_mass());
    Pencil { size: problem.states(), nonzeros, starts, jacobian, mass }
}

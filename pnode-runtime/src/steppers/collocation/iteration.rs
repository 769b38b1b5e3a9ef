//! The iteration that solves a step's equations M·Z = h·A·f(y + Z) for the rises Z.
//!
//! Each sweep adds the residual R as it is, which takes no linear algebra, or on a stiff step
//! T·(Λ/h·M − J)⁻¹·(Λ/h)·T⁻¹·R, which is simplified Newton. The residual is exact either way, so
//! poor factors make the iteration slow or fail, and never wrong.

use fearless_simd::{Simd, SimdBase, SimdFloat, f64x8};

use super::newton::Factors;
use super::rule::{Rule, lanes, times};
use super::work::Sweep;
use crate::linalg::sparse::SparseRows;
use crate::linalg::{LANES, Lanes, Level, Pairs, Scalar, dispatch, sparse};

/// The iteration stops with this share of the tolerance left. That is most of the error at a step's end.
pub const LEFTOVER: f64 = 1e-4;

/// One that has stalled will do if its change is under this share.
const NEAR: f64 = 1e-3;

/// A leftover has the same sign step after step, so it must lie this far below round-off, which does not.
const BIAS: f64 = 0.01;

/// The most sweeps, of Newton's method and of fixed-point iteration. Past these a shorter step is cheaper.
const MOST_SWEEPS: (usize, usize) = (12, 24);

/// The sweeps before which a change that does not fall is no sign of divergence.
const GRACE: (usize, usize) = (2, 6);

/// A change that falls by less than this has stalled.
const STALLED: f64 = 0.9;

/// The rate taken for an iteration that ended in round-off, which hides the real one.
const HIDDEN_RATE: f64 = 0.1;

/// The equations of one step under one rule.
#[derive(Clone, Copy)]
pub struct Stages<'a> {
    pub rule: &'a Rule,
    pub h: f64,
    pub mass: Option<&'a SparseRows>,
    pub factors: Option<Factors<'a>>,
}

/// When to stop, in root mean squares of tolerances.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub weights: &'a [f64],
    pub leftover: f64,
    pub round_off: f64,
    /// The factor by which a sweep shrinks the change, if a like iteration has shown it.
    pub rate: Option<f64>,
    /// A lower rate is not believed. It comes of a change that moves between components of unlike weights.
    pub least_rate: f64,
}

/// How an iteration has converged.
#[derive(Clone, Copy)]
pub struct Converged {
    pub leftover: f64,
    pub rate: f64,
    pub sweeps: usize,
}

/// Why it has not.
#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    NotFinite,
    TooSlow,
    /// There was no memory for the factors.
    NoRoom,
}

impl Stages<'_> {
    /// Improves the `rises` of `N` stages from `start`. `field` writes the slopes at some stages.
    #[inline(always)]
    pub fn solve<S: Simd, const N: usize>(
        &self,
        v: Pairs<S>,
        (start, rises): (&[f64], &mut [Lanes]),
        room: &mut Sweep,
        goal: Goal,
        mut field: impl FnMut(&mut [Lanes], &mut [Lanes]),
    ) -> Result<Converged, Failure> {
        let of_method = |(newton, plain): (usize, usize)| if self.factors.is_some() { newton } else { plain };
        let (mut before, mut rate, mut sweeps) = (f64::INFINITY, goal.rate, 0);
        loop {
            for ((stage, rise), &y) in room.stages.iter_mut().zip(&*rises).zip(start) {
                *stage = lanes(v.wide(rise) + y);
            }
            field(room.stages, room.slopes);
            let change = self.sweep::<S, N>(v, rises, room, goal.weights);
            sweeps += 1;
            if !change.is_finite() {
                return Err(Failure::NotFinite);
            } else if sweeps > 1 {
                rate = Some((change / before).max(goal.least_rate));
            }
            let has_stalled = sweeps > of_method(GRACE) && change > STALLED * before;
            if change <= goal.round_off || has_stalled || sweeps == of_method(MOST_SWEEPS) {
                let (rate, is_near) =
                    (rate.map_or(HIDDEN_RATE, |rate| rate.min(HIDDEN_RATE)), change <= NEAR.max(goal.round_off));
                return if is_near { Ok(Converged { leftover: change, rate, sweeps }) } else { Err(Failure::TooSlow) };
            }
            // What is left is the sum of a geometric series.
            if let Some(rate) =
                rate.filter(|rate| change * rate <= goal.leftover.max(BIAS * goal.round_off) * (1.0 - rate))
            {
                return Ok(Converged { leftover: change * rate / (1.0 - rate), rate, sweeps });
            }
            before = change;
        }
    }

    /// Corrects the `rises` by the slopes at their stages, and returns the size of that change.
    #[inline(always)]
    pub fn sweep<S: Simd, const N: usize>(
        &self,
        v: Pairs<S>,
        rises: &mut [Lanes],
        room: &mut Sweep,
        weights: &[f64],
    ) -> f64 {
        let (Self { rule, h, .. }, d) = (*self, rises.len());
        let (slopes, solved, weights) = (&mut room.slopes[..d], &mut room.solved[..d], &weights[..d]);
        let mut squares = f64x8::splat(v.0, 0.0);
        if let Some(Factors { pattern, entries }) = self.factors {
            let (residuals, rate) = (&mut room.stages[..d], -1.0 / h);
            for i in 0..d {
                let mut weighted = v.wide(&rises[i]);
                if let Some(mass) = self.mass {
                    weighted = f64x8::splat(v.0, 0.0);
                    for &(j, entry) in mass.row(i) {
                        weighted = v.wide(&rises[j]).mul_add(entry, weighted);
                    }
                }
                solved[i] = lanes(weighted.mul_add(rate, times::<S, N>(v, &rule.integrals, &slopes[i])));
            }
            for i in 0..d {
                residuals[i] = lanes(times::<S, N>(v, &rule.inward, &solved[i]));
            }
            sparse::solve(v.0, pattern, entries, residuals, solved);
            for i in 0..d {
                let change = times::<S, LANES>(v, &rule.outward, &solved[i]);
                rises[i] = lanes(v.wide(&rises[i]) + change);
                squares = (change * weights[i]).mul_add(change * weights[i], squares);
            }
        } else {
            // A component that sees its leader's change at once gains a sweep on it (Gauss–Seidel).
            for (i, &[leader, entry]) in room.leaders[..d].iter().enumerate().rev() {
                if entry != 0.0 {
                    slopes[i] = lanes(v.wide(&solved[leader as usize]).mul_add(entry, v.wide(&slopes[i])));
                }
                let next = times::<S, N>(v, &rule.integrals, &slopes[i]) * h;
                let change = next - v.wide(&rises[i]);
                (rises[i], solved[i]) = (lanes(next), lanes(change));
                squares = (change * weights[i]).mul_add(change * weights[i], squares);
            }
        }
        Scalar::sqrt(squares.reduce_sum() * (1.0 / (N * d) as f64))
    }
}

/// The twin's step, for solving linear equations x′ = J·x + b along it with the same factors.
pub struct LinearStages<'a, 'b> {
    pub(super) level: Level,
    pub(super) stages: Stages<'a>,
    pub(super) rate: f64,
    pub(super) room: &'a mut Sweep<'b>,
    pub(super) twin: (&'a [f64], &'a [Lanes]),
    /// The time at each node.
    pub times: Lanes,
}

impl LinearStages<'_, '_> {
    /// Component `i` of the state at a node.
    #[inline]
    pub fn state(&self, node: usize, i: usize) -> f64 {
        self.twin.0[i] + self.twin.1[i].0[node]
    }

    /// Improves the `rises` from `start`, until a share `leftover` of the tolerances is left. J is
    /// given by its nonzeros at each node. Returns whether that has converged.
    pub fn solve(
        &mut self,
        (nonzeros, jacobian): (&[(u16, u16)], &[Lanes]),
        forcing: &[Lanes],
        (start, rises): (&[f64], &mut [Lanes]),
        (weights, leftover): (&[f64], f64),
    ) -> bool {
        let goal = Goal {
            weights,
            leftover,
            round_off: leftover,
            rate: Some(self.rate.max(HIDDEN_RATE)),
            least_rate: HIDDEN_RATE,
        };
        dispatch!(self.level, Lanes, |v| {
            let outcome = self.stages.solve::<_, LANES>(
                v,
                (start, rises),
                self.room,
                goal,
                #[inline(always)]
                |x, slopes| {
                    slopes.copy_from_slice(forcing);
                    for (&(i, j), entry) in nonzeros.iter().zip(jacobian) {
                        let (slope, x) = (&mut slopes[usize::from(i)], &x[usize::from(j)]);
                        *slope = lanes(v.wide(entry).mul_add(v.wide(x), v.wide(slope)));
                    }
                },
            );
            outcome.is_ok()
        })
    }
}

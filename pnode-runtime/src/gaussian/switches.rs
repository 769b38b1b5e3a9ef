//! Kinks and jumps that the user did not declare.
//!
//! The model reports which side of each of its branches a point is on. A step that changes sides
//! is cut at the switch, crosses it in a sliver, and restarts from exact derivatives beyond it.

use super::pulses::{LOOKS, look_times};
use super::run::SLIVER;
use super::{Run, slopes};
use crate::linalg::Element;
use crate::stepping::{Clock, Grid, Trial, bisect};

/// What a run knows of the model's branches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Switches {
    /// The branches at the current mean.
    current: u64,
    /// Whether a step since the last restart has changed them.
    pub crossed: bool,
    /// Slivers in a row, as when the solution slides along a switch.
    slivers: usize,
    /// The step count until which switches are left to step control.
    ignored_until: usize,
    /// The time of the last switch, and the shortest time between two.
    history: Option<(f64, f64)>,
    /// How many steps in a row have crawled at a switch, and the time and step of the first.
    chatter: (usize, f64, usize),
    /// Whether they come so thick that the end is out of reach.
    pub slides: bool,
}

impl Switches {
    /// Notes a step at a switch that is `crawling`, or is not.
    fn count_chatter(&mut self, crawling: bool, clock: &Clock, grid: &Grid) {
        let (count, t, steps) = self.chatter;
        self.chatter = match crawling {
            true if count % CHATTER > 0 => (count + 1, t, steps),
            _ => (usize::from(crawling), clock.t, clock.stats.steps),
        };
        let (time, steps) = ((clock.t - t).abs(), clock.stats.steps - steps);
        let out_of_reach = (grid.end - clock.t).abs() * steps as f64 > time * grid.max_steps as f64;
        self.slides = count == CHATTER && out_of_reach;
    }

    /// Notes a switch at `t`, in a run that began at `start`.
    fn record(&mut self, t: f64, start: f64) {
        let (last, shortest) = self.history.unwrap_or((start, f64::INFINITY));
        if t != last {
            self.history = Some((t, shortest.min((t - last).abs())));
        }
    }
}

/// The steps over which the pace of a sliding solution is judged.
const CHATTER: usize = 64;

/// The most trial steps that one search makes.
const PROBES: usize = 8;

impl<T: Element> Run<'_, T> {
    #[inline]
    fn watches_switches(&self) -> bool {
        self.problem.structure.switches
            && self.problem.grid.fixed_step.is_none()
            && self.cursor.clock.stats.steps >= self.cursor.switches.ignored_until
    }

    /// The branches at time `t`, with the mean extrapolated by `ahead`.
    fn branches(&mut self, t: f64, ahead: f64) -> u64 {
        crate::memory::with_scratch(self.problem.y0.len(), |y| {
            self.filter().extrapolate(ahead, y);
            (self.method.equations.branches)(self.problem.parameters, t, y)
        })
    }

    /// Notes the branches after a restart with the field taken at `t`.
    pub(super) fn reset_switches(&mut self, t: f64) {
        if self.problem.structure.switches {
            (self.cursor.switches.current, self.cursor.switches.crossed) = (self.branches(t, 0.0), false);
        }
    }

    /// Notes the branches after a step.
    #[inline]
    pub(super) fn note_switches(&mut self) {
        if self.problem.structure.switches {
            let now = self.branches(self.cursor.clock.t, 0.0);
            let (t, grid, watching) = (self.cursor.clock.t, &self.problem.grid, self.watches_switches());
            let changed = core::mem::replace(&mut self.cursor.switches.current, now) != now;
            self.cursor.switches.crossed = changed && watching;
            if self.cursor.switches.crossed {
                self.cursor.switches.record(t, grid.start);
            }
            if grid.fixed_step.is_some() {
                // A grid cannot stop at the switch, but fresh derivatives keep its error to one step.
                // Those of a stiff problem would be worse than the old ones.
                self.cursor.stale |= changed && self.method.settings.calibration.is_local() && !self.is_stiff();
            } else if self.cursor.scalars.updated && (changed || self.cursor.switches.ignored_until > 0) {
                let crawling = self.is_crawling();
                self.cursor.switches.count_chatter(crawling, &self.cursor.clock, grid);
            }
        }
    }

    /// Whether the last step was long against some component's own time scale.
    fn is_stiff(&mut self) -> bool {
        let (method, mut filter) = (self.method, self.filter());
        let (jacobian, is_large) = (filter.work().jacobian, |slope: T| slope.lane(0).abs() > 3.0);
        match method.shape.correlates() {
            true => slopes(method.shape, method, jacobian).any(|(i, j, slope)| i == j && is_large(slope)),
            false => jacobian.iter().copied().any(is_large),
        }
    }

    /// Whether the last step hardly moved the state. One that accuracy limits moves it by many tolerances.
    fn is_crawling(&mut self) -> bool {
        let (d, mut filter) = (self.method.shape.components, self.filter());
        let work = filter.work();
        work.mean[d..].iter().zip(&*work.scale).all(|(slope, scale)| slope.lane(0).abs() < 10.0 * scale.lane(0))
    }

    /// The part of a trial before its first switch, or the sliver across a switch right ahead. The
    /// caller must try whatever this returns, even if that is the trial itself.
    #[inline]
    pub(super) fn cut_at_switch(&mut self, trial: &Trial, error: f64) -> Option<Trial> {
        if !self.watches_switches() {
            return None;
        }
        let (clock, current) = (self.cursor.clock, self.cursor.switches.current);
        // A switch of the state that costs no accuracy is left alone, or else a component that
        // hovers around one would restart every step. One of time may hide a whole pulse.
        let ahead = if error <= 1.0 { 0.0 } else { trial.h };
        let at_end = |run: &mut Self| (run.branches(trial.inside, ahead) != current).then_some(trial.inside);
        let Some(beyond) = self.find_excursion(trial).or_else(|| at_end(self)) else {
            self.cursor.switches.slivers = 0;
            return (self.cursor.scalars.next_h.lane(0) != trial.h).then_some(*trial);
        };
        let (before, after) = bisect(clock.t, beyond, |t| self.branches(t, t - clock.t) != current);
        let across = Trial { jumps: true, ..clock.trial_to(after) };
        if before != clock.t && !clock.is_cut(&across, SLIVER) {
            self.cursor.switches.slivers = 0;
            return Some(clock.trial_to(before));
        }
        let switches = &mut self.cursor.switches;
        switches.slivers += 1;
        if switches.slivers > 16 {
            switches.ignored_until = 2 * clock.stats.steps;
        }
        switches.record(after, self.problem.grid.start);
        Some(across)
    }

    /// A time inside a trial at which other branches hold and matter. They may not last until its
    /// end, where step control looks.
    fn find_excursion(&mut self, trial: &Trial) -> Option<f64> {
        let (clock, Switches { current, history, .. }) = (self.cursor.clock, self.cursor.switches);
        // Where phases have been short, more are likely soon. Until there has been one, any scale is.
        let recent = |(last, shortest): (f64, f64)| (shortest / 32.0).max((clock.t - last).abs() / LOOKS);
        let (grid, early) = (&self.problem.grid, (trial.to - self.problem.grid.start).abs() / 32.0);
        let spacing = history.map_or(early, recent).min(grid.length() / LOOKS);
        let (looks, mut probes) = ((trial.h.abs() / spacing).min(LOOKS) as usize, 0);
        look_times(looks).map(|share| clock.t + share * trial.h).find(|&t| {
            t != clock.t && probes < PROBES && self.branches(t, t - clock.t) != current && {
                probes += 1;
                self.branches(t, 0.0) != current || self.attempt(&clock.trial_to(t)) > 1.0
            }
        })
    }
}

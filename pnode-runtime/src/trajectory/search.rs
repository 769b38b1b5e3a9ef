//! The one search within a step: for a narrow feature of the field, a switch, or an event's zero.
//!
//! It halves the step, and leaves out each part over which a function's bounds show that nothing happens.

use crate::linalg::Interval;

/// Writes the state at a time.
pub type Curve<'a> = dyn FnMut(f64, &mut [f64]) + 'a;

/// A part is cut a little off its middle, so that the looks do not fall in step with a period.
const CUT: f64 = 0.481_212;

/// The most parts that one search looks into. Loose bounds could otherwise keep it going for ever.
const BUDGET: usize = 600;

/// The halvings after which a part is too short to hold anything: 1e-9 of the step.
const DEEPEST: usize = 30;

/// The halvings after which a gentle part that holds a hit is taken to hold only one.
const ISOLATED: usize = 12;

/// What the bounds over a part of a step say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Survey {
    /// There is no hit.
    Clear,
    /// There may be hits, but no more than a low polynomial has.
    Gentle,
    /// There may be any number.
    Sharp,
    /// They say nothing, so it takes a look at least this often.
    Opaque { spacing: f64 },
}

/// Something to look for.
pub trait Probe {
    /// Whether only the first hit will do.
    const FIRST: bool;

    fn survey(&mut self, from: f64, to: f64) -> Survey;

    fn hits(&mut self, t: f64) -> bool;
}

/// A time with a hit, and one before it with none between them. `from` must be no hit, and
/// `ends_in_hit` says whether `to` is one. The second result is whether the search ran out of looks.
pub fn first_hit(probe: &mut impl Probe, from: f64, to: f64, ends_in_hit: bool) -> (Option<(f64, f64)>, bool) {
    let mut budget = BUDGET;
    (descend(probe, (from, to), ends_in_hit, 0, &mut budget), budget == 0)
}

fn descend<P: Probe>(
    probe: &mut P,
    part: (f64, f64),
    hit: bool,
    depth: usize,
    budget: &mut usize,
) -> Option<(f64, f64)> {
    let ((from, to), as_it_is) = (part, hit.then_some(part));
    let middle = from + (to - from) * CUT;
    if hit && !P::FIRST || *budget == 0 || middle == from || middle == to || !hit && depth >= DEEPEST {
        return as_it_is;
    }
    *budget -= 1;
    match probe.survey(from, to) {
        Survey::Clear if !hit => return None,
        Survey::Clear | Survey::Gentle if hit && depth >= ISOLATED => return as_it_is,
        Survey::Opaque { spacing } => {
            let looks = ((to - from).abs() / spacing) as usize;
            let time =
                |look: usize| if look == 0 { from } else { from + (to - from) * (look as f64 - CUT) / looks as f64 };
            let found = (1..=looks).find(|&look| probe.hits(time(look)));
            return found.map(|look| (time(look - 1), time(look))).or(hit.then(|| (time(looks), to)));
        }
        _ => {}
    }
    let hits_middle = probe.hits(middle);
    descend(probe, (from, middle), hits_middle, depth + 1, budget)
        .or_else(|| descend(probe, (middle, to), hit, depth + 1, budget))
}

/// Writes a box around the curve between two times: that of the control points of a cubic through it.
/// `point` is room for a state.
pub fn enclose(curve: &mut Curve, from: f64, to: f64, point: &mut [f64], bounds: &mut [Interval]) {
    crate::linalg::with_scratch(point.len(), |samples: &mut [[f64; 4]]| {
        for (k, t) in [from, from + (to - from) / 3.0, to - (to - from) / 3.0, to].into_iter().enumerate() {
            curve(t, point);
            samples.iter_mut().zip(&*point).for_each(|(samples, &y)| samples[k] = y);
        }
        for (bounds, &[a, b, c, d]) in bounds.iter_mut().zip(&*samples) {
            let control = |a: f64, b: f64, c: f64, d: f64| a + 3.0 * (b - a) - 1.5 * (c - a) + (d - a) / 3.0;
            *bounds = Interval::around([a, control(a, b, c, d), control(d, c, b, a), d]);
        }
    });
}

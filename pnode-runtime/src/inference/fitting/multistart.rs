//! Searches from many points, spread over the bounds.

use alloc::{vec, vec::Vec};
use core::ops::ControlFlow;

use super::progress::{Listener, SearchProgress};
use super::search::{Axis, Objective, Point, Search};
use super::unknowns::Unknowns;
use crate::api::{Reporter, in_parallel};
use crate::error::{Error, ErrorKind, error, require};
use crate::linalg::random::normals;

const MOST_STARTS: usize = 1_000_000;

/// A start whose solve takes more steps is given up, unless all of them do.
const FIRST_STEP_LIMIT: usize = 10_000;

/// The maximum from each start that has found one, best first.
pub fn multistart(
    objective: &Objective,
    unknowns: &Unknowns,
    (count, seed): (usize, u64),
    watch: &mut (dyn FnMut(SearchProgress) -> ControlFlow<()> + Send),
) -> Result<Vec<Point>, Error> {
    require!(
        (1..=MOST_STARTS).contains(&count),
        "{count} starts were asked for; there must be from 1 to {MOST_STARTS}"
    );
    let starts = spread(unknowns, count, seed)?;
    let mut search_all = |steps: usize| {
        let listener = &Reporter::new(SearchProgress::START, &mut *watch);
        let ends = in_parallel(count, |k| {
            let end = (!listener.is_cancelled())
                .then(|| Search { objective, unknowns, listener }.maximise(&starts[k], steps));
            listener.finished(count);
            end.unwrap_or_else(|| Err(error!(Cancelled, "the search was cancelled")))
        });
        (ends, listener.is_cancelled())
    };
    let (mut ends, mut is_cancelled) = search_all(FIRST_STEP_LIMIT);
    let is_limited = |end: &Result<Point, Error>| end.as_ref().is_err_and(|error| error.kind() == ErrorKind::StepLimit);
    if !is_cancelled && ends.iter().all(Result::is_err) && ends.iter().any(is_limited) {
        (ends, is_cancelled) = search_all(usize::MAX);
    }
    let (first, mut found) = (ends[0].clone(), ends.into_iter().flatten().collect::<Vec<_>>());
    if found.is_empty() {
        require!(!is_cancelled, Cancelled, "the search was cancelled before any start had been solved");
        first.map_err(|error| error.after(format_args!("all {count} starts failed, the first of them")))?;
    }
    found.sort_by(|a, b| b.score.value.total_cmp(&a.score.value));
    Ok(found)
}

/// A Latin hypercube: each unknown's range is cut into `count` equal cells, and each holds one start.
fn spread(unknowns: &Unknowns, count: usize, seed: u64) -> Result<Vec<Vec<f64>>, Error> {
    let (mut starts, mut draws) = (vec![Vec::new(); count], normals(seed));
    for unknown in &unknowns.list {
        let Some((low, high)) = unknown.bounds.filter(|(low, high)| (high - low).is_finite()) else {
            return Err(error!(
                InvalidInput,
                "multistart needs finite bounds for each unknown, and `{}` has none",
                unknown.label()
            ));
        };
        let (axis, mut order) = (
            Axis { low, high, is_logarithmic: low > 0.0 },
            draws.by_ref().take(count).zip(0..count).collect::<Vec<_>>(),
        );
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        for ((cell, (_, start)), draw) in order.into_iter().enumerate().zip(&mut draws) {
            let within = 0.5 * libm::erfc(draw * core::f64::consts::FRAC_1_SQRT_2);
            starts[start].push(axis.advance(low, (cell as f64 + within) / count as f64 * axis.distance(low, high)));
        }
    }
    Ok(starts)
}

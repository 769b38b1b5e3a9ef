//! Timing that holds on a busy machine: the least of many short samples, taken in turns.

use std::hint::black_box;
use std::time::Instant;

/// A sample is long against the clock's resolution and short against the scheduler's slice.
const SAMPLE_SECONDS: f64 = 2e-4;
const SECONDS_PER_JOB: f64 = 0.2;
const LEAST_ROUNDS: usize = 5;

/// Does some work a given number of times, and returns the seconds that this took.
pub type Job<'a> = Box<dyn Fn(usize) -> f64 + 'a>;

pub fn job<'a, R>(work: impl Fn() -> R + 'a) -> Job<'a> {
    Box::new(move |repeats| {
        let start = Instant::now();
        for _ in 0..repeats {
            black_box(black_box(&work)());
        }
        start.elapsed().as_secs_f64()
    })
}

/// The seconds that each job takes once.
pub fn race(jobs: &[Job]) -> Vec<f64> {
    let repeats: Vec<usize> = jobs.iter().map(|job| (SAMPLE_SECONDS / job(1)).ceil() as usize).collect();
    let mut least = vec![f64::INFINITY; jobs.len()];
    let (start, mut rounds) = (Instant::now(), 0);
    while rounds < LEAST_ROUNDS || start.elapsed().as_secs_f64() < SECONDS_PER_JOB * jobs.len() as f64 {
        for ((job, &repeats), least) in jobs.iter().zip(&repeats).zip(&mut least) {
            *least = least.min(job(repeats) / repeats as f64);
        }
        rounds += 1;
    }
    least
}

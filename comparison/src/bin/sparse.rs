//! About 1,000 stiff states on a line and on a square, against diffsol's sparse BDF.

use std::f64::consts::TAU;

use comparison::reference::Reference;
use comparison::sweep::{Contender, loosest, scores, sweep};
use comparison::table::{Cell::*, Table, text};
use comparison::timing::{Job, job};
use comparison::{states, task};
use peers::{States, sparse_bdf};
use pnode::prelude::*;

const TARGET: f64 = 1e-6;

/// The inner points of the line, and of a side of the square.
const LINE: usize = 500;
const SIDE: usize = 22;

/// Hairer's Brusselator, with u = 1 and v = 3 on the boundary. The state is u and v at one point after another.
#[prob_ode]
fn line(_t: f64, y: [f64; 2 * LINE]) -> [f64; 2 * LINE] {
    let mut f = [0.0; 2 * LINE];
    for i in 0..LINE {
        let (u, v) = (y[2 * i], y[2 * i + 1]);
        let (left_u, left_v) = if i > 0 { (y[2 * i - 2], y[2 * i - 1]) } else { (1.0, 3.0) };
        let (right_u, right_v) = if i + 1 < LINE { (y[2 * i + 2], y[2 * i + 3]) } else { (1.0, 3.0) };
        let rate = 0.02 * ((LINE + 1) * (LINE + 1)) as f64;
        f[2 * i] = 1.0 + u * u * v - 4.0 * u + rate * (left_u - 2.0 * u + right_u);
        f[2 * i + 1] = 3.0 * u - u * u * v + rate * (left_v - 2.0 * v + right_v);
    }
    f
}

/// The same on a square, with five times the diffusion.
#[prob_ode]
fn square(_t: f64, y: [f64; 2 * SIDE * SIDE]) -> [f64; 2 * SIDE * SIDE] {
    let mut f = [0.0; 2 * SIDE * SIDE];
    for i in 0..SIDE * SIDE {
        let (u, v) = (y[2 * i], y[2 * i + 1]);
        let reaction = [1.0 + u * u * v - 4.0 * u, 3.0 * u - u * u * v];
        for s in 0..2 {
            let (k, edge) = (2 * i + s, [1.0, 3.0][s]);
            let left = if i % SIDE > 0 { y[k - 2] } else { edge };
            let right = if i % SIDE + 1 < SIDE { y[k + 2] } else { edge };
            let below = if i >= SIDE { y[k - 2 * SIDE] } else { edge };
            let above = if i + SIDE < SIDE * SIDE { y[k + 2 * SIDE] } else { edge };
            f[k] = reaction[s] + 0.1 * ((SIDE + 1) * (SIDE + 1)) as f64 * (left + right + below + above - 4.0 * y[k]);
        }
    }
    f
}

/// J·v of either, on a grid with this many `rows` and this `rate` of exchange between neighbours.
fn product(rows: usize, rate: f64, y: &[f64], x: &[f64], out: &mut [f64]) {
    let (width, points) = (y.len() / 2 / rows, y.len() / 2);
    for i in 0..points {
        let (u, v, a, b) = (y[2 * i], y[2 * i + 1], x[2 * i], x[2 * i + 1]);
        let reaction = [(2.0 * u * v - 4.0) * a + u * u * b, (3.0 - 2.0 * u * v) * a - u * u * b];
        for (k, reaction) in (2 * i..).zip(reaction) {
            let at = |exists: bool, k: usize| if exists { x[k] } else { 0.0 };
            let along = at(i % width > 0, k.wrapping_sub(2)) + at(i % width + 1 < width, k + 2) - 2.0 * x[k];
            let across = at(i >= width, k.wrapping_sub(2 * width)) + at(i + width < points, k + 2 * width) - 2.0 * x[k];
            out[k] = reaction + rate * if rows > 1 { along + across } else { along };
        }
    }
}

type Solve<'a> = Box<dyn Fn() -> Option<States> + 'a>;

/// A solver that is set up for a tolerance, and then run.
struct Prepared<'a>(&'static str, &'a dyn Fn(f64) -> Solve<'a>);

impl Contender for Prepared<'_> {
    fn name(&self) -> &str {
        self.0
    }

    fn solve(&self, rtol: f64) -> Option<States> {
        self.1(rtol)()
    }

    fn job(&self, rtol: f64) -> Job<'_> {
        job(self.1(rtol))
    }
}

fn row<const D: usize>(
    table: &mut Table,
    name: &str,
    model: impl Ode<D>,
    (rows, rate): (usize, f64),
    u0: impl Fn(usize) -> f64,
) {
    let (y0, times) = ((0..D / 2).flat_map(|i| [u0(i), 3.0]).collect(), (1..=40).map(|i| f64::from(i) / 4.0).collect());
    let mut reference = Reference {
        name: name.into(),
        stiff: true,
        span: (0.0, 10.0),
        y0,
        atol_over_rtol: 1.0,
        times,
        solution: Vec::new(),
    };
    let field = |y: &[f64], f: &mut [f64]| f.copy_from_slice(&model.field(0.0, y.try_into().unwrap()));
    let product = |y: &[f64], x: &[f64], out: &mut [f64]| product(rows, rate, y, x, out);
    let truth = sparse_bdf(&field, &product, task(&reference, 1e-13))().unwrap().0;
    reference.solution = truth.chunks(D).map(<[f64]>::to_vec).collect();

    let (reference, solver) = (&reference, Collocation::new());
    let ours = |rtol| -> Box<dyn Fn() -> _> {
        Box::new(move || states(&reference.ivp(model, rtol).solve(solver).ok()?, &reference.times))
    };
    let theirs = |rtol| sparse_bdf(&field, &product, task(reference, rtol));
    let contenders = [Prepared("Collocation", &ours), Prepared("BDF", &theirs)];
    let entries = contenders.each_ref().map(|each| (each as &dyn Contender, loosest(sweep(each, reference), TARGET)));
    let (scores, ivp) = (scores(&entries), reference.ivp(model, entries[0].1.unwrap().rtol));
    let solution = ivp.solve(solver).unwrap();
    eprintln!("{name}: {:?}, {:?}", solution.stats(), reference.score(|t| solution.at(t).unwrap()));
    let cells = scores.iter().flat_map(|score| [Seconds(score.seconds), text(score.steps)]);
    table.push([text(name), text(D)].into_iter().chain(cells).chain([Ratio(scores[0].seconds / scores[1].seconds)]));
}

fn main() {
    let header = "grid | states | `Collocation` | steps | sparse BDF | steps | ratio";
    let mut table = Table::new("The Brusselator, to an error of 1e-6 at 40 times", header);
    let wave = |i: usize, points: usize| (TAU * (i + 1) as f64 / (points + 1) as f64).sin();
    let rate = |diffusion: f64, points: usize| diffusion * (points + 1).pow(2) as f64;
    row(&mut table, "line", Line, (1, rate(0.02, LINE)), |i| 1.0 + wave(i, LINE));
    row(&mut table, "square", Square, (SIDE, rate(0.1, SIDE)), |i| 1.0 + wave(i % SIDE, SIDE) * wave(i / SIDE, SIDE));
    table.print_with_means();
}

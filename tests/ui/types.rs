use pnode::{State, prelude::*};

// The macro cannot read these declarations, just as if they were another crate's.
macro_rules! hidden {
    ($($name:ident { $($fields:tt)* })*) => { $(#[derive(Clone, Copy, Debug, PartialEq)] struct $name { $($fields)* })* };
}
hidden! {
    Body { mass: f64, k: [f64; 3], cells: usize, rows: usize, level: f32, limit: Option<f64> }
    Complex64 { re: f64, im: f64 }
    Quaternion { w: f64 }
    Point { x: f64 }
    Underived { x: f64 }
}
impl Body { fn weight(&self) -> f64 { self.mass } }
impl Complex64 { fn new(re: f64, im: f64) -> Self { Self { re, im } } }
fn weigh(body: Body) -> f64 { body.mass }

#[derive(Clone, Copy, Debug, PartialEq)]
struct Spring { k: f64 }
impl Spring { fn force(&self, x: f64) -> f64 { self.k * x } }
fn pull(spring: Spring, x: f64) -> f64 { spring.k * x }

#[derive(Clone, Copy, Debug, PartialEq)]
enum Dose { Bolus(f64) }

#[prob_ode]
fn complex_state(_t: f64, y: [Complex64; 1]) -> [Complex64; 1] { y }

#[prob_ode]
fn complex_local(_t: f64, [a, b]: [f64; 2]) -> [f64; 2] { let z = Complex64::new(a, b); [z.im, z.re] }

#[prob_ode]
fn turned(_t: f64, [y]: [f64; 1], attitude: Quaternion) -> [f64; 1] { [y * attitude.w] }

#[prob_ode]
fn listed(_t: f64, [y]: [f64; 1], rates: Vec<f64>) -> [f64; 1] { [y * rates[0]] }

#[prob_ode]
fn seen_without_derive(_t: f64, s: Spring) -> Spring { s }

#[prob_ode]
fn unseen_without_derive(_t: f64, s: Underived) -> Underived { s }

#[prob_ode]
fn unclear_length(_t: f64, [y]: [f64; 1], body: Body) -> [f64; 1] { [body.k.iter().map(|k| k * y).sum()] }

#[prob_ode]
fn unclear_integers(_t: f64, [y]: [f64; 1], body: Body) -> [f64; 1] { [y * (body.cells / body.cells) as f64] }

#[prob_ode]
fn single_field(_t: f64, [y]: [f64; 1], body: Body) -> [f64; 1] { [y * body.level as f64] }

#[prob_ode]
fn optional_field(_t: f64, [y]: [f64; 1], body: Body) -> [f64; 1] { [y * body.limit.unwrap_or(1.0)] }

#[prob_ode]
fn unseen_method(_t: f64, [y]: [f64; 1], body: Body) -> [f64; 1] { [y * body.weight()] }

#[prob_ode]
fn unseen_argument(_t: f64, [y]: [f64; 1], body: Body) -> [f64; 1] { [y * weigh(body)] }

#[prob_ode]
fn method_of_state(_t: f64, [y]: [f64; 1], spring: Spring) -> [f64; 1] { [spring.force(y)] }

#[prob_ode]
fn unmarked_of_state(_t: f64, [y]: [f64; 1], spring: Spring) -> [f64; 1] { [pull(spring, y)] }

#[prob_ode]
fn with_fields(_t: f64, [y]: [f64; 1], dose: Dose) -> [f64; 1] { match dose { Dose::Bolus(size) => [size * y] } }

static RAIN: std::sync::LazyLock<pnode::Table> = std::sync::LazyLock::new(|| pnode::Table::steps(&[0.0], &[1.0]).unwrap());

#[prob_ode]
fn outside_table(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [RAIN.at(y)] }

impl Underived { fn at(&self, t: f64) -> f64 { self.x * t } }

#[prob_ode]
fn no_table(t: f64, [y]: [f64; 1], ramp: Underived) -> [f64; 1] { [y * ramp.at(t)] }

#[pnode::prob_fn]
fn table_as_result(wind: pnode::Table) -> pnode::Table { wind }

#[pnode::prob_fn]
fn gust(wind: pnode::Table, x: f64) -> f64 { wind.at(x) }

#[prob_ode]
fn chosen_table(t: f64, [y]: [f64; 1], day: pnode::Table, night: pnode::Table) -> [f64; 1] { [gust(if t < 12.0 { day } else { night }, y)] }

#[derive(State)]
struct Counted { x: f64, n: usize }

#[derive(State)]
struct Growing { x: Vec<f64> }

#[derive(State)]
struct Generic<const N: usize> { x: [f64; N] }

#[derive(State)]
enum Choice { One }

#[derive(State)]
struct Placed { at: Point }

// Its own error is enough.
#[prob_ode]
fn counting(_t: f64, s: Counted) -> Counted { s }

fn main() {}

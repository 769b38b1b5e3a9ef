use pnode::prelude::*;

macro_rules! square { ($x:expr) => { $x * $x }; }
fn unmarked(x: f64) -> f64 { x * x }
fn apply(f: impl Fn(f64) -> f64, x: f64) -> f64 { f(x) }
fn overwrite(x: &mut f64) { *x = 1.0 }
fn samples() -> Vec<f64> { vec![1.0] }
struct Law;
impl Law { fn rate(x: f64) -> f64 { x } }
enum Dose { Bolus(f64) }
const DOSE: Dose = Dose::Bolus(1.0);

#[prob_ode]
fn outside_function(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [unmarked(y) + unmarked(2.0 * y)] }

#[prob_ode]
fn associated_function(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [Law::rate(y)] }

#[prob_ode]
fn outside_closure(t: f64, [y]: [f64; 1]) -> [f64; 1] { [apply(|x| x * y, t)] }

#[prob_ode]
fn outside_write(mut t: f64, y: [f64; 1]) -> [f64; 1] { overwrite(&mut t); y }

#[prob_ode]
fn outside_length(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [samples().iter().map(|x| x * y).sum()] }

#[prob_ode]
fn outside_enum(_t: f64, [y]: [f64; 1]) -> [f64; 1] { match DOSE { Dose::Bolus(size) => [size * y] } }

#[prob_ode]
fn own_macro(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [square!(y)] }

#[prob_ode]
fn bits(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [y.to_bits() as f64] }

#[prob_ode]
fn sorted(_t: f64, mut y: [f64; 2]) -> [f64; 2] { y.sort_by(f64::total_cmp); y }

#[prob_ode]
fn single(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [y as f32 as f64] }

#[prob_ode]
fn open_loop(_t: f64, [mut y]: [f64; 1]) -> [f64; 1] { while y > 1.0 { y /= 2.0; } [y] }

#[prob_ode]
fn open_range(_t: f64, [mut y]: [f64; 1], n: f64) -> [f64; 1] { for _ in 0..n as usize { y *= y; } [y] }

#[prob_ode]
fn past_the_end(_t: f64, y: [f64; 3]) -> [f64; 3] { std::array::from_fn(|i| y[i + 1]) }

#[prob_ode]
fn before_the_start(_t: f64, y: [f64; 3]) -> [f64; 3] { std::array::from_fn(|i| y[i - 1]) }

#[prob_ode]
fn filtered_first(_t: f64, y: [f64; 2]) -> [f64; 2] { [y.iter().filter(|x| **x > 0.0).skip(1).sum(); 2] }

#[prob_ode]
fn growing(t: f64, [y]: [f64; 1]) -> [f64; 1] { let mut v = vec![y]; if t > 1.0 { v.push(t); } [v[0]] }

#[prob_ode]
fn chosen_place(t: f64, [mut a, mut b]: [f64; 2]) -> [f64; 2] { *(if t > 1.0 { &mut a } else { &mut b }) = t; [a, b] }

#[prob_ode]
fn shifted(t: f64, y: [f64; 2]) -> [f64; 2] { [y[t as usize >> 1]; 2] }

#[prob_ode]
fn conditional(_t: f64, y: [f64; 1]) -> [f64; 1] { #[cfg(test)] let y = [0.0]; y }

#[prob_ode]
fn own_enum(_t: f64, y: [f64; 1]) -> [f64; 1] { #[allow(dead_code)] enum Mode { On } y }

#[prob_ode]
fn unchecked(_t: f64, y: [f64; 1]) -> [f64; 1] { [unsafe { *y.get_unchecked(0) }] }

const N: usize = 2;

#[prob_ode(N = 3)]
fn stated_wrongly(_t: f64, [y]: [f64; 1]) -> [f64; 1] { [y * N as f64] }

// Using a refused model adds no error.
fn main() {
    let [_] = OpenRange { n: 2.0 }.ivp([1.0], 0.0..=1.0).solve_final(Ekf::<3>::new()).unwrap().mean();
    let [_] = OutsideFunction.field(0.0, own_macro(0.0, [1.0]));
}

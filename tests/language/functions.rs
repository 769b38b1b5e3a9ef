//! Closures and nested functions, which are inlined.

use pnode::prelude::*;

use crate::check::agrees;

#[test]
fn closures_capture() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], k: f64) -> [f64; 2] {
        let hill = |x: f64, n: i32| x.powi(n) / (k.powi(n) + x.powi(n));
        let k = 3.0;
        let mut total = 0.0;
        let mut add = |term: f64| -> f64 {
            total += term;
            if total > 0.5 {
                return total;
            }
            k * term
        };
        let (a, b) = (add(hill(x, 2)), add(hill(v, 4)));
        let frozen = move |x: f64| x * total;
        total *= t;
        [a * b, frozen(v) + total]
    }
    let m = Model { k: 0.8 };
    agrees(m, |t, y| model(t, y, m.k));
}

#[test]
fn functions_take_and_return_functions() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1]) -> [f64; 1] {
        fn twice(f: impl Fn(f64) -> f64, x: f64) -> f64 {
            f(f(x))
        }
        fn through<F>(f: &F, x: f64) -> f64
        where
            F: Fn(f64) -> f64 + ?Sized,
        {
            f(x)
        }
        fn scaler(k: f64) -> impl Fn(f64) -> f64 {
            move |x| k * x
        }
        let laws: [&dyn Fn(f64) -> f64; 2] = [&f64::cos, &scaler(t)];
        [twice(f64::sin, x) * twice(scaler(x), t) + laws.iter().map(|law| through(*law, x)).sum::<f64>()]
    }
    agrees(Model, model);
}

#[test]
fn nested_functions_take_slices_and_write_to_them() {
    #[prob_ode]
    fn model(t: f64, y: [f64; 3]) -> [f64; 3] {
        fn dot(a: &[f64], b: &[f64]) -> f64 {
            a.iter().zip(b).map(|(a, b)| a * b).sum()
        }
        fn cross([a, b, c]: [f64; 3], v: [f64; 3]) -> [f64; 3] {
            [b * v[2] - c * v[1], c * v[0] - a * v[2], a * v[1] - b * v[0]]
        }
        fn add_to(sum: &mut [f64], factor: f64, term: &[f64]) {
            for i in 0..sum.len() {
                sum[i] += factor * term[i];
            }
        }
        let mut dy = cross(y, [t, 1.0, y[0]]);
        add_to(&mut dy, dot(&y, &y), &y);
        add_to(&mut dy[1..], t, &y[..2]);
        dy
    }
    agrees(Model, model);
}

#[test]
fn nested_functions_may_be_generic_and_recursive() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 2]) -> [f64; 2] {
        fn scale<const N: usize>(v: [f64; N], k: f64) -> [f64; N] {
            std::array::from_fn(|i| k * v[i] / N as f64)
        }
        fn square<T: Copy + std::ops::Mul<Output = T>>(x: T) -> T {
            x * x
        }
        fn chebyshev(n: u32, x: f64) -> f64 {
            match n {
                0 => 1.0,
                1 => x,
                _ => 2.0 * x * chebyshev(n - 1, x) - chebyshev(n - 2, x),
            }
        }
        fn total(values: &[f64]) -> f64 {
            match values {
                [] => 0.0,
                [first, rest @ ..] => first + total(rest),
            }
        }
        scale([chebyshev(5, y[0]), square(y[1]) * square(3) as f64], total(&y))
    }
    agrees(Model, model);
}

#[test]
fn nested_functions_return_early() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        fn safe_root(x: f64) -> Option<f64> {
            if x <= 0.0 {
                return None;
            }
            Some(x.sqrt())
        }
        fn both(a: f64, b: f64) -> Option<f64> {
            Some(safe_root(a)? * safe_root(b)?)
        }
        [safe_root(x).unwrap_or(v), both(x + 0.5, v + 0.5).unwrap_or_else(|| (x * t).sin())]
    }
    agrees(Model, model);
}

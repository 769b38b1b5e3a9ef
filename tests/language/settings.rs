//! Where a model may be written, and where its size may come from.

use pnode::prelude::*;

use crate::check::agrees;

macro_rules! chain {
    ($name:ident, $len:expr, |$x:ident| $law:expr) => {
        #[prob_ode]
        fn $name(t: f64, y: [f64; $len]) -> [f64; $len] {
            std::array::from_fn(|i| {
                let $x = y[(i + 1) % $len];
                let x = t * y[i];
                x - 2.0 * $law
            })
        }
    };
}

// The caller's `x` is not the macro's, and its expressions keep their grouping.
chain!(short, 1 + 2, |x| x * x + 1.0);
chain!(long, 5, |y| y.sin());

macro_rules! model {
    ($(#[$attribute:meta])* $visibility:vis $name:ident($($state:ident),*; $($parameter:ident: $type:ty),*) -> $result:ty $body:block) => {
        $(#[$attribute])*
        #[prob_ode(name = Spelt)]
        $visibility fn $name(_t: f64, [$($state),*]: $result, $($parameter: $type),*) -> $result $body
    };
}

model! {
    /// Every part of it comes from the caller.
    pub spelt(p, f; k: f64) -> [f64; 2] { [k * p * f, -p] }
}

macro_rules! sized {
    ($len:literal) => {
        const LEN: usize = $len;

        #[prob_ode(LEN = $len)]
        fn squares(_t: f64, y: [f64; LEN]) -> [f64; LEN] {
            y.map(|x| x * x)
        }
    };
}

sized!(2);

#[test]
fn inside_macro_rules() {
    agrees(Short, short);
    agrees(Long, long);
    agrees(Spelt { k: 0.5 }, |t, y| spelt(t, y, 0.5));
    agrees(Squares, squares);
}

#[test]
fn inside_a_function_with_items_of_its_own() {
    const N: usize = 3;
    const RATE: f64 = 0.5;
    #[prob_fn]
    fn law(x: f64) -> f64 {
        x * x
    }
    #[prob_ode]
    fn local(_t: f64, y: [f64; N]) -> [f64; N] {
        std::array::from_fn(|i| RATE * law(y[N - 1 - i]))
    }
    agrees(Local, local);
}

#[test]
fn a_size_may_be_computed_or_behind_an_alias() {
    const fn cells(side: usize) -> usize {
        side * side
    }
    const N: usize = cells(2) + crate::library::GAINS.len();
    type State = [f64; N - 2];
    #[prob_ode]
    fn aliased(_t: f64, y: State, rates: [f64; 2 * N]) -> State {
        std::array::from_fn(|i| rates[2 * i] * y[i] * y[0])
    }
    agrees(Aliased { rates: [0.5; 14] }, |t, y| aliased(t, y, [0.5; 14]));
}

#[test]
fn constants_of_one_name_are_told_apart_by_their_paths() {
    mod prey {
        pub const N: usize = 2;
        pub const RATES: [f64; N] = [0.5, 2.0];
    }
    struct Hunters;
    impl Hunters {
        const N: usize = 1;
    }
    const N: usize = prey::N + Hunters::N;
    #[prob_ode]
    fn web(_t: f64, y: [f64; N]) -> [f64; N] {
        y.map(|x| x * prey::RATES.iter().zip(&y[Hunters::N..]).map(|(rate, prey)| rate * prey).sum::<f64>())
    }
    agrees(Web, web);
}

#[test]
fn a_size_that_cannot_be_found_is_stated() {
    const N: usize = size_of::<u16>();
    #[prob_ode(N = 2)]
    fn stated(_t: f64, y: [f64; N]) -> [f64; N] {
        [y[1], y[0] * y[N - 1]]
    }
    agrees(Stated, stated);
}

/// Generated code names nothing that the user could have renamed or hidden.
#[no_implicit_prelude]
#[allow(dead_code, non_upper_case_globals)]
mod hostile {
    use ::pnode as renamed;

    mod pnode {}
    mod core {}
    mod std {}
    struct Option;
    struct Result;
    struct T;
    struct Ekf;
    trait Function {}
    const p: f64 = 2.0;
    const f: f64 = 3.0;
    const s: f64 = 4.0;

    #[renamed::prob_fn(crate = renamed)]
    fn first(x: f64) -> f64 {
        x.abs() * p
    }

    #[renamed::prob_ode(crate = renamed)]
    pub fn series(t: f64, y: [f64; 2], k: [[f64; 2]; 2]) -> [f64; 2] {
        [first(y[1]) * f * k[1][0], (s * t * y[0]).sin()]
    }
}

#[test]
fn among_names_that_clash_with_generated_ones() {
    let k = [[1.0, 2.0], [3.0, 4.0]];
    agrees(hostile::Series { k }, |t, y| hostile::series(t, y, k));
}

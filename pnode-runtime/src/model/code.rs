//! A model's code with its type erased, so that the solvers compile once.

use super::{Function, Model, Table, Tables};
#[cfg(feature = "alloc")]
use crate::linalg::dual::Dual;
use crate::linalg::{Interval, LANES, Lanes, Level, Scalar, dispatch, with_scratch};

/// With more parameters, converting them for each call would cost more than the call.
const MOST_CONVERTED: usize = 512;

/// What generated code takes beside time and the state.
#[derive(Clone, Copy, Debug)]
pub struct Parameters<'a, T> {
    pub numbers: &'a [T],
    pub tables: &'a [Table],
}

impl<'a, T> Parameters<'a, T> {
    /// The same tables beside other numbers.
    #[inline(always)]
    pub fn with<U>(self, numbers: &'a [U]) -> Parameters<'a, U> {
        Parameters { numbers, tables: self.tables }
    }
}

/// The owner of a function's [`Parameters`].
pub trait Flattened: Send + Sync + 'static {
    fn parameters(&self) -> Parameters<'_, f64>;
}

impl<N: AsRef<[f64]> + Send + Sync + 'static, T: AsRef<[Table]> + Send + Sync + 'static> Flattened for (N, T) {
    #[inline]
    fn parameters(&self) -> Parameters<'_, f64> {
        Parameters { numbers: self.0.as_ref(), tables: self.1.as_ref() }
    }
}

#[inline]
pub fn flatten<F: Function>(function: &F) -> impl Flattened + use<F> {
    (function.to_parameters(), F::tables(*function))
}

/// For each flattened parameter, whether it is a number and no `bool`. Only a number comes back from the struct as it went in.
#[cfg(feature = "alloc")]
pub fn which_are_numbers<F: Function>(function: &F) -> alloc::vec::Vec<bool> {
    let mut probe = function.to_parameters();
    probe.as_mut().fill(0.5);
    function.with_parameters(probe.as_ref()).to_parameters().as_ref().iter().map(|&x| x == 0.5).collect()
}

/// (parameters, t, y, f).
pub type Evaluate<T> = fn(Parameters<T>, T, &[T], &mut [T]);

/// The same with the parameters as plain numbers.
pub type EvaluateAt<T> = fn(Parameters<f64>, T, &[T], &mut [T]);

/// (parameters, t, y, f, the Jacobian's nonzeros).
pub type Linearise<T> = fn(Parameters<T>, T, &[T], &mut [T], &mut [T]);

/// The field at eight points: (level, parameters, t, y, f).
pub type EvaluateLanes = fn(Level, Parameters<f64>, &Lanes, &[Lanes], &mut [Lanes]);

/// The code that the time loop calls, whatever the solver.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub evaluate: Evaluate<f64>,
    pub linearise: Linearise<f64>,
    /// See [`Model::branches`].
    pub branches: fn(Parameters<f64>, f64, &[f64]) -> u64,
    /// The field's bounds over a box, unless it can have no narrow feature.
    pub enclose: Option<EvaluateAt<Interval>>,
}

impl Field {
    pub const fn of<M: Model>() -> Self {
        Self {
            evaluate: evaluate::<M, f64>,
            linearise: linearise::<M, f64>,
            branches: |p, t, y| M::branches(p.numbers, Tables(p.tables), t, y),
            enclose: if const { M::POLYNOMIAL } { None } else { Some(enclose::<M>) },
        }
    }
}

/// Whether generated code can be given its parameters as another kind of number.
pub const fn converts<M: Function>() -> bool {
    size_of::<M::Parameters>() <= MOST_CONVERTED * size_of::<f64>()
}

fn enclose<M: Model>(p: Parameters<f64>, t: Interval, y: &[Interval], f: &mut [Interval]) {
    if const { converts::<M>() } {
        return evaluate::<M, Interval>(p.with(M::convert(p.numbers).as_ref()), t, y, f);
    }
    // The field is then known only by its samples, like a function that the macro cannot see into.
    with_scratch(y.len(), |point: &mut [f64]| {
        with_scratch(y.len(), |field: &mut [f64]| {
            for (end, corner) in [|x: Interval| x.low, |x: Interval| x.high].into_iter().enumerate() {
                point.iter_mut().zip(y).for_each(|(point, &y)| *point = corner(y));
                evaluate::<M, f64>(p, corner(t), point, field);
                for (f, &value) in f.iter_mut().zip(&*field) {
                    let bounds = Interval::around([if end == 0 { value } else { f.low }, value]);
                    *f = Interval { texture: crate::linalg::Texture::Opaque, ..bounds };
                }
            }
        });
    });
}

/// The field in lanes, compiled for each SIMD level where that pays.
pub const fn lanes_of<M: Model>() -> EvaluateLanes {
    // Unoptimised lanes are far slower than single numbers, to compile and to run.
    if const { !M::OPTIMISED || !converts::<M>() } {
        return lane_by_lane_of::<M>();
    }
    |level, p, t, y, f| {
        dispatch!(level, Lanes, |_v| in_lanes::<M>(p, *t, y, f),
            spare if true => lane_by_lane(evaluate::<M, f64>, p, t, y, f));
    }
}

/// The same by one call for each lane, which compiles nothing more.
pub const fn lane_by_lane_of<M: Model>() -> EvaluateLanes {
    |_, p, t, y, f| lane_by_lane(evaluate::<M, f64>, p, t, y, f)
}

#[inline(always)]
pub fn in_lanes<M: Model>(p: Parameters<f64>, t: Lanes, y: &[Lanes], f: &mut [Lanes]) {
    evaluate::<M, Lanes>(p.with(M::convert(p.numbers).as_ref()), t, y, f);
}

#[inline(never)]
fn lane_by_lane(evaluate: Evaluate<f64>, p: Parameters<f64>, t: &Lanes, y: &[Lanes], f: &mut [Lanes]) {
    with_scratch(y.len(), |point: &mut [f64]| {
        with_scratch(y.len(), |field: &mut [f64]| {
            for lane in 0..LANES {
                (0..y.len()).for_each(|i| point[i] = y[i].0[lane]);
                evaluate(p, t.0[lane], point, field);
                (0..y.len()).for_each(|i| f[i].0[lane] = field[i]);
            }
        });
    });
}

/// The field on dual numbers, whose derivatives fill one AVX vector.
#[cfg(feature = "alloc")]
pub fn differentiate<M: Model>(p: Parameters<Dual>, t: Dual, y: &[Dual], f: &mut [Dual]) {
    if const { M::OPTIMISED } {
        <Lanes>::vectorised(
            #[inline(always)]
            || evaluate::<M, Dual>(p, t, y, f),
        );
    } else {
        evaluate::<M, Dual>(p, t, y, f);
    }
}

// The runtime reaches generated code only through the functions below.

#[inline(always)]
pub fn evaluate<F: Function, T: Scalar>(p: Parameters<T>, t: T, y: &[T], f: &mut [T]) {
    F::evaluate(p.numbers, Tables(p.tables), t, y, f);
}

#[inline(always)]
pub fn linearise<F: Function, T: Scalar>(p: Parameters<T>, t: T, y: &[T], f: &mut [T], jacobian: &mut [T]) {
    F::linearise(p.numbers, Tables(p.tables), t, y, f, jacobian);
}

#[inline(always)]
pub fn diagonal<M: Model, T: Scalar>(p: Parameters<T>, t: T, y: &[T], f: &mut [T], diagonal: &mut [T]) {
    M::diagonal(p.numbers, Tables(p.tables), t, y, f, diagonal);
}

#[inline(always)]
pub fn taylor_along<M: Model, T: Scalar>(p: Parameters<T>, t: T, h: T, given: usize, coefficients: &mut [T]) {
    M::taylor_along(p.numbers, Tables(p.tables), t, h, given, coefficients);
}

#[inline(always)]
pub fn ukf_moments<M: Model>(
    p: Parameters<f64>,
    t: f64,
    y: &[f64],
    f: &[f64],
    d: &[f64],
    s: &mut [f64],
    b: &mut [f64],
) {
    M::ukf_moments(p.numbers, Tables(p.tables), t, y, f, d, s, b);
}

#[inline(always)]
pub fn particle_residual<M: Model, T: Scalar>(p: Parameters<T>, t: T, x: &[T], z: &mut [T], j: Option<&mut [T]>) {
    M::particle_residual(p.numbers, Tables(p.tables), t, x, z, j);
}

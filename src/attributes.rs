//! The attributes and their manual, whose examples need the whole of `pnode`.

/// Compiles a function `f(t, y, parameters..)` into a model of y′ = f.
///
/// The state is an `[f64; D]`, one of nalgebra's vectors, or a struct that derives [`State`]. A
/// parameter is an `f64`, a `bool`, an integer, an enum without fields, a vector or matrix, a struct,
/// a [`Table`](crate::Table), or an array of them. The function stays as it is. Beside it comes a struct
/// with its name in `UpperCamelCase` and a public field for each parameter, which implements
/// `Ode<D>`.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_ode]
/// fn damped_spring(_t: f64, [x, v]: [f64; 2], stiffness: f64, drag: f64) -> [f64; 2] {
///     [v, -stiffness * x - drag * v * v.abs()]
/// }
///
/// let spring = DampedSpring { stiffness: 4.0, drag: 0.5 };
/// assert_eq!(spring.jacobian(0.0, [1.0, 2.0]), [[0.0, 1.0], [-4.0, -2.0]]);
/// println!("{}", spring.ivp([1.0, 0.0], 0.0..=10.0).solve_final(Ekf::<5>::new())?);
/// # Ok::<(), pnode::Error>(())
/// ```
///
/// # Arguments
///
/// | argument | effect |
/// |---|---|
/// | `solver = Ukf<3>` | the Gaussian solver that `model.solve(y0, span)` uses; `Ekf<5>` if absent |
/// | `name = Neuron` | the struct's name |
/// | `second_order` | the function is `f(t, y, dy, ..)` and gives y″; the state is y followed by y′ |
/// | `source` | adds the constant `SOURCE`: the generated code, to read or to snapshot |
/// | `crate = path` | where `pnode` is, if it was renamed |
/// | `N = 8` | the value of a constant whose declaration the macro cannot find |
///
/// # The body
///
/// It means what Rust says it means. It may hold variables, arrays, tuples, branches, loops of a
/// constant length, iterator chains, closures, nested functions and the maths methods of `f64`. It
/// may call any outside function with time and parameters, and one marked [`macro@prob_fn`] with
/// the state. Anything else is a compile error that says what to write. `docs/models.md` has the
/// full list, and the limits.
///
#[doc(inline)]
pub use pnode_macros::prob_ode;

/// Marks a function that models may call with the state, such as a rate law that several share.
///
/// The function stays as it is, and its derivatives are compiled beside it. It takes whatever a
/// model's parameter may be, and returns `f64`s and `bool`s, alone or in arrays, tuples, vectors and
/// structs. Its body may hold what that of a [`macro@prob_ode`] may. The arguments are `crate` and
/// constants.
///
/// ```
/// use pnode::prelude::*;
///
/// #[prob_fn]
/// fn michaelis_menten(substrate: f64, v_max: f64, k_m: f64) -> f64 {
///     v_max * substrate / (k_m + substrate)
/// }
///
/// #[prob_ode]
/// fn enzyme(_t: f64, [substrate, _product]: [f64; 2], v_max: f64) -> [f64; 2] {
///     let rate = michaelis_menten(substrate, v_max, 1.0);
///     [-rate, rate]
/// }
///
/// assert_eq!(Enzyme { v_max: 4.0 }.jacobian(0.0, [1.0, 0.0]), [[-1.0, 0.0], [1.0, 0.0]]);
/// ```
///
#[doc(inline)]
pub use pnode_macros::prob_fn;

/// Compiles a function of time and state: an event's condition, a reset or a conserved quantity.
///
/// It is written as for [`macro@prob_ode`] and gets the same kind of struct, but it returns an `f64`
/// or anything that a state may be. The arguments are `name`, `source`, `crate` and constants.
///
/// ```
/// use pnode::prelude::*;
///
/// #[state_fn]
/// fn energy(_t: f64, [x, v]: [f64; 2], stiffness: f64) -> f64 {
///     0.5 * (stiffness * x * x + v * v)
/// }
///
/// // For `Ivp::conserve`, `Event::crossing` or, with a value for each state, `Event::reset`.
/// let conserved = Energy { stiffness: 4.0 };
/// assert_eq!(energy(0.0, [1.0, 2.0], conserved.stiffness), 4.0);
/// ```
///
#[doc(inline)]
pub use pnode_macros::state_fn;

#[doc(hidden)]
pub use pnode_macros::__resume;
/// Lets a struct be the state of a model.
///
/// Its fields are `f64`s, arrays, nalgebra's vectors and matrices of a fixed size, and other such
/// structs. It converts to and from `[f64; D]` with `From`, in the order of its fields, and its
/// components are named like `position[0]`.
///
/// ```
/// use pnode::{State, prelude::*};
///
/// #[derive(Clone, Copy, State)]
/// struct Ball {
///     position: [f64; 2],
///     heat: f64,
/// }
///
/// #[prob_ode]
/// fn rolling(_t: f64, ball: Ball, speed: f64) -> Ball {
///     Ball { position: [speed, 0.0], heat: -ball.heat }
/// }
///
/// let start = Ball { position: [0.0, 1.0], heat: 2.0 };
/// let end = Ball::from(Rolling { speed: 3.0 }.ivp(start, 0.0..=1.0).solve_final(Ekf::<5>::new())?.mean());
/// assert!((end.position[0] - 3.0).abs() < 1e-9);
/// # Ok::<(), pnode::Error>(())
/// ```
///
/// If `pnode` was renamed, add `#[state(crate = path)]`.
///
#[doc(inline)]
pub use pnode_macros::State;

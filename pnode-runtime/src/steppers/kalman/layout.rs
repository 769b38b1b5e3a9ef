//! The sizes of a filter, and where each of its arrays lies in one block of memory.

use crate::linalg::{Element, Matrix, SMALL};
use crate::prior::MAX_ORDER;

/// Which components share a covariance factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coupling {
    /// One factor over all components.
    Dense,
    /// A factor for each component.
    Diagonal,
    /// One small factor that serves each component in turn: P ⊗ Γ.
    Kronecker,
}

/// The sizes of a filter. Its mean is `blocks` blocks of `components` numbers.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The number of equations, d.
    pub components: usize,
    /// The derivative that they give: 1 or 2.
    pub order: usize,
    /// q + 1, for the prior's q.
    pub blocks: usize,
    pub coupling: Coupling,
    /// How many entries of the Jacobian are kept.
    pub nonzeros: usize,
    /// How many conserved quantities a step measures beside the equations.
    pub invariants: usize,
}

impl Shape {
    /// The shape in which the highest derivative among the user's `states` has an IWP(`q`) prior.
    #[inline(always)]
    pub const fn new(states: usize, order: usize, q: usize, coupling: Coupling, nonzeros: usize) -> Self {
        Self { components: states / order, order, blocks: q + order, coupling, nonzeros, invariants: 0 }
    }

    /// The size of the user's state, which is the first `order` blocks.
    #[inline(always)]
    pub const fn states(self) -> usize {
        self.components * self.order
    }

    /// The components in a group, which a factor ties together.
    #[inline(always)]
    pub const fn width(self) -> usize {
        if matches!(self.coupling, Coupling::Dense) { self.components } else { 1 }
    }

    #[inline(always)]
    pub const fn groups(self) -> usize {
        if matches!(self.coupling, Coupling::Dense) { 1 } else { self.components }
    }

    #[inline(always)]
    pub const fn factors(self) -> usize {
        if matches!(self.coupling, Coupling::Diagonal) { self.components } else { 1 }
    }

    /// The factor that serves a group.
    #[inline(always)]
    pub const fn factor_of(self, group: usize) -> usize {
        if matches!(self.coupling, Coupling::Diagonal) { group } else { 0 }
    }

    /// The side of a factor, n.
    #[inline(always)]
    pub const fn size(self) -> usize {
        self.width() * self.blocks
    }

    /// The rows that a measurement sees: the user's state and one derivative more.
    #[inline(always)]
    pub const fn head(self) -> usize {
        self.width() * (self.order + 1)
    }

    /// The columns of a factor that are kept.
    #[inline(always)]
    pub const fn columns(self, is_plain: bool) -> usize {
        if is_plain { self.head() } else { self.size() }
    }

    /// The measurements that a step makes of a group.
    #[inline(always)]
    pub const fn measurements(self) -> usize {
        self.width() + self.invariants
    }

    /// How many numbers a filter of this shape works in.
    pub const fn memory<T: Element>(self) -> usize {
        Work::<T>::len(self)
    }
}

/// The inline numbers, for each order, that any filter of any order needs on a model with this many states.
pub const fn room_per_order(states: usize) -> usize {
    let (mut room, mut entry) = (0, 0);
    while states <= SMALL && entry < 2 * MAX_ORDER {
        let (q, coupling) = (entry / 2 + 1, [Coupling::Dense, Coupling::Diagonal][entry % 2]);
        let needed = Shape::new(states, 1, q, coupling, states * states).memory::<f64>().div_ceil(q);
        (room, entry) = (if needed > room { needed } else { room }, entry + 1);
    }
    room
}

/// Turns sizes known at run time into constants, so that a kernel is compiled for them.
pub trait Sizes {
    /// Whether they are constants. Such kernels leave out what few problems need.
    const FIXED: bool = true;

    /// The most blocks that the state can have.
    const BLOCKS: usize;

    fn shape(shape: Shape) -> Shape;
}

/// Sizes that stay variables.
pub struct AnySize;

impl Sizes for AnySize {
    const FIXED: bool = false;
    const BLOCKS: usize = crate::prior::MAX_BLOCKS;

    #[inline(always)]
    fn shape(shape: Shape) -> Shape {
        shape
    }
}

/// A dense filter of order `Q` on `D` states.
pub struct DenseSize<const D: usize, const ORDER: usize, const Q: usize>;

impl<const D: usize, const ORDER: usize, const Q: usize> Sizes for DenseSize<D, ORDER, Q> {
    const BLOCKS: usize = Q + ORDER;

    #[inline(always)]
    fn shape(shape: Shape) -> Shape {
        Shape::new(D, ORDER, Q, Coupling::Dense, shape.nonzeros)
    }
}

/// A filter of order `Q` whose components are apart, with a `SHARED` factor or one each.
pub struct SeparateSize<const Q: usize, const SHARED: bool>;

impl<const Q: usize, const SHARED: bool> Sizes for SeparateSize<Q, SHARED> {
    const BLOCKS: usize = Q + 1;

    #[inline(always)]
    fn shape(shape: Shape) -> Shape {
        let coupling = if SHARED { Coupling::Kronecker } else { Coupling::Diagonal };
        Shape::new(shape.components, 1, Q, coupling, shape.nonzeros)
    }
}

/// Declares a struct of arrays that are cut from one slice, each with its size stated once.
macro_rules! layout {
    ($(#[$doc:meta])* $name:ident($shape:ident) {
        matrices { $($(#[$matrix_doc:meta])* $matrix:ident: $rows:expr, $columns:expr;)* }
        vectors { $($(#[$vector_doc:meta])* $vector:ident: $len:expr;)* }
    }) => {
        $(#[$doc])*
        pub struct $name<'a, T> {
            $($(#[$matrix_doc])* pub $matrix: Matrix<'a, T>,)*
            $($(#[$vector_doc])* pub $vector: &'a mut [T],)*
        }

        impl<'a, T: Element> $name<'a, T> {
            #[inline(always)]
            pub const fn len($shape: Shape) -> usize {
                0 $(+ Matrix::<T>::len($rows, $columns))* $(+ Matrix::<T>::len($len, 1))*
            }

            #[inline(always)]
            pub fn new($shape: Shape, mut memory: &'a mut [T]) -> Self {
                Self {
                    $($matrix: Matrix::take(&mut memory, $rows, $columns),)*
                    $($vector: Matrix::take_vector(&mut memory, $len),)*
                }
            }
        }
    };
}

layout! {
    /// A filter's arrays. Means are in the user's units. All else is in units of each component's
    /// `scale`, in which Γ = I and no entry is far from 1.
    Work(s) {
        matrices {
            /// σ²·Q of the IWP. Each block column is one strip, which its columns read from different starts.
            noise: s.size() + s.width() + T::PAD, s.blocks;
        }
        vectors {
            mean: s.blocks * s.components;
            /// The mean at the end of the step being tried.
            predicted: s.blocks * s.components;
            /// Γ½ for the last step taken.
            scale: s.components;
            /// Γ½ for the step being tried.
            next_scale: s.components;
            /// The user's state per unit of the factor's first rows, for the step being tried.
            state_unit: s.states();
            /// The residual per unit of the field.
            field_gain: s.components;
            /// The state at which the field is linearised.
            point: s.states();
            field: s.states();
            /// z = y′ − f(y).
            residual: s.groups() * s.measurements();
            /// S^−½·z.
            innovation: s.groups() * s.measurements();
            /// The values that the conserved quantities keep.
            conserved: s.invariants;
            /// The [`Factor`]s, one after another.
            factors: s.factors() * Factor::<T>::len(s);
            scratch: Matrix::<T>::len(s.states(), if s.groups() == 1 { s.size() + 4 * s.states() + 16 } else { s.blocks + 3 });
            jacobian: s.nonzeros;
        }
    }
}

layout! {
    /// One covariance factor, and what its last step left behind for the smoother.
    Factor(s) {
        matrices {
            /// The upper triangular U, or a [plain](super::plain) filter's columns for the head.
            u: s.size(), s.size();
            /// A·U, or the reflections that folded it into the next U.
            carried: s.size(), s.size();
            /// U before the update, where a link needs it, or a plain filter's P⁻.
            before: s.size(), s.size();
            /// H·U.
            top: s.measurements(), s.size();
            /// The rotations of the update.
            sweeps: s.size(), 2 * s.measurements() + 2;
            /// R½, which the update turns into S½.
            root: s.measurements(), s.measurements();
            /// K·S½.
            gain: s.size(), s.measurements();
        }
        vectors {
            /// The reflections' pivots. The first is 0 if there were no reflections.
            pivots: s.size();
            /// The inverse of S½'s diagonal.
            precisions: s.measurements();
            /// Room for one column.
            column: T::PAD * s.size().div_ceil(T::PAD);
        }
    }
}

impl<'a, T: Element> Factor<'a, T> {
    /// One of a [`Work`]'s `factors`.
    #[inline(always)]
    pub fn at(shape: Shape, factors: &'a mut [T], index: usize) -> Self {
        Self::new(shape, &mut factors[index * Self::len(shape)..][..Self::len(shape)])
    }
}

//! The sizes past which a model is refused, so that the compiler neither hangs nor overflows.

/// Components of the state, or of a result.
pub const STATES: usize = 1024;
/// Numbers in all parameters, in an array, or in an iterator.
pub const ELEMENTS: usize = 100_000;
/// Expressions evaluated while unrolling loops and inlining calls.
pub const STEPS: usize = 3_000_000;
/// Turns of one `while` or `loop`.
pub const TURNS: usize = 10_000;
/// Distinct operations in the function and its Jacobian.
pub const OPERATIONS: usize = 200_000;
/// Derivatives of intermediate values by states.
pub const PARTIAL_DERIVATIVES: usize = 4_000_000;
/// Brackets inside one another.
pub const BRACKETS: usize = 256;
/// Expressions and inlined calls inside one another.
pub const DEPTH: usize = 600;

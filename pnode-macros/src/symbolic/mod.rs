//! The expression graph, its simplification and its derivatives. Knows no syntax.

mod derivative;
mod function;
mod graph;
mod powers;
mod rules;
mod simplify;
mod system;

pub use function::Function;
pub use graph::{Aspect, Graph, Id, Input, Op};
pub use powers::small_whole;
pub use system::{System, TooLarge};

//! How the compiler confirms what the macro has assumed about the user's structs.

/// A field that the body uses as an `f64`, and whose declaration the macro cannot see.
#[diagnostic::on_unimplemented(
    message = "pnode took this `{Self}` for an `f64`: bind it with its type first, as in `let k: [f64; 3] = body.k;`",
    label = "the macro cannot see this field's declaration"
)]
pub trait Real {
    /// Stores a new value, and gives the old one.
    fn replace(&mut self, new: f64) -> f64;
}

impl Real for f64 {
    #[inline]
    fn replace(&mut self, new: f64) -> f64 {
        core::mem::replace(self, new)
    }
}

/// A field of which the body shows only that it converts to an `f64`.
#[diagnostic::on_unimplemented(
    message = "pnode took this `{Self}` for an `f64`, an integer or a `bool`: make it one, or bind it with its type \
               first, as in `let k: [f64; 3] = body.k;`",
    label = "not a number that a model can read"
)]
pub trait Castable {
    /// Gives the old value. Only an `f64` takes the new one.
    fn replace(&mut self, new: f64) -> f64;
}

impl Castable for f64 {
    #[inline]
    fn replace(&mut self, new: f64) -> f64 {
        core::mem::replace(self, new)
    }
}

macro_rules! discrete {
    ($($ty:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Castable for $ty {
            #[inline]
            fn replace(&mut self, _: f64) -> f64 {
                *self as i128 as f64
            }
        }
    )*};
}

discrete!(bool i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// A struct with `#[derive(State)]`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is used as a state: add `#[derive(pnode::State)]` above its definition",
    label = "does not derive `State`"
)]
pub trait State {
    /// A hash of its components' names, in order.
    const LAYOUT: u64;
}

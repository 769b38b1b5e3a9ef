//! Room for the coefficients: on the stack while it is small.

use crate::linalg::Scalar;

/// Clearing the room takes time, so the smallest models get less of it.
const SMALL: usize = 192;
const MODEST: usize = 4096;
const STACK_BYTES: usize = 320 * 1024;

/// Runs `work` on `len` zeros, unless they need a heap and there is none.
pub fn with<T: Scalar>(len: usize, work: &mut dyn FnMut(&mut [T])) -> bool {
    if len <= SMALL {
        on_stack::<T, SMALL>(len, work);
    } else if len <= MODEST && MODEST * size_of::<T>() <= STACK_BYTES {
        on_stack::<T, MODEST>(len, work);
    } else {
        #[cfg(feature = "alloc")]
        work(&mut alloc::vec![T::from(0.0); len]);
        return cfg!(feature = "alloc");
    }
    true
}

#[inline(never)]
fn on_stack<T: Scalar, const CAPACITY: usize>(len: usize, work: &mut dyn FnMut(&mut [T])) {
    work(&mut [T::from(0.0); CAPACITY][..len]);
}

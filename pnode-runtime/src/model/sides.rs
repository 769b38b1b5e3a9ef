//! A hash of the side taken at each kink and jump.

use crate::linalg::Scalar;

/// The sides recorded so far.
#[derive(Debug, Default)]
pub struct Sides {
    hash: u64,
}

impl Sides {
    /// Records a number that is constant between kinks, such as a flag or a `floor`.
    #[inline]
    pub fn record<T: Scalar>(&mut self, side: T) {
        let side = side.lane(0);
        // Adding zero makes −0 and 0 one side.
        let bits = if side.is_nan() { u64::MAX } else { (side + 0.0).to_bits() };
        let mixed = (self.hash ^ bits).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.hash = mixed ^ (mixed >> 29);
    }

    /// The hash.
    #[inline]
    pub fn finish(&self) -> u64 {
        self.hash
    }

    /// The hash as a side, for the caller of a marked function to record.
    #[inline]
    pub fn as_side<T: Scalar>(&self) -> T {
        T::from((self.hash >> 11) as f64)
    }
}

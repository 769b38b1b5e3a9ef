//! The loops in a model's half of a solver's step that are the same for every model.

use super::Structure;
use crate::linalg::Scalar;

/// `Model::ekf_project` for a Jacobian too large to write out.
pub fn project_sparse<T: Scalar>(structure: &Structure, jacobian: &[T], x: &[T], projected: &mut [T]) {
    let states = structure.states.len();
    let equations = states / structure.order;
    projected[..equations].copy_from_slice(&x[states..states + equations]);
    for (&(row, column), &entry) in structure.nonzeros.iter().zip(jacobian) {
        if let Some(row) = usize::from(row).checked_sub(states - equations) {
            projected[row] = projected[row] - entry * x[usize::from(column)];
        }
    }
}

/// The sigma points y + δ and y − δ.
#[inline(always)]
pub fn sigma_points<const D: usize>(y: &[f64], delta: &[f64]) -> [[f64; D]; 2] {
    [core::array::from_fn(|i| y[i] + delta[i]), core::array::from_fn(|i| y[i] - delta[i])]
}

/// The start of a slice as an array, so that its length is checked only once.
#[inline(always)]
pub fn first<T, const N: usize>(slice: &[T]) -> &[T; N] {
    slice.first_chunk().expect("the structure fixes each slice's length")
}

/// The same as [`first`], for an output.
#[inline(always)]
pub fn first_mut<T, const N: usize>(slice: &mut [T]) -> &mut [T; N] {
    slice.first_chunk_mut().expect("the structure fixes each slice's length")
}

/// The first `N` numbers as another kind.
#[inline(always)]
pub fn convert_all<T: Scalar, const N: usize>(numbers: &[f64]) -> [T; N] {
    let (numbers, mut converted) = (first::<f64, N>(numbers), [T::from(0.0); N]);
    for i in 0..N {
        converted[i] = T::from(numbers[i]);
    }
    converted
}

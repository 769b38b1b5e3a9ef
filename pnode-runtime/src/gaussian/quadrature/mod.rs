//! The measurement with the field averaged over sigma points.

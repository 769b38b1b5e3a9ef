//! How far a solution is from a known one.

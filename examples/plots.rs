//! Draws solutions.

fn main() {}

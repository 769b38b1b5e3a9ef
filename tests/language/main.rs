//! What a model's body may hold, and what the attributes generate from it.

// The bodies are written as users write them, and the fields must match them bit for bit.
#![allow(clippy::float_cmp, clippy::needless_range_loop, clippy::needless_late_init)]

mod attribute;
mod branches;
mod check;
mod crates;
mod functions;
mod knots;
mod large;
mod library;
pub mod lints;
mod loops;
mod maths;
mod outside;
mod settings;
mod singular;
mod source;
mod statements;
mod structs;
mod tables;
mod vectors;

//! The paper's Gaussian solvers, priors and theorems.

mod iterated;
mod measures;
mod models;
mod priors;
mod quadrature;
mod reference;
mod textbook;
mod theorems;

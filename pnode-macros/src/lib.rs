//! The compiler behind `#[prob_ode]`. Use it through the crate `pnode`.

//! The particle filter, and the solvers of Chkrebtii and Conrad.

/// Runs `body` with `solver` bound to each sampling solver of order `q`.
macro_rules! for_each_solver {
    ($q:literal, $count:expr, |$solver:ident| $body:expr) => {{
        for proposal in [Proposal::Ekf, Proposal::Ek0] {
            let $solver = ParticleFilter::<$q>::new($count).proposal(proposal);
            $body;
        }
        let $solver = Chkrebtii::<$q>::new($count);
        $body;
        let $solver = Conrad::<$q>::new($count);
        $body;
    }};
}

mod exactness;
mod kalman;
mod models;
mod posteriors;
mod refusals;
mod results;
mod times;

//! Constants and rate laws that models in other files use.

pub const SPECIES: usize = 3;
pub const DECAY: f64 = -0.4;
pub const GAINS: [f64; SPECIES] = [1.0, 0.5, -2.0];

pub mod laws {
    #[pnode::prob_fn]
    pub fn hill(x: f64, half: f64, n: i32) -> f64 {
        x.powi(n) / (half.powi(n) + x.powi(n))
    }

    #[pnode::prob_fn]
    pub fn logistic(x: f64) -> f64 {
        1.0 / (1.0 + (-x).exp())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reaction {
    pub rates: [f64; SPECIES],
    pub order: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, pnode::State)]
pub struct Mixture {
    pub amounts: [f64; SPECIES],
    pub heat: f64,
}

#[pnode::prob_fn]
pub fn react(mixture: &Mixture, reaction: Reaction) -> Mixture {
    let flow = |i: usize| reaction.rates[i] * mixture.amounts[i].powi(reaction.order);
    Mixture { heat: flow(0) * mixture.heat, amounts: std::array::from_fn(|i| flow((i + 1) % SPECIES) - flow(i)) }
}

//! The contenders that run in this process.

use comparison::reference::Reference;
use comparison::timing::{Job, job};
use comparison::{Classical, count_steps, task};
use peers::{End, MAX_STEPS, Task};
use pnode::prelude::*;

use crate::sweep::Contender;

/// `Ekf` at q = 4 to 7.
pub fn filters<M: Ode<D>, const D: usize>(model: M, reference: &Reference) -> [Box<dyn Contender + '_>; 4] {
    [
        Box::new(Filter::<M, D, 4>::new(model, reference)),
        Box::new(Filter::<M, D, 5>::new(model, reference)),
        Box::new(Filter::<M, D, 6>::new(model, reference)),
        Box::new(Filter::<M, D, 7>::new(model, reference)),
    ]
}

/// The two classical solvers that suit the problem, the first in each of its settings.
pub fn classical<M: Ode<D>, const D: usize>(model: M, reference: &Reference) -> Vec<Box<dyn Contender + '_>> {
    let peer = |name, method| Box::new(Peer { name, method, field: Classical(model), reference });
    match reference.stiff {
        true => {
            vec![peer("radau5", peers::radau5), peer("radau5, scalar", peers::radau5_scalar), peer("BDF", peers::bdf)]
        }
        false => vec![peer("dopri5", peers::dopri5), peer("dop853", peers::dop853)],
    }
}

struct Filter<'a, M, const D: usize, const Q: usize> {
    name: String,
    model: M,
    reference: &'a Reference,
}

impl<'a, M: Ode<D>, const D: usize, const Q: usize> Filter<'a, M, D, Q> {
    fn new(model: M, reference: &'a Reference) -> Self {
        Self { name: format!("Ekf<{Q}>"), model, reference }
    }
}

impl<M: Ode<D>, const D: usize, const Q: usize> Contender for Filter<'_, M, D, Q> {
    fn name(&self) -> &str {
        &self.name
    }

    fn solve(&self, rtol: f64) -> Option<(Vec<f64>, usize)> {
        let ivp = self.reference.ivp(self.model, rtol).max_steps(MAX_STEPS);
        Some((ivp.solve_final(Ekf::<Q>::new()).ok()?.mean().into(), count_steps(&ivp, Ekf::<Q>::new())))
    }

    fn job(&self, rtol: f64) -> Job<'_> {
        job(move || self.reference.ivp(self.model, rtol).solve_final(Ekf::<Q>::new()))
    }
}

struct Peer<'a, M, const D: usize> {
    name: &'static str,
    method: fn(&Classical<M>, Task) -> Option<End<D>>,
    field: Classical<M>,
    reference: &'a Reference,
}

impl<M, const D: usize> Contender for Peer<'_, M, D> {
    fn name(&self) -> &str {
        self.name
    }

    fn solve(&self, rtol: f64) -> Option<(Vec<f64>, usize)> {
        (self.method)(&self.field, task(self.reference, rtol)).map(|(end, steps)| (end.into(), steps))
    }

    fn job(&self, rtol: f64) -> Job<'_> {
        job(move || (self.method)(&self.field, task(self.reference, rtol)))
    }
}

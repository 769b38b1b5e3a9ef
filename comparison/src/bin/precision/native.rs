//! The contenders that run in this process.

use comparison::reference::Reference;
use comparison::timing::{Job, job};
use comparison::{Classical, task};
use peers::{MAX_STEPS, States, Task};
use pnode::prelude::*;

use comparison::sweep::Contender;
use pnode::GaussianSolver;

/// `solve` with `Collocation` and with `Ekf<5>`.
pub fn whole<M: Ode<D>, const D: usize>(model: M, reference: &Reference) -> [Box<dyn Contender + '_>; 2] {
    [
        Box::new(Ours::<_, _, D, true> { name: "Collocation", model, solver: Collocation::new(), reference }),
        Box::new(Ours::<_, _, D, true> { name: "Ekf<5>", model, solver: Ekf::<5>::new(), reference }),
    ]
}

/// `solve_final` with `Ekf` at q = 4 to 7.
pub fn filters<M: Ode<D>, const D: usize>(model: M, reference: &Reference) -> [Box<dyn Contender + '_>; 4] {
    [
        Box::new(Ours::<_, _, D, false> { name: "Ekf<4>", model, solver: Ekf::<4>::new(), reference }),
        Box::new(Ours::<_, _, D, false> { name: "Ekf<5>", model, solver: Ekf::<5>::new(), reference }),
        Box::new(Ours::<_, _, D, false> { name: "Ekf<6>", model, solver: Ekf::<6>::new(), reference }),
        Box::new(Ours::<_, _, D, false> { name: "Ekf<7>", model, solver: Ekf::<7>::new(), reference }),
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

/// One of pnode's solvers, which reads a `WHOLE` solution at the reference's times, or solves for the end alone.
struct Ours<'a, M, S, const D: usize, const WHOLE: bool> {
    name: &'static str,
    model: M,
    solver: S,
    reference: &'a Reference,
}

impl<M: Ode<D>, S: GaussianSolver + Copy, const D: usize, const WHOLE: bool> Contender for Ours<'_, M, S, D, WHOLE> {
    fn name(&self) -> &str {
        self.name
    }

    fn solve(&self, rtol: f64) -> Option<States> {
        let ivp = self.reference.ivp(self.model, rtol).max_steps(MAX_STEPS);
        if WHOLE {
            return comparison::states(&ivp.solve(self.solver).ok()?, &self.reference.times);
        }
        Some((ivp.solve_final(self.solver).ok()?.mean().into(), 0))
    }

    fn job(&self, rtol: f64) -> Job<'_> {
        job(move || self.solve(rtol))
    }
}

struct Peer<'a, M> {
    name: &'static str,
    method: fn(&Classical<M>, Task) -> Option<States>,
    field: Classical<M>,
    reference: &'a Reference,
}

impl<M> Contender for Peer<'_, M> {
    fn name(&self) -> &str {
        self.name
    }

    fn solve(&self, rtol: f64) -> Option<(Vec<f64>, usize)> {
        (self.method)(&self.field, task(self.reference, rtol))
    }

    fn job(&self, rtol: f64) -> Job<'_> {
        job(move || (self.method)(&self.field, task(self.reference, rtol)))
    }
}

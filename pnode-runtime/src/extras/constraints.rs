//! Mass matrices and conserved quantities. Both only change what a step measures.

use super::Extras;
use crate::Error;
use crate::error::{error, require};
use crate::gaussian::layout::Factor;
use crate::gaussian::{Filter, Kernels, Method, Run, Specialised, observe, slopes};

impl Extras {
    /// Checks the extras against a solver, and has it measure them.
    pub fn adapt(&self, method: &mut Method<f64>) -> Result<(), Error> {
        self.events.iter().try_for_each(|rule| rule.validate(method))?;
        if self.mass.is_none() && self.conserved.is_empty() {
            return Ok(());
        }
        require!(
            method.linearises_once() && method.is_fully_implicit(),
            Unsupported,
            "a mass matrix or a conserved quantity needs Ekf, without iterations"
        );
        if let Some(mass) = &self.mass {
            require!(mass.iter().all(|x| x.is_finite()), "the mass matrix must be finite");
            require!(
                method.shape.order == 1,
                Unsupported,
                "a mass matrix needs a first-order model; write y′ as further states"
            );
        }
        self.conserved.iter().try_for_each(|quantity| quantity.validate())?;
        let (invariants, states) =
            (self.conserved.iter().map(|quantity| quantity.outputs).sum(), method.shape.states());
        require!(invariants <= states, "{invariants} conserved quantities are more than the model's {states} states");
        method.shape.invariants = invariants;
        method.kernels = Kernels { observe: observe_constrained, ..Kernels::any_size() };
        Ok(())
    }
}

/// H = [−J, M, 0, …], and a row [∇g, 0, …] with the residual g(y) − g(y₀) for each conserved g.
fn observe_constrained(filter: &mut Filter<f64>) {
    let (shape, method, extras, t) = (filter.shape(), filter.method, filter.extras, filter.state.next_t);
    observe::observe(shape, filter);
    let (d, work) = (shape.components, filter.work());
    let Factor { u, mut top, mut root, .. } = Factor::at(shape, work.factors, 0);
    // Written afresh: correcting [−J, I] by M − I would cancel an equation whose units are small.
    if let Some(mass) = extras.mass() {
        for (top, u) in top.columns_from_mut(0).zip(u.columns_from(0)) {
            for (i, row) in mass.chunks_exact(d).enumerate() {
                top[i] = (0..d).map(|j| row[j] * work.next_scale[j] * u[d + j]).sum::<f64>() / work.next_scale[i];
            }
            slopes(shape, method, work.jacobian).for_each(|(i, j, slope)| top[i] -= slope * u[j]);
        }
    }
    let mut first = d;
    for quantity in &extras.conserved {
        let (nonzeros, rows) = (quantity.structure.nonzeros, first..first + quantity.outputs);
        let gradient = &mut work.scratch[..nonzeros.len()];
        quantity.linearise(t, work.point, &mut work.residual[rows.clone()], gradient);
        for row in rows {
            let entries = || {
                let own = nonzeros.iter().zip(&*gradient).filter(|((i, _), _)| first + usize::from(*i) == row);
                own.map(|(&(_, j), slope)| (usize::from(j), slope * work.state_unit[usize::from(j)]))
            };
            // Where g is flat or undefined there is nothing to condition on.
            let (size, miss) =
                (entries().map(|(_, slope)| slope.abs()).sum::<f64>(), work.residual[row] - work.conserved[row - d]);
            let usable = size.is_normal() && miss.is_finite();
            work.residual[row] = if usable { miss / size } else { 0.0 };
            // Its noise is the round-off of g, so that quantities may repeat each other.
            root[(row, row)] =
                if usable { f64::EPSILON * work.conserved[row - d].abs() / size + 1e-9 * spread(&u) } else { 1.0 };
            for (top, u) in top.columns_from_mut(0).zip(u.columns_from(0)) {
                top[row] = if usable { entries().map(|(j, slope)| slope * u[j]).sum::<f64>() / size } else { 0.0 };
            }
        }
        first += quantity.outputs;
    }
}

/// The size of the predicted spread in the first component.
fn spread(u: &crate::linalg::Matrix<f64>) -> f64 {
    u.columns_from(0).map(|u| u[0].abs()).sum()
}

impl Run<'_, f64> {
    /// Starts a run that has extras, which `start` has just put at y₀.
    pub fn start_extras(&mut self) -> Result<(), Error> {
        let (problem, t) = (self.problem, self.cursor.clock.t);
        self.fix_conserved(problem.y0)?;
        if let Some((equation, miss)) =
            problem.make_consistent(self.method.equations.linearise, t, &mut problem.y0.to_vec())?
        {
            return Err(error!(
                InvalidInput,
                "the initial value is inconsistent: equation {equation}, the one for `{}`, is algebraic and is off by {miss:.3e}; \
                 choose an initial value that satisfies it",
                problem.structure.states[equation]
            ));
        }
        self.arm_events();
        Ok(())
    }
}

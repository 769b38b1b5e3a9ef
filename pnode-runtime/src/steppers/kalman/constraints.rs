//! Fitting a filter to another prior, a mass matrix or conserved quantities. The last two only change what a step measures.

use super::layout::Factor;
use super::{Coupling, Filter, Kernels, Method, Specialised, observe, slopes};
use crate::error::{Error, require};
use crate::prior::{Prior, Transitions};
use crate::problem::Problem;

/// A conserved quantity's noise is at least this share of the prediction's, so that S stays regular.
const LEAST_NOISE: f64 = 1e-9;

impl Method<f64> {
    /// Checks a prior against this filter, and returns its transitions.
    pub fn take_prior(&mut self, prior: &Prior) -> Result<Transitions, Error> {
        if prior.couples() {
            let coupling = core::mem::replace(&mut self.shape.coupling, Coupling::Dense);
            require!(
                coupling != Coupling::Diagonal,
                Unsupported,
                "DiagonalEkf keeps the components apart, but this prior ties them together; use Ekf"
            );
            if coupling == Coupling::Kronecker {
                self.kernels = Kernels::any_size();
            }
            // The prior's own L says how the components' noises compare.
            self.scales_by_tolerance = false;
        }
        let process = prior.process(self.shape.components, self.shape.order, self.shape.blocks)?;
        Ok(Transitions::new(if self.settings.calibration.is_local() { process.relative() } else { process }))
    }

    /// Checks a problem's events and constraints against this filter, and has it measure them.
    pub fn adapt(&mut self, problem: &Problem) -> Result<(), Error> {
        require!(
            problem.events.is_empty() || self.settings.smoother_iterations == 0,
            Unsupported,
            "the iterated smoother does not support events"
        );
        require!(
            problem.events.iter().all(|rule| rule.reset.is_none()) || self.shape.correlates(),
            Unsupported,
            "a reset mixes the components' uncertainties, which Ek0 and DiagonalEkf keep apart; use Ekf or Collocation"
        );
        if problem.constraints.is_empty() {
            return Ok(());
        }
        require!(
            self.linearises_once() && self.is_fully_implicit(),
            Unsupported,
            "a mass matrix or a conserved quantity needs Ekf, without iterations, or Collocation"
        );
        problem.validate()?;
        self.shape.invariants = problem.constraints.invariants();
        self.kernels = Kernels { observe: observe_constrained, ..Kernels::any_size() };
        Ok(())
    }
}

/// H = [−J, M, 0, …], and a row [∇g, 0, …] with the residual g(y) − g(y₀) for each conserved g.
fn observe_constrained(filter: &mut Filter<f64>) {
    let (shape, method, constraints, t) =
        (filter.shape(), filter.method, filter.problem.constraints, filter.state.next.t);
    observe::observe(shape, filter);
    let (d, work) = (shape.components, filter.work());
    let Factor { u, mut top, mut root, .. } = Factor::at(shape, work.factors, 0);
    // Written afresh: correcting [−J, I] by M − I would cancel an equation whose units are small.
    if let Some(mass) = constraints.dense_mass() {
        for (top, u) in top.columns_from_mut(0).zip(u.columns_from(0)) {
            for (i, row) in mass.chunks_exact(d).enumerate() {
                top[i] = (0..d).map(|j| row[j] * work.next_scale[j] * u[d + j]).sum::<f64>() / work.next_scale[i];
            }
            slopes(shape, method, work.jacobian).for_each(|(i, j, slope)| top[i] -= slope * u[j]);
        }
    }
    let mut first = d;
    for quantity in &constraints.conserved {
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
            root[(row, row)] = if usable {
                f64::EPSILON * work.conserved[row - d].abs() / size + LEAST_NOISE * spread(&u)
            } else {
                1.0
            };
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

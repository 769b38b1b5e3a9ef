//! The uncertainty of a collocation solve.
//!
//! With e the distance to the twin, a component's deviation is e·z₀ + r·zᵢ for standard normal z.
//! The first term keeps the real correlations, and r makes up the rest of the std.

use alloc::vec::Vec;

use nalgebra::{DMatrix, DVector};

use super::{Belief, Form, Marginal};
use crate::error::Error;
use crate::linalg::Scalar;
use crate::steppers::collocation::Pieces;
use crate::trajectory::{Observed, Place, Trajectory};

pub struct Collocated {
    pub pieces: Pieces,
    pub rough_after: Option<f64>,
}

impl Collocated {
    /// Each component's e and r, as shares of its std.
    fn shares(&self, place: Place) -> Vec<(f64, f64)> {
        self.pieces.readings(place, 0).map(|reading| reading.share()).map(|e| (e, Scalar::sqrt(1.0 - e * e))).collect()
    }
}

impl Belief for Collocated {
    fn trajectory(&self) -> &dyn Trajectory {
        &self.pieces
    }

    fn form(&self) -> Form {
        Form::RankOne
    }

    fn marginal(&self, place: Place, derivative: usize, marginal: &mut Marginal) {
        marginal.set_readings(self.pieces.readings(place, derivative));
    }

    fn draw(
        &self,
        places: &[Place],
        normals: &mut dyn Iterator<Item = f64>,
        deviations: &mut [f64],
    ) -> Result<(), Error> {
        let shares: Vec<_> = places.iter().flat_map(|&place| self.shares(place)).collect();
        for path in deviations.chunks_exact_mut(shares.len()) {
            let z: Vec<f64> = normals.take(1 + shares.len() / places.len()).collect();
            for ((deviation, (e, r)), own) in path.iter_mut().zip(&shares).zip(z[1..].iter().cycle()) {
                *deviation = e * z[0] + r * own;
            }
        }
        Ok(())
    }

    fn correlate(&self, first: Place, second: Place, entries: &mut [f64]) -> Result<(), Error> {
        let (first, second) = (self.shares(first), self.shares(second));
        for (i, (row, a)) in entries.chunks_exact_mut(second.len()).zip(first).enumerate() {
            row.iter_mut().zip(&second).for_each(|(entry, b)| *entry = a.0 * b.0);
            row[i] += a.1 * second[i].1;
        }
        Ok(())
    }

    /// A Kalman filter on z, which never changes.
    fn whiten(&self, observed: &[Observed<f64>], columns: &mut DMatrix<f64>) -> Result<f64, Error> {
        let mut states: Vec<usize> = observed.iter().map(|term| term.state).collect();
        states.sort_unstable();
        states.dedup();
        let (n, mut log_root) = (states.len() + 1, 0.0);
        let (mut means, mut covariance) = (DMatrix::zeros(columns.ncols(), n), DMatrix::identity(n, n));
        let (mut cross, mut datum, mut loadings) = (DVector::zeros(n), DVector::zeros(columns.ncols()), Vec::new());
        for together in observed.chunk_by(|a, b| a.place == b.place) {
            let shares = self.shares(together[0].place);
            for terms in together.chunk_by(|a, b| a.row == b.row) {
                loadings.clear();
                loadings.push((0, terms.iter().map(|term| term.weight * shares[term.state].0).sum()));
                let own = |state: usize| 1 + states.partition_point(|&other| other < state);
                loadings.extend(terms.iter().map(|term| (own(term.state), term.weight * shares[term.state].1)));
                cross.fill(0.0);
                datum.tr_copy_from(&columns.row(terms[0].row));
                for &(z, loading) in &loadings {
                    cross.axpy(loading, &covariance.column(z), 1.0);
                    datum.axpy(-loading, &means.column(z), 1.0);
                }
                let variance = 1.0 + loadings.iter().map(|&(z, loading)| loading * cross[z]).sum::<f64>().max(0.0);
                means.ger(1.0 / variance, &datum, &cross, 1.0);
                covariance.ger(-1.0 / variance, &cross, &cross, 1.0);
                datum /= Scalar::sqrt(variance);
                columns.row_mut(terms[0].row).tr_copy_from(&datum);
                log_root += 0.5 * libm::log(variance);
            }
        }
        Ok(log_root)
    }

    fn rough_after(&self) -> Option<f64> {
        self.rough_after
    }
}

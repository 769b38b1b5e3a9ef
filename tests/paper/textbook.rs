//! The plain formulas that the solvers are tested against: dense covariances in the user's units.

use pnode::{Normal, Ode};

pub type Matrix = nalgebra::DMatrix<f64>;

pub fn column(entries: &[f64]) -> Matrix {
    Matrix::from_column_slice(entries.len(), 1, entries)
}

pub fn block(matrix: &Matrix, start: (usize, usize), shape: (usize, usize)) -> Matrix {
    Matrix::from_fn(shape.0, shape.1, |i, j| matrix[(start.0 + i, start.1 + j)])
}

/// The lower Cholesky factor.
pub fn root(p: &Matrix) -> Matrix {
    let mut l = p * 0.0;
    for (i, j) in (0..p.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let rest = p[(i, j)] - (0..j).map(|k| l[(i, k)] * l[(j, k)]).sum::<f64>();
        l[(i, j)] = if i == j { rest.sqrt() } else { rest / l[(j, j)] };
    }
    l
}

/// L⁻¹·x, for the lower Cholesky factor L of `p`.
pub fn whiten(p: &Matrix, x: &Matrix) -> Matrix {
    let (l, mut x) = (root(p), x.clone());
    for (i, c) in (0..x.nrows()).flat_map(|i| (0..x.ncols()).map(move |c| (i, c))).collect::<Vec<_>>() {
        x[(i, c)] = (x[(i, c)] - (0..i).map(|k| l[(i, k)] * x[(k, c)]).sum::<f64>()) / l[(i, i)];
    }
    x
}

/// dX = (F·X + u) dt + L dB.
#[derive(Clone)]
pub struct Sde {
    pub f: Matrix,
    pub u: Matrix,
    pub l: Matrix,
}

impl Sde {
    /// The IWP(q) in `d` dimensions with Γ = I.
    pub fn iwp(d: usize, q: usize) -> Self {
        let n = d * (q + 1);
        Self {
            f: Matrix::from_fn(n, n, |i, j| f64::from(j == i + d)),
            u: Matrix::zeros(n, 1),
            l: Matrix::from_fn(n, d, |i, j| f64::from(i == d * q + j)),
        }
    }

    /// A, ξ and Q, as the Taylor series of A′ = F·A, ξ′ = F·ξ + u and Q′ = F·Q + Q·Fᵀ + L·Lᵀ.
    pub fn transition(&self, h: f64) -> [Matrix; 3] {
        let identity = Matrix::identity(self.f.nrows(), self.f.nrows());
        let mut terms = [&self.f * h, &self.u * h, &self.l * &self.l.transpose() * h];
        let mut sums = [&identity + &terms[0], terms[1].clone(), terms[2].clone()];
        for k in 2..24 {
            terms = terms.map(|term| &self.f * &term * (h / f64::from(k)));
            terms[2] = &terms[2] + &terms[2].transpose();
            sums = [0, 1, 2].map(|i| &sums[i] + &terms[i]);
        }
        sums
    }
}

#[derive(Clone)]
pub struct Gaussian {
    pub mean: Matrix,
    pub covariance: Matrix,
}

impl Gaussian {
    /// The exact state with these derivatives.
    pub fn exact(derivatives: &[f64]) -> Self {
        Self { mean: column(derivatives), covariance: Matrix::zeros(derivatives.len(), derivatives.len()) }
    }

    pub fn predict(&self, [a, xi, q]: &[Matrix; 3]) -> Self {
        Self { mean: &(a * &self.mean) + xi, covariance: &(&(a * &self.covariance) * &a.transpose()) + q }
    }

    /// Conditions on Z = 0, given E[Z], Var Z and Cov(Z, X).
    pub fn condition(&self, z: &Matrix, s: &Matrix, cross: &Matrix) -> Self {
        let gain = whiten(s, cross).transpose();
        Self {
            mean: &self.mean - &(&gain * &whiten(s, z)),
            covariance: &self.covariance - &(&gain * &gain.transpose()),
        }
    }

    /// How far a solver's marginal is from the entries from `first` on, in units of their stds.
    pub fn distance<const D: usize>(&self, first: usize, normal: &Normal<D>) -> f64 {
        let std = |i: usize| self.covariance[(first + i, first + i)].sqrt();
        let means = (0..D).map(|i| (normal.mean()[i] - self.mean[(first + i, 0)]) / std(i));
        let covariances = (0..D * D).map(|k| (k / D, k % D)).map(|(i, j)| {
            (normal.covariance_between(i, j) - self.covariance[(first + i, first + j)]) / (std(i) * std(j))
        });
        means.chain(covariances).map(f64::abs).sum()
    }
}

/// Gaussian process regression on all measurements at once, with no recursion.
pub struct Regression {
    /// The states at all times, one after another.
    pub posterior: Gaussian,
    /// zᵀ·S⁻¹·z.
    pub misfit: f64,
    /// log det S.
    pub log_determinant: f64,
}

impl Regression {
    /// Conditions the prior from `start` at t = 0 on y′ = f(t, y), at those `times` that come with
    /// a point to linearise f at.
    pub fn new<const D: usize>(
        model: impl Ode<D>,
        sde: &Sde,
        start: &[f64],
        times: &[(f64, Option<[f64; D]>)],
    ) -> Self {
        let (n, size) = (start.len(), start.len() * times.len());
        let mut prior = Gaussian::exact(&vec![0.0; size]);
        let (mut state, mut now, mut crosses) = (Gaussian::exact(start), 0.0, Vec::<Matrix>::new());
        let (mut rows, mut targets) = (Vec::new(), Vec::new());
        for (k, &(t, point)) in times.iter().enumerate() {
            let step = sde.transition(t - now);
            (state, now) = (state.predict(&step), t);
            crosses = crosses.iter().map(|cross| &step[0] * cross).chain([state.covariance.clone()]).collect();
            for i in 0..n {
                prior.mean[(k * n + i, 0)] = state.mean[(i, 0)];
                for j in 0..(k + 1) * n {
                    prior.covariance[(k * n + i, j)] = crosses[j / n][(i, j % n)];
                    prior.covariance[(j, k * n + i)] = crosses[j / n][(i, j % n)];
                }
            }
            let Some(y) = point else { continue };
            for (i, slopes) in model.jacobian(t, y).iter().enumerate() {
                let mut row = vec![0.0; size];
                (0..D).for_each(|j| row[k * n + j] = -slopes[j]);
                row[k * n + D + i] = 1.0;
                rows.push(row);
                targets.push(model.field(t, y)[i] - (0..D).map(|j| slopes[j] * y[j]).sum::<f64>());
            }
        }
        let h = Matrix::from_fn(rows.len(), size, |i, j| rows[i][j]);
        let (z, cross) = (&(&h * &prior.mean) - &column(&targets), &h * &prior.covariance);
        let s = &cross * &h.transpose();
        let l = root(&s);
        Self {
            posterior: prior.condition(&z, &s, &cross),
            misfit: whiten(&s, &z).as_slice().iter().map(|x| x * x).sum(),
            log_determinant: (0..rows.len()).map(|i| 2.0 * l[(i, i)].ln()).sum(),
        }
    }
}

/// The steps of 0.25 up to 1 for an affine field, with two times between them.
pub const AFFINE_TIMES: [(f64, Option<[f64; 2]>); 6] = {
    let measured = Some([0.0; 2]);
    [(0.1, None), (0.25, measured), (0.5, measured), (0.7, None), (0.75, measured), (1.0, measured)]
};

/// Asserts that a solution is the regression's posterior at all of the [`AFFINE_TIMES`].
#[track_caller]
pub fn assert_regression(solution: &pnode::Solution<2>, regression: &Regression) {
    let n = regression.posterior.mean.nrows() / AFFINE_TIMES.len();
    for (k, (t, _)) in AFFINE_TIMES.into_iter().enumerate() {
        let distance = regression.posterior.distance(k * n, &solution.at(t).unwrap());
        assert!(distance < 1e-7, "{distance:e} at t = {t}");
    }
}

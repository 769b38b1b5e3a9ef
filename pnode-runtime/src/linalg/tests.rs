//! Each kernel, at each SIMD level and on each kind of number, against the plain formula.

use std::vec;
use std::vec::Vec;

use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// A matrix with its own padded storage.
struct Owned<T>(Vec<T>, usize, usize);

impl<T: Element> Owned<T> {
    fn new(plain: &DMatrix<f64>) -> Self {
        let (rows, columns) = plain.shape();
        let mut owned = Self(vec![T::from(0.0); Matrix::<T>::len(rows, columns)], rows, columns);
        (0..plain.len()).for_each(|i| owned.view()[(i % rows, i / rows)] = T::from(plain[i]));
        owned
    }

    fn zeros(rows: usize, columns: usize) -> Self {
        Self::new(&DMatrix::zeros(rows, columns))
    }

    fn view(&mut self) -> Matrix<'_, T> {
        Matrix::take(&mut self.0.as_mut_slice(), self.1, self.2)
    }

    fn plain(&mut self) -> DMatrix<f64> {
        let view = self.view();
        DMatrix::from_fn(view.rows, view.columns, |i, j| view[(i, j)].lane(T::LANES - 1))
    }
}

fn square(factor: &DMatrix<f64>) -> DMatrix<f64> {
    factor * factor.transpose()
}

#[track_caller]
fn assert_close(found: &DMatrix<f64>, expected: &DMatrix<f64>) {
    assert!((found - expected).amax() <= 1e-10 * (1.0 + expected.amax()), "{found} differs from {expected}");
}

fn random(rows: usize, columns: usize) -> impl Strategy<Value = DMatrix<f64>> {
    prop::collection::vec(-1.0..1.0, rows * columns).prop_map(move |x| DMatrix::from_vec(rows, columns, x))
}

fn factor(n: usize) -> impl Strategy<Value = DMatrix<f64>> {
    random(n, n).prop_map(move |x| x.upper_triangle() + DMatrix::identity(n, n) * 2.0)
}

fn check_triangularise<T: Element>(level: Level, u: &DMatrix<f64>, x: &DMatrix<f64>, fill: Fill) {
    let (mut sum, mut reflections) = (Owned::<T>::new(u), Owned::<T>::new(x));
    let mut mixing = Owned::<T>::zeros(x.ncols(), x.nrows());
    let (mut pivots, mut gram) = (Owned::<T>::zeros(x.nrows(), 1), Owned::<T>::zeros(x.nrows(), 1));
    dispatch!(level, T, |v| {
        triangularise(v, &mut sum.view(), &mut reflections.view(), fill, &mut pivots.0);
        mixing_matrix(v, &reflections.view(), fill, &mut pivots.0, &mut gram.0, &mut mixing.view());
    });
    let sum = sum.plain();
    assert_eq!(sum, sum.upper_triangle());
    assert_close(&square(&sum), &(square(u) + square(x)));
    assert_close(&(sum * mixing.plain().transpose()), x);
}

fn check_cholesky_of_sum<T: Element>(level: Level, noise: &DMatrix<f64>, x: &DMatrix<f64>) {
    let n = x.nrows();
    let (noise, mut carried) = (square(noise) + DMatrix::identity(n, n), Owned::<T>::new(x));
    let (mut sum, mut mixing) = (Owned::<T>::zeros(n, n), Owned::<T>::zeros(n, n));
    let (mut c, mut nearly_singular) = (Owned::<T>::new(&noise), Owned::<T>::new(&DMatrix::from_element(n, n, 1e14)));
    let (c, nearly_singular) = (c.view(), nearly_singular.view());
    dispatch!(level, T, |v| {
        assert!(T::any(cholesky_of_sum(
            v,
            |j| nearly_singular.column(j),
            &carried.view(),
            &mut Owned::zeros(n, n).view()
        )));
        assert!(!T::any(cholesky_of_sum(v, |j| c.column(j), &carried.view(), &mut sum.view())));
        divide(v, &carried.view(), &sum.view(), &mut Owned::<T>::zeros(n, 1).0, &mut mixing.view());
    });
    let sum = sum.plain();
    assert_eq!(sum, sum.upper_triangle());
    assert_close(&square(&sum), &(noise + square(x)));
    assert_close(&(sum * mixing.plain().transpose()), x);
}

fn check_condition<T: Element>(level: Level, u: &DMatrix<f64>, h: &DMatrix<f64>, noise: &DMatrix<f64>) {
    let (m, n) = h.shape();
    let (mut top, mut root) = (Owned::<T>::new(&(h * u)), Owned::<T>::new(noise));
    let (mut posterior, mut gain) = (Owned::<T>::new(u), Owned::<T>::zeros(n, m));
    let (mut sweeps, mut precisions) = (Owned::<T>::zeros(n, 2 * m + 2), vec![T::from(0.0); m]);
    let mut theta = Rotations { sweeps: sweeps.view(), precisions: &mut precisions };
    dispatch!(level, T, |v| {
        plan_rotations(v, &mut root.view(), &mut top.view(), &mut theta);
        theta.apply(v, &mut posterior.view(), Fill::Upper, &mut gain.view());
    });
    let (p, root, posterior) = (square(u), root.plain().lower_triangle(), posterior.plain());
    let s = h * &p * h.transpose() + square(noise);
    let k = &p * h.transpose() * s.clone().try_inverse().unwrap();
    assert_eq!(posterior, posterior.upper_triangle());
    assert_close(&square(&root), &s);
    assert_close(&gain.plain(), &(&k * root));
    assert_close(&square(&posterior), &(p - &k * s * k.transpose()));
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn triangularising_adds_covariances(
        (u, upper, dense) in (1..40usize, 1..12usize).prop_flat_map(|(n, m)| (factor(n), random(n, n), random(n, m))),
    ) {
        for level in Level::available() {
            for (x, fill) in [(&upper.upper_triangle(), Fill::Upper), (&dense, Fill::Dense), (&(&dense * 0.0), Fill::Dense)] {
                check_triangularise::<f64>(level, &u, x, fill);
                check_triangularise::<Lanes>(level, &u, x, fill);
            }
        }
    }

    #[test]
    fn cholesky_adds_covariances_or_says_that_it_cannot(
        (noise, x) in (2..40usize).prop_flat_map(|n| (random(n, n), random(n, n))),
    ) {
        for level in Level::available() {
            check_cholesky_of_sum::<f64>(level, &noise, &x.upper_triangle());
            check_cholesky_of_sum::<Lanes>(level, &noise, &x.upper_triangle());
        }
    }

    #[test]
    fn rotations_give_the_kalman_update(
        (u, h, noise) in (1..7usize, 2..6usize).prop_flat_map(|(m, blocks)| (factor(m * blocks), random(m, m * blocks), random(m, m))),
    ) {
        for level in Level::available() {
            for noise in [&noise.lower_triangle(), &(&noise * 0.0)] {
                check_condition::<f64>(level, &u, &h, noise);
                check_condition::<Lanes>(level, &u, &h, noise);
            }
        }
    }

    #[test]
    fn combining_columns_is_a_product((a, x) in (1..40usize, 1..9usize).prop_flat_map(|(n, m)| (random(n, m), random(m, 1)))) {
        for level in Level::available() {
            let (mut matrix, mut sum) = (Owned::<f64>::new(&a), Owned::<f64>::zeros(a.nrows(), 1));
            let matrix = matrix.view();
            dispatch!(level, f64, |v| combine(v, x.iter().copied().zip(matrix.columns_from(0)), 0..a.nrows(), &mut sum.0));
            assert_close(&sum.plain(), &(&a * &x));
        }
    }

    #[test]
    fn cholesky_factors_singular_covariances(x in (1..12usize, 1..12usize).prop_flat_map(|(n, m)| random(n, m))) {
        let mut factor = Owned::<f64>::zeros(x.nrows(), x.nrows());
        let rank = cholesky(&mut Owned::new(&square(&x)).view(), 1e-13, &mut factor.view());
        assert_eq!(rank, x.nrows().min(x.ncols()));
        assert_close(&square(&factor.plain()), &square(&x));
        let mut lower = Owned::<f64>::zeros(x.nrows(), x.nrows());
        factor.view().columns_from_mut(0).for_each(|column| add_to_factor(&mut lower.view(), column));
        assert_eq!(lower.plain(), lower.plain().lower_triangle());
        assert_close(&square(&lower.plain()), &square(&x));
    }
}

//! nalgebra's vectors and matrices, as the state, as parameters and as locals.

use nalgebra::{self as na, Matrix2, Matrix2x3, Matrix3, Rotation3, SMatrix, SVector, Vector2, Vector3, Vector6};
use pnode::__private::Function;
use pnode::prelude::*;

use crate::check::{Demands, EXACT, agrees, agrees_as, agrees_to, names};

type V3 = Vector3<f64>;

const GRAVITY: V3 = V3::new(0.0, 0.2, -9.8);
const N: usize = 4;

#[test]
fn arithmetic_and_products() {
    #[prob_ode]
    fn model(t: f64, v: Vector3<f64>, inertia: Matrix3<f64>, axis: V3) -> Vector3<f64> {
        let mut rate = -v.cross(&(inertia * v)) / 2.0 + t * axis.normalize() * v.dot(&axis) - GRAVITY;
        rate += v.component_mul(&Vector3::new(v.z, v[0], inertia[(0, 2)])) * v.norm() + V3::x() * v.norm_squared();
        rate -= (inertia.transpose() * Matrix3::identity() - v * axis.transpose()) * v.map(|x| x.sin());
        rate.y *= v.sum() + GRAVITY.norm() * inertia.m21;
        rate[2] += Vector3::z_axis().dot(&v) + (v.transpose() * inertia * v)[0];
        if v.x > 0.0 { rate } else { Vector3::zeros() + &rate * 0.5 }
    }
    let m = Model { inertia: Matrix3::new(1.0, 0.2, 0.3, 0.4, 2.0, 0.6, 0.7, 0.8, 3.0), axis: V3::new(1.0, -2.0, 0.5) };
    agrees_as(m, |t, v| model(t, v, m.inertia, m.axis));
    assert_eq!(names(m)[..2], ["inertia[0][0]", "inertia[1][0]"]);
    assert_eq!(m.with_parameters(&[9.0; 12]), Model { inertia: Matrix3::repeat(9.0), axis: V3::repeat(9.0) });
}

#[test]
fn long_sums_round_as_nalgebra_does() {
    #[prob_ode]
    fn model(t: f64, y: SVector<f64, N>, a: SMatrix<f64, 19, N>) -> na::SVector<f64, N> {
        let long = a * y;
        y * y.dot(&y.add_scalar(t)) * long.norm() + a.transpose() * long * a.norm_squared()
    }
    let m = Model { a: SMatrix::from_fn(|r, c| ((r * 7 + c) as f64).sin()) };
    agrees_as(m, |t, y| model(t, y, m.a));
}

#[test]
fn constructors_and_parts() {
    #[prob_ode]
    fn model(t: f64, y: Vector6<f64>, anchors: [Vector2<f64>; 2]) -> Vector6<f64> {
        fn squared<const D: usize>(v: SVector<f64, D>) -> SVector<f64, D> {
            SVector::from_fn(|i, _| v[i] * v[D - 1 - i])
        }
        let (r, v) = (y.fixed_rows::<3>(0).into_owned(), Vector3::from([y[3], y[4], y[5]]));
        let wide = Matrix2x3::from_columns(&[r.xy(), v.zx(), Vector2::from_column_slice(&y.as_slice()[1..3])]);
        let pull: Vector2<f64> = anchors.iter().map(|anchor| (anchor - r.xy()).normalize()).sum();
        let mut square = Matrix2::from_diagonal(&pull) + Matrix2::from_row_slice(&[t, 1.0, 2.0, r.x]);
        square[(t as usize, 1)] += v.iter().map(|x| x * x).sum::<f64>();
        let mut dy = SVector::zeros();
        dy += Vector6::from_iterator(r.iter().chain(&v).copied());
        dy.fixed_rows_mut::<3>(3).copy_from(&(square * wide * squared(v)).push(square.trace()));
        let [a, b, c]: [f64; 3] = (r.cross_matrix() * v).into();
        dy[0] *= a * b + c * wide.row(1).sum() + wide.column(2).amax() + pull.perp(&v.xy());
        dy
    }
    let m = Model { anchors: [Vector2::new(3.0, 1.0), Vector2::new(-2.0, 2.0)] };
    agrees_as(m, |t, y| model(t, y, m.anchors));
}

#[test]
fn literals_and_the_remaining_methods() {
    // nalgebra's own need its feature `macros`.
    macro_rules! vector {
        ($($x:expr),*) => { SVector::from([$($x),*]) };
    }
    macro_rules! matrix {
        ($($($x:expr),*);*) => { SMatrix::from_rows(&[$(na::RowSVector::from([$($x),*])),*]) };
    }
    #[prob_ode]
    fn model(t: f64, v: V3) -> V3 {
        let mut m: Matrix2x3<f64> = matrix![v.x, t, 1.0; 2.0, v.y, v.z];
        m.set_column(1, &m.fixed_view::<2, 2>(0, 1).diagonal());
        m.set_row(0, &(m.row(0) * v.mean() + v.transpose()));
        let mut w = v.lerp(&vector![t, 2.0, v.x], 0.3).component_div(&v.abs().add_scalar(1.0));
        w.iter_mut().for_each(|x| *x *= v.metric_distance(&V3::y()) + v.product() - v.min() * v.max());
        m.tr_mul(&v.yz()) + w.zip_map(&v, |a, b| a * b).try_normalize(0.3).unwrap_or(w)
    }
    agrees_as(Model, model);
}

#[test]
fn small_matrices_invert() {
    #[prob_ode]
    fn model(_t: f64, y: [f64; 3], inertia: Matrix3<f64>) -> [f64; 3] {
        let v: V3 = y.into();
        let (large, small) = (inertia + v * v.transpose(), Matrix2::new(3.0, v.x, v.y * v.z, 2.0));
        let turned = small.try_inverse().unwrap() * v.xz() * small.determinant();
        (large.try_inverse().unwrap() * turned.push(large.determinant())).into()
    }
    let m = Model { inertia: Matrix3::new(4.0, 0.2, 0.3, 0.4, 5.0, 0.6, 0.7, 0.8, 3.0) };
    agrees(m, |t, y| model(t, y, m.inertia));
}

#[test]
fn marked_functions_and_second_order() {
    #[prob_fn]
    fn gravity(r: &V3, mu: f64) -> V3 {
        -r * (mu / r.norm().powi(3))
    }
    #[prob_ode(second_order)]
    fn orbit(_t: f64, r: V3, v: V3, mu: f64) -> V3 {
        gravity(&r, mu) - v * 0.1
    }
    let plain = |t, y: [f64; 6]| {
        let a = orbit(t, V3::new(y[0], y[1], y[2]), V3::new(y[3], y[4], y[5]), 2.0);
        [y[3], y[4], y[5], a.x, a.y, a.z]
    };
    agrees(Orbit { mu: 2.0 }, plain);
}

#[test]
fn a_vector_of_time_alone_may_do_all_that_nalgebra_can() {
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2]) -> [f64; 2] {
        let turned = Rotation3::from_axis_angle(&Vector3::z_axis(), t) * Vector3::new(1.0, t, 0.0);
        [turned.y * v, GRAVITY.angle(&V3::new(t, 1.0, 0.0)) * x]
    }
    agrees_to(Demands { rows: 2, ..EXACT }, Model, model);
}

#[test]
fn a_type_of_the_same_name_is_not_taken_for_nalgebras() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    struct Vector2 {
        y: f64,
        x: f64,
    }
    impl Vector2 {
        fn new(y: f64, x: f64) -> Self {
            Self { y, x }
        }
    }
    #[prob_ode]
    fn model(t: f64, [u]: [f64; 1], k: Vector2) -> [f64; 1] {
        [Vector2::new(t, 2.0).x * k.x * u + k.y]
    }
    let m = Model { k: Vector2::new(0.5, 3.0) };
    agrees_to(Demands { rows: 2, ..EXACT }, m, |t, y| model(t, y, m.k));
}

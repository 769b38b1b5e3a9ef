use pnode::ErrorKind;
use pnode::prelude::*;

use crate::{Spring, cloud, doubtful, scratch, solve, swing};

fn numbers(csv: &str) -> Vec<Vec<f64>> {
    csv.lines().skip(1).map(|line| line.split(',').map(|field| field.parse().unwrap()).collect()).collect()
}

fn row(t: f64, mean: [f64; 2], std: [f64; 2]) -> Vec<f64> {
    vec![t, mean[0], std[0], mean[1], std[1]]
}

#[test]
fn numbers_of_any_size_read_back_exactly() {
    for scale in [1.0, 1e-120, 1e120] {
        let solution = solve(Spring { stiffness: 1.0 }.ivp([scale, 0.0], 0.1..=-1.0).atol(1e-9 * scale));
        let csv = solution.to_csv();
        assert!(csv.starts_with("t,position_mean,position_std,speed_mean,speed_std\n0.1,"));
        assert!(csv.lines().all(|line| line.len() < 5 * 25));
        let rows: Vec<_> = solution.iter().map(|(t, state)| row(t, state.mean(), state.std())).collect();
        assert_eq!(numbers(&csv), rows);
    }
}

#[test]
fn particles_give_their_moments() {
    let cloud = cloud();
    let rows: Vec<_> = cloud.iter().map(|(t, state)| row(t, state.mean(), state.std())).collect();
    assert_eq!(numbers(&cloud.to_csv()), rows);
}

#[test]
fn uncertain_inputs_are_in_the_stds() {
    let rows = numbers(&doubtful().to_csv());
    assert!(rows.len() > 2 && rows.iter().all(|row| (row[2] - 0.1 * row[0].cos()).abs() < 1e-4));
}

#[test]
fn only_saved_times_have_rows() {
    let times = |saves: &[f64]| -> Vec<f64> {
        numbers(&solve(swing(0.0, 1.0).save_at(saves.to_vec())).to_csv()).iter().map(|row| row[0]).collect()
    };
    assert_eq!(times(&[0.7, 0.2]), [0.2, 0.7]);
    assert_eq!(times(&[]), [0.0; 0]);
}

#[test]
fn indexed_names_are_one_field_each() {
    #[prob_ode]
    fn grid(_t: f64, y: [f64; 2]) -> [f64; 2] {
        [-y[0], -y[1]]
    }
    let csv = Grid.ivp([1.0, 2.0], 0.0..=0.0).solve(Ek0::<1>::new()).unwrap().to_csv();
    assert_eq!(csv, "t,y[0]_mean,y[0]_std,y[1]_mean,y[1]_std\n0.0,1.0,0.0,2.0,0.0\n");
}

#[test]
fn a_file_holds_the_table_or_the_error_names_it() {
    let solution = solve(swing(0.0, 1.0));
    solution.save_csv(scratch("swing.csv")).unwrap();
    assert_eq!(std::fs::read_to_string(scratch("swing.csv")).unwrap(), solution.to_csv());

    let error = solution.save_csv(scratch("absent/swing.csv")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io);
    assert!(error.to_string().contains("swing.csv") && error.to_string().contains("create its folder"), "{error}");
}

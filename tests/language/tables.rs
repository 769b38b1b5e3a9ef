//! A `Table`'s values, and where a model may hold one.

use pnode::prelude::*;
use pnode::{ErrorKind, Table};

use crate::check::{Demands, EXACT, agrees, agrees_to, names};

type Constructor = fn(&'static [f64], &'static [f64]) -> Result<Table, pnode::Error>;

const XS: [f64; 5] = [-0.6, 0.1, 0.5, 1.2, 1.7];
const YS: [f64; 5] = [1.0, 3.0, 3.5, -1.0, -1.5];
pub const CURVES: [Constructor; 3] = [Table::steps, Table::linear, Table::smooth];

#[test]
fn values_between_and_beyond_the_rows() {
    let [steps, linear, smooth] = CURVES.map(|curve| curve(&[0.0, 1.0, 3.0, 4.0], &[0.0, 1.0, 2.0, 0.0]).unwrap());
    for table in [steps, linear, smooth] {
        assert_eq!([f64::NEG_INFINITY, 0.0, 1.0, 3.0, 4.0, 9.0].map(|x| table.at(x)), [0.0, 0.0, 1.0, 2.0, 0.0, 0.0]);
        assert!(table.at(f64::NAN).is_nan());
    }
    assert_eq!([steps.at(2.9), linear.at(2.0), linear.at(3.25)], [1.0, 1.5, 1.5]);
    // Hermite's cubic at the middle of each piece, with PCHIP's slopes 7/6, 9/13, 0 and −17/6.
    let middles = [0.5 + (7.0 / 6.0 - 9.0 / 13.0) / 8.0, 1.5 + 2.0 * (9.0 / 13.0) / 8.0, 1.0 + 17.0 / 6.0 / 8.0];
    for (x, expected) in [0.5, 2.0, 3.5].into_iter().zip(middles) {
        assert!((smooth.at(x) - expected).abs() < 1e-15, "{} at {x}", smooth.at(x));
    }
    assert_eq!(
        [Table::smooth(&[1.0], &[2.0]), Table::smooth(&[0.0, 4.0], &[1.0, 3.0])].map(|few| few.unwrap().at(2.0)),
        [2.0; 2]
    );
}

#[test]
fn a_smooth_table_never_overshoots() {
    let table = Table::smooth(&[0.0, 0.1, 5.0, 5.01, 6.0, 9.0], &[0.0, 0.001, 0.002, 8.0, 8.0, 8.5]).unwrap();
    let values: Vec<f64> = (0..=9000).map(|i| table.at(f64::from(i) / 1000.0)).collect();
    assert!(values.is_sorted() && values[0] == 0.0 && values[9000] == 8.5);
}

#[test]
fn bad_columns_name_their_row() {
    let cases: [(&[f64], &[f64], &str); 6] = [
        (&[0.0, 2.0, 1.0], &[0.0; 3], "in row 2 of the table, counting from 0, x = 1.0 is below"),
        (&[0.0, 0.0], &[0.0; 2], "in row 1 of the table, counting from 0, x = 0.0 repeats"),
        (&[0.0, 1.0], &[0.0, f64::NAN], "row 1 of the table, counting from 0, is (1.0, NaN)"),
        (&[0.0, 1.0, 2.0], &[0.0; 2], "row 2 of the table, counting from 0, has no y"),
        (&[0.0, 1e-300], &[0.0, 1e300], "up to row 1"),
        (&[], &[], "no rows"),
    ];
    for (xs, ys, words) in cases {
        let error = Table::linear(xs, ys).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn tables_stand_wherever_parameters_do() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    struct Wing {
        lift: Table,
        area: f64,
    }
    #[prob_fn]
    fn lift(t: f64, angle: f64, wing: &Wing, gust: Table) -> f64 {
        wing.area * wing.lift.at(angle) * gust.at(t)
    }
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], winds: [Table; 3], wing: Wing) -> [f64; 2] {
        let chosen = if x > v { winds[2] } else { wing.lift };
        [
            winds.iter().map(|wind| wind.at(x * v + t)).sum::<f64>() * x,
            lift(t, v, &wing, winds[1]) + chosen.at(x) * winds[2].at(t),
        ]
    }
    let m = Model {
        winds: CURVES.map(|curve| curve(&XS, &YS).unwrap()),
        wing: Wing { lift: Table::smooth(&XS, &XS).unwrap(), area: 0.4 },
    };
    agrees(m, |t, y| model(t, y, m.winds, m.wing));
    assert_eq!(names(m), ["wing.area"]);
}

#[test]
fn a_series_at_a_knot_is_that_of_the_piece_ahead() {
    #[prob_ode]
    fn model(_t: f64, [x, _y]: [f64; 2], table: Table, speed: f64) -> [f64; 2] {
        [speed, table.at(x)]
    }
    let table = Table::linear(&[0.0, 1.0, 2.0], &[0.0, 3.0, 8.0]).unwrap();
    assert_eq!([1.0, -1.0].map(|speed| Model { table, speed }.derivatives::<3>(0.0, [1.0, 0.0])[2][1]), [5.0, -3.0]);
}

#[test]
fn a_table_may_be_borrowed_and_passed_on() {
    #[prob_fn]
    fn inner(table: &pnode::Table, x: f64) -> f64 {
        table.at(x) * x
    }
    #[prob_fn]
    fn outer(pair: [Table; 2], x: f64) -> f64 {
        inner(&pair[1], x) + pair[0].at(x * x)
    }
    #[prob_ode]
    fn model(t: f64, [x, v]: [f64; 2], first: Table, tables: (Table, f64), _unused: Table, n: usize) -> [f64; 2] {
        fn twice(table: &Table, x: f64) -> f64 {
            2.0 * table.at(x)
        }
        let (second, gain) = tables;
        let shifted = |table: Table| table.at(v + gain);
        let chosen: &Table = &[first, second][n];
        [
            twice(&first, x) + shifted(second) * chosen.at(t),
            outer([second, first], v) + Table::at(&second, x) * first.at(gain),
        ]
    }
    let [steps, linear, smooth] = CURVES.map(|curve| curve(&XS, &YS).unwrap());
    for m in [0, 1].map(|n| Model { first: smooth, tables: (linear, 0.3), _unused: steps, n }) {
        agrees(m, |t, y| model(t, y, m.first, m.tables, steps, m.n));
    }
}

#[test]
fn a_table_may_come_in_a_struct_of_another_crate() {
    #[prob_ode]
    fn model(t: f64, [x]: [f64; 1], site: other_crate::Site) -> [f64; 1] {
        [site.wind.at(t) * site.height + other_crate::gust(&site, x)]
    }
    let m = Model { site: other_crate::Site { wind: Table::smooth(&XS, &YS).unwrap(), height: 0.7 } };
    agrees(m, |t, y| model(t, y, m.site));
}

#[test]
fn the_users_own_tables_keep_working() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    struct Table {
        rise: f64,
    }
    impl Table {
        fn at(&self, t: f64) -> f64 {
            self.rise * t
        }
    }
    const RAMP: Table = Table { rise: 2.0 };
    #[prob_ode]
    fn tables(t: f64, [x]: [f64; 1], own: Table, ours: pnode::Table) -> [f64; 1] {
        [x * own.at(t) + RAMP.at(t) * ours.at(x)]
    }
    let m = Tables { own: Table { rise: 0.4 }, ours: pnode::Table::linear(&XS, &YS).unwrap() };
    agrees_to(Demands { rows: 2, ..EXACT }, m, |t, y| tables(t, y, m.own, m.ours));
}

#[cfg(feature = "serde")]
#[test]
fn serde_stores_the_rows_and_checks_them() {
    #[prob_ode]
    fn model(t: f64, [_y]: [f64; 1], rain: Table) -> [f64; 1] {
        [rain.at(t)]
    }
    let m = Model { rain: Table::smooth(&[0.0, 2.0], &[1.0, 5.0]).unwrap() };
    let json = r#"{"rain":{"curve":"smooth","xs":[0.0,2.0],"ys":[1.0,5.0]}}"#;
    assert_eq!(serde_json::to_string(&m).unwrap(), json);
    assert_eq!(serde_json::from_str::<Model>(json).unwrap(), m);
    let error = serde_json::from_str::<Model>(&json.replace("2.0", "-2.0")).unwrap_err();
    assert!(error.to_string().contains("row 1"), "{error}");
}

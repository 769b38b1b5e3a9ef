//! The attribute's arguments, the struct that it adds, and the methods of a model.

use std::fmt::Debug;

use pnode::prelude::*;

mod neurons {
    /// A neuron.
    #[pnode::prob_ode]
    pub fn fitzhugh_nagumo(_t: f64, [v, w]: [f64; 2], a: f64, b: f64, c: f64) -> [f64; 2] {
        [c * (v - v.powi(3) / 3.0 + w), -(v - a + b * w) / c]
    }
}

const NEURON: neurons::FitzhughNagumo = neurons::FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 };

#[prob_ode]
fn decay(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
    [-y]
}

#[prob_ode]
fn network(_t: f64, y: [f64; 2], gain: f64, bias: [f64; 2], links: [[f64; 2]; 3], on: bool) -> [f64; 2] {
    std::array::from_fn(|i| gain * bias[i] + if on { links[i][0] * y[0] + links[i + 1][1] * y[1] } else { 0.0 })
}

const NETWORK: Network =
    Network { gain: 2.0, bias: [1.0, -1.0], links: [[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]], on: true };

#[test]
fn the_function_stays_and_the_struct_is_plain_data() {
    fn is_plain<T: Copy + Debug + PartialEq + Send + Sync>(_: T) {}
    is_plain(NEURON);
    is_plain(Decay);
    assert_eq!(neurons::fitzhugh_nagumo(0.0, [3.0, 1.0], 1.0, 2.0, 4.0), [-20.0, -1.0]);
    assert_eq!(format!("{NEURON:?} {Decay:?}"), "FitzhughNagumo { a: 0.2, b: 0.2, c: 3.0 } Decay");
    assert_ne!(NETWORK, Network { on: false, ..NETWORK });
}

#[test]
fn each_kind_of_parameter_reaches_the_field() {
    assert_eq!(NETWORK.field(0.0, [10.0, 100.0]), [412.0, 628.0]);
    assert_eq!(NETWORK.jacobian(0.0, [10.0, 100.0]), [[1.0, 4.0], [3.0, 6.0]]);
    assert_eq!(Network { on: false, ..NETWORK }.jacobian(0.0, [10.0, 100.0]), [[0.0; 2]; 2]);
}

#[test]
fn derivatives_are_those_of_the_solution() {
    #[prob_ode]
    fn tangent(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
        [1.0 + y * y]
    }
    let expected = [0.0, 1.0, 0.0, 2.0, 0.0, 16.0, 0.0, 272.0, 0.0, 7936.0, 0.0, 353_792.0, 0.0, 22_368_256.0];
    for ([found], expected) in Tangent.derivatives::<14>(0.0, [0.0]).into_iter().zip(expected) {
        assert!((found - expected).abs() <= 1e-13 * expected, "{found} is not {expected}");
    }
    assert_eq!(Tangent.derivatives::<0>(0.0, [2.0]).len(), 0);
    assert_eq!(Tangent.derivatives::<1>(0.0, [2.0]), [[2.0]]);
    assert_eq!(Tangent.derivatives::<2>(0.0, [2.0]), [[2.0], [5.0]]);
}

#[test]
fn code_can_be_generic_over_models() {
    fn there_and_back<M: Ode<D>, const D: usize>(model: &M, y0: [f64; D]) -> [f64; D] {
        model.solve(model.solve(y0, 0.0..=1.0).unwrap().last().mean(), 1.0..=0.0).unwrap().last().mean()
    }
    let [v, w] = there_and_back(&NEURON, [-1.0, 1.0]);
    assert!((v + 1.0).abs() < 1e-4 && (w - 1.0).abs() < 1e-4, "{v}, {w}");
}

#[test]
fn the_start_is_anything_that_converts_to_an_array() {
    let from_array = NEURON.solve([-1.0, 1.0], 0.0..=1.0).unwrap().last().mean();
    assert_eq!(NEURON.solve((-1.0, 1.0), 0.0..=1.0).unwrap().last().mean(), from_array);
    assert_eq!(NEURON.solve(nalgebra::Vector2::new(-1.0, 1.0), 0.0..=1.0).unwrap().last().mean(), from_array);
}

#[test]
fn solve_uses_the_solver_of_the_attribute() {
    #[prob_ode(solver = Ukf<3>, name = Growth)]
    fn logistic(_t: f64, [y]: [f64; 1]) -> [f64; 1] {
        [3.0 * y * (1.0 - y)]
    }
    let (chosen, ivp) = (Growth.solve([0.1], 0.0..=1.0).unwrap(), Growth.ivp([0.1], 0.0..=1.0));
    assert_eq!(chosen.times(), ivp.solve(Ukf::<3>::new()).unwrap().times());
    assert_ne!(chosen.times(), ivp.solve(Ekf::<5>::new()).unwrap().times());

    let default = Decay.ivp([1.0], 0.0..=1.0).solve(Ekf::<5>::new()).unwrap();
    assert_eq!(Decay.solve([1.0], 0.0..=1.0).unwrap().times(), default.times());
}

#[test]
fn components_keep_the_names_in_the_signature() {
    #[prob_ode]
    fn partly_named(_t: f64, y @ [first, _, .., r#final]: [f64; 4]) -> [f64; 4] {
        [r#final, y[2], y[1], first]
    }
    assert_eq!(PartlyNamed.solve([0.0; 4], 0.0..=0.0).unwrap().names(), ["first", "y[1]", "y[2]", "final"]);
}

#[test]
fn a_second_order_state_is_position_then_velocity() {
    #[prob_ode(second_order)]
    fn spring(t: f64, [x, z]: [f64; 2], v: [f64; 2], k: f64) -> [f64; 2] {
        [-k * x, z * v[0] - t * v[1]]
    }
    crate::check::agrees(Spring { k: 4.0 }, |t, [x, z, u, w]| {
        let [a, b] = spring(t, [x, z], [u, w], 4.0);
        [u, w, a, b]
    });
    let [x, _, speed, _] = Spring { k: 4.0 }.solve([1.0, 0.0, 0.0, 0.0], 0.0..=1.0).unwrap().last().mean();
    assert!((x - 2f64.cos()).abs() < 1e-5 && (speed + 2.0 * 2f64.sin()).abs() < 1e-5, "{x}, {speed}");
}

#[test]
fn a_state_fn_has_parameters_and_one_or_several_values() {
    #[state_fn(name = Below)]
    fn threshold(_t: f64, [y]: [f64; 1], level: f64) -> f64 {
        y - level
    }
    #[state_fn]
    fn refill(t: f64, [y]: [f64; 1]) -> [f64; 1] {
        [y + t]
    }
    let event = pnode::Event::crossing(Below { level: 0.5 }).reset(Refill);
    let [end] = Decay.ivp([1.0], 0.0..=1.0).event(event).solve_final(Ekf::<5>::new()).unwrap().mean();
    assert!((end - (0.5 + 2f64.ln()) * 2.0 / 1f64.exp()).abs() < 1e-5, "{end}");
}

#[cfg(feature = "serde")]
mod serde {
    use super::*;

    const JSON: &str = r#"{"gain":2.0,"bias":[1.0,-1.0],"links":[[1.0,2.0],[3.0,4.0],[5.0,6.0]],"on":true}"#;

    #[test]
    fn a_model_is_stored_by_the_names_of_its_fields() {
        assert_eq!(serde_json::to_string(&NETWORK).unwrap(), JSON);
        let reordered = r#"{"on": true, "note": [], "links": [[1, 2], [3, 4], [5, 6]], "bias": [1, -1], "gain": 2}"#;
        for text in [JSON, reordered, "[2, [1, -1], [[1, 2], [3, 4], [5, 6]], true]"] {
            assert_eq!(serde_json::from_str::<Network>(text).unwrap(), NETWORK);
        }
        assert_eq!(serde_json::from_str::<Decay>(&serde_json::to_string(&Decay).unwrap()).unwrap(), Decay);
    }

    #[test]
    fn arrays_may_have_any_length() {
        #[prob_ode]
        fn table(_t: f64, [y]: [f64; 1], r#in: [f64; 40], _none: [f64; 0], masks: [[bool; 2]; 2]) -> [f64; 1] {
            [if masks[1][0] { r#in[39] * y } else { y }]
        }
        let model =
            Table { r#in: std::array::from_fn(|i| 0.1 * i as f64), _none: [], masks: [[true, false], [false, true]] };
        let value = serde_json::to_value(model).unwrap();
        assert_eq!(value["in"][39], 0.1 * 39.0);
        assert_eq!(serde_json::from_value::<Table>(value).unwrap(), model);
    }

    #[test]
    fn a_wrong_field_is_an_error() {
        for (right, wrong, message) in [
            (r#""gain""#, r#""gian""#, "missing field `gain`"),
            (r#""on":true"#, r#""gain":1"#, "duplicate field `gain`"),
            ("[1.0,-1.0]", "[1.0]", "expected an array of length 2"),
            ("[1.0,-1.0]", "[1.0,2.0,3.0]", "trailing characters"),
            ("true", "1.0", "expected a boolean"),
        ] {
            let error = serde_json::from_str::<Network>(&JSON.replace(right, wrong)).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
    }
}

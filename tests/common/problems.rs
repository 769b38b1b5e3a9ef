//! The models of `tests/data/problems.json`.

use pnode::prelude::*;

use super::reference::Reference;

#[prob_ode]
pub fn logistic(_t: f64, [y0]: [f64; 1]) -> [f64; 1] {
    [3.0 * y0 * (1.0 - y0)]
}

#[prob_ode]
pub fn fitzhugh_nagumo(_t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [3.0 * (y0 - y0.powi(3) / 3.0 + y1), -(y0 - 0.2 + 0.2 * y1) / 3.0]
}

#[prob_ode]
pub fn lotka_volterra(_t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [1.5 * y0 - y0 * y1, -3.0 * y1 + y0 * y1]
}

#[prob_ode]
pub fn detest_a1(_t: f64, [y0]: [f64; 1]) -> [f64; 1] {
    [-y0]
}

#[prob_ode]
pub fn detest_a2(_t: f64, [y0]: [f64; 1]) -> [f64; 1] {
    [-y0.powi(3) / 2.0]
}

#[prob_ode]
pub fn detest_a3(t: f64, [y0]: [f64; 1]) -> [f64; 1] {
    [y0 * t.cos()]
}

#[prob_ode]
pub fn detest_a5(t: f64, [y0]: [f64; 1]) -> [f64; 1] {
    [(y0 - t) / (y0 + t)]
}

#[prob_ode]
pub fn detest_b1(_t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [2.0 * (y0 - y0 * y1), -(y1 - y0 * y1)]
}

#[prob_ode]
pub fn detest_b3(_t: f64, [y0, y1, _y2]: [f64; 3]) -> [f64; 3] {
    [-y0, y0 - y1.powi(2), y1.powi(2)]
}

#[prob_ode]
pub fn detest_b5(_t: f64, [y0, y1, y2]: [f64; 3]) -> [f64; 3] {
    [y1 * y2, -y0 * y2, -0.51 * y0 * y1]
}

#[prob_ode]
pub fn detest_c1(_t: f64, [y0, y1, y2, y3, y4, y5, y6, y7, y8, _y9]: [f64; 10]) -> [f64; 10] {
    [-y0, y0 - y1, y1 - y2, y2 - y3, y3 - y4, y4 - y5, y5 - y6, y6 - y7, y7 - y8, y8]
}

#[prob_ode]
pub fn kepler(_t: f64, [y0, y1, y2, y3]: [f64; 4]) -> [f64; 4] {
    let r3 = (y0.powi(2) + y1.powi(2)).powf(1.5);
    [y2, y3, -y0 / r3, -y1 / r3]
}

#[prob_ode]
pub fn detest_e2(_t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [y1, (1.0 - y0.powi(2)) * y1 - y0]
}

#[prob_ode]
pub fn detest_e3(t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [y1, y0.powi(3) / 6.0 - y0 + 2.0 * (2.78535 * t).sin()]
}

#[prob_ode]
pub fn detest_e5(t: f64, [_y0, y1]: [f64; 2]) -> [f64; 2] {
    [y1, (1.0 + y1.powi(2)).sqrt() / (25.0 - t)]
}

#[prob_ode]
pub fn pleiades(_t: f64, y: [f64; 28]) -> [f64; 28] {
    let mut dy = [0.0; 28];
    for i in 0..7 {
        dy[i] = y[14 + i];
        dy[7 + i] = y[21 + i];
        for j in 0..7 {
            if i == j {
                continue;
            }
            let (east, north) = (y[j] - y[i], y[7 + j] - y[7 + i]);
            let square = east * east + north * north;
            let pull = (j + 1) as f64 / (square * square.sqrt());
            dy[14 + i] += pull * east;
            dy[21 + i] += pull * north;
        }
    }
    dy
}

#[prob_ode]
pub fn hires(_t: f64, [y0, y1, y2, y3, y4, y5, y6, y7]: [f64; 8]) -> [f64; 8] {
    [
        -1.71 * y0 + 0.43 * y1 + 8.32 * y2 + 0.0007,
        1.71 * y0 - 8.75 * y1,
        -10.03 * y2 + 0.43 * y3 + 0.035 * y4,
        8.32 * y1 + 1.71 * y2 - 1.12 * y3,
        -1.745 * y4 + 0.43 * y5 + 0.43 * y6,
        -280.0 * y5 * y7 + 0.69 * y3 + 1.71 * y4 - 0.43 * y5 + 0.69 * y6,
        280.0 * y5 * y7 - 1.81 * y6,
        -280.0 * y5 * y7 + 1.81 * y6,
    ]
}

#[prob_ode]
pub fn van_der_pol(_t: f64, [y0, y1]: [f64; 2]) -> [f64; 2] {
    [y1, 1e6 * ((1.0 - y0.powi(2)) * y1 - y0)]
}

#[prob_ode]
pub fn robertson(_t: f64, [y0, y1, y2]: [f64; 3]) -> [f64; 3] {
    [-0.04 * y0 + 1e4 * y1 * y2, 0.04 * y0 - 1e4 * y1 * y2 - 3e7 * y1.powi(2), 3e7 * y1.powi(2)]
}

#[prob_ode]
pub fn oregonator(_t: f64, [y0, y1, y2]: [f64; 3]) -> [f64; 3] {
    [77.27 * (y1 + y0 * (1.0 - 8.375e-6 * y0 - y1)), (y2 - (1.0 + y0) * y1) / 77.27, 0.161 * (y0 - y2)]
}

#[prob_ode]
pub fn pollution(
    _t: f64,
    [y0, y1, y2, y3, y4, y5, y6, _y7, y8, y9, y10, _y11, y12, y13, _y14, y15, y16, _y17, y18, y19]: [f64; 20],
) -> [f64; 20] {
    let r1 = 0.35 * y0;
    let r2 = 26.6 * y1 * y3;
    let r3 = 12300.0 * y4 * y1;
    let r4 = 8.6e-4 * y6;
    let r5 = 8.2e-4 * y6;
    let r6 = 15000.0 * y6 * y5;
    let r7 = 1.3e-4 * y8;
    let r8 = 24000.0 * y8 * y5;
    let r9 = 16500.0 * y10 * y1;
    let r10 = 9000.0 * y10 * y0;
    let r11 = 0.022 * y12;
    let r12 = 12000.0 * y9 * y1;
    let r13 = 1.88 * y13;
    let r14 = 16300.0 * y0 * y5;
    let r15 = 4.8e6 * y2;
    let r16 = 3.5e-4 * y3;
    let r17 = 0.0175 * y3;
    let r18 = 1e8 * y15;
    let r19 = 4.44e11 * y15;
    let r20 = 1240.0 * y16 * y5;
    let r21 = 2.1 * y18;
    let r22 = 5.78 * y18;
    let r23 = 0.0474 * y0 * y3;
    let r24 = 1780.0 * y18 * y0;
    let r25 = 3.12 * y19;
    [
        -r1 - r10 - r14 - r23 - r24 + r2 + r3 + r9 + r11 + r12 + r22 + r25,
        -r2 - r3 - r9 - r12 + r1 + r21,
        -r15 + r1 + r17 + r19 + r22,
        -r2 - r16 - r17 - r23 + r15,
        -r3 + 2.0 * r4 + r6 + r7 + r13 + r20,
        -r6 - r8 - r14 - r20 + r3 + 2.0 * r18,
        -r4 - r5 - r6 + r13,
        r4 + r5 + r6 + r7,
        -r7 - r8,
        -r12 + r7 + r9,
        -r9 - r10 + r8 + r11,
        r9,
        -r11 + r10,
        -r13 + r12,
        r14,
        -r18 - r19 + r16,
        -r20,
        r20,
        -r21 - r22 - r24 + r23 + r25,
        -r25 + r24,
    ]
}

/// Something to do with each problem, whatever its model and size.
pub trait Visitor {
    fn visit<M: Ode<D>, const D: usize>(&mut self, model: M, reference: &Reference);
}

/// Visits all 23 problems.
pub fn visit_all(visitor: &mut impl Visitor) {
    visitor.visit(Logistic, &Reference::load("logistic"));
    visitor.visit(FitzhughNagumo, &Reference::load("fitzhugh_nagumo"));
    visitor.visit(LotkaVolterra, &Reference::load("lotka_volterra"));
    visitor.visit(DetestA1, &Reference::load("detest_a1"));
    visitor.visit(DetestA2, &Reference::load("detest_a2"));
    visitor.visit(DetestA3, &Reference::load("detest_a3"));
    visitor.visit(DetestA5, &Reference::load("detest_a5"));
    visitor.visit(DetestB1, &Reference::load("detest_b1"));
    visitor.visit(DetestB3, &Reference::load("detest_b3"));
    visitor.visit(DetestB5, &Reference::load("detest_b5"));
    visitor.visit(DetestC1, &Reference::load("detest_c1"));
    visitor.visit(Kepler, &Reference::load("detest_d1"));
    visitor.visit(Kepler, &Reference::load("detest_d3"));
    visitor.visit(Kepler, &Reference::load("detest_d5"));
    visitor.visit(DetestE2, &Reference::load("detest_e2"));
    visitor.visit(DetestE3, &Reference::load("detest_e3"));
    visitor.visit(DetestE5, &Reference::load("detest_e5"));
    visitor.visit(Pleiades, &Reference::load("pleiades"));
    visitor.visit(Hires, &Reference::load("hires"));
    visitor.visit(VanDerPol, &Reference::load("van_der_pol"));
    visitor.visit(Robertson, &Reference::load("robertson"));
    visitor.visit(Oregonator, &Reference::load("oregonator"));
    visitor.visit(Pollution, &Reference::load("pollution"));
}

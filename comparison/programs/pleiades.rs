use pnode::prelude::*;

#[prob_ode]
fn pleiades(_t: f64, y: [f64; 28]) -> [f64; 28] {
    let mut slope = [0.0; 28];
    for star in 0..7 {
        slope[star] = y[14 + star];
        slope[7 + star] = y[21 + star];
        for other in (0..7).filter(|&other| other != star) {
            let (dx, dy) = (y[other] - y[star], y[7 + other] - y[7 + star]);
            let pull = (other + 1) as f64 / (dx * dx + dy * dy).powf(3.0 / 2.0);
            slope[14 + star] += pull * dx;
            slope[21 + star] += pull * dy;
        }
    }
    slope
}

fn main() -> Result<(), pnode::Error> {
    let y0 = [
        3., 3., -1., -3., 2., -2., 2., 3., -3., 2., 0., 0., -4., 4., //
        0., 0., 0., 0., 0., 1.75, -1.5, 0., 0., 0., -1.25, 1., 0., 0.,
    ];
    println!("{}", Pleiades.solve(y0, 0.0..=3.0)?.last());
    Ok(())
}

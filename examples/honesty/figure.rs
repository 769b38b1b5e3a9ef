//! The real error of one component beside its band, under `Defect` and under `Local`.

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;
use pnode::prelude::*;

use crate::problems::{FitzhughNagumo, Hires, Kepler, LotkaVolterra};
use crate::reference::Reference;

const BANDS: [(Calibration, &str, RGBColor); 2] = [
    (Calibration::Defect, "3 std, Defect", RGBColor(0, 114, 178)),
    (Calibration::Local, "3 std, Local", RGBColor(230, 159, 0)),
];

pub fn draw(path: &str) -> Result<(), Box<dyn Error>> {
    let root = SVGBackend::new(path, (900, 600)).into_drawing_area();
    root.fill(&WHITE)?;
    let (top, panels) = root.split_vertically(30);
    legend(&top)?;
    let areas = panels.split_evenly((2, 2));
    panel(&areas[0], FitzhughNagumo, "fitzhugh_nagumo", "FitzHugh–Nagumo")?;
    panel(&areas[1], LotkaVolterra, "lotka_volterra", "Lotka–Volterra")?;
    panel(&areas[2], Kepler, "detest_d3", "Kepler, e = 0.5")?;
    panel(&areas[3], Hires, "hires", "HIRES")?;
    Ok(root.present()?)
}

/// Above the panels, where it hides nothing.
fn legend(area: &DrawingArea<SVGBackend, Shift>) -> Result<(), Box<dyn Error>> {
    let font = ("sans-serif", 16);
    area.draw(&Circle::new((270, 18), 2, BLACK.filled()))?;
    area.draw(&Text::new("real error", (282, 12), font))?;
    for (x, (_, label, colour)) in [385, 535].into_iter().zip(BANDS) {
        area.draw(&PathElement::new([(x, 18), (x + 18, 18)], colour.stroke_width(2)))?;
        area.draw(&Text::new(label, (x + 24, 12), font))?;
    }
    Ok(())
}

fn panel<const D: usize>(
    area: &DrawingArea<SVGBackend, Shift>,
    model: impl Ode<D>,
    name: &str,
    title: &str,
) -> Result<(), Box<dyn Error>> {
    let reference = Reference::load(name);
    let (ivp, (start, end)) = (reference.ivp(model, 1e-6), reference.span);
    let solution = ivp.solve(Ekf::<5>::new())?;
    let mut errors = Vec::new();
    for (&t, truth) in reference.times.iter().zip(&reference.solution) {
        errors.push((t, (solution.at(t)?.mean()[0] - truth[0]).abs()));
    }
    let mut bands = Vec::new();
    for (calibration, ..) in BANDS {
        let solution = ivp.solve(Ekf::<5>::new().calibration(calibration))?;
        bands.push(solution.iter().map(|(t, y)| (t, 3.0 * y.std()[0])).collect::<Vec<_>>());
    }
    // A band starts from 0, so it is the errors that set the lower end.
    let low = errors.iter().fold(f64::INFINITY, |low, &(_, error)| error.min(low)).max(f64::EPSILON) / 3.0;
    let high = bands.iter().flatten().chain(&errors).fold(0.0, |high, &(_, value)| value.max(high)) * 3.0;

    let mut chart = ChartBuilder::on(area)
        .caption(format!("{title}, first component, rtol 1e-6"), ("sans-serif", 17))
        .margin(12)
        .margin_right(24)
        .x_label_area_size(36)
        .y_label_area_size(64)
        .build_cartesian_2d(start..end, (low..high).log_scale())?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .x_desc("t")
        .y_desc("error")
        .x_labels(6)
        .x_label_formatter(&|t| format!("{t}"))
        .label_style(("sans-serif", 14))
        .y_label_formatter(&|y| format!("{y:.0e}"))
        .draw()?;
    for (band, (.., colour)) in bands.into_iter().zip(BANDS) {
        let shown = band.into_iter().skip_while(|&(_, value)| value < low).map(|(t, value)| (t, value.max(low)));
        chart.draw_series(LineSeries::new(shown, colour.stroke_width(2)))?;
    }
    chart.draw_series(errors.iter().map(|&(t, error)| Circle::new((t, error.max(low)), 2, BLACK.filled())))?;
    Ok(())
}

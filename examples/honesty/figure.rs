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
    let areas = root.split_evenly((2, 2));
    panel(&areas[0], FitzhughNagumo, "fitzhugh_nagumo", "FitzHugh–Nagumo")?;
    panel(&areas[1], LotkaVolterra, "lotka_volterra", "Lotka–Volterra")?;
    panel(&areas[2], Kepler, "detest_d3", "Kepler, e = 0.5")?;
    panel(&areas[3], Hires, "hires", "HIRES")?;
    Ok(root.present()?)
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
    let largest = errors.iter().fold(0.0, |largest, &(_, error)| error.max(largest));
    let (low, high) = (largest * 1e-4, largest * 1e3);

    let mut chart = ChartBuilder::on(area)
        .caption(format!("{title}, first component, rtol 1e-6"), ("sans-serif", 17))
        .margin(12)
        .x_label_area_size(36)
        .y_label_area_size(48)
        .build_cartesian_2d(start..end, (low..high).log_scale())?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .x_desc("t")
        .label_style(("sans-serif", 14))
        .y_label_formatter(&|y| format!("{y:.0e}"))
        .draw()?;
    for (calibration, label, colour) in BANDS {
        let solution = ivp.solve(Ekf::<5>::new().calibration(calibration))?;
        let band = solution.iter().map(|(t, y)| (t, (3.0 * y.std()[0]).clamp(low, high)));
        let series = chart.draw_series(LineSeries::new(band, colour.stroke_width(2)))?;
        series.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2)));
    }
    let dots =
        chart.draw_series(errors.iter().map(|&(t, error)| Circle::new((t, error.max(low)), 2, BLACK.filled())))?;
    dots.label("real error").legend(|(x, y)| Circle::new((x + 8, y), 2, BLACK.filled()));
    let mut legend = chart.configure_series_labels();
    Ok(legend.position(SeriesLabelPosition::LowerRight).label_font(("sans-serif", 14)).draw()?)
}

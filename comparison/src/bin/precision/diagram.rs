//! Work-precision diagrams: time against error, one panel for each problem.

use std::error::Error;

use comparison::timing::Job;
use plotters::prelude::*;

use comparison::sweep::{Contender, Point, TARGET};

const ERRORS: std::ops::Range<f64> = 1e-12..1e-3;

/// Two blues for pnode, then the classical solvers.
const COLOURS: [RGBColor; 5] = [
    RGBColor(5, 50, 110),
    RGBColor(85, 160, 215),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
];

/// Each solver's name, and its errors and microseconds.
pub struct Panel {
    problem: String,
    curves: Vec<(String, Vec<(f64, f64)>)>,
}

impl Panel {
    pub fn measure(problem: &str, sweeps: &[(&dyn Contender, Vec<Point>)]) -> Self {
        let mut curves: Vec<(String, Vec<(f64, f64)>)> = Vec::new();
        let mut jobs: Vec<Job> = Vec::new();
        for (contender, points) in sweeps {
            let shown = points.iter().filter(|point| ERRORS.contains(&point.error));
            jobs.extend(shown.clone().map(|point| contender.job(point.rtol)));
            curves.push((contender.name().into(), shown.map(|point| (point.error, f64::INFINITY)).collect()));
        }
        for _ in 0..5 {
            for ((_, time), job) in curves.iter_mut().flat_map(|(_, curve)| curve).zip(&jobs) {
                *time = time.min(job(1) * 1e6);
            }
        }
        Self { problem: problem.into(), curves }
    }
}

/// The runs that no other beats in both error and time. The error does not fall steadily with the
/// tolerance, so a line through all of them would double back on itself.
fn front(runs: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let is_beaten = |run: (f64, f64)| runs.iter().any(|&other| other != run && other.0 <= run.0 && other.1 <= run.1);
    let mut front: Vec<_> = runs.iter().copied().filter(|&run| !is_beaten(run)).collect();
    front.sort_by(|a, b| a.0.total_cmp(&b.0));
    front
}

pub fn draw(name: &str, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/figures");
    std::fs::create_dir_all(folder)?;
    let path = format!("{folder}/work-precision-{name}.svg");
    let root = SVGBackend::new(&path, (900, 720)).into_drawing_area();
    root.fill(&WHITE)?;
    let (font, (legend, charts)) = (("sans-serif", 14), root.split_vertically(40));
    for ((x, (name, _)), colour) in (30..).step_by(160).zip(&panels[0].curves).zip(COLOURS) {
        legend.draw(&PathElement::new([(x, 22), (x + 16, 22)], colour.stroke_width(3)))?;
        legend.draw(&Text::new(name.as_str(), (x + 20, 16), font))?;
    }
    for (area, panel) in charts.split_evenly((2, 2)).iter().zip(panels) {
        let times = panel.curves.iter().flat_map(|(_, curve)| curve).map(|&(_, time)| time);
        let (low, high) = (times.clone().fold(f64::INFINITY, f64::min), times.fold(0.0, f64::max));
        let (low, high) = (10.0_f64.powf(low.log10().floor()) * 0.99, 10.0_f64.powf(high.log10().ceil()) * 1.01);
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.problem, ("sans-serif", 18))
            .margin(14)
            .margin_right(24)
            .x_label_area_size(36)
            .y_label_area_size(56)
            .build_cartesian_2d(ERRORS.log_scale(), (low..high).log_scale())?;
        let power = |x: &f64| format!("{x:.0e}");
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("error at the end")
            .y_desc("time (µs)")
            .label_style(font)
            .x_labels(5)
            .y_labels(5)
            .max_light_lines(0);
        mesh.bold_line_style(BLACK.mix(0.08)).x_label_formatter(&power).y_label_formatter(&power).draw()?;
        chart.draw_series(LineSeries::new([(TARGET, low), (TARGET, high)], BLACK.mix(0.4)))?;
        for ((_, curve), colour) in panel.curves.iter().zip(COLOURS) {
            let line = front(curve);
            chart.draw_series(line.iter().map(|&point| Circle::new(point, 2, colour.filled())))?;
            chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
        }
    }
    Ok(root.present()?)
}

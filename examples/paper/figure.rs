//! A grid of small charts, as SVG.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::Outcome;

/// Colours that stay apart for colour-blind readers.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];

const PANEL: (u32, u32) = (290, 230);
const LEGEND: u32 = 26;
const FONT: &str = "sans-serif";

#[derive(PartialEq)]
enum Look {
    Line,
    Marked,
    /// The area between the points and their mirror image.
    Band,
}

pub struct Curve {
    name: &'static str,
    colour: usize,
    look: Look,
    points: Vec<(f64, f64)>,
}

impl Curve {
    pub fn line(name: &'static str, colour: usize, points: Vec<(f64, f64)>) -> Self {
        Self { name, colour, look: Look::Line, points }
    }

    pub fn marked(name: &'static str, colour: usize, points: Vec<(f64, f64)>) -> Self {
        Self { name, colour, look: Look::Marked, points }
    }

    pub fn band(colour: usize, half_widths: Vec<(f64, f64)>) -> Self {
        let lower: Vec<_> = half_widths.iter().rev().map(|&(x, y)| (x, -y)).collect();
        Self { name: "", colour, look: Look::Band, points: [half_widths, lower].concat() }
    }
}

pub struct Panel {
    title: String,
    x_label: &'static str,
    logarithmic: bool,
    level: Option<f64>,
    pub curves: Vec<Curve>,
}

impl Panel {
    pub fn new(title: String, x_label: &'static str) -> Self {
        Self { title, x_label, logarithmic: false, level: None, curves: Vec::new() }
    }

    /// Makes the vertical axis logarithmic.
    pub fn logarithmic(self) -> Self {
        Self { logarithmic: true, ..self }
    }

    /// Draws a black line at this height.
    pub fn level(self, level: f64) -> Self {
        Self { level: Some(level), ..self }
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Outcome {
        let height = |y: f64| if self.logarithmic { y.log10() } else { y };
        let shown = |curve: &Curve| -> Vec<_> {
            curve.points.iter().map(|&(x, y)| (x, height(y))).filter(|(_, y)| y.is_finite()).collect()
        };
        let (xs, mut ys): (Vec<_>, Vec<_>) = self.curves.iter().flat_map(shown).unzip();
        ys.extend(self.level.map(height));
        let ((left, right), (low, high)) = (extent(&xs), extent(&ys));
        let (low, high) = if self.logarithmic { (low.floor(), high.ceil()) } else { (low, high) };
        let ticks = if self.logarithmic { (high - low + 2.0).min(7.0) as usize } else { 6 };

        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, (FONT, 15))
            .margin(8)
            .margin_right(14)
            .x_label_area_size(32)
            .y_label_area_size(44)
            .build_cartesian_2d(padded(left, right), padded(low, high))?;
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style((FONT, 13))
            .x_desc(self.x_label)
            .x_labels(6)
            .y_labels(ticks)
            .x_label_formatter(&|&x| short(x))
            .y_label_formatter(&|&y| if self.logarithmic { format!("1e{y:.0}") } else { short(y) })
            .draw()?;
        chart.draw_series(self.level.map(|y| PathElement::new([(left, height(y)), (right, height(y))], BLACK)))?;
        for curve in &self.curves {
            let (points, colour) = (shown(curve), COLOURS[curve.colour]);
            if curve.look == Look::Band {
                chart.draw_series([Polygon::new(points, colour.mix(0.25))])?;
                continue;
            }
            // Later curves have smaller marks, so that those that coincide stay visible.
            let marks = points.iter().filter(|_| curve.look == Look::Marked);
            chart
                .draw_series(marks.map(|&point| Circle::new(point, 4 - curve.colour.min(2) as u32, colour.filled())))?;
            chart.draw_series([PathElement::new(points, colour)])?;
        }
        Ok(())
    }
}

/// Keeps the outermost marks off the axes and the title.
fn padded(low: f64, high: f64) -> std::ops::Range<f64> {
    let margin = 0.04 * (high - low);
    low - margin..high + margin
}

fn extent(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)))
}

/// A tick's value without its round-off.
fn short(x: f64) -> String {
    let rounded = (x * 1e12).round() / 1e12 + 0.0;
    if rounded != 0.0 && rounded.abs() < 5e-3 { format!("{rounded:e}") } else { rounded.to_string() }
}

/// Writes the panels row by row, under a legend of the first one's named curves.
pub fn save(path: &Path, columns: usize, panels: &[Panel]) -> Outcome {
    let rows = panels.len().div_ceil(columns);
    let named: Vec<_> = panels[0].curves.iter().filter(|curve| !curve.name.is_empty()).collect();
    let legend_height = if named.is_empty() { 0 } else { LEGEND };
    let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32 + legend_height);
    let root = SVGBackend::new(path, size).into_drawing_area();
    root.fill(&WHITE)?;
    let (legend, grid) = root.split_vertically(legend_height);
    for (x, curve) in (50..).step_by(90).zip(named) {
        legend.draw(&PathElement::new([(x, 14), (x + 22, 14)], COLOURS[curve.colour].stroke_width(3)))?;
        legend.draw(&Text::new(curve.name, (x + 28, 9), (FONT, 16)))?;
    }
    panels.iter().zip(grid.split_evenly((rows, columns))).try_for_each(|(panel, area)| panel.draw(&area))?;
    Ok(root.present()?)
}

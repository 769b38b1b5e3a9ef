//! Draws a figure with plotters.

use std::format;
use std::prelude::rust_2024::*;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::figure::{Colour, Figure, Mark, Panel, Point};
use super::lettering::{fitted, width_of, wrap};
use super::thin::thin;
use crate::Error;

/// plotters rounds to whole pixels, which makes curves jagged, so it draws this many times as large.
const ZOOM: u32 = 10;
const INK: RGBColor = rgb(Colour::INK);
const GRID: RGBColor = RGBColor(232, 232, 232);

/// The pixels around a panel's frame.
const LEFT: f64 = 80.0;
const RIGHT: f64 = 20.0;
const TOP: f64 = 18.0;
const BOTTOM: f64 = 40.0;
const LEGEND_ROW: f64 = 17.0;
/// The width of a legend's sample, with the space around it.
const SAMPLE: f64 = 27.0;
/// The height of a line of the title, and of the key.
const HEADING_ROW: u32 = 22;
const TITLE_FONT: f64 = 16.0;
const LEGEND_FONT: f64 = 12.0;

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn render(figure: &Figure) -> Result<String, Error> {
    let ((width, height), rows) = (figure.size, figure.panels.len().div_ceil(figure.columns));
    let heading = HEADING_ROW * (u32::from(figure.title.is_some()) + u32::from(figure.key.is_some()));
    let (least_width, least_height) = (160 * figure.columns as u32, 90 * rows as u32 + heading);
    if width < least_width || height < least_height || width.max(height) > 100_000 {
        return Err(invalid!(
            "the size is {width} × {height}; this plot needs at least {least_width} × {least_height}, and at most 100000 a side"
        ));
    }
    if figure.panels.iter().all(|panel| panel.points().next().is_none()) {
        return Err(invalid!(
            "nothing can be shown, as no time or value is above 0 or in its range; leave out log_time, log_values or the ranges"
        ));
    }
    let mut svg = String::new();
    let canvas = Canvas(SVGBackend::with_string(&mut svg, (width * ZOOM, height * ZOOM)).into_drawing_area());
    canvas.figure(figure).map_err(|error| invalid!("the plot could not be drawn: {error}"))?;
    let size = |zoom| format!("width=\"{}\" height=\"{}\"", width * zoom, height * zoom);
    Ok(svg.replacen(&size(ZOOM), &format!("{} stroke-linejoin=\"round\"", size(1)), 1))
}

/// Its coordinates are pixels from the top left.
struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

impl Canvas<'_> {
    fn figure(self, figure: &Figure) -> Drawn {
        let (width, height) = (f64::from(figure.size.0), f64::from(figure.size.1));
        self.0.fill(&WHITE)?;
        let (row, mut heading) = (f64::from(HEADING_ROW), 0.0);
        // A long title takes up to a quarter of the height, and then gets smaller.
        let most_lines = (height / 4.0 / row) as usize;
        for line in figure.title.iter().flat_map(|title| wrap(title, TITLE_FONT, width - RIGHT, most_lines)) {
            heading += row;
            self.text(
                &line,
                (width / 2.0, heading - 4.0),
                font(fitted(&line, TITLE_FONT, width - RIGHT), HPos::Center),
            )?;
        }
        if let Some(key) = &figure.key {
            heading += row;
            self.key(key, heading - 4.0, width)?;
        }
        let rows = figure.panels.len().div_ceil(figure.columns);
        let cell = (width / figure.columns as f64, (height - heading) / rows as f64);
        for (k, panel) in figure.panels.iter().enumerate() {
            let corner = ((k % figure.columns) as f64 * cell.0, heading + (k / figure.columns) as f64 * cell.1);
            self.panel(panel, corner, cell)?;
        }
        self.0.present()
    }

    fn panel(&self, panel: &Panel, corner: Point, size: Point) -> Drawn {
        let (left, top, bottom) = (corner.0 + LEFT, corner.1 + TOP, corner.1 + size.1 - BOTTOM);
        let mut right = corner.0 + size.0 - RIGHT;
        if panel.series.len() > 1 {
            let widest = panel.series.iter().map(|series| width_of(&series.name, LEGEND_FONT)).fold(0.0, f64::max);
            let room = f64::min(SAMPLE + widest, (right - left) / 2.0);
            right -= room;
            self.legend(panel, (right + 8.0, top + 8.0), (room + RIGHT - SAMPLE, bottom - top))?;
        }
        let x = Axis::fit(&panel.x, panel.points().map(|point| point.0), (right - left) / 60.0);
        let y = Axis::fit(&panel.y, panel.points().map(|point| point.1), (bottom - top) / 24.0);
        let place = |(u, v): Point| (left + x.place(u) * (right - left), bottom - y.place(v) * (bottom - top));

        for (value, text) in &x.ticks {
            let (across, _) = place((*value, 0.0));
            self.line(&[(across, top), (across, bottom)], GRID.into(), 1.0)?;
            self.text(text, (across, bottom + 11.0), font(11.0, HPos::Center))?;
        }
        for (value, text) in &y.ticks {
            let (_, down) = place((0.0, *value));
            self.line(&[(left, down), (right, down)], GRID.into(), 1.0)?;
            self.text(text, (left - 5.0, down), font(11.0, HPos::Right))?;
        }
        for (offset, at, side) in
            [(&x.offset, (right, bottom + 27.0), HPos::Right), (&y.offset, (left, top - 8.0), HPos::Left)]
        {
            offset.iter().try_for_each(|offset| self.text(offset, at, font(11.0, side)))?;
        }
        let level = font(fitted(&panel.x.name, 13.0, right - left + 2.0 * RIGHT), HPos::Center);
        self.text(&panel.x.name, ((left + right) / 2.0, bottom + 28.0), level)?;
        let upright = font(fitted(&panel.y.name, 13.0, bottom - top + 2.0 * TOP), HPos::Center);
        self.text(&panel.y.name, (corner.0 + 16.0, (top + bottom) / 2.0), upright.transform(FontTransform::Rotate270))?;
        self.line(&[(left, top), (left, bottom), (right, bottom)], INK.mix(0.6), 1.0)?;

        for series in &panel.series {
            series.marks.iter().try_for_each(|mark| self.mark(mark, rgb(series.colour), panel, &place))?;
        }
        Ok(())
    }

    /// One centred row of samples, each followed by its meaning.
    fn key(&self, key: &Panel, y: f64, width: f64) -> Drawn {
        let gaps = 1.5 * SAMPLE * key.series.len() as f64;
        let words: String = key.series.iter().map(|series| series.name.as_str()).collect();
        let size = fitted(&words, LEGEND_FONT, width - gaps);
        let mut x = (width - gaps - width_of(&words, size) + SAMPLE) / 2.0;
        for series in &key.series {
            let place = move |(u, v): Point| (x + 18.0 * u, y + 5.0 - 10.0 * v);
            series.marks.iter().try_for_each(|mark| self.mark(mark, rgb(series.colour), key, &place))?;
            self.text(&series.name, (x + 23.0, y), font(size, HPos::Left))?;
            x += 1.5 * SAMPLE + width_of(&series.name, size);
        }
        Ok(())
    }

    /// Lists as many of the series as fit, evenly chosen.
    fn legend(&self, panel: &Panel, (x, top): Point, (width, height): Point) -> Drawn {
        let count = panel.series.len();
        let rows = count.min((height / LEGEND_ROW) as usize).max(2);
        (0..rows).try_for_each(|row| {
            let (series, y) = (&panel.series[row * (count - 1) / (rows - 1)], top + row as f64 * LEGEND_ROW);
            self.line(&[(x, y), (x + 14.0, y)], rgb(series.colour).into(), 2.5)?;
            self.text(&series.name, (x + 19.0, y), font(fitted(&series.name, LEGEND_FONT, width), HPos::Left))
        })
    }

    fn mark(&self, mark: &Mark, colour: RGBColor, panel: &Panel, place: &dyn Fn(Point) -> Point) -> Drawn {
        let pixels = |line: &[Point]| {
            let shown = line.iter().filter(|(x, y)| panel.x.admits(*x) && !y.is_nan());
            thin(&shown.copied().map(place).collect::<Vec<_>>())
        };
        let stroke = |line: &[Point], colour, width| {
            panel.visible(line).try_for_each(|piece| self.line(&pixels(piece), colour, width))
        };
        let dots = |dots: &[Point], colour: RGBColor, radius: f64| {
            let mut shown = dots.iter().filter(|&&point| panel.shows(point));
            shown.try_for_each(|&point| self.0.draw(&Circle::new(zoom(place(point)), length(radius), colour.filled())))
        };
        match mark {
            Mark::Band(lower, upper) => self.area(pixels(lower).into_iter().rev().chain(pixels(upper)), colour),
            Mark::Region(outline) => {
                self.area(pixels(outline), colour)?;
                stroke(outline, colour.mix(0.6), 0.6)
            }
            Mark::Line(line) => stroke(line, colour.into(), 1.6),
            Mark::Edge(line) => stroke(line, colour.into(), 0.8),
            Mark::Faint(line) => stroke(line, colour.mix(0.25), 0.7),
            Mark::Dots(points) => dots(points, colour, 2.6),
            Mark::Data(points) => dots(points, if panel.series.len() > 1 { colour } else { INK }, 2.0),
        }
    }

    fn area(&self, outline: impl IntoIterator<Item = Point>, colour: RGBColor) -> Drawn {
        self.0.draw(&Polygon::new(outline.into_iter().map(zoom).collect::<Vec<_>>(), colour.mix(0.22)))
    }

    fn line(&self, points: &[Point], colour: RGBAColor, width: f64) -> Drawn {
        let points: Vec<_> = points.iter().copied().map(zoom).collect();
        if points.len() < 2 {
            Ok(())
        } else {
            self.0.draw(&PathElement::new(points, colour.stroke_width(length(width))))
        }
    }

    fn text(&self, text: &str, at: Point, style: TextStyle) -> Drawn {
        // XML has no way to write control characters.
        self.0.draw_text(&text.replace(char::is_control, " "), &style, zoom(at))
    }
}

fn font(pixels: f64, side: HPos) -> TextStyle<'static> {
    // plotters takes the height of a line, which it sets at 1.24 times the font's size.
    ("sans-serif", 1.24 * pixels * f64::from(ZOOM)).into_font().color(&INK).pos(Pos::new(side, VPos::Center))
}

const fn rgb(Colour([red, green, blue]): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

fn length(pixels: f64) -> u32 {
    (pixels * f64::from(ZOOM)).round() as u32
}

fn zoom((x, y): Point) -> (i32, i32) {
    (length(x) as i32, length(y) as i32)
}

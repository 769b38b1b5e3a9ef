//! A picture as data: panels of marks, in the model's own units.

use std::prelude::rust_2024::*;

use super::axis::{Label, Range};

pub type Point = (f64, f64);

/// Panels in a grid, filled row by row.
pub struct Figure {
    pub title: Option<String>,
    /// Samples of marks, and what they mean.
    pub key: Option<Panel>,
    pub size: (u32, u32),
    pub columns: usize,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub x: Label,
    pub y: Label,
    pub series: Vec<Series>,
}

/// The marks of one component.
pub struct Series {
    pub name: String,
    pub colour: Colour,
    pub marks: Vec<Mark>,
}

pub enum Mark {
    /// The area between a lower and an upper line.
    Band(Vec<Point>, Vec<Point>),
    /// The area inside a closed line.
    Region(Vec<Point>),
    Line(Vec<Point>),
    /// A thin line.
    Edge(Vec<Point>),
    /// One line among many.
    Faint(Vec<Point>),
    Dots(Vec<Point>),
    /// The user's own dots.
    Data(Vec<Point>),
}

impl Panel {
    pub fn new(x: Label, y: Label) -> Self {
        Self { x, y, series: Vec::new() }
    }

    pub fn add(&mut self, name: impl Into<String>, colour: Colour, marks: Vec<Mark>) {
        self.series.push(Series { name: name.into(), colour, marks });
    }

    /// Whether a point has a place on the axes.
    pub fn admits(&self, (x, y): Point) -> bool {
        self.x.admits(x) && self.y.admits(y)
    }

    /// Whether it also lies within their ranges.
    pub fn shows(&self, (x, y): Point) -> bool {
        self.admits((x, y)) && self.x.range.contains(&x) && self.y.range.contains(&y)
    }

    /// The parts of a line that can be seen, each with the points just outside that lead to it.
    pub fn visible<'a>(&self, line: &'a [Point]) -> impl Iterator<Item = &'a [Point]> {
        let misses = |range: &Range, a: f64, b: f64| a.max(b) < *range.start() || a.min(b) > *range.end();
        line.chunk_by(move |&a, &b| {
            self.admits(a) && self.admits(b) && !misses(&self.x.range, a.0, b.0) && !misses(&self.y.range, a.1, b.1)
        })
    }

    /// The points that the axes must hold.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        let lines = self.series.iter().flat_map(|series| &series.marks).flat_map(|mark| match mark {
            // Where it passes 0, a lower edge would stretch a logarithmic axis without end.
            Mark::Band(_, upper) if self.y.is_logarithmic => [upper.as_slice(), &[]],
            Mark::Band(lower, upper) => [lower.as_slice(), upper],
            Mark::Region(line) | Mark::Line(line) | Mark::Edge(line) | Mark::Faint(line) => [line.as_slice(), &[]],
            Mark::Dots(dots) | Mark::Data(dots) => [dots.as_slice(), &[]],
        });
        lines.flatten().copied().filter(|&point| self.shows(point))
    }
}

/// Red, green and blue.
#[derive(Clone, Copy, PartialEq)]
pub struct Colour(pub [u8; 3]);

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const PALETTE: [[u8; 3]; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [90, 90, 90]];

impl Colour {
    pub const INK: Self = Self([40, 40, 40]);
    pub const GREY: Self = Self(PALETTE[6]);

    /// The colour of the `k`th component, in a panel that holds `count`. Many share a gradient.
    pub fn of(k: usize, count: usize) -> Self {
        if count <= PALETTE.len() {
            return Self(PALETTE[k % PALETTE.len()]);
        }
        let stops = [[60, 20, 110], PALETTE[0], PALETTE[2], PALETTE[4], [190, 30, 30]];
        let place = 3.999 * k as f64 / (count - 1) as f64;
        let (from, to) = (stops[place as usize], stops[place as usize + 1]);
        Self([0, 1, 2].map(|c| (f64::from(from[c]) + place.fract() * (f64::from(to[c]) - f64::from(from[c]))) as u8))
    }
}

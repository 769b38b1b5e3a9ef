//! Axes with readable ticks, for values of any size and any spread.

use std::format;
use std::prelude::rust_2024::*;

/// What an axis measures.
pub struct Label {
    pub name: String,
    pub is_logarithmic: bool,
    /// The values to show. An end that is infinite fits the data.
    pub range: Range,
}

pub type Range = core::ops::RangeInclusive<f64>;

pub const EVERYTHING: Range = f64::NEG_INFINITY..=f64::INFINITY;

impl Label {
    pub fn new(name: impl Into<String>, is_logarithmic: bool) -> Self {
        Self { name: name.into(), is_logarithmic, range: EVERYTHING }
    }

    pub fn within(self, range: &Range) -> Self {
        Self { range: range.clone(), ..self }
    }

    /// Whether a value has a place on such an axis.
    pub fn admits(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.is_logarithmic)
    }
}

/// An axis that is fitted to some values.
pub struct Axis {
    /// The ends, as logarithms on a logarithmic axis.
    low: f64,
    high: f64,
    is_logarithmic: bool,
    /// Each tick's value and text.
    pub ticks: Vec<(f64, String)>,
    /// What must be added to the ticks' texts, where they would be too long without it.
    pub offset: Option<String>,
}

impl Axis {
    /// An axis for the `values` that the label admits, with at most about `room` ticks.
    pub fn fit(label: &Label, values: impl Iterator<Item = f64>, room: f64) -> Self {
        let values = values.chain([*label.range.start(), *label.range.end()]).filter(|&value| label.admits(value));
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low <= high { (low, high) } else { (1.0, 1.0) };
        // The limits keep differences and steps finite and above 0.
        let (low, high) = (low.clamp(-1e307, 1e307), high.clamp(-1e307, 1e307));
        let size = low.abs().max(high.abs());
        let is_constant = high - low <= (64.0 * f64::EPSILON * size).max(1e-300);
        let margin = match is_constant {
            true if size < 1e-300 => 1.0,
            true => 0.1 * size,
            false => 0.03 * (high - low),
        };
        // An end that was asked for gets no margin.
        let [below, above] =
            [label.range.start(), label.range.end()].map(|&end| f64::from(is_constant || !label.admits(end)));
        let room = room.clamp(3.0, 10.0);
        if !label.is_logarithmic {
            return Self::linear(low - below * margin, high + above * margin, room);
        }
        let (low, high) = (low.log10(), high.log10());
        let margin = if is_constant { 1.0 } else { (0.03 * (high - low)).max(1e-12) };
        Self::logarithmic(low - below * margin, high + above * margin, room)
    }

    fn linear(low: f64, high: f64, room: f64) -> Self {
        let least = (high - low) / room;
        let exponent = least.log10().floor() as i32;
        let multiple = [1, 2, 5].into_iter().find(|&n| decimal(n, exponent) >= least).unwrap_or(10);
        let step = decimal(multiple, exponent);
        let counts = (low / step).ceil() as i64..=(high / step).floor() as i64;
        let origin = if counts.start().abs() > 10_000 { counts.start() * multiple / 10 * 10 } else { 0 };
        let largest = (low - decimal(origin, exponent)).abs().max((high - decimal(origin, exponent)).abs());
        let tick = |n: i64| (decimal(n, exponent), text(decimal(n - origin, exponent), largest));
        let offset = (origin != 0)
            .then(|| decimal(origin, exponent))
            .map(|offset| format!("{}{}", if offset > 0.0 { "+" } else { "" }, text(offset, offset.abs())));
        Self { low, high, is_logarithmic: false, ticks: counts.map(|n| tick(n * multiple)).collect(), offset }
    }

    fn logarithmic(low: f64, high: f64, room: f64) -> Self {
        let axis = Self { low, high, is_logarithmic: true, ticks: Vec::new(), offset: None };
        if high - low < 1.0 {
            let Self { ticks, offset, .. } = Self::linear(10.0_f64.powf(low), 10.0_f64.powf(high), room);
            return Self { ticks, offset, ..axis };
        }
        let stride = ((high - low) / room).ceil() as i32;
        let multiples: &[i64] = if high - low < 2.0 { &[1, 3] } else { &[1] };
        let decades = (low.floor() as i32..=high as i32).filter(|decade| decade % stride == 0);
        let values = decades.flat_map(|decade| multiples.iter().map(move |&n| decimal(n, decade)));
        let shown = values.filter(|value| (low..=high).contains(&value.log10()));
        Self { ticks: shown.map(|value| (value, text(value, value))).collect(), ..axis }
    }

    /// Where a value lies, from 0 to 1. One beyond an end lies on it.
    pub fn place(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.max(0.0).log10() } else { value };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

/// The float nearest to n·10^exponent, which prints without stray digits.
fn decimal(n: i64, exponent: i32) -> f64 {
    format!("{n}e{exponent}").parse().unwrap_or(f64::NAN)
}

/// A number, in the notation that suits numbers of this `size`.
fn text(value: f64, size: f64) -> String {
    let text = if value == 0.0 || (1e-2..1e5).contains(&size) { format!("{value}") } else { format!("{value:e}") };
    text.replace('-', "−")
}

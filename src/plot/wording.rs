//! The words on axes and in legends: the user's labels and units, or else the model's names.

use std::collections::BTreeMap;
use std::format;
use std::prelude::rust_2024::*;

#[derive(Clone, Default)]
pub struct Wording {
    /// By the component's name.
    pub labels: BTreeMap<String, String>,
    pub units: BTreeMap<String, String>,
    pub time_label: Option<String>,
    pub time_unit: Option<String>,
    pub overlay_label: Option<String>,
    pub points_label: Option<String>,
    pub experiments: Vec<String>,
}

/// What an axis or a series shows.
#[derive(Clone, Copy)]
pub struct Quantity<'a> {
    pub label: &'a str,
    /// Empty if it has none.
    pub unit: &'a str,
}

impl Wording {
    pub fn time(&self) -> Quantity<'_> {
        Quantity { label: self.time_label.as_deref().unwrap_or("t"), unit: self.time_unit.as_deref().unwrap_or("") }
    }

    pub fn experiment(&self, index: usize) -> String {
        self.experiments.get(index).cloned().unwrap_or_else(|| format!("experiment {index}"))
    }

    pub fn component<'a>(&'a self, name: &'a str) -> Quantity<'a> {
        let label = self.labels.get(name).map_or(name, String::as_str);
        Quantity { label, unit: self.units.get(name).map_or("", String::as_str) }
    }

    /// What the axis of these components shows. It has a unit only if they all have the same.
    pub fn shared<'a>(&'a self, names: &[&'a str]) -> Quantity<'a> {
        let first = self.component(names[0]);
        let unit = if names.iter().all(|name| self.component(name).unit == first.unit) { first.unit } else { "" };
        let label = if names.len() == 1 { first.label } else { self.overlay_label.as_deref().unwrap_or("state") };
        Quantity { label, unit }
    }

    /// A component in a legend, with its unit unless the axis has it.
    pub fn series(&self, name: &str, axis: Quantity) -> String {
        let component = self.component(name);
        if axis.unit.is_empty() { component.text() } else { component.label.into() }
    }
}

impl Quantity<'_> {
    pub fn text(self) -> String {
        self.with_unit(self.label.into())
    }

    /// A phrase about it, followed by its unit.
    pub fn with_unit(self, phrase: String) -> String {
        if self.unit.is_empty() { phrase } else { format!("{phrase} ({})", self.unit) }
    }
}

//! The legend above the panels, which says what each kind of mark means.

use std::prelude::rust_2024::*;
use std::{format, vec};

use super::axis::Label;
use super::figure::{Colour, Mark, Panel, Series};
use super::{Plot, Subject};

impl Plot<'_> {
    /// A sample of each kind of mark that the panels have, in the unit square.
    pub(super) fn key(&self, panels: &[Panel]) -> Panel {
        let series: Vec<&Series> = panels.iter().flat_map(|panel| &panel.series).collect();
        let has = |is_of_kind: fn(&Mark) -> bool| series.iter().flat_map(|series| &series.marks).any(is_of_kind);
        let is_one_colour = series.windows(2).all(|pair| pair[0].colour == pair[1].colour);
        let colour = series.first().filter(|_| is_one_colour).map_or(Colour::GREY, |series| series.colour);
        let level = |y| vec![(0.0, y), (1.0, y)];
        let is_density = matches!(self.subject, Subject::Density(_));

        let mut key = Panel::new(Label::new("", false), Label::new("", false));
        if has(|mark| matches!(mark, Mark::Line(_))) {
            key.add(if is_density { "density" } else { "mean" }, colour, vec![Mark::Line(level(0.5))]);
        }
        if !is_density && has(|mark| matches!(mark, Mark::Band(..) | Mark::Region(_) | Mark::Edge(_))) {
            key.add(format!("± {} std", self.stds), colour, vec![Mark::Band(level(0.0), level(1.0))]);
        }
        if has(|mark| matches!(mark, Mark::Faint(_))) {
            key.add("sampled paths", colour, [0.2, 0.5, 0.8].map(|y| Mark::Faint(level(y))).into());
        }
        if has(|mark| matches!(mark, Mark::Data(points) if !points.is_empty())) {
            let label = self.wording.points_label.as_deref().unwrap_or("data");
            key.add(label, Colour::INK, vec![Mark::Data(vec![(0.5, 0.5)])]);
        }
        key
    }
}

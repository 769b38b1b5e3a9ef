//! Decides what each panel of a plot shows.

use std::prelude::rust_2024::*;
use std::{format, vec};

use pnode_runtime::__private::holds;

use super::axis::{EVERYTHING, Label};
use super::curves::{self, Curves};
use super::figure::{Colour, Figure, Mark, Panel, Point};
use super::source::{Cloud, Source};
use super::{Plot, Subject, View};
use crate::Error;

const MOST_PANELS: usize = 32;
const ELLIPSES: usize = 40;

impl Plot<'_> {
    pub(super) fn figure(&self) -> Result<Figure, Error> {
        self.validate()?;
        let (panels, views, shape) = match self.subject {
            Subject::OverTime(source, views) => (self.panels_over_time(source, views)?, views.len(), (760, 380)),
            Subject::Phase(source) => (vec![self.phase_panel(source)?], 1, (600, 520)),
            Subject::Density(cloud) => (self.density_panels(cloud)?, 1, (640, 360)),
            Subject::Fit(fit, view) => (self.fit_panels(fit, view)?, 1, (760, 380)),
            Subject::Profile(profile) => (vec![self.profile_panel(profile)?], 1, (640, 360)),
        };
        let columns = views * ((panels.len() / views) as f64 / 4.0).sqrt().ceil() as usize;
        let columns = if views > 1 { columns.min(4) } else { columns };
        let rows = panels.len().div_ceil(columns) as u32;
        let natural = (shape.0.max(420 * columns as u32), shape.1.max(190 * rows + 30));
        let key = self.legend.then(|| self.key(&panels));
        Ok(Figure { title: self.title.clone(), key, size: self.size.unwrap_or(natural), columns, panels })
    }

    pub(super) fn time_axis(&self) -> Label {
        Label::new(self.wording.time().text(), self.log_time).within(&self.time_range)
    }

    fn validate(&self) -> Result<(), Error> {
        for (setting, range) in [("time_range", &self.time_range), ("value_range", &self.value_range)] {
            if range.is_empty() || range.start() == range.end() {
                return Err(invalid!("{setting} is {range:?}; it must go from a lower number to a higher one"));
            }
        }
        if !(self.stds > 0.0 && self.stds.is_finite()) {
            return Err(invalid!("stds is {:?}; it must be finite and above 0", self.stds));
        }
        let is_density = matches!(self.subject, Subject::Density(_));
        let is_fit = matches!(self.subject, Subject::Fit(..) | Subject::Profile(_));
        let lacks_time = !matches!(self.subject, Subject::OverTime(..) | Subject::Fit(..));
        let misplaced = [
            ("log_time", self.log_time && lacks_time, "plots over time"),
            ("time_range", self.time_range != EVERYTHING && lacks_time, "plots over time"),
            ("value_range", self.value_range != EVERYTHING && lacks_time, "plots over time"),
            (
                "experiment_labels",
                !self.wording.experiments.is_empty() && !matches!(self.subject, Subject::Fit(..)),
                "plots of a fit",
            ),
            ("time_label", self.wording.time_label.is_some() && lacks_time, "plots over time"),
            ("time_unit", self.wording.time_unit.is_some() && lacks_time, "plots over time"),
            ("points", !self.points.is_empty() && (is_density || is_fit), "plots of a whole solution"),
            ("overlay", self.overlay && is_fit, "plots of a solution or of densities"),
            ("legend", self.legend && matches!(self.subject, Subject::Profile(_)), "plots with bands or densities"),
            ("bandwidth", self.bandwidth.is_some() && !is_density, "Plot::density"),
        ];
        match misplaced.into_iter().find(|&(_, is_misplaced, _)| is_misplaced) {
            Some((setting, _, place)) => Err(invalid!("{setting} applies only to {place}; leave it out here")),
            None => Ok(()),
        }
    }

    /// The indices of the components to show.
    pub(super) fn chosen(&self, names: &[&str]) -> Result<Vec<usize>, Error> {
        if let Some((t, state)) = self.points.iter().find(|(_, state)| state.len() != names.len()) {
            let (given, wanted) = (state.len(), names.len());
            return Err(invalid!("the point at t = {t:?} has {given} values, but the model has {wanted} components"));
        }
        let known = match names {
            [first, second, .., last] if names.len() > 12 => format!("{first}, {second}, …, {last}"),
            _ => names.join(", "),
        };
        let missing = |wanted: &str| invalid!("the model has no component named `{wanted}`; it has {known}");
        if let Some(name) =
            self.wording.labels.keys().chain(self.wording.units.keys()).find(|name| !names.contains(&name.as_str()))
        {
            return Err(missing(name));
        }
        let indices = |wanted: &String| {
            // The state `[_, y]` has the names `y[0]` and `y`.
            let found: Vec<usize> = match names.iter().position(|name| name == wanted) {
                Some(exact) => vec![exact],
                None => (0..names.len()).filter(|&i| holds(wanted, names[i])).collect(),
            };
            if found.is_empty() { Err(missing(wanted)) } else { Ok(found) }
        };
        match self.components.as_deref() {
            None => Ok((0..names.len()).collect()),
            Some([]) => Err(invalid!("no components were chosen; name some of {known}")),
            Some(wanted) => Ok(wanted.iter().map(indices).collect::<Result<Vec<_>, _>>()?.concat()),
        }
    }

    /// The components of each panel, as positions among the `count` chosen.
    fn groups(&self, count: usize) -> Vec<Vec<usize>> {
        match self.overlay || count > MOST_PANELS {
            true => vec![(0..count).collect()],
            false => (0..count).map(|k| vec![k]).collect(),
        }
    }

    fn panels_over_time(&self, source: &dyn Source, views: &[View]) -> Result<Vec<Panel>, Error> {
        let (names, stds) = (source.state_names(), self.stds);
        let chosen = self.chosen(names)?;
        let curves = Curves::sample(source, &chosen, &self.time_range)?;
        let paths = source.some_paths(&chosen);
        let mut panels = Vec::new();
        for group in self.groups(chosen.len()) {
            let quantity = self.wording.shared(&group.iter().map(|&k| names[chosen[k]]).collect::<Vec<_>>());
            let name = quantity.label;
            for &view in views {
                let phrase = match (view, self.log_values) {
                    (View::Value, _) => format!("{name} ± {stds} std"),
                    (View::AroundMean, false) => format!("{name} − mean, ± {stds} std"),
                    (View::AroundMean, true) => format!("|{name} − mean|, {stds} std"),
                };
                let mut values = Label::new(quantity.with_unit(phrase), self.log_values);
                if view == views[0] && self.value_range != EVERYTHING {
                    values = values.within(&self.value_range);
                } else if view == View::Value && self.log_values && source.is_certain() && self.points.is_empty() {
                    // Below that there is only the solver's error, which would take up most of the axis.
                    values.range = curves.least_resolved(&group, stds).unwrap_or(f64::NEG_INFINITY)..=f64::INFINITY;
                }
                let mut panel = Panel::new(self.time_axis(), values);
                for &k in &group {
                    let mut marks = self.band_marks(&curves, k, view);
                    if view == View::AroundMean && group.len() > 3 {
                        // Many bands around one line would hide each other.
                        marks.retain(|mark| !matches!(mark, Mark::Band(..)));
                    }
                    if view == View::Value && group.len() <= MOST_PANELS {
                        let times = source.listed_times().iter().copied();
                        let over_time = |path: &Vec<Vec<f64>>| times.clone().zip(path.iter().map(|y| y[k])).collect();
                        marks.extend(paths.iter().map(over_time).map(Mark::Faint));
                    }
                    marks.push(Mark::Data(self.points_over_time(source, chosen[k], view)?));
                    panel.add(self.wording.series(names[chosen[k]], quantity), Colour::of(k, group.len()), marks);
                }
                panels.push(panel);
            }
        }
        Ok(panels)
    }

    fn band_marks(&self, curves: &Curves, k: usize, view: View) -> Vec<Mark> {
        let centre = if view == View::Value { 1.0 } else { 0.0 };
        let edge = |side: f64| curves.over_time(k, |mean, std| centre * mean + side * self.stds * std);
        let lines = if view == View::Value { vec![edge(0.0)] } else { vec![edge(-1.0), edge(1.0)] };
        let mut marks = vec![Mark::Band(edge(-1.0), edge(1.0))];
        marks.extend(lines.iter().filter(|_| curves.is_sparse).cloned().map(Mark::Dots));
        marks.extend(lines.into_iter().map(if view == View::Value { Mark::Line } else { Mark::Edge }));
        marks
    }

    fn points_over_time(&self, source: &dyn Source, i: usize, view: View) -> Result<Vec<Point>, Error> {
        let point = |(t, state): &(f64, Vec<f64>)| match view {
            View::Value => Ok((*t, state[i])),
            View::AroundMean => {
                let distance = state[i] - source.moments(*t, &[i])?[0].0;
                Ok((*t, if self.log_values { distance.abs() } else { distance }))
            }
        };
        self.points.iter().map(point).collect()
    }

    fn phase_panel(&self, source: &dyn Source) -> Result<Panel, Error> {
        let names = source.state_names();
        let [i, j] = self.chosen(names)?[..] else {
            return Err(invalid!("a phase portrait shows two components; name them in Plot::phase alone"));
        };
        let curves = Curves::sample(source, &[i, j], &EVERYTHING)?;
        let mean: Vec<Point> = curves.moments.iter().map(|pair| (pair[0].0, pair[1].0)).collect();
        let mut marks = Vec::new();
        for (&t, pair) in curves.times.iter().zip(&curves.moments).step_by(mean.len().div_ceil(ELLIPSES)) {
            let ellipse = |covariance| Mark::Region(curves::ellipse([pair[0], pair[1]], covariance, self.stds));
            marks.extend(source.gaussian_covariance(t, i, j).map(ellipse));
        }
        let paths = source.some_paths(&[i, j]);
        marks.extend(paths.iter().map(|path| Mark::Faint(path.iter().map(|y| (y[0], y[1])).collect())));
        marks.push(Mark::Dots(if curves.is_sparse { mean.clone() } else { vec![mean[0]] }));
        marks.extend([Mark::Line(mean), Mark::Data(self.points.iter().map(|(_, y)| (y[i], y[j])).collect())]);
        let axis = |name| Label::new(self.wording.component(name).text(), self.log_values);
        let mut panel = Panel::new(axis(names[i]), axis(names[j]));
        panel.add("mean", Colour::of(0, 1), marks);
        Ok(panel)
    }

    fn density_panels(&self, cloud: &dyn Cloud) -> Result<Vec<Panel>, Error> {
        let names = cloud.state_names();
        let chosen = self.chosen(names)?;
        let panel = |group: Vec<usize>| {
            let quantity = self.wording.shared(&group.iter().map(|&k| names[chosen[k]]).collect::<Vec<_>>());
            let mut panel = Panel::new(Label::new(quantity.text(), self.log_values), Label::new("density", false));
            for &k in &group {
                let (mut density, particles) = cloud.component(chosen[k])?;
                if let Some(bandwidth) = self.bandwidth {
                    density = density.with_bandwidth(bandwidth)?;
                }
                let curve = curves::density(&density, &particles);
                let floor = curve.iter().map(|&(x, _)| (x, 0.0)).collect();
                let marks = vec![Mark::Band(floor, curve.clone()), Mark::Line(curve)];
                panel.add(self.wording.series(names[chosen[k]], quantity), Colour::of(k, group.len()), marks);
            }
            Ok(panel)
        };
        self.groups(chosen.len()).into_iter().map(panel).collect()
    }
}

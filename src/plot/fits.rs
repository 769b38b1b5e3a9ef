//! The panels of a fit, of its residuals and of a profile.

use std::prelude::rust_2024::*;
use std::{format, vec};

use pnode_runtime::__private::{Trace, traces};

use super::axis::Label;
use super::figure::{Colour, Mark, Panel, Point};
use super::{Plot, View};
use crate::{Error, Fit, Ode, Profile};

/// A [`Fit`] without its model's type.
pub trait Fitted: Sync {
    fn traces(&self) -> Result<Vec<Trace>, Error>;
}

impl<M: Ode<D>, const D: usize> Fitted for Fit<M, D> {
    fn traces(&self) -> Result<Vec<Trace>, Error> {
        traces(self)
    }
}

impl Plot<'_> {
    /// A panel for each observed quantity, with a colour for each experiment.
    pub(super) fn fit_panels(&self, fit: &dyn Fitted, view: View) -> Result<Vec<Panel>, Error> {
        let (traces, mut names) = (fit.traces()?, Vec::new());
        for trace in &traces {
            names.extend(Some(trace.name).filter(|name| !names.contains(name)));
        }
        let Some(last) = traces.last() else { return Err(invalid!("the fit has no data to plot")) };
        let panel = |name: &str| {
            let quantity = self.wording.component(name);
            let values = match view {
                View::Value => Label::new(quantity.text(), self.log_values),
                View::AroundMean => Label::new(format!("residual of {}, in stds", quantity.label), false),
            };
            let mut panel = Panel::new(self.time_axis(), values.within(&self.value_range));
            for trace in traces.iter().filter(|trace| trace.name == name) {
                let colour = Colour::of(trace.experiment, last.experiment + 1);
                panel.add(self.wording.experiment(trace.experiment), colour, self.trace_marks(trace, view));
            }
            panel
        };
        Ok(self.chosen(&names)?.into_iter().map(|k| panel(names[k])).collect())
    }

    fn trace_marks(&self, trace: &Trace, view: View) -> Vec<Mark> {
        let points = |from: &[[f64; 3]], value: &dyn Fn(f64, f64) -> f64| -> Vec<Point> {
            from.iter().map(|&[t, first, second]| (t, value(first, second))).collect()
        };
        let edge = |side: f64| points(&trace.curve, &|mean, std| mean + side * self.stds * std);
        let level = |side: f64| points(&trace.curve, &|_, _| side * self.stds);
        match view {
            View::Value => {
                vec![
                    Mark::Band(edge(-1.0), edge(1.0)),
                    Mark::Line(edge(0.0)),
                    Mark::Data(points(&trace.data, &|value, _| value)),
                ]
            }
            View::AroundMean => {
                vec![
                    Mark::Edge(level(-1.0)),
                    Mark::Edge(level(1.0)),
                    Mark::Data(points(&trace.data, &|_, residual| residual)),
                ]
            }
        }
    }

    /// The drop from the peak, with a line where the interval ends.
    pub(super) fn profile_panel(&self, profile: &Profile) -> Result<Panel, Error> {
        self.chosen(&[profile.name()])?;
        let peak = profile.points().iter().fold(f64::NEG_INFINITY, |peak, point| peak.max(point.1));
        let threshold = profile.threshold() - peak;
        // A step far past the interval's end would squeeze the rest.
        let drops =
            profile.points().iter().map(|&(x, value)| (x, value - peak)).filter(|point| point.1 > 4.0 * threshold);
        let curve: Vec<Point> = drops.collect();
        let line = curve.iter().map(|&(x, _)| (x, threshold)).collect();
        let across = Label::new(self.wording.component(profile.name()).text(), self.log_values);
        let mut panel = Panel::new(across, Label::new("log-likelihood − its peak", false));
        panel.add(
            profile.name(),
            Colour::of(0, 1),
            vec![Mark::Edge(line), Mark::Dots(curve.clone()), Mark::Line(curve)],
        );
        Ok(panel)
    }
}

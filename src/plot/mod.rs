//! Pictures of results, as SVG. Start at [`Plot`].

mod axis;
mod canvas;
mod curves;
mod figure;
mod fits;
mod key;
mod lettering;
mod panels;
mod source;
mod thin;
mod wording;

use std::ops::RangeInclusive;
use std::path::Path;
use std::prelude::rust_2024::*;

use pnode_runtime::__private::save;
pub use source::Plottable;
use source::{Cloud, Source};
use wording::Wording;

use crate::{Error, Fit, Ode, Particles, Profile};

/// A picture of a result, labelled with the model's own names.
///
/// Choose what to show, change any settings, and [`save`](Self::save) it. Setters never panic; a
/// bad value is an `Err` from `save`.
///
/// ```
/// use pnode::{plot::Plot, prelude::*};
///
/// #[prob_ode]
/// fn pendulum(_t: f64, [angle, speed]: [f64; 2]) -> [f64; 2] {
///     [speed, -angle.sin()]
/// }
///
/// let solution = Pendulum.solve([3.0, 0.0], 0.0..=30.0)?;
/// # let path = std::env::temp_dir().join("pnode-pendulum.svg");
/// Plot::solution(&solution).save(path)?;
/// let svg = Plot::phase(&solution, "angle", "speed").title("A wide swing").unit("angle", "rad").to_svg()?;
/// assert!(svg.contains("angle (rad)"));
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a Plot does nothing until it is saved"]
pub struct Plot<'a> {
    subject: Subject<'a>,
    components: Option<Vec<String>>,
    title: Option<String>,
    wording: Wording,
    legend: bool,
    size: Option<(u32, u32)>,
    stds: f64,
    overlay: bool,
    log_time: bool,
    log_values: bool,
    time_range: axis::Range,
    value_range: axis::Range,
    points: Vec<(f64, Vec<f64>)>,
    bandwidth: Option<f64>,
}

#[derive(Clone, Copy)]
enum Subject<'a> {
    OverTime(&'a dyn Source, &'static [View]),
    Phase(&'a dyn Source),
    Density(&'a dyn Cloud),
    Fit(&'a dyn fits::Fitted, View),
    Profile(&'a Profile),
}

/// What a panel over time shows of a component.
#[derive(Clone, Copy, PartialEq)]
enum View {
    Value,
    AroundMean,
}

impl<'a> Plot<'a> {
    /// Each component's mean over time, inside its band. For a sampling solver, also some of its paths.
    pub fn solution(solution: &'a impl Plottable) -> Self {
        Self::new(Subject::OverTime(solution, &[View::Value]))
    }

    /// The band alone, around the mean. Beside the solution it is usually too thin to see.
    pub fn band(solution: &'a impl Plottable) -> Self {
        Self::new(Subject::OverTime(solution, &[View::AroundMean]))
    }

    /// [`solution`](Self::solution) on the left, and [`band`](Self::band) on the right.
    pub fn overview(solution: &'a impl Plottable) -> Self {
        Self::new(Subject::OverTime(solution, &[View::Value, View::AroundMean]))
    }

    /// The component named `y` against the one named `x`, with a dot at the start, and ellipses
    /// for the covariance along the way or some of a sampling solver's paths.
    pub fn phase(solution: &'a impl Plottable, x: &str, y: &str) -> Self {
        Self::new(Subject::Phase(solution)).components([x, y])
    }

    /// Each component's probability density, estimated from the particles at one time.
    pub fn density<const D: usize>(particles: &'a Particles<D>) -> Self {
        Self::new(Subject::Density(particles))
    }

    /// Each observed quantity's data and fitted curve, with a colour for each experiment. The band is what
    /// the uncertainty of the unknowns makes of the curve. An observed function has its struct's name.
    pub fn fit<M: Ode<D>, const D: usize>(fit: &'a Fit<M, D>) -> Self {
        Self::new(Subject::Fit(fit, View::Value))
    }

    /// The data less the fitted curves, in stds of their noise, between lines at ± 2.
    pub fn residuals<M: Ode<D>, const D: usize>(fit: &'a Fit<M, D>) -> Self {
        Self::new(Subject::Fit(fit, View::AroundMean))
    }

    /// A profile likelihood, with a line at the height where its interval ends.
    pub fn profile(profile: &'a Profile) -> Self {
        Self::new(Subject::Profile(profile))
    }

    fn new(subject: Subject<'a>) -> Self {
        Self {
            subject,
            components: None,
            title: None,
            wording: Wording::default(),
            legend: false,
            size: None,
            stds: 2.0,
            overlay: false,
            log_time: false,
            log_values: false,
            time_range: axis::EVERYTHING,
            value_range: axis::EVERYTHING,
            points: Vec::new(),
            bandwidth: None,
        }
    }

    /// Shows only the components with these names, such as `"v"` or `"y[3]"`, in this order. The name of an array
    /// or a struct stands for all that it holds.
    pub fn components(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { components: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// A line above the picture.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// What to call the component with this name on axes and in legends, such as `"voltage"` for `"v"`.
    pub fn label(mut self, component: impl Into<String>, label: impl Into<String>) -> Self {
        self.wording.labels.insert(component.into(), label.into());
        self
    }

    /// The unit of the component with this name, such as `"mV"`. It follows the label in brackets.
    pub fn unit(mut self, component: impl Into<String>, unit: impl Into<String>) -> Self {
        self.wording.units.insert(component.into(), unit.into());
        self
    }

    /// What to call the time axis; `t` by default.
    pub fn time_label(mut self, label: impl Into<String>) -> Self {
        self.wording.time_label = Some(label.into());
        self
    }

    /// The unit of time, such as `"ms"`.
    pub fn time_unit(mut self, unit: impl Into<String>) -> Self {
        self.wording.time_unit = Some(unit.into());
        self
    }

    /// What to call the axis that overlaid components share; `state` by default.
    pub fn overlay_label(mut self, label: impl Into<String>) -> Self {
        self.wording.overlay_label = Some(label.into());
        self
    }

    /// What to call a fit's experiments, in their order; `experiment 0` and so on by default.
    pub fn experiment_labels(mut self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.wording.experiments = labels.into_iter().map(Into::into).collect();
        self
    }

    /// Adds a row above the panels that says what the lines, bands and dots are. A panel with
    /// several components lists their colours in any case.
    pub fn legend(self) -> Self {
        Self { legend: true, ..self }
    }

    /// Adds the [`legend`](Self::legend), and says what it calls the [`points`](Self::points); `data` by default.
    pub fn points_label(mut self, label: impl Into<String>) -> Self {
        self.wording.points_label = Some(label.into());
        self.legend()
    }

    /// The size in pixels. By default it grows with the number of panels.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: Some((width, height)), ..self }
    }

    /// How many standard deviations bands and ellipses reach to either side; 2 by default.
    pub fn stds(self, stds: f64) -> Self {
        Self { stds, ..self }
    }

    /// Draws all components in one panel. By default each has its own, if there are at most 32.
    pub fn overlay(self) -> Self {
        Self { overlay: true, ..self }
    }

    /// A logarithmic axis for time, as suits stiff problems. Times up to 0 are left out.
    pub fn log_time(self) -> Self {
        Self { log_time: true, ..self }
    }

    /// Logarithmic axes for the values, of which those up to 0 are left out. The band alone then
    /// shows its half-width.
    pub fn log_values(self) -> Self {
        Self { log_values: true, ..self }
    }

    /// Shows only these times. An end that is infinite fits the data.
    pub fn time_range(self, times: RangeInclusive<f64>) -> Self {
        Self { time_range: times, ..self }
    }

    /// The same for the values in a plot over time. In an overview it applies to the left side.
    pub fn value_range(self, values: RangeInclusive<f64>) -> Self {
        Self { value_range: values, ..self }
    }

    /// Adds a dot for each time and whole state, such as measurements or a known solution. Around
    /// the band alone, the dots show how far these lie from the mean. NaN leaves a dot out.
    pub fn points(mut self, points: impl IntoIterator<Item = (f64, impl AsRef<[f64]>)>) -> Self {
        self.points.extend(points.into_iter().map(|(t, state)| (t, state.as_ref().to_vec())));
        self
    }

    /// The width of a density's kernel, instead of [`Density::bandwidth`](crate::Density::bandwidth)'s default.
    pub fn bandwidth(self, bandwidth: f64) -> Self {
        Self { bandwidth: Some(bandwidth), ..self }
    }

    /// The picture as the text of an SVG file.
    ///
    /// # Errors
    /// If a setting is invalid or does not apply, a name is not the model's, or there is nothing to show.
    pub fn to_svg(&self) -> Result<String, Error> {
        canvas::render(&self.figure()?)
    }

    /// Writes the picture to an SVG file, which it replaces.
    ///
    /// # Errors
    /// As for [`to_svg`](Self::to_svg), or if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let other_format = ["png", "jpg", "jpeg", "pdf", "gif", "bmp", "eps", "webp"];
        if path.extension().is_some_and(|end| other_format.iter().any(|format| end.eq_ignore_ascii_case(format))) {
            return Err(invalid!("plots are SVG, so {} would mislead; end the name in .svg", path.display()));
        }
        save(path, &self.to_svg()?)
    }
}

impl core::fmt::Debug for Plot<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter) -> core::fmt::Result {
        f.debug_struct("Plot").field("title", &self.title).field("components", &self.components).finish_non_exhaustive()
    }
}

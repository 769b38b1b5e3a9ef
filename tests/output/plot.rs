use pnode::plot::Plot;
use pnode::prelude::*;
use pnode::{Error, ErrorKind};

use crate::{SOLVER, Spring, cloud, doubtful, scratch, solve, swing};

/// The value of an attribute of the element that starts `element`.
fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

fn elements<'a>(svg: &'a str, tag: &'a str) -> impl Iterator<Item = &'a str> {
    svg.split('<').filter(move |element| element.starts_with(tag))
}

fn texts(svg: &str) -> Vec<&str> {
    elements(svg, "text").map(|element| element.split('>').nth(1).unwrap().trim()).collect()
}

/// The points of the largest such element in a plot of one panel, as a reader gets them from the
/// labels of the ticks.
fn read_off(svg: &str, tag: &str) -> Vec<(f64, f64)> {
    let scale = |anchor: &str, coordinate: &str| {
        let labels =
            elements(svg, "text").zip(texts(svg)).filter(|(label, _)| attribute(label, "text-anchor") == anchor);
        let ticks: Vec<(f64, f64)> = labels
            .filter_map(|(label, text)| {
                attribute(label, coordinate).parse().ok().zip(text.replace('−', "-").parse().ok())
            })
            .collect();
        let (first, last) = (ticks[0], ticks[ticks.len() - 1]);
        move |pixel: &str| first.1 + (pixel.parse::<f64>().unwrap() - first.0) / (last.0 - first.0) * (last.1 - first.1)
    };
    let (across, up) = (scale("middle", "x"), scale("end", "y"));
    let points = elements(svg, tag).map(|element| attribute(element, "points")).max_by_key(|points| points.len());
    points
        .unwrap()
        .split_whitespace()
        .map(|point| point.split_once(',').unwrap())
        .map(|(x, y)| (across(x), up(y)))
        .collect()
}

#[test]
fn the_curve_is_the_solution_in_either_direction() {
    for end in [6.0, -6.0] {
        let svg = Plot::solution(&solve(swing(0.0, end))).components(["speed"]).to_svg().unwrap();
        let curve = read_off(&svg, "polyline");
        assert!(curve.len() > 20 && (curve[curve.len() - 1].0 - end).abs() < 0.01);
        assert!(curve.iter().all(|(t, speed)| (speed + t.sin()).abs() < 0.005));
    }
}

#[test]
fn the_band_is_as_wide_as_asked() {
    let solution = solve(swing(0.0, 6.0).rtol(1e-3));
    let svg = Plot::band(&solution).components(["position"]).stds(3.0).to_svg().unwrap();
    let widest = solution.iter().map(|(_, state)| 3.0 * state.std()[0]).fold(0.0, f64::max);
    let outline = read_off(&svg, "polygon");
    assert!(
        outline.iter().any(|(_, edge)| *edge > 0.98 * widest) && outline.iter().any(|(_, edge)| *edge < -0.98 * widest)
    );
    for (t, edge) in outline {
        assert!((edge.abs() - 3.0 * solution.at(t.clamp(0.0, 6.0)).unwrap().std()[0]).abs() < 0.02 * widest);
    }
}

#[test]
fn uncertain_inputs_are_in_the_band() {
    let svg = Plot::band(&doubtful()).components(["position"]).to_svg().unwrap();
    assert!(read_off(&svg, "polygon").iter().all(|(t, edge)| (edge.abs() - 0.2 * t.cos()).abs() < 1e-3));
}

#[test]
fn a_springs_phase_portrait_is_a_circle() {
    let svg = Plot::phase(&solve(swing(0.0, 6.0)), "speed", "position").to_svg().unwrap();
    let curve = read_off(&svg, "polyline");
    assert!((curve[0].1 - 1.0).abs() < 0.005 && curve.iter().all(|(x, y)| (x.hypot(*y) - 1.0).abs() < 0.005));
}

#[test]
fn a_density_has_area_one() {
    let particles = cloud().last();
    for plot in [Plot::density(&particles), Plot::density(&particles).bandwidth(0.2)] {
        let curve = read_off(&plot.components(["speed"]).to_svg().unwrap(), "polyline");
        let area: f64 = curve.windows(2).map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1 + pair[1].1) / 2.0).sum();
        assert!((area - 1.0).abs() < 0.02, "{area}");
    }
}

#[test]
fn names_and_titles_stay_text() {
    let (solution, cloud) = (solve(swing(0.0, 1.0)), cloud());
    let last = cloud.last();
    let plots = [
        Plot::overview(&solution),
        Plot::band(&cloud).overlay(),
        Plot::phase(&cloud, "position", "speed"),
        Plot::density(&last),
    ];
    for plot in plots {
        let svg = plot.title("a < b\0").size(900, 500).to_svg().unwrap();
        assert_eq!((attribute(&svg, "width"), attribute(&svg, "height")), ("900", "500"));
        for name in ["position", "speed", "a &lt; b"] {
            assert!(texts(&svg).iter().any(|text| text.starts_with(name)) && !svg.contains('\0'), "{name}");
        }
    }
}

#[test]
fn labels_and_units_go_on_their_axes() {
    let (solution, last) = (solve(swing(0.0, 1.0)), cloud().last());
    let over_time = || Plot::solution(&solution).time_label("time").time_unit("s");
    for (plot, expected) in [
        (over_time(), &["time (s)", "height ± 2 std (m)", "speed ± 2 std"][..]),
        (over_time().overlay().unit("speed", "m/s"), &["state ± 2 std", "height (m)", "speed (m/s)"]),
        (over_time().overlay().unit("speed", "m").overlay_label("both"), &["both ± 2 std (m)", "height", "speed"]),
        (Plot::phase(&solution, "position", "speed"), &["height (m)", "speed"]),
        (Plot::density(&last), &["height (m)", "density"]),
    ] {
        let svg = plot.label("position", "height").unit("position", "m").to_svg().unwrap();
        assert!(expected.iter().all(|text| texts(&svg).contains(text)), "{:?}", texts(&svg));
    }
}

#[test]
fn the_legend_explains_just_the_marks_that_are_drawn() {
    let (solution, cloud) = (solve(swing(0.0, 1.0)), cloud());
    let entries = ["mean", "± 3 std", "sampled paths", "data", "measured"];
    for (plot, expected) in [
        (Plot::solution(&solution), &[][..]),
        (Plot::solution(&cloud).legend(), &["mean", "± 3 std", "sampled paths"]),
        (Plot::phase(&cloud, "position", "speed").legend(), &["mean", "sampled paths"]),
        (Plot::band(&solution).points([(0.5, [0.9, 0.0])]).legend(), &["± 3 std", "data"]),
        (Plot::band(&solution).points([(0.5, [0.9, 0.0])]).points_label("measured"), &["± 3 std", "measured"]),
    ] {
        let svg = plot.stds(3.0).to_svg().unwrap();
        assert_eq!(texts(&svg).into_iter().filter(|text| entries.contains(text)).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_long_title_is_broken_into_lines() {
    let title = "A spring that is let go from rest swings back and forth for ever, since nothing here slows it down";
    let svg = Plot::solution(&solve(swing(0.0, 1.0))).title(title).size(400, 400).to_svg().unwrap();
    let lines = &texts(&svg)[..3];
    assert!(lines.join(" ") == title && lines.iter().all(|line| line.len() < 50), "{lines:?}");
}

#[test]
fn saved_times_and_points_get_dots() {
    let dots = |plot: Plot| elements(&plot.to_svg().unwrap(), "circle").count();
    assert_eq!(dots(Plot::solution(&solve(swing(0.0, 1.0).save_at([0.2, 0.4, 0.9])))), 6);
    assert_eq!(dots(Plot::band(&solve(swing(0.0, 1.0))).points([(0.5, [0.9, f64::NAN])])), 1);
}

#[test]
fn degenerate_solutions_get_sound_axes() {
    let spring = |stiffness, y0: f64| Spring { stiffness }.ivp([y0, 0.0], 0.0..=1.0).atol(1e-9 * y0.max(1e-100));
    let extremes = [spring(0.0, 0.0), spring(0.0, 3.0), spring(1e-13, 1.0), spring(1.0, 1e300), spring(1.0, 1e-310)];
    for ivp in extremes.into_iter().chain([swing(2.0, 2.0), swing(1e9, 1e9 + 1e-3)]) {
        let solution = solve(ivp.rtol(1e-3));
        for plot in [Plot::overview(&solution), Plot::phase(&solution, "position", "speed")] {
            let svg = plot.to_svg().unwrap();
            assert!(texts(&svg).iter().filter(|text| text.replace('−', "-").parse::<f64>().is_ok()).count() >= 4);
            assert!(texts(&svg).iter().all(|text| !text.contains("NaN") && !text.contains("inf") && text.len() < 30));
        }
    }
}

#[test]
fn logarithmic_axes_have_decades() {
    let solution = solve(Spring { stiffness: -1.0 }.ivp([1.0, 1.0], 0.0..=12.0).rtol(1e-3));
    let svg = Plot::solution(&solution).components(["speed"]).log_values().log_time().to_svg().unwrap();
    assert!(["0.1", "10", "1000", "1e5"].iter().all(|decade| texts(&svg).contains(decade)), "{:?}", texts(&svg));
}

#[test]
fn ranges_choose_what_is_shown() {
    for end in [6.0_f64, -6.0] {
        let (solution, (from, to)) = (solve(swing(0.0, end)), (end / 3.0, end / 3.0 + 0.01));
        let plot = Plot::solution(&solution).components(["position"]);
        let zoomed = read_off(&plot.clone().time_range(from..=to).to_svg().unwrap(), "polyline");
        assert!(zoomed.iter().all(|(t, x)| (from - 1e-5..to + 1e-5).contains(t) && (x - t.cos()).abs() < 1e-4));
        assert!((zoomed[0].0 - zoomed[zoomed.len() - 1].0).abs() > 0.0099);
        let top = read_off(&plot.value_range(0.0..=f64::INFINITY).to_svg().unwrap(), "polyline");
        assert!(top.len() > 8 && top.iter().all(|(t, x)| *x > -0.005 && (x - t.cos()).abs() < 0.02), "{top:?}");
    }
}

#[prob_ode]
fn chain(_t: f64, y: [f64; 2]) -> [f64; 2] {
    [-1e3 * y[0], 1e3 * y[0] - 0.01 * y[1]]
}

#[test]
fn a_logarithmic_axis_ends_where_only_the_solvers_error_is_left() {
    let solution = Chain.ivp([1.0, 0.0], 0.0..=100.0).atol(1e-9).solve(Collocation::new()).unwrap();
    let svg = Plot::solution(&solution).components(["y"]).overlay().log_values().to_svg().unwrap();
    let least = texts(&svg).iter().filter_map(|text| text.strip_prefix("1e−")?.parse::<i32>().ok()).max().unwrap();
    assert!((8..=16).contains(&least) && texts(&svg).contains(&"y[1]"), "{:?}", texts(&svg));
}

#[prob_ode]
fn half_named(_t: f64, [_, y]: [f64; 2]) -> [f64; 2] {
    [y, -y]
}

#[test]
fn a_components_own_name_goes_before_an_arrays() {
    let solution = HalfNamed.ivp([0.0, 1.0], 0.0..=1.0).solve(Collocation::new()).unwrap();
    assert_eq!(solution.names(), ["y[0]", "y"]);
    let curve = read_off(&Plot::phase(&solution, "y[0]", "y").to_svg().unwrap(), "polyline");
    assert!(curve.len() > 1 && curve.iter().all(|(x, y)| (x + y - 1.0).abs() < 0.005), "{curve:?}");
}

#[test]
fn many_steps_give_a_small_file() {
    let solution = solve(swing(0.0, 6.0).fixed_step(1e-3));
    assert!(Plot::solution(&solution).to_svg().unwrap().len() < 30_000);
}

#[test]
fn mistakes_are_errors_that_name_them() {
    let (solution, last) = (solve(swing(0.0, -1.0)), cloud().last());
    let unsaved = solve(swing(0.0, 1.0).save_at([]));
    let plot = || Plot::solution(&solution);
    for (plot, words) in [
        (plot().components(["height"]), "no component named `height`; it has position, speed"),
        (plot().components([""; 0]), "no components were chosen"),
        (plot().unit("height", "m"), "no component named `height`"),
        (plot().label("height", "h"), "no component named `height`"),
        (Plot::density(&last).time_unit("s"), "time_unit applies only to plots over time"),
        (plot().time_range(1.0..=f64::NAN), "time_range is 1.0..=NaN"),
        (plot().time_range(2.0..=3.0), "within any time_range"),
        (plot().value_range(5.0..=6.0), "in its range"),
        (plot().experiment_labels(["low"]), "only to plots of a fit"),
        (Plot::density(&last).value_range(0.0..=1.0), "value_range applies only to plots over time"),
        (plot().stds(f64::NAN), "stds is NaN"),
        (plot().size(0, 0), "needs at least"),
        (plot().size(u32::MAX, 500), "at most"),
        (plot().log_time(), "leave out log_time"),
        (plot().bandwidth(1.0), "only to Plot::density"),
        (plot().points([(0.0, [1.0])]), "has 1 values, but the model has 2"),
        (Plot::band(&solution).points([(5.0, [1.0, 1.0])]), "outside the span"),
        (Plot::phase(&solution, "speed", "position").components(["speed"]), "two components"),
        (Plot::density(&last).bandwidth(-1.0), "bandwidth is -1.0"),
        (Plot::solution(&unsaved), "no times"),
    ] {
        let error: Error = plot.to_svg().unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_file_holds_the_picture_or_the_error_names_it() {
    let solution = solve(swing(0.0, 1.0));
    let plot = Plot::solution(&solution);
    plot.save(scratch("swing.svg")).unwrap();
    assert_eq!(std::fs::read_to_string(scratch("swing.svg")).unwrap(), plot.to_svg().unwrap());
    assert_eq!(plot.save(scratch("absent/swing.svg")).unwrap_err().kind(), ErrorKind::Io);
    assert!(plot.save(scratch("swing.PNG")).unwrap_err().to_string().contains(".svg"));
}

#[test]
fn a_fit_shows_its_curve_its_band_its_residuals_and_a_profile() {
    // The position is y₀·cos t, and two observations with the noise 0.1 give y₀ = 2 ± 0.1/√2.
    let data = pnode::Data::state("position", [(0.0, 2.1), (std::f64::consts::PI, -1.9)], 0.1);
    let likelihood = swing(0.0, 4.0).likelihood(&data, SOLVER).unknowns(["position"]).unwrap();
    let fit = likelihood.maximise().unwrap();
    let svg = Plot::fit(&fit).stds(3.0).label("position", "reach").to_svg().unwrap();
    assert!(texts(&svg).contains(&"reach") && elements(&svg, "circle").count() == 2);
    assert!(read_off(&svg, "polyline").iter().all(|(t, y)| (y - 2.0 * t.cos()).abs() < 0.01));
    let is_on_band =
        |(t, y): &(f64, f64)| ((y - 2.0 * t.cos()).abs() - 0.3 * 0.5_f64.sqrt() * t.cos().abs()).abs() < 0.01;
    assert!(read_off(&svg, "polygon").iter().all(is_on_band));

    let both = likelihood.clone().and(&swing(0.0, 4.0), &data).maximise().unwrap();
    let svg = Plot::fit(&both).experiment_labels(["first"]).to_svg().unwrap();
    assert!(texts(&svg).contains(&"first") && texts(&svg).contains(&"experiment 1"));

    // Both residuals are 1 std.
    let svg = Plot::residuals(&fit).to_svg().unwrap();
    let height = |text: &str| {
        elements(&svg, "text").zip(texts(&svg)).find(|(label, own)| *own == text && label.contains("\"end\""))
    };
    let one = attribute(height("1").unwrap().0, "y").parse::<i32>().unwrap();
    let dots: Vec<i32> = elements(&svg, "circle").map(|dot| attribute(dot, "cy").parse().unwrap()).collect();
    assert!(dots.len() == 2 && dots.iter().all(|dot| (dot - one).abs() <= 1), "{dots:?} {one}");

    let svg = Plot::profile(&likelihood.profile(&fit, "position", 0.95).unwrap()).to_svg().unwrap();
    let curve = read_off(&svg, "polyline");
    assert!(curve.len() > 8 && curve.iter().all(|(y0, drop)| (drop + 100.0 * (y0 - 2.0).powi(2)).abs() < 0.01));
    assert_eq!(Plot::fit(&fit).components(["speed"]).to_svg().unwrap_err().kind(), ErrorKind::InvalidInput);
}

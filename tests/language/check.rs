//! Compares a model with its plain function, and its derivatives with finite differences.

use pnode::Ode;

/// y and its derivatives up to the fifth.
const ROWS: usize = 6;
const POINTS: usize = 8;

type Function<'a> = &'a dyn Fn(f64, &[f64]) -> Vec<f64>;

/// How closely a model must follow its function.
#[derive(Clone, Copy)]
pub struct Demands {
    /// The relative difference allowed in the field.
    pub round_off: f64,
    /// How many of y, y′, y″, … must be known.
    pub rows: usize,
}

pub const EXACT: Demands = Demands { round_off: 0.0, rows: ROWS };

/// Checks the field, the Jacobian and the solution's derivatives, with t in (0, 2) and y in (−1, 1).
#[track_caller]
pub fn agrees<const D: usize>(model: impl Ode<D>, plain: impl Fn(f64, [f64; D]) -> [f64; D]) {
    agrees_to(EXACT, model, plain);
}

/// The same for a function whose state converts to and from an array.
#[track_caller]
pub fn agrees_as<S, const D: usize>(model: impl Ode<D>, plain: impl Fn(f64, S) -> S)
where
    S: From<[f64; D]> + Into<[f64; D]>,
{
    agrees(model, |t, y| plain(t, y.into()).into());
}

/// The names under which a model's parameters can be unknowns.
pub fn names<M: Ode<D>, const D: usize>(model: M) -> Vec<String> {
    let mut halves = model.to_parameters();
    halves.as_mut().fill(0.5);
    let kept = model.with_parameters(halves.as_ref()).to_parameters();
    let names = M::STRUCTURE.parameter_names().zip(kept.as_ref());
    names.filter(|(_, kept)| **kept == 0.5).map(|(name, _)| name.to_string()).collect()
}

#[track_caller]
pub fn agrees_to<const D: usize>(demands: Demands, model: impl Ode<D>, plain: impl Fn(f64, [f64; D]) -> [f64; D]) {
    let state = |y: &[f64]| <[f64; D]>::try_from(y).unwrap();
    let subject = Subject {
        plain: &|t, y| plain(t, state(y)).to_vec(),
        field: &|t, y| model.field(t, state(y)).to_vec(),
        jacobian: &|t, y| model.jacobian(t, state(y)).as_flattened().to_vec(),
        derivatives: &|t, y| model.derivatives::<ROWS>(t, state(y)).as_flattened().to_vec(),
    };
    if let Err(difference) = subject.check(D, demands) {
        panic!("{}: {difference}", std::any::type_name_of_val(&model));
    }
}

struct Subject<'a> {
    plain: Function<'a>,
    field: Function<'a>,
    jacobian: Function<'a>,
    derivatives: Function<'a>,
}

impl Subject<'_> {
    fn check(&self, d: usize, demands: Demands) -> Result<(), String> {
        let (mut smooth, mut all) = (0, 0);
        for point in 0..POINTS {
            let spread = |i: usize| (((point * 31 + i + 1).pow(2) as f64) * 0.618_033_988_749_895).fract();
            let (t, y): (f64, Vec<f64>) = (2.0 * spread(0), (1..=d).map(|i| 2.0 * spread(i) - 1.0).collect());
            let compare = |what: String, found: f64, expected: f64, tolerance: f64| {
                let close = found == expected || (found - expected).abs() <= tolerance;
                if close { Ok(()) } else { Err(format!("{what} is {found}, not {expected}, at t = {t}, y = {y:?}")) }
            };
            let (f, field) = ((self.plain)(t, &y), (self.field)(t, &y));
            let (jacobian, rows) = ((self.jacobian)(t, &y), (self.derivatives)(t, &y));
            for i in 0..d {
                compare(format!("f[{i}]"), field[i], f[i], demands.round_off * (1.0 + f[i].abs()))?;
                compare(format!("y[{i}]"), rows[i], y[i], 0.0)?;
                compare(format!("y′[{i}]"), rows[d + i], f[i], 1e-10 * (1.0 + f[i].abs()))?;
            }
            let mut compare_slope = |what: String, found: f64, slope: Option<f64>| {
                (smooth, all) = (smooth + usize::from(slope.is_some()), all + 1);
                slope.map_or(Ok(()), |slope| compare(what, found, slope, 1e-6 * (1.0 + slope.abs())))
            };
            for j in 0..d {
                let moved = |h: f64| (0..d).map(|i| y[i] + if i == j { h } else { 0.0 }).collect::<Vec<_>>();
                for (i, slope) in slopes(&|h| (self.plain)(t, &moved(h)), 1e-4).into_iter().enumerate() {
                    compare_slope(format!("J[{i}][{j}]"), jacobian[i * d + j], slope)?;
                }
            }
            // Each row is the rate of the one before along the solution, and y′ is the plain function.
            let moved = |h: f64| (0..d).map(|i| y[i] + h * f[i]).collect::<Vec<_>>();
            let speed = f.iter().fold(1.0, |speed: f64, rate| speed.max(rate.abs()));
            let rates = slopes(&|h| (self.derivatives)(t + h, &moved(h)), 1e-4 / speed);
            for k in 2 * d..demands.rows * d {
                compare_slope(format!("derivative {} of y[{}]", k / d, k % d), rows[k], rates[k - d])?;
            }
        }
        if 2 * smooth > all { Ok(()) } else { Err(format!("only {smooth} of {all} derivatives could be checked")) }
    }
}

/// The slope of each component at 0, by extrapolated central differences, unless two steps disagree.
fn slopes(function: &dyn Fn(f64) -> Vec<f64>, h: f64) -> Vec<Option<f64>> {
    let central = |h: f64| -> Vec<f64> {
        function(h).into_iter().zip(function(-h)).map(|(above, below)| (above - below) / (2.0 * h)).collect()
    };
    let [wide, middle, narrow] = [h, h / 2.0, h / 4.0].map(central);
    let slope = |i: usize| {
        let (coarse, fine) = ((4.0 * middle[i] - wide[i]) / 3.0, (4.0 * narrow[i] - middle[i]) / 3.0);
        ((coarse - fine).abs() <= 1e-8 * (1.0 + fine.abs())).then_some(fine)
    };
    (0..wide.len()).map(slope).collect()
}

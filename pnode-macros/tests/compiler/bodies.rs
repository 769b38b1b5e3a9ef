//! Random functions from the whole language. Each is valid Rust, never panics, and stays moderate.
//!
//! The language is a grammar of templates, in which a capital after `$` stands for a random part.

/// The items that the functions use.
pub const SURROUNDINGS: &str = "
use std::array::from_fn;
use nalgebra::{Matrix3, Vector3};
const N: usize = 3;
const GAIN: f64 = 0.8;
const TABLE: [f64; N] = [0.5, -1.0, 0.25];
const fn next(i: usize) -> usize { (i + 1) % N }
fn forcing(t: f64, k: f64) -> f64 { (k * t).cos() }
#[pnode::prob_fn]
fn law(x: f64, half: f64) -> f64 { x.abs() / (1.0 + half * half + x.abs()) }
#[pnode::prob_fn]
fn twist([a, b, c]: [f64; N], on: bool) -> [f64; N] { if on { [b, a * c, a] } else { [c.sin(), b, law(a, c)] } }
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form { Flat, Round = 4, Sharp }
#[derive(Clone, Copy, Debug, PartialEq)]
struct Part { name: &'static str, mass: f64, k: [f64; N], axis: Vector3<f64>, form: Form, n: i32 }
const PART: Part = Part { name: \"part\", mass: 1.2, k: [0.3, -0.6, 0.9], axis: Vector3::new(0.2, 0.5, -0.8), form: Form::Round, n: 2 };
fn curves() -> [pnode::Table; N] {
    let (xs, ys) = (&[-0.93, -0.17, 0.23, 0.71, 1.57], &[0.4, -0.8, 0.1, 0.9, 0.6]);
    [pnode::Table::steps, pnode::Table::linear, pnode::Table::smooth].map(|curve| curve(xs, ys).unwrap())
}
#[pnode::prob_fn]
fn read(curve: pnode::Table, x: f64) -> f64 { x * curve.at(x) }
#[derive(Clone, Copy, pnode::State)]
struct Pair { x: f64, v: Vector3<f64> }
#[pnode::prob_fn]
fn pull(pair: Pair, part: &Part) -> Vector3<f64> { if part.form == Form::Flat { pair.v } else { part.axis.cross(&pair.v) * pair.x } }
";

const NESTED: &str = "
fn dot(a: &[f64], b: &[f64]) -> f64 { a.iter().zip(b).map(|(a, b)| a * b).sum() }
fn power(x: f64, n: usize) -> f64 { if n == 0 { return 1.0; } x * power(x, n - 1) }
const HALF: f64 = 0.5;
use std::f64::consts::PI;
";

/// `$F` is a number, `$P` a positive one, `$U` one in (−1, 1), `$A` an array, `$B` a condition and
/// `$I` an index. `$V` is a vector, `$T` a matrix, `$R` a struct and `$E` an enum.
///
/// `$x` declares a number, `$i` an index, `$m` a mutable number, `$a` a mutable
/// array and `$g` a function, all visible from the next `;`, `{` or `|`. `$S` is statements.
#[rustfmt::skip]
const NUMBERS: &[&str] = &[
    "($F + $F)", "($F - $F)", "($F * $F)", "($F / $P)", "(-$F)", "($F % $P)", "($F - ($F - $F) * $F + $F)",
    "($F / ($P * $P) / $P)", "$U.powi(3)", "$P.powi(-2)", "$U.powi($I as i32)", "$U.powf(2.0)", "$P.powf(1.5)",
    "$P.powf(-0.5)", "$P.powf($U)", "$P.powf(k)", "$P.sqrt()", "$P.cbrt()", "$P.recip()", "$F.hypot($P)",
    "($F.powi(2) + $P.powi(2)).sqrt()", "$F.mul_add($F, $F)", "$U.exp()", "$U.exp2()", "$U.exp_m1()", "$P.ln()",
    "$U.ln_1p()", "$P.log2()", "$P.log10()", "$P.log($P + 1.0)", "$F.sin()", "f64::cos($F)", "$U.tan()", "$U.asin()",
    "$U.acos()", "$F.atan()", "$F.atan2($P)", "$F.sin_cos().1", "$U.sinh()", "$U.cosh()", "$F.tanh()", "$F.asinh()",
    "($P + 1.0).acosh()", "$U.atanh()", "$F.to_radians()", "$F.abs()", "$F.min($F)", "f64::max($F, $F)",
    "$F.clamp(-0.4, $P)", "$F.copysign($F + 0.01)", "($F + 0.01).signum()", "$F.midpoint($F)", "($F + 0.01).floor()",
    "($F + 0.01).ceil()", "($F + 0.01).round()", "($F + 0.01).fract()", "$F.rem_euclid($P)", "$F.div_euclid($P)",
    "($I as f64)", "(($F * 1.9) as i32 as f64)", "f64::from($B)", "$A[$I]", "$A[$I]", "($F, $F).1",
    "(if $B { $F } else { $F })", "(if $B { $F } else if $B { $F } else { $F })", "({ $S $F })",
    "(match $F { ..-0.31 => $F, z if z < $F + 0.01 => z * $F, _ => $F })",
    "(match $I { 0 => $F, 1 | 2 if $B => $F, _ => $F })",
    "(match ($B, $B) { (true, false) => $F, (true, _) => $F, _ => $F })", "$B.then(|| $F).unwrap_or($F)",
    "({ let z = $F; if z > 0.11 { z.ln() * z.sqrt() } else { $F } })", "$A.iter().sum::<f64>()",
    "$A.iter().map(|&$x| $U).product::<f64>()", "$A.into_iter().fold($F, |$x, $x| $U)",
    "$A.into_iter().zip($A).enumerate().map(|($i, ($x, $x))| $F).sum::<f64>()",
    "(0..N).rev().skip(1).map(|$i| $F).sum::<f64>()", "$A.into_iter().filter(|&$x| $B).sum::<f64>()",
    "$A.into_iter().reduce(f64::max).unwrap()", "$A.get($I + 1).copied().unwrap_or($F)", "$G($F)",
    "(|$x: f64| -> f64 { $F })(y[1])", "dot(&$A, &$A)", "power($U, 3)", "law($F, $F)", "forcing(t, k)",
    "$V.y", "$V[$I]", "$V.dot(&$V)", "$V.norm_squared()", "Vector3::new($F, $P, $F).norm()", "$V.sum()", "$T[(1, 2)]",
    "$T.trace()", "$R.x", "({ let Pair { x: $x, .. } = $R; $F })", "$U.powi(part.n)", "($E as i32 as f64)",
    "(match $E { Form::Flat => $F, Form::Round if $B => $F, _ => $F })", "curves[$I].at($F)", "curves[1].at(t)",
    "read(curves[2], $F)",
];

#[rustfmt::skip]
const ARRAYS: &[&str] = &[
    "[$F, $F, $F]", "[$F; N]", "from_fn::<f64, N, _>(|$i| $F)", "$A.map(|$x| $F)", "$A.map($G)",
    "(if $B { $A } else { $A })", "[$A, $A][$I % 2]", "twist($A, $B)", "<[f64; N]>::from($V)",
];

#[rustfmt::skip]
const VECTORS: &[&str] = &[
    "Vector3::new($F, $F, $F)", "Vector3::from($A)", "($V + $V)", "($V - Vector3::z() * $F)", "(-$V / $P)", "($F * $V)",
    "$V.cross(&$V)", "$V.component_mul(&$V)", "$V.map(|$x| $F)", "Vector3::new($P, $F, $F).normalize()", "($T * $V)",
    "(if $B { $V } else { $V })", "$R.v", "pull($R, &part)", "({ let mut v = $V; v.x += $F; v *= $U; v })",
];

#[rustfmt::skip]
const MATRICES: &[&str] = &[
    "($V * $V.transpose())", "Matrix3::from_diagonal(&$V)", "$T.transpose()", "($T * $T - $T)", "$V.cross_matrix()",
];

#[rustfmt::skip]
const STRUCTS: &[&str] = &[
    "(Pair { v: $V, x: $F })", "(Pair { x: $F, ..$R })", "(if $B { $R } else { $R })",
    "({ let mut pair = $R; pair.v[$I] = $F; pair })",
];

#[rustfmt::skip]
const CONDITIONS: &[&str] = &[
    "($F < $F + 0.01)", "($F >= $F + 0.01)", "($B && $B)", "($B || $B)", "(!$B)", "($B ^ $B)", "($I == $I)",
    "($I < $I)", "$A.into_iter().any(|$x| $B)", "(-0.21..0.61).contains(&$F)", "($E == $E)", "(part.n > 1)",
    "matches!($E, Form::Flat | Form::Sharp)",
];

const INDICES: &[&str] = &[
    "(($I + $I) % N)",
    "(N - 1 - $I)",
    "($I / 2)",
    "next($I)",
    "$I.saturating_sub(1)",
    "(($F.abs() * 1.9) as usize).min(2)",
    "usize::from($B)",
];

/// `$M` is a mutable number, `$W` a mutable array, and `$J` a jump.
#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    "let $x = $F;", "let mut $m = $F;", "let mut $a = $A;", "let ($x, [$x, .., $x]) = ($F, $A);", "let $i = $I;",
    "let $g = move |z: f64| z * $U + $F;", "$M = $U;", "$M += $U;", "$M *= $U;", "$M /= $P;", "$W[$I] -= $U;",
    "$W = $A;", "($M, _) = ($U, $F);", "$W.swap(0, 2);", "{ let e = $U; for slot in &mut $W { *slot += e; } }",
    "if $B { $S }", "if $B { $S } else { $S }", "if $B { $S $J }", "if $B { $J }", "for $i in 0..N { $L }",
    "for $x in $A { $L }", "for ($i, $x) in $A.into_iter().enumerate().rev() { $L }",
    "{ let mut turns = 0; while turns < 2 { turns += 1; $L } }",
];

pub struct Function {
    pub code: String,
    /// Whether it calls nothing whose derivatives by time are unknown.
    pub has_series: bool,
}

/// The function `body_{seed}(t, y, k, w, on, part, form, curves)`.
pub fn random(seed: u64) -> Function {
    let names = [('x', "t"), ('x', "k"), ('x', "y[0]"), ('x', "y[1]"), ('x', "y[2]"), ('m', "sum"), ('a', "dy")];
    let scope = Scope { names: names.map(|(kind, name)| (kind, name.to_owned())).into(), jumps: &["return dy;"] };
    let template = "let (mut sum, mut dy) = ($Z, y); $S $S [dy[0] + $F, dy[1] * $F, dy[2] + sum]";
    let body = Writer { random: Random(seed), declared: 0 }.fill(template, scope, 4);
    let parameters = "k: f64, w: [f64; N], on: bool, part: Part, form: Form, curves: [pnode::Table; N]";
    let signature = format!("fn body_{seed}(t: f64, y: [f64; N], {parameters}) -> [f64; N]");
    Function { has_series: !body.contains("forcing"), code: format!("{signature} {{ {NESTED} {body} }}") }
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, n: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) % n as u64) as usize
    }

    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }
}

#[derive(Clone)]
struct Scope {
    /// Each variable, with the letter that declared it.
    names: Vec<(char, String)>,
    jumps: &'static [&'static str],
}

impl Scope {
    /// What an expression sees: it changes nothing around it, and does not jump.
    fn frozen(&self) -> Self {
        let freeze = |kind| match kind {
            'm' => 'x',
            'a' => 'r',
            kind => kind,
        };
        Self { names: self.names.iter().map(|(kind, name)| (freeze(*kind), name.clone())).collect(), jumps: &[""] }
    }
}

struct Writer {
    random: Random,
    declared: usize,
}

impl Writer {
    fn fill(&mut self, template: &str, mut scope: Scope, depth: usize) -> String {
        self.fill_in(template, &mut scope, depth)
    }

    fn fill_in(&mut self, template: &str, scope: &mut Scope, depth: usize) -> String {
        let (mut code, mut pending, mut blocks) = (String::new(), Vec::new(), Vec::new());
        let mut letters = template.chars();
        while let Some(letter) = letters.next() {
            match letter {
                '$' => match letters.next().expect("a letter follows") {
                    kind @ ('x' | 'i' | 'm' | 'a' | 'g') => {
                        self.declared += 1;
                        // The names come round again, so that some shadow others.
                        pending.push((kind, format!("{kind}{}", self.declared % 7)));
                        code += &pending[pending.len() - 1].1;
                    }
                    part => code += &self.part(part, scope, depth),
                },
                _ => {
                    code.push(letter);
                    if letter == '}' {
                        scope.names.truncate(blocks.pop().expect("a block is open"));
                    } else if letter == '{' {
                        blocks.push(scope.names.len());
                    }
                    // A closure cannot call itself.
                    let is_closure = matches!(pending[..], [('g', _)]);
                    if letter == ';' || (matches!(letter, '{' | '|') && !is_closure) {
                        scope.names.append(&mut pending);
                    }
                }
            }
        }
        code
    }

    /// A variable of one of these kinds, or one of the `others`.
    fn name(&mut self, scope: &Scope, kinds: &str, others: &[&str]) -> String {
        let names = scope.names.iter().filter(|(kind, _)| kinds.contains(*kind)).map(|(_, name)| name.as_str());
        (*self.random.pick(&names.chain(others.iter().copied()).collect::<Vec<_>>())).to_owned()
    }

    fn part(&mut self, part: char, scope: &mut Scope, depth: usize) -> String {
        let is_leaf = self.random.below(5) >= depth;
        let template = match part {
            'F' if is_leaf => return self.name(scope, "xm", &["$Z"]).replace("$Z", &self.part('Z', scope, 0)),
            'A' if is_leaf => return self.name(scope, "ar", &["y", "w", "TABLE", "part.k"]),
            'V' if is_leaf => return self.name(scope, "", &["Vector3::from(y)", "part.axis", "Vector3::<f64>::x()"]),
            'T' if is_leaf => return "Matrix3::new(t, k, 0.0, y[0], 1.0, y[1], 0.5, y[2], part.mass)".to_owned(),
            'R' if is_leaf => return "(Pair { x: y[1], v: part.axis })".to_owned(),
            'E' if is_leaf => return self.name(scope, "", &["form", "part.form", "Form::Sharp"]),
            'I' if is_leaf => return self.name(scope, "i", &["0_usize", "1_usize", "2_usize"]),
            'B' if is_leaf => return self.name(scope, "", &["on", "(t < 1.0)", "(y[0] > y[1])", "(y[2] <= 0.2)"]),
            'Z' => return self.name(scope, "", &["0.3_f64", "1.0_f64", "(-1.7_f64)", "GAIN", "HALF", "PI", "w[2]"]),
            'G' => return self.name(scope, "g", &["f64::sin", "f64::atan"]),
            'M' => return self.name(scope, "m", &[]),
            'W' => return self.name(scope, "a", &[]),
            'J' => return self.name(scope, "", scope.jumps),
            'S' => return self.statements(scope, depth),
            'L' => {
                let jumps = if scope.jumps == [""] {
                    &["break;", "continue;"][..]
                } else {
                    &["break;", "continue;", "return dy;"]
                };
                return self.statements(&mut Scope { jumps, ..scope.clone() }, depth);
            }
            'P' => return self.fill("(1.3 + $U)", scope.frozen(), depth),
            'U' => return self.fill("(0.8 * $F.sin())", scope.frozen(), depth),
            'F' => self.random.pick(NUMBERS),
            'A' => self.random.pick(ARRAYS),
            'B' => self.random.pick(CONDITIONS),
            'V' => self.random.pick(VECTORS),
            'T' => self.random.pick(MATRICES),
            'R' => self.random.pick(STRUCTS),
            'E' => "(if $B { $E } else { $E })",
            _ => self.random.pick(INDICES),
        };
        self.fill(template, scope.frozen(), depth - 1)
    }

    fn statements(&mut self, scope: &mut Scope, depth: usize) -> String {
        let mut code = String::new();
        for _ in 0..depth.min(3) {
            let has = |kind| scope.names.iter().any(|name| name.0 == kind);
            let template = self.random.pick(STATEMENTS);
            if (has('m') || !template.contains("$M")) && (has('a') || !template.contains("$W")) {
                code += &self.fill_in(template, scope, depth - 1);
                code.push('\n');
            }
        }
        code
    }
}

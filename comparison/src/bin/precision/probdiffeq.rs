//! probdiffeq as a contender, through `probdiffeq_peer.py`, which times itself.

use std::cell::{Cell, RefCell};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use comparison::reference::Reference;
use comparison::timing::Job;
use serde_json::{Value, json};

use comparison::sweep::{Contender, Point, TARGET, loosest, sweep};

/// The script, running.
pub struct Python(RefCell<(Child, BufReader<ChildStdout>)>);

impl Python {
    /// Starts the interpreter that `PYTHON` names, or else `python3`.
    pub fn start() -> Result<Self, String> {
        let interpreter = std::env::var("PYTHON").unwrap_or("python3".into());
        let advice =
            format!("`{interpreter}` cannot run probdiffeq: set PYTHON to one that has probdiffeq 0.9.2 and jax");
        let mut command = Command::new(interpreter);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/probdiffeq_peer.py"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(|_| &advice)?;
        let mut answers = BufReader::new(child.stdout.take().unwrap());
        let is_ready = answers.read_line(&mut String::new()).is_ok_and(|length| length > 0);
        let python = Self(RefCell::new((child, answers)));
        is_ready.then_some(python).ok_or(advice)
    }

    fn ask(&self, request: &Value) -> Value {
        let (child, answers) = &mut *self.0.borrow_mut();
        writeln!(child.stdin.as_ref().unwrap(), "{request}").unwrap();
        let mut line = String::new();
        answers.read_line(&mut line).unwrap();
        serde_json::from_str(&line).expect("the script answers each request")
    }

    /// The fastest of probdiffeq's settings on a problem, and where it reaches the target.
    pub fn best<'a>(&'a self, reference: &'a Reference) -> Option<(Setting<'a>, Point)> {
        let linearisations: &[&str] = if reference.stiff { &["ts1"] } else { &["ts0", "ts1"] };
        let (mut best, mut least) = (None, f64::INFINITY);
        for estimate in ["state", "residual"] {
            for linearisation in linearisations {
                for order in 4..=7 {
                    let name = format!("{linearisation}, q = {order}, {estimate}");
                    let request = json!([reference.name, linearisation, order, estimate]);
                    let setting = Setting { python: self, name, request, last_seconds: Cell::new(0.0) };
                    // A setting that still misses the target when far slower than the best cannot win.
                    let can_win = |point: &Point| {
                        point.error <= TARGET || point.steps == 0 || setting.last_seconds.get() < 4.0 * least
                    };
                    let Some(point) = loosest(sweep(&setting, reference).take_while(can_win), TARGET) else { continue };
                    let seconds = (0..5).map(|_| setting.job(point.rtol)(1)).fold(f64::INFINITY, f64::min);
                    if seconds < least {
                        (best, least) = (Some((setting, point)), seconds);
                    }
                }
            }
        }
        best
    }
}

impl Drop for Python {
    fn drop(&mut self) {
        // Waiting closes the script's input, which ends it.
        _ = self.0.get_mut().0.wait();
    }
}

/// One way to put a probdiffeq solver together, for one problem.
pub struct Setting<'a> {
    python: &'a Python,
    name: String,
    request: Value,
    last_seconds: Cell<f64>,
}

impl Setting<'_> {
    fn run(&self, rtol: f64) -> Value {
        let answer = self.python.ask(&json!({ "setting": self.request, "rtol": rtol }));
        self.last_seconds.set(answer["seconds"].as_f64().unwrap());
        answer
    }
}

impl Contender for Setting<'_> {
    fn name(&self) -> &str {
        &self.name
    }

    fn solve(&self, rtol: f64) -> Option<(Vec<f64>, usize)> {
        let mut answer = self.run(rtol);
        Some((serde_json::from_value(answer["end"].take()).ok()?, answer["steps"].as_u64()? as usize))
    }

    fn job(&self, rtol: f64) -> Job<'_> {
        Box::new(move |repeats| (0..repeats).map(|_| self.run(rtol)["seconds"].as_f64().unwrap()).sum())
    }
}

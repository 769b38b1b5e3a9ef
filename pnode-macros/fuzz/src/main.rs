//! Expands mutated functions, and reports any on which the macro panics, hangs or writes bad syntax.
//!
//! The arguments are the seconds to run for, and the first seed.

// A macro crate cannot be linked to, so its modules are compiled in.
#[path = "../../src/definition.rs"]
mod definition;
#[path = "../../src/emit/mod.rs"]
mod emit;
#[path = "../../src/expand.rs"]
mod expand;
#[path = "../../src/leaf.rs"]
mod leaf;
#[path = "../../src/limits.rs"]
mod limits;
#[path = "../../src/parse/mod.rs"]
mod parse;
#[path = "../../src/relay.rs"]
mod relay;
#[path = "../../src/symbolic/mod.rs"]
mod symbolic;

#[allow(dead_code)]
#[path = "../../tests/compiler/bodies.rs"]
mod bodies;
mod mutate;
mod resolve;

use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, panic, thread};

use mutate::Corpus;
use relay::Request;
use resolve::Exports;

const HANG: Duration = Duration::from_secs(30);
/// The compiler's own stack.
const STACK: usize = 8 << 20;

enum Report {
    Starting(String),
    Expanded { is_refused: bool },
    Failed(&'static str),
}

fn expand(exports: &Exports, request: Request) -> Report {
    let (item, expand) = (request.item.clone(), || exports.expand(request));
    match panic::catch_unwind(panic::AssertUnwindSafe(expand)) {
        Err(_) => Report::Failed("panicked"),
        Ok(code) if syn::parse2::<syn::File>(item).is_ok() && syn::parse2::<syn::File>(code.clone()).is_err() => {
            Report::Failed("wrote bad syntax")
        }
        Ok(code) => Report::Expanded {
            is_refused: ["compile_error", "REFUSE"].iter().any(|sign| code.to_string().contains(sign)),
        },
    }
}

fn main() -> ExitCode {
    let mut numbers = env::args().skip(1).map(|argument| argument.parse::<u64>().expect("a whole number"));
    let (duration, first) = (Duration::from_secs(numbers.next().unwrap_or(60)), numbers.next().unwrap_or(0));
    let (sender, reports) = mpsc::sync_channel(0);
    let work = move || {
        let corpus = Corpus::load();
        let exports = Exports::of(&corpus.cases);
        (first..).try_for_each(|seed| {
            let case = corpus.case(seed);
            sender.send(Report::Starting(format!("seed {seed}: ({}) {}", case.arguments, case.item)))?;
            sender.send(expand(&exports, case))
        })
    };
    thread::Builder::new().stack_size(STACK).spawn(work).expect("a thread can start");

    let (start, mut case, [mut accepted, mut refused, mut failed]) = (Instant::now(), String::new(), [0; 3]);
    while start.elapsed() < duration {
        match reports.recv_timeout(HANG) {
            Ok(Report::Starting(next)) => case = next,
            Ok(Report::Expanded { is_refused: false }) => accepted += 1,
            Ok(Report::Expanded { is_refused: true }) => refused += 1,
            Ok(Report::Failed(how)) => {
                println!("{how} on {case}");
                failed += 1;
            }
            Err(end) => {
                println!("{} on {case}", if end == RecvTimeoutError::Timeout { "hung" } else { "stopped" });
                return ExitCode::FAILURE;
            }
        }
    }
    println!("{accepted} accepted, {refused} refused, {failed} failures");
    ExitCode::from(u8::from(failed > 0))
}

//! Straight-line code that computes some nodes and delivers them.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::expression::{self, Code, Dialect};
use super::names::{Names, index};
use super::schedule::{Schedule, Step};
use crate::definition::Definition;
use crate::symbolic::{Id, Input, Op};

/// The most operations that one statement holds.
const STATEMENT: usize = 10;
/// The most steps that are worth inlining into every caller.
const INLINED: usize = 250;

/// A node, and the statement that hands its value over.
pub struct Delivery<'a> {
    pub node: Id,
    pub statement: Box<dyn Fn(&TokenStream) -> TokenStream + 'a>,
}

impl Delivery<'_> {
    /// `array[position] = node;`
    pub fn store(array: &str, position: usize, node: Id) -> Self {
        let (array, position) = (format_ident!("{array}"), index(position));
        Self { node, statement: Box::new(move |value| quote!(#array[#position] = #value;)) }
    }

    /// Stores each node in its place in an array.
    pub fn fill(array: &str, nodes: impl IntoIterator<Item = Id>) -> Vec<Self> {
        nodes.into_iter().enumerate().map(|(position, node)| Self::store(array, position, node)).collect()
    }
}

/// The variables that a routine uses: as a function declares them, and as a call passes them.
pub struct Context {
    pub parameters: TokenStream,
    pub arguments: TokenStream,
}

pub struct Routine {
    pub body: TokenStream,
    /// The attribute for the function around it.
    pub inline: TokenStream,
}

impl Routine {
    pub fn new(definition: &Definition, dialect: Dialect, context: &Context, deliveries: &[Delivery]) -> Self {
        let results: Vec<Id> = deliveries.iter().map(|delivery| delivery.node).collect();
        let schedule = Schedule::new(&definition.system.graph, &results);
        let mut parts = schedule.parts.iter().map(|steps| {
            let (names, (ready, statements)) = (Names::new(&context.arguments), Default::default());
            Writer { definition, dialect, schedule: &schedule, names, ready, statements }.write(steps, deliveries)
        });
        let vectorised = |body: TokenStream| match dialect {
            Dialect::Numbers => quote!(T::vectorised(#[inline(always)] || { #body });),
            Dialect::Series => body,
        };
        if let [steps] = &schedule.parts[..] {
            // Inlined code is compiled for the caller's SIMD level.
            return match parts.next().unwrap_or_default() {
                body if steps.len() <= INLINED => Self { body, inline: quote!(#[inline(always)]) },
                body => Self { body: vectorised(body), inline: quote!(#[inline]) },
            };
        }
        let parts = parts.map(vectorised);
        let Context { parameters, arguments } = context;
        let names: Vec<_> = (1..=schedule.parts.len()).map(|part| format_ident!("part_{part}")).collect();
        let (element, zero, slots) = (dialect.prefix(), dialect.number(&quote!(0.0)), index(schedule.slot_count));
        let body = quote! {
            #(
                #[inline(never)]
                fn #names<T: Scalar>(#parameters, shared: &mut [#element; #slots]) { #parts }
            )*
            let shared = &mut [#zero; #slots];
            #(#names::<T>(#arguments, shared);)*
        };
        Self { body, inline: TokenStream::new() }
    }
}

/// Writes one part of a routine.
struct Writer<'a> {
    definition: &'a Definition,
    dialect: Dialect,
    schedule: &'a Schedule,
    names: Names,
    /// The code for each node so far, and the number of operations in it.
    ready: HashMap<Id, (Code, usize)>,
    statements: Vec<TokenStream>,
}

impl Writer<'_> {
    fn write(mut self, steps: &[Step], deliveries: &[Delivery]) -> TokenStream {
        for &step in steps {
            match step {
                Step::Compute(id) => self.compute(id),
                Step::Deliver(position) => {
                    let (value, _) = self.read(deliveries[position].node);
                    self.statements.push((deliveries[position].statement)(&value.tokens));
                }
            }
        }
        self.statements.into_iter().collect()
    }

    fn compute(&mut self, id: Id) {
        let graph = &self.definition.system.graph;
        let (operands, sizes): (Vec<Code>, Vec<usize>) = graph.operands(id).iter().map(|&id| self.read(id)).unzip();
        let size = 1 + sizes.iter().sum::<usize>();
        let code = expression::operation(self.definition, self.dialect, id, &operands);
        let slot = self.schedule.slots.get(&id);
        let stands_alone = self.dialect == Dialect::Series
            || self.schedule.uses[id.index()] > 1
            || graph.name(id).is_some()
            || matches!(graph.op(id), Op::Call(..))
            || slot.is_some()
            || size >= STATEMENT;
        if !stands_alone {
            self.ready.insert(id, (code, size));
            return;
        }
        let name = self.bind(id, &code).tokens;
        if let Some(slot) = slot.copied().map(index) {
            let element = self.dialect.prefix();
            let value = if graph.op(id).is_condition() { quote!(#element::flag(#name)) } else { name };
            self.statements.push(quote!(shared[#slot] = #value;));
        }
    }

    fn read(&mut self, id: Id) -> (Code, usize) {
        if let Some(ready) = self.ready.get(&id) {
            return ready.clone();
        }
        let graph = &self.definition.system.graph;
        let op = graph.op(id);
        if let Some(slot) = self.schedule.slots.get(&id).copied().map(index) {
            let unpack = op.is_condition().then(|| quote!(.is_set()));
            return (Code::atom(quote!(shared[#slot] #unpack)), 0);
        }
        let code = expression::leaf(self.definition, self.dialect, op);
        if matches!(op, Op::Input(Input::State(_) | Input::Parameter(_))) && graph.name(id).is_some() {
            return (self.bind(id, &code), 0);
        }
        self.ready.insert(id, (code.clone(), 0));
        (code, 0)
    }

    fn bind(&mut self, id: Id, code: &Code) -> Code {
        let (name, value) = (self.names.fresh(self.definition.system.graph.name(id)), &code.tokens);
        self.statements.push(quote!(let #name = #value;));
        let code = Code::atom(quote!(#name));
        self.ready.insert(id, (code.clone(), 0));
        code
    }
}

//! From tokens to a [`Definition`]. Every error arises here.

mod arguments;
mod body;
mod description;
mod error;
mod foreign;
mod signature;
mod source;
mod state;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::ItemFn;

pub use state::state;

use crate::definition::{Definition, Interface, Surroundings};
use crate::limits;
use crate::relay::{Question, Request};
use crate::symbolic::{Graph, System, TooLarge};
use arguments::Arguments;
use body::{Declarations, Interpreter, Types};
use error::{At, Error, Result, unsupported};
use signature::Layout;

/// After an error the definition is a stand-in, so that code which uses the model adds no more.
pub struct Parsed {
    pub definition: Option<Definition>,
    pub error: Option<TokenStream>,
    /// If there is one, the rest means nothing until it is answered.
    pub question: Option<Question>,
}

pub fn function(request: &Request) -> Parsed {
    let Request { arguments, item, .. } = request;
    let refuse = |error: Error| Parsed { definition: None, error: Some(error.into_compile_error()), question: None };
    if let Some(bracket) = too_deep(quote!(#arguments #item), limits::BRACKETS) {
        let message = format!("brackets may nest {} deep: name the inner part with `let`", limits::BRACKETS);
        return refuse(Error::unsupported(message).at(&bracket));
    }
    let (function, bad_syntax) = match syn::parse2::<ItemFn>(item.clone()) {
        Ok(function) => (function, false),
        Err(_) => match without_body(item.clone()) {
            Some(function) => (function, true),
            None => {
                let message = "this attribute goes on a function, such as `fn f(t: f64, y: [f64; 2]) -> [f64; 2]`";
                return refuse(Error::unsupported(message));
            }
        },
    };
    if let Some(receiver) = function.sig.receiver() {
        return refuse(
            Error::unsupported("write a free function: its parameters become the fields of a struct").at(receiver),
        );
    }
    let (parsed, is_doubtful) = read(request, &function, bad_syntax, Types::Understood);
    // As outside code, vectors of time and parameters may do all that nalgebra can.
    let opaque = is_doubtful.then(|| read(request, &function, bad_syntax, Types::Opaque).0);
    opaque.filter(|opaque| opaque.error.is_none()).unwrap_or(parsed)
}

/// Also says whether only the body holds vectors or structs, and these were not surely understood.
fn read(request: &Request, function: &ItemFn, bad_syntax: bool, types: Types) -> (Parsed, bool) {
    let (Arguments { options, constants }, bad_argument) =
        Arguments::parse(request.kind, &function.sig.ident, request.arguments.clone());
    let declarations = Declarations::new(request, options.krate.clone(), constants, types);
    let mut interpreter = Interpreter::new(&declarations);
    let mut interface = signature::outline(request.kind, options, function);

    let layout = match bad_argument {
        Some(error) => Err(Error::from(error).into()),
        None => signature::read(&mut interpreter, &mut interface, &function.sig),
    };
    let layout = match (layout, declarations.question.take()) {
        (Ok(layout), None) => layout,
        (Err(stop), None) => {
            signature::give_up(&mut interface, &function.sig);
            let (unknown, error) = (interface.unknown.clone(), stop.into_error().into_constant());
            let error = quote!(#[allow(non_upper_case_globals)] const #unknown: usize = #error;);
            return (Parsed { definition: stand_in(interface), error: Some(error), question: None }, false);
        }
        (_, question) => return (Parsed { definition: stand_in(interface), error: None, question }, false),
    };
    let analysed = if bad_syntax {
        Err(Error::doubtful("pnode cannot parse this function's body: write it in plainer Rust")
            .at(&function.sig.ident)
            .into())
    } else {
        analyse(interpreter, &mut interface, function, &layout)
    };
    let (question, has_met_types) = (declarations.open_question(analysed.is_err()), declarations.has_met_types.get());
    let is_unsure = analysed.is_err() || declarations.has_guessed_types.get();
    let is_doubtful = question.is_none() && has_met_types && is_unsure && layout.is_plain();
    let (definition, error) = match analysed {
        Ok((system, surroundings)) => (Some(Definition { interface, system, surroundings }), None),
        Err(stop) => (stand_in(interface), Some(stop.into_error().into_compile_error())),
    };
    (Parsed { definition, error, question }, is_doubtful)
}

/// The function with an empty body, if only its body fails to parse.
fn without_body(item: TokenStream) -> Option<ItemFn> {
    let mut tokens: Vec<_> = item.into_iter().collect();
    tokens.pop_if(|last| matches!(last, TokenTree::Group(_)))?;
    syn::parse2(quote!(#(#tokens)* {})).ok()
}

fn analyse(
    mut interpreter: Interpreter,
    interface: &mut Interface,
    function: &ItemFn,
    layout: &Layout,
) -> Result<(System, Surroundings)> {
    let outputs = interpreter.run(interface, function, layout).at(&function.sig.ident)?;
    let look_ups = interpreter.close_inputs(&outputs, &mut interface.parameters);
    signature::complete(interface, layout, look_ups);
    let (graph, surroundings) = interpreter.finish();
    match System::analyse(graph, outputs) {
        Ok(system) => Ok((system, surroundings)),
        Err(TooLarge) => too_many_operations().at(&function.sig.ident),
    }
}

fn too_many_operations<T>() -> Result<T> {
    let limit = limits::OPERATIONS;
    unsupported(format!("this function and its Jacobian take more than {limit} operations: couple fewer states"))
}

fn stand_in(interface: Interface) -> Option<Definition> {
    let mut graph = Graph::default();
    let outputs = vec![graph.number(f64::NAN); interface.outputs.len()];
    let mut system = System::analyse(graph, outputs).ok()?;
    system.affine.fill(false);
    Some(Definition { interface, system, surroundings: Surroundings::default() })
}

/// The first group that is nested more than `room` deep. The parser recurses, so this comes first.
fn too_deep(tokens: TokenStream, room: usize) -> Option<TokenTree> {
    tokens.into_iter().find_map(|token| match (&token, room.checked_sub(1)) {
        (TokenTree::Group(group), Some(room)) => too_deep(group.stream(), room),
        (TokenTree::Group(_), None) => Some(token),
        _ => None,
    })
}

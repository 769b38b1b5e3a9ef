//! From tokens to a [`Definition`]. Every error arises here.

mod arguments;
mod body;
mod error;
mod signature;
mod source_file;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::ItemFn;

pub use source_file::SourceFile;

use crate::definition::{Definition, Interface, Kind, Surroundings};
use crate::limits;
use crate::symbolic::{Graph, System, TooLarge};
use arguments::Arguments;
use body::{Declarations, Interpreter};
use error::{At, Error, Result, unsupported};
use signature::Layout;

/// After an error the definition is a stand-in, so that code which uses the model adds no more.
pub struct Parsed {
    pub definition: Option<Definition>,
    pub error: Option<TokenStream>,
}

pub fn function(kind: Kind, arguments: TokenStream, item: TokenStream, file: SourceFile) -> Parsed {
    let refuse = |error: Error| Parsed { definition: None, error: Some(error.into_compile_error()) };
    if let Some(bracket) = too_deep(quote!(#arguments #item), limits::BRACKETS) {
        let message = format!("brackets may nest {} deep: name the inner part with `let`", limits::BRACKETS);
        return refuse(Error::unsupported(message).at(&bracket));
    }
    let (function, bad_syntax) = match syn::parse2::<ItemFn>(item.clone()) {
        Ok(function) => (function, false),
        Err(_) => match without_body(item) {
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
    let (Arguments { options, constants }, bad_argument) = Arguments::parse(kind, &function.sig.ident, arguments);
    let declarations = Declarations::new(file, &function, constants);
    let mut interpreter = Interpreter::new(&declarations);
    let mut interface = signature::outline(kind, options, &function);

    let layout = match bad_argument {
        Some(error) => Err(Error::from(error).into()),
        None => signature::read(&mut interpreter, &mut interface, &function.sig),
    };
    let layout = match layout {
        Ok(layout) => layout,
        Err(stop) => {
            signature::give_up(&mut interface, &function.sig);
            let (unknown, error) = (interface.unknown.clone(), stop.into_error().into_certain_error());
            let error = quote!(#[allow(non_upper_case_globals)] const #unknown: usize = #error;);
            return Parsed { definition: stand_in(interface), error: Some(error) };
        }
    };
    let analysed = if bad_syntax {
        Err(Error::doubtful("pnode cannot parse this function's body: write it in plainer Rust")
            .at(&function.sig.ident)
            .into())
    } else {
        analyse(interpreter, &interface, &function, &layout)
    };
    match analysed {
        Ok((system, surroundings)) => {
            Parsed { definition: Some(Definition { interface, system, surroundings }), error: None }
        }
        Err(stop) => Parsed { definition: stand_in(interface), error: Some(stop.into_error().into_compile_error()) },
    }
}

/// The function with an empty body, if only its body fails to parse.
fn without_body(item: TokenStream) -> Option<ItemFn> {
    let mut tokens: Vec<_> = item.into_iter().collect();
    tokens.pop_if(|last| matches!(last, TokenTree::Group(_)))?;
    syn::parse2(quote!(#(#tokens)* {})).ok()
}

fn analyse(
    mut interpreter: Interpreter,
    interface: &Interface,
    function: &ItemFn,
    layout: &Layout,
) -> Result<(System, Surroundings)> {
    let outputs = interpreter.run(interface, function, layout).at(&function.sig.ident)?;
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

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
    let Ok(function) = syn::parse2::<ItemFn>(item) else {
        return refuse(Error::unsupported(
            "this attribute goes on a function, such as `fn f(t: f64, y: [f64; 2]) -> [f64; 2]`",
        ));
    };
    let (Arguments { options, constants }, bad_argument) = Arguments::parse(kind, &function.sig.ident, arguments);
    let declarations = Declarations::new(file, constants);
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
            let error = quote!(#[allow(non_camel_case_types)] type #unknown = #error;);
            return Parsed { definition: stand_in(interface), error: Some(error) };
        }
    };
    match analyse(interpreter, &interface, &function, &layout) {
        Ok((system, surroundings)) => {
            Parsed { definition: Some(Definition { interface, system, surroundings }), error: None }
        }
        Err(stop) => Parsed { definition: stand_in(interface), error: Some(stop.into_error().into_compile_error()) },
    }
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

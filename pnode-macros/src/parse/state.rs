//! The struct under `#[derive(State)]`.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Fields, ItemStruct, Meta, Path, Token, parse_quote};

use super::body::{Declarations, Interpreter, Record, Shape, Types};
use super::description::Description;
use super::error::{At, Error, Result, unsupported};
use super::signature::{state_shape, too_many};
use crate::definition::StateStruct;
use crate::leaf::Step;
use crate::limits;
use crate::relay::Request;

/// The struct, or else what to expand to: an error, or a question about the type of a field.
pub fn state(request: &Request) -> std::result::Result<StateStruct, TokenStream> {
    let refuse = |message: &str| Error::unsupported(message).into_certain_error();
    let item: ItemStruct = syn::parse2(request.item.clone())
        .map_err(|_| refuse("a state is a struct of numbers: derive `State` on a struct"))?;
    let krate = crate_path(&item).map_err(|_| refuse("the only setting is `#[state(crate = path::to::pnode)]`"))?;
    let declarations = Declarations::new(request, krate.clone(), Default::default(), Types::Understood);
    let (name, visibility, is_generic) = (item.ident.clone(), item.vis.clone(), !item.generics.params.is_empty());
    match (read(Interpreter::new(&declarations), item, krate.clone()), declarations.question.take()) {
        (_, Some(question)) => Err(request.ask(&krate, &question)),
        (Ok(state), None) => Ok(state),
        (Err(stop), None) if is_generic => Err(stop.into_error().into_certain_error()),
        // Models of this state take their sizes from the erroneous constant, and so add no error.
        (Err(stop), None) => {
            let error = stop.into_error().into_certain_error();
            let export = request.export_state(&visibility, &name, &Description::Refused.into_token_stream());
            Err(quote!(impl #krate::__private::State for #name { const LAYOUT: u64 = #error; } #export))
        }
    }
}

fn crate_path(item: &ItemStruct) -> syn::Result<Path> {
    let Some(setting) = item.attrs.iter().find(|attribute| attribute.path().is_ident("state")) else {
        return Ok(parse_quote!(::pnode));
    };
    Meta::require_list(&setting.meta)?.parse_args_with(|input: syn::parse::ParseStream| {
        let _: (Token![crate], Token![=]) = (input.parse()?, input.parse()?);
        Path::parse_mod_style(input)
    })
}

fn read(mut interpreter: Interpreter, item: ItemStruct, krate: Path) -> Result<StateStruct> {
    interpreter.will_export();
    if !item.generics.params.is_empty() {
        return unsupported("a state cannot be generic: use `f64`, and a `const` for each size").at(&item.generics);
    }
    let mut fields = Vec::new();
    for (member, field) in Fields::members(&item.fields).zip(&item.fields) {
        let advice =
            "a field of a state is an `f64`, an array, a vector or another state: make anything else a parameter";
        fields.push((member, state_shape(&mut interpreter, &field.ty, advice)?));
    }
    let shape = Shape::Struct(Rc::new(Record { path: None, fields }));
    let components: Vec<Vec<Step>> = match shape.count() {
        0 => return unsupported("a state holds at least one number: add a field").at(&item.ident),
        1..=limits::STATES => shape.routes(),
        _ => return unsupported(too_many("state")).at(&item.ident),
    };
    let next = &mut 0;
    let fields = shape.parts().into_iter().map(|(step, part)| match step {
        Step::Field(member) => [quote!(#member:), assemble(part, next)].into_iter().collect(),
        _ => TokenStream::new(),
    });
    Ok(StateStruct {
        fields: fields.collect(),
        layout: shape.layout(),
        description: Description::State(shape).into_token_stream(),
        checks: interpreter.finish().1.checks,
        components,
        krate,
        name: item.ident,
        visibility: item.vis,
    })
}

/// A value of this shape, made of the elements of `y` from `next` on.
fn assemble(shape: &Shape, next: &mut usize) -> TokenStream {
    let mut numbers = |count: usize| {
        let indices = (*next..*next + count).map(syn::Index::from);
        *next += count;
        quote!(#(y[#indices]),*)
    };
    match *shape {
        Shape::Float => numbers(1),
        Shape::Matrix(rows, columns) => {
            let columns = (0..columns).map(|_| numbers(rows));
            quote!(::core::convert::From::from([#([#columns]),*]))
        }
        Shape::Struct(_) => {
            let numbers = numbers(shape.count());
            quote!(::core::convert::From::from([#numbers]))
        }
        _ => {
            let parts = shape.parts().into_iter().map(|(_, part)| assemble(part, next));
            if matches!(shape, Shape::Tuple(_)) { quote!((#(#parts,)*)) } else { quote!([#(#parts),*]) }
        }
    }
}

//! The signature: which arguments are time, state and parameters, and what the result is.

use quote::{ToTokens, format_ident};
use syn::ext::IdentExt;
use syn::{FnArg, ItemFn, Pat, PatType, ReturnType, Safety, Signature, Type, parse_quote};

use super::body::{Interpreter, Shape};
use super::error::{At, Result, unsupported};
use crate::definition::{Interface, Kind, Options, Parameter};
use crate::limits;
use crate::symbolic::Input;

/// How the arguments are made from the generated code's inputs.
pub struct Layout {
    /// Each argument's shape, and the input that its first number is.
    pub arguments: Vec<(Shape, Input)>,
    pub result: Shape,
}

/// The interface before the signature is read, which is also what stands in if it is refused.
pub fn outline(kind: Kind, options: Options, function: &ItemFn) -> Interface {
    Interface {
        kind,
        options,
        function: function.sig.ident.clone(),
        visibility: function.vis.clone(),
        docs: function.attrs.iter().filter(|attribute| attribute.path().is_ident("doc")).cloned().collect(),
        parameters: Vec::new(),
        states: Vec::new(),
        outputs: Vec::new(),
        unknown: None,
    }
}

/// Gives the struct of a refused signature the fields that the user's code expects.
pub fn give_up(interface: &mut Interface, signature: &Signature) {
    let unknown = format_ident!("__pnode_refused_{}", signature.ident.unraw().to_string());
    let names = typed(signature).skip(2 + usize::from(interface.options.second_order)).filter_map(name_of);
    // No array has this projection, but the compiler does not look into one of an erroneous length.
    let ty: Type = parse_quote!(<[(); #unknown] as ::core::ops::Deref>::Target);
    let field = |name| Parameter { name, ty: ty.clone(), dimensions: Vec::new(), is_flag: false };
    interface.parameters = names.map(field).collect();
    interface.states = vec![String::new(); 2];
    interface.outputs = vec![vec![0], vec![1]];
    interface.unknown = Some(unknown);
}

pub fn read(interpreter: &mut Interpreter, interface: &mut Interface, signature: &Signature) -> Result<Layout> {
    check_plain(signature)?;
    let ReturnType::Type(_, result) = &signature.output else {
        return unsupported("return the result, as in `-> [f64; 2]`, instead of writing it to an argument")
            .at(&signature.ident);
    };
    let layout = match interface.kind {
        Kind::ProbFn => marked(interpreter, interface, signature, result)?,
        Kind::Ode | Kind::StateFn => of_state(interpreter, interface, signature, result)?,
    };
    interface.outputs = layout.result.paths();
    if interface.options.second_order {
        interface.outputs = (0..interface.states.len()).map(|i| vec![i]).collect();
    }
    Ok(layout)
}

fn check_plain(signature: &Signature) -> Result<()> {
    let refuse = |tokens: &dyn ToTokens, message| unsupported(message).at(tokens);
    if let Some(token) = &signature.asyncness {
        refuse(token, "a model computes a plain value: remove `async`")
    } else if let Safety::Unsafe(token) = &signature.safety {
        refuse(token, "a model is safe code: remove `unsafe`")
    } else if signature.generics.type_params().next().is_some() || signature.generics.const_params().next().is_some() {
        refuse(&signature.generics, "this function cannot be generic: use `f64`, and a `const` for each size")
    } else {
        Ok(())
    }
}

fn of_state(
    interpreter: &mut Interpreter,
    interface: &mut Interface,
    signature: &Signature,
    result_type: &Type,
) -> Result<Layout> {
    let second_order = interface.options.second_order;
    let inputs: Vec<&PatType> = typed(signature).collect();
    let Some(([time, states @ ..], parameters)) = inputs.split_at_checked(2 + usize::from(second_order)) else {
        let states = if second_order { "y: [f64; 2], dy: [f64; 2]" } else { "y: [f64; 2]" };
        return unsupported(format!("the first arguments are time and the state: write `(t: f64, {states}, ..)`"))
            .at(&signature.ident);
    };
    if interpreter.sized_shape(&time.ty)? != Shape::Float {
        return unsupported("the first argument is time: write `t: f64`, or `_t: f64` if it is not used").at(&time.ty);
    }
    let mut arguments = vec![(Shape::Float, Input::Time)];

    for (state, default) in states.iter().zip(["y", "dy"]) {
        let shape = interpreter.sized_shape(&state.ty)?;
        let Some(len @ 1..) = shape.vector_len() else {
            return unsupported("the state is an array of at least one number: write `[f64; D]`").at(&state.ty);
        };
        if arguments.get(1).is_some_and(|(first, _)| *first != shape) {
            return unsupported("y′ has the same type as y: give both the same length").at(&state.ty);
        }
        if interface.states.len() + len > limits::STATES {
            return unsupported(too_many("state")).at(&state.ty);
        }
        arguments.push((shape, Input::State(interface.states.len())));
        interface.states.extend(component_names(&state.pat, len, default));
    }

    let mut count = 0;
    for argument in parameters {
        let shape = interpreter.sized_shape(&argument.ty)?;
        interface.parameters.push(parameter(argument, &shape)?);
        arguments.push((shape.clone(), Input::Parameter(count)));
        count += shape.count();
        if count > limits::ELEMENTS {
            return unsupported(format!("the parameters may hold {} numbers: use a `const` table", limits::ELEMENTS))
                .at(&argument.ty);
        }
    }

    let result = interpreter.sized_shape(result_type)?;
    if interface.kind == Kind::Ode && result != arguments[1].0 {
        let len = arguments[1].0.count();
        return unsupported(format!("the result has the same type as the state: write `[f64; {len}]`")).at(result_type);
    } else if result != Shape::Float && result.vector_len().is_none_or(|len| len == 0) {
        return unsupported("the result is one number or several: write `f64` or `[f64; M]`").at(result_type);
    } else if result.count() > limits::STATES {
        return unsupported(too_many("result")).at(result_type);
    }
    Ok(Layout { arguments, result })
}

fn too_many(what: &str) -> String {
    format!("the {what} may have at most {} components: use a coarser model", limits::STATES)
}

fn parameter(argument: &PatType, shape: &Shape) -> Result<Parameter> {
    let Some(name) = name_of(argument) else {
        return unsupported("a parameter becomes a field, so it needs a name: destructure it in the body")
            .at(&argument.pat);
    };
    let (mut dimensions, mut element) = (Vec::new(), shape);
    while let Shape::Array(inner, Some(len)) = element {
        dimensions.push(*len);
        element = inner;
    }
    if !matches!(element, Shape::Float | Shape::Bool) {
        return unsupported("a parameter is an `f64`, a `bool` or an array of them: use one of those, or a `const`")
            .at(&argument.ty);
    }
    Ok(Parameter { name, ty: (*argument.ty).clone(), dimensions, is_flag: *element == Shape::Bool })
}

/// A marked function's inputs are a flag for whether it is really called, then its arguments.
fn marked(
    interpreter: &mut Interpreter,
    interface: &mut Interface,
    signature: &Signature,
    result_type: &Type,
) -> Result<Layout> {
    let (mut arguments, mut count) = (Vec::new(), 1);
    for argument in typed(signature) {
        let shape = interpreter.sized_shape(&argument.ty)?.without_references();
        if !shape.is_made_of(&|leaf| matches!(leaf, Shape::Float | Shape::Bool | Shape::Int(_))) {
            return unsupported(
                "a marked function takes numbers, `bool`s, and arrays or tuples of them with a fixed length",
            )
            .at(&argument.ty);
        }
        arguments.push((shape.clone(), Input::State(count)));
        count += shape.count();
        if count > 2 * limits::STATES {
            return unsupported(format!("a marked function may take {} numbers: pass fewer", 2 * limits::STATES - 1))
                .at(&argument.ty);
        }
    }
    interface.states = vec![String::new(); count];
    let result = interpreter.sized_shape(result_type)?;
    if !result.is_made_of(&|leaf| matches!(leaf, Shape::Float | Shape::Bool)) {
        return unsupported("a marked function returns an `f64`, a `bool`, or arrays or tuples of them")
            .at(result_type);
    } else if result.count() > limits::STATES {
        return unsupported(too_many("result")).at(result_type);
    }
    Ok(Layout { arguments, result })
}

pub fn typed(signature: &Signature) -> impl Iterator<Item = &PatType> {
    signature.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(typed) => Some(typed),
        FnArg::Receiver(_) => None,
    })
}

fn name_of(argument: &PatType) -> Option<syn::Ident> {
    match &*argument.pat {
        Pat::Ident(pattern) => Some(pattern.ident.clone()),
        _ => None,
    }
}

/// `v` and `w` for `[v, w]`, and `y[0]` and `y[1]` for `y`.
fn component_names(pattern: &Pat, len: usize, array: &str) -> Vec<String> {
    let mut names: Vec<String> = (0..len).map(|i| format!("{array}[{i}]")).collect();
    match pattern {
        Pat::Ident(whole) => {
            let inner = whole.subpat.as_ref().map_or(parse_quote!(_), |(_, inner)| (**inner).clone());
            return component_names(&inner, len, &whole.ident.unraw().to_string());
        }
        Pat::Slice(slice) => {
            let name = |part: &Pat| match part {
                Pat::Ident(part) if part.subpat.is_none() => Some(Some(part.ident.unraw().to_string())),
                Pat::Wild(_) => Some(None),
                _ => None,
            };
            let front = (0..len).zip(slice.elems.iter().map_while(name));
            let back = (0..len).rev().zip(slice.elems.iter().rev().map_while(name));
            for (i, name) in front.chain(back) {
                names[i] = name.unwrap_or_else(|| names[i].clone());
            }
        }
        _ => {}
    }
    names
}

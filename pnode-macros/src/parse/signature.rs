//! The signature: which arguments are time, state and parameters, and what the result is.

use std::rc::Rc;

use quote::{ToTokens, format_ident};
use syn::ext::IdentExt;
use syn::{FnArg, ItemFn, Pat, PatType, Path, ReturnType, Safety, Signature, Type, parse_quote};

use super::body::{Interpreter, Shape, too_many_numbers};
use super::description::{Description, Marked};
use super::error::{At, Result, unsupported};
use super::foreign;
use crate::definition::{Interface, Kind, Options, Parameter};
use crate::leaf;
use crate::limits;

/// The shapes of the arguments and of the result.
pub struct Layout {
    /// Time and the state. A marked function has neither.
    pub variables: Vec<Shape>,
    pub parameters: Vec<Shape>,
    pub result: Shape,
}

impl Layout {
    /// The result's, and then the arguments'.
    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        [&self.result].into_iter().chain(&self.variables).chain(&self.parameters)
    }

    pub fn is_plain(&self) -> bool {
        self.shapes().all(Shape::is_plain)
    }
}

/// The interface before the signature is read, which is also what stands in if it is refused.
pub fn outline(kind: Kind, options: Options, function: &ItemFn) -> Interface {
    let inputs = typed(&function.sig);
    let parameter = |name, ty: &Type| Parameter {
        name,
        ty: ty.clone(),
        dimensions: Vec::new(),
        is_plain: true,
        leaves: Vec::new(),
        tables: Vec::new(),
    };
    let parameters = if kind == Kind::ProbFn {
        let name = |input| name_of(input).unwrap_or_else(|| format_ident!("argument"));
        inputs.map(|input| parameter(name(input), referent(&input.ty))).collect()
    } else {
        let inputs = inputs.skip(2 + usize::from(options.second_order));
        inputs.filter_map(|input| Some(parameter(name_of(input)?, &input.ty))).collect()
    };
    Interface {
        kind,
        options,
        function: function.sig.ident.clone(),
        visibility: function.vis.clone(),
        docs: function.attrs.iter().filter(|attribute| attribute.path().is_ident("doc")).cloned().collect(),
        parameters,
        states: Vec::new(),
        outputs: Vec::new(),
        unknown: None,
        description: None,
    }
}

/// Gives the struct of a refused signature the fields that the user's code expects.
pub fn give_up(interface: &mut Interface, signature: &Signature) {
    let unknown = format_ident!("__pnode_refused_{}", signature.ident.unraw().to_string());
    // No array has this projection, but the compiler does not look into one of an erroneous length.
    let ty: Type = parse_quote!(<[(); #unknown] as ::core::ops::Deref>::Target);
    for parameter in &mut interface.parameters {
        (parameter.ty, parameter.dimensions, parameter.is_plain) = (ty.clone(), Vec::new(), true);
    }
    // Callers may ask for it.
    interface.description = (interface.kind == Kind::ProbFn).then(Default::default);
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
        Kind::ProbFn => marked(interpreter, interface, result)?,
        _ => of_state(interpreter, interface, signature, result)?,
    };
    interface.outputs = layout.result.paths();
    if interface.options.second_order {
        interface.outputs = (0..interface.states.len()).map(|i| vec![i]).collect();
    }
    Ok(layout)
}

/// Adds what depends on which numbers the body reads.
pub fn complete(interface: &mut Interface, layout: &Layout, look_ups: Vec<[usize; 2]>) {
    if interface.description.is_none() {
        return;
    }
    let leaves = interface.parameters.iter().enumerate().flat_map(|(position, parameter)| {
        parameter.leaves.iter().map(move |leaf| (position, leaf.steps.clone(), leaf.kind))
    });
    let marked = Marked { inputs: leaves.collect(), look_ups, result: layout.result.clone() };
    interface.states = vec![String::new(); 1 + marked.inputs.len()];
    interface.description = Some(Description::Function(Rc::new(marked)).into_token_stream());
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
    let mut variables = vec![Shape::Float];

    for (state, default) in states.iter().zip(["y", "dy"]) {
        let advice = "the state is an array, a vector or a struct of `f64`s: write `[f64; D]`, or `#[derive(State)]` on the struct";
        let shape = state_shape(interpreter, &state.ty, advice)?;
        if matches!(shape, Shape::Float | Shape::Tuple(_)) || shape.count() == 0 {
            return unsupported("the state is an array of at least one number: write `[f64; D]`").at(&state.ty);
        } else if variables.get(1).is_some_and(|first| first.routes() != shape.routes()) {
            return unsupported("y′ has the same type as y: give both the same length").at(&state.ty);
        } else if interface.states.len() + shape.count() > limits::STATES {
            return unsupported(too_many("state")).at(&state.ty);
        }
        interface.states.extend(component_names(&state.pat, &shape, default, variables.len() == 1));
        variables.push(shape);
    }

    if let Some(unnamed) = parameters.iter().find(|argument| name_of(argument).is_none()) {
        return unsupported("a parameter becomes a field, so it needs a name: destructure it in the body")
            .at(&unnamed.pat);
    }
    let (mut parameters, mut count) = (Vec::new(), 0);
    for parameter in &mut interface.parameters {
        let shape = parameter_shape(interpreter, parameter)?;
        count += shape.count();
        if count > limits::ELEMENTS {
            return too_many_numbers().at(&parameter.ty);
        }
        parameters.push(shape);
    }

    let advice = match (interface.kind, variables[1].vector_len()) {
        (Kind::Ode, Some(len)) => format!("the result has the same type as the state: write `[f64; {len}]`"),
        (Kind::Ode, None) => "the result has the same type as the state: write that type".to_owned(),
        _ => "the result is one number or several: write `f64`, `[f64; M]`, a vector or a state struct".to_owned(),
    };
    let result = state_shape(interpreter, result_type, &advice)?;
    let fits = match interface.kind {
        Kind::Ode => result.routes() == variables[1].routes(),
        _ => result.count() > 0 && !matches!(result, Shape::Tuple(_)),
    };
    if !fits {
        return unsupported(advice).at(result_type);
    } else if result.count() > limits::STATES {
        return unsupported(too_many("result")).at(result_type);
    }
    Ok(Layout { variables, parameters, result })
}

pub fn too_many(what: &str) -> String {
    format!("the {what} may have at most {} components: use a coarser model", limits::STATES)
}

/// The shape of a type that holds only `f64`s, and whose structs derive `State`.
pub fn state_shape(interpreter: &mut Interpreter, ty: &Type, advice: &str) -> Result<Shape> {
    let shape = complete_shape(interpreter, ty, &|leaf| *leaf == Shape::Float, advice)?;
    interpreter.confirm_layout(ty, &shape);
    Ok(shape)
}

/// The shape of a type whose every number must be known, if need be by asking the type's macro.
fn complete_shape(
    interpreter: &mut Interpreter,
    ty: &Type,
    accepts: &dyn Fn(&Shape) -> bool,
    advice: &str,
) -> Result<Shape> {
    let shape = interpreter.sized_shape(ty)?;
    if shape.has_only(accepts) {
        interpreter.confirm_lengths(ty, &shape);
        return Ok(shape);
    }
    foreign::refuse(ty, &shape)?;
    match (element_path(ty), shape.element()) {
        (Some(path), Shape::Unknown) if path.segments.last().is_some_and(|last| last.ident == "State") => {
            return unsupported("a struct named `State` works only near its declaration: rename it").at(ty);
        }
        (Some(path), Shape::Unknown) if interpreter.is_our_table(path) => {}
        (Some(path), element @ (Shape::Unknown | Shape::Struct(_))) => {
            interpreter.ask(&interpreter.unaliased(path), *element == Shape::Unknown)?
        }
        _ => {}
    }
    unsupported(advice).at(ty)
}

fn parameter_shape(interpreter: &mut Interpreter, parameter: &mut Parameter) -> Result<Shape> {
    let shape = interpreter.sized_shape(&parameter.ty)?;
    foreign::refuse(&parameter.ty, &shape)?;
    let is_named = |leaf: &Shape| {
        *leaf != Shape::Unknown
            || !matches!(referent(&parameter.ty), Type::FnPtr(_) | Type::ImplTrait(_) | Type::Reference(_))
    };
    if !shape.is_made_of(&|leaf| is_named(leaf) && !matches!(leaf, Shape::Reference(_) | Shape::Array(..))) {
        return unsupported(
            "a parameter is a number, a `bool`, an enum, a vector, a struct, a `Table` or an array of them: pass one of those by value",
        )
        .at(&parameter.ty);
    }
    describe(interpreter, parameter, &shape);
    Ok(shape)
}

fn describe(interpreter: &mut Interpreter, parameter: &mut Parameter, shape: &Shape) {
    let mut element = shape;
    while let Shape::Array(inner, Some(len)) = element {
        parameter.dimensions.push(*len);
        element = inner;
    }
    parameter.is_plain = shape.is_plain();
    interpreter.confirm_lengths(&parameter.ty, shape);
}

/// A marked function's inputs are a flag for whether it is really called, then its arguments.
fn marked(interpreter: &mut Interpreter, interface: &mut Interface, result_type: &Type) -> Result<Layout> {
    let (mut parameters, mut count) = (Vec::new(), 1);
    let is_plain = |interpreter: &mut Interpreter, ty| interpreter.sized_shape(ty).is_ok_and(|shape| shape.is_plain());
    let types = interface.parameters.iter().map(|parameter| &parameter.ty).chain([result_type]);
    if !types.into_iter().all(|ty| is_plain(interpreter, ty)) {
        interpreter.will_export();
        interface.description = Some(Default::default());
    }
    for parameter in &mut interface.parameters {
        let shape = interpreter.sized_shape(&parameter.ty)?.without_references();
        foreign::refuse(&parameter.ty, &shape)?;
        if matches!(parameter.ty, Type::FnPtr(_) | Type::ImplTrait(_) | Type::Reference(_))
            || !shape.is_made_of(&|leaf| !matches!(leaf, Shape::Reference(_) | Shape::Array(..)))
        {
            return unsupported(
                "a marked function takes numbers, `bool`s, enums, vectors, structs, and arrays or tuples of them with a fixed length",
            )
            .at(&parameter.ty);
        }
        count += shape.count();
        if count > 2 * limits::STATES {
            return unsupported(format!("a marked function may take {} numbers: pass fewer", 2 * limits::STATES - 1))
                .at(&parameter.ty);
        }
        describe(interpreter, parameter, &shape);
        parameters.push(shape);
    }
    interface.states = vec![String::new(); count];
    let advice = "a marked function returns an `f64`, a `bool`, or arrays, tuples, vectors or structs of them";
    let result = complete_shape(interpreter, result_type, &|leaf| matches!(leaf, Shape::Float | Shape::Bool), advice)?;
    if result.count() > limits::STATES {
        return unsupported(too_many("result")).at(result_type);
    }
    Ok(Layout { variables: Vec::new(), parameters, result })
}

/// The type behind any `&`.
fn referent(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => referent(&group.elem),
        Type::Reference(reference) if reference.mutability.is_none() => referent(&reference.elem),
        _ => ty,
    }
}

/// The name of the type, or of its elements.
pub fn element_path(ty: &Type) -> Option<&Path> {
    match referent(ty) {
        Type::Array(array) => element_path(&array.elem),
        Type::Path(name) if name.qself.is_none() => Some(&name.path),
        _ => None,
    }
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

/// `v` and `w` for `[v, w]`, `y[0]` and `y[1]` for `y`, and `position[0]` for a field of a struct.
fn component_names(pattern: &Pat, shape: &Shape, whole: &str, is_first: bool) -> Vec<String> {
    let parts = shape.parts();
    let mut stems: Vec<String> = parts.iter().map(|(step, _)| format!("{whole}{step}")).collect();
    match (pattern, shape) {
        // The fields of y′ have the same names as those of y, so they keep its name in front.
        (_, Shape::Struct(record)) if is_first && matches!(record.fields[0].0, syn::Member::Named(_)) => {
            stems = record.fields.iter().map(|(member, _)| leaf::member_name(member)).collect();
        }
        (Pat::Ident(name), _) => {
            let inner = name.subpat.as_ref().map_or(parse_quote!(_), |(_, inner)| (**inner).clone());
            return component_names(&inner, shape, &name.ident.unraw().to_string(), false);
        }
        (Pat::Slice(slice), _) => {
            let name = |part: &Pat| match part {
                Pat::Ident(part) if part.subpat.is_none() => Some(Some(part.ident.unraw().to_string())),
                Pat::Wild(_) => Some(None),
                _ => None,
            };
            let front = (0..parts.len()).zip(slice.elems.iter().map_while(name));
            let back = (0..parts.len()).rev().zip(slice.elems.iter().rev().map_while(name));
            for (i, name) in front.chain(back) {
                stems[i] = name.unwrap_or_else(|| stems[i].clone());
            }
        }
        _ => {}
    }
    let names = |(stem, (_, part)): (&String, &(_, &Shape))| {
        part.routes().iter().map(|steps| leaf::name(stem, steps)).collect::<Vec<_>>()
    };
    stems.iter().zip(&parts).flat_map(names).collect()
}

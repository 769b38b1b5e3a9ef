//! Calls of closures and nested functions, which are inlined.

use std::rc::Rc;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Expr, ExprCall, ExprClosure, GenericArgument, GenericParam, ItemFn, PathArguments, ReturnType, Type};

use super::matrix::Constructor;
use super::outside_call::borrowed;
use super::scope::{Meaning, Scope, Variable};
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::parse::error::{At, Result, mistake, unsupported};
use crate::parse::signature::typed;
use crate::symbolic::Id;

pub enum Callable {
    Closure(ExprClosure, Scope),
    /// A nested function, with the generic arguments that its path states.
    Item(Rc<ItemFn>, Scope, PathArguments),
    /// A free function of the standard library.
    Standard(String, PathArguments),
    /// A method called as a function, such as `f64::sin`.
    Method(String),
    Cast(Shape),
    /// `into` or `try_into`, with the type that it gives.
    Conversion(&'static str, Shape),
    /// A struct with unnamed fields: one from outside, or else one of the body's.
    Constructor(Option<Shape>),
    Matrix(Constructor),
    /// The first where the condition holds, and the second elsewhere.
    Either(Id, Rc<Callable>, Rc<Callable>),
}

impl Interpreter<'_> {
    pub(super) fn closure(&mut self, closure: &ExprClosure) -> Result<Value> {
        let mut scope = self.scope.clone();
        if closure.capture.is_some() {
            // A `move` closure has its own copy of each variable.
            let mut names = Vec::new();
            identifiers(closure.body.to_token_stream(), &mut names);
            for name in names {
                if let Some(Meaning::Variable(variable @ Variable::Mutable(_))) = self.scope.find(&name) {
                    let copy = self.variable(variable)?.value;
                    scope.declare(&name, Variable::Mutable(self.allocate(copy)));
                }
            }
        }
        Ok(Value::Function(Rc::new(Callable::Closure(closure.clone(), scope))))
    }

    pub(super) fn call_expression(&mut self, call: &ExprCall, hint: &Shape) -> Result<Value> {
        let function = self.eval(&call.func)?;
        let expected = self.parameter_shapes(&function);
        let arguments = self.eval_all(&call.args, &expected)?;
        match self.behind(&function)? {
            Value::Outside(function) => self.outside_call(&function, &arguments, borrowed(&call.args)).at(&call.func),
            function => self.call_as(&function, arguments, hint).at(&call.func),
        }
    }

    /// What a nested function's signature tells of its arguments, as a tuple.
    fn parameter_shapes(&mut self, function: &Value) -> Shape {
        let Value::Function(callable) = function else { return Shape::Unknown };
        let Callable::Item(function, scope, _) = &**callable else { return Shape::Unknown };
        if function.sig.generics.const_params().next().is_some() {
            return Shape::Unknown;
        }
        self.within(scope.clone(), |this| {
            Shape::Tuple(typed(&function.sig).map(|input| this.shape(&input.ty).unwrap_or(Shape::Unknown)).collect())
        })
    }

    pub(super) fn call(&mut self, function: &Value, arguments: Vec<Value>) -> Result<Value> {
        self.call_as(function, arguments, &Shape::Unknown)
    }

    pub(super) fn call_as(&mut self, function: &Value, arguments: Vec<Value>, hint: &Shape) -> Result<Value> {
        match self.behind(function)? {
            Value::Function(callable) => self.nested(|this| this.inline(&callable, arguments, hint)),
            Value::Outside(function) => self.outside_call(&function, &arguments, Vec::new()),
            _ => mistake("a function"),
        }
    }

    fn inline(&mut self, callable: &Callable, arguments: Vec<Value>, hint: &Shape) -> Result<Value> {
        match (callable, &arguments[..]) {
            (Callable::Closure(closure, scope), _) => {
                self.within(scope.clone(), |this| this.inline_closure(closure, arguments, hint))
            }
            (Callable::Item(function, scope, generics), _) => {
                let constants = self.const_generics(function, generics, &arguments)?;
                self.within(scope.clone(), |this| this.inline_function(function, constants, arguments))
            }
            (Callable::Standard(name, generics), _) => self.standard_function(name, generics, &arguments, hint),
            (Callable::Method(name), [receiver, rest @ ..]) => {
                let receiver =
                    if name == "zip" { Value::Iterator(self.sequence(receiver)?) } else { self.behind(receiver)? };
                self.method(receiver.into(), name, rest, hint)
            }
            (Callable::Cast(shape), [Value::Outside(outside)]) if *shape == Shape::Float => {
                self.outside_number(outside, &Shape::Bool).map(Value::Float)
            }
            (Callable::Cast(shape), [value]) => self.cast(value, shape),
            (Callable::Conversion(method, shape), [value]) => {
                self.behind(value).and_then(|value| self.method(value.into(), method, &[], shape))
            }
            (Callable::Constructor(None), _) => Ok(Value::tuple(arguments)),
            (Callable::Constructor(Some(shape)), _) => self.ascribe(shape.assemble(arguments), shape),
            (Callable::Matrix(constructor), _) => self.construct(constructor, &arguments, hint),
            (Callable::Either(condition, yes, no), _) => {
                let call = |this: &mut Self, side: &Rc<Callable>| {
                    this.call_as(&Value::Function(side.clone()), arguments.clone(), hint)
                };
                self.branch(*condition, |this| call(this, yes), |this| call(this, no))
            }
            _ => mistake("other arguments"),
        }
    }

    fn result_shape(&mut self, output: &ReturnType) -> Result<Option<Shape>> {
        match output {
            ReturnType::Type(_, ty) => self.shape(ty).map(Some),
            ReturnType::Default => Ok(None),
        }
    }

    fn inline_closure(&mut self, closure: &ExprClosure, arguments: Vec<Value>, hint: &Shape) -> Result<Value> {
        if closure.inputs.len() != arguments.len() {
            return mistake("another number of arguments");
        }
        let result = self.result_shape(&closure.output)?.unwrap_or_else(|| hint.clone());
        self.function_body(&result, |this| {
            closure.inputs.iter().zip(arguments).try_for_each(|(pattern, value)| this.bind(pattern, value))?;
            this.eval_as(&closure.body, &result)
        })
    }

    fn inline_function(
        &mut self,
        function: &ItemFn,
        constants: Vec<(&Ident, Value)>,
        arguments: Vec<Value>,
    ) -> Result<Value> {
        if function.sig.inputs.len() != arguments.len() {
            return mistake("another number of arguments");
        }
        for (name, value) in constants {
            self.scope.declare(name, Variable::Fixed(value));
        }
        let result = self.result_shape(&function.sig.output)?.unwrap_or(Shape::Unknown);
        self.function_body(&result, |this| {
            for (input, value) in typed(&function.sig).zip(arguments) {
                let shape = this.shape(&input.ty)?;
                let value = this.ascribe(value, &shape)?;
                this.bind(&input.pat, value)?;
            }
            this.block(&function.block, &result)
        })
    }

    /// The values of a nested function's `const` parameters: as stated, or the lengths of its arguments.
    fn const_generics<'f>(
        &mut self,
        function: &'f ItemFn,
        stated: &PathArguments,
        arguments: &[Value],
    ) -> Result<Vec<(&'f Ident, Value)>> {
        let mut constants = Vec::new();
        let generics =
            function.sig.generics.params.iter().filter(|generic| !matches!(generic, GenericParam::Lifetime(_)));
        for (position, generic) in generics.enumerate() {
            let GenericParam::Const(generic) = generic else { continue };
            let mut value = self.generic_argument(stated, position)?;
            for (input, argument) in typed(&function.sig).zip(arguments) {
                value = value.or_else(|| self.length_named(&generic.ident, &input.ty, argument));
            }
            let message = || format!("the value of `{}` is unclear: state it, as in `f::<3>(..)`", generic.ident);
            constants.push((&generic.ident, value.map_or_else(|| unsupported(message()), Ok)?));
        }
        Ok(constants)
    }

    pub(super) fn generic_argument(&mut self, stated: &PathArguments, position: usize) -> Result<Option<Value>> {
        let PathArguments::AngleBracketed(stated) = stated else { return Ok(None) };
        stated.args.iter().nth(position).map_or(Ok(None), |argument| self.generic_value(argument))
    }

    pub(super) fn generic_value(&mut self, argument: &GenericArgument) -> Result<Option<Value>> {
        match argument {
            GenericArgument::Const(expr) => self.eval(expr).map(Some),
            GenericArgument::Type(Type::Path(name)) => {
                syn::parse2(name.to_token_stream()).ok().map(|name| self.eval(&name)).transpose()
            }
            _ => Ok(None),
        }
    }

    /// The length of the array in `value` that `ty` gives the length `name`.
    fn length_named(&mut self, name: &Ident, ty: &Type, value: &Value) -> Option<Value> {
        match (ty, self.behind(value).and_then(|value| self.opened(value)).ok()?) {
            (Type::Reference(reference), value) => self.length_named(name, &reference.elem, &value),
            (Type::Path(ty), Value::Group(Grouping::Matrix(rows), elements)) => {
                let last = ty.path.segments.last()?;
                let PathArguments::AngleBracketed(stated) = &last.arguments else { return None };
                let sizes = [rows, elements.len() / rows].into_iter().skip(usize::from(last.ident == "RowSVector"));
                let found =
                    stated.args.iter().skip(1).zip(sizes).find(|(size, _)| *name == size.to_token_stream().to_string());
                found.map(|(_, size)| Value::index(size))
            }
            (Type::Array(array), Value::Group(_, elements)) => match &array.len {
                Expr::Path(len) if len.path.is_ident(name) => Some(Value::index(elements.len())),
                _ => self.length_named(name, &array.elem, elements.first()?),
            },
            _ => None,
        }
    }
}

fn identifiers(tokens: TokenStream, names: &mut Vec<Ident>) {
    for token in tokens {
        match token {
            TokenTree::Ident(name) => names.push(name),
            TokenTree::Group(group) => identifiers(group.stream(), names),
            _ => {}
        }
    }
}

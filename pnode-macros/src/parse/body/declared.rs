//! Outside functions whose declarations can be found.
//!
//! As with a constant, the declaration is a guess, and the compiler checks what is taken from it.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{PatType, Path, PathArguments, ReturnType, Type};

use super::call::Callable;
use super::declarations::Declared;
use super::integer::IntType;
use super::outside::Outside;
use super::scope::Scope;
use super::shape::spell;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::{Result, mistake};
use crate::parse::signature::typed;

/// The array or matrix that a function is declared to return, and an item that compiles only if it does.
pub struct Returned {
    pub shape: Shape,
    pub check: TokenStream,
}

impl Interpreter<'_> {
    /// The free function with this name and this many arguments.
    pub(super) fn declared_function(&self, path: &Path, arguments: usize) -> Option<Declared> {
        let fits =
            |(function, _): &Declared| function.sig.inputs.len() == arguments && function.sig.receiver().is_none();
        self.declarations.function(path).filter(fits)
    }

    /// Refuses a call that the compiler will refuse too, so that no copy of it repeats that error.
    pub(super) fn check_arguments(&self, path: &Path, arguments: &[Value]) -> Result<()> {
        let Some(name) = path.get_ident().map(ToString::to_string) else { return Ok(()) };
        let Some((function, _)) = self.declarations.function(path) else { return Ok(()) };
        let fits = |(input, argument): (&PatType, &Value)| match (&*input.ty, argument) {
            (Type::Path(ty), Value::Int(..) | Value::Bool(_) | Value::Group(..)) => !ty.path.is_ident("f64"),
            (Type::Path(ty), Value::Float(_)) => {
                ty.path.get_ident().is_none_or(|ty| IntType::named(&ty.to_string()).is_none())
            }
            _ => true,
        };
        let is_right = function.sig.inputs.len() == arguments.len() && typed(&function.sig).zip(arguments).all(fits);
        if is_right || !self.declarations.source.is_function_in_scope(&name) {
            Ok(())
        } else {
            mistake("other arguments")
        }
    }

    fn declared_result(&mut self, declared @ (function, _): &Declared) -> Option<Shape> {
        let is_stated = matches!(function.sig.output, ReturnType::Type(..)) && function.sig.generics.params.is_empty();
        is_stated.then(|| self.declared_shapes(declared).pop())?
    }

    pub(super) fn returned_array(&mut self, path: &Path, declared: &Declared) -> Option<Rc<Returned>> {
        let shape =
            self.declared_result(declared).filter(|shape| matches!(shape, Shape::Array(..) | Shape::Matrix(..)))?;
        let arguments = declared.0.sig.inputs.iter().map(|_| quote!(loop {}));
        let call = quote_spanned!(path.span()=> #path(#(#arguments),*));
        let check = match (shape.matrix_fact(&call), spell(&shape)) {
            (Some(fact), _) => quote_spanned!(path.span()=> const _: fn() = || { #fact };),
            (_, spelt) => spelt.map(|spelt| quote_spanned!(path.span()=> const _: fn() -> #spelt = || #call;))?,
        };
        Some(Rc::new(Returned { shape, check }))
    }

    /// The value of a `const fn` from known integers to integers, such as one that numbers a grid.
    pub(super) fn constant_call(
        &mut self,
        callee: &Outside,
        declared @ (function, place): &Declared,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let is_whole = |shape: Shape| shape.is_made_of(&|leaf| matches!(leaf, Shape::Int(_) | Shape::Bool));
        if function.sig.constness.is_none()
            || !arguments.iter().all(|argument| matches!(argument, Value::Int(..)))
            || !self.declared_result(declared).is_some_and(is_whole)
        {
            return Ok(None);
        }
        let item = Value::Function(Rc::new(Callable::Item(function.clone(), Scope::default(), PathArguments::None)));
        let source = &self.declarations.source;
        let call = || self.read_with(|reader| reader.call(&item, arguments.to_vec()));
        let Ok(template) = source.seen_from(place.clone(), call) else { return Ok(None) };
        let (path, arguments) = (&callee.code, self.quote_arguments(arguments, &[])?);
        self.mirror(Outside { template: Some(template), ..callee.derive(quote!(#path(#arguments))) }).map(Some)
    }
}

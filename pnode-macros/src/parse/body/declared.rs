//! Outside functions whose declarations can be found.
//!
//! As with a constant, the declaration is a guess, and the compiler checks what is taken from it.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{ItemFn, PatType, Path, PathArguments, ReturnType, Type};

use super::call::Callable;
use super::integer::IntType;
use super::outside::Outside;
use super::scope::Scope;
use super::shape::spell;
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::{Result, mistake};
use crate::parse::signature::typed;

/// The array that a function is declared to return, and an item that compiles only if it does.
pub struct Returned {
    pub shape: Shape,
    pub check: TokenStream,
}

impl Interpreter<'_> {
    /// The free function with this name and this many arguments.
    pub(super) fn declared_function(&self, path: &Path, arguments: usize) -> Option<Rc<ItemFn>> {
        let function = self.declarations.function(&path.segments.last()?.ident.to_string())?;
        (function.sig.inputs.len() == arguments && typed(&function.sig).count() == arguments).then_some(function)
    }

    /// Refuses a call that the compiler will refuse too, so that no copy of it repeats that error.
    pub(super) fn check_arguments(&self, path: &Path, arguments: &[Value]) -> Result<()> {
        let Some(name) = path.get_ident().map(ToString::to_string) else { return Ok(()) };
        let Some(function) = self.declarations.function(&name) else { return Ok(()) };
        let fits = |(input, argument): (&PatType, &Value)| match (&*input.ty, argument) {
            (Type::Path(ty), Value::Int(..) | Value::Bool(_) | Value::Group(..)) => !ty.path.is_ident("f64"),
            (Type::Path(ty), Value::Float(_)) => {
                ty.path.get_ident().is_none_or(|ty| IntType::named(&ty.to_string()).is_none())
            }
            _ => true,
        };
        let is_right = function.sig.inputs.len() == arguments.len() && typed(&function.sig).zip(arguments).all(fits);
        if is_right || self.declarations.file.nearest("fn", &name).is_none() {
            Ok(())
        } else {
            mistake("other arguments")
        }
    }

    fn declared_result(&mut self, function: &ItemFn) -> Option<Shape> {
        let ReturnType::Type(_, result) = &function.sig.output else { return None };
        function.sig.generics.params.is_empty().then(|| self.read_with(|reader| reader.shape(result).ok()))?
    }

    pub(super) fn returned_array(&mut self, path: &Path, function: &ItemFn) -> Option<Rc<Returned>> {
        let shape = self.declared_result(function).filter(|shape| matches!(shape, Shape::Array(..)))?;
        let (spelt, arguments) = (spell(&shape)?, function.sig.inputs.iter().map(|_| quote!(loop {})));
        let check = quote_spanned!(path.span()=> const _: fn() -> #spelt = || #path(#(#arguments),*););
        Some(Rc::new(Returned { shape, check }))
    }

    /// The value of a `const fn` from known integers to integers, such as one that numbers a grid.
    pub(super) fn constant_call(
        &mut self,
        callee: &Outside,
        function: &Rc<ItemFn>,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let is_whole = |shape: Shape| shape.is_made_of(&|leaf| matches!(leaf, Shape::Int(_) | Shape::Bool));
        if function.sig.constness.is_none()
            || !arguments.iter().all(|argument| matches!(argument, Value::Int(..)))
            || !self.declared_result(function).is_some_and(is_whole)
        {
            return Ok(None);
        }
        let item = Value::Function(Rc::new(Callable::Item(function.clone(), Scope::default(), PathArguments::None)));
        let Ok(template) = self.read_with(|reader| reader.call(&item, arguments.to_vec())) else { return Ok(None) };
        let (path, arguments) = (&callee.code, self.quote_arguments(arguments, &[])?);
        self.mirror(Outside { template: Some(template), ..callee.derive(quote!(#path(#arguments))) }).map(Some)
    }
}

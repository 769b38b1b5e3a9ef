//! Which names are visible, and what they stand for.

use std::collections::HashMap;
use std::rc::Rc;

use syn::ext::IdentExt;
use syn::{Expr, Ident, ItemFn, Path, Type};

use super::value::Value;

#[derive(Clone)]
pub enum Variable {
    Fixed(Value),
    /// The variable's place in the store.
    Mutable(usize),
}

/// An item declared inside the body.
#[derive(Clone)]
pub enum Item {
    Function(Rc<ItemFn>),
    Constant(Rc<(Type, Expr)>),
    Import(Path),
    Alias(Rc<Type>),
    /// A struct with unnamed fields.
    Constructor,
    /// Any other struct.
    Struct,
}

enum Entry {
    /// A name, the macro expansion that it comes from, and its variable.
    Variable(String, String, Variable),
    Items(HashMap<String, Item>),
    /// The start of a nested item, which sees no variable from around it.
    Boundary,
}

/// A persistent list, so that a closure keeps the scope that it was written in.
#[derive(Clone, Default)]
pub struct Scope(Option<Rc<(Entry, Scope)>>);

pub enum Meaning {
    Variable(Variable),
    /// An item, and the scope of its own code.
    Item(Item, Scope),
}

impl Scope {
    fn push(&mut self, entry: Entry) {
        *self = Self(Some(Rc::new((entry, self.clone()))));
    }

    pub fn declare(&mut self, name: &Ident, variable: Variable) {
        self.push(Entry::Variable(name.unraw().to_string(), expansion(name), variable));
    }

    pub fn declare_items(&mut self, items: HashMap<String, Item>) {
        self.push(Entry::Items(items));
    }

    /// Whether a type's path means the same outside the body.
    pub fn is_outside(&self, path: &Path) -> bool {
        !path.segments.first().is_some_and(|first| matches!(self.find(&first.ident), Some(Meaning::Item(..))))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }

    /// `macro_rules!` keeps its own variables apart from its caller's, so a variable from the same
    /// expansion goes before a nearer one.
    pub fn find(&self, ident: &Ident) -> Option<Meaning> {
        let (name, expansion) = (ident.unraw().to_string(), expansion(ident));
        let (mut scope, mut sees_variables, mut nearest) = (self, true, None);
        while let Some(link) = &scope.0 {
            match &link.0 {
                Entry::Variable(declared, origin, variable) if sees_variables && *declared == name => {
                    if *origin == expansion {
                        return Some(Meaning::Variable(variable.clone()));
                    }
                    nearest.get_or_insert_with(|| Meaning::Variable(variable.clone()));
                }
                Entry::Items(items) if items.contains_key(&name) => {
                    let mut inner = scope.clone();
                    inner.push(Entry::Boundary);
                    return nearest.or(Some(Meaning::Item(items[&name].clone(), inner)));
                }
                Entry::Boundary => sees_variables = false,
                _ => {}
            }
            scope = &link.1;
        }
        nearest
    }
}

/// Dropping a long list by recursion would overflow the stack.
impl Drop for Scope {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some((_, mut outer)) = next.and_then(Rc::into_inner) {
            next = outer.0.take();
        }
    }
}

pub fn is_from_macro(name: &Ident) -> bool {
    expansion(name) != "0"
}

/// The syntax context of a name. Stable Rust shows it only in a span's `#7 bytes(..)`.
fn expansion(name: &Ident) -> String {
    let span = format!("{:?}", name.span());
    span.strip_prefix('#').and_then(|rest| rest.split(' ').next()).unwrap_or_default().to_owned()
}

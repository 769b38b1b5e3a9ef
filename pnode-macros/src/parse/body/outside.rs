//! Values that come from outside the body, such as constants and the results of calls.
//!
//! Their types are unknown here, so they are kept as code until the body uses one as a number.

use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Member, Path};

use super::declared::Returned;
use super::operator::Operator;
use super::path::is_camel_case;
use super::piece::token_count;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::leaf::member_name;
use crate::parse::error::{Result, unsupported};
use crate::symbolic::Id;

/// The most tokens of outside code that still combine with other such code, rather than count as an `f64`.
const SHORT: usize = 100;
/// The most tokens in any outside code, which doubles each time that it is used twice.
const LONGEST: usize = 20_000;

#[derive(Clone)]
pub struct Outside {
    /// An expression that needs no brackets. Each number from the body in it is a hole.
    pub code: TokenStream,
    /// The name of the constant or function that it starts from.
    pub root: String,
    /// The path, if that is all it is.
    pub path: Option<Path>,
    /// What its declaration says about it.
    pub template: Option<Value>,
    /// What its function's declaration says about it.
    pub returned: Option<Rc<Returned>>,
    /// What it is known to equal.
    pub value: Option<Value>,
    pub call: Option<Call>,
    /// The condition under which Rust would evaluate it, or `None` for a constant or a part of one.
    pub guard: Option<Id>,
    /// Whether generated code can name it as it stands.
    pub is_nameable: bool,
}

/// A part of the result of a function that may be marked.
#[derive(Clone)]
pub struct Call {
    pub callee: Path,
    /// The flattened arguments.
    pub inputs: Vec<Id>,
    pub output: Vec<usize>,
    pub is_given_state: bool,
}

impl From<Outside> for Value {
    fn from(outside: Outside) -> Self {
        Self::Outside(Rc::new(outside))
    }
}

impl Outside {
    pub fn code(code: TokenStream, root: &str) -> Self {
        Self {
            code,
            root: root.to_owned(),
            path: None,
            template: None,
            returned: None,
            value: None,
            call: None,
            guard: None,
            is_nameable: false,
        }
    }

    pub fn named(path: Path, template: Option<Value>) -> Self {
        let names: Vec<String> = path.segments.iter().map(|segment| segment.ident.unraw().to_string()).collect();
        let is_nameable = match &names[..] {
            [name] => name.starts_with(char::is_uppercase),
            names => names.first().is_some_and(|first| ["std", "core", "crate"].contains(&first.as_str())),
        };
        let outside = Self::code(path.to_token_stream(), names.last().map_or("", String::as_str));
        Self { path: Some(path), template, is_nameable, ..outside }
    }

    /// Other code that is made from this alone.
    pub fn derive(&self, code: TokenStream) -> Self {
        Self { guard: self.guard, ..Self::code(code, &self.root) }
    }

    /// Whether it is a constant expression.
    pub fn is_fixed(&self) -> bool {
        self.guard.is_none()
    }

    pub fn is_given_state(&self) -> bool {
        self.call.as_ref().is_some_and(|call| call.is_given_state)
    }

    /// Whether each of the last two names in its path is written as those of `Mode::Fast` are.
    fn camel_cases(&self) -> [bool; 2] {
        let mut names =
            self.path.iter().filter(|_| self.template.is_none()).flat_map(|path| path.segments.iter().rev());
        [(); 2].map(|()| names.next().is_some_and(|name| is_camel_case(&name.ident.to_string())))
    }

    pub fn is_variant(&self) -> bool {
        self.camel_cases() == [true; 2]
    }

    /// It may also be a constant, so more evidence is needed.
    pub fn may_be_variant(&self) -> bool {
        self.camel_cases().contains(&true)
    }

    pub fn is_matrix(&self) -> bool {
        let is_declared = self.is_fixed() && matches!(self.template, Some(Value::Group(Grouping::Matrix(_), _)));
        is_declared
            || self.value.is_some()
            || self.returned.as_ref().is_some_and(|it| matches!(it.shape, Shape::Matrix(..)))
    }

    pub fn is_short_and_plain(&self) -> bool {
        self.call.is_none() && token_count(self.code.clone()) <= SHORT
    }

    /// The element or field at `position`, which `access` reaches.
    fn part(&self, access: &TokenStream, position: Option<usize>) -> Self {
        let code = &self.code;
        let template = match (&self.template, position) {
            (Some(Value::Group(_, parts)), Some(position)) => parts.get(position).cloned(),
            _ => None,
        };
        let call = self.call.clone().zip(position).map(|(mut call, position)| {
            call.output.push(position);
            call
        });
        Self { template, call, is_nameable: self.is_nameable, ..self.derive(quote!(#code #access)) }
    }
}

impl Interpreter<'_> {
    /// Outside code that is evaluated where control is now.
    pub(super) fn compose(&mut self, code: TokenStream, root: &str) -> Result<Value> {
        self.composed(code, root).map(Value::from)
    }

    pub(super) fn composed(&mut self, code: TokenStream, root: &str) -> Result<Outside> {
        let tokens = token_count(code.clone());
        self.spend(tokens)?;
        if tokens > LONGEST {
            return unsupported("this outside expression is too long: give its parts a type, as in `let x: f64 = ..`");
        }
        Ok(Outside { guard: Some(self.graph.and(self.called, self.live)), ..Outside::code(code, root) })
    }

    pub(super) fn outside_operation(&mut self, operator: Operator, a: &Value, b: &Value) -> Result<Value> {
        let (left, token, right) = (self.quote(a)?, operator.token(), self.quote(b)?);
        let is_fixed = |value: &Value| {
            matches!(value, Value::Int(..)) || matches!(value, Value::Outside(outside) if outside.is_fixed())
        };
        let root = [a, b]
            .into_iter()
            .find_map(|value| if let Value::Outside(outside) = value { Some(&*outside.root) } else { None });
        let outside = self.composed(quote!((#left #token #right)), root.unwrap_or_default())?;
        Ok(Outside { guard: outside.guard.filter(|_| !(is_fixed(a) && is_fixed(b))), ..outside }.into())
    }

    pub(super) fn merge_outside(&mut self, condition: Id, yes: &Rc<Outside>, no: &Rc<Outside>) -> Result<Value> {
        let sides = [yes, no].map(|side| Value::Outside(side.clone()));
        if [yes, no].iter().all(|side| side.is_short_and_plain() && side.template.is_none()) {
            let (test, first, second) = (self.quote(&Value::Bool(condition))?, &yes.code, &no.code);
            let outside = self.composed(quote!((if #test { #first } else { #second })), &yes.root)?;
            // The merge happens after both sides, so their own guards say when it is safe.
            let [first, second] = [yes, no].map(|side| side.guard.unwrap_or(Id::TRUE));
            return Ok(Outside { guard: Some(self.graph.select(condition, first, second)), ..outside }.into());
        }
        let [yes, no] = sides;
        let yes = match self.opened(yes)? {
            Value::Outside(yes) => Value::Float(self.outside_number(&yes, &Shape::Float)?),
            opened => opened,
        };
        self.merge(condition, yes, no)
    }

    pub(super) fn outside_parts(&mut self, whole: &Outside, grouping: &Grouping, len: usize) -> Result<Vec<Value>> {
        self.spend(4 * len)?;
        let access = |position: usize| grouping.step(position, len).into_token_stream();
        (0..len).map(|position| self.mirror(whole.part(&access(position), Some(position)))).collect()
    }

    pub(super) fn outside_field(&mut self, whole: &Outside, member: &Member) -> Result<Value> {
        let position = match (member, &whole.template) {
            (Member::Unnamed(index), _) => Some(index.index as usize),
            (_, Some(Value::Group(Grouping::Struct(names, _), _))) => {
                names.iter().position(|name| member_name(name) == member_name(member))
            }
            _ if whole.is_given_state() => {
                return unsupported(
                    "a function of the state needs derivatives: mark it `#[prob_fn]`, and bind its result with its type",
                );
            }
            _ => None,
        };
        self.mirror(whole.part(&quote!(.#member), position))
    }

    pub(super) fn outside_element(&mut self, array: &Rc<Outside>, index: &Value) -> Result<Value> {
        if let Some(position) = if let Value::Int(index, _) = index { usize::try_from(*index).ok() } else { None } {
            if let Some(Value::Group(_, elements)) = &array.template
                && position >= elements.len()
            {
                return super::array::out_of_bounds(&position.to_string(), elements.len());
            }
            let index = Literal::usize_unsuffixed(position);
            return self.mirror(array.part(&quote!([#index]), Some(position)));
        }
        let (code, index) = (self.quote(&Value::Outside(array.clone()))?, self.quote(index)?);
        let template =
            if let Some(Value::Group(_, elements)) = &array.template { elements.first().cloned() } else { None };
        let element = self.composed(quote!(#code[#index]), &array.root)?;
        self.mirror(Outside { template, ..element })
    }

    pub(super) fn outside_option(&mut self, option: &Rc<Outside>) -> Result<Value> {
        let code = self.quote(&Value::Outside(option.clone()))?;
        let present = self.condition(&option.derive(quote!(#code.is_some())).into())?;
        let guard = self.graph.and(option.guard.unwrap_or(Id::TRUE), present);
        let inner = Outside { guard: Some(guard), ..option.derive(quote!(#code.unwrap())) };
        Ok(Value::Maybe(present, Some(Rc::new(inner.into()))))
    }

    pub(super) fn ascribe_outside(&mut self, outside: &Rc<Outside>, shape: &Shape) -> Result<Value> {
        let value = Value::Outside(outside.clone());
        let (grouping, len) = match shape {
            Shape::Float => return self.float(&value).map(Value::Float),
            Shape::Bool => return self.condition(&value).map(Value::Bool),
            Shape::Int(ty) if !outside.is_fixed() => return Ok(Value::Whole(self.whole(&value)?.0, Some(*ty))),
            Shape::Array(_, Some(len)) if outside.template.is_none() => (Grouping::Array, *len),
            Shape::Matrix(..) if outside.value.is_some() => return self.opened(value),
            Shape::Matrix(rows, columns) => {
                // A marked function that returns a matrix describes itself.
                outside
                    .call
                    .iter()
                    .filter(|call| call.is_given_state)
                    .try_for_each(|call| self.ask(&call.callee, true))?;
                (Grouping::Matrix(*rows), rows * columns)
            }
            Shape::Tuple(parts) => (Grouping::Tuple, parts.len()),
            _ => return Ok(value),
        };
        let mut parts = self.outside_parts(outside, &grouping, len)?;
        if matches!(shape, Shape::Matrix(..)) {
            parts = parts.iter().map(|part| self.float(part).map(Value::Float)).collect::<Result<_>>()?;
        }
        self.ascribe(Value::Group(grouping, Rc::new(parts)), shape)
    }
}

pub fn unknown_length<T>() -> Result<T> {
    unsupported(
        "the length of this outside array is unclear: bind it with its type first, as in `let x: [f64; 3] = ..`",
    )
}

//! What a path names: an item of the body, something from the standard library, or the outside.

use std::rc::Rc;

use syn::{ExprPath, Path, Type};

use super::call::Callable;
use super::integer::IntType;
use super::outside::Outside;
use super::scope::{Item, Meaning};
use super::value::Value;
use super::{Interpreter, Shape};
use crate::parse::error::{Result, unsupported};
use crate::symbolic::Id;

impl Interpreter<'_> {
    pub(super) fn path(&mut self, expr: &ExprPath) -> Result<Value> {
        let mut path = expr.path.clone();
        if let Some(qualifier) = &expr.qself {
            match (&*qualifier.ty, path.segments.pop()) {
                // `<f64>::sin` is `f64::sin`.
                (Type::Path(ty), Some(last)) => {
                    path = ty.path.clone();
                    path.segments.push(last);
                }
                (array @ Type::Array(_), Some(last)) if last.ident == "try_from" || last.ident == "from" => {
                    let method = if last.ident == "from" { "into" } else { "try_into" };
                    return Ok(Value::Function(Rc::new(Callable::Conversion(method, self.shape(array)?))));
                }
                _ => return unsupported("a model cannot resolve this path: call it as a method"),
            }
        }
        let first = path.segments.first().filter(|_| path.leading_colon.is_none());
        if let Some(Meaning::Item(item, scope)) = first.and_then(|first| self.scope.find(&first.ident)) {
            match (item, path.segments.len()) {
                (Item::Import(imported), _) => path = spliced(&imported, &path),
                (Item::Function(function), 1) => {
                    return Ok(Value::Function(Rc::new(Callable::Item(
                        function,
                        scope,
                        path.segments[0].arguments.clone(),
                    ))));
                }
                (Item::Constructor, 1) => return Ok(Value::Function(Rc::new(Callable::Constructor(None)))),
                (Item::Constant(constant), 1) => {
                    return self.within(scope, |this| this.typed(&constant.0, &constant.1));
                }
                _ => {}
            }
        }
        if let Some(value) = self.standard(&path).or_else(|| self.tuple_struct(&path)) {
            return Ok(value);
        }
        self.matrix_constructor(&path)?.map_or_else(|| self.outside_path(path), Ok)
    }

    fn tuple_struct(&mut self, path: &Path) -> Option<Value> {
        is_camel_case(&path.segments.last()?.ident.to_string()).then_some(())?;
        let shape = self.named_shape(path, false).ok()?;
        let has_positions = matches!(shape, Shape::Struct(_)) && *shape.field(&0.into()) != Shape::Unknown;
        has_positions.then(|| Value::Function(Rc::new(Callable::Constructor(Some(shape)))))
    }

    /// The value of a constant's definition.
    pub(super) fn typed(&mut self, ty: &Type, expr: &syn::Expr) -> Result<Value> {
        let shape = self.shape(ty)?;
        self.eval_as(expr, &shape).and_then(|value| self.ascribe(value, &shape))
    }

    fn standard(&mut self, path: &Path) -> Option<Value> {
        let mut names = path.segments.iter().rev().map(|segment| segment.ident.to_string());
        let (name, owner, outer) = (names.next()?, names.next().unwrap_or_default(), names.next().unwrap_or_default());
        let function = |callable| Some(Value::Function(Rc::new(callable)));
        let standard =
            |name: &str| function(Callable::Standard(name.to_owned(), path.segments.last()?.arguments.clone()));
        let integer = IntType::named(&owner);
        match (owner.as_str(), name.as_str()) {
            ("" | "Option", "None") => Some(Value::option(None)),
            ("" | "Option", "Some")
            | ("" | "array", "from_fn")
            | ("Default", "default")
            | ("iter", "once" | "repeat" | "repeat_n" | "empty")
            | ("mem", "swap" | "replace" | "take")
            | ("Vec", "new" | "with_capacity") => standard(&name),
            ("iter", "zip") | ("cmp", "min" | "max") => function(Callable::Method(name)),
            ("Add", "add") | ("Sub", "sub") | ("Mul", "mul") | ("Div", "div") | ("Neg", "neg") => {
                function(Callable::Method(name))
            }
            ("f64", "default") => standard("zero"),
            ("Ordering", "Less") => Some(Value::Int(-1, None)),
            ("Ordering", "Equal") => Some(Value::Int(0, None)),
            ("Ordering", "Greater") => Some(Value::Int(1, None)),
            ("libm", _) => function(Callable::Method(from_libm(&name).to_owned())),
            ("consts", _) if outer == "f64" => {
                self.mirror(Outside::named(path.clone(), Some(Value::Float(Id::ZERO)))).ok()
            }
            ("f64", "from") => function(Callable::Cast(Shape::Float)),
            (_, "from") => function(Callable::Cast(Shape::Int(integer?))),
            ("f64", _) if name.starts_with(char::is_uppercase) => {
                Some(Value::Float(self.graph.number(float_constant(&name)?)))
            }
            (_, "MIN") => integer.map(|ty| Value::Int(ty.min(), integer)),
            (_, "MAX") => integer.map(|ty| Value::Int(ty.max(), integer)),
            _ if owner == "f64" || (integer.is_some() && name.starts_with(char::is_lowercase)) => {
                function(Callable::Method(name))
            }
            _ => None,
        }
    }
}

/// Whether a name is written as those of types and variants are.
pub fn is_camel_case(name: &str) -> bool {
    name.starts_with(char::is_uppercase) && name.contains(char::is_lowercase)
}

/// `path`, with its first segment replaced by what it was imported from.
pub fn spliced(imported: &Path, path: &Path) -> Path {
    let mut full = imported.clone();
    if let (Some(last), Some(first)) = (full.segments.last_mut(), path.segments.first()) {
        last.arguments = first.arguments.clone();
    }
    full.segments.extend(path.segments.iter().skip(1).cloned());
    full
}

fn float_constant(name: &str) -> Option<f64> {
    Some(match name {
        "INFINITY" => f64::INFINITY,
        "NEG_INFINITY" => f64::NEG_INFINITY,
        "NAN" => f64::NAN,
        "EPSILON" => f64::EPSILON,
        "MAX" => f64::MAX,
        "MIN" => f64::MIN,
        "MIN_POSITIVE" => f64::MIN_POSITIVE,
        _ => return None,
    })
}

/// The method of `f64` that a function of `libm` corresponds to.
fn from_libm(name: &str) -> &str {
    match name {
        "log" => "ln",
        "log1p" => "ln_1p",
        "expm1" => "exp_m1",
        "pow" => "powf",
        "fabs" => "abs",
        "fmin" => "min",
        "fmax" => "max",
        "fmod" => "modulo",
        "fma" => "mul_add",
        "sincos" => "sin_cos",
        same => same,
    }
}

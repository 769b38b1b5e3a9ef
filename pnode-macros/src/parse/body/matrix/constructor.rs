//! The functions and macros that make a vector or a matrix.

use std::rc::Rc;

use quote::{quote, quote_spanned};
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Expr, Macro, Path, Token};

use super::{Matrix, ONE, ZERO};
use crate::parse::body::call::Callable;
use crate::parse::body::inputs::AXES;
use crate::parse::body::outside::Outside;
use crate::parse::body::value::{Grouping, Value};
use crate::parse::body::{Interpreter, Shape};
use crate::parse::error::{Error, Result, mistake, unsupported};

/// A function such as `Vector3::new`.
pub struct Constructor {
    owner: Path,
    name: String,
    /// The rows and the columns, as far as the path tells them.
    sizes: [Option<usize>; 2],
}

impl Interpreter<'_> {
    pub(in super::super) fn matrix_constructor(&mut self, path: &Path) -> Result<Option<Value>> {
        let Some(last) = path.segments.last().filter(|_| path.segments.len() > 1) else { return Ok(None) };
        let segments = path.segments.iter().take(path.segments.len() - 1).cloned().collect();
        let owner = Path { leading_colon: path.leading_colon, segments };
        if !owner.segments.last().is_some_and(|ty| ty.ident.to_string().starts_with(char::is_uppercase)) {
            return Ok(None);
        }
        let sizes = match self.named_shape(&owner, false)? {
            Shape::Matrix(rows, columns) => [Some(rows), Some(columns)],
            _ => match self.matrix_sizes(&owner) {
                Some(sizes) if sizes.contains(&None) => sizes,
                _ => return Ok(None),
            },
        };
        self.declarations.has_met_types.set(true);
        Ok(Some(Value::Function(Rc::new(Callable::Matrix(Constructor { owner, name: last.ident.to_string(), sizes })))))
    }

    pub(in super::super) fn construct(
        &mut self,
        function: &Constructor,
        arguments: &[Value],
        hint: &Shape,
    ) -> Result<Value> {
        let Constructor { owner, name, sizes } = function;
        let expected = match (hint.without_references(), name.as_str(), arguments) {
            (_, "new", _) if sizes[1] == Some(1) => Some((arguments.len(), 1)),
            (Shape::Matrix(rows, columns), ..) => Some((rows, columns)),
            (_, "from" | "from_column_slice" | "from_row_slice", [Value::Group(_, parts)]) => match parts.first() {
                Some(Value::Group(_, column)) => Some((column.len(), parts.len())),
                _ => Some((parts.len(), 1)),
            },
            _ if *sizes == [None, Some(1)] => self.inferred_len(&Shape::Unknown).ok().map(|rows| (rows, 1)),
            _ => None,
        };
        let (Some(rows), Some(columns)) = (sizes[0].or(expected.map(|e| e.0)), sizes[1].or(expected.map(|e| e.1)))
        else {
            return unsupported("the size of this is unclear: state it, as in `SVector::<f64, 3>::zeros()`");
        };
        self.spend(rows.saturating_mul(columns) / 8)?;
        let Some(matrix) = self.constructed(name, rows, columns, arguments)? else {
            // A method may be called as a function, as in `map(Vector3::norm)`.
            return match arguments {
                [receiver, rest @ ..] if Matrix::of(&self.behind(receiver)?).is_some() => {
                    self.behind(receiver).and_then(|receiver| self.method(receiver.into(), name, rest, hint))
                }
                _ => unsupported(format!("a model cannot make a vector with `{name}`: write `new` or `from_fn`")),
            };
        };
        let matrix = matrix.map(|element| self.element_value(element))?.into();
        if self.scope.is_outside(owner) && owner.segments.iter().all(|segment| segment.arguments.is_none()) {
            let fact = Shape::Matrix(rows, columns).matrix_fact(&quote!(#owner::zeros()));
            self.pieces.check(quote_spanned!(owner.span()=> const _: fn() = || { #fact };));
        }
        if !name.ends_with("_axis") {
            return Ok(matrix);
        }
        // An axis is a `Unit`, which outside code must be given as such.
        let name = quote::format_ident!("{name}");
        Ok(Outside { value: Some(matrix), ..Outside::code(quote!(#owner::#name()), "axis") }.into())
    }

    fn constructed(&mut self, name: &str, rows: usize, columns: usize, arguments: &[Value]) -> Result<Option<Matrix>> {
        let filled = |element: &dyn Fn(usize, usize) -> Value| Matrix::from_fn(rows, columns, |r, c| Ok(element(r, c)));
        let listed = |elements: &[Value], by_rows: bool| match elements.len() == rows * columns {
            true => filled(&|r, c| elements[if by_rows { r * columns + c } else { r + c * rows }].clone()),
            false => mistake("a number for each element"),
        };
        let diagonal = |element: &dyn Fn(usize) -> Value| filled(&|r, c| if r == c { element(r) } else { ZERO });
        let only = |i: usize, value: &Value| filled(&|r, c| if r + c == i { value.clone() } else { ZERO });
        if let (Some(axis), []) = (AXES.iter().position(|axis| *axis == name.trim_end_matches("_axis")), arguments) {
            return only(axis, &ONE).map(Some);
        }
        let matrix = match (name, arguments) {
            ("new", _) => listed(arguments, true),
            ("zeros" | "zero" | "default", []) => filled(&|_, _| ZERO),
            ("repeat" | "from_element", [value]) => filled(&|_, _| value.clone()),
            ("identity", []) => diagonal(&|_| ONE),
            ("from_diagonal_element", [value]) => diagonal(&|_| value.clone()),
            ("from_diagonal", [vector]) => match self.matrix_like(vector, &Shape::Matrix(rows, 1))?.elements {
                elements if elements.len() == rows => diagonal(&|i| elements[i].clone()),
                _ => mistake("a number for each row"),
            },
            ("ith", [i, value]) => only(self.constant_index(i)?, value),
            ("from", [value]) => self.converted_to_matrix(value, rows, columns),
            ("from_column_slice" | "from_row_slice", [slice]) => {
                listed(&self.parts_like(slice, &Grouping::Array, rows * columns)?, name == "from_row_slice")
            }
            ("from_vec" | "from_iterator" | "from_row_iterator", [items]) => {
                let count = [Value::index(rows * columns)];
                let items = self.sequence(items).map(Value::Iterator)?;
                let items = self.method(items.into(), "take", &count, &Shape::Unknown)?;
                listed(&self.collect(&items)?, name == "from_row_iterator")
            }
            ("from_columns" | "from_rows", [lines]) => {
                let (by_rows, mut elements) = (name == "from_rows", Vec::new());
                let like = if by_rows { Shape::Matrix(1, columns) } else { Shape::Matrix(rows, 1) };
                for line in self.collect(lines)? {
                    elements.extend(self.matrix_like(&line, &like)?.elements.iter().cloned());
                }
                listed(&elements, by_rows)
            }
            ("from_fn", [function]) => {
                Matrix::from_fn(rows, columns, |r, c| self.call(function, vec![Value::index(r), Value::index(c)]))
            }
            _ => return Ok(None),
        };
        matrix.map(Some)
    }

    /// From a vector's array, or from an array of columns.
    pub(in super::super) fn converted_to_matrix(
        &mut self,
        value: &Value,
        rows: usize,
        columns: usize,
    ) -> Result<Matrix> {
        let outer = if rows == 1 || columns == 1 { rows * columns } else { columns };
        let mut elements = Vec::new();
        match self.behind(value).and_then(|value| self.opened(value))? {
            Value::Group(Grouping::Matrix(_), same) => elements.extend(same.iter().cloned()),
            array => {
                for part in self.parts_like(&array, &Grouping::Array, outer)?.iter() {
                    match part {
                        Value::Group(_, column) => elements.extend(column.iter().cloned()),
                        _ if outer == rows * columns => elements.push(part.clone()),
                        _ => elements.extend(self.parts_like(part, &Grouping::Array, rows)?.iter().cloned()),
                    }
                }
            }
        }
        if elements.len() != rows * columns {
            return mistake("a number for each element");
        }
        Matrix::from_fn(rows, columns, |r, c| self.element_value(&elements[r + c * rows]))
    }

    /// `vector![a, b]` or `matrix![a, b; c, d]`.
    pub(in super::super) fn matrix_macro(&mut self, invocation: &Macro, is_vector: bool) -> Result<Value> {
        let row = |input: ParseStream| {
            let mut row = vec![input.parse::<Expr>()?];
            while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() && !input.peek(Token![;]) {
                row.push(input.parse()?);
            }
            Ok(row)
        };
        let rows = |input: ParseStream| Punctuated::<_, Token![;]>::parse_terminated_with(input, row);
        let rows = invocation.parse_body_with(rows).map_err(|_| Error::mistake("rows of numbers"))?;
        let columns = rows.first().map_or(0, Vec::len);
        if rows.iter().any(|row| row.len() != columns) {
            return mistake("rows of one length");
        }
        self.declarations.has_met_types.set(true);
        let elements = self.eval_all(rows.iter().flatten(), &Shape::Unknown)?;
        let matrix = Matrix::from_fn(rows.len(), columns, |r, c| self.element_value(&elements[r * columns + c]))?;
        let matrix = if is_vector { matrix.transpose()? } else { matrix };
        // Another crate's macro of this name may mean something else.
        let (path, row) = (&invocation.path, vec![quote!(0.0); columns]);
        let rows = vec![quote!(#(#row),*); rows.len()];
        let fact = matrix.shape().matrix_fact(&quote!(#path![#(#rows);*]));
        if self.scope.is_outside(path) {
            self.pieces.check(quote_spanned!(path.span()=> const _: fn() = || { #fact };));
        }
        Ok(matrix.into())
    }
}

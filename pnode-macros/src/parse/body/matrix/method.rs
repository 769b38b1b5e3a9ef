//! The methods of vectors and matrices.

use super::{Matrix, ONE, ZERO};
use crate::parse::body::array::out_of_bounds;
use crate::parse::body::inputs::AXES;
use crate::parse::body::operator::Operator;
use crate::parse::body::place::Located;
use crate::parse::body::value::{Grouping, Value};
use crate::parse::body::{Interpreter, Shape};
use crate::parse::error::{Result, mistake};

impl Interpreter<'_> {
    pub(in super::super) fn matrix_method(
        &mut self,
        receiver: Located,
        name: &str,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let Some(matrix) = Matrix::of(&receiver.value) else { return Ok(None) };
        self.spend(matrix.elements.len())?;
        if let Some(number) = self.matrix_number(&matrix, name, arguments)? {
            return Ok(Some(number));
        } else if let Some(result) = self.matrix_from_matrix(&matrix, name, arguments)? {
            return Ok(Some(result.into()));
        }
        let (rows, columns) = (matrix.rows, matrix.columns());
        let elements = Located { value: Value::Group(Grouping::Array, matrix.elements.clone()), place: receiver.place };
        let changed = match (name, arguments) {
            ("nrows", []) => return Ok(Some(Value::index(rows))),
            ("ncols", []) => return Ok(Some(Value::index(columns))),
            ("shape", []) => return Ok(Some(Value::tuple([rows, columns].map(Value::index).into()))),
            ("len" | "iter" | "into_iter" | "iter_mut", []) => return self.array_method(elements, name, arguments),
            ("try_inverse", []) if rows == columns && rows <= 3 => return self.inverse(&matrix).map(Some),
            ("try_normalize", [least]) => {
                let norm = self.norm(&matrix)?;
                let is_short = self.holds(Operator::AtMost, &norm, least)?;
                let unit = self.scaled(&matrix, Operator::Div, &norm)?;
                return self.merge(is_short, Value::option(None), Value::option(Some(unit.into()))).map(Some);
            }
            ("fixed_rows_mut", [start, len]) if columns == 1 => {
                let (start, len) = (self.constant_index(start)?, self.constant_index(len)?);
                let (Some(place), true) = (elements.place, len > 0 && start.saturating_add(len) <= rows) else {
                    return mistake("rows of a mutable vector");
                };
                return Ok(Some(Value::Mutable(place.slice(start..start + len))));
            }
            ("fill", [value]) => matrix.map(|_| self.element_value(value))?,
            ("copy_from", [other]) => {
                matrix.zip(&self.matrix_like(other, &matrix.shape())?, |_, new| Ok(new.clone()))?
            }
            ("set_column" | "set_row", [i, line]) => {
                let (i, is_row) = (self.constant_index(i)?, name == "set_row");
                let like = if is_row { Shape::Matrix(1, columns) } else { Shape::Matrix(rows, 1) };
                let line = self.matrix_like(line, &like)?;
                if line.shape() != like || i >= if is_row { rows } else { columns } {
                    return mistake("a row or column that fits");
                }
                Matrix::from_fn(rows, columns, |r, c| {
                    Ok(if i == if is_row { r } else { c } { line.elements[r + c - i].clone() } else { matrix.at(r, c) })
                })?
            }
            _ => return Ok(None),
        };
        elements.place.map_or(Ok(()), |place| self.write(&place, changed.into()))?;
        Ok(Some(Value::unit()))
    }

    /// The methods that give a number.
    fn matrix_number(&mut self, a: &Matrix, name: &str, arguments: &[Value]) -> Result<Option<Value>> {
        let (first, rest) = (a.at(0, 0), &a.elements[1..]);
        let number = match (name, arguments) {
            ("dot", [b]) => self.matrix_like(b, &a.shape()).and_then(|b| self.dot(a, &b)),
            ("norm_squared" | "magnitude_squared", []) => self.norm_squared(a),
            ("norm" | "magnitude", []) => self.norm(a),
            ("metric_distance", [b]) => {
                let b = self.matrix_like(b, &a.shape())?;
                a.zip(&b, |a, b| self.operate(Operator::Sub, a, b)).and_then(|difference| self.norm(&difference))
            }
            ("sum", []) => self.sum_of(&a.elements),
            ("mean", []) => {
                let count = Value::Float(self.graph.number(a.elements.len() as f64));
                self.sum_of(&a.elements).and_then(|sum| self.operate(Operator::Div, &sum, &count))
            }
            ("product", []) => rest.iter().try_fold(first, |product, x| self.operate(Operator::Mul, &product, x)),
            ("min" | "max", []) => {
                rest.iter().try_fold(first, |best, x| self.on_number(&best, name, std::slice::from_ref(x)))
            }
            ("amin" | "amax", []) => {
                let sizes = a.map(|x| self.on_number(x, "abs", &[]))?;
                return self.matrix_number(&sizes, &name[1..], &[]);
            }
            ("trace", []) => self.sum_of(&(0..a.rows.min(a.columns())).map(|i| a.at(i, i)).collect::<Vec<_>>()),
            ("perp", [b]) => match (&a.elements[..], &self.matrix_like(b, &a.shape())?.elements[..]) {
                ([ax, ay], [bx, by]) => self.minor([ax, by, ay, bx].map(Value::clone)),
                _ => mistake("vectors of two"),
            },
            ("determinant", []) if a.rows == a.columns() && a.rows <= 3 => self.determinant(a),
            ("to_scalar", []) => Ok(first),
            _ => return Ok(None),
        };
        number.map(Some)
    }

    /// The methods that give another matrix.
    fn matrix_from_matrix(&mut self, a: &Matrix, name: &str, arguments: &[Value]) -> Result<Option<Matrix>> {
        let (rows, columns) = (a.rows, a.columns());
        let matrix = match (name, arguments) {
            ("into_owned" | "clone_owned" | "into_inner", []) => Ok(a.clone()),
            ("transpose", []) => a.transpose(),
            ("normalize", []) => self.norm(a).and_then(|norm| self.scaled(a, Operator::Div, &norm)),
            ("scale", [factor]) => self.scaled(a, Operator::Mul, factor),
            ("unscale", [divisor]) => self.scaled(a, Operator::Div, divisor),
            ("add_scalar", [term]) => self.scaled(a, Operator::Add, term),
            ("abs", []) => a.map(|x| self.on_number(x, name, &[])),
            ("neg", []) => a.map(|x| self.negate(x)),
            ("map", [function]) => a.map(|x| self.call(function, vec![x.clone()]).and_then(|x| self.element_value(&x))),
            ("zip_map", [b, function]) => a.zip(&self.matrix_like(b, &a.shape())?, |a, b| {
                self.call(function, vec![a.clone(), b.clone()]).and_then(|x| self.element_value(&x))
            }),
            ("component_mul" | "component_div", [b]) => {
                let operator = if name == "component_mul" { Operator::Mul } else { Operator::Div };
                a.zip(&self.matrix_like(b, &a.shape())?, |a, b| self.operate(operator, a, b))
            }
            ("lerp", [b, share]) => {
                let (b, rest) = (self.matrix_like(b, &a.shape())?, self.operate(Operator::Sub, &ONE, share)?);
                let (a, b) = (self.scaled(a, Operator::Mul, &rest)?, self.scaled(&b, Operator::Mul, share)?);
                a.zip(&b, |a, b| self.operate(Operator::Add, a, b))
            }
            ("tr_mul", [b]) => {
                self.matrix_like(b, &Shape::Unknown).and_then(|b| self.matrix_product(&a.transpose()?, &b))
            }
            ("cross", [b]) => match (&a.elements[..], &self.matrix_like(b, &a.shape())?.elements[..]) {
                (a @ [_, _, _], b @ [_, _, _]) => Matrix::from_fn(rows, columns, |r, c| {
                    let (j, k) = ((r + c + 1) % 3, (r + c + 2) % 3);
                    self.minor([&a[j], &b[k], &a[k], &b[j]].map(Value::clone))
                }),
                _ => mistake("vectors of three"),
            },
            ("cross_matrix", []) if a.elements.len() == 3 => Matrix::from_fn(3, 3, |r, c| match (c + 3 - r) % 3 {
                0 => Ok(ZERO),
                1 => self.negate(&a.elements[3 - r - c]),
                _ => Ok(a.elements[3 - r - c].clone()),
            }),
            ("diagonal", []) => Matrix::from_fn(rows.min(columns), 1, |i, _| Ok(a.at(i, i))),
            ("push", [last]) if columns == 1 => {
                Matrix::from_fn(rows + 1, 1, |i, _| self.element_value(a.elements.get(i).unwrap_or(last)))
            }
            ("row" | "column" | "fixed_rows" | "fixed_columns" | "fixed_view", _) => self.view(a, name, arguments),
            (_, []) if columns == 1 && name.len() <= 3 => {
                let axis = |letter: char| AXES[..rows.min(3)].iter().position(|axis| axis.starts_with(letter));
                let Some(axes) = name.chars().map(axis).collect::<Option<Vec<_>>>() else { return Ok(None) };
                Matrix::from_fn(axes.len(), 1, |i, _| Ok(a.at(axes[i], 0)))
            }
            _ => return Ok(None),
        };
        matrix.map(Some)
    }

    /// A block of the matrix. Its stated sizes follow the other arguments.
    fn view(&mut self, a: &Matrix, name: &str, arguments: &[Value]) -> Result<Matrix> {
        let numbers = arguments.iter().map(|number| self.constant_index(number)).collect::<Result<Vec<_>>>()?;
        let [top, left, rows, columns] = match (name, &numbers[..]) {
            ("row", &[i]) => [i, 0, 1, a.columns()],
            ("column", &[i]) => [0, i, a.rows, 1],
            ("fixed_rows", &[i, rows]) => [i, 0, rows, a.columns()],
            ("fixed_columns", &[i, columns]) => [0, i, a.rows, columns],
            ("fixed_view", &[top, left, rows, columns]) => [top, left, rows, columns],
            _ => return mistake("a position and a stated size"),
        };
        for (end, len) in [(top.saturating_add(rows), a.rows), (left.saturating_add(columns), a.columns())] {
            if end > len {
                return out_of_bounds(&(end - 1).to_string(), len);
            }
        }
        Matrix::from_fn(rows, columns, |r, c| Ok(a.at(top + r, left + c)))
    }

    fn on_number(&mut self, number: &Value, method: &str, arguments: &[Value]) -> Result<Value> {
        self.method(number.clone().into(), method, arguments, &Shape::Unknown)
    }

    fn norm(&mut self, matrix: &Matrix) -> Result<Value> {
        self.norm_squared(matrix).and_then(|square| self.on_number(&square, "sqrt", &[]))
    }

    /// For a square matrix of up to three rows.
    fn cofactor(&mut self, a: &Matrix, row: usize, column: usize) -> Result<Value> {
        let next = |down: usize, right: usize| a.at((row + down) % a.rows, (column + right) % a.rows);
        match a.rows {
            1 => Ok(ONE),
            2 if row == column => Ok(next(1, 1)),
            2 => self.negate(&next(1, 1)),
            _ => self.minor([next(1, 1), next(2, 2), next(2, 1), next(1, 2)]),
        }
    }

    fn determinant(&mut self, a: &Matrix) -> Result<Value> {
        let terms = Matrix::from_fn(1, a.rows, |_, column| {
            self.cofactor(a, 0, column).and_then(|cofactor| self.operate(Operator::Mul, &a.at(0, column), &cofactor))
        })?;
        self.sum_of(&terms.elements)
    }

    fn inverse(&mut self, a: &Matrix) -> Result<Value> {
        let determinant = self.determinant(a)?;
        let adjugate = Matrix::from_fn(a.rows, a.rows, |row, column| self.cofactor(a, column, row))?;
        let inverse = Value::from(self.scaled(&adjugate, Operator::Div, &determinant)?);
        Ok(Value::Maybe(self.holds(Operator::Unequal, &determinant, &ZERO)?, Some(inverse.into())))
    }
}

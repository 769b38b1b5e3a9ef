//! nalgebra's vectors and matrices of a fixed size.
//!
//! Sums are grouped as nalgebra groups them, so that a model rounds as its function does.

mod constructor;
mod method;

use std::rc::Rc;

pub use constructor::Constructor;

use super::operator::Operator;
use super::value::{Grouping, Value};
use super::{Interpreter, Shape};
use crate::limits;
use crate::parse::error::{Result, mistake};
use crate::symbolic::Id;

const ZERO: Value = Value::Float(Id::ZERO);
const ONE: Value = Value::Float(Id::ONE);

/// It has at least one element.
#[derive(Clone)]
pub struct Matrix {
    rows: usize,
    /// One column after another.
    elements: Rc<Vec<Value>>,
}

impl From<Matrix> for Value {
    fn from(matrix: Matrix) -> Self {
        Self::Group(Grouping::Matrix(matrix.rows), matrix.elements)
    }
}

impl Matrix {
    pub fn of(value: &Value) -> Option<Self> {
        let Value::Group(Grouping::Matrix(rows), elements) = value else { return None };
        Some(Self { rows: *rows, elements: elements.clone() })
    }

    fn from_fn(rows: usize, columns: usize, mut element: impl FnMut(usize, usize) -> Result<Value>) -> Result<Self> {
        match rows.saturating_mul(columns) {
            0 => mistake("a matrix that is not empty"),
            len @ 1..=limits::ELEMENTS => {
                let elements = (0..len).map(|i| element(i % rows, i / rows)).collect::<Result<_>>()?;
                Ok(Self { rows, elements: Rc::new(elements) })
            }
            _ => super::shape::too_long(),
        }
    }

    fn columns(&self) -> usize {
        self.elements.len() / self.rows
    }

    pub fn shape(&self) -> Shape {
        Shape::Matrix(self.rows, self.columns())
    }

    fn at(&self, row: usize, column: usize) -> Value {
        self.elements[row + column * self.rows].clone()
    }

    fn map(&self, mut function: impl FnMut(&Value) -> Result<Value>) -> Result<Self> {
        Self::from_fn(self.rows, self.columns(), |row, column| function(&self.at(row, column)))
    }

    fn zip(&self, other: &Self, mut function: impl FnMut(&Value, &Value) -> Result<Value>) -> Result<Self> {
        if self.shape() != other.shape() {
            return mistake("matrices of one size");
        }
        Self::from_fn(self.rows, self.columns(), |row, column| function(&self.at(row, column), &other.at(row, column)))
    }

    fn transpose(&self) -> Result<Self> {
        Self::from_fn(self.columns(), self.rows, |row, column| Ok(self.at(column, row)))
    }
}

impl Interpreter<'_> {
    /// The value, which is a matrix. One that does not show its size has that of `like`.
    fn matrix_like(&mut self, value: &Value, like: &Shape) -> Result<Matrix> {
        let value = self.behind(value).and_then(|value| self.opened(value))?;
        let value = if Matrix::of(&value).is_some() { value } else { self.ascribe(value, like)? };
        Matrix::of(&value).map_or_else(|| mistake("a vector or a matrix"), Ok)
    }

    /// The value, with an outside matrix turned into its elements.
    pub(super) fn opened_matrix(&mut self, value: Value) -> Result<Value> {
        let is_matrix = matches!(&value, Value::Outside(outside) if outside.is_matrix());
        if is_matrix { self.opened(value) } else { Ok(value) }
    }

    /// The position of the element `matrix[index]`.
    pub(super) fn matrix_position(&mut self, matrix: &Value, index: Value) -> Result<Value> {
        let (Some(matrix), Value::Group(Grouping::Tuple, cell)) = (Matrix::of(matrix), &index) else {
            return Ok(index);
        };
        let [row, column] = &cell[..] else { return mistake("a row and a column") };
        let (rows, past_the_end) = (Value::index(matrix.rows), Value::index(matrix.elements.len()));
        let start = self.operate(Operator::Mul, column, &rows)?;
        let (position, is_inside) =
            (self.operate(Operator::Add, &start, row)?, self.holds(Operator::Less, row, &rows)?);
        self.merge(is_inside, position, past_the_end)
    }

    pub(super) fn negated_matrix(&mut self, matrix: &Matrix) -> Result<Value> {
        matrix.map(|element| self.negate(element)).map(Value::from)
    }

    /// An operation with a matrix on at least one side.
    pub(super) fn matrix_operation(&mut self, operator: Operator, a: &Value, b: &Value) -> Result<Value> {
        let (left, right) = (Matrix::of(a), Matrix::of(b));
        let Some(either) = left.as_ref().or(right.as_ref()) else { return mistake("a matrix") };
        self.spend(either.elements.len())?;
        if [a, b].iter().any(|side| matches!(side, Value::Outside(_))) {
            self.declarations.has_guessed_types.set(true);
        }
        let result = match (operator, &left, &right) {
            (Operator::Mul, Some(a), Some(b)) => self.matrix_product(a, b)?,
            (Operator::Mul | Operator::Div, Some(a), None) => self.scaled(a, operator, b)?,
            (Operator::Mul, None, Some(b)) => self.scaled(b, operator, a)?,
            (Operator::Add | Operator::Sub, ..) => {
                let (a, b) = (self.matrix_like(a, &either.shape())?, self.matrix_like(b, &either.shape())?);
                a.zip(&b, |a, b| self.operate(operator, a, b))?
            }
            (Operator::Equal | Operator::Unequal, ..) => {
                let [a, b] = [self.matrix_like(a, &either.shape())?, self.matrix_like(b, &either.shape())?];
                let [a, b] = [a, b].map(|side| Value::Group(Grouping::Array, side.elements));
                return self.operate(operator, &a, &b);
            }
            _ => {
                return crate::parse::error::unsupported(
                    "a model cannot apply this to a vector: work on each component",
                );
            }
        };
        Ok(result.into())
    }

    fn scaled(&mut self, matrix: &Matrix, operator: Operator, factor: &Value) -> Result<Matrix> {
        let factor = self.element_value(factor)?;
        matrix.map(|element| self.operate(operator, element, &factor))
    }

    /// A number as an element. One of unknown type is an `f64`.
    fn element_value(&mut self, value: &Value) -> Result<Value> {
        match self.behind(value)? {
            number @ (Value::Int(..) | Value::Whole(..) | Value::Bool(_)) => Ok(number),
            other => self.float(&other).map(Value::Float),
        }
    }

    fn matrix_product(&mut self, a: &Matrix, b: &Matrix) -> Result<Matrix> {
        if a.columns() != b.rows {
            return mistake("matrices whose sizes fit");
        }
        Matrix::from_fn(a.rows, b.columns(), |row, column| {
            self.spend(b.rows)?;
            let terms = (0..b.rows).map(|k| self.operate(Operator::Mul, &a.at(row, k), &b.at(k, column)));
            let terms = terms.collect::<Result<Vec<_>>>()?;
            self.sum_of(&terms)
        })
    }

    /// From left to right.
    fn sum_of(&mut self, terms: &[Value]) -> Result<Value> {
        let Some((first, rest)) = terms.split_first() else { return Ok(ZERO) };
        rest.iter().try_fold(first.clone(), |sum, term| self.operate(Operator::Add, &sum, term))
    }

    fn dot(&mut self, a: &Matrix, b: &Matrix) -> Result<Value> {
        let products = a.zip(b, |a, b| self.operate(Operator::Mul, a, b))?.elements;
        let mut terms = Vec::new();
        // A long column is summed in eight lanes, and a vector of four in two.
        let lanes = if a.shape() == Shape::Matrix(4, 1) { 2 } else { 8 };
        for column in products.chunks(a.rows) {
            let (body, tail) = column.split_at(column.len() - column.len() % lanes);
            let lane = |lane: usize| body.iter().skip(lane).step_by(lanes).cloned().collect::<Vec<_>>();
            for first in (0..lanes / 2).filter(|_| !body.is_empty()) {
                let pair = [self.sum_of(&lane(first))?, self.sum_of(&lane(first + lanes / 2))?];
                terms.push(self.sum_of(&pair)?);
            }
            terms.extend_from_slice(tail);
        }
        self.sum_of(&terms)
    }

    fn norm_squared(&mut self, matrix: &Matrix) -> Result<Value> {
        let columns = matrix.elements.chunks(matrix.rows).map(|column| {
            let column = Matrix { rows: matrix.rows, elements: Rc::new(column.to_vec()) };
            self.dot(&column, &column)
        });
        let squares = columns.collect::<Result<Vec<_>>>()?;
        self.sum_of(&squares)
    }

    /// a·b − c·d.
    fn minor(&mut self, [a, b, c, d]: [Value; 4]) -> Result<Value> {
        let (first, second) = (self.operate(Operator::Mul, &a, &b)?, self.operate(Operator::Mul, &c, &d)?);
        self.operate(Operator::Sub, &first, &second)
    }
}

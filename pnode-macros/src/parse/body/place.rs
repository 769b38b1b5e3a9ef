//! Variables, their elements and fields, and assignment to them.

use std::ops::Range;
use std::rc::Rc;

use syn::{Expr, ExprAssign, ExprIndex, Member, UnOp};

use super::Interpreter;
use super::inputs::AXES;
use super::matrix::Matrix;
use super::operator::Operator;
use super::scope::{Meaning, Variable};
use super::value::{Grouping, Value};
use crate::leaf::{Step, member_name};
use crate::parse::error::{At, Result, mistake, unsupported};

/// A mutable variable, or a part of one.
#[derive(Clone, PartialEq)]
pub struct Place {
    slot: usize,
    path: Vec<usize>,
    /// The elements that a slice sees.
    window: Option<Range<usize>>,
}

impl Place {
    pub fn part(&self, position: usize) -> Self {
        let start = self.window.as_ref().map_or(0, |window| window.start);
        Self { slot: self.slot, path: [&self.path[..], &[start + position]].concat(), window: None }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let start = self.window.as_ref().map_or(0, |window| window.start);
        Self { window: Some(start + range.start..start + range.end), ..self.clone() }
    }
}

/// A value, and where it is kept if it can change.
pub struct Located {
    pub value: Value,
    pub place: Option<Place>,
}

impl From<Value> for Located {
    fn from(value: Value) -> Self {
        Self { value, place: None }
    }
}

impl Interpreter<'_> {
    pub(super) fn allocate(&mut self, value: Value) -> usize {
        self.store.push(value);
        self.store.len() - 1
    }

    pub(super) fn variable(&self, variable: Variable) -> Result<Located> {
        match variable {
            Variable::Fixed(value) => Ok(value.into()),
            Variable::Mutable(slot) => self.read(Place { slot, path: Vec::new(), window: None }),
        }
    }

    pub(super) fn read(&self, place: Place) -> Result<Located> {
        let whole = place.path.iter().fold(self.store.get(place.slot), |value, &position| match value {
            Some(Value::Group(_, parts)) => parts.get(position),
            _ => None,
        });
        let value = match (whole, &place.window) {
            (Some(Value::Group(_, parts)), Some(window)) => {
                parts.get(window.clone()).map(|parts| Value::array(parts.to_vec()))
            }
            (whole, _) => whole.cloned(),
        };
        value.map_or_else(out_of_reach, |value| Ok(Located { value, place: Some(place) }))
    }

    pub(super) fn write(&mut self, place: &Place, value: Value) -> Result<()> {
        let whole = place.path.iter().fold(self.store.get_mut(place.slot), |value, &position| match value {
            Some(Value::Group(_, parts)) => Rc::make_mut(parts).get_mut(position),
            _ => None,
        });
        match (whole, &place.window, value) {
            (Some(Value::Group(_, parts)), Some(window), Value::Group(_, new))
                if new.len() == window.len() && window.end <= parts.len() =>
            {
                Rc::make_mut(parts)[window.clone()].clone_from_slice(&new);
            }
            (Some(old), None, value) => *old = value,
            _ => return out_of_reach(),
        }
        Ok(())
    }

    /// What is behind any number of `&mut`s.
    pub(super) fn follow(&mut self, mut located: Located) -> Result<Located> {
        while let Value::Mutable(place) = located.value {
            self.spend(1)?;
            located = self.read(place)?;
        }
        Ok(located)
    }

    pub(super) fn behind(&mut self, value: &Value) -> Result<Value> {
        Ok(self.follow(value.clone().into())?.value)
    }

    pub(super) fn load(&mut self, expr: &Expr) -> Result<Value> {
        Ok(self.locate_here(expr)?.value)
    }

    pub(super) fn locate(&mut self, expr: &Expr) -> Result<Located> {
        match expr {
            Expr::Path(_) | Expr::Index(_) | Expr::Field(_) | Expr::Paren(_) | Expr::Group(_) | Expr::Unary(_) => {
                self.nested(|this| this.locate_here(expr)).at(expr)
            }
            _ => self.eval(expr).map(Located::from),
        }
    }

    fn locate_here(&mut self, expr: &Expr) -> Result<Located> {
        match expr {
            Expr::Paren(paren) => self.locate(&paren.expr),
            Expr::Group(group) => self.locate(&group.expr),
            Expr::Path(path) => match path.path.get_ident().and_then(|name| self.scope.find(name)) {
                Some(Meaning::Variable(variable)) => self.variable(variable),
                _ => self.path(path).map(Located::from),
            },
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => match self.eval(&unary.expr)? {
                Value::Mutable(place) => self.read(place),
                value => Ok(value.into()),
            },
            Expr::Index(element) => {
                let array = self.locate(&element.expr)?;
                let (array, index) = (self.follow(array)?, self.eval(&element.index)?);
                self.element(array, &index).at(&element.index)
            }
            Expr::Field(field) => {
                let whole = self.locate(&field.base)?;
                let whole = self.follow(whole)?;
                self.field(whole, &field.member)
            }
            _ => self.eval(expr).map(Located::from),
        }
    }

    pub(super) fn field(&mut self, mut whole: Located, member: &Member) -> Result<Located> {
        whole.value = self.opened_matrix(whole.value)?;
        let position = match (&whole.value, member) {
            (Value::Outside(outside), _) => return self.outside_field(outside, member).map(Located::from),
            (Value::Group(Grouping::Tuple, _), Member::Unnamed(index)) => Some(index.index as usize),
            (Value::Unread(unread), _) => return Ok(Value::from(unread.part(Step::Field(member.clone()))).into()),
            (Value::Group(Grouping::Struct(names, _), _), _) => {
                names.iter().position(|name| member_name(name) == member_name(member))
            }
            (Value::Group(Grouping::Matrix(rows), _), _) => match member_name(member).as_bytes() {
                &[b'm', row @ b'1'..=b'6', column @ b'1'..=b'6'] => {
                    Some(usize::from(row - b'1') + usize::from(column - b'1') * rows)
                }
                name => AXES.iter().position(|axis| axis.as_bytes() == name),
            },
            (Value::Range(range), Member::Named(name)) => {
                let bound = if name == "start" { &range.start } else { &range.end };
                return bound.clone().map_or_else(|| mistake("a bounded range"), |bound| Ok(bound.into()));
            }
            _ => None,
        };
        position.and_then(|position| whole.part(position)).map_or_else(|| mistake("a value with this field"), Ok)
    }

    /// The part of a value that these steps lead to.
    pub(super) fn descend(&mut self, whole: &Value, steps: &[Step]) -> Result<Value> {
        steps.iter().try_fold(self.behind(whole)?, |value, step| {
            let part = match *step {
                Step::Field(ref member) => self.field(value.into(), member),
                Step::Index(i) => self.element(value.into(), &Value::index(i)),
                Step::Cell(row, column) => {
                    self.element(value.into(), &Value::tuple([row, column].map(Value::index).into()))
                }
            };
            self.behind(&part?.value)
        })
    }

    /// `&mut expr`.
    pub(super) fn borrow(&mut self, expr: &Expr) -> Result<Value> {
        let located = self.locate(expr)?;
        Ok(Value::Mutable(self.place_for(located)))
    }

    /// The value's place, which for a temporary is a new one.
    pub(super) fn place_for(&mut self, located: Located) -> Place {
        located.place.unwrap_or_else(|| Place { slot: self.allocate(located.value), path: Vec::new(), window: None })
    }

    pub(super) fn assignment(&mut self, assign: &ExprAssign) -> Result<Value> {
        // The variable's old value says how long a `from_fn` is.
        let hint = match &*assign.left {
            Expr::Path(_) => match self.load(&assign.left)? {
                Value::Group(Grouping::Array, old) => {
                    super::Shape::Array(Rc::new(super::Shape::Unknown), Some(old.len()))
                }
                other => Matrix::of(&other).map_or(super::Shape::Unknown, |matrix| matrix.shape()),
            },
            _ => super::Shape::Unknown,
        };
        let value = self.eval_as(&assign.right, &hint)?;
        self.assign(&assign.left, value).map(|()| Value::unit())
    }

    fn assign(&mut self, target: &Expr, value: Value) -> Result<()> {
        let (targets, grouping) = match target {
            Expr::Infer(_) => return Ok(()),
            Expr::Tuple(tuple) => (&tuple.elems, Grouping::Tuple),
            Expr::Array(array) => (&array.elems, Grouping::Array),
            _ => return self.update(target, &|_, _| Ok(value.clone())),
        };
        let values = self.parts_like(&value, &grouping, targets.len())?;
        if values.len() != targets.len() || targets.iter().any(|target| matches!(target, Expr::Range(_))) {
            return unsupported("an assignment must name every part: write `_` for each one to skip").at(target);
        }
        targets.iter().zip(values.iter()).try_for_each(|(target, value)| self.assign(target, value.clone()))
    }

    /// Replaces the value at `target` by a function of it.
    pub(super) fn update(&mut self, target: &Expr, change: &dyn Fn(&mut Self, Value) -> Result<Value>) -> Result<()> {
        let Located { value, place } = self.locate(target)?;
        let Some(place) = place else {
            return match target {
                Expr::Index(element) => self.nested(|this| this.update_element(element, change)),
                Expr::Field(_) => unsupported("a model cannot assign to a field of this: assign the whole value"),
                _ => mistake("a mutable variable"),
            }
            .at(target);
        };
        let known = match &value {
            Value::Float(_) => super::Shape::Float,
            Value::Int(_, Some(ty)) | Value::Whole(_, Some(ty)) => super::Shape::Int(*ty),
            Value::Group(Grouping::Array, _) => super::Shape::Array(Rc::new(super::Shape::Unknown), None),
            other => Matrix::of(other).map_or(super::Shape::Unknown, |matrix| matrix.shape()),
        };
        let value = change(self, value)?;
        let value = self.ascribe(value, &known).and_then(|value| self.opened_fully(value))?;
        if let (Expr::Path(path), Value::Float(id)) = (target, &value)
            && let Some(name) = path.path.get_ident()
        {
            self.graph.suggest_name(*id, &name.to_string());
        }
        self.write(&place, value)
    }

    /// An index that is known only at run time may be that of any element.
    fn update_element(
        &mut self,
        element: &ExprIndex,
        change: &dyn Fn(&mut Self, Value) -> Result<Value>,
    ) -> Result<()> {
        let index = self.eval(&element.index)?;
        let scatter = |this: &mut Self, array: Value| {
            let index = this.matrix_position(&array, index.clone())?;
            let index = Value::Whole(this.whole(&index)?.0, None);
            let (grouping, elements) = match array {
                Value::Group(grouping @ (Grouping::Array | Grouping::Matrix(_)), elements) => (grouping, elements),
                Value::Unread(unread) => return super::unread::needs_type(&unread),
                _ => return mistake("an array"),
            };
            let updated = elements.iter().enumerate().map(|(position, old)| {
                let (is_chosen, new) =
                    (this.holds(Operator::Equal, &index, &Value::index(position))?, change(this, old.clone())?);
                this.merge(is_chosen, new, old.clone())
            });
            updated.collect::<Result<_>>().map(|updated| Value::Group(grouping, Rc::new(updated)))
        };
        let array = self.locate(&element.expr)?;
        match self.follow(array)? {
            Located { value, place: Some(place) } => scatter(self, value).and_then(|value| self.write(&place, value)),
            _ => self.update(&element.expr, &scatter),
        }
    }
}

impl Located {
    pub fn part(&self, position: usize) -> Option<Self> {
        let Value::Group(_, parts) = &self.value else { return None };
        Some(Self { value: parts.get(position)?.clone(), place: self.place.as_ref().map(|place| place.part(position)) })
    }

    /// `&mut` to it if it can change, and otherwise its value.
    pub fn into_reference(self) -> Value {
        self.place.map_or(self.value, Value::Mutable)
    }
}

fn out_of_reach<T>() -> Result<T> {
    unsupported("a model cannot follow this reference: use the variable itself, with its type stated")
}

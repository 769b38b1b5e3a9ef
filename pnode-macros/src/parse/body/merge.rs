//! One value from the two that the sides of a branch give.

use std::rc::Rc;

use super::Interpreter;
use super::value::Value;
use crate::parse::error::{Result, unsupported};
use crate::symbolic::Id;

/// The most parts of unknown type that branches may choose between. More are taken for `f64`s.
const ALTERNATIVES: usize = 64;

impl Interpreter<'_> {
    /// `yes` where the condition holds and `no` elsewhere.
    pub(super) fn merge(&mut self, condition: Id, yes: Value, no: Value) -> Result<Value> {
        use Value::*;
        Ok(match (yes, no) {
            (yes, _) if condition == Id::TRUE => yes,
            (_, no) if condition == Id::FALSE => no,
            (yes, no) if is_same(&yes, &no) => yes,
            (Unset, value) | (value, Unset) => value,
            (Unread(yes), Unread(no)) if yes.alternatives() + no.alternatives() <= ALTERNATIVES => {
                yes.or(condition, &no).into()
            }
            (yes @ Unread(_), no) => self.read_like(yes, &no).and_then(|yes| self.merge(condition, yes, no))?,
            (yes, no @ Unread(_)) => self.read_like(no, &yes).and_then(|no| self.merge(condition, yes, no))?,
            (ref yes @ Variant(_, ref variants), ref no) | (ref yes, ref no @ Variant(_, ref variants)) => {
                let (yes, no) = (self.discriminant(yes)?, self.discriminant(no)?);
                Variant(self.graph.select(condition, yes, no), variants.clone())
            }
            (Outside(yes), Outside(no)) => self.merge_outside(condition, &yes, &no)?,
            (yes @ Float(_), no) | (yes, no @ Float(_)) => {
                let (yes, no) = (self.float(&yes)?, self.float(&no)?);
                Float(self.graph.select(condition, yes, no))
            }
            (yes @ Bool(_), no) | (yes, no @ Bool(_)) => {
                let (yes, no) = (self.condition(&yes)?, self.condition(&no)?);
                Bool(self.graph.select(condition, yes, no))
            }
            (yes @ (Int(..) | Whole(..)), no) | (yes, no @ (Int(..) | Whole(..))) => {
                let ((yes, first), (no, second)) = (self.whole(&yes)?, self.whole(&no)?);
                Whole(self.graph.select(condition, yes, no), first.or(second))
            }
            (Maybe(first, yes), Maybe(second, no)) => {
                let inner = match (yes, no) {
                    (Some(yes), Some(no)) => {
                        Some(Rc::new(self.nested(|this| this.merge(condition, (*yes).clone(), (*no).clone()))?))
                    }
                    (yes, no) => yes.or(no),
                };
                Maybe(self.graph.select(condition, first, second), inner)
            }
            (Group(grouping, yes), no) => {
                let no = self.parts_like(&no, &grouping, yes.len())?;
                Group(grouping, self.merge_parts(condition, &yes, &no)?)
            }
            (yes, Group(grouping, no)) => {
                let yes = self.parts_like(&yes, &grouping, no.len())?;
                Group(grouping, self.merge_parts(condition, &yes, &no)?)
            }
            (Function(yes), Function(no)) => Function(Rc::new(super::call::Callable::Either(condition, yes, no))),
            _ => return cannot_choose(),
        })
    }

    fn merge_parts(&mut self, condition: Id, yes: &[Value], no: &[Value]) -> Result<Rc<Vec<Value>>> {
        if yes.len() != no.len() {
            return unsupported("a length must be known when compiling: give both sides of this branch the same one");
        }
        self.spend(yes.len() / 8)?;
        let merged = |this: &mut Self| {
            yes.iter().zip(no).map(|(yes, no)| this.merge(condition, yes.clone(), no.clone())).collect()
        };
        self.nested(merged).map(Rc::new)
    }
}

fn is_same(a: &Value, b: &Value) -> bool {
    use Value::*;
    match (a, b) {
        (Float(a), Float(b)) => a == b,
        (Int(a, _), Int(b, _)) => a == b,
        (Mutable(a), Mutable(b)) => a == b,
        (Group(_, a), Group(_, b)) => Rc::ptr_eq(a, b),
        (Range(a), Range(b)) => Rc::ptr_eq(a, b),
        (Iterator(a), Iterator(b)) => Rc::ptr_eq(a, b),
        (Function(a), Function(b)) => Rc::ptr_eq(a, b),
        (Outside(a), Outside(b)) => Rc::ptr_eq(a, b),
        (Unread(a), Unread(b)) => Rc::ptr_eq(a, b),
        _ => false,
    }
}

fn cannot_choose<T>() -> Result<T> {
    unsupported(
        "a branch on time, state or parameters cannot choose an iterator or a `&mut`: choose the numbers instead",
    )
}

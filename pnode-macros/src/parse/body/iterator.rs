//! Iterators and their adapters.
//!
//! An iterator is a list of items that are computed when they are consumed, so that a closure
//! runs only as often as Rust would run it.

use std::rc::Rc;

use super::place::Located;
use super::shape::too_long;
use super::value::{Grouping, Range, Value};
use super::{Interpreter, Shape};
use crate::limits;
use crate::parse::error::{Result, mistake, unsupported};
use crate::symbolic::Id;

/// How much of an endless iterator is listed.
const ENDLESS: usize = 2 * limits::STATES + 2;

#[derive(Clone)]
enum Thunk {
    Ready(Value),
    Mapped(Rc<(Thunk, Value)>),
    Pair(Rc<(Thunk, Thunk)>),
}

#[derive(Clone)]
pub struct Item {
    /// The condition under which the filters so far keep it.
    present: Id,
    thunk: Thunk,
}

#[derive(Clone, Default)]
pub struct Sequence {
    items: Vec<Item>,
    /// Whether it goes on past its listed items.
    is_endless: bool,
}

impl Sequence {
    pub fn of(values: impl IntoIterator<Item = Value>) -> Self {
        let items = values.into_iter().map(|value| Item { present: Id::TRUE, thunk: Thunk::Ready(value) });
        Self { items: items.collect(), is_endless: false }
    }

    pub fn repeating(value: &Value) -> Self {
        Self { is_endless: true, ..Self::of(std::iter::repeat_n(value.clone(), ENDLESS)) }
    }

    fn with(&self, items: impl IntoIterator<Item = Item>) -> Self {
        Self { items: items.into_iter().collect(), is_endless: self.is_endless }
    }

    /// The items, for an adapter that needs to know their positions.
    fn positioned(&self) -> Result<impl DoubleEndedIterator<Item = Item> + ExactSizeIterator + Clone> {
        if self.items.iter().any(|item| item.present != Id::TRUE) {
            return unsupported(
                "the positions of these items depend on a filter on time, state or parameters: filter last",
            );
        }
        Ok(self.items.iter().cloned())
    }

    fn finite(&self) -> Result<&Self> {
        if self.is_endless {
            unsupported("this iterator does not end: give the range an end, or use `take`")
        } else {
            Ok(self)
        }
    }

    fn zip(&self, other: &Self) -> Result<Self> {
        let pair = |(a, b): (Item, Item)| Item { present: Id::TRUE, thunk: Thunk::Pair(Rc::new((a.thunk, b.thunk))) };
        let items: Vec<_> = self.positioned()?.zip(other.positioned()?).map(pair).collect();
        let is_endless = [self, other].iter().all(|side| side.is_endless || side.items.len() > items.len());
        Ok(Self { items, is_endless })
    }
}

impl Interpreter<'_> {
    /// `value.into_iter()`.
    pub(super) fn sequence(&mut self, value: &Value) -> Result<Rc<Sequence>> {
        let mut located = self.follow(value.clone().into())?;
        located.value = self.opened(located.value)?;
        let sequence = match &located.value {
            Value::Iterator(_) | Value::Range(_) if located.place.is_some() => {
                return unsupported("a model cannot share an iterator by `&mut`: use it by value, or index an array");
            }
            Value::Iterator(sequence) => return Ok(sequence.clone()),
            Value::Range(range) => self.count(range)?,
            Value::Group(Grouping::Array | Grouping::Matrix(_), elements) => {
                Sequence::of((0..elements.len()).filter_map(|i| located.part(i)).map(Located::into_reference))
            }
            Value::Maybe(present, inner) => {
                let item = inner.as_deref().map(|inner| Item { present: *present, thunk: Thunk::Ready(inner.clone()) });
                Sequence::default().with(item)
            }
            Value::Outside(_) => return super::outside::unknown_length(),
            Value::Unread(unread) => return super::unread::needs_type(unread),
            _ => return mistake("an iterator"),
        };
        self.spend(sequence.items.len() / 8)?;
        Ok(Rc::new(sequence))
    }

    fn count(&mut self, range: &Range) -> Result<Sequence> {
        let Some(first) = &range.start else { return mistake("a range with a start") };
        let ty = [&range.start, &range.end]
            .into_iter()
            .find_map(|bound| if let Some(Value::Int(_, ty)) = bound { *ty } else { None });
        let start = self.constant_integer(first)?;
        let end = match &range.end {
            Some(end) => self.constant_integer(end)?.saturating_add(range.is_closed.into()),
            None => start.saturating_add(ENDLESS as i128),
        };
        if end.saturating_sub(start) > limits::ELEMENTS as i128 {
            return too_long();
        }
        Ok(Sequence { is_endless: range.end.is_none(), ..Sequence::of((start..end).map(|i| Value::Int(i, ty))) })
    }

    fn force(&mut self, thunk: &Thunk) -> Result<Value> {
        self.nested(|this| match thunk {
            Thunk::Ready(value) => Ok(value.clone()),
            Thunk::Mapped(mapped) => this.force(&mapped.0).and_then(|value| this.call(&mapped.1, vec![value])),
            Thunk::Pair(pair) => Ok(Value::tuple(vec![this.force(&pair.0)?, this.force(&pair.1)?])),
        })
    }

    /// Visits each item, under the condition that it is present.
    pub(super) fn each(
        &mut self,
        sequence: &Sequence,
        mut visit: impl FnMut(&mut Self, Value) -> Result<Value>,
    ) -> Result<()> {
        for item in &sequence.items {
            let visit =
                |this: &mut Self| this.force(&item.thunk).and_then(|value| visit(this, value)).map(|_| Value::unit());
            self.branch(item.present, visit, |_| Ok(Value::unit()))?;
        }
        sequence.finite().map(drop)
    }

    pub(super) fn collect(&mut self, value: &Value) -> Result<Vec<Value>> {
        let sequence = self.sequence(value)?;
        sequence
            .finite()?
            .positioned()?
            .map(|item| self.force(&item.thunk).and_then(|value| self.behind(&value)))
            .collect()
    }

    /// Whether a predicate holds of a value.
    pub(super) fn passes(&mut self, predicate: &Value, value: Value) -> Result<Id> {
        self.call(predicate, vec![value]).and_then(|verdict| self.condition(&verdict))
    }

    pub(super) fn iterator_method(
        &mut self,
        receiver: Located,
        name: &str,
        arguments: &[Value],
        hint: &Shape,
    ) -> Result<Option<Value>> {
        if let (Value::Range(_), "contains", [value]) = (&receiver.value, name, arguments) {
            return self.contains(&receiver.value, value).map(|holds| Some(Value::Bool(holds)));
        }
        let sequence = self.sequence(&receiver.value)?;
        self.spend(sequence.items.len() / 8)?;
        let skipped = match (name, arguments) {
            ("len", []) => return Ok(Some(Value::index(sequence.finite()?.positioned()?.len()))),
            ("next", []) if receiver.place.is_some() => 0,
            ("nth", [n]) => self.constant_index(n)?,
            _ => {
                return match self.adapt(&sequence, name, arguments)? {
                    Some(adapted) if adapted.items.len() > limits::ELEMENTS => too_long(),
                    Some(adapted) => Ok(Some(Value::Iterator(Rc::new(adapted)))),
                    None => self.reduce(&sequence, name, arguments, hint),
                };
            }
        };
        let mut items = sequence.positioned()?.skip(skipped);
        let next = match items.next() {
            Some(item) => Some(self.force(&item.thunk)?),
            None => sequence.finite().map(|_| None)?,
        };
        receiver.place.map_or(Ok(()), |place| self.write(&place, Value::Iterator(Rc::new(sequence.with(items)))))?;
        Ok(Some(Value::option(next)))
    }

    fn adapt(&mut self, sequence: &Sequence, name: &str, arguments: &[Value]) -> Result<Option<Sequence>> {
        let items = sequence.items.iter().cloned();
        Ok(Some(match (name, arguments) {
            ("iter" | "into_iter" | "copied" | "cloned" | "fuse", []) => sequence.clone(),
            ("map", [function]) => sequence
                .with(items.map(|item| Item { thunk: Thunk::Mapped(Rc::new((item.thunk, function.clone()))), ..item })),
            ("enumerate", []) => Sequence::of((0..=items.len()).map(Value::index)).zip(sequence)?,
            ("zip", [other]) => sequence.zip(&*self.sequence(other)?)?,
            ("rev", []) => sequence.finite()?.with(items.rev()),
            ("skip", [n]) => sequence.with(sequence.positioned()?.skip(self.constant_index(n)?)),
            ("step_by", [step]) => match self.constant_index(step)? {
                0 => return unsupported("a step of 0 would panic: use at least 1"),
                step => sequence.with(sequence.positioned()?.step_by(step)),
            },
            ("take", [n]) => {
                let n = self.constant_index(n)?;
                Sequence {
                    is_endless: sequence.is_endless && n > items.len(),
                    items: sequence.positioned()?.take(n).collect(),
                }
            }
            ("chain", [_]) if sequence.is_endless => sequence.clone(),
            ("chain", [other]) => {
                let other = self.sequence(other)?;
                other.with(items.chain(other.items.iter().cloned()))
            }
            ("cycle", []) => {
                let len = ENDLESS.max(2 * items.len());
                Sequence { is_endless: items.len() > 0, items: items.cycle().take(len).collect() }
            }
            ("filter" | "take_while" | "skip_while", [predicate]) => self.filter(sequence, name, predicate)?,
            ("flat_map" | "filter_map", [function]) => self.flat_map(sequence, Some(function))?,
            ("map_while", [function]) => self.map_while(sequence, function, None)?,
            ("scan", [start, function]) => {
                let state = Value::Mutable(self.place_for(start.clone().into()));
                self.map_while(sequence, function, Some(&state))?
            }
            ("flatten", []) => self.flat_map(sequence, None)?,
            _ => return Ok(None),
        }))
    }

    /// Computes something from an item where it is present. Elsewhere the result means nothing.
    fn inspect<T>(&mut self, item: &Item, look: impl FnOnce(&mut Self, Value) -> Result<T>) -> Result<Option<T>> {
        let mut seen = None;
        let look = |this: &mut Self| {
            seen = Some(this.force(&item.thunk).and_then(|value| look(this, value))?);
            Ok(Value::unit())
        };
        self.branch(item.present, look, |_| Ok(Value::unit()))?;
        Ok(seen)
    }

    fn filter(&mut self, sequence: &Sequence, kind: &str, predicate: &Value) -> Result<Sequence> {
        // `unbroken` is the condition that every item so far has passed.
        let (mut kept, mut unbroken) = (sequence.with([]), Id::TRUE);
        for item in &sequence.items {
            let Some((passes, value)) =
                self.inspect(item, |this, value| Ok((this.passes(predicate, value.clone())?, value)))?
            else {
                continue;
            };
            let still = self.graph.select(item.present, passes, Id::TRUE);
            unbroken = self.graph.and(unbroken, still);
            let keep = match kind {
                "take_while" if unbroken == Id::FALSE => return Ok(Sequence { is_endless: false, ..kept }),
                "take_while" => unbroken,
                "skip_while" => self.graph.not(unbroken),
                _ => passes,
            };
            let present = self.graph.and(item.present, keep);
            kept.items.extend((present != Id::FALSE).then_some(Item { present, thunk: Thunk::Ready(value) }));
        }
        Ok(kept)
    }

    /// `map_while`, or `scan` if there is a state to pass first.
    fn map_while(&mut self, sequence: &Sequence, function: &Value, state: Option<&Value>) -> Result<Sequence> {
        let (mut mapped, mut unbroken) = (sequence.with([]), Id::TRUE);
        for item in &sequence.items {
            let item = Item { present: self.graph.and(item.present, unbroken), ..item.clone() };
            let arguments = |value| state.cloned().into_iter().chain([value]).collect();
            let Some(next) = self.inspect(&item, |this, value| this.call(function, arguments(value)))? else {
                continue;
            };
            let Value::Maybe(goes_on, next) = next else { return mistake("an `Option`") };
            let (present, still) =
                (self.graph.and(item.present, goes_on), self.graph.select(item.present, goes_on, Id::TRUE));
            mapped.items.extend(next.map(|next| Item { present, thunk: Thunk::Ready((*next).clone()) }));
            unbroken = self.graph.and(unbroken, still);
            if unbroken == Id::FALSE {
                return Ok(Sequence { is_endless: false, ..mapped });
            }
        }
        Ok(mapped)
    }

    fn flat_map(&mut self, sequence: &Sequence, function: Option<&Value>) -> Result<Sequence> {
        let mut flat = sequence.with([]);
        for item in &sequence.items {
            let inner = self.inspect(item, |this, value| {
                let inner = function.map_or(Ok(value.clone()), |function| this.call(function, vec![value]))?;
                this.sequence(&inner)
            })?;
            for inner in &inner.unwrap_or_default().finite()?.items {
                let present = self.graph.and(item.present, inner.present);
                flat.items.extend((present != Id::FALSE).then(|| Item { present, ..inner.clone() }));
            }
            if flat.items.len() > limits::ELEMENTS {
                return too_long();
            }
        }
        Ok(flat)
    }
}

//! Arrays, slices and `Vec`s: their elements and their methods.

use std::ops::Range;
use std::rc::Rc;

use super::iterator::Sequence;
use super::operator::Operator;
use super::place::Located;
use super::shape::too_long;
use super::value::{self, Grouping, Value};
use super::{Interpreter, Shape};
use crate::limits;
use crate::parse::error::{Result, mistake, unsupported};
use crate::symbolic::Id;

impl Located {
    pub fn slice(&self, range: Range<usize>) -> Option<Self> {
        let Value::Group(_, parts) = &self.value else { return None };
        let value = Value::array(parts.get(range.clone())?.to_vec());
        Some(Self { value, place: self.place.as_ref().map(|place| place.slice(range)) })
    }
}

impl Interpreter<'_> {
    /// The parts of an array or tuple. One from outside is taken to have `len` of them.
    pub(super) fn parts_like(&mut self, value: &Value, grouping: &Grouping, len: usize) -> Result<Rc<Vec<Value>>> {
        match self.behind(value).and_then(|value| self.opened(value))? {
            Value::Group(_, parts) => Ok(parts),
            Value::Outside(outside) => self.outside_parts(&outside, grouping, len).map(Rc::new),
            Value::Unread(whole) => Ok(Rc::new((0..len).map(|i| whole.part(grouping.step(i, len)).into()).collect())),
            _ => mistake("an array or a tuple"),
        }
    }

    /// `array[index]`.
    pub(super) fn element(&mut self, mut array: Located, index: &Value) -> Result<Located> {
        let index = self.behind(index)?;
        array.value =
            if matches!(index, Value::Range(_)) { self.opened(array.value)? } else { self.opened_matrix(array.value)? };
        let index = self.matrix_position(&array.value, index)?;
        let elements = match &array.value {
            Value::Outside(outside) => return self.outside_element(outside, &index).map(Located::from),
            Value::Unread(whole) => return self.unread_element(whole, &index).map(Located::from),
            Value::Group(Grouping::Array | Grouping::Matrix(_), elements) => elements.clone(),
            _ => return mistake("an array"),
        };
        let len = elements.len();
        let (found, shown) = match index {
            Value::Int(index, _) => {
                (usize::try_from(index).ok().and_then(|index| array.part(index)), index.to_string())
            }
            Value::Range(range) => {
                let range = self.bounds(&range, len)?;
                self.spend(range.len() / 16)?;
                (array.slice(range.clone()), format!("{range:?}"))
            }
            _ if len == 0 => (None, "any".to_owned()),
            _ => {
                let (index, _) = self.whole(&index)?;
                let inside = self.is_below(index, len);
                return self.branch(inside, |this| this.look_up(&elements, 0, index), Self::panic).map(Located::from);
            }
        };
        found.map_or_else(|| out_of_bounds(&shown, len), Ok)
    }

    fn is_below(&mut self, index: Id, len: usize) -> Id {
        let len = self.graph.number(len as f64);
        let (above, below) = (self.graph.at_most(Id::ZERO, index), self.graph.less(index, len));
        self.graph.and(above, below)
    }

    /// The element at an index that is known only at run time, by bisection.
    fn look_up(&mut self, elements: &[Value], start: usize, index: Id) -> Result<Value> {
        self.spend(1)?;
        if let [only] = elements {
            return Ok(only.clone());
        }
        let (low, high) = elements.split_at(elements.len() / 2);
        let middle = self.graph.number((start + low.len()) as f64);
        let is_low = self.graph.less(index, middle);
        let (low, high) = (self.look_up(low, start, index)?, self.look_up(high, start + low.len(), index)?);
        self.merge(is_low, low, high)
    }

    pub(super) fn bounds(&mut self, range: &value::Range, len: usize) -> Result<Range<usize>> {
        let start = range.start.as_ref().map_or(Ok(0), |start| self.constant_index(start))?;
        let end = range.end.as_ref().map(|end| self.constant_index(end)).transpose()?;
        Ok(start..end.map_or(len, |end| end.saturating_add(usize::from(range.is_closed))))
    }

    pub(super) fn array_method(
        &mut self,
        mut array: Located,
        name: &str,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let Value::Group(_, elements) = array.value.clone() else { return Ok(None) };
        let len = elements.len();
        // A method that ends in `_mut` is the same as the one that does not, but gives places.
        let shared = name.strip_suffix("_mut").or((name == "as_mut_slice").then_some("as"));
        let place = array.place.take();
        if shared.is_some() {
            array.place = Some(self.place_for(Located { value: array.value.clone(), place: place.clone() }));
        }
        let part = |i: usize| array.part(i).map(Located::into_reference);
        let slice = |range| array.slice(range).map(Located::into_reference);
        let iterator = |items: Vec<Value>| Value::Iterator(Rc::new(Sequence::of(items)));
        if !matches!(name, "len" | "get" | "is_empty" | "first" | "last" | "push") {
            self.spend(len / 8)?;
        }
        Ok(Some(match (shared.unwrap_or(name), arguments) {
            ("len", []) => Value::index(len),
            ("is_empty", []) => Value::truth(len == 0),
            ("as", []) => array.into_reference(),
            ("iter" | "into_iter", []) => iterator((0..len).filter_map(part).collect()),
            ("each" | "each_ref", []) => Value::array((0..len).filter_map(part).collect()),
            ("first", []) => Value::option(part(0)),
            ("last", []) => Value::option(len.checked_sub(1).and_then(part)),
            ("get", [index]) => self.get(&array, &elements, index)?,
            ("map", [function]) => Value::array(
                elements.iter().map(|element| self.call(function, vec![element.clone()])).collect::<Result<_>>()?,
            ),
            ("split_at", [middle]) => {
                let middle = self.constant_index(middle)?;
                let halves = slice(0..middle).zip(slice(middle..len));
                halves.map_or_else(|| out_of_bounds(&middle.to_string(), len), |(a, b)| Ok(Value::tuple(vec![a, b])))?
            }
            ("split_first", []) => Value::option(part(0).zip(slice(1..len)).map(|(a, b)| Value::tuple(vec![a, b]))),
            ("split_last", []) => Value::option(
                len.checked_sub(1)
                    .and_then(|last| part(last).zip(slice(0..last)).map(|(a, b)| Value::tuple(vec![a, b]))),
            ),
            (kind @ ("windows" | "chunks" | "chunks_exact"), [size]) => {
                let size @ 1.. = self.constant_index(size)? else {
                    return unsupported("a size of 0 would panic: use at least 1");
                };
                let starts = (0..len).step_by(if kind == "windows" { 1 } else { size });
                self.spend(starts.len() * size.min(len) / 16)?;
                let end =
                    |start: usize| start.saturating_add(size).min(if kind == "chunks" { len } else { usize::MAX });
                iterator(starts.filter_map(|start| slice(start..end(start))).collect())
            }
            ("concat" | "as_flattened", []) if shared.is_none() => {
                let mut flat = Vec::new();
                for row in elements.iter() {
                    flat.extend(self.collect(row)?);
                }
                Value::array(flat)
            }
            ("partition_point", [test]) => {
                let passing = self.method(
                    iterator(elements.to_vec()).into(),
                    "filter",
                    std::slice::from_ref(test),
                    &Shape::Unknown,
                )?;
                self.method(passing.into(), "count", &[], &Shape::Unknown)?
            }
            ("as_chunks", [size]) if shared.is_none() => {
                let size = self.constant_index(size)?.max(1);
                let chunks = (0..len / size).filter_map(|i| slice(i * size..(i + 1) * size)).collect();
                Value::tuple([Value::array(chunks)].into_iter().chain(slice(len - len % size..len)).collect())
            }
            ("first_chunk", [size]) => Value::option(slice(0..self.constant_index(size)?)),
            ("last_chunk", [size]) => {
                Value::option(len.checked_sub(self.constant_index(size)?).and_then(|start| slice(start..len)))
            }
            ("contains", [wanted]) => {
                let mut found = Id::FALSE;
                for element in elements.iter() {
                    let equal = self.holds(Operator::Equal, element, wanted)?;
                    found = self.graph.or(found, equal);
                }
                Value::Bool(found)
            }
            _ => {
                let mut changed = elements.to_vec();
                let Some(result) = self.change(&mut changed, name, arguments)? else { return Ok(None) };
                self.spend(changed.len() / 16)?;
                if changed.len() > limits::ELEMENTS {
                    return too_long();
                }
                place.map_or(Ok(()), |place| self.write(&place, Value::array(changed)))?;
                result
            }
        }))
    }

    fn get(&mut self, array: &Located, elements: &[Value], index: &Value) -> Result<Value> {
        let found = match self.behind(index)? {
            Value::Int(index, _) => usize::try_from(index).ok().and_then(|index| array.part(index)),
            Value::Range(range) => array.slice(self.bounds(&range, elements.len())?),
            _ if elements.is_empty() => None,
            _ if array.place.is_some() => return self.constant_index(index).map(Value::index),
            index => {
                let (index, _) = self.whole(&index)?;
                let element = self.look_up(elements, 0, index)?;
                return Ok(Value::Maybe(self.is_below(index, elements.len()), Some(Rc::new(element))));
            }
        };
        Ok(Value::option(found.map(Located::into_reference)))
    }
}

pub fn out_of_bounds<T>(index: &str, len: usize) -> Result<T> {
    unsupported(format!(
        "index {index} is out of bounds for a length of {len}: check the loop's bounds, or guard it with `if`"
    ))
}

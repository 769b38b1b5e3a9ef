//! The methods that change an array or a `Vec` in place.

use super::Interpreter;
use super::array::out_of_bounds;
use super::value::{Grouping, Value};
use crate::limits;
use crate::parse::error::{Result, unsupported};

impl Interpreter<'_> {
    pub(super) fn change(
        &mut self,
        elements: &mut Vec<Value>,
        name: &str,
        arguments: &[Value],
    ) -> Result<Option<Value>> {
        let len = elements.len();
        let mut index = |index: &Value, limit: usize| match self.constant_index(index)? {
            index if index < limit => Ok(index),
            index => out_of_bounds(&index.to_string(), len),
        };
        match (name, arguments) {
            ("swap", [a, b]) => elements.swap(index(a, len)?, index(b, len)?),
            ("rotate_left", [by]) => elements.rotate_left(index(by, len + 1)?),
            ("rotate_right", [by]) => elements.rotate_right(index(by, len + 1)?),
            ("insert", [at, value]) => elements.insert(index(at, len + 1)?, value.clone()),
            ("remove", [at]) => return Ok(Some(elements.remove(index(at, len)?))),
            ("truncate", [to]) => elements.truncate(self.constant_index(to)?),
            ("resize", [to, value]) => {
                elements.resize(self.constant_index(to)?.min(limits::ELEMENTS + 1), value.clone())
            }
            ("clear", []) => elements.clear(),
            ("copy_within", [Value::Range(range), to]) => {
                let (to, range) = (index(to, len + 1)?, self.bounds(range, len)?);
                let Some(source) = elements.get(range.clone()).filter(|source| to + source.len() <= len) else {
                    return out_of_bounds(&format!("{range:?}"), len);
                };
                let source = source.to_vec();
                elements[to..to + source.len()].clone_from_slice(&source);
            }
            ("reverse", []) => elements.reverse(),
            ("fill", [value]) => elements.fill(value.clone()),
            ("push", [value]) => elements.push(value.clone()),
            ("pop", []) => return Ok(Some(Value::option(elements.pop()))),
            ("extend" | "extend_from_slice", [more]) => elements.extend(self.collect(more)?),
            ("copy_from_slice" | "clone_from_slice" | "copy_from", [source]) => {
                let source = self.parts_like(source, &Grouping::Array, len)?;
                if source.len() != len {
                    return unsupported(format!(
                        "copying {} elements to {len} would panic: make the lengths equal",
                        source.len()
                    ));
                }
                elements.clone_from_slice(&source);
            }
            _ => return Ok(None),
        }
        Ok(Some(Value::unit()))
    }
}

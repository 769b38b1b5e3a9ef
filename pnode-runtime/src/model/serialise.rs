//! A model's struct in serde's data model: named fields, with nested arrays of any length as tuples.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::{SerializeStruct, SerializeTuple};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Function;

/// Implements `Serialize` and `Deserialize` for a model's struct.
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_for_model {
    ($model:ident, $names:expr, $flags:expr) => {
        const _: () = {
            use $crate::__private::serde as __serde;

            const __FIELDS: $crate::__private::Fields =
                $crate::__private::Fields::of::<$model>(::core::stringify!($model), &$names, &$flags);

            impl __serde::Serialize for $model {
                fn serialize<__S: __serde::Serializer>(
                    &self,
                    __to: __S,
                ) -> ::core::result::Result<__S::Ok, __S::Error> {
                    __FIELDS.serialize(&$crate::__private::Function::to_parameters(self), __to)
                }
            }

            impl<'de> __serde::Deserialize<'de> for $model {
                fn deserialize<__D: __serde::Deserializer<'de>>(
                    __from: __D,
                ) -> ::core::result::Result<Self, __D::Error> {
                    __FIELDS.deserialize(__from).map(|__p| $crate::__private::Function::from_parameters(&__p))
                }
            }
        };
    };
}

/// What serde needs to know of a model's struct.
#[derive(Clone, Copy, Debug)]
pub struct Fields {
    model: &'static str,
    names: &'static [&'static str],
    /// Whether each field holds `bool`s.
    flags: &'static [bool],
    shapes: &'static [(&'static str, &'static [usize])],
}

/// The type of a field, or of an element of one.
#[derive(Clone, Copy)]
struct Kind {
    shape: &'static [usize],
    is_flag: bool,
}

impl Kind {
    fn count(self) -> usize {
        self.shape.iter().product()
    }

    /// An array's length and the type of its elements.
    fn as_array(self) -> Option<(usize, Self)> {
        self.shape.split_first().map(|(&len, shape)| (len, Self { shape, ..self }))
    }
}

impl Fields {
    /// The fields of `F`.
    pub const fn of<F: Function>(model: &'static str, names: &'static [&'static str], flags: &'static [bool]) -> Self {
        Self { model, names, flags, shapes: F::STRUCTURE.parameters }
    }

    fn kind(self, field: usize) -> Kind {
        Kind { shape: self.shapes[field].1, is_flag: self.flags[field] }
    }

    /// Writes the struct with these flattened fields.
    pub fn serialize<S: Serializer>(self, mut numbers: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        if self.names.is_empty() {
            return serializer.serialize_unit_struct(self.model);
        }
        let mut fields = serializer.serialize_struct(self.model, self.names.len())?;
        for (field, name) in self.names.iter().enumerate() {
            fields.serialize_field(name, &Numbers(self.kind(field), numbers))?;
            numbers = &numbers[self.kind(field).count()..];
        }
        fields.end()
    }

    /// Reads the struct's flattened fields.
    pub fn deserialize<'de, D: Deserializer<'de>>(self, deserializer: D) -> Result<Vec<f64>, D::Error> {
        if self.names.is_empty() {
            deserializer.deserialize_unit_struct(self.model, self)
        } else {
            deserializer.deserialize_struct(self.model, self.names, self)
        }
    }
}

/// A value of this type, at the start of these numbers.
struct Numbers<'a>(Kind, &'a [f64]);

impl Serialize for Numbers<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(kind, numbers) = *self;
        match kind.as_array() {
            Some((len, element)) => {
                let mut tuple = serializer.serialize_tuple(len)?;
                (0..len).try_for_each(|i| tuple.serialize_element(&Self(element, &numbers[i * element.count()..])))?;
                tuple.end()
            }
            None if kind.is_flag => serializer.serialize_bool(numbers[0] != 0.0),
            None => serializer.serialize_f64(numbers[0]),
        }
    }
}

impl<'de> Visitor<'de> for Fields {
    type Value = Vec<f64>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the parameters of {}", self.model)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Vec<f64>, E> {
        self.names.first().map_or(Ok(Vec::new()), |name| Err(E::missing_field(name)))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<Vec<f64>, A::Error> {
        in_order((0..self.names.len()).map(|field| self.kind(field)), fields, &self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Vec<f64>, A::Error> {
        let mut fields = vec![None; self.names.len()];
        while let Some(key) = entries.next_key_seed(Key(self.names))? {
            let Some(field) = key else {
                entries.next_value::<IgnoredAny>()?;
                continue;
            };
            if fields[field].replace(entries.next_value_seed(self.kind(field))?).is_some() {
                return Err(de::Error::duplicate_field(self.names[field]));
            }
        }
        match fields.iter().position(Option::is_none) {
            Some(missing) => Err(de::Error::missing_field(self.names[missing])),
            None => Ok(fields.into_iter().flatten().flatten().collect()),
        }
    }
}

/// Reads a field's name as its position, if it has one.
struct Key(&'static [&'static str]);

impl<'de> DeserializeSeed<'de> for Key {
    type Value = Option<usize>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Option<usize>, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Key {
    type Value = Option<usize>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a parameter's name")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<Option<usize>, E> {
        Ok(self.0.iter().position(|name| *name == key))
    }
}

impl<'de> DeserializeSeed<'de> for Kind {
    type Value = Vec<f64>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Vec<f64>, D::Error> {
        match self.as_array() {
            Some((len, element)) => deserializer.deserialize_tuple(len, Array(len, element)),
            None if self.is_flag => Ok(vec![bool::deserialize(deserializer)?.into()]),
            None => Ok(vec![f64::deserialize(deserializer)?]),
        }
    }
}

/// Reads this many elements of this type.
struct Array(usize, Kind);

impl<'de> Visitor<'de> for Array {
    type Value = Vec<f64>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "an array of length {}", self.0)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, elements: A) -> Result<Vec<f64>, A::Error> {
        in_order(core::iter::repeat_n(self.1, self.0), elements, &self)
    }
}

/// Reads one value of each type.
fn in_order<'de, A: SeqAccess<'de>>(
    kinds: impl Iterator<Item = Kind>,
    mut values: A,
    expected: &dyn de::Expected,
) -> Result<Vec<f64>, A::Error> {
    let mut numbers = Vec::new();
    for (read, kind) in kinds.enumerate() {
        numbers.extend(values.next_element_seed(kind)?.ok_or_else(|| de::Error::invalid_length(read, expected))?);
    }
    Ok(numbers)
}

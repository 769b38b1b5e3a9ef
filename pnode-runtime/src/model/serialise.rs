//! A model's struct in serde's data model: named fields, with nested arrays of any length as tuples.

use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// What the macro below names.
pub mod generated {
    pub use super::{Each, Fields, Key, Read, Reader, Whole, Write, Writer, deserialize};
}

/// Implements `Serialize` and `Deserialize` for a model's struct, if the types of its fields allow.
///
/// Each field comes with its position, its name, its type, and how it is stored.
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_for_model {
    ($model:ident $(, $position:tt $name:literal $field:ident: $ty:ty => $how:ty)*) => {
        #[allow(unused, nonstandard_style, single_use_lifetimes, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use $crate::__private::{serde as __serde, serialise as __fields};
            use ::core::option::Option::{None as __None, Some as __Some};
            use ::core::result::{Result as __Result, Result::{Err as __Err, Ok as __Ok}};

            const __NAMES: &[&str] = &[$($name),*];

            // With a lifetime in it, a bound that does not hold is no error.
            impl __serde::Serialize for $model where $(for<'__x> $ty: __fields::Write<$how>,)* {
                fn serialize<__S: __serde::Serializer>(&self, __to: __S) -> __Result<__S::Ok, __S::Error> {
                    use __serde::ser::SerializeStruct as _;
                    if __NAMES.is_empty() {
                        return __to.serialize_unit_struct(::core::stringify!($model));
                    }
                    let mut __to = __to.serialize_struct(::core::stringify!($model), __NAMES.len())?;
                    $(__to.serialize_field($name, &__fields::Writer::<$ty, $how>::new(&self.$field))?;)*
                    __to.end()
                }
            }

            impl<'de> __serde::Deserialize<'de> for $model where $($ty: __fields::Read<'de, $how>,)* {
                fn deserialize<__D: __serde::Deserializer<'de>>(__from: __D) -> __Result<Self, __D::Error> {
                    __fields::deserialize(__from)
                }
            }

            impl<'de> __fields::Fields<'de> for $model where $($ty: __fields::Read<'de, $how>,)* {
                const MODEL: &'static str = ::core::stringify!($model);
                const NAMES: &'static [&'static str] = __NAMES;

                fn in_order<__A: __serde::de::SeqAccess<'de>>(mut __from: __A) -> __Result<Self, __A::Error> {
                    __Ok(Self {$(
                        $field: __from
                            .next_element_seed(__fields::Reader::<$ty, $how>::NEW)?
                            .ok_or_else(|| __serde::de::Error::missing_field($name))?,
                    )*})
                }

                fn by_name<__A: __serde::de::MapAccess<'de>>(mut __from: __A) -> __Result<Self, __A::Error> {
                    let mut __found = ($(__None::<$ty>,)*);
                    while let __Some(__key) = __from.next_key_seed(__fields::Key(__NAMES))? {
                        match __key {
                            $(__Some($position) => {
                                let __value = __from.next_value_seed(__fields::Reader::<$ty, $how>::NEW)?;
                                if __found.$position.replace(__value).is_some() {
                                    return __Err(__serde::de::Error::duplicate_field($name));
                                }
                            })*
                            _ => _ = __from.next_value::<__serde::de::IgnoredAny>()?,
                        }
                    }
                    __Ok(Self {$(
                        $field: __found.$position.ok_or_else(|| __serde::de::Error::missing_field($name))?,
                    )*})
                }
            }
        };
    };
}

/// Stored as its own implementation says.
pub enum Whole {}

/// An array, stored as a tuple of elements that are each stored as `How`. Serde stops at 32 of them.
pub struct Each<How>(How);

/// `Serialize`, in one of those ways.
pub trait Write<How> {
    /// Writes the value.
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;
}

impl<T: Serialize> Write<Whole> for T {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }
}

impl<T: Write<How>, How, const N: usize> Write<Each<How>> for [T; N] {
    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(N)?;
        self.iter().try_for_each(|element| tuple.serialize_element(&Writer::<T, How>::new(element)))?;
        tuple.end()
    }
}

/// A value to be written as `How`.
pub struct Writer<'a, T, How>(&'a T, PhantomData<How>);

impl<'a, T, How> Writer<'a, T, How> {
    /// Wraps the value.
    pub fn new(value: &'a T) -> Self {
        Self(value, PhantomData)
    }
}

impl<T: Write<How>, How> Serialize for Writer<'_, T, How> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.write(serializer)
    }
}

/// `Deserialize`, in one of those ways.
pub trait Read<'de, How>: Sized {
    /// Reads a value.
    fn read<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
}

impl<'de, T: Deserialize<'de>> Read<'de, Whole> for T {
    fn read<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer)
    }
}

impl<'de, T: Read<'de, How>, How, const N: usize> Read<'de, Each<How>> for [T; N] {
    fn read<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_tuple(N, Reader::<Self, Each<How>>::NEW)
    }
}

/// Reads a `T` that was written as `How`.
pub struct Reader<T, How>(PhantomData<(T, How)>);

impl<T, How> Reader<T, How> {
    /// The only value.
    pub const NEW: Self = Self(PhantomData);
}

impl<'de, T: Read<'de, How>, How> DeserializeSeed<'de> for Reader<T, How> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        T::read(deserializer)
    }
}

impl<'de, T: Read<'de, How>, How, const N: usize> Visitor<'de> for Reader<[T; N], Each<How>> {
    type Value = [T; N];

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "an array of length {N}")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<[T; N], A::Error> {
        let next = || elements.next_element_seed(Reader::<T, How>::NEW).transpose();
        let found: Vec<T> = core::iter::from_fn(next).take(N).collect::<Result<_, _>>()?;
        found.try_into().map_err(|found: Vec<T>| de::Error::invalid_length(found.len(), &self))
    }
}

/// A model's struct, as it is read.
pub trait Fields<'de>: Sized {
    /// The struct's name.
    const MODEL: &'static str;
    /// The names of its fields.
    const NAMES: &'static [&'static str];

    /// Reads the fields one after another.
    fn in_order<A: SeqAccess<'de>>(fields: A) -> Result<Self, A::Error>;

    /// Reads the fields in any order, and skips unknown ones.
    fn by_name<A: MapAccess<'de>>(fields: A) -> Result<Self, A::Error>;
}

/// Reads a model's struct.
pub fn deserialize<'de, M: Fields<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<M, D::Error> {
    if M::NAMES.is_empty() {
        deserializer.deserialize_unit_struct(M::MODEL, Struct(PhantomData))
    } else {
        deserializer.deserialize_struct(M::MODEL, M::NAMES, Struct(PhantomData))
    }
}

struct Struct<M>(PhantomData<M>);

impl<'de, M: Fields<'de>> Visitor<'de> for Struct<M> {
    type Value = M;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the parameters of {}", M::MODEL)
    }

    fn visit_unit<E: de::Error>(self) -> Result<M, E> {
        M::in_order(de::value::SeqDeserializer::new(core::iter::empty::<()>()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<M, A::Error> {
        M::in_order(fields)
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<M, A::Error> {
        M::by_name(fields)
    }
}

/// Reads a field's name as its position among these, if it has one.
pub struct Key(pub &'static [&'static str]);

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

//! The format's version, which comes first in every stored struct.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

const VERSION: u32 = 1;

/// It refuses another version as soon as it is read, before fields that may have changed.
pub struct Version;

impl Serialize for Version {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        VERSION.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u32::deserialize(deserializer)? {
            VERSION => Ok(Self),
            other => Err(D::Error::custom(format_args!(
                "format_version is {other}, but this pnode reads only version {VERSION}; use the pnode that wrote it, or a later one"
            ))),
        }
    }
}

/// Stores a struct as the version followed by its fields. Both ways it must pass its `Check`, so
/// that nothing is written which cannot be read.
macro_rules! versioned {
    ($name:ident { $($field:ident: $type:ty),* $(,)? }) => {
        const _: () = {
            use serde::{Deserialize, Serialize};
            use $crate::export::stored::{check::Check, version::Version};

            impl Serialize for $name {
                fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    #[derive(Serialize)]
                    struct Stored<'a> {
                        format_version: Version,
                        $($field: &'a $type,)*
                    }
                    self.check().map_err(serde::ser::Error::custom)?;
                    Stored { format_version: Version, $($field: &self.$field,)* }.serialize(serializer)
                }
            }

            impl<'de> Deserialize<'de> for $name {
                fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    #[derive(Deserialize)]
                    #[serde(expecting = "a stored pnode result")]
                    struct Stored {
                        format_version: Version,
                        $($field: $type,)*
                    }
                    let Stored { format_version: Version, $($field,)* } = Stored::deserialize(deserializer)?;
                    let value = Self { $($field,)* };
                    value.check().map(|()| value).map_err(serde::de::Error::custom)
                }
            }
        };
    };
}
pub(super) use versioned;

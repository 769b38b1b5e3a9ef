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
///
/// A field that version 1 did not have goes under `added`. It is then left out when it has its default
/// value, and takes that value when it is missing, so that older files still open.
macro_rules! versioned {
    ($name:ident { $($field:ident: $type:ty),* $(,)? } $(added { $($new:ident: $new_type:ty),* $(,)? })?) => {
        const _: () = {
            use serde::{Deserialize, Serialize};
            use $crate::export::stored::{check::Check, version::Version};

            impl Serialize for $name {
                fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    #[derive(Serialize)]
                    struct Stored<'a> {
                        format_version: Version,
                        $($field: &'a $type,)*
                        $($(#[serde(skip_serializing_if = "Option::is_none")] $new: Option<&'a $new_type>,)*)?
                    }
                    self.check().map_err(serde::ser::Error::custom)?;
                    $($(let $new = Some(&self.$new).filter(|&value| *value != <$new_type>::default());)*)?
                    Stored { format_version: Version, $($field: &self.$field,)* $($($new,)*)? }.serialize(serializer)
                }
            }

            impl<'de> Deserialize<'de> for $name {
                fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    #[derive(Deserialize)]
                    #[serde(expecting = "a stored pnode result")]
                    struct Stored {
                        format_version: Version,
                        $($field: $type,)*
                        $($(#[serde(default)] $new: $new_type,)*)?
                    }
                    let Stored { format_version: Version, $($field,)* $($($new,)*)? } = Stored::deserialize(deserializer)?;
                    let value = Self { $($field,)* $($($new,)*)? };
                    value.check().map(|()| value).map_err(serde::de::Error::custom)
                }
            }
        };
    };
}
pub(super) use versioned;

#[cfg(test)]
mod tests {
    #[derive(Debug, PartialEq)]
    struct Grown {
        old: u8,
        new: u8,
    }

    impl crate::export::stored::check::Check for Grown {
        fn check(&self) -> Result<(), crate::error::Error> {
            Ok(())
        }
    }

    versioned!(Grown { old: u8 } added { new: u8 });

    #[test]
    fn an_added_field_leaves_older_files_as_they_are() {
        for (new, text) in [(0, r#"{"format_version":1,"old":7}"#), (2, r#"{"format_version":1,"old":7,"new":2}"#)] {
            assert_eq!(serde_json::to_string(&Grown { old: 7, new }).unwrap(), text);
            assert_eq!(serde_json::from_str::<Grown>(text).unwrap(), Grown { old: 7, new });
        }
    }
}

//! A table in serde's data model: its curve and its two columns.

use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Curve, Table, check_rows};

#[derive(Serialize, Deserialize)]
#[serde(rename = "Table")]
struct Stored<Column> {
    curve: Curve,
    xs: Column,
    ys: Column,
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored { curve: self.curve, xs: self.xs, ys: self.ys }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored::<Vec<f64>> { curve, xs, ys } = Stored::deserialize(deserializer)?;
        // This comes first so that a refused table leaks nothing.
        check_rows(&xs, &ys).map_err(de::Error::custom)?;
        Ok(Self { curve, xs: xs.leak(), ys: ys.leak(), is_of_time: false })
    }
}

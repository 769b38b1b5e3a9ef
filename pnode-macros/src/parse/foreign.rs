//! Well-known types that a model cannot compute with, and what to write instead.

use syn::Type;

use super::body::Shape;
use super::error::{At, Result, unsupported};
use super::signature::element_path;

/// What to say about the type of this name, if it is one of them.
pub fn advice(name: &str) -> Option<&'static str> {
    Some(match name.trim_end_matches(char::is_numeric) {
        "Complex" | "UnitComplex" => {
            "a model cannot hold complex numbers: use two `f64`s, the real and the imaginary part"
        }
        "Quaternion" | "UnitQuaternion" => {
            "a model cannot hold a quaternion: use an `f64` and a `Vector3<f64>`, its scalar and its vector part"
        }
        "Rotation" | "Isometry" => "a model cannot hold this transformation: use its matrix, such as a `Matrix3<f64>`",
        "Point" | "Unit" | "UnitVector" => "a model cannot hold this kind of vector: use a `Vector3<f64>` or its kin",
        "Vec" | "DVector" | "DMatrix" | "RowDVector" | "Array" | "Box" => {
            "a length must be known when compiling: use an array or an `SVector`, or a `Table` for data read at run time"
        }
        "Option" => "a model's signature cannot hold an `Option`: use a `bool` and a number",
        "String" | "str" | "char" => "a model's signature cannot hold text: use an enum",
        _ => return None,
    })
}

/// Refuses such a type in a signature, unless the name is that of a type of the user's.
pub fn refuse(ty: &Type, shape: &Shape) -> Result<()> {
    let name = element_path(ty).and_then(|path| path.segments.last()).map(|last| last.ident.to_string());
    match (name.as_deref().and_then(advice), shape.element()) {
        (Some(advice), Shape::Unknown | Shape::Array(_, None)) => unsupported(advice).at(ty),
        _ => Ok(()),
    }
}

//! Results as CSV, and in a stored form.

mod csv;
#[cfg(feature = "serde")]
pub mod stored;

/// Writes a file, which it replaces.
#[cfg(feature = "std")]
pub fn save(path: &std::path::Path, contents: &dyn core::fmt::Display) -> Result<(), crate::Error> {
    use std::io::{BufWriter, ErrorKind, Write};

    let written = std::fs::File::create(path).map(BufWriter::new).and_then(|mut file| {
        write!(file, "{contents}")?;
        file.flush()
    });
    written.map_err(|cause| {
        let advice = if cause.kind() == ErrorKind::NotFound { "; create its folder first" } else { "" };
        crate::error::error!(Io, "{} could not be written: {cause}{advice}", path.display())
    })
}

/// An error for the plots, which live in the crate `pnode`.
#[cfg(feature = "std")]
pub fn invalid_input(message: core::fmt::Arguments) -> crate::Error {
    crate::Error::new(crate::ErrorKind::InvalidInput, message)
}

/// An error for a sheet that cannot be read, which lives there too.
#[cfg(feature = "std")]
pub fn io_error(message: core::fmt::Arguments) -> crate::Error {
    crate::Error::new(crate::ErrorKind::Io, message)
}

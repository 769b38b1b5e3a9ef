//! Times, means and stds as CSV.

use alloc::string::{String, ToString};
use core::fmt;

use crate::{ParticleSolution, Solution, UncertainSolution};

/// A table whose `rows` are made as it is written.
struct Csv<F> {
    names: &'static [&'static str],
    rows: F,
}

impl<F: Fn() -> I, I: Iterator<Item = (f64, [f64; D], [f64; D])>, const D: usize> fmt::Display for Csv<F> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // Names are identifiers with indices, so none needs quotes. With a suffix on both columns,
        // no two names can give the same heading.
        f.write_str("t")?;
        self.names.iter().try_for_each(|name| write!(f, ",{name}_mean,{name}_std"))?;
        for (t, mean, std) in (self.rows)() {
            // `{:?}` gives the fewest digits that read back to the same float.
            write!(f, "\n{t:?}")?;
            mean.iter().zip(std).try_for_each(|(mean, std)| write!(f, ",{mean:?},{std:?}"))?;
        }
        f.write_str("\n")
    }
}

macro_rules! csv_methods {
    ($solution:ident) => {
        impl<const D: usize> $solution<D> {
            /// A table with a row for each of [`times`](Self::times), and the columns `t`, then
            /// `NAME_mean` and `NAME_std` for each component. Its numbers read back to the same floats.
            pub fn to_csv(&self) -> String {
                self.csv().to_string()
            }

            /// Writes [`to_csv`](Self::to_csv)'s table to a file, which it replaces.
            ///
            /// # Errors
            /// If the file cannot be written.
            #[cfg(feature = "std")]
            pub fn save_csv(&self, path: impl AsRef<std::path::Path>) -> Result<(), crate::Error> {
                super::save(path.as_ref(), &self.csv())
            }

            fn csv(&self) -> impl fmt::Display {
                Csv { names: self.names(), rows: || self.iter().map(|(t, state)| (t, state.mean(), state.std())) }
            }
        }
    };
}

csv_methods!(Solution);
csv_methods!(ParticleSolution);
csv_methods!(UncertainSolution);

//! Tabulated data that a model looks up.

mod look_up;
mod piece;
#[cfg(feature = "serde")]
mod stored;

use core::fmt;

use crate::error::Error;
use crate::error::require;

pub use look_up::{Tables, Tabular};
pub use piece::Piece;

/// A function given by rows of x and y, as a parameter of a model.
///
/// It refers to its two columns and never copies them. Constants serve as they are, and data read
/// at run time through `Vec::leak`. The solver knows where the rows are, and needs no `jumps_at`.
///
/// With the feature `serde` it is stored with its rows. Reading it back leaks them, as `Vec::leak` does.
///
/// ```
/// use pnode::{Table, prelude::*};
///
/// #[prob_ode]
/// fn tank(t: f64, [level]: [f64; 1], inflow: Table) -> [f64; 1] {
///     [inflow.at(t) - level]
/// }
///
/// let inflow = Table::linear(&[0.0, 1.0, 3.0], &[0.0, 2.0, 1.0])?;
/// assert_eq!(inflow.at(2.0), 1.5);
/// println!("{}", Tank { inflow }.solve([0.0], 0.0..=5.0)?.last());
/// # Ok::<(), pnode::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq)]
pub struct Table {
    curve: Curve,
    /// Ascending and finite. There is at least one.
    xs: &'static [f64],
    ys: &'static [f64],
    /// Whether a model looks it up at time itself.
    is_of_time: bool,
}

/// What joins the rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
enum Curve {
    Steps,
    Linear,
    Smooth,
}

impl Table {
    /// Straight lines between the rows.
    ///
    /// # Errors
    /// If the columns are empty or differ in length, a number is not finite, or the xs do not rise.
    /// The message names the row.
    pub fn linear(xs: &'static [f64], ys: &'static [f64]) -> Result<Self, Error> {
        Self::new(Curve::Linear, xs, ys)
    }

    /// Each y holds from its x until the next.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn steps(xs: &'static [f64], ys: &'static [f64]) -> Result<Self, Error> {
        Self::new(Curve::Steps, xs, ys)
    }

    /// A monotone cubic (PCHIP) through the rows. Its slope is continuous between the first and the
    /// last, and it never overshoots them.
    ///
    /// # Errors
    /// As for [`linear`](Self::linear).
    pub fn smooth(xs: &'static [f64], ys: &'static [f64]) -> Result<Self, Error> {
        Self::new(Curve::Smooth, xs, ys)
    }

    /// The value at `x`. Beyond the rows it is that of the nearest one.
    #[must_use]
    pub fn at(&self, x: f64) -> f64 {
        let (piece, share) = self.locate(x);
        piece.value(share)
    }

    /// The ascending times at which a step must end and the solver start afresh, as for `jumps_at`.
    /// There are none unless the model looks the table up at time itself.
    pub(crate) fn stops(&self) -> &'static [f64] {
        if self.is_of_time { self.xs } else { &[] }
    }

    fn new(curve: Curve, xs: &'static [f64], ys: &'static [f64]) -> Result<Self, Error> {
        check_rows(xs, ys)?;
        Ok(Self { curve, xs, ys, is_of_time: false })
    }
}

fn check_rows(xs: &[f64], ys: &[f64]) -> Result<(), Error> {
    let (rows, missing) = if xs.len() < ys.len() { (xs.len(), "x") } else { (ys.len(), "y") };
    require!(
        xs.len() == ys.len(),
        "row {rows} of the table, counting from 0, has no {missing}: there are {} xs and {} ys",
        xs.len(),
        ys.len()
    );
    require!(rows > 0, "the table has no rows; it needs at least one");
    for (row, (&x, &y)) in xs.iter().zip(ys).enumerate() {
        require!(
            x.is_finite() && y.is_finite(),
            "row {row} of the table, counting from 0, is ({x:?}, {y:?}); fill it in with finite numbers, or leave it out"
        );
        let Some(previous) = row.checked_sub(1) else { continue };
        let (before, width) = (xs[previous], x - xs[previous]);
        require!(
            width >= 0.0,
            "in row {row} of the table, counting from 0, x = {x:?} is below the {before:?} before it; sort the rows by x"
        );
        require!(
            width > 0.0,
            "in row {row} of the table, counting from 0, x = {x:?} repeats; keep one of the rows, or use \
             Table::steps for jumps"
        );
        require!(
            width.is_finite() && ((y - ys[previous]) / width).is_finite(),
            "the table's step up to row {row}, counting from 0, is too wide or too steep for an f64; change its units"
        );
    }
    Ok(())
}

/// A summary, since a model is often printed and the rows may be many.
impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (rows, span) = (self.xs.len(), self.xs[0]..=self.xs[self.xs.len() - 1]);
        f.debug_struct("Table").field("curve", &self.curve).field("rows", &rows).field("xs", &span).finish()
    }
}

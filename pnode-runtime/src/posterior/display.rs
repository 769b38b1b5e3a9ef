//! A value with its error bar, printed to the digits that mean something.

use core::fmt;

/// Prints as `value ± std`. The std has two digits and the value ends at the same place, unless the
/// format gives a precision.
pub struct Estimate {
    pub value: f64,
    pub std: f64,
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { value, std } = *self;
        if let Some(places) = f.precision() {
            return write!(f, "{value:.places$} ± {std:.1e}");
        }
        if !(std > 0.0 && std.is_finite() && value.is_finite()) {
            return write!(f, "{value:?} ± {std}");
        }
        let exponent = |x: f64| libm::floor(libm::log10(x)) as i32;
        let first = exponent(value.abs().max(std));
        let last = (exponent(std) - 1).max(first - 16);
        if (-4..=9).contains(&first) && last <= 0 {
            let places = -last as usize;
            if last >= -4 {
                write!(f, "{value:.places$} ± {std:.places$}")
            } else {
                write!(f, "{value:.places$} ± {std:.1e}")
            }
        } else if value.abs() < std / 20.0 {
            write!(f, "0 ± {std:.1e}")
        } else {
            write!(f, "{value:.*e} ± {std:.1e}", (exponent(value.abs()) - last).max(0) as usize)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::string::ToString;

    #[test]
    fn values_end_where_their_bars_begin() {
        for (value, std, text) in [
            (1.234_567_891, 0.012_34, "1.235 ± 0.012"),
            (-1.234_567_891_23, 4.56e-8, "-1.234567891 ± 4.6e-8"),
            (1.234_567e-12, 2e-16, "1.23457e-12 ± 2.0e-16"),
            (987_654.3, 1_234.0, "9.877e5 ± 1.2e3"),
            (1e-20, 1e-9, "0 ± 1.0e-9"),
            (0.1, 0.0, "0.1 ± 0"),
        ] {
            assert_eq!(super::Estimate { value, std }.to_string(), text);
        }
    }
}

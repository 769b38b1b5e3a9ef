//! The maths functions that a graph can hold.

macro_rules! functions {
    ($($variant:ident $name:literal $arity:literal,)*) => {
        /// A function of one to three numbers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function {
            $($variant,)*
        }

        impl Function {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// The runtime's method, which is named as `f64`'s is.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub fn arity(self) -> usize {
                match self {
                    $(Self::$variant => $arity,)*
                }
            }
        }
    };
}

functions! {
    Sqrt "sqrt" 1, Cbrt "cbrt" 1, Powf "powf" 2, PowWhole "pow_whole" 2, Hypot "hypot" 2, MulAdd "mul_add" 3,
    Exp "exp" 1, Exp2 "exp2" 1, ExpM1 "exp_m1" 1, Ln "ln" 1, Ln1p "ln_1p" 1, Log2 "log2" 1, Log10 "log10" 1,
    Sin "sin" 1, Cos "cos" 1, Tan "tan" 1, Asin "asin" 1, Acos "acos" 1, Atan "atan" 1, Atan2 "atan2" 2,
    Sinh "sinh" 1, Cosh "cosh" 1, Tanh "tanh" 1, Asinh "asinh" 1, Acosh "acosh" 1, Atanh "atanh" 1,
    Abs "abs" 1, Min "min" 2, Max "max" 2, Modulo "modulo" 2, RemEuclid "rem_euclid" 2,
    Signum "signum" 1, Floor "floor" 1, Ceil "ceil" 1, Round "round" 1, RoundTiesEven "round_ties_even" 1,
    Trunc "trunc" 1,
}

impl Function {
    /// Whether it is constant between its jumps.
    pub fn is_step(self) -> bool {
        matches!(self, Self::Signum | Self::Floor | Self::Ceil | Self::Round | Self::RoundTiesEven | Self::Trunc)
    }

    /// Its value, if that is the same on every platform.
    pub fn exact_value(self, arguments: &[f64]) -> Option<f64> {
        Some(match (self, arguments) {
            (Self::Sqrt, &[x]) => x.sqrt(),
            (Self::Abs, &[x]) => x.abs(),
            (Self::Signum, &[x]) => x.signum(),
            (Self::Floor, &[x]) => x.floor(),
            (Self::Ceil, &[x]) => x.ceil(),
            (Self::Round, &[x]) => x.round(),
            (Self::RoundTiesEven, &[x]) => x.round_ties_even(),
            (Self::Trunc, &[x]) => x.trunc(),
            (Self::Min, &[x, y]) => x.min(y),
            (Self::Max, &[x, y]) => x.max(y),
            (Self::Modulo, &[x, y]) => x % y,
            (Self::RemEuclid, &[x, y]) => x.rem_euclid(y),
            (Self::MulAdd, &[x, a, b]) => x.mul_add(a, b),
            _ => return None,
        })
    }
}

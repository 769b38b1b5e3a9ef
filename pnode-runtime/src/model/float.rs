//! The maths methods that `f64` has only with `std`.

/// Declares each method with its `libm` form; with `std`, it calls the method of the same name.
macro_rules! float_methods {
    ($($name:ident($x:ident $(, $argument:ident: $type:ty)*) -> $output:ty = $portable:expr;)*) => {
        /// Gives `f64` the maths methods that `core` lacks, so that a model compiles without `std`.
        #[cfg_attr(feature = "std", allow(dead_code, reason = "exported only without `std`"))]
        pub trait Float: sealed::Sealed {
            $(
                #[doc = concat!("The same as the standard library's `f64::", stringify!($name), "`.")]
                #[must_use]
                fn $name(self $(, $argument: $type)*) -> $output;
            )*
        }

        impl Float for f64 {
            $(
                #[inline(always)]
                fn $name(self $(, $argument: $type)*) -> $output {
                    let $x = self;
                    #[cfg(feature = "std")]
                    return f64::$name($x $(, $argument)*);
                    #[cfg(not(feature = "std"))]
                    return $portable;
                }
            )*
        }
    };
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
}

float_methods! {
    floor(x) -> f64 = libm::floor(x);
    ceil(x) -> f64 = libm::ceil(x);
    round(x) -> f64 = libm::round(x);
    round_ties_even(x) -> f64 = libm::rint(x);
    trunc(x) -> f64 = libm::trunc(x);
    fract(x) -> f64 = x - libm::trunc(x);
    mul_add(x, a: f64, b: f64) -> f64 = libm::fma(x, a, b);
    div_euclid(x, rhs: f64) -> f64 = libm::trunc(x / rhs) - if x % rhs < 0.0 { rhs.signum() } else { 0.0 };
    rem_euclid(x, rhs: f64) -> f64 = if x % rhs < 0.0 { x % rhs + rhs.abs() } else { x % rhs };
    powi(x, n: i32) -> f64 = super::Maths::powi(x, n);
    powf(x, n: f64) -> f64 = libm::pow(x, n);
    sqrt(x) -> f64 = libm::sqrt(x);
    cbrt(x) -> f64 = libm::cbrt(x);
    hypot(x, other: f64) -> f64 = libm::hypot(x, other);
    exp(x) -> f64 = libm::exp(x);
    exp2(x) -> f64 = libm::exp2(x);
    exp_m1(x) -> f64 = libm::expm1(x);
    ln(x) -> f64 = libm::log(x);
    ln_1p(x) -> f64 = libm::log1p(x);
    log(x, base: f64) -> f64 = libm::log(x) / libm::log(base);
    log2(x) -> f64 = libm::log2(x);
    log10(x) -> f64 = libm::log10(x);
    sin(x) -> f64 = libm::sin(x);
    cos(x) -> f64 = libm::cos(x);
    sin_cos(x) -> (f64, f64) = libm::sincos(x);
    tan(x) -> f64 = libm::tan(x);
    asin(x) -> f64 = libm::asin(x);
    acos(x) -> f64 = libm::acos(x);
    atan(x) -> f64 = libm::atan(x);
    atan2(x, other: f64) -> f64 = libm::atan2(x, other);
    sinh(x) -> f64 = libm::sinh(x);
    cosh(x) -> f64 = libm::cosh(x);
    tanh(x) -> f64 = libm::tanh(x);
    asinh(x) -> f64 = libm::asinh(x);
    acosh(x) -> f64 = libm::acosh(x);
    atanh(x) -> f64 = libm::atanh(x);
}

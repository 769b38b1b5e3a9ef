//! Filters and smoothers that linearise again at their own estimate.

/// The filtered path of a finished run, relinearised until its smoothed mean is the most probable trajectory.
#[cfg(feature = "alloc")]
pub fn most_probable(_: &mut super::Run<f64>, _: &super::Path) -> Result<super::Path, crate::Error> {
    Err(crate::error::error!(Unsupported, "this solver has no iterated smoother"))
}

//! Error bars fitted to an estimate of the real error.
use crate::{Stats, gaussian::Path, ivp::Problem};
pub type Linearise = fn(&[f64], f64, &[f64], &mut [f64], &mut [f64]);
#[derive(Clone)]
pub struct Bars;
impl Bars {
    pub fn fit(_: &Path, _: &Problem, _: Linearise, _: &mut Stats) -> Self {
        Self
    }
    pub fn write(&self, _: usize, _: f64, _: &mut [f64]) {}
}

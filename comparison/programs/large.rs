use pnode::prelude::*;

const N: usize = 500;

#[prob_ode]
fn brusselator(_t: f64, y: [f64; 2 * N]) -> [f64; 2 * N] {
    std::array::from_fn(|k| {
        let (u, v, edge) = (y[k - k % 2], y[k - k % 2 + 1], [1.0, 3.0][k % 2]);
        let (left, right) = (if k >= 2 { y[k - 2] } else { edge }, if k + 2 < 2 * N { y[k + 2] } else { edge });
        [1.0 + u * u * v - 4.0 * u, 3.0 * u - u * u * v][k % 2] + 5020.02 * (left - 2.0 * y[k] + right)
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let start = |k: usize| [1.0 + (std::f64::consts::TAU * (k / 2 + 1) as f64 / 501.0).sin(), 3.0][k % 2];
    std::hint::black_box(Brusselator.solve(std::array::from_fn(start), 0.0..=10.0)?.last());
    let status = std::fs::read_to_string("/proc/self/status")?;
    println!("{}", status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown"));
    Ok(())
}

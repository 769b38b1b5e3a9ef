//! Fits a drug's kinetics to two experiments from a CSV file, and gives estimates, intervals and plots.
//!
//! The data are made up, with absorption 1.2, clearance 4, volume 30, a lag of 0.4 for B, and 8% noise.

use pnode::{Data, Error, Noise, Sheet, plot::Plot, prelude::*};

#[prob_ode]
fn drug(t: f64, [gut, blood]: [f64; 2], absorption: f64, clearance: f64, volume: f64, lag: f64) -> [f64; 2] {
    let absorbed = if t < lag { 0.0 } else { absorption * gut };
    [-absorbed, absorbed - clearance / volume * blood]
}

#[state_fn]
fn concentration(_t: f64, [_gut, blood]: [f64; 2], volume: f64) -> f64 {
    blood / volume
}

fn measured(sheet: &Sheet, subject: &str) -> Result<Data<2>, Error> {
    let sheet = sheet.rows_where("subject", subject)?;
    let rows = sheet.column("time")?.into_iter().zip(sheet.column("conc")?);
    Ok(Data::observed(Concentration { volume: 20.0 }, rows, Noise::proportional("cv", 0.2)))
}

fn main() -> Result<(), Error> {
    let sheet = Sheet::read(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/fit.csv"))?;
    let guess = Drug { absorption: 2.0, clearance: 2.0, volume: 20.0, lag: 0.0 };
    let [low_dose, high_dose] = [100.0, 250.0].map(|dose| guess.ivp([dose, 0.0], 0.0..=24.0));

    let likelihood = low_dose
        .likelihood(&measured(&sheet, "A")?, Collocation::new())
        .and(&high_dose, &measured(&sheet, "B")?)
        .unknowns(["absorption", "clearance", "volume", "cv", "lag@1"])?
        .bounds("absorption", 1e-2..=1e2)?
        .bounds("lag@1", 0.0..=0.49)?;
    let fit = likelihood.maximise()?;
    println!("{fit}");
    for name in fit.names() {
        let (low, high) = likelihood.profile(&fit, &name, 0.95)?.interval();
        println!("{name:>10}: 95% from {low:.3} to {high:.3}");
    }

    let folder = std::env::temp_dir();
    Plot::fit(&fit).unit("Concentration", "mg/L").time_unit("h").save(folder.join("fit.svg"))?;
    Plot::residuals(&fit).time_unit("h").save(folder.join("residuals.svg"))?;
    Plot::profile(&likelihood.profile(&fit, "absorption", 0.95)?).save(folder.join("profile.svg"))?;
    println!("fit.svg, residuals.svg and profile.svg are in {}", folder.display());
    Ok(())
}

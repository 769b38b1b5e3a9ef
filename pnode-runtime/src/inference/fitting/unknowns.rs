//! Which numbers a fit may change, and where they appear in each experiment.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::{String, ToString};
use alloc::{format, vec::Vec};

use nalgebra::DMatrix;

use super::search::Axis;
use crate::error::{Error, error, require};
use crate::inference::inputs::{Input, Inputs, Owner, expand, holds};
use crate::problem::size_or_one;

#[derive(Clone, Debug)]
pub struct Unknown {
    pub name: String,
    /// The experiments that it is for, ascending, unless it is for all.
    only: Option<Vec<usize>>,
    pub bounds: Option<(f64, f64)>,
}

impl Unknown {
    fn is_for(&self, experiment: usize) -> bool {
        self.only.as_ref().is_none_or(|only| only.contains(&experiment))
    }

    /// A search on the logarithm reaches a bound only to round-off.
    pub fn is_on_bound(&self, value: f64) -> bool {
        const ROUND_OFF: f64 = 1e-12;
        self.bounds.is_some_and(|(low, high)| (value - low).abs().min((value - high).abs()) <= ROUND_OFF * value.abs())
    }

    /// Such as `lag` or `lag@0,2`.
    pub fn label(&self) -> String {
        let list = |only: &Vec<usize>| only.iter().map(ToString::to_string).collect::<Vec<_>>().join(",");
        self.only.as_ref().map_or_else(|| self.name.clone(), |only| format!("{}@{}", self.name, list(only)))
    }
}

/// The unknowns, and the inputs of each experiment.
#[derive(Clone, Debug)]
pub struct Unknowns {
    pub list: Vec<Unknown>,
    pub inputs: Vec<Inputs>,
    /// For each experiment, each unknown that appears in it with the inputs that it stands for.
    pub links: Vec<Vec<(usize, Vec<usize>)>>,
}

impl Unknowns {
    /// The model's parameters, in one experiment.
    pub fn new(inputs: Inputs) -> Self {
        let mut unknowns = Self { list: Vec::new(), inputs: [inputs].into(), links: Vec::new() };
        unknowns.add_all(Owner::Model);
        unknowns
    }

    pub fn add_experiment(&mut self, inputs: Inputs) {
        self.inputs.push(inputs);
        self.link();
    }

    /// Adds those of an owner's inputs that are no unknowns yet.
    pub fn add_all(&mut self, owner: Owner) {
        let taken: BTreeSet<String> = self.list.iter().map(|unknown| unknown.name.clone()).collect();
        let names = self.inputs[0].0.iter().filter(|input| input.owner == owner).filter_map(|input| input.name.clone());
        self.list.extend(names.filter(|name| !taken.contains(name)).map(|name| Unknown {
            name,
            only: None,
            bounds: None,
        }));
        self.link();
    }

    /// Replaces the unknowns. Those that stay keep their bounds.
    pub fn choose(&mut self, labels: &[String]) -> Result<(), Error> {
        let mut list: Vec<Unknown> = Vec::new();
        for label in labels {
            let (wanted, only) = self.parse(label)?;
            let experiments = (0..self.inputs.len()).filter(|e| only.as_ref().is_none_or(|only| only.contains(e)));
            for name in expand(experiments.clone().flat_map(|e| &self.inputs[e].0), wanted)? {
                require!(
                    !list.iter().any(|other| other.name == name && experiments.clone().any(|e| other.is_for(e))),
                    "`{name}` is named twice; name each input once for each experiment, as in `a@0` and `a@1,2`"
                );
                let bounds = self.list.iter().find(|old| old.name == name && (old.only == only || old.only.is_none()));
                list.push(Unknown { name: name.into(), only: only.clone(), bounds: bounds.and_then(|old| old.bounds) });
            }
        }
        self.list = list;
        self.link();
        Ok(())
    }

    /// Splits `lag@0,2` into its name and its experiments.
    fn parse<'a>(&self, label: &'a str) -> Result<(&'a str, Option<Vec<usize>>), Error> {
        let Some((name, list)) = label.split_once('@') else { return Ok((label, None)) };
        let index = |text: &str| text.trim().parse().ok().filter(|&e: &usize| e < self.inputs.len());
        let only = list.split(',').map(index).collect::<Option<BTreeSet<usize>>>().ok_or_else(|| {
            error!(
                InvalidInput,
                "`{label}` must list experiments from 0 to {} after its `@`; add them with `and` before naming them",
                self.inputs.len() - 1
            )
        })?;
        Ok((name, Some(only.into_iter().collect())))
    }

    fn link(&mut self) {
        let links_of = |(e, inputs): (usize, &Inputs)| {
            let mut called = BTreeMap::<&str, Vec<usize>>::new();
            for (i, name) in inputs.0.iter().enumerate().filter_map(|(i, input)| Some((i, input.name.as_deref()?))) {
                called.entry(name).or_default().push(i);
            }
            let unknowns = self.list.iter().enumerate().filter(|(_, unknown)| unknown.is_for(e));
            unknowns.filter_map(|(k, unknown)| Some((k, called.remove(unknown.name.as_str())?))).collect()
        };
        self.links = self.inputs.iter().enumerate().map(links_of).collect();
    }

    pub fn labels(&self) -> Vec<String> {
        self.list.iter().map(Unknown::label).collect()
    }

    /// The unknowns that a label stands for: that one, or else all of an array, or in every experiment.
    pub fn find_all(&self, label: &str) -> Result<Vec<usize>, Error> {
        let (name, only) = self.parse(label)?;
        let those =
            |test: &dyn Fn(&Unknown) -> bool| (0..self.list.len()).filter(|&k| test(&self.list[k])).collect::<Vec<_>>();
        let found = Some(those(&|unknown| unknown.name == name && unknown.only == only))
            .filter(|exact| !exact.is_empty())
            .unwrap_or_else(|| {
                those(&|unknown| holds(name, &unknown.name) && (only.is_none() || unknown.only == only))
            });
        require!(!found.is_empty(), "`{label}` is not among the unknowns, which are {}", self.labels().join(", "));
        Ok(found)
    }

    /// The one unknown that a label stands for.
    pub fn find(&self, label: &str) -> Result<usize, Error> {
        let found = self.find_all(label)?;
        require!(
            found.len() == 1,
            "`{label}` stands for several unknowns; choose from {}",
            found.iter().map(|&k| self.list[k].label()).collect::<Vec<_>>().join(", ")
        );
        Ok(found[0])
    }

    pub fn bound(&mut self, label: &str, (low, high): (f64, f64)) -> Result<(), Error> {
        require!(
            low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY,
            "the bounds of `{label}` are {low:?}..={high:?}; they must be numbers, and the lower one must come first"
        );
        self.find_all(label)?.into_iter().for_each(|k| self.list[k].bounds = Some((low, high)));
        Ok(())
    }

    /// Each unknown's inputs, in all experiments.
    fn appearances(&self) -> impl Iterator<Item = (usize, &Input)> {
        let links = self
            .links
            .iter()
            .zip(&self.inputs)
            .flat_map(|(links, inputs)| links.iter().map(move |link| (link, inputs)));
        links.flat_map(|((k, slots), inputs)| slots.iter().map(|&i| (*k, &inputs.0[i])))
    }

    pub fn guess(&self) -> Vec<f64> {
        let mut first: Vec<Option<&Input>> = alloc::vec![None; self.list.len()];
        for (k, input) in self.appearances() {
            first[k] = first[k].filter(|first| first.owner <= input.owner).or(Some(input));
        }
        first.into_iter().flatten().map(|input| input.value).collect()
    }

    /// How a search from `start` moves each unknown. The size of a noise stays above 0 even without bounds.
    pub fn axes(&self, start: &[f64]) -> Vec<Axis> {
        let axis = |unknown: &Unknown| {
            let (low, high) = unknown.bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
            Axis { low, high, is_logarithmic: low > 0.0 }
        };
        let mut axes: Vec<Axis> = self.list.iter().map(axis).collect();
        for (k, _) in self.appearances().filter(|(_, input)| input.owner == Owner::Noise) {
            let Axis { low, high, is_logarithmic } = axes[k];
            axes[k] =
                Axis { low: low.max(0.0).min(high), high, is_logarithmic: is_logarithmic || start[k].min(high) > 0.0 };
        }
        axes
    }

    /// An experiment's inputs, with these `values` for the unknowns.
    pub fn inputs_at(&self, experiment: usize, values: &[f64]) -> Vec<f64> {
        let mut inputs = self.inputs[experiment].values();
        self.links[experiment].iter().for_each(|(k, slots)| slots.iter().for_each(|&i| inputs[i] = values[*k]));
        inputs
    }

    /// How an experiment's inputs move with each of its unknowns, as that moves by its own size.
    pub fn moves(&self, experiment: usize, values: &[f64]) -> DMatrix<f64> {
        let mut moves = DMatrix::zeros(self.inputs[experiment].0.len(), self.links[experiment].len());
        for (c, (k, slots)) in self.links[experiment].iter().enumerate() {
            slots.iter().for_each(|&i| moves[(i, c)] = size_or_one(values[*k]));
        }
        moves
    }

    /// Those of an experiment's links that act on its solution.
    pub fn acting(&self, experiment: usize) -> Vec<usize> {
        let (inputs, links) = (&self.inputs[experiment].0, &self.links[experiment]);
        (0..links.len()).filter(|&c| links[c].1.iter().any(|&i| inputs[i].owner.acts_on_solution())).collect()
    }

    pub fn check(&self, values: &[f64]) -> Result<(), Error> {
        require!(
            values.len() == self.list.len(),
            "{} values were given for the {} unknowns {}",
            values.len(),
            self.list.len(),
            self.labels().join(", ")
        );
        match values.iter().zip(&self.list).find(|(value, _)| !value.is_finite()) {
            Some((value, unknown)) => {
                Err(error!(InvalidInput, "the unknown `{}` is {value}; it must be finite", unknown.label()))
            }
            None => Ok(()),
        }
    }

    /// Such as `a = 1.0, b = 2.0`.
    pub fn describe(&self, values: &[f64]) -> String {
        let pairs = self.list.iter().zip(values).map(|(unknown, value)| format!("{} = {value:?}", unknown.label()));
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// Says at which values an experiment failed.
    pub fn blame(&self, error: Error, experiment: usize, values: &[f64]) -> Error {
        match (self.inputs.len(), self.list.is_empty()) {
            (1, true) => error,
            (1, false) => error.after(format_args!("with {}", self.describe(values))),
            _ => error.after(format_args!("in experiment {experiment}, with {}", self.describe(values))),
        }
    }
}

//! Runs the experiments of the five papers that hazedb implements, and writes a CSV file and an SVG
//! chart for each.

mod cells;
mod chart;
mod knn;
mod lab;
mod ranking;
mod similarity_join;
#[cfg(test)]
mod smoke;
mod table;
mod top_k_join;
mod ui_build;
mod ui_tree;

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;
use std::{fs, io};

use anyhow::{Context, Result};
use clap::Parser;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::lab::{Experiment, Lab, Scale};

const EXAMPLES: &str = "Examples:
  cargo run --release --example experiments -- all --out results
  cargo run --release --example experiments -- knn-methods --scale paper --seed 7 --out results";

/// Runs the papers' experiments, and writes NAME.csv and NAME.svg for each
#[derive(Parser)]
#[command(name = "experiments", after_help = EXAMPLES)]
struct Arguments {
    /// The experiments to run
    #[arg(value_name = "NAME", default_value = "all", value_parser = names())]
    names: Vec<String>,
    /// How large the data sets are
    #[arg(long, value_enum, default_value_t = Scale::Quick)]
    scale: Scale,
    /// The folder for the results, and for index files while they are needed
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The same seed gives the same data, queries and counts
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Real centres for the UI-Tree's default data set: columns x and y, from 0 to 10,000.
    /// All are used, at any scale
    #[arg(long, value_name = "FILE")]
    centres: Option<PathBuf>,
}

fn experiments() -> impl Iterator<Item = &'static Experiment> {
    [
        ui_tree::EXPERIMENTS,
        ui_build::EXPERIMENTS,
        knn::EXPERIMENTS,
        ranking::EXPERIMENTS,
        similarity_join::EXPERIMENTS,
        top_k_join::EXPERIMENTS,
    ]
    .into_iter()
    .flatten()
}

fn names() -> PossibleValuesParser {
    let each = experiments().map(|each| PossibleValue::new(each.name).help(each.title));
    std::iter::once(PossibleValue::new("all").help("Every experiment")).chain(each).into()
}

fn main() -> Result<()> {
    run(Arguments::parse())
}

fn run(Arguments { names, scale, out, seed, centres }: Arguments) -> Result<()> {
    fs::create_dir_all(&out).with_context(|| format!("cannot create {}", out.display()))?;
    let lab = Lab::new(scale, seed, centres.as_deref(), &out)?;
    let is_wanted =
        |each: &&Experiment| names.iter().any(|name| name == "all" || name == each.name);
    for experiment in experiments().filter(is_wanted) {
        let (name, started) = (experiment.name, Instant::now());
        let table = (experiment.run)(&lab).with_context(|| format!("{name} failed"))?;
        for (extension, text) in [("csv", table.csv()), ("svg", chart::svg(experiment, &table)?)] {
            let path = out.join(name).with_extension(extension);
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        }
        // A closed pipe is no reason to lose the remaining results.
        let _ = writeln!(io::stderr(), "{name:<24}{:>7.1} s", started.elapsed().as_secs_f64());
    }
    Ok(())
}

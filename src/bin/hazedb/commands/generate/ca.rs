//! `generate ca`: objects, and a file of queries.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use hazedb::Space;
use hazedb::recipes::CaWorkload;

use super::target::Target;
use crate::destination::{create, is_same_file};
use crate::{note, usage, values};

/// Gaussian clouds of instances around places, with a file of range queries (UI-Tree paper)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb generate ca --objects 1000 -o ca.csv")]
pub struct Ca {
    #[command(flatten)]
    target: Target,
    /// A CSV file of centres, with the columns x and y [default: made-up clusters]
    #[arg(long, value_name = "FILE")]
    centres: Option<PathBuf>,
    /// How many centres to make up
    #[arg(long, value_name = "N", default_value_t = 62_556, conflicts_with = "centres")]
    objects: u32,
    /// Spread the made-up centres evenly
    #[arg(long, conflicts_with = "centres")]
    uniform: bool,
    /// Instances of each object
    #[arg(long, value_name = "N", default_value_t = 400)]
    instances: usize,
    /// Where each Gaussian is cut; sigma is half of this
    #[arg(long, value_name = "R", default_value_t = 100.0, value_parser = values::number)]
    radius: f64,
    /// The file of queries to write [default: the output, with the extension .queries]
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// How many queries to write
    #[arg(long, value_name = "N", default_value_t = 200)]
    query_count: usize,
    /// The radius of each query
    #[arg(long, value_name = "R", default_value_t = 1000.0, value_parser = values::number)]
    query_radius: f64,
}

impl Ca {
    pub fn run(self) -> Result<()> {
        let workload = match &self.centres {
            Some(file) => CaWorkload::from_file(file, self.target.seed)?,
            None if self.uniform => CaWorkload::uniform(self.objects as usize, self.target.seed),
            None => CaWorkload::clustered(self.objects as usize, self.target.seed),
        };
        let workload = workload.instances(self.instances).radius(self.radius);
        let path = match &self.queries {
            Some(path) => path.clone(),
            None => self.target.output.with_extension("queries"),
        };
        if path == self.target.output {
            return Err(usage("the objects and the queries need a file each; set --queries"));
        }
        if let Some(centres) = &self.centres
            && (is_same_file(&self.target.output, centres) || is_same_file(&path, centres))
        {
            return Err(usage("the file of centres would be replaced; choose another name"));
        }
        self.target.expect_free(&path)?;
        self.target.write(Space::Flat(2), workload.objects())?;
        self.write_queries(&workload, create(&path)?)
            .with_context(|| format!("cannot write {}", path.display()))?;
        note(format_args!("wrote their queries to {}", path.display()));
        Ok(())
    }

    fn write_queries(&self, workload: &CaWorkload, file: File) -> io::Result<()> {
        let mut out = BufWriter::new(file);
        let radius = self.query_radius;
        for query in workload.queries(self.query_count) {
            let [x, y] = query.centre;
            let threshold = query.threshold;
            writeln!(out, "--circle {x},{y},{radius} --threshold {threshold} --ids-only")?;
        }
        out.flush()
    }
}

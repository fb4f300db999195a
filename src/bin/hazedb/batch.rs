//! What all query commands share: their flags for many queries, and the way from queries to output.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, FromArgMatches};
use hazedb::arrow_schema::{Schema, SchemaRef};
use hazedb::{Batch, Database, Info, OpenOptions, Query};

use crate::labels::{Label, LabelledTable};
use crate::output::OutputArgs;
use crate::progress::QueryProgress;
use crate::stats::{Stats, StatsArgs};
use crate::values::With;
use crate::{query_file, usage, values};

/// The flags of one query, which may come from the command line or from a line of a file.
pub trait QueryFlags: Args + FromArgMatches + Clone {
    /// Whether one query works on all threads, so that its costs do not mix with another's.
    const IS_PARALLEL: bool = false;
    /// Follows the note that samples were used.
    const NOTE_ON_SAMPLES: Option<&str> = None;

    /// These flags, with those of `command` wherever these are silent.
    fn or(self, command: &Self) -> Self;

    /// Usually one query. Several each have a region's name.
    fn into_queries(self, file: &Info) -> Result<Vec<NamedQuery>>;

    /// The files that these flags name.
    fn input_files(&self) -> Vec<&Path> {
        Vec::new()
    }
}

pub struct NamedQuery {
    pub region: Option<String>,
    pub query: Query,
}

pub struct NumberedQuery {
    label: Label,
    query: Query,
}

impl NamedQuery {
    /// The one query of some flags.
    pub fn only(query: impl Into<Query>) -> Vec<NamedQuery> {
        vec![NamedQuery { region: None, query: query.into() }]
    }

    pub fn numbered(self, number: u64) -> NumberedQuery {
        NumberedQuery { label: Label { number, region: self.region }, query: self.query }
    }
}

/// A flag that a line of a file of queries may give, so that the parser cannot insist on it.
pub fn required<T>(value: Option<T>, flag: &str) -> Result<T> {
    value.ok_or_else(|| usage(format!("give {flag}")))
}

#[derive(Args)]
pub struct BatchArgs {
    #[command(flatten)]
    output: OutputArgs,
    /// Run one query for each line of FILE, written as flags that add to the command's
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
    /// Threads to work on; with 1, page counts repeat exactly [default: all cores; 1 for a trace, and for the costs of range, knn and rank]
    #[arg(long, value_name = "N", value_parser = values::count)]
    threads: Option<usize>,
    #[command(flatten)]
    stats: StatsArgs,
    /// Capacity of the buffer pool [default: 262144]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pool_pages: Option<usize>,
    /// Empty the buffer pool before each query
    #[arg(long)]
    cold: bool,
}

impl BatchArgs {
    /// `paths` has a second file only for a query of pairs.
    pub fn run<F: QueryFlags>(&self, paths: &[PathBuf], flags: F) -> Result<()> {
        let progress = QueryProgress::new();
        let database = self.open(&paths[0])?.progress(progress.of_one_query());
        let mut batch = database.batch().cold(self.cold);
        if let Some(path) = paths.get(1) {
            batch = batch.paired_with(&self.open(path)?);
        }
        let batch = batch.with(self.threads::<F>(), Batch::threads);

        let numbered = self.read_queries(&flags, &database.info())?;
        let has_regions = numbered.iter().any(|numbered| numbered.label.region.is_some());
        let table = LabelledTable::new(
            &*self.widest_schema(&batch, &numbered)?,
            self.queries.is_some(),
            has_regions,
        );
        let (labels, queries): (Vec<Label>, Vec<Query>) =
            numbered.into_iter().map(|numbered| (numbered.label, numbered.query)).unzip();

        let mut other_files = flags.input_files();
        other_files.extend(self.queries.as_deref());
        other_files.extend(self.stats.files());
        let mut printer = self.output.printer(table.schema.clone(), &other_files)?;
        let mut stats = Stats::new(&self.stats, paths)?;
        stats.note_on_samples = F::NOTE_ON_SAMPLES;
        progress.start(queries.len());
        batch.run(&queries, |index, rows| {
            let label = &labels[index];
            let mut rows = rows.map_err(|error| self.locate(label, error.into()))?;
            for answer in &mut rows {
                let answer = answer.map_err(|error| self.locate(label, error.into()))?;
                if self.output.is_on_terminal() {
                    progress.stop();
                }
                printer.write(&table.rows(label, &answer)?)?;
            }
            progress.query_is_done();
            stats.record(label.number, rows.cost()).context("cannot write the costs")
        })?;
        progress.stop();
        printer.finish()?;
        stats.finish().context("cannot write the costs")
    }

    fn open(&self, path: &Path) -> Result<Database> {
        let options = OpenOptions::new().trace_pages(self.stats.trace_pages.is_some());
        Ok(options.with(self.pool_pages, OpenOptions::pool_pages).open(path)?)
    }

    /// `None` for all cores.
    fn threads<F: QueryFlags>(&self) -> Option<usize> {
        // A trace is only of use if it is the order that the pool saw, and costs if they repeat.
        let needs_one = self.stats.trace_pages.is_some() || (self.stats.any() && !F::IS_PARALLEL);
        self.threads.or(needs_one.then_some(1))
    }

    fn read_queries(&self, flags: &impl QueryFlags, file: &Info) -> Result<Vec<NumberedQuery>> {
        if let Some(path) = &self.queries {
            return query_file::read(path, flags, file);
        }
        let own = flags.clone().into_queries(file)?;
        Ok(own.into_iter().zip(1..).map(|(named, number)| named.numbered(number)).collect())
    }

    /// The columns of the widest query, which the others' must be the start of.
    fn widest_schema(&self, batch: &Batch, queries: &[NumberedQuery]) -> Result<SchemaRef> {
        let mut widest = SchemaRef::new(Schema::empty());
        for NumberedQuery { label, query } in queries {
            let own = batch.schema(query).map_err(|error| self.locate(label, error.into()))?;
            if own.fields().starts_with(widest.fields()) {
                widest = own;
            } else if !widest.fields().starts_with(own.fields()) {
                let problem = format!(
                    "it prints {} and another line prints {}; run them apart",
                    column_names(&own),
                    column_names(&widest)
                );
                return Err(self.locate(label, usage(problem)));
            }
        }
        Ok(widest)
    }

    fn locate(&self, label: &Label, error: anyhow::Error) -> anyhow::Error {
        match &self.queries {
            Some(file) => error.context(format!("{}, line {}", file.display(), label.number)),
            None => error,
        }
    }
}

fn column_names(schema: &Schema) -> String {
    let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    names.join(",")
}

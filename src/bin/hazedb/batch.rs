//! What all query commands share: their flags for many queries, and the way from queries to output.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, FromArgMatches};
use hazedb::arrow_schema::{Schema, SchemaRef};
use hazedb::{Batch, Database, Info, OpenOptions, Query, Rows};

use crate::labels::{self, Label, LabelledTable};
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

    fn into_query(self, file: &Info) -> Result<Query>;

    /// Whether the query is of many regions.
    fn has_regions(&self) -> bool {
        false
    }

    /// The files that these flags name.
    fn input_files(&self) -> Vec<&Path> {
        Vec::new()
    }
}

pub struct NumberedQuery {
    label: Label,
    query: Query,
}

impl NumberedQuery {
    pub fn new(number: u64, flags: impl QueryFlags, file: &Info) -> Result<NumberedQuery> {
        let label = Label { number, has_regions: flags.has_regions() };
        Ok(NumberedQuery { label, query: flags.into_query(file)? })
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
    /// Threads to work on; with 1, page counts repeat exactly [default: all cores; 1 for a trace, and for the costs of range, count, knn and rank]
    #[arg(long, value_name = "N", value_parser = values::count)]
    pub threads: Option<usize>,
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
        let has_regions = numbered.iter().any(|numbered| numbered.label.has_regions);
        let answers = self.widest_schema(&batch, &numbered, has_regions)?;
        let table = LabelledTable::new(&answers, self.queries.is_some(), has_regions);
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
            self.record_costs(&mut stats, label, &mut rows).context("cannot write the costs")
        })?;
        progress.stop();
        printer.finish()?;
        stats.finish().context("cannot write the costs")
    }

    /// Each of many regions has costs of its own, under its line or else its place in its file.
    fn record_costs(&self, stats: &mut Stats, label: &Label, rows: &mut Rows) -> Result<()> {
        let Some(costs) = rows.take_region_costs() else {
            return stats.record(label.number, rows.cost());
        };
        for (place, cost) in (1..).zip(&costs) {
            stats.record(if self.queries.is_some() { label.number } else { place }, cost)?;
        }
        Ok(())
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
        Ok(vec![NumberedQuery::new(1, flags.clone(), file)?])
    }

    /// The columns of the widest query, which the others' must be the start of.
    fn widest_schema(
        &self,
        batch: &Batch,
        queries: &[NumberedQuery],
        has_regions: bool,
    ) -> Result<SchemaRef> {
        let mut widest = SchemaRef::new(Schema::empty());
        for NumberedQuery { label, query } in queries {
            let mut own = batch.schema(query).map_err(|error| self.locate(label, error.into()))?;
            if has_regions && !label.has_regions {
                own = labels::behind_region(&own);
            }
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

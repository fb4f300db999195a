//! What all query commands share: a file of queries, threads, the pool and the cost reports.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::{Args, FromArgMatches};
use hazedb::{Cost, Database, OpenOptions, Space};
use smallvec::SmallVec;

use crate::ordered::in_order;
use crate::output::{Cell, OutputArgs};
use crate::stats::{Stats, StatsArgs};
use crate::values::With;
use crate::{usage, values};

/// The flags of one query, which may come from the command line or from a line of a file.
pub trait QueryFlags: Args + FromArgMatches + Clone {
    type Query: Query;
    /// Whether one query keeps all threads busy, so that a file of them runs in turn.
    const IS_PARALLEL: bool = false;

    /// These flags, with those of `command` wherever these are silent.
    fn or(self, command: &Self) -> Self;

    /// Usually one query. Several each have a name.
    fn into_queries(self, space: Space) -> Result<Vec<(Option<String>, Self::Query)>>;
}

/// The one query of some flags.
pub fn only<Q>(query: Q) -> Result<Vec<(Option<String>, Q)>> {
    Ok(vec![(None, query)])
}

/// A flag that a line of a file of queries may give, so that the parser cannot insist on it.
pub fn required<T>(value: Option<T>, flag: &str) -> Result<T> {
    value.ok_or_else(|| usage(format!("give {flag}")))
}

pub fn names(columns: &[&str]) -> Vec<String> {
    columns.iter().map(|&name| name.to_owned()).collect()
}

pub type EachRow<'a> = dyn FnMut(&[Cell<'_>]) -> io::Result<()> + 'a;

pub trait Query: Sync {
    fn columns(&self) -> Vec<String>;

    /// `databases` has a second file only for a join.
    fn run(&self, databases: &[Database], threads: usize) -> hazedb::Result<Box<dyn Answer>>;
}

pub trait Answer: Send {
    /// Gives each row to `each`, and returns the cost, which only then is complete.
    fn rows(&mut self, each: &mut EachRow<'_>) -> Result<&Cost>;
}

struct Job<Q> {
    /// Its line in the file of queries, or else its place among the command's own.
    number: u64,
    name: Option<String>,
    query: Q,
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
    pub fn run<F: QueryFlags>(&self, paths: &[PathBuf], flags: F) -> Result<()> {
        let first = self.open(paths)?;
        let space = first[0].info().space;
        let jobs = match &self.queries {
            Some(file) => read_queries(file, &flags, space)?,
            None => (1..)
                .zip(flags.into_queries(space)?)
                .map(|(number, (name, query))| Job { number, name, query })
                .collect(),
        };
        let (numbered, named) = (self.queries.is_some(), jobs.iter().any(|job| job.name.is_some()));
        let labels = [numbered.then_some("query"), named.then_some("region")].into_iter().flatten();
        let columns: Vec<String> = labels.map(str::to_owned).chain(self.columns(&jobs)?).collect();
        // A trace is only of use if it is the order that the pool saw.
        let alone = self.stats.trace_pages.is_some() || (self.stats.any() && !F::IS_PARALLEL);
        let cores = std::thread::available_parallelism().ok().map(usize::from).filter(|_| !alone);
        let threads = self.threads.or(cores).unwrap_or(1).min(256);
        let handles =
            self.handles(first, paths, if F::IS_PARALLEL { 1 } else { threads.min(jobs.len()) })?;
        let (mut stats, mut printer) =
            (Stats::new(&self.stats, paths)?, self.output.printer(&columns));
        let run = |databases: &Arc<[Database]>, job: &Job<F::Query>| {
            if self.cold {
                databases.iter().for_each(Database::clear_pool);
            }
            job.query.run(databases, threads).map_err(|error| self.locate(job.number, error.into()))
        };
        in_order(&handles, &jobs, run, |job, mut answer| {
            let name = named.then(|| job.name.as_deref().map_or(Cell::Empty, Cell::Text));
            let labels = [numbered.then_some(Cell::Count(job.number)), name];
            let cost = answer.rows(&mut |cells| {
                let row = labels
                    .iter()
                    .flatten()
                    .chain(cells)
                    .copied()
                    .chain(std::iter::repeat(Cell::Empty));
                printer.row(&row.take(columns.len()).collect::<SmallVec<[_; 8]>>())
            })?;
            stats.record(job.number, cost).context("cannot write the costs")
        })?;
        printer.finish()?;
        stats.finish().context("cannot write the costs")
    }

    /// The columns of the widest query, which the others' must be the start of.
    fn columns(&self, jobs: &[Job<impl Query>]) -> Result<Vec<String>> {
        let all = || jobs.iter().map(|job| (job.number, job.query.columns()));
        let widest = all().map(|(_, columns)| columns).max_by_key(Vec::len).unwrap_or_default();
        let Some((line, own)) = all().find(|(_, own)| !widest.starts_with(own)) else {
            return Ok(widest);
        };
        let (own, widest) = (own.join(","), widest.join(","));
        let problem = format!("it prints {own} and another line prints {widest}; run them apart");
        Err(self.locate(line, usage(problem)))
    }

    fn open(&self, paths: &[PathBuf]) -> Result<Arc<[Database]>> {
        let options = OpenOptions::new().trace_pages(self.stats.trace_pages.is_some());
        let options = options.with(self.pool_pages, OpenOptions::pool_pages);
        Ok(paths.iter().map(|path| options.open(path)).collect::<Result<_, _>>()?)
    }

    /// Handles for each thread. Cold queries get a pool each, so that none empties another's.
    fn handles(
        &self,
        first: Arc<[Database]>,
        paths: &[PathBuf],
        threads: usize,
    ) -> Result<Vec<Arc<[Database]>>> {
        (0..threads.max(1))
            .map(
                |thread| if self.cold && thread > 0 { self.open(paths) } else { Ok(first.clone()) },
            )
            .collect()
    }

    fn locate(&self, line: u64, error: anyhow::Error) -> anyhow::Error {
        match &self.queries {
            Some(file) => error.context(format!("{}, line {line}", file.display())),
            None => error,
        }
    }
}

/// Each query with its line number. Blank lines and `#` comments hold none.
fn read_queries<F: QueryFlags>(
    file: &Path,
    command: &F,
    space: Space,
) -> Result<Vec<Job<F::Query>>> {
    let text = values::read_text(file)?;
    let parser = clap::Command::new("query").no_binary_name(true).disable_help_flag(true);
    let mut parser = F::augment_args(parser.color(clap::ColorChoice::Never));
    let mut parse = |line: &str| {
        let words = shlex::split(line).ok_or_else(|| usage("a quote is never closed"))?;
        if words.is_empty() {
            return Ok(Vec::new());
        }
        let flags = parser.try_get_matches_from_mut(words).and_then(|m| F::from_arg_matches(&m));
        let flags = flags.map_err(|error| {
            let message = error.to_string();
            usage(message.trim_start_matches("error: ").split("\n\n").next().unwrap_or("").trim())
        })?;
        flags.or(command).into_queries(space)
    };
    let mut queries = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let own = parse(line).with_context(|| format!("{}, line {number}", file.display()))?;
        queries.extend(own.into_iter().map(|(name, query)| Job { number, name, query }));
    }
    Ok(queries)
}

//! Reports of what queries cost: the table, the JSON lines and the page trace.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use hazedb::arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use hazedb::{Cost, PageRequest, PhaseCost};
use serde_json::json;

use crate::destination::{create_report, expect_room_for_report, is_same_file};
use crate::output::{Printer, table};
use crate::usage;

const TRACE_ROWS_AT_ONCE: usize = 8192;

#[derive(Default, clap::Args)]
#[command(next_help_heading = "Costs")]
pub struct StatsArgs {
    /// Print a table of costs on stderr
    #[arg(long)]
    stats: bool,
    /// Write each query's costs as a line of JSON
    #[arg(long, value_name = "FILE")]
    stats_json: Option<PathBuf>,
    /// Write every page request as a line of CSV
    #[arg(long, value_name = "FILE")]
    pub trace_pages: Option<PathBuf>,
}

impl StatsArgs {
    pub fn any(&self) -> bool {
        self.stats || self.stats_json.is_some() || self.trace_pages.is_some()
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.stats_json.as_deref().into_iter().chain(self.trace_pages.as_deref())
    }

    /// Finds what is wrong with either file before one is emptied.
    fn check(&self) -> Result<()> {
        if let (Some(json), Some(trace)) = (&self.stats_json, &self.trace_pages) {
            let [one, other] = [json, trace].map(|path| std::path::absolute(path).ok());
            if (one == other && !json.exists()) || is_same_file(json, trace) {
                return Err(usage("--stats-json and --trace-pages need a file each"));
            }
        }
        self.files().try_for_each(expect_room_for_report)
    }
}

pub struct Stats {
    totals: Option<Totals>,
    json: Option<BufWriter<Box<dyn Write>>>,
    trace: Option<Printer>,
    files: Vec<String>,
    sampled: bool,
    /// What the device had read for this process when the last query was recorded.
    device_bytes: Option<u64>,
}

impl Stats {
    pub fn new(args: &StatsArgs, files: &[PathBuf]) -> Result<Stats> {
        args.check()?;
        let json = args.stats_json.as_deref().map(create_report).transpose()?;
        let trace = args.trace_pages.as_deref().map(create_report).transpose()?;
        Ok(Stats {
            totals: args.stats.then(Totals::default),
            json: json.map(BufWriter::new),
            trace: trace.map(|file| Printer::csv(file, trace_rows(0, &[], &[]).schema())),
            files: files.iter().map(|file| file.display().to_string()).collect(),
            sampled: false,
            device_bytes: args.any().then(device_bytes).flatten(),
        })
    }

    pub fn record(&mut self, query: u64, cost: &Cost) -> Result<()> {
        if cost.sampled > 0 && !std::mem::replace(&mut self.sampled, true) {
            crate::note(
                "note: continuous components were replaced by samples, so values are approximate; --samples sets how many",
            );
        }
        let mut counts = counts(cost);
        if let Some(before) = self.device_bytes {
            self.device_bytes = device_bytes();
            counts.extend(
                self.device_bytes.map(|now| ("device_bytes_read", now.saturating_sub(before))),
            );
        }
        if let Some(totals) = &mut self.totals {
            totals.add(cost, &counts, self.files.len() > 1);
        }
        if let Some(out) = &mut self.json {
            writeln!(out, "{}", as_json(query, cost, &counts, &self.files))?;
        }
        let Some(trace) = &mut self.trace else { return Ok(()) };
        for requests in cost.trace.chunks(TRACE_ROWS_AT_ONCE) {
            trace.write(&trace_rows(query, requests, &self.files))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        self.json.map_or(Ok(()), |mut out| out.flush())?;
        self.trace.map_or(Ok(()), Printer::finish)?;
        self.totals.map_or(Ok(()), |totals| totals.print())
    }
}

fn trace_rows(query: u64, requests: &[PageRequest], files: &[String]) -> RecordBatch {
    let texts = |text: &dyn Fn(&PageRequest) -> String| -> ArrayRef {
        Arc::new(StringArray::from_iter_values(requests.iter().map(text)))
    };
    let pages = requests.iter().map(|request| request.page as i64);
    table([
        ("query", Arc::new(Int64Array::from_value(query as i64, requests.len()))),
        ("file", texts(&|request| files[request.file].clone())),
        ("page", Arc::new(Int64Array::from_iter_values(pages))),
        ("kind", texts(&|request| request.kind.to_string())),
        ("phase", texts(&|request| request.phase.to_string())),
        ("result", texts(&|request| if request.hit { "hit" } else { "miss" }.to_owned())),
    ])
}

/// `None` where the system does not tell, as only Linux does.
fn device_bytes() -> Option<u64> {
    let counters = std::fs::read_to_string("/proc/self/io").ok()?;
    counters.lines().find_map(|line| line.strip_prefix("read_bytes: "))?.parse().ok()
}

type Count = (&'static str, u64);

fn counts(cost: &Cost) -> Vec<Count> {
    let shared = [
        ("results", cost.results),
        ("candidates", cost.candidates),
        ("false_positives", cost.false_positives),
        ("distance_computations", cost.distance_computations),
        ("pages_read_ahead_unused", cost.pages_read_ahead_unused),
        ("temporary_pages_written", cost.temporary_pages_written),
        ("temporary_pages_read", cost.temporary_pages_read),
    ];
    [&shared[..], &cost.counts].concat()
}

fn phases(cost: &Cost) -> [(&'static str, PhaseCost); 3] {
    [("filter", cost.filter), ("verify", cost.verify), ("output", cost.output)]
}

fn as_json(query: u64, cost: &Cost, counts: &[Count], files: &[String]) -> serde_json::Value {
    let mut line = json!({"query": query, "method": cost.method});
    for &(name, count) in counts {
        line[name] = count.into();
    }
    line["seconds"] = cost.time().as_secs_f64().into();
    for (name, phase) in phases(cost) {
        line[name] = json!({
            "page_requests": phase.page_requests,
            "page_reads": phase.page_reads,
            "seconds": phase.time.as_secs_f64(),
        });
    }
    for (name, time) in &cost.steps {
        line["steps"][name] = time.as_secs_f64().into();
    }
    if files.len() > 1 {
        let file = |at: usize| json!({"file": files[at], "page_requests": cost.page_requests_by_file[at], "page_reads": cost.page_reads_by_file[at]});
        line["files"] = json!([file(0), file(1)]);
    }
    line
}

#[derive(Default)]
struct Totals {
    queries: u32,
    methods: Vec<&'static str>,
    counts: Vec<(&'static str, u64)>,
    steps: Vec<(&'static str, f64)>,
    /// Requests, reads and milliseconds, for each phase and then for all.
    phases: [[f64; 3]; 4],
}

impl Totals {
    fn add(&mut self, cost: &Cost, counts: &[Count], two_files: bool) {
        self.queries += 1;
        if !self.methods.contains(&cost.method) {
            self.methods.push(cost.method);
        }
        let by_file = ["left_page_reads", "right_page_reads"]
            .into_iter()
            .zip(cost.page_reads_by_file)
            .filter(|_| two_files);
        for (name, time) in &cost.steps {
            match self.steps.iter_mut().find(|(known, _)| known == name) {
                Some((_, total)) => *total += time.as_secs_f64() * 1e3,
                None => self.steps.push((name, time.as_secs_f64() * 1e3)),
            }
        }
        for (name, count) in counts.iter().copied().chain(by_file) {
            match self.counts.iter_mut().find(|(known, _)| *known == name) {
                Some((_, total)) => *total += count,
                None => self.counts.push((name, count)),
            }
        }
        for (index, (_, phase)) in phases(cost).into_iter().enumerate() {
            let milliseconds = phase.time.as_secs_f64() * 1e3;
            let spent = [phase.page_requests as f64, phase.page_reads as f64, milliseconds];
            for row in [index, 3] {
                self.phases[row].iter_mut().zip(spent).for_each(|(total, more)| *total += more);
            }
        }
    }

    fn print(&self) -> Result<()> {
        if self.queries == 0 {
            return Ok(());
        }
        let mean = |total: f64, unit: f64| (total / f64::from(self.queries) * unit).round() / unit;
        let over = if self.queries > 1 {
            format!(", mean of {} queries", self.queries)
        } else {
            "".into()
        };
        let counts: Vec<String> = (self.counts.iter())
            .map(|&(name, total)| {
                format!("{} {}", name.replace('_', " "), mean(total as f64, 10.0))
            })
            .collect();
        writeln!(
            io::stderr(),
            "method {}{over}\n{}",
            self.methods.join(" and "),
            counts.join(", ")
        )?;
        if !self.steps.is_empty() {
            let steps: Vec<String> = self
                .steps
                .iter()
                .map(|&(name, ms)| format!("{name} {} ms", mean(ms, 1e3)))
                .collect();
            writeln!(io::stderr(), "{}", steps.join(", "))?;
        }
        let means = |column: usize, unit: f64| -> ArrayRef {
            Arc::new(Float64Array::from_iter_values(self.phases.map(|row| mean(row[column], unit))))
        };
        let rows = table([
            ("phase", Arc::new(StringArray::from(vec!["filter", "verify", "output", "total"]))),
            ("page requests", means(0, 10.0)),
            ("page reads", means(1, 10.0)),
            ("ms", means(2, 1e3)),
        ]);
        let mut printer = Printer::aligned(io::stderr(), rows.schema());
        printer.write(&rows)?;
        printer.finish()
    }
}

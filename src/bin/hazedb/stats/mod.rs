//! Reports of what queries cost: the table, the JSON lines and the page trace.

mod totals;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use hazedb::arrow_array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use hazedb::{Cost, PageRequest};
use serde_json::json;

use self::totals::Totals;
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
        for file in self.files() {
            expect_room_for_report(file)?;
        }
        Ok(())
    }
}

pub struct Stats {
    totals: Option<Totals>,
    json: Option<BufWriter<Box<dyn Write>>>,
    trace: Option<Printer>,
    files: Vec<String>,
    has_noted_sampling: bool,
    /// What the command has to add to the note that samples were used.
    pub note_on_samples: Option<&'static str>,
    /// What the device had read for this process when the last query was recorded.
    device_bytes: Option<u64>,
}

impl Stats {
    pub fn new(args: &StatsArgs, files: &[PathBuf]) -> Result<Stats> {
        args.check()?;
        let json = args.stats_json.as_deref().map(create_report).transpose()?;
        let trace = args.trace_pages.as_deref().map(create_report).transpose()?;
        Ok(Stats {
            totals: if args.stats { Some(Totals::default()) } else { None },
            json: json.map(BufWriter::new),
            trace: trace.map(|file| Printer::csv(file, trace_rows(0, &[], &[]).schema())),
            files: files.iter().map(|file| file.display().to_string()).collect(),
            has_noted_sampling: false,
            note_on_samples: None,
            device_bytes: if args.any() { device_bytes() } else { None },
        })
    }

    pub fn record(&mut self, query: u64, cost: &Cost) -> Result<()> {
        if cost.sampled > 0 && !self.has_noted_sampling {
            self.has_noted_sampling = true;
            crate::note(
                "note: continuous components were replaced by samples, so values are approximate; \
                 they are drawn for each object separately and are the same on every run; \
                 --samples sets how many",
            );
            if let Some(note) = self.note_on_samples {
                crate::note(note);
            }
        }
        let mut counts = counts(cost);
        if let Some(before) = self.device_bytes {
            self.device_bytes = device_bytes();
            if let Some(after) = self.device_bytes {
                let value = after.saturating_sub(before);
                counts.push(Count { name: "device_bytes_read", value });
            }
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
        if let Some(mut out) = self.json {
            out.flush()?;
        }
        if let Some(trace) = self.trace {
            trace.finish()?;
        }
        if let Some(totals) = self.totals {
            totals.print()?;
        }
        Ok(())
    }
}

/// The rows of `--trace-pages`.
pub fn trace_rows(query: u64, requests: &[PageRequest], files: &[String]) -> RecordBatch {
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

struct Count {
    name: &'static str,
    value: u64,
}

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
    shared.iter().chain(&cost.counts).map(|&(name, value)| Count { name, value }).collect()
}

/// A line of `--stats-json`, less what only the whole process can tell.
pub fn cost_as_json(query: u64, cost: &Cost, files: &[String]) -> serde_json::Value {
    as_json(query, cost, &counts(cost), files)
}

fn as_json(query: u64, cost: &Cost, counts: &[Count], files: &[String]) -> serde_json::Value {
    let mut line = json!({"query": query, "method": cost.method});
    for count in counts {
        line[count.name] = count.value.into();
    }
    line["seconds"] = cost.time().as_secs_f64().into();
    for (name, phase) in [("filter", cost.filter), ("verify", cost.verify), ("output", cost.output)]
    {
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
        let file = |side: usize| {
            json!({
                "file": files[side],
                "page_requests": cost.page_requests_by_file[side],
                "page_reads": cost.page_reads_by_file[side],
            })
        };
        line["files"] = json!([file(0), file(1)]);
    }
    line
}

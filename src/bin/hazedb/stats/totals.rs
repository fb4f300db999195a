//! The table of `--stats`: the mean costs of all of a command's queries.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use hazedb::arrow_array::{ArrayRef, Float64Array, StringArray};
use hazedb::{Cost, PhaseCost};

use super::Count;
use crate::output::{Printer, table};

/// Mean counts are shown to one decimal, and milliseconds to three.
const COUNT_STEPS: f64 = 10.0;
const MILLISECOND_STEPS: f64 = 1000.0;

#[derive(Default)]
pub struct Totals {
    queries: u32,
    methods: Vec<&'static str>,
    counts: Vec<Count>,
    steps: Vec<StepTime>,
    filter: PhaseTotal,
    verify: PhaseTotal,
    output: PhaseTotal,
    all_phases: PhaseTotal,
}

struct StepTime {
    name: &'static str,
    milliseconds: f64,
}

#[derive(Default)]
struct PhaseTotal {
    page_requests: f64,
    page_reads: f64,
    milliseconds: f64,
}

impl PhaseTotal {
    fn add(&mut self, phase: PhaseCost) {
        self.page_requests += phase.page_requests as f64;
        self.page_reads += phase.page_reads as f64;
        self.milliseconds += in_milliseconds(phase.time);
    }
}

fn in_milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

impl Totals {
    pub fn add(&mut self, cost: &Cost, counts: &[Count], has_two_files: bool) {
        self.queries += 1;
        if !self.methods.contains(&cost.method) {
            self.methods.push(cost.method);
        }
        for &(name, time) in &cost.steps {
            self.add_step(name, in_milliseconds(time));
        }
        for count in counts {
            self.add_count(count.name, count.value);
        }
        if has_two_files {
            let [left, right] = cost.page_reads_by_file;
            self.add_count("left_page_reads", left);
            self.add_count("right_page_reads", right);
        }
        self.filter.add(cost.filter);
        self.verify.add(cost.verify);
        self.output.add(cost.output);
        for phase in [cost.filter, cost.verify, cost.output] {
            self.all_phases.add(phase);
        }
    }

    fn add_step(&mut self, name: &'static str, milliseconds: f64) {
        match self.steps.iter_mut().find(|step| step.name == name) {
            Some(step) => step.milliseconds += milliseconds,
            None => self.steps.push(StepTime { name, milliseconds }),
        }
    }

    fn add_count(&mut self, name: &'static str, value: u64) {
        match self.counts.iter_mut().find(|count| count.name == name) {
            Some(count) => count.value += value,
            None => self.counts.push(Count { name, value }),
        }
    }

    /// The mean for one query, rounded to a whole number of steps.
    fn mean(&self, total: f64, steps_per_unit: f64) -> f64 {
        (total / f64::from(self.queries) * steps_per_unit).round() / steps_per_unit
    }

    pub fn print(&self) -> Result<()> {
        if self.queries == 0 {
            return Ok(());
        }
        let mut heading = format!("method {}", self.methods.join(" and "));
        if self.queries > 1 {
            heading += &format!(", mean of {} queries", self.queries);
        }
        let mut counts = Vec::new();
        for count in &self.counts {
            let mean = self.mean(count.value as f64, COUNT_STEPS);
            counts.push(format!("{} {mean}", count.name.replace('_', " ")));
        }
        writeln!(io::stderr(), "{heading}\n{}", counts.join(", "))?;

        let mut steps = Vec::new();
        for step in &self.steps {
            let mean = self.mean(step.milliseconds, MILLISECOND_STEPS);
            steps.push(format!("{} {mean} ms", step.name));
        }
        if !steps.is_empty() {
            writeln!(io::stderr(), "{}", steps.join(", "))?;
        }
        self.print_phases()
    }

    fn print_phases(&self) -> Result<()> {
        let rows = table([
            ("phase", Arc::new(StringArray::from(vec!["filter", "verify", "output", "total"]))),
            ("page requests", self.phase_means(|phase| phase.page_requests, COUNT_STEPS)),
            ("page reads", self.phase_means(|phase| phase.page_reads, COUNT_STEPS)),
            ("ms", self.phase_means(|phase| phase.milliseconds, MILLISECOND_STEPS)),
        ]);
        let mut printer = Printer::aligned(io::stderr(), rows.schema());
        printer.write(&rows)?;
        printer.finish()
    }

    /// One column of the table.
    fn phase_means(&self, total: fn(&PhaseTotal) -> f64, steps_per_unit: f64) -> ArrayRef {
        let phases = [&self.filter, &self.verify, &self.output, &self.all_phases];
        let means = phases.map(|phase| self.mean(total(phase), steps_per_unit));
        Arc::new(Float64Array::from_iter_values(means))
    }
}

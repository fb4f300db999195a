//! What a query cost.

use std::time::Duration;

use crate::storage::{self, Meter, PageRequest, PhaseCost};

/// Reads pages for a query, and keeps its [`Cost`] in the meter.
pub(crate) type Reader<'a> = storage::PageReader<'a, Cost>;

/// The work that one query did. Queries on other threads do not add to it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The method that ran, which is never `auto`.
    pub method: &'static str,
    /// Rows in the answer.
    pub results: u64,
    /// Objects, or for a join pairs, that the filter could not decide.
    pub candidates: u64,
    /// Candidates that are not in the answer.
    pub false_positives: u64,
    /// Instances compared with the query.
    pub distance_computations: u64,
    /// Continuous components that were replaced by samples, which makes the answer approximate.
    pub sampled: u64,
    /// The method's own counts, by name.
    pub counts: Vec<(&'static str, u64)>,
    /// The time of the method's own steps, by name.
    pub steps: Vec<(&'static str, Duration)>,
    /// For a top-k match: each time that the k-th best score rose, and to what.
    pub threshold_rises: Vec<(Duration, f64)>,
    /// The cost of [`Phase::Filter`](crate::Phase::Filter).
    pub filter: PhaseCost,
    /// The cost of [`Phase::Verify`](crate::Phase::Verify).
    pub verify: PhaseCost,
    /// The cost of [`Phase::Output`](crate::Phase::Output).
    pub output: PhaseCost,
    /// Page requests for the first file, and for the second of a join.
    pub page_requests_by_file: [u64; 2],
    /// Page reads, likewise.
    pub page_reads_by_file: [u64; 2],
    /// Pages that the system was asked to read ahead, and that the query then did not read.
    pub pages_read_ahead_unused: u64,
    /// Pages written to temporary files, which do not go through the pool.
    pub temporary_pages_written: u64,
    /// Pages read back from temporary files.
    pub temporary_pages_read: u64,
    /// Every page request in order, under
    /// [`OpenOptions::trace_pages`](crate::OpenOptions::trace_pages).
    pub trace: Vec<PageRequest>,
}

impl Cost {
    /// Pages asked of the buffer pool, in all phases.
    pub fn page_requests(&self) -> u64 {
        self.filter.page_requests + self.verify.page_requests + self.output.page_requests
    }

    /// Requests that missed the buffer pool, in all phases.
    pub fn page_reads(&self) -> u64 {
        self.filter.page_reads + self.verify.page_reads + self.output.page_reads
    }

    /// Time on the clock, in all phases.
    pub fn time(&self) -> Duration {
        self.filter.time + self.verify.time + self.output.time
    }

    /// Adds to one of the method's own counts.
    pub(crate) fn count(&mut self, name: &'static str, amount: u64) {
        match self.counts.iter_mut().find(|(known, _)| *known == name) {
            Some((_, count)) => *count += amount,
            None => self.counts.push((name, amount)),
        }
    }

    /// Adds the work of another part of the query, which ran on one of `threads` threads at once.
    pub(crate) fn absorb(&mut self, mut part: Cost, threads: usize) {
        self.candidates += part.candidates;
        self.false_positives += part.false_positives;
        self.distance_computations += part.distance_computations;
        self.sampled += part.sampled;
        self.pages_read_ahead_unused += part.pages_read_ahead_unused;
        for &(name, amount) in &part.counts {
            self.count(name, amount);
        }
        self.filter.add(part.filter, threads);
        self.verify.add(part.verify, threads);
        self.output.add(part.output, threads);
        for file in 0..2 {
            self.page_requests_by_file[file] += part.page_requests_by_file[file];
            self.page_reads_by_file[file] += part.page_reads_by_file[file];
        }
        self.trace.append(&mut part.trace);
    }
}

impl Meter<Cost> {
    /// Stops the clock and hands over the counts.
    pub fn finish(&mut self, results: usize) -> Cost {
        let usage = self.take_usage();
        Cost {
            results: results as u64,
            filter: usage.filter,
            verify: usage.verify,
            output: usage.output,
            page_requests_by_file: usage.requests_by_file,
            page_reads_by_file: usage.reads_by_file,
            pages_read_ahead_unused: usage.unused_read_ahead,
            trace: usage.trace,
            ..std::mem::take(&mut self.cost)
        }
    }
}

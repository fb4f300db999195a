//! What a query cost.

use std::fmt;
use std::time::{Duration, Instant};

use super::page::PageKind;

/// A step of a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Reading an index to bound each object's probability.
    Filter,
    /// Reading the instances of the objects that the bounds left undecided.
    Verify,
    /// Fetching the ids of the results.
    Output,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Phase::Filter => "filter",
            Phase::Verify => "verify",
            Phase::Output => "output",
        })
    }
}

/// The pages and time of one [`Phase`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PhaseCost {
    /// Pages asked of the buffer pool.
    pub page_requests: u64,
    /// Requests for a page that the pool did not hold.
    pub page_reads: u64,
    /// Time on the clock.
    pub time: Duration,
}

/// One request to the buffer pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PageRequest {
    /// 0, or 1 for the second file of a join.
    pub file: usize,
    /// The page's number in its file.
    pub page: u64,
    /// What the page holds.
    pub kind: PageKind,
    /// The step that asked for it.
    pub phase: Phase,
    /// Whether the pool held it.
    pub hit: bool,
}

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
    /// The cost of [`Phase::Filter`].
    pub filter: PhaseCost,
    /// The cost of [`Phase::Verify`].
    pub verify: PhaseCost,
    /// The cost of [`Phase::Output`].
    pub output: PhaseCost,
    /// Page requests for the first file, and for the second of a join.
    pub page_requests_by_file: [u64; 2],
    /// Page reads, likewise.
    pub page_reads_by_file: [u64; 2],
    /// Pages written to temporary files, which do not go through the pool.
    pub temporary_pages_written: u64,
    /// Pages read back from temporary files.
    pub temporary_pages_read: u64,
    /// Every page request in order, under [`OpenOptions::trace_pages`](crate::OpenOptions::trace_pages).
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

    pub(crate) fn count(&mut self, name: &'static str, more: u64) {
        match self.counts.iter_mut().find(|(known, _)| *known == name) {
            Some((_, count)) => *count += more,
            None => self.counts.push((name, more)),
        }
    }

    /// Adds the work of another part of the query, which ran on one of `threads` threads at once.
    pub(crate) fn absorb(&mut self, mut part: Cost, threads: usize) {
        self.candidates += part.candidates;
        self.false_positives += part.false_positives;
        self.distance_computations += part.distance_computations;
        self.sampled += part.sampled;
        part.counts.iter().for_each(|&(name, more)| self.count(name, more));
        for phase in [Phase::Filter, Phase::Verify, Phase::Output] {
            let (own, other) = (self.phase_mut(phase), part.phase_mut(phase));
            own.page_requests += other.page_requests;
            own.page_reads += other.page_reads;
            own.time += other.time / threads as u32;
        }
        for file in 0..2 {
            self.page_requests_by_file[file] += part.page_requests_by_file[file];
            self.page_reads_by_file[file] += part.page_reads_by_file[file];
        }
        self.trace.append(&mut part.trace);
    }

    fn phase_mut(&mut self, phase: Phase) -> &mut PhaseCost {
        match phase {
            Phase::Filter => &mut self.filter,
            Phase::Verify => &mut self.verify,
            Phase::Output => &mut self.output,
        }
    }
}

/// Charges pages and time to the phase that is running.
pub(crate) struct Meter {
    pub cost: Cost,
    phase: Phase,
    since: Instant,
    tracing: bool,
}

impl Meter {
    pub fn new(tracing: bool) -> Meter {
        Meter { cost: Cost::default(), phase: Phase::Filter, since: Instant::now(), tracing }
    }

    /// Returns the phase that was running.
    pub fn enter(&mut self, phase: Phase) -> Phase {
        let now = Instant::now();
        self.cost.phase_mut(self.phase).time += now - self.since;
        self.since = now;
        std::mem::replace(&mut self.phase, phase)
    }

    #[inline]
    pub(super) fn request(&mut self, file: usize, page: u32, kind: PageKind, hit: bool) {
        let phase = self.phase;
        let spent = self.cost.phase_mut(phase);
        spent.page_requests += 1;
        spent.page_reads += u64::from(!hit);
        self.cost.page_requests_by_file[file] += 1;
        self.cost.page_reads_by_file[file] += u64::from(!hit);
        if self.tracing {
            self.cost.trace.push(PageRequest { file, page: page.into(), kind, phase, hit });
        }
    }

    /// Stops the clock and hands over the counts.
    pub fn finish(&mut self, results: usize) -> Cost {
        self.cost.results = results as u64;
        self.enter(self.phase);
        std::mem::take(&mut self.cost)
    }
}

//! Meters the pages and the time of each phase of a query.

use std::fmt;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::page::{PageId, PageKind};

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

impl PhaseCost {
    /// Adds work that ran on one of `threads` threads at once.
    pub(crate) fn add(&mut self, part: PhaseCost, threads: usize) {
        self.page_requests += part.page_requests;
        self.page_reads += part.page_reads;
        self.time += part.time / threads as u32;
    }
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

/// What a [`Meter`] has measured.
#[derive(Default)]
pub(crate) struct Usage {
    pub filter: PhaseCost,
    pub verify: PhaseCost,
    pub output: PhaseCost,
    pub requests_by_file: [u64; 2],
    pub reads_by_file: [u64; 2],
    pub unused_read_ahead: u64,
    pub trace: Vec<PageRequest>,
}

impl Usage {
    fn phase_mut(&mut self, phase: Phase) -> &mut PhaseCost {
        match phase {
            Phase::Filter => &mut self.filter,
            Phase::Verify => &mut self.verify,
            Phase::Output => &mut self.output,
        }
    }
}

/// Charges pages and time to the phase that is running.
pub(crate) struct Meter<C> {
    /// The caller's own counts. They travel with the meter, which never looks at them.
    pub cost: C,
    usage: Usage,
    /// The pages, with their files, that were read ahead and have not been read since.
    unused_ahead: FxHashSet<(usize, PageId)>,
    phase: Phase,
    phase_started: Instant,
    tracing: bool,
}

impl<C: Default> Meter<C> {
    pub fn new(tracing: bool) -> Self {
        Meter {
            cost: C::default(),
            usage: Usage::default(),
            unused_ahead: FxHashSet::default(),
            phase: Phase::Filter,
            phase_started: Instant::now(),
            tracing,
        }
    }
}

impl<C> Meter<C> {
    pub fn phase(&self) -> Phase {
        self.phase
    }

    /// Returns the phase that was running.
    pub fn enter(&mut self, phase: Phase) -> Phase {
        let now = Instant::now();
        self.usage.phase_mut(self.phase).time += now - self.phase_started;
        self.phase_started = now;
        std::mem::replace(&mut self.phase, phase)
    }

    #[inline]
    pub(super) fn request(&mut self, file: usize, page: PageId, kind: PageKind, hit: bool) {
        let phase = self.phase;
        let spent = self.usage.phase_mut(phase);
        spent.page_requests += 1;
        // No branch on `hit`, since every page request of a query comes through here.
        spent.page_reads += u64::from(!hit);
        self.usage.requests_by_file[file] += 1;
        self.usage.reads_by_file[file] += u64::from(!hit);
        if self.tracing {
            self.usage.trace.push(PageRequest { file, page: page.into(), kind, phase, hit });
        }
    }

    pub(super) fn read_ahead(&mut self, file: usize, page: PageId) {
        self.unused_ahead.insert((file, page));
    }

    /// Only pages that the pool lacks are read ahead, so hits need not call this.
    #[inline(never)]
    pub(super) fn missed(&mut self, file: usize, page: PageId) {
        self.unused_ahead.remove(&(file, page));
    }

    /// Adds what was measured on one of `threads` threads, in place of the time spent waiting for it.
    pub fn add_usage(&mut self, mut part: Usage, threads: usize) {
        self.phase_started = Instant::now();
        self.usage.filter.add(part.filter, threads);
        self.usage.verify.add(part.verify, threads);
        self.usage.output.add(part.output, threads);
        for file in 0..2 {
            self.usage.requests_by_file[file] += part.requests_by_file[file];
            self.usage.reads_by_file[file] += part.reads_by_file[file];
        }
        self.usage.unused_read_ahead += part.unused_read_ahead;
        self.usage.trace.append(&mut part.trace);
    }

    /// Stops the clock and hands over the measurements.
    pub fn take_usage(&mut self) -> Usage {
        self.enter(self.phase);
        self.usage.unused_read_ahead += self.unused_ahead.len() as u64;
        self.unused_ahead.clear();
        std::mem::take(&mut self.usage)
    }
}

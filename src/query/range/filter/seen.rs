//! The sums of the postings that the UI-Tree's filter has seen, for each object.
//!
//! A query adds hundreds of thousands of postings, and the objects of one word are neighbours with
//! nearby numbers. So the sums lie in small arrays, and only a change of array needs a hash.

use rustc_hash::FxHashMap;

use crate::index::Number;
use crate::index::uitree::{Postings, WHOLE};
use crate::query::range::stop_rule::Bounds;

/// An array has the sums of so many consecutive numbers.
const RUN_LEN: u32 = 64;
/// So many runs are found without a hash.
const RECENT_RUNS: usize = 256;

/// An object's units in the words inside the region, and in all words that it touches. They are the
/// high and the low half of one integer, so that adding a posting is one instruction.
#[derive(Clone, Copy, Default)]
pub(super) struct SeenUnits(u64);

impl SeenUnits {
    #[inline(always)]
    pub fn of(units: u16, is_contained: bool) -> SeenUnits {
        SeenUnits(u64::from(units) * (u64::from(is_contained) << u32::BITS | 1))
    }

    /// Only a damaged tree has enough units to wrap.
    #[inline(always)]
    fn add(&mut self, more: SeenUnits) {
        self.0 = self.0.wrapping_add(more.0);
    }

    fn contained(self) -> u64 {
        self.0 >> u32::BITS
    }

    fn touched(self) -> u64 {
        self.0 & u64::from(u32::MAX)
    }

    /// A posting has at least one unit.
    fn is_seen(self) -> bool {
        self.0 != 0
    }

    /// Whether the object certainly lies inside.
    pub fn is_certain(self) -> bool {
        self.contained() == u64::from(WHOLE)
    }

    /// `margin` covers the rounding of the units.
    pub fn bounds(self, margin: u64) -> Bounds {
        let probability = |units: u64| (units as f64 / f64::from(WHOLE)).min(1.0);
        let surely_inside = self.contained().saturating_sub(margin);
        Bounds {
            low: if self.is_certain() { 1.0 } else { probability(surely_inside) },
            high: probability(self.touched() + margin),
        }
    }
}

/// Where the sums of a run of numbers start.
#[derive(Clone, Copy)]
struct RunPlace {
    run: u32,
    start: u32,
}

pub(super) struct SeenObjects {
    sums: Vec<SeenUnits>,
    starts: FxHashMap<u32, u32>,
    /// Indexed by the low bits of the run.
    recent: [RunPlace; RECENT_RUNS],
}

impl SeenObjects {
    pub fn new() -> SeenObjects {
        let no_run = RunPlace { run: u32::MAX, start: 0 };
        SeenObjects {
            sums: Vec::new(),
            starts: FxHashMap::default(),
            recent: [no_run; RECENT_RUNS],
        }
    }

    pub fn add(&mut self, postings: Postings<'_>, is_contained: bool) {
        let mut sums = &mut self.sums[..];
        for (number, units) in postings.iter() {
            let run = number.get() / RUN_LEN;
            let mut place = self.recent[run as usize % RECENT_RUNS];
            if place.run != run {
                place.start = self.enter(run);
                sums = &mut self.sums[..];
            }
            let index = (place.start + number.get() % RUN_LEN) as usize;
            sums[index].add(SeenUnits::of(units, is_contained));
        }
    }

    /// Finds or makes a run's sums, and returns where they start.
    #[cold]
    fn enter(&mut self, run: u32) -> u32 {
        let start = *self.starts.entry(run).or_insert_with(|| {
            let start = self.sums.len();
            self.sums.resize(start + RUN_LEN as usize, SeenUnits::default());
            start as u32
        });
        self.recent[run as usize % RECENT_RUNS] = RunPlace { run, start };
        start
    }

    /// Adds the postings of just those objects that have been seen.
    pub fn complete(&mut self, postings: Postings<'_>, is_contained: bool) {
        for (number, units) in postings.iter() {
            let Some(start) = self.starts.get(&(number.get() / RUN_LEN)) else { continue };
            let sums = &mut self.sums[(start + number.get() % RUN_LEN) as usize];
            if sums.is_seen() {
                sums.add(SeenUnits::of(units, is_contained));
            }
        }
    }

    /// The objects by rising number, a run at a time.
    pub fn runs(&self) -> impl Iterator<Item = impl Iterator<Item = (Number, SeenUnits)>> {
        let mut places: Vec<RunPlace> =
            self.starts.iter().map(|(&run, &start)| RunPlace { run, start }).collect();
        places.sort_unstable_by_key(|place| place.run);
        places.into_iter().map(|RunPlace { run, start }| {
            let numbers = (0..RUN_LEN).map(move |step| Number::new(run * RUN_LEN + step));
            numbers
                .zip(self.sums[start as usize..].iter().copied())
                .filter(|(_, sums)| sums.is_seen())
        })
    }
}

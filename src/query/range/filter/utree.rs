//! The U-Tree's filter. It knows a region only as two boxes: it prunes with one around the region,
//! and validates with one inside it.

use crate::error::Result;
use crate::geometry::{PreparedRegion, Rect, ResolvedRegion, Split, lanes_in};
use crate::index::boxtree::{BoxBatch, BoxColumns, find_leaves};
use crate::index::utree::{self, SHARES, UtreeLeaf};
use crate::query::range::candidate::Start;
use crate::query::range::driver::Driver;
use crate::query::range::question::Bounds;
use crate::storage::{PageKind, PageSource};

/// Covers the rounding of the sums that placed the quantiles.
const ROUNDING: f64 = 1e-10;

pub(super) fn filter(driver: &mut Driver<'_, '_>) -> Result<()> {
    let (axes, root) = (driver.catalog.axes(), driver.catalog.utree);
    let (outer, inner) = (driver.window.outer(), driver.window.inner());
    let (around, within) = (
        PreparedRegion::of(ResolvedRegion::Rect(outer.clone())),
        inner.clone().map(ResolvedRegion::Rect).map(PreparedRegion::of),
    );
    // A query that misses the region of share c gets at most c, so take the largest c that fails.
    let threshold = driver.threshold_given(std::iter::empty());
    let level =
        SHARES.iter().rposition(|share| !threshold.reached_by(share + ROUNDING)).unwrap_or(0);
    let classify = |batch: &BoxBatch<'_>| {
        let inside = within.as_ref().map_or(0, |within| within.classify(batch).inside);
        let touching = around.classify(&batch.starting_at_axis(level * axes)).touching();
        Split { inside, crossing: touching & !inside }
    };
    for found in find_leaves(driver.pages, utree::spec(axes), root, classify)? {
        let leaf = UtreeLeaf::parse(driver.pages.page(found.page, PageKind::Utree)?, axes)?;
        for batch in leaf.regions.batches() {
            let split = classify(&batch);
            for lane in lanes_in(split.touching()) {
                let entry = batch.first + lane;
                let (number, mass) = (leaf.numbers[entry], leaf.masses[entry]);
                if split.inside >> lane & 1 == 1 {
                    driver.settle(number, mass);
                    continue;
                }
                let regions = Regions {
                    columns: leaf.regions,
                    entry,
                    axes,
                    loose: driver.catalog.has_continuous(),
                };
                let low = inner.as_ref().map_or(0.0, |inner| regions.least_in(inner) - ROUNDING);
                let high = regions.most_in(&outer) + ROUNDING;
                let bounds = Bounds { low: mass * low.max(0.0), high: mass * high.min(1.0) };
                driver.offer(number, bounds, || Start::Root)?;
            }
        }
    }
    Ok(())
}

/// One object's constrained regions, which bound the share of it on either side of a value.
struct Regions<'a> {
    columns: BoxColumns<'a>,
    entry: usize,
    axes: usize,
    /// Whether the regions may be wider than they need be, as a continuous object's are. They then
    /// limit only what lies outside them.
    loose: bool,
}

impl Regions<'_> {
    /// Each stored end along an axis in rising order, with the share of the object before it.
    /// The true end lies between the two values, since the stored one is rounded outward.
    fn marks(&self, axis: usize) -> impl DoubleEndedIterator<Item = ([f64; 2], f64)> {
        let side = move |level: usize| self.columns.side(self.entry, level * self.axes + axis);
        let lows = (0..SHARES.len()).map(move |i| ([side(i)[0], side(i)[0].next_up()], SHARES[i]));
        let highs =
            (0..SHARES.len()).map(move |i| ([side(i)[1].next_down(), side(i)[1]], 1.0 - SHARES[i]));
        lows.chain(highs.rev()).map(|(between, share)| (between.map(f64::from), share))
    }

    fn usable(&self) -> usize {
        if self.loose { SHARES.len() } else { 2 * SHARES.len() }
    }

    /// At most this share lies at or before `value`.
    fn most_up_to(&self, axis: usize, value: f64) -> f64 {
        self.marks(axis)
            .take(self.usable())
            .find(|([least, _], _)| value < *least)
            .map_or(1.0, |(_, share)| share)
    }

    /// At least this share lies strictly before `value`.
    fn least_before(&self, axis: usize, value: f64) -> f64 {
        self.marks(axis)
            .rev()
            .take(self.usable())
            .find(|([_, most], _)| value > *most)
            .map_or(0.0, |(_, share)| share)
    }

    /// No more lies in a box than in its slab along any one axis.
    fn most_in(&self, rect: &Rect) -> f64 {
        let slab = |(axis, [low, high]): (usize, [f64; 2])| {
            self.most_up_to(axis, high) - self.least_before(axis, low)
        };
        rect.sides().enumerate().map(slab).fold(1.0, f64::min)
    }

    /// All lies in a box but what lies beyond one of its faces.
    fn least_in(&self, rect: &Rect) -> f64 {
        let beyond = |(axis, [low, high]): (usize, [f64; 2])| {
            self.most_up_to(axis, low) + 1.0 - self.least_before(axis, high)
        };
        1.0 - rect.sides().enumerate().map(beyond).sum::<f64>()
    }
}

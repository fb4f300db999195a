//! The U-Tree's filter. It knows a region only as two boxes: it prunes with one around the region,
//! and validates with one inside it.

use crate::error::Result;
use crate::geometry::{Classification, PreparedRegion, Rect, ResolvedRegion, lanes_in};
use crate::index::boxtree::{BoxBatch, BoxColumns, find_leaves};
use crate::index::utree::{self, SHARES, UtreeLeaf};
use crate::query::range::candidate::VerifyFrom;
use crate::query::range::driver::Driver;
use crate::query::range::stop_rule::Bounds;
use crate::storage::{PageKind, PageSource};

/// Covers the rounding of the sums that placed the quantiles.
const QUANTILE_ERROR: f64 = 1e-10;

pub(super) fn filter(driver: &mut Driver<'_, '_>) -> Result<()> {
    let axes = driver.catalog.axes();
    let root = driver.catalog.utree;
    let outer = driver.region.outer();
    let inner = driver.region.inner();
    let prepared = |rect: Rect| PreparedRegion::of(ResolvedRegion::Rect(rect));
    let around = prepared(outer.clone());
    let within = inner.clone().map(prepared);
    // A query that misses an object's constrained region of share c holds at most c of the object.
    // So the regions of the largest share that is below the threshold prune best.
    let threshold = driver.threshold_given(std::iter::empty());
    let level =
        SHARES.iter().rposition(|share| !threshold.reached_by(share + QUANTILE_ERROR)).unwrap_or(0);
    let classify = |batch: &BoxBatch<'_>| {
        let inside = match &within {
            Some(within) => within.classify(batch).inside,
            None => 0,
        };
        let touching = around.classify(&batch.starting_at_axis(level * axes)).touching();
        Classification { inside, crossing: touching & !inside }
    };
    let leaves = find_leaves(driver.pages, utree::spec(axes), root, classify)?;
    driver.pages.read_ahead(leaves.iter().map(|leaf| leaf.page));
    for found in leaves {
        let leaf = UtreeLeaf::parse(driver.pages.page(found.page, PageKind::Utree)?, axes)?;
        for batch in leaf.regions.batches() {
            let split = classify(&batch);
            for lane in lanes_in(split.touching()) {
                let entry = batch.first + lane;
                let number = leaf.numbers[entry];
                let mass = leaf.masses[entry];
                if !driver.passes(number)? {
                    continue;
                }
                if split.inside & (1 << lane) != 0 {
                    driver.settle(number, mass);
                    continue;
                }
                let regions = ConstrainedRegions {
                    columns: leaf.regions,
                    entry,
                    axes,
                    may_be_loose: driver.catalog.has_continuous(),
                };
                let low = match &inner {
                    Some(inner) => regions.min_share_in(inner) - QUANTILE_ERROR,
                    None => 0.0,
                };
                let high = regions.max_share_in(&outer) + QUANTILE_ERROR;
                let bounds = Bounds { low: mass * low.max(0.0), high: mass * high.min(1.0) };
                driver.offer(number, bounds, || VerifyFrom::Root)?;
            }
        }
    }
    Ok(())
}

/// One object's constrained regions, which bound the share of it on either side of a value.
struct ConstrainedRegions<'a> {
    columns: BoxColumns<'a>,
    entry: usize,
    axes: usize,
    /// Whether the regions may be wider than they need be, as a continuous object's are. They then
    /// limit only what lies outside them.
    may_be_loose: bool,
}

/// A side of a constrained region. It is stored rounded outward, so its true place is known only to
/// lie between two values.
struct Quantile {
    min: f64,
    max: f64,
    /// The share of the object that lies before it.
    share_before: f64,
}

impl ConstrainedRegions<'_> {
    /// The regions' sides along an axis, in rising order.
    fn quantiles(&self, axis: usize) -> impl DoubleEndedIterator<Item = Quantile> {
        let side = move |level: usize| self.columns.side(self.entry, level * self.axes + axis);
        let lows = (0..SHARES.len()).map(move |level| {
            let [low, _] = side(level);
            Quantile { min: low.into(), max: low.next_up().into(), share_before: SHARES[level] }
        });
        let highs = (0..SHARES.len()).map(move |level| {
            let [_, high] = side(level);
            let share_before = 1.0 - SHARES[level];
            Quantile { min: high.next_down().into(), max: high.into(), share_before }
        });
        lows.chain(highs.rev())
    }

    /// How many quantiles from either end give a valid bound.
    fn usable_quantiles(&self) -> usize {
        if self.may_be_loose { SHARES.len() } else { 2 * SHARES.len() }
    }

    /// At most this share lies at or before `value`.
    fn max_share_up_to(&self, axis: usize, value: f64) -> f64 {
        let mut rising = self.quantiles(axis).take(self.usable_quantiles());
        match rising.find(|quantile| value < quantile.min) {
            Some(quantile) => quantile.share_before,
            None => 1.0,
        }
    }

    /// At least this share lies strictly before `value`.
    fn min_share_before(&self, axis: usize, value: f64) -> f64 {
        let mut falling = self.quantiles(axis).rev().take(self.usable_quantiles());
        match falling.find(|quantile| value > quantile.max) {
            Some(quantile) => quantile.share_before,
            None => 0.0,
        }
    }

    /// Upper bound: a box holds no more than its slab along any one axis does.
    fn max_share_in(&self, rect: &Rect) -> f64 {
        let mut bound: f64 = 1.0;
        for (axis, [low, high]) in rect.sides().enumerate() {
            bound = bound.min(self.max_share_up_to(axis, high) - self.min_share_before(axis, low));
        }
        bound
    }

    /// Lower bound: a box holds everything but what lies beyond one of its faces.
    fn min_share_in(&self, rect: &Rect) -> f64 {
        let mut outside = 0.0;
        for (axis, [low, high]) in rect.sides().enumerate() {
            outside += self.max_share_up_to(axis, low) + 1.0 - self.min_share_before(axis, high);
        }
        1.0 - outside
    }
}

//! The filter on the R-tree's boxes, which leaves the objects on the region's edge undecided.

use crate::error::Result;
use crate::geometry::{Classification, LaneMask, PreparedRegion, lanes_in, runs_in};
use crate::index::Catalog;
use crate::index::boxtree::{BoxBatch, FoundNode, find_leaves};
use crate::index::rtree::{self, RtreeLeaf};
use crate::query::Reader;
use crate::query::range::candidate::VerifyFrom;
use crate::query::range::driver::Driver;
use crate::query::range::stop_rule::Bounds;
use crate::storage::{PageKind, PageSource};

/// Leaves are taken this many at a time, so that their sketches can be asked for together.
const LEAVES_AT_ONCE: usize = 32;

/// Room is made at once for at most this many, since few of the leaves' objects may pass.
const MAX_EXPECTED_RESULTS: usize = 1 << 14;

/// A batch of a leaf's objects, of which some have boxes that cross the region's edge.
pub(in crate::query::range) struct BorderBatch<'a> {
    pub leaf: RtreeLeaf<'a>,
    pub boxes: BoxBatch<'a>,
    /// The objects that do.
    pub lanes: LaneMask,
}

/// The leaves that a region touches.
pub(in crate::query) fn leaves_touching(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    region: &PreparedRegion,
) -> Result<Vec<FoundNode>> {
    let spec = rtree::spec(catalog.axes());
    find_leaves(pages, spec, catalog.rtree, |boxes| region.classify(boxes))
}

pub(super) fn filter(driver: &mut Driver<'_, '_>, leaves: &[FoundNode]) -> Result<()> {
    search(driver, leaves, |driver, batches| {
        for batch in batches {
            offer(driver, batch, batch.lanes)?;
        }
        Ok(())
    })
}

/// Offers some objects on the edge with nothing known but their masses.
pub(super) fn offer(
    driver: &mut Driver<'_, '_>,
    batch: &BorderBatch<'_>,
    lanes: LaneMask,
) -> Result<()> {
    for lane in lanes_in(lanes) {
        let entry = batch.boxes.first + lane;
        let bounds = Bounds { low: 0.0, high: batch.leaf.masses[entry] };
        driver.offer(batch.leaf.numbers[entry], bounds, || VerifyFrom::Root)?;
    }
    Ok(())
}

/// Settles the objects whose boxes are inside, and hands those on the edge to `on_border`.
pub(in crate::query::range) fn search<'q, 'a>(
    driver: &mut Driver<'q, 'a>,
    leaves: &[FoundNode],
    mut on_border: impl FnMut(&mut Driver<'q, 'a>, &[BorderBatch<'a>]) -> Result<()>,
) -> Result<()> {
    let axes = driver.catalog.axes();
    driver.pages.read_ahead(leaves.iter().map(|leaf| leaf.page));
    driver.expect(MAX_EXPECTED_RESULTS.min(leaves.len() * rtree::capacity(axes)));
    let mut batches = Vec::with_capacity(LEAVES_AT_ONCE);
    for group in leaves.chunks(LEAVES_AT_ONCE) {
        for leaf in group {
            driver.pages.prefetch_header(leaf.page);
        }
        for (index, &FoundNode { page: id, is_inside }) in group.iter().enumerate() {
            if let Some(next) = group.get(index + 1) {
                RtreeLeaf::prefetch(driver.pages, next.page, axes, !next.is_inside);
            }
            let leaf = RtreeLeaf::parse(driver.pages.page(id, PageKind::Rtree)?, axes)?;
            driver.region.vectorised(
                #[inline(always)]
                || classify_leaf(driver, leaf, is_inside, &mut batches),
            )?;
        }
        on_border(driver, &batches)?;
        batches.clear();
    }
    Ok(())
}

/// Settles a leaf's objects that are inside, and adds those on the edge to `batches`.
#[inline(always)]
fn classify_leaf<'a>(
    driver: &mut Driver<'_, '_>,
    leaf: RtreeLeaf<'a>,
    is_inside: bool,
    batches: &mut Vec<BorderBatch<'a>>,
) -> Result<()> {
    // One pass over the masses spares a test of each.
    let all_are_results = driver.takes_as_they_are(leaf.masses);
    if is_inside && all_are_results && driver.selection.is_everything() {
        driver.take_all(leaf.numbers, leaf.masses);
        return Ok(());
    }
    for boxes in leaf.boxes.batches() {
        driver.pages.watch.cancel.check()?;
        let numbers = &leaf.numbers[boxes.first..];
        let passing = driver.selection.passing_lanes(driver.pages, numbers)?;
        let split = if is_inside || passing == 0 {
            Classification { inside: passing, crossing: 0 }
        } else {
            driver.region.classify(&boxes)
        };
        let masses = &leaf.masses[boxes.first..];
        for run in runs_in((split.inside & passing).into()) {
            let run = run.start as usize..run.end as usize;
            if all_are_results {
                driver.take_all(&numbers[run.clone()], &masses[run]);
            } else {
                driver.settle_all(&numbers[run.clone()], &masses[run]);
            }
        }
        if split.crossing & passing != 0 {
            batches.push(BorderBatch { leaf, boxes, lanes: split.crossing & passing });
        }
    }
    Ok(())
}

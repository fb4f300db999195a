//! The filter on the R-tree's boxes, which leaves the objects on the region's edge undecided.

use crate::error::Result;
use crate::geometry::{LaneMask, lanes_in};
use crate::index::boxtree::{BoxBatch, FoundNode, find_leaves};
use crate::index::rtree::{self, RtreeLeaf};
use crate::query::range::candidate::Start;
use crate::query::range::driver::Driver;
use crate::query::range::question::Bounds;
use crate::storage::{PageKind, PageSource};

/// Leaves are taken this many at a time, so that their sketches can be asked for together.
const LEAVES_AT_ONCE: usize = 32;

/// Those of one batch of a leaf's objects whose boxes cross the region's edge.
pub(in crate::query::range) struct Edge<'a> {
    pub leaf: RtreeLeaf<'a>,
    pub boxes: BoxBatch<'a>,
    pub lanes: LaneMask,
}

pub(super) fn filter(driver: &mut Driver<'_, '_>) -> Result<()> {
    search(driver, |driver, edges| {
        edges.iter().try_for_each(|edge| offer(driver, edge, edge.lanes))
    })
}

/// Offers some objects on the edge with nothing known but their masses.
pub(super) fn offer(driver: &mut Driver<'_, '_>, edge: &Edge<'_>, lanes: LaneMask) -> Result<()> {
    lanes_in(lanes).map(|lane| edge.boxes.first + lane).try_for_each(|entry| {
        let bounds = Bounds { low: 0.0, high: edge.leaf.masses[entry] };
        driver.offer(edge.leaf.numbers[entry], bounds, || Start::Root)
    })
}

/// Settles the objects whose boxes are inside, and hands those on the edge to `on_edges`.
pub(in crate::query::range) fn search<'q, 'a>(
    driver: &mut Driver<'q, 'a>,
    mut on_edges: impl FnMut(&mut Driver<'q, 'a>, &[Edge<'a>]) -> Result<()>,
) -> Result<()> {
    let (window, axes, root) = (driver.window, driver.catalog.axes(), driver.catalog.rtree);
    let leaves = find_leaves(driver.pages, rtree::spec(axes), root, |b| window.classify(b))?;
    driver.pages.read_ahead(leaves.iter().map(|leaf| leaf.page));
    let mut edges = Vec::with_capacity(LEAVES_AT_ONCE);
    for group in leaves.chunks(LEAVES_AT_ONCE) {
        group.iter().for_each(|leaf| driver.pages.prefetch_header(leaf.page));
        for (index, &FoundNode { page: id, is_inside }) in group.iter().enumerate() {
            if let Some(next) = group.get(index + 1) {
                RtreeLeaf::prefetch(driver.pages, next.page, axes, !next.is_inside);
            }
            let leaf = RtreeLeaf::parse(driver.pages.page(id, PageKind::Rtree)?, axes)?;
            if is_inside {
                driver.settle_all(leaf.numbers, leaf.masses);
            } else {
                classify_leaf(driver, leaf, &mut edges)?;
            }
        }
        on_edges(driver, &edges)?;
        edges.clear();
    }
    Ok(())
}

fn classify_leaf<'a>(
    driver: &mut Driver<'_, '_>,
    leaf: RtreeLeaf<'a>,
    edges: &mut Vec<Edge<'a>>,
) -> Result<()> {
    for boxes in leaf.boxes.batches() {
        driver.pages.watch.cancel.check()?;
        let split = driver.window.classify(&boxes);
        driver.settle_some(&leaf.numbers[boxes.first..], &leaf.masses[boxes.first..], split.inside);
        if split.crossing != 0 {
            edges.push(Edge { leaf, boxes, lanes: split.crossing });
        }
    }
    Ok(())
}

//! The filters on the R-tree: by each object's box, and by its sketch.

use crate::error::Result;
use crate::geometry::lanes_in;
use crate::index::boxtree::find_leaves;
use crate::index::rtree::{self, Leaf};
use crate::index::sketch::Sketches;
use crate::query::range::driver::{Bounds, Driver};
use crate::query::range::verify::{Start, Tally};
use crate::storage::{PageKind, PageSource};

pub(super) fn rtree(driver: &mut Driver<'_, '_>) -> Result<()> {
    search(driver, by_box)
}

pub(super) fn sketch(driver: &mut Driver<'_, '_>) -> Result<()> {
    let mut sketches = Sketches::new(driver.catalog.space());
    search(driver, |driver, leaf, entry| {
        let Some(address) = leaf.sketch(entry) else { return by_box(driver, leaf, entry) };
        let (sketch, frame) = (sketches.open(driver.pages, address)?, leaf.boxes.rect(entry));
        let node = sketch.node(&frame);
        let split = driver.window.classify_coded(node.boxes);
        let tally = Tally::of_top(sketch.layout, leaf.masses[entry], &node, split);
        // Lower nodes are framed by the record's own top node, so a deep tree is entered there.
        let start = match sketch.layout.depth() {
            1 => Start::Blocks(tally, split.crossing),
            _ => Start::Root,
        };
        driver.offer(leaf.numbers[entry], tally.bounds(), start)
    })
}

fn by_box(driver: &mut Driver<'_, '_>, leaf: &Leaf<'_>, entry: usize) -> Result<()> {
    driver.offer(leaf.numbers[entry], Bounds { low: 0.0, high: leaf.masses[entry] }, Start::Root)
}

/// Settles the objects whose boxes are inside, and hands those on the edge to `on_edge`.
pub(in crate::query::range) fn search<'q, 'a>(
    driver: &mut Driver<'q, 'a>,
    mut on_edge: impl FnMut(&mut Driver<'q, 'a>, &Leaf<'_>, usize) -> Result<()>,
) -> Result<()> {
    let (window, axes, root) = (driver.window, driver.catalog.axes(), driver.catalog.rtree);
    let leaves = find_leaves(driver.pages, rtree::scheme(axes), root, |b| window.classify(b))?;
    for (id, inside) in leaves {
        let leaf = Leaf::parse(driver.pages.page(id, PageKind::Rtree)?, axes)?;
        if inside {
            driver.settle_all(leaf.numbers, leaf.masses);
            continue;
        }
        for batch in leaf.boxes.batches() {
            let split = window.classify(&batch);
            for lane in lanes_in(split.touching()) {
                let entry = batch.first + lane;
                if split.inside >> lane & 1 == 1 {
                    driver.settle(leaf.numbers[entry], leaf.masses[entry]);
                } else {
                    on_edge(driver, &leaf, entry)?;
                }
            }
        }
    }
    Ok(())
}

//! The filters on the R-tree: by each object's box, and by its sketch.

use crate::error::Result;
use crate::geometry::{Rect, lanes_in};
use crate::index::boxtree::find_leaves;
use crate::index::rtree::{self, Leaf};
use crate::index::sketch::Sketches;
use crate::query::range::driver::{Bounds, Driver};
use crate::query::range::verify::{Start, Tally};
use crate::storage::{NO_PAGE, PageKind, PageSource};

/// Leaves are taken this many at a time, so that their sketches can be asked for together.
const LEAVES_AT_ONCE: usize = 32;
/// Sketches are prefetched this many objects ahead.
const LOOKAHEAD: usize = 8;

pub(super) fn rtree(driver: &mut Driver<'_, '_>) -> Result<()> {
    search(driver, false, by_box)
}

pub(super) fn sketch(driver: &mut Driver<'_, '_>) -> Result<()> {
    let mut sketches = Sketches::new(driver.catalog.space());
    let mut frame = Rect::from_fn(driver.catalog.axes(), |_| [0.0; 2]);
    search(
        driver,
        true,
        #[inline(always)]
        |driver, leaf, entry| {
            let Some(address) = leaf.sketch(entry) else { return by_box(driver, leaf, entry) };
            frame.set(|axis| leaf.boxes.side(entry, axis).map(f64::from));
            let sketch = sketches.open(driver.pages, address)?;
            let node = sketch.node(&frame);
            let split = driver.window.classify_coded(node.boxes);
            let tally = Tally::of_top(*sketch.layout, leaf.masses[entry], &node, split);
            // Lower nodes are framed by the record's own top node, so a deep tree is entered there.
            let start = match sketch.layout.depth() {
                1 => Start::Blocks(tally, split.crossing),
                _ => Start::Root,
            };
            driver.offer(leaf.numbers[entry], tally.bounds(), start)
        },
    )
}

fn by_box(driver: &mut Driver<'_, '_>, leaf: &Leaf<'_>, entry: usize) -> Result<()> {
    driver.offer(leaf.numbers[entry], Bounds { low: 0.0, high: leaf.masses[entry] }, Start::Root)
}

/// Settles the objects whose boxes are inside, and hands those on the edge to `on_edge`.
pub(in crate::query::range) fn search<'q, 'a>(
    driver: &mut Driver<'q, 'a>,
    opens_sketches: bool,
    mut on_edge: impl FnMut(&mut Driver<'q, 'a>, &Leaf<'_>, usize) -> Result<()>,
) -> Result<()> {
    let (window, axes, root) = (driver.window, driver.catalog.axes(), driver.catalog.rtree);
    let leaves = find_leaves(driver.pages, rtree::scheme(axes), root, |b| window.classify(b))?;
    driver.pages.read_ahead(leaves.iter().map(|&(id, _)| id));
    let (mut open, mut edges, mut sketches) = (Vec::new(), Vec::new(), Vec::new());
    for group in leaves.chunks(LEAVES_AT_ONCE) {
        for &(id, inside) in group {
            let leaf = Leaf::parse(driver.pages.page(id, PageKind::Rtree)?, axes)?;
            if inside {
                driver.settle_all(leaf.numbers, leaf.masses);
                continue;
            }
            for batch in leaf.boxes.batches() {
                let split = window.classify(&batch);
                for entry in lanes_in(split.inside).map(|lane| batch.first + lane) {
                    driver.settle(leaf.numbers[entry], leaf.masses[entry]);
                }
                edges.extend(lanes_in(split.crossing).map(|lane| (open.len(), batch.first + lane)));
            }
            open.push(leaf);
        }
        let with_sketches = edges.iter().filter(|_| opens_sketches);
        sketches.extend(
            with_sketches.map(|&(leaf, entry)| open[leaf].sketch(entry).unwrap_or_default()),
        );
        if driver.pages.meter.cost.filter.page_reads > 0 {
            driver.pages.read_ahead(
                sketches.iter().map(|address| address.page).filter(|&page| page != NO_PAGE),
            );
        }
        window.vectorised(
            #[inline(always)]
            || -> Result<()> {
                for (index, &(leaf, entry)) in edges.iter().enumerate() {
                    if let Some(address) = sketches.get(index + LOOKAHEAD) {
                        address.prefetch(driver.pages);
                    }
                    on_edge(driver, &open[leaf], entry)?;
                }
                Ok(())
            },
        )?;
        open.clear();
        edges.clear();
        sketches.clear();
    }
    Ok(())
}

//! The box around all of a file's objects.

use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::Reader;
use crate::error::Result;
use crate::geometry::{Rect, Space, sphere};
use crate::index::Catalog;
use crate::index::rtree::Entries;
use crate::storage::{PageId, PageKind, PageSource};

/// A box that holds every object of a file, as [`Region::rectangle`](crate::Region::rectangle)
/// takes it.
///
/// It comes from the index, so it is a little larger than it need be: by rounding to `f32`, and on
/// the sphere by up to about the size of an object at its edge. There its west exceeds its east if
/// it crosses longitude 180.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BoundingBox {
    /// The corner with the least coordinates, or the west and the south.
    pub low: Vec<f64>,
    /// The opposite corner.
    pub high: Vec<f64>,
}

pub(crate) fn bounding_box(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
) -> Result<Option<BoundingBox>> {
    if catalog.space() == Space::Sphere && !catalog.rtree.is_empty() {
        return on_sphere(pages, catalog).map(Some);
    }
    let Some(extent) = root_box(pages, catalog)? else { return Ok(None) };
    Ok(Some(BoundingBox { low: extent.low().to_vec(), high: extent.high().to_vec() }))
}

/// The box around all objects in the indexes' axes, unless there is none.
pub(super) fn root_box(pages: &mut Reader<'_>, catalog: &Catalog) -> Result<Option<Rect>> {
    if catalog.rtree.is_empty() {
        return Ok(None);
    }
    let page = pages.page(catalog.rtree.page, PageKind::Rtree)?;
    let root = Entries::parse(page, catalog.rtree.level(), catalog.axes())?;
    let mut extent = root.boxes.rect(0);
    for entry in 1..root.len() {
        extent.cover(root.boxes.rect(entry).corners());
    }
    Ok(Some(extent))
}

/// The index has boxes around unit vectors. A large box gives only loose longitudes and latitudes,
/// so each side is found by a search down to the objects' boxes.
fn on_sphere(pages: &mut Reader<'_>, catalog: &Catalog) -> Result<BoundingBox> {
    let mut span = |side: &dyn Fn(&Rect) -> [f64; 2]| -> Result<[f64; 2]> {
        let low = -maximum(pages, catalog, |rect| -side(rect)[0])?;
        let high = maximum(pages, catalog, |rect| side(rect)[1])?;
        Ok([low, high])
    };
    let [south, north] = span(&|rect| sphere::sides_of_box(rect)[1])?;
    let [mut west, mut east] = span(&|rect| longitudes_from(-180.0, rect))?;
    // Objects on both sides of longitude 180 lie closer together when counted from 0 to 360.
    if east - west > 180.0 {
        let [from, to] = span(&|rect| longitudes_from(0.0, rect))?;
        if to - from < east - west {
            west = if from > 180.0 { from - 360.0 } else { from };
            east = if to > 180.0 { to - 360.0 } else { to };
        }
    }
    Ok(BoundingBox { low: vec![west, south.max(-90.0)], high: vec![east, north.min(90.0)] })
}

/// A box's longitudes, shifted to lie from `start` to `start + 360`. A box that crosses `start`
/// gets that whole range.
fn longitudes_from(start: f64, rect: &Rect) -> [f64; 2] {
    let [west, east] = sphere::sides_of_box(rect)[0];
    let shift = 360.0 * ((west - start) / 360.0).floor();
    if east - shift > start + 360.0 {
        return [start, start + 360.0];
    }
    [west - shift, east - shift]
}

/// A node that is still to be looked at. The largest bound comes first, and among equals
/// the lowest in the tree.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BoundedNode {
    /// The bits of the bound plus [`BOUND_OFFSET`], since a float is not `Ord`.
    bound: u64,
    depth: u8,
    page: PageId,
}

/// Keeps every bound positive, so that its bits order as it does.
const BOUND_OFFSET: f64 = 1024.0;

/// The maximum of `bound` over all objects' boxes, by branch and bound. `bound` must never be
/// larger for a box than for one that contains it.
fn maximum(pages: &mut Reader<'_>, catalog: &Catalog, bound: impl Fn(&Rect) -> f64) -> Result<f64> {
    let root = catalog.rtree;
    let mut pending = BinaryHeap::from([BoundedNode { bound: 0, depth: 0, page: root.page }]);
    let mut visited = FxHashSet::default();
    let mut best = f64::NEG_INFINITY;
    while let Some(node) = pending.pop() {
        if node.depth > 0 && f64::from_bits(node.bound) <= best + BOUND_OFFSET {
            break;
        }
        let page = pages.page(node.page, PageKind::Rtree)?;
        if !visited.insert(node.page) {
            return Err(page.damaged("has two parents"));
        }
        let level = root.level() - node.depth;
        let entries = Entries::parse(page, level, catalog.axes())?;
        for entry in 0..entries.len() {
            let value = bound(&entries.boxes.rect(entry));
            if level == 0 {
                best = best.max(value);
            } else {
                let bound = (value + BOUND_OFFSET).to_bits();
                let page = entries.child(entry);
                pending.push(BoundedNode { bound, depth: node.depth + 1, page });
            }
        }
    }
    Ok(best)
}

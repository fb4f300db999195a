//! A picture of how a range query decided each object.

mod svg;
mod viewport;

use rustc_hash::FxHashSet;

use self::svg::Picture;
use self::viewport::Viewport;
use super::filter::boxes::leaves_touching;
use super::stop_rule::Goal;
use super::{RangeQuery, RangeSearch, fetch_ids};
use crate::error::{Error, Result};
use crate::geometry::{PreparedRegion, ResolvedRegion, lanes_in};
use crate::index::records::Records;
use crate::index::rtree::RtreeLeaf;
use crate::index::{Catalog, Number};
use crate::query::{Reader, Selection};
use crate::storage::{PageKind, PageSource};

/// More objects would only blot the picture, so an even sample of them is drawn.
const MAX_DRAWN: usize = 3000;
/// Points that outline a continuous object.
const SAMPLES: usize = 256;

/// How an object was decided. The verdicts are in the order of drawing.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// Left out by the filter.
    Pruned,
    /// Taken by the filter.
    Validated,
    /// Left out after verification.
    Rejected,
    /// Taken after verification.
    Accepted,
}

pub(crate) fn plot(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<String> {
    let space = catalog.space();
    if space.dimensions() != 2 {
        return Err(Error::argument("only a file of two dimensions can be plotted"));
    }
    if query.top.is_some() {
        return Err(Error::argument("a top-k query cannot be plotted; use a threshold"));
    }
    let cancel = &pages.watch.cancel;
    let search = RangeSearch::new(pages, catalog, query)?;
    let results = search.run(pages, Goal::Membership)?;
    // The ids are fetched only so that the legend shows the whole cost of the query.
    let result_count = fetch_ids(pages, catalog, &results.numbers)?.len();
    let cost = pages.meter.finish(result_count);
    let verified: FxHashSet<Number> = results.verified.iter().map(|object| object.number).collect();

    let region = search.region;
    let viewport = Viewport::around(&region, space);
    let visible_region = PreparedRegion::of(ResolvedRegion::Rect(viewport.bounds()));
    let mut selection = Selection::new(pages, catalog, query.condition.as_ref())?;
    let visible = numbers_in(pages, catalog, &visible_region, &mut selection)?;
    let stride = visible.len().div_ceil(MAX_DRAWN).max(1);
    let mut records = Records::new(catalog);
    let mut picture = Picture::default();
    for &number in visible.iter().step_by(stride) {
        cancel.check()?;
        let is_result = results.numbers.binary_search(&number).is_ok();
        let verdict = match (verified.contains(&number), is_result) {
            (false, false) => Verdict::Pruned,
            (false, true) => Verdict::Validated,
            (true, false) => Verdict::Rejected,
            (true, true) => Verdict::Accepted,
        };
        let object = records.object(pages, number)?;
        let mut pixels = Vec::new();
        object.points(SAMPLES, cancel, |position, _| {
            pixels.push(viewport.pixel([position[0], position[1]]));
        })?;
        picture.add(object.id(), verdict, pixels, cancel)?;
    }
    // Testing every pixel against a complex region takes long, so a cancelled query skips the rest.
    let is_inside = |pixel| match viewport.position(pixel) {
        Some(position) => !cancel.is_cancelled() && region.contains(&position),
        None => false,
    };
    let svg = picture.finish(is_inside, &cost, catalog.objects, visible.len());
    cancel.check()?;
    Ok(svg)
}

/// The selected objects whose boxes touch a region.
fn numbers_in(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    region: &PreparedRegion,
    selection: &mut Selection,
) -> Result<Vec<Number>> {
    let axes = catalog.axes();
    let mut numbers = Vec::new();
    for found in leaves_touching(pages, catalog, region)? {
        let leaf = RtreeLeaf::parse(pages.page(found.page, PageKind::Rtree)?, axes)?;
        for batch in leaf.boxes.batches() {
            let passing = selection.passing_lanes(pages, &leaf.numbers[batch.first..])?;
            for lane in lanes_in(region.classify(&batch).touching() & passing) {
                numbers.push(leaf.numbers[batch.first + lane]);
            }
        }
    }
    Ok(numbers)
}

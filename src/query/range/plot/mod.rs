//! A picture of how a range query decided each object.

mod svg;
mod view;

use rustc_hash::FxHashSet;

use self::svg::Picture;
use self::view::View;
use super::question::Goal;
use super::{RangeQuery, fetch_ids, filter, search};
use crate::error::{Error, Result};
use crate::geometry::{PreparedRegion, ResolvedRegion, lanes_in};
use crate::index::boxtree::find_leaves;
use crate::index::records::Records;
use crate::index::rtree::{self, RtreeLeaf};
use crate::index::{Catalog, Number};
use crate::query::Reader;
use crate::storage::{PageKind, PageSource};

const MOST_DRAWN: usize = 3000;
/// Points that outline a continuous object.
const SAMPLES: usize = 256;

/// In the order of drawing.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Pruned,
    Validated,
    Rejected,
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
    let found = search(pages, catalog, query, Goal::Membership, filter::run)?;
    let results = fetch_ids(pages, catalog, &found.numbers)?.len();
    let cost = pages.meter.finish(results);
    let cancel = &pages.watch.cancel;
    let verified: FxHashSet<Number> = found.candidates.iter().map(|&(number, _)| number).collect();

    let window = PreparedRegion::new(&query.region, query.metric, space, &pages.watch.cancel)?;
    let view = View::around(&window, space);
    let in_view =
        numbers_in(pages, catalog, &PreparedRegion::of(ResolvedRegion::Rect(view.bounds())))?;
    let (mut records, mut picture) = (Records::new(catalog), Picture::default());
    for &number in in_view.iter().step_by(in_view.len().div_ceil(MOST_DRAWN).max(1)) {
        cancel.check()?;
        let verdict = match (verified.contains(&number), found.numbers.binary_search(&number)) {
            (false, Err(_)) => Verdict::Pruned,
            (false, Ok(_)) => Verdict::Validated,
            (true, Err(_)) => Verdict::Rejected,
            (true, Ok(_)) => Verdict::Accepted,
        };
        let (object, mut pixels) = (records.object(pages, number)?, Vec::new());
        object.points(SAMPLES, &window.cancel, |at, _| pixels.push(view.pixel([at[0], at[1]])))?;
        picture.add(object.id(), verdict, pixels, cancel)?;
    }
    let inside = |pixel| {
        !window.cancel.is_cancelled() && view.position(pixel).is_some_and(|at| window.contains(&at))
    };
    let svg = picture.finish(inside, &cost, catalog.objects, in_view.len());
    window.cancel.check()?;
    Ok(svg)
}

fn numbers_in(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    window: &PreparedRegion,
) -> Result<Vec<Number>> {
    let (axes, mut numbers) = (catalog.axes(), Vec::new());
    for found in find_leaves(pages, rtree::spec(axes), catalog.rtree, |b| window.classify(b))? {
        let leaf = RtreeLeaf::parse(pages.page(found.page, PageKind::Rtree)?, axes)?;
        for batch in leaf.boxes.batches() {
            let touching = lanes_in(window.classify(&batch).touching());
            numbers.extend(touching.map(|lane| leaf.numbers[batch.first + lane]));
        }
    }
    Ok(numbers)
}

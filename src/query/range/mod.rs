//! Range queries: which objects lie in a region, and how probably.
//!
//! A method's filter bounds each object's probability from index pages. The one [`Driver`] decides
//! what the bounds allow, and verifies the rest against the instances.

mod answer;
mod driver;
mod filter;
mod request;
mod verify;

pub use answer::{Hit, RangeAnswer, RangeIds};
pub use request::{RangeMethod, RangeQuery};

use self::driver::{Driver, Found, Goal};
use super::Threshold;
use crate::error::Result;
use crate::geometry::Window;
use crate::index::{Catalog, ids};
use crate::storage::Reader;

pub(crate) fn probabilities(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeAnswer> {
    let found = search(pages, catalog, query, Goal::Probabilities)?;
    let ids = ids::fetch(pages, catalog, &found.numbers)?;
    Ok(RangeAnswer::new(ids, found.probabilities.into_iter(), &mut pages.meter))
}

pub(crate) fn ids(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
) -> Result<RangeIds> {
    let found = search(pages, catalog, query, Goal::Membership)?;
    let ids = ids::fetch(pages, catalog, &found.numbers)?;
    Ok(RangeIds::new(ids, &mut pages.meter))
}

/// The objects in the answer by rising number.
fn search(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RangeQuery,
    goal: Goal,
) -> Result<Found> {
    let window = Window::new(&query.region, query.metric, catalog.dimensions())?;
    let method = query.method.resolve();
    pages.meter.cost.method = method.name();
    let mut driver = Driver::new(pages, catalog, &window, Threshold::new(query.threshold)?, goal);
    filter::run(method, &mut driver)?;
    driver.finish()
}

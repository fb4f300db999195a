//! Sends each region of a range query or a count only to the shards that it reaches.

use super::{Folder, Visit};
use crate::api::Query;
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::geometry::{Metric, PreparedRegion, Region, Space};
use crate::query::LabelledRegions;
use crate::query::count::Zones;

pub(super) fn visits(
    folder: &Folder,
    space: Space,
    query: &Query,
    cancel: &CancelFlag,
) -> Result<Vec<Visit>> {
    let shards = folder.manifest.shards.iter().enumerate();
    let (mut visits, bounds): (Vec<Visit>, Vec<_>) = shards
        .filter_map(|(number, shard)| {
            Some((Visit { shard: number, regions: Vec::new() }, shard.bounds.prepared()?))
        })
        .unzip();
    let Some((regions, metric)) = regions_of(query) else { return Ok(visits) };
    for (place, region) in regions.iter().enumerate() {
        let prepared = PreparedRegion::new(region, metric, space, cancel)?;
        for (visit, bounds) in visits.iter_mut().zip(&bounds) {
            if bounds.touch(&prepared) {
                visit.regions.push(place);
            }
        }
        cancel.check()?;
    }
    visits.retain(|visit| !visit.regions.is_empty());
    Ok(visits)
}

/// `None` for a grid.
fn regions_of(query: &Query) -> Option<(&[Region], Metric)> {
    match query {
        Query::Range(range) | Query::RangeIds(range) | Query::RangeEstimate(range) => {
            Some((std::slice::from_ref(&range.region), range.metric))
        }
        Query::Overlay(overlay) => Some((&overlay.regions.regions, overlay.each.metric)),
        Query::Count(count) => match &count.zones {
            Zones::One(region) => Some((std::slice::from_ref(region), count.each.metric)),
            Zones::Many(many) => Some((&many.regions, count.each.metric)),
            Zones::Grid { .. } => None,
        },
        _ => None,
    }
}

/// Those of a query of many regions.
pub(super) fn labels(query: &Query) -> Option<&[String]> {
    match query {
        Query::Overlay(overlay) => Some(&overlay.regions.labels),
        Query::Count(count) => match &count.zones {
            Zones::Many(many) => Some(&many.labels),
            _ => None,
        },
        _ => None,
    }
}

fn many_regions(query: &mut Query) -> Option<&mut LabelledRegions> {
    match query {
        Query::Overlay(overlay) => Some(&mut overlay.regions),
        Query::Count(count) => match &mut count.zones {
            Zones::Many(many) => Some(many),
            _ => None,
        },
        _ => None,
    }
}

/// A query of many regions for just some of them, and any other as it is.
pub(super) fn keeping(query: &Query, places: &[usize]) -> Result<Query> {
    let mut query = query.clone();
    if let Some(many) = many_regions(&mut query) {
        if places.iter().any(|&place| place >= many.regions.len()) {
            return Err(changed_regions());
        }
        let kept = places.iter().map(|&place| (&many.labels[place], many.regions[place].clone()));
        *many = LabelledRegions::new(kept);
    }
    Ok(query)
}

/// Labels may repeat, so rows are merged by their regions' places. The zeros make those sort.
pub(super) fn label_by_place(query: &mut Query, places: &[usize]) {
    if let Some(many) = many_regions(query) {
        many.labels = places.iter().map(|place| format!("{place:010}")).collect();
    }
}

/// The reverse of [`label_by_place`].
pub(super) fn label_of<'a>(place: &str, labels: &'a [String]) -> Result<&'a str> {
    let label = place.parse().ok().and_then(|place: usize| labels.get(place));
    label.map(String::as_str).ok_or_else(changed_regions)
}

fn changed_regions() -> Error {
    Error::argument("the file of regions has changed since the query was made; make it again")
}

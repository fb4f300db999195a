//! The regions of a query that has many.

use std::sync::Arc;

use crate::geometry::Region;

/// Cloning them is cheap.
#[derive(Clone, Debug)]
pub(crate) struct LabelledRegions {
    pub labels: Arc<[String]>,
    pub regions: Arc<[Region]>,
}

impl LabelledRegions {
    pub fn new(labelled: impl IntoIterator<Item = (impl Into<String>, Region)>) -> Self {
        let (labels, regions): (Vec<String>, Vec<Region>) =
            labelled.into_iter().map(|(label, region)| (label.into(), region)).unzip();
        LabelledRegions { labels: labels.into(), regions: regions.into() }
    }
}

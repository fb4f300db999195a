//! Makes regions of a layer's features, and says what was odd about them.

use super::{LabelProperty, Layer, RegionSettings, RegionSource};
use crate::error::{Error, Result, excerpt};
use crate::geometry::{Region, Shapes, Space};
use crate::message::{Message, counted, message};
use crate::notice::Notice;

/// The regions of a [`RegionInput`](crate::RegionInput), in the order of its features.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Regions {
    /// The regions, in the coordinates of the file that they were read for.
    pub regions: Vec<Region>,
    /// A label for each region. Labels need not differ.
    pub labels: Vec<String>,
    /// What was passed over, changed or in doubt, with at most one notice of a topic.
    pub notices: Vec<Notice>,
}

/// Each label with its region, as the queries of many regions take them.
impl IntoIterator for Regions {
    type Item = (String, Region);
    type IntoIter = std::iter::Zip<std::vec::IntoIter<String>, std::vec::IntoIter<Region>>;

    fn into_iter(self) -> Self::IntoIter {
        self.labels.into_iter().zip(self.regions)
    }
}

impl RegionSettings {
    /// A region for each feature that has a polygon.
    pub fn features(&self, space: Space) -> Result<Regions> {
        let read = || {
            let mut layer = self.read()?;
            self.settle_labels(&mut layer)?;
            let features = layer.features.len();
            let mut regions = layer.into_regions()?;
            let passed_over = features - regions.regions.len();
            if regions.regions.is_empty() && passed_over > 0 {
                return Err(Error::argument("no feature in it has a polygon"));
            }
            if passed_over > 0 {
                let features = counted(passed_over as u64, "feature");
                let message = message!("passed over {features} without a polygon");
                regions.notices.push(Notice::warning("features-without-polygon", message));
            }
            regions.notices.extend(warnings_by_topic(&regions, space));
            Ok(regions)
        };
        read().map_err(|error| self.locate(error))
    }

    /// One region, which `make` gets all shapes for.
    pub fn whole(
        &self,
        space: Space,
        make: impl FnOnce(Shapes) -> Result<Region>,
    ) -> Result<(Region, Vec<Notice>)> {
        let read = || {
            let region = make(self.read()?.into_shapes())?;
            let mut notices = Vec::new();
            for warning in region.warnings(space) {
                notices.push(Notice::warning(warning.topic(), warning.to_string()));
            }
            Ok((region, notices))
        };
        read().map_err(|error| self.locate(error))
    }

    /// Refuses a label property that no feature has.
    fn settle_labels(&self, layer: &mut Layer) -> Result<()> {
        let Some(label) = &self.label else { return Ok(()) };
        let names = layer.properties.iter().map(String::as_str);
        let names_ids = label.eq_ignore_ascii_case("id")
            && layer.features.iter().any(|feature| feature.id.is_some());
        if names_ids || layer.features.is_empty() || LabelProperty(label).find(names).is_some() {
            return Ok(());
        }
        Err(Error::argument(format!(
            "no feature has the property {:?}; they have {:?}",
            excerpt(label),
            layer.properties.join(",")
        )))
    }

    /// Names the file in an error that does not.
    fn locate(&self, error: Error) -> Error {
        match (&self.source, &error) {
            (RegionSource::File(path), Error::InvalidArgument { .. }) => {
                Error::argument(message!("{}: ", path.display()).then(error.message()))
            }
            _ => error,
        }
    }
}

impl Layer {
    pub(super) fn into_regions(self) -> Result<Regions> {
        let mut regions = Regions::default();
        for (feature, number) in self.features.into_iter().zip(1usize..) {
            if feature.shapes.polygons.is_empty() {
                continue;
            }
            let label = feature.label.or(feature.id).unwrap_or_else(|| number.to_string());
            let region = Region::of_polygons(feature.shapes).map_err(|cause| {
                Error::argument(message!("feature {:?}: ", excerpt(&label)).then(cause.message()))
            })?;
            regions.regions.push(region);
            regions.labels.push(label);
        }
        Ok(regions)
    }
}

/// The first warning of each topic, with its feature and the number of those like it.
fn warnings_by_topic(regions: &Regions, space: Space) -> Vec<Notice> {
    let mut warnings = Vec::new();
    for (region, label) in regions.regions.iter().zip(&regions.labels) {
        warnings.extend(region.warnings(space).into_iter().map(|warning| (label, warning)));
    }
    let mut notices: Vec<Notice> = Vec::new();
    for (label, warning) in &warnings {
        let topic = warning.topic();
        if notices.iter().any(|notice| notice.topic == topic) {
            continue;
        }
        let label = excerpt(label);
        let feature: Message =
            match warnings.iter().filter(|(_, other)| other.topic() == topic).count() {
                1 => message!("feature {label:?}: "),
                alike => message!("feature {label:?} (the first of {alike} like it): "),
            };
        notices.push(Notice::warning(topic, feature.then(warning.to_string())));
    }
    notices
}

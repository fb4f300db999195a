//! Makes regions of a layer's features, and says what was odd about them.

use std::collections::HashSet;

use super::{Destination, Feature, LabelProperty, Layer, RegionSettings, RegionSource, Wanted};
use crate::error::{Error, Result, excerpt};
use crate::geometry::{Region, RegionWarning, Space};
use crate::load::archive::listing;
use crate::load::header::problem_with;
use crate::message::{counted, message};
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
    pub fn features(&self, file: Destination<'_>) -> Result<Regions> {
        self.naming_the_file(|| {
            let mut layer = self.read(Wanted::Polygons)?;
            layer.notices.extend(self.check_labels(&layer)?);
            let features = layer.features.len();
            let with_polygons = layer.count_with_polygons();
            if with_polygons == 0 && features > 0 {
                return Err(Error::argument("no feature in it has a polygon"));
            }
            if features == 0 {
                layer.notices.push(Notice::warning("no-features", "it has no features"));
            }
            let is_reprojected = layer.place(self, file)?;
            let placed = layer.count_with_polygons();
            let beyond = if is_reprojected { with_polygons - placed } else { 0 };
            if beyond > 0 && placed == 0 {
                return Err(beyond_the_projection(file));
            }
            let mut regions = layer.into_regions()?;
            regions.note_passed_over(features - placed - beyond, beyond, file);
            regions.note_warnings(file.space);
            regions.note_shared_labels();
            Ok(regions)
        })
    }

    /// The union of all polygons.
    pub fn polygon(&self, file: Destination<'_>) -> Result<(Region, Vec<Notice>)> {
        self.naming_the_file(|| {
            let mut layer = self.read(Wanted::Polygons)?.merged();
            let has_polygons = layer.count_with_polygons() > 0;
            if layer.place(self, file)? && has_polygons && layer.count_with_polygons() == 0 {
                return Err(beyond_the_projection(file));
            }
            let region = Region::of_polygons(layer.take_shapes())?;
            layer.notices.extend(region.warnings(file.space).into_iter().map(Notice::from));
            Ok((region, layer.notices))
        })
    }

    /// The points within a distance of the lines.
    pub fn along(&self, within: f64, file: Destination<'_>) -> Result<(Region, Vec<Notice>)> {
        self.naming_the_file(|| {
            let mut layer = self.read(Wanted::Lines)?.merged();
            let is_reprojected = layer.place(self, file)?;
            let region = Region::along_lines(layer.take_shapes(), within)?;
            let mut warnings = region.warnings(file.space);
            if self.wrap || is_reprojected || layer.has_great_circles {
                warnings.retain(|warning| !matches!(warning, RegionWarning::LongLineEdge { .. }));
            }
            layer.notices.extend(warnings.into_iter().map(Notice::from));
            Ok((region, layer.notices))
        })
    }

    /// Refuses a label property that no feature has, and tells of features that lack it.
    fn check_labels(&self, layer: &Layer) -> Result<Option<Notice>> {
        let names = || layer.properties.iter().map(String::as_str);
        let features = layer.features.iter().filter(|feature| !feature.shapes.polygons.is_empty());
        let unlabelled: Vec<&Feature> =
            features.filter(|feature| feature.label.is_none()).collect();
        let Some(label) = &self.label else {
            let has_no_names =
                LabelProperty::NAME.find(names()).is_none() && names().next().is_some();
            return Ok((has_no_names && unlabelled.len() > 1).then(|| {
                let message = message!("it has no property \"name\", so regions go by ids or numbers; to take one of {}, ", listing(names()));
                Notice::note("unlabelled-features", message.then("give --label"))
            }));
        };
        let names_ids = label.eq_ignore_ascii_case("id")
            && unlabelled.iter().all(|feature| feature.id.is_some());
        let label = excerpt(label);
        if unlabelled.is_empty() || names_ids {
            Ok(None)
        } else if LabelProperty(&label).find(names()).is_some() {
            let features = counted(unlabelled.len() as u64, "feature");
            let message =
                message!("{label:?} is blank in {features}, for which an id or a number stands");
            Ok(Some(Notice::warning("unlabelled-features", message)))
        } else {
            Err(Error::argument(format!(
                "there is no property {label:?} among [{}]",
                listing(names())
            )))
        }
    }

    /// A fault in a file is one of input, and not a wrong argument.
    fn naming_the_file<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        read().map_err(|error| match (&self.source, &error) {
            (RegionSource::File(path), Error::InvalidArgument { .. }) => {
                problem_with(path, None, error.message())
            }
            _ => error,
        })
    }
}

fn beyond_the_projection(file: Destination<'_>) -> Error {
    let system = file.crs.map(ToString::to_string).unwrap_or_default();
    Error::argument(format!(
        "it lies outside what the file's {system} can show; are longitude and latitude swapped?"
    ))
}

impl Layer {
    fn count_with_polygons(&self) -> usize {
        self.features.iter().filter(|feature| !feature.shapes.polygons.is_empty()).count()
    }

    /// The same with all shapes in one feature.
    fn merged(mut self) -> Layer {
        self.features = vec![Feature { shapes: self.take_shapes(), ..Feature::default() }];
        self
    }

    pub(super) fn into_regions(self) -> Result<Regions> {
        let mut regions = Regions { notices: self.notices, ..Regions::default() };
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

impl Regions {
    fn note_passed_over(&mut self, without_polygon: usize, beyond: usize, file: Destination<'_>) {
        if without_polygon > 0 {
            let features = counted(without_polygon as u64, "feature");
            let message = message!("passed over {features} without a polygon");
            self.notices.push(Notice::warning("features-without-polygon", message));
        }
        if let Some(system) = file.crs.filter(|_| beyond > 0) {
            let features = counted(beyond as u64, "feature");
            let message =
                message!("passed over {features} outside what the file's {system} can show");
            self.notices.push(Notice::warning("features-beyond-projection", message));
        }
    }

    /// The first warning of each topic, with its feature and the number of those like it.
    fn note_warnings(&mut self, space: Space) {
        let mut warnings = Vec::new();
        for (region, label) in self.regions.iter().zip(&self.labels) {
            warnings.extend(
                region.warnings(space).into_iter().map(|warning| (label, Notice::from(warning))),
            );
        }
        for (label, Notice { topic, message, .. }) in &warnings {
            if self.notices.iter().any(|notice| notice.topic == *topic) {
                continue;
            }
            let label = excerpt(label);
            let feature = match warnings.iter().filter(|(_, other)| other.topic == *topic).count() {
                1 => message!("feature {label:?}: "),
                alike => message!("feature {label:?} (the first of {alike} like it): "),
            };
            self.notices.push(Notice::warning(topic, feature.then(message.clone())));
        }
    }

    fn note_shared_labels(&mut self) {
        let mut seen = HashSet::new();
        if let Some(label) = self.labels.iter().find(|label| !seen.insert(*label)) {
            let message =
                message!("several regions have one label, such as {:?}; ", excerpt(label))
                    .then("--label names another property");
            self.notices.push(Notice::note("shared-labels", message));
        }
    }
}

//! Brings a layer's features into the coordinates of the file that they are to query.

use super::reprojection::{Reprojection, follow_great_circles};
use super::{Layer, RegionSettings, RegionSource, StatedCrs};
use crate::crs::Crs;
use crate::error::{Error, Result, excerpt};
use crate::geometry::{
    Point, RegionWarning, Shapes, Space, cut_at_antimeridian, edges, keep_edges_across_the_map,
    sphere,
};
use crate::limits::check_coordinate;
use crate::message::{Message, counted, message};
use crate::notice::Notice;

/// A latitude this far past a pole is the pole. It is a metre, and more than `f32` rounds 90 by.
const ROUNDING_DEGREES: f64 = 1e-5;

/// The coordinates of a file.
#[derive(Clone, Copy)]
pub(crate) struct Destination<'a> {
    pub space: Space,
    pub crs: Option<&'a Crs>,
}

impl Layer {
    /// Returns whether the features were reprojected.
    pub(super) fn place(
        &mut self,
        settings: &RegionSettings,
        file: Destination<'_>,
    ) -> Result<bool> {
        self.change_each(|shapes| {
            Ok(shapes.vertices_mut().flatten().try_for_each(|value| check_coordinate(*value))?)
        })?;
        // A typed ring without area is a slip. In published files it is what simplifying left.
        if matches!(settings.source, RegionSource::Text(_)) {
            self.change_each(|shapes| Ok(shapes.check_rings()?))?;
        } else {
            self.drop_collapsed_rings();
        }
        let source = settings.crs.clone().or_else(|| self.system_for(file));
        let Some(target) = file.crs.cloned().or((file.space == Space::Sphere).then(Crs::wgs84))
        else {
            if settings.wrap {
                return Err(Error::argument("the file is in flat space, so leave out --wrap"));
            }
            self.notices.extend(source.as_ref().map(file_states_no_system));
            return Ok(false);
        };
        let source = source.unwrap_or_else(|| target.clone());
        if source.is_geographic() {
            self.settle_longitudes_and_latitudes(settings.wrap)?;
        }
        if source.agrees_with(&target) {
            return Ok(false);
        }
        self.reproject(&source, &target)?;
        Ok(true)
    }

    /// Applies a change to each feature, and names the one that it fails on.
    fn change_each(
        &mut self,
        mut change: impl FnMut(&mut Shapes) -> Result<(), Message>,
    ) -> Result<()> {
        let is_alone = self.features.len() == 1;
        for (feature, number) in self.features.iter_mut().zip(1usize..) {
            change(&mut feature.shapes).map_err(|problem| {
                let place = match &feature.label {
                    Some(label) => message!("feature {:?}: ", excerpt(label)),
                    None if is_alone => Message::default(),
                    None => message!("feature {number}: "),
                };
                Error::argument(place.then(problem))
            })?;
        }
        Ok(())
    }

    fn drop_collapsed_rings(&mut self) {
        let count: usize =
            self.features.iter_mut().map(|feature| feature.shapes.drop_collapsed_rings()).sum();
        if count > 0 {
            let message =
                message!("left out {} of fewer than 3 vertices", counted(count as u64, "ring"));
            self.notices.push(Notice::note("collapsed-rings", message));
        }
    }

    /// The layer's system. `None` takes its coordinates as the file's.
    fn system_for(&mut self, file: Destination<'_>) -> Option<Crs> {
        let mut vertices =
            self.features.iter().flat_map(|feature| feature.shapes.paths()).flatten();
        let fits_the_globe =
            vertices.all(|[x, y]| x.abs() <= 360.0 && y.abs() <= 90.0 + ROUNDING_DEGREES);
        match (&self.crs, file.crs) {
            (StatedCrs::Named(crs), _) => Some(crs.clone()),
            (StatedCrs::Implied, Some(_)) if fits_the_globe => Some(Crs::wgs84()),
            // GeoJSON is also the usual way to draw in a plane that has no system, so this is no warning.
            (StatedCrs::Implied, None) if fits_the_globe && file.space != Space::Sphere => {
                let message = message!("its coordinates are taken as the flat file's own; ").then(
                    "if they are longitude and latitude, name the file's system with `hazedb build --crs`",
                );
                self.notices.push(Notice::note("file-states-no-system", message));
                None
            }
            (StatedCrs::Nothing, Some(own)) if fits_the_globe && !own.is_geographic() => {
                let message = message!(
                    "it states no reference system, and is taken to be in the file's {own}; "
                )
                .then("for longitude and latitude, give --region-crs=EPSG:4326");
                self.notices.push(Notice::warning("region-states-no-system", message));
                None
            }
            _ => None,
        }
    }

    fn settle_longitudes_and_latitudes(&mut self, wrap: bool) -> Result<()> {
        let has_great_circles = self.has_great_circles;
        let mut budget = self.vertex_budget();
        self.change_each(|shapes| {
            for vertex in shapes.vertices_mut() {
                if vertex[1].abs() <= 90.0 + ROUNDING_DEGREES {
                    vertex[1] = vertex[1].clamp(-90.0, 90.0);
                }
                sphere::check(*vertex).map_err(|problem| {
                    Message::from(problem).then(" (--region-crs names another reference system)")
                })?;
            }
            if has_great_circles {
                follow_great_circles(shapes, &mut budget)?;
            } else if wrap {
                take_the_shorter_way(shapes);
            }
            Ok(())
        })
    }

    fn reproject(&mut self, source: &Crs, target: &Crs) -> Result<()> {
        let budget = self.vertex_budget();
        let mut reprojection =
            Reprojection::new(source, target, budget).map_err(Error::argument)?;
        let polygons = self.features.iter().flat_map(|feature| &feature.shapes.polygons);
        if source.is_geographic()
            && let Some(warning) = RegionWarning::about_polygons(polygons)
        {
            self.notices.push(warning.into());
        }
        self.change_each(|shapes| reprojection.apply(shapes))?;
        let mut message = message!("reprojected from {source} to {target}");
        if reprojection.shifts_datum() {
            message = message.then(
                ", with one shift for the whole datum: expect errors of a few metres, and of tens far from its centre",
            );
        }
        self.notices.push(Notice::note("reprojected", message));
        Ok(())
    }
}

fn file_states_no_system(source: &Crs) -> Notice {
    let message = message!("it is in {source}, and the file states no reference system, so coordinates are taken as they are; ")
        .then("to have regions reprojected, name the file's with `hazedb build --crs`");
    Notice::warning("file-states-no-system", message)
}

fn take_the_shorter_way(shapes: &mut Shapes) {
    let is_long = |[from, to]: [Point; 2]| (to[0] - from[0]).abs() > 180.0;
    if !shapes.polygons.iter().flatten().any(|ring| edges(ring).any(is_long)) {
        return;
    }
    for rings in std::mem::take(&mut shapes.polygons) {
        let rings = rings.into_iter().map(keep_edges_across_the_map).collect();
        shapes.polygons.extend(cut_at_antimeridian(rings));
    }
}

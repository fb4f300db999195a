//! A region, checked against a file's space and given its meaning there.

use std::sync::Arc;

use pulp::Arch;
use smallvec::SmallVec;

use super::Space;
use super::corridor::Corridor;
use super::lanes::{Classification, LaneMask};
use super::metric::Metric;
use super::plane::{Intervals, Point, overlap};
use super::plane_boxes::PlaneBoxes;
use super::polygon::Polygons;
use super::rect::{Rect, Relation};
use super::region::{Region, Shape};
use super::sphere::{self, RADIUS, Vector};
use super::spherical_corridor::SphericalCorridor;
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};

/// A polygon or a point may have longitudes from -360 to 360, so a point is tried at each
/// longitude that stands for the same meridian.
pub(crate) const LONGITUDE_SHIFTS: [f64; 5] = [0.0, 360.0, -360.0, 720.0, -720.0];
/// A little over a full turn, which is common in files of countries.
const MAX_LONGITUDE_SPAN: f64 = 360.001;

#[derive(Clone)]
pub(crate) enum ResolvedRegion {
    Ball {
        centre: SmallVec<[f64; 3]>,
        radius: f64,
        metric: Metric,
    },
    Rect(Rect),
    Polygons(Arc<Polygons>),
    Corridor(Arc<Corridor>, Metric),
    /// The part of the sphere within an angle, in radians, of a unit vector.
    Cap {
        centre: Vector,
        angle: f64,
    },
    /// Polygons whose edges are straight in longitude and latitude.
    SphericalPolygons(Arc<Polygons>),
    /// As it was given, and as arcs.
    SphericalCorridor(Arc<Corridor>, Arc<SphericalCorridor>),
}

impl ResolvedRegion {
    pub fn new(
        region: &Region,
        metric: Metric,
        space: Space,
        cancel: &CancelFlag,
    ) -> Result<ResolvedRegion> {
        metric.check(space)?;
        match &region.shape {
            Shape::Circle { centre, radius } => {
                space.check(centre)?;
                Ok(ResolvedRegion::ball(centre, *radius, metric, space))
            }
            Shape::Rectangle(rect) => ResolvedRegion::rectangle(rect, space),
            Shape::Polygons(polygons) => ResolvedRegion::polygons(polygons, space),
            Shape::Corridor(corridor) => {
                check_corners(corridor.line_sides(), space)?;
                if space == Space::Sphere {
                    let arcs = corridor.on_sphere(cancel)?;
                    Ok(ResolvedRegion::SphericalCorridor(Arc::clone(corridor), arcs))
                } else {
                    Ok(ResolvedRegion::Corridor(Arc::clone(corridor), metric))
                }
            }
        }
    }

    pub fn ball(centre: &[f64], radius: f64, metric: Metric, space: Space) -> ResolvedRegion {
        match space {
            Space::Flat(_) => ResolvedRegion::Ball { centre: centre.into(), radius, metric },
            Space::Sphere => ResolvedRegion::Cap {
                centre: sphere::unit([centre[0], centre[1]]),
                angle: radius / RADIUS,
            },
        }
    }

    fn rectangle(rect: &Rect, space: Space) -> Result<ResolvedRegion> {
        space.check(rect.low())?;
        space.check(rect.high())?;
        let on_sphere = space == Space::Sphere;
        for (axis, [low, high]) in rect.sides().enumerate() {
            let is_longitude = on_sphere && axis == 0;
            if low > high && !is_longitude {
                return Err(Error::argument(format!(
                    "the box runs from {low} down to {high}; give all minima, then all maxima"
                )));
            }
        }
        if on_sphere {
            Ok(ResolvedRegion::lon_lat_box(rect))
        } else {
            Ok(ResolvedRegion::Rect(rect.clone()))
        }
    }

    fn polygons(polygons: &Arc<Polygons>, space: Space) -> Result<ResolvedRegion> {
        check_corners(polygons.sides(), space)?;
        if space != Space::Sphere {
            return Ok(ResolvedRegion::Polygons(Arc::clone(polygons)));
        }
        let [[west, east], _] = polygons.sides();
        if east - west > MAX_LONGITUDE_SPAN {
            return Err(Error::argument("the polygon spans more than 360 degrees of longitude"));
        }
        Ok(ResolvedRegion::SphericalPolygons(Arc::clone(polygons)))
    }

    /// A box whose west exceeds its east crosses longitude 180.
    pub fn lon_lat_box(rect: &Rect) -> ResolvedRegion {
        let [west, mut east] = rect.side(0);
        let [south, north] = rect.side(1);
        while east < west {
            east += 360.0;
        }
        let east = east.min(west + 360.0);
        let ring = vec![[west, south], [east, south], [east, north], [west, north], [west, south]];
        ResolvedRegion::SphericalPolygons(Arc::new(Polygons::new(vec![vec![ring]])))
    }

    #[inline]
    pub fn as_polygons(&self) -> Option<&Arc<Polygons>> {
        match self {
            ResolvedRegion::Polygons(polygons) | ResolvedRegion::SphericalPolygons(polygons) => {
                Some(polygons)
            }
            _ => None,
        }
    }

    /// Whether it is a ball or a box in the indexes' axes.
    #[inline]
    pub fn is_ball_or_box(&self) -> bool {
        matches!(
            self,
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) | ResolvedRegion::Cap { .. }
        )
    }

    pub fn is_on_sphere(&self) -> bool {
        matches!(
            self,
            ResolvedRegion::Cap { .. }
                | ResolvedRegion::SphericalPolygons(_)
                | ResolvedRegion::SphericalCorridor(..)
        )
    }
}

fn check_corners(sides: Intervals, space: Space) -> Result<()> {
    let [[left, right], [bottom, top]] = sides;
    space.check(&[left, bottom])?;
    space.check(&[right, top])
}

/// The tests for polygons on the sphere.
impl Polygons {
    pub(super) fn contains_place(&self, [lon, lat]: Point) -> bool {
        let [_, [south, north]] = self.sides();
        if lat.abs() == 90.0 {
            // A pole has every longitude.
            return (south..=north).contains(&lat);
        }
        LONGITUDE_SHIFTS.iter().any(|shift| self.contains([lon + shift, lat]))
    }

    /// Where the boxes of longitudes and latitudes in some lanes lie.
    pub(super) fn classify_places(
        &self,
        arch: Arch,
        boxes: &PlaneBoxes,
        lanes: LaneMask,
    ) -> Classification {
        let [[west, east], lats] = boxes.around(lanes);
        let mut inside = 0;
        let mut crossing = 0;
        for shift in LONGITUDE_SHIFTS {
            let near = [[west + shift, east + shift], lats];
            if !overlap(&near, &self.sides()) {
                continue;
            }
            let shifted = if shift == 0.0 { boxes } else { &boxes.moved_right(shift) };
            let found = self.classify(arch, shifted, lanes, &near);
            inside |= found.inside;
            crossing |= found.crossing;
        }
        Classification { inside, crossing: crossing & !inside }
    }

    /// Where the unit vectors in a box lie.
    pub(super) fn relate_directions(&self, rect: &Rect) -> Relation {
        self.relate_places(&sphere::sides_of_box(rect))
    }

    /// Where a box of longitudes and latitudes lies.
    pub fn relate_places(&self, &[[west, east], lats]: &Intervals) -> Relation {
        let mut relation = Relation::Outside;
        for shift in LONGITUDE_SHIFTS {
            match self.relate(&[[west + shift, east + shift], lats]) {
                Relation::Inside => return Relation::Inside,
                Relation::Crossing => relation = Relation::Crossing,
                Relation::Outside => {}
            }
        }
        relation
    }
}

//! A region as it is meant in one space.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Space;
use super::chain::{Intervals, Point};
use super::corridor::Corridor;
use super::metric::Metric;
use super::polygon::Polygons;
use super::rect::{Rect, Relation};
use super::region::{Region, Shape};
use super::sphere::{self, RADIUS, Vector};
use super::track::SphericalCorridor;
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};

/// A polygon may name longitudes from -360 to 360, so a point is tried under each of its names.
pub(crate) const TURNS: [f64; 5] = [0.0, 360.0, -360.0, 720.0, -720.0];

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
    /// The rest are on the sphere. A cap's angle is in radians.
    Cap {
        centre: Vector,
        angle: f64,
    },
    SphericalPolygons(Arc<Polygons>),
    SphericalCorridor(Arc<SphericalCorridor>),
}

impl ResolvedRegion {
    pub fn new(
        region: &Region,
        metric: Metric,
        space: Space,
        cancel: &CancelFlag,
    ) -> Result<ResolvedRegion> {
        metric.check(space)?;
        let on_sphere = space == Space::Sphere;
        let check_corners =
            |[x, y]: Intervals| (0..2).try_for_each(|end| space.check(&[x[end], y[end]]));
        Ok(match &region.shape {
            Shape::Circle { centre, radius } => {
                space.check(centre)?;
                ResolvedRegion::ball(centre, *radius, metric, space)
            }
            Shape::Rectangle(rect) => {
                space.check(rect.low()).and_then(|()| space.check(rect.high()))?;
                if let Some([low, high]) =
                    rect.sides().skip(on_sphere.into()).find(|[low, high]| low > high)
                {
                    return Err(Error::argument(format!(
                        "the box runs from {low} down to {high}; give all minima, then all maxima"
                    )));
                }
                if on_sphere {
                    ResolvedRegion::lon_lat_box(rect)
                } else {
                    ResolvedRegion::Rect(rect.clone())
                }
            }
            Shape::Polygons(shape) => {
                check_corners(shape.sides())?;
                let [west, east] = shape.sides()[0];
                // A little over is common in files of countries.
                if on_sphere && east - west > 360.001 {
                    return Err(Error::argument(
                        "the polygon spans more than 360 degrees of longitude",
                    ));
                }
                if on_sphere {
                    ResolvedRegion::SphericalPolygons(shape.clone())
                } else {
                    ResolvedRegion::Polygons(shape.clone())
                }
            }
            Shape::Corridor(shape) => {
                check_corners(shape.line_sides())?;
                if on_sphere {
                    ResolvedRegion::SphericalCorridor(shape.track(cancel)?)
                } else {
                    ResolvedRegion::Corridor(shape.clone(), metric)
                }
            }
        })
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

    /// A box whose west exceeds its east crosses longitude 180.
    fn lon_lat_box(rect: &Rect) -> ResolvedRegion {
        let ([west, mut east], [south, north]) = (rect.side(0), rect.side(1));
        while east < west {
            east += 360.0;
        }
        let east = east.min(west + 360.0);
        let ring = vec![[west, south], [east, south], [east, north], [west, north], [west, south]];
        ResolvedRegion::SphericalPolygons(Arc::new(Polygons::new(vec![vec![ring]])))
    }

    pub fn is_on_sphere(&self) -> bool {
        matches!(
            self,
            ResolvedRegion::Cap { .. }
                | ResolvedRegion::SphericalPolygons(_)
                | ResolvedRegion::SphericalCorridor(_)
        )
    }
}

impl Polygons {
    pub(super) fn contains_place(&self, [lon, lat]: Point) -> bool {
        let [south, north] = self.sides()[1];
        if lat.abs() == 90.0 {
            return (south..=north).contains(&lat);
        }
        TURNS.iter().any(|turn| self.contains([lon + turn, lat]))
    }

    /// For a box of unit vectors.
    pub(super) fn relate_directions(&self, rect: &Rect) -> Relation {
        let [lons, lats] = sphere::sides_of_box(rect);
        let mut verdict = Relation::Outside;
        for turn in TURNS {
            match self.relate(&[lons.map(|lon| lon + turn), lats]) {
                Relation::Inside => return Relation::Inside,
                Relation::Crossing => verdict = Relation::Crossing,
                Relation::Outside => {}
            }
        }
        verdict
    }
}

//! The regions that a range query can ask about.

use std::sync::Arc;

use super::Space;
use super::corridor::Corridor;
use super::plane::{Intervals, Point};
use super::polygon::Polygons;
use super::rect::Rect;
use super::shapes::{Shapes, check_ring};
use super::warning::RegionWarning;
use crate::error::{Error, Result};
use crate::limits::{check_coordinate, check_dimensions};

/// A closed region: a point on its edge is inside. Cloning one is cheap.
///
/// On the sphere, positions are longitude and latitude, distances are metres, and edges are
/// straight in longitude and latitude. A rectangle whose west exceeds its east crosses longitude 180.
///
/// ```
/// use hazedb::Region;
///
/// let circle = Region::circle([3.0, 4.0], 10.0)?;
/// let cube = Region::rectangle([0.0, 0.0, 0.0], [1.0, 1.0, 1.0])?;
/// let triangle = Region::polygon([[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]])?;
/// let roadside = Region::parse_along("LINESTRING (0 0, 50 20, 90 20)", 2.5)?;
/// assert!(Region::circle([f64::NAN, 0.0], 1.0).is_err());
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Region {
    pub(super) shape: Shape,
    /// All warnings, including those that apply only on the sphere.
    warnings: Vec<RegionWarning>,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Circle { centre: Vec<f64>, radius: f64 },
    Rectangle(Rect),
    Polygons(Arc<Polygons>),
    Corridor(Arc<Corridor>),
}

impl Region {
    /// The points within `radius` of `centre`, in any dimension, under the query's metric.
    pub fn circle(centre: impl AsRef<[f64]>, radius: f64) -> Result<Region> {
        let centre = centre.as_ref();
        check_position(centre)?;
        check_distance("radius", radius)?;
        Ok(Region::of(Shape::Circle { centre: centre.to_vec(), radius }))
    }

    /// The box between two opposite corners, in any dimension.
    pub fn rectangle(low: impl AsRef<[f64]>, high: impl AsRef<[f64]>) -> Result<Region> {
        let low = low.as_ref();
        let high = high.as_ref();
        check_position(low)?;
        check_position(high)?;
        if low.len() != high.len() {
            return Err(Error::argument("a box's corners must have the same dimensions"));
        }
        Ok(Region::of(Shape::Rectangle(Rect::from_corners(&[low, high].concat()))))
    }

    /// The polygon with these vertices, in either direction. The last is joined to the first.
    pub fn polygon(vertices: impl IntoIterator<Item = [f64; 2]>) -> Result<Region> {
        Region::polygons(vec![vec![vertices.into_iter().collect()]])
    }

    /// The points within `within` of the line through these vertices, under the query's metric.
    pub fn along(vertices: impl IntoIterator<Item = [f64; 2]>, within: f64) -> Result<Region> {
        Region::corridor(vec![vertices.into_iter().collect()], within)
    }

    /// The points within `within` of the lines among some shapes.
    pub(crate) fn along_lines(shapes: Shapes, within: f64) -> Result<Region> {
        if shapes.lines.is_empty() {
            return Err(Error::argument(
                "there is no line in it; give one like LINESTRING (0 0, 4 3)",
            ));
        }
        let count = shapes.point_count + shapes.polygons.len();
        let mut region = Region::corridor(shapes.lines, within)?;
        if count > 0 {
            region.warnings.push(RegionWarning::NotLines { count });
        }
        Ok(region)
    }

    /// Signs that the region, used in `space`, is not what was meant. There is at most one of a kind.
    ///
    /// ```
    /// use hazedb::{Region, Space};
    ///
    /// let fiji = Region::polygon([[175.0, -25.0], [-175.0, -25.0], [-175.0, -15.0]])?;
    /// assert!(fiji.warnings(Space::Sphere)[0].to_string().contains("the long way round"));
    /// assert!(fiji.warnings(Space::Flat(2)).is_empty());
    /// # Ok::<(), hazedb::Error>(())
    /// ```
    pub fn warnings(&self, space: Space) -> Vec<RegionWarning> {
        let mut warnings = self.warnings.clone();
        if space != Space::Sphere {
            warnings.retain(|warning| !warning.is_about_longitude());
        }
        warnings
    }

    /// For a query that is given its regions later.
    pub(crate) fn placeholder() -> Region {
        Region::of(Shape::Circle { centre: Vec::new(), radius: 0.0 })
    }

    pub(crate) fn not_reprojected(mut self) -> Region {
        self.warnings.push(RegionWarning::NotReprojected);
        self
    }

    fn of(shape: Shape) -> Region {
        Region { shape, warnings: Vec::new() }
    }

    /// The union of the polygons among some shapes.
    pub(crate) fn of_polygons(shapes: Shapes) -> Result<Region> {
        if shapes.polygons.is_empty() {
            return Err(Error::argument(
                "there is no polygon in it; give one like POLYGON ((0 0, 4 0, 0 3, 0 0))",
            ));
        }
        let count = shapes.point_count + shapes.lines.len();
        let mut region = Region::polygons(shapes.polygons)?;
        if count > 0 {
            region.warnings.push(RegionWarning::NotPolygons { count });
        }
        Ok(region)
    }

    fn polygons(mut polygons: Vec<Vec<Vec<Point>>>) -> Result<Region> {
        for ring in polygons.iter_mut().flatten() {
            check_vertices(ring)?;
            check_ring(ring).map_err(Error::argument)?;
            if ring.first() != ring.last() {
                ring.push(ring[0]);
            }
        }
        let warnings = Vec::from_iter(RegionWarning::about_polygons(&polygons));
        Ok(Region { shape: Shape::Polygons(Arc::new(Polygons::new(polygons))), warnings })
    }

    /// The bounding box, if this region is made of polygons.
    pub(crate) fn polygon_sides(&self) -> Option<Intervals> {
        match &self.shape {
            Shape::Polygons(polygons) => Some(polygons.sides()),
            _ => None,
        }
    }

    fn corridor(lines: Vec<Vec<Point>>, within: f64) -> Result<Region> {
        for line in &lines {
            check_vertices(line)?;
            if line.len() < 2 {
                return Err(Error::argument("a line needs at least 2 vertices"));
            }
        }
        let warnings = Vec::from_iter(RegionWarning::about_lines(&lines));
        check_distance("distance", within)?;
        let corridor = Corridor::new(lines, within);
        Ok(Region { shape: Shape::Corridor(Arc::new(corridor)), warnings })
    }
}

fn check_position(coordinates: &[f64]) -> Result<()> {
    check_dimensions(coordinates.len()).map_err(Error::argument)?;
    for &value in coordinates {
        check_coordinate(value).map_err(Error::argument)?;
    }
    Ok(())
}

fn check_vertices(vertices: &[Point]) -> Result<()> {
    for vertex in vertices {
        check_position(vertex)?;
    }
    Ok(())
}

fn check_distance(name: &str, value: f64) -> Result<()> {
    if value >= 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Error::argument(format!("the {name} is {value}; it must be finite and not negative")))
}

//! Signs that a region is not what its author meant.

use std::fmt;

use super::plane::{Point, edges};
use super::shapes::Rings;
use crate::message::{Message, message};
use crate::notice::Notice;

/// Files of countries often miss longitude 180 in the last digits.
pub(super) const ROUNDING_DEGREES: f64 = 1e-9;

/// A doubt about a region that can be queried all the same. See [`Region::warnings`](super::Region::warnings).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RegionWarning {
    /// An edge of a polygon spans over 180° of longitude, and is taken the long way round.
    #[non_exhaustive]
    LongPolygonEdge {
        /// The ends of the first such edge.
        ends: [[f64; 2]; 2],
    },
    /// An edge of a line spans over 180° of longitude, and is taken the short way round.
    #[non_exhaustive]
    LongLineEdge {
        /// The ends of the first such edge.
        ends: [[f64; 2]; 2],
    },
    /// The text of a polygon also holds points or lines, which are left out.
    #[non_exhaustive]
    NotPolygons {
        /// How many.
        count: usize,
    },
    /// The text of a line also holds points or polygons, which are left out.
    #[non_exhaustive]
    NotLines {
        /// How many.
        count: usize,
    },
    /// The text states a reference system other than WGS 84, and its coordinates are taken as they
    /// are. [`RegionInput`](crate::RegionInput) reprojects them.
    NotReprojected,
}

impl RegionWarning {
    pub(crate) fn about_polygons<'a>(
        polygons: impl IntoIterator<Item = &'a Rings>,
    ) -> Option<Self> {
        let mut all_edges = polygons.into_iter().flatten().flat_map(|ring| edges(ring));
        all_edges.find(is_long).map(|ends| RegionWarning::LongPolygonEdge { ends })
    }

    pub(super) fn about_lines(lines: &[Vec<Point>]) -> Option<Self> {
        let mut all_edges = lines.iter().flat_map(|line| line.array_windows().copied());
        all_edges.find(is_long).map(|ends| RegionWarning::LongLineEdge { ends })
    }

    pub(super) fn is_about_longitude(&self) -> bool {
        matches!(self, RegionWarning::LongPolygonEdge { .. } | RegionWarning::LongLineEdge { .. })
    }
}

impl From<RegionWarning> for Notice {
    fn from(warning: RegionWarning) -> Notice {
        let long_edge = |[[x1, y1], [x2, y2]]: [Point; 2]| {
            message!(
                "the edge from ({x1} {y1}) to ({x2} {y2}) spans over 180° of longitude, and is "
            )
        };
        let (topic, message): (_, Message) = match warning {
            RegionWarning::LongPolygonEdge { ends } => (
                "long-polygon-edge",
                long_edge(ends).then(
                    "taken the long way round; for the short way, give --wrap; if the long way is \
                     meant, add a vertex in between",
                ),
            ),
            RegionWarning::LongLineEdge { ends } => (
                "long-line-edge",
                long_edge(ends).then(
                    "taken the short way round; if that is meant, give --wrap; for the long way, \
                     add a vertex in between",
                ),
            ),
            RegionWarning::NotPolygons { count } => {
                let what = if count == 1 { "point or line is" } else { "points or lines are" };
                (
                    "not-polygons",
                    message!("{count} {what} left out, since only polygons count here"),
                )
            }
            RegionWarning::NotLines { count } => {
                let what =
                    if count == 1 { "point or polygon is" } else { "points or polygons are" };
                ("not-lines", message!("{count} {what} left out, since only lines count here"))
            }
            RegionWarning::NotReprojected => (
                "not-reprojected",
                "the text states a reference system, and its coordinates are taken as they are"
                    .into(),
            ),
        };
        Notice::warning(topic, message)
    }
}

impl fmt::Display for RegionWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Notice::from(self.clone()).message.fmt(f)
    }
}

/// Whether an edge spans over 180° of longitude. One from −180 to 180 leaves no doubt.
fn is_long(&[from, to]: &[Point; 2]) -> bool {
    let is_at_180 = |[lon, _]: Point| (lon.abs() - 180.0).abs() <= ROUNDING_DEGREES;
    (to[0] - from[0]).abs() > 180.0 && !(is_at_180(from) && is_at_180(to))
}

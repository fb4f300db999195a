//! Signs that a region is not what its author meant.

use std::fmt;

use super::plane::Point;

/// Files of countries often miss longitude 180 in the last digits.
const ROUNDING_DEGREES: f64 = 1e-9;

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
}

impl RegionWarning {
    /// The topic of its [`Notice`](crate::Notice).
    pub(crate) fn topic(&self) -> &'static str {
        match self {
            RegionWarning::LongPolygonEdge { .. } => "long-polygon-edge",
            RegionWarning::LongLineEdge { .. } => "long-line-edge",
            RegionWarning::NotPolygons { .. } => "not-polygons",
            RegionWarning::NotLines { .. } => "not-lines",
        }
    }

    pub(super) fn is_about_longitude(&self) -> bool {
        matches!(self, RegionWarning::LongPolygonEdge { .. } | RegionWarning::LongLineEdge { .. })
    }
}

impl fmt::Display for RegionWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            RegionWarning::LongPolygonEdge { ends: [[x1, y1], [x2, y2]] } => write!(
                f,
                "the edge from ({x1} {y1}) to ({x2} {y2}) spans over 180° of longitude, and is \
                 taken the long way round; for the short way, split the polygon at 180 or carry \
                 its longitudes past 180; if the long way is meant, add a vertex in between"
            ),
            RegionWarning::LongLineEdge { ends: [[x1, y1], [x2, y2]] } => write!(
                f,
                "the edge from ({x1} {y1}) to ({x2} {y2}) spans over 180° of longitude, and is \
                 taken the short way round; if that is meant, split the line at 180; for the long \
                 way, add a vertex in between"
            ),
            RegionWarning::NotPolygons { count } => {
                let what = if count == 1 { "point or line is" } else { "points or lines are" };
                write!(f, "{count} {what} left out, since only polygons count here")
            }
            RegionWarning::NotLines { count } => {
                let what =
                    if count == 1 { "point or polygon is" } else { "points or polygons are" };
                write!(f, "{count} {what} left out, since only lines count here")
            }
        }
    }
}

/// The first edge that spans over 180° of longitude. One from −180 to 180 leaves no doubt.
pub(super) fn long_edge<'a>(lines: impl IntoIterator<Item = &'a Vec<Point>>) -> Option<[Point; 2]> {
    let is_at_180 = |[lon, _]: Point| (lon.abs() - 180.0).abs() <= ROUNDING_DEGREES;
    for line in lines {
        for &[from, to] in line.array_windows() {
            if (to[0] - from[0]).abs() > 180.0 && !(is_at_180(from) && is_at_180(to)) {
                return Some([from, to]);
            }
        }
    }
    None
}

//! Boxes, metrics, regions and the vector kernels that compare them. Nothing here knows pages.

mod background;
mod clip;
mod coded;
mod corridor;
mod hierarchy;
pub(crate) mod kd;
mod lanes;
mod metric;
mod plane;
mod polygon;
mod polyline;
mod position;
mod prepared;
mod probe;
mod proximity;
mod rect;
mod region;
mod resolved;
mod sequence;
mod shapes;
mod simd;
pub(crate) mod sphere;
mod spherical_corridor;
mod tangent;
mod union;
mod warning;

pub(crate) use clip::clip;
pub(crate) use coded::Codes;
pub(crate) use corridor::{Corridor, normal_length};
pub(crate) use lanes::{
    Boxes, Classification, LANES, LaneMask, Lanes, Points, first_lanes, lanes_in, runs_in, widen,
};
pub use metric::Metric;
pub(crate) use plane::{Intervals, Point, dot, edges, offset_between, signed_area};
pub(crate) use polygon::Polygons;
pub(crate) use prepared::PreparedRegion;
pub(crate) use probe::DistanceProbe;
pub(crate) use proximity::{PackedPoints, Proximity};
pub(crate) use rect::{Extent, Rect, Relation, round_up};
pub use region::Region;
pub(crate) use resolved::{LONGITUDE_SHIFTS, ResolvedRegion};
pub(crate) use sequence::QuasiRandom;
pub(crate) use shapes::Shapes;
pub(crate) use spherical_corridor::{GreatArc, SphericalCorridor};
pub(crate) use tangent::TangentPlane;
pub use warning::RegionWarning;

pub(crate) use crate::space::Space;

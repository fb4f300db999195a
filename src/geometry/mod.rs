//! Boxes, metrics, regions and the vector kernels that compare them. Nothing here knows pages.

mod antimeridian;
mod arctangent;
mod background;
mod buffer;
mod chords;
mod clip;
mod coded;
mod corridor;
mod corridor_lanes;
mod densify;
mod hierarchy;
pub(crate) mod kd;
mod lanes;
mod metric;
mod nesting;
mod outline;
mod plane;
mod plane_boxes;
mod polygon;
mod polyline;
mod position;
mod prepared;
mod probe;
mod proximity;
mod rect;
mod region;
mod resolved;
mod ring_lanes;
mod sequence;
mod shapes;
mod simd;
pub(crate) mod sphere;
mod spherical_corridor;
mod strips;
mod tangent;
mod union;
mod warning;

pub(crate) use antimeridian::{cut_at_antimeridian, keep_edges_across_the_map, shorter_step};
pub(crate) use arctangent::polynomial;
pub(crate) use chords::{Chords, EDGE_LANES, Edges, PointMap, bearing};
pub(crate) use clip::clip;
pub(crate) use coded::Codes;
pub(crate) use corridor::{Corridor, normal_length};
pub(crate) use densify::{Densifier, DensifyError, Surface};
pub(crate) use lanes::{
    Boxes, Classification, LANES, LaneMask, Lanes, Points, first_lanes, lanes_in, runs_in, widen,
};
pub use metric::Metric;
pub(crate) use nesting::nest_rings;
pub(crate) use outline::{Outline, Tracer};
pub(crate) use plane::{
    Intervals, Point, cross, distance_to_segment, dot, edges, offset_between, signed_area,
};
pub(crate) use plane_boxes::PlaneBoxes;
pub(crate) use polygon::Polygons;
pub(crate) use prepared::PreparedRegion;
pub(crate) use probe::DistanceProbe;
pub(crate) use proximity::{PackedPoints, Proximity};
pub(crate) use rect::{Extent, Rect, Relation, round_up};
pub use region::Region;
pub(crate) use resolved::{LONGITUDE_SHIFTS, ResolvedRegion};
pub(crate) use sequence::QuasiRandom;
pub(crate) use shapes::{Rings, Shapes};
pub(crate) use simd::vectorised;
pub(crate) use spherical_corridor::{GreatArc, SphericalCorridor};
pub(crate) use tangent::TangentPlane;
pub use warning::RegionWarning;

pub(crate) use crate::space::Space;

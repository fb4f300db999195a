//! Boxes, metrics, regions and the vector kernels that compare them. Nothing here knows pages.

mod background;
mod chain;
mod clip;
mod coded;
mod corridor;
pub(crate) mod kd;
mod lanes;
mod metric;
mod polygon;
mod position;
mod prepared;
mod probe;
mod proximity;
mod rect;
mod region;
mod resolved;
mod sequence;
mod simd;
pub(crate) mod sphere;
mod text;
mod track;
mod union;
mod warning;

pub(crate) use chain::{Intervals, Point, edges, signed_area};
pub(crate) use clip::clip;
pub(crate) use coded::Codes;
pub(crate) use corridor::{Corridor, normal_length};
pub(crate) use lanes::{
    Boxes, Classification, LANES, LaneMask, Lanes, Points, first_lanes, lanes_in, runs_in, widen,
};
pub use metric::Metric;
pub(crate) use polygon::Polygons;
pub(crate) use prepared::PreparedRegion;
pub(crate) use probe::DistanceProbe;
pub(crate) use proximity::{PackedPoints, Proximity};
pub(crate) use rect::{Extent, Rect, Relation, round_up};
pub use region::Region;
pub(crate) use resolved::{ResolvedRegion, TURNS};
pub(crate) use sequence::Sequence;
pub(crate) use track::SphericalCorridor;
pub use warning::RegionWarning;

pub(crate) use crate::space::Space;

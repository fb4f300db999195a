//! Boxes, metrics, regions and the vector kernels that compare them. Nothing here knows pages.

mod chain;
mod clip;
mod coded;
mod corridor;
mod figure;
pub(crate) mod kd;
mod lanes;
mod metric;
mod polygon;
mod position;
mod probe;
mod proximity;
mod rect;
mod region;
mod sequence;
mod simd;
pub(crate) mod sphere;
mod text;
mod track;
mod union;
mod warning;
mod window;

pub(crate) use chain::{Point, Sides, edges, signed_area};
pub(crate) use clip::clip;
pub(crate) use coded::Codes;
pub(crate) use corridor::{Corridor, normal_length};
pub(crate) use figure::{Figure, TURNS};
pub(crate) use lanes::{
    Boxes, LANES, Lanes, Mask, Points, Split, first_lanes, lanes_in, runs_in, widen,
};
pub use metric::Metric;
pub(crate) use polygon::Polygons;
pub(crate) use probe::Probe;
pub(crate) use proximity::{Packed, Proximity};
pub(crate) use rect::{Extent, Rect, Relation, round_up};
pub use region::Region;
pub(crate) use sequence::Sequence;
pub(crate) use track::Track;
pub use warning::RegionWarning;
pub(crate) use window::Window;

pub(crate) use crate::space::Space;

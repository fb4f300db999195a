//! Boxes, metrics, regions and the vector kernels that compare them. Nothing here knows pages.

mod chain;
mod coded;
mod corridor;
pub(crate) mod kd;
mod lanes;
mod metric;
mod polygon;
mod rect;
mod region;
mod sequence;
mod simd;
mod text;
mod window;

pub(crate) use coded::CodedBoxes;
pub(crate) use lanes::{Boxes, LANES, Lanes, Mask, Points, Split, first_lanes, lanes_in, widen};
pub use metric::Metric;
pub(crate) use rect::{Extent, Rect, Relation, round_up};
pub use region::Region;
pub(crate) use window::Window;

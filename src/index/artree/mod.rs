//! An object's record: its instances in an aggregate R-tree, and its id.
//!
//! The tree is written once and never edited, so it needs no pointers. Instances are divided into
//! groups of equal count along a kd-tree, and where every node and block lies follows from how many
//! instances there are.

mod descriptor;
mod encode;
mod layout;
mod node;
mod read;
mod sound;
mod span;

pub(crate) use encode::Encoded;
pub(crate) use layout::Layout;
pub(crate) use node::ArtreeNode;
pub(crate) use read::{InstanceBlock, RecordHeader, decode};
pub(crate) use sound::{is_sound, sketch_is_sound};
pub(crate) use span::Span;

//! The clustered object representations of Kriegel et al., in a B+tree that is keyed as the records are.
//!
//! An object's entry starts with its clusters' weights and boxes, which is all that a filter reads.
//! The cluster of each instance follows. The instances themselves stay in the record.

mod entry;
mod k_means;
mod read;

pub(super) use entry::{encode, is_sound, stated_words};
pub(crate) use k_means::k_means;
pub(crate) use read::StoredClusters;

use super::Number;
use crate::error::Error;

/// An instance's cluster is stored in one byte.
pub(super) const MAX_CLUSTERS: usize = 256;

#[cold]
fn malformed(number: Number) -> Error {
    Error::damaged(format!("the clusters of object number {number} are missing or malformed"))
}

//! Seeded data sets and queries, after the experiments in the papers and after a GBIF download.
//!
//! The same settings give the same objects on every run of one release.

mod ca;
mod counties;
mod records;
mod scatter;

pub use ca::{CaWorkload, CircleQuery};
pub use records::{Occurrence, RecordsWorkload};
pub use scatter::Scatter;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

/// An independent generator for each part of a data set, so that no part depends on another.
fn generator(seed: u64, part: u64) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ part)
}

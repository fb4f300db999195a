//! Seeded data sets and queries, after the papers' experiments, a GBIF download and star catalogues.
//!
//! The same settings give the same objects on every run of one release.

mod ca;
mod counties;
mod records;
mod scatter;
mod sky;

pub use ca::{CaWorkload, CircleQuery};
pub use records::{Occurrence, RecordsWorkload};
pub use scatter::Scatter;
pub use sky::{SkyCatalogue, SkyWorkload, Star};

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

/// 2⁶⁴ over the golden ratio. Multiplying by it spreads small seeds over all 64 bits.
const SEED_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// An independent generator for each part of a data set, so that no part depends on another.
fn generator(seed: u64, part: u64) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed.wrapping_mul(SEED_MULTIPLIER) ^ part)
}

/// Rounds to a whole number of steps, so that a CSV file holds the value exactly.
fn round_to(value: f64, steps_per_unit: f64) -> f64 {
    (value * steps_per_unit).round() / steps_per_unit
}

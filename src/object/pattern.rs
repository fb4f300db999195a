//! Evenly spread points of the unit cube, which differ from one component to the next.
//!
//! If all objects shared one pattern, two alike would have coincident samples, and the errors of
//! many would add up instead of cancelling. So each component shifts the pattern by random amounts,
//! which keeps it even. The seed comes from the object's id and the component's own numbers.
//! Neither changes when a file is rebuilt, as an object's number and the order of its components do.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::Component;
use crate::geometry::QuasiRandom;

/// One coordinate is stratified, which means cut into equal parts with a sample in each. The others
/// follow a low-discrepancy sequence.
pub(super) struct SamplePattern {
    pub count: usize,
    /// Where the first sample lies in its stratum, as a share of that.
    place_in_stratum: f64,
    sequence: QuasiRandom,
    /// How far the sequence is shifted along each axis.
    shifts: Vec<f64>,
}

impl SamplePattern {
    /// For `count` samples of a component of the object `id`.
    pub fn new(
        id: &str,
        component: &Component<'_>,
        count: usize,
        sequence_axes: usize,
    ) -> SamplePattern {
        let mut rng = Pcg64::seed_from_u64(seed(id, component));
        let place_in_stratum = random_fraction(&mut rng);
        let shifts = (0..sequence_axes).map(|_| random_fraction(&mut rng)).collect();
        SamplePattern { count, place_in_stratum, sequence: QuasiRandom::new(sequence_axes), shifts }
    }

    /// A sample's stratified coordinate, from 0 to 1.
    #[inline]
    pub fn stratified(&self, index: usize) -> f64 {
        // Every other stratum is mirrored, so that the samples do not all lean to one side.
        let is_mirrored = index % 2 == 1;
        let place = if is_mirrored { 1.0 - self.place_in_stratum } else { self.place_in_stratum };
        (index as f64 + place) / self.count as f64
    }

    /// One of a sample's other coordinates, from 0 to below 1.
    #[inline]
    pub fn uniform(&self, index: usize, axis: usize) -> f64 {
        let shifted = self.sequence.get(index, axis) + self.shifts[axis];
        if shifted >= 1.0 { shifted - 1.0 } else { shifted }
    }
}

/// The same on every platform.
fn seed(id: &str, component: &Component<'_>) -> u64 {
    let mut row = Vec::new();
    component.write(component.form(), &mut row);
    let mut row_hash = crc32fast::Hasher::new();
    for value in row {
        // Adding zero turns -0 into 0.
        row_hash.update(&(value + 0.0).to_le_bytes());
    }
    let id_hash = crc32fast::hash(id.as_bytes());
    u64::from(id_hash) << u32::BITS | u64::from(row_hash.finalize())
}

/// Strictly between 0 and 1. It is made from the generator's bits, which no release of `rand` changes.
fn random_fraction(rng: &mut Pcg64) -> f64 {
    (f64::from(rng.next_u32()) + 0.5) / (f64::from(u32::MAX) + 1.0)
}

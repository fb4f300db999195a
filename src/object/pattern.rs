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

#[cfg(test)]
mod tests {
    use crate::cancel::CancelFlag;
    use crate::geometry::Space;
    use crate::object::{Component, Spread};

    const COUNT: usize = 256;
    const ZEROS: [f64; 5] = [0.0; 5];
    const ONES: [f64; 5] = [1.0; 5];

    fn samples(id: &str, component: Component<'_>) -> Vec<Vec<f64>> {
        let space = Space::Flat(component.position().len());
        let mut samples = Vec::new();
        let keep = |position: &[f64]| samples.push(position.to_vec());
        component.samples(id, space, COUNT, CancelFlag::never(), keep).unwrap();
        samples
    }

    /// Every kind of component, each symmetric about the middle of its box.
    fn components() -> Vec<Component<'static>> {
        let ellipse = Spread::Ellipse { semi_major: 2.0, semi_minor: 0.5, angle: 30.0 };
        let axes = Spread::Axes { sigma_x: 1.0, sigma_y: 0.01, sigma_z: 3.0 };
        let mut components = vec![
            Component::Gaussian { centre: &ZEROS[..2], spread: ellipse, truncate: 2.0 },
            Component::Gaussian { centre: &ZEROS[..3], spread: axes, truncate: 1.0 },
        ];
        for dimensions in 1..=ZEROS.len() {
            let centre = &ZEROS[..dimensions];
            components.push(Component::Ball { centre, radius: 2.0 });
            components.push(Component::gaussian(centre, 2.0));
            components.push(Component::Rectangle { low: centre, high: &ONES[..dimensions] });
        }
        components
    }

    #[test]
    fn objects_that_are_alike_share_no_sample() {
        for component in components() {
            let first = samples("a", component);
            let second = samples("b", component);
            assert_eq!(first, samples("a", component));
            assert!(first.iter().all(|sample| !second.contains(sample)), "{component:?}");
        }
    }

    #[test]
    fn samples_lie_evenly_within_their_components_box() {
        for component in components() {
            let dimensions = component.position().len();
            let bounds = component.bounds(Space::Flat(dimensions));
            // Independent points would be off by 8 on average, and often by twice that.
            let tolerance = if dimensions <= 3 { 6 } else { 12 };
            for id in ["a", "b", "c", "d", "e"] {
                let samples = samples(id, component);
                for axis in 0..dimensions {
                    let [low, high] = bounds.side(axis);
                    assert!(samples.iter().all(|sample| (low..=high).contains(&sample[axis])));
                    let below = samples.iter().filter(|sample| sample[axis] < low.midpoint(high));
                    let imbalance = below.count().abs_diff(COUNT / 2);
                    assert!(imbalance <= tolerance, "{component:?}: {imbalance} along {axis}");
                }
            }
        }
    }

    /// Fails on a platform, or with a dependency, that draws other samples.
    #[test]
    fn a_pattern_is_the_same_everywhere() {
        let disc = Component::Ball { centre: &[0.0, -0.0], radius: 1.0 };
        assert_eq!(samples("a", disc)[100], [0.397_837_291_946_149_4, -0.483_205_929_494_355_3]);
    }
}

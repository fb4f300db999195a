//! Which shard a new object goes to: a k-d tree over a sample, with equal shares at its leaves.
//!
//! Answers never depend on it, since queries go by the bounds of what each shard holds.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::sample::Sample;

/// A range of shards is halved by the split that stands just before its middle shard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Boundaries {
    splits: Vec<Split>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Split {
    axis: usize,
    at: f64,
    /// Divides the objects that lie exactly on it, so that even coincident ones are shared out.
    tie: u32,
}

/// An object as a split sees it.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    position: &'a [f64],
    tie: u32,
}

impl Place<'_> {
    /// A sample is chosen by the high bits of the hash, so ties go by the low ones.
    #[inline]
    pub fn new(position: &[f64], hash: u64) -> Place<'_> {
        Place { position, tie: hash as u32 }
    }
}

impl Boundaries {
    pub fn new(sample: &Sample, shards: usize) -> Boundaries {
        let places = sample.positions.iter().map(|(&hash, position)| Place::new(position, hash));
        let mut boundaries = Boundaries { splits: vec![Split::default(); shards - 1] };
        boundaries.divide(&mut Vec::from_iter(places), 0..shards);
        boundaries
    }

    fn divide(&mut self, places: &mut [Place<'_>], shards: Range<usize>) {
        if shards.len() < 2 || places.is_empty() {
            return;
        }
        let middle = shards.start.midpoint(shards.end);
        let axis = widest_axis(places);
        let below = places.len() * (middle - shards.start) / shards.len();
        places.select_nth_unstable_by(below, |a, b| {
            // Adding zero turns −0 into 0.
            let by_position = (a.position[axis] + 0.0).total_cmp(&(b.position[axis] + 0.0));
            by_position.then(a.tie.cmp(&b.tie))
        });
        let first_above = places[below];
        self.splits[middle - 1] =
            Split { axis, at: first_above.position[axis], tie: first_above.tie };
        let (lower, upper) = places.split_at_mut(below);
        self.divide(lower, shards.start..middle);
        self.divide(upper, middle..shards.end);
    }

    pub fn shards(&self) -> usize {
        self.splits.len() + 1
    }

    pub fn fit(&self, shards: usize, axes: usize) -> bool {
        self.shards() == shards && self.splits.iter().all(|split| split.axis < axes)
    }

    #[inline]
    pub fn shard_of(&self, place: Place<'_>) -> usize {
        let mut shards = 0..self.shards();
        while shards.len() > 1 {
            let middle = shards.start.midpoint(shards.end);
            let Split { axis, at, tie } = self.splits[middle - 1];
            if (place.position[axis], place.tie) < (at, tie) {
                shards.end = middle;
            } else {
                shards.start = middle;
            }
        }
        shards.start
    }
}

/// By the mean distance from the mean, which a few far objects sway less than they do the extent.
fn widest_axis(places: &[Place<'_>]) -> usize {
    let spread = |axis: usize| {
        let coordinates = || places.iter().map(|place| place.position[axis]);
        let mean = coordinates().sum::<f64>() / places.len() as f64;
        coordinates().map(|coordinate| (coordinate - mean).abs()).sum::<f64>()
    };
    let spreads = (0..places[0].position.len()).map(|axis| (axis, spread(axis)));
    spreads.max_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(0, |(axis, _)| axis)
}

#[cfg(test)]
mod tests {
    use super::super::sample::hash;
    use super::*;

    #[test]
    fn shards_are_even_when_half_the_objects_coincide() {
        let objects = Vec::from_iter((0..100_000).map(|number: u32| {
            let far = f64::from(number % 2 * number).powi(3);
            (hash(number.to_string().as_bytes(), 0), vec![far, -0.0])
        }));
        let mut sample = Sample::for_shards(7);
        for (hash, position) in &objects {
            sample.offer(*hash, || position.clone());
        }
        let boundaries = Boundaries::new(&sample, 7);
        let mut sizes = [0; 7];
        for (hash, position) in &objects {
            sizes[boundaries.shard_of(Place::new(position, *hash))] += 1;
        }
        assert!(sizes.iter().all(|size| (13_500..15_000).contains(size)), "{sizes:?}");
    }
}

//! The default workload of the UI-Tree paper.

use std::path::Path;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;

use super::generator;
use crate::error::{Error, Result};
use crate::limits::DEFAULT_MEMORY;
use crate::load::{Input, Notes};
use crate::object::Object;
use crate::spill::Workspace;

const SIDE: f64 = 10_000.0;
const CENTRES_PER_CLUSTER: usize = 500;
const CENTRES_PART: u64 = u64::MAX;
const QUERIES_PART: u64 = u64::MAX - 1;

/// The CA workload of Zhang et al. (2010): around each centre, an object of 400 equally likely
/// instances, drawn from a Gaussian with sigma 50 that is cut at radius 100.
///
/// Coordinates are rounded to three decimals, so a CSV of them holds the same objects.
///
/// ```
/// use hazedb::recipes::CaWorkload;
/// use hazedb::{Builder, RangeQuery, Region};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("ca.haze");
/// let workload = CaWorkload::clustered(500, 1).instances(50);
/// let database = Builder::new(&path).try_build(workload.objects())?;
/// for query in workload.queries(10) {
///     let region = Region::circle(query.centre, 1000.0)?;
///     let ids = database.range_ids(&RangeQuery::new(region).threshold(query.threshold))?;
///     assert!(!ids.is_empty());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CaWorkload {
    centres: Vec<[f64; 2]>,
    instances: usize,
    radius: f64,
    seed: u64,
}

/// Where one query of a [`CaWorkload`] lies, and what it asks. The paper's radius is 1,000.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CircleQuery {
    /// The centre of a random object.
    pub centre: [f64; 2],
    /// Uniform in (0, 1].
    pub threshold: f64,
}

impl CaWorkload {
    /// Objects around the given centres. The paper's lie in a square of side 10,000.
    pub fn new(centres: Vec<[f64; 2]>, seed: u64) -> CaWorkload {
        CaWorkload { centres, instances: 400, radius: 100.0, seed }
    }

    /// Objects around the centres in a file with the columns `x` and `y`.
    pub fn from_file(path: impl AsRef<Path>, seed: u64) -> Result<CaWorkload> {
        let workspace = Workspace::new(&std::env::temp_dir());
        let mut loaded =
            Input::new([path]).load(&Notes::default(), DEFAULT_MEMORY, &workspace, &mut |_| ())?;
        let mut objects = Vec::new();
        loaded.take_objects(
            |chunk: &mut Vec<Object>, object| {
                chunk.push(object.clone());
                Ok(())
            },
            |chunk| {
                objects.extend(chunk);
                Ok(())
            },
        )?;
        // A centre's place in this order decides which instances it gets.
        objects.sort_unstable_by(|one, other| one.id().cmp(other.id()));
        let mut centres = Vec::new();
        for (component, _) in objects.iter().flat_map(Object::components) {
            let wrong = |_| Error::argument("centres must have two coordinates, x and y");
            centres.push(component.position().try_into().map_err(wrong)?);
        }
        Ok(CaWorkload::new(centres, seed))
    }

    /// Objects around made-up centres, which cluster as towns do, in a square of side 10,000.
    pub fn clustered(objects: usize, seed: u64) -> CaWorkload {
        let mut rng = generator(seed, CENTRES_PART);
        let clusters: Vec<([f64; 2], f64)> = (0..objects.div_ceil(CENTRES_PER_CLUSTER))
            .map(|_| (rng.random::<[f64; 2]>().map(|u| u * SIDE), rng.random_range(100.0..600.0)))
            .collect();
        let centres = clusters.iter().cycle().take(objects).map(|(middle, spread)| {
            middle.map(|at| {
                loop {
                    let value = at + spread * rng.sample::<f64, _>(StandardNormal);
                    if (0.0..=SIDE).contains(&value) {
                        break rounded(value);
                    }
                }
            })
        });
        CaWorkload::new(centres.collect(), seed)
    }

    /// Objects around centres that are spread evenly over a square of side 10,000.
    pub fn uniform(objects: usize, seed: u64) -> CaWorkload {
        let mut rng = generator(seed, CENTRES_PART);
        CaWorkload::new(
            (0..objects).map(|_| rng.random::<[f64; 2]>().map(|u| rounded(u * SIDE))).collect(),
            seed,
        )
    }

    /// Sets how many instances each object has.
    pub fn instances(mut self, instances: usize) -> Self {
        self.instances = instances;
        self
    }

    /// Sets the radius at which the Gaussian is cut. Sigma is half of it.
    pub fn radius(mut self, radius: f64) -> Self {
        self.radius = radius;
        self
    }

    /// The objects, made one at a time. Their ids count from 1.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = Result<Object>> {
        self.centres.iter().enumerate().map(|(index, centre)| {
            let mut rng = generator(self.seed, index as u64);
            let offsets = std::iter::repeat_with(|| [(); 2].map(|()| rng.sample(StandardNormal)))
                .filter(|[x, y]: &[f64; 2]| x * x + y * y <= 4.0);
            let positions = offsets.map(|offset| {
                [0, 1].map(|axis| rounded(centre[axis] + offset[axis] * self.radius / 2.0))
            });
            // One more than the limit is enough to be refused.
            let instances = self.instances.min(crate::limits::MAX_INSTANCES + 1);
            Object::from_points((index + 1).to_string(), positions.take(instances))
        })
    }

    /// Up to `count` queries: none if there is no object.
    pub fn queries(&self, count: usize) -> impl Iterator<Item = CircleQuery> {
        let mut rng = generator(self.seed, QUERIES_PART);
        (0..count).map_while(move |_| {
            let centre = *self.centres.choose(&mut rng)?;
            let threshold = f64::from(rng.random_range(1..=1_000_000)) / 1e6;
            Some(CircleQuery { centre, threshold })
        })
    }
}

fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

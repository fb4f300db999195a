//! The default workload of the UI-Tree paper.

use std::path::Path;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::{generator, round_to};
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::limits::{DEFAULT_MEMORY, MAX_INSTANCES};
use crate::load::{Input, Loading, Notes};
use crate::object::Object;
use crate::spill::Workspace;

// The paper's settings.
const SIDE: f64 = 10_000.0;
const INSTANCES: usize = 400;
const RADIUS: f64 = 100.0;
/// An object's radius, in standard deviations of its Gaussian.
const RADIUS_IN_SIGMAS: f64 = 2.0;

const CENTRES_PER_CLUSTER: usize = 500;
const CLUSTER_SIGMAS: std::ops::Range<f64> = 100.0..600.0;
/// Coordinates have three decimals, and thresholds six.
const STEPS_PER_UNIT: f64 = 1000.0;
const THRESHOLD_STEPS: i32 = 1_000_000;

/// Objects take the generators from 0 up, which leaves these free.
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
        CaWorkload { centres, instances: INSTANCES, radius: RADIUS, seed }
    }

    /// Objects around the centres in a file with the columns `x` and `y`.
    pub fn from_file(path: impl AsRef<Path>, seed: u64) -> Result<CaWorkload> {
        let workspace = Workspace::new(&std::env::temp_dir());
        let mut loaded = Input::new([path]).load(Loading {
            remembered: &Notes::default(),
            stored: ColumnList::default(),
            memory: DEFAULT_MEMORY,
            workspace: &workspace,
            progress: &mut |_| (),
        })?;
        let mut objects = Vec::new();
        loaded.take_objects(
            |chunk: &mut Vec<Object>, object, _| {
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
        let mut clusters = Vec::new();
        for _ in 0..objects.div_ceil(CENTRES_PER_CLUSTER) {
            let middle = uniform_point(&mut rng);
            let sigma = rng.random_range(CLUSTER_SIGMAS);
            clusters.push(Cluster { middle, sigma });
        }
        let centres = clusters.iter().cycle().take(objects).map(|cluster| cluster.draw(&mut rng));
        CaWorkload::new(centres.collect(), seed)
    }

    /// Objects around centres that are spread evenly over a square of side 10,000.
    pub fn uniform(objects: usize, seed: u64) -> CaWorkload {
        let mut rng = generator(seed, CENTRES_PART);
        let centres = (0..objects).map(|_| uniform_point(&mut rng).map(rounded));
        CaWorkload::new(centres.collect(), seed)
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
            let positions = std::iter::repeat_with(|| self.draw_instance(centre, &mut rng));
            // One more than the limit is enough to be refused.
            let instances = self.instances.min(MAX_INSTANCES + 1);
            Object::from_points((index + 1).to_string(), positions.take(instances))
        })
    }

    /// Draws from the Gaussian until a position lies within the radius.
    fn draw_instance(&self, centre: &[f64; 2], rng: &mut Pcg64Mcg) -> [f64; 2] {
        loop {
            let x: f64 = rng.sample(StandardNormal);
            let y: f64 = rng.sample(StandardNormal);
            if x * x + y * y <= RADIUS_IN_SIGMAS * RADIUS_IN_SIGMAS {
                return [
                    rounded(centre[0] + x * self.radius / RADIUS_IN_SIGMAS),
                    rounded(centre[1] + y * self.radius / RADIUS_IN_SIGMAS),
                ];
            }
        }
    }

    /// Up to `count` queries: none if there is no object.
    pub fn queries(&self, count: usize) -> impl Iterator<Item = CircleQuery> {
        let mut rng = generator(self.seed, QUERIES_PART);
        (0..count).map_while(move |_| {
            let centre = *self.centres.choose(&mut rng)?;
            let threshold =
                f64::from(rng.random_range(1..=THRESHOLD_STEPS)) / f64::from(THRESHOLD_STEPS);
            Some(CircleQuery { centre, threshold })
        })
    }
}

/// A Gaussian of centres.
struct Cluster {
    middle: [f64; 2],
    sigma: f64,
}

impl Cluster {
    /// Draws each coordinate until it lies within the square.
    fn draw(&self, rng: &mut Pcg64Mcg) -> [f64; 2] {
        self.middle.map(|mean| {
            loop {
                let deviation: f64 = rng.sample(StandardNormal);
                let value = mean + self.sigma * deviation;
                if (0.0..=SIDE).contains(&value) {
                    return rounded(value);
                }
            }
        })
    }
}

fn uniform_point(rng: &mut Pcg64Mcg) -> [f64; 2] {
    rng.random::<[f64; 2]>().map(|share| share * SIDE)
}

fn rounded(value: f64) -> f64 {
    round_to(value, STEPS_PER_UNIT)
}

//! Distance browsing: objects, and then instances, in order of their distance from a point.
//!
//! For `knn`, and for `rank` among continuous objects, [`filter`] loads the objects that can matter,
//! and [`distributions`] gives the distributions of their distances.

mod beyond;
mod breakpoints;
mod browse;
mod distributions;
mod filter;
mod instances;
mod loader;
mod objects;
mod twins;

pub(crate) use beyond::Beyond;
pub(super) use breakpoints::{Breakpoint, ContinuousComponent};
pub use browse::{Browse, Neighbour};
pub(super) use distributions::{DistanceDistributions, integral_tolerance};
pub(super) use filter::{NEGLIGIBLE_CHANCE, Neighbourhood, k_bound};
pub(super) use instances::{Instance, NearInstances};
pub(super) use loader::ObjectLoader;
pub(crate) use objects::NearObjects;

use std::cmp::Ordering;

use super::{DEFAULT_SAMPLES, check_samples};
use crate::condition::Condition;
use crate::error::Result;
use crate::geometry::{DistanceProbe, Metric};
use crate::index::Catalog;

/// The point from which distances are measured, and how. A plain position converts into one.
#[derive(Clone, Debug)]
#[must_use]
pub struct Origin {
    position: Vec<f64>,
    metric: Metric,
    pub(super) samples: usize,
    pub(crate) condition: Option<Condition>,
    beyond: Option<Beyond>,
}

impl Origin {
    /// Measures straight lines from a position, or great circles on the sphere.
    pub fn new(position: impl AsRef<[f64]>) -> Origin {
        Origin {
            position: position.as_ref().to_vec(),
            metric: Metric::L2,
            samples: DEFAULT_SAMPLES,
            condition: None,
            beyond: None,
        }
    }

    /// Sets how distance is measured in flat space.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.metric = metric;
        self
    }

    /// Sets how many points stand in for a continuous object that is not integrated: 256 by
    /// default. That is so when instances are browsed or ranked, and in more than three dimensions.
    pub fn samples(mut self, samples: usize) -> Self {
        self.samples = samples;
        self
    }

    /// Passes over the objects that fail a condition.
    pub fn filter(mut self, condition: Condition) -> Self {
        self.condition = Some(condition);
        self
    }

    /// For a file of just the nearest objects that pass the condition.
    pub(crate) fn among_gathered(&self, beyond: Beyond) -> Origin {
        Origin { condition: None, beyond: Some(beyond), ..self.clone() }
    }

    pub(crate) fn probe(&self, catalog: &Catalog) -> Result<DistanceProbe> {
        check_samples(self.samples)?;
        DistanceProbe::new(&self.position, self.metric, catalog.space())
    }
}

impl<P: AsRef<[f64]>> From<P> for Origin {
    fn from(position: P) -> Origin {
        Origin::new(position)
    }
}

/// An entry of a `BinaryHeap` that pops the smallest key first.
pub(super) struct MinHeapEntry<T> {
    pub key: f64,
    pub item: T,
}

impl<T> Ord for MinHeapEntry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.total_cmp(&self.key)
    }
}

impl<T> PartialOrd for MinHeapEntry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for MinHeapEntry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for MinHeapEntry<T> {}

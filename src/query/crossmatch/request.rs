//! What a cross-match asks.

use std::f64::consts::PI;

use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::message::message;
use crate::query::pairs::{JoinSettings, column_options};

/// As likely to have a counterpart as not.
const DEFAULT_PRIOR: f64 = 0.5;
const SPHERE_AREA: f64 = 4.0 * PI * Space::SPHERE_RADIUS * Space::SPHERE_RADIUS;
/// Lets the whole sky be given as a round number, such as 42,000 square degrees.
const AREA_TOLERANCE: f64 = 1.02;

/// Asks which object of a second file is the same thing as each object of the first. Run it with
/// [`Database::crossmatch`](crate::Database::crossmatch).
///
/// The model supposes that each object of the first file has at most one counterpart, and that the
/// other objects of the second file lie evenly over an area.
///
/// ```
/// # use hazedb::*;
/// # let folder = tempfile::tempdir()?;
/// let seen = Object::new("seen", Component::gaussian(&[0.0, 0.0], 1.0))?;
/// let known = [Object::point("near", [1.0, 0.0])?, Object::point("far", [0.0, 3.0])?];
/// let first = Database::build(folder.path().join("a.haze"), [seen])?;
/// let second = Database::build(folder.path().join("b.haze"), known)?;
/// let best = first.crossmatch(&second, &CrossmatchQuery::new(1000.0))?.next().unwrap()?;
/// assert_eq!((&*best.right, best.distance), ("near", 1.0));
/// assert!(best.probability > 0.96);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CrossmatchQuery {
    pub(super) area: f64,
    pub(super) prior: f64,
    pub(crate) threshold: f64,
    pub(crate) best: bool,
    pub(crate) settings: JoinSettings,
    /// If the second file is only a shard of the second side, the rows have odds for probabilities.
    pub(crate) whole_side: Option<WholeSide>,
}

/// What a shard cannot tell of the side that it belongs to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WholeSide {
    /// Those that pass its condition.
    pub objects: f64,
    /// How far apart the boxes of a pair can be.
    pub reach: f64,
}

impl CrossmatchQuery {
    /// `area` is what the second file covers: square metres on the sphere, and in flat space a
    /// length, area or volume in the file's units. [`Area`](crate::Area) converts other units.
    pub fn new(area: f64) -> CrossmatchQuery {
        CrossmatchQuery {
            area,
            prior: DEFAULT_PRIOR,
            threshold: 0.0,
            best: false,
            settings: JoinSettings::default(),
            whole_side: None,
        }
    }

    /// Sets the chance, before its position is known, that an object of the first file has a
    /// counterpart. It lies strictly between 0 and 1, and is 0.5 by default.
    pub fn prior(mut self, prior: f64) -> Self {
        self.prior = prior;
        self
    }

    /// Keeps the rows whose probability is positive and at least `threshold`, less 1e-9.
    pub fn threshold(mut self, threshold: f64) -> Self {
        self.threshold = threshold;
        self
    }

    /// Keeps only the likeliest row of each object of the first file.
    pub fn best(mut self, best: bool) -> Self {
        self.best = best;
        self
    }

    /// Sets how many points stand in for a ball or a box in more than three dimensions. The default
    /// is 256.
    pub fn samples(mut self, samples: usize) -> Self {
        self.settings.samples = samples;
        self
    }

    column_options!();

    /// Sets the bytes of memory to work in: 256 MiB by default, and at least 1 MiB.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.settings.memory = bytes;
        self
    }

    /// Sets how many threads work. The default, 0, is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
        self
    }

    pub(super) fn check(&self, space: Space) -> Result<()> {
        let CrossmatchQuery { area, prior, .. } = *self;
        if !(area > 0.0 && area.is_finite()) {
            let problem = message!("the area is {area}; ");
            return Err(Error::argument(problem.then("--area must be finite and above 0")));
        }
        if space == Space::Sphere && area > SPHERE_AREA * AREA_TOLERANCE {
            return Err(Error::argument(
                "--area is larger than the sphere, which has 41253deg2 or 5.1e8km2",
            ));
        }
        if !(prior > 0.0 && prior < 1.0) {
            let problem = message!("the prior is {prior}; ");
            return Err(Error::argument(problem.then("--prior must be above 0 and below 1")));
        }
        Ok(())
    }
}

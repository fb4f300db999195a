//! What a file of the objects nearest to a point knows of those that it lacks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::Error;

#[derive(Clone, Debug)]
pub(crate) struct Beyond {
    /// None of the others is nearer than this. `None` if there are none.
    pub(super) horizon: Option<f64>,
    /// These two are of all objects, the file's own too.
    pub(super) total_mass: f64,
    pub(super) max_weight: f64,
    reached: Arc<AtomicBool>,
}

impl Beyond {
    pub fn new(horizon: Option<f64>, total_mass: f64, max_weight: f64) -> Beyond {
        Beyond { horizon, total_mass, max_weight, reached: Arc::default() }
    }

    /// Whether a search has been given up, since it needed one of the others.
    pub fn has_been_reached(&self) -> bool {
        self.reached.load(Ordering::Relaxed)
    }

    pub(super) fn give_up(&self) -> Error {
        self.reached.store(true, Ordering::Relaxed);
        Error::Cancelled
    }
}

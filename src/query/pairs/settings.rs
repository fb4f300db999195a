//! The settings that joins and matches both have.

use std::num::NonZeroUsize;

use crate::error::{Error, Result};
use crate::geometry::{Metric, Space};
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::query::{DEFAULT_SAMPLES, check_samples};

/// More threads would each get too little of the memory.
const MAX_THREADS: usize = 256;

#[derive(Clone, Debug)]
pub(in crate::query) struct JoinSettings {
    pub metric: Metric,
    pub samples: usize,
    pub memory: usize,
    /// Zero for one on each core.
    pub threads: usize,
    pub top: Option<usize>,
}

impl Default for JoinSettings {
    fn default() -> Self {
        JoinSettings {
            metric: Metric::L2,
            samples: DEFAULT_SAMPLES,
            memory: DEFAULT_MEMORY,
            threads: 0,
            top: None,
        }
    }
}

impl JoinSettings {
    /// Checks the settings, and returns them with the number of threads that will run.
    pub(super) fn resolve(&self, space: Space) -> Result<JoinSettings> {
        self.metric.check(space)?;
        check_samples(self.samples)?;
        check_memory(self.memory).map_err(Error::argument)?;
        if self.top == Some(0) {
            return Err(Error::argument("a top-k query must ask for at least 1 pair"));
        }
        let threads = match self.threads {
            0 => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            threads => threads,
        };
        Ok(JoinSettings { threads: threads.min(MAX_THREADS), ..self.clone() })
    }
}

//! The settings that joins and matches both have.

use std::num::NonZeroUsize;

use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::geometry::{Metric, Space};
use crate::limits::{DEFAULT_MEMORY, check_memory};
use crate::query::{DEFAULT_SAMPLES, check_samples};

/// More threads would each get too little of the memory.
const MAX_THREADS: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct JoinSettings {
    pub metric: Metric,
    pub samples: usize,
    pub memory: usize,
    /// Zero for one on each core.
    pub threads: usize,
    pub top: Option<usize>,
    /// One for each side.
    pub conditions: [Option<Condition>; 2],
    pub same: Option<String>,
    pub select: Vec<String>,
    /// Whether the two files are shards of a set that is paired with itself.
    pub files_are_one_set: bool,
    /// Gives a score that is too small to hold as its logarithm, so that answers can be merged.
    pub keeps_logarithms: bool,
}

/// The methods for stored columns, which every query of pairs has alike.
macro_rules! column_options {
    () => {
        /// Answers as if the first file held just the objects that pass a condition. If a file is
        /// paired with itself, that holds for both sides.
        pub fn filter(mut self, condition: $crate::Condition) -> Self {
            self.settings.conditions[$crate::query::pairs::LEFT] = Some(condition);
            self
        }

        /// The same for the second file.
        pub fn right_filter(mut self, condition: $crate::Condition) -> Self {
            self.settings.conditions[$crate::query::pairs::RIGHT] = Some(condition);
            self
        }

        /// Considers only the pairs that have the same value in a stored column. A null is no value.
        pub fn same(mut self, column: impl Into<String>) -> Self {
            self.settings.same = Some(column.into());
            self
        }

        /// Appends stored columns to the answer's [`Rows`](crate::Rows): all `left_NAME` and then all
        /// `right_NAME`, from each file that has the column.
        pub fn select<S: Into<String>>(mut self, columns: impl IntoIterator<Item = S>) -> Self {
            self.settings.select = columns.into_iter().map(S::into).collect();
            self
        }
    };
}
pub(in crate::query) use column_options;

impl Default for JoinSettings {
    fn default() -> Self {
        JoinSettings {
            metric: Metric::L2,
            samples: DEFAULT_SAMPLES,
            memory: DEFAULT_MEMORY,
            threads: 0,
            top: None,
            conditions: [None, None],
            same: None,
            select: Vec::new(),
            files_are_one_set: false,
            keeps_logarithms: false,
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

//! Counts the bytes that go to temporary files and come back.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::storage::PAGE_BYTES;

/// Clones share their counts, so one can serve all the files and threads of a query.
#[derive(Clone, Default)]
pub(crate) struct Traffic(Arc<ByteCounts>);

#[derive(Default)]
struct ByteCounts {
    written: AtomicU64,
    read: AtomicU64,
}

impl Traffic {
    pub(super) fn add_written(&self, bytes: usize) {
        self.0.written.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    pub(super) fn add_read(&self, bytes: usize) {
        self.0.read.fetch_add(bytes as u64, Ordering::Relaxed);
    }

    pub fn pages_written(&self) -> u64 {
        self.0.written.load(Ordering::Relaxed).div_ceil(PAGE_BYTES as u64)
    }

    pub fn pages_read(&self) -> u64 {
        self.0.read.load(Ordering::Relaxed).div_ceil(PAGE_BYTES as u64)
    }
}

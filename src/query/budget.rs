//! The memory budget of a query that cannot spill to disk, and so must refuse instead.

use crate::error::{Error, Result};
use crate::limits::check_memory;
use crate::message::message;

/// An eighth of the memory is left for what is not counted, such as the allocator's own use.
const RESERVE_DIVISOR: usize = 8;
/// What the allocator adds to a small block, such as an id.
pub(super) const ALLOCATION_BYTES: usize = 24;

#[derive(Clone, Copy)]
pub(crate) struct MemoryBudget {
    total: usize,
    available: usize,
    /// What else the user can do, besides giving more memory.
    remedy: &'static str,
}

impl MemoryBudget {
    pub const UNLIMITED: MemoryBudget =
        MemoryBudget { total: usize::MAX, available: usize::MAX, remedy: "" };

    pub fn new(total: usize, remedy: &'static str) -> Result<MemoryBudget> {
        check_memory(total).map_err(Error::argument)?;
        Ok(MemoryBudget { total, available: total - total / RESERVE_DIVISOR, remedy })
    }

    pub fn available(&self) -> usize {
        self.available
    }

    /// Fails unless this many bytes are available.
    #[inline]
    pub fn check(&self, bytes: usize) -> Result<()> {
        if bytes <= self.available { Ok(()) } else { Err(self.exceeded()) }
    }

    /// Takes bytes that stay in use until the query ends.
    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        self.check(bytes)?;
        self.available -= bytes;
        Ok(())
    }

    #[cold]
    fn exceeded(&self) -> Error {
        let problem = message!(
            "so many objects may be among the nearest that the query needs more than its {}M of memory; ",
            self.total >> 20
        );
        Error::over_budget(problem.then("raise --memory, ").then(self.remedy))
    }
}

/// The largest size in bytes of a vector of `len` items that grew by doubling.
pub(super) fn grown<T>(len: usize) -> usize {
    2 * len * size_of::<T>()
}

//! Ordering more data than fits in memory, through temporary files.

mod sorter;
mod spool;
mod tiler;
mod traffic;
mod workspace;

pub(crate) use sorter::{Sorted, Sorter, prefix};
pub(crate) use spool::Spool;
pub(crate) use tiler::{Tile, Tiler};
pub(crate) use traffic::Traffic;
pub(crate) use workspace::Workspace;

/// Reads back the fields of a temporary record. This process wrote it, so it is trusted.
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    #[inline]
    pub fn take<T: bytemuck::Pod>(&mut self) -> T {
        bytemuck::pod_read_unaligned(self.bytes(size_of::<T>()))
    }

    #[inline]
    pub fn bytes(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        taken
    }

    /// The counterpart of [`Append::append_sized`].
    pub fn sized(&mut self) -> &'a [u8] {
        let len: u64 = self.take();
        self.bytes(len as usize)
    }
}

/// Writes the fields of a record.
pub(crate) trait Append {
    fn append_all<T: bytemuck::Pod>(&mut self, values: &[T]);

    fn append_one<T: bytemuck::Pod>(&mut self, value: T) {
        self.append_all(&[value]);
    }

    fn append_sized(&mut self, bytes: &[u8]) {
        self.append_one(bytes.len() as u64);
        self.append_all(bytes);
    }
}

impl Append for Vec<u8> {
    fn append_all<T: bytemuck::Pod>(&mut self, values: &[T]) {
        self.extend_from_slice(bytemuck::cast_slice(values));
    }
}

/// Makes room for `extra` more items. Plain doubling could take twice the budget.
#[inline]
fn reserve_within<T>(items: &mut Vec<T>, extra: usize, budget_bytes: usize) {
    let needed = items.len() + extra;
    if needed > items.capacity() {
        let capacity = (items.capacity() * 2).min(budget_bytes / size_of::<T>()).max(needed);
        items.reserve_exact(capacity - items.len());
    }
}

/// Reads some scattered bytes that are about to be needed. Their cache misses then overlap, where
/// reading each in its turn would wait for them one by one.
#[inline]
fn warm_up<'a>(bytes: impl Iterator<Item = &'a u8>) {
    std::hint::black_box(bytes.fold(0, |all, byte| all ^ byte));
}

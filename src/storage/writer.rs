//! The one writer of an open file, at which transactions take turns.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Weak};

use parking_lot::{Condvar, Mutex};

use super::device::Device;
use super::snapshot::Snapshot;

/// What lasts from one write transaction to the next.
pub(super) struct Writer {
    pub device: Arc<dyn Device>,
    /// Earlier states, oldest first, that readers may still hold.
    pub retired: Vec<Weak<Snapshot>>,
    /// After a failed write nothing is known of what the disk holds, so no more may follow.
    pub failed: bool,
}

/// Lends the writer to one holder at a time. A mutex's guard would not do, since it borrows the
/// mutex and must stay on its thread.
pub(super) struct WriterSlot {
    /// Empty while the writer is lent.
    idle: Mutex<Option<Writer>>,
    returned: Condvar,
}

/// Gives the writer back when it is dropped.
pub(super) struct WriterGuard {
    slot: Arc<WriterSlot>,
    /// `None` only during the drop.
    writer: Option<Writer>,
}

impl WriterSlot {
    pub fn new(device: Arc<dyn Device>) -> Arc<WriterSlot> {
        let writer = Writer { device, retired: Vec::new(), failed: false };
        Arc::new(WriterSlot { idle: Mutex::new(Some(writer)), returned: Condvar::new() })
    }

    /// Waits until nobody else has the writer.
    pub fn take(self: &Arc<Self>) -> WriterGuard {
        let mut idle = self.idle.lock();
        while idle.is_none() {
            self.returned.wait(&mut idle);
        }
        WriterGuard { slot: Arc::clone(self), writer: idle.take() }
    }

    /// `None` if somebody else has the writer.
    pub fn try_take(self: &Arc<Self>) -> Option<WriterGuard> {
        let writer = self.idle.lock().take()?;
        Some(WriterGuard { slot: Arc::clone(self), writer: Some(writer) })
    }

    /// Runs `look` while no write can begin, unless one is under way.
    pub fn if_idle<T>(&self, look: impl FnOnce() -> T) -> Option<T> {
        let idle = self.idle.lock();
        if idle.is_some() { Some(look()) } else { None }
    }
}

impl Deref for WriterGuard {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        self.writer.as_ref().expect("a guard has the writer until it is dropped")
    }
}

impl DerefMut for WriterGuard {
    fn deref_mut(&mut self) -> &mut Writer {
        self.writer.as_mut().expect("a guard has the writer until it is dropped")
    }
}

impl Drop for WriterGuard {
    fn drop(&mut self) {
        *self.slot.idle.lock() = self.writer.take();
        self.slot.returned.notify_one();
    }
}

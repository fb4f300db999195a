//! Stopping work from another thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use crate::error::{Error, Result};

/// A flag that stops the work that was given it, with [`Error::Cancelled`]. Clones share the flag.
///
/// ```
/// use hazedb::{Builder, CancelFlag, Error, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let flag = CancelFlag::new();
/// let builder = Builder::new(&path).cancel_flag(flag.clone());
/// flag.cancel();
/// assert!(matches!(builder.build([Object::point("a", [0.0])?]), Err(Error::Cancelled)));
/// assert!(!path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct CancelFlag(Arc<AtomicBool>);

impl CancelFlag {
    /// A flag that is not set.
    pub fn new() -> CancelFlag {
        CancelFlag::default()
    }

    /// A flag that is never set, for work that is always short or that no caller can cancel.
    pub(crate) fn never() -> &'static CancelFlag {
        static NEVER: LazyLock<CancelFlag> = LazyLock::new(CancelFlag::new);
        &NEVER
    }

    /// Sets the flag, for good.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether the flag is set.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// For a flag that a signal handler sets.
impl From<Arc<AtomicBool>> for CancelFlag {
    fn from(flag: Arc<AtomicBool>) -> CancelFlag {
        CancelFlag(flag)
    }
}

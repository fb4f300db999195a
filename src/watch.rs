//! How a caller follows a query, and stops it.

use std::sync::Arc;

use crate::cancel::CancelFlag;
use crate::progress::Progress;

#[derive(Clone, Default)]
pub(crate) struct Watch {
    pub cancel: CancelFlag,
    pub on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Watch {
    pub fn report(&self, progress: Progress) {
        if let Some(on_progress) = &self.on_progress {
            on_progress(progress);
        }
    }
}

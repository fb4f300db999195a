//! What the temporary files and sorts of one job have in common.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::Traffic;
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::threads::Threads;

#[derive(Clone)]
pub(crate) struct Workspace {
    /// Where temporary files go. They have no names, so nothing is left behind.
    pub folder: Arc<Path>,
    pub threads: Threads,
    pub cancel: CancelFlag,
    /// What has reached those files, and what has come back.
    pub traffic: Traffic,
}

impl Workspace {
    /// For work on one thread, which nothing cancels.
    pub fn new(folder: &Path) -> Workspace {
        Workspace {
            folder: folder.into(),
            threads: Threads::new(Some(1)),
            cancel: CancelFlag::new(),
            traffic: Traffic::default(),
        }
    }

    /// A file for a reader that cannot use a [`Spool`](super::Spool).
    pub fn temporary_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.folder)
            .map_err(Error::io("write a temporary file in", &self.folder))
    }
}

//! A folder of files that answers as one, in steps that any scheduler can run on any machine.
//!
//! This is the engine of the Python package's `hazedb.dask`, and no part of the stable interface.
//! Every step can be run twice: it writes only under new names, and a file counts only once a
//! [`Change`] has published a manifest that lists it. `format/shards.md` has the folder's format.
//!
//! To add objects, [`Intake::stage`] reads each source into pieces, and all intakes together make a
//! [`Layout`]. That deals the rows out by id and then by position, and writes each shard. To answer
//! a query, a [`Plan`] names the shards to visit, runs on each, and merges their rows.

mod boundaries;
mod bounds;
mod change;
mod counterparts;
mod folder;
mod intake;
mod layout;
mod manifest;
mod merge;
mod names;
mod nearest;
mod pairs;
mod pieces;
mod plan;
mod regions;
mod rewrite;
mod sample;
mod shard;

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::change::{Change, Outcome};
pub use self::folder::Folder;
pub use self::intake::{Intake, Source, Target};
pub use self::layout::Layout;
pub use self::plan::{Merging, Part, Plan, ShardCost, Visit};
pub use self::rewrite::{Removal, Written};
use crate::cancel::CancelFlag;
use crate::error::{Error, Result};
use crate::limits::DEFAULT_MEMORY;
use crate::spill::Workspace;
use crate::threads::Threads;

/// What one step may use.
#[derive(Clone)]
pub struct Work {
    /// In bytes, besides what the step is given.
    pub memory: usize,
    /// One by default, since the scheduler keeps the cores busy.
    pub threads: usize,
    /// Stops the step.
    pub cancel: CancelFlag,
}

impl Default for Work {
    fn default() -> Work {
        Work { memory: DEFAULT_MEMORY, threads: 1, cancel: CancelFlag::new() }
    }
}

impl Work {
    fn workspace(&self, folder: &Path) -> Workspace {
        Workspace {
            threads: Threads::new(Some(self.threads)),
            cancel: self.cancel.clone(),
            ..Workspace::new(folder)
        }
    }
}

/// What one step hands to the next, in a form that can go to another machine.
pub trait Portable: Serialize + DeserializeOwned {
    /// Only the same release can read it.
    fn to_text(&self) -> Result<String> {
        serde_json::to_string(self).map_err(not_portable)
    }

    /// The reverse of [`Portable::to_text`].
    fn from_text(text: &str) -> Result<Self> {
        serde_json::from_str(text).map_err(not_portable)
    }
}

impl Portable for Folder {}
impl Portable for Intake {}
impl Portable for Layout {}
impl Portable for Written {}

fn not_portable(cause: serde_json::Error) -> Error {
    Error::argument(format!(
        "a step cannot be handed to another worker ({cause}); use paths in UTF-8, and the same \
         hazedb on every worker"
    ))
}

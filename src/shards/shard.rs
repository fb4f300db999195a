//! What a manifest says of one shard.

use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use crate::api::Database;
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::object::{Cuts, GaussianExtremes};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Shard {
    pub file: String,
    #[serde(flatten)]
    pub state: FileState,
    /// The sum of its objects' chances to exist.
    pub mass: f64,
    /// No component weighs more.
    pub max_weight: f64,
    /// Whether it may hold components other than points.
    pub continuous: bool,
    pub gaussians: Option<GaussianExtremes>,
    pub bounds: Bounds,
}

/// Tells the listed file from another, and from itself after a change.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct FileState {
    pub objects: u64,
    pub components: u64,
    pub pages: u64,
    commit: u64,
}

impl FileState {
    fn of(database: &Database) -> FileState {
        let snapshot = database.state();
        let catalog = Catalog::of(&snapshot);
        FileState {
            objects: catalog.objects,
            components: catalog.instances,
            pages: snapshot.meta.pages.into(),
            commit: snapshot.meta.commit,
        }
    }
}

impl Shard {
    pub fn describe(file: String, database: &Database) -> Result<Shard> {
        let catalog = Catalog::of(&database.state());
        let (bounds, max_weight) = database.read(Bounds::with_max_weight)?;
        Ok(Shard {
            file,
            state: FileState::of(database),
            mass: catalog.total_mass(),
            max_weight,
            continuous: catalog.has_continuous(),
            gaussians: gaussians(database, &catalog)?,
            bounds,
        })
    }

    pub fn is_sound(&self, axes: usize) -> bool {
        self.bounds.fit(axes) && self.bounds.is_empty() == (self.state.objects == 0)
    }

    /// How far apart the boxes of two shards' objects can be while a cross-match compares them.
    pub fn reach_of_gaussians([left, right]: [&Shard; 2]) -> f64 {
        left.gaussians.zip(right.gaussians).map_or(0.0, |(left, right)| left.reach_with(right))
    }

    pub fn expect_to_be(&self, database: &Database) -> Result<()> {
        let found = FileState::of(database);
        if found == self.state {
            return Ok(());
        }
        Err(Error::damaged(format!(
            "it has been changed or replaced since the manifest listed it, with {} objects where \
             it has {} now",
            self.state.objects, found.objects
        )))
    }
}

fn gaussians(database: &Database, catalog: &Catalog) -> Result<Option<GaussianExtremes>> {
    let mut extremes = None;
    if catalog.has_continuous() && catalog.cuts() != Cuts::NoGaussian {
        for object in database.objects().without_values() {
            for (component, _) in object?.components() {
                GaussianExtremes::include(&mut extremes, component);
            }
        }
    }
    Ok(extremes)
}

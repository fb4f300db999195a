//! Which optional indexes a file has.

use std::str::FromStr;

use crate::choice::{normalized, unknown};
use crate::error::{Error, Result};

/// An index that a file can have besides its R-tree and sketches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Index {
    /// The UI-Tree of Zhang et al. (2010). Make one with [`Index::ui`] or [`Index::UI`].
    #[non_exhaustive]
    Ui {
        /// How many groups each object is split into, from 1 to 256.
        partitions: u32,
        /// How many groups are merged into one word, on average. 0 merges none.
        merge_factor: u32,
    },
    /// The U-Tree of Tao et al., with a catalog of size 9, for up to 18 dimensions.
    Utree,
    /// The clustered objects of Kriegel et al., for a join by
    /// [`JoinMethod::Clusters`](crate::JoinMethod::Clusters) that asks for as many clusters. It needs
    /// format version 2. Make one with [`Index::clusters`] or [`Index::CLUSTERS`].
    #[non_exhaustive]
    Clusters {
        /// How many clusters each object's points are put in, from 1 to 256.
        count: u32,
    },
}

impl Index {
    /// A UI-Tree with the paper's settings: 32 partitions and a merge factor of 12.
    pub const UI: Index = Index::ui(32, 12);

    /// A UI-Tree with these settings of [`Index::Ui`].
    pub const fn ui(partitions: u32, merge_factor: u32) -> Index {
        Index::Ui { partitions, merge_factor }
    }

    /// Stored clusters with the paper's setting, which is also a join's default: 7 for each object.
    pub const CLUSTERS: Index = Index::clusters(7);

    /// Stored clusters, up to `count` for each object.
    pub const fn clusters(count: u32) -> Index {
        Index::Clusters { count }
    }
}

/// `ui`, `utree` or `clusters`, with the papers' settings.
impl FromStr for Index {
    type Err = Error;

    fn from_str(text: &str) -> Result<Index> {
        match normalized(text).as_str() {
            "ui" => Ok(Index::UI),
            "utree" => Ok(Index::Utree),
            "clusters" => Ok(Index::CLUSTERS),
            _ => Err(unknown(text, "index", &["ui", "utree", "clusters"])),
        }
    }
}

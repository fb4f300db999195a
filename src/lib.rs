//! An embedded, disk-based storage engine for data whose position is uncertain.
//!
//! An [`Object`] is in one of several [`Component`]s (points, balls, boxes or Gaussians), each with
//! a probability. [`Database::build`]
//! writes objects to an index file, and queries then read only the 4,096-byte pages that they
//! need, through a buffer pool. Every answer comes with its [`Cost`].
//!
//! Probabilities of objects made of points are exact to 1e-9. Balls, boxes and Gaussians are
//! integrated numerically or replaced by samples, depending on the query and the space: see
//! "Accuracy" in `docs/queries.md`. [`Database::range_estimate`] only estimates.
//!
//! ```
//! use hazedb::{Database, Object, RangeQuery, Region};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("taxis.haze");
//! let taxis = [
//!     Object::from_points("a", [[1.0, 1.0], [2.0, 1.0]])?,
//!     Object::from_weighted_points("b", [([3.0, 0.0], 0.25), ([8.0, 0.0], 0.75)])?,
//!     Object::point("c", [9.0, 9.0])?,
//! ];
//! Database::build(&path, taxis)?;
//!
//! let database = Database::open(&path)?;
//! let answer = database.range(&RangeQuery::new(Region::circle([0.0, 0.0], 5.0)?))?;
//! let rows: Vec<_> = answer.iter().map(|hit| (hit.id, hit.probability)).collect();
//! assert_eq!(rows, [("a", 1.0), ("b", 0.25)]);
//! println!("{} pages read", answer.cost().page_reads());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Builder`] sets a memory budget and reads [`Input`] files or Arrow batches, and
//! [`Database::query`] answers as such batches. [`OpenOptions`] sizes the buffer
//! pool and traces pages. [`recipes`] makes seeded data sets.

mod api;
mod cancel;
mod choice;
mod columns;
mod condition;
mod crs;
mod error;
mod geometry;
mod in_order;
mod index;
mod limits;
mod load;
mod message;
mod notice;
mod object;
mod progress;
mod query;
pub mod recipes;
#[doc(hidden)]
pub mod shards;
mod space;
mod spill;
mod storage;
mod table;
mod threads;
mod unit;
mod watch;

pub use api::{
    Area, Batch, Builder, CheckReport, Commit, Database, Distance, Info, MemorySize, Objects,
    OpenOptions, Query, RegionInput, Salvage, Transaction,
};
/// The version of Arrow whose arrays and batches this crate takes and gives.
pub use arrow_array;
/// The schemas of the same version of Arrow.
pub use arrow_schema;
pub use cancel::CancelFlag;
pub use choice::Choice;
pub use columns::{ColumnType, StoredColumn, Value};
pub use condition::Condition;
pub use crs::Crs;
pub use error::{Damage, Error, Result};
pub use geometry::{Metric, Region, RegionWarning};
pub use index::Index;
pub use load::{Input, InputReport, Missing, Preset, Regions, RememberedInput};
pub use message::{Advice, Message};
pub use notice::{Notice, Severity};
pub use object::{Component, Object, Spread};
pub use progress::{Progress, Stage};
pub use query::count::CountQuery;
pub use query::crossmatch::{Counterpart, Counterparts, CrossmatchQuery};
pub use query::join::{JoinMethod, JoinQuery};
pub use query::knn::{KnnAnswer, KnnMethod, KnnQuery, NearestSet};
pub use query::matches::{BlockMethod, MatchMethod, MatchQuery};
pub use query::near::{Browse, Neighbour, Origin};
pub use query::pairs::{Pair, Pairs};
pub use query::range::{
    CandidateModel, Hit, OverlayQuery, RangeAnswer, RangeEstimate, RangeIds, RangeMethod,
    RangeQuery,
};
pub use query::rank::{RankAnswer, RankMethod, RankModel, RankQuery, Ranked, RankedRow};
pub use query::{AnswerIter, BoundingBox, Cost};
pub use space::Space;
pub use storage::{PageKind, PageRequest, Phase, PhaseCost};
pub use table::{ObjectColumns, Rows};
pub use unit::Unit;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;

//! How far long work has come.

/// A step of a build, an insert or a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading input files, counted in bytes.
    Reading,
    /// Making each object's aggregate R-tree, counted in instances.
    Encoding,
    /// Writing the file, counted in objects.
    Writing,
    /// Removing the objects that an insert replaces, counted in objects.
    Removing,
    /// Pairing the objects of a join or a match, counted in parts of the work. A method that takes
    /// a second pass, or falls back on another method, starts its count afresh.
    Pairing,
    /// Searching many regions, counted in regions, or counting objects, in parts of the work.
    Searching,
}

/// What [`Builder::progress`](crate::Builder::progress) and its like are told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The step that is running.
    pub stage: Stage,
    /// How much of it is done.
    pub done: u64,
    /// How much there is, if that is known.
    pub total: Option<u64>,
}

pub(crate) type OnProgress<'a> = dyn FnMut(Progress) + Send + 'a;

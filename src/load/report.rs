//! What reading the input came to.

/// How an [`Input`](crate::Input) was read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputReport {
    /// One line that says which columns were used for what.
    pub description: String,
    /// Rows that became part of an object.
    pub rows: u64,
    /// Rows that were skipped because their position is blank.
    pub rows_without_position: u64,
}

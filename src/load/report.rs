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
    /// Rows that were skipped because their error is blank.
    pub rows_without_error: u64,
    /// Rows whose blank error was filled in as [`Missing`](crate::Missing) says.
    pub errors_filled_in: u64,
    /// Lines that were passed over because they stand above a header.
    pub lines_above_header: u64,
    /// Ids that were not UTF-8, and were read as Windows-1252.
    pub ids_in_windows_1252: u64,
    /// Choices that the input left open and that may be wrong, each with the flag that settles it.
    pub warnings: Vec<String>,
}

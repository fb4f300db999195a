//! What reading the input came to.

use serde::{Deserialize, Serialize};

use crate::message::{counted, excerpt, message};
use crate::notice::Notice;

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
    /// All that a person should be told: a notice for each count of skipped or changed rows above
    /// that is not zero, one for each of the warnings, and any about stored columns.
    pub notices: Vec<Notice>,
}

/// Counts of rows and lines, by what became of them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub rows: u64,
    pub rows_without_position: u64,
    pub rows_without_error: u64,
    pub errors_filled_in: u64,
    pub lines_above_header: u64,
    pub comment_lines: u64,
    pub ids_in_windows_1252: u64,
    pub obscured_rows: u64,
    pub invisible_rows: u64,
    /// Rows whose id is like `NA` or `-1`, and the first such id.
    pub rows_with_placeholder_id: u64,
    pub placeholder_id: Option<String>,
    pub first_id: Option<String>,
    /// The first id that is like `Total`, and the first with a space at an end.
    pub total_id: Option<String>,
    pub padded_id: Option<String>,
}

impl Tally {
    pub fn add(&mut self, more: Tally) {
        self.rows += more.rows;
        self.rows_without_position += more.rows_without_position;
        self.rows_without_error += more.rows_without_error;
        self.errors_filled_in += more.errors_filled_in;
        self.lines_above_header += more.lines_above_header;
        self.comment_lines += more.comment_lines;
        self.ids_in_windows_1252 += more.ids_in_windows_1252;
        self.obscured_rows += more.obscured_rows;
        self.invisible_rows += more.invisible_rows;
        self.rows_with_placeholder_id += more.rows_with_placeholder_id;
        self.placeholder_id = self.placeholder_id.take().or(more.placeholder_id);
        self.first_id = self.first_id.take().or(more.first_id);
        self.total_id = self.total_id.take().or(more.total_id);
        self.padded_id = self.padded_id.take().or(more.padded_id);
    }

    fn notices(&self) -> Vec<Notice> {
        let mut notices = Vec::new();
        if self.rows_without_position > 0 {
            let rows = counted(self.rows_without_position, "row");
            let message = message!("skipped {rows} without a position; ")
                .then("--coords or --lonlat names other columns");
            notices.push(Notice::warning("rows-without-position", message));
        }
        if self.rows_without_error > 0 {
            let rows = counted(self.rows_without_error, "row");
            let message = message!("skipped {rows} without an error value; ")
                .then("keep them with --missing=point or --missing=NUMBER");
            notices.push(Notice::warning("rows-without-error", message));
        }
        if self.errors_filled_in > 0 {
            let rows = counted(self.errors_filled_in, "row");
            let message = message!("filled in the error of {rows} ").then("as --missing says");
            notices.push(Notice::note("errors-filled-in", message));
        }
        if self.lines_above_header > 0 {
            let lines = counted(self.lines_above_header, "line");
            let message = message!("passed over {lines} above the header; ")
                .then("--columns is for a file without one");
            notices.push(Notice::note("lines-above-header", message));
        }
        if self.comment_lines > 0 {
            let comments = counted(self.comment_lines, "comment");
            let message = message!(
                "passed over {comments}; a line that starts with # is one unless it has a row's cells"
            );
            notices.push(Notice::note("comments", message));
        }
        if self.ids_in_windows_1252 > 0 {
            let ids = counted(self.ids_in_windows_1252, "id");
            let message = message!("read {ids} as Windows-1252, for want of valid UTF-8; ")
                .then("--encoding names another encoding");
            notices.push(Notice::warning("ids-in-windows-1252", message));
        }
        notices
    }
}

/// What a reading has found out, which becomes a report once the objects have been counted.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Findings {
    pub description: String,
    pub tally: Tally,
    #[serde(skip)]
    pub doubts: Vec<Notice>,
    /// What there is to say of the columns that are kept.
    #[serde(skip)]
    pub about_columns: Vec<Notice>,
    /// The note on those that are not, which only a build gives.
    #[serde(skip)]
    pub left_out: Option<Notice>,
    /// Only an insert says this.
    #[serde(skip)]
    pub about_file_system: Option<Notice>,
    /// Whether the ids are a preset's, which gives each row its own.
    pub ids_should_differ: bool,
}

impl Findings {
    pub fn doubt(&mut self, notice: Notice) {
        if !self.doubts.contains(&notice) {
            self.doubts.push(notice);
        }
    }

    /// `is_whole_file` tells a build from an insert, to which one object or none is nothing unusual.
    pub fn into_report(mut self, objects: u64, is_whole_file: bool) -> InputReport {
        self.doubts.extend(self.about_file_system.take().filter(|_| !is_whole_file));
        self.doubts.extend(self.doubt_about_obscured_rows());
        self.doubts.extend(self.doubt_about_invisible_rows());
        self.doubts.extend(self.doubt_about_totals());
        self.doubts.extend(self.doubt_about_padding());
        self.doubts.extend(self.doubt_about_ids(objects, is_whole_file));
        if objects == 0 && is_whole_file {
            let message = "the file holds no objects, since the input has no row that can be used";
            self.doubts.push(Notice::warning("no-objects", message));
        }
        let Findings { description, tally, doubts, mut about_columns, left_out, .. } = self;
        about_columns.extend(left_out.filter(|_| is_whole_file));
        InputReport {
            description,
            rows: tally.rows,
            rows_without_position: tally.rows_without_position,
            rows_without_error: tally.rows_without_error,
            errors_filled_in: tally.errors_filled_in,
            lines_above_header: tally.lines_above_header,
            ids_in_windows_1252: tally.ids_in_windows_1252,
            warnings: doubts.iter().map(|doubt| doubt.message.to_string()).collect(),
            notices: [tally.notices(), doubts, about_columns].concat(),
        }
    }

    fn doubt_about_obscured_rows(&self) -> Option<Notice> {
        if self.tally.obscured_rows == 0 {
            return None;
        }
        let rows = counted(self.tally.obscured_rows, "row");
        let message = message!(
            "the input marks {rows} as obscured, which moves a position by up to 30 km, and only \
             public_positional_accuracy tells by how much; download the records with that column, "
        );
        Some(Notice::warning("obscured-rows", message.then("and name no other with --radius")))
    }

    fn doubt_about_invisible_rows(&self) -> Option<Notice> {
        if self.tally.invisible_rows == 0 {
            return None;
        }
        let rows = counted(self.tally.invisible_rows, "row");
        let message = message!("read {rows} with visible=false, which is how Movebank marks an outlier; ")
            .then("to leave them out of answers, build with --keep=visible and query with --where=visible");
        Some(Notice::warning("invisible-rows", message))
    }

    fn doubt_about_totals(&self) -> Option<Notice> {
        let id = self.tally.total_id.as_ref()?;
        let message = message!("a row has the id {id:?}; if it sums up the others, remove it");
        Some(Notice::warning("row-of-totals", message))
    }

    fn doubt_about_padding(&self) -> Option<Notice> {
        let id = excerpt(self.tally.padded_id.as_ref()?);
        let message = message!("spaces at the ends of an id are part of it, as in {id:?}");
        Some(Notice::warning("padded-ids", message))
    }

    fn doubt_about_ids(&self, objects: u64, is_whole_file: bool) -> Option<Notice> {
        let Tally { rows, rows_with_placeholder_id, .. } = self.tally;
        let remedy = "if they are separate objects, name a column of ids with --id";
        let merged = rows.saturating_sub(objects);
        let message = if merged == 0 {
            return None;
        } else if let Some(id) = &self.tally.placeholder_id
            && rows_with_placeholder_id > 1
        {
            message!(
                "{rows_with_placeholder_id} rows have the id {id:?} or another that stands for none, \
                 and rows with one id make one object; "
            )
            .then(remedy)
        } else if self.ids_should_differ {
            message!(
                "{} an id, and went with it into one object; if they are other records, give each \
                 its own id (a spreadsheet may have rounded them)",
                if merged == 1 {
                    "1 row repeats".to_owned()
                } else {
                    format!("{merged} rows repeat")
                }
            )
        } else if objects == 1 && is_whole_file {
            let id = excerpt(self.tally.first_id.as_deref().unwrap_or_default());
            message!("all {rows} rows have the id {id:?}, so they make one object; ").then(remedy)
        } else {
            return None;
        };
        Some(Notice::warning("merged-rows", message))
    }
}

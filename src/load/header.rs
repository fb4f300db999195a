//! The names of a table's columns, and errors that point into the table.

use std::path::Path;

use crate::error::{Error, excerpt};
use crate::message::Message;

#[derive(Clone)]
pub(super) struct Header {
    pub path: Box<Path>,
    pub names: Vec<String>,
    /// In a text file: the header's line, and the character between cells.
    pub line: Option<u64>,
    pub delimiter: Option<u8>,
    pub geometry: Option<Geometry>,
}

/// The two columns that a reader has made of each row's point.
#[derive(Clone)]
pub(super) struct Geometry {
    pub columns: [usize; 2],
    pub on_sphere: bool,
    /// The table's own column that holds the points, if it has one.
    pub source: Option<usize>,
}

impl Header {
    pub fn new(path: &Path, names: Vec<String>) -> Header {
        Header { path: path.into(), names, line: None, delimiter: None, geometry: None }
    }

    /// Adds two columns for a point.
    pub fn add_geometry(&mut self, on_sphere: bool) {
        let first = self.names.len();
        self.geometry = Some(Geometry { columns: [first, first + 1], on_sphere, source: None });
        self.names.extend(["geometry.x", "geometry.y"].map(str::to_owned));
    }

    /// A column's name, as a message shows it.
    pub fn quoted(&self, column: usize) -> String {
        format!("{:?}", excerpt(self.names[column].trim()))
    }

    #[cold]
    pub fn error(
        &self,
        line: Option<u64>,
        column: Option<usize>,
        problem: impl Into<Message>,
    ) -> Error {
        let column = column.map(|column| format!("{} ({})", column + 1, self.quoted(column)));
        let (problem, advice) = problem.into().into_parts();
        Error::Input { path: self.path.to_path_buf(), line, column, problem, advice }
    }
}

//! The names of a table's columns, and errors that point into the table.

use std::path::Path;

use super::names::same_name;
use crate::crs::Crs;
use crate::error::{Error, excerpt};
use crate::message::Message;

/// Names a table's points, whatever it calls their column.
pub(super) const GEOMETRY: &str = "geometry";

#[derive(Clone)]
pub(super) struct Header {
    pub path: Box<Path>,
    pub names: Vec<String>,
    /// In a text file: the header's line, and the character between cells.
    pub line: Option<u64>,
    pub delimiter: Option<u8>,
    pub geometry: Option<Geometry>,
    /// The units that the table states, by column. There may be fewer than columns, or empty ones.
    pub units: Vec<String>,
    /// Whether spaces fill all cells up to their columns' widths.
    pub has_padded_cells: bool,
}

/// The two columns that a reader has made of each row's point.
#[derive(Clone)]
pub(super) struct Geometry {
    pub columns: [usize; 2],
    /// `None` if the point is in no known system.
    pub crs: Option<Crs>,
    /// The table's own column that holds the points, if it has one.
    pub source: Option<usize>,
}

impl Geometry {
    pub fn is_on_sphere(&self) -> bool {
        self.crs.as_ref().is_some_and(Crs::is_geographic)
    }
}

impl Header {
    pub fn new(path: &Path, names: Vec<String>) -> Header {
        Header {
            path: path.into(),
            names,
            line: None,
            delimiter: None,
            geometry: None,
            units: Vec::new(),
            has_padded_cells: false,
        }
    }

    /// Adds two columns for a point.
    pub fn add_geometry(&mut self, crs: Option<Crs>) {
        let first = self.names.len();
        self.geometry = Some(Geometry { columns: [first, first + 1], crs, source: None });
        self.names.extend(["geometry.x", "geometry.y"].map(str::to_owned));
    }

    /// The same with no name for some columns, so that nothing finds them.
    pub fn ignoring(&self, ignored: &[String]) -> Header {
        let mut header = self.clone();
        for name in &mut header.names {
            if ignored.iter().any(|ignored| same_name(ignored, name)) {
                name.clear();
            }
        }
        if ignored.iter().any(|ignored| same_name(ignored, GEOMETRY))
            && let Some(geometry) = header.geometry.take()
        {
            for column in geometry.columns.into_iter().chain(geometry.source) {
                header.names[column].clear();
            }
        }
        header
    }

    /// Where the header pads a name, the rows pad their cells.
    pub fn is_padded(&self, column: usize) -> bool {
        self.has_padded_cells || self.names[column].trim() != self.names[column]
    }

    pub fn unit(&self, column: usize) -> Option<&str> {
        self.units.get(column).map(|unit| unit.trim()).filter(|unit| !unit.is_empty())
    }

    /// Whether its unit is one like `h:m:s`.
    pub fn is_sexagesimal(&self, column: usize) -> bool {
        self.unit(column).and_then(sexagesimal_degrees).is_some()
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

/// The degrees in the first of the three numbers of a unit like `h:m:s`.
pub(super) fn sexagesimal_degrees(unit: &str) -> Option<f64> {
    match unit {
        "h:m:s" | "h:m" => Some(15.0),
        "d:m:s" | "d:m" => Some(1.0),
        _ => None,
    }
}

pub(crate) fn problem_with(path: &Path, line: Option<u64>, problem: impl Into<Message>) -> Error {
    Header::new(path, Vec::new()).error(line, None, problem)
}

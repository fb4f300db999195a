//! The files to read, and how.

use std::path::{Path, PathBuf};

use super::delimited::Delimited;
use super::gather::{Gathered, Gatherer, RowForm};
use super::mapping::Mapping;
use super::report::InputReport;
use super::rows::{Rows, Table};
use crate::error::{Error, Result};
use crate::progress::{Progress, Stage};

/// CSV files with one instance a row, for [`Builder::build_from`](crate::Builder::build_from).
///
/// The columns are `id`, the position (`x,y,z` or `x1,x2,…`), and optionally the weight `p` and the
/// object's `confidence`. Rows with the same id form one object, wherever they are.
///
/// ```
/// use hazedb::{Builder, Input};
///
/// # let folder = tempfile::tempdir()?;
/// # let (csv, path) = (folder.path().join("fixes.csv"), folder.path().join("fixes.haze"));
/// std::fs::write(&csv, "id,x,y\na,0,0\nb,5,5\na,1,0\nc,,\n")?;
/// let (database, report) = Builder::new(&path).build_from(&Input::new([&csv]))?;
/// assert_eq!((database.info().objects, report.rows_without_position), (2, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Input {
    paths: Vec<PathBuf>,
    normalize: bool,
}

pub(crate) struct Loaded {
    pub objects: Gathered,
    pub dimensions: usize,
    pub report: InputReport,
}

impl Input {
    /// Reads these files as if they were one.
    pub fn new<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Input {
        let paths = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Input { paths, normalize: false }
    }

    /// Scales each object's weights to sum to 1, so that they may be counts or scores.
    pub fn normalize(mut self, normalize: bool) -> Self {
        self.normalize = normalize;
        self
    }

    /// Reads every row. The objects then hold a quarter of `memory` while they are taken.
    pub(crate) fn load(
        &self,
        memory: usize,
        folder: &Path,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Loaded> {
        let size = |path: &PathBuf| Ok(path.metadata().map_err(Error::io("open", path))?.len());
        let total = self.paths.iter().map(size).sum::<Result<u64>>()?;
        let mut gatherer = Gatherer::new(memory / 4 * 3, folder);
        let (mut report, mut first_form, mut done) = (InputReport::default(), None, 0);
        let (mut rows, mut values) = (Rows::default(), Vec::new());
        for path in &self.paths {
            let mut table = Delimited::open(path)?;
            let header = table.header().clone();
            let mapping = Mapping::new(&header)?;
            let form = RowForm {
                dimensions: mapping.position.len(),
                weight: mapping.weight.is_some(),
                confidence: mapping.confidence.is_some(),
            };
            if *first_form.get_or_insert(form) != form {
                let problem = "its position, p and confidence columns differ from the first file's";
                return Err(header.error(None, None, problem));
            }
            let names: Vec<&str> = mapping.position.iter().map(|&at| &*header.names[at]).collect();
            report.description = format!("points at {}", crate::error::excerpt(&names.join(",")));
            loop {
                rows.clear();
                table.read(&mut rows)?;
                if rows.lines.is_empty() {
                    break;
                }
                for row in rows.iter(&header) {
                    values.clear();
                    if !mapping.read(&row, &mut values)? {
                        report.rows_without_position += 1;
                        continue;
                    }
                    report.rows += 1;
                    let row_number = report.rows + report.rows_without_position;
                    match mapping.id(&row)? {
                        Some(id) => gatherer.push(id, &values)?,
                        None => gatherer.push(&row_number.to_string(), &values)?,
                    }
                }
                let done = done + table.bytes_read();
                progress(Progress { stage: Stage::Reading, done, total: Some(total) });
            }
            done += table.bytes_read();
        }
        let form = first_form.ok_or_else(|| Error::argument("no input file is given"))?;
        let objects = gatherer.finish(memory / 4, form, self.normalize)?;
        Ok(Loaded { objects, dimensions: form.dimensions, report })
    }
}

//! The tables to read, and how.

use std::path::Path;

use arrow_array::RecordBatchReader;

use super::presets::Preset;
use super::settings::{Dialect, Missing, Settings};
use super::tables::{BatchStream, TableSource};
use crate::crs::Crs;
use crate::unit::Unit;

/// Tables with one component a row: Arrow record batches, or files of CSV, TSV, GeoJSON points or
/// Parquet, any of them gzipped or in a ZIP archive, or folders of Parquet parts.
///
/// Columns are found by their names, in any letter case: `id`; a position (`x,y,z`, `x1,x2,…` or
/// `lon,lat`); the weight `p`; the object's `confidence`; and an error (`radius`, `sigma`,
/// `sigma_x,sigma_y,corr`, `semi_major,semi_minor,angle`, or a box `xmin,ymin,xmax,ymax`). The
/// sources in [`Preset`] are recognised too. Rows with the same id form one object, wherever they are.
///
/// A file remembers how its input was read, and reads later input the same way unless told otherwise.
///
/// ```
/// use hazedb::{Builder, Input};
///
/// # let folder = tempfile::tempdir()?;
/// # let (csv, path) = (folder.path().join("fixes.csv"), folder.path().join("fixes.haze"));
/// std::fs::write(&csv, "Fix;Lng;Lat;Accuracy\na;174,8;-41,3;12\nb;174,9;-41,2;\n")?;
/// let input = Input::new([&csv]).id("fix").lon_lat("lng", "lat").radius("accuracy").error_level(0.68);
/// let (database, report) = Builder::new(&path).build_from(&input)?;
/// assert_eq!((database.info().objects, report.rows_without_error), (1, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Input {
    pub(super) tables: Vec<TableSource>,
    pub(super) settings: Settings,
    pub(super) dialect: Dialect,
    pub(super) keep: Vec<String>,
}

impl Input {
    /// Reads these files as if they were one. The name `-` stands for standard input.
    pub fn new<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>) -> Input {
        let file = |path: P| TableSource::File(path.as_ref().to_owned());
        Input::of(paths.into_iter().map(file).collect())
    }

    /// Reads a stream of Arrow record batches, by the same presets and column names as a file.
    ///
    /// The stream is read once, so a second build or insert from this input or a clone is an error.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use hazedb::arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, RecordBatchIterator};
    /// use hazedb::{Builder, Input};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("fixes.haze");
    /// let batch = RecordBatch::try_from_iter([
    ///     ("id", Arc::new(Int64Array::from(vec![7, 8])) as ArrayRef),
    ///     ("lon", Arc::new(Float64Array::from(vec![174.8, 174.9]))),
    ///     ("lat", Arc::new(Float64Array::from(vec![-41.3, -41.2]))),
    ///     ("accuracy", Arc::new(Float64Array::from(vec![Some(12.0), None]))),
    /// ])?;
    /// let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    /// let input = Input::from_batches(batches).radius("accuracy");
    /// let (database, report) = Builder::new(&path).build_from(&input)?;
    /// assert!(database.get("7")?.is_some());
    /// assert_eq!(report.notices[0].topic, "rows-without-error");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_batches(batches: impl RecordBatchReader + Send + 'static) -> Input {
        Input::of(vec![TableSource::Batches(BatchStream::new(batches))])
    }

    fn of(tables: Vec<TableSource>) -> Input {
        Input {
            tables,
            settings: Settings::default(),
            dialect: Dialect::default(),
            keep: Vec::new(),
        }
    }

    /// Reads its files as parts of a folder, whose names below that give them columns.
    pub(crate) fn into_parts_of(mut self, folder: &Path) -> Input {
        for table in &mut self.tables {
            if let TableSource::File(file) = table {
                *table = TableSource::Part { folder: folder.to_owned(), file: file.clone() };
            }
        }
        self
    }

    /// Forces a preset, or with [`Preset::None`] turns them off.
    pub fn preset(mut self, preset: Preset) -> Self {
        self.settings.columns.preset = Some(preset);
        self
    }

    /// Names the column of ids.
    pub fn id(mut self, name: impl Into<String>) -> Self {
        self.settings.columns.id = Some(name.into());
        self
    }

    /// Names the columns of a position in flat space.
    pub fn coordinates<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.settings.columns.position = names.into_iter().map(S::into).collect();
        self.settings.columns.on_sphere = false;
        self
    }

    /// Names the columns of a position on the sphere, in degrees.
    pub fn lon_lat(mut self, longitude: impl Into<String>, latitude: impl Into<String>) -> Self {
        self.settings.columns.position = vec![longitude.into(), latitude.into()];
        self.settings.columns.on_sphere = true;
        self
    }

    /// Names the column of components' weights.
    pub fn weight(mut self, name: impl Into<String>) -> Self {
        self.settings.columns.weight = Some(name.into());
        self
    }

    /// Names the column of objects' chances to exist.
    pub fn confidence(mut self, name: impl Into<String>) -> Self {
        self.settings.columns.confidence = Some(name.into());
        self
    }

    /// Names a column that gives the radius of a uniform ball.
    pub fn radius(mut self, name: impl Into<String>) -> Self {
        self.settings.columns.radius = Some(name.into());
        self
    }

    /// Names a column that gives the standard deviation of a round Gaussian.
    pub fn sigma(mut self, name: impl Into<String>) -> Self {
        self.settings.columns.sigma = Some(name.into());
        self.settings.columns.sigmas.clear();
        self
    }

    /// Names a column for a Gaussian's standard deviation along each axis, or one for all of them.
    pub fn sigmas<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        let mut names: Vec<String> = names.into_iter().map(S::into).collect();
        self.settings.columns.sigma = if names.len() == 1 { names.pop() } else { None };
        self.settings.columns.sigmas = names;
        self
    }

    /// Names the column of the correlation between the errors along two axes.
    pub fn correlation(mut self, name: impl Into<String>) -> Self {
        self.settings.columns.corr = Some(name.into());
        self
    }

    /// Names the columns of a Gaussian's ellipse: its two axes of one sigma, and the degrees from
    /// north clockwise to the major one.
    pub fn ellipse(
        mut self,
        major: impl Into<String>,
        minor: impl Into<String>,
        angle: impl Into<String>,
    ) -> Self {
        self.settings.columns.ellipse = Some([major.into(), minor.into(), angle.into()]);
        self
    }

    /// Reads the tables as if they lacked these columns.
    pub fn ignore<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.settings.columns.ignore = names.into_iter().map(S::into).collect();
        self
    }

    /// Names the positions' reference system, in place of any that a table states. A geographic
    /// one puts them on the sphere. Positions are never reprojected.
    pub fn crs(mut self, crs: Crs) -> Self {
        self.settings.columns.crs = Some(crs);
        self
    }

    /// Sets the error columns' unit: in metres on the sphere, and otherwise in the coordinates' unit.
    pub fn error_unit(mut self, unit: f64) -> Self {
        self.settings.columns.error_unit = Some(unit);
        self.settings.columns.error_unit_is_length = false;
        self
    }

    /// Like [`Input::error_unit`], and a length is converted to the unit of a flat reference system.
    pub fn errors_in(mut self, unit: Unit) -> Self {
        self.settings.columns.error_unit = Some(unit.factor());
        self.settings.columns.error_unit_is_length = unit.is_length();
        self
    }

    /// Takes each error as the radius that holds this share of a Gaussian, such as 0.68.
    pub fn error_level(mut self, share: f64) -> Self {
        self.settings.columns.error_level = Some(share);
        self
    }

    /// Says what becomes of a row without an error value.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.settings.missing = Some(missing);
        self
    }

    /// Sets the Mahalanobis distance at which Gaussians are cut. The default is 5.
    pub fn truncate(mut self, distance: f64) -> Self {
        self.settings.truncate = Some(distance);
        self
    }

    /// Scales each object's weights to sum to 1, so that they may be counts or scores.
    pub fn normalize(mut self, normalize: bool) -> Self {
        self.settings.normalize = normalize;
        self
    }

    /// Reads the objects as masks: see [`Object::mask`](crate::Object::mask).
    pub fn mask(mut self, mask: bool) -> Self {
        self.settings.mask = mask;
        self
    }

    /// Names other columns to store with each object, for a [`Condition`](crate::Condition) to test
    /// and a query to select. `all` stands for every column that is not otherwise used.
    ///
    /// Parquet and Arrow state a column's [type](crate::ColumnType). In a text file it is the first
    /// that fits every cell, unless the name gives it, as `code:text` does. An insert keeps the
    /// columns that the file has, and adds these.
    pub fn keep<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.keep = names.into_iter().map(S::into).collect();
        self
    }

    /// Names all the columns of a text file that has no header.
    pub fn columns<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.settings.header = names.into_iter().map(S::into).collect();
        self
    }

    /// Sets the ASCII character between cells. Otherwise it is found among `,`, tab, `;` and `|`.
    pub fn delimiter(mut self, delimiter: char) -> Self {
        self.dialect.delimiter = Some(delimiter);
        self
    }

    /// Says whether numbers have a decimal comma. Otherwise that is found from the first rows.
    pub fn decimal_comma(mut self, comma: bool) -> Self {
        self.dialect.decimal_comma = Some(comma);
        self
    }

    /// Says whether quote marks enclose cells, as in CSV, or are plain text.
    pub fn quoting(mut self, quoting: bool) -> Self {
        self.dialect.quoting = Some(quoting);
        self
    }

    /// Names the text encoding, such as `shift_jis`. UTF-8, UTF-16 and Windows-1252 need no name.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.dialect.encoding = Some(label.into());
        self
    }
}

//! Reads Arrow record batches, from a caller or from a Parquet file. A row's number stands for its line.

mod geometry;
mod kept;
mod numbers;
#[cfg(feature = "parquet")]
mod parquet;
mod points;
mod stream;
mod texts;

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::ArrowError;
use arrow_select::take::{TakeOptions, take};

use self::geometry::GeometryColumn;
use self::numbers::Narrow;
#[cfg(feature = "parquet")]
pub(super) use self::parquet::open as open_parquet;
pub(in crate::load) use self::stream::BatchStream;
use self::texts::Meaning;
#[cfg(feature = "parquet")]
pub(in crate::load) use self::{parquet::ParquetFile, points::point_at, texts::binary_values};
use super::{CHUNK_BYTES, Chunk, Table};
use crate::error::Result;
use crate::load::IdType;
use crate::load::batch::{ColumnBatch, WantedColumns};
use crate::load::header::Header;

#[cfg(not(feature = "parquet"))]
pub(super) fn open_parquet(
    path: &std::path::Path,
    _stream: Option<crate::load::formats::Stream>,
    _request: &super::Request<'_>,
) -> Result<Box<dyn Table>> {
    let problem = "it is Parquet, and this hazedb was built without the feature parquet";
    Err(super::problem_with(path, None, problem))
}

/// Where an [`ArrowTable`] gets its batches.
trait BatchSource: Send {
    /// Asks for batches of only these columns, which are in rising order, and of about so many rows.
    fn project(&mut self, columns: &[usize], rows: usize) -> Result<()>;

    fn next(&mut self) -> Result<Option<RecordBatch>>;
}

/// What is known of a table's columns besides their names.
struct ColumnPlan {
    meanings: Vec<Meaning>,
    /// The column from which the header's two geometry columns are made.
    points: Option<usize>,
    /// The columns of a batch.
    projection: Vec<usize>,
}

struct ArrowTable {
    header: Header,
    schema: Arc<ColumnPlan>,
    source: Box<dyn BatchSource>,
    chunk_rows: usize,
    /// The rest of a batch that is longer than a chunk.
    unread: Option<RecordBatch>,
    rows_read: u64,
}

impl ArrowTable {
    fn open(
        mut header: Header,
        meanings: Vec<Meaning>,
        points: Option<GeometryColumn>,
        source: impl BatchSource + 'static,
    ) -> Box<dyn Table> {
        if let Some(points) = &points {
            header.add_geometry(points.crs.clone());
        }
        let points = points.map(|points| points.column);
        if let Some(geometry) = &mut header.geometry {
            geometry.source = points;
        }
        Box::new(ArrowTable {
            header,
            schema: Arc::new(ColumnPlan { meanings, points, projection: Vec::new() }),
            source: Box::new(source),
            chunk_rows: 1,
            unread: None,
            rows_read: 0,
        })
    }
}

impl Table for ArrowTable {
    fn header(&self) -> &Header {
        &self.header
    }

    fn id_type(&self, column: Option<usize>) -> IdType {
        let Some(column) = column else { return IdType::Int64 };
        match self.schema.meanings.get(column) {
            Some(&Meaning::Integer(id_type)) => id_type,
            _ => IdType::Text,
        }
    }

    fn select(&mut self, wanted: &WantedColumns) -> Result<()> {
        let ColumnPlan { meanings, points, .. } = &*self.schema;
        let stored = |column: usize| if column < meanings.len() { Some(column) } else { *points };
        let selected = wanted.numbers().chain(wanted.texts.iter().chain(&wanted.kept).copied());
        let mut projection: Vec<usize> = selected.filter_map(stored).collect();
        projection.sort_unstable();
        projection.dedup();
        self.chunk_rows = (CHUNK_BYTES / size_of::<f64>()).div_ceil(projection.len().max(1));
        self.source.project(&projection, self.chunk_rows)?;
        self.schema =
            Arc::new(ColumnPlan { meanings: meanings.clone(), points: *points, projection });
        Ok(())
    }

    fn read(&mut self) -> Result<Option<Chunk>> {
        let mut batch = match self.unread.take() {
            Some(batch) => batch,
            None => match self.source.next()? {
                Some(batch) => batch,
                None => return Ok(None),
            },
        };
        if batch.num_rows() > self.chunk_rows {
            self.unread = Some(batch.slice(self.chunk_rows, batch.num_rows() - self.chunk_rows));
            batch = batch.slice(0, self.chunk_rows);
        }
        let first_row = self.rows_read + 1;
        self.rows_read += batch.num_rows() as u64;
        Ok(Some(Chunk::Arrow(ArrowChunk { batch, first_row, schema: Arc::clone(&self.schema) })))
    }
}

pub(in crate::load) struct ArrowChunk {
    batch: RecordBatch,
    first_row: u64,
    schema: Arc<ColumnPlan>,
}

impl ArrowChunk {
    pub(super) fn rows(&self) -> usize {
        self.batch.num_rows()
    }

    pub(super) fn into_batch(self, header: &Header, wanted: &WantedColumns) -> Result<ColumnBatch> {
        let arrays = self.arrays(header)?;
        let mut batch = ColumnBatch::new(header, (self.first_row..).take(self.rows()).collect());
        let unfit = |column: usize, what: &str| {
            let problem = match &arrays[column] {
                Some(array) => format!("its type {} cannot be read as {what}", array.data_type()),
                None => "it holds no values".to_owned(),
            };
            header.error(None, Some(column), problem + "; cast it, or name another column")
        };
        for (columns, narrow) in
            [(&wanted.quantities, Narrow::AsDecimal), (&wanted.coordinates, Narrow::Exactly)]
        {
            for &column in columns {
                let numbers =
                    arrays[column].as_ref().and_then(|array| numbers::read(array, narrow));
                batch.numbers[column] = numbers.ok_or_else(|| unfit(column, "numbers"))?;
            }
        }
        for &column in &wanted.texts {
            let meaning = self.schema.meanings.get(column).copied().unwrap_or(Meaning::Plain);
            let write = arrays[column].as_ref().and_then(|array| texts::writer(array, meaning));
            let write = write.ok_or_else(|| unfit(column, "text"))?;
            batch.texts[column] = Vec::with_capacity(self.rows());
            for row in 0..self.rows() {
                batch.push_text(column, |text| write(row, text));
            }
        }
        for &column in &wanted.kept {
            let meaning = self.schema.meanings.get(column).copied().unwrap_or(Meaning::Plain);
            let array = arrays[column].as_ref();
            let cells = array.and_then(|array| kept::read(array, meaning, &mut batch.text));
            batch.kept[column] = cells.ok_or_else(|| unfit(column, "values to store"))?;
        }
        Ok(batch)
    }

    /// The selected columns by their places in the header, with points and dictionaries unpacked.
    fn arrays(&self, header: &Header) -> Result<Vec<Option<ArrayRef>>> {
        let mut arrays = vec![None; header.names.len()];
        for (&column, array) in self.schema.projection.iter().zip(self.batch.columns()) {
            let array = without_dictionary(array)
                .map_err(|cause| header.error(None, Some(column), cause.to_string()))?;
            if let Some(geometry) = &header.geometry
                && self.schema.points == Some(column)
            {
                let axes = points::read(&array).map_err(|row| {
                    let problem = "the geometry is no point; only points can be read";
                    header.error(Some(self.first_row + row as u64), Some(column), problem)
                })?;
                for (column, axis) in geometry.columns.into_iter().zip(axes) {
                    arrays[column] = Some(axis);
                }
            }
            arrays[column] = Some(array);
        }
        Ok(arrays)
    }
}

fn without_dictionary(array: &ArrayRef) -> Result<ArrayRef, ArrowError> {
    let Some(dictionary) = array.as_any_dictionary_opt() else { return Ok(Arc::clone(array)) };
    // Nothing has validated an array that came through Arrow's C interface.
    take(dictionary.values(), dictionary.keys(), Some(TakeOptions { check_bounds: true }))
}

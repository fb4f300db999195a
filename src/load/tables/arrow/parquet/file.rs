//! A Parquet file whose footer has been read.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{Array, RecordBatch};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::basic::LogicalType;
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::FileReader;

use super::{footer, guarded, meaning};
use crate::crs::Crs;
use crate::error::Result;
use crate::load::batch::decode;
use crate::load::header::problem_with;
use crate::load::tables::arrow::geometry::GeometryColumn;
use crate::load::tables::arrow::texts;

pub(in crate::load) struct ParquetFile {
    path: Box<Path>,
    reader: Arc<dyn FileReader>,
}

impl ParquetFile {
    /// `path` is what messages call it.
    pub fn open(path: &Path, file: File) -> Result<ParquetFile> {
        Ok(ParquetFile { path: path.into(), reader: Arc::new(footer::read(path, file)?) })
    }

    pub(super) fn metadata(&self) -> &FileMetaData {
        self.reader.metadata().file_metadata()
    }

    pub fn names(&self) -> Vec<String> {
        self.metadata().schema().get_fields().iter().map(|field| field.name().to_owned()).collect()
    }

    pub fn rows(&self) -> u64 {
        self.metadata().num_rows().max(0) as u64
    }

    /// What some columns take without their compression, as the footer has it.
    pub fn unpacked_bytes(&self, columns: &[usize]) -> u64 {
        let schema = self.metadata().schema_descr();
        let mut bytes = 0u64;
        for group in self.reader.metadata().row_groups() {
            for (leaf, chunk) in group.columns().iter().enumerate() {
                if columns.contains(&schema.get_column_root_idx(leaf)) {
                    let decoded = chunk.unencoded_byte_array_data_bytes().unwrap_or(0);
                    bytes = bytes.saturating_add(chunk.uncompressed_size().max(decoded) as u64);
                }
            }
        }
        bytes
    }

    /// GeoParquet's primary column, or else the first of the type GEOMETRY or GEOGRAPHY.
    pub fn geometry(&self) -> Option<GeometryColumn> {
        let described =
            self.entry("geo").and_then(|geo| GeometryColumn::of_geoparquet(geo, &self.names()));
        let mut fields = self.metadata().schema().get_fields().iter().enumerate();
        described.or_else(|| {
            fields.find_map(|(column, field)| {
                let (crs, has_great_circles) = match field.get_basic_info().logical_type_ref()? {
                    LogicalType::Geometry(geometry) => (&geometry.crs, false),
                    LogicalType::Geography(geography) => (&geography.crs, true),
                    _ => return None,
                };
                let crs = self.system_named(crs.as_deref().unwrap_or_default());
                Some(GeometryColumn { column, crs, encoding: "wkb".to_owned(), has_great_circles })
            })
        })
    }

    fn system_named(&self, name: &str) -> Option<Crs> {
        match name {
            "" => Some(Crs::wgs84()),
            "srid:0" => None,
            _ => Crs::stated(
                name.strip_prefix("projjson:").and_then(|key| self.entry(key)).unwrap_or(name),
            ),
        }
    }

    fn entry(&self, key: &str) -> Option<&str> {
        let entries = self.metadata().key_value_metadata()?;
        entries.iter().find(|entry| entry.key == key)?.value.as_deref()
    }

    /// Batches of only these columns, which are in rising order, and of about so many rows.
    pub fn batches(&self, columns: &[usize], rows: usize) -> Result<ParquetRecordBatchReader> {
        let schema = self.metadata().schema_descr();
        guarded(&self.path, || {
            // Only the selected columns get an Arrow type, so the others may have any.
            let mask = ProjectionMask::roots(schema, columns.iter().copied());
            let levels = parquet_to_arrow_field_levels(schema, mask, None)?;
            let batches = ParquetRecordBatchReader::try_new_with_row_groups(
                &levels,
                &self.reader,
                rows,
                None,
            )?;
            if arrow_array::RecordBatchReader::schema(&batches).fields().len() != columns.len() {
                return Err(ParquetError::General("a column that is used is empty".to_owned()));
            }
            Ok(batches)
        })
    }

    pub fn next_batch(
        &self,
        batches: &mut ParquetRecordBatchReader,
    ) -> Result<Option<RecordBatch>> {
        guarded(&self.path, || Ok(batches.next().transpose()?))
    }

    /// Some cells of a column as text.
    pub fn texts(&self, column: usize, cells: &dyn Array) -> Result<Vec<Option<String>>> {
        let field = &self.metadata().schema().get_fields()[column];
        let write = texts::writer(cells, meaning(field)).ok_or_else(|| {
            let problem = format!("the column {:?} cannot be read as text", field.name());
            problem_with(&self.path, None, problem)
        })?;
        let text = |row: usize| {
            let mut bytes = Vec::new();
            write(row, &mut bytes);
            (!bytes.is_empty()).then(|| decode(&bytes).into_owned())
        };
        Ok((0..cells.len()).map(text).collect())
    }
}

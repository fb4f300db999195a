//! Reads Parquet's plain columns, and GeoParquet's points. A row's number stands for its line.

use std::fs::File;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;
use serde_json::Value;

use super::{MAX_COLUMNS, Stream, crs, problem_with};
use crate::error::{Error, Result};
use crate::load::rows::{Header, Rows, Table};
use crate::storage::read_at;

const MAX_FOOTER_BYTES: u32 = 64 << 20;
/// The schema is parsed by recursion, one level for a few bytes of the footer, so that runs on a
/// stack that no schema of this many nodes can outgrow.
const MAX_SCHEMA_NODES: u64 = 100_000;
const STACK_FOR_EACH_FOOTER_BYTE: usize = 256;
const MAX_NESTING: usize = 64;

pub(super) struct Parquet {
    header: Header,
    file: Option<SerializedFileReader<File>>,
    /// The column that holds the points.
    points: Option<usize>,
    /// The rows, and the columns that their fields are.
    rows: Option<(RowIter<'static>, Vec<usize>)>,
    rows_read: u64,
}

/// The parquet crate panics on some malformed files.
fn guarded<T>(path: &Path, step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(step)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "it is malformed, or a column that is used has an unusual type".to_owned(),
    };
    Err(problem_with(path, None, format!("it cannot be read as Parquet: {cause}")))
}

impl Parquet {
    /// Parquet is read from its end, so a `stream` is first copied to a temporary file.
    pub fn open(path: &Path, stream: Option<Stream>, folder: &Path) -> Result<Parquet> {
        let file = match stream {
            Some(mut stream) => tempfile::tempfile_in(folder)
                .and_then(|mut copy| io::copy(&mut stream, &mut copy).map(|_| copy)),
            None => File::open(path),
        };
        let reader = read_footer(path, file.map_err(Error::io("read", path))?)?;
        let metadata = reader.metadata().file_metadata();
        let names: Vec<String> =
            metadata.schema().get_fields().iter().map(|field| field.name().to_owned()).collect();
        let geo =
            metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "geo");
        let geo: Value = geo
            .and_then(|entry| serde_json::from_str(entry.value.as_deref()?).ok())
            .unwrap_or_default();
        let points = names.iter().position(|name| geo["primary_column"] == **name);
        let mut header = Header::new(path, names);
        if let Some(column) = points {
            let crs = geo["columns"][&header.names[column]].get("crs");
            header.add_geometry(crs.is_none_or(crs::is_geographic));
        }
        Ok(Parquet { header, file: Some(reader), points, rows: None, rows_read: 0 })
    }
}

fn read_footer(path: &Path, file: File) -> Result<SerializedFileReader<File>> {
    let mut tail = [0; 8];
    let len = file.metadata().map_err(Error::io("read", path))?.len();
    read_at(&file, len.saturating_sub(8), &mut tail).map_err(Error::io("read", path))?;
    let footer_bytes = u32::from_le_bytes([tail[0], tail[1], tail[2], tail[3]]);
    if tail.ends_with(b"PAR1") && footer_bytes > MAX_FOOTER_BYTES {
        return Err(problem_with(
            path,
            None,
            "its footer is longer than the limit of 64 MiB; write larger row groups",
        ));
    }
    let too_large = || {
        let problem =
            format!("it is beyond the limits of {MAX_COLUMNS} columns and {MAX_NESTING} levels");
        problem_with(path, None, problem)
    };
    let mut head = [0; 16];
    let start = len.saturating_sub(8 + u64::from(footer_bytes));
    if read_at(&file, start, &mut head).is_ok() && schema_nodes(&head) > MAX_SCHEMA_NODES {
        return Err(too_large());
    }
    let parse = || {
        let reader = guarded(path, || SerializedFileReader::new(file))?;
        let schema = reader.metadata().file_metadata().schema_descr();
        if schema.num_columns() > MAX_COLUMNS || nests_deeper(schema.root_schema(), MAX_NESTING) {
            return Err(too_large());
        }
        Ok(reader)
    };
    let stack = (2 << 20) + STACK_FOR_EACH_FOOTER_BYTE * footer_bytes.min(1 << 20) as usize;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, parse);
        thread
            .map_err(Error::io("read", path))?
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The length of the list that follows the version at the start of a footer, if it is a long one.
fn schema_nodes(head: &[u8]) -> u64 {
    let [0x15, _, 0x19, 0xfc, varint @ ..] = head else { return 0 };
    let last = varint.iter().position(|&byte| byte < 0x80).unwrap_or(8).min(8);
    varint[..=last].iter().rev().fold(0, |nodes, byte| nodes << 7 | u64::from(byte & 0x7f))
}

fn nests_deeper(node: &Type, levels: usize) -> bool {
    node.is_group()
        && (levels == 0 || node.get_fields().iter().any(|field| nests_deeper(field, levels - 1)))
}

impl Table for Parquet {
    fn header(&self) -> &Header {
        &self.header
    }

    fn only(&mut self, columns: &[usize]) -> Result<()> {
        let Some(file) = self.file.take() else { return Ok(()) };
        let schema = file.metadata().file_metadata().schema();
        let fields = schema.get_fields();
        let mut wanted: Vec<usize> = columns
            .iter()
            .filter_map(|&at| if at < fields.len() { Some(at) } else { self.points })
            .collect();
        wanted.sort_unstable();
        wanted.dedup();
        let projection = Type::group_type_builder(schema.name())
            .with_fields(wanted.iter().map(|&at| fields[at].clone()).collect())
            .build();
        let rows = guarded(&self.header.path, || {
            RowIter::from_file_into(Box::new(file)).project(Some(projection?))
        })?;
        self.rows = Some((rows, wanted));
        Ok(())
    }

    fn read(&mut self, rows: &mut Rows) -> Result<()> {
        let Some((source, columns)) = &mut self.rows else { return Ok(()) };
        while !rows.is_full()
            && let Some(row) = guarded(&self.header.path, || source.next().transpose())?
        {
            self.rows_read += 1;
            let mut cells = vec![String::new(); self.header.names.len()];
            for (&column, (_, field)) in columns.iter().zip(row.get_column_iter()) {
                match &self.header.geometry {
                    Some(geometry) if Some(column) == self.points => {
                        let not_a_point = || {
                            self.header.error(
                                Some(self.rows_read),
                                Some(column),
                                "the geometry is no point; only points can be read",
                            )
                        };
                        let point = point(field).ok_or_else(not_a_point)?;
                        for (at, value) in geometry
                            .columns
                            .into_iter()
                            .zip(point)
                            .filter(|(_, value)| !value.is_nan())
                        {
                            cells[at] = format!("{value:?}");
                        }
                    }
                    _ => cells[column] = text(field),
                }
            }
            cells.iter().for_each(|cell| rows.push_cell(cell.as_bytes()));
            rows.lines.push(self.rows_read);
        }
        Ok(())
    }
}

fn text(field: &Field) -> String {
    match field {
        Field::Null => String::new(),
        Field::Str(text) => text.clone(),
        Field::Float(value) => format!("{:?}", f64::from(*value)),
        Field::Double(value) => format!("{value:?}"),
        Field::Bytes(bytes) => match str::from_utf8(bytes.data()) {
            Ok(text) if !text.contains(char::is_control) => text.to_owned(),
            _ => bytes.data().iter().map(|byte| format!("{byte:02x}")).collect(),
        },
        other => other.to_string().trim_end_matches('.').to_owned(),
    }
}

/// A point in WKB or as a pair of fields. One that is absent or empty is NaN.
fn point(field: &Field) -> Option<[f64; 2]> {
    match field {
        Field::Null => Some([f64::NAN; 2]),
        Field::Group(axes) => {
            match axes.get_column_iter().map(|(_, value)| value).collect::<Vec<_>>()[..] {
                [&Field::Double(x), &Field::Double(y), ..] => Some([x, y]),
                _ => None,
            }
        }
        Field::Bytes(wkb) => {
            let (&[order, a, b, c, d], rest) = wkb.data().split_first_chunk()?;
            let code = if order == 0 {
                u32::from_be_bytes([a, b, c, d])
            } else {
                u32::from_le_bytes([a, b, c, d])
            };
            // Extended WKB flags a reference system, which comes before the coordinates.
            let [x, y, ..] = rest.get(if code & 1 << 29 == 0 { 0 } else { 4 }..)?.as_chunks().0
            else {
                return None;
            };
            let number = if order == 0 { f64::from_be_bytes } else { f64::from_le_bytes };
            ((code & 0xffff) % 1000 == 1).then(|| [number(*x), number(*y)])
        }
        _ => None,
    }
}

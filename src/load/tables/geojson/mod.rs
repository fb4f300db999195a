//! Reads GeoJSON points: a collection, or one feature after another.
//!
//! Any feature may bring a new property, so all are read into a spool before the header is known.

mod cell;
mod parse;

use std::collections::{HashMap, VecDeque};
use std::io::BufRead;
use std::path::Path;

use serde_json::{Map, Value};

use self::cell::JsonCell;
use self::parse::Feature;
use super::{CHUNK_BYTES, Chunk, MAX_COLUMNS, Table};
use crate::crs::Crs;
use crate::error::Result;
use crate::load::batch::{ColumnBatch, WantedColumns};
use crate::load::header::Header;
use crate::message::Message;
use crate::spill::{Append, Fields, Spool, Workspace};

/// The point takes the first two columns.
const POINT_COLUMNS: usize = 2;
/// Above this, not every whole number is an f64.
const LARGEST_EXACT_ID: f64 = 9e15;

pub(super) struct GeoJson {
    header: Header,
    columns: HashMap<String, usize>,
    wanted: WantedColumns,
    /// For each feature: its line, its number of cells, and each cell's column and value.
    spool: Spool,
    /// The bytes of each chunk of features in the spool that is still to be read.
    chunks: VecDeque<usize>,
    read_bytes: u64,
}

impl GeoJson {
    pub fn open(path: &Path, text: impl BufRead, workspace: &Workspace) -> Result<GeoJson> {
        let mut header = Header::new(path, Vec::new());
        header.add_geometry(Some(Crs::wgs84()));
        let mut table = GeoJson {
            header,
            columns: HashMap::new(),
            wanted: WantedColumns::default(),
            spool: Spool::new(workspace),
            chunks: VecDeque::new(),
            read_bytes: 0,
        };
        let crs = parse::each_feature(path, text, &mut |feature, line| {
            workspace.cancel.check()?;
            let record = table.record(feature, line);
            let record = record.map_err(|problem| table.header.error(Some(line), None, problem))?;
            table.store(&record)
        })?;
        // GeoJSON is in longitude and latitude, unless it has the older `crs` member.
        if let (Some(crs), Some(geometry)) = (crs, &mut table.header.geometry) {
            geometry.crs = Crs::of_json(&crs);
        }
        Ok(table)
    }

    fn record(&mut self, mut feature: Feature, line: u64) -> Result<Vec<u8>, Message> {
        if feature.get("type").and_then(Value::as_str) != Some("Feature") {
            return Err(
                "this is no GeoJSON Feature or FeatureCollection; for other JSON, give what \
                        pandas.read_json reads to hazedb.build in Python"
                    .into(),
            );
        }
        let geometry = feature.remove("geometry").unwrap_or_default();
        let point = point(&geometry)?;
        let properties = properties(feature)?;
        let mut record = Vec::new();
        record.append_one(line);
        record.append_one((point.len() + properties.len()) as u32);
        for (column, coordinate) in point.iter().enumerate() {
            record.append_one(column as u32);
            JsonCell::write(coordinate, &mut record);
        }
        for (name, value) in properties {
            let column = *self.columns.entry(name).or_insert_with_key(|name| {
                self.header.names.push(name.clone());
                self.header.names.len() - 1
            });
            record.append_one(column as u32);
            JsonCell::write(&value, &mut record);
        }
        if self.columns.len() > MAX_COLUMNS {
            let problem =
                format!("the features have more than the limit of {MAX_COLUMNS} properties");
            return Err(problem.into());
        }
        Ok(record)
    }

    fn store(&mut self, record: &[u8]) -> Result<()> {
        match self.chunks.back_mut() {
            Some(bytes) if *bytes < CHUNK_BYTES => *bytes += record.len(),
            _ => self.chunks.push_back(record.len()),
        }
        self.spool.append(record)
    }
}

/// A feature's coordinates, or none.
fn point(geometry: &Value) -> Result<&[Value], Message> {
    if geometry.is_null() {
        return Ok(&[]);
    }
    match (geometry["type"].as_str(), geometry["coordinates"].as_array()) {
        (Some("Point"), Some(point)) if point.len() != 1 => {
            Ok(&point[..point.len().min(POINT_COLUMNS)])
        }
        (Some("Point") | None, _) => Err("a point needs two coordinates".into()),
        (Some(other), _) => {
            Err(format!("the geometry is a {other:?}; only points can be read").into())
        }
    }
}

/// A feature's properties, with its id unless one of them is named so and has a value.
fn properties(mut feature: Feature) -> Result<Map<String, Value>, Message> {
    let is_id = |name: &str| name.eq_ignore_ascii_case("id");
    let mut properties = match feature.remove("properties") {
        Some(Value::Object(properties)) => properties,
        _ => Map::new(),
    };
    match (properties.iter_mut().find(|(name, _)| is_id(name)), feature.remove_entry("id")) {
        (Some((_, value @ Value::Null)), Some((_, id))) => *value = id,
        (None, id) => properties.extend(id),
        _ => {}
    }
    let is_rounded = |value: &Value| {
        value.is_f64() && value.as_f64().is_some_and(|id| id.abs() > LARGEST_EXACT_ID)
    };
    if properties.iter().any(|(name, value)| is_id(name) && is_rounded(value)) {
        return Err("the id has more digits than a JSON number keeps; quote it".into());
    }
    Ok(properties)
}

impl Table for GeoJson {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &WantedColumns) -> Result<()> {
        self.wanted = wanted.clone();
        Ok(())
    }

    fn read(&mut self) -> Result<Option<Chunk>> {
        let Some(bytes) = self.chunks.pop_front() else { return Ok(None) };
        let mut records = vec![0; bytes];
        self.spool.read(self.read_bytes, &mut records)?;
        self.read_bytes += bytes as u64;

        let mut batch = ColumnBatch::new(&self.header, Vec::new());
        let mut records = Fields(&records);
        let mut cells = vec![JsonCell::NULL; self.header.names.len()];
        while !records.0.is_empty() {
            let row = batch.lines.len();
            batch.lines.push(records.take());
            for _ in 0..records.take::<u32>() {
                let column = records.take::<u32>() as usize;
                cells[column] = JsonCell::read(&mut records);
            }
            // A column that is selected twice is filled once.
            for column in self.wanted.numbers() {
                if batch.numbers[column].len() == row {
                    cells[column].push_as_number(&mut batch.numbers[column]);
                }
            }
            for &column in &self.wanted.texts {
                if batch.texts[column].len() == row {
                    batch.push_text(column, |text| cells[column].append_as_text(text));
                }
            }
            for &column in &self.wanted.kept {
                batch.kept[column].cells.push(cells[column].to_kept(&mut batch.text));
            }
            cells.fill(JsonCell::NULL);
        }
        Ok(Some(Chunk::Typed(batch)))
    }
}

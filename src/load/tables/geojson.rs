//! Reads GeoJSON points: a collection of any size, or one feature after another.
//!
//! Any feature may bring a new property, so all are read into a spool before the header is known.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::path::Path;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::{MAX_COLUMNS, crs, problem_with};
use crate::error::{Error, Result};
use crate::limits::MAX_ROW_BYTES;
use crate::load::rows::{Header, Rows, Table};
use crate::spill::{Append, Fields, Spool};

/// The point takes the first two columns.
const POINT_COLUMNS: usize = 2;

pub(super) struct GeoJson {
    header: Header,
    columns: HashMap<String, usize>,
    /// For each feature: its length, its line, and each cell's column and text.
    features: Spool,
    unread: u64,
}

impl GeoJson {
    pub fn open(path: &Path, text: impl BufRead, folder: &Path) -> Result<GeoJson> {
        let mut header = Header::new(path, Vec::new());
        header.add_geometry(true);
        let mut table =
            GeoJson { header, columns: HashMap::new(), features: Spool::new(folder), unread: 0 };
        let place = Place { line: Cell::new(1), bytes: Cell::new(0) };
        let mut json = serde_json::Deserializer::from_reader(Watched { text, place: &place });
        let mut walk = Walk { table: &mut table, place: &place, failure: None };
        // `end` fails while there is another value.
        while json.end().is_err() {
            if let Err(cause) = de::Deserializer::deserialize_map(&mut json, &mut walk) {
                let problem = match cause.to_string() {
                    message if message.starts_with("recursion limit") => {
                        "it nests deeper than the limit of 128 levels".to_owned()
                    }
                    message if message.starts_with("invalid unicode") => {
                        "it is not UTF-8; name its encoding with --encoding".to_owned()
                    }
                    message => format!("it cannot be read as GeoJSON: {message}"),
                };
                return Err(walk
                    .failure
                    .unwrap_or_else(|| problem_with(path, Some(place.line.get()), problem)));
            }
        }
        Ok(table)
    }

    fn add(&mut self, mut feature: Map<String, Value>, line: u64) -> Result<()> {
        let fail = |problem: String| problem_with(&self.header.path, Some(line), problem);
        if feature.get("type").and_then(Value::as_str) != Some("Feature") {
            return Err(fail("this is no GeoJSON Feature or FeatureCollection".to_owned()));
        }
        let mut cells = Vec::new();
        let geometry = feature.get("geometry").unwrap_or(&Value::Null);
        match (geometry["type"].as_str(), geometry["coordinates"].as_array()) {
            _ if geometry.is_null() => {}
            (Some("Point"), Some(point)) if point.len() != 1 => {
                cells.extend(point.iter().take(POINT_COLUMNS).map(text).enumerate())
            }
            (Some("Point") | None, _) => {
                return Err(fail("a point needs two coordinates".to_owned()));
            }
            (Some(other), _) => {
                return Err(fail(format!("the geometry is a {other:?}; only points can be read")));
            }
        }
        let mut properties = match feature.remove("properties") {
            Some(Value::Object(properties)) => properties,
            _ => Map::new(),
        };
        if !properties.keys().any(|name| name.eq_ignore_ascii_case("id")) {
            properties.extend(feature.remove_entry("id"));
        }
        let is_rounded =
            |value: &Value| value.is_f64() && value.as_f64().is_some_and(|id| id.abs() > 9e15);
        if properties
            .iter()
            .any(|(name, value)| name.eq_ignore_ascii_case("id") && is_rounded(value))
        {
            return Err(fail(
                "the id has more digits than a JSON number keeps; quote it".to_owned(),
            ));
        }
        for (name, value) in properties {
            let column = *self.columns.entry(name).or_insert_with_key(|name| {
                self.header.names.push(name.clone());
                self.header.names.len() - 1
            });
            cells.push((column, text(&value)));
        }
        if self.columns.len() > MAX_COLUMNS {
            return Err(fail(format!(
                "the features have more than the limit of {MAX_COLUMNS} properties"
            )));
        }
        let mut record = Vec::new();
        record.append_one(line);
        for (column, cell) in cells {
            record.append_one(column as u32);
            record.append_sized(cell.as_bytes());
        }
        self.features.append(&(record.len() as u64).to_le_bytes())?;
        self.features.append(&record)
    }

    /// GeoJSON is in longitude and latitude, unless it has the older `crs` member and that says otherwise.
    fn set_crs(&mut self, crs: &Value) {
        if let Some(geometry) = &mut self.header.geometry {
            geometry.on_sphere = crs::is_geographic(crs);
        }
    }
}

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

impl Table for GeoJson {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, rows: &mut Rows) -> Result<()> {
        while !rows.is_full() && self.unread < self.features.end() {
            let mut len = [0; 8];
            self.features.read(self.unread, &mut len)?;
            let mut record = vec![0; u64::from_le_bytes(len) as usize];
            self.features.read(self.unread + 8, &mut record)?;
            self.unread += 8 + record.len() as u64;
            let (mut fields, mut cells) = (Fields(&record), vec![&[][..]; self.header.names.len()]);
            rows.lines.push(fields.take());
            while !fields.0.is_empty() {
                let column: u32 = fields.take();
                cells[column as usize] = fields.sized();
            }
            cells.into_iter().for_each(|cell| rows.push_cell(cell));
        }
        Ok(())
    }
}

/// How far the parser has come, and how many bytes it has read since the last feature.
struct Place {
    line: Cell<u64>,
    bytes: Cell<usize>,
}

struct Watched<'a, R> {
    text: R,
    place: &'a Place,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(bytes)?;
        for byte in &mut bytes[..count] {
            self.place.line.update(|line| line + u64::from(*byte == b'\n'));
            // A GeoJSON text sequence puts a record separator before each feature.
            *byte = if *byte == 0x1e { b' ' } else { *byte };
        }
        self.place.bytes.update(|bytes| bytes + count);
        if self.place.bytes.get() > MAX_ROW_BYTES {
            return Err(io::Error::other("a feature is longer than the limit of 16 MiB"));
        }
        Ok(count)
    }
}

/// Goes through a top-level object, taking the features of a collection one at a time.
struct Walk<'a> {
    table: &'a mut GeoJson,
    place: &'a Place,
    /// The error behind one that was handed to the parser.
    failure: Option<Error>,
}

impl Walk<'_> {
    fn add<E: de::Error>(&mut self, feature: Map<String, Value>) -> Result<(), E> {
        self.place.bytes.set(0);
        self.failure = self.table.add(feature, self.place.line.get()).err();
        self.failure.as_ref().map_or(Ok(()), |failure| Err(E::custom(failure)))
    }
}

impl<'de> Visitor<'de> for &mut Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a GeoJSON object, or a list of features")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let (mut rest, mut is_collection) = (Map::new(), false);
        while let Some(name) = members.next_key::<String>()? {
            match name.as_str() {
                "features" => {
                    is_collection = true;
                    members.next_value_seed(&mut *self)?;
                }
                "crs" => self.table.set_crs(&members.next_value()?),
                _ => drop(rest.insert(name, members.next_value()?)),
            }
        }
        if is_collection { Ok(()) } else { self.add(rest) }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut features: A) -> Result<(), A::Error> {
        while let Some(feature) = features.next_element()? {
            self.add(feature)?;
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walk<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, features: D) -> Result<(), D::Error> {
        features.deserialize_seq(self)
    }
}

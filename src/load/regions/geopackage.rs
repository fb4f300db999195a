//! Features from one layer of a GeoPackage.

use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension};

use super::{Candidate, Feature, Layer, MAX_GEOMETRY_BYTES, Request, StatedCrs, Wanted};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::load::batch::decode;

/// A layer may be a view, which can compute for ever. A plain table takes ten steps for a row.
const MAX_STEPS: i32 = 200_000_000;
/// The most that one geometry, or any other value, may take.
const MAX_VALUE_BYTES: i32 = 256 << 20;
const MAX_LAYERS: usize = 10_000;

struct LayerEntry {
    table: String,
    geometry_column: String,
    geometry_type: String,
    system: i64,
}

pub(super) fn read(path: &Path, request: &Request<'_>) -> Result<Layer> {
    let database = open(path).map_err(unreadable)?;
    let entries = layers(&database).map_err(unreadable)?;
    let candidates = entries
        .iter()
        .map(|entry| Candidate { name: &entry.table, may_fit: entry.may_hold(request.wanted) });
    let entry = &entries[request.choose_layer(&candidates.collect::<Vec<_>>())?];
    let mut layer = Layer::default();
    let crs = system(&database, entry.system).map_err(unreadable)?;
    layer.crs = crs.map_or(StatedCrs::Nothing, StatedCrs::Named);
    let (names, key) = columns(&database, entry).map_err(unreadable)?;
    layer.note_properties(&names);

    let label = request.label.find(names.iter().map(String::as_str)).map(|at| &names[at]);
    let [label, key] =
        [label, key.as_ref()].map(|name| name.map_or("NULL".to_owned(), |name| quoted(name)));
    let geometry = quoted(&entry.geometry_column);
    let table = quoted(&entry.table);
    // SQLite knows a value's length without reading it.
    let sum = format!("SELECT total(length({geometry})) FROM {table}");
    let bytes: f64 = database.query_row(&sum, [], |row| row.get(0)).map_err(unreadable)?;
    if bytes > MAX_GEOMETRY_BYTES as f64 {
        return Err(super::too_much_geometry());
    }
    let select = format!("SELECT {geometry}, {label}, {key} FROM {table}");
    let mut statement = database.prepare(&select).map_err(unreadable)?;
    let mut rows = statement.query([]).map_err(unreadable)?;
    while let Some(row) = rows.next().map_err(unreadable)? {
        let value = |column: usize| row.get_ref(column).map_err(unreadable);
        let feature = Feature { label: text(value(1)?), id: text(value(2)?), ..Feature::default() };
        let blob = value(0)?.as_blob_or_null().ok().flatten().unwrap_or_default();
        layer.push_wkb(feature, without_header(blob)).map_err(Error::argument)?;
    }
    Ok(layer)
}

fn unreadable(cause: rusqlite::Error) -> Error {
    Error::argument(match cause.sqlite_error_code() {
        Some(rusqlite::ErrorCode::OperationInterrupted) => {
            "its layer takes too long to compute; save that as a plain table".to_owned()
        }
        Some(rusqlite::ErrorCode::TooBig) => {
            "a value in it is longer than the limit of 256 MiB; simplify it".to_owned()
        }
        _ => format!("it cannot be read as a GeoPackage: {cause}"),
    })
}

fn open(path: &Path) -> rusqlite::Result<Connection> {
    // Without a log of changes beside it, SQLite need not make one, so a read-only folder serves.
    let has_log = ["-wal", "-journal"].iter().any(|suffix| {
        let mut log = path.as_os_str().to_owned();
        log.push(suffix);
        Path::new(&log).exists()
    });
    let mut uri = "file:".to_owned();
    for &byte in path.as_os_str().as_encoded_bytes() {
        if byte.is_ascii_alphanumeric() {
            uri.push(char::from(byte));
        } else {
            uri += &format!("%{byte:02x}");
        }
    }
    if !has_log {
        uri += "?immutable=1";
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let mut database = Connection::open_with_flags(uri, flags)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, MAX_VALUE_BYTES)?;
    database.progress_handler(MAX_STEPS, Some(|| true))?;
    Ok(database)
}

fn layers(database: &Connection) -> rusqlite::Result<Vec<LayerEntry>> {
    if !database.table_exists(None, "gpkg_geometry_columns")? {
        return Ok(Vec::new());
    }
    let mut statement = database.prepare(
        "SELECT table_name, column_name, upper(geometry_type_name), srs_id FROM gpkg_geometry_columns",
    )?;
    let entries = statement.query_map([], |row| {
        Ok(LayerEntry {
            table: row.get(0)?,
            geometry_column: row.get(1)?,
            geometry_type: row.get(2)?,
            system: row.get(3)?,
        })
    })?;
    entries.take(MAX_LAYERS).collect()
}

impl LayerEntry {
    fn may_hold(&self, wanted: Wanted) -> bool {
        let words = match wanted {
            Wanted::Polygons => ["GEOMETRY", "POLYGON", "SURFACE"],
            Wanted::Lines => ["GEOMETRY", "LINESTRING", "CURVE"],
        };
        words.iter().any(|word| self.geometry_type.trim_end_matches("COLLECTION").ends_with(word))
    }
}

/// The names of the columns besides the geometry, and that of the primary key.
fn columns(
    database: &Connection,
    entry: &LayerEntry,
) -> rusqlite::Result<(Vec<String>, Option<String>)> {
    let mut names = Vec::new();
    let mut key = None;
    database.pragma(None, "table_info", &entry.table, |row| {
        let name: String = row.get("name")?;
        if row.get::<_, i64>("pk")? == 1 {
            key = Some(name.clone());
        }
        if !name.eq_ignore_ascii_case(&entry.geometry_column) {
            names.push(name);
        }
        Ok(())
    })?;
    Ok((names, key))
}

/// By its code if that is known, and otherwise by its WKT.
fn system(database: &Connection, id: i64) -> rusqlite::Result<Option<Crs>> {
    let query = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?";
    let found = database.query_row(query, [id], |row| {
        let value = |column: &str| row.get_ref(column).ok().and_then(text).unwrap_or_default();
        let is_epsg = value("organization").eq_ignore_ascii_case("EPSG");
        let coded =
            value("organization_coordsys_id").parse().ok().filter(|_| is_epsg).map(Crs::of_epsg);
        let described = ["definition_12_063", "definition"]
            .iter()
            .find_map(|column| Crs::stated(&value(column)));
        Ok(coded.clone().filter(Crs::is_defined).or(described).or(coded))
    });
    // The standard keeps these two for coordinates in no system.
    Ok(found.optional()?.flatten().filter(|_| id != 0 && id != -1))
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn text(value: ValueRef<'_>) -> Option<String> {
    match value {
        ValueRef::Null => None,
        ValueRef::Integer(integer) => Some(integer.to_string()),
        ValueRef::Real(real) => Some(real.to_string()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(decode(bytes).into_owned()),
    }
}

/// The WKB that follows a geometry's header and envelope. A blob without those is left to fail as WKB.
fn without_header(blob: &[u8]) -> &[u8] {
    const HEADER_BYTES: usize = 8;
    const ENVELOPE_BYTES: [usize; 8] = [0, 32, 48, 48, 64, 0, 0, 0];
    let [b'G', b'P', _version, flags, ..] = *blob else { return blob };
    blob.get(HEADER_BYTES + ENVELOPE_BYTES[usize::from(flags >> 1 & 7)]..).unwrap_or(blob)
}

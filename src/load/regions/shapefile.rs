//! Features from a shapefile: shapes from its `.shp`, labels from its `.dbf`, and its `.prj`.
//!
//! Each part is read once from its start, so it can be streamed from an archive.

use std::io::{self, BufReader, Read};

use super::dbase::{self, Row};
use super::{Feature, LabelProperty, Layer, MAX_FEATURES, MAX_GEOMETRY_BYTES, StatedCrs};
use crate::crs::{Crs, MAX_DEFINITION_BYTES};
use crate::error::{Error, Result};
use crate::geometry::{Point, Shapes, nest_rings};
use crate::load::batch::decode;
use crate::load::formats::Stream;
use crate::message::{Message, message};

pub(super) const HEADER_BYTES: usize = 100;
/// A record's number and length, and likewise an entry of the index.
const RECORD_HEADER_BYTES: usize = 8;
/// A record of several vertices starts with its kind and its box.
const COUNTS_OFFSET: usize = 36;
const DAMAGED: &str = "it is cut short or damaged";

/// One of the files that make a shapefile.
pub(super) struct Part {
    pub stream: Stream,
    pub bytes: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ShapeKind {
    Null,
    Point,
    MultiPoint,
    Line,
    Polygon,
    Other,
}

impl ShapeKind {
    /// Kinds with a height have 10 more, and those with a measure 20.
    fn of(code: u32) -> ShapeKind {
        match code {
            0 => ShapeKind::Null,
            1 | 11 | 21 => ShapeKind::Point,
            3 | 13 | 23 => ShapeKind::Line,
            5 | 15 | 25 => ShapeKind::Polygon,
            8 | 18 | 28 => ShapeKind::MultiPoint,
            _ => ShapeKind::Other,
        }
    }

    pub fn of_file(header: &[u8]) -> ShapeKind {
        const KIND_OFFSET: usize = 32;
        integer(header, KIND_OFFSET).map_or(ShapeKind::Other, ShapeKind::of)
    }
}

/// `sibling` opens the part with an extension, if there is one.
pub(super) fn read(
    shp: Part,
    sibling: &dyn Fn(&str) -> Result<Option<Part>>,
    label: LabelProperty<'_>,
) -> Result<Layer> {
    if shp.bytes > MAX_GEOMETRY_BYTES {
        return Err(super::too_much_geometry());
    }
    let offsets = sibling("shx")?.map(read_index).transpose()?;
    if shp.bytes < HEADER_BYTES as u64 {
        return Err(Error::argument(DAMAGED));
    }
    let mut layer = Layer::default();
    Records::new(shp).read_all(offsets, &mut layer)?;
    if let Some(prj) = sibling("prj")? {
        layer.crs = Crs::stated(&short_text(prj)?).map_or(StatedCrs::Nothing, StatedCrs::Named);
    }
    let Some(dbf) = sibling("dbf")? else { return Ok(layer) };
    let code_page = sibling("cpg")?.map(short_text).transpose()?;
    let table = dbase::read(dbf, code_page.as_deref(), label, layer.features.len())?;
    for (feature, row) in std::mem::take(&mut layer.features).into_iter().zip(table.rows) {
        if let Row::Labelled(label) = row {
            layer.features.push(Feature { label, ..feature });
        }
    }
    layer.note_properties(&table.names);
    layer.notices.extend(table.notice);
    Ok(layer)
}

fn short_text(part: Part) -> Result<String> {
    let mut bytes = Vec::new();
    let mut limited = part.stream.take(MAX_DEFINITION_BYTES as u64 + 1);
    limited.read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(match encoding_rs::Encoding::for_bom(&bytes) {
        Some((encoding, _)) => encoding.decode(&bytes).0.into_owned(),
        None => decode(&bytes).into_owned(),
    })
}

pub(super) fn unreadable(cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => Error::argument(DAMAGED),
        _ => Error::argument(format!("it cannot be read: {cause}")),
    }
}

/// Where each record starts. A file that has been edited may have gaps, and another order.
fn read_index(shx: Part) -> Result<Vec<u64>> {
    if shx.bytes > (HEADER_BYTES + MAX_FEATURES * RECORD_HEADER_BYTES) as u64 {
        return Err(Error::argument(super::too_many_features()));
    }
    let mut bytes = Vec::new();
    shx.stream.take(shx.bytes).read_to_end(&mut bytes).map_err(unreadable)?;
    let entries =
        bytes.get(HEADER_BYTES..).ok_or_else(|| Error::argument("its .shx is cut short"))?;
    Ok(entries.as_chunks::<RECORD_HEADER_BYTES>().0.iter().map(|entry| length(entry, 0)).collect())
}

/// Offsets and lengths are big-endian, and count pairs of bytes.
fn length(header: &[u8; RECORD_HEADER_BYTES], offset: usize) -> u64 {
    2 * u64::from(integer(header, offset).unwrap_or(0).swap_bytes())
}

fn integer(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

struct Records {
    stream: BufReader<Stream>,
    position: u64,
    end: u64,
}

impl Records {
    fn new(shp: Part) -> Records {
        Records { stream: BufReader::new(shp.stream), position: 0, end: shp.bytes }
    }

    fn read_all(mut self, offsets: Option<Vec<u64>>, layer: &mut Layer) -> Result<()> {
        let Some(offsets) = offsets else {
            self.skip_to(HEADER_BYTES as u64)?;
            while self.position < self.end {
                let feature = self.feature(layer.features.len() + 1)?;
                layer.push(feature).map_err(Error::argument)?;
            }
            return Ok(());
        };
        let mut order: Vec<usize> = (0..offsets.len()).collect();
        order.sort_by_key(|&index| offsets[index]);
        layer.features.resize_with(offsets.len(), Feature::default);
        for index in order {
            self.skip_to(offsets[index])?;
            layer.features[index] = self.feature(index + 1)?;
        }
        // An archive's checksum is verified at the end.
        self.skip_to(self.end)
    }

    fn skip_to(&mut self, offset: u64) -> Result<()> {
        if !(self.position..=self.end).contains(&offset) {
            return Err(Error::argument("it is cut short, or its .shx belongs to another file"));
        }
        let mut gap = self.stream.by_ref().take(offset - self.position);
        io::copy(&mut gap, &mut io::sink()).map_err(unreadable)?;
        self.position = offset;
        Ok(())
    }

    fn feature(&mut self, number: usize) -> Result<Feature> {
        let mut header = [0; RECORD_HEADER_BYTES];
        self.stream.read_exact(&mut header).map_err(unreadable)?;
        let bytes = length(&header, size_of::<u32>());
        self.position += RECORD_HEADER_BYTES as u64 + bytes;
        if self.position > self.end {
            return Err(Error::argument(DAMAGED));
        }
        let mut record = Vec::new();
        self.stream.by_ref().take(bytes).read_to_end(&mut record).map_err(unreadable)?;
        let shapes = shapes(&record)
            .map_err(|problem| Error::argument(message!("feature {number}: ").then(problem)))?;
        Ok(Feature { shapes, ..Feature::default() })
    }
}

fn shapes(record: &[u8]) -> Result<Shapes, Message> {
    let mut shapes = Shapes::default();
    match ShapeKind::of(integer(record, 0).ok_or(DAMAGED)?) {
        ShapeKind::Null => {}
        ShapeKind::Point => shapes.point_count = 1,
        ShapeKind::MultiPoint => {
            shapes.point_count = integer(record, COUNTS_OFFSET).ok_or(DAMAGED)? as usize
        }
        ShapeKind::Line => shapes.lines = parts(record).ok_or(DAMAGED)?,
        ShapeKind::Polygon => shapes.polygons = nest_rings(parts(record).ok_or(DAMAGED)?),
        ShapeKind::Other => {
            return Err("it is a multipatch or damaged; only polygons and lines are read".into());
        }
    }
    Ok(shapes)
}

/// The rings or lines of a record that are not empty.
fn parts(record: &[u8]) -> Option<Vec<Vec<Point>>> {
    let part_count = integer(record, COUNTS_OFFSET)? as usize;
    let vertex_count = integer(record, COUNTS_OFFSET + size_of::<u32>())? as usize;
    let lists = &record[COUNTS_OFFSET + 2 * size_of::<u32>()..];
    let (starts, vertices) = lists.split_at_checked(part_count.checked_mul(size_of::<u32>())?)?;
    let vertices = vertices.as_chunks::<8>().0.as_chunks::<2>().0.get(..vertex_count)?;
    let starts = starts.as_chunks().0.iter().map(|&start| u32::from_le_bytes(start) as usize);
    let ends = starts.clone().skip(1).chain([vertex_count]);
    let mut parts = Vec::new();
    for (start, end) in starts.zip(ends) {
        let part = vertices.get(start..end)?;
        if !part.is_empty() {
            parts.push(part.iter().map(|vertex| vertex.map(f64::from_le_bytes)).collect());
        }
    }
    Some(parts)
}

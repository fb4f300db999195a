//! Polygons and lines from WKT or GeoJSON.

use std::str::FromStr;

use geojson::feature::Id;
use geojson::{Feature, GeoJson, GeometryValue};
use wkt::Wkt;

use super::plane::Point;
use crate::error::{Error, Result, excerpt};

/// The WKT parser recurses, so deeper texts could exhaust the stack.
const MAX_NESTING: usize = 32;
/// A text is parsed whole, into several times its size.
const MAX_BYTES: usize = 128 << 20;

/// The geometries of a text, by kind.
#[derive(Default)]
pub(super) struct ParsedShapes {
    /// The rings of each polygon, shell first.
    polygons: Vec<Vec<Vec<Point>>>,
    lines: Vec<Vec<Point>>,
    point_count: usize,
}

pub(super) struct NamedShapes {
    pub name: String,
    pub shapes: ParsedShapes,
}

impl ParsedShapes {
    pub fn count_besides_polygons(&self) -> usize {
        self.point_count + self.lines.iter().filter(|line| !line.is_empty()).count()
    }

    pub fn count_besides_lines(&self) -> usize {
        self.point_count + self.polygons.iter().filter(|rings| !rings.is_empty()).count()
    }

    pub fn into_polygons(mut self) -> Result<Vec<Vec<Vec<Point>>>> {
        self.polygons.retain(|rings| !rings.is_empty());
        if self.polygons.is_empty() {
            return Err(Error::argument(
                "the text holds no polygon; write one like POLYGON ((0 0, 4 0, 0 3, 0 0))",
            ));
        }
        Ok(self.polygons)
    }

    pub fn into_lines(mut self) -> Result<Vec<Vec<Point>>> {
        self.lines.retain(|line| !line.is_empty());
        if self.lines.is_empty() {
            return Err(Error::argument(
                "the text holds no line; write one like LINESTRING (0 0, 4 3)",
            ));
        }
        Ok(self.lines)
    }

    fn add_wkt(&mut self, geometry: &Wkt<f64>) {
        match geometry {
            Wkt::Polygon(polygon) => self.polygons.push(wkt_rings(polygon)),
            Wkt::MultiPolygon(multi) => {
                self.polygons.extend(multi.polygons().iter().map(wkt_rings))
            }
            Wkt::LineString(line) => self.lines.push(wkt_vertices(line)),
            Wkt::MultiLineString(multi) => {
                self.lines.extend(multi.line_strings().iter().map(wkt_vertices))
            }
            Wkt::GeometryCollection(collection) => {
                for member in collection.geometries() {
                    self.add_wkt(member);
                }
            }
            Wkt::Point(point) => {
                if point.coord().is_some() {
                    self.point_count += 1;
                }
            }
            Wkt::MultiPoint(multi) => self.point_count += multi.points().len(),
        }
    }

    fn add_geojson(&mut self, geometry: &geojson::Geometry) {
        match &geometry.value {
            GeometryValue::Polygon { coordinates } => {
                self.polygons.push(geojson_rings(coordinates))
            }
            GeometryValue::MultiPolygon { coordinates } => {
                for rings in coordinates {
                    self.polygons.push(geojson_rings(rings));
                }
            }
            GeometryValue::LineString { coordinates } => {
                self.lines.push(geojson_vertices(coordinates))
            }
            GeometryValue::MultiLineString { coordinates } => {
                for line in coordinates {
                    self.lines.push(geojson_vertices(line));
                }
            }
            GeometryValue::GeometryCollection { geometries } => {
                for member in geometries {
                    self.add_geojson(member);
                }
            }
            GeometryValue::Point { .. } => self.point_count += 1,
            GeometryValue::MultiPoint { coordinates } => self.point_count += coordinates.len(),
        }
    }
}

fn wkt_vertices(line: &wkt::types::LineString<f64>) -> Vec<Point> {
    line.coords().iter().map(|coord| [coord.x, coord.y]).collect()
}

fn wkt_rings(polygon: &wkt::types::Polygon<f64>) -> Vec<Vec<Point>> {
    polygon.rings().iter().map(wkt_vertices).collect()
}

fn geojson_vertices(line: &[geojson::Position]) -> Vec<Point> {
    let mut vertices = Vec::with_capacity(line.len());
    for position in line {
        // A missing coordinate becomes NaN, which the region then refuses.
        vertices.push(match *position.as_slice() {
            [x, y, ..] => [x, y],
            [x] => [x, f64::NAN],
            [] => [f64::NAN; 2],
        });
    }
    vertices
}

fn geojson_rings(rings: &[Vec<geojson::Position>]) -> Vec<Vec<Point>> {
    rings.iter().map(|ring| geojson_vertices(ring)).collect()
}

/// All shapes of a WKT or GeoJSON text.
pub(super) fn parse(text: &str) -> Result<ParsedShapes> {
    let text = trimmed(text)?;
    let mut shapes = ParsedShapes::default();
    if text.starts_with('{') {
        for feature in &features(text)? {
            if let Some(geometry) = &feature.geometry {
                shapes.add_geojson(geometry);
            }
        }
    } else {
        for geometry in parse_wkt(text)? {
            shapes.add_wkt(&geometry);
        }
    }
    Ok(shapes)
}

/// The shapes of each feature of a GeoJSON text that has a geometry.
pub(super) fn parse_features(text: &str) -> Result<Vec<NamedShapes>> {
    let mut named = Vec::new();
    for (index, feature) in features(trimmed(text)?)?.into_iter().enumerate() {
        let Some(geometry) = &feature.geometry else { continue };
        let mut shapes = ParsedShapes::default();
        shapes.add_geojson(geometry);
        named.push(NamedShapes { name: feature_name(&feature, index + 1), shapes });
    }
    Ok(named)
}

/// A feature's `name` property, or else its id, or else its number.
fn feature_name(feature: &Feature, number: usize) -> String {
    for (key, value) in feature.properties.iter().flatten() {
        if key.eq_ignore_ascii_case("name") && !value.is_null() {
            return match value.as_str() {
                Some(name) => name.to_owned(),
                None => value.to_string(),
            };
        }
    }
    match &feature.id {
        Some(Id::String(id)) => id.clone(),
        Some(Id::Number(id)) => id.to_string(),
        None => number.to_string(),
    }
}

/// The text without a byte order mark and surrounding space, if it is not too long.
fn trimmed(text: &str) -> Result<&str> {
    if text.len() > MAX_BYTES {
        return Err(Error::argument(
            "the region's text is longer than the limit of 128 MiB; simplify it",
        ));
    }
    Ok(text.trim_start_matches('\u{feff}').trim())
}

fn features(text: &str) -> Result<Vec<Feature>> {
    match GeoJson::from_str(text) {
        Ok(GeoJson::Geometry(geometry)) => Ok(vec![geometry.into()]),
        Ok(GeoJson::Feature(feature)) => Ok(vec![feature]),
        Ok(GeoJson::FeatureCollection(collection)) => Ok(collection.features),
        Err(cause) => Err(Error::argument(format!("the text is not GeoJSON: {cause}"))),
    }
}

/// One or more geometries, separated by white space, commas or semicolons.
fn parse_wkt(text: &str) -> Result<Vec<Wkt<f64>>> {
    let mut geometries = Vec::new();
    let mut rest = text;
    loop {
        let (first, after) = rest.split_at(wkt_length(rest)?);
        match Wkt::from_str(first) {
            Ok(geometry) => geometries.push(geometry),
            Err(cause) => {
                let place = match geometries.len() {
                    0 => String::new(),
                    count => format!("after geometry {count}, "),
                };
                let problem = format!("{place}{:?} is not WKT: {cause}", excerpt(rest));
                return Err(Error::argument(problem));
            }
        }
        rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ',' || c == ';');
        if rest.is_empty() {
            return Ok(geometries);
        }
    }
}

/// Where the first geometry ends: at its closing bracket, or at the word EMPTY. The parser stops
/// there without telling, and ignores what follows.
fn wkt_length(text: &str) -> Result<usize> {
    const EMPTY: &[u8] = b"EMPTY";
    let bytes = text.as_bytes();
    let mut depth = 0;
    for (index, &byte) in bytes.iter().enumerate() {
        let end = index + 1;
        match byte {
            b'(' if depth == MAX_NESTING => {
                let problem = format!("the WKT nests deeper than {MAX_NESTING} levels");
                return Err(Error::argument(problem));
            }
            b'(' => depth += 1,
            b')' if depth <= 1 => return Ok(end),
            b')' => depth -= 1,
            _ if depth == 0 => {
                let word = &bytes[end.saturating_sub(EMPTY.len())..end];
                if word.eq_ignore_ascii_case(EMPTY) {
                    return Ok(end);
                }
            }
            _ => {}
        }
    }
    Ok(text.len())
}

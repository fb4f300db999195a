//! Polygons and lines from WKT or GeoJSON.

use std::str::FromStr;

use geojson::{Feature, GeoJson, GeometryValue};
use wkt::Wkt;

use super::chain::Point;
use crate::error::{Error, Result, excerpt};

/// The WKT parser recurses, so deeper texts could exhaust the stack.
const MAX_NESTING: usize = 32;
const MAX_BYTES: usize = 128 << 20;

#[derive(Default)]
pub(super) struct Shapes {
    polygons: Vec<Vec<Vec<Point>>>,
    lines: Vec<Vec<Point>>,
    points: usize,
}

impl Shapes {
    pub fn count_besides_polygons(&self) -> usize {
        self.points + self.lines.iter().filter(|line| !line.is_empty()).count()
    }

    pub fn count_besides_lines(&self) -> usize {
        self.points + self.polygons.iter().filter(|rings| !rings.is_empty()).count()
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
        let line = |line: &wkt::types::LineString<f64>| -> Vec<Point> {
            line.coords().iter().map(|coord| [coord.x, coord.y]).collect()
        };
        let polygon = |shape: &wkt::types::Polygon<f64>| shape.rings().iter().map(line).collect();
        match geometry {
            Wkt::Polygon(one) => self.polygons.push(polygon(one)),
            Wkt::MultiPolygon(many) => self.polygons.extend(many.polygons().iter().map(polygon)),
            Wkt::LineString(one) => self.lines.push(line(one)),
            Wkt::MultiLineString(many) => self.lines.extend(many.line_strings().iter().map(line)),
            Wkt::GeometryCollection(all) => all.geometries().iter().for_each(|g| self.add_wkt(g)),
            Wkt::Point(one) => self.points += usize::from(one.coord().is_some()),
            Wkt::MultiPoint(many) => self.points += many.points().len(),
        }
    }

    fn add_geojson(&mut self, geometry: &geojson::Geometry) {
        // A missing coordinate becomes NaN, which the region then refuses.
        let line = |line: &Vec<geojson::Position>| -> Vec<Point> {
            let get = |at: &[f64], axis: usize| at.get(axis).copied().unwrap_or(f64::NAN);
            line.iter().map(|at| [0, 1].map(|axis| get(at.as_slice(), axis))).collect()
        };
        let polygon = |rings: &Vec<Vec<geojson::Position>>| rings.iter().map(line).collect();
        match &geometry.value {
            GeometryValue::Polygon { coordinates } => self.polygons.push(polygon(coordinates)),
            GeometryValue::MultiPolygon { coordinates } => {
                self.polygons.extend(coordinates.iter().map(polygon));
            }
            GeometryValue::LineString { coordinates } => self.lines.push(line(coordinates)),
            GeometryValue::MultiLineString { coordinates } => {
                self.lines.extend(coordinates.iter().map(line));
            }
            GeometryValue::GeometryCollection { geometries } => {
                geometries.iter().for_each(|geometry| self.add_geojson(geometry));
            }
            GeometryValue::Point { .. } => self.points += 1,
            GeometryValue::MultiPoint { coordinates } => self.points += coordinates.len(),
        }
    }
}

pub(super) fn parse(text: &str) -> Result<Shapes> {
    let (text, mut shapes) = (trimmed(text)?, Shapes::default());
    if text.starts_with('{') {
        features(text)?
            .iter()
            .flat_map(|f| &f.geometry)
            .for_each(|geometry| shapes.add_geojson(geometry));
    } else {
        for geometry in parse_wkt(text)? {
            shapes.add_wkt(&geometry);
        }
    }
    Ok(shapes)
}

pub(super) fn parse_features(text: &str) -> Result<Vec<(String, Shapes)>> {
    let named = |(feature, number): (Feature, u64)| {
        let mut properties = feature.properties.iter().flatten();
        let name =
            properties.find(|(key, value)| key.eq_ignore_ascii_case("name") && !value.is_null());
        let name = name
            .map(|(_, value)| value.clone())
            .or_else(|| serde_json::to_value(feature.id.as_ref()?).ok());
        let name = name.map_or(number.to_string(), |name| {
            name.as_str().map_or(name.to_string(), str::to_owned)
        });
        let mut shapes = Shapes::default();
        feature.geometry.iter().for_each(|geometry| shapes.add_geojson(geometry));
        (name, shapes)
    };
    let features = features(trimmed(text)?)?.into_iter().zip(1..);
    Ok(features.filter(|(feature, _)| feature.geometry.is_some()).map(named).collect())
}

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
        Ok(GeoJson::FeatureCollection(all)) => Ok(all.features),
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

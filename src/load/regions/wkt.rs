//! Shapes from well-known text, which in its extended form starts with `SRID=4326;`.

use std::str::FromStr;

use wkt::Wkt;

use super::{Feature, Layer, MAX_NESTING};
use crate::crs::Crs;
use crate::error::{Error, Result, excerpt};
use crate::geometry::{Point, Shapes};

/// A feature for each geometry. They are separated by white space, commas or semicolons.
pub(super) fn read(text: &str) -> Result<Layer> {
    let mut layer = Layer::default();
    let mut rest = text;
    loop {
        if let Some((srid, geometry)) = split_srid(rest) {
            rest = geometry;
            // Zero stands for no system.
            if srid != 0 {
                layer.state(Crs::of_epsg(srid)).map_err(Error::argument)?;
            }
        }
        let (first, after) = rest.split_at(wkt_length(rest)?);
        let geometry = Wkt::from_str(first).map_err(|cause| {
            let place = match layer.features.len() {
                0 => String::new(),
                count => format!("after geometry {count}, "),
            };
            Error::argument(format!("{place}{:?} is not WKT: {cause}", excerpt(rest)))
        })?;
        let mut feature = Feature::default();
        add(&geometry, &mut feature.shapes);
        layer.push(feature).map_err(Error::argument)?;
        rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ',' || c == ';');
        if rest.is_empty() {
            return Ok(layer);
        }
    }
}

fn split_srid(text: &str) -> Option<(u32, &str)> {
    let (keyword, rest) = text.split_at_checked("SRID=".len())?;
    if !keyword.eq_ignore_ascii_case("SRID=") {
        return None;
    }
    let (code, geometry) = rest.split_once(';')?;
    Some((code.trim().parse().ok()?, geometry.trim_start()))
}

fn add(geometry: &Wkt<f64>, shapes: &mut Shapes) {
    match geometry {
        Wkt::Polygon(polygon) => shapes.add_polygon(rings(polygon)),
        Wkt::MultiPolygon(multi) => {
            for polygon in multi.polygons() {
                shapes.add_polygon(rings(polygon));
            }
        }
        Wkt::LineString(line) => shapes.add_line(vertices(line)),
        Wkt::MultiLineString(multi) => {
            for line in multi.line_strings() {
                shapes.add_line(vertices(line));
            }
        }
        Wkt::GeometryCollection(collection) => {
            for member in collection.geometries() {
                add(member, shapes);
            }
        }
        Wkt::Point(point) => shapes.point_count += usize::from(point.coord().is_some()),
        Wkt::MultiPoint(multi) => shapes.point_count += multi.points().len(),
    }
}

fn vertices(line: &wkt::types::LineString<f64>) -> Vec<Point> {
    line.coords().iter().map(|coord| [coord.x, coord.y]).collect()
}

fn rings(polygon: &wkt::types::Polygon<f64>) -> Vec<Vec<Point>> {
    polygon.rings().iter().map(vertices).collect()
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

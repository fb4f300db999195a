//! Shapes from well-known binary, in its ISO and its extended form.
//!
//! No count is trusted beyond the bytes that are there. Surfaces and compound curves, as Esri's
//! databases export them, are read if all their parts are straight.

use super::MAX_NESTING;
use crate::geometry::{Point, Shapes};
use crate::message::{Message, message};

const POINT: u32 = 1;
const LINE_STRING: u32 = 2;
const POLYGON: u32 = 3;
const MULTI_POINT: u32 = 4;
const GEOMETRY_COLLECTION: u32 = 7;
const CIRCULAR_STRING: u32 = 8;
const COMPOUND_CURVE: u32 = 9;
const CURVE_POLYGON: u32 = 10;
const MULTI_CURVE: u32 = 11;
const MULTI_SURFACE: u32 = 12;

/// The flags of the extended form.
const HAS_Z: u32 = 1 << 31;
const HAS_M: u32 = 1 << 30;
const HAS_SRID: u32 = 1 << 29;

const CUT_SHORT: &str = "its geometry is not WKB, or is cut short";

struct Reader<'a> {
    bytes: &'a [u8],
    srid: Option<u32>,
    /// Those of the geometry that is being read.
    is_little_endian: bool,
    ordinates: usize,
}

/// Adds the shapes of a geometry, and returns the code of its system if it has one.
pub(super) fn read(bytes: &[u8], shapes: &mut Shapes) -> Result<Option<u32>, Message> {
    let mut reader = Reader { bytes, srid: None, is_little_endian: true, ordinates: 2 };
    if !bytes.is_empty() {
        reader.geometry(shapes, MAX_NESTING)?;
    }
    Ok(reader.srid.filter(|&srid| srid != 0))
}

impl Reader<'_> {
    fn geometry(&mut self, shapes: &mut Shapes, levels: usize) -> Result<(), Message> {
        let Some(levels) = levels.checked_sub(1) else {
            return Err(message!(
                "its geometry nests deeper than the limit of {MAX_NESTING} levels"
            ));
        };
        match self.header()? {
            POINT => shapes.point_count += usize::from(!self.point()?[0].is_nan()),
            LINE_STRING => shapes.add_line(self.line()?),
            POLYGON => {
                let rings = (0..self.integer()?).map(|_| self.line());
                shapes.add_polygon(rings.collect::<Result<_, _>>()?);
            }
            MULTI_POINT..=GEOMETRY_COLLECTION | MULTI_CURVE | MULTI_SURFACE => {
                self.members(shapes, levels)?;
            }
            kind @ (COMPOUND_CURVE | CURVE_POLYGON) => {
                let mut parts = Shapes::default();
                self.members(&mut parts, levels)?;
                if kind == COMPOUND_CURVE {
                    shapes.add_line(parts.lines.concat());
                } else {
                    shapes.add_polygon(parts.lines);
                }
            }
            CIRCULAR_STRING => {
                return Err(
                    "its geometry has circular arcs; have GeoPandas read the file and write \
                            it again, which makes them straight edges"
                        .into(),
                );
            }
            other => {
                return Err(message!("its geometry has the WKB type {other}, which is not read"));
            }
        }
        Ok(())
    }

    fn members(&mut self, shapes: &mut Shapes, levels: usize) -> Result<(), Message> {
        (0..self.integer()?).try_for_each(|_| self.geometry(shapes, levels))
    }

    /// Returns the kind of geometry.
    fn header(&mut self) -> Result<u32, Message> {
        self.is_little_endian = match self.take()? {
            [0] => false,
            [1] => true,
            _ => return Err(CUT_SHORT.into()),
        };
        let code = self.integer()?;
        if code & HAS_SRID != 0 {
            self.srid = Some(self.integer()?);
        }
        // The ISO form adds 1000 for z, and 2000 for m.
        let plain = code & !(HAS_Z | HAS_M | HAS_SRID);
        let has_z = code & HAS_Z != 0 || matches!(plain / 1000, 1 | 3);
        let has_m = code & HAS_M != 0 || matches!(plain / 1000, 2 | 3);
        self.ordinates = 2 + usize::from(has_z) + usize::from(has_m);
        Ok(plain % 1000)
    }

    fn line(&mut self) -> Result<Vec<Point>, Message> {
        let count = self.integer()? as usize;
        if count > self.bytes.len() / (self.ordinates * size_of::<f64>()) {
            return Err(CUT_SHORT.into());
        }
        let mut vertices = Vec::with_capacity(count);
        for _ in 0..count {
            vertices.push(self.point()?);
        }
        Ok(vertices)
    }

    fn point(&mut self) -> Result<Point, Message> {
        let point = [f64::from_le_bytes(self.take()?), f64::from_le_bytes(self.take()?)];
        for _ in 2..self.ordinates {
            self.take::<8>()?;
        }
        Ok(point)
    }

    fn integer(&mut self) -> Result<u32, Message> {
        self.take().map(u32::from_le_bytes)
    }

    /// The bytes of a number, least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Message> {
        let (&(mut number), rest) = self.bytes.split_first_chunk::<N>().ok_or(CUT_SHORT)?;
        self.bytes = rest;
        if !self.is_little_endian {
            number.reverse();
        }
        Ok(number)
    }
}

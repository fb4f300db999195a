//! The geometries of a text or a file, before they become a region.

use super::plane::Point;

/// A polygon's shell, and then its holes.
pub(crate) type Rings = Vec<Vec<Point>>;

/// Geometries by kind. None of them is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shapes {
    pub polygons: Vec<Rings>,
    pub lines: Vec<Vec<Point>>,
    pub point_count: usize,
}

impl Shapes {
    pub fn add_polygon(&mut self, mut rings: Rings) {
        if rings.first().is_some_and(|shell| !shell.is_empty()) {
            rings.retain(|ring| !ring.is_empty());
            self.polygons.push(rings);
        }
    }

    pub fn add_line(&mut self, line: Vec<Point>) {
        if !line.is_empty() {
            self.lines.push(line);
        }
    }

    pub fn append(&mut self, more: Shapes) {
        self.polygons.extend(more.polygons);
        self.lines.extend(more.lines);
        self.point_count += more.point_count;
    }
}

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

    /// The rings and the lines.
    pub fn paths(&self) -> impl Iterator<Item = &Vec<Point>> {
        self.polygons.iter().flatten().chain(&self.lines)
    }

    pub fn vertices_mut(&mut self) -> impl Iterator<Item = &mut Point> {
        self.polygons.iter_mut().flatten().chain(&mut self.lines).flatten()
    }

    pub fn vertex_count(&self) -> usize {
        self.paths().map(Vec::len).sum()
    }

    /// Drops the rings that have fewer than three vertices, and returns how many they were.
    pub fn drop_collapsed_rings(&mut self) -> usize {
        let count = self.polygons.iter().flatten().filter(|ring| is_collapsed(ring)).count();
        self.polygons.retain(|rings| !is_collapsed(&rings[0]));
        for rings in &mut self.polygons {
            rings.retain(|ring| !is_collapsed(ring));
        }
        count
    }

    pub fn check_rings(&self) -> Result<(), &'static str> {
        self.polygons.iter().flatten().try_for_each(|ring| check_ring(ring))
    }

    pub fn append(&mut self, more: Shapes) {
        self.polygons.extend(more.polygons);
        self.lines.extend(more.lines);
        self.point_count += more.point_count;
    }
}

pub(super) fn check_ring(ring: &[Point]) -> Result<(), &'static str> {
    if is_collapsed(ring) {
        Err("each ring of a polygon needs at least 3 vertices")
    } else {
        Ok(())
    }
}

/// The first vertex may be there again at the end.
fn is_collapsed(ring: &[Point]) -> bool {
    ring.len() < 3 + usize::from(ring.first() == ring.last())
}

//! Sorts a shapefile's rings, which come in any order, into polygons.

use super::hierarchy::ShapeIndex;
use super::plane::{Point, bounding_box, signed_area};
use super::polyline::Polyline;
use super::rect::Relation;
use super::shapes::Rings;

struct Shell {
    ring: Polyline,
    area: f64,
    polygon: usize,
}

/// Rings that run the way the largest does are shells. Each of the others is a hole in the smallest
/// shell around it, or a shell too if there is none.
pub(crate) fn nest_rings(mut rings: Vec<Vec<Point>>) -> Vec<Rings> {
    let areas = rings.iter().map(|ring| signed_area(ring));
    let largest = areas.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let holes: Vec<_> = rings.extract_if(.., |ring| signed_area(ring) * largest < 0.0).collect();
    let mut polygons: Vec<Rings> = rings.into_iter().map(|shell| vec![shell]).collect();
    if holes.is_empty() {
        return polygons;
    }
    let mut shells = Vec::new();
    for (polygon, rings) in polygons.iter().enumerate() {
        let area = signed_area(&rings[0]).abs();
        if area > 0.0 {
            let closed = rings[0].iter().chain(rings[0].first()).copied().collect();
            shells.push(Shell { ring: Polyline::new(closed), area, polygon });
        }
    }
    let shells = ShapeIndex::new(shells, |shell| shell.ring.sides());
    for hole in holes {
        let hole_area = signed_area(&hole).abs();
        let mut smallest_area = f64::INFINITY;
        let mut owner = None;
        shells.for_each_near(&bounding_box(&hole[..1]), |shell| {
            if (hole_area..smallest_area).contains(&shell.area) && encloses(&shell.ring, &hole) {
                smallest_area = shell.area;
                owner = Some(shell.polygon);
            }
        });
        match owner {
            Some(polygon) => polygons[polygon].push(hole),
            None => polygons.push(vec![hole]),
        }
    }
    polygons
}

/// Rings may touch, so the first vertex that is not on the shell decides.
fn encloses(shell: &Polyline, hole: &[Point]) -> bool {
    let mut places = hole.iter().map(|&vertex| shell.locate(vertex));
    places.find(|&place| place != Relation::Crossing) != Some(Relation::Outside)
}

//! Polygons with holes, and unions of them. Every test is exact, and edges count as inside.

use std::cell::Cell;
use std::sync::OnceLock;

use super::chain::{Chain, Point, Scattered, Sides, edges, overlap, sides_of, turn, turns};
use super::patches::{self, Ring};
use super::rect::Relation;

#[derive(Debug)]
pub(crate) struct Polygons {
    parts: Scattered<Part>,
    /// Found out only when an integral needs it.
    additive: OnceLock<bool>,
}

#[derive(Debug)]
struct Part {
    shell: Chain,
    holes: Scattered<Chain>,
}

impl Polygons {
    /// Each polygon is its shell followed by its holes, and each ring ends where it starts.
    pub fn new(polygons: Vec<Vec<Vec<Point>>>) -> Polygons {
        let part = |rings: Vec<Vec<Point>>| {
            let mut rings = rings.into_iter().map(Chain::new);
            let shell = rings.next()?;
            Some(Part { shell, holes: Scattered::new(rings.collect(), |h| h.segments.sides()) })
        };
        let parts = polygons.into_iter().filter_map(part).collect();
        Polygons {
            parts: Scattered::new(parts, |part| part.shell.segments.sides()),
            additive: OnceLock::new(),
        }
    }

    pub fn sides(&self) -> Sides {
        self.parts.sides()
    }

    pub fn contains(&self, point: Point) -> bool {
        let near = sides_of(&[point]);
        self.parts.any_near(&near, |part| {
            locate(&part.shell, point) != Relation::Outside
                && !part.holes.any_near(&near, |hole| locate(hole, point) == Relation::Inside)
        })
    }

    /// Calls `visit` with rings and signs whose signed areas add up to the part within `window`.
    /// The window and the rings are relative to `origin`, which keeps the digits of small ones.
    pub fn patches(&self, origin: Point, window: &Sides, mut visit: impl FnMut(&[Point], f64)) {
        let near = [0, 1].map(|i| {
            [(origin[i] + window[i][0]).next_down(), (origin[i] + window[i][1]).next_up()]
        });
        let mut rings = self.rings_near(&near);
        for ring in &mut rings {
            let moved = ring.vertices.iter().map(|[x, y]| [x - origin[0], y - origin[1]]);
            ring.vertices = patches::clip(moved.collect(), window);
        }
        if *self.additive.get_or_init(|| patches::are_additive(&self.rings_near(&self.sides()))) {
            rings.iter().for_each(|ring| visit(&ring.vertices, ring.sign));
        } else {
            patches::trapezoids(&rings, |trapezoid| visit(trapezoid, 1.0));
        }
    }

    /// Edges that include all those within `near`.
    pub fn edges_near(&self, near: &Sides) -> Vec<[Point; 2]> {
        self.rings_near(near).iter().flat_map(|ring| edges(&ring.vertices)).collect()
    }

    fn rings_near(&self, near: &Sides) -> Vec<Ring> {
        let mut rings: Vec<Ring> = Vec::new();
        self.parts.for_each_near(near, |Part { shell, holes }| {
            let part = rings.last().map_or(0, |ring| ring.part + 1);
            let mut add = |ring: &Chain, hole: bool| {
                let sign = if hole { -ring.orientation } else { ring.orientation };
                rings.push(Ring { vertices: ring.simplified_outside(near), part, hole, sign });
            };
            add(shell, false);
            holes.for_each_near(near, |hole| add(hole, true));
        });
        rings
    }

    pub fn relate(&self, sides: &Sides) -> Relation {
        let crossed = self.parts.any_near(sides, |part| {
            touches(&part.shell, sides) || part.holes.any_near(sides, |hole| touches(hole, sides))
        });
        if crossed {
            Relation::Crossing
        } else if self.contains([sides[0][0], sides[1][0]]) {
            Relation::Inside
        } else {
            Relation::Outside
        }
    }
}

fn touches(ring: &Chain, sides: &Sides) -> bool {
    ring.segments.any_near(sides, |index| {
        let [a, b] = ring.segment(index);
        overlap(&sides_of(&[a, b]), sides) && {
            let [least, greatest] = turns(a, b, sides);
            least <= 0.0 && greatest >= 0.0
        }
    })
}

/// Counts how often a ray to the right crosses the ring. `Crossing` means on the ring itself.
fn locate(ring: &Chain, point: Point) -> Relation {
    let near = sides_of(&[point]);
    let inside = Cell::new(false);
    let straddles = |a: Point, b: Point| (a[1] > point[1]) != (b[1] > point[1]);
    let on_edge = ring.segments.any(
        |sides, run| {
            // A run wholly to the right crosses the ray an odd number of times if its ends do.
            if sides[0][0] > point[0] && straddles(ring.vertices[run.start], ring.vertices[run.end])
            {
                inside.set(!inside.get());
            }
            overlap(sides, &near)
        },
        |index| {
            let [a, b] = ring.segment(index);
            if point[1] < a[1].min(b[1]) || point[1] > a[1].max(b[1]) {
                return false;
            }
            let turn = turn(a, b, point);
            if straddles(a, b) && (turn > 0.0) == (b[1] > a[1]) {
                inside.set(!inside.get());
            }
            turn == 0.0 && overlap(&sides_of(&[a, b]), &near)
        },
    );
    match (on_edge, inside.get()) {
        (true, _) => Relation::Crossing,
        (false, true) => Relation::Inside,
        (false, false) => Relation::Outside,
    }
}

//! Polygons with holes, and unions of them. Every test is exact, and edges count as inside.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use super::chain::{Chain, Intervals, Point, Scattered, edges, overlap, sides_of, turn, turns};
use super::clip::clip;
use super::rect::Relation;
use super::{background, union};
use crate::cancel::CancelFlag;
use crate::error::Result;

/// A union takes memory for each crossing of two edges. With more than about this many, the
/// polygons are united only within each integral's window.
const MAX_CROSSINGS: usize = 500_000;

#[derive(Debug)]
pub(crate) struct Polygons {
    parts: Scattered<Part>,
    vertex_count: usize,
    /// The union's outline, made when an integral first needs it. Tests of points and boxes never
    /// use it, since it is rounded. `None` if it would be too large.
    outline: OnceLock<Option<Scattered<Chain>>>,
}

#[derive(Debug)]
struct Part {
    shell: Chain,
    holes: Scattered<Chain>,
}

impl Polygons {
    /// Each polygon is its shell followed by its holes, and each ring ends where it starts.
    pub fn new(polygons: Vec<Vec<Vec<Point>>>) -> Polygons {
        let vertex_count = polygons.iter().flatten().map(Vec::len).sum();
        let part = |rings: Vec<Vec<Point>>| {
            let mut rings = rings.into_iter().map(Chain::new);
            let shell = rings.next()?;
            Some(Part { shell, holes: Scattered::new(rings.collect(), |h| h.segments.sides()) })
        };
        let parts = polygons.into_iter().filter_map(part).collect();
        Polygons {
            parts: Scattered::new(parts, |part| part.shell.segments.sides()),
            vertex_count,
            outline: OnceLock::new(),
        }
    }

    pub fn sides(&self) -> Intervals {
        self.parts.sides()
    }

    pub fn contains(&self, point: Point) -> bool {
        let near = sides_of(&[point]);
        self.parts.any_near(&near, |part| {
            locate(&part.shell, point) != Relation::Outside
                && !part.holes.any_near(&near, |hole| locate(hole, point) == Relation::Inside)
        })
    }

    /// Calls `visit` with rings whose signed areas add up to the part within `window`. The window
    /// and the rings are relative to `origin`, which keeps the digits of small ones. No edge is
    /// moved by more than `tolerance`, or than rounding within the window.
    pub fn patches(
        self: &Arc<Self>,
        origin: Point,
        window: &Intervals,
        tolerance: f64,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[Point]),
    ) -> Result<()> {
        let magnitude =
            self.sides().as_flattened().iter().fold(0.0, |most, end| end.abs().max(most));
        if union::displacement(magnitude) > tolerance {
            return self.overlaid_patches(&[origin], window, cancel, visit);
        }
        let Some(outline) = self.outline(cancel)? else {
            return self.overlaid_patches(&[origin], window, cancel, visit);
        };
        let near = around(origin, window);
        outline.any_near(&near, |ring| {
            visit(&clip_relative(ring.simplified_outside(&near), origin, window));
            cancel.is_cancelled()
        });
        cancel.check()
    }

    /// [`Polygons::patches`] for the union of what the window shows from each of several origins.
    /// It clips first and unites afterwards, which is slower, and precise however small the window.
    pub fn overlaid_patches(
        &self,
        origins: &[Point],
        window: &Intervals,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[Point]),
    ) -> Result<()> {
        let mut clipped = Vec::new();
        let mut vertex_count = 0;
        for &origin in origins {
            for mut polygon in self.polygons_near(&around(origin, window)) {
                for ring in polygon.holes.iter_mut().chain([&mut polygon.shell]) {
                    *ring = clip_relative(std::mem::take(ring), origin, window);
                    vertex_count += ring.len();
                }
                cancel.check()?;
                clipped.push(polygon);
            }
        }
        for ring in background::run(vertex_count, cancel, move || union::outline(&clipped))? {
            visit(&ring);
            cancel.check()?;
        }
        Ok(())
    }

    /// The union's outline, or `None` if it would be too large.
    fn outline(self: &Arc<Self>, cancel: &CancelFlag) -> Result<Option<&Scattered<Chain>>> {
        if self.outline.get().is_none() {
            let polygons = Arc::clone(self);
            background::run(self.vertex_count, cancel, move || {
                polygons.outline.get_or_init(|| polygons.make_outline());
            })?;
        }
        Ok(self.outline.wait().as_ref())
    }

    fn make_outline(&self) -> Option<Scattered<Chain>> {
        if self.seems_too_tangled() {
            return None;
        }
        let mut rings = Vec::new();
        for mut ring in union::outline(&self.polygons_near(&self.sides())) {
            ring.push(ring[0]);
            rings.push(Chain::new(ring));
        }
        Some(Scattered::new(rings, |ring| ring.segments.sides()))
    }

    /// Estimates the crossings from a sample of edges. That chooses a route, and never an answer.
    fn seems_too_tangled(&self) -> bool {
        /// A prime, so that it does not keep step with parts of one shape.
        const STRIDE: usize = 61;
        let rings = self.parts.iter().flat_map(|part| part.holes.iter().chain([&part.shell]));
        let mut crossings = 0;
        for edge in rings.flat_map(|ring| edges(&ring.vertices)).step_by(STRIDE) {
            let near = sides_of(&edge);
            self.parts.for_each_near(&near, |part| {
                crossings += count_crossings(&part.shell, edge);
                part.holes.for_each_near(&near, |hole| crossings += count_crossings(hole, edge));
            });
            // Each crossing belongs to two edges.
            if crossings * STRIDE / 2 > MAX_CROSSINGS {
                return true;
            }
        }
        false
    }

    /// Edges that include all those within `near`.
    pub fn edges_near(&self, near: &Intervals) -> Vec<[Point; 2]> {
        let mut found = Vec::new();
        for polygon in self.polygons_near(near) {
            found.extend(edges(&polygon.shell));
            found.extend(polygon.holes.iter().flat_map(|hole| edges(hole)));
        }
        found
    }

    /// Simpler polygons that are the same within `near`.
    fn polygons_near(&self, near: &Intervals) -> Vec<union::Polygon> {
        let mut polygons = Vec::new();
        self.parts.for_each_near(near, |part| {
            let mut holes = Vec::new();
            part.holes.for_each_near(near, |hole| holes.push(hole.simplified_outside(near)));
            polygons.push(union::Polygon { shell: part.shell.simplified_outside(near), holes });
        });
        polygons
    }

    pub fn relate(&self, sides: &Intervals) -> Relation {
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

/// A box that holds a window relative to `origin`.
fn around(origin: Point, window: &Intervals) -> Intervals {
    [0, 1].map(|axis| {
        let [low, high] = window[axis];
        [(origin[axis] + low).next_down(), (origin[axis] + high).next_up()]
    })
}

fn clip_relative(mut ring: Vec<Point>, origin: Point, window: &Intervals) -> Vec<Point> {
    for vertex in &mut ring {
        *vertex = [vertex[0] - origin[0], vertex[1] - origin[1]];
    }
    clip(ring, window)
}

fn count_crossings(ring: &Chain, edge: [Point; 2]) -> usize {
    let separates = |[a, b]: [Point; 2], [c, d]: [Point; 2]| turn(a, b, c) * turn(a, b, d) < 0.0;
    let mut count = 0;
    ring.segments.any_near(&sides_of(&edge), |index| {
        let other = ring.segment(index);
        count += usize::from(separates(edge, other) && separates(other, edge));
        false
    });
    count
}

fn touches(ring: &Chain, sides: &Intervals) -> bool {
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

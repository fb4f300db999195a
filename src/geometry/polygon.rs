//! Polygons with holes, and unions of them. Every test is exact, and edges count as inside.

use std::sync::{Arc, OnceLock};

use pulp::Arch;

use super::clip::clip;
use super::hierarchy::ShapeIndex;
use super::lanes::{Classification, LaneMask};
use super::outline::Outline;
use super::plane::{Intervals, Point, bounding_box, edges, offset_between, overlap};
use super::plane_boxes::PlaneBoxes;
use super::polyline::Polyline;
use super::rect::Relation;
use super::{background, union};
use crate::cancel::CancelFlag;
use crate::error::Result;

/// A union takes memory for each crossing of two edges. With more than about this many, the
/// polygons are united only within each integral's clip box.
const MAX_CROSSINGS: usize = 500_000;
/// Crossings are estimated from one edge in this many. It is a prime, so that the sample does not
/// keep step with polygons that all have the same number of edges.
const SAMPLE_STRIDE: usize = 61;

/// The union of some polygons, which may overlap.
#[derive(Debug)]
pub(crate) struct Polygons {
    polygons: ShapeIndex<Polygon>,
    vertex_count: usize,
    /// How far the union may move an edge.
    displacement: f64,
    /// The union's outline, made when an integral first needs it. Tests of points and boxes never
    /// use it, since it is rounded. `None` if it would be too large.
    outline: OnceLock<Option<Outline>>,
}

#[derive(Debug)]
struct Polygon {
    shell: Polyline,
    holes: ShapeIndex<Polyline>,
}

impl Polygons {
    /// Each polygon is its shell followed by its holes, and each ring ends where it starts.
    pub fn new(rings_by_polygon: Vec<Vec<Vec<Point>>>) -> Polygons {
        let vertex_count = rings_by_polygon.iter().flatten().map(Vec::len).sum();
        let mut polygons = Vec::with_capacity(rings_by_polygon.len());
        for rings in rings_by_polygon {
            let mut rings = rings.into_iter().map(Polyline::new);
            let Some(shell) = rings.next() else { continue };
            let holes = ShapeIndex::new(rings.collect(), Polyline::sides);
            polygons.push(Polygon { shell, holes });
        }
        let polygons = ShapeIndex::new(polygons, |polygon| polygon.shell.sides());
        let displacement = union::displacement(&polygons.sides());
        Polygons { polygons, vertex_count, displacement, outline: OnceLock::new() }
    }

    /// The bounding box.
    #[inline]
    pub fn sides(&self) -> Intervals {
        self.polygons.sides()
    }

    /// The rings of each polygon, as they were given.
    pub fn rings(&self) -> impl Iterator<Item = impl Iterator<Item = &[Point]>> {
        self.polygons.iter().map(|polygon| {
            std::iter::once(&polygon.shell).chain(polygon.holes.iter()).map(|ring| &*ring.vertices)
        })
    }

    pub fn contains(&self, point: Point) -> bool {
        let near = bounding_box(&[point]);
        self.polygons.any_near(&near, |polygon| {
            polygon.shell.locate(point) != Relation::Outside
                && !polygon.holes.any_near(&near, |hole| hole.locate(point) == Relation::Inside)
        })
    }

    /// Where a box lies. If no edge meets it, all of it lies where one corner does.
    pub fn relate(&self, sides: &Intervals) -> Relation {
        let meets_an_edge = self.polygons.any_near(sides, |polygon| {
            polygon.shell.touches(sides)
                || polygon.holes.any_near(sides, |hole| hole.touches(sides))
        });
        let [[left, _], [bottom, _]] = *sides;
        if meets_an_edge {
            Relation::Crossing
        } else if self.contains([left, bottom]) {
            Relation::Inside
        } else {
            Relation::Outside
        }
    }

    /// [`Polygons::relate`] for the boxes in some lanes, of which `near` is the box around all.
    pub(super) fn classify(
        &self,
        arch: Arch,
        boxes: &PlaneBoxes,
        lanes: LaneMask,
        near: &Intervals,
    ) -> Classification {
        let mut inside = 0;
        let mut crossing = 0;
        self.polygons.any_near(near, |polygon| {
            if !overlap(&polygon.shell.sides(), near) {
                return false;
            }
            let shell = polygon.shell.classify(arch, boxes, lanes & !crossing);
            crossing |= shell.crossing;
            let mut in_polygon = shell.inside;
            polygon.holes.any_near(near, |hole| {
                let hole = hole.classify(arch, boxes, in_polygon);
                crossing |= hole.crossing;
                in_polygon &= !hole.touching();
                in_polygon == 0
            });
            inside |= in_polygon;
            crossing == lanes
        });
        Classification { inside: inside & !crossing, crossing }
    }

    /// The union's outline, unless it would be too large, or rounding would move its edges by more
    /// than `tolerance`.
    #[inline]
    pub fn outline_within(
        self: &Arc<Self>,
        tolerance: f64,
        cancel: &CancelFlag,
    ) -> Result<Option<&Outline>> {
        if self.displacement > tolerance {
            return Ok(None);
        }
        if let Some(outline) = self.outline.get() {
            return Ok(outline.as_ref());
        }
        let polygons = Arc::clone(self);
        background::run(self.vertex_count, cancel, move || {
            polygons.outline.get_or_init(|| polygons.make_outline());
        })?;
        Ok(self.outline.wait().as_ref())
    }

    /// Calls `visit` with rings whose signed areas add up to the union's part within `clip_box`.
    ///
    /// The box and the rings are relative to `origin`, which keeps the digits of small ones. No
    /// edge is moved by more than `tolerance`, or than rounding within the box.
    pub fn for_each_clipped_ring(
        self: &Arc<Self>,
        origin: Point,
        clip_box: &Intervals,
        tolerance: f64,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[Point]),
    ) -> Result<()> {
        let Some(outline) = self.outline_within(tolerance, cancel)? else {
            return self.clip_then_unite(&[origin], clip_box, cancel, visit);
        };
        let near = absolute_box(origin, clip_box);
        outline.rings.any_near(&near, |ring| {
            visit(&clip_relative(ring.simplified_outside(&near), origin, clip_box));
            cancel.is_cancelled()
        });
        cancel.check()
    }

    /// Like [`Polygons::for_each_clipped_ring`], for the union of what the box holds around each
    /// of several origins. Uniting after clipping is slower, but precise however small the box.
    pub fn clip_then_unite(
        &self,
        origins: &[Point],
        clip_box: &Intervals,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[Point]),
    ) -> Result<()> {
        let mut clipped = Vec::new();
        let mut vertex_count = 0;
        for &origin in origins {
            for mut polygon in self.simplified_outside(&absolute_box(origin, clip_box)) {
                for ring in polygon.holes.iter_mut().chain([&mut polygon.shell]) {
                    *ring = clip_relative(std::mem::take(ring), origin, clip_box);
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

    /// Edges that include all those within `near`.
    pub fn edges_near(&self, near: &Intervals) -> Vec<[Point; 2]> {
        let mut found = Vec::new();
        for polygon in self.simplified_outside(near) {
            found.extend(edges(&polygon.shell));
            for hole in &polygon.holes {
                found.extend(edges(hole));
            }
        }
        found
    }

    fn make_outline(&self) -> Option<Outline> {
        if self.seems_too_tangled() {
            return None;
        }
        Some(Outline::new(union::outline(&self.simplified_outside(&self.sides()))))
    }

    /// Estimates the crossings from a sample of edges. A wrong estimate costs only time or memory.
    fn seems_too_tangled(&self) -> bool {
        let rings =
            self.polygons.iter().flat_map(|polygon| polygon.holes.iter().chain([&polygon.shell]));
        let mut crossings = 0;
        for edge in rings.flat_map(|ring| edges(&ring.vertices)).step_by(SAMPLE_STRIDE) {
            let near = bounding_box(&edge);
            self.polygons.for_each_near(&near, |polygon| {
                crossings += polygon.shell.count_crossings(edge);
                polygon.holes.for_each_near(&near, |hole| crossings += hole.count_crossings(edge));
            });
            // Each crossing belongs to two edges.
            if crossings * SAMPLE_STRIDE / 2 > MAX_CROSSINGS {
                return true;
            }
        }
        false
    }

    /// Polygons with fewer vertices that are the same within `near`.
    fn simplified_outside(&self, near: &Intervals) -> Vec<union::PolygonRings> {
        let mut simplified = Vec::new();
        self.polygons.for_each_near(near, |polygon| {
            let mut holes = Vec::new();
            polygon.holes.for_each_near(near, |hole| holes.push(hole.simplified_outside(near)));
            let shell = polygon.shell.simplified_outside(near);
            simplified.push(union::PolygonRings { shell, holes });
        });
        simplified
    }
}

/// A box that is relative to `origin`, in absolute coordinates and rounded outward.
fn absolute_box(origin: Point, relative: &Intervals) -> Intervals {
    [0, 1].map(|axis| {
        let [low, high] = relative[axis];
        [(origin[axis] + low).next_down(), (origin[axis] + high).next_up()]
    })
}

/// Makes a ring relative to `origin`, as the box already is, and clips it.
fn clip_relative(mut ring: Vec<Point>, origin: Point, clip_box: &Intervals) -> Vec<Point> {
    for vertex in &mut ring {
        *vertex = offset_between(origin, *vertex);
    }
    clip(ring, clip_box)
}

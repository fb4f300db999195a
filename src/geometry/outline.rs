//! The outline of a region, traced with only as much detail as one integral needs.

use super::hierarchy::{Run, ShapeIndex};
use super::plane::{Intervals, Point, offset_between, overlap};
use super::polyline::Polyline;
use super::union;

/// The edges of a run this short are handed over together, since vectors take them faster than
/// they could be sorted out.
const SHORT_RUN: usize = 24;
/// The stand-ins of a slender run lie within this many of its widths from its chord.
const STAND_IN_WIDTHS: f64 = 10.0;

/// Rings that do not cross, and have the region to the left of their edges.
#[derive(Debug)]
pub(crate) struct Outline {
    pub(super) rings: ShapeIndex<Polyline>,
    displacement: f64,
}

/// Takes an outline's edges, as offsets from an origin, and says how much detail it needs.
pub(crate) trait Tracer {
    /// Whether the chord can stand for a run that keeps within `width` of it.
    fn takes_chord(&self, width: f64) -> bool;

    /// Whether a path with the same area and centroid can stand for such a run.
    fn takes_stand_in(&self, chord: [Point; 2], width: f64) -> bool;

    /// Takes the edges between some vertices, from each of which `origin` is still to be subtracted.
    fn add_path(&mut self, vertices: &[Point], origin: Point);
}

impl Outline {
    /// In each ring, the last vertex is joined to the first.
    pub(super) fn new(rings: Vec<Vec<Point>>) -> Outline {
        let mut closed = Vec::with_capacity(rings.len());
        for mut ring in rings {
            ring.push(ring[0]);
            closed.push(Polyline::new(ring));
        }
        let rings = ShapeIndex::new(closed, Polyline::sides);
        Outline { displacement: union::displacement(&rings.sides()), rings }
    }

    /// The bounding box.
    #[inline]
    pub fn sides(&self) -> Intervals {
        self.rings.sides()
    }

    /// How far rounding may have moved an edge.
    #[inline]
    pub fn displacement(&self) -> f64 {
        self.displacement
    }

    /// Gives `tracer` closed rings that are like the outline within `near`.
    #[inline]
    pub fn trace(&self, origin: Point, near: &Intervals, tracer: &mut impl Tracer) {
        self.rings.for_each_near(near, |ring| {
            if overlap(&ring.sides(), near) {
                RingTrace { ring, origin, near }.follow(ring.segments.root(), tracer);
            }
        });
    }
}

struct RingTrace<'a> {
    ring: &'a Polyline,
    origin: Point,
    near: &'a Intervals,
}

impl RingTrace<'_> {
    fn follow(&self, run: Run, tracer: &mut impl Tracer) {
        let RingTrace { ring, origin, near } = *self;
        let ends = [ring.vertices[run.start], ring.vertices[run.end]];
        let width = ring.strips[run.node].width;
        if !overlap(ring.segments.sides_of(run), near) || tracer.takes_chord(width) {
            tracer.add_path(&ends, origin);
        } else if let Some(path) = self.stand_in(run, tracer) {
            tracer.add_path(&path, [0.0; 2]);
        } else if let Some([first, second]) = run.halves().filter(|_| run.len() > SHORT_RUN) {
            self.follow(first, tracer);
            self.follow(second, tracer);
        } else {
            tracer.add_path(&ring.vertices[run.start..=run.end], origin);
        }
    }

    /// Three edges in place of a run, as offsets from the origin, if the tracer takes them.
    #[inline]
    fn stand_in(&self, run: Run, tracer: &impl Tracer) -> Option<[Point; 4]> {
        let strip = &self.ring.strips[run.node];
        let first = offset_between(self.origin, self.ring.vertices[run.start]);
        let last = offset_between(self.origin, self.ring.vertices[run.end]);
        let chord = offset_between(first, last);
        // Beside a shorter chord, the stand-ins could lie anywhere.
        let is_slender = 2.0 * strip.width < chord[0].abs().max(chord[1].abs());
        if !is_slender || !tracer.takes_stand_in([first, last], STAND_IN_WIDTHS * strip.width) {
            return None;
        }
        let [second, third] = strip.stand_ins(chord).map(|[x, y]| [first[0] + x, first[1] + y]);
        Some([first, second, third, last])
    }
}

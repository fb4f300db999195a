//! Cuts edges at the unit circle, a vector of them at a time.
//!
//! What lies outside the circle matters only by the angle under which the centre sees it. That
//! follows from the points where the edges cross the circle, and from how often they cross the ray
//! that points up from the centre. A point with x = 0 counts as left of that ray.

use pulp::Arch;

use super::arctangent::atan2;
use super::lanes::LaneMask;
use super::plane::{Point, cross, dot, offset_between};
use super::simd::{Isa, Task, dispatch};

/// As many as the widest vectors hold.
pub(crate) const EDGE_LANES: usize = 8;
type EdgeLanes = [f64; EDGE_LANES];

/// One point for each lane.
#[derive(Clone, Copy, Default)]
pub(crate) struct PointLanes {
    pub x: EdgeLanes,
    pub y: EdgeLanes,
}

impl PointLanes {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Point {
        [self.x[lane], self.y[lane]]
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, [x, y]: Point) {
        self.x[lane] = x;
        self.y[lane] = y;
    }
}

/// Up to [`EDGE_LANES`] edges.
#[derive(Default)]
pub(crate) struct Edges {
    pub from: PointLanes,
    pub to: PointLanes,
    pub len: usize,
}

/// The parts of some edges that lie within the unit circle.
#[derive(Default)]
pub(crate) struct Chords {
    pub from: PointLanes,
    pub to: PointLanes,
    /// The edges that have such a part.
    pub lanes: LaneMask,
    /// Those that come from outside, and those that go on outside.
    pub entering: LaneMask,
    pub leaving: LaneMask,
    /// How often the other parts cross the upward ray, counted anticlockwise.
    pub turns: i32,
}

/// A map of points that keeps the sign of x. It must be `#[inline(always)]`, to be vectorised.
pub(crate) trait PointMap {
    fn apply(&self, point: Point) -> Point;
}

impl Edges {
    /// Adds an edge, and returns whether the lanes are now full.
    #[inline(always)]
    pub fn push(&mut self, from: Point, to: Point) -> bool {
        let lane = self.len % EDGE_LANES;
        self.from.set(lane, from);
        self.to.set(lane, to);
        self.len += 1;
        self.len == EDGE_LANES
    }

    /// Maps the edges' ends, cuts the edges between those, and empties the lanes.
    #[inline]
    pub fn cut(&mut self, arch: Arch, map: &impl PointMap) -> Chords {
        let chords = dispatch(arch, CutEdges { edges: self, map });
        self.len = 0;
        chords
    }
}

/// A point's angle around the centre, which jumps by a full turn at the upward ray.
#[inline(always)]
pub(crate) fn bearing([x, y]: Point) -> f64 {
    -atan2(-x, -y)
}

struct CutEdges<'a, M> {
    edges: &'a Edges,
    map: &'a M,
}

impl<M: PointMap> Task for CutEdges<'_, M> {
    type Output = Chords;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Chords {
        let CutEdges { edges, map } = self;
        let mut chords = Chords::default();
        let mut from_squares = [0.0; EDGE_LANES];
        let mut to_squares = [0.0; EDGE_LANES];
        let mut misses = [0.0; EDGE_LANES];
        let mut turns = [0.0; EDGE_LANES];
        for lane in 0..EDGE_LANES {
            let from = map.apply(edges.from.get(lane));
            let to = map.apply(edges.to.get(lane));
            let chord = cut(from, to);
            chords.from.set(lane, chord.from);
            chords.to.set(lane, chord.to);
            from_squares[lane] = dot(from, from);
            to_squares[lane] = dot(to, to);
            misses[lane] = if chord.exists { 0.0 } else { 1.0 };
            turns[lane] = crossing(from, chord.from) + crossing(chord.to, to);
        }
        let present = (1 << edges.len) - 1;
        chords.lanes = present & isa.at_most_8(misses, 0.0);
        chords.entering = chords.lanes & !isa.at_most_8(from_squares, 1.0);
        chords.leaving = chords.lanes & !isa.at_most_8(to_squares, 1.0);
        // A straight edge crosses the ray once at most.
        let anticlockwise = present & !isa.at_most_8(turns, 0.0);
        let clockwise = present & isa.at_most_8(turns, -1.0);
        chords.turns = anticlockwise.count_ones() as i32 - clockwise.count_ones() as i32;
        chords
    }
}

/// If an edge has no part within the circle, both ends are the edge's last.
struct Chord {
    from: Point,
    to: Point,
    exists: bool,
}

/// Whether an end is inside depends on that end alone, so the edges that share it agree.
#[inline(always)]
fn cut(from: Point, to: Point) -> Chord {
    let along = offset_between(from, to);
    let squared_length = dot(along, along);
    // These are distances times the edge's length: of its line from the centre, and along the line
    // from its nearest point. Crossings that are found from there lie on the circle however long
    // the edge is.
    let height = cross(from, along);
    let from_place = dot(from, along);
    let to_place = dot(to, along);
    let squared_half_chord = squared_length - height * height;
    let half_chord = if squared_half_chord > 0.0 { squared_half_chord.sqrt() } else { 0.0 };
    let inverse = 1.0 / squared_length;
    let entry = point_on_line(along, height * inverse, -half_chord * inverse);
    let exit = point_on_line(along, height * inverse, half_chord * inverse);

    let starts_inside = dot(from, from) <= 1.0;
    let ends_inside = dot(to, to) <= 1.0;
    let passes_through = (squared_half_chord > 0.0) & (from_place < 0.0) & (to_place > 0.0);
    let exists = starts_inside | ends_inside | passes_through;
    let start = choose(starts_inside | (from_place >= -half_chord), from, entry);
    let end = choose(ends_inside | (to_place <= half_chord), to, exit);
    Chord { from: choose(exists, start, to), to: choose(exists, end, to), exists }
}

/// The point that lies so many of a vector's lengths to its right, and so many along it.
#[inline(always)]
fn point_on_line([dx, dy]: Point, to_the_right: f64, along: f64) -> Point {
    [along * dx + to_the_right * dy, along * dy - to_the_right * dx]
}

#[inline(always)]
fn choose(condition: bool, if_true: Point, if_false: Point) -> Point {
    let x = if condition { if_true[0] } else { if_false[0] };
    let y = if condition { if_true[1] } else { if_false[1] };
    [x, y]
}

/// 1 if a segment outside the circle crosses the upward ray anticlockwise, and -1 if clockwise.
#[inline(always)]
fn crossing([from_x, from_y]: Point, [to_x, to_y]: Point) -> f64 {
    let from_side = if from_x > 0.0 { 1.0 } else { 0.0 };
    let to_side = if to_x > 0.0 { 1.0 } else { 0.0 };
    let is_above = from_y * to_x.abs() + to_y * from_x.abs() > 0.0;
    if is_above { from_side - to_side } else { 0.0 }
}

//! The part of a polygon within a window, as rings whose signed areas add up to it.

use super::chain::{Point, Sides, edges};

/// A ring whose last vertex is joined to its first.
pub(super) struct Ring {
    pub vertices: Vec<Point>,
    pub part: usize,
    pub hole: bool,
    /// 1 if what lies to the left of its edges belongs to the polygon, and -1 otherwise.
    pub sign: f64,
}

/// Sutherland and Hodgman's clipping, which keeps how often a ring winds around each point within.
pub(crate) fn clip(mut ring: Vec<Point>, window: &Sides) -> Vec<Point> {
    let mut kept = Vec::with_capacity(ring.len() + 4);
    for (axis, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let (limit, other) = (window[axis][end], 1 - axis);
        let within =
            |point: Point| if end == 0 { point[axis] >= limit } else { point[axis] <= limit };
        for [a, b] in edges(&ring) {
            if within(a) {
                kept.push(a);
            }
            if within(a) != within(b) {
                // From the nearer end, which loses fewer digits.
                let (a, b) =
                    if (limit - a[axis]).abs() < (limit - b[axis]).abs() { (a, b) } else { (b, a) };
                let mut crossing = [limit; 2];
                crossing[other] =
                    a[other] + (b[other] - a[other]) * ((limit - a[axis]) / (b[axis] - a[axis]));
                kept.push(crossing);
            }
        }
        std::mem::swap(&mut ring, &mut kept);
        kept.clear();
    }
    ring
}

/// Whether the rings neither cross nor overlap, so that their signed areas can simply be added.
pub(super) fn are_additive(rings: &[Ring]) -> bool {
    /// Where a vertical line meets thousands of edges, only some of the slabs are looked at.
    const MAX_STEPS: usize = 10_000_000;
    let mut additive = true;
    sweep(rings, MAX_STEPS, |_, [below, above], inside, winding| {
        let gap = (above[0] - below[0]) + (above[1] - below[1]);
        additive &=
            winding == f64::from(inside) || gap <= 1e-14 * (above[0].abs() + above[1].abs());
    });
    additive
}

/// Anticlockwise trapezoids that tile the polygon, however its rings cross and overlap.
pub(super) fn trapezoids(rings: &[Ring], mut visit: impl FnMut(&[Point])) {
    sweep(rings, usize::MAX, |[left, right], [below, above], inside, _| {
        if inside {
            visit(&[[left, below[0]], [right, below[1]], [right, above[1]], [left, above[0]]]);
        }
    });
}

#[derive(Clone, Copy)]
struct Edge {
    /// From left to right.
    ends: [Point; 2],
    ring: usize,
    /// How the winding number changes on the way up through it.
    step: f64,
    /// Its heights at the sides of the current slab.
    heights: [f64; 2],
}

/// Cuts the plane into vertical slabs in which no edges cross. For each gap between two edges in
/// one, `visit` gets the slab, their heights, whether the gap is inside, and its winding number.
fn sweep(
    rings: &[Ring],
    max_steps: usize,
    mut visit: impl FnMut([f64; 2], [[f64; 2]; 2], bool, f64),
) {
    let mut waiting: Vec<Edge> = Vec::new();
    for (ring, Ring { vertices, sign, .. }) in rings.iter().enumerate() {
        waiting.extend(edges(vertices).filter(|[a, b]| a[0] != b[0]).map(|[a, b]| {
            let (ends, step) = if a[0] < b[0] { ([a, b], *sign) } else { ([b, a], -sign) };
            Edge { ends, ring, step, heights: [0.0; 2] }
        }));
    }
    waiting.sort_by(|a, b| b.ends[0][0].total_cmp(&a.ends[0][0]));
    let mut xs: Vec<f64> = waiting.iter().flat_map(|edge| edge.ends.map(|end| end[0])).collect();
    xs.sort_by(f64::total_cmp);
    xs.dedup();
    let place = |x: f64| xs.partition_point(|&other| other < x);
    let steps: usize =
        waiting.iter().map(|edge| place(edge.ends[1][0]) - place(edge.ends[0][0])).sum();
    let (mut active, mut coverage) = (Vec::<Edge>::new(), Coverage::new(rings));
    for slab in xs.windows(2).step_by(1 + steps / max_steps) {
        active.extend(std::iter::from_fn(|| waiting.pop_if(|edge| edge.ends[0][0] <= slab[0])));
        active.retain(|edge| edge.ends[1][0] > slab[0]);
        let mut slabs = vec![[slab[0], slab[1]]];
        while let Some(slab) = slabs.pop() {
            if let Some(crossing) = order(&mut active, slab) {
                slabs.extend([[slab[0], crossing], [crossing, slab[1]]]);
                continue;
            }
            let mut winding = 0.0;
            for (index, edge) in active.iter().enumerate() {
                let inside = coverage.cross(edge.ring);
                winding += edge.step;
                if let Some(next) = active.get(index + 1) {
                    visit(slab, [edge.heights, next.heights], inside, winding);
                }
            }
        }
    }
}

/// Sorts edges from the bottom of a slab up, and returns where two of them cross, if any do.
fn order(edges: &mut [Edge], slab @ [left, right]: [f64; 2]) -> Option<f64> {
    for edge in edges.iter_mut() {
        let [a, b] = edge.ends;
        let slope = (b[1] - a[1]) / (b[0] - a[0]);
        edge.heights = slab.map(|x| if x == b[0] { b[1] } else { a[1] + slope * (x - a[0]) });
    }
    edges.sort_by(|a, b| (a.heights[0] + a.heights[1]).total_cmp(&(b.heights[0] + b.heights[1])));
    edges.windows(2).find_map(|pair| {
        let [first, last] = [0, 1].map(|side| pair[1].heights[side] - pair[0].heights[side]);
        let noise = 1e-14
            * (pair[0].ends[0][1].abs()
                + pair[0].ends[1][1].abs()
                + pair[1].ends[0][1].abs()
                + pair[1].ends[1][1].abs());
        let x = left + (right - left) * (first / (first - last));
        (first.min(last) < -noise && left < x && x < right).then_some(x)
    })
}

/// Which rings a point lies in, as it moves across their edges.
struct Coverage<'a> {
    rings: &'a [Ring],
    in_ring: Vec<bool>,
    /// For each part: 1 while outside its shell, plus 1 for each hole that the point is in.
    exclusions: Vec<i32>,
    covering_parts: i32,
}

impl<'a> Coverage<'a> {
    fn new(rings: &'a [Ring]) -> Self {
        let exclusions = vec![1; rings.last().map_or(0, |ring| ring.part + 1)];
        Coverage { rings, in_ring: vec![false; rings.len()], exclusions, covering_parts: 0 }
    }

    /// Whether the point is in the polygon after crossing an edge of this ring.
    fn cross(&mut self, ring: usize) -> bool {
        self.in_ring[ring] ^= true;
        let exclusions = &mut self.exclusions[self.rings[ring].part];
        self.covering_parts -= i32::from(*exclusions == 0);
        *exclusions += if self.in_ring[ring] == self.rings[ring].hole { 1 } else { -1 };
        self.covering_parts += i32::from(*exclusions == 0);
        self.covering_parts > 0
    }
}

//! Lines of many segments in the plane, with a hierarchy of boxes to find the few that matter.

use std::cell::RefCell;
use std::ops::Range;

use super::kd;

pub(crate) type Point = [f64; 2];
/// The low and high ends along each axis.
pub(crate) type Intervals<const N: usize = 2> = [[f64; 2]; N];

const ITEMS_PER_LEAF: usize = 8;

/// Positive where `point` lies left of the line from `a` to `b`. The sign is exact.
pub(super) fn turn(a: Point, b: Point, point: Point) -> f64 {
    let coord = |[x, y]: Point| robust::Coord { x, y };
    robust::orient2d(coord(a), coord(b), coord(point))
}

/// The edges of a ring whose last vertex is joined to its first.
pub(crate) fn edges(ring: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| [a, b])
}

/// Positive for a ring that runs anticlockwise.
pub(crate) fn signed_area(ring: &[Point]) -> f64 {
    let Some(&[x, y]) = ring.first() else { return 0.0 };
    edges(ring).map(|[a, b]| (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x)).sum::<f64>() / 2.0
}

pub(super) fn sides_of(points: &[Point]) -> Intervals {
    [0, 1].map(|axis| kd::span(points.iter().map(|point| point[axis])))
}

pub(super) fn overlap<const N: usize>(a: &Intervals<N>, b: &Intervals<N>) -> bool {
    (0..N).all(|axis| a[axis][0] <= b[axis][1] && b[axis][0] <= a[axis][1])
}

/// The least and greatest [`turn`] of any point of a box.
pub(super) fn turns(a: Point, b: Point, [x, y]: &Intervals) -> [f64; 2] {
    let (rising, rightward) = (usize::from(b[1] > a[1]), usize::from(b[0] > a[0]));
    [turn(a, b, [x[rising], y[1 - rightward]]), turn(a, b, [x[1 - rising], y[rightward]])]
}

/// Boxes around the halves, quarters and so on of a sequence of items, in heap order.
#[derive(Debug)]
pub(super) struct Hierarchy<const N: usize = 2> {
    boxes: Vec<Intervals<N>>,
    items: usize,
}

impl<const N: usize> Hierarchy<N> {
    const EMPTY: Intervals<N> = [[f64::INFINITY, f64::NEG_INFINITY]; N];

    pub fn new(items: usize, sides: impl Fn(usize) -> Intervals<N>) -> Self {
        let leaves = items.div_ceil(ITEMS_PER_LEAF).next_power_of_two();
        let mut hierarchy = Hierarchy { boxes: vec![Self::EMPTY; 2 * leaves], items };
        hierarchy.fill(1, 0..items, &sides);
        hierarchy
    }

    fn fill(
        &mut self,
        node: usize,
        items: Range<usize>,
        sides: &impl Fn(usize) -> Intervals<N>,
    ) -> Intervals<N> {
        let union = |a: Intervals<N>, b: Intervals<N>| {
            std::array::from_fn(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])])
        };
        self.boxes[node] = match halves(&items) {
            Some([left, right]) => {
                union(self.fill(2 * node, left, sides), self.fill(2 * node + 1, right, sides))
            }
            None => items.map(sides).fold(Self::EMPTY, union),
        };
        self.boxes[node]
    }

    pub fn sides(&self) -> Intervals<N> {
        self.boxes[1]
    }

    /// Whether `found` holds for any item. Runs of items that `enter` declines are passed over.
    pub fn any(
        &self,
        mut enter: impl FnMut(&Intervals<N>, Range<usize>) -> bool,
        mut found: impl FnMut(usize) -> bool,
    ) -> bool {
        self.any_below(1, 0..self.items, &mut enter, &mut found)
    }

    /// Whether `found` holds for any item, trying at least those that overlap `near`.
    pub fn any_near(&self, near: &Intervals<N>, found: impl FnMut(usize) -> bool) -> bool {
        self.any(|sides, _| overlap(sides, near), found)
    }

    fn any_below(
        &self,
        node: usize,
        mut items: Range<usize>,
        enter: &mut impl FnMut(&Intervals<N>, Range<usize>) -> bool,
        found: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        enter(&self.boxes[node], items.clone())
            && match halves(&items) {
                Some([left, right]) => {
                    self.any_below(2 * node, left, enter, found)
                        || self.any_below(2 * node + 1, right, enter, found)
                }
                None => items.any(found),
            }
    }
}

fn halves(items: &Range<usize>) -> Option<[Range<usize>; 2]> {
    let middle = items.start + items.len() / 2;
    (items.len() > ITEMS_PER_LEAF).then_some([items.start..middle, middle..items.end])
}

/// Two or more vertices, joined in order.
#[derive(Debug)]
pub(super) struct Chain {
    pub vertices: Vec<Point>,
    pub segments: Hierarchy,
}

impl Chain {
    pub fn new(vertices: Vec<Point>) -> Chain {
        let segments = Hierarchy::new(vertices.len() - 1, |i| sides_of(&vertices[i..i + 2]));
        Chain { vertices, segments }
    }

    pub fn segment(&self, index: usize) -> [Point; 2] {
        [self.vertices[index], self.vertices[index + 1]]
    }

    /// The vertices, with each run that stays clear of `near` cut short to its ends. For a ring,
    /// that changes nothing within `near`.
    pub fn simplified_outside(&self, near: &Intervals) -> Vec<Point> {
        let kept = RefCell::new(Vec::new());
        let keep = |index: usize| {
            kept.borrow_mut().push(self.vertices[index]);
            false
        };
        self.segments.any(|sides, run| overlap(sides, near) || keep(run.start), keep);
        kept.into_inner()
    }
}

/// Separate shapes, ordered so that a hierarchy can tell them apart.
#[derive(Debug)]
pub(super) struct Scattered<T> {
    shapes: Vec<T>,
    hierarchy: Hierarchy,
}

impl<T> Scattered<T> {
    pub fn new(mut shapes: Vec<T>, sides: impl Fn(&T) -> Intervals + Copy) -> Scattered<T> {
        kd::order(&mut shapes, 1, 2, |shape, axis| sides(shape)[axis][0]);
        let hierarchy = Hierarchy::new(shapes.len(), |index| sides(&shapes[index]));
        Scattered { shapes, hierarchy }
    }

    pub fn sides(&self) -> Intervals {
        self.hierarchy.sides()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        self.shapes.iter()
    }

    pub fn for_each_near(&self, near: &Intervals, mut visit: impl FnMut(&T)) {
        self.any_near(near, |shape| {
            visit(shape);
            false
        });
    }

    pub fn any_near(&self, near: &Intervals, mut found: impl FnMut(&T) -> bool) -> bool {
        self.hierarchy.any_near(near, |index| found(&self.shapes[index]))
    }
}

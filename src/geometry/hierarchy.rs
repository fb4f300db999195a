//! Bounding volume hierarchies, which find the few segments or shapes that are near a box.

use std::ops::Range;

use super::kd;
use super::plane::{Intervals, overlap};

/// Testing this many items costs about as much as descending further.
const ITEMS_PER_LEAF: usize = 8;
const ROOT: usize = 1;

/// Boxes around the halves, quarters and so on of a sequence of items.
#[derive(Debug)]
pub(super) struct BoxHierarchy<const N: usize = 2> {
    /// In heap order: the children of node n are 2n and 2n + 1.
    boxes: Vec<Intervals<N>>,
    item_count: usize,
}

/// The items below one node.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub node: usize,
    pub start: usize,
    pub end: usize,
}

impl Run {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// The node's two children, or `None` for a leaf.
    #[inline(always)]
    pub fn halves(self) -> Option<[Run; 2]> {
        if self.len() <= ITEMS_PER_LEAF {
            return None;
        }
        let middle = self.start + self.len() / 2;
        let first = Run { node: 2 * self.node, start: self.start, end: middle };
        let second = Run { node: 2 * self.node + 1, start: middle, end: self.end };
        Some([first, second])
    }
}

impl<const N: usize> BoxHierarchy<N> {
    const EMPTY: Intervals<N> = [[f64::INFINITY, f64::NEG_INFINITY]; N];

    pub fn new(item_count: usize, item_box: impl Fn(usize) -> Intervals<N>) -> Self {
        let leaves = item_count.div_ceil(ITEMS_PER_LEAF).next_power_of_two();
        let mut hierarchy = BoxHierarchy { boxes: vec![Self::EMPTY; 2 * leaves], item_count };
        hierarchy.fill(hierarchy.root(), &item_box);
        hierarchy
    }

    /// Sets the boxes of a subtree, and returns that of its root.
    fn fill(&mut self, run: Run, item_box: &impl Fn(usize) -> Intervals<N>) -> Intervals<N> {
        self.boxes[run.node] = match run.halves() {
            Some([first, second]) => {
                box_around(self.fill(first, item_box), self.fill(second, item_box))
            }
            None => (run.start..run.end).map(item_box).fold(Self::EMPTY, box_around),
        };
        self.boxes[run.node]
    }

    #[inline(always)]
    pub fn root(&self) -> Run {
        Run { node: ROOT, start: 0, end: self.item_count }
    }

    /// More than the number of any node.
    pub fn node_count(&self) -> usize {
        self.boxes.len()
    }

    /// The box around all items.
    #[inline]
    pub fn sides(&self) -> Intervals<N> {
        self.boxes[ROOT]
    }

    #[inline(always)]
    pub fn sides_of(&self, run: Run) -> &Intervals<N> {
        &self.boxes[run.node]
    }

    /// Whether `found` holds for any item, trying them in order. `enter` is given each node's box
    /// and items first, and the node is skipped if it returns false.
    pub fn any(
        &self,
        mut enter: impl FnMut(&Intervals<N>, Range<usize>) -> bool,
        mut found: impl FnMut(usize) -> bool,
    ) -> bool {
        self.any_below(self.root(), &mut enter, &mut found)
    }

    /// Whether `found` holds for any item, trying at least those that overlap `near`.
    pub fn any_near(&self, near: &Intervals<N>, found: impl FnMut(usize) -> bool) -> bool {
        self.any(|sides, _| overlap(sides, near), found)
    }

    fn any_below(
        &self,
        run: Run,
        enter: &mut impl FnMut(&Intervals<N>, Range<usize>) -> bool,
        found: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        if !enter(&self.boxes[run.node], run.start..run.end) {
            return false;
        }
        match run.halves() {
            Some([first, second]) => {
                self.any_below(first, enter, found) || self.any_below(second, enter, found)
            }
            None => (run.start..run.end).any(found),
        }
    }
}

fn box_around<const N: usize>(a: Intervals<N>, b: Intervals<N>) -> Intervals<N> {
    std::array::from_fn(|axis| {
        let [a_low, a_high] = a[axis];
        let [b_low, b_high] = b[axis];
        [a_low.min(b_low), a_high.max(b_high)]
    })
}

/// Separate shapes in the plane, put in kd order so that their hierarchy's boxes are small.
#[derive(Debug)]
pub(super) struct ShapeIndex<T> {
    shapes: Vec<T>,
    hierarchy: BoxHierarchy,
}

impl<T> ShapeIndex<T> {
    pub fn new(mut shapes: Vec<T>, shape_box: impl Fn(&T) -> Intervals + Copy) -> ShapeIndex<T> {
        let low_corner = |shape: &T, axis: usize| shape_box(shape)[axis][0];
        kd::order(&mut shapes, 1, 2, low_corner);
        let hierarchy = BoxHierarchy::new(shapes.len(), |index| shape_box(&shapes[index]));
        ShapeIndex { shapes, hierarchy }
    }

    /// The box around all shapes.
    pub fn sides(&self) -> Intervals {
        self.hierarchy.sides()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        self.shapes.iter()
    }

    /// Visits at least the shapes whose boxes overlap `near`.
    pub fn for_each_near(&self, near: &Intervals, mut visit: impl FnMut(&T)) {
        self.any_near(near, |shape| {
            visit(shape);
            false
        });
    }

    /// Whether `found` holds for any shape, trying at least those whose boxes overlap `near`.
    pub fn any_near(&self, near: &Intervals, mut found: impl FnMut(&T) -> bool) -> bool {
        self.hierarchy.any_near(near, |index| found(&self.shapes[index]))
    }
}

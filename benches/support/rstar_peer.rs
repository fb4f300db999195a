//! The in-memory peer: rstar over the objects' boxes, and a vectorised scan of those on the edge.

use hazedb::Object;
use pulp::{Arch, Simd, WithSimd};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, ParentNode, RTree, RTreeNode};

/// A scan checks after this many instances whether the threshold is already decided.
const STRIDE: usize = 64;

type Entry = GeomWithData<Rectangle<[f64; 2]>, u32>;

/// For objects of equally likely instances in the plane, which certainly exist.
pub struct Peer {
    tree: RTree<Entry>,
    /// Each object's x column and then its y column.
    columns: Vec<Box<[f64]>>,
    pub ids: Vec<String>,
    arch: Arch,
}

impl Peer {
    pub fn new(objects: impl Iterator<Item = Object>) -> Peer {
        let (mut entries, mut columns, mut ids) = (Vec::new(), Vec::new(), Vec::new());
        for (index, object) in (0..).zip(objects) {
            let axis =
                |axis: usize| object.components().map(move |(point, _)| point.position()[axis]);
            let low = [0, 1].map(|a| axis(a).fold(f64::INFINITY, f64::min));
            let high = [0, 1].map(|a| axis(a).fold(f64::NEG_INFINITY, f64::max));
            entries.push(Entry::new(Rectangle::from_corners(low, high), index));
            columns.push(axis(0).chain(axis(1)).collect());
            ids.push(object.id().to_owned());
        }
        Peer { tree: RTree::bulk_load(entries), columns, ids, arch: Arch::new() }
    }

    /// The objects that reach the threshold. Without `exact`, a scan stops as soon as it can, and
    /// the probability is only a lower bound.
    pub fn range(
        &self,
        centre: [f64; 2],
        radius: f64,
        threshold: f64,
        exact: bool,
    ) -> Vec<(u32, f64)> {
        let query = Circle { centre, squared: radius * radius, threshold, exact };
        let mut found = Vec::new();
        self.search(self.tree.root(), &query, &mut found);
        found
    }

    /// How many pairs, one object from each, are within a distance with at least this probability.
    pub fn join(&self, other: &Peer, within: f64, threshold: f64) -> usize {
        let qualifies = |a: &Entry, b: &Entry| {
            let gaps = |axis: usize| {
                let (a, b) = (a.geom(), b.geom());
                let (above, below) =
                    (b.lower()[axis] - a.upper()[axis], a.lower()[axis] - b.upper()[axis]);
                [above.max(below).max(0.0), -above.min(below)]
            };
            let [least, most] = [0, 1].map(|end| gaps(0)[end].powi(2) + gaps(1)[end].powi(2));
            let columns = [&*self.columns[a.data as usize], &other.columns[b.data as usize]];
            most <= within * within
                || (least <= within * within
                    && self.arch.dispatch(Compare(columns, within, threshold)))
        };
        let partners = |b: &Entry| {
            let reach = AABB::from_corners(
                b.geom().lower().map(|v| v - within),
                b.geom().upper().map(|v| v + within),
            );
            self.tree.locate_in_envelope_intersecting(reach).filter(|a| qualifies(a, b)).count()
        };
        other.tree.iter().map(partners).sum()
    }

    fn search(&self, node: &ParentNode<Entry>, query: &Circle, found: &mut Vec<(u32, f64)>) {
        for child in node.children() {
            let bounds = rstar::RTreeObject::envelope(child);
            if bounds.distance_2(&query.centre) > query.squared {
                continue;
            }
            let reach = |axis: usize| {
                let centre = query.centre[axis];
                (centre - bounds.lower()[axis]).max(bounds.upper()[axis] - centre).powi(2)
            };
            match child {
                _ if reach(0) + reach(1) <= query.squared => take_all(child, found),
                RTreeNode::Parent(parent) => self.search(parent, query, found),
                RTreeNode::Leaf(entry) => {
                    let share = self.arch.dispatch(Scan(query, &self.columns[entry.data as usize]));
                    if share > 0.0 && share >= query.threshold - 1e-9 {
                        found.push((entry.data, share));
                    }
                }
            }
        }
    }
}

fn take_all(node: &RTreeNode<Entry>, found: &mut Vec<(u32, f64)>) {
    match node {
        RTreeNode::Leaf(entry) => found.push((entry.data, 1.0)),
        RTreeNode::Parent(parent) => parent.children().iter().for_each(|c| take_all(c, found)),
    }
}

struct Circle {
    centre: [f64; 2],
    squared: f64,
    threshold: f64,
    exact: bool,
}

struct Scan<'a>(&'a Circle, &'a [f64]);

impl WithSimd for Scan<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        let Scan(&Circle { centre: [cx, cy], squared, threshold, exact }, columns) = self;
        let (xs, ys) = columns.split_at(columns.len() / 2);
        let needed = (((threshold - 1e-9) * xs.len() as f64).ceil() as usize).max(1);
        let (mut inside, mut unread) = (0, xs.len());
        for (xs, ys) in xs.chunks(STRIDE).zip(ys.chunks(STRIDE)) {
            for (x, y) in xs.iter().zip(ys) {
                inside += usize::from((x - cx) * (x - cx) + (y - cy) * (y - cy) <= squared);
            }
            unread -= xs.len();
            if inside + unread < needed || (!exact && inside >= needed) {
                break;
            }
        }
        inside as f64 / xs.len() as f64
    }
}

/// Two objects' columns, a distance and a threshold. It stops as soon as the answer is certain.
struct Compare<'a>([&'a [f64]; 2], f64, f64);

impl WithSimd for Compare<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> bool {
        let [(xs, ys), (us, vs)] = self.0.map(|columns| columns.split_at(columns.len() / 2));
        let (squared, mut unread, mut near) = (self.1 * self.1, xs.len() * us.len(), 0);
        let needed = (((self.2 - 1e-9) * unread as f64).ceil() as usize).max(1);
        for (x, y) in xs.iter().zip(ys) {
            for (u, v) in us.iter().zip(vs) {
                near += usize::from((u - x) * (u - x) + (v - y) * (v - y) <= squared);
            }
            unread -= us.len();
            if near >= needed || near + unread < needed {
                break;
            }
        }
        near >= needed
    }
}

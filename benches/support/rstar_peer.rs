//! The in-memory peer: rstar over the objects' boxes, and a vectorised scan of those on the edge.

use hazedb::Object;
use pulp::{Arch, Simd, WithSimd};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, ParentNode, RTree, RTreeNode};

/// A scan checks after this many instances whether the threshold is already decided.
const STRIDE: usize = 64;

type Entry = GeomWithData<Rectangle<[f64; 2]>, u32>;

/// Two places in the peers' lists of ids.
pub struct Joined {
    pub left: u32,
    pub right: u32,
    pub probability: f64,
}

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

    /// The pairs, one object from each, that are within a distance with at least this probability.
    /// Without `exact`, a comparison stops as soon as it can, and gives only a lower bound.
    pub fn join(&self, other: &Peer, within: f64, threshold: f64, exact: bool) -> Vec<Joined> {
        let squared = within * within;
        let mut pairs = Vec::new();
        for right in other.tree.iter() {
            let reach = AABB::from_corners(
                right.geom().lower().map(|v| v - within),
                right.geom().upper().map(|v| v + within),
            );
            for left in self.tree.locate_in_envelope_intersecting(reach) {
                let [least, most] = squared_distances(left.geom(), right.geom());
                let probability = if most <= squared {
                    1.0
                } else if least > squared {
                    0.0
                } else {
                    self.arch.dispatch(Compare {
                        left: &self.columns[left.data as usize],
                        right: &other.columns[right.data as usize],
                        squared,
                        threshold,
                        exact,
                    })
                };
                if probability > 0.0 && probability >= threshold - 1e-9 {
                    pairs.push(Joined { left: left.data, right: right.data, probability });
                }
            }
        }
        pairs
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

/// The least and the greatest between two boxes.
fn squared_distances(a: &Rectangle<[f64; 2]>, b: &Rectangle<[f64; 2]>) -> [f64; 2] {
    let mut least = 0.0;
    let mut most = 0.0;
    for axis in 0..2 {
        let above = b.lower()[axis] - a.upper()[axis];
        let below = a.lower()[axis] - b.upper()[axis];
        least += above.max(below).max(0.0).powi(2);
        most += above.min(below).powi(2);
    }
    [least, most]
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

/// The share of two objects' pairs of instances that are within a distance.
struct Compare<'a> {
    left: &'a [f64],
    right: &'a [f64],
    squared: f64,
    threshold: f64,
    exact: bool,
}

impl WithSimd for Compare<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> f64 {
        let Compare { left, right, squared, threshold, exact } = self;
        let (xs, ys) = left.split_at(left.len() / 2);
        let (us, vs) = right.split_at(right.len() / 2);
        let all = xs.len() * us.len();
        let needed = (((threshold - 1e-9) * all as f64).ceil() as usize).max(1);
        let mut unread = all;
        let mut near = 0;
        for (x, y) in xs.iter().zip(ys) {
            for (u, v) in us.iter().zip(vs) {
                near += usize::from((u - x) * (u - x) + (v - y) * (v - y) <= squared);
            }
            unread -= us.len();
            if near + unread < needed || (!exact && near >= needed) {
                break;
            }
        }
        near as f64 / all as f64
    }
}

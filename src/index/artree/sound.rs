//! Checks that an aggregate R-tree's boxes and weights agree with its instances.

use super::layout::Layout;
use super::node::ArtreeNode;
use super::read::RecordHeader;
use crate::geometry::{Boxes, Rect};
use crate::object::{Atoms, Object};

/// The relative error allowed between two sums of the same weights in different orders.
const SUM_TOLERANCE: f64 = 1e-9;

/// `object` must be decoded from `record`, so that its instances are in the record's order.
pub(crate) fn is_sound(header: &RecordHeader, record: &[u64], object: &Object) -> bool {
    let layout = &header.layout;
    let atoms = object.atoms();
    let mut waiting = Vec::new();
    if layout.depth() > 0 {
        let frame = Rect::from_corners(bytemuck::cast_slice(&record[layout.frame_range()]));
        if frame != atoms.bounds() {
            return false;
        }
        waiting.push((layout.root(), frame));
    }
    while let Some((span, frame)) = waiting.pop() {
        let node = ArtreeNode::new(layout, span, &record[layout.node_range(span)]);
        if !covers(header, &node, &frame, &atoms) {
            return false;
        }
        let boxes = node.codes.within(&frame);
        for lane in 0..boxes.len() {
            let child = node.children.get(lane);
            if !layout.is_block(child) {
                waiting.push((child, boxes.rect(lane)));
            }
        }
    }
    nearly_equal(header.mass(), object.existence())
}

pub(crate) fn sketch_is_sound(
    header: &RecordHeader,
    sketch: &[u64],
    frame: &Rect,
    object: &Object,
) -> bool {
    let layout = &header.layout;
    let root = layout.root();
    match sketch {
        [] => layout.depth() == 0,
        [descriptor, node @ ..] => {
            Layout::decode(*descriptor, layout.space()) == Some(*layout)
                && covers(header, &ArtreeNode::new(layout, root, node), frame, &object.atoms())
        }
    }
}

/// Whether each child's box fits its instances, and its weight is theirs.
fn covers(header: &RecordHeader, node: &ArtreeNode<'_>, frame: &Rect, atoms: &Atoms<'_>) -> bool {
    let boxes = node.codes.within(frame);
    (0..boxes.len()).all(|lane| {
        let instances: Vec<u32> = node.children.get(lane).instances().map(|i| i as u32).collect();
        let group = atoms.group(&instances);
        let weight = header.layout.probability(node.amount(1 << lane), header.mass());
        boxes.rect(lane).contains(&group.bounds)
            && (!header.layout.is_flat_points() || boxes.is_tight(lane, &group.bounds))
            && nearly_equal(weight, group.weight)
    })
}

fn nearly_equal(a: f64, b: f64) -> bool {
    (a - b).abs() <= SUM_TOLERANCE * a.max(b) + f64::MIN_POSITIVE
}

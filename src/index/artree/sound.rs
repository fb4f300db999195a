//! Whether an aggregate R-tree tells the truth about its instances.

use super::layout::Layout;
use super::node::ArtreeNode;
use super::read::RecordHeader;
use crate::geometry::{Boxes, Rect};
use crate::object::{Atoms, Object};

/// `object` must be decoded from `record`, so that its instances are in the record's order.
pub(crate) fn is_sound(header: &RecordHeader, record: &[u64], object: &Object) -> bool {
    let (layout, atoms) = (&header.layout, object.atoms());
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
        let children = (0..boxes.len()).map(|lane| (node.children.get(lane), boxes.rect(lane)));
        waiting.extend(children.filter(|(child, _)| !layout.is_block(*child)));
    }
    close(header.mass(), object.existence())
}

pub(crate) fn sketch_is_sound(
    header: &RecordHeader,
    sketch: &[u64],
    frame: &Rect,
    object: &Object,
) -> bool {
    let (layout, root) = (&header.layout, header.layout.root());
    match sketch {
        [] => layout.depth() == 0,
        [first, node @ ..] => {
            Layout::decode(*first, layout.space()) == Some(*layout)
                && covers(header, &ArtreeNode::new(layout, root, node), frame, &object.atoms())
        }
    }
}

fn covers(header: &RecordHeader, node: &ArtreeNode<'_>, frame: &Rect, atoms: &Atoms<'_>) -> bool {
    let boxes = node.codes.within(frame);
    (0..boxes.len()).all(|lane| {
        let instances: Vec<u32> = node.children.get(lane).instances().map(|i| i as u32).collect();
        let group = atoms.group(&instances);
        let weight = header.layout.probability(node.amount(1 << lane), header.mass());
        boxes.rect(lane).contains(&group.bounds) && close(weight, group.weight)
    })
}

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.max(b) + f64::MIN_POSITIVE
}

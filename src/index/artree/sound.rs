//! Whether an aggregate R-tree tells the truth about its instances.

use super::layout::{Layout, Span};
use super::node::Node;
use super::read::Header;
use crate::geometry::{Boxes, Rect};
use crate::object::{Atoms, Object};

/// `object` must be decoded from `record`, so that its instances are in the record's order.
pub(crate) fn is_sound(header: &Header, record: &[u64], object: &Object) -> bool {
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
        let node = Node::new(layout, span, &frame, &record[layout.node_range(span)]);
        if !covers(header, span, &node, &atoms) {
            return false;
        }
        let children =
            (0..node.boxes.len()).map(|lane| (layout.child(span, lane), node.boxes.rect(lane)));
        waiting.extend(children.filter(|(child, _)| !layout.is_block(*child)));
    }
    close(header.mass(), object.existence())
}

pub(crate) fn sketch_is_sound(
    header: &Header,
    sketch: &[u64],
    frame: &Rect,
    object: &Object,
) -> bool {
    let (layout, root) = (&header.layout, header.layout.root());
    match sketch {
        [] => layout.depth() == 0,
        [first, node @ ..] => {
            Layout::decode(*first, layout.space()) == Some(*layout)
                && covers(header, root, &Node::new(layout, root, frame, node), &object.atoms())
        }
    }
}

fn covers(header: &Header, span: Span, node: &Node<'_>, atoms: &Atoms<'_>) -> bool {
    (0..node.boxes.len()).all(|lane| {
        let instances: Vec<u32> =
            header.layout.child(span, lane).instances().map(|i| i as u32).collect();
        let group = atoms.group(&instances);
        let weight = header.layout.probability(node.amount(1 << lane), header.mass());
        node.boxes.rect(lane).contains(&group.bounds) && close(weight, group.weight)
    })
}

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.max(b) + f64::MIN_POSITIVE
}

//! Turns an object into its record and its sketch.

use std::ops::Range;

use super::descriptor::ID_LENGTH_SHIFT;
use super::layout::Layout;
use super::node::ArtreeNode;
use super::span::{Children, Span};
use crate::geometry::{Boxes, Codes, Extent, Rect};
use crate::object::{Atoms, Group, Object};

/// One object's record and sketch. Filling it again reuses its memory.
#[derive(Default)]
pub(crate) struct Encoded {
    pub record: Vec<u64>,
    /// Empty for an object of few instances.
    pub sketch: Vec<u64>,
}

impl Encoded {
    /// Encodes an object, and returns its box.
    pub fn fill(&mut self, object: &Object) -> Extent {
        let layout = Layout::of(object);
        self.write_header_and_id(object, &layout);
        self.sketch.clear();
        if let Some(component) = object.only_component() {
            // A block of one instance is its row, and its weight is in the header.
            let block = &mut self.record[layout.block_range(layout.root())];
            block.copy_from_slice(bytemuck::cast_slice(object.row(0)));
            return component.bounds(object.space()).extent();
        }
        let atoms = object.atoms();
        let frame = atoms.bounds();
        let extent = frame.extent();
        let order = atoms.all();
        let record = &mut self.record;
        let mut writer = RecordWriter { object, atoms, layout, order, keys: Vec::new(), record };
        let groups = writer.write(layout.root(), &frame);
        if layout.depth() > 0 {
            self.record[layout.frame_range()]
                .copy_from_slice(bytemuck::cast_slice(frame.corners()));
            self.sketch.resize(layout.sketch_words(), 0);
            self.sketch[0] = layout.encode();
            write_node(&mut self.sketch[1..], &layout, &extent.rect(), &groups);
        }
        extent
    }

    fn write_header_and_id(&mut self, object: &Object, layout: &Layout) {
        let id = object.id().as_bytes();
        let weights = object.weights();
        self.record.clear();
        self.record.resize(layout.end() + id.len().div_ceil(size_of::<u64>()), 0);
        self.record[0] = layout.encode() | (id.len() as u64) << ID_LENGTH_SHIFT;
        if !layout.certain {
            let weight = if layout.even { weights.get(0) } else { weights.mass() };
            self.record[1] = weight.to_bits();
        }
        bytemuck::cast_slice_mut(&mut self.record[layout.end()..])[..id.len()].copy_from_slice(id);
    }
}

struct RecordWriter<'a> {
    object: &'a Object,
    atoms: Atoms<'a>,
    layout: Layout,
    /// The instances in the order of the record.
    order: Vec<u32>,
    /// Scratch space for splitting.
    keys: Vec<u64>,
    record: &'a mut [u64],
}

impl RecordWriter<'_> {
    /// Writes a span and all below it, and returns its children.
    fn write(&mut self, span: Span, frame: &Rect) -> Vec<Group> {
        let layout = self.layout;
        if layout.is_block(span) {
            self.write_block(span);
            return Vec::new();
        }
        let fanout = layout.fanout(span.level);
        let children = layout.children(span);
        self.divide(children, 0..fanout);
        let groups: Vec<Group> = (0..fanout)
            .map(|lane| self.atoms.group(&self.order[children.get(lane).instances()]))
            .collect();
        write_node(&mut self.record[layout.node_range(span)], &layout, frame, &groups);
        for lane in 0..fanout {
            let child = children.get(lane);
            if layout.is_block(child) {
                self.write_block(child);
            } else {
                // A child's frame is its box as a reader will see it.
                let node = ArtreeNode::new(&layout, span, &self.record[layout.node_range(span)]);
                self.write(child, &node.codes.within(frame).rect(lane));
            }
        }
        groups
    }

    /// Moves a node's instances into the given children.
    fn divide(&mut self, children: Children, lanes: Range<usize>) {
        if lanes.len() < 2 {
            return;
        }
        let middle = lanes.start + lanes.len() / 2;
        let start = children.get(lanes.start).first;
        let cut = children.get(middle).first;
        let end = children.get(lanes.end).first;
        self.atoms.split_at(&mut self.order[start..end], Some(cut - start), &mut self.keys);
        self.divide(children, lanes.start..middle);
        self.divide(children, middle..lanes.end);
    }

    fn write_block(&mut self, block: Span) {
        let instances = &self.order[block.instances()];
        let words = &mut self.record[self.layout.block_range(block)];
        for (lane, &instance) in instances.iter().enumerate() {
            let row = self.object.row(instance as usize);
            for (column, value) in row.iter().enumerate() {
                words[column * block.len + lane] = value.to_bits();
            }
            if !self.layout.even {
                words[row.len() * block.len + lane] = self.atoms.weight(instance).to_bits();
            }
        }
    }
}

fn write_node(words: &mut [u64], layout: &Layout, frame: &Rect, groups: &[Group]) {
    let (sums, codes) = words.split_at_mut(if layout.even { 0 } else { groups.len() });
    for (sum, group) in sums.iter_mut().zip(groups) {
        *sum = group.weight.to_bits();
    }
    let bounds = groups.iter().map(|group| &group.bounds);
    Codes::encode(bytemuck::cast_slice_mut(codes), frame, bounds);
}

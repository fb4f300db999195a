//! The shape of an aggregate R-tree, and where its parts lie in the record, in words.

use std::ops::Range;

use super::descriptor::{Descriptor, Weighting};
use super::span::{Children, Span};
use crate::geometry::{LANES, LaneMask, Space, first_lanes};
use crate::index::records::WORD_BYTES;
use crate::object::{Form, Object};

/// The top node has a child for every so many instances: any finer, and it saves little reading.
const MIN_GROUP: usize = 4;
/// Lower nodes aim at blocks of this size.
const USUAL_BLOCK: usize = 16;
/// Enough for the most instances at the least fanout.
const MAX_DEPTH: usize = 12;
/// A node's children have at most this many axes in all. At two bytes for each, that keeps a node
/// near a quarter of a page, however many dimensions there are.
const MAX_NODE_AXES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layout {
    instances: u32,
    /// The coordinates of a position, and the axes of a box.
    dimensions: u8,
    axes: u8,
    pub form: Form,
    pub mask: bool,
    /// Whether the weights are even and sum to 1, so that the record needs no word for them.
    pub(super) certain: bool,
    /// Whether all instances weigh the same, so that neither weights nor sums are stored.
    pub even: bool,
    depth: u8,
    /// The children of each node, level by level.
    fanouts: [u8; MAX_DEPTH],
    /// Where the blocks start, and the words of one instance in them.
    blocks_start: u32,
    instance_words: u16,
}

impl Layout {
    pub(super) fn of(object: &Object) -> Layout {
        Layout::new(Descriptor::of(object), object.space())
    }

    #[inline]
    fn new(descriptor: Descriptor, space: Space) -> Layout {
        let Descriptor { instances, weighting, is_mask, form } = descriptor;
        let dimensions = space.dimensions();
        let axes = space.axes();
        let max_fanout = if axes <= MAX_NODE_AXES / LANES { LANES } else { MAX_NODE_AXES / axes };
        let mut fanouts = [0; MAX_DEPTH];
        let mut depth = 0;
        // The instances of the largest span at the current level.
        let mut largest = instances;
        let mut fanout = max_fanout.min(instances / MIN_GROUP);
        while fanout > 1 {
            fanouts[depth] = fanout as u8;
            depth += 1;
            if largest <= fanout * LANES {
                break;
            }
            largest = largest.div_ceil(fanout);
            fanout = max_fanout.min(largest.div_ceil(USUAL_BLOCK));
        }
        let weight_words = if weighting == Weighting::Varied { 1 } else { 0 };
        let mut layout = Layout {
            instances: instances as u32,
            dimensions: dimensions as u8,
            axes: axes as u8,
            form,
            mask: is_mask,
            certain: weighting == Weighting::Certain,
            even: weighting != Weighting::Varied,
            depth: depth as u8,
            fanouts,
            blocks_start: 0,
            instance_words: form.width(dimensions) as u16 + weight_words,
        };
        layout.blocks_start = layout.level_start(depth) as u32;
        layout
    }

    /// The low 48 bits of a record's or a sketch's first word.
    pub(super) fn encode(&self) -> u64 {
        let weighting = match (self.certain, self.even) {
            (true, _) => Weighting::Certain,
            (false, true) => Weighting::Even,
            (false, false) => Weighting::Varied,
        };
        Descriptor { instances: self.instances(), weighting, is_mask: self.mask, form: self.form }
            .encode()
    }

    #[inline]
    pub fn decode(word: u64, space: Space) -> Option<Layout> {
        Some(Layout::new(Descriptor::decode(word)?, space))
    }

    pub fn instances(&self) -> usize {
        self.instances as usize
    }

    pub fn space(&self) -> Space {
        if self.axes == self.dimensions {
            Space::Flat(self.dimensions.into())
        } else {
            Space::Sphere
        }
    }

    /// Whether the instances are points in flat space, whose boxes are tight.
    #[inline]
    pub fn is_flat_points(&self) -> bool {
        self.form == Form::Points && self.axes == self.dimensions
    }

    /// The numbers that describe one component, besides its weight.
    #[inline]
    pub fn width(&self) -> usize {
        let weight_words = if self.even { 0 } else { 1 };
        usize::from(self.instance_words) - weight_words
    }

    /// The levels of nodes above the blocks.
    pub fn depth(&self) -> usize {
        self.depth.into()
    }

    pub fn fanout(&self, level: usize) -> usize {
        self.fanouts[level].into()
    }

    pub fn root(&self) -> Span {
        Span { level: 0, index: 0, first: 0, len: self.instances() }
    }

    pub fn is_block(&self, span: Span) -> bool {
        span.level == self.depth()
    }

    #[inline(always)]
    pub fn children(&self, node: Span) -> Children {
        // Division is faster in 32 bits.
        let instances = node.len as u32;
        let fanout = u32::from(self.fanouts[node.level]);
        let first = Span {
            level: node.level + 1,
            index: node.index * fanout as usize,
            first: node.first,
            len: (instances / fanout) as usize,
        };
        Children { first, larger: (instances % fanout) as usize }
    }

    /// All blocks, in the order of the record.
    pub fn blocks(self) -> impl Iterator<Item = Span> {
        let mut waiting = vec![self.root()];
        std::iter::from_fn(move || {
            loop {
                let span = waiting.pop()?;
                if self.is_block(span) {
                    return Some(span);
                }
                let children = self.children(span);
                waiting.extend((0..self.fanout(span.level)).rev().map(|lane| children.get(lane)));
            }
        })
    }

    /// The exact box around all instances, which only a tree with nodes has.
    #[inline]
    pub fn frame_range(&self) -> Range<usize> {
        // It follows the descriptor, and the weight if there is one.
        let start = if self.certain { 1 } else { 2 };
        let words = if self.depth > 0 { 2 * usize::from(self.axes) } else { 0 };
        start..start + words
    }

    #[inline]
    pub fn node_words(&self, level: usize) -> usize {
        let fanout = self.fanout(level);
        let code_words = (2 * usize::from(self.axes) * fanout).div_ceil(WORD_BYTES);
        let sum_words = if self.even { 0 } else { fanout };
        code_words + sum_words
    }

    /// A sketch is the layout and the top node. A tree without nodes has none.
    #[inline]
    pub fn sketch_words(&self) -> usize {
        if self.depth > 0 { 1 + self.node_words(0) } else { 0 }
    }

    #[inline(always)]
    fn level_start(&self, level: usize) -> usize {
        let mut start = self.frame_range().end;
        let mut nodes = 1;
        for above in 0..level {
            start += nodes * self.node_words(above);
            nodes *= self.fanout(above);
        }
        start
    }

    #[inline]
    pub fn node_range(&self, node: Span) -> Range<usize> {
        let words = self.node_words(node.level);
        let start = self.level_start(node.level) + node.index * words;
        start..start + words
    }

    #[inline(always)]
    pub fn block_range(&self, block: Span) -> Range<usize> {
        let words = usize::from(self.instance_words);
        let start = self.blocks_start as usize + block.first * words;
        start..start + block.len * words
    }

    /// Those of a node's children, which must be blocks, that end at or before a word.
    #[inline(always)]
    pub fn blocks_ending_by(&self, blocks: Children, word: usize) -> LaneMask {
        let Children { first, larger } = blocks;
        let words = word.saturating_sub(self.block_range(first).start);
        // Division is faster in 32 bits.
        let instances = words.min(u32::MAX as usize) as u32 / u32::from(self.instance_words);
        let small_len = first.len as u32;
        let large_len = small_len + 1;
        let in_large_blocks = larger as u32 * large_len;
        // No branch, since the processor could not predict where pages end.
        let in_small_blocks = instances.saturating_sub(in_large_blocks);
        let count = instances.min(in_large_blocks) / large_len + in_small_blocks / small_len;
        first_lanes(LANES.min(count as usize))
    }

    /// Where the id starts.
    pub(super) fn end(&self) -> usize {
        self.block_range(self.root()).end
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::MAX_INSTANCES;

    fn layout_of_points(instances: usize, dimensions: usize, weighting: Weighting) -> Layout {
        let descriptor = Descriptor { instances, weighting, is_mask: false, form: Form::Points };
        Layout::new(descriptor, Space::Flat(dimensions))
    }

    #[test]
    fn blocks_tile_the_instances_and_fit_the_lanes() {
        for dimensions in [1, 2, 17, 100, 128] {
            for instances in (1..1100).chain([32_767, 32_768, 32_769, 1_000_003, MAX_INSTANCES]) {
                let mut next = 0;
                for block in layout_of_points(instances, dimensions, Weighting::Certain).blocks() {
                    assert!(block.first == next && (1..=LANES).contains(&block.len));
                    next += block.len;
                }
                assert_eq!(next, instances);
            }
        }
    }

    #[test]
    fn blocks_are_counted_up_to_any_word() {
        for (instances, weighting) in [
            (8, Weighting::Certain),
            (47, Weighting::Varied),
            (400, Weighting::Even),
            (1024, Weighting::Varied),
        ] {
            let layout = layout_of_points(instances, 3, weighting);
            let blocks = layout.children(layout.root());
            for word in 0..=layout.end() {
                let ended = layout.blocks().filter(|&block| layout.block_range(block).end <= word);
                assert_eq!(layout.blocks_ending_by(blocks, word), first_lanes(ended.count()));
            }
        }
    }
}

//! The shape of an aggregate R-tree, and where its parts lie in the record, in words.

use std::ops::Range;

use crate::geometry::{LANES, LaneMask, Space, first_lanes};
use crate::limits::MAX_INSTANCES;
use crate::object::{Form, Object, Weights};

/// The top node has a child for every so many instances: any finer, and it saves little reading.
const MIN_GROUP: usize = 4;
/// Lower nodes aim at blocks of this size.
const USUAL_BLOCK: usize = 16;
/// Enough for the most instances at the least fanout.
const MAX_DEPTH: usize = 12;

/// A record's first word holds the layout, and from this bit on the length of the id.
pub(super) const ID_LENGTH_SHIFT: u32 = 48;

/// The weightings, as a record's first word codes them.
const CERTAIN: u8 = 0;
const EVEN: u8 = 1;
const VARIED: u8 = 2;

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

/// A node, or below the last level of nodes a block, with the instances that it covers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub level: usize,
    /// Its place among all spans of its level.
    index: usize,
    pub first: usize,
    pub len: usize,
}

impl Span {
    pub fn instances(self) -> Range<usize> {
        self.first..self.first + self.len
    }
}

/// The children of a node, which share its instances as evenly as they can.
#[derive(Clone, Copy)]
pub(crate) struct Children {
    /// The first child, as if it had the least size.
    first: Span,
    /// How many of the first children have one instance more.
    larger: usize,
}

impl Children {
    #[inline(always)]
    pub fn get(self, lane: usize) -> Span {
        let Children { first: Span { level, index, first, len }, larger } = self;
        let first = first + lane * len + lane.min(larger);
        Span { level, index: index + lane, first, len: len + usize::from(lane < larger) }
    }

    #[inline(always)]
    pub(super) fn instances(self, lanes: LaneMask) -> u32 {
        let extra = (lanes & first_lanes(self.larger)).count_ones();
        lanes.count_ones() * self.first.len as u32 + extra
    }
}

impl Layout {
    pub(super) fn of(object: &Object) -> Layout {
        let weighting = match object.weights() {
            weights if *weights == Weights::shared(object.len()) => CERTAIN,
            Weights::Even { .. } => EVEN,
            Weights::Varied(_) => VARIED,
        };
        Layout::new(object.len(), object.space(), object.form(), weighting, object.is_mask())
    }

    #[inline]
    fn new(instances: usize, space: Space, form: Form, weighting: u8, mask: bool) -> Layout {
        let (dimensions, axes) = (space.dimensions(), space.axes());
        // Keeps a node near a quarter of a page, however many dimensions there are.
        let widest = if axes <= 16 { LANES } else { 512 / axes };
        let (mut fanouts, mut depth, mut largest) = ([0; MAX_DEPTH], 0, instances);
        let mut fanout = widest.min(instances / MIN_GROUP);
        while fanout > 1 {
            fanouts[depth] = fanout as u8;
            depth += 1;
            if largest <= fanout * LANES {
                break;
            }
            largest = largest.div_ceil(fanout);
            fanout = widest.min(largest.div_ceil(USUAL_BLOCK));
        }
        let mut layout = Layout {
            instances: instances as u32,
            dimensions: dimensions as u8,
            axes: axes as u8,
            form,
            mask,
            certain: weighting == CERTAIN,
            even: weighting != VARIED,
            depth: depth as u8,
            fanouts,
            blocks_start: 0,
            instance_words: form.width(dimensions) as u16 + u16::from(weighting == VARIED),
        };
        layout.blocks_start = layout.level_start(depth) as u32;
        layout
    }

    /// The low 48 bits of a record's or a sketch's first word.
    pub(super) fn encode(&self) -> u64 {
        let weighting = match (self.certain, self.even) {
            (true, _) => CERTAIN,
            (false, true) => EVEN,
            (false, false) => VARIED,
        };
        u64::from(self.instances)
            | u64::from(weighting) << 32
            | u64::from(self.mask) << 39
            | (self.form as u64) << 40
    }

    #[inline]
    pub fn decode(word: u64, space: Space) -> Option<Layout> {
        let (instances, weighting, mask) =
            (word as u32 as usize, (word >> 32) as u8 & 0x7f, word >> 39 & 1 == 1);
        let form = Form::from_code((word >> 40) as u8)?;
        ((1..=MAX_INSTANCES).contains(&instances) && weighting <= VARIED)
            .then(|| Layout::new(instances, space, form, weighting, mask))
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

    /// The numbers that describe one component, besides its weight.
    #[inline]
    pub fn width(&self) -> usize {
        usize::from(self.instance_words) - usize::from(!self.even)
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
        let (len, fanout) = (node.len as u32, u32::from(self.fanouts[node.level]));
        let (level, index) = (node.level + 1, node.index * fanout as usize);
        let first = Span { level, index, first: node.first, len: (len / fanout) as usize };
        Children { first, larger: (len % fanout) as usize }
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
        let start = 2 - usize::from(self.certain);
        start..start + if self.depth > 0 { 2 * usize::from(self.axes) } else { 0 }
    }

    #[inline]
    pub fn node_words(&self, level: usize) -> usize {
        let fanout = self.fanout(level);
        (2 * usize::from(self.axes) * fanout).div_ceil(8) + if self.even { 0 } else { fanout }
    }

    /// A sketch is the layout and the top node. A tree without nodes has none.
    #[inline]
    pub fn sketch_words(&self) -> usize {
        if self.depth > 0 { 1 + self.node_words(0) } else { 0 }
    }

    #[inline(always)]
    fn level_start(&self, level: usize) -> usize {
        let (mut start, mut nodes) = (self.frame_range().end, 1);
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

    /// How many of a node's children, which must be blocks, end at or before a word.
    #[inline(always)]
    pub fn blocks_ending_by(&self, blocks: Children, word: usize) -> usize {
        let Children { first, larger } = blocks;
        let words =
            word.saturating_sub(self.block_range(first).start).min(u32::MAX as usize) as u32;
        let (instances, len) = (words / u32::from(self.instance_words), first.len as u32);
        match instances.checked_sub(larger as u32 * (len + 1)) {
            Some(rest) => larger + (rest / len) as usize,
            None => (instances / (len + 1)) as usize,
        }
    }

    /// Where the id starts.
    pub(super) fn end(&self) -> usize {
        self.block_range(self.root()).end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_tile_the_instances_and_fit_the_lanes() {
        for dimensions in [1, 2, 17, 100, 128] {
            for instances in (1..1100).chain([32_767, 32_768, 32_769, 1_000_003, MAX_INSTANCES]) {
                let (space, mut next) = (Space::Flat(dimensions), 0);
                for block in Layout::new(instances, space, Form::Points, CERTAIN, false).blocks() {
                    assert!(block.first == next && (1..=LANES).contains(&block.len));
                    next += block.len;
                }
                assert_eq!(next, instances);
            }
        }
    }

    #[test]
    fn blocks_are_counted_up_to_any_word() {
        for (instances, weighting) in [(8, CERTAIN), (47, VARIED), (400, EVEN), (1024, VARIED)] {
            let layout = Layout::new(instances, Space::Flat(3), Form::Points, weighting, false);
            let blocks = layout.children(layout.root());
            for word in 0..=layout.end() {
                let ended = layout.blocks().filter(|&block| layout.block_range(block).end <= word);
                assert_eq!(layout.blocks_ending_by(blocks, word), ended.count());
            }
        }
    }
}

//! The shape of an aggregate R-tree, and where its parts lie in the record, in words.

use std::ops::Range;

use crate::geometry::{LANES, Space};
use crate::limits::MAX_INSTANCES;
use crate::object::{Form, Object, Weights};

/// The top node has a child for every so many instances: any finer, and it saves little reading.
const MIN_GROUP: usize = 4;
/// Lower nodes aim at blocks of this size.
const USUAL_BLOCK: usize = 16;
/// Enough for the most instances at the least fanout.
const MAX_DEPTH: usize = 12;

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

impl Layout {
    pub(super) fn of(object: &Object) -> Layout {
        let even = matches!(object.weights(), Weights::Even { .. });
        let certain = *object.weights() == Weights::shared(object.len());
        Layout {
            certain,
            mask: object.is_mask(),
            form: object.form(),
            ..Layout::new(object.len(), object.space(), even)
        }
    }

    #[inline]
    fn new(instances: usize, space: Space, even: bool) -> Layout {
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
        let (instances, dimensions, axes) = (instances as u32, dimensions as u8, axes as u8);
        Layout {
            instances,
            dimensions,
            axes,
            form: Form::Points,
            mask: false,
            certain: false,
            even,
            depth: depth as u8,
            fanouts,
        }
    }

    /// The low 48 bits of a record's or a sketch's first word.
    pub(super) fn encode(&self) -> u64 {
        let weights = if self.certain { 0 } else { 2 - u64::from(self.even) };
        u64::from(self.instances)
            | weights << 32
            | u64::from(self.mask) << 39
            | (self.form as u64) << 40
    }

    #[inline]
    pub fn decode(word: u64, space: Space) -> Option<Layout> {
        let (instances, weights, mask) =
            (word as u32 as usize, (word >> 32) as u8 & 0x7f, word >> 39 & 1 == 1);
        let form = Form::from_code((word >> 40) as u8)?;
        ((1..=MAX_INSTANCES).contains(&instances) && weights <= 2).then(|| Layout {
            form,
            mask,
            certain: weights == 0,
            ..Layout::new(instances, space, weights < 2)
        })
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
        self.form.width(self.dimensions.into())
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

    /// The least size of a node's children, and how many of the first have one instance more.
    #[inline]
    pub(super) fn division(&self, node: Span) -> (usize, usize) {
        let (len, fanout) = (node.len as u32, u32::from(self.fanouts[node.level]));
        ((len / fanout) as usize, (len % fanout) as usize)
    }

    #[inline]
    pub fn child(&self, node: Span, lane: usize) -> Span {
        let (least, larger) = self.division(node);
        Span {
            level: node.level + 1,
            index: node.index * self.fanout(node.level) + lane,
            first: node.first + lane * least + lane.min(larger),
            len: least + usize::from(lane < larger),
        }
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
                waiting.extend((0..self.fanout(span.level)).rev().map(|i| self.child(span, i)));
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
        let words = self.width() + usize::from(!self.even);
        let start = self.level_start(self.depth()) + block.first * words;
        start..start + block.len * words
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
                let mut next = 0;
                for block in Layout::new(instances, Space::Flat(dimensions), true).blocks() {
                    assert!(block.first == next && (1..=LANES).contains(&block.len));
                    next += block.len;
                }
                assert_eq!(next, instances);
            }
        }
    }
}

//! Reads records, in part or whole.

use std::ops::Range;

use super::descriptor::ID_LENGTH_SHIFT;
use super::layout::Layout;
use super::span::{Children, Span};
use crate::error::Result;
use crate::geometry::{LaneMask, Points, Rect, Space, first_lanes, lanes_in};
use crate::index::Number;
use crate::index::records::{Records, WORD_BYTES, bad_record};
use crate::object::{Cuts, Object, Weights};
use crate::storage::PageSource;

/// The descriptor and the weight. A record without a weight has at least as many words.
const HEADER_WORDS: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct RecordHeader {
    pub layout: Layout,
    id_bytes: usize,
    /// Each instance's weight if they are even, and their sum if not.
    weight: f64,
}

impl RecordHeader {
    pub fn parse(words: &[u64], space: Space) -> Option<RecordHeader> {
        let &[descriptor, weight_bits] = words.first_chunk::<HEADER_WORDS>()?;
        let layout = Layout::decode(descriptor, space)?;
        let weight = if layout.certain {
            1.0 / layout.instances() as f64
        } else {
            f64::from_bits(weight_bits)
        };
        let id_bytes = (descriptor >> ID_LENGTH_SHIFT) as usize;
        let header = RecordHeader { layout, id_bytes, weight };
        let max_mass = if layout.mask { layout.instances() as f64 } else { 1.0 };
        if (0.0..=max_mass).contains(&header.mass()) && id_bytes > 0 { Some(header) } else { None }
    }

    pub fn mass(&self) -> f64 {
        match self.even_weights() {
            Some(weights) => weights.mass(),
            None => self.weight,
        }
    }

    /// The weight of an instance of a block.
    pub fn weight(&self, block: &InstanceBlock<'_>, lane: usize) -> f64 {
        block.weights.get(lane).copied().unwrap_or(self.weight)
    }

    fn even_weights(&self) -> Option<Weights> {
        let len = self.layout.instances();
        if self.layout.even { Some(Weights::Even { len, each: self.weight }) } else { None }
    }

    fn id_range(&self) -> Range<usize> {
        self.layout.end()..self.layout.end() + self.id_bytes.div_ceil(WORD_BYTES)
    }

    /// The length of the whole record.
    pub fn words(&self) -> usize {
        self.id_range().end
    }

    /// The cuts of the Gaussians in the record that this is the header of.
    #[inline]
    pub fn cuts(&self, record: &[u64]) -> Cuts {
        let layout = &self.layout;
        if !layout.form.may_be_gaussian() {
            return Cuts::NoGaussian;
        }
        if layout.instances() > 1 {
            return decode(self, record).map_or(Cuts::Unknown, |object| object.cuts());
        }
        let row = bytemuck::cast_slice(&record[layout.block_range(layout.root())]);
        Cuts::of(layout.form.read(&row[..layout.width()], layout.space().dimensions()))
    }

    /// The id in the record that this is the header of.
    pub fn id<'a>(&self, record: &'a [u64]) -> &'a [u8] {
        &bytemuck::cast_slice(&record[self.id_range()])[..self.id_bytes]
    }
}

/// The instances below a node of the last level.
pub(crate) struct InstanceBlock<'a> {
    /// A column for each number of a row, of which the positions come first.
    pub points: Points<'a>,
    /// Empty when the weights are even.
    weights: &'a [f64],
}

impl<'a> InstanceBlock<'a> {
    #[inline(always)]
    fn new(layout: &Layout, span: Span, words: &'a [u64]) -> InstanceBlock<'a> {
        let (columns, weights) = bytemuck::cast_slice(words).split_at(layout.width() * span.len);
        InstanceBlock { points: Points { columns, len: span.len }, weights }
    }

    /// One component's numbers.
    pub fn row(&self, lane: usize) -> impl Iterator<Item = f64> {
        self.points.columns[lane..].iter().step_by(self.points.len).copied()
    }

    /// What some instances hold, in the units of [`Layout::probability`].
    #[inline]
    pub fn amount(&self, instances: LaneMask) -> f64 {
        if self.weights.is_empty() {
            return instances.count_ones().into();
        }
        lanes_in(instances).map(|lane| self.weights[lane]).sum()
    }

    #[inline]
    pub fn total(&self) -> f64 {
        self.amount(first_lanes(self.points.len))
    }
}

/// Those of some blocks of a top node that lie in one page.
pub(crate) struct BlocksInPage<'a> {
    layout: Layout,
    blocks: Children,
    pub lanes: LaneMask,
    words: &'a [f64],
    /// Where in the record those words start.
    start: usize,
}

impl<'a> BlocksInPage<'a> {
    pub fn instances(&self) -> u32 {
        self.blocks.instances(self.lanes)
    }

    /// Each block's columns. The weights must be even.
    #[inline(always)]
    pub fn points(self) -> impl Iterator<Item = Points<'a>> {
        lanes_in(self.lanes).map(
            #[inline(always)]
            move |lane| {
                let span = self.blocks.get(lane);
                let range = self.layout.block_range(span);
                let columns = &self.words[range.start - self.start..][..range.len()];
                Points { columns, len: span.len }
            },
        )
    }
}

impl<P: PageSource> Records<P> {
    pub fn header(&mut self, pages: &mut P, number: Number) -> Result<RecordHeader> {
        let space = self.space();
        RecordHeader::parse(self.words(pages, number, 0..HEADER_WORDS)?, space)
            .ok_or_else(|| bad_record(number))
    }

    pub fn id(&mut self, pages: &mut P, number: Number, header: &RecordHeader) -> Result<String> {
        let bytes: &[u8] = bytemuck::cast_slice(self.words(pages, number, header.id_range())?);
        String::from_utf8(bytes[..header.id_bytes].to_vec()).map_err(|_| bad_record(number))
    }

    /// The top node's frame. The tree must have nodes.
    pub fn frame(&mut self, pages: &mut P, number: Number, layout: &Layout) -> Result<Rect> {
        let corners = self.words(pages, number, layout.frame_range())?;
        Ok(Rect::from_corners(bytemuck::cast_slice(corners)))
    }

    #[inline(always)]
    pub fn block(
        &mut self,
        pages: &mut P,
        number: Number,
        layout: &Layout,
        span: Span,
    ) -> Result<InstanceBlock<'_>> {
        Ok(InstanceBlock::new(layout, span, self.words(pages, number, layout.block_range(span))?))
    }

    /// The first of some blocks of a top node, and the others that share its page.
    #[inline(always)]
    pub fn blocks_in_page(
        &mut self,
        pages: &mut P,
        number: Number,
        layout: &Layout,
        mut lanes: LaneMask,
    ) -> Result<BlocksInPage<'_>> {
        let blocks = layout.children(layout.root());
        let first = layout.block_range(blocks.get(lanes.trailing_zeros() as usize));
        let start = first.start;
        let words: &[f64] = bytemuck::cast_slice(self.words_from(pages, number, first)?);
        let end = start + words.len();
        // This spares the divisions for the last page, which is often the only one.
        if layout.block_range(blocks.get(lanes.ilog2() as usize)).end > end {
            lanes &= layout.blocks_ending_by(blocks, end);
        }
        Ok(BlocksInPage { layout: *layout, blocks, lanes, words, start })
    }

    pub fn whole(&mut self, pages: &mut P, number: Number) -> Result<(RecordHeader, &[u64])> {
        let header = self.header(pages, number)?;
        Ok((header, self.words(pages, number, 0..header.words())?))
    }

    pub fn object(&mut self, pages: &mut P, number: Number) -> Result<Object> {
        let (header, record) = self.whole(pages, number)?;
        decode(&header, record).ok_or_else(|| bad_record(number))
    }
}

/// The object in a whole record.
pub(crate) fn decode(header: &RecordHeader, record: &[u64]) -> Option<Object> {
    let layout = header.layout;
    let mut rows = Vec::with_capacity(layout.instances() * layout.width());
    let mut varied = Vec::new();
    for span in layout.blocks() {
        let block = InstanceBlock::new(&layout, span, &record[layout.block_range(span)]);
        for lane in 0..span.len {
            rows.extend(block.row(lane));
        }
        varied.extend_from_slice(block.weights);
    }
    if !varied.iter().all(|weight| (0.0..=1.0).contains(weight)) {
        return None;
    }
    let id = String::from_utf8(header.id(record).to_vec()).ok()?;
    let weights = header.even_weights().unwrap_or(Weights::Varied(varied));
    let object = Object::from_rows(id, layout.space(), layout.form, rows, weights).ok()?;
    if layout.mask { object.into_mask().ok() } else { Some(object) }
}

//! Verification: narrows an object's bounds through its aggregate R-tree until they settle it.

use smallvec::SmallVec;

use super::candidate::{Candidate, Start, Tally};
use super::question::Question;
use crate::error::Result;
use crate::geometry::{Boxes, LANES, PreparedRegion, Rect, Relation, first_lanes, lanes_in};
use crate::index::artree::{ArtreeNode, InstanceBlock, Layout, Span};
use crate::index::records::{Records, bad_record};
use crate::index::{Catalog, Number};
use crate::object::Form;
use crate::query::{Cost, Reader};

/// Covers a record's header and, in two dimensions, its top node.
const HEAD_WORDS: usize = 24;

pub(super) struct Verifier<'q, 'a> {
    records: Records<Reader<'a>>,
    window: &'q PreparedRegion,
    /// Points for a component that cannot be integrated.
    samples: usize,
    /// Spans that cross the region's edge, with the frames of those that are nodes.
    waiting: Vec<(Span, Option<Rect>)>,
}

impl<'q, 'a> Verifier<'q, 'a> {
    pub fn new(catalog: &Catalog, window: &'q PreparedRegion, samples: usize) -> Self {
        Verifier { records: Records::new(catalog), window, samples, waiting: Vec::new() }
    }

    /// Finds where these candidates' verification begins, and asks the system for those pages.
    /// Their numbers must rise.
    pub fn plan(&mut self, pages: &mut Reader<'a>, candidates: &[Candidate]) -> Result<()> {
        let route = &mut self.records.route;
        route.clear();
        for &Candidate { number, ref start, .. } in candidates {
            let &Start::Blocks(ref layout, _, mut lanes) = start else {
                route.add(pages, number, 0..HEAD_WORDS)?;
                continue;
            };
            let blocks = layout.children(layout.root());
            while let Some(lane) = lanes_in(lanes).next() {
                let covered = route.add(pages, number, layout.block_range(blocks.get(lane)))?;
                // The leaf that holds this block usually holds the next few too.
                let done = layout.blocks_ending_by(blocks, covered).clamp(lane + 1, LANES);
                lanes &= !first_lanes(done);
            }
        }
        route.read_ahead(pages);
        Ok(())
    }

    /// Starts to bring the plan's next candidate into the processor's cache.
    #[inline(always)]
    pub fn prefetch(&mut self, pages: &Reader<'a>, candidate: &Candidate) {
        let (route, number) = (&mut self.records.route, candidate.number);
        let Start::Blocks(layout, _, lanes) = candidate.start else {
            return route.prefetch(pages, number, 0..HEAD_WORDS);
        };
        let blocks = layout.children(layout.root());
        for lane in lanes_in(lanes) {
            route.prefetch(pages, number, layout.block_range(blocks.get(lane)));
        }
    }

    /// The object's probability, or a lower bound of it that settles the question.
    #[inline(always)]
    pub fn verify(
        &mut self,
        pages: &mut Reader<'a>,
        &Candidate { number, ref start, .. }: &Candidate,
        question: Question,
    ) -> Result<f64> {
        let &Start::Blocks(ref layout, mut tally, lanes) = start else {
            return self.verify_from_header(pages, number, start, question);
        };
        let blocks = layout.children(layout.root());
        for lane in lanes_in(lanes) {
            self.test_block(pages, number, layout, blocks.get(lane), &mut tally)?;
            if question.is_settled_by(tally.running_bounds(layout)) {
                break;
            }
        }
        Ok(tally.bounds(layout).low)
    }

    #[inline(always)]
    fn verify_from_header(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        start: &Start,
        question: Question,
    ) -> Result<f64> {
        let header = self.records.header(pages, number)?;
        let (layout, mass) = (&header.layout, header.mass());
        let mut tally = Tally::new(layout, mass);
        if matches!(start, Start::Everything) || layout.depth() == 0 {
            for block in layout.blocks() {
                self.test_block(pages, number, layout, block, &mut tally)?;
            }
            return Ok(tally.bounds(layout).low);
        }
        let frame = self.records.frame(pages, number, layout)?;
        match self.window.relate(&frame) {
            Relation::Inside => return Ok(mass),
            Relation::Outside => return Ok(0.0),
            Relation::Crossing => self.waiting.clear(),
        }
        self.waiting.push((layout.root(), Some(frame)));
        while let Some((span, frame)) = self.waiting.pop() {
            match frame {
                Some(frame) => self.open_node(pages, number, layout, span, &frame, &mut tally)?,
                None => self.test_block(pages, number, layout, span, &mut tally)?,
            }
            if question.is_settled_by(tally.running_bounds(layout)) {
                break;
            }
        }
        Ok(tally.bounds(layout).low)
    }

    #[inline(always)]
    fn test_block(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        layout: &Layout,
        span: Span,
        tally: &mut Tally,
    ) -> Result<()> {
        let block = self.records.block(pages, number, layout, span)?;
        if layout.form == Form::Points {
            tally.inside += block.amount(self.window.select(block.points));
        } else {
            let cost = &mut pages.meter.cost;
            tally.inside += integrate(&block, layout, self.window, self.samples, cost)?
                .ok_or_else(|| bad_record(number))?;
        }
        tally.open -= block.total();
        pages.meter.cost.distance_computations += span.len as u64;
        Ok(())
    }

    fn open_node(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        layout: &Layout,
        span: Span,
        frame: &Rect,
        tally: &mut Tally,
    ) -> Result<()> {
        let words = self.records.words(pages, number, layout.node_range(span))?;
        let node = ArtreeNode::new(layout, span, words);
        let boxes = node.codes.within(frame);
        let split = self.window.classify_coded(boxes);
        tally.inside += node.amount(split.inside);
        tally.open -= node.amount(boxes.lanes() & !split.crossing);
        let below = self.waiting.len();
        self.waiting.extend(lanes_in(split.crossing).map(|lane| {
            let child = node.children.get(lane);
            (child, (!layout.is_block(child)).then(|| boxes.rect(lane)))
        }));
        self.waiting[below..].reverse();
        Ok(())
    }
}

/// The amount of a block of components that is inside, or `None` if one is malformed.
fn integrate(
    block: &InstanceBlock<'_>,
    layout: &Layout,
    window: &PreparedRegion,
    samples: usize,
    cost: &mut Cost,
) -> Result<Option<f64>> {
    let (space, mut inside) = (layout.space(), 0.0);
    for lane in 0..block.points.len {
        let row: SmallVec<[f64; 8]> = block.row(lane).collect();
        let component = layout.form.read(&row, space.dimensions());
        if component.check(space).is_err() {
            return Ok(None);
        }
        let share = match component.share_in(window, space)? {
            Some(share) => share,
            None => {
                cost.sampled += 1;
                component.sampled_share(window, space, samples)?
            }
        };
        inside += share * block.amount(1 << lane);
    }
    Ok(Some(inside))
}

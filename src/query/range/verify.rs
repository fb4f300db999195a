//! Verification: narrows an object's bounds through its aggregate R-tree until they settle it.

use smallvec::SmallVec;

use super::candidate::{Candidate, UndecidedBlocks, VerifyFrom, WeightTally};
use super::plan;
use super::stop_rule::{Goal, StopRule};
use crate::error::Result;
use crate::geometry::{Boxes, PreparedRegion, Rect, Relation, lanes_in};
use crate::index::artree::{ArtreeNode, InstanceBlock, Layout, Span};
use crate::index::records::{Records, bad_record};
use crate::index::{Catalog, Number};
use crate::object::Form;
use crate::query::Reader;

/// A node or block of an aggregate R-tree whose box crosses the region's edge.
struct CrossingSpan {
    span: Span,
    /// A node's box, which its children's are relative to. A block needs none.
    frame: Option<Rect>,
}

pub(super) struct Verifier<'q, 'a> {
    records: Records<Reader<'a>>,
    region: &'q PreparedRegion,
    /// Points for a component that cannot be integrated.
    samples: usize,
    /// What is left of the depth-first search of one object.
    stack: Vec<CrossingSpan>,
}

impl<'q, 'a> Verifier<'q, 'a> {
    pub fn new(catalog: &Catalog, region: &'q PreparedRegion, samples: usize) -> Self {
        Verifier { records: Records::new(catalog), region, samples, stack: Vec::new() }
    }

    /// Finds the pages of a round of verification, and asks the system for them.
    pub fn plan(
        &mut self,
        pages: &mut Reader<'a>,
        candidates: &mut [Candidate],
        goal: Goal,
    ) -> Result<()> {
        plan::round(&mut self.records.route, pages, candidates, goal)
    }

    /// Starts to bring the plan's next candidate into the processor's cache.
    #[inline(always)]
    pub fn prefetch(&mut self, pages: &Reader<'a>, candidate: &Candidate) {
        plan::prefetch(&mut self.records.route, pages, candidate);
    }

    /// The object's probability, or a lower bound of it once the stop rule is met. `None` if the
    /// candidate needs another round, for which it is then ready.
    #[inline(always)]
    pub fn verify(
        &mut self,
        pages: &mut Reader<'a>,
        Candidate { number, start, .. }: &mut Candidate,
        stop_rule: StopRule,
    ) -> Result<Option<f64>> {
        let VerifyFrom::Blocks(undecided) = start else {
            return self.verify_from_header(pages, *number, start, stop_rule).map(Some);
        };
        loop {
            self.test_next_blocks(pages, *number, undecided)?;
            let UndecidedBlocks { layout, tally, lanes, postponed } = undecided;
            if *lanes | *postponed == 0 {
                return Ok(Some(tally.bounds(layout).low));
            }
            let bounds = tally.running_bounds(layout);
            if stop_rule.is_settled_by(bounds) {
                return Ok(Some(bounds.low));
            }
            if *lanes == 0 {
                *lanes = std::mem::take(postponed);
                return Ok(None);
            }
        }
    }

    /// Tests one block. Where that costs less than asking whether to stop, it tests all in its page.
    #[inline(always)]
    fn test_next_blocks(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        UndecidedBlocks { layout, tally, lanes, .. }: &mut UndecidedBlocks,
    ) -> Result<()> {
        let is_cheap =
            layout.even && layout.form == Form::Points && self.region.resolved.is_ball_or_box();
        if !is_cheap {
            let lane = lanes.trailing_zeros() as usize;
            *lanes &= !(1 << lane);
            let block = layout.children(layout.root()).get(lane);
            return self.test_block(pages, number, layout, block, tally);
        }
        let blocks = self.records.blocks_in_page(pages, number, layout, *lanes)?;
        *lanes &= !blocks.lanes;
        let tested = blocks.instances();
        tally.undecided -= f64::from(tested);
        tally.inside += f64::from(self.region.count(blocks.points()));
        pages.meter.cost.distance_computations += u64::from(tested);
        Ok(())
    }

    #[inline(always)]
    fn verify_from_header(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        start: &VerifyFrom,
        stop_rule: StopRule,
    ) -> Result<f64> {
        let header = self.records.header(pages, number)?;
        let layout = &header.layout;
        let mass = header.mass();
        if layout.instances() == 1
            && layout.form != Form::Points
            && let Some(probability) = self.verify_lone(pages, number, layout, mass, stop_rule)?
        {
            return Ok(probability);
        }
        let mut tally = WeightTally::new(layout, mass);
        if matches!(start, VerifyFrom::Everything) || layout.depth() == 0 {
            for block in layout.blocks() {
                self.test_block(pages, number, layout, block, &mut tally)?;
            }
            return Ok(tally.bounds(layout).low);
        }
        let frame = self.records.frame(pages, number, layout)?;
        match self.region.relate(&frame) {
            Relation::Inside => return Ok(mass),
            Relation::Outside => return Ok(0.0),
            Relation::Crossing => self.stack.clear(),
        }
        self.stack.push(CrossingSpan { span: layout.root(), frame: Some(frame) });
        while let Some(CrossingSpan { span, frame }) = self.stack.pop() {
            match frame {
                Some(frame) => self.open_node(pages, number, layout, span, &frame, &mut tally)?,
                None => self.test_block(pages, number, layout, span, &mut tally)?,
            }
            if stop_rule.is_settled_by(tally.running_bounds(layout)) {
                break;
            }
        }
        Ok(tally.bounds(layout).low)
    }

    /// For an object of one continuous component, as most records are. `None` if it takes samples.
    fn verify_lone(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        layout: &Layout,
        mass: f64,
        stop_rule: StopRule,
    ) -> Result<Option<f64>> {
        let space = layout.space();
        let block = self.records.block(pages, number, layout, layout.root())?;
        let component = layout.form.read(block.points.columns, space.dimensions());
        component.check(space).map_err(|_| bad_record(number))?;
        let minimum = stop_rule.threshold.minimum();
        // Not a division of the least positive number, which takes the processor long.
        let needed = if minimum.is_normal() { minimum / mass } else { 0.0 };
        if component.falls_short_in(self.region, space, needed) {
            return Ok(Some(0.0));
        }
        if stop_rule.goal == Goal::Membership && component.reaches_in(self.region, space, needed) {
            return Ok(Some(minimum));
        }
        let Some(share) = component.share_in(self.region, space)? else { return Ok(None) };
        pages.meter.cost.distance_computations += 1;
        Ok(Some(share * mass))
    }

    /// Moves the weight of a block from undecided to inside or outside.
    #[inline(always)]
    fn test_block(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        layout: &Layout,
        span: Span,
        tally: &mut WeightTally,
    ) -> Result<()> {
        let block = self.records.block(pages, number, layout, span)?;
        tally.undecided -= block.total();
        if layout.form == Form::Points {
            tally.inside += block.amount(self.region.select(block.points));
        } else {
            let Some(integral) = integrate(&block, layout, self.region)? else {
                return Err(bad_record(number));
            };
            tally.inside += integral.inside;
            if !integral.to_sample.is_empty() {
                tally.inside += self.sample(pages, number, layout, span, &integral.to_sample)?;
            }
        }
        pages.meter.cost.distance_computations += span.len as u64;
        Ok(())
    }

    /// The amount that is inside of some of a block's components, by samples. Those depend on the
    /// object's id, which is read only here.
    fn sample(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        layout: &Layout,
        span: Span,
        lanes: &[usize],
    ) -> Result<f64> {
        let header = self.records.header(pages, number)?;
        let id = self.records.id(pages, number, &header)?;
        let space = layout.space();
        let block = self.records.block(pages, number, layout, span)?;
        let mut inside = 0.0;
        for &lane in lanes {
            let row: Vec<f64> = block.row(lane).collect();
            let component = layout.form.read(&row, space.dimensions());
            let share = component.sampled_share(&id, self.region, space, self.samples)?;
            inside += share * block.amount(1 << lane);
        }
        pages.meter.cost.sampled += lanes.len() as u64;
        Ok(inside)
    }

    /// Tallies a node's children that are wholly inside or outside, and stacks the others.
    fn open_node(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        layout: &Layout,
        span: Span,
        frame: &Rect,
        tally: &mut WeightTally,
    ) -> Result<()> {
        let words = self.records.words(pages, number, layout.node_range(span))?;
        let node = ArtreeNode::new(layout, span, words);
        let boxes = node.codes.within(frame);
        let split = self.region.classify_coded(boxes);
        tally.inside += node.amount(split.inside);
        tally.undecided -= node.amount(boxes.lanes() & !split.crossing);
        let first_child = self.stack.len();
        self.stack.extend(lanes_in(split.crossing).map(|lane| {
            let child = node.children.get(lane);
            let frame = if layout.is_block(child) { None } else { Some(boxes.rect(lane)) };
            CrossingSpan { span: child, frame }
        }));
        // The first child goes on top, so that the record is read from front to back.
        self.stack[first_child..].reverse();
        Ok(())
    }
}

/// What integrals can tell of a block of components.
struct BlockIntegral {
    /// The amount that is inside, of the components that have an integral.
    inside: f64,
    /// The lanes of the others.
    to_sample: Vec<usize>,
}

/// `None` if a component is malformed.
fn integrate(
    block: &InstanceBlock<'_>,
    layout: &Layout,
    region: &PreparedRegion,
) -> Result<Option<BlockIntegral>> {
    let space = layout.space();
    let mut integral = BlockIntegral { inside: 0.0, to_sample: Vec::new() };
    for lane in 0..block.points.len {
        let row: SmallVec<[f64; 8]> = block.row(lane).collect();
        let component = layout.form.read(&row, space.dimensions());
        if component.check(space).is_err() {
            return Ok(None);
        }
        match component.share_in(region, space)? {
            Some(share) => integral.inside += share * block.amount(1 << lane),
            None => integral.to_sample.push(lane),
        }
    }
    Ok(Some(integral))
}

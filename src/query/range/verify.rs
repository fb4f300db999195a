//! Verification: narrows an object's bounds through its aggregate R-tree until they settle it.

use smallvec::SmallVec;

use super::driver::{Bounds, Question};
use crate::error::Result;
use crate::geometry::{Boxes, Mask, Rect, Relation, Split, Window, lanes_in, runs_in};
use crate::index::artree::{Block, Layout, Node, Span};
use crate::index::records::{Place, Records, bad_record};
use crate::index::{Catalog, Number};
use crate::object::Form;
use crate::storage::{Cost, Reader};

/// Covers a record's header and, in two dimensions, its top node.
const HEAD_WORDS: usize = 24;

/// Where verification begins.
#[derive(Clone, Copy)]
pub(super) enum Start {
    /// At the top of the aggregate R-tree.
    Root,
    /// At the blocks that a sketch left undecided.
    Blocks(Tally, Mask),
    /// At every block, without the tree.
    Everything,
}

/// How much of an object is known to be inside, and how much is undecided.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    layout: Layout,
    mass: f64,
    inside: f64,
    open: f64,
}

impl Tally {
    pub fn new(layout: Layout, mass: f64) -> Tally {
        let open = if layout.even { layout.instances() as f64 } else { mass };
        Tally { layout, mass, inside: 0.0, open }
    }

    /// The tally after the top node's children have been classified.
    #[inline(always)]
    pub fn of_top(layout: Layout, mass: f64, node: &Node<'_>, split: Split) -> Tally {
        Tally { layout, mass, inside: node.amount(split.inside), open: node.amount(split.crossing) }
    }

    #[inline]
    pub fn bounds(&self) -> Bounds {
        let probability = |amount| self.layout.probability(amount, self.mass);
        Bounds { low: probability(self.inside), high: probability(self.inside + self.open) }
    }

    /// Like [`Tally::bounds`], after `open` has been reduced step by step. Rounding may then have
    /// swallowed a tiny weight, which still decides whether the object can be inside at all.
    #[inline]
    fn running_bounds(&self) -> Bounds {
        let Bounds { low, high } = self.bounds();
        Bounds { low, high: if self.layout.even { high } else { high + 1e-12 } }
    }
}

pub(super) struct Verifier<'q, 'a> {
    records: Records<Reader<'a>>,
    window: &'q Window,
    /// Points for a component that cannot be integrated.
    samples: usize,
    /// Spans that cross the region's edge, with the frames of those that are nodes.
    waiting: Vec<(Span, Option<Rect>)>,
}

impl<'q, 'a> Verifier<'q, 'a> {
    pub fn new(catalog: &Catalog, window: &'q Window, samples: usize) -> Self {
        Verifier { records: Records::new(catalog), window, samples, waiting: Vec::new() }
    }

    /// Adds the places where a candidate's verification begins.
    #[inline]
    pub fn locate(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        start: &Start,
        places: &mut Vec<Place>,
    ) -> Result<()> {
        let Start::Blocks(Tally { layout, .. }, blocks) = *start else {
            return self.records.locate(pages, number, 0..HEAD_WORDS, places);
        };
        let words = |lane: u32| layout.block_range(layout.child(layout.root(), lane as usize));
        // Neighbouring blocks are taken as one.
        runs_in(blocks.into()).try_for_each(|run| {
            self.records.locate(
                pages,
                number,
                words(run.start).start..words(run.end - 1).end,
                places,
            )
        })
    }

    /// The object's probability, or a lower bound of it that settles the question.
    #[inline(always)]
    pub fn verify(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        start: Start,
        question: Question,
    ) -> Result<f64> {
        self.waiting.clear();
        let mut tally = if let Start::Blocks(tally @ Tally { layout, .. }, blocks) = start {
            let block = |lane| (layout.child(layout.root(), lane), None);
            self.waiting.extend(lanes_in(blocks).map(block));
            tally
        } else {
            let header = self.records.header(pages, number)?;
            let (layout, mass) = (header.layout, header.mass());
            let mut tally = Tally::new(layout, mass);
            if matches!(start, Start::Everything) || layout.depth() == 0 {
                for block in layout.blocks() {
                    self.test_block(pages, number, block, &mut tally)?;
                }
            } else {
                let frame = self.records.frame(pages, number, &layout)?;
                match self.window.relate(&frame) {
                    Relation::Inside => return Ok(mass),
                    Relation::Outside => return Ok(0.0),
                    Relation::Crossing => self.waiting.push((layout.root(), Some(frame))),
                }
            }
            tally
        };
        self.waiting.reverse();
        while let Some((span, frame)) = self.waiting.pop() {
            match frame {
                Some(frame) => self.open_node(pages, number, span, &frame, &mut tally)?,
                None => self.test_block(pages, number, span, &mut tally)?,
            }
            if question.is_settled_by(tally.running_bounds()) {
                break;
            }
        }
        Ok(tally.bounds().low)
    }

    #[inline(always)]
    fn test_block(
        &mut self,
        pages: &mut Reader<'a>,
        number: Number,
        span: Span,
        tally: &mut Tally,
    ) -> Result<()> {
        let block = self.records.block(pages, number, &tally.layout, span)?;
        if tally.layout.form == Form::Points {
            tally.inside += block.amount(self.window.select(block.points));
        } else {
            let cost = &mut pages.meter.cost;
            tally.inside += integrate(&block, &tally.layout, self.window, self.samples, cost)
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
        span: Span,
        frame: &Rect,
        tally: &mut Tally,
    ) -> Result<()> {
        let layout = tally.layout;
        let words = self.records.words(pages, number, layout.node_range(span))?;
        let node = Node::new(&layout, span, frame, words);
        let split = self.window.classify_coded(node.boxes);
        tally.inside += node.amount(split.inside);
        tally.open -= node.amount(node.boxes.lanes() & !split.crossing);
        let below = self.waiting.len();
        self.waiting.extend(lanes_in(split.crossing).map(|lane| {
            let child = layout.child(span, lane);
            (child, (!layout.is_block(child)).then(|| node.boxes.rect(lane)))
        }));
        self.waiting[below..].reverse();
        Ok(())
    }
}

/// The amount of a block of components that is inside, or `None` if one is malformed.
fn integrate(
    block: &Block<'_>,
    layout: &Layout,
    window: &Window,
    samples: usize,
    cost: &mut Cost,
) -> Option<f64> {
    let (space, mut inside) = (layout.space(), 0.0);
    for lane in 0..block.points.len {
        let row: SmallVec<[f64; 8]> = block.row(lane).collect();
        let component = layout.form.read(&row, space.dimensions());
        component.check(space).ok()?;
        let share = component.share_in(window, space).unwrap_or_else(|| {
            cost.sampled += 1;
            component.sampled_share(window, space, samples)
        });
        inside += share * block.amount(1 << lane);
    }
    Some(inside)
}

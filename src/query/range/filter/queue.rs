//! Opens the sketches of the objects on the region's edge, and has them fetched before that.

use std::collections::VecDeque;

use super::boxes::Edge;
use crate::error::Result;
use crate::geometry::{Codes, LANES, LaneMask, Space, lanes_in};
use crate::index::artree::{ArtreeNode, Layout};
use crate::index::sketch::{SketchAddress, Sketches};
use crate::query::Reader;

/// Sketches are prefetched this many objects ahead.
const LOOKAHEAD: usize = 16;

/// The sketches of one [`Edge`].
pub(in crate::query::range) struct OpenSketches<'a> {
    /// The lanes that have one.
    pub lanes: LaneMask,
    /// Those lanes, in runs that share a layout.
    pub runs: Vec<(Layout, LaneMask)>,
    nodes: [&'a [u64]; LANES],
    pub codes: [Codes<'a>; LANES],
}

impl<'a> OpenSketches<'a> {
    #[inline(always)]
    pub fn node(&self, layout: &Layout, lane: usize) -> ArtreeNode<'a> {
        ArtreeNode::new(layout, layout.root(), self.nodes[lane])
    }
}

pub(in crate::query::range) struct Queue<'a> {
    source: Sketches<Reader<'a>>,
    addresses: Vec<SketchAddress>,
    /// How many of them have been opened.
    taken: usize,
    /// For each edge, the lanes that have a sketch.
    waiting: VecDeque<LaneMask>,
    open: OpenSketches<'a>,
}

impl<'a> Queue<'a> {
    pub fn new(space: Space) -> Self {
        let codes = [Codes { bytes: &[], len: 0 }; LANES];
        Queue {
            source: Sketches::new(space),
            addresses: Vec::new(),
            taken: 0,
            waiting: VecDeque::new(),
            open: OpenSketches { lanes: 0, runs: Vec::new(), nodes: [&[]; LANES], codes },
        }
    }

    pub fn fill(&mut self, pages: &mut Reader<'a>, edges: &[Edge<'_>]) {
        self.addresses.clear();
        self.addresses.reserve(LANES * edges.len());
        self.taken = 0;
        for &Edge { leaf, ref boxes, mut lanes } in edges {
            for lane in lanes_in(lanes) {
                match leaf.sketch(boxes.first + lane) {
                    Some(address) => self.addresses.push(address),
                    None => lanes &= !(1 << lane),
                }
            }
            self.waiting.push_back(lanes);
        }
        let needed = self.addresses.chunk_by(|a, b| a.page == b.page).map(|run| run[0].page);
        pages.announce(needed);
        self.addresses.iter().take(LOOKAHEAD).for_each(|address| address.prefetch(pages));
    }

    /// The sketches of the first edge given to [`Queue::fill`], then of the second, and so on.
    pub fn open_next(&mut self, pages: &mut Reader<'a>) -> Result<&OpenSketches<'a>> {
        let (open, mut left) = (&mut self.open, self.waiting.pop_front().unwrap_or(0));
        open.lanes = left;
        open.runs.clear();
        let mut addresses = &self.addresses[self.taken..];
        while left != 0 {
            let (layout, mut node) = self.source.open(pages, addresses[0])?;
            let (words, before) = (layout.node_words(0), left);
            loop {
                if let Some(later) = addresses.get(LOOKAHEAD) {
                    later.prefetch(pages);
                }
                let lane = left.trailing_zeros() as usize;
                open.nodes[lane] = node;
                open.codes[lane] = ArtreeNode::new(&layout, layout.root(), node).codes;
                (left, addresses) = (left & (left - 1), &addresses[1..]);
                if left == 0 {
                    break;
                }
                match self.source.open_alike(pages, addresses[0], words)? {
                    Some(next) => node = next,
                    None => break,
                }
            }
            open.runs.push((layout, before & !left));
        }
        self.taken = self.addresses.len() - addresses.len();
        Ok(open)
    }
}

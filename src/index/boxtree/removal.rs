//! Takes objects out of a tree, singly or many in one pass.
//!
//! An object is found by its box. Where many boxes coincide, that means reading all their leaves,
//! and doing so for each removal would be quadratic. So once a search has been that wide, the
//! transaction's later removals wait, and share a pass. Their entries do no harm meanwhile: no
//! query sees an uncommitted tree, and an object's number is never used again.
//!
//! A node that gets too empty is merged with its nearest sibling. Reinserting its entries would
//! scatter one removal's writes over the whole tree.

use rustc_hash::FxHashSet;

use super::Branch;
use super::edit::{InnerLevel, Nodes, grow_root, store, take, total_bytes};
use super::placement::MIN_FILL;
use crate::error::{Error, Result};
use crate::geometry::Extent;
use crate::index::{Number, Root};
use crate::storage::{Edit, Page, PageId, PageSource};

/// A search that reads more leaves than this without finding an object in them costs more than
/// the rest of a removal.
const MAX_FRUITLESS_LEAVES: usize = 32;
/// The memory that one tree's waiting removals may take.
const MAX_WAITING_BYTES: usize = 8 << 20;

pub(crate) type NumberSet = FxHashSet<Number>;

pub(crate) trait Leaves: Nodes {
    /// The objects that a leaf mentions.
    fn numbers<'p>(&self, page: &'p Page) -> Result<&'p [Number]>;

    /// Whether an object with this box can have entries below a branch.
    fn may_hold(&self, branch: &Extent, object: &Extent) -> bool;

    /// Takes the removed objects out of a leaf's entries.
    fn strip(&mut self, entries: &mut Vec<Self::Entry>, removed: &NumberSet);
}

/// The objects that are still to be taken out of one tree.
#[derive(Default)]
pub(crate) struct RemovalQueue {
    numbers: NumberSet,
    extents: Vec<Extent>,
    bytes: usize,
    /// Set for good by the first wide search.
    is_batching: bool,
}

impl RemovalQueue {
    pub fn push(&mut self, number: Number, extent: &Extent) {
        self.numbers.insert(number);
        self.extents.push(extent.clone());
        self.bytes += size_of::<Number>() + size_of::<Extent>() + size_of_val(extent.corners());
    }

    /// Whether the removals should wait no longer.
    pub fn is_due(&self) -> bool {
        !self.is_batching || self.bytes >= MAX_WAITING_BYTES
    }

    /// Carries out all the removals.
    pub fn apply<L: Leaves>(
        &mut self,
        edit: &mut Edit,
        leaves: &mut L,
        root: &mut Root,
    ) -> Result<()> {
        if self.numbers.is_empty() {
            return Ok(());
        }
        let numbers = std::mem::take(&mut self.numbers);
        let extents = std::mem::take(&mut self.extents);
        self.bytes = 0;

        let spec = leaves.spec();
        let mut pass = RemovalPass {
            leaves,
            removed: &numbers,
            not_found: numbers.clone(),
            visited: FxHashSet::default(),
            fruitless_leaves: 0,
        };
        let extents: Vec<&Extent> = extents.iter().collect();
        let replacement = pass.visit(edit, root.page, root.level(), &extents)?;
        if let Some(number) = pass.not_found.iter().min() {
            return Err(Error::damaged(format!("an index lacks object number {number}")));
        }
        if pass.fruitless_leaves > MAX_FRUITLESS_LEAVES {
            self.is_batching = true;
        }

        if let Some(replacement) = replacement {
            *root = grow_root(edit, spec, replacement.nodes, root.level())?;
        }
        // A root with a single child gives way to it.
        while root.level() > 0 {
            let page = edit.page(root.page, spec.kind)?;
            let &[only] = spec.parse_inner(&page)?.children else { break };
            edit.free(root.page, spec.kind)?;
            *root = Root::new(only, root.level() - 1);
        }
        Ok(())
    }
}

/// One descent, which visits no node twice.
struct RemovalPass<'p, L: Leaves> {
    leaves: &'p mut L,
    removed: &'p NumberSet,
    not_found: NumberSet,
    visited: FxHashSet<PageId>,
    fruitless_leaves: usize,
}

/// What takes the place of a node that has changed.
struct Replacement {
    nodes: Vec<Branch>,
    is_underfull: bool,
}

impl<L: Leaves> RemovalPass<'_, L> {
    /// `extents` are the boxes of the objects that may be below the node.
    fn visit(
        &mut self,
        edit: &mut Edit,
        id: PageId,
        level: u8,
        extents: &[&Extent],
    ) -> Result<Option<Replacement>> {
        let page = edit.page(id, self.leaves.spec().kind)?;
        if !self.visited.insert(id) {
            return Err(page.damaged("has two parents"));
        }
        if level == 0 {
            return self.visit_leaf(edit, id, &page);
        }

        let spec = self.leaves.spec();
        let inner = InnerLevel { spec, level };
        let mut kept = Vec::new();
        let mut underfull = Vec::new();
        let mut changed = false;
        for branch in inner.unpack(edit, &page)? {
            let Some(replacement) = self.visit_child(edit, &branch, level - 1, extents)? else {
                kept.push(branch);
                continue;
            };
            changed = true;
            if replacement.is_underfull {
                underfull.extend(replacement.nodes);
            } else {
                kept.extend(replacement.nodes);
            }
        }
        if !changed {
            return Ok(None);
        }
        for branch in underfull {
            match level {
                1 => merge(edit, self.leaves, branch, &mut kept)?,
                _ => merge(edit, &InnerLevel { spec, level: level - 1 }, branch, &mut kept)?,
            }
        }
        edit.free(id, spec.kind)?;
        Ok(Some(store_shrunk(edit, &inner, kept)?))
    }

    fn visit_child(
        &mut self,
        edit: &mut Edit,
        branch: &Branch,
        level: u8,
        extents: &[&Extent],
    ) -> Result<Option<Replacement>> {
        let mut below = Vec::new();
        for &extent in extents {
            if self.leaves.may_hold(&branch.extent, extent) {
                below.push(extent);
                // A leaf is searched by number, so one reason to read it is enough.
                if level == 0 {
                    break;
                }
            }
        }
        if below.is_empty() {
            return Ok(None);
        }
        self.visit(edit, branch.child, level, &below)
    }

    fn visit_leaf(
        &mut self,
        edit: &mut Edit,
        id: PageId,
        page: &Page,
    ) -> Result<Option<Replacement>> {
        let mut found_any = false;
        for number in self.leaves.numbers(page)? {
            if self.removed.contains(number) {
                self.not_found.remove(number);
                found_any = true;
            }
        }
        if !found_any {
            self.fruitless_leaves += 1;
            return Ok(None);
        }
        let mut entries = take(edit, self.leaves, id)?;
        self.leaves.strip(&mut entries, self.removed);
        Ok(Some(store_shrunk(edit, self.leaves, entries)?))
    }
}

fn store_shrunk<N: Nodes>(
    edit: &mut Edit,
    nodes: &N,
    entries: Vec<N::Entry>,
) -> Result<Replacement> {
    let is_underfull = (total_bytes(nodes, &entries) as f64) < MIN_FILL * N::ROOM as f64;
    Ok(Replacement { nodes: store(edit, nodes, entries)?, is_underfull })
}

/// Merges an underfull node with the sibling that grows least by it.
fn merge<N: Nodes>(
    edit: &mut Edit,
    nodes: &N,
    underfull: Branch,
    siblings: &mut Vec<Branch>,
) -> Result<()> {
    if siblings.is_empty() {
        siblings.push(underfull);
        return Ok(());
    }
    let nearest = nodes.spec().choose(siblings, &underfull.extent, underfull.weight, false);
    let mut entries = take(edit, nodes, siblings.swap_remove(nearest).child)?;
    entries.extend(take(edit, nodes, underfull.child)?);
    siblings.extend(store(edit, nodes, entries)?);
    Ok(())
}

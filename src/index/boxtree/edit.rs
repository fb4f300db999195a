//! Inserts and removals, which rewrite the paths that they touch.
//!
//! A node that gets too empty is merged with its nearest sibling. Reinserting its entries would
//! scatter one removal's writes over the whole tree.

use rustc_hash::FxHashSet;

use super::placement::{Footprint, MIN_FILL};
use super::{Branch, Columns, Scheme};
use crate::error::Result;
use crate::geometry::Extent;
use crate::index::{Number, Root};
use crate::storage::{BODY_BYTES, Edit, Page, PageId, PageSource};

/// How the nodes of one level of a tree are read and written.
pub(crate) trait Nodes {
    type Entry;
    /// The bytes that a node's entries may take.
    const ROOM: usize = BODY_BYTES;

    fn scheme(&self) -> Scheme;

    fn footprint<'e>(&self, entry: &'e Self::Entry) -> Footprint<'e>;

    /// A node's entries. Any pages that belong to the node, besides its own, are freed.
    fn unpack(&self, edit: &mut Edit, page: &Page) -> Result<Vec<Self::Entry>>;

    fn write(&self, edit: &mut Edit, entries: &[Self::Entry]) -> Result<Branch>;
}

pub(crate) trait Leaves: Nodes {
    fn mentions(&self, page: &Page, number: Number) -> Result<bool>;
}

struct InnerLevel(Scheme, u8);

impl Nodes for InnerLevel {
    type Entry = Branch;

    fn scheme(&self) -> Scheme {
        self.0
    }

    fn footprint<'e>(&self, branch: &'e Branch) -> Footprint<'e> {
        Footprint {
            extent: &branch.extent,
            weight: branch.weight,
            bytes: 8 + Columns::box_bytes(self.0.axes),
        }
    }

    fn unpack(&self, _: &mut Edit, page: &Page) -> Result<Vec<Branch>> {
        page.expect_level(self.1)?;
        Ok(self.0.parse_inner(page)?.branches())
    }

    fn write(&self, edit: &mut Edit, branches: &[Branch]) -> Result<Branch> {
        self.0.write_inner(edit, self.1, branches)
    }
}

/// Frees a node, and returns its entries.
fn take<N: Nodes>(edit: &mut Edit, nodes: &N, id: PageId) -> Result<Vec<N::Entry>> {
    let page = edit.page(id, nodes.scheme().kind)?;
    edit.free(id, nodes.scheme().kind)?;
    nodes.unpack(edit, &page)
}

fn bytes<N: Nodes>(nodes: &N, entries: &[N::Entry]) -> usize {
    entries.iter().map(|entry| nodes.footprint(entry).bytes).sum()
}

/// Writes entries to as many nodes as they need.
fn store<N: Nodes>(edit: &mut Edit, nodes: &N, entries: Vec<N::Entry>) -> Result<Vec<Branch>> {
    if entries.is_empty() {
        return Ok(Vec::new());
    }
    if bytes(nodes, &entries) <= N::ROOM {
        return Ok(vec![nodes.write(edit, &entries)?]);
    }
    let footprints: Vec<_> = entries.iter().map(|entry| nodes.footprint(entry)).collect();
    let (order, cut) = nodes.scheme().split(&footprints);
    let mut entries: Vec<_> = entries.into_iter().map(Some).collect();
    let mut branches = Vec::new();
    for half in [&order[..cut], &order[cut..]] {
        branches.extend(store(
            edit,
            nodes,
            half.iter().filter_map(|&i| entries[i].take()).collect(),
        )?);
    }
    Ok(branches)
}

/// Makes a root of the nodes that have replaced it.
fn crown(edit: &mut Edit, scheme: Scheme, mut nodes: Vec<Branch>, mut level: u8) -> Result<Root> {
    while nodes.len() > 1 {
        level += 1;
        nodes = store(edit, &InnerLevel(scheme, level), nodes)?;
    }
    Ok(nodes.first().map_or_else(Root::default, |only| Root::new(only.child, level)))
}

/// Lets `add` put something with this box and weight among the entries of the best leaf for it.
pub(crate) fn insert<L: Nodes>(
    edit: &mut Edit,
    leaves: &L,
    root: &mut Root,
    (extent, weight): (&Extent, f32),
    add: impl FnOnce(&mut Vec<L::Entry>),
) -> Result<()> {
    let (scheme, mut id, mut path) = (leaves.scheme(), root.page, Vec::new());
    for level in (1..=root.level()).rev() {
        let branches = take(edit, &InnerLevel(scheme, level), id)?;
        let chosen = scheme.choose(&branches, extent, weight, level == 1);
        id = branches[chosen].child;
        path.push((level, branches, chosen));
    }
    let mut entries = if root.is_empty() { Vec::new() } else { take(edit, leaves, id)? };
    add(&mut entries);
    let mut nodes = store(edit, leaves, entries)?;
    for (level, mut branches, chosen) in path.into_iter().rev() {
        branches.splice(chosen..=chosen, nodes);
        nodes = store(edit, &InnerLevel(scheme, level), branches)?;
    }
    *root = crown(edit, scheme, nodes, root.level())?;
    Ok(())
}

/// Lets `strip` take an object out of each leaf that mentions it, among those whose branches are
/// all `near`. Returns whether there was any.
pub(crate) fn remove<L: Leaves>(
    edit: &mut Edit,
    leaves: &L,
    root: &mut Root,
    number: Number,
    near: impl Fn(&Extent) -> bool,
    mut strip: impl FnMut(&mut Vec<L::Entry>),
) -> Result<bool> {
    let (scheme, visited) = (leaves.scheme(), FxHashSet::default());
    let mut removal = Removal { leaves, number, near: &near, strip: &mut strip, visited };
    let Some((nodes, _)) = removal.below(edit, root.page, root.level())? else { return Ok(false) };
    *root = crown(edit, scheme, nodes, root.level())?;
    while root.level() > 0 {
        let page = edit.page(root.page, scheme.kind)?;
        let &[only] = scheme.parse_inner(&page)?.children else { break };
        edit.free(root.page, scheme.kind)?;
        *root = Root::new(only, root.level() - 1);
    }
    Ok(true)
}

struct Removal<'r, L: Leaves> {
    leaves: &'r L,
    number: Number,
    near: &'r dyn Fn(&Extent) -> bool,
    strip: &'r mut dyn FnMut(&mut Vec<L::Entry>),
    visited: FxHashSet<PageId>,
}

impl<L: Leaves> Removal<'_, L> {
    /// If anything below a node changed: the nodes that replace it, and whether they are too empty.
    fn below(
        &mut self,
        edit: &mut Edit,
        id: PageId,
        level: u8,
    ) -> Result<Option<(Vec<Branch>, bool)>> {
        let scheme = self.leaves.scheme();
        let page = edit.page(id, scheme.kind)?;
        if !self.visited.insert(id) {
            return Err(page.damaged("has two parents"));
        }
        if level == 0 {
            if !self.leaves.mentions(&page, self.number)? {
                return Ok(None);
            }
            let mut entries = take(edit, self.leaves, id)?;
            (self.strip)(&mut entries);
            return shrunk(edit, self.leaves, entries).map(Some);
        }
        let inner = InnerLevel(scheme, level);
        let (mut kept, mut sparse, mut changed) = (Vec::new(), Vec::new(), false);
        for branch in inner.unpack(edit, &page)? {
            let near = (self.near)(&branch.extent);
            match if near { self.below(edit, branch.child, level - 1)? } else { None } {
                Some((nodes, too_empty)) => {
                    changed = true;
                    if too_empty { &mut sparse } else { &mut kept }.extend(nodes);
                }
                None => kept.push(branch),
            }
        }
        if !changed {
            return Ok(None);
        }
        for branch in sparse {
            match level {
                1 => merge(edit, self.leaves, branch, &mut kept)?,
                _ => merge(edit, &InnerLevel(scheme, level - 1), branch, &mut kept)?,
            }
        }
        edit.free(id, scheme.kind)?;
        shrunk(edit, &inner, kept).map(Some)
    }
}

fn shrunk<N: Nodes>(
    edit: &mut Edit,
    nodes: &N,
    entries: Vec<N::Entry>,
) -> Result<(Vec<Branch>, bool)> {
    let too_empty = (bytes(nodes, &entries) as f64) < MIN_FILL * N::ROOM as f64;
    Ok((store(edit, nodes, entries)?, too_empty))
}

fn merge<N: Nodes>(
    edit: &mut Edit,
    nodes: &N,
    sparse: Branch,
    siblings: &mut Vec<Branch>,
) -> Result<()> {
    if siblings.is_empty() {
        siblings.push(sparse);
        return Ok(());
    }
    let nearest = nodes.scheme().choose(siblings, &sparse.extent, sparse.weight, false);
    let mut entries = take(edit, nodes, siblings.swap_remove(nearest).child)?;
    entries.extend(take(edit, nodes, sparse.child)?);
    siblings.extend(store(edit, nodes, entries)?);
    Ok(())
}

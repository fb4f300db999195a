//! Reading and rewriting nodes, and inserts, which rewrite the path that they take.

use super::placement::Footprint;
use super::{Branch, TreeSpec};
use crate::error::Result;
use crate::geometry::Extent;
use crate::index::Root;
use crate::storage::{BODY_BYTES, Edit, Page, PageId, PageSource};

/// How the nodes of one level of a tree are read and written.
pub(crate) trait Nodes {
    type Entry;
    /// The bytes that a node's entries may take.
    const ROOM: usize = BODY_BYTES;

    fn spec(&self) -> TreeSpec;

    fn footprint<'e>(&self, entry: &'e Self::Entry) -> Footprint<'e>;

    /// A node's entries. Any pages that belong to the node, besides its own, are freed.
    fn unpack(&self, edit: &mut Edit, page: &Page) -> Result<Vec<Self::Entry>>;

    fn write(&self, edit: &mut Edit, entries: &[Self::Entry]) -> Result<Branch>;
}

/// The inner nodes of one level.
pub(super) struct InnerLevel {
    pub spec: TreeSpec,
    pub level: u8,
}

impl Nodes for InnerLevel {
    type Entry = Branch;

    fn spec(&self) -> TreeSpec {
        self.spec
    }

    fn footprint<'e>(&self, branch: &'e Branch) -> Footprint<'e> {
        Footprint { extent: &branch.extent, weight: branch.weight, bytes: self.spec.branch_bytes() }
    }

    fn unpack(&self, _: &mut Edit, page: &Page) -> Result<Vec<Branch>> {
        page.expect_level(self.level)?;
        Ok(self.spec.parse_inner(page)?.branches())
    }

    fn write(&self, edit: &mut Edit, branches: &[Branch]) -> Result<Branch> {
        self.spec.write_inner(edit, self.level, branches)
    }
}

/// Frees a node, and returns its entries.
pub(super) fn take<N: Nodes>(edit: &mut Edit, nodes: &N, id: PageId) -> Result<Vec<N::Entry>> {
    let page = edit.page(id, nodes.spec().kind)?;
    edit.free(id, nodes.spec().kind)?;
    nodes.unpack(edit, &page)
}

pub(super) fn total_bytes<N: Nodes>(nodes: &N, entries: &[N::Entry]) -> usize {
    entries.iter().map(|entry| nodes.footprint(entry).bytes).sum()
}

/// Writes entries to as many nodes as they need.
pub(super) fn store<N: Nodes>(
    edit: &mut Edit,
    nodes: &N,
    entries: Vec<N::Entry>,
) -> Result<Vec<Branch>> {
    if entries.is_empty() {
        return Ok(Vec::new());
    }
    if total_bytes(nodes, &entries) <= N::ROOM {
        return Ok(vec![nodes.write(edit, &entries)?]);
    }
    let footprints: Vec<_> = entries.iter().map(|entry| nodes.footprint(entry)).collect();
    let split = nodes.spec().split(&footprints);
    let (left, right) = split.order.split_at(split.cut);
    let mut entries: Vec<_> = entries.into_iter().map(Some).collect();
    let mut branches = Vec::new();
    for group in [left, right] {
        let members = group.iter().filter_map(|&index| entries[index].take()).collect();
        branches.extend(store(edit, nodes, members)?);
    }
    Ok(branches)
}

/// Adds levels above the nodes that have replaced the root, until one node is on top.
pub(super) fn grow_root(
    edit: &mut Edit,
    spec: TreeSpec,
    mut nodes: Vec<Branch>,
    mut level: u8,
) -> Result<Root> {
    while nodes.len() > 1 {
        level += 1;
        nodes = store(edit, &InnerLevel { spec, level }, nodes)?;
    }
    match nodes.first() {
        Some(top) => Ok(Root::new(top.child, level)),
        None => Ok(Root::default()),
    }
}

/// An inner node on an insert's way down.
struct Ancestor {
    level: u8,
    branches: Vec<Branch>,
    /// The branch that the insert followed.
    chosen: usize,
}

/// Lets `add` put something with this box and weight among the entries of the best leaf for it.
pub(crate) fn insert<L: Nodes>(
    edit: &mut Edit,
    leaves: &L,
    root: &mut Root,
    extent: &Extent,
    weight: f32,
    add: impl FnOnce(&mut Vec<L::Entry>),
) -> Result<()> {
    let spec = leaves.spec();
    let mut id = root.page;
    let mut path = Vec::new();
    for level in (1..=root.level()).rev() {
        let branches = take(edit, &InnerLevel { spec, level }, id)?;
        let chosen = spec.choose(&branches, extent, weight, level == 1);
        id = branches[chosen].child;
        path.push(Ancestor { level, branches, chosen });
    }
    let mut entries = if root.is_empty() { Vec::new() } else { take(edit, leaves, id)? };
    add(&mut entries);
    let mut nodes = store(edit, leaves, entries)?;
    for Ancestor { level, mut branches, chosen } in path.into_iter().rev() {
        branches.splice(chosen..=chosen, nodes);
        nodes = store(edit, &InnerLevel { spec, level }, branches)?;
    }
    *root = grow_root(edit, spec, nodes, root.level())?;
    Ok(())
}

//! Reading and rewriting nodes, and inserts, which rewrite the path that they take.

use super::placement::Footprint;
use super::{BoxColumns, Branch, TreeSpec};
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

pub(super) struct InnerLevel(pub TreeSpec, pub u8);

impl Nodes for InnerLevel {
    type Entry = Branch;

    fn spec(&self) -> TreeSpec {
        self.0
    }

    fn footprint<'e>(&self, branch: &'e Branch) -> Footprint<'e> {
        Footprint {
            extent: &branch.extent,
            weight: branch.weight,
            bytes: 8 + BoxColumns::box_bytes(self.0.axes),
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
pub(super) fn take<N: Nodes>(edit: &mut Edit, nodes: &N, id: PageId) -> Result<Vec<N::Entry>> {
    let page = edit.page(id, nodes.spec().kind)?;
    edit.free(id, nodes.spec().kind)?;
    nodes.unpack(edit, &page)
}

pub(super) fn bytes<N: Nodes>(nodes: &N, entries: &[N::Entry]) -> usize {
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
    if bytes(nodes, &entries) <= N::ROOM {
        return Ok(vec![nodes.write(edit, &entries)?]);
    }
    let footprints: Vec<_> = entries.iter().map(|entry| nodes.footprint(entry)).collect();
    let (order, cut) = nodes.spec().split(&footprints);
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
pub(super) fn grow_root(
    edit: &mut Edit,
    spec: TreeSpec,
    mut nodes: Vec<Branch>,
    mut level: u8,
) -> Result<Root> {
    while nodes.len() > 1 {
        level += 1;
        nodes = store(edit, &InnerLevel(spec, level), nodes)?;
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
    let (spec, mut id, mut path) = (leaves.spec(), root.page, Vec::new());
    for level in (1..=root.level()).rev() {
        let branches = take(edit, &InnerLevel(spec, level), id)?;
        let chosen = spec.choose(&branches, extent, weight, level == 1);
        id = branches[chosen].child;
        path.push((level, branches, chosen));
    }
    let mut entries = if root.is_empty() { Vec::new() } else { take(edit, leaves, id)? };
    add(&mut entries);
    let mut nodes = store(edit, leaves, entries)?;
    for (level, mut branches, chosen) in path.into_iter().rev() {
        branches.splice(chosen..=chosen, nodes);
        nodes = store(edit, &InnerLevel(spec, level), branches)?;
    }
    *root = grow_root(edit, spec, nodes, root.level())?;
    Ok(())
}

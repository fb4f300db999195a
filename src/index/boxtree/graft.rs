//! Inserts many entries of one size in one descent, which rewrites no node twice.

use super::edit::{InnerLevel, Nodes, store, take};
use super::{BoxMeasure, Branch, TreeSpec};
use crate::error::Result;
use crate::geometry::kd;
use crate::index::Root;
use crate::storage::{Edit, PageId};

/// With a new entry for every so many leaves of a node, splitting the full ones would write about
/// as many pages as packing them all afresh, and leave them half empty.
const LEAVES_TO_AN_ENTRY: usize = 2;

pub(crate) fn insert_many<L: Nodes>(
    edit: &mut Edit,
    leaves: &L,
    root: &mut Root,
    entries: Vec<L::Entry>,
) -> Result<()> {
    if entries.is_empty() {
        return Ok(());
    }
    let mut level = root.level();
    let mut nodes = match root.is_empty() {
        true => pack(edit, leaves, entries)?,
        false => graft(edit, leaves, root.page, level, entries)?,
    };
    while nodes.len() > 1 {
        level += 1;
        nodes = split_or_pack(edit, &InnerLevel { spec: leaves.spec(), level }, nodes)?;
    }
    *root = Root::new(nodes[0].child, level);
    Ok(())
}

/// Adds entries below a node, and returns the nodes that take its place.
fn graft<L: Nodes>(
    edit: &mut Edit,
    leaves: &L,
    id: PageId,
    level: u8,
    mut entries: Vec<L::Entry>,
) -> Result<Vec<Branch>> {
    if level == 0 {
        entries.extend(take(edit, leaves, id)?);
        return split_or_pack(edit, leaves, entries);
    }
    let inner = InnerLevel { spec: leaves.spec(), level };
    let branches = take(edit, &inner, id)?;
    if level == 1 && entries.len() > 1 && entries.len() * LEAVES_TO_AN_ENTRY >= branches.len() {
        for branch in branches {
            entries.extend(take(edit, leaves, branch.child)?);
        }
        let packed = pack(edit, leaves, entries)?;
        return split_or_pack(edit, &inner, packed);
    }
    let shares = deal(leaves, &branches, entries, level);
    let mut children = Vec::new();
    for (branch, share) in branches.into_iter().zip(shares) {
        if share.is_empty() {
            children.push(branch);
        } else {
            children.extend(graft(edit, leaves, branch.child, level - 1, share)?);
        }
    }
    split_or_pack(edit, &inner, children)
}

/// The entries that go below each branch.
fn deal<L: Nodes>(
    leaves: &L,
    branches: &[Branch],
    entries: Vec<L::Entry>,
    level: u8,
) -> Vec<Vec<L::Entry>> {
    let spec: TreeSpec = leaves.spec();
    let measure = BoxMeasure::around(&branches[0].extent, branches.iter().map(|b| &b.extent));
    let mut smallest_first: Vec<usize> = (0..branches.len()).collect();
    let size = |index: &usize| measure.size(&branches[*index].extent);
    smallest_first.sort_by(|one, other| size(one).compare(&size(other)));

    let mut shares: Vec<Vec<L::Entry>> = branches.iter().map(|_| Vec::new()).collect();
    for entry in entries {
        let footprint = leaves.footprint(&entry);
        // A branch that need not grow is the R*-tree's choice too, and is found far sooner.
        let holds_it = |&index: &usize| branches[index].extent.contains(footprint.extent);
        let chosen = match smallest_first.iter().copied().find(holds_it) {
            Some(index) => index,
            None => spec.choose(branches, footprint.extent, footprint.weight, level == 1),
        };
        shares[chosen].push(entry);
    }
    shares
}

fn capacity<N: Nodes>(nodes: &N, entries: &[N::Entry]) -> usize {
    N::ROOM / nodes.footprint(&entries[0]).bytes
}

/// The R*-tree's split suits a node that has only just overflowed.
fn split_or_pack<N: Nodes>(
    edit: &mut Edit,
    nodes: &N,
    entries: Vec<N::Entry>,
) -> Result<Vec<Branch>> {
    if 2 * entries.len() <= 3 * capacity(nodes, &entries) {
        store(edit, nodes, entries)
    } else {
        pack(edit, nodes, entries)
    }
}

/// Writes entries to as few nodes as hold them, grouped as a build would.
fn pack<N: Nodes>(edit: &mut Edit, nodes: &N, mut entries: Vec<N::Entry>) -> Result<Vec<Branch>> {
    let node_count = entries.len().div_ceil(capacity(nodes, &entries));
    let each = entries.len().div_ceil(node_count);
    let corner = |entry: &N::Entry, corner: usize| nodes.footprint(entry).extent.corners()[corner];
    kd::order(&mut entries, each, 2 * nodes.spec().axes, corner);
    entries.chunks(each).map(|entries| nodes.write(edit, entries)).collect()
}

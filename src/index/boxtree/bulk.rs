//! Builds the inner levels over finished leaves.

use super::{Branch, TreeSpec};
use crate::error::Result;
use crate::geometry::Extent;
use crate::index::Root;
use crate::spill::{Fields, Tile, Tiler, Workspace};
use crate::storage::{NO_PAGE, PageId, PageSink};

pub(crate) struct BoxTreePacker {
    spec: TreeSpec,
    memory: usize,
    workspace: Workspace,
    branches: Tiler,
    /// The root, once a level has only one node.
    last_child: PageId,
}

impl BoxTreePacker {
    pub fn new(spec: TreeSpec, memory: usize, workspace: &Workspace) -> BoxTreePacker {
        let branches = Tiler::new(spec.axes, spec.fanout(), memory / 2, workspace);
        BoxTreePacker { spec, memory, workspace: workspace.clone(), branches, last_child: NO_PAGE }
    }

    pub fn push(&mut self, branch: &Branch) -> Result<()> {
        self.last_child = branch.child;
        let payload = [branch.child.get(), branch.weight.to_bits()];
        self.branches.push(branch.extent.corners(), bytemuck::cast_slice(&payload))
    }

    pub fn finish(mut self, sink: &mut impl PageSink) -> Result<Root> {
        let mut level = 0;
        while self.branches.len() > 1 {
            level += 1;
            let mut parents = BoxTreePacker::new(self.spec, self.memory, &self.workspace);
            self.branches.finish(&mut |cell| {
                let mut branches: Vec<Branch> = cell.iter().map(unpack).collect();
                branches.sort_by_key(|branch| branch.child);
                parents.push(&self.spec.write_inner(sink, level, &branches)?)
            })?;
            self = parents;
        }
        Ok(Root::new(self.last_child, level))
    }
}

fn unpack(tile: &Tile<'_>) -> Branch {
    let mut fields = Fields(tile.payload);
    let extent = Extent::from_corners(tile.corners);
    let child = fields.take();
    let weight = fields.take();
    Branch { child, weight, extent }
}

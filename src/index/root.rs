//! The top of a tree, as the catalog stores it.

use bytemuck::{Pod, Zeroable};

use crate::storage::{NO_PAGE, PageId};

/// No tree of 2³² pages is taller, with two children to a node.
const MAX_LEVEL: u32 = 32;

/// All zero when the tree is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Root {
    pub page: PageId,
    level: u32,
}

impl Root {
    pub fn new(page: PageId, level: u8) -> Root {
        Root { page, level: level.into() }
    }

    pub fn is_empty(self) -> bool {
        self.page == NO_PAGE
    }

    pub fn level(self) -> u8 {
        self.level as u8
    }

    /// Whether a root read from a file has a possible level, and a page just when it should.
    pub(super) fn is_valid(self, has_entries: bool) -> bool {
        let has_page = !self.is_empty();
        self.level <= MAX_LEVEL && has_page == has_entries
    }
}

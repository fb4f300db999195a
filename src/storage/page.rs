//! The 4,096-byte page and its header.

use std::fmt;
use std::ops::Deref;

use bytemuck::{Pod, Zeroable};

use crate::error::{Error, Result};

#[cfg(target_endian = "big")]
compile_error!("hazedb reads its little-endian pages in place, so it needs a little-endian target");

pub(crate) const PAGE_BYTES: usize = 4096;
/// The fields of a [`Page`] before its body.
pub(super) const HEADER_BYTES: usize = 16;
pub(crate) const BODY_BYTES: usize = PAGE_BYTES - HEADER_BYTES;

/// A page's place in its file, counted from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct PageId(u32);

/// Page 0 is a meta page, to which nothing points.
pub(crate) const NO_PAGE: PageId = PageId(0);

impl PageId {
    #[inline(always)]
    pub const fn new(place: u32) -> PageId {
        PageId(place)
    }

    #[inline(always)]
    pub fn get(self) -> u32 {
        self.0
    }

    /// Its place in a table that has an entry for each page.
    #[inline(always)]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }

    /// Where the page starts in the file, in bytes.
    pub(super) fn offset(self) -> u64 {
        u64::from(self.0) * PAGE_BYTES as u64
    }

    pub(super) fn is_just_before(self, next: PageId) -> bool {
        self.0.checked_add(1) == Some(next.0)
    }
}

impl From<PageId> for u64 {
    #[inline]
    fn from(id: PageId) -> u64 {
        id.0.into()
    }
}

impl fmt::Display for PageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The structure that a page belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum PageKind {
    /// One of the two copies of the file's roots.
    Meta = 1,
    /// The R-tree over objects' boxes.
    Rtree = 2,
    /// The sketches of an R-tree leaf's objects.
    Sketch = 3,
    /// Objects' instances, each in its aggregate R-tree.
    Artree = 4,
    /// The map from object numbers to ids.
    Ids = 5,
    /// The map from ids to object numbers.
    IdLookup = 6,
    /// The UI-Tree, with its posting lists.
    Uitree = 7,
    /// The U-Tree.
    Utree = 8,
    /// The list of free pages.
    FreeList = 9,
    /// Pages that a later commit can use.
    Free = 10,
    /// The values of one stored column.
    Column = 11,
    /// The names, types and roots of the stored columns.
    ColumnList = 12,
    /// The clusters of each object's instances.
    Clusters = 13,
}

impl PageKind {
    pub(crate) const ALL: [PageKind; 13] = [
        Self::Meta,
        Self::Rtree,
        Self::Sketch,
        Self::Artree,
        Self::Ids,
        Self::IdLookup,
        Self::Uitree,
        Self::Utree,
        Self::FreeList,
        Self::Free,
        Self::Column,
        Self::ColumnList,
        Self::Clusters,
    ];

    /// The name used in traces and by `hazedb info`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Meta => "meta",
            Self::Rtree => "rtree",
            Self::Sketch => "sketch",
            Self::Artree => "artree",
            Self::Ids => "ids",
            Self::IdLookup => "id_lookup",
            Self::Uitree => "uitree",
            Self::Utree => "utree",
            Self::FreeList => "free_list",
            Self::Free => "free",
            Self::Column => "column",
            Self::ColumnList => "column_list",
            Self::Clusters => "clusters",
        }
    }
}

impl fmt::Display for PageKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(8))]
pub(crate) struct Page {
    checksum: u32,
    id: PageId,
    kind: u8,
    /// Height above the leaves, in a tree.
    pub level: u8,
    count: u16,
    reserved: u32,
    pub body: [u8; BODY_BYTES],
}

impl Page {
    pub fn new(kind: PageKind, level: u8, count: usize) -> Page {
        debug_assert!(count <= BODY_BYTES);
        Page { kind: kind as u8, level, count: count as u16, ..Page::zeroed() }
    }

    pub fn id(&self) -> PageId {
        self.id
    }

    pub(super) fn set_id(&mut self, id: PageId) {
        self.id = id;
    }

    /// How many entries the page claims to hold.
    pub fn count(&self) -> usize {
        self.count.into()
    }

    pub fn kind_code(&self) -> usize {
        self.kind.into()
    }

    pub fn bytes(&self) -> &[u8] {
        bytemuck::bytes_of(self)
    }

    /// Stamps the page with its place in the file and its checksum.
    pub fn seal(&mut self, id: PageId) {
        self.id = id;
        self.checksum = self.computed_checksum();
    }

    fn computed_checksum(&self) -> u32 {
        crc32fast::hash(&self.bytes()[size_of::<u32>()..])
    }

    /// Checks that these bytes are the ones that were written to page `id`.
    pub fn verify(&self, id: PageId) -> Result<()> {
        if self.checksum != self.computed_checksum() {
            return Err(Error::bad_page(id, "fails its checksum"));
        }
        if self.id != id {
            return Err(Error::bad_page(id, format!("holds the contents of page {}", self.id)));
        }
        Ok(())
    }

    #[inline]
    pub fn expect_kind(&self, kind: PageKind) -> Result<()> {
        if self.kind == kind as u8 {
            return Ok(());
        }
        Err(self.damaged(format!("should be of kind {kind}, and is not")))
    }

    /// A child lies exactly one level below its parent, so no descent can loop.
    #[inline]
    pub fn expect_level(&self, level: u8) -> Result<()> {
        if self.level == level {
            return Ok(());
        }
        Err(self.damaged(format!("is at level {}, not {level}", self.level)))
    }

    #[cold]
    pub fn damaged(&self, problem: impl Into<String>) -> Error {
        Error::bad_page(self.id, problem)
    }

    /// `len` values that start `offset` bytes into the body.
    #[inline(always)]
    pub fn array<T: Pod>(&self, offset: usize, len: usize) -> Result<&[T]> {
        self.body
            .get(offset..offset + len * size_of::<T>())
            .and_then(|bytes| bytemuck::try_cast_slice(bytes).ok())
            .ok_or_else(|| self.damaged("has a count or offset that does not fit it"))
    }

    /// All values from `offset` to the end of the body, of which there must be at least `len`.
    #[inline(always)]
    pub fn array_from<T: Pod>(&self, offset: usize, len: usize) -> Result<&[T]> {
        let available = BODY_BYTES.saturating_sub(offset) / size_of::<T>();
        self.array(offset, len.max(available))
    }

    /// Copies `values` into the body, and returns the offset after them.
    pub fn write<T: Pod>(&mut self, offset: usize, values: &[T]) -> usize {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        self.body[offset..offset + bytes.len()].copy_from_slice(bytes);
        offset + bytes.len()
    }

    /// Like [`Page::write`], for values that are computed one by one.
    pub fn write_each<T: Pod>(&mut self, offset: usize, values: impl Iterator<Item = T>) -> usize {
        values.fold(offset, |offset, value| self.write(offset, &[value]))
    }
}

/// Where an index gets pages. Each has passed its checksum and is of the kind asked for.
pub(crate) trait PageSource {
    type Handle: Deref<Target = Page> + Clone;

    fn page(&mut self, id: PageId, kind: PageKind) -> Result<Self::Handle>;
}

/// Where an index puts new pages.
pub(crate) trait PageSink: Send {
    fn put(&mut self, page: Page) -> Result<PageId>;
}

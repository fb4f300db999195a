//! The read-only memory map. All of the crate's `unsafe` is here.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use memmap2::{MmapOptions, MmapRaw};

use super::page::{PAGE_BYTES, Page, PageId};

/// How the system should treat a page that it has to fetch from the device.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// It fetches the pages around it too.
    Streaming,
    /// It fetches no more than is asked for.
    Random,
}

pub(super) struct Map {
    /// The same bytes for each kind of [`Access`], since advice holds for a whole mapping.
    views: [MmapRaw; 2],
}

impl Map {
    /// Maps the first `pages` pages, which the file must have.
    pub fn new(file: &File, pages: u32) -> io::Result<Map> {
        let bytes = usize::try_from(u64::from(pages) * PAGE_BYTES as u64)
            .map_err(|_| io::Error::other("the file is larger than the address space"))?;
        let view = || MmapOptions::new().len(bytes).map_raw_read_only(file);
        let views = [view()?, view()?];
        // Advice that is refused costs only speed.
        #[cfg(unix)]
        let _ = views[Access::Random as usize].advise(memmap2::Advice::Random);
        Ok(Map { views })
    }

    pub fn pages(&self) -> u32 {
        (self.views[0].len() / PAGE_BYTES) as u32
    }

    #[inline]
    pub fn page(&self, id: PageId, access: Access) -> Option<&Page> {
        let first = self.views[access as usize].as_ptr().cast::<Page>();
        // SAFETY: the page lies within the map, which is aligned to a memory page and lives as
        // long as `self`, and any bytes are a valid `Page`. The bytes do not change under the
        // reference, because a page that a snapshot can reach is never written. The map is raw
        // so that no reference covers the other pages.
        (id.get() < self.pages()).then(|| unsafe { &*first.add(id.index()) })
    }

    /// Asks the system to start fetching a run of pages from the device.
    pub fn read_ahead(&self, _first: PageId, _count: usize) {
        #[cfg(unix)]
        if _first.index() + _count <= self.pages() as usize {
            let offset = _first.index() * PAGE_BYTES;
            let bytes = _count * PAGE_BYTES;
            let view = &self.views[Access::Random as usize];
            let _ = view.advise_range(memmap2::Advice::WillNeed, offset, bytes);
        }
    }

    /// Asks the processor to start loading the cache line of one of a page's bytes. The
    /// second-level cache can have more loads under way than the first.
    #[inline(always)]
    pub fn prefetch(&self, id: PageId, access: Access, byte: usize) {
        let offset = id.index().wrapping_mul(PAGE_BYTES).wrapping_add(byte);
        let _address = self.views[access as usize].as_ptr().wrapping_add(offset);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 has SSE, and a prefetch cannot fault, whatever its address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(_address.cast());
        }
    }
}

//! The read-only memory map. All of the crate's `unsafe` is here.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use memmap2::{MmapOptions, MmapRaw};

use super::page::{PAGE_BYTES, Page, PageId};

pub(super) struct Map {
    raw: MmapRaw,
}

impl Map {
    /// Maps the first `pages` pages, which the file must have.
    pub fn new(file: &File, pages: u32) -> io::Result<Map> {
        let bytes = usize::try_from(u64::from(pages) * PAGE_BYTES as u64)
            .map_err(|_| io::Error::other("the file is larger than the address space"))?;
        Ok(Map { raw: MmapOptions::new().len(bytes).map_raw_read_only(file)? })
    }

    pub fn pages(&self) -> u32 {
        (self.raw.len() / PAGE_BYTES) as u32
    }

    #[inline]
    pub fn page(&self, id: PageId) -> Option<&Page> {
        // SAFETY: the page lies within the map, which is aligned to a memory page and lives as
        // long as `self`, and any bytes are a valid `Page`. The bytes do not change under the
        // reference, because a page that a snapshot can reach is never written. The map is raw
        // so that no reference covers the other pages.
        (id < self.pages()).then(|| unsafe { &*self.raw.as_ptr().cast::<Page>().add(id as usize) })
    }
}

/// Asks the processor to start loading a byte's cache line.
#[inline]
pub(super) fn prefetch(_byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch cannot fault.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(_byte).cast());
    }
}

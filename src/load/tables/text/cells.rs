//! Rows of a text file, cut into cells.

use std::ops::Range;

use crate::load::tables::CHUNK_BYTES;

#[derive(Default)]
pub(in crate::load::tables) struct Cells {
    /// Each cell is followed by one byte, so that a plain line can be copied whole.
    pub text: Vec<u8>,
    /// Where in `text` each cell ends.
    pub ends: Vec<usize>,
    /// The line on which each row starts.
    pub lines: Vec<u64>,
}

impl Cells {
    pub fn for_chunk() -> Cells {
        Cells { text: Vec::with_capacity(CHUNK_BYTES), ..Cells::default() }
    }

    pub fn is_full(&self) -> bool {
        self.text.len() + size_of_val(&*self.ends) >= CHUNK_BYTES
    }

    #[inline]
    pub fn push(&mut self, cell: &[u8]) {
        self.text.extend_from_slice(cell);
        self.ends.push(self.text.len());
        self.text.push(0);
    }

    /// Keeps only the first cells.
    pub fn truncate(&mut self, cells: usize) {
        self.ends.truncate(cells);
        self.text.truncate(self.ends.last().map_or(0, |end| end + 1));
    }

    #[inline]
    fn span(&self, index: usize) -> Range<usize> {
        let start = if index == 0 { 0 } else { self.ends[index - 1] + 1 };
        start..self.ends[index]
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.text[self.span(index)]
    }

    /// Where in `text` a column's cells lie, if each row has `width` cells.
    #[inline]
    pub fn column(
        &self,
        column: usize,
        width: usize,
    ) -> impl ExactSizeIterator<Item = Range<usize>> {
        (0..self.ends.len() / width).map(move |row| self.span(row * width + column))
    }
}

//! Items that wait in a spool, in the order in which they came.

use std::ops::Range;

use super::Tile;
use crate::error::Result;
use crate::spill::Spool;

/// Several piles may share one spool.
pub(super) struct Pile {
    pub count: usize,
    pub words: usize,
    piece_words: usize,
    /// Where its items lie in the spool.
    pieces: Vec<Range<u64>>,
    unwritten: Vec<u32>,
}

impl Pile {
    pub fn new(piece_bytes: usize) -> Pile {
        let piece_words = piece_bytes / size_of::<u32>();
        Pile { count: 0, words: 0, piece_words, pieces: Vec::new(), unwritten: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, tile: Tile<'_>, spool: &mut Spool) -> Result<()> {
        if self.unwritten.len() + tile.words() > self.piece_words {
            self.write_piece(spool)?;
        }
        tile.append_to(&mut self.unwritten);
        self.count += 1;
        self.words += tile.words();
        Ok(())
    }

    fn write_piece(&mut self, spool: &mut Spool) -> Result<()> {
        let start = spool.end();
        spool.append(bytemuck::cast_slice(&self.unwritten))?;
        self.pieces.push(start..spool.end());
        self.unwritten.clear();
        Ok(())
    }

    /// Writes what is left, and gives its buffer back.
    pub fn close(&mut self, spool: &mut Spool) -> Result<()> {
        self.write_piece(spool)?;
        self.unwritten = Vec::new();
        Ok(())
    }

    /// The pile must be closed.
    pub fn for_each(
        &self,
        spool: &Spool,
        axes: usize,
        mut visit: impl FnMut(Tile<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut words: Vec<u32> = Vec::new();
        for piece in &self.pieces {
            words.resize((piece.end - piece.start) as usize / size_of::<u32>(), 0);
            spool.read(piece.start, bytemuck::cast_slice_mut(&mut words))?;
            Tile::all_in(&words, axes).try_for_each(&mut visit)?;
        }
        Ok(())
    }
}

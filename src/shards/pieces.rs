//! An input's rows as they wait in the folder, between being read and being dealt out.
//!
//! So a source of any size is read once, and no worker has to hold more than a piece of it.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::names::FileKind;
use crate::error::{Error, Result};
use crate::load::Fragment;

pub(super) const PIECE_BYTES: usize = 32 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Piece {
    file: String,
    pub bytes: u64,
    pub fragments: u64,
    checksum: u32,
}

impl Piece {
    /// Its packet of fragments.
    pub fn read(&self, folder: &Path) -> Result<Vec<u8>> {
        let path = folder.join(&self.file);
        let packet = fs::read(&path).map_err(Error::io("read", &path))?;
        if crc32fast::hash(&packet) != self.checksum {
            let cause = std::io::Error::other("it fails its checksum; try again");
            return Err(Error::io("read", &path)(cause));
        }
        Ok(packet)
    }
}

pub(super) struct PieceWriter<'a> {
    folder: &'a Path,
    packet: Vec<u8>,
    fragments: u64,
    pieces: Vec<Piece>,
}

impl<'a> PieceWriter<'a> {
    pub fn new(folder: &'a Path) -> PieceWriter<'a> {
        PieceWriter { folder, packet: Vec::new(), fragments: 0, pieces: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, fragment: Fragment<'_>) -> Result<()> {
        fragment.append_to(&mut self.packet);
        self.fragments += 1;
        if self.packet.len() >= PIECE_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Vec<Piece>> {
        if self.fragments > 0 {
            self.flush()?;
        }
        Ok(self.pieces)
    }

    fn flush(&mut self) -> Result<()> {
        let file = FileKind::Temporary.new_name();
        let path = self.folder.join(&file);
        fs::write(&path, &self.packet).map_err(Error::io("write", &path))?;
        self.pieces.push(Piece {
            file,
            bytes: self.packet.len() as u64,
            fragments: std::mem::take(&mut self.fragments),
            checksum: crc32fast::hash(&self.packet),
        });
        self.packet.clear();
        Ok(())
    }
}

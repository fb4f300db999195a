//! A temporary file that is appended to, and read anywhere.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Traffic;
use crate::error::{Error, Result};
use crate::storage::{Device, temporary_file};

const BUFFER_BYTES: usize = 128 << 10;

pub(crate) struct Spool {
    folder: PathBuf,
    /// Made at the first write, without a name, so nothing is left behind.
    file: Option<Arc<dyn Device>>,
    written: u64,
    buffer: Vec<u8>,
    traffic: Traffic,
}

impl Spool {
    pub fn new(folder: &Path) -> Spool {
        Spool {
            folder: folder.to_owned(),
            file: None,
            written: 0,
            buffer: Vec::new(),
            traffic: Traffic::default(),
        }
    }

    /// Adds to `traffic` what reaches the file or comes from it. Bytes in the buffer do neither.
    pub fn counted(mut self, traffic: &Traffic) -> Spool {
        self.traffic = traffic.clone();
        self
    }

    /// An empty spool in the same folder, with the same counter.
    pub fn sibling(&self) -> Spool {
        Spool::new(&self.folder).counted(&self.traffic)
    }

    /// The offset that the next bytes will have.
    pub fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    pub fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        while self.buffer.len() + bytes.len() > BUFFER_BYTES {
            let (fitting, rest) = bytes.split_at(BUFFER_BYTES - self.buffer.len());
            self.buffer.extend_from_slice(fitting);
            self.flush()?;
            bytes = rest;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let failed = || Error::io("write a temporary file in", &self.folder);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(temporary_file(&self.folder).map_err(failed())?),
        };
        file.write(self.written, &self.buffer).map_err(failed())?;
        self.written += self.buffer.len() as u64;
        self.traffic.add_written(self.buffer.len());
        self.buffer.clear();
        Ok(())
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let on_disk = self.written.saturating_sub(offset).min(bytes.len() as u64) as usize;
        let (from_file, from_buffer) = bytes.split_at_mut(on_disk);
        if let Some(file) = &self.file {
            file.read(offset, from_file)
                .map_err(Error::io("read a temporary file in", &self.folder))?;
            self.traffic.add_read(on_disk);
        }
        let start = offset.saturating_sub(self.written) as usize;
        from_buffer.copy_from_slice(&self.buffer[start..start + from_buffer.len()]);
        Ok(())
    }
}

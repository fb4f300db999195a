//! A temporary file that is appended to, and read anywhere.

use std::sync::Arc;

use super::Workspace;
use crate::error::{Error, Result};
use crate::storage::{Device, temporary_file};

const BUFFER_BYTES: usize = 128 << 10;
/// Closing a longer file takes the system more than a few milliseconds.
const SLOW_TO_CLOSE_BYTES: u64 = 32 << 20;

/// Each use of its file heeds the workspace's cancel flag, and counts in its traffic.
pub(crate) struct Spool {
    workspace: Workspace,
    /// Made at the first write.
    file: Option<Arc<dyn Device>>,
    written: u64,
    buffer: Vec<u8>,
}

impl Spool {
    pub fn new(workspace: &Workspace) -> Spool {
        Spool { workspace: workspace.clone(), file: None, written: 0, buffer: Vec::new() }
    }

    /// The offset that the next bytes will have.
    pub fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    #[inline]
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
        let Workspace { folder, cancel, traffic, .. } = &self.workspace;
        cancel.check()?;
        let failed = || Error::io("write a temporary file in", folder);
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(temporary_file(folder).map_err(failed())?),
        };
        file.write(self.written, &self.buffer).map_err(failed())?;
        self.written += self.buffer.len() as u64;
        traffic.add_written(self.buffer.len());
        self.buffer.clear();
        Ok(())
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let Workspace { folder, cancel, traffic, .. } = &self.workspace;
        cancel.check()?;
        let on_disk = self.written.saturating_sub(offset).min(bytes.len() as u64) as usize;
        let (from_file, from_buffer) = bytes.split_at_mut(on_disk);
        if let Some(file) = &self.file {
            file.read(offset, from_file).map_err(Error::io("read a temporary file in", folder))?;
            traffic.add_read(on_disk);
        }
        let start = offset.saturating_sub(self.written) as usize;
        from_buffer.copy_from_slice(&self.buffer[start..start + from_buffer.len()]);
        Ok(())
    }
}

/// Neither the next step nor a cancellation should wait while the system frees a long file.
impl Drop for Spool {
    fn drop(&mut self) {
        if self.written >= SLOW_TO_CLOSE_BYTES {
            let file = self.file.take();
            // If no thread is to be had, the file is closed here.
            let _ = std::thread::Builder::new().spawn(move || drop(file));
        }
    }
}

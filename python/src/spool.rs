//! Keeps an answer's batches so that they can be read many times: the first in memory, and the rest
//! in a temporary file.

use std::fs::File;
use std::io::{self, BufWriter, Read};
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_ipc::reader::StreamReader;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, SchemaRef};
use arrow_select::concat::concat_batches;

/// Batches are joined until they are about this large, since each costs its reader microseconds.
const BATCH_BYTES: usize = 256 << 10;

pub struct SpoolWriter {
    schema: SchemaRef,
    rows: usize,
    small: Vec<RecordBatch>,
    small_bytes: usize,
    held: Vec<RecordBatch>,
    /// The memory that is left for `held`.
    room: usize,
    spilled: Option<StreamWriter<BufWriter<File>>>,
}

pub struct Spool {
    pub schema: SchemaRef,
    pub rows: usize,
    held: Vec<RecordBatch>,
    spilled: Option<Arc<File>>,
}

impl SpoolWriter {
    pub fn new(schema: SchemaRef, memory: usize) -> SpoolWriter {
        SpoolWriter {
            schema,
            rows: 0,
            small: Vec::new(),
            small_bytes: 0,
            held: Vec::new(),
            room: memory,
            spilled: None,
        }
    }

    pub fn push(&mut self, batch: RecordBatch) -> Result<(), ArrowError> {
        self.rows += batch.num_rows();
        self.small_bytes += batch.get_array_memory_size();
        self.small.push(batch);
        if self.small_bytes >= BATCH_BYTES { self.store() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Spool, ArrowError> {
        self.store()?;
        let spilled = match self.spilled {
            Some(writer) => Some(writer.into_inner()?.into_inner().map_err(io::Error::from)?),
            None => None,
        };
        let spilled = spilled.map(Arc::new);
        Ok(Spool { schema: self.schema, rows: self.rows, held: self.held, spilled })
    }

    fn store(&mut self) -> Result<(), ArrowError> {
        let batch = match &self.small[..] {
            [] => return Ok(()),
            [only] => only.clone(),
            several => concat_batches(&self.schema, several)?,
        };
        self.small.clear();
        self.small_bytes = 0;
        let bytes = batch.get_array_memory_size();
        match &mut self.spilled {
            Some(writer) => writer.write(&batch),
            None if bytes <= self.room => {
                self.room -= bytes;
                self.held.push(batch);
                Ok(())
            }
            none => {
                let writer = StreamWriter::try_new_buffered(tempfile::tempfile()?, &self.schema)?;
                none.insert(writer).write(&batch)
            }
        }
    }
}

impl Spool {
    pub fn reader(&self) -> Result<Box<dyn RecordBatchReader + Send>, ArrowError> {
        let from_start = |file: &Arc<File>| FileCursor { file: Arc::clone(file), offset: 0 };
        let open = |file| StreamReader::try_new_buffered(from_start(file), None);
        let spilled = self.spilled.as_ref().map(open).transpose()?;
        let batches = self.held.clone().into_iter().map(Ok).chain(spilled.into_iter().flatten());
        Ok(Box::new(RecordBatchIterator::new(batches, self.schema.clone())))
    }
}

/// Readers, and forked processes, share the file, so each has its own place in it.
struct FileCursor {
    file: Arc<File>,
    offset: u64,
}

impl Read for FileCursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let bytes = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, self.offset)?;
        #[cfg(windows)]
        let bytes = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, self.offset)?;
        self.offset += bytes as u64;
        Ok(bytes)
    }
}

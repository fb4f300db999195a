//! Parses a Parquet file's footer, within limits of size and nesting.

use std::fs::File;
use std::path::Path;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::Type;

use super::guarded;
use crate::error::{Error, Result};
use crate::load::tables::{MAX_COLUMNS, problem_with};
use crate::storage::read_at;

const MAX_FOOTER_BYTES: u32 = 64 << 20;
const MAX_NESTING: usize = 64;
/// The schema is parsed by recursion, one level for a few bytes of the footer, so that runs on a
/// stack that no schema of this many nodes can outgrow.
const MAX_SCHEMA_NODES: u64 = 100_000;
const MAX_SCHEMA_BYTES: u32 = 1 << 20;
const STACK_FOR_EACH_SCHEMA_BYTE: usize = 256;
const BASE_STACK_BYTES: usize = 2 << 20;
/// A file ends with the footer's length and the magic.
const TAIL_BYTES: u64 = 8;

pub(super) fn read(path: &Path, file: File) -> Result<SerializedFileReader<File>> {
    let file_bytes = file.metadata().map_err(Error::io("read", path))?.len();
    let mut tail = [0; TAIL_BYTES as usize];
    read_at(&file, file_bytes.saturating_sub(TAIL_BYTES), &mut tail)
        .map_err(Error::io("read", path))?;
    let footer_bytes = u32::from_le_bytes([tail[0], tail[1], tail[2], tail[3]]);
    if tail.ends_with(b"PAR1") && footer_bytes > MAX_FOOTER_BYTES {
        let problem = "its footer is longer than the limit of 64 MiB; write larger row groups";
        return Err(problem_with(path, None, problem));
    }
    let too_large = || {
        let problem =
            format!("it is beyond the limits of {MAX_COLUMNS} columns and {MAX_NESTING} levels");
        problem_with(path, None, problem)
    };
    let mut head = [0; 16];
    let footer_start = file_bytes.saturating_sub(TAIL_BYTES + u64::from(footer_bytes));
    if read_at(&file, footer_start, &mut head).is_ok() && schema_nodes(&head) > MAX_SCHEMA_NODES {
        return Err(too_large());
    }
    let parse = || {
        let reader = guarded(path, || SerializedFileReader::new(file))?;
        let schema = reader.metadata().file_metadata().schema_descr();
        if schema.num_columns() > MAX_COLUMNS || nests_deeper(schema.root_schema(), MAX_NESTING) {
            return Err(too_large());
        }
        Ok(reader)
    };
    let schema_bytes = footer_bytes.min(MAX_SCHEMA_BYTES) as usize;
    let stack_bytes = BASE_STACK_BYTES + STACK_FOR_EACH_SCHEMA_BYTE * schema_bytes;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(stack_bytes).spawn_scoped(scope, parse);
        let thread = thread.map_err(Error::io("read", path))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The length of the list that follows the version at the start of a footer, if it is a long one.
fn schema_nodes(head: &[u8]) -> u64 {
    // In Thrift's compact protocol: an i32 field, its value, a list field, and "a long list of structs".
    let [0x15, _, 0x19, 0xfc, varint @ ..] = head else { return 0 };
    let mut nodes = 0;
    for (index, byte) in varint.iter().take(9).enumerate() {
        nodes |= u64::from(byte & 0x7f) << (7 * index);
        if byte & 0x80 == 0 {
            break;
        }
    }
    nodes
}

fn nests_deeper(node: &Type, levels: usize) -> bool {
    node.is_group()
        && (levels == 0 || node.get_fields().iter().any(|field| nests_deeper(field, levels - 1)))
}

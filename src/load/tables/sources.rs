//! From what an input names to the tables in it: a folder or an archive may hold many.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::{self, Counted, Source};
use super::folder::{self, Listing, Partition};
use super::{BatchStream, Request, Table, zipped};
use crate::error::{Error, Result};
use crate::load::archive::{Archive, listing};
use crate::load::formats::{Binary, Stream, peek};
use crate::message::{counted, message};
use crate::notice::Notice;

/// The name that stands for standard input.
const STANDARD_INPUT: &str = "-";

#[derive(Clone, Debug)]
pub(in crate::load) enum TableSource {
    File(PathBuf),
    /// One of the files that [`parts_of_folder`] lists.
    Part {
        folder: PathBuf,
        file: PathBuf,
    },
    Batches(BatchStream),
}

/// What gets each table, with the columns that its path or its archive gives it.
pub(in crate::load) type OnTable<'a> = dyn FnMut(Box<dyn Table>, &[Partition]) -> Result<()> + 'a;

impl TableSource {
    /// Opens its tables one after another. Returns a notice if it has other files too.
    pub fn for_each_table(
        &self,
        request: &Request<'_>,
        visit: &mut OnTable<'_>,
    ) -> Result<Option<Notice>> {
        match self {
            TableSource::Batches(stream) => visit(stream.open()?, &[])?,
            TableSource::File(path) if path == Path::new(STANDARD_INPUT) => {
                let source = Source { path: Path::new("standard input"), is_plain_file: false };
                read_stream(source, Box::new(io::stdin()), request, visit)?;
            }
            TableSource::File(path) if path.is_dir() => {
                let (parts, notice) = parts_of_folder(path)?;
                parts.iter().try_for_each(|file| read_part(path, file, request, visit))?;
                return Ok(notice);
            }
            TableSource::Part { folder, file } => read_part(folder, file, request, visit)?,
            TableSource::File(path) => {
                let source = Source { path, is_plain_file: path.is_file() };
                read_stream(source, Box::new(open(path)?), request, visit)?;
            }
        }
        Ok(None)
    }

    /// `None` if one of them is a stream. A missing file is found here, before any is read.
    pub fn total_bytes(sources: &[TableSource]) -> Result<Option<u64>> {
        let mut total = 0;
        let mut is_known = true;
        for source in sources {
            match source {
                TableSource::File(path) if path != Path::new(STANDARD_INPUT) => {
                    let paths =
                        if path.is_dir() { Listing::of(path)?.parts } else { vec![path.clone()] };
                    for path in paths {
                        let file = path.metadata().map_err(Error::io("open", &path))?;
                        total += file.len();
                        is_known &= file.is_file();
                    }
                }
                _ => is_known = false,
            }
        }
        Ok(is_known.then_some(total))
    }
}

fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(Error::io("open", path))
}

fn read_stream(
    source: Source<'_>,
    stream: Stream,
    request: &Request<'_>,
    visit: &mut OnTable<'_>,
) -> Result<()> {
    let Source { path, is_plain_file } = source;
    let peeked = peek(stream, path)?;
    if Binary::of(&peeked.start) != Some(Binary::Zip) {
        let counted = Counted { stream: peeked.stream, bytes: Arc::clone(request.bytes_read) };
        return visit(source.open(Box::new(counted), request)?, &[]);
    }
    // An archive is read from its end.
    let file = if is_plain_file {
        open(path)?
    } else {
        file::copy(path, peeked.stream, request.workspace)?
    };
    let archive = Archive::open(path, file)?;
    let contents = zipped::contents(&archive)?;
    let fallback_names =
        if contents.names.is_empty() { request.fallback_names } else { &contents.names };
    for member in &contents.members {
        let source = Source { path: &archive.path_of(member), is_plain_file: false };
        let stream = archive.read(member, request.bytes_read)?;
        let table = source.open(stream, &Request { fallback_names, ..*request })?;
        if zipped::is_parquet_part(member) {
            visit(table, &folder::partitions(Path::new(&member.name)))?;
        } else {
            visit(table, &contents.defaults)?;
        }
    }
    Ok(())
}

fn read_part(
    folder: &Path,
    file: &Path,
    request: &Request<'_>,
    visit: &mut OnTable<'_>,
) -> Result<()> {
    request.workspace.cancel.check()?;
    let partitions = folder::partitions(file.strip_prefix(folder).unwrap_or(file));
    visit(super::arrow::open_parquet(file, None, request)?, &partitions)
}

/// A folder's files of Parquet, and a notice if it has others too.
pub(crate) fn parts_of_folder(path: &Path) -> Result<(Vec<PathBuf>, Option<Notice>)> {
    let Listing { parts, others, .. } = Listing::of(path)?;
    let within = |file: &Path| file.strip_prefix(path).unwrap_or(file).to_owned();
    let names = Vec::from_iter(others.iter().map(|other| within(other).display().to_string()));
    let notice = (!names.is_empty()).then(|| {
        let files = counted(names.len() as u64, "file");
        let names = listing(names.iter().map(String::as_str));
        Notice::warning(
            "files-passed-over",
            message!(
                "passed over {files} in {}, since only Parquet is read from a folder: {names}",
                path.display()
            ),
        )
    });
    Ok((parts, notice))
}

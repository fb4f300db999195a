//! The Parquet parts in a folder, and the columns that Hive keeps in the names on the way to them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::load::batch::decode;
use crate::load::foreign::Foreign;
use crate::load::formats::Binary;
use crate::load::header::problem_with;

const MAX_DEPTH: usize = 32;
/// Files and folders together. It also ends a walk through links that lead in a circle.
const MAX_ENTRIES: usize = 1_000_000;
const PARQUET_EXTENSIONS: [&str; 4] = ["parquet", "geoparquet", "parq", "pq"];
/// Hive's name for a partition of nulls.
const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

/// A column that has one value in all rows of a part, or in all that do not give their own.
#[derive(Clone, Debug)]
pub(in crate::load) struct Partition {
    pub name: String,
    /// Empty for null.
    pub value: String,
    /// The part's own column whose empty cells get the value, if there is one.
    pub default_of: Option<usize>,
}

#[derive(Default)]
pub(super) struct Listing {
    /// In the order of their names.
    pub parts: Vec<PathBuf>,
    /// Files that are not hidden, and are not Parquet.
    pub others: Vec<PathBuf>,
    entries: usize,
}

impl Listing {
    pub fn of(folder: &Path) -> Result<Listing> {
        let refuse = |problem| Err(problem_with(folder, None, problem));
        if folder.extension().is_some_and(|end| end.eq_ignore_ascii_case("gdb")) {
            return refuse(Foreign::FILE_GEODATABASE.as_table());
        }
        // Such a folder keeps the parts of earlier versions too.
        if ["_delta_log", "metadata/version-hint.text"].iter().any(|log| folder.join(log).exists())
        {
            return refuse(Foreign::VERSIONED_TABLE.as_table());
        }
        let mut listing = Listing::default();
        listing.walk(folder, MAX_DEPTH)?;
        if listing.parts.is_empty() {
            return refuse("it is a folder without Parquet files; name the files to read, as with folder/*.csv".into());
        }
        Ok(listing)
    }

    fn walk(&mut self, folder: &Path, levels: usize) -> Result<()> {
        let too_large = || {
            let problem = format!(
                "it is beyond the limits of {MAX_ENTRIES} files and {MAX_DEPTH} levels of folders"
            );
            problem_with(folder, None, problem)
        };
        let levels = levels.checked_sub(1).ok_or_else(too_large)?;
        let mut paths = Vec::new();
        for entry in folder.read_dir().map_err(Error::io("read", folder))? {
            let entry = entry.map_err(Error::io("read", folder))?;
            self.entries += 1;
            if self.entries > MAX_ENTRIES {
                return Err(too_large());
            } else if !is_hidden(&entry.file_name().to_string_lossy()) {
                paths.push(entry.path());
            }
        }
        paths.sort();
        for path in paths {
            let metadata = path.metadata().map_err(Error::io("open", &path))?;
            if metadata.is_dir() {
                self.walk(&path, levels)?;
            } else if metadata.is_file() && is_part(&path, metadata.len())? {
                self.parts.push(path);
            } else if metadata.len() > 0 {
                self.others.push(path);
            }
        }
        Ok(())
    }
}

/// Writers keep their own files under such names. A partition's column may start so too.
pub(super) fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || (name.starts_with('_') && !name.contains('='))
}

/// GBIF's parts have no extension. A file that has one must be Parquet, lest a damaged part be lost.
fn is_part(path: &Path, bytes: u64) -> Result<bool> {
    let mut start = Vec::new();
    let file = File::open(path).map_err(Error::io("open", path))?;
    file.take(4).read_to_end(&mut start).map_err(Error::io("read", path))?;
    if Binary::of(&start) == Some(Binary::Parquet) {
        return Ok(true);
    }
    let is_named_so = path
        .extension()
        .is_some_and(|end| PARQUET_EXTENSIONS.iter().any(|name| end.eq_ignore_ascii_case(name)));
    if is_named_so {
        let problem = if bytes == 0 { "it has no bytes" } else { "it is not Parquet" };
        return Err(problem_with(path, None, format!("{problem}; fetch it again, or remove it")));
    }
    Ok(false)
}

/// The `name=value` folders in a part's path.
pub(super) fn partitions(part: &Path) -> Vec<Partition> {
    let mut partitions = Vec::new();
    for folder in part.parent().into_iter().flat_map(Path::iter) {
        if let Some((name, value)) = folder.to_string_lossy().split_once('=') {
            let value = if value == NULL_PARTITION { "" } else { value };
            partitions.push(Partition {
                name: unescaped(name),
                value: unescaped(value),
                default_of: None,
            });
        }
    }
    partitions
}

/// Replaces each `%` and two hexadecimal digits by that byte.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| !digits.starts_with('+'));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &piece.as_bytes()[2..]].concat()),
            None => bytes.extend([b"%", piece.as_bytes()].concat()),
        }
    }
    decode(&bytes).into_owned()
}

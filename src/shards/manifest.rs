//! The file that says which shards make up a folder.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::boundaries::Boundaries;
use super::names::{self, FileKind, MANIFEST};
use super::shard::Shard;
use crate::error::{Error, Result};

const FORMAT: &str = "hazedb-shards";
const VERSION: u32 = 1;

/// The names of its fields, at every level, are part of the format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// A file without objects that has the shards' space, indexes, columns and notes.
    pub template: String,
    /// Of the boxes in the shards' bounds.
    pub axes: usize,
    pub splits: Boundaries,
    pub shards: Vec<Shard>,
    /// The files that the last change replaced. Queries that began before it may still need them.
    pub superseded: Vec<String>,
}

/// The fields of the first line.
#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u32,
    checksum: Option<u32>,
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Manifest> {
        let path = folder.join(MANIFEST);
        let bytes = fs::read(&path).map_err(Error::io("open", &path))?;
        Manifest::parse(&bytes, &path).map_err(|error| error.in_file(&path))
    }

    fn parse(bytes: &[u8], path: &Path) -> Result<Manifest> {
        let malformed = |cause| Error::damaged(format!("it is no manifest of shards ({cause})"));
        let heading: Heading = serde_json::from_slice(bytes).map_err(malformed)?;
        if heading.format != FORMAT {
            return Err(Error::NotADatabase { path: path.to_owned() });
        }
        if heading.version > VERSION {
            let path = path.to_owned();
            return Err(Error::NewerFormat { path, found: heading.version, supported: VERSION });
        }
        let body = memchr::memchr(b'\n', bytes).map(|end| &bytes[end + 1..]);
        if body.is_none() || body.map(crc32fast::hash) != heading.checksum {
            return Err(Error::damaged("it fails its checksum"));
        }
        let manifest: Manifest = serde_json::from_slice(bytes).map_err(malformed)?;
        let is_sound = manifest.splits.fit(manifest.shards.len(), manifest.axes)
            && manifest.shards.iter().all(|shard| shard.is_sound(manifest.axes))
            && manifest.files().all(names::is_own);
        if is_sound { Ok(manifest) } else { Err(Error::damaged("it lists impossible shards")) }
    }

    /// The files that queries use.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&*self.template).chain(self.shards.iter().map(|shard| &*shard.file))
    }

    /// Puts it in place of the folder's manifest in one step, and durably.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(MANIFEST);
        let temporary = folder.join(FileKind::Temporary.new_name());
        let write = || {
            let mut file = File::create_new(&temporary)?;
            file.write_all(self.text()?.as_bytes())?;
            file.sync_all()?;
            // The shards' names must be durable before a manifest that lists them.
            sync_folder(folder)?;
            fs::rename(&temporary, &path)
        };
        write().map_err(Error::io("write", &path))?;
        sync_folder(folder).map_err(|cause| Error::NotDurable { path, cause })
    }

    fn text(&self) -> io::Result<String> {
        let object = serde_json::to_string(self)?;
        let body = format!("{}\n", &object["{".len()..]);
        let checksum = crc32fast::hash(body.as_bytes());
        Ok(format!(r#"{{"format":"{FORMAT}","version":{VERSION},"checksum":{checksum},"#)
            + "\n"
            + &body)
    }
}

/// Only Unix can open a folder as a file.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

//! The members of a ZIP archive as streams. Their names only choose among them, and name no file.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use parking_lot::Mutex;
use zip::{CompressionMethod, ZipArchive};

use super::formats::Stream;
use super::header::problem_with;
use crate::error::{Error, Result, excerpt};
use crate::message::{Message, message};
use crate::storage::read_at;

/// The list of members is held in memory, at several times this size.
const MAX_DIRECTORY_BYTES: u64 = 32 << 20;
/// A message names no more members than this.
const MAX_LISTED: usize = 12;

pub(super) struct Archive {
    pub path: PathBuf,
    /// Files only, without those that macOS adds.
    pub members: Vec<Member>,
    file: Arc<File>,
    directory: Mutex<ZipArchive<Metered>>,
}

#[derive(Clone)]
pub(super) struct Member {
    pub name: String,
    /// Its length once unpacked, which reading holds it to.
    pub bytes: u64,
    index: usize,
}

impl Archive {
    pub fn open(path: &Path, file: File) -> Result<Archive> {
        let unreadable = |cause: zip::result::ZipError| {
            problem_with(
                path,
                None,
                format!("it cannot be read as a ZIP archive, and may be cut short: {cause}"),
            )
        };
        let allowance = Arc::new(AtomicU64::new(MAX_DIRECTORY_BYTES));
        let own_handle = file.try_clone().map_err(Error::io("read", path))?;
        let metered =
            Metered { file: BufReader::new(own_handle), allowance: Arc::clone(&allowance) };
        let directory = ZipArchive::new(metered);
        if allowance.swap(u64::MAX, Ordering::Relaxed) == 0 {
            let problem = "it is cut short, or its list of members is longer than the limit of \
                           32 MiB; download it again, or unpack it";
            return Err(problem_with(path, None, problem));
        }
        let directory = directory.map_err(unreadable)?;
        let mut members = Vec::new();
        for index in 0..directory.len() {
            let entry = directory.by_index_data(index).map_err(unreadable)?;
            let name = entry.name().map_err(unreadable)?.replace('\\', "/");
            let member = Member { name, bytes: entry.size(), index };
            let is_hidden =
                member.name.starts_with("__MACOSX/") || member.file_name().starts_with('.');
            if !member.name.ends_with('/') && !is_hidden {
                members.push(member);
            }
        }
        let directory = Mutex::new(directory);
        Ok(Archive { path: path.to_owned(), members, file: Arc::new(file), directory })
    }

    /// The member with this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name.eq_ignore_ascii_case(name))
    }

    /// What messages call a member.
    pub fn path_of(&self, member: &Member) -> PathBuf {
        PathBuf::from(format!("{}/{}", self.path.display(), excerpt(&member.name)))
    }

    /// `bytes_read` counts the archive's bytes as they are used.
    pub fn read(&self, member: &Member, bytes_read: &Arc<AtomicU64>) -> Result<Stream> {
        let refuse = |problem: Message| problem_with(&self.path_of(member), None, problem);
        let mut directory = self.directory.lock();
        let entry = directory.by_index_raw(member.index);
        let entry = entry.map_err(|cause| refuse(message!("the archive is damaged: {cause}")))?;
        if entry.encrypted() {
            return Err(refuse("it is encrypted; unpack the archive first".into()));
        }
        let offset = entry.data_start().unwrap_or(u64::MAX);
        let packed = Section {
            file: Arc::clone(&self.file),
            offset,
            end: offset.saturating_add(entry.compressed_size()),
            bytes_read: Arc::clone(bytes_read),
        };
        let unpacked: Stream = match entry.compression() {
            CompressionMethod::STORE => Box::new(packed),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(packed)),
            _ => {
                let problem =
                    "it is compressed by another method than Deflate; unpack the archive first";
                return Err(refuse(problem.into()));
            }
        };
        Ok(Box::new(Verified {
            stream: CrcReader::new(unpacked),
            remaining: member.bytes,
            checksum: entry.crc32(),
        }))
    }
}

impl Member {
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// In lower case, and empty if it has none.
    pub fn extension(&self) -> String {
        self.file_name()
            .rsplit_once('.')
            .map(|(_, end)| end.to_ascii_lowercase())
            .unwrap_or_default()
    }
}

/// Some names for a message.
pub(super) fn listing<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let listed: Vec<String> = names.by_ref().take(MAX_LISTED).map(excerpt).collect();
    match names.count() {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}

/// A file of which only so much may be read.
struct Metered {
    file: BufReader<File>,
    allowance: Arc<AtomicU64>,
}

impl Read for Metered {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let allowance = self.allowance.load(Ordering::Relaxed);
        if allowance == 0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let count = self.file.read(bytes)?;
        self.allowance.store(allowance.saturating_sub(count as u64), Ordering::Relaxed);
        Ok(count)
    }
}

impl Seek for Metered {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        self.file.stream_position()
    }
}

/// A member's bytes as they are stored. Unlike the zip crate's reader, it does not borrow the archive.
struct Section {
    file: Arc<File>,
    offset: u64,
    end: u64,
    bytes_read: Arc<AtomicU64>,
}

impl Read for Section {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = (self.end - self.offset).min(bytes.len() as u64);
        read_at(&self.file, self.offset, &mut bytes[..count as usize])?;
        self.offset += count;
        self.bytes_read.fetch_add(count, Ordering::Relaxed);
        Ok(count as usize)
    }
}

/// Fails where a member's length or checksum is not the stated one.
struct Verified {
    stream: CrcReader<Stream>,
    remaining: u64,
    checksum: u32,
}

impl Read for Verified {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let damaged = || io::Error::other("the archive is damaged; download it again");
        let count = self.stream.read(bytes)?;
        self.remaining = self.remaining.checked_sub(count as u64).ok_or_else(damaged)?;
        let ends_early = count == 0 && !bytes.is_empty() && self.remaining > 0;
        if ends_early || (self.remaining == 0 && self.stream.crc().sum() != self.checksum) {
            return Err(damaged());
        }
        Ok(count)
    }
}

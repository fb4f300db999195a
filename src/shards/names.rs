//! The names in a folder of shards. Each written file gets one that no other has had.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

pub(super) const MANIFEST: &str = "manifest.json";
pub(super) const LOCK: &str = "lock";

const UNIQUE_DIGITS: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum FileKind {
    Shard(usize),
    Template,
    /// A piece of the input, or a manifest that is being written.
    Temporary,
}

impl FileKind {
    pub fn new_name(self) -> String {
        // A forked worker has its parent's random keys, but not its process id.
        let unique = RandomState::new().hash_one((std::process::id(), SystemTime::now()));
        match self {
            FileKind::Shard(number) => format!("shard-{number:05}-{unique:016x}.haze"),
            FileKind::Template => format!("template-{unique:016x}.empty"),
            FileKind::Temporary => format!("temporary-{unique:016x}.tmp"),
        }
    }
}

/// Whether [`FileKind::new_name`] could have given it. No other file is ever removed.
pub(super) fn is_own(name: &str) -> bool {
    let Some((stem, extension)) = name.split_once('.') else { return false };
    let Some((kind, unique)) = stem.rsplit_once('-') else { return false };
    let is_known_kind = match (kind.strip_prefix("shard-"), extension) {
        (Some(number), "haze") => number.bytes().all(|digit| digit.is_ascii_digit()),
        _ => matches!((kind, extension), ("template", "empty") | ("temporary", "tmp")),
    };
    is_known_kind
        && unique.len() == UNIQUE_DIGITS
        && unique.bytes().all(|digit| digit.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_made_names_are_own() {
        for kind in [FileKind::Shard(123_456), FileKind::Template, FileKind::Temporary] {
            assert!(is_own(&kind.new_name()));
            assert_ne!(kind.new_name(), kind.new_name());
        }
        let copy = FileKind::Shard(0).new_name() + ".backup";
        let outside = format!("../{}", FileKind::Shard(0).new_name());
        for name in
            [MANIFEST, LOCK, "shard-00001.haze", "mine-0123456789abcdef.haze", &copy, &outside]
        {
            assert!(!is_own(name), "{name}");
        }
    }
}

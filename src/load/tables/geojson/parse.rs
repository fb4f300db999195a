//! Goes through a GeoJSON text one feature at a time, so that a collection may be of any size.

use std::cell::Cell;
use std::fmt;
use std::io::{self, Read};
use std::path::Path;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::limits::MAX_ROW_BYTES;
use crate::load::formats::RECORD_SEPARATOR;
use crate::load::tables::problem_with;
use crate::message::Message;

pub(super) type Feature = Map<String, Value>;

/// Calls `visit` with each feature and the line on which it ends. Returns the `crs` member, if any.
pub(super) fn each_feature(
    path: &Path,
    text: impl Read,
    visit: &mut dyn FnMut(Feature, u64) -> Result<()>,
) -> Result<Option<Value>> {
    let place = Place { line: Cell::new(1), bytes: Cell::new(0) };
    let mut json = serde_json::Deserializer::from_reader(Watched { text, place: &place });
    let mut walk = Walk { visit, place: &place, crs: None, failure: None };
    // `end` fails while there is another value.
    while json.end().is_err() {
        if let Err(cause) = de::Deserializer::deserialize_map(&mut json, &mut walk) {
            let malformed = || problem_with(path, Some(place.line.get()), problem(&cause));
            return Err(walk.failure.unwrap_or_else(malformed));
        }
    }
    Ok(walk.crs)
}

fn problem(cause: &serde_json::Error) -> Message {
    let cause = cause.to_string();
    if cause.starts_with("recursion limit") {
        "it nests deeper than the limit of 128 levels".into()
    } else if cause.starts_with("invalid unicode") {
        "it is not UTF-8; name its encoding with --encoding".into()
    } else {
        format!("it cannot be read as GeoJSON: {cause}").into()
    }
}

/// How far the parser has come, and how many bytes it has read since the last feature.
struct Place {
    line: Cell<u64>,
    bytes: Cell<usize>,
}

struct Watched<'a, R> {
    text: R,
    place: &'a Place,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.text.read(bytes)?;
        for byte in &mut bytes[..count] {
            match *byte {
                b'\n' => self.place.line.update(|line| line + 1),
                RECORD_SEPARATOR => *byte = b' ',
                _ => {}
            }
        }
        self.place.bytes.update(|bytes| bytes + count);
        if self.place.bytes.get() > MAX_ROW_BYTES {
            return Err(io::Error::other("a feature is longer than the limit of 16 MiB"));
        }
        Ok(count)
    }
}

/// Goes through a top-level object, which is a feature or a collection of them.
struct Walk<'a> {
    visit: &'a mut dyn FnMut(Feature, u64) -> Result<()>,
    place: &'a Place,
    crs: Option<Value>,
    /// The error behind one that was handed to the parser.
    failure: Option<Error>,
}

impl Walk<'_> {
    fn add<E: de::Error>(&mut self, feature: Feature) -> Result<(), E> {
        self.place.bytes.set(0);
        match (self.visit)(feature, self.place.line.get()) {
            Ok(()) => Ok(()),
            Err(failure) => Err(E::custom(self.failure.insert(failure))),
        }
    }
}

impl<'de> Visitor<'de> for &mut Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a GeoJSON object, or a list of features")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let mut other_members = Map::new();
        let mut is_collection = false;
        while let Some(name) = members.next_key::<String>()? {
            match name.as_str() {
                "features" => {
                    is_collection = true;
                    members.next_value_seed(&mut *self)?;
                }
                "crs" => self.crs = Some(members.next_value()?),
                _ => {
                    other_members.insert(name, members.next_value()?);
                }
            }
        }
        if is_collection { Ok(()) } else { self.add(other_members) }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut features: A) -> Result<(), A::Error> {
        while let Some(feature) = features.next_element()? {
            self.add(feature)?;
        }
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walk<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, features: D) -> Result<(), D::Error> {
        features.deserialize_seq(self)
    }
}

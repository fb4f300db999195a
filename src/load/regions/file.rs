//! Reads a file of regions with the reader for its format.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
use tempfile::NamedTempFile;

use super::shapefile::{self, HEADER_BYTES, Part, ShapeKind};
use super::text::{self, MAX_TEXT_BYTES};
use super::{Candidate, Layer, Request, Wanted};
use crate::error::{Error, Result};
use crate::load::archive::{Archive, Member, listing};
use crate::load::batch::decode;
use crate::load::foreign::Foreign;
use crate::load::formats::{Binary, Peeked, Stream, is_binary, peek, unmarked_utf16};

/// A format that is not read from its start is copied to a temporary file, if it is in no plain one.
const MAX_COPIED_BYTES: u64 = 1 << 30;
/// The members of an archive that may hold regions, the likeliest kinds first.
const EXTENSIONS: [&[&str]; 3] = [
    &["shp"],
    &["gpkg", "parquet", "geoparquet", "geojson", "geojsonl", "geojsons", "wkt"],
    &["json"],
];

/// Where the bytes that are being read lie.
#[derive(Clone, Copy)]
enum Place<'a> {
    PlainFile,
    Pipe,
    Gzipped,
    Member(&'a Archive, &'a Member),
}

struct Source<'a> {
    path: &'a Path,
    place: Place<'a>,
    /// The length, if it is known.
    bytes: Option<u64>,
    request: &'a Request<'a>,
}

pub(super) fn read(path: &Path, request: &Request<'_>) -> Result<Layer> {
    let file = File::open(path).map_err(Error::io("read", path))?;
    let metadata = file.metadata().map_err(Error::io("read", path))?;
    let has_extension = |names: &[&str]| {
        path.extension().is_some_and(|end| names.iter().any(|name| end.eq_ignore_ascii_case(name)))
    };
    if metadata.is_dir() && has_extension(&["gdb"]) {
        return Err(Error::argument(Foreign::FILE_GEODATABASE.as_regions()));
    } else if metadata.is_dir() {
        return Err(Error::argument("it is a folder; name a file in it, such as the .shp"));
    } else if has_extension(&["shx", "dbf", "prj", "cpg"]) {
        return Err(Error::argument("it only goes with a shapefile; name the .shp"));
    }
    let place = if metadata.is_file() { Place::PlainFile } else { Place::Pipe };
    let bytes = metadata.is_file().then_some(metadata.len());
    Source { path, place, bytes, request }.read(Box::new(file))
}

impl Source<'_> {
    fn read(&self, stream: Stream) -> Result<Layer> {
        let peeked = peek(stream, self.path)?;
        match (Binary::of(&peeked.start), self.place) {
            (Some(Binary::Gzip | Binary::Zip), Place::Gzipped | Place::Member(..)) => {
                Err(Error::argument("it is packed twice; unpack it once"))
            }
            (Some(Binary::Gzip), _) => {
                let unpacked = Source { place: Place::Gzipped, bytes: None, ..*self };
                unpacked.read(Box::new(MultiGzDecoder::new(peeked.stream)))
            }
            (Some(Binary::Zip), _) => self.in_plain_file(peeked.stream, |path| {
                let file = File::open(path).map_err(Error::io("read", path))?;
                self.read_archive(&Archive::open(self.path, file)?)
            }),
            (Some(Binary::GeoPackage), _) => self.read_geopackage(peeked.stream),
            _ if self.request.layer.is_some() => {
                Err(Error::argument("it has only one layer, so leave out --layer"))
            }
            (Some(Binary::Parquet), _) => self.read_parquet(peeked.stream),
            (Some(Binary::Shapefile), _) => self.read_shapefile(peeked.stream),
            (None, _) => self.read_text(peeked),
        }
    }

    fn read_text(&self, mut peeked: Peeked) -> Result<Layer> {
        if let Some(format) = Foreign::of_bytes(&peeked.start) {
            return Err(Error::argument(format.as_regions()));
        }
        let marked = encoding_rs::Encoding::for_bom(&peeked.start).map(|(encoding, _)| encoding);
        let encoding = marked.or(unmarked_utf16(&peeked.start));
        let decoded = |bytes| match encoding {
            Some(encoding) => encoding.decode(bytes).0,
            None => decode(bytes),
        };
        let start = decoded(&peeked.start);
        if let Some(format) = Foreign::of_text(start.as_bytes()) {
            return Err(Error::argument(format.as_regions()));
        } else if is_binary(start.trim_end_matches('\0').as_bytes()) {
            return Err(Error::argument(
                "it is neither text nor a shapefile, a GeoPackage or GeoParquet",
            ));
        }
        let limit = MAX_TEXT_BYTES as u64;
        let mut bytes =
            Vec::with_capacity(self.bytes.filter(|&bytes| bytes <= limit).unwrap_or(0) as usize);
        if self.bytes.is_none_or(|bytes| bytes <= limit) {
            peeked
                .stream
                .by_ref()
                .take(limit)
                .read_to_end(&mut bytes)
                .map_err(Error::io("read", self.path))?;
        }
        if peeked.stream.read(&mut [0]).map_err(Error::io("read", self.path))? > 0 {
            return Err(text::too_long());
        }
        text::read(&decoded(&bytes), self.request.label)
    }

    fn read_shapefile(&self, stream: Stream) -> Result<Layer> {
        let Some(bytes) = self.bytes else {
            return Err(Error::argument(
                "a shapefile needs the files beside it; name its .shp, or a ZIP archive of them all",
            ));
        };
        let sibling = |extension: &str| self.open_sibling(extension);
        shapefile::read(Part { stream, bytes }, &sibling, self.request.label)
    }

    fn open_sibling(&self, extension: &str) -> Result<Option<Part>> {
        if let Place::Member(archive, member) = self.place {
            let name = Path::new(&member.name).with_extension(extension);
            let Some(sibling) = archive.find(&name.to_string_lossy()) else { return Ok(None) };
            let stream = archive.read(sibling, &Arc::default())?;
            return Ok(Some(Part { stream, bytes: sibling.bytes }));
        }
        let mut paths = [extension.to_owned(), extension.to_uppercase()]
            .map(|end| self.path.with_extension(end))
            .into_iter();
        let Some(path) = paths.find(|path| path.exists()) else { return Ok(None) };
        let file = File::open(&path).map_err(Error::io("read", &path))?;
        let bytes = file.metadata().map_err(Error::io("read", &path))?.len();
        Ok(Some(Part { stream: Box::new(file), bytes }))
    }

    fn read_archive(&self, archive: &Archive) -> Result<Layer> {
        let with_extension = |extensions: &&[&str]| {
            let members =
                archive.members.iter().filter(|member| extensions.contains(&&*member.extension()));
            Some(members.collect::<Vec<_>>()).filter(|members| !members.is_empty())
        };
        let members = match (
            EXTENSIONS.iter().find_map(with_extension),
            Foreign::of_archive(archive),
        ) {
            (Some(members), _) => members,
            (None, Some(format)) => return Err(Error::argument(format.as_regions())),
            (None, None) if archive.members.len() == 1 => vec![&archive.members[0]],
            (None, None) => {
                return Err(Error::argument(format!(
                    "the archive holds no shapefile, GeoPackage, GeoParquet, GeoJSON or WKT among [{}]",
                    listing(archive.members.iter().map(|member| member.name.as_str()))
                )));
            }
        };
        let (member, request) = match members[..] {
            // The layer that is asked for is one of its own.
            [member] if member.extension() == "gpkg" => (member, *self.request),
            _ => (self.choose_member(archive, &members)?, Request { layer: None, ..*self.request }),
        };
        let source = Source {
            path: &archive.path_of(member),
            place: Place::Member(archive, member),
            bytes: Some(member.bytes),
            request: &request,
        };
        source.read(archive.read(member, &Arc::default())?)
    }

    fn choose_member<'a>(&self, archive: &Archive, members: &[&'a Member]) -> Result<&'a Member> {
        let wanted = match self.request.wanted {
            Wanted::Polygons => ShapeKind::Polygon,
            Wanted::Lines => ShapeKind::Line,
        };
        let mut candidates = Vec::new();
        for member in members {
            let may_fit = member.extension() != "shp" || {
                let mut header = [0; HEADER_BYTES];
                let is_whole =
                    archive.read(member, &Arc::default())?.read_exact(&mut header).is_ok();
                is_whole && ShapeKind::of_file(&header) == wanted
            };
            let name = member.name.rsplit_once('.').map_or(&*member.name, |(stem, _)| stem);
            candidates.push(Candidate { name, may_fit });
        }
        Ok(members[self.request.choose_layer(&candidates)?])
    }

    #[cfg(feature = "geopackage")]
    fn read_geopackage(&self, stream: Stream) -> Result<Layer> {
        self.in_plain_file(stream, |path| super::geopackage::read(path, self.request))
    }

    #[cfg(not(feature = "geopackage"))]
    fn read_geopackage(&self, _: Stream) -> Result<Layer> {
        Err(Error::argument(
            "it is a GeoPackage, and this hazedb was built without the feature geopackage",
        ))
    }

    #[cfg(feature = "parquet")]
    fn read_parquet(&self, stream: Stream) -> Result<Layer> {
        self.in_plain_file(stream, |path| {
            let file = File::open(path).map_err(Error::io("read", path))?;
            super::geoparquet::read(self.path, file, self.request.label)
        })
    }

    #[cfg(not(feature = "parquet"))]
    fn read_parquet(&self, _: Stream) -> Result<Layer> {
        Err(Error::argument("it is Parquet, and this hazedb was built without the feature parquet"))
    }

    /// Calls `read` with the name of a file that has the stream's bytes.
    fn in_plain_file(
        &self,
        stream: Stream,
        read: impl FnOnce(&Path) -> Result<Layer>,
    ) -> Result<Layer> {
        if matches!(self.place, Place::PlainFile) {
            return read(self.path);
        }
        let too_long = || {
            Error::argument(
                "it is longer than the limit of 1 GiB for a packed or piped file; unpack it",
            )
        };
        if self.bytes > Some(MAX_COPIED_BYTES) {
            return Err(too_long());
        }
        let mut copy =
            NamedTempFile::new().map_err(Error::io("write to", &std::env::temp_dir()))?;
        let copied = io::copy(&mut stream.take(MAX_COPIED_BYTES + 1), &mut copy);
        if copied.map_err(Error::io("copy", self.path))? > MAX_COPIED_BYTES {
            return Err(too_long());
        }
        read(copy.path())
    }
}

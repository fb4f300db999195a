//! Names the formats that hazedb does not read, each with a way that works.

use memchr::memmem;

use super::archive::Archive;
use super::formats::is_binary;
use crate::message::{Message, message};

/// The root of an XML document, or the telling member of JSON, stands within so many bytes.
const TELLING_BYTES: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Foreign {
    name: &'static str,
    way: Way,
}

#[derive(Clone, Copy)]
enum Way {
    /// A library reads it, by this call.
    Library(&'static str),
    /// GeoPandas reads it, as features.
    GeoPandas,
    /// The program that wrote it can write a table, in this way.
    Export(&'static str),
    /// No library helps, and this does.
    Other(&'static str),
}

const fn library(name: &'static str, call: &'static str) -> Foreign {
    Foreign { name, way: Way::Library(call) }
}

const fn features(name: &'static str) -> Foreign {
    Foreign { name, way: Way::GeoPandas }
}

const fn export(name: &'static str, remedy: &'static str) -> Foreign {
    Foreign { name, way: Way::Export(remedy) }
}

const fn other(name: &'static str, remedy: &'static str) -> Foreign {
    Foreign { name, way: Way::Other(remedy) }
}

const ASTROPY: &str = "Astropy's Table.read";
const UNPACK: &str = "unpack it first";
const SPREADSHEET: Foreign = library("a spreadsheet", "pandas.read_excel");
const IMAGE: Foreign = export("an image", "give positions and not pixels");
const R_DATA: Foreign = export("R data", "in R, save it with write.csv");
const ARROW: Foreign = library("Arrow IPC (Feather)", "pandas.read_feather or PyArrow");
const WEB_PAGE: Foreign =
    other("a web page (HTML)", "the download may have failed, so fetch the file itself");

/// Bytes that stand at an offset in every file of a format.
#[rustfmt::skip]
const SIGNATURES: [(usize, &[u8], Foreign); 30] = [
    (0, b"SIMPLE  =  ", library("FITS", ASTROPY)),
    (0, b"\xd0\xcf\x11\xe0", SPREADSHEET),
    (0, b"\x89HDF\r\n", library("HDF5 or NetCDF", "h5py, xarray or pandas.read_hdf")),
    (0, b"CDF\x01", library("NetCDF", "xarray")),
    (0, b"CDF\x02", library("NetCDF", "xarray")),
    (0, b"ARROW1\0", ARROW),
    (0, b"\xff\xff\xff\xff", ARROW),
    (0, b"\x93NUMPY", library("a NumPy array", "numpy.load")),
    (0, b"MATLAB 5.0", library("MATLAB data", "scipy.io.loadmat")),
    (0, b"MATLAB 7.3", library("MATLAB data", "h5py")),
    (0, b"Obj\x01", library("Avro", "polars.read_avro")),
    (0, b"SQLite format 3\0", library("an SQLite database", "pandas.read_sql")),
    (8, b"DUCK@\0", library("a DuckDB database", "duckdb.connect")),
    (0, b"fgb\x03", features("FlatGeobuf")),
    (0, b"X\n\0\0", R_DATA),
    (0, b"RDX3\nX", R_DATA),
    (0, b"RDX2\nX", R_DATA),
    (0, b"\x89PNG", IMAGE),
    (0, b"\xff\xd8\xff", IMAGE),
    (0, b"II*\0", IMAGE),
    (0, b"MM\0*", IMAGE),
    (0, b"%PDF-", other("a PDF document", "give the data behind it")),
    (4, b"1AY&SY", other("compressed with bzip2", UNPACK)),
    (0, b"\xfd7zXZ", other("compressed with xz", UNPACK)),
    (0, b"\x28\xb5\x2f\xfd", other("compressed with Zstandard", UNPACK)),
    (0, b"7z\xbc\xaf", other("a 7-Zip archive", UNPACK)),
    (0, b"Rar!\x1a", other("a RAR archive", UNPACK)),
    (257, b"ustar\0", other("a tar archive", UNPACK)),
    (257, b"ustar  \0", other("a tar archive", UNPACK)),
    (16, b"hazedb\r\n", export("a hazedb file", "get its objects with `hazedb export`")),
];

/// The roots of XML documents, in lower case and without a namespace.
const XML_ROOTS: [(&str, Foreign); 9] = [
    ("votable", library("a VOTable", ASTROPY)),
    ("gpx", features("GPX")),
    ("kml", features("KML")),
    ("featurecollection", features("GML")),
    ("osm", features("OpenStreetMap XML")),
    ("quakeml", library("QuakeML", "ObsPy's read_events")),
    ("workbook", export("a spreadsheet in XML", "save it as CSV")),
    ("html", WEB_PAGE),
    ("table", library("an HTML table", "pandas.read_html")),
];

impl Foreign {
    pub const SHAPEFILE: Foreign = features("a shapefile");
    pub const GEOPACKAGE: Foreign = features("a GeoPackage");
    pub const VERSIONED_TABLE: Foreign =
        library("a Delta Lake or Iceberg table", "polars.read_delta or polars.scan_iceberg");
    pub const FILE_GEODATABASE: Foreign = features("a file geodatabase");

    /// By a file's first bytes, as they are.
    pub fn of_bytes(start: &[u8]) -> Option<Foreign> {
        let has = |offset: usize, bytes: &[u8]| {
            start.get(offset..).is_some_and(|rest| rest.starts_with(bytes))
        };
        let signed = SIGNATURES.iter().find(|(offset, bytes, _)| has(*offset, bytes));
        match (signed, start) {
            (Some(&(_, _, format)), _) => Some(format),
            (None, [b'L', b'A', b'S', b'F', ..]) if is_binary(start) => {
                Some(library("a LAS point cloud", "laspy"))
            }
            // A version, and a date.
            (None, [3 | 0x30 | 0x83, _, 1..=12, 1..=31, ..]) if is_binary(start) => {
                Some(features("a dBASE table, such as goes with a shapefile's .shp"))
            }
            _ => None,
        }
    }

    /// By the start of a file's decoded text.
    pub fn of_text(start: &[u8]) -> Option<Foreign> {
        let start = start.trim_ascii_start();
        let start = &start[..start.len().min(TELLING_BYTES)];
        let mut packed = start.to_vec();
        packed.retain(|byte| !byte.is_ascii_whitespace());
        let has = |words: &[u8]| memmem::find(&packed, words).is_some();
        match &packed[..] {
            [b'<', ..] => Foreign::of_markup(&String::from_utf8_lossy(start).to_lowercase()),
            [b'{', ..] if has(br#""type":"Feature"#) => None,
            [b'{', ..] if has(br#""type":"Topology""#) => Some(features("TopoJSON")),
            [b'{', ..] if has(br#""geometryType":"esri"#) => Some(features("Esri JSON")),
            [b'[', b'{' | b'[', ..] => Some(library("a JSON list", "pandas.read_json")),
            _ if start.starts_with(b"version https://git-lfs") => {
                Some(other("a Git LFS pointer", "fetch the file itself with git lfs pull"))
            }
            _ if is_ipac(start) => Some(library("an IPAC table", ASTROPY)),
            _ if memmem::find(start, b"\nByte-by-byte Description").is_some() => {
                Some(library("a journal's machine-readable table", ASTROPY))
            }
            _ => None,
        }
    }

    fn of_markup(text: &str) -> Option<Foreign> {
        let mut tags = text.split('<').skip(1);
        let root = tags.find(|tag| tag.starts_with(|letter: char| letter.is_ascii_alphabetic()));
        let root = root.and_then(|tag| tag.split([' ', '\t', '\r', '\n', '>', '/']).next());
        let root = root.and_then(|name| name.rsplit(':').next()).unwrap_or_default();
        match XML_ROOTS.iter().find(|(name, _)| *name == root) {
            Some(&(_, format)) => Some(format),
            None if text.starts_with("<!doctype html") => Some(WEB_PAGE),
            None => text.starts_with("<?xml").then_some(library("XML", "pandas.read_xml")),
        }
    }

    /// By the names in a ZIP archive.
    pub fn of_archive(archive: &Archive) -> Option<Foreign> {
        let has_extension =
            |extension| archive.members.iter().any(|member| member.extension() == extension);
        let has = |name| archive.find(name).is_some();
        if has("xl/workbook.xml")
            || has("xl/workbook.bin")
            || (has("mimetype") && has("content.xml"))
        {
            Some(SPREADSHEET)
        } else if has("[Content_Types].xml") {
            Some(export("an Office document", "save its table as CSV"))
        } else if has("doc.kml") {
            Some(features("KMZ, which is zipped KML"))
        } else if has_extension("gdbtable") {
            Some(Foreign::FILE_GEODATABASE)
        } else {
            None
        }
    }

    /// Why it is no input, and what to do.
    pub fn as_table(self) -> Message {
        let call = match self.way {
            Way::Library(call) => call,
            Way::GeoPandas => "geopandas.read_file",
            Way::Export(remedy) | Way::Other(remedy) => {
                return self.refusal("as a table").then(remedy);
            }
        };
        self.refusal("as a table").then(format!(
            "in Python, read it with {call} and give that to hazedb.build(table, \"out.haze\"), or \
             save it as CSV or Parquet"
        ))
    }

    /// Why it is no file of regions, and what to do.
    pub fn as_regions(self) -> Message {
        self.refusal("as regions").then(match self.way {
            Way::GeoPandas => {
                "in Python, convert it with geopandas.read_file(name).to_file(\"out.gpkg\"), or \
                 give the GeoDataFrame to a query"
            }
            Way::Other(remedy) => remedy,
            _ => "give a shapefile, GeoPackage, GeoParquet, GeoJSON or WKT",
        })
    }

    fn refusal(self, role: &str) -> Message {
        message!("it is {}, which hazedb does not read {role}; ", self.name)
    }
}

/// Why a table with geometries in a column is no file of regions, and what to do.
pub(super) fn table_of_wkt(column: &str, delimiter: char) -> Message {
    let format = features("a table with geometries in a column of text");
    format.refusal("as regions").then(format!(
        "in Python, convert it with `table = pandas.read_csv(name, sep={delimiter:?}); \
         shapes = geopandas.GeoSeries.from_wkt(table.pop({column:?})); \
         geopandas.GeoDataFrame(table, geometry=shapes).to_file(\"out.gpkg\")`, with from_wkb if \
         they are hexadecimal"
    ))
}

/// Whether a column has a name that GDAL or a database gives to geometries.
pub(super) fn names_geometry(name: &str) -> bool {
    let name = name.trim().trim_matches('"');
    ["wkt", "geometry", "geom", "the_geom"].iter().any(|usual| name.eq_ignore_ascii_case(usual))
}

/// Keywords come before its header, or else its second line has the columns' types.
fn is_ipac(start: &[u8]) -> bool {
    const TYPES: [&[u8]; 7] = [b"double", b"float", b"real", b"int", b"long", b"char", b"date"];
    let second_line = start.split(|&byte| byte == b'\n').nth(1).unwrap_or_default();
    let mut cells = second_line.split(|&byte| byte == b'|').map(<[u8]>::trim_ascii);
    match start {
        [b'\\', ..] => memmem::find(start, b"\n|").is_some(),
        [b'|', ..] => {
            second_line.starts_with(b"|")
                && cells.clone().any(|cell| !cell.is_empty())
                && cells.all(|cell| cell.is_empty() || TYPES.contains(&cell))
        }
        _ => false,
    }
}

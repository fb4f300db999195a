//! The files in `format/` were written by a release. They never change, and must open for good.

use std::collections::BTreeSet;
use std::path::Path;

use hazedb::arrow_schema::DataType;
use hazedb::shards::Folder;
use hazedb::{CancelFlag, Choice, ColumnType, Database, Index};

use crate::support::{Scratch, assert_holds, objects_of, sorted};

/// Each with its number of objects.
const VERSION_1: [(&str, usize); 7] = [
    ("flat.haze", 198),
    ("sphere.haze", 4),
    ("masks.haze", 2),
    ("shapes.haze", 7),
    ("wide.haze", 2),
    ("settings.haze", 2),
    ("empty.haze", 0),
];

const VERSION_2: [(&str, usize); 7] = [
    ("axes.haze", 6),
    ("upgraded.haze", 3),
    ("columns.haze", 1099),
    ("feet.haze", 3),
    ("clusters.haze", 41),
    ("globe.haze", 3),
    ("extremes.haze", 3),
];

const PAGE: usize = 4096;
/// Where a meta page has its notes.
const NOTES: std::ops::Range<usize> = 376..3960;

/// A share of the recorded value, so that a small one is held as tightly as a large one.
const RELATIVE_TOLERANCE: f64 = 1e-7;
/// Version 2's answers were worked out independently. This is the accuracy that is promised for
/// the integrals in three dimensions among them.
const ABSOLUTE_TOLERANCE: f64 = 1e-4;

fn copy_of_version(version: u32) -> Scratch {
    copy_of(&format!("v{version}"))
}

fn copy_of(name: &str) -> Scratch {
    let scratch = Scratch::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("format").join(name);
    for entry in folder.read_dir().unwrap() {
        let entry = entry.unwrap();
        scratch.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    scratch
}

/// The last cell is a value. The others are compared as text, even if they look like numbers.
fn rows_agree(found: &str, right: &str, tolerance: fn(f64) -> f64) -> bool {
    match (keys_and_value(found), keys_and_value(right)) {
        (Some((found_keys, found)), Some((right_keys, right))) => {
            found_keys == right_keys && (found - right).abs() <= tolerance(right)
        }
        _ => found == right,
    }
}

fn keys_and_value(row: &str) -> Option<(&str, f64)> {
    let (keys, value) = row.rsplit_once(',')?;
    Some((keys, value.parse().ok()?))
}

/// `tolerance` gives the error allowed in a recorded value.
fn assert_recorded_answers(version: u32, tolerance: fn(f64) -> f64) {
    let scratch = copy_of_version(version);
    let recorded = scratch.read("answers.txt");
    for answer in recorded.split("$ hazedb ").skip(1) {
        let (command, right) = answer.split_once('\n').unwrap();
        let printed = scratch.run(command);
        assert_eq!(printed.lines().count(), right.lines().count(), "{command}: {printed}");
        for (found, right) in printed.lines().zip(right.lines()) {
            assert!(rows_agree(found, right, tolerance), "{command}: {found}, not {right}");
        }
    }
    assert!(recorded.matches("$ hazedb ").count() > 10);
}

/// Checks a file and replaces all its objects, which must leave its version as it is.
fn assert_whole_and_updatable(path: &Path, object_count: usize, version: u32) {
    let database = Database::open_writable(path).unwrap();
    let objects = objects_of(&database);
    assert_eq!(objects.len(), object_count);
    assert_eq!(database.check().unwrap().damage, []);
    let mut transaction = database.transaction().unwrap();
    for object in &objects {
        transaction.replace(object).unwrap();
    }
    assert_eq!(transaction.commit().unwrap().upgraded_to, None);
    assert_holds(&database, &objects);
    assert_eq!(database.info().format_version, version);
}

#[test]
fn version_1_gives_its_recorded_answers() {
    assert_recorded_answers(1, |value| RELATIVE_TOLERANCE * value);
}

#[test]
fn version_2_gives_its_recorded_answers() {
    assert_recorded_answers(2, |_| ABSOLUTE_TOLERANCE);
}

#[test]
fn version_1_is_whole_holds_every_page_kind_and_takes_updates() {
    let scratch = copy_of_version(1);
    let mut kinds = BTreeSet::new();
    for (name, count) in VERSION_1 {
        let bytes = std::fs::read(scratch.path(name)).unwrap();
        kinds.extend(bytes.chunks(PAGE).map(|page| page[8]));
        assert_whole_and_updatable(&scratch.path(name), count, 1);
    }
    assert!((1..=9).all(|kind| kinds.contains(&kind)), "{kinds:?}");
}

#[test]
fn version_2_is_whole_and_takes_updates() {
    let scratch = copy_of_version(2);
    for (name, count) in VERSION_2 {
        assert_whole_and_updatable(&scratch.path(name), count, 2);
    }
}

#[test]
fn every_page_kind_and_column_type_has_a_golden_file() {
    let mut kinds = BTreeSet::new();
    let mut kinds_in_use = BTreeSet::new();
    let mut column_types = Vec::new();
    for (version, files) in [(1, &VERSION_1[..]), (2, &VERSION_2[..])] {
        let scratch = copy_of_version(version);
        let on_disk = scratch.names().into_iter().filter(|name| name.ends_with(".haze"));
        assert_eq!(Vec::from_iter(on_disk), sorted(files.iter().map(|file| file.0)));
        for (name, _) in files {
            let database = Database::open(scratch.path(name)).unwrap();
            // This lists every kind that the library knows, with or without pages.
            for (kind, pages) in database.info().pages_by_kind {
                kinds.insert(kind);
                kinds_in_use.extend((pages > 0).then_some(kind));
            }
            let columns = database.stored_columns().unwrap().into_iter();
            let with_values = columns.filter(|column| column.bytes > 0);
            column_types.extend(with_values.map(|column| column.column_type));
        }
    }
    assert_eq!(kinds_in_use, kinds);
    for column_type in ColumnType::ALL {
        assert!(column_types.contains(column_type), "{column_type}");
    }
}

#[test]
fn version_2_keeps_its_settings_and_reference_systems() {
    let scratch = copy_of_version(2);
    let info = |name| Database::open(scratch.path(name)).unwrap().info();
    assert_eq!(info("clusters.haze").indexes, [Index::clusters(4)]);
    for (name, crs, is_geographic) in [
        ("feet.haze", "EPSG:2263", false),
        ("globe.haze", "EPSG:4269", true),
        ("extremes.haze", "Site grid", false),
    ] {
        let found = info(name).crs.unwrap();
        assert_eq!((found.definition(), found.is_geographic()), (crs, is_geographic));
    }
}

#[test]
fn the_golden_folder_of_shards_is_whole() {
    let scratch = copy_of("shards-v1");
    let folder = Folder::open(&scratch.path(""), None).unwrap();
    let info = folder.info().unwrap();
    assert_eq!((info.objects, info.id_type), (3, DataType::Int64));
    assert_eq!(folder.template().unwrap().check().unwrap().damage, []);
    for (number, (path, objects)) in folder.shards().enumerate() {
        // This compares the shard with what the manifest says of it.
        folder.shard(number, &CancelFlag::new()).unwrap();
        assert_whole_and_updatable(&path, objects as usize, 2);
    }
}

/// The types differ only in one word of the notes, so one golden file serves for all.
#[test]
fn every_id_type_keeps_its_name() {
    let scratch = copy_of("shards-v1");
    let (path, _) = Folder::open(&scratch.path(""), None).unwrap().shards().next().unwrap();
    let golden = std::fs::read(path).unwrap();
    for (name, id_type) in [
        ("int8", DataType::Int8),
        ("int16", DataType::Int16),
        ("int32", DataType::Int32),
        ("int64", DataType::Int64),
        ("uint8", DataType::UInt8),
        ("uint16", DataType::UInt16),
        ("uint32", DataType::UInt32),
        ("uint64", DataType::UInt64),
        ("uuid", DataType::Utf8),
    ] {
        let mut bytes = golden.clone();
        for page in bytes.chunks_mut(PAGE).take(2) {
            let notes = std::str::from_utf8(&page[NOTES]).unwrap();
            let mut notes = notes.replace("int64", name).into_bytes();
            notes.resize(NOTES.len(), 0);
            page[NOTES].copy_from_slice(&notes);
            let checksum = crc32fast::hash(&page[4..]);
            page[..4].copy_from_slice(&checksum.to_le_bytes());
        }
        assert_eq!(Database::open(scratch.write(name, bytes)).unwrap().info().id_type, id_type);
    }
}

#[test]
fn an_insert_upgrades_version_1_only_if_it_must_and_says_so() {
    let scratch = copy_of_version(1);
    let version = || Database::open(scratch.path("empty.haze")).unwrap().info().format_version;
    scratch.write("round.csv", "id,x,y,z,sigma\nround,0,0,0,1\n");
    let (_, notes) = scratch.exits(0, "insert empty.haze round.csv");
    assert!(!notes.contains("version"), "{notes}");
    assert_eq!(version(), 1);

    scratch.write("axes.csv", "id,x,y,z,sigma_x,sigma_y,sigma_z\naxes,0,0,0,1,2,3\n");
    let (_, notes) = scratch.exits(0, "insert empty.haze axes.csv");
    assert!(notes.contains("format version 2"), "{notes}");
    assert_eq!(version(), 2);

    scratch.write("export.csv", scratch.run("export empty.haze"));
    scratch.run("build export.csv -o rebuilt.haze");
    let objects = objects_of(&Database::open(scratch.path("rebuilt.haze")).unwrap());
    assert_eq!(objects.len(), 2);
    assert_holds(&Database::open(scratch.path("empty.haze")).unwrap(), &objects);
}

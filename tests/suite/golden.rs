//! The files in `format/` were written by a release. They never change, and must open for good.

use std::collections::BTreeSet;
use std::path::Path;

use hazedb::Database;

use crate::support::{Scratch, assert_holds, objects_of};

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

const VERSION_2: [(&str, usize); 4] =
    [("axes.haze", 6), ("upgraded.haze", 3), ("columns.haze", 1099), ("feet.haze", 3)];

/// A share of the recorded value, so that a small one is held as tightly as a large one.
const RELATIVE_TOLERANCE: f64 = 1e-7;
/// Version 2's answers are integrals in three dimensions, which were worked out independently. This
/// is the accuracy that is promised for them.
const ABSOLUTE_TOLERANCE: f64 = 1e-4;

fn copy_of_version(version: u32) -> Scratch {
    let scratch = Scratch::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("format/v{version}"));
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
        kinds.extend(bytes.chunks(4096).map(|page| page[8]));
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

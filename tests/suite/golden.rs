//! The files in `format/` were written by a release. They never change, and must open for good.

use std::collections::BTreeSet;
use std::path::Path;

use hazedb::Database;

use crate::support::{Scratch, assert_holds, objects_of};

/// Each with its number of objects.
const FILES: [(&str, usize); 7] = [
    ("flat.haze", 198),
    ("sphere.haze", 4),
    ("masks.haze", 2),
    ("shapes.haze", 7),
    ("wide.haze", 2),
    ("settings.haze", 2),
    ("empty.haze", 0),
];

/// A share of the recorded value, so that a small one is held as tightly as a large one.
const RELATIVE_TOLERANCE: f64 = 1e-7;

fn version_1() -> Scratch {
    let (scratch, folder) =
        (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("format/v1"));
    for name in FILES.map(|file| file.0).into_iter().chain(["answers.txt", "later.csv"]) {
        scratch.write(name, std::fs::read(folder.join(name)).unwrap());
    }
    scratch
}

/// The last cell is a value. The others are compared as text, even if they look like numbers.
fn rows_agree(found: &str, right: &str) -> bool {
    match (keys_and_value(found), keys_and_value(right)) {
        (Some((found_keys, found)), Some((right_keys, right))) => {
            found_keys == right_keys && (found - right).abs() <= RELATIVE_TOLERANCE * right
        }
        _ => found == right,
    }
}

fn keys_and_value(row: &str) -> Option<(&str, f64)> {
    let (keys, value) = row.rsplit_once(',')?;
    Some((keys, value.parse().ok()?))
}

#[test]
fn version_1_gives_its_recorded_answers() {
    let scratch = version_1();
    let recorded = scratch.read("answers.txt");
    for answer in recorded.split("$ hazedb ").skip(1) {
        let (command, right) = answer.split_once('\n').unwrap();
        let printed = scratch.run(command);
        assert_eq!(printed.lines().count(), right.lines().count(), "{command}: {printed}");
        for (found, right) in printed.lines().zip(right.lines()) {
            assert!(rows_agree(found, right), "{command}: {found}, not {right}");
        }
    }
    assert!(recorded.matches("$ hazedb ").count() > 10);
}

#[test]
fn version_1_is_whole_holds_every_page_kind_and_takes_updates() {
    let (scratch, mut kinds) = (version_1(), BTreeSet::new());
    for (name, count) in FILES {
        let bytes = std::fs::read(scratch.path(name)).unwrap();
        kinds.extend(bytes.chunks(4096).map(|page| page[8]));
        let database = Database::open_writable(scratch.path(name)).unwrap();
        let objects = objects_of(&database);
        assert_eq!((objects.len(), database.check().unwrap().damage), (count, vec![]));
        let mut transaction = database.transaction().unwrap();
        objects.iter().try_for_each(|object| transaction.replace(object)).unwrap();
        transaction.commit().unwrap();
        assert_holds(&database, &objects);
    }
    assert!((1..=9).all(|kind| kinds.contains(&kind)), "{kinds:?}");
}

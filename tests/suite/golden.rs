//! The files in `format/` were written by a release. They never change, and must open for good.

use std::collections::BTreeSet;
use std::path::Path;

use hazedb::Database;

use crate::support::{Scratch, objects_of};

const FILES: [&str; 3] = ["flat.haze", "sphere.haze", "masks.haze"];

fn version_1() -> Scratch {
    let (scratch, folder) =
        (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("format/v1"));
    for name in FILES.into_iter().chain(["answers.txt"]) {
        scratch.write(name, std::fs::read(folder.join(name)).unwrap());
    }
    scratch
}

#[test]
fn version_1_gives_its_recorded_answers() {
    let scratch = version_1();
    let recorded = scratch.read("answers.txt");
    for answer in recorded.split("$ hazedb ").skip(1) {
        let (command, right) = answer.split_once('\n').unwrap();
        let printed = scratch.run(command);
        let [found, right] =
            [&*printed, right].map(|text| text.split([',', '\n']).collect::<Vec<_>>());
        let agree = |(a, b): (&&str, &&str)| match (a.parse::<f64>(), b.parse::<f64>()) {
            (Ok(a), Ok(b)) => (a - b).abs() < 1e-4,
            _ => a == b,
        };
        assert!(
            found.len() == right.len() && found.iter().zip(&right).all(agree),
            "{command}: {printed}"
        );
    }
    assert!(recorded.matches("$ hazedb ").count() > 10);
}

#[test]
fn version_1_is_whole_holds_every_page_kind_and_takes_updates() {
    let (scratch, mut kinds) = (version_1(), BTreeSet::new());
    for (name, count) in FILES.into_iter().zip([198, 4, 2]) {
        let bytes = std::fs::read(scratch.path(name)).unwrap();
        kinds.extend(bytes.chunks(4096).map(|page| page[8]));
        let database = Database::open_writable(scratch.path(name)).unwrap();
        let objects = objects_of(&database);
        assert_eq!((objects.len(), database.check().unwrap().damage), (count, vec![]));
        let mut transaction = database.transaction().unwrap();
        transaction.replace(&objects[0]).unwrap();
        transaction.commit().unwrap();
        assert_eq!(
            (objects_of(&database).len(), database.check().unwrap().damage),
            (count, vec![])
        );
    }
    assert!((1..=9).all(|kind| kinds.contains(&kind)), "{kinds:?}");
}

//! Building and opening files.

use hazedb::{Builder, Database, Error, Object, Stage};

use crate::model;
use crate::support::{Scratch, assert_fails, assert_holds, circle, objects_of, rows, seeded};

fn point(id: &str) -> Object {
    Object::point(id, [1.0, 2.0]).unwrap()
}

#[test]
fn objects_come_back_exactly_at_any_memory_budget() {
    let scratch = Scratch::new();
    let mut objects = model::objects(&mut seeded(1), 20_000, 3, &[1, 1, 1, 2, 3, 40]);
    objects.push(Object::point("é".repeat(512), [0.1, -1e15, 5e-324]).unwrap());
    for memory in [1 << 20, 1 << 30] {
        assert_holds(&scratch.indexed(3).memory(memory).build(objects.clone()).unwrap(), &objects);
    }
}

#[test]
fn info_accounts_for_every_page() {
    let scratch = Scratch::new();
    let objects = model::objects(&mut seeded(2), 500, 2, &[20]);
    let info = scratch.builder().build(objects).unwrap().info();
    assert_eq!((info.objects, info.instances, info.space.dimensions()), (500, 10_000, 2));
    assert_eq!(info.pages_by_kind.values().sum::<u64>(), info.pages);
    assert_eq!(scratch.path("db.haze").metadata().unwrap().len(), info.pages * 4096);
}

#[test]
fn a_file_is_replaced_only_by_force() {
    let scratch = Scratch::new();
    let path = scratch.write("db.haze", "precious");
    assert!(matches!(Database::build(&path, [point("a")]), Err(Error::AlreadyExists { .. })));
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
    assert_eq!(Builder::new(&path).force(true).build([point("a")]).unwrap().info().objects, 1);
}

#[test]
fn a_file_that_appears_during_the_build_is_kept() {
    let scratch = Scratch::new();
    let objects = [point("a")].into_iter().inspect(|_| drop(scratch.write("db.haze", "precious")));
    assert_fails(Database::build(scratch.path("db.haze"), objects), &["already exists"]);
    assert_eq!(scratch.names(), ["db.haze"]);
    assert_eq!(std::fs::read(scratch.path("db.haze")).unwrap(), b"precious");
}

#[test]
fn a_failed_build_leaves_nothing_and_keeps_the_old_file() {
    let scratch = Scratch::new();
    let many = || (0..30_000).map(|i| point(&i.to_string()));
    let twice = || many().chain([point("77")]);
    assert_fails(scratch.builder().memory(1 << 20).build(twice()), &["two objects", "\"77\""]);
    assert!(scratch.names().is_empty());

    scratch.builder().build([point("old")]).unwrap();
    let other = Object::point("3d", [0.0; 3]);
    assert_fails(
        scratch.builder().try_build(many().map(Ok).chain([other])),
        &["3d", "3 flat dimensions"],
    );
    assert_eq!(scratch.names(), ["db.haze"]);
    assert_eq!(objects_of(&Database::open(scratch.path("db.haze")).unwrap()), [point("old")]);
}

#[test]
fn ids_with_the_same_hash_stay_apart() {
    let (scratch, ids) = (Scratch::new(), ["buckeroo", "plumless"]);
    assert_eq!(crc32fast::hash(ids[0].as_bytes()), crc32fast::hash(ids[1].as_bytes()));
    assert_eq!(objects_of(&scratch.builder().build(ids.map(point)).unwrap()), ids.map(point));
}

#[test]
fn progress_reaches_its_total() {
    let (scratch, mut last) = (Scratch::new(), None);
    let builder = Builder::new(scratch.path("db.haze")).progress(|progress| last = Some(progress));
    builder.build((0..500).map(|i| point(&i.to_string()))).unwrap();
    assert_eq!(last.map(|p| (p.stage, p.done, p.total)), Some((Stage::Writing, 500, Some(500))));
}

#[test]
fn impossible_objects_are_refused() {
    let weighted =
        |weights: &[f64]| Object::from_weighted_points("w", weights.iter().map(|&w| ([0.0], w)));
    assert_fails(Object::point("a", [f64::NAN]), &["\"a\"", "NaN"]);
    assert_fails(Object::point("a", [f64::NEG_INFINITY]), &["inf"]);
    assert_fails(Object::point("a", [1.1e15]), &["1e15"]);
    assert_fails(Object::point("a", [0.0; 129]), &["128"]);
    assert_fails(Object::point("a", [0.0; 0]), &["0 dimensions"]);
    assert_fails(Object::point("", [0.0]), &["empty"]);
    assert_fails(Object::point("a".repeat(1025), [0.0]), &["1 KiB"]);
    assert_fails(Object::from_points("a", [vec![0.0], vec![0.0, 1.0]]), &["differ"]);
    assert_fails(weighted(&[]), &["no instance"]);
    assert_fails(weighted(&[0.5, -0.1]), &["negative"]);
    assert_fails(weighted(&[0.5, 0.502]), &["\"w\"", "1.002", "--normalize"]);
    assert_fails(point("a").with_confidence(1.5), &["confidence"]);
    assert_eq!(weighted(&[0.5, 0.501]).unwrap().existence(), 1.0);
}

#[test]
fn only_our_files_open() {
    let scratch = Scratch::new();
    assert_fails(Database::open(scratch.path("absent.haze")), &["cannot open", "absent.haze"]);
    assert!(Database::open(scratch.path("")).is_err());
    for contents in [&b""[..], b"id,x,y\n", &[0; 20_000]] {
        let path = scratch.write("other", contents);
        assert!(matches!(Database::open(path), Err(Error::NotADatabase { .. })));
    }

    scratch.builder().build([point("a")]).unwrap();
    let mut bytes = std::fs::read(scratch.path("db.haze")).unwrap();
    assert_fails(Database::open(scratch.write("cut", &bytes[..bytes.len() - 1])), &["cut short"]);
    for meta in [0, 4096] {
        bytes[meta + 24] = 3;
    }
    let newer = Database::open(scratch.write("newer", bytes));
    assert!(matches!(newer, Err(Error::NewerFormat { found: 3, supported: 2, .. })));
}

#[test]
fn a_read_only_file_answers_and_is_not_changed() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    Database::build(&path, [point("a")]).unwrap();
    let mut permissions = path.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&path, permissions).unwrap();
    let state = || (std::fs::read(&path).unwrap(), path.metadata().unwrap().modified().unwrap());
    let before = state();
    assert_eq!(rows(&Database::open(&path).unwrap(), &circle(1.0, 2.0, 0.0)), [("a".into(), 1.0)]);
    assert_eq!(state(), before);
}

//! Large loads: their threads, their cancellation, and what a large insert writes.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use hazedb::{
    Builder, CancelFlag, Component, Database, Error, Index, Input, Object, Progress, Stage,
};
use rand::RngExt;

use crate::support::{Scratch, assert_holds, circle, seeded};

/// Discs with these ids, and among them a few clouds. Some coincide.
fn objects(ids: impl IntoIterator<Item = u32>, seed: u64) -> Vec<Object> {
    let mut rng = seeded(seed);
    let mut objects = Vec::new();
    for id in ids {
        let is_cloud = rng.random_ratio(1, 50);
        let side = if rng.random_ratio(1, 10) { 1 } else { 10_000 };
        let mut place = || [(); 2].map(|()| f64::from(rng.random_range(0..side)));
        let centre = place();
        let object = if is_cloud {
            let instances = (0..40).map(|step| [centre[0] + f64::from(step), centre[1]]);
            Object::from_points(id.to_string(), instances)
        } else {
            Object::new(id.to_string(), Component::Ball { centre: &centre, radius: 3.0 })
        };
        objects.push(object.unwrap());
    }
    objects
}

fn input(scratch: &Scratch, objects: &[Object]) -> Input {
    let mut csv = String::from("id,x,y,radius\n");
    for object in objects {
        for (component, _) in object.components() {
            let radius = if let Component::Ball { radius, .. } = component { radius } else { 0.0 };
            let at = component.position();
            writeln!(csv, "{},{},{},{radius}", object.id(), at[0], at[1]).unwrap();
        }
    }
    Input::new([scratch.write("in.csv", csv)])
}

#[test]
fn the_file_does_not_depend_on_the_threads() {
    let scratch = Scratch::new();
    let objects = objects(0..40_000, 1);
    let input = input(&scratch, &objects);
    for memory in [1 << 20, 256 << 20] {
        let files = [1, 2, 7].map(|threads| {
            scratch.builder().memory(memory).threads(threads).build_from(&input).unwrap();
            std::fs::read(scratch.path("db.haze")).unwrap()
        });
        assert!(files[0] == files[1] && files[0] == files[2]);
        assert_holds(&Database::open(scratch.path("db.haze")).unwrap(), &objects);
    }
}

#[test]
fn inputs_of_any_size_are_added_to_files_of_any_size() {
    for (seed, indexes) in
        [(0, &[][..]), (1, &[Index::Utree, Index::CLUSTERS]), (2, &[Index::ui(2, 0)])]
    {
        let scratch = Scratch::new();
        indexes.iter().copied().fold(scratch.builder(), Builder::index).build([]).unwrap();
        let database = Database::open_writable(scratch.path("db.haze")).unwrap();
        let mut model = BTreeMap::new();
        let scale = if indexes.is_empty() { 10 } else { 1 };
        let sizes = [1, 3, 300 * scale, 1, 20, 2000 * scale, 0, 7, 150 * scale, 2];
        for (round, size) in (0..).zip(sizes) {
            // A third of the ids are taken already, if there are so many.
            let first = (model.len() as u32).saturating_sub(size / 3);
            let batch = objects(first..first + size, 100 * seed + round);
            let replaced = batch.iter().filter(|object| model.contains_key(object.id())).count();
            let mut transaction = database.transaction().unwrap().memory(1 << 20);
            transaction.replace_from(&input(&scratch, &batch)).unwrap();
            let commit = transaction.commit().unwrap();
            assert_eq!(commit.replaced, replaced as u64);
            assert_eq!(commit.inserted, u64::from(size) - commit.replaced);
            model.extend(batch.into_iter().map(|object| (object.id().to_owned(), object)));
            assert_holds(&database, &Vec::from_iter(model.values().cloned()));
        }
    }
}

#[test]
fn a_large_insert_writes_each_page_about_once_and_keeps_queries_cheap() {
    let scratch = Scratch::new();
    let old = objects(0..60_000, 1);
    let new = objects(60_000..63_000, 2);
    let page_reads = |database: &Database| -> u64 {
        let reads_at = |step: u32| {
            database.clear_pool();
            let query = circle(f64::from(step * 97 % 100 * 100), f64::from(step * 100), 200.0);
            database.range_ids(&query).unwrap().cost().filter.page_reads
        };
        (1..100).map(reads_at).sum()
    };
    let fresh_reads = page_reads(&scratch.builder().build([&old[..], &new].concat()).unwrap());

    let pages = scratch.builder().build(old).unwrap().info().pages;
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let mut transaction = database.transaction().unwrap();
    transaction.insert_from(&input(&scratch, &new)).unwrap();
    let written = transaction.commit().unwrap().pages_written;
    assert!(written < pages * 2 / 3, "{written} of {pages}");
    let reads = page_reads(&database);
    assert!(reads < fresh_reads * 5 / 4, "{reads} against {fresh_reads}");
}

/// Sets the flag at the first report of a stage, and counts the reports after that.
fn cancel_at(stage: Stage, flag: &CancelFlag) -> (impl FnMut(Progress) + use<>, Arc<AtomicUsize>) {
    let flag = flag.clone();
    let late_reports = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&late_reports);
    let report = move |progress: Progress| {
        counter.fetch_add(flag.is_cancelled().into(), Ordering::Relaxed);
        if progress.stage == stage {
            flag.cancel();
        }
    };
    (report, late_reports)
}

#[test]
fn a_cancelled_build_stops_at_once_and_leaves_the_old_file() {
    let scratch = Scratch::new();
    let input = input(&scratch, &objects(0..30_000, 1));
    let old = objects(0..3, 2);
    scratch.builder().build(old.clone()).unwrap();
    for stage in [Stage::Reading, Stage::Encoding, Stage::Writing] {
        let flag = CancelFlag::new();
        let (report, late_reports) = cancel_at(stage, &flag);
        let builder = scratch.builder().memory(1 << 20).threads(2).cancel_flag(flag);
        let outcome = builder.progress(report).build_from(&input);
        assert!(matches!(outcome, Err(Error::Cancelled)), "{stage:?}");
        assert!(late_reports.load(Ordering::Relaxed) <= 1, "{stage:?}");
        assert_eq!(scratch.names(), ["db.haze", "in.csv"]);
        assert_holds(&Database::open(scratch.path("db.haze")).unwrap(), &old);
    }
}

#[test]
fn a_cancelled_insert_stops_at_once_and_changes_nothing() {
    let scratch = Scratch::new();
    let old = objects(0..2000, 1);
    scratch.builder().build(old.clone()).unwrap();
    let bytes = std::fs::read(scratch.path("db.haze")).unwrap();
    let input = input(&scratch, &objects(1000..30_000, 2));
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    for stage in [Stage::Reading, Stage::Encoding, Stage::Removing, Stage::Writing] {
        let flag = CancelFlag::new();
        let (report, late_reports) = cancel_at(stage, &flag);
        let transaction = database.transaction().unwrap().threads(2).cancel_flag(flag);
        let mut transaction = transaction.progress(report);
        assert!(matches!(transaction.replace_from(&input), Err(Error::Cancelled)), "{stage:?}");
        assert!(late_reports.load(Ordering::Relaxed) <= 1, "{stage:?}");
        assert!(transaction.commit().is_err());
        assert!(std::fs::read(scratch.path("db.haze")).unwrap() == bytes);
    }
    assert_holds(&database, &old);
}

#[test]
fn an_error_of_the_system_is_the_source() {
    let error = Database::open(Scratch::new().path("absent.haze")).unwrap_err();
    let source = std::error::Error::source(&error).unwrap();
    assert_eq!(
        source.downcast_ref::<std::io::Error>().unwrap().kind(),
        std::io::ErrorKind::NotFound
    );
}

//! Transactions, snapshots and locks.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};

use hazedb::recipes::CaWorkload;
use hazedb::{Database, Error, Index, Input, Object, PageKind, Transaction};
use rand::RngExt;
use rand::seq::{IteratorRandom, SliceRandom};

use crate::columns::model::with_values;
use crate::model::{self, Shape, assert_range};
use crate::support::{Scratch, assert_fails, assert_holds, circle, objects_of, rows, seeded};

fn writable(scratch: &Scratch) -> Database {
    Database::open_writable(scratch.path("db.haze")).unwrap()
}

fn point(id: impl ToString, x: f64) -> Object {
    Object::point(id.to_string(), [x, 0.0]).unwrap()
}

#[test]
fn random_changes_agree_with_a_model() {
    for (dimensions, ids, steps) in [(1, 200, 15), (2, 900, 40), (18, 60, 15), (128, 40, 12)] {
        let (scratch, rng) = (Scratch::new(), &mut seeded(dimensions as u64));
        scratch.indexed(dimensions).index(Index::CLUSTERS).build([]).unwrap();
        let (mut database, mut model) = (writable(&scratch), BTreeMap::<String, Object>::new());
        for step in 0..steps {
            let (mut transaction, mut changed) = (database.transaction().unwrap(), model.clone());
            let deleting = if step % 10 < 7 { 0.15 } else { 0.9 };
            for _ in 0..rng.random_range(0..ids / 4) {
                if let Some(id) =
                    changed.keys().choose(rng).cloned().filter(|_| rng.random_bool(deleting))
                {
                    changed.remove(&id);
                    transaction.delete(&id).unwrap();
                    continue;
                }
                let number = rng.random_range(0..ids);
                let id =
                    format!("{number:0width$}", width = if number % 7 == 0 { 1024 } else { 1 });
                let object = model::object(rng, id.clone(), dimensions, &[1, 1, 2, 9, 40, 300]);
                // The first commits leave the file in version 1.
                let object = if step < 2 { object } else { with_values(rng, object) };
                match changed.insert(id, object.clone()) {
                    Some(_) => transaction.replace(&object).unwrap(),
                    None => transaction.insert(&object).unwrap(),
                }
            }
            if rng.random_bool(0.9) {
                transaction.commit().unwrap();
                model = changed;
            } else {
                drop(transaction);
            }
            match rng.random_range(0..12) {
                0 => database.compact().unwrap(),
                1 | 2 => {
                    drop(database);
                    database = writable(&scratch);
                }
                _ => {}
            }
            let objects: Vec<Object> = model.values().cloned().collect();
            assert_holds(&database, &objects);
            assert_range(&database, &objects, &Shape::random(rng, dimensions));
        }
    }
}

#[test]
fn inserts_follow_a_build_of_each_small_size_and_everything_can_be_deleted() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(5));
    for (dimensions, sizes) in [(2, (0..30).chain(104..110)), (128, (0..12).chain(26..29))] {
        for size in sizes {
            let objects = model::objects(rng, size + 3, dimensions, &[1, 2, 9]);
            scratch
                .indexed(dimensions)
                .index(Index::clusters(2))
                .build(objects[..size].to_vec())
                .unwrap();
            let database = writable(&scratch);
            let mut transaction = database.transaction().unwrap();
            objects[size..].iter().for_each(|object| transaction.insert(object).unwrap());
            transaction.commit().unwrap();
            assert_holds(&database, &objects);
            assert_range(&database, &objects, &Shape::random(rng, dimensions));

            let mut transaction = database.transaction().unwrap();
            objects.iter().for_each(|object| transaction.delete(object.id()).unwrap());
            transaction.commit().unwrap();
            assert_holds(&database, &[]);
            assert_range(&database, &[], &Shape::random(rng, dimensions));
            let mut used =
                database.info().pages_by_kind.into_iter().filter(|&(_, pages)| pages > 0);
            assert!(used.all(|(kind, _)| matches!(
                kind,
                PageKind::Meta | PageKind::FreeList | PageKind::Free
            )));
        }
    }
}

#[test]
fn thousands_at_one_position_split_their_words() {
    let scratch = Scratch::new();
    scratch.builder().index(Index::ui(1, 100_000)).index(Index::Utree).build([]).unwrap();
    let (database, objects) =
        (writable(&scratch), (0..2500).map(|id| point(id, 1.0)).collect::<Vec<_>>());
    let mut transaction = database.transaction().unwrap();
    objects.iter().for_each(|object| transaction.insert(object).unwrap());
    objects[2000..].iter().for_each(|object| transaction.delete(object.id()).unwrap());
    transaction.commit().unwrap();
    assert_holds(&database, &objects[..2000]);
    assert_range(&database, &objects[..2000], &Shape::Rectangle(vec![0.0; 2], vec![1.0; 2]));
}

#[test]
fn a_transaction_larger_than_its_memory_commits_or_leaves_no_trace() {
    let scratch = Scratch::new();
    scratch.builder().build([point("small", 0.0)]).unwrap();
    let (database, before) = (writable(&scratch), std::fs::read(scratch.path("db.haze")).unwrap());
    let large = Object::from_points("large", (0..1_200_000).map(|i| [f64::from(i), 1.0])).unwrap();
    database.transaction().unwrap().insert(&large).unwrap();
    assert!(std::fs::read(scratch.path("db.haze")).unwrap() == before);
    let mut transaction = database.transaction().unwrap();
    transaction.insert(&large).unwrap();
    transaction.commit().unwrap();
    assert_eq!(database.check().unwrap().damage, []);
    assert_eq!(
        rows(&database, &circle(0.0, 1.0, 599_999.0)),
        [("small".into(), 1.0), ("large".into(), 0.5)]
    );
}

#[test]
fn a_commit_writes_few_pages_and_churn_reuses_them() {
    let (scratch, workload) = (Scratch::new(), CaWorkload::clustered(4000, 1).instances(40));
    scratch.indexed(2).try_build(workload.objects()).unwrap();
    let (database, mut pages) = (writable(&scratch), Vec::new());
    for _ in 0..6 {
        for object in workload.objects().step_by(80) {
            let mut transaction = database.transaction().unwrap();
            transaction.replace(&object.unwrap()).unwrap();
            assert!(transaction.commit().unwrap().pages_written < 70);
        }
        pages.push(database.info().pages);
    }
    assert!(pages[0] > 1000 && pages[5] <= pages[2] + 10, "{pages:?}");
}

#[test]
fn a_refused_change_leaves_the_transaction_whole_and_a_bad_row_spoils_it() {
    let scratch = Scratch::new();
    scratch.builder().build([point("buckeroo", 1.0)]).unwrap();
    let database = writable(&scratch);
    let mut transaction = database.transaction().unwrap();
    assert!(matches!(transaction.insert(&point("buckeroo", 2.0)), Err(Error::KnownId { .. })));
    // This id has the same hash.
    assert!(matches!(transaction.delete("plumless"), Err(Error::UnknownId { .. })));
    assert_fails(
        transaction.replace(&Object::point("buckeroo", [1.0]).unwrap()),
        &["1 flat dimension"],
    );
    transaction.insert(&point("plumless", 3.0)).unwrap();
    assert_eq!(transaction.commit().unwrap().inserted, 1);

    let mut transaction = database.transaction().unwrap();
    let input = Input::new([scratch.write("in.csv", "id,x,y,p\na,0,0,1\nb,0,0,2\n")]);
    assert_fails(transaction.insert_from(&input), &["\"b\""]);
    assert!(matches!(transaction.commit(), Err(Error::RolledBack)));
    assert_holds(&database, &[point("buckeroo", 1.0), point("plumless", 3.0)]);
}

#[test]
fn readers_see_whole_commits_while_the_file_grows() {
    let scratch = Scratch::new();
    scratch.indexed(2).build((0..50).map(|id| point(id, 0.0))).unwrap();
    let (mut database, done) = (writable(&scratch), AtomicBool::new(false));
    let (first, original) = (database.snapshot(), objects_of(&database));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    // Each commit moves every object to x = round, and adds 20.
                    let now = database.snapshot();
                    let round = (now.info().objects - 50) / 20;
                    assert_eq!(
                        rows(&now, &circle(round as f64, 0.0, 0.0)).len() as u64,
                        now.info().objects
                    );
                    assert_eq!(rows(&database, &circle(0.0, 0.0, 1e3)).len() % 20, 10);
                }
            });
        }
        let writer = scope.spawn(|| {
            for round in 1..=12 {
                let mut transaction = database.transaction().unwrap();
                (0..50 + 20 * round)
                    .for_each(|id| transaction.replace(&point(id, round.into())).unwrap());
                transaction.commit().unwrap();
            }
        });
        let outcome = writer.join();
        done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
    let worn = database.info().pages;
    database.compact().unwrap();
    assert!(database.info().pages < worn / 4 && database.info().objects == 290);
    assert_holds(&first, &original);
    assert!(matches!(first.transaction(), Err(Error::ReadOnly { .. })));
}

#[test]
fn a_file_has_many_readers_or_one_writer() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    let readers =
        [scratch.builder().build([point("a", 0.0)]).unwrap(), Database::open(&path).unwrap()];
    assert!(matches!(readers[0].transaction(), Err(Error::ReadOnly { .. })));
    assert!(matches!(Database::open_writable(&path), Err(Error::Locked { by_writer: false, .. })));
    drop(readers);
    let mut writer = writable(&scratch);
    for _ in 0..2 {
        for refused in
            [Database::open(&path), Database::open_writable(&path), scratch.builder().build([])]
        {
            assert!(matches!(refused, Err(Error::Locked { by_writer: true, .. })));
        }
        writer.compact().unwrap();
    }
    drop(writer);
    assert_holds(&Database::open(&path).unwrap(), &[point("a", 0.0)]);
}

#[cfg(unix)]
#[test]
fn compacting_keeps_permissions_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new();
    scratch.builder().build([point("a", 0.0)]).unwrap();
    std::fs::set_permissions(scratch.path("db.haze"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("db.haze", scratch.path("link")).unwrap();
    Database::open_writable(scratch.path("link")).unwrap().compact().unwrap();
    assert!(scratch.path("link").is_symlink());
    assert_eq!(scratch.path("db.haze").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(scratch.names(), ["db.haze", "link"]);
}

#[test]
fn a_transaction_outlives_its_handle_and_moves_between_threads() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    scratch.builder().build([point("a", 0.0)]).unwrap();
    let mut transaction: Transaction<'static> = writable(&scratch).transaction().unwrap();
    transaction.insert(&point("b", 1.0)).unwrap();
    assert!(matches!(Database::open(&path), Err(Error::Locked { by_writer: true, .. })));
    std::thread::spawn(move || transaction.commit()).join().unwrap().unwrap();
    assert_holds(&writable(&scratch), &[point("a", 0.0), point("b", 1.0)]);

    // Callers may still tie it to the handle.
    let begin: fn(&Database) -> hazedb::Result<Transaction<'_>> = Database::transaction;
    assert!(begin(&writable(&scratch)).unwrap().contains("b").unwrap());
}

#[test]
fn transactions_on_several_threads_take_turns() {
    let scratch = Scratch::new();
    scratch.builder().build([]).unwrap();
    let database = writable(&scratch);
    let objects: Vec<Object> = (0..12).map(|id| point(id, 0.0)).collect();
    std::thread::scope(|scope| {
        for object in &objects {
            scope.spawn(|| {
                let mut transaction = database.transaction().unwrap();
                transaction.insert(object).unwrap();
                transaction.commit().unwrap();
            });
        }
    });
    assert_holds(&database, &objects);
}

#[test]
fn compacting_is_refused_while_a_transaction_is_open() {
    let scratch = Scratch::new();
    scratch.builder().build([point("a", 0.0)]).unwrap();
    let mut database = writable(&scratch);
    let mut transaction = database.transaction().unwrap();
    transaction.insert(&point("b", 1.0)).unwrap();
    assert!(matches!(database.compact(), Err(Error::TransactionOpen { .. })));
    transaction.commit().unwrap();
    database.compact().unwrap();
    drop(database);
    assert_holds(&writable(&scratch), &[point("a", 0.0), point("b", 1.0)]);
}

#[test]
fn removals_among_coincident_objects_do_not_each_search_every_leaf() {
    const OBJECTS: usize = 30_000;
    const REMOVED: usize = 600;
    /// The R-tree alone has over 280 leaves, and the U-Tree over 1,100.
    const MAX_REQUESTS_EACH: u64 = 80;

    let scratch = Scratch::new();
    let mut objects: Vec<Object> = (0..OBJECTS).map(|id| point(id, 1.0)).collect();
    scratch.indexed(2).build(objects.clone()).unwrap();
    let database = writable(&scratch);
    for order in ["falling", "rising", "shuffled"] {
        match order {
            "rising" => objects.reverse(),
            "shuffled" => objects.shuffle(&mut seeded(6)),
            _ => {}
        }
        let mut transaction = database.transaction().unwrap();
        for _ in 0..REMOVED {
            transaction.delete(objects.pop().unwrap().id()).unwrap();
        }
        let requests = transaction.commit().unwrap().page_requests;
        assert!(requests < MAX_REQUESTS_EACH * REMOVED as u64, "{order}: {requests}");
    }

    // Each is replaced twice, so some removals are of entries that the transaction itself made.
    let mut transaction = database.transaction().unwrap();
    for x in [1.0, 2.0] {
        for object in &mut objects[..REMOVED / 2] {
            *object = point(object.id(), x);
            transaction.replace(object).unwrap();
        }
    }
    let requests = transaction.commit().unwrap().page_requests;
    assert!(requests < 2 * MAX_REQUESTS_EACH * REMOVED as u64, "replacing: {requests}");
    assert_holds(&database, &objects);
    assert_range(&database, &objects, &Shape::Rectangle(vec![1.5, -1.0], vec![2.5, 1.0]));
}

#[test]
fn overlapping_objects_can_be_deleted_down_to_none() {
    let scratch = Scratch::new();
    let rng = &mut seeded(7);
    let mut objects = Vec::new();
    for id in 0..6000 {
        let shift: f64 = rng.random();
        let corners = [[shift, 0.0], [100.0 + shift, 100.0]];
        objects.push(Object::from_points(id.to_string(), corners).unwrap());
    }
    scratch.indexed(2).build(objects.clone()).unwrap();
    let database = writable(&scratch);
    for left in [3000, 40, 0] {
        let mut transaction = database.transaction().unwrap();
        for object in objects.split_off(left) {
            transaction.delete(object.id()).unwrap();
        }
        transaction.commit().unwrap();
        assert_holds(&database, &objects);
        assert_range(&database, &objects, &Shape::Rectangle(vec![0.0; 2], vec![0.5; 2]));
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_header_of_an_ids_file_is_never_an_id() {
    let scratch = Scratch::new();
    let all = ["\"a\"", "ID", "a", "id"];
    let deleted_by = |list: &str| {
        scratch.builder().build(all.map(|id| point(id, 0.0))).unwrap();
        scratch.write("ids", list);
        scratch.run("delete db.haze --ids ids");
        let left = objects_of(&writable(&scratch));
        let mut deleted = all.to_vec();
        deleted.retain(|id| left.iter().all(|object| object.id() != *id));
        deleted
    };
    for header in ["id\n", "ID\r\n", "\"id\"\n", "\u{feff}id\n", "\n Id \n"] {
        assert_eq!(deleted_by(&format!("{header}a\n")), ["a"], "{header:?}");
        assert_eq!(deleted_by(&format!("{header}id\n")), ["id"], "{header:?}");
    }
    assert_eq!(deleted_by("a\nid\na\n"), ["a", "id"]);
    // Under a header, quotes are CSV's.
    assert_eq!(deleted_by("id\n\"a\"\na\n"), ["a"]);
    assert_eq!(deleted_by("id\n\"\"\"a\"\"\"\n"), ["\"a\""]);
    assert_eq!(deleted_by("\"a\"\n"), ["\"a\""]);

    scratch.write("ids", "id\n");
    assert!(scratch.exits(0, "delete db.haze --ids ids").1.contains("\"id\" is kept"));
    scratch.write("ids", "\"ID\",\"x\"\na,0\n");
    assert!(scratch.exits(1, "delete db.haze --ids ids").1.contains("more than one column"));
}

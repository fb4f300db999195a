//! Stored clusters: joins against nested loops, the pages that they read, and updates.

use hazedb::recipes::Scatter;
use hazedb::{
    Builder, Component, Cost, Database, Error, Index, Input, JoinMethod, JoinQuery, Metric, Object,
    OpenOptions, PageKind, Phase, Space,
};
use rand::RngExt;

use crate::lattice::{destination, haversine};
use crate::model::{self, best_first, reaches};
use crate::support::{Instances, Scratch, assert_fails, assert_holds, assert_same_rows, seeded};

type Rows = Vec<([String; 2], f64)>;

const PAGE: usize = 4096;
const SIZES: [usize; 5] = [1, 2, 9, 20, 40];

fn by_clusters(within: f64) -> JoinQuery {
    JoinQuery::new(within).method(JoinMethod::Clusters).threads(1)
}

fn build(scratch: &Scratch, name: &str, indexes: &[Index], objects: &[Object]) -> Database {
    let builder = Builder::new(scratch.path(name)).force(true);
    indexes.iter().copied().fold(builder, Builder::index).build(objects.to_vec()).unwrap();
    OpenOptions::new().trace_pages(true).open(scratch.path(name)).unwrap()
}

fn answer(left: &Database, right: Option<&Database>, query: &JoinQuery) -> (Rows, Cost) {
    let mut pairs = left.join(right, query).unwrap();
    let rows = pairs.by_ref().map(Result::unwrap).map(|pair| ([pair.left, pair.right], pair.value));
    (rows.collect(), pairs.cost().clone())
}

fn nested_loops(
    left: &[Object],
    right: Option<&[Object]>,
    is_near: impl Fn(&[f64], &[f64]) -> bool,
) -> Rows {
    let mut rows = Rows::new();
    for a in left {
        for b in right.unwrap_or(left).iter().filter(|b| right.is_some() || a.id() < b.id()) {
            let mut probability = 0.0;
            for (p, v) in a.instances() {
                let near = b.instances().filter(|(q, _)| is_near(p, q));
                probability += near.map(|(_, w)| v * w).sum::<f64>();
            }
            if probability > 0.0 {
                rows.push(([a.id().to_owned(), b.id().to_owned()], probability));
            }
        }
    }
    best_first(&mut rows);
    rows
}

#[track_caller]
fn assert_self_join(database: &Database, objects: &[Object], within: f64) {
    let expected = nested_loops(objects, None, |a, b| model::distance(a, b, Metric::L2) <= within);
    assert!(!expected.is_empty());
    assert_same_rows(&answer(database, None, &by_clusters(within)).0, &expected, 1e-10, &within);
}

fn requests(cost: &Cost, phase: Phase, kind: PageKind) -> usize {
    cost.trace.iter().filter(|request| request.phase == phase && request.kind == kind).count()
}

/// Moves an object of the plane to around the north pole.
fn on_sphere(object: Object) -> Object {
    let lifted = object.instances().map(|(at, weight)| {
        (destination(&[180.0, 89.0], (at[0] - 20.0) * 1e4, at[1] * 1.01e4), weight)
    });
    Object::from_weighted_points(object.id(), lifted).unwrap().on_sphere().unwrap()
}

#[test]
fn joins_agree_with_nested_loops_whichever_file_stores_the_clusters() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(1));
    for (space, count, metric, within) in [
        (Space::Flat(1), 1, Metric::L2, 0.0),
        (Space::Flat(2), 7, Metric::L1, 8.0),
        (Space::Flat(3), 256, Metric::Linf, 12.0),
        // An entry of these is longer than a page.
        (Space::Flat(100), 7, Metric::L1, 1400.0),
        (Space::Sphere, 3, Metric::L2, 61_234.5),
    ] {
        let [left, right] = [25, 15].map(|len| {
            let flat = model::objects(rng, len, space.dimensions(), &SIZES);
            if space == Space::Sphere { flat.into_iter().map(on_sphere).collect() } else { flat }
        });
        let is_near = |a: &[f64], b: &[f64]| match space {
            Space::Sphere => haversine(a, b) <= within,
            _ => model::distance(a, b, metric) <= within,
        };
        let stored = build(&scratch, "left", &[Index::clusters(count)], &left);
        assert_eq!(stored.check().unwrap().damage, []);
        let others = [
            build(&scratch, "alike", &[Index::clusters(count)], &right),
            build(&scratch, "unlike", &[Index::clusters(2)], &right),
            build(&scratch, "plain", &[], &right),
        ];
        let with_itself = nested_loops(&left, None, is_near);
        let with_others = nested_loops(&left, Some(&right), is_near);
        let joins = others.iter().map(|other| (Some(other), &with_others));
        for (other, all) in joins.chain([(None, &with_itself)]) {
            assert!(!all.is_empty());
            let query = by_clusters(within).metric(metric).clusters(count as usize);
            let likely: Rows = all.iter().filter(|row| reaches(row.1, 0.25)).cloned().collect();
            for (query, expected) in [
                (query.clone(), &all[..]),
                (query.clone().threshold(0.25).eager(true).threads(2), &likely),
                (query.clone().top(5), &all[..all.len().min(5)]),
            ] {
                assert_same_rows(&answer(&stored, other, &query).0, expected, 1e-10, &query);
            }
        }
    }
}

#[test]
fn the_filter_reads_no_instances_and_leaves_the_same_candidates() {
    let scratch = Scratch::new();
    let objects: Vec<Object> = Scatter::features(200, 3).objects().map(Result::unwrap).collect();
    let stored = build(&scratch, "stored", &[Index::CLUSTERS], &objects);
    let plain = build(&scratch, "plain", &[], &objects);
    assert_eq!([&plain, &stored].map(|file| file.info().format_version), [1, 2]);
    assert_eq!(stored.info().indexes, ["clusters".parse().unwrap()]);

    let query = by_clusters(0.15).metric(Metric::L1).threshold(0.9);
    let (rows, cost) = answer(&stored, None, &query);
    let (plain_rows, plain_cost) = answer(&plain, None, &query);
    assert_eq!(rows, plain_rows);
    assert_eq!(cost.candidates, plain_cost.candidates);
    assert_eq!(cost.distance_computations, plain_cost.distance_computations);
    assert!(requests(&cost, Phase::Filter, PageKind::Clusters) > 0);
    assert_eq!(requests(&cost, Phase::Filter, PageKind::Artree), 0);
    let verified = requests(&cost, Phase::Verify, PageKind::Artree);
    assert!(verified > 0 && 2 * verified < requests(&plain_cost, Phase::Filter, PageKind::Artree));

    let (other_rows, cost) = answer(&stored, None, &query.clusters(3));
    assert_same_rows(&other_rows, &rows, 1e-10, &"three clusters");
    assert!(cost.trace.iter().all(|request| request.kind != PageKind::Clusters));
}

#[test]
fn a_pair_that_its_clusters_decide_reads_no_record() {
    let objects = [
        Object::from_points("a", [[0.0], [1.0], [100.0], [101.0]]).unwrap(),
        Object::from_points("b", [[2.0], [3.0], [4.0], [200.0]]).unwrap(),
    ];
    let scratch = Scratch::new();
    let database = build(&scratch, "db", &[Index::clusters(2)], &objects);
    let (rows, cost) = answer(&database, None, &by_clusters(10.0).clusters(2));
    assert_eq!(rows, [(["a".to_owned(), "b".to_owned()], 0.375)]);
    assert!(cost.trace.iter().all(|request| request.kind != PageKind::Artree));
}

#[test]
fn continuous_objects_are_integrated_or_sampled_as_without_the_index() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(2));
    let mut objects = model::objects(rng, 15, 2, &SIZES);
    for index in 0..10 {
        let disc = Component::Ball { centre: &model::position(rng, 2), radius: 4.0 };
        objects.push(Object::new(format!("disc{index}"), disc).unwrap());
    }
    let stored = build(&scratch, "stored", &[Index::CLUSTERS], &objects);
    let plain = build(&scratch, "plain", &[], &objects);
    assert_holds(&stored, &objects);
    for metric in [Metric::L2, Metric::L1] {
        let query = by_clusters(9.0).metric(metric).samples(32);
        let (rows, cost) = answer(&stored, None, &query);
        let (plain_rows, plain_cost) = answer(&plain, None, &query);
        assert!(rows.iter().any(|([left, _], _)| left.starts_with("disc")));
        assert_same_rows(&rows, &plain_rows, 1e-10, &query);
        assert_eq!(cost.sampled, plain_cost.sampled);
    }
}

#[test]
fn clusters_follow_their_objects_through_every_change() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(3));
    let mut objects = model::objects(rng, 50, 2, &SIZES);
    drop(build(&scratch, "db", &[Index::CLUSTERS], &objects));
    let mut database = Database::open_writable(scratch.path("db")).unwrap();
    let (snapshot, first_objects) = (database.snapshot(), objects.clone());
    for round in 0..3 {
        let mut transaction = database.transaction().unwrap();
        for step in 0..8 {
            let gone = objects.swap_remove(rng.random_range(0..objects.len()));
            transaction.delete(gone.id()).unwrap();
            let place = rng.random_range(0..objects.len());
            objects[place] = model::object(rng, objects[place].id().to_owned(), 2, &SIZES);
            transaction.replace(&objects[place]).unwrap();
            objects.push(model::object(rng, format!("new{round}-{step}"), 2, &SIZES));
            transaction.insert(&objects[objects.len() - 1]).unwrap();
        }
        transaction.commit().unwrap();
        assert_holds(&database, &objects);
        assert_self_join(&database, &objects, 5.0);
    }
    assert_self_join(&snapshot, &first_objects, 5.0);
    drop(snapshot);

    let replaced = objects[0].id().to_owned();
    let csv = format!("id,x,y\n{replaced},1,1\n{replaced},30,30\nrow,2,2\nrow,29,33\n");
    objects[0] = Object::from_points(replaced, [[1.0, 1.0], [30.0, 30.0]]).unwrap();
    objects.push(Object::from_points("row", [[2.0, 2.0], [29.0, 33.0]]).unwrap());
    let mut transaction = database.transaction().unwrap();
    transaction.replace_from(&Input::new([scratch.write("in.csv", csv)])).unwrap();
    transaction.commit().unwrap();
    assert_holds(&database, &objects);

    database.compact().unwrap();
    assert_eq!(database.info().indexes, [Index::CLUSTERS]);
    assert_holds(&database, &objects);
    assert_self_join(&database, &objects, 5.0);
}

#[test]
fn check_names_clusters_that_are_wrong_under_a_valid_checksum() {
    let scratch = Scratch::new();
    let objects = [
        Object::from_points("a", [[0.0], [1.0], [100.0], [101.0]]).unwrap(),
        Object::from_points("b", [[2.0], [3.0], [4.0], [200.0]]).unwrap(),
    ];
    drop(build(&scratch, "db", &[Index::clusters(2)], &objects));
    let bytes = std::fs::read(scratch.path("db")).unwrap();
    let page = bytes.chunks(PAGE).position(|page| page[8] == PageKind::Clusters as u8).unwrap();
    // The first entry follows the page's header, two keys and their ends.
    let entry = page * PAGE + 16 + 24;
    for (field, offset, flipped, is_refused) in [
        ("the count of clusters", 2, 1, true),
        ("the count of instances", 4, 1, true),
        ("a weight", 8, 1, false),
        ("a weight's sign", 15, 0x80, true),
        ("a box", 24, 1, false),
        ("a label", 40, 1, false),
        ("a label's range", 40, 2, true),
    ] {
        let mut bytes = bytes.clone();
        bytes[entry + offset] ^= flipped;
        let checksum = crc32fast::hash(&bytes[page * PAGE..][4..PAGE]);
        bytes[page * PAGE..][..4].copy_from_slice(&checksum.to_le_bytes());
        let database = Database::open(scratch.write("spoiled", bytes)).unwrap();
        let damage = database.check().unwrap().damage;
        assert_eq!(Vec::from_iter(damage.iter().map(|d| d.page)), [Some(page as u64)], "{field}");
        let pairs = database.join(None, &by_clusters(2.0).clusters(2).eager(true));
        assert_eq!(matches!(pairs, Err(Error::Damaged { .. })), is_refused, "{field}");
        assert_eq!(Database::salvage(scratch.path("spoiled")).unwrap().count(), objects.len());
    }
}

#[test]
fn impossible_settings_are_refused() {
    let scratch = Scratch::new();
    for count in [0, 257] {
        assert_fails(scratch.builder().index(Index::clusters(count)).build([]), &["1 to 256"]);
    }
    let mask = Object::mask("cell", [([0.0], 1.0), ([1.0], 1.0)]);
    assert_fails(scratch.builder().index(Index::CLUSTERS).try_build([mask]), &["masks"]);
}

#[cfg(feature = "cli")]
#[test]
fn the_program_stores_clusters_and_shows_their_count() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,x\na,0\na,9\nb,1\n");
    scratch.run("build in.csv -o db --index ui,clusters --clusters 2");
    let info: serde_json::Value =
        serde_json::from_str(&scratch.run("info db --format json")).unwrap();
    assert_eq!(info["indexes"]["clusters"], 2);
    assert_eq!(info["indexes"]["utree"], false);
    assert_eq!(info["pages_by_kind"]["clusters"], 1);
    let printed = scratch.run("join db --within 1 --method clusters --clusters 2");
    assert_eq!(printed.lines().last(), Some("a,b,0.5"));
}

//! What stored columns cost, and how they follow their objects.

use std::collections::BTreeSet;

use hazedb::recipes::RecordsWorkload;
use hazedb::*;

use super::model::{Test, with_columns, with_values};
use super::{condition, passing, types_of};
use crate::support::{Scratch, assert_fails, assert_holds, circle, objects_of, seeded};

fn point(index: u32) -> Object {
    Object::point(format!("o{index}"), [f64::from(index % 211), f64::from(index / 211)]).unwrap()
}

#[test]
fn a_query_reads_only_the_columns_that_it_names() {
    let described = |index| {
        point(index).with_value("year", index as i32).with_value("remarks", format!("{index:0200}"))
    };
    let scratches = [Scratch::new(), Scratch::new()];
    scratches[0].builder().build((0..9000).map(point)).unwrap();
    scratches[1].builder().build((0..9000).map(described)).unwrap();
    let [bare, full] = scratches
        .each_ref()
        .map(|scratch| OpenOptions::new().trace_pages(true).open(scratch.path("db.haze")).unwrap());
    let trace = |database: &Database, query: RangeQuery| {
        database.clear_pool();
        let cost = database.range(&query).unwrap().cost().clone();
        assert_eq!(cost.page_requests(), cost.trace.len() as u64);
        cost.trace
    };
    let all = circle(0.0, 0.0, 1e3);
    assert_eq!(trace(&full, all.clone()).len(), trace(&bare, all.clone()).len());
    let column_pages = |query: RangeQuery, phase: Phase| -> BTreeSet<u64> {
        let requests =
            trace(&full, query).into_iter().filter(|request| request.kind == PageKind::Column);
        requests
            .inspect(|request| assert_eq!(request.phase, phase))
            .map(|request| request.page)
            .collect()
    };
    let years = column_pages(all.clone().filter(condition("year >= 0")), Phase::Filter);
    let remarks = column_pages(all.select(["remarks"]), Phase::Output);
    assert!(years.is_disjoint(&remarks));
    assert_eq!((years.len() + remarks.len()) as u64, full.info().pages_by_kind[&PageKind::Column]);
    let few = column_pages(circle(9.0, 9.0, 1.0).select(["remarks"]), Phase::Output);
    assert!(5 * few.len() < remarks.len(), "{few:?}");
}

#[test]
fn an_object_that_fails_is_never_verified() {
    let disc = |index: i32| {
        let ball = Component::Ball { centre: &[f64::from(index) / 100.0, 0.0], radius: 9.0 };
        Object::new(index.to_string(), ball).unwrap().with_value("serial", index)
    };
    let database = Scratch::new().indexed(2).build((0..300).map(disc)).unwrap();
    for method in crate::model::methods(&database) {
        let query = circle(0.0, 5.0, 6.0).method(method).filter(condition("serial < 4"));
        assert_eq!(database.range(&query).unwrap().cost().candidates, 4, "{method}");
    }
    let join = JoinQuery::new(1.0).filter(condition("serial < 4"));
    assert_eq!(database.join(None, &join).unwrap().cost().candidates, 6);
}

#[test]
fn species_and_year_take_few_bytes() {
    let field = Region::polygon([[5.0, 52.0], [6.0, 52.0], [6.0, 53.0]]).unwrap();
    let workload = RecordsWorkload::new([&field], 1).unwrap();
    let objects = workload.records(30_000).unwrap().map(|record| {
        let object =
            Object::point(record.id.to_string(), [record.longitude, record.latitude]).unwrap();
        object.with_value("species", record.species).with_value("year", i32::from(record.year))
    });
    let pages = Scratch::new().builder().build(objects).unwrap().info().pages_by_kind;
    assert!(
        4096 * (pages[&PageKind::Column] + pages[&PageKind::ColumnList]) < 5 * 30_000,
        "{pages:?}"
    );
}

#[test]
fn deleting_by_a_condition_agrees_with_a_model_and_spares_snapshots() {
    let rng = &mut seeded(6);
    let scratch = Scratch::new();
    let mut objects: Vec<Object> = (0..3000).map(|index| with_values(rng, point(index))).collect();
    with_columns(scratch.indexed(2)).build(objects.clone()).unwrap();
    let mut database = Database::open_writable(scratch.path("db.haze")).unwrap();
    for round in 1..=6 {
        let snapshot = database.snapshot();
        let before = objects.clone();
        let mut transaction = database.transaction().unwrap();
        // A condition sees what its own transaction has added.
        for index in 3000 * round..3000 * round + 400 {
            objects.push(with_values(rng, point(index)));
            transaction.insert(&objects[objects.len() - 1]).unwrap();
        }
        assert_fails(transaction.delete_where(&condition("yaer > 3")), &["yaer"]);
        let test = Test::And(Box::new(Test::random(rng, 1)), Box::new(Test::random(rng, 1)));
        let doomed: BTreeSet<String> =
            test.keeps(&objects).iter().map(|object| object.id().into()).collect();
        assert_eq!(transaction.delete_where(&condition(&test.sql())).unwrap(), doomed.len() as u64);
        assert_eq!(transaction.commit().unwrap().deleted, doomed.len() as u64);
        objects.retain(|object| !doomed.contains(object.id()));
        assert_holds(&database, &objects);
        assert_holds(&snapshot, &before);
        drop(snapshot);
        if round == 3 {
            database.compact().unwrap();
            assert_holds(&database, &objects);
        }
    }
    let mut transaction = database.transaction().unwrap();
    transaction.delete_where(&condition("TRUE")).unwrap();
    transaction.commit().unwrap();
    assert_eq!(database.info().pages_by_kind[&PageKind::Column], 0);
    database.compact().unwrap();
    assert_eq!(
        types_of(&database),
        "species:text year:int depth:float wild:bool seen:time remarks:text"
    );
}

#[test]
fn single_commits_fill_the_last_segment() {
    let scratch = Scratch::new();
    scratch.builder().build([]).unwrap();
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    for index in 0..60 {
        let mut transaction = database.transaction().unwrap();
        transaction.insert(&point(index).with_value("wild", index % 2 == 0)).unwrap();
        assert_eq!(transaction.commit().unwrap().upgraded_to, (index == 0).then_some(2));
    }
    assert!(database.stored_columns().unwrap()[0].bytes < 40);
    assert_eq!(passing(&database, "wild AND id LIKE 'o_'"), "o0 o2 o4 o6 o8");
}

#[test]
fn an_object_whose_values_do_not_fit_changes_nothing() {
    let scratch = Scratch::new();
    let builder = scratch.builder().column("depth", ColumnType::Float);
    builder.build([point(0).with_value("depth", 3).with_value("year", 1999)]).unwrap();
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let mut transaction = database.transaction().unwrap();
    let newcomer = || point(0).with_value("new", true);
    assert_fails(
        transaction.replace(&newcomer().with_value("year", 0.5)),
        &["o0", "0.5", "int", "year"],
    );
    assert_fails(transaction.replace(&newcomer().with_value("ID", 1)), &["named id"]);
    assert_fails(
        transaction.replace(&newcomer().with_value("at", Value::Time(i64::MAX))),
        &["time"],
    );
    assert_fails(
        transaction.replace(&newcomer().with_value("long", "x".repeat(16 << 20))),
        &["16 MiB"],
    );
    transaction.insert(&point(1).with_value("YEAR", 2000).with_value("depth", f64::NAN)).unwrap();
    transaction.commit().unwrap();
    assert_eq!(types_of(&database), "depth:float year:int");
    let expected = [
        point(0).with_value("year", 1999).with_value("depth", 3.0),
        point(1).with_value("year", 2000),
    ];
    assert_eq!(objects_of(&database), expected);
}

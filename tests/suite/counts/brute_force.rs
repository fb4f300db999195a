//! Counts of clouds of points, against their definitions.

use std::cmp::Ordering;

use hazedb::*;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

use super::{answer, rows_of, split_count};
use crate::columns::model::{Test, with_columns, with_values};
use crate::model::{self, Shape};
use crate::support::{Instances, Scratch, assert_fails, seeded};

const GROUPINGS: [&[&str]; 7] =
    [&[], &[], &["species"], &["year"], &["depth"], &["seen", "wild"], &["species", "depth"]];

/// A row's cells before its numbers.
type Key = Vec<Option<Value>>;

fn compare(a: &Key, b: &Key) -> Ordering {
    let of_values = |(a, b): (&Option<Value>, &Option<Value>)| match (a, b) {
        (Some(Value::Int(a)), Some(Value::Int(b))) => a.cmp(b),
        (Some(Value::Time(a)), Some(Value::Time(b))) => a.cmp(b),
        (Some(Value::Float(a)), Some(Value::Float(b))) => a.total_cmp(b),
        (Some(a), Some(b)) => a.to_string().cmp(&b.to_string()),
        _ => a.is_some().cmp(&b.is_some()),
    };
    a.iter().zip(b).map(of_values).fold(Ordering::Equal, Ordering::then)
}

fn group_of(object: &Object, by: &[&str]) -> Key {
    by.iter().map(|name| object.value(name).cloned()).collect()
}

/// `chances` has each object's probability in each row that it may belong to.
#[track_caller]
fn assert_counts(rows: &[String], mut chances: Vec<(Key, f64)>) {
    chances.retain(|&(_, p)| p > 0.0);
    chances.sort_by(|(a, _), (b, _)| compare(a, b));
    let groups: Vec<_> = chances.chunk_by(|(a, _), (b, _)| a == b).collect();
    assert_eq!(rows.len(), groups.len());
    for (row, group) in rows.iter().zip(groups) {
        let (labels, [expected, stddev, at_least_one, certain, possible]) = split_count(row);
        let text = |value: &Option<Value>| value.as_ref().map_or(String::new(), Value::to_string);
        assert_eq!(labels, Vec::from_iter(group[0].0.iter().map(text)));
        let each = || group.iter().map(|&(_, p)| p);
        let variance: f64 = each().map(|p| p * (1.0 - p)).sum();
        let none: f64 = each().map(|p| 1.0 - p).product();
        assert!((expected - each().sum::<f64>()).abs() < 1e-9, "{row}");
        assert!((stddev * stddev - variance).abs() < 1e-9, "{row}");
        assert!((at_least_one - (1.0 - none)).abs() < 1e-9, "{row}");
        assert_eq!(certain, each().filter(|&p| model::reaches(p, 1.0)).count() as f64, "{row}");
        assert_eq!(possible, group.len() as f64, "{row}");
    }
}

fn clouds(rng: &mut Pcg64, count: usize, dimensions: usize) -> (Scratch, Database, Vec<Object>) {
    let objects = model::objects(rng, count, dimensions, &[1, 1, 2, 9, 70]);
    let objects: Vec<Object> = objects.into_iter().map(|object| with_values(rng, object)).collect();
    let scratch = Scratch::new();
    // Inserts take the objects' numbers out of the order of the leaves.
    let (built, inserted) = objects.split_at(count * 9 / 10);
    drop(with_columns(scratch.builder()).build(built.to_vec()).unwrap());
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let mut transaction = database.transaction().unwrap();
    for object in inserted {
        transaction.insert(object).unwrap();
    }
    transaction.commit().unwrap();
    (scratch, database, objects)
}

/// The query with a random condition or none, and the objects that pass.
fn filtered(rng: &mut Pcg64, query: CountQuery, objects: &[Object]) -> (CountQuery, Vec<Object>) {
    if rng.random() {
        return (query, objects.to_vec());
    }
    let test = Test::random(rng, 1);
    (query.filter(test.sql().parse().unwrap()), test.keeps(objects))
}

fn chances_in_cells(objects: &[Object], size: f64, by: &[&str]) -> Vec<(Key, f64)> {
    let mut chances = Vec::new();
    for object in objects {
        let mut own: Vec<(Key, f64)> = Vec::new();
        for (position, weight) in object.instances() {
            let corner = position.iter().map(|x| Some(Value::Float((x / size).floor() * size)));
            let key: Key = corner.chain(group_of(object, by)).collect();
            match own.iter_mut().find(|(known, _)| *known == key) {
                Some((_, p)) => *p += weight,
                None => own.push((key, weight)),
            }
        }
        chances.append(&mut own);
    }
    chances
}

#[test]
fn counts_in_regions() {
    let rng = &mut seeded(1);
    for dimensions in [1, 2, 2, 5] {
        let (_scratch, database, objects) = clouds(rng, 1200, dimensions);
        for by in GROUPINGS.repeat(2) {
            let shape = Shape::random(rng, dimensions);
            let (region, metric) = shape.region();
            let query = CountQuery::new(region).metric(metric).by(by.to_vec());
            let (query, passing) = filtered(rng, query, &objects);
            let chance = |object| (group_of(object, by), shape.probability(object));
            let chances: Vec<_> = passing.iter().map(chance).collect();
            let rows = rows_of(&database, query);
            if by.is_empty() && chances.iter().all(|&(_, p)| p == 0.0) {
                assert_eq!(rows, ["0.0,0.0,0.0,0,0"]);
            } else {
                assert_counts(&rows, chances);
            }
        }
    }
}

#[test]
fn counts_in_grids() {
    let rng = &mut seeded(2);
    for dimensions in 1..=3 {
        let (_scratch, database, objects) = clouds(rng, 600, dimensions);
        for by in GROUPINGS {
            let size = *[0.5, 3.0, 8.0, 100.0].choose(rng).unwrap();
            let (query, passing) = filtered(rng, CountQuery::grid(size).by(by.to_vec()), &objects);
            assert_counts(&rows_of(&database, query), chances_in_cells(&passing, size, by));
        }
    }
}

#[test]
fn many_groups_spill_and_do_not_depend_on_the_threads() {
    let rng = &mut seeded(3);
    let point = |index: i64| {
        let position = [rng.random_range(-99.0..99.0), rng.random_range(-99.0..99.0)];
        let object = Object::point(index.to_string(), position).unwrap();
        let object = object.with_confidence(rng.random_range(0.1..1.0)).unwrap();
        object.with_value("tag", index % 30_000 - 15_000)
    };
    let objects: Vec<Object> = (0..60_000).map(point).collect();
    let scratch = Scratch::new();
    let database = scratch.builder().build(objects.clone()).unwrap();
    let shape = Shape::Rectangle(vec![-99.0, -99.0], vec![99.0, 90.0]);
    let in_shape = |object| (group_of(object, &["tag"]), shape.probability(object));
    for (query, chances) in [
        (CountQuery::grid(1.0), chances_in_cells(&objects, 1.0, &[])),
        (CountQuery::new(shape.region().0).by(["tag"]), objects.iter().map(in_shape).collect()),
    ] {
        let (lines, cost) = answer(&database, query.clone().memory(1 << 20).threads(3));
        assert!(cost.temporary_pages_written > 0);
        assert_counts(&lines[1..], chances);
        let (on_one, cost) = answer(&database, query.clone().threads(1));
        assert_eq!(cost.temporary_pages_written, 0);
        assert!(on_one == answer(&database, query.threads(3)).0);
    }
}

#[test]
fn values_that_are_equal_are_one_group() {
    let scratch = Scratch::new();
    let values = [(0.0, "a"), (-0.0, "a"), (0.0, "a\0"), (f64::NEG_INFINITY, "\u{10ffff}")];
    let object = |(index, (number, text)): (usize, (f64, &str))| {
        let object = Object::point(index.to_string(), [0.0]).unwrap();
        object.with_value("expected", number).with_value("region", text)
    };
    let database = scratch.builder().build(values.into_iter().enumerate().map(object)).unwrap();
    let query = CountQuery::regions([("all", Region::circle([0.0], 1.0).unwrap())]);
    assert_eq!(
        answer(&database, query.by(["expected", "region"])).0,
        [
            "region,kept_expected,kept_region,expected,stddev,at_least_one,certain,possible",
            "all,-inf,\u{10ffff},1.0,0.0,1.0,1,1",
            "all,0.0,a,2.0,0.0,1.0,2,2",
            "all,0.0,a\0,1.0,0.0,1.0,1,1",
        ]
    );
}

#[test]
fn a_count_reads_no_id() {
    let (_scratch, database, _) = clouds(&mut seeded(4), 300, 2);
    let database = database.trace_pages(true);
    let circle = Region::circle([20.0, 20.0], 15.0).unwrap();
    let reads_ids = |cost: &Cost| cost.trace.iter().any(|request| request.kind == PageKind::Ids);
    assert!(reads_ids(&answer(&database, RangeQuery::new(circle.clone())).1));
    for query in [CountQuery::new(circle), CountQuery::grid(5.0)] {
        let (_, cost) = answer(&database, query.by(["species"]));
        assert!(cost.page_requests() > 0 && !reads_ids(&cost));
        assert_eq!(cost.trace.len() as u64, cost.page_requests());
    }
}

#[test]
fn what_cannot_be_counted_is_refused() {
    let scratch = Scratch::new();
    let (discs, _) = scratch.load("id,x,y,radius\na,0,0,100\nb,900,900,1\n").unwrap();
    assert_fails(discs.query(CountQuery::grid(0.001)), &["100 million", "--grid", "such as"]);
    assert_fails(discs.query(CountQuery::grid(1e-300)), &["too small", "such as"]);
    for size in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_fails(discs.query(CountQuery::grid(size)), &["above 0"]);
    }
    assert_fails(discs.query(CountQuery::grid(1.0).by(["id"])), &["--by"]);
    let no_regions: [(&str, Region); 0] = [];
    assert_fails(discs.query(CountQuery::regions(no_regions).by(["kind"])), &["kind"]);
    // The wide disc is what makes the grid too fine.
    let only_b = CountQuery::grid(0.01).filter("id = 'b'".parse().unwrap());
    assert!(rows_of(&discs, only_b).len() > 30_000);
    drop(discs);

    let points = [Object::point("a", [0.0, 0.0]), Object::point("b", [900.0, 900.0])];
    let points = scratch.builder().try_build(points).unwrap();
    assert_eq!(rows_of(&points, CountQuery::grid(1e-6)).len(), 2);
    drop(points);

    let vectors = scratch.builder().try_build([Object::point("a", [0.0; 4])]).unwrap();
    assert_fails(vectors.query(CountQuery::grid(1.0)), &["at most 3 dimensions"]);
    assert_fails(vectors.count_plot(&CountQuery::grid(1.0)), &["two dimensions"]);
}

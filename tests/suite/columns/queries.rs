//! A query with a condition answers as a file of just the passing objects does.

use hazedb::arrow_array::RecordBatch;
use hazedb::*;
use rand::RngExt;
use rand_pcg::Pcg64;

use super::condition;
use super::model::{Test, with_columns, with_values};
use crate::model::{self, Shape};
use crate::support::{Scratch, assert_fails, assert_same_rows, circle, seeded, sorted};
use crate::tables::lines;

/// A row's other cells, and its value.
type Row = (String, f64);

fn clouds(rng: &mut Pcg64, count: usize) -> Vec<Object> {
    let objects = model::objects(rng, count, 2, &[1, 1, 2, 9, 30]);
    objects.into_iter().map(|object| with_values(rng, object)).collect()
}

fn records(rng: &mut Pcg64, count: usize) -> Vec<Object> {
    let record = |index: usize| {
        let centre = &[rng.random_range(0.0..40.0), rng.random_range(0.0..40.0)];
        let size = rng.random_range(0.2..0.8);
        let component = match index % 2 {
            0 => Component::Ball { centre, radius: size },
            _ => Component::gaussian(centre, size / 2.0),
        };
        let object = Object::new(format!("o{index}"), component).unwrap();
        let object = object.with_confidence([1.0, 1.0, 0.6][index % 3]).unwrap();
        with_values(rng, object)
    };
    (0..count).map(record).collect()
}

fn file_of(objects: &[Object]) -> (Scratch, Database) {
    let scratch = Scratch::new();
    let database = with_columns(scratch.indexed(2)).build(objects.to_vec()).unwrap();
    (scratch, database)
}

fn answer(left: &Database, right: Option<&Database>, query: Query) -> Vec<String> {
    let batch = right.into_iter().fold(left.batch(), Batch::paired_with);
    let mut batches = vec![RecordBatch::new_empty(batch.schema(&query).unwrap())];
    let collect = |_, rows: Result<Rows>| -> Result<()> {
        let rows = rows?;
        assert_eq!(rows.schema(), batches[0].schema());
        batches.extend(rows.collect::<Result<Vec<_>>>()?);
        Ok(())
    };
    batch.run(&[query], collect).unwrap();
    lines(&batches)
}

/// The rows of a query whose last column is a number.
fn valued(left: &Database, right: Option<&Database>, query: impl Into<Query>) -> Vec<Row> {
    let split = |line: &String| {
        let (cells, value) = line.rsplit_once(',').unwrap();
        (cells.to_owned(), value.parse().unwrap())
    };
    answer(left, right, query.into())[1..].iter().map(split).collect()
}

#[test]
fn range_and_nearest_queries_see_only_the_passing_objects() {
    let rng = &mut seeded(16);
    let mut rows = 0;
    for (objects, tolerance) in [(clouds(rng, 1300), 1e-9), (records(rng, 1300), 1e-6)] {
        let (_scratch, whole) = file_of(&objects);
        for _ in 0..10 {
            let test = Test::random(rng, 2);
            let sql = test.sql();
            let filter = || condition(&sql);
            let (_scratch, part) = file_of(&test.keeps(&objects));
            let mut assert_same = |filtered: Query, plain: Query| {
                let found = valued(&whole, None, filtered.clone());
                assert_same_rows(&found, &valued(&part, None, plain), tolerance, &filtered);
                rows += found.len();
            };

            let region = if tolerance < 1e-6 {
                Shape::random(rng, 2).query()
            } else {
                circle(20.0, 20.0, 9.0)
            };
            for method in model::methods(&whole) {
                for query in [region.clone(), region.clone().threshold(0.4), region.clone().top(7)]
                {
                    let query = query.method(method);
                    assert_same(query.clone().filter(filter()).into(), query.clone().into());
                    let ids =
                        |database, query| sorted(answer(database, None, Query::RangeIds(query)));
                    assert_eq!(
                        ids(&whole, query.clone().filter(filter())),
                        ids(&part, query),
                        "{sql}"
                    );
                }
            }
            let estimate = region.method(RangeMethod::Rtree).threshold(0.3);
            let estimated = whole.range_estimate(&estimate.clone().filter(filter())).unwrap();
            assert_eq!(estimated.objects(), part.range_estimate(&estimate).unwrap().objects());

            let at = model::position(rng, 2);
            let knn = KnnQuery::new(&at, 2, 0.0213);
            assert_same(knn.clone().filter(filter()).into(), knn.into());
            for &model in RankModel::ALL {
                let is_expected =
                    matches!(model, RankModel::ExpectedRank | RankModel::ExpectedDistance);
                let rank = RankQuery::new(&at, 3).model(model).threshold(if is_expected {
                    0.0
                } else {
                    0.0013
                });
                assert_same(rank.clone().filter(filter()).into(), rank.into());
            }
            let browsed = |database: &Database, origin| -> Vec<Neighbour> {
                database.browse(origin).unwrap().take(30).map(Result::unwrap).collect()
            };
            assert_eq!(
                browsed(&whole, Origin::new(&at).filter(filter())),
                browsed(&part, Origin::new(&at))
            );
        }
    }
    assert!(rows > 5000, "{rows}");
}

/// Every method of every query of pairs that suits these files.
fn pair_queries(are_records: bool, has_two_files: bool) -> Vec<Query> {
    let mut queries: Vec<Query> = Vec::new();
    for &method in JoinMethod::ALL {
        let join = JoinQuery::new(1.0).method(method);
        queries.extend([join.clone().threshold(0.213).into(), join.top(9).into()]);
    }
    queries.push(JoinQuery::new(1.5).expected_distance(true).into());
    for &method in MatchMethod::ALL {
        let query = MatchQuery::new(1.0).metric(Metric::L1).samples(4).method(method);
        queries.extend([query.clone().threshold(0.0513).into(), query.top(9).into()]);
    }
    if are_records && has_two_files {
        let query = CrossmatchQuery::new(1600.0);
        queries.extend([query.clone().into(), query.best(true).into()]);
    }
    queries
}

/// Applies the same method of the builder to any query of pairs.
macro_rules! with_option {
    ($query:expr, $method:ident($argument:expr)) => {
        match $query.clone() {
            Query::Join(query) => Query::from(query.$method($argument)),
            Query::Match(query) => query.$method($argument).into(),
            Query::Crossmatch(query) => query.$method($argument).into(),
            _ => unreachable!(),
        }
    };
}

#[test]
fn queries_of_pairs_see_only_the_passing_objects() {
    let rng = &mut seeded(17);
    let mut rows = 0;
    for (are_records, make) in [(false, clouds as fn(&mut Pcg64, usize) -> _), (true, records)] {
        let objects = [make(rng, 260), make(rng, 200)];
        let [(_a, left), (_b, right)] = objects.each_ref().map(|objects| file_of(objects));
        for _ in 0..4 {
            let tests = [Test::random(rng, 1), Test::random(rng, 1)];
            let (_c, left_part) = file_of(&tests[0].keeps(&objects[0]));
            let (_d, right_part) = file_of(&tests[1].keeps(&objects[1]));
            for has_two_files in [false, true] {
                for query in pair_queries(are_records, has_two_files) {
                    let mut filtered = with_option!(query, filter(condition(&tests[0].sql())));
                    if has_two_files {
                        filtered = with_option!(filtered, right_filter(condition(&tests[1].sql())));
                    }
                    let found = answer(&left, has_two_files.then_some(&right), filtered.clone());
                    let expected = answer(&left_part, has_two_files.then_some(&right_part), query);
                    assert_eq!(rounded(&found), rounded(&expected), "{filtered:?}");
                    rows += found.len();
                }
            }
        }
    }
    assert!(rows > 3000, "{rows}");
}

/// Which side is integrated over the other depends on the objects' numbers. The offset keeps a
/// value such as 0.28125 from rounding either way.
fn rounded(lines: &[String]) -> Vec<String> {
    let round = |cell: &str| {
        cell.parse::<f64>().map_or(cell.to_owned(), |value| format!("{:.4}", value + 1e-8))
    };
    sorted(lines.iter().map(|line| Vec::from_iter(line.split(',').map(round)).join(",")))
}

#[test]
fn only_pairs_that_agree_count_and_they_bring_their_values() {
    let rng = &mut seeded(18);
    let objects = clouds(rng, 450);
    let (_scratch, database) = file_of(&objects);
    let value = |id: &str, column| objects[id[1..].parse::<usize>().unwrap()].value(column);
    let text = |id: &str, column| value(id, column).map_or(String::new(), Value::to_string);
    let every_join = JoinQuery::new(2.0);
    let every_match = MatchQuery::new(1.0).metric(Metric::L1).threshold(0.01);
    for column in ["species", "depth"] {
        let expected = |query: Query| -> Vec<String> {
            let mut rows = Vec::new();
            for line in &answer(&database, None, query)[1..] {
                let [left, right, _] = line.split(',').collect::<Vec<_>>()[..] else { panic!() };
                if value(left, column).is_some() && value(left, column) == value(right, column) {
                    let cells = [(left, "year"), (left, "seen"), (right, "year"), (right, "seen")];
                    let cells = cells.map(|(id, column)| text(id, column));
                    rows.push(format!("{left},{right},{}", cells.join(",")));
                }
            }
            assert!(rows.len() > 30);
            rows
        };
        let assert_best = |query: Query, expected: &[String]| {
            let query = with_option!(with_option!(query, same(column)), select(["year", "SEEN"]));
            let found = answer(&database, None, query.clone());
            assert!(found[0].ends_with(",left_year,left_seen,right_year,right_seen"));
            let without_value = |line: &String| {
                let mut cells: Vec<&str> = line.split(',').collect();
                cells.remove(2);
                cells.join(",")
            };
            assert_eq!(Vec::from_iter(found[1..].iter().map(without_value)), expected, "{query:?}");
        };
        let joined = expected(every_join.clone().into());
        for &method in JoinMethod::ALL {
            assert_best(every_join.clone().method(method).into(), &joined);
            assert_best(every_join.clone().method(method).top(12).into(), &joined[..12]);
        }
        let matched = expected(every_match.clone().into());
        for &method in MatchMethod::ALL {
            assert_best(every_match.clone().method(method).into(), &matched);
            assert_best(every_match.clone().method(method).top(12).into(), &matched[..12]);
        }
    }
}

#[test]
fn a_pair_that_disagrees_is_no_rival_in_a_crossmatch() {
    let star = |id, x, band| {
        Object::new(id, Component::gaussian(&[x, 0.0], 1.0)).unwrap().with_value("band", band)
    };
    let (_a, left) = file_of(&[star("a", 0.0, 1)]);
    let (_b, right) = file_of(&[star("near", 0.0, 2), star("far", 2.0, 1).with_value("mag", 9.5)]);
    let query = CrossmatchQuery::new(100.0).same("band").select(["band", "mag"]);
    let rows = answer(&left, Some(&right), query.into());
    let odds = (-1.0f64).exp() / (4.0 * std::f64::consts::PI) / (2.0 / 100.0);
    assert_eq!(rows[0], "left,right,probability,distance,left_band,right_band,right_mag");
    assert_eq!(rounded(&rows[1..]), rounded(&[format!("a,far,{},2,1,1,9.5", odds / (1.0 + odds))]));
}

#[test]
fn selected_values_follow_their_rows() {
    let objects = clouds(&mut seeded(19), 2500);
    let (_scratch, database) = file_of(&objects);
    let select = ["wild", "remarks", "species", "depth"];
    let region = circle(20.0, 20.0, 12.0).select(select);
    let queries = [
        region.clone().into(),
        region.clone().top(40).into(),
        Query::RangeIds(region.clone()),
        Query::RangeIds(region.top(40)),
        RankQuery::new([5.0, 5.0], 20).select(select).into(),
    ];
    for query in queries {
        let rows = answer(&database, None, query);
        assert!(rows[0].ends_with(",wild,remarks,species,depth") && rows.len() > 20);
        for row in &rows[1..] {
            let object = &objects[row[1..row.find(',').unwrap()].parse::<usize>().unwrap()];
            let cells =
                select.map(|column| object.value(column).map_or(String::new(), Value::to_string));
            assert!(row.ends_with(&format!(",{}", cells.join(","))), "{row}");
        }
    }
}

#[test]
fn a_rare_condition_does_not_make_a_match_try_all_pairs() {
    let point = |index: i32| {
        let position = [f64::from(index % 200), f64::from(index / 200)];
        Object::point(index.to_string(), position).unwrap().with_value("serial", index)
    };
    let database = Scratch::new().builder().build((0..40_000).map(point)).unwrap();
    let best = MatchQuery::new(0.01).top(3);
    for (query, rows) in
        [(best.clone().filter(condition("serial IN (0, 39999)")), 1), (best.same("serial"), 0)]
    {
        let mut pairs = database.matches(None, &query).unwrap();
        assert_eq!(pairs.by_ref().count(), rows);
        assert!(pairs.cost().page_requests() < 20_000, "{:?}", pairs.cost());
        assert!(pairs.cost().distance_computations < 200_000, "{:?}", pairs.cost());
    }
}

#[test]
fn options_that_cannot_apply_are_refused() {
    let (_a, numbers) = file_of(&[Object::point("a", [0.0, 0.0]).unwrap().with_value("code", 7)]);
    let (_b, texts) = file_of(&[Object::point("a", [0.0, 0.0]).unwrap().with_value("code", "7")]);
    let join = JoinQuery::new(1.0);
    assert_fails(numbers.join(Some(&texts), &join.clone().same("code")), &["code", "int", "text"]);
    assert_fails(
        numbers.join(None, &join.clone().right_filter(condition("wild"))),
        &["--right-where"],
    );
    assert_fails(numbers.join(Some(&texts), &join.select(["coda"])), &["coda", "species", "code"]);
    assert_fails(numbers.range_estimate(&circle(0.0, 0.0, 1.0).select(["code"])), &["--select"]);
}

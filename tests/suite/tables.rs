//! Answers as record batches, batches of queries, and what front ends parse.

use hazedb::arrow_array::cast::AsArray;
use hazedb::arrow_array::types::{Float64Type, Int64Type, TimestampMicrosecondType};
use hazedb::arrow_array::{RecordBatch, RecordBatchIterator};
use hazedb::arrow_schema::DataType;
use hazedb::*;
use rand::RngExt;

use crate::support::{Scratch, assert_fails, assert_holds, circle, seeded};

/// A batch's header and rows, each as one line.
pub fn lines(batches: &[RecordBatch]) -> Vec<String> {
    let names: Vec<String> =
        batches[0].schema().fields().iter().map(|f| f.name().clone()).collect();
    let mut lines = vec![names.join(",")];
    for batch in batches {
        for row in 0..batch.num_rows() {
            let cells = batch.columns().iter().map(|column| match column.data_type() {
                _ if column.is_null(row) => String::new(),
                DataType::Utf8 => column.as_string::<i32>().value(row).to_owned(),
                DataType::Int64 => column.as_primitive::<Int64Type>().value(row).to_string(),
                DataType::Boolean => column.as_boolean().value(row).to_string(),
                DataType::Timestamp(..) => {
                    Value::Time(column.as_primitive::<TimestampMicrosecondType>().value(row))
                        .to_string()
                }
                _ => format!("{:?}", column.as_primitive::<Float64Type>().value(row)),
            });
            lines.push(cells.collect::<Vec<_>>().join(","));
        }
    }
    lines
}

fn text(rows: Rows) -> String {
    lines(&rows.collect::<Result<Vec<_>>>().unwrap()).join(" ")
}

fn two_objects(scratch: &Scratch) -> Database {
    let a = Object::from_points("a", [[1.0, 0.0], [2.0, 0.0], [3.0, 0.0], [9.0, 0.0]]).unwrap();
    scratch.builder().build([a, Object::point("b", [5.0, 0.0]).unwrap()]).unwrap()
}

fn points_on_a_line(scratch: &Scratch, count: u32) -> Database {
    let point = |x: u32| Object::point(format!("{x:05}"), [f64::from(x), 0.0]);
    scratch.builder().try_build((0..count).map(point)).unwrap()
}

#[test]
fn every_answer_has_the_programs_columns() {
    let scratch = Scratch::new();
    let database = two_objects(&scratch);
    let near = circle(0.0, 0.0, 4.0);
    let rank = |model| RankQuery::new([0.0, 0.0], 1).model(model);
    let cases: [(Query, &str); 13] = [
        (near.clone().into(), "id,probability a,0.75"),
        (Query::RangeIds(near), "id a"),
        (Query::RangeEstimate(circle(0.0, 0.0, 20.0)), "estimate 2"),
        (KnnQuery::new([0.0, 0.0], 2, 0.5).into(), "id_1,id_2,probability a,b,1.0"),
        (KnnQuery::new([0.0, 0.0], 1, 0.5).ids_only(true).into(), "id_1 a"),
        (rank(RankModel::Matrix).into(), "id,rank,probability a,1,0.75 b,1,0.25"),
        (rank(RankModel::Ukranks).into(), "rank,id,probability 1,a,0.75"),
        (rank(RankModel::Global).instances(true).into(), "id,instance,probability a,1,0.25"),
        (rank(RankModel::ExpectedDistance).into(), "id,expected_distance a,3.75"),
        (JoinQuery::new(2.0).into(), "left,right,probability a,b,0.25"),
        (JoinQuery::new(2.0).ids_only(true).into(), "left,right a,b"),
        (
            JoinQuery::new(4.0).expected_distance(true).into(),
            "left,right,expected_distance a,b,3.25",
        ),
        (MatchQuery::new(1e-100).top(1).into(), "left,right,score a,b,"),
    ];
    for (query, expected) in cases {
        let rows = database.query(query.clone()).unwrap();
        assert_eq!(rows.schema(), database.batch().schema(&query).unwrap());
        let found = text(rows);
        // A score goes through logarithms, so its last digits are not compared here.
        assert!(
            found == expected || (expected.ends_with(',') && found.starts_with(expected)),
            "{found}"
        );
    }
}

#[test]
fn a_large_answer_comes_in_batches_and_an_empty_one_in_none() {
    let scratch = Scratch::new();
    let database = points_on_a_line(&scratch, 20_000);
    let mut rows = database.query(JoinQuery::new(1.0)).unwrap();
    let first = rows.next().unwrap().unwrap();
    assert_eq!(rows.cost().results, first.num_rows() as u64);
    let rest = rows.into_reader().collect::<Result<Vec<_>, _>>().unwrap();
    assert!(!rest.is_empty());
    let expected = (1..20_000).map(|x| format!("{:05},{x:05},1.0", x - 1));
    assert!(lines(&[vec![first], rest].concat()).into_iter().skip(1).eq(expected));

    let all = Vec::from_iter(database.query(circle(0.0, 0.0, 1e6)).unwrap().map(Result::unwrap));
    assert!(all.len() > 1);
    assert!(lines(&all).into_iter().skip(1).eq((0..20_000).map(|x| format!("{x:05},1.0"))));
    assert_eq!(database.query(circle(0.0, 50.0, 1.0)).unwrap().count(), 0);
}

#[test]
fn answers_can_be_looped_over() {
    let scratch = Scratch::new();
    let database = two_objects(&scratch);
    let range = database.range(&circle(0.0, 0.0, 6.0)).unwrap();
    assert!((&range).into_iter().rev().map(|hit| hit.id).eq(["a", "b"]));
    assert_eq!(Vec::from_iter(range), [("b".to_owned(), 1.0), ("a".to_owned(), 0.75)]);
    let ids = database.range_ids(&circle(0.0, 0.0, 4.0)).unwrap();
    assert!((&ids).into_iter().eq(["a"]) && ids.into_iter().eq(["a"]));
    let knn = database.knn(&KnnQuery::new([0.0, 0.0], 1, 0.5)).unwrap();
    assert!((&knn).into_iter().eq(knn.iter()));
    assert_eq!(Vec::from_iter(knn), [(vec!["a".to_owned()], 0.75)]);
    let rank = database.rank(&RankQuery::new([0.0, 0.0], 1)).unwrap();
    assert!((&rank).into_iter().eq(rank.iter()));
    assert!(
        rank.into_iter()
            .map(|row| (row.id, row.value))
            .eq([("a".into(), 0.75), ("b".into(), 0.25)])
    );
}

#[test]
fn a_batch_keeps_its_order_and_its_state_of_the_file() {
    let scratch = Scratch::new();
    drop(points_on_a_line(&scratch, 300));
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let mut queries: Vec<Query> = (0..300).map(|x| circle(f64::from(x), 0.0, 0.5).into()).collect();
    queries[7] = KnnQuery::new([0.0], 1, 0.5).into();
    let mut seen = 0;
    let outcome = database.batch().threads(3).run(&queries, |index, rows| {
        assert_eq!(index, seen);
        seen += 1;
        if index == 0 {
            let mut transaction = database.transaction()?;
            transaction.delete("00299")?;
            transaction.commit()?;
        }
        match index {
            7 => assert_fails(rows, &["1 dimension"]),
            _ => assert_eq!(text(rows?), format!("id,probability {index:05},1.0")),
        }
        Ok::<(), Error>(())
    });
    assert!(outcome.is_ok() && seen == 300);
    assert_eq!(database.get("00299").unwrap(), None);
}

#[test]
fn cold_queries_on_many_threads_cost_what_they_do_alone() {
    let scratch = Scratch::new();
    let database = points_on_a_line(&scratch, 5000);
    let ranges = Vec::from_iter((0..40).map(|x| circle(f64::from(100 * x), 0.0, 300.0)));
    let alone = Vec::from_iter(ranges.iter().map(|query| {
        database.clear_pool();
        database.range(query).unwrap().cost().page_reads()
    }));
    let mut together = Vec::new();
    let queries = Vec::from_iter(ranges.into_iter().map(Query::from));
    let batch = database.batch().threads(4).cold(true);
    batch
        .run(&queries, |_, rows| rows.map(|rows| together.push(rows.cost().page_reads())))
        .unwrap();
    assert_eq!(together, alone);

    let other_scratch = Scratch::new();
    let paired = database.batch().paired_with(&two_objects(&other_scratch)).cold(true);
    let mut found = String::new();
    paired
        .run(&[JoinQuery::new(0.0).top(1).into()], |_, rows| rows.map(|rows| found = text(rows)))
        .unwrap();
    assert_eq!(found, "left,right,probability 00005,b,1.0");
}

#[test]
fn objects_as_batches_build_the_same_file() {
    let at = [1.0, 2.0];
    let gaussian = |spread, truncate| Component::Gaussian { centre: &at, spread, truncate };
    let mixture = [
        Component::Point(&at),
        Component::Ball { centre: &at, radius: 3.0 },
        Component::Rectangle { low: &at, high: &[4.0, 5.0] },
        gaussian(Spread::Round(1.0), 3.0),
        gaussian(Spread::Correlated { sigma_x: 1.0, sigma_y: 2.0, corr: 0.5 }, 5.0),
        gaussian(Spread::Ellipse { semi_major: 2.0, semi_minor: 1.0, angle: 30.0 }, 5.0),
    ];
    let objects = [
        Object::from_components("mixture", mixture.map(|component| (component, 0.125))).unwrap(),
        Object::from_points("long", (0..8192).map(|x| [f64::from(x), 0.0])).unwrap(),
    ];
    let scratch = Scratch::new();
    let database = scratch.builder().build(objects.clone()).unwrap();
    let columns = database.columns().unwrap();
    let batches =
        Vec::from_iter(columns.batches(database.objects()).map(|batch| Ok(batch.unwrap())));
    assert!(batches.len() > 2);
    let input = Input::from_batches(RecordBatchIterator::new(batches, columns.schema()));
    assert_holds(&scratch.builder().build_from(&input).unwrap().0, &objects);

    let too_few = ObjectColumns::new(Space::Flat(2)).batches(objects.map(Ok)).next();
    assert_fails(too_few.unwrap(), &["mixture", "make room"]);
}

#[test]
fn the_bounding_box_holds_every_object_closely() {
    let scratch = Scratch::new();
    assert_eq!(scratch.builder().build([]).unwrap().bounding_box().unwrap(), None);
    let flat = two_objects(&scratch).bounding_box().unwrap().unwrap();
    assert_eq!((flat.low, flat.high), (vec![1.0, 0.0], vec![9.0, 0.0]));

    let mut rng = seeded(1);
    for [west, east] in [[-120.0, -70.0], [170.0, 200.0], [-100.0, 120.0], [-30.0, 30.0]] {
        let mut places = vec![[west, -20.0], [east, 65.0]];
        places.extend(
            (0..3000).map(|_| [rng.random_range(west..east), rng.random_range(-20.0..65.0)]),
        );
        let objects = places.iter().enumerate();
        let objects = objects.map(|(id, place)| Object::point(id.to_string(), place)?.on_sphere());
        let found = scratch.builder().try_build(objects).unwrap().bounding_box().unwrap().unwrap();
        let east = if east > 180.0 { east - 360.0 } else { east };
        let margins =
            [west - found.low[0], -20.0 - found.low[1], found.high[0] - east, found.high[1] - 65.0];
        assert!(margins.iter().all(|margin| (0.0..1e-4).contains(margin)), "{found:?}");
    }
}

#[test]
fn names_and_units_parse() {
    fn round_trip<T: Choice + PartialEq + std::fmt::Debug>() {
        for &value in T::ALL {
            assert_eq!(value.name().to_uppercase().replace('-', "_").parse::<T>().unwrap(), value);
        }
        assert_fails("other".parse::<T>(), &["\"other\"", T::ALL[0].name()]);
    }
    round_trip::<Metric>();
    round_trip::<Preset>();
    round_trip::<RangeMethod>();
    round_trip::<KnnMethod>();
    round_trip::<RankModel>();
    round_trip::<RankMethod>();
    round_trip::<JoinMethod>();
    round_trip::<MatchMethod>();
    assert_eq!("gbif".parse::<Preset>().unwrap(), Preset::DarwinCore);
    assert_eq!("ui".parse::<Index>().unwrap(), Index::UI);
    assert_eq!("2.5".parse::<Missing>().unwrap(), Missing::Value(2.5));
    assert_eq!("1.5M".parse::<MemorySize>().unwrap().bytes(), 3 << 19);

    let metres = |text: &str| text.parse::<Distance>()?.in_space(Space::Sphere);
    assert_eq!((metres("1e3").unwrap(), metres("2 km").unwrap()), (1000.0, 2000.0));
    assert!((metres("1arcsec").unwrap() - 30.887_522).abs() < 1e-6);
    assert_fails(metres("3 miles"), &["\"miles\" is no unit"]);
    assert_fails(metres("inf"), &["not a finite number"]);
}

#[test]
fn errors_carry_the_options_that_they_advise() {
    let options = |error: Error| -> Vec<String> {
        let message = error.message();
        assert!(!message.spell(|_| String::new()).contains("--"), "{error}");
        let words = |advice: &Advice| [advice.command, advice.option, advice.value];
        message
            .advice()
            .iter()
            .map(|advice| Vec::from_iter(words(advice).into_iter().flatten()).join(" "))
            .collect()
    };
    let scratch = Scratch::new();
    let load = |csv: &str| options(scratch.load(csv).unwrap_err());
    assert_eq!(load("id,x,p\na,1,0.9\na,2,0.9\n"), ["normalize", "mask"]);
    assert_eq!(load("a,b\n1,2\n"), ["coords", "lonlat", "columns"]);
    assert_eq!(load("x,y\n1.5,\"2,5\"\n"), ["decimal comma"]);
    let database = two_objects(&scratch);
    let ui = circle(0.0, 0.0, 1.0).method(RangeMethod::Ui);
    assert_eq!(options(database.range(&ui).unwrap_err()), ["index ui"]);
    let knn = KnnQuery::new([0.0, 0.0], 1, 0.1).max_subsets(0);
    assert_eq!(
        options(database.knn(&knn).unwrap_err()),
        ["threshold", "max-subsets", "rank model ptk"]
    );
    assert_eq!(options(Database::open(scratch.path("in.csv")).unwrap_err()), ["build"]);
}

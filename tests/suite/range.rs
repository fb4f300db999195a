//! Range queries against brute force.

use hazedb::{Database, Error, Metric, Object, RangeQuery, Region};
use rand::RngExt;

use crate::model::{self, Shape, assert_range};
use crate::support::{Scratch, assert_fails, circle, rows, seeded};

fn build(scratch: &Scratch, objects: &[Object]) -> Database {
    scratch.indexed(objects[0].space().dimensions()).build(objects.to_vec()).unwrap()
}

#[test]
fn every_method_agrees_with_brute_force() {
    let scratch = Scratch::new();
    for (dimensions, count, queries) in
        [(1, 300, 10), (2, 400, 60), (3, 300, 10), (10, 150, 10), (128, 60, 6)]
    {
        let rng = &mut seeded(dimensions as u64);
        let objects = model::objects(rng, count, dimensions, &[1, 1, 2, 7, 8, 9, 33, 130]);
        let database = build(&scratch, &objects);
        for _ in 0..queries {
            assert_range(&database, &objects, &Shape::random(rng, dimensions));
        }
    }
}

#[test]
fn deep_aggregate_trees_agree_with_brute_force() {
    let scratch = Scratch::new();
    for (dimensions, sizes) in [(2, [1024, 1025, 5000]), (40, [385, 1000, 200])] {
        let rng = &mut seeded(7);
        let objects = model::objects(rng, 14, dimensions, &sizes);
        let database = build(&scratch, &objects);
        for _ in 0..12 {
            assert_range(&database, &objects, &Shape::random(rng, dimensions));
        }
    }
}

#[test]
fn every_size_from_none_to_a_few_pages() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(8));
    // In 128 dimensions a page holds three boxes, so 30 objects make a tree of four levels.
    for (dimensions, most) in [(2, 330), (128, 30)] {
        let objects = model::objects(rng, most, dimensions, &[1, 1, 1, 9]);
        let everything = Shape::Circle(vec![0.0; dimensions], 1e4, Metric::L2);
        for count in 0..=most {
            let objects = &objects[..count];
            let database = scratch.indexed(dimensions).build(objects.to_vec()).unwrap();
            assert_eq!(database.info().objects, count as u64);
            assert_range(&database, objects, &everything);
            assert_range(&database, objects, &Shape::random(rng, dimensions));
        }
    }
}

#[test]
fn thousands_at_one_position_or_on_one_line() {
    let scratch = Scratch::new();
    let places: [fn(f64) -> [f64; 2]; 3] = [|_| [5.0, 5.0], |t| [t, 5.0], |t| [t, t]];
    for place in places {
        let objects: Vec<Object> = (0..4000)
            .map(|i| {
                Object::from_points(format!("{i}"), (0..9).map(|j| place(f64::from(i % 50 + j))))
            })
            .collect::<Result<_, _>>()
            .unwrap();
        let database = scratch.indexed(2).memory(1 << 20).build(objects.clone()).unwrap();
        for shape in [
            Shape::Circle(vec![5.0, 5.0], 0.0, Metric::L2),
            Shape::Circle(vec![8.0, 9.0], 5.0, Metric::L2),
            Shape::Rectangle(vec![0.0, 5.0], vec![20.0, 5.0]),
            Shape::Polygon(vec![[0.0, 0.0], [20.0, 20.0], [20.0, 5.0]]),
        ] {
            assert_range(&database, &objects, &shape);
        }
    }
}

#[test]
fn one_object_of_a_million_instances() {
    let scratch = Scratch::new();
    let grid = (0..1_000_000).map(|i| [f64::from(i % 1000), f64::from(i / 1000)]);
    let objects = [Object::from_points("grid", grid).unwrap()];
    let database = build(&scratch, &objects);
    assert_range(&database, &objects, &Shape::Circle(vec![300.0, 400.0], 250.0, Metric::L2));
    let strip = RangeQuery::new(Region::rectangle([0.0, 0.0], [249.0, 999.0]).unwrap());
    let answer = database.range(&strip).unwrap();
    assert_eq!(answer.iter().next().unwrap().probability, 0.25);
    assert!(answer.cost().page_reads() < database.info().pages / 10);
}

#[test]
fn coordinates_that_differ_only_beyond_f32() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(9));
    for (origin, step) in [(5e6, 2f64.powi(-30)), (-1e15 + 64.0, 0.125), (1.0, f64::EPSILON)] {
        let mut place = || [(); 2].map(|()| origin + step * f64::from(rng.random_range(0..30)));
        let objects: Vec<Object> = (0..300)
            .map(|i| Object::from_points(format!("{i}"), (0..1 + i % 20).map(|_| place())).unwrap())
            .collect();
        let database = build(&scratch, &objects);
        for metric in model::METRICS {
            assert_range(
                &database,
                &objects,
                &Shape::Circle(place().to_vec(), 13.0 * step, metric),
            );
        }
        let corner = vec![origin + 11.0 * step; 2];
        assert_range(&database, &objects, &Shape::Rectangle(vec![origin; 2], corner));
    }
}

#[test]
fn ten_weights_of_a_tenth_are_certain() {
    let object = Object::from_weighted_points("a", (0..10).map(|i| ([f64::from(i), 0.0], 0.1)));
    let scratch = Scratch::new();
    let database = build(&scratch, &[object.unwrap()]);
    assert_eq!(rows(&database, &circle(0.0, 0.0, 9.0).threshold(1.0)), [("a".into(), 1.0)]);
    assert_eq!(rows(&database, &circle(0.0, 0.0, 8.0).threshold(1.0)), []);
}

#[test]
fn holes_and_multipolygons_from_wkt_and_geojson() {
    let scratch = Scratch::new();
    let places = [
        ("hole", 5.0),
        ("hole edge", 4.0),
        ("body", 2.0),
        ("both", 9.0),
        ("second", 11.0),
        ("out", 13.0),
    ];
    let database = build(&scratch, &places.map(|(id, x)| Object::point(id, [x, 5.0]).unwrap()));
    let wkt = "MULTIPOLYGON (((0 0, 10 0, 10 10, 0 10, 0 0), (4 4, 6 4, 6 6, 4 6, 4 4)),
                             ((8 0, 12 0, 12 10, 8 10, 8 0)))";
    let geojson = r#"{"type": "Feature", "properties": null, "geometry": {"type": "MultiPolygon",
        "coordinates": [[[[0,0],[10,0],[10,10],[0,10],[0,0]], [[4,4],[6,4],[6,6],[4,6],[4,4]]],
                        [[[8,0],[12,0],[12,10],[8,10],[8,0]]]]}}"#;
    for text in [wkt, geojson] {
        let found = rows(&database, &RangeQuery::new(Region::parse_polygon(text).unwrap()));
        assert!(found.iter().map(|row| &row.0).eq(["body", "both", "hole edge", "second"]));
    }
}

#[test]
fn impossible_queries_are_refused() {
    let scratch = Scratch::new();
    let database = build(&scratch, &[Object::point("a", [0.0, 0.0, 0.0]).unwrap()]);
    assert!(matches!(
        database.range(&circle(0.0, 0.0, 1.0)),
        Err(Error::WrongDimensions { expected: 3, found: 2, .. })
    ));
    let ball = RangeQuery::new(Region::circle([0.0; 3], 1.0).unwrap());
    for threshold in [-0.1, 1.1, f64::NAN] {
        assert_fails(database.range(&ball.clone().threshold(threshold)), &["from 0 to 1"]);
    }
    let backwards = Region::rectangle([1.0; 3], [0.0; 3]).unwrap();
    assert_fails(database.range(&RangeQuery::new(backwards)), &["minima"]);
    assert_fails(Region::circle([0.0], -1.0), &["radius"]);
    assert_fails(Region::circle([2e15], 1.0), &["1e15"]);
    assert_fails(Region::polygon([[0.0, 0.0], [1.0, 1.0]]), &["3 vertices"]);
    assert_fails(Region::along([[0.0, f64::INFINITY], [1.0, 1.0]], 1.0), &["finite"]);
    assert_fails(Region::parse_polygon("POINT (1 2)"), &["no polygon"]);
    assert_fails(Region::parse_polygon("POLYGON ((0 0, 1"), &["not WKT"]);
    assert_fails(Region::parse_polygon(&"GEOMETRYCOLLECTION (".repeat(100_000)), &["nests"]);
    assert_fails(Region::parse_polygon(&"{\"a\":".repeat(100_000)), &["GeoJSON"]);
}

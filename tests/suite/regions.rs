//! What the text of a region means, and regions that are hard to integrate.

use std::f64::consts::{PI, TAU};

use hazedb::{Component, Metric, Object, RangeQuery, Region, RegionWarning, Space};
use rand::RngExt;

use crate::support::{Scratch, assert_fails, rows, seeded};

const METRES_PER_DEGREE: f64 = Space::SPHERE_RADIUS * PI / 180.0;
const CELL: Component<'_> = Component::Rectangle { low: &[0.0, 0.0], high: &[4.0, 4.0] };

fn probability(space: Space, component: Component<'_>, query: &RangeQuery) -> f64 {
    let scratch = Scratch::new();
    let mut object = Object::new("a", component);
    if space == Space::Sphere {
        object = object.and_then(Object::on_sphere);
    }
    let database = scratch.builder().space(space).try_build([object]).unwrap();
    rows(&database, query).first().map_or(0.0, |row| row.1)
}

fn polygon(text: &str) -> RangeQuery {
    RangeQuery::new(Region::parse_polygon(text).unwrap())
}

fn along(text: &str, within: f64) -> RangeQuery {
    RangeQuery::new(Region::parse_along(text, within).unwrap())
}

fn rectangle([west, south]: [f64; 2], [east, north]: [f64; 2]) -> String {
    format!("POLYGON (({west} {south}, {east} {south}, {east} {north}, {west} {north}))\n")
}

#[track_caller]
fn assert_near(found: f64, right: f64, tolerance: f64) {
    assert!((found - right).abs() <= tolerance, "{found}, not {right}");
}

#[test]
fn an_overlap_counts_once_among_thousands_of_parts() {
    let mut text = rectangle([0.0, 0.0], [2.0, 2.0]).repeat(2);
    for bar in 0..5000 {
        let shift = f64::from(bar);
        text += &rectangle([-1000.0 - shift / 10.0, 100.0 + shift], [-shift / 10.0, 100.5 + shift]);
    }
    assert_near(probability(Space::Flat(2), CELL, &polygon(&text)), 0.25, 1e-12);
}

#[test]
fn a_mesh_of_a_hundred_million_crossings_is_united_only_where_needed() {
    let mut text = String::new();
    for bar in (0..5000).map(f64::from) {
        text += &rectangle([bar, -1.0], [bar + 0.5, 5000.0]);
        text += &rectangle([-1.0, bar], [5000.0, bar + 0.5]);
    }
    assert_near(probability(Space::Flat(2), CELL, &polygon(&text)), 0.75, 1e-12);
}

#[test]
fn rings_hold_what_they_circle_an_odd_number_of_times_and_holes_only_remove() {
    for (text, area) in [
        ("POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0, 2 0, 2 2, 0 2, 0 0))", 0.0),
        ("POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0, 1 1, 3 1, 3 3, 1 3, 1 1, 0 0))", 12.0),
        ("POLYGON ((0 0, 4 0, 4 4, 0 4), (0 0, 2 0, 2 2, 0 2), (1 1, 3 1, 3 3, 1 3))", 9.0),
        ("POLYGON ((0 0, 2 0, 2 2, 0 2), (1 1, 3 1, 3 3, 1 3))", 3.0),
        (
            "POLYGON ((0 0, 4 0, 4 4, 0 4), (1 1, 3 1, 3 3, 1 3)) POLYGON ((0 0, 2 0, 2 2, 0 2))",
            13.0,
        ),
        ("POLYGON ((0 0, 1 1, 3 3))", 0.0),
    ] {
        assert_near(probability(Space::Flat(2), CELL, &polygon(text)), area / 16.0, 1e-12);
    }
}

#[test]
fn integrals_over_tangled_polygons_agree_with_points() {
    const SIDE: u32 = 200;
    let mut rng = seeded(1);
    let mut places = Vec::new();
    for index in 0..SIDE * SIDE {
        let cell = [index % SIDE, index / SIDE];
        places.push(cell.map(|at| (f64::from(at) + rng.random::<f64>()) * 4.0 / f64::from(SIDE)));
    }
    let points = places.iter().map(|place| (Component::Point(place), 1.0 / f64::from(SIDE * SIDE)));
    let objects = [Object::new("cell", CELL), Object::from_components("points", points)];
    let scratch = Scratch::new();
    let database = scratch.builder().try_build(objects).unwrap();
    for round in 0..40 {
        // Whole numbers make rings share vertices and edges.
        let mut ring = || {
            let mut vertex = || format!("{} {}", rng.random_range(-1..6), rng.random_range(-1..6));
            (0..7).map(|_| vertex()).collect::<Vec<_>>().join(", ")
        };
        let mut text = String::new();
        for _ in 0..3 {
            text += &format!("POLYGON (({}), ({}), ({}))\n", ring(), ring(), ring());
        }
        if round % 2 == 1 {
            // Beside this, the cell is too small for one union of the whole.
            text += &rectangle([1e14, 1e14], [2e14, 2e14]);
        }
        let found = rows(&database, &polygon(&text));
        assert_eq!(found.len(), 2, "{text}");
        assert_near(found[0].1, found[1].1, 3e-3);
    }
}

#[test]
fn a_tiny_overlap_in_a_vast_polygon_keeps_its_digits() {
    let text = rectangle([0.0, 0.0], [1e-9, 1e-9]).repeat(2) + &rectangle([9.0, 9.0], [1e15, 1e15]);
    let disc = Component::Ball { centre: &[0.0, 0.0], radius: 1e-10 };
    assert_near(probability(Space::Flat(2), disc, &polygon(&text)), 0.25, 1e-9);
}

#[test]
fn edges_stay_where_they_were_given() {
    let text = rectangle([0.001, -900.0], [900.0, 900.0]) + &rectangle([0.001, 0.5], [7.0, 999.0]);
    let query = polygon(&text);
    let beside = Component::Rectangle { low: &[0.0, 0.0], high: &[0.001, 1.0] };
    assert_eq!(probability(Space::Flat(2), beside, &query), 0.0);
    assert_eq!(probability(Space::Flat(2), Component::Point(&[0.001, 0.7]), &query), 1.0);
}

#[test]
fn overlaps_on_the_sphere_count_once_for_a_disc_of_a_milliarcsecond() {
    let radius = METRES_PER_DEGREE / 3.6e6;
    let overlapping =
        rectangle([100.0, 10.1], [170.3, 60.0]) + &rectangle([150.0, 10.1], [170.3, 70.0]);
    let disc = Component::Ball { centre: &[170.3, 10.1], radius };
    assert_near(probability(Space::Sphere, disc, &polygon(&overlapping)), 0.25, 1e-5);

    let ends_overlap = rectangle([-180.0004, 0.0], [180.0004, 10.0]);
    let disc = Component::Ball { centre: &[180.0, 0.0], radius };
    assert_near(probability(Space::Sphere, disc, &polygon(&ends_overlap)), 0.5, 1e-5);
}

#[test]
fn no_small_line_among_many_is_missed() {
    const LINES: u32 = 150;
    const WITHIN: f64 = 2e-4;
    const LENGTH: f64 = 0.05;
    let mut text = String::new();
    for line in 0..LINES {
        // They point at the centre, from where each is a sliver.
        let (sin, cos) = (TAU * f64::from(line) / f64::from(LINES)).sin_cos();
        let [near, far] = [0.8, 0.8 + LENGTH];
        text +=
            &format!("LINESTRING ({} {}, {} {})\n", near * cos, near * sin, far * cos, far * sin);
    }
    let share = f64::from(LINES) * (2.0 * WITHIN * LENGTH + PI * WITHIN * WITHIN) / PI;
    let disc = Component::Ball { centre: &[0.0, 0.0], radius: 1.0 };
    assert_near(probability(Space::Flat(2), disc, &along(&text, WITHIN)), share, 1e-6);

    let disc = Component::Ball { centre: &[0.0, 0.0], radius: METRES_PER_DEGREE };
    let query = along(&text, WITHIN * METRES_PER_DEGREE);
    assert_near(probability(Space::Sphere, disc, &query), share, 2e-5);
}

#[test]
fn no_small_square_among_many_is_missed() {
    let mut text = String::new();
    for index in 0..200 {
        let [x, y] = [index % 20, index / 20].map(|step| 0.1 + 0.19 * f64::from(step));
        text += &format!("LINESTRING ({x} {y}, {} {y})\n", x + 0.002);
    }
    let query = along(&text, 0.001).metric(Metric::Linf);
    assert_near(probability(Space::Flat(2), CELL, &query), 200.0 * 0.004 * 0.002 / 16.0, 1e-6);
}

#[test]
fn the_edge_of_a_long_wide_corridor_on_the_sphere_is_sharp() {
    let query = along("LINESTRING (-80 45, 80 45)", METRES_PER_DEGREE);
    let millimetre = 1e-3 / METRES_PER_DEGREE;
    for lon in [-33.333, 0.017, 61.7] {
        for (edge, outward) in [(46.0, millimetre), (44.0, -millimetre)] {
            let inside = Component::Point(&[lon, edge - outward]);
            assert_eq!(probability(Space::Sphere, inside, &query), 1.0);
            let outside = Component::Point(&[lon, edge + outward]);
            assert_eq!(probability(Space::Sphere, outside, &query), 0.0);
            let disc = Component::Ball { centre: &[lon, edge], radius: 1.0 };
            assert_near(probability(Space::Sphere, disc, &query), 0.5, 1e-4);
        }
    }
}

#[test]
fn several_geometries_are_their_union() {
    for separator in ["", " ", "\r\n", ", ", ";\n", " polygon empty "] {
        let text =
            ["POLYGON ((0 0, 2 0, 2 2, 0 2))", "POLYGON ((1 0, 4 0, 4 2, 1 2))"].join(separator);
        assert_near(probability(Space::Flat(2), CELL, &polygon(&text)), 0.5, 1e-12);
    }
    let lines = along("LINESTRING EMPTY LINESTRING (-9 1, 9 1) LINESTRING (-9 3, 9 3)", 0.5);
    assert_near(probability(Space::Flat(2), CELL, &lines), 0.5, 1e-6);
}

#[test]
fn text_after_a_geometry_is_an_error() {
    for rest in [")", " é", ", (1 1, 2 1, 2 2))", " POLYGON ((0 0, 1 1", " EMPTY", "\0 x", " 4326"]
    {
        let text = format!("POLYGON ((0 0, 2 0, 2 2)){rest}");
        assert_fails(Region::parse_polygon(&text), &["after geometry 1", "WKT"]);
    }
    assert_fails(Region::parse_along("LINESTRING (0 0, 1 1), (2 2, 3 3)", 1.0), &["WKT"]);
    let json = r#"{"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2], [0, 0]]]}"#;
    assert_fails(Region::parse_polygon(&format!("{json} 4326")), &["GeoJSON"]);
}

#[test]
fn geometries_of_another_kind_get_a_warning() {
    let wkt = "POLYGON ((0 0, 2 0, 2 2)) MULTIPOINT (1 1, 2 2) LINESTRING (0 0, 1 1)";
    let json = r#"{"type": "GeometryCollection", "geometries": [
        {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 2], [0, 0]]]},
        {"type": "MultiPoint", "coordinates": [[1, 1], [2, 2]]},
        {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}]}"#;
    for text in [wkt, json] {
        let warnings = Region::parse_polygon(text).unwrap().warnings(Space::Flat(2));
        assert!(matches!(warnings[..], [RegionWarning::NotPolygons { count: 3, .. }]));
        let warnings = Region::parse_along(text, 1.0).unwrap().warnings(Space::Flat(2));
        assert!(matches!(warnings[..], [RegionWarning::NotLines { count: 3, .. }]));
    }
}

#[test]
fn an_edge_of_over_180_degrees_gets_a_warning_on_the_sphere() {
    for (west, east, warnings) in [
        (-175.0, 175.0, 1),
        (-180.0, 1.0, 1),
        (-90.0, 90.0, 0),
        (-180.0, 180.0, 0),
        (175.0, 185.0, 0),
    ] {
        // The polygon's long edge is the one that closes it.
        let middle = f64::midpoint(west, east);
        let triangle = Region::polygon([[west, 0.0], [middle, 9.0], [east, 0.0]]);
        let line = Region::along([[west, 0.0], [east, 0.0]], 1.0);
        for region in [triangle.unwrap(), line.unwrap()] {
            assert_eq!(region.warnings(Space::Sphere).len(), warnings, "{west} to {east}");
            assert_eq!(region.warnings(Space::Flat(2)), []);
        }
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_program_warns_once() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,lon,lat\na,0,1\n");
    scratch.run("build in.csv -o db");
    let feature = r#"{"type": "Feature", "properties": {"name": "Fiji"}, "geometry":
        {"type": "Polygon", "coordinates": [[[175, 0], [-175, 0], [-175, 5], [175, 0]]]}}"#;
    let features = [feature; 3].join(",");
    scratch
        .write("all.json", format!(r#"{{"type": "FeatureCollection", "features": [{features}]}}"#));
    scratch.write("queries", "--polygon all.json\n".repeat(3));
    for (flags, place) in [
        ("--polygon all.json --plot plot.svg", "--polygon"),
        ("--along 'LINESTRING (175 0, -175 0)' --within 1km", "--along"),
        ("--regions all.json", "all.json: feature \"Fiji\" (the first of 3 like it)"),
        ("--queries queries", "--polygon"),
    ] {
        let (_, errors) = scratch.exits(0, &format!("range db {flags}"));
        assert_eq!(errors.matches("warning").count(), 1, "{errors}");
        assert!(
            errors.starts_with(&format!("warning: {place}: the edge from (175 0)")),
            "{errors}"
        );
    }
}

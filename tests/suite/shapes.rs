//! Balls, boxes and Gaussians in flat space, against closed forms and lattices.

use std::collections::BTreeMap;
use std::f64::consts::{PI, SQRT_2, TAU};

use hazedb::{Component, Database, Metric, Object, RangeQuery, Region, Space, Spread};

use crate::lattice;
use crate::model::{self, Shape};
use crate::support::{
    Scratch, assert_fails, assert_holds, assert_same_rows, circle, rows, seeded, sorted,
};

/// Every method must agree with the scan, and the scan with `expected`.
#[track_caller]
pub fn assert_integrals(
    database: &Database,
    query: &RangeQuery,
    expected: &BTreeMap<&str, f64>,
    tolerance: f64,
) {
    let scanned = rows(database, &query.clone().method(hazedb::RangeMethod::Scan));
    for (id, right) in expected {
        let found = scanned.iter().find(|row| row.0 == *id).map_or(0.0, |row| row.1);
        assert!((found - right).abs() <= tolerance, "{id}: {found}, not {right}, in {query:?}");
    }
    for (id, _) in &scanned {
        assert!(expected.contains_key(id.as_str()), "{id} is not expected in {query:?}");
    }
    for method in model::methods(database) {
        if method == hazedb::RangeMethod::Scan {
            continue;
        }
        let query = query.clone().method(method);
        assert_same_rows(&rows(database, &query), &scanned, 1e-9, &query);
        for threshold in [0.1017, 0.7017, 1.0] {
            let passing = scanned.iter().filter(|row| model::reaches(row.1, threshold));
            let found = database.range_ids(&query.clone().threshold(threshold)).unwrap();
            assert_eq!(
                sorted(found.iter()),
                sorted(passing.map(|row| row.0.as_str())),
                "{query:?} at {threshold}"
            );
        }
    }
}

pub fn shares<'a>(
    objects: &'a [Object],
    points: &[Vec<(Vec<f64>, f64)>],
    inside: impl Fn(&[f64]) -> bool,
) -> BTreeMap<&'a str, f64> {
    let share = |points: &Vec<(Vec<f64>, f64)>| {
        points.iter().filter(|point| inside(&point.0)).map(|point| point.1).sum()
    };
    objects.iter().map(Object::id).zip(points.iter().map(share)).collect()
}

fn probability(component: Component<'_>, query: &RangeQuery) -> f64 {
    let scratch = Scratch::new();
    let database = scratch.builder().try_build([Object::new("a", component)]).unwrap();
    rows(&database, query).first().map_or(0.0, |row| row.1)
}

fn within(region: hazedb::Result<Region>) -> RangeQuery {
    RangeQuery::new(region.unwrap())
}

fn uncut(centre: &[f64], spread: Spread) -> Component<'_> {
    Component::Gaussian { centre, spread, truncate: 30.0 }
}

fn normal(x: f64) -> f64 {
    0.5 + libm::erf(x / SQRT_2) / 2.0
}

/// A small probability must also be right to a thousandth of itself, or to 1e-9.
#[track_caller]
fn assert_close(found: f64, right: f64) {
    let tolerance = (1e-3 * right).clamp(1e-9, 1e-7);
    assert!((found - right).abs() < tolerance, "{found}, not {right}");
}

#[test]
fn the_lens_of_two_discs() {
    for (radius, apart) in [(1.0, 1.0), (0.5, 0.9), (3.0, 2.5), (0.001, 1.0), (500.0, 500.3f64)] {
        let own = ((apart * apart + 1.0 - radius * radius) / (2.0 * apart)).acos();
        let other = ((apart * apart - 1.0 + radius * radius) / (2.0 * apart * radius)).acos();
        let lens = (own - (2.0 * own).sin() / 2.0
            + radius * radius * (other - (2.0 * other).sin() / 2.0))
            / PI;
        let disc = Component::Ball { centre: &[0.0, 0.0], radius: 1.0 };
        assert_close(probability(disc, &circle(apart, 0.0, radius)), lens);
        // A line that leads away from the disc adds nothing to the circle around its end.
        let corridor = within(Region::along([[apart, 0.0], [1e4, 0.0]], radius));
        assert_close(probability(disc, &corridor), lens);
    }
}

#[test]
fn a_disc_that_a_corridor_enters_or_crosses() {
    let disc = Component::Ball { centre: &[0.0, 0.0], radius: 1.0 };
    for half_width in [0.001, 0.3, 0.3325, 0.9, 0.975f64] {
        let strip = 2.0 * (half_width * (1.0 - half_width.powi(2)).sqrt() + half_width.asin()) / PI;
        let crossing = within(Region::along([[-9.0, 0.0], [9.0, 0.0]], half_width));
        assert_close(probability(disc, &crossing), strip);
        // Half the strip, and the half circle around the line's end.
        let entering = within(Region::along([[0.0, 0.0], [9.0, 0.0]], half_width));
        assert_close(probability(disc, &entering), (strip + half_width.powi(2)) / 2.0);
    }
}

#[test]
fn a_round_gaussian_in_a_circle() {
    // The noncentral chi-squared distribution, as a Poisson mixture of central ones.
    let rice = |apart: f64, radius: f64| {
        let poisson = |mean: f64| {
            (0..200).scan((-mean).exp(), move |term, n| {
                Some(std::mem::replace(term, *term * mean / f64::from(n + 1)))
            })
        };
        let tails = poisson(radius * radius / 2.0).scan(1.0, |tail, term| {
            *tail -= term;
            Some(*tail)
        });
        poisson(apart * apart / 2.0).zip(tails).map(|(weight, tail)| weight * tail).sum::<f64>()
    };
    for (apart, radius) in
        [(0.0, 1.0), (1.0, 1.0), (1.00001, 1.0), (0.3, 2.0), (6.0, 5.0), (2.0, 0.1)]
    {
        let spreads =
            [Spread::Round(2.0), Spread::Ellipse { semi_major: 2.0, semi_minor: 2.0, angle: 30.0 }];
        for spread in spreads {
            assert_close(
                probability(uncut(&[0.0, 0.0], spread), &circle(0.0, 2.0 * apart, 2.0 * radius)),
                rice(apart, radius),
            );
        }
    }
    let cut =
        Component::Gaussian { centre: &[0.0, 0.0], spread: Spread::Round(1.0), truncate: 2.0 };
    assert_close(probability(cut, &circle(0.0, 0.0, 1.0)), (-0.5f64).exp_m1() / (-2f64).exp_m1());
}

#[test]
fn a_gaussian_in_a_box() {
    let along = |sigma: f64| normal(1.5 / sigma) - normal(-0.5 / sigma);
    for dimensions in 1..=3 {
        let query = within(Region::rectangle(vec![-0.5; dimensions], vec![1.5; dimensions]));
        assert_close(
            probability(uncut(&vec![0.0; dimensions], Spread::Round(0.8)), &query),
            along(0.8).powi(dimensions as i32),
        );
    }
    let quadrant = within(Region::rectangle([0.0, 0.0], [1e3, 1e3]));
    for corr in [-1.0, -0.6, 0.0, 0.99999999] {
        let spread = Spread::Correlated { sigma_x: 2.0, sigma_y: 0.1, corr };
        assert_close(
            probability(uncut(&[0.0, 0.0], spread), &quadrant),
            0.25 + f64::asin(corr) / TAU,
        );
    }
}

#[test]
fn thin_and_tiny_ellipses_across_a_straight_edge() {
    for (scale, origin) in [(1.0, 0.0), (1e-6, 4096.0)] {
        for (angle, gap) in
            [(0.0, 1e-4), (0.003, -5e-5), (45.0, 0.3), (90.0, -1.2), (179.0, 0.0f64)]
        {
            let edge = origin + gap * scale;
            let (sin, cos) = f64::to_radians(angle).sin_cos();
            let right = normal((edge - origin) / scale / sin.hypot(1e-4 * cos));
            let spread = Spread::Ellipse { semi_major: scale, semi_minor: 1e-4 * scale, angle };
            for region in [
                Region::rectangle([edge - 64.0, -64.0], [edge, 64.0]),
                Region::polygon([[edge, -64.0], [edge, 64.0], [edge - 640.0, 0.0]]),
                Region::along([[edge - 32.0, -64.0], [edge - 32.0, 64.0]], 32.0),
            ] {
                assert_close(probability(uncut(&[origin, 0.0], spread), &within(region)), right);
            }
        }
    }
}

#[test]
fn a_ball_and_a_box_in_three_dimensions() {
    let assert_close =
        |found: f64, right: f64| assert!((found - right).abs() < 1e-5, "{found}, not {right}");
    let (ball, cube) = (
        Component::Ball { centre: &[0.0; 3], radius: 1.0 },
        Component::Rectangle { low: &[0.0; 3], high: &[1.0; 3] },
    );
    assert_close(probability(ball, &within(Region::circle([1.0, 0.0, 0.0], 1.0))), 5.0 / 16.0);
    assert_close(
        probability(ball, &within(Region::rectangle([0.5, -2.0, -2.0], [2.0; 3]))),
        5.0 / 32.0,
    );
    assert_close(probability(cube, &within(Region::circle([0.0; 3], 1.0))), PI / 6.0);
    assert_close(
        probability(cube, &within(Region::circle([0.0; 3], 1.0)).metric(Metric::L1)),
        1.0 / 6.0,
    );
}

#[test]
fn a_shape_of_no_width_on_an_edge_is_inside() {
    let segment = Component::Rectangle { low: &[0.0, 1.0], high: &[4.0, 1.0] };
    let spreads = [
        Spread::Correlated { sigma_x: 1.0, sigma_y: 0.0, corr: 0.0 },
        Spread::Ellipse { semi_major: 1.0, semi_minor: 0.0, angle: 90.0 },
    ];
    for (region, [from, to]) in [
        (Region::rectangle([-1.0, 0.0], [1.0, 1.0]), [-1.0, 1.0]),
        (Region::polygon([[1.0, 1.0], [2.0, 1.0], [1.0, -3.0]]), [1.0, 2.0]),
        (Region::along([[2.0, -5.0], [2.0, 5.0]], 0.5), [1.5, 2.5]),
        (Region::along([[-9.0, 3.0], [1.0, 3.0]], 2.0), [-9.0, 1.0]),
        (Region::circle([0.0, 1.0], 1.0), [-1.0, 1.0]),
    ] {
        let query = within(region);
        assert_close(probability(segment, &query), 0.25);
        for spread in spreads {
            let right = normal(to - 2.0) - normal(from - 2.0);
            assert_close(probability(uncut(&[2.0, 1.0], spread), &query), right);
        }
    }
    let speck = uncut(&[5e5, 1.0], Spread::Correlated { sigma_x: 1e-12, sigma_y: 0.0, corr: 0.0 });
    let wide = Region::polygon([[0.0, 1.0], [1e6, 1.0], [0.0, 9.0]]);
    assert_close(probability(speck, &within(wide)), 1.0);
}

#[test]
fn overlapping_polygons_count_once() {
    let square = Component::Rectangle { low: &[0.0, 0.0], high: &[4.0, 4.0] };
    for (wkt, area) in [
        ("MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((1 0, 1 2, 3 2, 3 0, 1 0)))", 6.0),
        ("MULTIPOLYGON (((0 0, 2 0, 2 2, 0 2, 0 0)), ((2 0, 3 0, 3 2, 2 2, 2 0)))", 6.0),
        ("POLYGON ((0 0, 4 4, 4 0, 0 4, 0 0))", 8.0),
        ("POLYGON ((-9 -9, 9 -9, 9 9, -9 9, -9 -9), (1 1, 3 1, 3 3, 1 3, 1 1))", 12.0),
    ] {
        assert_close(probability(square, &within(Region::parse_polygon(wkt))), area / 16.0);
    }
}

#[test]
fn a_polygon_of_100_000_vertices_is_its_circle() {
    let polygon = within(Region::polygon(
        (0..100_000).map(|i| f64::from(i) * TAU / 1e5).map(|a| [10.0 * a.cos(), 10.0 * a.sin()]),
    ));
    let ellipse = Spread::Ellipse { semi_major: 3.0, semi_minor: 0.2, angle: 20.0 };
    for component in
        [uncut(&[9.0, 1.0], ellipse), Component::Ball { centre: &[-9.0, 4.0], radius: 2.0 }]
    {
        assert_close(
            probability(component, &polygon),
            probability(component, &circle(0.0, 0.0, 10.0)),
        );
    }
}

#[test]
fn every_kind_in_every_region_agrees_with_a_lattice() {
    for (dimensions, count, queries, tolerance) in
        [(1, 30, 8, 2e-3), (2, 36, 24, 2e-3), (3, 16, 8, 1.5e-2)]
    {
        let (scratch, rng) = (Scratch::new(), &mut seeded(dimensions as u64));
        let objects: Vec<Object> = (0..count)
            .map(|id| {
                let centre: Vec<f64> =
                    model::position(rng, dimensions).iter().map(|value| value + 0.37).collect();
                lattice::object(rng, id.to_string(), &centre, 9.0, Space::Flat(dimensions))
            })
            .collect();
        scratch.indexed(dimensions).build(objects[..count / 2].to_vec()).unwrap();
        let database = Database::open_writable(scratch.path("db.haze")).unwrap();
        let mut transaction = database.transaction().unwrap();
        objects[count / 4..].iter().for_each(|object| transaction.replace(object).unwrap());
        transaction.commit().unwrap();
        assert_holds(&database, &objects);
        let points: Vec<_> = objects.iter().map(|object| lattice::points(object, 20_000)).collect();
        for _ in 0..queries {
            let shape = Shape::random(rng, dimensions);
            assert_integrals(
                &database,
                &shape.query(),
                &shares(&objects, &points, |at| shape.contains(at)),
                tolerance,
            );
        }
    }
}

#[test]
fn a_histogram_of_many_cells_is_filtered_and_exact() {
    let corners: Vec<[[f64; 2]; 2]> = (0..2500)
        .map(|i| [0, 1].map(|end| [f64::from(i % 50 + end), f64::from(i / 50 + end)]))
        .collect();
    let cells = corners.iter().map(|[low, high]| (Component::Rectangle { low, high }, 0.0004));
    let scratch = Scratch::new();
    let database = scratch.indexed(2).try_build([Object::from_components("h", cells)]).unwrap();
    assert_integrals(&database, &circle(20.0, 25.0, 15.0), &[("h", PI * 0.09)].into(), 1e-9);
    assert!(database.range(&circle(20.0, 25.0, 15.0)).unwrap().cost().distance_computations < 1200);
}

#[test]
fn in_many_dimensions_samples_stand_in_and_say_so() {
    let scratch = Scratch::new();
    let objects = [
        Object::new("ball", Component::Ball { centre: &[0.0; 9], radius: 1.0 }),
        Object::new("gaussian", uncut(&[0.0; 9], Spread::Round(1.0))),
    ];
    let database = scratch.indexed(9).try_build(objects).unwrap();
    let slab = within(Region::rectangle(
        [-50.0; 9],
        [50.0, 50.0, 50.0, 1.0, 50.0, 50.0, 50.0, 50.0, 50.0],
    ));
    assert_integrals(&database, &slab, &[("ball", 1.0), ("gaussian", normal(1.0))].into(), 0.01);
    let inner = within(Region::circle([0.0; 9], 0.9));
    // The chi-squared distribution with 9 degrees of freedom, at 0.81.
    let expected = [("ball", 0.9f64.powi(9)), ("gaussian", 0.000_235)];
    assert_integrals(&database, &inner, &expected.into(), 0.001);
    assert_eq!(database.range(&inner).unwrap().cost().sampled, 2);
}

#[test]
fn impossible_components_are_refused() {
    let centre = &[0.0, 0.0];
    for (component, words) in [
        (Component::Ball { centre, radius: -1.0 }, "radius"),
        (Component::gaussian(centre, f64::NAN), "sigma"),
        (Component::Gaussian { centre, spread: Spread::Round(1.0), truncate: 0.0 }, "truncated"),
        (
            uncut(centre, Spread::Correlated { sigma_x: 1.0, sigma_y: 1.0, corr: 1.1 }),
            "correlation",
        ),
        (
            uncut(&[0.0], Spread::Ellipse { semi_major: 1.0, semi_minor: 1.0, angle: 0.0 }),
            "two dimensions",
        ),
        (Component::Rectangle { low: centre, high: &[1.0, -1.0] }, "down to"),
        (Component::Rectangle { low: centre, high: &[1.0] }, "differ"),
    ] {
        assert_fails(Object::new("a", component), &[words]);
    }
    assert_eq!(
        Object::new("a", Component::gaussian(centre, 0.0)).unwrap(),
        Object::point("a", centre).unwrap()
    );
}

//! Longitudes and latitudes, against the haversine formula.

use hazedb::{Component, Database, KnnQuery, Metric, Object, Origin, RangeQuery, Region, Space};
use rand::RngExt;

use crate::lattice::{self, EARTH, destination, haversine};
use crate::model::Shape;
use crate::shapes::{assert_integrals, shares};
use crate::support::{Scratch, assert_fails, assert_holds, circle, rows, seeded};

const PLACES: [[f64; 2]; 5] =
    [[12.0, 48.0], [179.9999999, -17.0], [-180.0, 0.0], [40.0, 90.0], [-100.0, -89.99999]];

type Inside = Box<dyn Fn(&[f64]) -> bool>;

/// A circle, a box and a polygon that pass near a place, each with its own test.
fn regions(
    place: [f64; 2],
    size: f64,
    near: &mut impl FnMut() -> Vec<f64>,
) -> Vec<(RangeQuery, Inside)> {
    let (centre, [a, b]) = (near(), [near(), near()]);
    let (west, east, south, north) = (a[0], b[0], a[1].min(b[1]), a[1].max(b[1]));
    let in_box = move |at: &[f64]| {
        (south..=north).contains(&at[1])
            && if west <= east {
                (west..=east).contains(&at[0])
            } else {
                at[0] >= west || at[0] <= east
            }
    };
    // The polygon's longitudes run on past 180, as people write them.
    let unwrapped = move |at: &[f64]| [at[0] + ((place[0] - at[0]) / 360.0).round() * 360.0, at[1]];
    let vertices: Vec<[f64; 2]> = (0..5).map(|_| unwrapped(&near())).collect();
    let local = move |[lon, lat]: [f64; 2]| [lon - place[0], lat - place[1]];
    let polygon = Shape::Polygon(vertices.iter().copied().map(local).collect());
    vec![
        (circle(centre[0], centre[1], size), Box::new(move |at| haversine(at, &centre) <= size)),
        (
            RangeQuery::new(Region::rectangle([west, south], [east, north]).unwrap()),
            Box::new(in_box),
        ),
        (
            RangeQuery::new(Region::polygon(vertices).unwrap()),
            Box::new(move |at| polygon.contains(&local(unwrapped(at)))),
        ),
    ]
}

#[test]
fn errors_of_every_size_agree_with_a_lattice_everywhere() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(1));
    for place in PLACES {
        for size in [0.002, 30e3, 5e6] {
            let mut near = || {
                destination(&place, rng.random_range(-size..size), rng.random_range(-size..size))
            };
            let centres: Vec<Vec<f64>> = (0..12).map(|_| near()).collect();
            let queries = [(); 2].map(|()| regions(place, size, &mut near));
            let objects: Vec<Object> = (centres.iter().enumerate())
                .map(|(id, at)| lattice::object(rng, id.to_string(), at, size, Space::Sphere))
                .collect();
            let database = scratch.indexed(2).space(Space::Sphere).build(objects.clone()).unwrap();
            assert_holds(&database, &objects);
            let points: Vec<_> =
                objects.iter().map(|object| lattice::points(object, 20_000)).collect();
            for (query, inside) in queries.into_iter().flatten() {
                assert_integrals(&database, &query, &shares(&objects, &points, inside), 2e-3);
            }
        }
    }
}

#[test]
fn points_are_exact_everywhere() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(2));
    for place in PLACES {
        for size in [0.5, 4e5, 9e6] {
            let mut near = || {
                destination(&place, rng.random_range(-size..size), rng.random_range(-size..size))
            };
            let objects: Vec<Object> = (0..120)
                .map(|id| {
                    Object::from_points(id.to_string(), (0..1 + id % 40).map(|_| near()))?
                        .on_sphere()
                })
                .collect::<Result<_, _>>()
                .unwrap();
            let database = scratch.indexed(2).space(Space::Sphere).build(objects.clone()).unwrap();
            let points: Vec<_> = objects.iter().map(|object| lattice::points(object, 1)).collect();
            for (query, inside) in regions(place, size, &mut near) {
                assert_integrals(&database, &query, &shares(&objects, &points, inside), 1e-9);
            }
        }
    }
}

fn of_places(scratch: &Scratch, places: &[(&str, [f64; 2])]) -> Database {
    scratch
        .builder()
        .try_build(places.iter().map(|(id, place)| Object::point(*id, place)?.on_sphere()))
        .unwrap()
}

#[test]
fn a_place_is_the_same_under_each_of_its_names() {
    let scratch = Scratch::new();
    let database = of_places(
        &scratch,
        &[
            ("east", [180.0, 10.0]),
            ("west", [-180.0, 10.0]),
            ("pole", [77.0, 90.0]),
            ("gaia", [350.0, 0.0]),
        ],
    );
    let ids = |region: hazedb::Result<Region>| -> Vec<String> {
        rows(&database, &RangeQuery::new(region.unwrap())).into_iter().map(|row| row.0).collect()
    };
    assert_eq!(ids(Region::circle([180.0, 10.0], 0.0)), ["east", "west"]);
    assert_eq!(ids(Region::rectangle([170.0, 0.0], [180.0, 10.0])), ["east", "west"]);
    assert_eq!(ids(Region::circle([-3.0, 90.0], 0.0)), ["pole"]);
    assert_eq!(ids(Region::rectangle([-10.0, 0.0], [0.0, 90.0])), ["gaia", "pole"]);
    assert_eq!(ids(Region::circle([10.0, 0.0], 3e7)), ["east", "gaia", "pole", "west"]);
}

#[test]
fn places_that_mirror_each_other_tie_and_go_by_id() {
    let scratch = Scratch::new();
    let mut ties = vec![
        ([180.0, 33.3], [[179.9, 35.1], [-179.9, 35.1]]),
        ([10.3, 20.0], [[180.0, 7.0], [-180.0, 7.0]]),
        ([12.0, 90.0], [[1.1, 80.7], [-77.0, 80.7]]),
    ];
    for step in 1..20 {
        let (at, gap) =
            ([f64::from(17 * step - 170), f64::from(7 * step - 70)], f64::from(step) / 8.0);
        ties.push((at, [-gap, gap].map(|east| [at[0] + east, at[1] + 0.3])));
        ties.push((at, [-gap, gap].map(|north| [at[0], at[1] + north])));
    }
    for (at, [one, other]) in ties {
        for places in [[("a", one), ("b", other)], [("b", one), ("a", other)]] {
            let database = of_places(&scratch, &places);
            let nearest = database.browse(Origin::new(at)).unwrap().next().unwrap().unwrap();
            assert_eq!(&*nearest.id, "a", "from {at:?}");
            let answer = database.knn(&KnnQuery::new(Origin::new(at), 1, 0.5)).unwrap();
            assert_eq!(answer.iter().next().unwrap().ids, ["a"], "from {at:?}");
        }
    }
}

#[test]
fn a_line_is_straight_in_longitude_and_latitude() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(3));
    let mut objects: Vec<Object> = (0..9)
        .map(|id| {
            let centre = [
                rng.random_range(-0.5..0.5) + [170.0, 180.0, -170.0][id % 3],
                60.0 + rng.random_range(-0.3..0.3),
            ];
            lattice::object(rng, id.to_string(), &centre, 20e3, Space::Sphere)
        })
        .collect();
    objects.push(Object::point("on the parallel", [180.0, 60.0]).unwrap().on_sphere().unwrap());
    let database = scratch.indexed(2).space(Space::Sphere).build(objects.clone()).unwrap();
    let points: Vec<_> = objects.iter().map(|object| lattice::points(object, 20_000)).collect();
    let inside =
        |at: &[f64]| haversine(at, &[at[0].rem_euclid(360.0).clamp(170.0, 190.0), 60.0]) <= 15e3;
    let query = RangeQuery::new(Region::along([[170.0, 60.0], [190.0, 60.0]], 15e3).unwrap());
    assert_integrals(&database, &query, &shares(&objects, &points, inside), 2e-3);
}

#[test]
fn closed_forms_hold_up_to_a_disc_that_wraps_the_globe() {
    let scratch = Scratch::new();
    for radius in [0.001, 1e3, 8e6, 1.7e7, 3e7] {
        let disc = Object::new("d", Component::Ball { centre: &[30.0, 0.0], radius })
            .and_then(Object::on_sphere);
        let database = scratch.builder().try_build([disc]).unwrap();
        let north = RangeQuery::new(Region::rectangle([-180.0, 0.0], [180.0, 90.0]).unwrap());
        for (query, share) in [
            (north, 0.5),
            (circle(0.0, 90.0, EARTH * 90f64.to_radians()), 0.5),
            (circle(30.0, 0.0, radius / 4.0), 0.0625),
        ] {
            assert!((rows(&database, &query)[0].1 - share).abs() < 1e-4, "{radius} in {query:?}");
        }
    }
}

#[test]
fn what_is_not_on_the_sphere_is_refused() {
    let scratch = Scratch::new();
    let database = of_places(&scratch, &[("a", [0.0, 0.0])]);
    assert_fails(Object::point("a", [35.9, -117.7]).unwrap().on_sphere(), &["-117.7", "swapped"]);
    assert_fails(scratch.load("id,lon,lat\na,35.9,-117.7\n"), &["line 2, column 3", "swapped"]);
    assert_fails(database.range(&circle(35.9, -117.7, 1.0)), &["swapped"]);
    assert_fails(database.range(&circle(0.0, 0.0, 1.0).metric(Metric::L1)), &["great circles"]);
    let mixed = [
        Object::point("a", [0.0, 0.0]),
        Object::point("b", [0.0, 0.0]).and_then(Object::on_sphere),
    ];
    assert_fails(scratch.builder().try_build(mixed), &["longitude and latitude", "2 flat"]);
}

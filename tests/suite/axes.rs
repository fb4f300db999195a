//! Gaussians with a sigma for each of three axes: their integrals, their input and their files.

use std::f64::consts::{SQRT_2, TAU};

use hazedb::arrow_array::RecordBatchIterator;
use hazedb::{
    Component, Database, Input, KnnQuery, Metric, Missing, Object, Origin, RangeQuery, RankQuery,
    Region, Spread,
};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

use crate::model::METRICS;
use crate::shapes::{assert_integrals, shares};
use crate::support::{Scratch, assert_fails, assert_holds, rows, seeded};
use crate::{lattice, model};

const ORIGIN: [f64; 3] = [0.0; 3];

fn gaussian(centre: &[f64], sigmas: [f64; 3], truncate: f64) -> Component<'_> {
    let [sigma_x, sigma_y, sigma_z] = sigmas;
    Component::Gaussian { centre, spread: Spread::Axes { sigma_x, sigma_y, sigma_z }, truncate }
}

fn object(id: &str, centre: [f64; 3], sigmas: [f64; 3]) -> Object {
    Object::new(id, gaussian(&centre, sigmas, Component::DEFAULT_TRUNCATE)).unwrap()
}

fn ball(centre: [f64; 3], radius: f64, metric: Metric) -> RangeQuery {
    RangeQuery::new(Region::circle(centre, radius).unwrap()).metric(metric)
}

/// The share in a ball of a Gaussian at the origin. Two axes are covered by a spiral of points, and
/// the line through each along the longest axis has a closed form.
fn share_by_lines(
    sigmas: [f64; 3],
    truncate: f64,
    centre: [f64; 3],
    radius: f64,
    metric: Metric,
) -> f64 {
    const LINES: u32 = 200_000;
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| sigmas[a].total_cmp(&sigmas[b]));
    let [first, second, longest] = axes;
    let kept_in_plane = 1.0 - (-truncate * truncate / 2.0).exp();
    let mut inside = 0.0;
    let mut total = 0.0;
    for line in 0..LINES {
        let share_within = (f64::from(line) + 0.5) / f64::from(LINES);
        let squared = -2.0 * (1.0 - kept_in_plane * share_within).ln();
        let (sin, cos) = (TAU * f64::from(line) * (1.25f64.sqrt() - 0.5)).sin_cos();
        let end = (truncate * truncate - squared).sqrt();
        total += 2.0 * libm::erf(end / SQRT_2);

        let a = (squared.sqrt() * cos * sigmas[first] - centre[first]).abs();
        let b = (squared.sqrt() * sin * sigmas[second] - centre[second]).abs();
        let half_chord = match metric {
            Metric::L1 => radius - a - b,
            Metric::L2 => (radius * radius - a * a - b * b).max(0.0).sqrt(),
            _ if a.max(b) <= radius => radius,
            _ => 0.0,
        };
        let low = ((centre[longest] - half_chord) / sigmas[longest]).max(-end);
        let high = ((centre[longest] + half_chord) / sigmas[longest]).min(end);
        if low < high {
            inside += libm::erf(high / SQRT_2) - libm::erf(low / SQRT_2);
        }
    }
    inside / total
}

fn random_sigmas(rng: &mut Pcg64) -> [f64; 3] {
    let mut sigmas = [0.0; 3].map(|_| *[1.0, 0.7, 0.3, 0.01, 1e-6, 0.0].choose(rng).unwrap());
    sigmas[rng.random_range(0..3)] = 1.0;
    sigmas
}

#[test]
fn balls_of_every_metric_hold_what_an_independent_integral_gives() {
    let scratch = Scratch::new();
    let rng = &mut seeded(1);
    for _ in 0..24 {
        let sigmas = random_sigmas(rng);
        let truncate = *[5.0, 5.0, 100.0, 3.0, 1.0].choose(rng).unwrap();
        let object = Object::new("a", gaussian(&ORIGIN, sigmas, truncate));
        let database = scratch.indexed(3).try_build([object]).unwrap();
        for metric in METRICS {
            let distance = *[0.01, 1.0, 3.0, 1e6].choose(rng).unwrap();
            let centre = [0.0; 3].map(|_| distance * rng.random_range(-1.0..1.0));
            let on_edge = sigmas.map(|sigma| sigma * rng.random_range(-0.6..0.6));
            let radius = model::distance(&centre, &on_edge, metric);
            let expected = share_by_lines(sigmas, truncate, centre, radius, metric);
            let query = ball(centre, radius, metric);
            assert_integrals(&database, &query, &[("a", expected)].into(), 1e-4);
        }
    }
}

#[test]
fn none_half_and_all_are_exact() {
    let scratch = Scratch::new();
    let objects = [object("a", ORIGIN, [1.0, 2.0, 0.0])];
    let database = scratch.indexed(3).build(objects).unwrap();
    let within = |low, high| RangeQuery::new(Region::rectangle(low, high).unwrap());
    for (query, expected) in [
        // The region's edge crosses the Gaussian's box, and not the Gaussian.
        (ball(ORIGIN, 10.0, Metric::L2), 1.0),
        (ball(ORIGIN, 11.2, Metric::L1), 1.0),
        (ball([5.0, 10.0, 0.0], 2.0, Metric::L2), 0.0),
        (ball([5.0, 10.0, 0.0], 2.0, Metric::L1), 0.0),
        (within([4.0, 8.0, -1.0], [9.0, 19.0, 1.0]), 0.0),
        // A box holds its faces.
        (within([-9.0, -19.0, 0.0], [9.0, 19.0, 1.0]), 1.0),
        (within([0.0, -19.0, 0.0], [9.0, 19.0, 0.0]), 0.5),
        (within([-9.0, -19.0, 1e-50], [9.0, 19.0, 1.0]), 0.0),
    ] {
        let found: Vec<f64> = rows(&database, &query).into_iter().map(|row| row.1).collect();
        assert_eq!(found, Vec::from_iter((expected > 0.0).then_some(expected)), "{query:?}");
    }
}

/// Enough components for a sketch, of which every third has three sigmas.
fn mixture(rng: &mut Pcg64, id: &str) -> Object {
    let centres: Vec<[f64; 3]> =
        (0..12).map(|_| [0.0; 3].map(|_| rng.random_range(-3.0..3.0))).collect();
    let mut components = Vec::new();
    for (index, centre) in centres.iter().enumerate() {
        let component = match index % 3 {
            0 => gaussian(centre, random_sigmas(rng), 3.0),
            1 => Component::Ball { centre, radius: 1.0 },
            _ => Component::Point(centre),
        };
        components.push((component, 0.0625));
    }
    Object::from_components(id, components).unwrap()
}

#[test]
fn mixtures_agree_with_their_lattices_by_every_method() {
    let scratch = Scratch::new();
    let rng = &mut seeded(2);
    let objects = [mixture(rng, "a"), mixture(rng, "b")];
    let database = scratch.indexed(3).build(objects.clone()).unwrap();
    assert_holds(&database, &objects);
    let points: Vec<_> = objects.iter().map(|object| lattice::points(object, 20_000)).collect();
    for metric in METRICS {
        let centre = [1.0, 0.5, -1.0];
        let is_inside = |point: &[f64]| model::distance(point, &centre, metric) <= 3.0;
        let expected = shares(&objects, &points, is_inside);
        assert_integrals(&database, &ball(centre, 3.0, metric), &expected, 2e-3);
    }
}

#[test]
fn the_nearer_of_two_is_found_as_often_as_their_lattices_say() {
    let scratch = Scratch::new();
    let needle = object("needle", [1.0, 0.0, 0.5], [0.1, 0.0, 2.0]);
    let plate = object("plate", [0.0, 1.5, 0.0], [1.0, 0.8, 0.2]);
    let database = scratch.builder().build([needle.clone(), plate.clone()]).unwrap();
    for metric in METRICS {
        let by_distance = |object: &Object| {
            let mut weighted = Vec::new();
            for (point, weight) in lattice::points(object, 200_000) {
                weighted.push((model::distance(&point, &ORIGIN, metric), weight));
            }
            weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
            weighted
        };
        let mut needle_points = by_distance(&needle).into_iter().peekable();
        let mut needle_within = 0.0;
        let mut expected = 0.0;
        for (distance, weight) in by_distance(&plate) {
            while let Some((_, nearer)) = needle_points.next_if(|point| point.0 < distance) {
                needle_within += nearer;
            }
            expected += weight * needle_within;
        }

        let origin = Origin::new(ORIGIN).metric(metric);
        let sets = database.knn(&KnnQuery::new(origin.clone(), 1, 0.01)).unwrap();
        let found = sets.iter().find(|set| set.ids[0] == "needle").unwrap().probability;
        assert!((found - expected).abs() < 2e-3, "{metric:?}: {found}, not {expected}");
        let ranks = database.rank(&RankQuery::new(origin, 1)).unwrap();
        let ranked = ranks.iter().find(|row| row.id == "needle").unwrap().value;
        assert!((ranked - expected).abs() < 0.02, "{metric:?}: {ranked}, not {expected}");
    }
}

#[test]
fn three_sigma_columns_are_read_with_their_unit() {
    let scratch = Scratch::new();
    let csv = "id,x,y,z,Sigma_Z,sigma_x,sigma_y,corr\n\
               a,1,2,3,3,1,2,\nflat,0,0,0,0,1,1,0\nexact,0,0,0,0,0,0,\npartial,0,0,0,,1,1,\n";
    let input = Input::new([scratch.write("in.csv", csv)]).error_unit(2.0);
    let mut expected = vec![
        object("a", [1.0, 2.0, 3.0], [2.0, 4.0, 6.0]),
        object("flat", ORIGIN, [2.0, 2.0, 0.0]),
        Object::point("exact", ORIGIN).unwrap(),
    ];
    let (database, _) = scratch.builder().build_from(&input).unwrap();
    assert_holds(&database, &expected);
    assert!(database.info().input.unwrap().contains("Gaussians from sigma_x,sigma_y,Sigma_Z"));
    drop(database);

    expected.push(Object::new("partial", Component::gaussian(&ORIGIN, 10.0)).unwrap());
    let filled_in = input.missing(Missing::Value(5.0));
    assert_holds(&scratch.builder().build_from(&filled_in).unwrap().0, &expected);
}

#[test]
fn partial_or_contradictory_sigmas_are_refused() {
    let scratch = Scratch::new();
    for (csv, words) in [
        ("x,y,z,sigma_x,sigma_y\n0,0,0,1,1\n", ["no column \"sigma_z\"", "--sigma"]),
        ("x,y,z,sigma_y,sigma_z\n0,0,0,1,1\n", ["no column \"sigma_x\"", "--sigma"]),
        ("x,y,z,sigma_x,sigma_y,sigma_z,corr\n0,0,0,1,1,1,0.5\n", ["line 2", "correlation"]),
        ("x,y,z,sigma_x,sigma_y,sigma_z,sigma\n0,0,0,1,1,1,1\n", ["line 2", "two kinds"]),
        ("x,y,z,sigma_x,sigma_y,sigma_z\n0,0,0,,1,-1\n", ["sigma_z", "0 or more"]),
    ] {
        assert_fails(scratch.load(csv), &words);
    }
    assert_fails(Object::new("a", gaussian(&[0.0; 2], [1.0; 3], 5.0)), &["three dimensions"]);
    assert_fails(Object::new("a", gaussian(&ORIGIN, [1.0, 1.0, f64::NAN], 5.0)), &["sigma"]);
}

#[test]
fn they_come_back_through_batches_and_salvage() {
    let scratch = Scratch::new();
    let objects = [mixture(&mut seeded(3), "mixed"), object("plain", ORIGIN, [1.0, 0.0, 3.0])];
    let database = Database::build(scratch.path("first.haze"), objects.clone()).unwrap();
    assert_eq!(database.get("plain").unwrap().as_ref(), Some(&objects[1]));

    let columns = database.columns().unwrap();
    let batches = columns.batches(database.objects()).map(|batch| Ok(batch.unwrap()));
    let reader = RecordBatchIterator::new(Vec::from_iter(batches), columns.schema());
    assert_holds(&scratch.builder().build_from(&Input::from_batches(reader)).unwrap().0, &objects);

    drop(database);
    let salvaged = Database::salvage(scratch.path("first.haze")).unwrap();
    assert_holds(&scratch.builder().build(salvaged).unwrap(), &objects);
}

#[test]
fn a_file_has_version_2_only_from_when_it_needs_it() {
    let scratch = Scratch::new();
    let stated_versions = || {
        let bytes = std::fs::read(scratch.path("db.haze")).unwrap();
        [bytes[24], bytes[4096 + 24]]
    };
    let round = Object::new("round", Component::Ball { centre: &ORIGIN, radius: 1.0 }).unwrap();
    for needy in [object("needy", ORIGIN, [1.0, 2.0, 3.0]), mixture(&mut seeded(4), "needy")] {
        scratch.indexed(3).build([needy.clone()]).unwrap();
        assert_eq!(stated_versions(), [2, 2]);
        scratch.indexed(3).build([round.clone()]).unwrap();
        let mut database = Database::open_writable(scratch.path("db.haze")).unwrap();
        let put = |object: &Object| {
            let mut transaction = database.transaction().unwrap();
            transaction.replace(object).unwrap();
            transaction.commit().unwrap().upgraded_to
        };
        // This transaction is rolled back.
        database.transaction().unwrap().insert(&needy).unwrap();
        assert_eq!(put(&object("no size", ORIGIN, [0.0; 3])), None);
        assert_eq!(stated_versions(), [1, 1]);

        assert_eq!(put(&needy), Some(2));
        assert_eq!(stated_versions(), [2, 2]);
        assert_eq!(put(&needy), None);
        database.compact().unwrap();
        assert_eq!(database.info().format_version, 2);

        let mut transaction = database.transaction().unwrap();
        transaction.delete("needy").unwrap();
        transaction.commit().unwrap();
        assert_eq!(database.check().unwrap().damage, []);
        assert_eq!(stated_versions(), [2, 2]);
        database.compact().unwrap();
        assert_eq!(stated_versions(), [1, 1]);
    }
}

#[test]
fn check_finds_a_version_that_is_too_low() {
    let scratch = Scratch::new();
    scratch.builder().build([object("a", ORIGIN, [1.0, 2.0, 3.0])]).unwrap();
    let mut bytes = std::fs::read(scratch.path("db.haze")).unwrap();
    for meta_page in bytes.chunks_mut(4096).take(2) {
        meta_page[24] = 1;
        let checksum = crc32fast::hash(&meta_page[4..]);
        meta_page[..4].copy_from_slice(&checksum.to_le_bytes());
    }
    let damage = Database::open(scratch.write("low.haze", bytes)).unwrap().check().unwrap().damage;
    assert!(format!("{damage:?}").contains("format version"), "{damage:?}");
}

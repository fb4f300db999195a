//! `join` on discs, boxes, Gaussians and their mixtures, against worlds drawn at random.

use std::f64::consts::{PI, TAU};

use hazedb::{
    Builder, Component, Database, Index, JoinMethod, JoinQuery, Metric, Object, Space, Spread,
};
use rand::RngExt;
use rand_pcg::Pcg64;

use crate::lattice::{destination, haversine};
use crate::model;
use crate::support::{Scratch, assert_same_rows, seeded};

type PairRows = Vec<([String; 2], f64)>;

const METHODS: [JoinMethod; 6] = [
    JoinMethod::Sketch,
    JoinMethod::Clusters,
    JoinMethod::Ui,
    JoinMethod::Utree,
    JoinMethod::Rtree,
    JoinMethod::Scan,
];
const WORLDS: usize = 10_000;
/// Five standard errors of a share of the worlds.
const DRAWING_ERROR: f64 = 0.025;

fn build(scratch: &Scratch, objects: &[Object]) -> Database {
    let builder = Builder::new(scratch.path("db")).force(true).index(Index::UI).index(Index::Utree);
    builder.build(objects.to_vec()).unwrap()
}

fn rows(database: &Database, query: &JoinQuery) -> PairRows {
    let pairs = database.join(None, query).unwrap().map(Result::unwrap);
    pairs.map(|pair| ([pair.left, pair.right], pair.value)).collect()
}

/// On the sphere a unit of the scene is `metres` long, and the scene lies around the north pole.
fn random_object(rng: &mut Pcg64, id: usize, space: Space, metres: f64) -> Object {
    let dimensions = space.dimensions();
    let count = [1, 1, 1, 2, 3][id % 5];
    let mut corners = Vec::new();
    for _ in 0..count {
        let mut low: Vec<f64> = (0..dimensions).map(|_| rng.random_range(0.0..6.0)).collect();
        let high: Vec<f64> = low.iter().map(|low| low + rng.random_range(0.0..2.0)).collect();
        if space == Space::Sphere {
            low = destination(&[180.0, 89.99], low[0] * metres, low[1] * metres).to_vec();
        }
        corners.push([low, high]);
    }
    let mut components = Vec::new();
    for [centre, high] in &corners {
        let size = rng.random_range(0.1..1.5) * metres;
        let component = match rng.random_range(0..5) {
            0 => Component::Point(centre),
            1 if space != Space::Sphere => Component::Rectangle { low: centre, high },
            2 => Component::gaussian(centre, size / 2.0),
            3 => Component::Gaussian { centre, spread: Spread::Round(size), truncate: 1.5 },
            _ => Component::Ball { centre, radius: size },
        };
        components.push((component, 1.0 / f64::from(count)));
    }
    let object = Object::from_components(format!("{id:02}"), components).unwrap();
    let object = object.with_confidence([1.0, 1.0, 0.6, 0.0][id % 7 % 4]).unwrap();
    if space == Space::Sphere { object.on_sphere().unwrap() } else { object }
}

/// Where an object is in one world, if it exists there.
fn draw(rng: &mut Pcg64, object: &Object) -> Option<Vec<f64>> {
    let mut share: f64 = rng.random();
    let (component, _) = object.components().find(|(_, weight)| {
        share -= weight;
        share < 0.0
    })?;
    let centre = component.position();
    let offset = loop {
        let uniform: Vec<f64> = centre.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
        let normal = |value: &f64| {
            (-2.0 * (1.0 - value.abs()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
        };
        let (standard, limit, scale): (Vec<f64>, f64, f64) = match component {
            Component::Rectangle { low, high } => {
                let along =
                    |axis: usize| low[axis] + uniform[axis].abs() * (high[axis] - low[axis]);
                return Some((0..low.len()).map(along).collect());
            }
            Component::Ball { radius, .. } => (uniform, 1.0, radius),
            Component::Gaussian { spread: Spread::Round(sigma), truncate, .. } => {
                (uniform.iter().map(normal).collect(), truncate, sigma)
            }
            _ => return Some(centre.to_vec()),
        };
        if standard.iter().map(|value| value * value).sum::<f64>() <= limit * limit {
            break standard.iter().map(|value| value * scale).collect::<Vec<f64>>();
        }
    };
    if object.space() == Space::Sphere {
        return Some(destination(centre, offset[0], offset[1]).to_vec());
    }
    Some(centre.iter().zip(offset).map(|(centre, offset)| centre + offset).collect())
}

/// The distances of two objects in the worlds that have both.
fn distances(space: Space, left: &[Option<Vec<f64>>], right: &[Option<Vec<f64>>]) -> Vec<f64> {
    let mut distances = Vec::new();
    for pair in left.iter().zip(right) {
        match pair {
            (Some(a), Some(b)) if space == Space::Sphere => distances.push(haversine(a, b)),
            (Some(a), Some(b)) => distances.push(model::distance(a, b, Metric::L2)),
            _ => {}
        }
    }
    distances
}

#[test]
fn every_method_gives_the_chances_and_distances_of_random_worlds() {
    let scratch = Scratch::new();
    let rng = &mut seeded(15);
    for (space, metres) in [
        (Space::Flat(1), 1.0),
        (Space::Flat(2), 1.0),
        (Space::Flat(3), 1.0),
        (Space::Sphere, 300.0),
        (Space::Sphere, 500_000.0),
    ] {
        let objects: Vec<Object> = (0..9).map(|id| random_object(rng, id, space, metres)).collect();
        let worlds: Vec<Vec<_>> =
            objects.iter().map(|object| (0..WORLDS).map(|_| draw(rng, object)).collect()).collect();
        let database = build(&scratch, &objects);
        let within = 2.5 * metres;
        let query = JoinQuery::new(within);
        let chances = rows(&database, &query);
        let means = rows(&database, &JoinQuery::new(99.0 * metres).expected_distance(true));
        assert!(chances.len() > 8, "{space:?}");
        for right in 0..objects.len() {
            for left in 0..right {
                let ids = [objects[left].id(), objects[right].id()];
                let value_in = |rows: &PairRows| match rows.iter().find(|row| row.0 == ids) {
                    Some(row) => row.1,
                    None => 0.0,
                };
                let distances = distances(space, &worlds[left], &worlds[right]);
                let near = distances.iter().filter(|&&distance| distance <= within).count();
                let chance = near as f64 / WORLDS as f64;
                let mean = distances.iter().sum::<f64>() / distances.len().max(1) as f64;
                assert!((value_in(&chances) - chance).abs() < DRAWING_ERROR, "{space:?} {ids:?}");
                assert!((value_in(&means) - mean).abs() < 0.1 * metres, "{space:?} {ids:?}");
            }
        }
        // Bounds must not lose a pair that is just within the distance, or among the nearest.
        for count in [1, 4, means.len()] {
            let nearest = JoinQuery::new(means[count - 1].1).expected_distance(true);
            assert_same_rows(&rows(&database, &nearest), &means[..count], 1e-6, &space);
        }
        for method in METHODS {
            assert_methods_agree(&database, &query.clone().method(method), &chances);
        }
    }
}

fn assert_methods_agree(database: &Database, query: &JoinQuery, all: &PairRows) {
    assert_same_rows(&rows(database, query), all, 1e-12, query);
    assert_same_rows(&rows(database, &query.clone().top(5)), &all[..5], 1e-12, query);
    let mut likely: PairRows = all.iter().filter(|row| row.1 >= 0.3).cloned().collect();
    let query = query.clone().threshold(0.3);
    assert_same_rows(&rows(database, &query), &likely, 1e-12, &query);
    likely.sort_by(|a, b| a.0.cmp(&b.0));
    let ids = rows(database, &query.ids_only(true));
    assert!(ids.iter().map(|row| &row.0).eq(likely.iter().map(|row| &row.0)));
}

#[test]
fn a_long_histogram_meets_a_cloud_of_points_box_by_box() {
    let scratch = Scratch::new();
    let corners: Vec<[f64; 1]> = (0..=2000).map(|step| [f64::from(step)]).collect();
    let boxes =
        corners.windows(2).map(|ends| Component::Rectangle { low: &ends[0], high: &ends[1] });
    let histogram = Object::from_components("h", boxes.map(|part| (part, 1.0 / 2000.0))).unwrap();
    let cloud = Object::from_points("p", (1..100).map(|step| [20.0 * f64::from(step)])).unwrap();
    let database = build(&scratch, &[histogram, cloud]);
    for method in METHODS {
        let mut pairs = database.join(None, &JoinQuery::new(2.25).method(method)).unwrap();
        assert!((pairs.next().unwrap().unwrap().value - 4.5 / 2000.0).abs() < 1e-12);
        assert!(pairs.cost().distance_computations < 5000, "{:?}", pairs.cost());
    }
}

#[test]
fn identical_discs_tie_exactly_and_are_integrated_once() {
    let scratch = Scratch::new();
    let disc = Component::Ball { centre: &[7.0, 7.0], radius: 1.0 };
    let discs: Vec<Object> =
        (0..40).map(|id| Object::new(format!("{id:02}"), disc).unwrap()).collect();
    let database = build(&scratch, &discs);
    let mut pairs = database.join(None, &JoinQuery::new(1.0).threads(1)).unwrap();
    let found: Vec<_> = pairs.by_ref().map(Result::unwrap).collect();
    assert_eq!(found.len(), 40 * 39 / 2);
    assert!(found.is_sorted_by_key(|pair| (pair.left.clone(), pair.right.clone())));
    let expected = 1.0 - 3.0 * 3f64.sqrt() / (4.0 * PI);
    assert!(found.iter().all(|pair| (pair.value - expected).abs() < 1e-6));
    assert_eq!((pairs.cost().sampled, &pairs.cost().counts[..]), (0, &[("integrals", 1)][..]));
}

#[test]
fn bounds_spare_most_integrals_of_an_expected_distance() {
    let scratch = Scratch::new();
    let rng = &mut seeded(16);
    let mut discs = Vec::new();
    for id in 0..80 {
        let centre = [rng.random_range(0.0..9.0), rng.random_range(0.0..9.0)];
        let disc = Component::Ball { centre: &centre, radius: rng.random_range(0.5..5.0) };
        discs.push(Object::new(id.to_string(), disc).unwrap());
    }
    let database = build(&scratch, &discs);
    let expected = |within: f64| JoinQuery::new(within).expected_distance(true).threads(1);
    let near = rows(&database, &expected(2.5));
    for (query, max_integrals) in [(expected(0.1), 0), (expected(99.0).top(3), 400)] {
        let mut pairs = database.join(None, &query).unwrap();
        for (pair, row) in pairs.by_ref().zip(&near) {
            assert_eq!(pair.unwrap().value, row.1);
        }
        assert!(pairs.cost().counts.iter().all(|count| count.1 <= max_integrals), "{pairs:?}");
    }
}

//! `rank` on continuous objects, against closed forms and against sums over the answers of `range`.

use std::collections::BTreeMap;

use hazedb::recipes::RecordsWorkload;
use hazedb::{
    Component, Database, KnnQuery, Metric, Object, Origin, RangeQuery, RankMethod, RankModel,
    RankQuery, Region, Space, Spread,
};
use rand::RngExt;

use crate::support::{Scratch, assert_same_rows, objects_of, rows, seeded};
use crate::{lattice, model};

const METHODS: [RankMethod; 2] = [RankMethod::Psr, RankMethod::Ylks];
const MODELS: [RankModel; 6] = [
    RankModel::Matrix,
    RankModel::Ukranks,
    RankModel::Ptk,
    RankModel::Global,
    RankModel::ExpectedRank,
    RankModel::ExpectedDistance,
];

fn ranked(database: &Database, query: &RankQuery) -> Vec<(String, f64)> {
    let answer = database.rank(query).unwrap();
    assert_eq!(answer.cost().sampled, 0);
    answer.iter().map(|row| (row.id.to_owned(), row.value)).collect()
}

fn disc(id: impl ToString, centre: [f64; 2], radius: f64) -> Object {
    Object::new(id.to_string(), Component::Ball { centre: &centre, radius }).unwrap()
}

/// A query point in a small file, whose objects are named by their indexes.
struct Scene<'a> {
    database: &'a Database,
    at: Vec<f64>,
    metric: Metric,
    /// All objects lie within this distance.
    reach: f64,
    tolerance: f64,
}

/// Each object's chance to lie within a distance.
#[derive(Clone)]
struct Circle {
    radius: f64,
    chances: Vec<f64>,
}

/// For each object, its chance of each rank, and its distance times its chance to exist.
struct Reference {
    matrix: Vec<Vec<f64>>,
    distances: Vec<f64>,
}

impl Scene<'_> {
    fn circle(&self, radius: f64) -> Circle {
        let query = RangeQuery::new(Region::circle(&self.at, radius).unwrap()).metric(self.metric);
        let mut chances = vec![0.0; self.database.info().objects as usize];
        for (id, chance) in rows(self.database, &query) {
            chances[id.parse::<usize>().unwrap()] = chance;
        }
        Circle { radius, chances }
    }

    /// Sums over rings that are so thin that two objects hardly ever share one.
    fn reference(&self) -> Reference {
        let outermost = self.circle(self.reach);
        let count = outermost.chances.len();
        let mut sums =
            Reference { matrix: vec![vec![0.0; count]; count], distances: vec![0.0; count] };
        let mut inner = Circle { radius: 0.0, chances: vec![0.0; count] };
        let mut waiting = vec![outermost];
        while let Some(outer) = waiting.pop() {
            let middle = self.circle(inner.radius.midpoint(outer.radius));
            let rises = outer.chances.iter().zip(&inner.chances).map(|(a, b)| a - b);
            let total: f64 = rises.clone().sum();
            let meeting: f64 = rises.map(|rise| rise * (total - rise)).sum();
            // The mean distance is off where weight lies to one side of a wide ring.
            let mut lopsided = 0.0;
            for (object, chance) in middle.chances.iter().enumerate() {
                lopsided += (inner.chances[object] + outer.chances[object] - 2.0 * chance).abs();
            }
            let width = (outer.radius - inner.radius) / self.reach;
            if meeting > 10.0 * self.tolerance || lopsided * width > self.tolerance / 200.0 {
                waiting.extend([outer, middle]);
                continue;
            }
            // Richardson's extrapolation from the whole ring and its halves.
            sums.add_ring(&inner, &middle, 4.0 / 3.0);
            sums.add_ring(&middle, &outer, 4.0 / 3.0);
            sums.add_ring(&inner, &outer, -1.0 / 3.0);
            inner = outer;
        }
        sums
    }

    #[track_caller]
    fn assert_near(&self, found: f64, right: f64, what: &dyn std::fmt::Debug) {
        assert!(
            (found - right).abs() <= self.tolerance * right.max(1.0),
            "{what:?} is {found}, not {right}, at {:?} under {:?} among {:?}",
            self.at,
            self.metric,
            objects_of(self.database)
        );
    }

    fn check_every_model(&self) {
        let reference = self.reference();
        let origin = Origin::new(&self.at).metric(self.metric);
        for k in [1, 3, reference.matrix.len()] {
            for model in MODELS {
                for method in METHODS {
                    let query = RankQuery::new(origin.clone(), k).model(model).method(method);
                    self.check(&reference, &query, model, k);
                }
            }
            let threshold = 0.2;
            let query = RankQuery::new(origin.clone(), k).model(RankModel::Ptk);
            let mut passing = ranked(self.database, &query);
            passing.retain(|row| row.1 >= threshold);
            let found = ranked(self.database, &query.threshold(threshold));
            assert_same_rows(&found, &passing, self.tolerance, &k);
        }
    }

    /// Each row has its object's value, and the value that belongs in its place.
    fn check(&self, reference: &Reference, query: &RankQuery, model: RankModel, k: usize) {
        let answer = self.database.rank(query).unwrap();
        assert_eq!(answer.cost().sampled, 0);
        let has_ranks = matches!(model, RankModel::Matrix | RankModel::Ukranks);
        let ranks = if has_ranks { (1..=k as u32).map(Some).collect() } else { vec![None] };
        for rank in ranks {
            let mut values = reference.values(model, k, rank);
            let found: Vec<_> = answer.iter().filter(|row| row.rank == rank).collect();
            for row in &found {
                assert!(row.value > 0.0);
                self.assert_near(
                    row.value,
                    values[row.id.parse::<usize>().unwrap()],
                    &(model, row),
                );
            }
            values.sort_by(f64::total_cmp);
            if !matches!(model, RankModel::ExpectedRank | RankModel::ExpectedDistance) {
                values.reverse();
            }
            match model {
                RankModel::Matrix | RankModel::Ptk => {}
                RankModel::Ukranks => values.truncate(1),
                _ => values.truncate(k),
            }
            assert!(found.len() <= values.len());
            for (place, &right) in values.iter().enumerate() {
                let value = found.get(place).map_or(0.0, |row| row.value);
                self.assert_near(value, right, &(model, k, rank, place));
            }
        }
    }
}

impl Reference {
    /// The trapezoid rule.
    fn add_ring(&mut self, inner: &Circle, outer: &Circle, factor: f64) {
        for object in 0..self.matrix.len() {
            let weight = factor * (outer.chances[object] - inner.chances[object]) / 2.0;
            for circle in [inner, outer] {
                self.distances[object] += weight * circle.radius;
                let mut counts = vec![0.0; self.matrix.len()];
                counts[0] = 1.0;
                for other in (0..self.matrix.len()).filter(|&other| other != object) {
                    let chance = circle.chances[other];
                    for count in (1..counts.len()).rev() {
                        counts[count] = counts[count] * (1.0 - chance) + counts[count - 1] * chance;
                    }
                    counts[0] *= 1.0 - chance;
                }
                for (cell, chance) in self.matrix[object].iter_mut().zip(counts) {
                    *cell += weight * chance;
                }
            }
        }
    }

    /// What a model says of each object.
    fn values(&self, model: RankModel, k: usize, rank: Option<u32>) -> Vec<f64> {
        let total_mass: f64 = self.matrix.iter().flatten().sum();
        let mut values = Vec::new();
        for (row, distance) in self.matrix.iter().zip(&self.distances) {
            let mass: f64 = row.iter().sum();
            values.push(match (model, rank) {
                (_, Some(rank)) => row[rank as usize - 1],
                (RankModel::ExpectedDistance, _) => distance / mass,
                (RankModel::ExpectedRank, _) => {
                    let present: f64 = (1..).zip(row).map(|(rank, p)| f64::from(rank) * p).sum();
                    present + (1.0 - mass) * (1.0 + total_mass - mass)
                }
                _ => row[..k].iter().sum(),
            });
        }
        values
    }
}

#[test]
fn mixtures_of_every_kind_agree_with_sums_over_thin_rings() {
    let scratch = Scratch::new();
    let rng = &mut seeded(1);
    let spaces = [Space::Flat(2), Space::Flat(1), Space::Sphere, Space::Flat(2), Space::Flat(3)];
    for round in 0..14 {
        let space = spaces[round % spaces.len()];
        let dimensions = if space == Space::Flat(1) { 1 } else { 2 + round % 5 / 4 };
        let (metric, size) = match space {
            Space::Sphere => (Metric::L2, 300_000.0),
            Space::Flat(3) => (Metric::L2, 3.0),
            _ => (model::METRICS[round / spaces.len()], 3.0),
        };
        let mut position =
            || -> Vec<f64> { (0..dimensions).map(|_| rng.random_range(0.0..4.0)).collect() };
        let centres: Vec<Vec<f64>> = (0..6).map(|_| position()).collect();
        let point = Object::point("5", &centres[5]).unwrap().with_confidence(0.5).unwrap();
        let mut objects =
            vec![if space == Space::Sphere { point.on_sphere().unwrap() } else { point }];
        for (id, centre) in centres[..5].iter().enumerate() {
            objects.push(lattice::object(rng, id.to_string(), centre, size, space));
        }
        let database = scratch.builder().build(objects).unwrap();
        // Every other query is at an object's centre.
        let at = if round % 2 == 0 { centres[0].clone() } else { vec![2.0; dimensions] };
        let is_planar = matches!(space, Space::Flat(1 | 2));
        let tolerance = if is_planar { 1e-6 } else { 1e-4 };
        Scene { database: &database, at, metric, reach: 8.0 * size, tolerance }.check_every_model();
    }
}

#[test]
fn thin_ellipses_equal_centres_and_sizes_a_million_apart_are_resolved() {
    let scratch = Scratch::new();
    let ellipse = |id: &str, semi_minor, angle| {
        let spread = Spread::Ellipse { semi_major: 1.0, semi_minor, angle };
        Object::new(id, Component::Gaussian { centre: &[1.0, 1.0], spread, truncate: 5.0 }).unwrap()
    };
    let objects = [
        ellipse("0", 1e-6, 90.0),
        ellipse("1", 1e-3, 88.0),
        disc(2, [1.0, 1.0], 2.0),
        disc(3, [1.0, 1.0], 2e-6).with_confidence(0.7).unwrap(),
        disc(4, [1.0, 1.000_001], 3e-6).with_confidence(0.6).unwrap(),
        Object::from_points("5", [[1.0, 1.000_000_5], [3.0, 0.0]]).unwrap(),
    ];
    let database = scratch.builder().build(objects).unwrap();
    for at in [vec![1.0, 1.0], vec![0.3, 0.0]] {
        let scene =
            Scene { database: &database, at, metric: Metric::L2, reach: 7.0, tolerance: 1e-6 };
        scene.check_every_model();
    }
}

#[test]
fn discs_on_the_sphere_are_right_whether_or_not_it_is_taken_as_flat() {
    let scratch = Scratch::new();
    let rng = &mut seeded(2);
    for size in [10.0, 30_000.0, 60_000.0, 2_000_000.0] {
        let at = vec![179.9, 70.0];
        let mut objects = Vec::new();
        for id in 0..4 {
            let [east, north] = [0; 2].map(|_| size * rng.random_range(-0.7..0.7));
            let centre = lattice::destination(&at, east, north);
            let radius = size * rng.random_range(0.5..1.0);
            objects.push(disc(id, [centre[0], centre[1]], radius).on_sphere().unwrap());
        }
        let database = scratch.builder().build(objects).unwrap();
        let reach = 2.0 * size;
        Scene { database: &database, at, metric: Metric::L2, reach, tolerance: 2e-5 }
            .check_every_model();
    }
}

#[test]
fn identical_discs_have_equal_chances_and_come_by_id() {
    const DISCS: usize = 1000;
    let scratch = Scratch::new();
    let ids: Vec<String> = (0..DISCS).map(|id| format!("{id:04}")).collect();
    let database = scratch.builder().build(ids.iter().map(|id| disc(id, [3.0, 4.0], 2.0))).unwrap();
    let assert_equal = |found: Vec<(String, f64)>, count: usize, right: f64| {
        assert!(found.iter().map(|row| &row.0).eq(&ids[..count]));
        assert!(found.iter().all(|row| row.1 == found[0].1));
        assert!((found[0].1 - right).abs() < 1e-9 * right.max(1.0), "{}, not {right}", found[0].1);
    };
    for at in [[0.0, 0.0], [3.0, 4.0], [3.0, 5.0]] {
        for method in METHODS {
            let query = |k, model| RankQuery::new(at, k).model(model).method(method);
            assert_equal(ranked(&database, &query(1, RankModel::Matrix)), DISCS, 0.001);
            let ptk = query(1, RankModel::Ptk).threshold(0.001);
            assert_equal(ranked(&database, &ptk), DISCS, 0.001);
            assert!(database.rank(&ptk).unwrap().cost().distance_computations < 3 * DISCS as u64);
            assert_equal(ranked(&database, &query(20, RankModel::Global)), 20, 0.02);
            assert_equal(ranked(&database, &query(5, RankModel::ExpectedRank)), 5, 500.5);
        }
        let nearest = database.knn(&KnnQuery::new(at, 1, 0.0005)).unwrap();
        assert!(nearest.iter().map(|set| set.ids[0]).eq(&ids));
        assert!(nearest.iter().all(|set| (set.probability - 0.001).abs() < 1e-6));
    }
    let query = RankQuery::new([3.0, 4.0], 5).model(RankModel::ExpectedDistance);
    assert_equal(ranked(&database, &query), 5, 4.0 / 3.0);
}

#[test]
fn equal_distances_go_by_id_among_continuous_objects() {
    let scratch = Scratch::new();
    // Under L∞, half of the segment lies at a distance of exactly 1, and the rest beyond.
    let segment = Component::Rectangle { low: &[1.0, -2.0], high: &[1.0, 2.0] };
    let objects = [
        Object::point("a", [0.0, 1.0]).unwrap().with_confidence(0.5).unwrap(),
        Object::new("b", segment).unwrap(),
        Object::point("c", [-1.0, 0.0]).unwrap(),
    ];
    let database = scratch.builder().build(objects).unwrap();
    let right = [("a".to_owned(), 0.5), ("b".to_owned(), 0.25), ("c".to_owned(), 0.25)];
    for method in METHODS {
        let query = RankQuery::new(Origin::new([0.0, 0.0]).metric(Metric::Linf), 1).method(method);
        assert_same_rows(&ranked(&database, &query), &right, 1e-12, &method);
    }
}

#[test]
fn deep_ranks_of_overlapping_discs_sum_to_one() {
    const DISCS: usize = 300;
    let scratch = Scratch::new();
    let rng = &mut seeded(3);
    let mut objects = Vec::new();
    for id in 0..DISCS {
        let centre = [0; 2].map(|_| rng.random_range(-10.0..10.0));
        objects.push(disc(id, centre, rng.random_range(0.1..4.0)));
    }
    let database = scratch.builder().build(objects).unwrap();
    let mut by_rank = vec![0.0; DISCS];
    let mut mean_ranks = BTreeMap::<String, f64>::new();
    for row in &database.rank(&RankQuery::new([0.0, 0.0], DISCS)).unwrap() {
        let rank = row.rank.unwrap();
        by_rank[rank as usize - 1] += row.value;
        *mean_ranks.entry(row.id.to_owned()).or_default() += f64::from(rank) * row.value;
    }
    assert!(by_rank.iter().all(|sum| (sum - 1.0).abs() < 1e-6), "{by_rank:?}");

    let mut lowest: Vec<(String, f64)> = mean_ranks.into_iter().collect();
    lowest.sort_by(|a, b| a.1.total_cmp(&b.1));
    for k in [1, 4, 30] {
        let query = RankQuery::new([0.0, 0.0], k).model(RankModel::ExpectedRank);
        assert_same_rows(&ranked(&database, &query), &lowest[..k], 1e-6, &k);
        assert!(database.rank(&query).unwrap().cost().candidates < DISCS as u64);
    }
}

#[test]
fn wide_discs_are_loaded_only_as_far_as_they_matter() {
    let scratch = Scratch::new();
    let rng = &mut seeded(4);
    // About 300 discs cover the point, and four times as many come within the k-bound.
    let discs = (0..2500).map(|id| disc(id, [0; 2].map(|_| rng.random_range(-2.5..2.5)), 1.0));
    let database = scratch.builder().build(discs).unwrap();
    let ranking = database.rank(&RankQuery::new([0.0, 0.0], 1)).unwrap();
    assert!((ranking.iter().map(|row| row.value).sum::<f64>() - 1.0).abs() < 1e-6);
    assert!(ranking.cost().candidates < 900, "{:?}", ranking.cost());
    let nearest = database.knn(&KnnQuery::new([0.0, 0.0], 1, 0.5)).unwrap();
    assert!(nearest.is_empty() && nearest.cost().candidates < 900, "{:?}", nearest.cost());
}

#[test]
fn knn_and_rank_agree_on_records() {
    let scratch = Scratch::new();
    let field = Region::polygon([[5.0, 52.0], [7.0, 52.0], [7.0, 53.0]]).unwrap();
    let records = RecordsWorkload::new([&field], 1).unwrap();
    let discs = records.records(3000).unwrap().map(|record| {
        disc(record.id, [record.longitude, record.latitude], record.radius).on_sphere()
    });
    let database = scratch.builder().try_build(discs).unwrap();
    for step in 0..10 {
        let at = [5.5 + 0.1 * f64::from(step), 52.5];
        let sets = database.knn(&KnnQuery::new(at, 1, 0.01)).unwrap();
        let nearest: Vec<_> =
            sets.iter().map(|set| (set.ids[0].to_owned(), set.probability)).collect();
        let query = RankQuery::new(at, 1).model(RankModel::Ptk).threshold(0.01);
        assert_same_rows(&ranked(&database, &query), &nearest, 2e-5, &at);
        assert!(database.rank(&query).unwrap().cost().candidates < 200);
    }
}

#[test]
fn samples_serve_only_for_instances_and_in_four_dimensions() {
    let scratch = Scratch::new();
    for dimensions in [3, 4] {
        let centre = vec![0.0; dimensions];
        let ball = Object::new("a", Component::Ball { centre: &centre, radius: 1.0 }).unwrap();
        let database = scratch.builder().build([ball]).unwrap();
        for model in MODELS {
            for instances in [false, true] {
                let query = RankQuery::new(&centre, 1).model(model).instances(instances);
                let sampled = database.rank(&query).unwrap().cost().sampled;
                assert_eq!(sampled, u64::from(instances || dimensions > 3), "{model:?}");
            }
        }
    }
}

//! Inputs that invite quadratic work or unbounded memory: ties, large tops, masks and crowds.

use hazedb::{
    Component, Cost, Database, Error, JoinMethod, JoinQuery, KnnQuery, MatchMethod, MatchQuery,
    Metric, Object, Pairs, RankModel, RankQuery,
};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::model::best_first;
use crate::support::{Instances, Scratch, assert_fails, circle, rows, seeded};

const LEAST_MEMORY: usize = 1 << 20;
const PRUNING_MATCHES: [MatchMethod; 4] =
    [MatchMethod::Schedule, MatchMethod::Dc, MatchMethod::Sweep, MatchMethod::Blocks];

type PairRows = Vec<([String; 2], f64)>;

/// A database that keeps its folder.
struct File {
    database: Database,
    _scratch: Scratch,
}

fn build(objects: &[Object]) -> File {
    let scratch = Scratch::new();
    let database = scratch.builder().build(objects.to_vec()).unwrap();
    File { database, _scratch: scratch }
}

fn build_indexed(objects: &[Object]) -> File {
    let scratch = Scratch::new();
    let database = scratch.indexed(2).build(objects.to_vec()).unwrap();
    File { database, _scratch: scratch }
}

fn drain(pairs: hazedb::Result<Pairs>) -> (PairRows, Cost) {
    let mut pairs = pairs.unwrap();
    let mut found = Vec::new();
    for pair in &mut pairs {
        let pair = pair.unwrap();
        found.push(([pair.left, pair.right], pair.value));
    }
    (found, pairs.cost().clone())
}

fn count(cost: &Cost, name: &str) -> u64 {
    cost.counts.iter().find(|count| count.0 == name).map_or(0, |count| count.1)
}

fn l1(a: &[f64], b: &[f64]) -> f64 {
    (a[0] - b[0]).abs() + (a[1] - b[1]).abs()
}

/// With lambda 1, under L1.
fn score(a: &Object, b: &Object) -> f64 {
    let mut best = 0.0;
    for (p, v) in a.instances() {
        for (q, w) in b.instances() {
            best = f64::max(best, v * w * (-l1(p, q)).exp());
        }
    }
    best
}

/// Of lying within 1, under L1.
fn probability(a: &Object, b: &Object) -> f64 {
    let mut sum = 0.0;
    for (p, v) in a.instances() {
        for (q, w) in b.instances() {
            sum += if l1(p, q) <= 1.0 { v * w } else { 0.0 };
        }
    }
    sum
}

fn brute_force(
    left: &[Object],
    right: Option<&[Object]>,
    value: fn(&Object, &Object) -> f64,
) -> PairRows {
    let mut all = Vec::new();
    for a in left {
        for b in right.unwrap_or(left) {
            if right.is_some() || a.id() < b.id() {
                all.push(([a.id().to_owned(), b.id().to_owned()], value(a, b)));
            }
        }
    }
    all.retain(|row| row.1 > 0.0);
    best_first(&mut all);
    all
}

#[track_caller]
fn assert_same(found: &PairRows, right: &[([String; 2], f64)], context: &dyn std::fmt::Debug) {
    assert_eq!(found.len(), right.len(), "{context:?}");
    for (found, right) in found.iter().zip(right) {
        assert_eq!(found.0, right.0, "{context:?}");
        assert!((found.1 - right.1).abs() <= 1e-11 * right.1, "{found:?} in {context:?}");
    }
}

/// Points at one place that `f32` cannot hold, with a weight that it cannot hold either.
fn coincident(count: usize, x: f64) -> Vec<Object> {
    let point = |id: usize| Object::point(id.to_string(), [x, 0.1]).unwrap();
    (0..count).map(|id| point(id).with_confidence(0.9).unwrap()).collect()
}

fn sorted_ids(objects: &[Object]) -> Vec<&str> {
    let mut ids: Vec<&str> = objects.iter().map(Object::id).collect();
    ids.sort_unstable();
    ids
}

#[test]
fn tops_agree_with_brute_force_where_most_pairs_tie() {
    let rng = &mut seeded(1);
    let mut crowd = |count: usize| -> Vec<Object> {
        let mut ids: Vec<usize> = (0..count).collect();
        ids.shuffle(rng);
        let object = |id: usize| {
            let x = f64::from(rng.random_range(0..3)) * 0.7;
            let places = [[x, 0.1], [x + 5.0, 0.1]];
            let object = Object::from_points(id.to_string(), &places[..rng.random_range(1..=2)]);
            object.unwrap().with_confidence([0.9, 0.9, 0.3][id % 3]).unwrap()
        };
        ids.into_iter().map(object).collect()
    };
    let left = crowd(450);
    let right = crowd(300);
    let left_file = build_indexed(&left);
    let right_file = build_indexed(&right);
    for (other, others) in [(None, None), (Some(&right_file.database), Some(&right[..]))] {
        let scores = brute_force(&left, others, score);
        let probabilities = brute_force(&left, others, probability);
        for (top, threads) in [(1, 1), (40, 3), (3000, 1), (20_000, 4)] {
            for method in PRUNING_MATCHES.into_iter().chain([MatchMethod::Scan]) {
                let query = MatchQuery::new(1.0).metric(Metric::L1).method(method);
                let query = query.top(top).threads(threads).memory(LEAST_MEMORY);
                let (found, _) = drain(left_file.database.matches(other, &query));
                assert_same(&found, &scores[..top], &query);
            }
            for method in [
                JoinMethod::Sketch,
                JoinMethod::Clusters,
                JoinMethod::Ui,
                JoinMethod::Utree,
                JoinMethod::Rtree,
                JoinMethod::Scan,
            ] {
                let query = JoinQuery::new(1.0).metric(Metric::L1).method(method);
                let query = query.top(top).threads(threads).memory(LEAST_MEMORY);
                let (found, _) = drain(left_file.database.join(other, &query));
                assert_same(&found, &probabilities[..top], &query);
            }
        }
    }
}

#[test]
fn the_best_pairs_of_coincident_points_take_linear_work() {
    const POINTS: usize = 5000;
    let objects = coincident(POINTS, 0.1);
    let ids = sorted_ids(&objects);
    let left = build_indexed(&objects);
    let right = build_indexed(&coincident(POINTS, 0.4));
    // Of at least 12 million pairs.
    let few_pairs = 40 * POINTS as u64;
    for (other, partners, distance) in
        [(None, &ids[1..4], 0.0), (Some(&right.database), &ids[..3], 0.3)]
    {
        let best = |value: f64| -> PairRows {
            partners.iter().map(|&id| ([ids[0].to_owned(), id.to_owned()], value)).collect()
        };
        for method in PRUNING_MATCHES {
            let query = MatchQuery::new(1.0).metric(Metric::L1).method(method).top(3).threads(1);
            let (found, cost) = drain(left.database.matches(other, &query));
            assert_same(&found, &best(0.81 * f64::exp(-distance)), &query);
            assert!(cost.distance_computations < few_pairs, "{cost:?}");
        }
        for method in [
            JoinMethod::Sketch,
            JoinMethod::Clusters,
            JoinMethod::Ui,
            JoinMethod::Utree,
            JoinMethod::Rtree,
        ] {
            let query = JoinQuery::new(1.0).method(method).top(3).threads(1);
            let (found, cost) = drain(left.database.join(other, &query));
            assert_same(&found, &best(0.81), &query);
            assert!(count(&cost, "ties") < few_pairs, "{cost:?}");
            // Each pair that is kept has its ids fetched.
            assert!(cost.output.page_requests < 2 * POINTS as u64, "{cost:?}");
        }
    }
    let query = JoinQuery::new(1.0).expected_distance(true).top(1).threads(1);
    let (found, cost) = drain(left.database.join(None, &query));
    assert_eq!(found, [([ids[0].to_owned(), ids[1].to_owned()], 0.0)]);
    assert!(cost.candidates < few_pairs, "{cost:?}");
}

#[test]
fn ids_that_fall_along_the_tree_do_not_make_every_leaf_win() {
    const POINTS: usize = 30_000;
    let id = |number: usize| format!("{number:05}");
    let point = |place: usize| Object::point(id(POINTS - 1 - place), [place as f64, 0.0]).unwrap();
    let objects: Vec<Object> = (0..POINTS).map(point).collect();
    let left = build(&objects);
    let right = build(&objects);
    let query = JoinQuery::new(1e6).top(100).threads(1);
    let (found, cost) = drain(left.database.join(Some(&right.database), &query));
    assert_eq!(found, (0..100).map(|other| ([id(0), id(other)], 1.0)).collect::<PairRows>());
    assert!(count(&cost, "ties") < 20 * POINTS as u64, "{cost:?}");
}

#[test]
fn a_top_beyond_the_memory_still_raises_the_threshold() {
    const POINTS: usize = 6000;
    let rng = &mut seeded(2);
    let point = |id: usize| {
        let position = [rng.random_range(0.0..100.0), rng.random_range(0.0..100.0)];
        Object::point(id.to_string(), position).unwrap()
    };
    let objects: Vec<Object> = (0..POINTS).map(point).collect();
    let file = build(&objects);
    let positions: Vec<&[f64]> = objects.iter().map(|o| o.instances().next().unwrap().0).collect();
    let mut near = PairRows::new();
    for a in 0..POINTS {
        for b in 0..a {
            let distance = l1(positions[a], positions[b]);
            if distance < 3.0 {
                let mut ids = [a.to_string(), b.to_string()];
                ids.sort();
                near.push((ids, (-distance).exp()));
            }
        }
    }
    best_first(&mut near);
    for (top, threads, memory) in
        [(2100, 1, LEAST_MEMORY), (25_000, 2, LEAST_MEMORY), (10_000, 64, 16 << 20)]
    {
        for method in PRUNING_MATCHES {
            let query = MatchQuery::new(1.0).metric(Metric::L1).method(method);
            let query = query.top(top).threads(threads).memory(memory);
            let (found, cost) = drain(file.database.matches(None, &query));
            assert_same(&found, &near[..top], &query);
            assert!(!cost.threshold_rises.is_empty(), "{query:?}");
            let all_pairs = (POINTS * POINTS / 2) as u64;
            assert!(cost.distance_computations < all_pairs / 8, "{cost:?} in {query:?}");
        }
    }
}

#[test]
fn masks_are_not_compared_with_themselves_nor_point_by_point() {
    const POINTS: usize = 2000;
    let rng = &mut seeded(3);
    // Two overlap, and the third is far away.
    let masks = [("a", 0.0), ("b", 0.5), ("c", 30.0)].map(|(id, x)| {
        let point = |_| {
            let position = [x + rng.random::<f64>(), rng.random::<f64>()];
            (position, rng.random_range(0.5..1.0))
        };
        Object::mask(id, (0..POINTS).map(point)).unwrap()
    });
    let file = build(&masks);
    let all = brute_force(&masks, None, score);
    let query = MatchQuery::new(1.0).metric(Metric::L1).threads(1);
    for query in [query.clone().top(3), query.clone().top(10), query.threshold(1e-30)] {
        for method in PRUNING_MATCHES {
            let query = query.clone().method(method);
            let (found, cost) = drain(file.database.matches(None, &query));
            assert_same(&found, &all, &query);
            let one_mask = (POINTS * POINTS) as u64;
            assert!(cost.distance_computations < one_mask / 4, "{cost:?} in {query:?}");
        }
    }
}

#[test]
fn ties_among_many_objects_go_by_id() {
    // More than a range query names at once.
    let objects = coincident(70_000, 0.1);
    let first = &sorted_ids(&objects)[..3];
    let file = build(&objects);
    let found = rows(&file.database, &circle(0.0, 0.0, 1.0).top(3));
    assert_eq!(found, first.iter().map(|&id| (id.to_owned(), 0.9)).collect::<Vec<_>>());
    for model in [
        RankModel::Ukranks,
        RankModel::Global,
        RankModel::ExpectedRank,
        RankModel::ExpectedDistance,
    ] {
        let answer = file.database.rank(&RankQuery::new([0.0, 0.0], 3).model(model)).unwrap();
        assert_eq!(answer.iter().map(|row| row.id).collect::<Vec<_>>(), first, "{model:?}");
    }
}

#[test]
fn overlapping_discs_and_their_samples_are_ranked_within_the_memory() {
    const DISCS: usize = 3000;
    let rng = &mut seeded(4);
    let disc = |id: usize| {
        let centre = [rng.random::<f64>(), rng.random::<f64>()];
        Object::new(id.to_string(), Component::Ball { centre: &centre, radius: 5.0 }).unwrap()
    };
    let file = build(&(0..DISCS).map(disc).collect::<Vec<_>>());

    // Every sample comes once and in order, though few are held at first.
    let samples: Vec<_> = file.database.browse([0.0, 0.0]).unwrap().map(Result::unwrap).collect();
    assert!(samples.is_sorted_by_key(|sample| sample.distance));
    let mut seen = vec![[false; 256]; DISCS];
    let mut beyond = vec![1.0; DISCS];
    let mut all_beyond = 1.0;
    let mut nearest = vec![0.0; DISCS];
    for sample in &samples {
        let disc: usize = sample.id.parse().unwrap();
        assert!(!std::mem::replace(&mut seen[disc][sample.instance as usize - 1], true));
        let others_beyond = all_beyond / beyond[disc];
        nearest[disc] += sample.probability * others_beyond;
        beyond[disc] -= sample.probability;
        all_beyond = others_beyond * beyond[disc];
    }
    assert_eq!(samples.len(), 256 * DISCS);

    // All the samples would take 35 MiB.
    let query = RankQuery::new([0.0, 0.0], 1);
    let samples = file.database.rank(&query.clone().instances(true).memory(20 << 20)).unwrap();
    for row in &samples {
        nearest[row.id.parse::<usize>().unwrap()] -= row.value;
    }
    assert!(nearest.iter().all(|unexplained| unexplained.abs() < 1e-9));
    let discs = file.database.rank(&query.clone().memory(8 << 20)).unwrap();
    assert_eq!(discs.len(), DISCS);
    assert!((discs.iter().map(|row| row.value).sum::<f64>() - 1.0).abs() < 1e-6);
    for model in [RankModel::Matrix, RankModel::Global, RankModel::ExpectedRank] {
        let outcome = file.database.rank(&query.clone().model(model).memory(LEAST_MEMORY));
        assert!(matches!(outcome, Err(Error::OverBudget { .. })));
        assert_fails(outcome, &["1M of memory", "--memory"]);
    }
    assert_fails(file.database.rank(&query.memory(100)), &["at least 1M"]);
    let outcome = file.database.knn(&KnnQuery::new([0.0, 0.0], 1, 0.0).memory(2 << 20));
    assert_fails(outcome, &["2M of memory", "--memory", "rank --model ptk"]);
}

#[test]
fn faint_points_are_answered_within_the_memory_or_refused() {
    const POINTS: usize = 3000;
    const CHANCE: f64 = 1e-4;
    let point = |id: usize| Object::point(id.to_string(), [id as f64, 0.0]).unwrap();
    let objects: Vec<Object> =
        (0..POINTS).map(|id| point(id).with_confidence(CHANCE).unwrap()).collect();
    let file = build(&objects);
    let chance = |place: usize| CHANCE * (1.0 - CHANCE).powi(place as i32);

    // All the usual partitions would take 6 MiB.
    let query = KnnQuery::new([0.0, 0.0], 1, chance(50));
    for memory in [2 << 20, 256 << 20] {
        let answer = file.database.knn(&query.clone().memory(memory)).unwrap();
        assert_eq!(answer.len(), 51);
        for (place, set) in answer.iter().enumerate() {
            assert_eq!(set.ids, [place.to_string()]);
            assert!((set.probability - chance(place)).abs() < 1e-13);
        }
    }
    assert_fails(file.database.knn(&query.memory(LEAST_MEMORY)), &["--memory"]);
    let every_point = KnnQuery::new([0.0, 0.0], 1, 0.0).max_subsets(POINTS as u64);
    assert_fails(file.database.knn(&every_point), &["--max-subsets"]);
    let pairs = KnnQuery::new([0.0, 0.0], 2, 0.0).max_subsets(u64::MAX).memory(4 << 20);
    assert_fails(file.database.knn(&pairs), &["--memory"]);
}

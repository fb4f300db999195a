//! The method `blocks` of `match`, at block sizes that the other tests' small files never reach.

use hazedb::recipes::Scatter;
use hazedb::{
    BlockMethod, Builder, Choice, Component, Cost, Database, MatchMethod, MatchQuery, Metric,
    Object,
};
use rand::RngExt;
use rand_pcg::Pcg64;

use crate::model::{self, best_first};
use crate::support::{Instances, Scratch, assert_fails, seeded};

const LEAST_MEMORY: usize = 1 << 20;

type Rows = Vec<([String; 2], f64)>;

fn build(scratch: &Scratch, name: &str, objects: &[Object]) -> Database {
    Builder::new(scratch.path(name)).force(true).build(objects.to_vec()).unwrap()
}

fn blocks(lambda: f64) -> MatchQuery {
    MatchQuery::new(lambda).metric(Metric::L1).method(MatchMethod::Blocks)
}

fn answer(left: &Database, right: Option<&Database>, query: &MatchQuery) -> (Rows, Cost) {
    let mut pairs = left.matches(right, query).unwrap();
    let rows = pairs.by_ref().map(Result::unwrap).map(|pair| ([pair.left, pair.right], pair.value));
    (rows.collect(), pairs.cost().clone())
}

fn count(cost: &Cost, name: &str) -> u64 {
    cost.counts.iter().find(|count| count.0 == name).unwrap().1
}

fn brute_force(left: &[Object], right: Option<&[Object]>, lambda: f64) -> Rows {
    let mut rows = Rows::new();
    for a in left {
        for b in right.unwrap_or(left).iter().filter(|b| right.is_some() || a.id() < b.id()) {
            let mut best: f64 = 0.0;
            for (p, left_weight) in a.instances() {
                for (q, right_weight) in b.instances() {
                    let decay = (-lambda * model::distance(p, q, Metric::L1)).exp();
                    best = best.max(left_weight * right_weight * lambda * decay);
                }
            }
            rows.push(([a.id().to_owned(), b.id().to_owned()], best));
        }
    }
    best_first(&mut rows);
    rows
}

#[track_caller]
fn assert_rows(found: &Rows, expected: &[([String; 2], f64)], query: &MatchQuery) {
    assert_eq!(found.len(), expected.len(), "{query:?}");
    for (row, right) in found.iter().zip(expected) {
        let is_close = (row.1 - right.1).abs() <= 1e-11 * right.1;
        assert!(row.0 == right.0 && is_close, "{row:?}, not {right:?}, in {query:?}");
    }
}

/// On a lattice, many scores and many bounds tie.
fn masks(rng: &mut Pcg64, count: usize, axes: usize, on_lattice: bool) -> Vec<Object> {
    let round = |value: f64| if on_lattice { (value * 2.0).ceil() / 2.0 } else { value };
    let mut masks = Vec::new();
    for id in 0..count {
        let centre: Vec<f64> = (0..axes).map(|_| rng.random_range(0.0..8.0)).collect();
        let mut points = Vec::new();
        for _ in 0..rng.random_range(1..5) {
            let position: Vec<f64> =
                centre.iter().map(|x| round(x + rng.random::<f64>())).collect();
            points.push((position, round(rng.random_range(0.01..1.0))));
        }
        masks.push(Object::mask(id.to_string(), points).unwrap());
    }
    masks
}

#[test]
fn every_block_size_gives_the_rows_of_brute_force() {
    let scratch = Scratch::new();
    let rng = &mut seeded(1);
    for (axes, on_lattice, lambda) in
        [(1, false, 2.0), (1, true, 0.5), (2, false, 0.1), (2, true, 1.0)]
    {
        let left = masks(rng, 45, axes, on_lattice);
        let right = masks(rng, 30, axes, on_lattice);
        let left_file = build(&scratch, "left", &left);
        let right_file = build(&scratch, "right", &right);
        for (other, others) in [(None, None), (Some(&right_file), Some(&right[..]))] {
            let all = brute_force(&left, others, lambda);
            let threshold = all[all.len() / 8].1 * 0.999_999;
            let passing = all.iter().filter(|row| row.1 >= threshold).count();
            for block_size in [1, 2, 7, 40, usize::MAX] {
                for (query, len) in [
                    (blocks(lambda).top(1), 1),
                    (blocks(lambda).top(30), 30),
                    (blocks(lambda).threshold(threshold), passing),
                    (blocks(lambda), all.len()),
                ] {
                    let method = BlockMethod::ALL[rng.random_range(0..BlockMethod::ALL.len())];
                    let query = query.block_size(block_size).block_method(method);
                    let query = query.threads(rng.random_range(1..4));
                    assert_rows(&answer(&left_file, other, &query).0, &all[..len], &query);
                }
            }
        }
    }
}

#[test]
fn each_pair_of_blocks_comes_once_however_short_the_lists_of_partners() {
    let scratch = Scratch::new();
    // Whole coordinates make many bounds equal, also where one list ends and the next begins.
    let point = |id: usize| Object::point(id.to_string(), [(id % 9) as f64]).unwrap();
    let points: Vec<Object> = (0..120).map(point).collect();
    let left = build(&scratch, "left", &points);
    let right = build(&scratch, "right", &points);
    let query = blocks(1.0).block_size(1).block_method(BlockMethod::Scan).memory(LEAST_MEMORY);
    for (other, pairs) in [(Some(&right), 120 * 120), (None, 120 * 121 / 2)] {
        let (_, cost) = answer(&left, other, &query);
        assert_eq!(count(&cost, "block_pairs"), pairs);
        assert_eq!(count(&cost, "block_pairs_joined"), pairs);
        assert_eq!(cost.distance_computations, pairs);
    }
}

#[test]
fn only_the_pairs_whose_bounds_reach_the_last_score_are_joined() {
    let scratch = Scratch::new();
    let [left, right] = [("left", 1), ("right", 2)].map(|(name, seed)| {
        let recipe = Scatter::weighted_points(8192).seed(seed);
        Builder::new(scratch.path(name)).try_build(recipe.objects()).unwrap()
    });
    let query = blocks(1.0).block_size(16).threads(1);
    let (best, top_cost) = answer(&left, Some(&right), &query.clone().top(1));
    let (_, threshold_cost) = answer(&left, Some(&right), &query.threshold(best[0].1));
    assert_eq!(count(&top_cost, "blocks"), 1024);
    // In any other order, a top-k join would open pairs that the known threshold spares.
    let joined = count(&top_cost, "block_pairs_joined");
    assert_eq!(joined, count(&threshold_cost, "block_pairs_joined"));
    // Blocks that were split by position alone would each have to meet their neighbours.
    assert!(joined < 512, "{top_cost:?}");
}

#[test]
fn points_beyond_the_memory_are_partitioned_on_disk() {
    const PIXELS: usize = 100;
    let scratch = Scratch::new();
    let rng = &mut seeded(2);
    let mut masks = Vec::new();
    for id in 0..400 {
        let centre = [0; 2].map(|_| rng.random_range(0.0..300.0));
        let pixel = |_| (centre.map(|x| x + rng.random_range(0.0..9.0)), rng.random::<f64>());
        masks.push(Object::mask(id.to_string(), (0..PIXELS).map(pixel)).unwrap());
    }
    // More than fit the memory, and no median can part them.
    masks.push(Object::mask("heap", vec![([-5.0, -5.0], 0.5); 300 * PIXELS]).unwrap());
    let file = build(&scratch, "masks", &masks);
    let query = blocks(1.0).top(40).threads(1);
    let (expected, _) = answer(&file, None, &query.clone().method(MatchMethod::Schedule));
    let (_, roomy_cost) = answer(&file, None, &query.clone().block_size(1000));
    let (found, cost) = answer(&file, None, &query.clone().block_size(1000).memory(LEAST_MEMORY));
    assert_rows(&found, &expected, &query);
    assert!(cost.temporary_pages_written > roomy_cost.temporary_pages_written, "{cost:?}");
    assert!((70..80).contains(&count(&cost, "blocks")), "{cost:?}");
}

#[test]
fn samples_and_conditions_give_the_rows_of_scan() {
    let scratch = Scratch::new();
    let rng = &mut seeded(3);
    let mut discs = Vec::new();
    for id in 0..60_i64 {
        let centre = [0; 2].map(|_| rng.random_range(0.0..20.0));
        let disc = Object::new(id.to_string(), Component::gaussian(&centre, 1.0)).unwrap();
        discs.push(disc.with_value("kind", id % 3).with_value("year", id));
    }
    let file = build(&scratch, "discs", &discs);
    let query = blocks(1.0).samples(8).top(15).block_size(10);
    for (query, len) in [
        (query.clone().same("kind"), 15),
        (query.clone().filter("year >= 20".parse().unwrap()), 15),
        (query.filter("year < 0".parse().unwrap()), 0),
    ] {
        let (expected, _) = answer(&file, None, &query.clone().method(MatchMethod::Scan));
        assert_eq!(expected.len(), len);
        assert_rows(&answer(&file, None, &query).0, &expected, &query);
    }
}

#[test]
fn an_absurd_block_size_is_refused_with_one_that_works() {
    let scratch = Scratch::new();
    let file = scratch.builder().try_build(Scatter::weighted_points(3000).objects()).unwrap();
    let query = blocks(1.0).top(5).memory(LEAST_MEMORY).threads(8);
    let with_size = |size| query.clone().block_size(size);
    assert_fails(file.matches(None, &with_size(0)), &["--block-size", "at least 1"]);
    assert_fails(file.matches(None, &with_size(5)), &["--block-size", "at least 6"]);
    assert_fails(file.matches(None, &with_size(1928)), &["--memory", "at most 1927"]);
    let (expected, _) = answer(&file, None, &query.clone().method(MatchMethod::Schedule));
    for query in [with_size(6), with_size(1927), query.clone()] {
        assert_rows(&answer(&file, None, &query).0, &expected, &query);
    }
    assert_fails(file.matches(None, &query.metric(Metric::L2)), &["blocks", "--metric l1"]);
}

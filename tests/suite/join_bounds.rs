//! The bounds of the `ui` and `utree` joins, at thresholds where an unsound one would show.

use std::collections::BTreeMap;

use hazedb::recipes::CaWorkload;
use hazedb::{
    Builder, Component, Cost, Database, Index, JoinMethod, JoinQuery, Metric, Object, Space,
};
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::model::{self, METRICS, reaches};
use crate::support::{Instances, Scratch, assert_fails, seeded};

type Values = BTreeMap<[String; 2], f64>;

const BOUNDING_METHODS: [JoinMethod; 2] = [JoinMethod::Ui, JoinMethod::Utree];

/// The last `inserted` objects go in one by one, which makes wider words than a build does.
fn build(
    scratch: &Scratch,
    name: &str,
    ui: Index,
    objects: &[Object],
    inserted: usize,
) -> Database {
    let (built, rest) = objects.split_at(objects.len() - inserted);
    let builder = Builder::new(scratch.path(name)).force(true).index(ui).index(Index::Utree);
    builder.build(built.to_vec()).unwrap();
    let database = Database::open_writable(scratch.path(name)).unwrap();
    let mut transaction = database.transaction().unwrap();
    for object in rest {
        transaction.insert(object).unwrap();
    }
    transaction.commit().unwrap();
    database
}

fn join(left: &Database, right: Option<&Database>, query: &JoinQuery) -> (Values, Cost) {
    let mut pairs = left.join(right, query).unwrap();
    let rows = pairs.by_ref().map(Result::unwrap);
    let values = rows.map(|pair| ([pair.left, pair.right], pair.value)).collect();
    (values, pairs.cost().clone())
}

fn count(cost: &Cost, name: &str) -> u64 {
    cost.counts.iter().find(|count| count.0 == name).map_or(0, |count| count.1)
}

fn brute_force(left: &[Object], right: &[Object], metric: Metric, within: f64) -> Values {
    let mut values = Values::new();
    for a in left {
        for b in right {
            let mut probability = 0.0;
            for (p, p_weight) in a.instances() {
                for (q, q_weight) in b.instances() {
                    if model::distance(p, q, metric) <= within {
                        probability += p_weight * q_weight;
                    }
                }
            }
            if probability > 0.0 {
                values.insert([a.id().to_owned(), b.id().to_owned()], probability);
            }
        }
    }
    values
}

/// Asks for ids, so that both bounds decide pairs. Returns how often a pair was stopped early.
#[track_caller]
fn assert_sound(
    left: &Database,
    right: Option<&Database>,
    query: &JoinQuery,
    threshold: f64,
    truth: &Values,
) -> u64 {
    let query = query.clone().threshold(threshold).ids_only(true);
    let (_, by_boxes) = join(left, right, &query.clone().method(JoinMethod::Rtree));
    let mut early_stops = 0;
    for method in BOUNDING_METHODS {
        let query = query.clone().method(method);
        let (found, cost) = join(left, right, &query);
        let expected = truth.iter().filter(|row| reaches(*row.1, threshold)).map(|row| row.0);
        assert!(found.keys().eq(expected), "{query:?}");
        for (ids, low) in &found {
            assert!(*low <= truth[ids] + 1e-12, "{low} is no lower bound of {ids:?} in {query:?}");
        }
        assert!(cost.candidates <= by_boxes.candidates, "{query:?}");
        early_stops += count(&cost, "early_stops");
    }
    early_stops
}

#[test]
fn no_stop_loses_or_invents_a_pair_at_the_threshold() {
    let scratch = Scratch::new();
    let mut early_stops = 0;
    for seed in 0..18 {
        let rng = &mut seeded(seed);
        let dimensions = [1, 2, 2, 2, 3, 6][seed as usize % 6];
        let metric = *METRICS.choose(rng).unwrap();
        let within = f64::from(rng.random_range(0..8) * dimensions as i32);
        let objects = [24, 16].map(|count| model::objects(rng, count, dimensions, &[1, 5, 16, 70]));
        let [left, right] = [0, 1].map(|side| {
            let partitions = *[1, 4, 32, 256].choose(rng).unwrap();
            let ui = Index::ui(partitions, *[0, 3, 12].choose(rng).unwrap());
            build(&scratch, ["left", "right"][side], ui, &objects[side], 5)
        });
        let truth = brute_force(&objects[0], &objects[1], metric, within);
        let values: Vec<f64> = truth.values().copied().collect();
        let query = JoinQuery::new(within).metric(metric).threads(1);
        for _ in 0..4 {
            let value = values.choose(rng).copied().unwrap_or(0.5);
            for threshold in [value.min(1.0), (value + 1e-7).min(1.0)] {
                early_stops += assert_sound(&left, Some(&right), &query, threshold, &truth);
            }
        }
    }
    assert!(early_stops > 1000, "{early_stops}");
}

#[test]
fn the_bounds_hold_for_integrals_and_for_samples() {
    let scratch = Scratch::new();
    let rng = &mut seeded(1);
    for (space, metric, unit) in [
        (Space::Flat(2), Metric::L2, 1.0),
        (Space::Flat(2), Metric::L1, 1.0),
        (Space::Sphere, Metric::L2, 111.0),
    ] {
        let mut objects = Vec::new();
        for id in 0..24 {
            let side = if space == Space::Sphere { 0.008 } else { 8.0 };
            let centre = [(); 2].map(|()| rng.random_range(0.0..side));
            let size = rng.random_range(0.2..2.0) * unit;
            let component = match id % 3 {
                0 => Component::Point(&centre),
                1 => Component::gaussian(&centre, size / 2.0),
                _ => Component::Ball { centre: &centre, radius: size },
            };
            let object = Object::new(id.to_string(), component).unwrap();
            let object = object.with_confidence([1.0, 0.7][id % 2]).unwrap();
            objects.push(if space == Space::Sphere { object.on_sphere().unwrap() } else { object });
        }
        let database = build(&scratch, "db", Index::UI, &objects, 4);
        let query = JoinQuery::new(3.0 * unit).metric(metric).samples(24);
        let (truth, _) = join(&database, None, &query.clone().method(JoinMethod::Scan));
        assert!(truth.len() > 50);
        for &threshold in truth.values().step_by(truth.len() / 8) {
            assert_sound(&database, None, &query, threshold, &truth);
        }
    }
}

/// Two files with several leaves in each tree.
fn clouds(scratch: &Scratch) -> [Database; 2] {
    [("left", 400), ("right", 40)].map(|(name, count)| {
        let workload = CaWorkload::uniform(count, count as u64).instances(64).radius(300.0);
        let objects: Vec<Object> = workload.objects().map(Result::unwrap).collect();
        build(scratch, name, Index::UI, &objects, 0)
    })
}

#[test]
fn words_and_regions_settle_pairs_that_boxes_cannot() {
    let scratch = Scratch::new();
    let [left, right] = clouds(&scratch);
    let query = JoinQuery::new(1200.0).threshold(0.5).ids_only(true);
    let (expected, by_boxes) = join(&left, Some(&right), &query.clone().method(JoinMethod::Rtree));
    for method in BOUNDING_METHODS {
        let (found, cost) = join(&left, Some(&right), &query.clone().method(method));
        assert!(found.keys().eq(expected.keys()), "{method:?}");
        assert!(3 * cost.candidates < 2 * by_boxes.candidates, "{cost:?} against {by_boxes:?}");
    }

    // With all probabilities wanted, no bound short of "all" or "none" stops a pair.
    let (_, stopped) = join(&left, Some(&right), &query.method(JoinMethod::Ui));
    let (_, complete) = join(&left, Some(&right), &JoinQuery::new(1200.0).method(JoinMethod::Ui));
    assert!(count(&stopped, "word_pairs") < count(&complete, "word_pairs"));
}

#[test]
fn pairs_that_boxes_settle_are_no_candidates_and_need_no_words() {
    let scratch = Scratch::new();
    // Neighbours are wholly within 12 of each other, and all others wholly beyond it. One word
    // covers many objects.
    let object = |id: u32| {
        let x = f64::from(10 * id);
        let object = Object::from_points(id.to_string(), [[x, 0.0], [x + 1.0, 1.0]]).unwrap();
        object.with_confidence(0.9).unwrap()
    };
    let objects: Vec<Object> = (0..300).map(object).collect();
    let database = build(&scratch, "db", Index::UI, &objects, 0);
    for method in [JoinMethod::Ui, JoinMethod::Utree, JoinMethod::Rtree] {
        let (found, cost) = join(&database, None, &JoinQuery::new(12.0).method(method));
        assert_eq!(found.len(), 299);
        assert!(found.values().all(|value| (value - 0.81).abs() < 1e-12));
        assert_eq!((cost.candidates, cost.distance_computations), (0, 0), "{method:?}");
    }
}

#[test]
fn both_files_need_the_index() {
    let scratch = Scratch::new();
    let objects = [Object::point("a", [0.0]).unwrap()];
    let indexed = build(&scratch, "indexed", Index::UI, &objects, 0);
    let plain = scratch.builder().build(objects).unwrap();
    let query = JoinQuery::new(1.0);
    for (method, remedy) in [(JoinMethod::Ui, "--index ui"), (JoinMethod::Utree, "--index utree")] {
        let query = query.clone().method(method);
        assert_fails(indexed.join(Some(&plain), &query), &[remedy]);
        assert_fails(plain.join(Some(&indexed), &query), &[remedy]);
    }
    let (found, cost) = join(&plain, Some(&indexed), &query.method(JoinMethod::Rtree));
    assert_eq!((found.len(), cost.method), (1, "rtree"));
}

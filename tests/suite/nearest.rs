//! `knn`, `rank` and browsing against all possible worlds.

use std::collections::BTreeMap;

use hazedb::recipes::Scatter;
use hazedb::{
    Component, Cost, Database, Error, KnnMethod, KnnQuery, Metric, Object, Origin, RankMethod,
    RankModel, RankQuery, Space,
};
use rand::RngExt;

use crate::lattice::{self, haversine};
use crate::model::{self, best_first, reaches};
use crate::support::{
    Instances, Scratch, assert_fails, assert_same_rows, objects_of, seeded, sorted,
};

/// An id, and an instance counted from 1.
type Name<'a> = (&'a str, u32);

/// Calls `visit` with each world's probability and its instances, the nearest first.
fn worlds<'a>(
    objects: &'a [Object],
    distance: &dyn Fn(&[f64]) -> f64,
    chosen: &mut Vec<(f64, Name<'a>)>,
    chance: f64,
    visit: &mut dyn FnMut(f64, Vec<Name<'a>>),
) {
    let Some((object, rest)) = objects.split_first() else {
        let mut order = chosen.clone();
        order.sort_by(|a, b| a.partial_cmp(b).unwrap());
        return visit(chance, order.into_iter().map(|(_, name)| name).collect());
    };
    for (index, (at, weight)) in
        (1..).zip(object.instances()).filter(|(_, (_, weight))| *weight > 0.0)
    {
        chosen.push((distance(at), (object.id(), index)));
        worlds(rest, distance, chosen, chance * weight, visit);
        chosen.pop();
    }
    if object.existence() < 1.0 {
        worlds(rest, distance, chosen, chance * (1.0 - object.existence()), visit);
    }
}

/// Small crowded files in which ties are common, each with a point and its way to measure.
fn scenes(mut visit: impl FnMut(&Database, &[Object], Origin, &dyn Fn(&[f64]) -> f64)) {
    let (scratch, rng) = (Scratch::new(), &mut seeded(1));
    for round in 0..120 {
        let (dimensions, on_sphere, count) =
            (1 + round % 3, round % 12 == 1, rng.random_range(0..8));
        let objects =
            model::objects(rng, count, dimensions, &[1, 1, 2, 3, 3, 9]).into_iter().map(|object| {
                let crowded = object.instances().map(|(at, weight)| {
                    (at.iter().map(|x| x.rem_euclid(7.0)).collect::<Vec<_>>(), weight)
                });
                Object::from_weighted_points(object.id(), crowded)
                    .and_then(|object| if on_sphere { object.on_sphere() } else { Ok(object) })
            });
        let space = if on_sphere { Space::Sphere } else { Space::Flat(dimensions) };
        let database = scratch.builder().space(space).try_build(objects).unwrap();
        let (at, metric) = if on_sphere {
            (vec![2.123, 3.456], Metric::L2)
        } else {
            (vec![2.0; dimensions], model::METRICS[round / 3 % 3])
        };
        let distance = |other: &[f64]| {
            if on_sphere { haversine(other, &at) } else { model::distance(other, &at, metric) }
        };
        visit(&database, &objects_of(&database), Origin::new(&at).metric(metric), &distance);
    }
}

fn sets(database: &Database, query: &KnnQuery) -> Vec<(Vec<String>, f64)> {
    database
        .knn(query)
        .unwrap()
        .iter()
        .map(|set| (set.ids.iter().map(|&id| id.to_owned()).collect(), set.probability))
        .collect()
}

#[track_caller]
fn assert_rows<K: PartialEq + std::fmt::Debug>(
    found: &[(K, f64)],
    right: &[(K, f64)],
    tolerance: f64,
) {
    let same = |(a, b): (&(K, f64), &(K, f64))| {
        a.0 == b.0 && (a.1 - b.1).abs() <= tolerance * b.1.max(1.0)
    };
    assert!(
        found.len() == right.len() && found.iter().zip(right).all(same),
        "{found:?}\nnot {right:?}"
    );
}

/// Either may leave out a key whose chance is within the tolerance of zero.
#[track_caller]
fn assert_same_chances<K: Ord + std::fmt::Debug>(
    found: &BTreeMap<K, f64>,
    right: &BTreeMap<K, f64>,
    tolerance: f64,
) {
    for key in found.keys().chain(right.keys()) {
        let found = found.get(key).unwrap_or(&0.0);
        let right = right.get(key).unwrap_or(&0.0);
        assert!((found - right).abs() < tolerance, "{key:?}: {found}, not {right}");
    }
}

#[test]
fn nearest_sets_agree_with_possible_worlds() {
    scenes(|database, objects, origin, distance| {
        for k in 1..=4 {
            let mut chances = BTreeMap::<Vec<String>, f64>::new();
            worlds(objects, distance, &mut Vec::new(), 1.0, &mut |chance, order| {
                if let Some(nearest) = order.get(..k) {
                    let mut ids: Vec<String> =
                        nearest.iter().map(|name| name.0.to_owned()).collect();
                    ids.sort();
                    *chances.entry(ids).or_default() += chance;
                }
            });
            for threshold in [1e-6, 0.05, 0.5, 1.0] {
                let mut right: Vec<_> =
                    chances.clone().into_iter().filter(|set| reaches(set.1, threshold)).collect();
                let query = KnnQuery::new(origin.clone(), k, threshold);
                let unordered = sets(database, &query.clone().ids_only(true));
                assert_eq!(
                    sorted(unordered.iter().map(|set| &set.0)),
                    sorted(right.iter().map(|set| &set.0))
                );
                best_first(&mut right);
                for query in [
                    query.clone(),
                    query.clone().seed_pruning(false),
                    query.method(KnnMethod::Basic),
                ] {
                    assert_rows(&sets(database, &query), &right, 1e-10);
                }
            }
        }
    });
}

#[test]
fn every_model_agrees_with_possible_worlds() {
    scenes(|database, objects, origin, distance| {
        for (k, instances) in [(1, false), (3, false), (9, false), (2, true)] {
            let named = |(id, instance): Name<'_>| (id.to_owned(), instances.then_some(instance));
            let every: Vec<_> = objects
                .iter()
                .flat_map(|o| {
                    (1..)
                        .zip(o.instances())
                        .map(|(i, (at, p))| (named((o.id(), i)), distance(at), p))
                })
                .collect();
            let (mut matrix, mut ranks) = (
                BTreeMap::<_, f64>::new(),
                every.iter().map(|e| (e.0.clone(), 0.0)).collect::<BTreeMap<_, f64>>(),
            );
            worlds(objects, distance, &mut Vec::new(), 1.0, &mut |chance, order| {
                let order: Vec<_> = order.into_iter().map(named).collect();
                (1..).zip(&order).take(k).for_each(|(rank, name)| {
                    *matrix.entry((Some(rank), name.clone())).or_default() += chance
                });
                ranks.iter_mut().for_each(|(name, sum)| {
                    *sum += chance
                        * (1 + order.iter().take_while(|other| *other != name).count()) as f64
                });
            });
            let (mut top, mut sums) = (BTreeMap::<_, f64>::new(), BTreeMap::<_, [f64; 2]>::new());
            matrix.iter().for_each(|((_, name), chance)| {
                *top.entry((None, name.clone())).or_default() += chance
            });
            for (name, distance, weight) in every.into_iter().filter(|instance| instance.2 > 0.0) {
                let sum = sums.entry(name).or_default();
                *sum = [sum[0] + weight * distance, sum[1] + weight];
            }
            let ordered = |rows: Vec<((Option<u32>, _), f64)>, sign: f64| {
                let mut rows: Vec<_> = rows
                    .into_iter()
                    .filter(|row| sign < 0.0 || row.1 > 1e-6)
                    .map(|(key, value)| (key, sign * value))
                    .collect();
                best_first(&mut rows);
                rows.sort_by_key(|row| row.0.0);
                rows.into_iter().map(|(key, value)| (key, sign * value)).collect::<Vec<_>>()
            };
            let (matrix, top) = (
                ordered(matrix.into_iter().collect(), 1.0),
                ordered(top.into_iter().collect(), 1.0),
            );
            let mut likeliest = matrix.clone();
            likeliest.dedup_by_key(|row| row.0.0);
            let first = |rows: Vec<_>| rows.into_iter().take(k).collect();
            for (model, threshold, right) in [
                (RankModel::Matrix, 1e-6, matrix),
                (RankModel::Ukranks, 1e-6, likeliest),
                (
                    RankModel::Ptk,
                    0.3,
                    top.iter().filter(|row| reaches(row.1, 0.3)).cloned().collect(),
                ),
                (RankModel::Global, 1e-6, first(top)),
                (
                    RankModel::ExpectedRank,
                    0.0,
                    first(ordered(
                        ranks.into_iter().map(|(name, sum)| ((None, name), sum)).collect(),
                        -1.0,
                    )),
                ),
                (
                    RankModel::ExpectedDistance,
                    0.0,
                    first(ordered(
                        sums.into_iter().map(|(name, [a, b])| ((None, name), a / b)).collect(),
                        -1.0,
                    )),
                ),
            ] {
                for method in [RankMethod::Psr, RankMethod::Ylks] {
                    let query = RankQuery::new(origin.clone(), k)
                        .model(model)
                        .threshold(threshold)
                        .instances(instances)
                        .method(method);
                    let found: Vec<_> = database
                        .rank(&query)
                        .unwrap()
                        .iter()
                        .map(|r| ((r.rank, (r.id.to_owned(), r.instance)), r.value))
                        .collect();
                    assert_rows(&found, &right, 1e-9);
                }
            }
        }
    });
}

#[test]
fn browsing_gives_every_instance_in_order_and_reads_little_for_the_first() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(2));
    let database = scratch.builder().build(model::objects(rng, 400, 2, &[1, 3, 40, 1100])).unwrap();
    let (objects, at) = (objects_of(&database), [20.0, 20.0]);
    let mut right: Vec<_> = (objects.iter())
        .flat_map(|o| {
            (1..).zip(o.instances()).map(|(i, (other, p))| {
                (model::distance(other, &at, Metric::L1), o.id().to_owned(), i, p)
            })
        })
        .collect();
    right.sort_by(|a, b| a.partial_cmp(b).unwrap());
    let browse = || database.browse(Origin::new(at).metric(Metric::L1)).unwrap();
    assert!(
        browse()
            .map(Result::unwrap)
            .map(|n| (n.distance, n.id, n.instance, n.probability))
            .eq(right)
    );
    database.clear_pool();
    let mut first = browse();
    first.next();
    assert!(first.cost().page_reads() < database.info().pages / 10);
    assert!(first.cost().distance_computations < database.info().instances / 10);
}

#[test]
fn ranks_are_stable_up_to_1000() {
    let (scratch, recipe) = (Scratch::new(), Scatter::ranking(1300).size(6.0).instances(4));
    let database = scratch.builder().try_build(recipe.objects()).unwrap();
    let matrix = |k, method| {
        let answer = database.rank(&RankQuery::new([5.0; 3], k).method(method)).unwrap();
        answer
            .iter()
            .map(|row| ((row.rank.unwrap(), row.id.to_owned()), row.value))
            .collect::<BTreeMap<_, _>>()
    };
    let (deep, mut by_rank, mut by_object) =
        (matrix(1000, RankMethod::Psr), vec![0.0; 1000], BTreeMap::<_, f64>::new());
    for ((rank, id), chance) in &deep {
        by_rank[*rank as usize - 1] += chance;
        *by_object.entry(id).or_default() += chance;
    }
    assert!(
        by_rank.iter().all(|sum| (sum - 1.0).abs() < 1e-9)
            && by_object.values().all(|&sum| sum < 1.0 + 1e-9)
    );
    let mut shallow = deep.clone();
    shallow.retain(|(rank, _), _| *rank <= 120);
    assert_same_chances(&matrix(120, RankMethod::Ylks), &shallow, 1e-11);
}

#[test]
fn continuous_objects_have_closed_forms() {
    let scratch = Scratch::new();
    // Of two discs around the point, the one of twice the radius is the nearer one time in eight.
    for (centre, on_sphere) in [(&[3.0, 4.0][..], false), (&[180.0, 60.0], true)] {
        let disc = |id, radius| {
            Object::new(id, Component::Ball { centre, radius })
                .and_then(|o| if on_sphere { o.on_sphere() } else { Ok(o) })
        };
        let database =
            scratch.builder().try_build([disc("large", 20.0), disc("small", 10.0)]).unwrap();
        assert_rows(
            &sets(&database, &KnnQuery::new(centre, 1, 0.01)),
            &[(vec!["small".into()], 0.875), (vec!["large".into()], 0.125)],
            1e-6,
        );
        let answer = database.rank(&RankQuery::new(centre, 1)).unwrap();
        let ranked: Vec<_> = answer.iter().map(|row| (row.id, row.value)).collect();
        assert_rows(&ranked, &[("small", 0.875), ("large", 0.125)], 1e-6);
        assert_eq!(answer.cost().sampled, 0);
    }
    // By symmetry, each pair of five identical ellipses is as likely as any other.
    let spread = hazedb::Spread::Ellipse { semi_major: 3.0, semi_minor: 0.01, angle: 20.0 };
    let same = (0..5).map(|id| {
        Object::new(
            id.to_string(),
            Component::Gaussian { centre: &[1.0, 0.0], spread, truncate: 5.0 },
        )
    });
    let database = scratch.builder().try_build(same).unwrap();
    let mut every_pair = Vec::new();
    for first in 0..5 {
        for second in first + 1..5 {
            every_pair.push((vec![first.to_string(), second.to_string()], 0.1));
        }
    }
    for metric in model::METRICS {
        let found =
            sets(&database, &KnnQuery::new(Origin::new([0.0, 2.0]).metric(metric), 2, 0.05));
        assert_same_rows(&found, &every_pair, 1e-6, &metric);
    }
}

#[test]
fn mixtures_agree_with_their_lattices_and_sum_to_one() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(3));
    for round in 0..9 {
        let (dimensions, metric) = ([2, 2, 1][round % 3], model::METRICS[round / 3]);
        let mut objects: Vec<Object> = (0..5)
            .map(|id| {
                let centre: Vec<f64> =
                    (0..dimensions).map(|_| rng.random_range(0.0..9.0)).collect();
                lattice::object(rng, id.to_string(), &centre, 6.0, Space::Flat(dimensions))
            })
            .collect();
        objects.extend(
            ["far", "farther"]
                .map(|id| Object::point(id, vec![9.0 + id.len() as f64; dimensions]).unwrap()),
        );
        let query = KnnQuery::new(Origin::new(vec![4.0; dimensions]).metric(metric), 2, 0.0);
        let found = sets(&scratch.builder().build(objects.clone()).unwrap(), &query);
        assert!((found.iter().map(|set| set.1).sum::<f64>() - 1.0).abs() < 1e-6, "{found:?}");
        let lattices = objects
            .iter()
            .map(|object| Object::from_weighted_points(object.id(), lattice::points(object, 3000)));
        let right: BTreeMap<_, _> =
            sets(&scratch.builder().try_build(lattices).unwrap(), &query).into_iter().collect();
        assert_same_chances(&found.into_iter().collect(), &right, 5e-3);
    }
}

#[test]
fn identical_points_are_settled_by_id_and_identical_discs_meet_the_budget() {
    let scratch = Scratch::new();
    let database = scratch
        .builder()
        .try_build((1000..4000).map(|id| Object::point(id.to_string(), [1.0])))
        .unwrap();
    assert_eq!(
        sets(&database, &KnnQuery::new([0.0], 300, 0.5)),
        [((1000..1300).map(|id| id.to_string()).collect(), 1.0)]
    );
    let discs = (0..200).map(|id| {
        Object::new(id.to_string(), Component::Ball { centre: &[0.0, 0.0], radius: 1.0 })
    });
    let database = scratch.builder().try_build(discs).unwrap();
    for method in [KnnMethod::Gvr, KnnMethod::Basic] {
        let outcome = database.knn(&KnnQuery::new([0.0, 0.0], 20, 0.0).method(method));
        assert!(matches!(outcome, Err(Error::OverBudget { .. })));
        assert_fails(outcome, &["rank --model ptk"]);
    }
    assert_fails(database.rank(&RankQuery::new([0.0], 1)), &["1 dimension and"]);
    assert_fails(database.rank(&RankQuery::new([0.0, 0.0], 0)), &["k must be"]);
}

#[test]
fn only_pages_near_the_point_are_read() {
    let (scratch, recipe) = (Scratch::new(), Scatter::ranking(30_000).size(0.2));
    let database = scratch
        .builder()
        .try_build(recipe.objects().map(|object| object?.with_confidence(0.9)))
        .unwrap();
    let pages = database.info().pages;
    let assert_local = |cost: &Cost| {
        assert!(cost.results > 0 && cost.candidates < 300, "{cost:?}");
        let reads = cost.page_reads();
        assert!(reads > 0 && reads < pages / 50, "{reads} of {pages} pages were read");
    };
    for model in [RankModel::Matrix, RankModel::ExpectedDistance] {
        database.clear_pool();
        assert_local(database.rank(&RankQuery::new([5.0; 3], 10).model(model)).unwrap().cost());
    }
    database.clear_pool();
    assert_local(database.knn(&KnnQuery::new([5.0; 3], 3, 0.05)).unwrap().cost());
}

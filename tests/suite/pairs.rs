//! `join` and `match` against nested loops.

use std::collections::BTreeSet;

use hazedb::recipes::Scatter;
use hazedb::{
    Builder, Component, Database, Error, Index, Input, JoinMethod, JoinQuery, MatchMethod,
    MatchQuery, Metric, Object, OpenOptions, Pairs, Space,
};
use rand::RngExt;

use crate::costs::Lru;
use crate::lattice::{destination, haversine};
use crate::model::{self, best_first, reaches};
use crate::support::{
    Instances, Scratch, assert_fails, assert_holds, assert_same_rows, circle, seeded,
};

type Rows = Vec<([String; 2], f64)>;

const JOINS: [JoinMethod; 6] = [
    JoinMethod::Sketch,
    JoinMethod::Clusters,
    JoinMethod::Ui,
    JoinMethod::Utree,
    JoinMethod::Rtree,
    JoinMethod::Scan,
];

fn build(scratch: &Scratch, name: &str, space: Space, objects: &[Object]) -> Database {
    let mut builder = Builder::new(scratch.path(name)).force(true).space(space).index(Index::UI);
    if has_utree(space) {
        builder = builder.index(Index::Utree);
    }
    builder.build(objects.to_vec()).unwrap()
}

fn has_utree(space: Space) -> bool {
    space.dimensions() <= 18
}

fn rows(pairs: hazedb::Result<Pairs>) -> Rows {
    pairs.unwrap().map(Result::unwrap).map(|pair| ([pair.left, pair.right], pair.value)).collect()
}

/// `value` gets each pair of instances' product of weights and distance. The best come first.
fn all_pairs(
    left: &[Object],
    right: Option<&[Object]>,
    distance: impl Fn(&[f64], &[f64]) -> f64,
    value: impl Fn(Vec<[f64; 2]>) -> Option<f64>,
) -> Rows {
    let mut rows = Rows::new();
    for (a, b) in left.iter().flat_map(|a| right.unwrap_or(left).iter().map(move |b| (a, b))) {
        if right.is_some() || a.id() < b.id() {
            let both =
                a.instances().flat_map(|(p, v)| b.instances().map(move |(q, w)| (p, q, v * w)));
            rows.extend(
                value(both.map(|(p, q, weight)| [weight, distance(p, q)]).collect())
                    .map(|value| ([a.id().to_owned(), b.id().to_owned()], value)),
            );
        }
    }
    best_first(&mut rows);
    rows
}

/// Rounding may put values that are equal to 11 digits either way round.
#[track_caller]
fn assert_rows(
    found: &Rows,
    right: &[([String; 2], f64)],
    all: &Rows,
    context: &dyn std::fmt::Debug,
) {
    assert_eq!(found.len(), right.len(), "{context:?}");
    let distinct: BTreeSet<_> = found.iter().map(|row| &row.0).collect();
    assert_eq!(distinct.len(), found.len(), "a pair comes twice in {context:?}");
    for (row, right) in found.iter().zip(right) {
        let close = |other: f64| (row.1 - other).abs() <= 1e-10 * other.abs();
        let swapped =
            || row.1 != right.1 && all.iter().any(|other| other.0 == row.0 && close(other.1));
        assert!(
            close(right.1) && (row.0 == right.0 || swapped()),
            "{row:?}, not {right:?}, in {context:?}"
        );
    }
}

/// Files of different heights in each kind of space, with a distance at which many pairs tie.
fn scenes(
    mut visit: impl FnMut([&Database; 2], [&[Object]; 2], Metric, f64, &dyn Fn(&[f64], &[f64]) -> f64),
) {
    let (scratch, rng) = (Scratch::new(), &mut seeded(1));
    for (space, counts, metric, within) in [
        (Space::Flat(1), [60, 0], Metric::L2, 0.0),
        (Space::Flat(1), [50, 40], Metric::Linf, 2.0),
        (Space::Flat(2), [130, 20], Metric::L1, 6.0),
        (Space::Flat(2), [20, 130], Metric::L2, 5.0),
        (Space::Flat(3), [40, 40], Metric::Linf, 9.0),
        (Space::Flat(100), [8, 30], Metric::L1, 1400.0),
        (Space::Sphere, [40, 40], Metric::L2, 61_234.5),
    ] {
        let objects = counts.map(|count| {
            let place = |object: Object| {
                let lifted = object.instances().map(|(at, weight)| {
                    (destination(&[180.0, 89.0], (at[0] - 20.0) * 1e4, at[1] * 1.01e4), weight)
                });
                Object::from_weighted_points(object.id(), lifted).unwrap().on_sphere().unwrap()
            };
            let flat =
                model::objects(rng, count, space.dimensions(), &[1, 1, 2, 9, 40]).into_iter();
            flat.map(|object| if space == Space::Sphere { place(object) } else { object })
                .collect::<Vec<_>>()
        });
        let files =
            [0, 1].map(|side| build(&scratch, ["left", "right"][side], space, &objects[side]));
        let distance = |a: &[f64], b: &[f64]| {
            if space == Space::Sphere { haversine(a, b) } else { model::distance(a, b, metric) }
        };
        visit(
            files.each_ref(),
            objects.each_ref().map(|objects| &objects[..]),
            metric,
            within,
            &distance,
        );
    }
}

#[test]
fn joins_agree_with_nested_loops() {
    scenes(|[left, right], objects, metric, within, distance| {
        for (other, others) in [(Some(right), Some(objects[1])), (None, None)] {
            let near = |pairs: Vec<[f64; 2]>| {
                Some(pairs.iter().filter(|pair| pair[1] <= within).map(|pair| pair[0]).sum())
                    .filter(|&p| p > 0.0)
            };
            let all = all_pairs(objects[0], others, distance, near);
            let mean = |pairs: Vec<[f64; 2]>| {
                let mean = pairs.iter().map(|[weight, distance]| weight * distance).sum::<f64>()
                    / pairs.iter().map(|pair| pair[0]).sum::<f64>();
                (mean <= within + 1e-13).then_some(-mean)
            };
            let means: Rows = all_pairs(objects[0], others, distance, mean)
                .into_iter()
                .map(|(ids, mean)| (ids, -mean))
                .collect();
            for method in JOINS {
                let query = JoinQuery::new(within).metric(metric).method(method);
                if method == JoinMethod::Utree && !has_utree(left.info().space) {
                    assert_fails(left.join(other, &query), &["--index utree"]);
                    continue;
                }
                let mut likely: Rows =
                    all.iter().filter(|row| reaches(row.1, 0.25)).cloned().collect();
                for (query, expected) in [
                    (query.clone(), &all[..]),
                    (query.clone().eager(true).threshold(0.25).threads(1), &likely),
                    (query.clone().top(9).clusters(2), &all[..all.len().min(9)]),
                ] {
                    assert_rows(&rows(left.join(other, &query)), expected, &all, &query);
                }
                likely.sort_by(|a, b| a.0.cmp(&b.0));
                assert!(
                    rows(left.join(other, &query.clone().threshold(0.25).ids_only(true)))
                        .iter()
                        .map(|row| &row.0)
                        .eq(likely.iter().map(|row| &row.0))
                );
                let found = rows(left.join(other, &query.clone().expected_distance(true)));
                assert_same_rows(&found, &means, 1e-9, &query);
            }
        }
    });
}

fn matches_of(space: Space, metric: Metric) -> Vec<MatchMethod> {
    let sweeps = space == Space::Flat(1) || (space, metric) == (Space::Flat(2), Metric::L1);
    [MatchMethod::Schedule, MatchMethod::Dc, MatchMethod::Scan]
        .into_iter()
        .chain(sweeps.then_some(MatchMethod::Sweep))
        .chain(sweeps.then_some(MatchMethod::Blocks))
        .collect()
}

fn best_score(lambda: f64) -> impl Fn(Vec<[f64; 2]>) -> Option<f64> {
    move |pairs| {
        Some(
            pairs
                .iter()
                .map(|[weight, distance]| weight * lambda * (-lambda * distance).exp())
                .fold(0.0, f64::max),
        )
        .filter(|&s| s > 0.0)
    }
}

#[test]
fn matches_agree_with_nested_loops() {
    scenes(|[left, right], objects, metric, within, distance| {
        for (other, others) in [(Some(right), Some(objects[1])), (None, None)] {
            let lambda = 3.0 / within.max(2.0);
            let all = all_pairs(objects[0], others, distance, best_score(lambda));
            let threshold = all.get(all.len() / 10).map_or(1.0, |row| row.1 * 0.999_999);
            for method in matches_of(left.info().space, metric) {
                for (query, expected) in [
                    (MatchQuery::new(lambda).top(1), all.len().min(1)),
                    (MatchQuery::new(lambda).top(25), all.len().min(25)),
                    (MatchQuery::new(lambda).top(usize::MAX).threads(1), all.len()),
                    (
                        MatchQuery::new(lambda).threshold(threshold),
                        all.iter().filter(|row| row.1 >= threshold).count(),
                    ),
                ] {
                    let query = query.metric(metric).method(method);
                    assert_rows(&rows(left.matches(other, &query)), &all[..expected], &all, &query);
                }
            }
        }
    });
}

#[test]
fn the_best_of_scores_too_small_for_a_float_are_still_found() {
    let scratch = Scratch::new();
    let points = [("a", 0.0), ("b", 5000.0), ("c", 7000.0), ("d", 1e6)]
        .map(|(id, x)| Object::point(id, [x]).unwrap());
    let database = build(&scratch, "db", Space::Flat(1), &points);
    for method in matches_of(Space::Flat(1), Metric::L2) {
        let found = rows(database.matches(None, &MatchQuery::new(1.0).top(3).method(method)));
        assert_eq!(found.iter().map(|row| row.0.concat()).collect::<Vec<_>>(), ["bc", "ab", "ac"]);
    }
}

#[test]
fn masks_are_stored_updated_and_matched_and_serve_nothing_else() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(2));
    let mut mask = |id: usize| {
        Object::mask(
            id.to_string(),
            (0..1 + id * 9).map(|_| (model::position(rng, 2), rng.random::<f64>())),
        )
        .unwrap()
    };
    let masks: Vec<Object> = (0..12).map(&mut mask).collect();
    scratch.builder().build(masks[..8].to_vec()).unwrap();
    let mut database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let mut transaction = database.transaction().unwrap();
    masks[6..].iter().for_each(|mask| transaction.replace(mask).unwrap());
    assert_fails(transaction.insert(&Object::point("plain", [0.0, 0.0]).unwrap()), &["masks"]);
    transaction.commit().unwrap();
    assert_holds(&database, &masks);
    database.compact().unwrap();
    let all = all_pairs(&masks, None, |a, b| model::distance(a, b, Metric::L1), best_score(0.5));
    for method in matches_of(Space::Flat(2), Metric::L1) {
        assert_rows(
            &rows(
                database
                    .matches(None, &MatchQuery::new(0.5).top(20).metric(Metric::L1).method(method)),
            ),
            &all[..20],
            &all,
            &method,
        );
    }
    assert!(matches!(database.range(&circle(0.0, 0.0, 1.0)), Err(Error::HoldsMasks)));
    assert!(matches!(database.join(None, &JoinQuery::new(1.0)), Err(Error::HoldsMasks)));
    drop(database);
    let input =
        Input::new([scratch.write("in.csv", "id,x,p,confidence\na,0,0.9,0.5\na,1,0.8,0.5\n")]);
    assert_fails(scratch.builder().build_from(&input), &["--mask"]);
    let (database, _) = scratch.builder().build_from(&input.mask(true)).unwrap();
    assert_holds(&database, &[Object::mask("a", [([0.0], 0.45), ([1.0], 0.4)]).unwrap()]);
}

#[test]
fn a_small_budget_spills_and_changes_nothing() {
    let (scratch, recipe) = (Scratch::new(), Scatter::features(700, 2).instances(9).size(0.2));
    let database = scratch.indexed(2).try_build(recipe.objects()).unwrap();
    let roomy = rows(database.join(None, &JoinQuery::new(0.06).eager(true)));
    assert!(roomy.len() > 15_000);
    for method in [JoinMethod::Sketch, JoinMethod::Ui] {
        assert_rows(
            &rows(database.join(None, &JoinQuery::new(0.06).method(method).memory(1 << 20))),
            &roomy,
            &roomy,
            &method,
        );
    }
    let query = MatchQuery::new(50.0).threshold(0.03).metric(Metric::L1);
    let roomy = rows(database.matches(None, &query));
    for method in [MatchMethod::Schedule, MatchMethod::Dc, MatchMethod::Sweep, MatchMethod::Blocks]
    {
        assert!(
            roomy.len() > 5000
                && rows(database.matches(None, &query.clone().method(method).memory(1 << 20)))
                    == roomy,
            "{method:?}"
        );
    }
}

#[test]
fn a_ranked_join_refines_only_as_far_as_it_is_pulled() {
    let scratch = Scratch::new();
    let database = scratch.builder().try_build(Scatter::features(1000, 3).objects()).unwrap();
    let mut pairs = database.join(None, &JoinQuery::new(0.09).metric(Metric::L1)).unwrap();
    let filtering = pairs.cost().distance_computations;
    assert_eq!(pairs.by_ref().take(20).count(), 20);
    let first = pairs.cost().distance_computations - filtering;
    let (rest, all) = (pairs.by_ref().count(), pairs.cost().distance_computations - filtering);
    assert!(rest > 1000 && first * 2 < all, "{rest} more pairs, and {first} of {all} distances");
}

#[test]
fn continuous_objects_are_sampled_alike_by_every_method() {
    let scratch = Scratch::new();
    let discs = [("a", 0.0, 1.0), ("b", 0.0, 1.0)].map(|(id, x, radius)| {
        Object::new(id, Component::Ball { centre: &[x, 0.0], radius }).unwrap()
    });
    let database = build(&scratch, "db", Space::Flat(2), &discs);
    let query = JoinQuery::new(2.0).metric(Metric::L1);
    let answers = JOINS.map(|method| rows(database.join(None, &query.clone().method(method))));
    assert!(answers.iter().all(|answer| *answer == answers[0]), "{answers:?}");
    // The diamond of l1 lies between two circles, whose chances are integrated.
    let lens = |within: f64| rows(database.join(None, &JoinQuery::new(within)))[0].1;
    assert!((lens(2f64.sqrt())..lens(2.0)).contains(&answers[0][0].1));
}

#[test]
fn the_best_sampled_pairs_are_the_first_of_all() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(12));
    let blur = |id: usize| {
        // Few places and sizes, so that many pairs tie.
        let [x, y, sigma] = [6, 6, 3].map(|values| f64::from(rng.random_range(0..values)));
        Object::new(id.to_string(), Component::gaussian(&[x, y], sigma / 2.0)).unwrap()
    };
    let database = build(&scratch, "db", Space::Flat(2), &(0..60).map(blur).collect::<Vec<_>>());
    for method in JOINS {
        let query = JoinQuery::new(1.0).metric(Metric::Linf).samples(40).method(method);
        let all = rows(database.join(None, &query));
        for top in [1, 20, 200] {
            assert_eq!(
                rows(database.join(None, &query.clone().top(top))),
                all[..top],
                "{method:?}"
            );
        }
    }
}

#[test]
fn pages_are_counted_for_each_file_and_files_must_share_their_space() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(3));
    let [left, right] = ["left", "right"].map(|name| {
        build(&scratch, name, Space::Flat(2), &model::objects(rng, 300, 2, &[1, 40]));
        OpenOptions::new().pool_pages(9).trace_pages(true).open(scratch.path(name)).unwrap()
    });
    let mut pools = [Lru(9, Vec::new()), Lru(9, Vec::new())];
    let joins = JOINS.iter().map(|&method| {
        left.join(Some(&right), &JoinQuery::new(1.0).top(50).method(method).threads(1))
    });
    for pairs in joins.chain(std::iter::once_with(|| {
        left.matches(Some(&right), &MatchQuery::new(1.0).top(50).threads(1))
    })) {
        let (mut pairs, mut reads) = (pairs.unwrap(), [0; 2]);
        assert_eq!(pairs.by_ref().count(), 50);
        for request in &pairs.cost().trace {
            assert_eq!(request.hit, pools[request.file].hits(request.page));
            reads[request.file] += u64::from(!request.hit);
        }
        assert_eq!(
            (pairs.cost().page_reads_by_file, pairs.cost().page_reads()),
            (reads, reads[0] + reads[1])
        );
    }
    let globe = build(&scratch, "globe", Space::Sphere, &[]);
    assert_fails(
        left.join(Some(&globe), &JoinQuery::new(1.0)),
        &["2 flat dimensions", "longitude"],
    );
    assert_fails(
        left.matches(None, &MatchQuery::new(1.0).top(1).method(MatchMethod::Sweep)),
        &["--metric l1"],
    );
    assert_fails(left.matches(None, &MatchQuery::new(0.0).top(1)), &["lambda"]);
}

//! The UI-Tree's settings, size estimation, and the model of its candidates.

use hazedb::recipes::CaWorkload;
use hazedb::{
    CandidateModel, Index, Object, OpenOptions, PageKind, RangeMethod, RangeQuery, Region,
};
use rand::RngExt;

use crate::model::{self, Shape, assert_range};
use crate::support::{Scratch, assert_fails, circle, seeded};

#[test]
fn every_setting_gives_exact_answers() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(1));
    let objects = model::objects(rng, 200, 2, &[1, 5, 40, 300]);
    // A merge factor of 5,000 makes words that outgrow a page.
    for (partitions, merge_factor) in [(1, 0), (1, 12), (3, 1), (32, 0), (32, 5000), (256, 40)] {
        let builder = scratch.builder().index(Index::ui(partitions, merge_factor));
        let database = builder.memory(1 << 20).build(objects.clone()).unwrap();
        for _ in 0..8 {
            assert_range(&database, &objects, &Shape::random(rng, 2));
        }
    }
}

#[test]
fn what_cannot_be_built_is_refused() {
    let scratch = Scratch::new();
    let utree = |dimensions| {
        scratch.builder().index(Index::Utree).try_build([Object::point("a", vec![0.0; dimensions])])
    };
    assert_fails(utree(19), &["19 dimensions", "fit a page", "18"]);
    for partitions in [0, 257] {
        assert_fails(scratch.builder().index(Index::ui(partitions, 1)).build([]), &["1 to 256"]);
    }
    assert!(scratch.names().is_empty());
    let query = RangeQuery::new(Region::circle([0.0; 18], 1.0).unwrap());
    let database = utree(18).unwrap();
    assert_eq!(database.range(&query.clone().method(RangeMethod::Utree)).unwrap().len(), 1);
    assert_fails(database.range(&query.clone().method(RangeMethod::Ui)), &["--index ui"]);
    assert_fails(database.range(&query.top(0)), &["at least 1"]);
}

#[test]
fn the_filter_stops_when_no_unseen_object_can_qualify() {
    let scratch = Scratch::new();
    let faint = (0..11).map(|i| Object::point(format!("{i}"), [0.0, 0.0])?.with_confidence(0.01));
    // Two words, so that the heavy posting of one is taken before the light ones of either.
    let heavy = [
        Object::point("heavy", [0.0, 0.0]),
        Object::point("next word", [1.0, 1.0]).and_then(|o| o.with_confidence(0.1)),
    ];
    let database = scratch.indexed(2).try_build(faint.chain(heavy)).unwrap();
    for query in [circle(0.0, 0.0, 5.0).threshold(0.5), circle(0.0, 0.0, 5.0).top(1)] {
        let ids = database.range_ids(&query.method(RangeMethod::Ui)).unwrap();
        assert!(ids.iter().eq(["heavy"]));
        assert_eq!(ids.cost().counts, [("words", 2), ("postings_after_stop", 12)]);
    }
}

#[test]
fn estimates_are_close_and_read_no_instance() {
    let (scratch, workload) = (Scratch::new(), CaWorkload::clustered(4000, 2).instances(130));
    scratch.indexed(2).try_build(workload.objects()).unwrap();
    let database = OpenOptions::new().trace_pages(true).open(scratch.path("db.haze")).unwrap();
    for (method, allowed) in
        [(RangeMethod::Sketch, 0.01), (RangeMethod::Ui, 0.02), (RangeMethod::Rtree, 0.1)]
    {
        let mut error = 0.0;
        for (index, query) in workload.queries(40).enumerate() {
            let [x, y] = query.centre;
            let square = Region::rectangle([x - 500.0, y - 500.0], [x + 500.0, y + 500.0]).unwrap();
            let shape = if index % 2 == 0 { circle(x, y, 600.0) } else { RangeQuery::new(square) };
            let query = shape.threshold(query.threshold).method(method);
            let estimate = database.range_estimate(&query).unwrap();
            assert!(estimate.cost().trace.iter().all(|request| request.kind != PageKind::Artree));
            let exact = database.range_ids(&query).unwrap().len() as f64;
            error += (estimate.objects() as f64 - exact).abs() / exact / 40.0;
        }
        assert!(error < allowed, "{method:?}: {error}");
    }
}

#[test]
fn top_k_verifies_few_objects() {
    let (scratch, workload) = (Scratch::new(), CaWorkload::clustered(2000, 3).instances(130));
    let database = scratch.indexed(2).try_build(workload.objects()).unwrap();
    let candidates = |method, ids_only: bool| -> u64 {
        let run = |[x, y]: [f64; 2]| {
            let query = circle(x, y, 80.0).top(10).method(method);
            let cost = match ids_only {
                true => database.range_ids(&query).unwrap().cost().clone(),
                false => database.range(&query).unwrap().cost().clone(),
            };
            assert!(cost.candidates - cost.false_positives <= cost.results);
            cost.candidates
        };
        workload.queries(20).map(|query| run(query.centre)).sum()
    };
    assert!(candidates(RangeMethod::Sketch, true) < candidates(RangeMethod::Sketch, false));
    let [sketch, ui, rtree] =
        [RangeMethod::Sketch, RangeMethod::Ui, RangeMethod::Rtree].map(|m| candidates(m, true));
    assert!(sketch * 3 < rtree && ui < rtree, "{sketch} {ui} {rtree}");
}

#[test]
fn the_model_predicts_the_candidates_on_uniform_data() {
    let (scratch, rng) = (Scratch::new(), &mut seeded(4));
    let model = CandidateModel::new(4000, [0.08, 0.05], [0.3, 0.4]);
    // Instances at the corners of 8 by 4 cells give each group the box of a continuous one.
    let end = |index: i32, cells: f64| {
        (f64::from(index / 2) + [1e-6, 1.0 - 1e-6][index as usize % 2]) / cells
    };
    let objects: Vec<Object> = (0..4000)
        .map(|id| {
            let [x, y]: [f64; 2] = rng.random();
            let grid = (0..128).map(|i| [x + 0.08 * end(i % 16, 8.0), y + 0.05 * end(i / 16, 4.0)]);
            Object::from_points(id.to_string(), grid).unwrap()
        })
        .collect();
    for (merge_factor, tolerance) in [(0, 0.05), (4, 0.12), (12, 0.12)] {
        let builder = scratch.builder().index(Index::ui(32, merge_factor));
        let database = builder.build(objects.clone()).unwrap();
        let mut measured = 0.0;
        for step in 0..100 {
            let [x, y] = [(); 2].map(|()| rng.random_range(0.1..0.55));
            let query = RangeQuery::new(Region::rectangle([x, y], [x + 0.3, y + 0.4]).unwrap());
            let query = query.threshold((f64::from(step) + 0.5) / 100.0).method(RangeMethod::Ui);
            measured += database.range_ids(&query).unwrap().cost().candidates as f64 / 100.0;
        }
        let predicted = model.candidates(32, merge_factor);
        assert!(
            (measured / predicted - 1.0).abs() < tolerance,
            "m = {merge_factor}: {measured} and {predicted}"
        );
    }
}

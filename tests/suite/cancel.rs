//! Queries on one file stop when their flag is set, and leave the file as it was.

use std::fmt::Debug;
use std::time::Duration;

use hazedb::{
    CancelFlag, CountQuery, Database, Error, KnnMethod, KnnQuery, Object, Origin, RangeMethod,
    RankMethod, RankModel, RankQuery, Result,
};

use crate::support::{Scratch, circle, rows};

const ORIGIN: [f64; 2] = [0.0, 0.0];
/// The weight of an instance that is so unlikely that no number of them ends a search.
const FAINT: f64 = 1e-6;

/// Objects along the x axis. Each has one instance among the nearer half and one among the farther.
fn row_of_objects(scratch: &Scratch, count: usize, weight: f64) -> Database {
    let objects = (0..count).map(|index| {
        let near = [1.0 + index as f64, 0.0];
        let far = [1.0 + (count + index) as f64, 0.0];
        Object::from_weighted_points(format!("o{index}"), [(near, weight), (far, weight)]).unwrap()
    });
    scratch.indexed(2).build(objects).unwrap()
}

#[track_caller]
fn assert_cancelled<T: Debug>(result: Result<T>) {
    assert!(matches!(result, Err(Error::Cancelled)), "{result:?}");
}

#[track_caller]
fn assert_answers_rightly(database: &Database, weight: f64) {
    let expected = [("o0".to_owned(), weight), ("o1".to_owned(), weight)];
    assert_eq!(rows(database, &circle(0.0, 0.0, 2.5)), expected);
    let nearest = database.browse(ORIGIN).unwrap().next().unwrap().unwrap();
    assert_eq!((nearest.id.as_str(), nearest.distance), ("o0", 1.0));
    assert_eq!(database.check().unwrap().damage, []);
}

/// Runs a query that would take hours, while another thread sets its flag.
fn cancel_midway<T>(database: &Database, query: impl FnOnce(&Database) -> Result<T>) -> Result<T> {
    let flag = CancelFlag::new();
    let watched = database.snapshot().cancel_flag(flag.clone());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            // The pause lets the query get past its last page. The outcome does not depend on it.
            std::thread::sleep(Duration::from_millis(500));
            flag.cancel();
        });
        query(&watched)
    })
}

#[test]
fn every_query_fails_under_a_flag_that_is_set() {
    let scratch = Scratch::new();
    let database = row_of_objects(&scratch, 20, 0.5);
    let flag = CancelFlag::new();
    let watched = database.snapshot().cancel_flag(flag.clone());
    flag.cancel();

    for method in [
        RangeMethod::Auto,
        RangeMethod::Sketch,
        RangeMethod::Ui,
        RangeMethod::Utree,
        RangeMethod::Rtree,
        RangeMethod::Scan,
    ] {
        let query = circle(0.0, 0.0, 10.0).method(method);
        assert_cancelled(watched.range(&query));
        assert_cancelled(watched.range_ids(&query));
        assert_cancelled(watched.range_estimate(&query));
        assert_cancelled(watched.range_plot(&query));
        assert_cancelled(watched.range(&query.top(3)));
    }
    for method in [KnnMethod::Gvr, KnnMethod::Basic] {
        assert_cancelled(watched.knn(&KnnQuery::new(ORIGIN, 2, 0.1).method(method)));
    }
    for model in [
        RankModel::Matrix,
        RankModel::Ukranks,
        RankModel::Ptk,
        RankModel::Global,
        RankModel::ExpectedRank,
        RankModel::ExpectedDistance,
    ] {
        for method in [RankMethod::Psr, RankMethod::Ylks] {
            assert_cancelled(watched.rank(&RankQuery::new(ORIGIN, 2).model(model).method(method)));
        }
    }
    assert_cancelled(watched.query(CountQuery::grid(1.0)));
    assert_cancelled(watched.count_plot(&CountQuery::grid(1.0)));
    assert_cancelled(watched.browse(ORIGIN).unwrap().next().unwrap());
    assert_answers_rightly(&database, 0.5);
}

#[test]
fn a_check_stops_during_its_walk_over_the_pages() {
    let scratch = Scratch::new();
    let flag = CancelFlag::new();
    flag.cancel();
    let sound = row_of_objects(&scratch, 20, 0.5);
    assert_cancelled(sound.cancel_flag(flag.clone()).check());

    // The check of a damaged file ends with the walk, so no later step can notice the flag.
    let mut bytes = std::fs::read(scratch.path("db.haze")).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    let damaged = Database::open(scratch.write("damaged.haze", bytes)).unwrap();
    assert_eq!(damaged.check().unwrap().damage.len(), 1);
    assert_cancelled(damaged.cancel_flag(flag).check());
}

#[test]
fn browsing_stops_among_instances_that_are_already_read() {
    let scratch = Scratch::new();
    let crowd = Object::from_points("crowd", [[1.0, 0.0]; 10]).unwrap();
    let database = scratch.builder().build([crowd]).unwrap();
    let flag = CancelFlag::new();
    let mut browse = database.cancel_flag(flag.clone()).browse(Origin::new(ORIGIN)).unwrap();
    assert_eq!(browse.next().unwrap().unwrap().id, "crowd");
    flag.cancel();
    assert_cancelled(browse.next().unwrap());
    assert!(browse.next().is_none());
}

#[test]
fn a_knn_query_over_countless_subsets_stops() {
    let scratch = Scratch::new();
    let database = row_of_objects(&scratch, 60, 0.5);
    // There are 75 billion subsets of 10 among 60.
    let query = KnnQuery::new(ORIGIN, 10, 0.5).method(KnnMethod::Basic).max_subsets(u64::MAX);
    assert_cancelled(cancel_midway(&database, |watched| watched.knn(&query)));
    assert_answers_rightly(&database, 0.5);
}

#[test]
fn a_ranking_of_many_faint_instances_stops() {
    let scratch = Scratch::new();
    let database = row_of_objects(&scratch, 30_000, FAINT);
    // Each of 60,000 instances multiplies up to 30,000 objects into as many ranks.
    let query = RankQuery::new(ORIGIN, 30_000).model(RankModel::Ptk).method(RankMethod::Ylks);
    assert_cancelled(cancel_midway(&database, |watched| watched.rank(&query)));
    assert_answers_rightly(&database, FAINT);
}

#[test]
fn the_rows_of_a_finished_query_end_with_the_cancellation() {
    let scratch = Scratch::new();
    let database =
        scratch.builder().build([hazedb::Object::point("a", [0.0, 0.0]).unwrap()]).unwrap();
    let flag = CancelFlag::new();
    let watched = database.snapshot().cancel_flag(flag.clone());
    let mut rows = watched.query(crate::support::circle(0.0, 0.0, 1.0)).unwrap();
    flag.cancel();
    assert!(matches!(rows.next(), Some(Err(Error::Cancelled))));
    assert!(rows.next().is_none());
}

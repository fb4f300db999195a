//! Following a join or a match, and stopping it.

use std::sync::{Arc, Mutex};

use hazedb::{
    Builder, CancelFlag, Database, Error, Index, JoinMethod, JoinQuery, MatchMethod, MatchQuery,
    Metric, Object, Pair, Pairs, Progress, Result, Stage,
};
use rand::RngExt;

use crate::support::{Scratch, seeded};

/// Enough for several leaves of each tree, and several blocks of points.
const OBJECTS: usize = 700;
const WITHIN: f64 = 3.0;
const LEAST_MEMORY: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
enum Method {
    Join(JoinMethod),
    Match(MatchMethod),
}

const METHODS: [Method; 11] = [
    Method::Join(JoinMethod::Sketch),
    Method::Join(JoinMethod::Clusters),
    Method::Join(JoinMethod::Ui),
    Method::Join(JoinMethod::Utree),
    Method::Join(JoinMethod::Rtree),
    Method::Join(JoinMethod::Scan),
    Method::Match(MatchMethod::Schedule),
    Method::Match(MatchMethod::Blocks),
    Method::Match(MatchMethod::Sweep),
    Method::Match(MatchMethod::Dc),
    Method::Match(MatchMethod::Scan),
];

impl Method {
    fn run(self, left: &Database, right: Option<&Database>, threads: usize) -> Result<Pairs> {
        match self {
            Method::Join(method) => {
                let query = JoinQuery::new(WITHIN).method(method);
                left.join(right, &query.memory(LEAST_MEMORY).threads(threads))
            }
            Method::Match(method) => {
                let query = MatchQuery::new(1.0).top(50).metric(Metric::L1).method(method);
                left.matches(right, &query.memory(LEAST_MEMORY).threads(threads))
            }
        }
    }

    /// The method of the same operator that has no filter.
    fn scan(self) -> Method {
        match self {
            Method::Join(_) => Method::Join(JoinMethod::Scan),
            Method::Match(_) => Method::Match(MatchMethod::Scan),
        }
    }
}

/// Objects of three points each, in a square with this side.
fn build(scratch: &Scratch, name: &str, count: usize, side: f64) -> Database {
    let mut rng = seeded(count as u64);
    let mut objects = Vec::new();
    for index in 0..count {
        let centre = [0; 2].map(|_| rng.random_range(0.0..side));
        let points = [0; 3].map(|_| centre.map(|value| value + rng.random_range(0.0..WITHIN)));
        objects.push(Object::from_points(format!("o{index}"), points).unwrap());
    }
    Builder::new(scratch.path(name)).index(Index::UI).index(Index::Utree).build(objects).unwrap()
}

fn ids(pairs: Result<Pairs>) -> Vec<[String; 2]> {
    let pairs: Vec<Pair> = pairs.unwrap().collect::<Result<_>>().unwrap();
    pairs.into_iter().map(|pair| [pair.left, pair.right]).collect()
}

fn reports_of(
    method: Method,
    left: &Database,
    right: Option<&Database>,
    threads: usize,
) -> Vec<Progress> {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&reports);
    let watched = left.snapshot().progress(move |progress| sink.lock().unwrap().push(progress));
    method.run(&watched, right, threads).unwrap();
    reports.lock().unwrap().clone()
}

#[test]
fn every_method_stops_when_told_and_the_file_still_answers() {
    let scratch = Scratch::new();
    let database = build(&scratch, "file", OBJECTS, 100.0);
    for method in METHODS {
        let reports = reports_of(method, &database, None, 1).len();
        assert!(reports > 2, "{method:?} reports {reports} times");
        for (threads, stop_at) in [(1, 1), (1, reports / 2), (1, reports), (3, 2)] {
            let flag = CancelFlag::new();
            let calls = Arc::new(Mutex::new(0));
            let counter = Arc::clone(&calls);
            let watched = database.snapshot().cancel_flag(flag.clone()).progress(move |_| {
                let mut calls = counter.lock().unwrap();
                *calls += 1;
                if *calls == stop_at {
                    flag.cancel();
                }
            });
            let outcome = method.run(&watched, None, threads);
            assert!(matches!(outcome, Err(Error::Cancelled)), "{method:?} gives {outcome:?}");
            // A thread may still report the task in hand and the next one.
            let calls = *calls.lock().unwrap();
            assert!(calls <= stop_at + 2 * threads, "{method:?}: {stop_at}, then {calls}");
        }
        let answer = ids(method.run(&database, None, 2));
        assert!(answer.len() >= 50);
        assert_eq!(answer, ids(method.scan().run(&database, None, 1)), "{method:?}");
    }
}

#[test]
fn an_iterator_of_pairs_ends_with_the_cancellation() {
    let scratch = Scratch::new();
    let database = build(&scratch, "file", OBJECTS, 100.0);
    for method in METHODS {
        let flag = CancelFlag::new();
        let watched = database.snapshot().cancel_flag(flag.clone());
        let mut pairs = method.run(&watched, None, 2).unwrap();
        assert!(matches!(pairs.next(), Some(Ok(_))), "{method:?}");
        flag.cancel();
        assert!(matches!(pairs.next(), Some(Err(Error::Cancelled))), "{method:?}");
        assert!(pairs.next().is_none(), "{method:?}");
    }
}

#[test]
fn progress_reaches_its_total_and_never_passes_it() {
    let scratch = Scratch::new();
    let left = build(&scratch, "left", OBJECTS, 100.0);
    // It lies in one corner, so most of the left file is pruned.
    let corner = build(&scratch, "corner", 300, 10.0);
    for method in METHODS {
        for (right, threads) in [(None, 1), (None, 3), (Some(&corner), 1)] {
            let reports = reports_of(method, &left, right, threads);
            for report in &reports {
                assert_eq!(report.stage, Stage::Pairing);
                assert!(report.done <= report.total.unwrap_or(u64::MAX), "{method:?}: {report:?}");
            }
            let last = reports.last().unwrap();
            if matches!(method, Method::Match(MatchMethod::Schedule)) {
                assert_eq!(last.total, None);
            } else {
                assert_eq!(last.total, Some(last.done), "{method:?}");
                let is_gradual = reports.iter().any(|report| Some(report.done) < report.total);
                assert!(is_gradual || right.is_some(), "{method:?}");
            }
        }
    }
}

/// Such groups are compared in slices, between which the flag is checked.
#[test]
fn groups_of_very_many_instances_are_compared_whole() {
    const INSTANCES: u32 = 9001;
    let scratch = Scratch::new();
    let line = |id| Object::from_points(id, (0..INSTANCES).map(|x| [f64::from(x)])).unwrap();
    let database = scratch.builder().build([line("a"), line("b")]).unwrap();
    let query = JoinQuery::new(1.0).method(JoinMethod::Scan);
    let pair = database.join(None, &query).unwrap().next().unwrap().unwrap();
    let expected = f64::from(3 * INSTANCES - 2) / f64::from(INSTANCES).powi(2);
    assert!((pair.value / expected - 1.0).abs() < 1e-12, "{pair:?}");
}

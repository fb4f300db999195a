//! Page counts, held against an LRU that shares no code with the pool.

use std::collections::BTreeSet;

use hazedb::recipes::CaWorkload;
use hazedb::{JoinQuery, Object, OpenOptions, PageKind, Phase, RangeMethod, RangeQuery};

use crate::model::methods;
use crate::support::{Scratch, circle, rows};

/// Most recently used last.
pub struct Lru(pub usize, pub Vec<u64>);

impl Lru {
    pub fn hits(&mut self, page: u64) -> bool {
        let held = self.1.iter().position(|&other| other == page).map(|at| self.1.remove(at));
        self.1.push(page);
        if self.1.len() > self.0 {
            self.1.remove(0);
        }
        held.is_some()
    }
}

fn workload(scratch: &Scratch) -> Vec<RangeQuery> {
    let workload = CaWorkload::clustered(3000, 1).instances(130);
    scratch.indexed(2).try_build(workload.objects()).unwrap();
    workload
        .queries(24)
        .map(|q| circle(q.centre[0], q.centre[1], 500.0).threshold(q.threshold))
        .collect()
}

#[test]
fn reads_are_the_misses_of_an_exact_lru() {
    let scratch = Scratch::new();
    let queries = workload(&scratch);
    for capacity in [1, 2, 7, 100, 700, 100_000] {
        let options = OpenOptions::new().pool_pages(capacity).trace_pages(true);
        let database = options.open(scratch.path("db.haze")).unwrap();
        let mut lru = Lru(capacity, Vec::new());
        for (index, (query, method)) in
            queries.iter().zip(methods(&database).iter().cycle()).enumerate()
        {
            if index % 10 == 9 {
                database.clear_pool();
                lru.1.clear();
            }
            let answer = database.range(&query.clone().method(*method)).unwrap();
            let cost = answer.cost();
            for request in &cost.trace {
                assert_eq!(request.hit, lru.hits(request.page), "capacity {capacity}");
            }
            let phases = [
                (Phase::Filter, cost.filter),
                (Phase::Verify, cost.verify),
                (Phase::Output, cost.output),
            ];
            for (phase, spent) in phases {
                let requests = || cost.trace.iter().filter(|request| request.phase == phase);
                assert_eq!(spent.page_requests, requests().count() as u64);
                assert_eq!(spent.page_reads, requests().filter(|r| !r.hit).count() as u64);
            }
        }
    }
}

#[test]
fn better_filters_leave_fewer_candidates() {
    let scratch = Scratch::new();
    let queries = workload(&scratch);
    let database = OpenOptions::new().trace_pages(true).open(scratch.path("db.haze")).unwrap();
    let candidates = |method| -> u64 {
        let run = |query: &RangeQuery| {
            let ids = database.range_ids(&query.clone().method(method)).unwrap();
            let cost = ids.cost();
            assert_eq!(cost.results, ids.len() as u64);
            assert!(cost.candidates - cost.false_positives <= cost.results);
            let mut instance_pages = cost.trace.iter().filter(|r| r.kind == PageKind::Artree);
            assert!(instance_pages.all(|request| request.phase == Phase::Verify));
            cost.candidates
        };
        queries.iter().map(run).sum()
    };
    assert_eq!(candidates(RangeMethod::Scan), 3000 * 24);
    assert!(candidates(RangeMethod::Rtree) < 3000 * 24 / 10);
    assert!(candidates(RangeMethod::Utree) < candidates(RangeMethod::Scan) / 10);
    assert!(candidates(RangeMethod::Ui) * 2 < candidates(RangeMethod::Utree));
    assert!(candidates(RangeMethod::Sketch) * 4 < candidates(RangeMethod::Rtree));
}

#[test]
fn verification_asks_for_each_page_once() {
    let scratch = Scratch::new();
    let workload = CaWorkload::uniform(2500, 1).instances(300).radius(3000.0);
    scratch.builder().try_build(workload.objects()).unwrap();
    let database = OpenOptions::new().trace_pages(true).open(scratch.path("db.haze")).unwrap();
    let query = circle(5000.0, 5000.0, 3000.0);
    let answer = database.range(&query).unwrap();
    assert!(answer.cost().candidates > 2048, "too few to be planned in several groups");
    let verifying = answer.cost().trace.iter().filter(|request| request.phase == Phase::Verify);
    let pages: BTreeSet<u64> = verifying.map(|request| request.page).collect();
    assert_eq!(pages.len() as u64, answer.cost().verify.page_requests);
    assert_eq!(rows(&database, &query), rows(&database, &query.clone().method(RangeMethod::Scan)));
}

#[test]
fn threads_share_a_database_and_keep_their_own_counts() {
    let scratch = Scratch::new();
    let queries = workload(&scratch);
    let database = OpenOptions::new().pool_pages(50).open(scratch.path("db.haze")).unwrap();
    let run = || -> Vec<_> {
        let requests = |query| database.range(query).unwrap().cost().page_requests();
        queries.iter().map(|query| (rows(&database, query), requests(query))).collect()
    };
    let alone = run();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(run(), alone));
        }
    });
}

#[test]
fn pages_read_ahead_in_vain_are_counted() {
    let scratch = Scratch::new();
    let workload = CaWorkload::uniform(300, 1).instances(900).radius(3000.0);
    scratch.builder().try_build(workload.objects()).unwrap();
    let database = OpenOptions::new().open(scratch.path("db.haze")).unwrap();
    let query = circle(5000.0, 5000.0, 3000.0);

    // Without a threshold, probabilities need every page that is planned.
    assert_eq!(database.range(&query).unwrap().cost().pages_read_ahead_unused, 0);

    // Verification for ids stops once the threshold is decided.
    let query = query.threshold(0.5);
    database.clear_pool();
    let cold = database.range_ids(&query).unwrap().cost().clone();
    assert!(cold.pages_read_ahead_unused > 0);
    // Those pages did not enter the pool, so they are read ahead again.
    let again = database.range_ids(&query).unwrap().cost().clone();
    assert_eq!(again.page_reads(), 0);
    assert_eq!(again.pages_read_ahead_unused, cold.pages_read_ahead_unused);

    database.range(&query.clone().method(RangeMethod::Scan)).unwrap();
    assert_eq!(database.range_ids(&query).unwrap().cost().pages_read_ahead_unused, 0);
}

#[test]
fn temporary_pages_are_counted_when_a_join_spills() {
    let scratch = Scratch::new();
    let points = (0..300).map(|id| Object::point(id.to_string(), [f64::from(id), 0.0]));
    let database = scratch.builder().try_build(points).unwrap();
    let cost_within = |memory: usize| {
        let mut pairs = database.join(None, &JoinQuery::new(1000.0).memory(memory)).unwrap();
        assert_eq!(pairs.by_ref().count(), 300 * 299 / 2);
        pairs.cost().clone()
    };
    let roomy = cost_within(256 << 20);
    assert_eq!((roomy.temporary_pages_written, roomy.temporary_pages_read), (0, 0));
    // A pair takes more than 16 bytes and fewer than 128.
    let tight = cost_within(1 << 20);
    let pages = |bytes_each: u64| tight.results * bytes_each / 4096;
    assert!((pages(16)..pages(128)).contains(&tight.temporary_pages_written), "{tight:?}");
    assert_eq!(tight.temporary_pages_read, tight.temporary_pages_written);
}

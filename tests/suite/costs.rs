//! Page counts, held against an LRU that shares no code with the pool.

use std::collections::BTreeSet;

use hazedb::recipes::CaWorkload;
use hazedb::{OpenOptions, PageKind, Phase, RangeMethod, RangeQuery};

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

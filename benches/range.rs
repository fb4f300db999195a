//! The CA workload's 200 queries, warm and on one thread, beside rstar.
#![allow(missing_docs)]

mod support;

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use hazedb::{Builder, RangeQuery, Region};

const RADIUS: f64 = 1000.0;

fn ca(criterion: &mut Criterion) {
    let (workload, folder) = (support::workload(), support::folder());
    let database =
        Builder::new(folder.path().join("ca.haze")).try_build(workload.objects()).unwrap();
    let peer = support::rstar_peer::Peer::new(database.objects().map(Result::unwrap));
    let circles: Vec<_> = workload.queries(200).collect();
    let queries: Vec<_> = (circles.iter())
        .map(|q| RangeQuery::new(Region::circle(q.centre, RADIUS).unwrap()).threshold(q.threshold))
        .collect();
    let ask_peer =
        |index: usize| peer.range(circles[index].centre, RADIUS, circles[index].threshold, false);

    for (index, query) in queries.iter().enumerate() {
        let theirs = ask_peer(index).iter().map(|&(i, _)| &*peer.ids[i as usize]).collect();
        support::assert_same_keys(database.range_ids(query).unwrap().iter().collect(), theirs);
    }

    let mut group = criterion.benchmark_group("ca");
    group.sample_size(20).throughput(Throughput::Elements(queries.len() as u64));
    group.bench_function("hazedb", |bencher| {
        bencher
            .iter(|| queries.iter().for_each(|query| drop(black_box(database.range_ids(query)))));
    });
    group.bench_function("rstar", |bencher| {
        bencher.iter(|| (0..queries.len()).for_each(|index| drop(black_box(ask_peer(index)))));
    });
    group.finish();
}

criterion_group!(benches, ca);
criterion_main!(benches);

//! The CA workload, and ten times as many objects around the same centres (4.3 GB, and as much
//! again while it is sorted), with the heap capped at 128 MiB. It needs Linux and `prlimit`.
#![allow(missing_docs)]

mod support;

use std::path::Path;
use std::process::Command;

use hazedb::recipes::CaWorkload;
use hazedb::{Builder, Cost, Database, RangeQuery, Region};
use support::{mean, quantile, timed};

const CAPPED: &str = "--capped";

/// The system keeps pages that are mapped, so the file must be closed.
fn drop_from_page_cache(_path: &Path) {
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(std::fs::File::open(_path).unwrap(), 0, None, rustix::fs::Advice::DontNeed)
        .unwrap();
}

fn device_bytes() -> f64 {
    let counters = std::fs::read_to_string("/proc/self/io").unwrap();
    counters.lines().find_map(|line| line.strip_prefix("read_bytes: ")).unwrap().parse().unwrap()
}

fn latencies(costs: &[Cost]) -> String {
    let times: Vec<f64> = costs.iter().map(|cost| cost.time().as_secs_f64() * 1e3).collect();
    format!("{:.1} | {:.1}", quantile(times.clone(), 0.5), quantile(times, 0.99))
}

fn main() {
    if !std::env::args().any(|argument| argument == CAPPED) {
        let mut capped = Command::new("prlimit");
        capped
            .arg(format!("--data={}", 128 << 20))
            .arg(std::env::current_exe().unwrap())
            .arg(CAPPED);
        return assert!(capped.status().expect("prlimit, from util-linux").success());
    }
    let (workload, folder) = (support::workload(), support::folder());
    let points = workload.clone().instances(1).radius(0.0);
    let centres: Vec<[f64; 2]> = (points.objects())
        .map(|point| point.unwrap().components().next().unwrap().0.position().try_into().unwrap())
        .collect();
    let queries: Vec<_> = (workload.queries(200))
        .map(|q| RangeQuery::new(Region::circle(q.centre, 1000.0).unwrap()).threshold(q.threshold))
        .collect();
    println!(
        "| size | MB | build s | reads for each result | pool MB | device MB | cold ms | p99 | warm ms | p99 |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for times in [1, 10] {
        let (path, workload) =
            (folder.path().join("ca.haze"), CaWorkload::new(centres.repeat(times), 1));
        let builder = Builder::new(&path).memory(64 << 20).force(true);
        let ((), seconds) = timed(|| drop(builder.try_build(workload.objects()).unwrap()));
        let cost = |database: &Database, query| database.range_ids(query).unwrap().cost().clone();

        let before = device_bytes();
        let from_disk = |query| {
            drop_from_page_cache(&path);
            cost(&Database::open(&path).unwrap(), query)
        };
        let cold: Vec<Cost> = queries.iter().map(from_disk).collect();
        let device = (device_bytes() - before) / queries.len() as f64;
        let database = Database::open(&path).unwrap();
        let [_, warm] = [(); 2]
            .map(|()| queries.iter().map(|query| cost(&database, query)).collect::<Vec<_>>());
        let reads = mean(&cold, |cost| cost.page_reads() as f64);
        println!(
            "| {times} | {:.0} | {seconds:.1} | {:.4} | {:.1} | {:.1} | {} | {} |",
            path.metadata().unwrap().len() as f64 / 1e6,
            reads / mean(&cold, |cost| cost.results as f64),
            reads * 4096.0 / 1e6,
            device / 1e6,
            latencies(&cold),
            latencies(&warm),
        );
    }
}

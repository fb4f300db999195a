//! Range queries beside rstar in several settings, on two threads, and `ui` beside `rtree`. Rounds
//! alternate between the two, so that a noisy machine slows both alike.
#![allow(missing_docs)]

mod support;

use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

use hazedb::recipes::CircleQuery;
use hazedb::{Builder, Database, Index, RangeMethod, RangeQuery, Region};
use support::rstar_peer::Peer;
use support::{assert_same_keys, assert_same_rows, mean, median, timed};

const ROUNDS: usize = 11;
/// Threads run the queries this many times, so that starting them counts for little.
const PASSES: usize = 5;

fn query(circle: &CircleQuery, radius: f64) -> RangeQuery {
    RangeQuery::new(Region::circle(circle.centre, radius).unwrap()).threshold(circle.threshold)
}

/// The median seconds of each of two jobs.
fn race(first: impl Fn(), second: impl Fn()) -> [f64; 2] {
    let rounds: Vec<_> = (0..ROUNDS).map(|_| [timed(&first).1, timed(&second).1]).collect();
    [0, 1].map(|job| median(rounds.iter().map(|round| round[job]).collect()))
}

fn compare(
    name: &str,
    database: &Database,
    peer: &Peer,
    circles: &[CircleQuery],
    radius: f64,
    exact: bool,
) {
    let ask_peer = |circle: &CircleQuery| {
        let mut found = peer.range(circle.centre, radius, circle.threshold, exact);
        if exact {
            found.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        found
    };
    let queries: Vec<_> = circles.iter().map(|circle| query(circle, radius)).collect();
    for (circle, query) in circles.iter().zip(&queries) {
        let named = |(index, probability): (u32, f64)| (&*peer.ids[index as usize], probability);
        let theirs: Vec<(&str, f64)> = ask_peer(circle).into_iter().map(named).collect();
        if exact {
            let ours = database.range(query).unwrap();
            assert_same_rows(ours.iter().map(|hit| (hit.id, hit.probability)).collect(), theirs);
        } else {
            let ours = database.range_ids(query).unwrap();
            assert_same_keys(ours.iter().collect(), theirs.iter().map(|row| row.0).collect());
        }
    }
    let ask = |query| match exact {
        true => drop(black_box(database.range(query))),
        false => drop(black_box(database.range_ids(query))),
    };
    let [ours, theirs] = race(
        || queries.iter().for_each(ask),
        || circles.iter().for_each(|circle| drop(black_box(ask_peer(circle)))),
    )
    .map(|seconds| 1e3 * seconds / circles.len() as f64);
    println!("| {name} | {ours:.3} | {theirs:.3} | {:.2} |", theirs / ours);
}

/// The throughput of two threads over that of one. They take queries from one list, since a core
/// that is shared with other work would otherwise keep the faster one waiting.
fn scaling(circles: &[CircleQuery], ask: impl Fn(&CircleQuery) + Sync) -> f64 {
    let on_threads = |threads: usize| {
        let next = AtomicUsize::new(0);
        let work = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|&index| index < PASSES * circles.len()) {
                ask(&circles[index % circles.len()]);
            }
        };
        std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    };
    let [one, two] = race(|| on_threads(1), || on_threads(2));
    one / two
}

fn report_cold_costs(database: &Database, circles: &[CircleQuery]) {
    let cold_cost = |circle| {
        database.clear_pool();
        database.range_ids(&query(circle, 1000.0)).unwrap().cost().clone()
    };
    let costs: Vec<_> = circles.iter().map(cold_cost).collect();
    let reads = mean(&costs, |cost| cost.page_reads() as f64);
    let candidates = mean(&costs, |cost| cost.candidates as f64);
    let pages = database.info().pages;
    println!("From an empty pool: {reads:.0} of {pages} pages read, {candidates:.0} candidates.");
}

fn race_ui_with_rtree(database: &Database, circles: &[CircleQuery]) {
    let ask_all = |method| {
        for circle in circles {
            black_box(database.range_ids(&query(circle, 1000.0).method(method)).unwrap());
        }
    };
    let [ui, rtree] = race(|| ask_all(RangeMethod::Ui), || ask_all(RangeMethod::Rtree))
        .map(|seconds| 1e3 * seconds / circles.len() as f64);
    println!("Warm, ui takes {ui:.3} ms and rtree {rtree:.3} ms.");
}

fn vector_instructions() -> &'static str {
    match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        _ => "the target's baseline",
    }
}

fn main() {
    let (workload, folder) = (support::workload(), support::folder());
    let circles: Vec<_> = workload.queries(200).collect();
    let open = |name: &str, instances| {
        let workload = workload.clone().instances(instances);
        let database =
            Builder::new(folder.path().join(name)).try_build(workload.objects()).unwrap();
        (Peer::new(database.objects().map(Result::unwrap)), database)
    };
    println!("| query | hazedb ms | rstar ms | speed-up |\n|---|--:|--:|--:|");
    let (peer, database) = open("ca.haze", 400);
    for radius in [100.0, 1000.0, 3000.0] {
        compare(&format!("ids, radius {radius}"), &database, &peer, &circles, radius, false);
    }
    compare("probabilities, radius 1000", &database, &peer, &circles, 1000.0, true);
    let (point_peer, points) = open("points.haze", 1);
    compare("plain points, radius 1000", &points, &point_peer, &circles, 1000.0, false);

    let ours =
        scaling(&circles, |circle| drop(black_box(database.range_ids(&query(circle, 1000.0)))));
    let theirs = scaling(&circles, |circle| {
        drop(black_box(peer.range(circle.centre, 1000.0, circle.threshold, false)))
    });
    println!(
        "\nTwo threads answer {ours:.2} times as many queries as one; with rstar, {theirs:.2} times."
    );
    report_cold_costs(&database, &circles);
    let with_ui = Builder::new(folder.path().join("ui.haze")).index(Index::UI);
    race_ui_with_rtree(&with_ui.try_build(workload.objects()).unwrap(), &circles);
    println!("Both hazedb and rstar's scan used {}.", vector_instructions());
}

//! `join` on the similarity join and UI-Tree papers' data, and `match` on weighted points.

mod support;

use hazedb::recipes::{CaWorkload, Scatter};
use hazedb::{Builder, Index, JoinMethod, JoinQuery, MatchMethod, MatchQuery, Metric};
use support::rstar_peer::Peer;
use support::timed;

fn main() {
    let folder = support::folder();
    let builder = |name: &str| Builder::new(folder.path().join(name)).force(true);

    println!("| dimensions | pairs | method | distance computations | share for the first tenth |");
    for dimensions in [3, 10, 42, 120] {
        let database = builder("a")
            .index(Index::UI)
            .try_build(Scatter::features(1000, dimensions).objects())
            .unwrap();
        for method in [JoinMethod::Sketch, JoinMethod::Clusters, JoinMethod::Ui, JoinMethod::Scan] {
            let query = JoinQuery::new(0.03 * dimensions as f64).metric(Metric::L1).method(method);
            let (mut pairs, mut spent) = (database.join(None, &query).unwrap(), Vec::new());
            while pairs.next().transpose().unwrap().is_some() {
                spent.push(pairs.cost().distance_computations as f64);
            }
            let all = pairs.cost().distance_computations;
            println!(
                "| {dimensions} | {} | {method:?} | {all} | {:.0}% |",
                spent.len(),
                100.0 * spent[spent.len() / 10] / all as f64
            );
        }
    }

    let [left, right] = [("a", 10_000), ("b", 1000)].map(|(name, objects)| {
        builder(name)
            .index(Index::UI)
            .try_build(CaWorkload::uniform(objects, objects as u64).objects())
            .unwrap()
    });
    let peers = [&left, &right].map(|file| Peer::new(file.objects().map(Result::unwrap)));
    let (expected, peer_seconds) = timed(|| peers[0].join(&peers[1], 600.0, 0.5));
    println!(
        "rstar, one thread: {expected} pairs in {peer_seconds:.2} s\n| method | threads | candidates | s | times rstar |"
    );
    for (method, threads) in [
        (JoinMethod::Sketch, 1),
        (JoinMethod::Sketch, 2),
        (JoinMethod::Clusters, 1),
        (JoinMethod::Ui, 1),
    ] {
        let query =
            JoinQuery::new(600.0).threshold(0.5).ids_only(true).method(method).threads(threads);
        let (pairs, seconds) = timed(|| {
            let mut pairs = left.join(Some(&right), &query).unwrap();
            assert_eq!(pairs.by_ref().count(), expected);
            pairs
        });
        println!(
            "| {method:?} | {threads} | {} | {seconds:.2} | {:.1} |",
            pairs.cost().candidates,
            peer_seconds / seconds
        );
    }

    println!("| points in each file | method | s |");
    for points in [30_000, 300_000, 3_000_000] {
        let [left, right] = [("a", 1), ("b", 2)].map(|(name, seed)| {
            builder(name).try_build(Scatter::weighted_points(points).seed(seed).objects()).unwrap()
        });
        let mut answers = Vec::new();
        for method in
            [MatchMethod::Schedule, MatchMethod::Sweep, MatchMethod::Dc, MatchMethod::Scan]
        {
            if method != MatchMethod::Scan || points <= 30_000 {
                let query = MatchQuery::new(1.0).top(20).metric(Metric::L1).method(method);
                let (pairs, seconds) = timed(|| {
                    left.matches(Some(&right), &query)
                        .unwrap()
                        .map(Result::unwrap)
                        .collect::<Vec<_>>()
                });
                println!("| {points} | {method:?} | {seconds:.3} |");
                answers.push(pairs);
            }
        }
        assert!(answers.iter().all(|answer| *answer == answers[0]));
    }
}

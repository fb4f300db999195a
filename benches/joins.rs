//! `join` on the similarity join and UI-Tree papers' data, and `match` on weighted points.

mod support;

use hazedb::recipes::{CaWorkload, Scatter};
use hazedb::{Builder, Index, JoinMethod, JoinQuery, MatchMethod, MatchQuery, Metric, Pair};
use support::rstar_peer::{Joined, Peer};
use support::{assert_same_keys, assert_same_rows, timed};

/// The join of the UI-Tree paper.
const WITHIN: f64 = 600.0;
const THRESHOLD: f64 = 0.5;

/// Two ids, and their probability.
type Row = ([String; 2], f64);

fn row(pair: Pair) -> Row {
    ([pair.left, pair.right], pair.value)
}

fn peer_rows(peers: &[Peer; 2], pairs: &[Joined]) -> Vec<Row> {
    let named = |pair: &Joined| {
        let left = peers[0].ids[pair.left as usize].clone();
        let right = peers[1].ids[pair.right as usize].clone();
        ([left, right], pair.probability)
    };
    pairs.iter().map(named).collect()
}

fn ids(rows: Vec<Row>) -> Vec<[String; 2]> {
    rows.into_iter().map(|row| row.0).collect()
}

fn main() {
    let folder = support::folder();
    let builder = |name: &str| Builder::new(folder.path().join(name)).force(true);

    println!("| dimensions | pairs | method | distance computations | share for the first tenth |");
    for dimensions in [3, 10, 42, 120] {
        let database = builder("a")
            .index(Index::UI)
            .try_build(Scatter::features(1000, dimensions).objects())
            .unwrap();
        let mut first_answer = None;
        for method in [JoinMethod::Sketch, JoinMethod::Clusters, JoinMethod::Ui, JoinMethod::Scan] {
            let query = JoinQuery::new(0.03 * dimensions as f64).metric(Metric::L1).method(method);
            let mut pairs = database.join(None, &query).unwrap();
            let mut rows = Vec::new();
            let mut spent = Vec::new();
            while let Some(pair) = pairs.next() {
                rows.push(row(pair.unwrap()));
                spent.push(pairs.cost().distance_computations as f64);
            }
            assert_same_rows(rows.clone(), first_answer.get_or_insert(rows).clone());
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
            .index(Index::Utree)
            .try_build(CaWorkload::uniform(objects, objects as u64).objects())
            .unwrap()
    });
    let peers = [&left, &right].map(|file| Peer::new(file.objects().map(Result::unwrap)));
    println!("| answer | method | threads | pairs | candidates | s | rstar s | times rstar |");
    for (answer, ids_only) in [("ids", true), ("probabilities", false)] {
        let (theirs, peer_seconds) = timed(|| {
            let mut pairs = peers[0].join(&peers[1], WITHIN, THRESHOLD, !ids_only);
            if !ids_only {
                pairs.sort_by(|a, b| b.probability.total_cmp(&a.probability));
            }
            pairs
        });
        let theirs = peer_rows(&peers, &theirs);
        for (method, threads) in [
            (JoinMethod::Sketch, 1),
            (JoinMethod::Sketch, 2),
            (JoinMethod::Clusters, 1),
            (JoinMethod::Ui, 1),
            (JoinMethod::Utree, 1),
            (JoinMethod::Rtree, 1),
        ] {
            let query = JoinQuery::new(WITHIN).threshold(THRESHOLD).ids_only(ids_only);
            let query = query.method(method).threads(threads);
            let mut ours = Vec::new();
            let (candidates, seconds) = timed(|| {
                let mut pairs = left.join(Some(&right), &query).unwrap();
                ours.extend(pairs.by_ref().map(|pair| row(pair.unwrap())));
                pairs.cost().candidates
            });
            if ids_only {
                assert_same_keys(ids(ours), ids(theirs.clone()));
            } else {
                assert_same_rows(ours, theirs.clone());
            }
            println!(
                "| {answer} | {method:?} | {threads} | {} | {candidates} | {seconds:.2} | {peer_seconds:.2} | {:.1} |",
                theirs.len(),
                peer_seconds / seconds
            );
        }
    }

    println!("| points in each file | method | s |");
    for points in [30_000, 300_000, 3_000_000] {
        let [left, right] = [("a", 1), ("b", 2)].map(|(name, seed)| {
            builder(name).try_build(Scatter::weighted_points(points).seed(seed).objects()).unwrap()
        });
        let mut answers = Vec::new();
        for method in [
            MatchMethod::Schedule,
            MatchMethod::Blocks,
            MatchMethod::Sweep,
            MatchMethod::Dc,
            MatchMethod::Scan,
        ] {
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

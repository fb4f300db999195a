//! What the benchmarks share. Each uses a part.
#![allow(dead_code)]

pub mod rstar_peer;

use std::fmt::Debug;

use hazedb::recipes::CaWorkload;

/// Probabilities of objects made of points are exact to this.
const TOLERANCE: f64 = 1e-9;

/// The CA workload around the centres in the file `HAZEDB_CENTRES`, or around made-up ones.
pub fn workload() -> CaWorkload {
    match std::env::var_os("HAZEDB_CENTRES") {
        Some(file) => CaWorkload::from_file(file, 1).expect("a readable file of centres"),
        None => CaWorkload::clustered(62_556, 1),
    }
}

/// A folder on the disk that holds `target/`, since the system's temporary one may be in memory.
pub fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder")
}

pub fn mean<T>(items: &[T], value: impl Fn(&T) -> f64) -> f64 {
    items.iter().map(value).sum::<f64>() / items.len() as f64
}

/// One of a method's own counts.
pub fn count(cost: &hazedb::Cost, name: &str) -> u64 {
    cost.counts.iter().find(|count| count.0 == name).map_or(0, |count| count.1)
}

/// Asserts that two answers name the same objects or pairs, in any order.
#[track_caller]
pub fn assert_same_keys<K: Ord + Debug>(mut ours: Vec<K>, mut theirs: Vec<K>) {
    ours.sort();
    theirs.sort();
    for (ours, theirs) in ours.iter().zip(&theirs) {
        assert_eq!(ours, theirs);
    }
    assert_eq!(ours.len(), theirs.len());
}

/// Asserts that two answers also give each the same probability.
#[track_caller]
pub fn assert_same_rows<K: Ord + Debug>(mut ours: Vec<(K, f64)>, mut theirs: Vec<(K, f64)>) {
    ours.sort_by(|a, b| a.0.cmp(&b.0));
    theirs.sort_by(|a, b| a.0.cmp(&b.0));
    for (ours, theirs) in ours.iter().zip(&theirs) {
        let same = ours.0 == theirs.0 && (ours.1 - theirs.1).abs() <= TOLERANCE;
        assert!(same, "{ours:?} against {theirs:?}");
    }
    assert_eq!(ours.len(), theirs.len());
}

/// A result, and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = std::time::Instant::now();
    (work(), started.elapsed().as_secs_f64())
}

pub fn median(values: Vec<f64>) -> f64 {
    quantile(values, 0.5)
}

pub fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() as f64 * share).ceil() as usize).max(1) - 1]
}

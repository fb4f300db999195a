//! Runs the program at the smoke scale and reads what it wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use clap::Parser;

use crate::Arguments;

fn run(arguments: &[&str], out: &Path) -> anyhow::Result<()> {
    let fixed = ["experiments", "--scale", "smoke", "--out", out.to_str().unwrap()];
    crate::run(Arguments::try_parse_from(fixed.iter().chain(arguments))?)
}

fn results(arguments: &[&str]) -> tempfile::TempDir {
    let out = tempfile::tempdir().unwrap();
    run(arguments, out.path()).unwrap();
    out
}

struct Csv {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Csv {
    fn read(folder: &Path, name: &str) -> Csv {
        let text = fs::read_to_string(folder.join(name).with_extension("csv")).unwrap();
        let mut lines = text.lines().map(|line| line.split(',').map(String::from).collect());
        Csv { header: lines.next().unwrap(), rows: lines.collect() }
    }

    fn place(&self, column: &str) -> Option<usize> {
        self.header.iter().position(|name| name == column)
    }

    fn values(&self, series: &str, column: &str) -> Vec<f64> {
        let rows = self.rows.iter().filter(|row| row[1] == series);
        let values: Vec<f64> =
            rows.map(|row| row[self.place(column).unwrap()].parse().unwrap()).collect();
        assert!(values.len() > 1, "{series} is no curve");
        values
    }

    fn total(&self, series: &str, column: &str) -> f64 {
        self.values(series, column).iter().sum()
    }

    fn assert_series_agree_on(&self, column: &str, name: &str) {
        let Some(place) = self.place(column) else { return };
        let mut first = BTreeMap::new();
        for row in &self.rows {
            assert_eq!(*first.entry(&row[0]).or_insert(&row[place]), &row[place], "{name}");
        }
        assert!(first.values().any(|value| *value != "0"), "{name} found nothing");
    }
}

#[test]
fn every_experiment_writes_sound_results() {
    let out = results(&["all"]);
    let read = |name: &str| Csv::read(out.path(), name);

    let mut files = 0;
    for entry in fs::read_dir(&out).unwrap() {
        let path = entry.unwrap().path();
        assert!(path.is_file(), "{} was left behind", path.display());
        let name = path.file_stem().unwrap().to_str().unwrap();
        let (csv, svg) = (read(name), fs::read_to_string(path.with_extension("svg")).unwrap());
        assert!(svg.contains("<circle") && svg.trim_end().ends_with("</svg>"), "{name}");
        for row in &csv.rows {
            assert_eq!(row.len(), csv.header.len(), "{name}");
            assert!(row[2..].iter().all(|cell| cell.parse::<f64>().unwrap() >= 0.0), "{name}");
            assert!(svg.contains(&row[1]), "the legend of {name} lacks {}", row[1]);
        }
        // Elsewhere the series are methods, which must give one answer.
        let series_are_data_sets =
            name.starts_with("simjoin") || ["knn-loaded", "knn-distributions"].contains(&name);
        if !series_are_data_sets {
            csv.assert_series_agree_on("results", name);
            csv.assert_series_agree_on("lowest_score", name);
        }
        files += 1;
    }
    assert_eq!(files, 2 * 32);

    for (name, column, cheaper, dearer) in [
        ("ui-query-radius", "candidates", "ui", "rtree"),
        ("ui-rotated", "candidates", "sketch", "utree"),
        ("ui-estimate", "relative_error", "sketch", "rtree"),
        ("ui-join", "candidates", "sketch", "rtree"),
        ("ui-join", "candidates", "ui", "rtree"),
        ("ui-join", "candidates", "utree", "rtree"),
        ("ui-build", "candidates", "ui inserted", "rtree inserted"),
        ("knn-compression", "bytes", "compressed", "plain"),
        ("knn-methods", "subsets_refined", "gvr", "basic"),
        ("match-top-k", "distance_computations", "blocks", "blocks+scan"),
        ("match-top-k", "point_pairs", "blocks", "sweep"),
        ("match-top-k-masks", "point_pairs", "blocks", "sweep"),
    ] {
        let csv = read(name);
        assert!(csv.total(cheaper, column) < csv.total(dearer, column), "{name}");
    }

    let reads = read("ui-pool").values("rtree", "page_reads");
    assert!(reads.is_sorted_by(|a, b| a >= b) && reads.first() > reads.last());
    let browsed = read("rank-size-exhaustive").values("psr", "instances_browsed");
    assert_eq!(browsed, [25.0 * 20.0, 50.0 * 20.0]);
    let errors = read("simjoin-samples").values("ART3 high", "error");
    assert!(errors.first() > errors.last());
    assert!(read("simjoin-ranked").values("clusters", "probability").is_sorted_by(|a, b| a >= b));
    let first_tenth = read("simjoin-distance").values("with the filter", "cost_of_first_tenth");
    assert!(first_tenth.first() > first_tenth.last());
    let block_pairs = read("match-block-size").values("1600 points", "block_pairs");
    assert_eq!(block_pairs, [200.0 * 200.0, 13.0 * 13.0, 1.0]);
    let rises = ["blocks", "sweep"].map(|method| read("match-rise").values(method, "threshold"));
    assert!(rises.iter().all(|rise| rise.is_sorted()));
    assert_eq!(rises[0].last(), rises[1].last());
}

#[test]
fn the_seed_decides_the_counts() {
    let reads = |seed| {
        let out = results(&["ui-threshold", "--seed", seed]);
        Csv::read(out.path(), "ui-threshold").values("ui", "page_reads")
    };
    assert_eq!(reads("7"), reads("7"));
    assert_ne!(reads("7"), reads("8"));
}

#[test]
fn bad_arguments_are_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("empty.csv");
    fs::write(&file, "x,y\n").unwrap();
    let refused = |arguments: &[&str], out: &Path, cause: &str| {
        let message = format!("{:#}", run(arguments, out).unwrap_err());
        assert!(message.contains(cause), "{message}");
    };
    refused(&["knn"], folder.path(), "knn-methods");
    refused(&["--seed", "x"], folder.path(), "--seed");
    refused(&[], &file, "cannot create");
    refused(&["--centres", "missing.csv"], folder.path(), "missing.csv");
    refused(&["--centres", file.to_str().unwrap()], folder.path(), "no rows");
}

//! The records workload, from the library and from `generate`.

use std::collections::BTreeSet;

use hazedb::Region;
use hazedb::recipes::{Occurrence, RecordsWorkload};

use crate::support::{Scratch, assert_fails};

const FIELD: &str = r#"{"type": "Polygon", "coordinates": [[[5, 52], [6, 52], [6, 54], [5, 52]]]}"#;

fn records(seed: u64, count: usize) -> Vec<Occurrence> {
    let field = Region::parse_polygon(FIELD).unwrap();
    RecordsWorkload::new([&field], seed).unwrap().records(count).unwrap().collect()
}

#[test]
fn records_follow_their_distributions() {
    let records = records(1, 20_000);
    let share = |holds: fn(&Occurrence) -> bool| {
        records.iter().filter(|record| holds(record)).count() as f64 / records.len() as f64
    };
    assert_eq!(share(|record| (5.0..=6.0).contains(&record.longitude)), 1.0);
    assert_eq!(share(|record| (52.0..=54.0).contains(&record.latitude)), 1.0);
    assert_eq!(share(|record| (1.0..=1e5).contains(&record.radius)), 1.0);
    assert_eq!(share(|record| (1950..=2025).contains(&record.year)), 1.0);
    for (found, expected) in [
        (share(|record| record.latitude < 52.5), 0.25),
        (share(|record| record.radius == 30_000.0), 0.1),
        (share(|record| record.radius < 60.0), 0.9 * 0.5),
        // One sigma above the median.
        (share(|record| record.radius < 443.3), 0.9 * 0.841),
        // The inverse of zeta(1.3).
        (share(|record| record.species == "Species 1"), 0.254),
    ] {
        assert!((found - expected).abs() < 0.01, "{found} is not {expected}");
    }
}

#[test]
fn seeds_repeat_and_share_no_id() {
    assert_eq!(records(1, 100), records(1, 100));
    let mut ids = BTreeSet::new();
    for seed in 0..90 {
        ids.extend(records(seed, 500).iter().map(|record| record.id));
    }
    assert_eq!(ids.len(), 90 * 500);
    assert!(ids.iter().all(|id| id.to_string().len() == 10));
}

#[test]
fn regions_that_are_not_on_the_globe_are_refused() {
    let projected = Region::polygon([[0.0, 0.0], [5e5, 0.0], [0.0, 4e6]]).unwrap();
    assert_fails(RecordsWorkload::new([&projected], 1), &["region 1", "degrees"]);
    assert_fails(RecordsWorkload::new([], 1), &["at least one"]);
}

#[cfg(feature = "cli")]
#[test]
fn generated_records_build_and_take_another_seed() {
    let scratch = Scratch::new();
    scratch.write("field.json", FIELD);
    scratch.run("generate records -o a.csv --objects 300 --regions field.json");
    scratch.run("generate records -o b.csv --objects 20 --regions field.json --seed 2");
    scratch.run("build a.csv -o db");
    scratch.run("insert db b.csv");
    assert_eq!(scratch.run("range db --box 5,52,6,54").lines().count(), 1 + 320);
    scratch.exits(2, "generate records -o field.json --regions field.json --force");
    assert_eq!(scratch.read("field.json"), FIELD);
}

#[cfg(feature = "cli")]
#[test]
fn made_up_regions_fit_together() {
    let scratch = Scratch::new();
    scratch.run("generate records -o a.csv --objects 1");
    assert_eq!(Region::parse_named_polygons(&scratch.read("a.geojson")).unwrap().len(), 3000);
    scratch.write("disc.csv", "id,lon,lat,radius\nwide,-100,40,150000\n");
    scratch.run("build disc.csv -o db");
    let mut total = 0.0;
    for row in scratch.run("range db --regions a.geojson").lines().skip(1) {
        total += row.rsplit(',').next().unwrap().parse::<f64>().unwrap();
    }
    assert!((total - 1.0).abs() < 1e-3, "the counties hold {total} of the disc");
}

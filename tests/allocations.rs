//! Counts allocations, which needs a program of its own.

use std::alloc::System;
use std::fmt::Write;

use hazedb::{Builder, Database, Input};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const ROWS: usize = 50_000;

fn discs(first_id: usize) -> String {
    let mut text = String::from("id,lon,lat,radius,confidence\n");
    for id in first_id..first_id + ROWS {
        let longitude = (id * 7919 % 3600) as f64 / 10.0;
        let latitude = (id * 104_729 % 899) as f64 / 10.0;
        writeln!(text, "{id},{longitude},{latitude},{},0.5", id % 1000).unwrap();
    }
    text
}

fn allocations(work: impl FnOnce()) -> usize {
    let region = Region::new(ALLOCATOR);
    work();
    region.change().allocations + region.change().reallocations
}

#[test]
fn objects_of_one_component_cost_no_allocation_each() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second, path] = ["1.csv", "2.csv", "a.haze"].map(|name| folder.path().join(name));
    std::fs::write(&first, discs(0)).unwrap();
    std::fs::write(&second, discs(ROWS)).unwrap();

    let in_build = allocations(|| {
        Builder::new(&path).threads(2).build_from(&Input::new([first])).unwrap();
    });
    assert!(in_build < ROWS / 4, "{in_build}");

    let database = Database::open_writable(&path).unwrap();
    let in_insert = allocations(|| {
        let mut transaction = database.transaction().unwrap().threads(2);
        transaction.insert_from(&Input::new([second])).unwrap();
        assert_eq!(transaction.commit().unwrap().inserted, ROWS as u64);
    });
    assert!(in_insert < ROWS / 2, "{in_insert}");
}

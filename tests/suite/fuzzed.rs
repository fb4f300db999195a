//! What `tools/fuzz` has found.

use hazedb::{Choice, Database, MatchMethod, MatchQuery, Object, Result};

use crate::support::Scratch;

const PAGE: usize = 4096;
/// Where the catalog starts in a meta page.
const CATALOG: usize = 120;

/// Overwrites some bytes of `db.haze`, and mends the checksums of their pages.
fn spoil(scratch: &Scratch, offsets: &[usize], value: &[u8]) -> Database {
    let mut bytes = std::fs::read(scratch.path("db.haze")).unwrap();
    for &offset in offsets {
        bytes[offset..][..value.len()].copy_from_slice(value);
        let page = &mut bytes[offset / PAGE * PAGE..][..PAGE];
        let checksum = crc32fast::hash(&page[4..]);
        page[..4].copy_from_slice(&checksum.to_le_bytes());
    }
    Database::open_writable(scratch.write("spoiled.haze", bytes)).unwrap()
}

#[test]
fn absurd_totals_do_not_overflow_a_match() {
    let scratch = Scratch::new();
    let objects = [Object::point("a", [0.0]).unwrap(), Object::point("b", [1.0]).unwrap()];
    scratch.builder().build(objects).unwrap();
    let database = spoil(&scratch, &[CATALOG, PAGE + CATALOG], &[0xff; 16]);
    assert_eq!(database.info().instances, u64::MAX);
    for &method in MatchMethod::ALL {
        let query = MatchQuery::new(1.0).top(5).method(method).threads(1);
        let pairs: Result<Vec<_>> = database.matches(None, &query).unwrap().collect();
        assert_eq!(pairs.unwrap().len(), 1, "{method:?}");
    }
}

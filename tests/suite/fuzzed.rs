//! What `tools/fuzz` has found.

use hazedb::{
    Choice, Condition, Database, Info, Input, MatchMethod, MatchQuery, Object, RegionInput, Result,
    Space,
};

use crate::support::{Scratch, assert_fails};

const PAGE: usize = 4096;
/// Where the catalog starts in a meta page.
const CATALOG: usize = 120;
const NOTES: usize = CATALOG + 256;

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

fn file_on_the_sphere() -> Info {
    let scratch = Scratch::new();
    scratch.builder().space(Space::Sphere).build([]).unwrap().info()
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

#[test]
fn a_typed_ring_of_too_few_vertices_is_refused_in_any_system() {
    let file = file_on_the_sphere();
    for code in [4326, 4807, 2056] {
        for rings in ["(7 47)", "(7 47, 8 47)", "(7 47, 8 47, 7 47)", "(0 0, 9 0, 0 9), (1 1)"] {
            let input = RegionInput::text(format!("SRID={code};POLYGON ({rings})"));
            assert_fails(input.polygon(&file), &["3 vertices"]);
            assert_fails(input.wrap(true).features(&file), &["3 vertices"]);
        }
    }
}

#[test]
fn a_vertex_far_beyond_its_map_is_not_wound_round_the_globe() {
    let file = file_on_the_sphere();
    let along = |system: &str, end: &str| {
        let line = RegionInput::text(format!("LINESTRING (0 0, {end})"));
        line.crs(system.parse().unwrap()).along(5.0, &file)
    };
    let equidistant = "+proj=aeqd +lat_0=40 +lon_0=20 +datum=WGS84";
    assert_fails(along(equidistant, "45 1e15"), &["lies outside"]);
    assert_fails(along(&format!("{equidistant} +to_meter=1e154"), "9000 0"), &["lies outside"]);
    assert_fails(along("EPSG:3857", "1e15 0"), &["lies outside"]);
    // These maps do reach so far: to the south pole, and to Greenland.
    along("EPSG:3857", "0 -2.4e8").unwrap();
    along("EPSG:3031", "0 2e8").unwrap();
}

#[test]
fn remembered_settings_that_no_build_would_take_are_refused() {
    let scratch = Scratch::new();
    scratch.builder().space(Space::Sphere).build([]).unwrap();
    let input = Input::new([scratch.write("in.csv", "id,lon,lat,sigma\no,1,2,3\n")]);
    let insert = |columns: &str| {
        let notes = format!(r#"{{"settings": {{"columns": {{"on_sphere": true, {columns}}}}}}}"#);
        let database = spoil(&scratch, &[NOTES, PAGE + NOTES], notes.as_bytes());
        database.transaction().unwrap().insert_from(&input)
    };
    insert(r#""position": ["lon", "lat"], "error_level": 0.5"#).unwrap();
    for columns in [
        r#""position": ["lon"]"#,
        r#""position": ["lon", "lat", "sigma"]"#,
        r#""position": ["lon", "lat"], "error_level": -1"#,
        r#""position": ["lon", "lat"], "error_unit": 0"#,
    ] {
        assert_fails(insert(columns), &["remembers a way to read input"]);
    }
}

#[test]
fn a_deep_condition_needs_little_of_the_callers_stack() {
    let parse = |text: String| {
        let thread = std::thread::Builder::new().stack_size(256 << 10);
        thread.spawn(move || text.parse::<Condition>()).unwrap().join().unwrap()
    };
    assert_fails(parse(format!("a = {}b", "NOT ".repeat(1900))), &["32 levels"]);
    assert_fails(parse(format!("a IN ({}b)", "NOT ".repeat(1900))), &["32 levels"]);
    parse(format!("{}a{}", "a OR b AND NOT (".repeat(32), ")".repeat(32))).unwrap();
}

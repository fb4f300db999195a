//! Tables of text, through to the objects of a file.
//!
//! An input is a [`Case`] of options, a table to build from, and tables to insert.

#![no_main]

use hazedb::{Database, Index, Input, Result};
use hazedb_fuzz::case::Case;
use hazedb_fuzz::files::Scratch;
use hazedb_fuzz::{mutate, operators, trial};
use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};

/// Enough to cross from one chunk of rows to the next.
const MAX_REPEATED_BYTES: usize = 300 << 10;

fn with_option(input: Input, name: &str, value: &str) -> Option<Input> {
    let names: Vec<&str> = value.split(',').collect();
    Some(match (name, &names[..]) {
        ("preset", _) => input.preset(value.parse().ok()?),
        ("id", _) => input.id(value),
        ("coords", _) => input.coordinates(names),
        ("lonlat", &[lon, lat]) => input.lon_lat(lon, lat),
        ("weight", _) => input.weight(value),
        ("confidence", _) => input.confidence(value),
        ("radius", _) => input.radius(value),
        ("sigma", _) => input.sigmas(names),
        ("corr", _) => input.correlation(value),
        ("ellipse", &[major, minor, angle]) => input.ellipse(major, minor, angle),
        ("ignore", _) => input.ignore(names),
        ("crs", _) => input.crs(value.parse().ok()?),
        ("error-unit", _) => input.errors_in(value.parse().ok()?),
        ("error-level", _) => input.error_level(value.parse().ok()?),
        ("missing", _) => input.missing(value.parse().ok()?),
        ("truncate", _) => input.truncate(value.parse().ok()?),
        ("normalize", _) => input.normalize(true),
        ("mask", _) => input.mask(true),
        ("keep", _) => input.keep(names),
        ("columns", _) => input.columns(names),
        ("delimiter", _) => input.delimiter(value.chars().next()?),
        ("decimal", _) => input.decimal_comma(value == "comma"),
        ("quoting", _) => input.quoting(value == "csv"),
        ("encoding", _) => input.encoding(value),
        _ => return None,
    })
}

/// Some options change the bytes in ways that mutation would hardly find.
fn input(case: &Case<'_>, table: &[u8], scratch: &Scratch) -> Input {
    let mut bytes = table.to_vec();
    if let Some(times) = case.option("repeat").and_then(|times| times.parse::<usize>().ok()) {
        let rows = table.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
        bytes.extend(rows.repeat(times.min(MAX_REPEATED_BYTES / (rows.len() + 1))));
    }
    if let Some(order) = case.option("utf16") {
        let order = if order == "big" { u16::to_be_bytes } else { u16::to_le_bytes };
        bytes = String::from_utf8_lossy(&bytes).encode_utf16().flat_map(order).collect();
    }
    case.options().fold(Input::new([scratch.write("in.txt", &bytes)]), |input, (name, value)| {
        with_option(input.clone(), name, value).unwrap_or(input)
    })
}

fn load(case: &Case<'_>) -> Result<()> {
    let scratch = Scratch::default();
    let mut builder = scratch.builder();
    if case.option("index").is_some() {
        builder = builder.index(Index::ui(4, 2)).index(Index::Utree);
    }
    drop(builder.build_from(&input(case, case.parts()[0], &scratch))?);
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    for table in case.parts().iter().skip(1).take(2) {
        let mut transaction = database.transaction().unwrap().threads(1).memory(4 << 20);
        transaction.replace_from(&input(case, table, &scratch))?;
        transaction.commit()?;
    }
    // Whatever was accepted must make a sound file.
    assert_eq!(database.check().unwrap().damage, []);
    operators::export(&database).unwrap();
    Ok(())
}

fuzz_target!(|input: &[u8]| -> Corpus {
    trial::run(input, || drop(load(&Case::new(input)).map_err(|error| error.to_string())))
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::mutate(data, size, max_size, seed)
});

//! Regions and reference systems, through to a range query.
//!
//! An input is a [`Case`] of options and a text. With the option `wkb` its parts are geometries, and
//! with `shapefile` they are the files of one.

#![no_main]

use std::sync::LazyLock;

use hazedb::{Crs, Database, Distance, RangeQuery, RegionInput, Result, Space};
use hazedb_fuzz::case::Case;
use hazedb_fuzz::files::{self, Scratch};
use hazedb_fuzz::{mutate, trial};
use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};

const SHAPEFILE: [&str; 5] = ["a.shp", "a.dbf", "a.prj", "a.shx", "a.cpg"];

static DATABASES: LazyLock<[Database; 2]> = LazyLock::new(|| {
    [Space::Sphere, Space::Flat(2)].map(|space| {
        let scratch = Scratch::default();
        scratch.builder().build(files::objects(space, 16, 10)).unwrap()
    })
});

fn query(case: &Case<'_>) -> Result<()> {
    let scratch = Scratch::default();
    let parts = case.parts().iter();
    let mut input = if case.option("wkb").is_some() {
        RegionInput::wkb(parts.map(|part| ("a".to_owned(), part.to_vec())))
    } else if case.option("shapefile").is_some() {
        for (name, part) in SHAPEFILE.iter().zip(parts) {
            scratch.write(name, part);
        }
        RegionInput::file(scratch.path("a.shp"))
    } else if case.option("file").is_some() {
        RegionInput::file(scratch.write("a.txt", case.parts()[0]))
    } else {
        RegionInput::text(String::from_utf8_lossy(case.parts()[0]))
    };
    input = input.wrap(case.option("wrap").is_some());
    if let Some(label) = case.option("label") {
        input = input.label(label);
    }
    if let Some(crs) = case.option("region-crs") {
        input = input.crs(crs.parse()?);
    }

    let crs: Option<Crs> = case.option("crs").map(str::parse).transpose()?;
    let is_flat = crs.as_ref().map_or(case.option("flat").is_some(), |crs| !crs.is_geographic());
    let database = &DATABASES[usize::from(is_flat)];
    let mut file = database.info();
    file.crs = crs;

    let regions = if let Some(within) = case.option("along") {
        vec![input.along(within.parse::<Distance>()?.in_file(&file)?, &file)?.0]
    } else if case.option("features").is_some() {
        input.features(&file)?.regions
    } else {
        vec![input.polygon(&file)?.0]
    };
    for region in regions.into_iter().take(3) {
        region.warnings(file.space);
        for hit in database.range(&RangeQuery::new(region).threads(1))?.iter() {
            assert!((0.0..=1.0).contains(&hit.probability), "{hit:?}");
        }
    }
    Ok(())
}

fuzz_target!(|input: &[u8]| -> Corpus {
    LazyLock::force(&DATABASES);
    trial::run(input, || drop(query(&Case::new(input)).map_err(|error| error.to_string())))
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::mutate(data, size, max_size, seed)
});

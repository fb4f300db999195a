//! Conditions: parsed, checked against a file, and evaluated.

#![no_main]

use std::sync::LazyLock;

use hazedb::{ColumnType, Condition, Database, RangeQuery, Region, Result, Space};
use hazedb_fuzz::files::{self, Scratch};
use hazedb_fuzz::{mutate, trial};
use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};

const OBJECTS: usize = 24;

static DATABASE: LazyLock<Database> = LazyLock::new(|| {
    let scratch = Scratch::default();
    let builder = scratch.builder().column("remarks", ColumnType::Text);
    builder.build(files::objects(Space::Flat(1), OBJECTS, 0)).unwrap()
});

fn passing(text: &str) -> Result<usize> {
    let condition: Condition = text.parse()?;
    let query = RangeQuery::new(Region::circle([0.0], 1e3)?).filter(condition).threads(1);
    Ok(DATABASE.range(&query)?.len())
}

fn evaluate(text: &str) {
    match passing(text) {
        // The line's end closes a comment.
        Ok(count) => {
            if let Ok(others) = passing(&format!("({text}\n) IS NOT TRUE")) {
                assert_eq!(count + others, OBJECTS);
            }
        }
        Err(error) => drop(error.to_string()),
    }
}

fuzz_target!(|input: &[u8]| -> Corpus {
    LazyLock::force(&DATABASE);
    trial::run(input, || evaluate(&String::from_utf8_lossy(input)))
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate::mutate(data, size, max_size, seed)
});

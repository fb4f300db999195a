//! Damaged pages behind valid checksums.
//!
//! An input is a byte for the file, one for the operator, two for its options, and then edits.

#![no_main]

use std::path::PathBuf;
use std::sync::{LazyLock, OnceLock};

use hazedb::{Database, Index, Space};
use hazedb_fuzz::edits::{EDIT_BYTES, Strata};
use hazedb_fuzz::files::{self, Scratch};
use hazedb_fuzz::operators::{self, Survey};
use hazedb_fuzz::trial;
use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const HEADER_BYTES: usize = 4;
const MAX_EDITS: usize = 4;

enum Source {
    /// Its trees have two levels, and its objects every form.
    Built(Space),
    Golden(PathBuf),
}

struct Victim {
    bytes: Vec<u8>,
    strata: Strata,
    survey: Survey,
}

static VICTIMS: LazyLock<Vec<(Source, OnceLock<Victim>)>> = LazyLock::new(|| {
    let built = [Space::Flat(2), Space::Sphere, Space::Flat(3)].map(Source::Built);
    let sources = built.into_iter().chain(files::golden().into_iter().map(Source::Golden));
    sources.map(|source| (source, OnceLock::new())).collect()
});

impl Victim {
    fn new(source: &Source) -> Victim {
        let scratch = Scratch::default();
        let path = scratch.path("db.haze");
        match source {
            Source::Golden(golden) => drop(std::fs::copy(golden, &path).unwrap()),
            Source::Built(space) => {
                let builder = scratch.builder().index(Index::ui(4, 2)).index(Index::Utree);
                drop(builder.build(files::objects(*space, 120, 10)).unwrap());
                // This leaves a free list, and a gap in the numbers.
                let database = Database::open_writable(&path).unwrap();
                let mut transaction = database.transaction().unwrap();
                transaction.delete("o20").unwrap();
                transaction.commit().unwrap();
            }
        }
        let bytes = std::fs::read(&path).unwrap();
        // Its file stays open, and so outlasts its folder.
        let partner = Scratch::default();
        let survey = Survey::of(&Database::open(&path).unwrap(), partner.builder());
        Victim { strata: Strata::of(&bytes), bytes, survey }
    }
}

fuzz_target!(|input: &[u8]| -> Corpus {
    let Some((&[file, operator, low, high], edits)) = input.split_first_chunk() else {
        return Corpus::Reject;
    };
    let (source, victim) = &VICTIMS[usize::from(file) % VICTIMS.len()];
    let victim = victim.get_or_init(|| Victim::new(source));
    let mut bytes = victim.bytes.clone();
    for &edit in edits.as_chunks().0.iter().take(MAX_EDITS) {
        victim.strata.apply(edit, &mut bytes);
    }
    let scratch = Scratch::default();
    let path = scratch.write("db.haze", &bytes);
    let operator = operators::ALL[usize::from(operator) % operators::ALL.len()];
    let variant = u16::from_le_bytes([low, high]).into();
    trial::run(input, || {
        if let Err(error) = operator(&victim.survey, &path, variant) {
            std::hint::black_box(error.to_string());
        }
    })
});

// Edits stay whole and few, since most of them make a page unreadable.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let rng = &mut Pcg64::seed_from_u64(seed.into());
    let room = (max_size.saturating_sub(HEADER_BYTES) / EDIT_BYTES).min(MAX_EDITS);
    if room == 0 {
        return size;
    }
    let mut count = (size.saturating_sub(HEADER_BYTES) / EDIT_BYTES).clamp(1, room);
    let edit = |index: usize| HEADER_BYTES + index * EDIT_BYTES;
    let start = edit(rng.random_range(0..count));
    let renewed = match rng.random_range(0..12) {
        0 => 0..1,
        1 | 2 => 1..HEADER_BYTES,
        3 => 2..HEADER_BYTES,
        4 if count < room => {
            count += 1;
            edit(count - 1)..edit(count)
        }
        5 | 6 => start + 5..start + EDIT_BYTES,
        7 | 8 => start + 2..start + EDIT_BYTES,
        _ => {
            count = 1;
            edit(0)..edit(1)
        }
    };
    data[renewed].fill_with(|| rng.random());
    edit(count)
});

//! Damage must end in an error or in the right answer, and `check` must name it.

mod operators;

use hazedb::{Database, Error, Index, Object, Result};
use rand::RngExt;

use crate::columns::model::with_values;
use crate::model;
use crate::support::{Scratch, objects_of, seeded};
use operators::{Operator, Rows};

const PAGE: usize = 4096;
const RECORDS: u8 = 4;
const COLUMN: u8 = 11;
const COLUMN_LIST: u8 = 12;
const CLUSTERS: u8 = 13;

/// A file with every kind of page and trees of two levels, and what it should answer.
struct Victim {
    scratch: Scratch,
    bytes: Vec<u8>,
    objects: Vec<Object>,
    answers: Vec<(Operator, Rows)>,
}

/// What became of a damaged file.
struct Findings {
    /// The pages that `check` names.
    named: Vec<Option<u64>>,
    /// The operators that gave an error.
    refusals: Vec<String>,
}

impl Victim {
    fn new() -> Victim {
        let (scratch, objects) =
            (Scratch::new(), model::objects(&mut seeded(1), 440, 2, &[1, 1, 2, 9, 30]));
        let rng = &mut seeded(7);
        scratch
            .indexed(2)
            .index(Index::CLUSTERS)
            .build(objects.into_iter().map(|object| with_values(rng, object)))
            .unwrap();
        let database = Database::open_writable(scratch.path("db.haze")).unwrap();
        let mut transaction = database.transaction().unwrap();
        transaction.delete("o7").unwrap();
        transaction.commit().unwrap();
        let mut answers = Vec::new();
        for operator in operators::all(&database) {
            let rows = operator.run(&database).unwrap();
            assert!(!rows.is_empty(), "{operator:?} has no answer to get wrong");
            answers.push((operator, rows));
        }
        let (bytes, objects) =
            (std::fs::read(scratch.path("db.haze")).unwrap(), objects_of(&database));
        Victim { scratch, bytes, objects, answers }
    }

    fn pages(&self) -> usize {
        self.bytes.len() / PAGE
    }

    fn open(&self, spoil: impl FnOnce(&mut Vec<u8>)) -> Result<Database> {
        let mut bytes = self.bytes.clone();
        spoil(&mut bytes);
        std::fs::remove_file(self.scratch.path("db.haze")).unwrap();
        Database::open_writable(self.scratch.write("db.haze", bytes))
    }

    /// Asserts that every operator gives its right answer, or an error that `check` bears out.
    #[track_caller]
    fn examine(&self, database: &Database, harm: &str) -> Findings {
        let damage = database.check().unwrap().damage;
        let mut refusals = Vec::new();
        for (operator, right) in &self.answers {
            match operator.run(database) {
                Ok(rows) => assert!(rows == *right, "{harm}: {operator:?} gives a wrong answer"),
                Err(error) => {
                    assert!(matches!(error, Error::Damaged { .. }), "{harm}: {error}");
                    assert!(!damage.is_empty(), "{harm}: check overlooks that {error}");
                    refusals.push(format!("{operator:?}"));
                }
            }
        }
        Findings { named: damage.iter().map(|damage| damage.page).collect(), refusals }
    }

    /// What a failed checksum on this page leads to. Nothing, if the page is free.
    fn with_bad_checksum(&self, page: usize) -> Findings {
        let database = self.open(|bytes| bytes[page * PAGE] ^= 1).unwrap();
        self.examine(&database, &format!("the checksum of page {page}"))
    }

    fn salvage(&self) -> Vec<Object> {
        let mut salvage = Database::salvage(self.scratch.path("db.haze")).unwrap();
        let saved: Vec<Object> = salvage.by_ref().collect();
        assert_eq!(saved.len() + salvage.missing() as usize, self.objects.len());
        saved
    }

    /// Each object is one of the file's, and has lost values only if the salvage says so.
    fn assert_genuine(&self, saved: &[Object]) {
        let mut salvage = Database::salvage(self.scratch.path("db.haze")).unwrap();
        let damaged = salvage.damaged_columns();
        for object in saved {
            let original = self.objects.binary_search_by(|other| other.id().cmp(object.id()));
            let original = &self.objects[original.unwrap()];
            assert!(object.components().eq(original.components()));
            assert!(
                object.values().all(|(_, value)| original.values().any(|(_, own)| own == value))
            );
            assert!(object == original || !damaged.is_empty(), "{}", object.id());
        }
    }
}

fn reseal(bytes: &mut [u8], page: usize) {
    let page = &mut bytes[page * PAGE..][..PAGE];
    let checksum = crc32fast::hash(&page[4..]);
    page[..4].copy_from_slice(&checksum.to_le_bytes());
}

/// Where an inner node keeps its first child. A B+tree keeps it after its keys and ends.
fn first_child(page: &[u8]) -> usize {
    let in_b_tree = matches!(page[8], RECORDS..=6 | COLUMN | COLUMN_LIST | CLUSTERS);
    16 + if in_b_tree { (10 * usize::from(page[10])).next_multiple_of(8) } else { 0 }
}

/// Whatever a file holds, changing it must not panic or hang.
fn change(database: Database, objects: &[Object]) {
    let _ = database.transaction().and_then(|mut transaction| {
        objects.iter().step_by(60).try_for_each(|object| transaction.replace(object))
    });
}

#[test]
fn a_flipped_bit_is_named_and_costs_only_its_page() {
    let (victim, rng) = (Victim::new(), &mut seeded(2));
    let free = victim.open(|_| ()).unwrap().info().pages_by_kind[&hazedb::PageKind::Free];
    let mut unnoticed = 0;
    for page in 2..victim.pages() {
        let at = page * PAGE + rng.random_range(0..PAGE);
        let database = victim.open(|bytes| bytes[at] ^= 1 << rng.random_range(0..8)).unwrap();
        let named = victim.examine(&database, &format!("a bit of byte {at}")).named;
        unnoticed += u64::from(named.is_empty());
        assert!(named.is_empty() || named == [Some(page as u64)], "{page}: {named:?}");
        change(database, &victim.objects);

        let (saved, header) = (victim.salvage(), &victim.bytes[page * PAGE..]);
        victim.assert_genuine(&saved);
        let holds_records = header[8] == RECORDS && header[9] == 0 && !named.is_empty();
        let lost = if holds_records { usize::from(header[10]) } else { 0 };
        assert_eq!(saved.len(), victim.objects.len() - lost, "page {page}");
        let values =
            |objects: &[Object]| objects.iter().map(|object| object.values().len()).sum::<usize>();
        let holds_values = header[8] == COLUMN && header[9] == 0 && !named.is_empty();
        assert_eq!(
            values(&saved) < values(&victim.objects),
            holds_values || holds_records,
            "page {page}"
        );
    }
    assert_eq!(unnoticed, free);
}

#[test]
fn swapped_pages_are_both_named() {
    let (victim, rng) = (Victim::new(), &mut seeded(3));
    let mut both = 0;
    for _ in 0..40 {
        let a = rng.random_range(2..victim.pages() - 1);
        let b = rng.random_range(a + 1..victim.pages());
        let database =
            victim.open(|bytes| (0..PAGE).for_each(|i| bytes.swap(a * PAGE + i, b * PAGE + i)));
        let named = victim.examine(&database.unwrap(), &format!("pages {a} and {b} swapped")).named;
        assert!(named.iter().all(|&page| page == Some(a as u64) || page == Some(b as u64)));
        if named.is_empty() {
            assert!([a, b].iter().all(|&page| victim.with_bad_checksum(page).named.is_empty()));
        }
        both += usize::from(named.len() == 2);
    }
    assert!(both > 15, "{both}");
}

#[test]
fn a_truncated_file_is_refused_and_can_be_salvaged() {
    let victim = Victim::new();
    for len in (PAGE..victim.bytes.len()).step_by(5 * PAGE - 1000) {
        assert!(matches!(victim.open(|bytes| bytes.truncate(len)), Err(Error::Damaged { .. })));
        victim.assert_genuine(&victim.salvage());
    }
    // A build writes each tree's root last, so any cut takes it.
    victim.scratch.builder().build(victim.objects.clone()).unwrap();
    let bytes = std::fs::read(victim.scratch.path("db.haze")).unwrap();
    victim.scratch.write("db.haze", &bytes[..bytes.len() / 2]);
    assert!(victim.salvage().len() > victim.objects.len() / 3);
}

#[test]
fn absurd_counts_levels_and_pointers_are_errors() {
    let victim = Victim::new();
    let mut refused = 0;
    for page in 2..victim.pages() {
        let (start, own) = (page * PAGE, (page as u32).to_le_bytes());
        let header = &victim.bytes[start..];
        let mut edits =
            vec![(10, vec![0xff, 0xff]), (10, vec![0, 0]), (9, vec![200]), (8, vec![77])];
        if header[9] > 0 {
            let child = first_child(header);
            edits.extend([own.to_vec(), vec![0xff; 4], vec![0; 4]].map(|id| (child, id)));
        } else if header[8] == 9 {
            edits.extend([(24, own.to_vec()), (28, vec![0xff; 4])]);
        } else if page % 4 != 0 {
            continue;
        }
        let unreadable = victim.with_bad_checksum(page);
        for (offset, value) in edits {
            if header[offset..].starts_with(&value) {
                continue;
            }
            let database = victim.open(|bytes| {
                bytes[start + offset..][..value.len()].copy_from_slice(&value);
                reseal(bytes, page);
            });
            let database = database.unwrap();
            let harm = format!("{value:?} at byte {offset} of page {page}, of kind {}", header[8]);
            let found = victim.examine(&database, &harm);
            // It must be noticed as surely as a failed checksum.
            assert_eq!(found.named.is_empty(), unreadable.named.is_empty(), "{harm}");
            assert_eq!(found.refusals.is_empty(), unreadable.refusals.is_empty(), "{harm}");
            refused += usize::from(!found.refusals.is_empty());
            change(database, &victim.objects);
        }
    }
    assert!(refused > 50, "{refused}");
}

/// Every page of such a file is sound by itself, so a search that follows only one of the two
/// pointers cannot tell. `check` must, and so must a range query that follows both.
#[test]
fn a_child_with_two_pointers_is_an_error_to_whatever_follows_both() {
    let victim = Victim::new();
    let mut tried = 0;
    for page in 2..victim.pages() {
        let header = &victim.bytes[page * PAGE..];
        if header[9] == 0 || victim.with_bad_checksum(page).named.is_empty() {
            continue;
        }
        let child = page * PAGE + first_child(header);
        let database = victim.open(|bytes| {
            bytes.copy_within(child + 4..child + 8, child);
            reseal(bytes, page);
        });
        let database = database.unwrap();
        assert_ne!(database.check().unwrap().damage, [], "page {page}");
        for (operator, right) in &victim.answers {
            match operator.run(&database) {
                Ok(rows) if matches!(operator, Operator::Range(_) | Operator::Objects) => {
                    assert!(rows == *right, "page {page}: {operator:?} gives a wrong answer");
                }
                Ok(_) => {}
                Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
            }
        }
        change(database, &victim.objects);
        tried += 1;
    }
    assert!(tried >= 5, "{tried}");
}

#[test]
fn random_bytes_under_a_valid_checksum_never_panic() {
    let (victim, rng) = (Victim::new(), &mut seeded(4));
    let mut noticed = 0;
    for round in 0..250 {
        let pages =
            if round % 10 == 0 { vec![0, 1] } else { vec![rng.random_range(2..victim.pages())] };
        let reach = if pages.len() == 2 { 230 } else { [40, 600, PAGE][round % 3] };
        let edits: Vec<(usize, u8)> =
            (0..1 + round % 4).map(|_| (rng.random_range(16..reach), rng.random())).collect();
        let opened = victim.open(|bytes| {
            for &page in &pages {
                edits.iter().for_each(|&(at, value)| bytes[page * PAGE + at] = value);
                reseal(bytes, page);
            }
        });
        let Ok(database) = opened else { continue };
        noticed += usize::from(!database.check().unwrap().damage.is_empty());
        // A changed coordinate under a valid checksum is another file, with other right answers.
        for (operator, _) in &victim.answers {
            let _ = operator.run(&database);
        }
        change(database, &victim.objects);
        let _ = Database::salvage(victim.scratch.path("db.haze")).map(Iterator::count);
    }
    assert!(noticed > 120, "{noticed}");
}

#[test]
fn one_damaged_meta_page_is_a_warning_that_a_commit_mends() {
    let victim = Victim::new();
    for page in 0..2 {
        for spoiled in [0..1, 16..24, 0..PAGE] {
            let database = victim.open(|bytes| bytes[page * PAGE..][spoiled].fill(0xaa)).unwrap();
            assert_eq!(victim.examine(&database, "a meta page").named, []);
            assert_eq!(database.check().unwrap().warnings[0].page, Some(page as u64));
            database.transaction().unwrap().commit().unwrap();
            assert_eq!(database.check().unwrap(), hazedb::CheckReport::default());
        }
    }
    let both = victim.open(|bytes| [100, PAGE + 100].into_iter().for_each(|at| bytes[at] ^= 1));
    assert!(matches!(both, Err(Error::Damaged { .. })));
}

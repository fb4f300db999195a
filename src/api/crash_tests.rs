//! Failed writes and power cuts at every point of a commit.

use std::io;
use std::path::{Path, PathBuf};

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::storage::PAGE_BYTES;
use crate::storage::faults::{self, Operation};
use crate::{Builder, Component, Database, Error, Index, Object, Result, Spread};

/// A disk writes this many bytes at once, so a longer write can be torn.
const SECTOR: usize = 512;
const SECOND_META_PAGE: std::ops::Range<usize> = PAGE_BYTES..2 * PAGE_BYTES;
/// Any byte of a meta page would do, since the checksum covers them all.
const DAMAGED_BYTE: usize = 100;

/// The change of this round is the first that needs format version 2.
const UPGRADING_ROUND: u32 = 4;
/// Where a meta page has its format version.
const VERSION_BYTE: usize = 24;

fn object(id: u32, version: u32) -> Object {
    let positions =
        (0..1 + id * 37 % 90).map(|i| [f64::from(id + i % 9), f64::from(version + i / 9), 0.0]);
    let object = Object::from_points(id.to_string(), positions).unwrap();
    if version < UPGRADING_ROUND {
        return object;
    }
    object.with_value("round", i64::from(version)).with_value("remarks", id.to_string().repeat(900))
}

/// Replaces some objects, deletes one and adds some. Each round makes a different state.
fn change(database: &Database, round: u32) -> Result<()> {
    let mut transaction = database.transaction()?;
    for id in [40, 41 + round, 100 + round, 200 + round] {
        transaction.replace(&object(id, round))?;
    }
    if round == UPGRADING_ROUND {
        let spread = Spread::Axes { sigma_x: 1.0, sigma_y: 2.0, sigma_z: 3.0 };
        let gaussian = Component::Gaussian { centre: &[0.0; 3], spread, truncate: 5.0 };
        transaction.insert(&Object::new("axes", gaussian)?)?;
    }
    transaction.delete(&round.to_string())?;
    transaction.commit()?;
    Ok(())
}

/// The contents of a file, which must open, pass its check and have the version that they need.
fn state(path: &Path) -> Vec<Object> {
    let database = Database::open(path).unwrap();
    assert_eq!(database.check().unwrap().damage, []);
    let has_clusters = database.info().indexes.contains(&Index::CLUSTERS);
    let needed_version =
        if has_clusters || database.get("axes").unwrap().is_some() { 2 } else { 1 };
    assert_eq!(database.info().format_version, needed_version);
    database.objects().map(Result::unwrap).collect()
}

/// A file before one more change, and its contents before and after.
struct CommitFixture {
    folder: tempfile::TempDir,
    path: PathBuf,
    bytes: Vec<u8>,
    round: u32,
    old: Vec<Object>,
    new: Vec<Object>,
}

impl CommitFixture {
    fn new(
        indexes: &[Index],
        rounds_before: u32,
        spoil: impl Fn(&mut Vec<u8>, &[u8]),
    ) -> CommitFixture {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("db.haze");
        let builder = indexes.iter().copied().fold(Builder::new(&path), Builder::index);
        builder.build((0..50).map(|id| object(id, 0))).unwrap();
        let mut bytes = std::fs::read(&path).unwrap();
        let mut earlier = Vec::new();
        for round in 1..=rounds_before {
            change(&Database::open_writable(&path).unwrap(), round).unwrap();
            earlier = std::mem::replace(&mut bytes, std::fs::read(&path).unwrap());
        }
        spoil(&mut bytes, &earlier);
        let old = state(&path);
        let round = rounds_before + 1;
        change(&Database::open_writable(&path).unwrap(), round).unwrap();
        CommitFixture { new: state(&path), folder, path, bytes, round, old }
    }

    /// A fresh build that must grow, a file with free pages that is upgraded, and files whose meta
    /// pages need mending. In the last, an upgrade has reached only the first meta page.
    fn all() -> [CommitFixture; 4] {
        let every_index = [Index::UI, Index::Utree, Index::CLUSTERS];
        let of_version_1 = [Index::UI, Index::Utree];
        [
            CommitFixture::new(&every_index, 0, |_, _| ()),
            CommitFixture::new(&of_version_1, UPGRADING_ROUND - 1, |_, _| ()),
            CommitFixture::new(&every_index, 2, |bytes, _| {
                bytes[SECOND_META_PAGE][DAMAGED_BYTE] ^= 1
            }),
            CommitFixture::new(&of_version_1, UPGRADING_ROUND, |bytes, earlier| {
                bytes[SECOND_META_PAGE].copy_from_slice(&earlier[SECOND_META_PAGE]);
                assert_eq!([bytes[VERSION_BYTE], bytes[SECOND_META_PAGE][VERSION_BYTE]], [2, 1]);
            }),
        ]
    }

    /// Makes the change on a device that fails when `fails` says so, and returns what it was asked.
    fn run(&self, fails: impl Fn(usize) -> bool + Send + 'static) -> (Result<()>, Vec<Operation>) {
        std::fs::write(&self.path, &self.bytes).unwrap();
        let judge = move |number, _: &Operation| {
            if fails(number) { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
        };
        faults::inject(self.folder.path(), judge, || {
            let database = Database::open_writable(&self.path).unwrap();
            let outcome = change(&database, self.round);
            if outcome.is_err() {
                assert!(matches!(database.transaction(), Err(Error::MustReopen { .. })));
                assert!(database.objects().map(Result::unwrap).eq(self.old.iter().cloned()));
            }
            outcome
        })
    }
}

#[test]
fn any_failed_operation_leaves_the_old_state_or_the_new() {
    for fixture in CommitFixture::all() {
        let (_, operations) = fixture.run(|_| false);
        for failing in 0..operations.len() {
            for for_good in [false, true] {
                let (outcome, _) = fixture.run(move |n| n == failing || (for_good && n > failing));
                assert!(matches!(outcome, Err(Error::Io { .. })), "operation {failing}");
                if state(&fixture.path) == fixture.old {
                    change(&Database::open_writable(&fixture.path).unwrap(), fixture.round)
                        .unwrap();
                }
                assert!(state(&fixture.path) == fixture.new, "operation {failing}");
            }
        }
    }
}

/// What the disk might hold if power fails after these operations.
fn after_power_loss(before: &[u8], operations: &[Operation], rng: &mut Pcg64) -> Vec<u8> {
    let apply = |disk: &mut Vec<u8>, operation: &Operation| match operation {
        Operation::Write { offset, bytes } => {
            disk.resize(disk.len().max(offset + bytes.len()), 0);
            disk[*offset..][..bytes.len()].copy_from_slice(bytes);
        }
        Operation::SetLen(len) => disk.resize(*len, 0),
        _ => {}
    };
    let synced = operations.iter().rposition(|operation| matches!(operation, Operation::Sync));
    let (durable, pending) = operations.split_at(synced.unwrap_or(0));
    let mut disk = before.to_vec();
    for operation in durable {
        apply(&mut disk, operation);
    }
    let durable_len = disk.len();
    let mut pending = pending.to_vec();
    pending.shuffle(rng);
    for operation in pending {
        // Each is lost, torn or applied. A sector of a torn write is lost, written or garbled.
        match (rng.random_range(0..3), &operation) {
            (0, _) => {}
            (1, Operation::Write { offset, bytes }) => {
                for (index, sector) in bytes.chunks(SECTOR).enumerate() {
                    let torn = match rng.random_range(0..3) {
                        0 => continue,
                        1 => sector.to_vec(),
                        _ => sector.iter().map(|byte| !byte).collect(),
                    };
                    apply(
                        &mut disk,
                        &Operation::Write { offset: offset + index * SECTOR, bytes: torn },
                    );
                }
            }
            _ => apply(&mut disk, &operation),
        }
    }
    if rng.random() {
        disk.truncate(durable_len);
    }
    disk
}

#[test]
fn power_loss_at_any_point_leaves_the_old_state_or_the_new() {
    let rng = &mut Pcg64::seed_from_u64(1);
    for fixture in CommitFixture::all() {
        let (outcome, operations) = fixture.run(|_| false);
        outcome.unwrap();
        for done in 0..=operations.len() {
            let near_a_meta_page = done < 4 || done + 7 > operations.len();
            let trials = if near_a_meta_page { 16 } else { 3 };
            for _ in 0..trials {
                let disk = after_power_loss(&fixture.bytes, &operations[..done], rng);
                std::fs::write(&fixture.path, disk).unwrap();
                let state = state(&fixture.path);
                let acknowledged = done == operations.len();
                assert!(
                    state == fixture.new || (state == fixture.old && !acknowledged),
                    "after {done}"
                );
            }
        }
    }
}

#[test]
fn an_outdated_meta_page_is_mended_before_its_pages_are_reused() {
    let [.., fixture] = CommitFixture::all();
    let (_, operations) = fixture.run(|_| false);
    let is_data_write = |operation: &Operation| match operation {
        Operation::Write { offset, .. } => *offset >= SECOND_META_PAGE.end,
        _ => false,
    };
    let first_data_write = operations.iter().position(is_data_write);
    let _ = fixture.run(move |n| Some(n) > first_data_write);
    let mut bytes = std::fs::read(&fixture.path).unwrap();
    bytes[DAMAGED_BYTE] ^= 1;
    std::fs::write(&fixture.path, bytes).unwrap();
    assert!(state(&fixture.path) == fixture.old);
}

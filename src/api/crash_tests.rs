//! Failed writes and power cuts at every point of a commit.

use std::io;
use std::path::{Path, PathBuf};

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::storage::faults::{self, Operation};
use crate::{Builder, Database, Error, Index, Object, Result};

const SECTOR: usize = 512;

fn object(id: u32, version: u32) -> Object {
    let positions =
        (0..1 + id * 37 % 90).map(|i| [f64::from(id + i % 9), f64::from(version + i / 9)]);
    Object::from_points(id.to_string(), positions).unwrap()
}

/// Replaces some objects, deletes one and adds some. Each round makes a different state.
fn change(database: &Database, round: u32) -> Result<()> {
    let mut transaction = database.transaction()?;
    for id in [40, 41 + round, 100 + round, 200 + round] {
        transaction.replace(&object(id, round))?;
    }
    transaction.delete(&round.to_string())?;
    transaction.commit().map(drop)
}

/// The contents of a file, which must open and pass its check.
fn state(path: &Path) -> Vec<Object> {
    let database = Database::open(path).unwrap();
    assert_eq!(database.check().unwrap().damage, []);
    database.objects().map(Result::unwrap).collect()
}

/// A file before one more change, and its contents before and after.
struct Scene {
    folder: tempfile::TempDir,
    path: PathBuf,
    bytes: Vec<u8>,
    round: u32,
    old: Vec<Object>,
    new: Vec<Object>,
}

impl Scene {
    fn new(rounds_before: u32, spoil: impl Fn(&mut Vec<u8>, &[u8])) -> Scene {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("db.haze");
        let builder = Builder::new(&path).index(Index::UI).index(Index::Utree);
        builder.build((0..50).map(|id| object(id, 0))).unwrap();
        let (mut bytes, mut earlier) = (std::fs::read(&path).unwrap(), Vec::new());
        for round in 1..=rounds_before {
            change(&Database::open_writable(&path).unwrap(), round).unwrap();
            earlier = std::mem::replace(&mut bytes, std::fs::read(&path).unwrap());
        }
        spoil(&mut bytes, &earlier);
        let (old, round) = (state(&path), rounds_before + 1);
        change(&Database::open_writable(&path).unwrap(), round).unwrap();
        Scene { new: state(&path), folder, path, bytes, round, old }
    }

    /// A fresh build that must grow, a file with free pages, and files whose meta pages need mending.
    fn all() -> [Scene; 4] {
        [
            Scene::new(0, |_, _| ()),
            Scene::new(3, |_, _| ()),
            Scene::new(2, |bytes, _| bytes[4096 + 100] ^= 1),
            Scene::new(2, |bytes, earlier| bytes[4096..8192].copy_from_slice(&earlier[4096..8192])),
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
    for scene in Scene::all() {
        for failing in 0..scene.run(|_| false).1.len() {
            for for_good in [false, true] {
                let (outcome, _) = scene.run(move |n| n == failing || (for_good && n > failing));
                assert!(matches!(outcome, Err(Error::Io { .. })), "operation {failing}");
                if state(&scene.path) == scene.old {
                    change(&Database::open_writable(&scene.path).unwrap(), scene.round).unwrap();
                }
                assert!(state(&scene.path) == scene.new, "operation {failing}");
            }
        }
    }
}

/// What the disk might hold if power fails after these operations.
fn after_power_loss(before: &[u8], operations: &[Operation], rng: &mut Pcg64) -> Vec<u8> {
    let apply = |disk: &mut Vec<u8>, operation: &Operation| match operation {
        Operation::Write(offset, bytes) => {
            disk.resize(disk.len().max(offset + bytes.len()), 0);
            disk[*offset..][..bytes.len()].copy_from_slice(bytes);
        }
        Operation::SetLen(len) => disk.resize(*len, 0),
        _ => {}
    };
    let synced = operations.iter().rposition(|operation| matches!(operation, Operation::Sync));
    let (durable, pending) = operations.split_at(synced.unwrap_or(0));
    let mut disk = before.to_vec();
    durable.iter().for_each(|operation| apply(&mut disk, operation));
    let (durable_len, mut pending) = (disk.len(), pending.to_vec());
    pending.shuffle(rng);
    for operation in pending {
        match (rng.random_range(0..3), &operation) {
            (0, _) => {}
            (1, Operation::Write(offset, bytes)) => {
                for (index, sector) in bytes.chunks(SECTOR).enumerate() {
                    let torn = match rng.random_range(0..3) {
                        0 => continue,
                        1 => sector.to_vec(),
                        _ => sector.iter().map(|byte| !byte).collect(),
                    };
                    apply(&mut disk, &Operation::Write(offset + index * SECTOR, torn));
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
    for scene in Scene::all() {
        let (outcome, operations) = scene.run(|_| false);
        outcome.unwrap();
        for done in 0..=operations.len() {
            let near_a_meta_page = done < 4 || done + 7 > operations.len();
            for _ in 0..if near_a_meta_page { 16 } else { 3 } {
                std::fs::write(
                    &scene.path,
                    after_power_loss(&scene.bytes, &operations[..done], rng),
                )
                .unwrap();
                let (state, acknowledged) = (state(&scene.path), done == operations.len());
                assert!(
                    state == scene.new || (state == scene.old && !acknowledged),
                    "after {done}"
                );
            }
        }
    }
}

#[test]
fn an_outdated_meta_page_is_mended_before_its_pages_are_reused() {
    let [.., scene] = Scene::all();
    let (_, operations) = scene.run(|_| false);
    let first_data_write = operations.iter().position(|o| matches!(o, Operation::Write(8192.., _)));
    let _ = scene.run(move |n| Some(n) > first_data_write);
    let mut bytes = std::fs::read(&scene.path).unwrap();
    bytes[100] ^= 1;
    std::fs::write(&scene.path, bytes).unwrap();
    assert!(state(&scene.path) == scene.old);
}

//! Failures and rivals at every step of a build and of a compaction.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::limits::MIN_MEMORY;
use crate::storage::faults::{self, Operation};
use crate::{Builder, Database, Error, Object, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Build,
    Force,
    Compact,
}

/// What the file system can do.
#[derive(Clone, Copy, Debug, PartialEq)]
enum System {
    Linux,
    /// It has no unnamed files, and cannot exchange names.
    Plain,
}

impl System {
    fn lacks(self, operation: &Operation) -> bool {
        self == System::Plain && matches!(operation, Operation::CreateUnnamed | Operation::Exchange)
    }
}

/// Enough for a temporary file, and for a sync in the background.
fn objects() -> Vec<Object> {
    let mut objects = Vec::new();
    for id in 0..12 {
        let positions = (0..1500).map(|i| [f64::from(i), f64::from(id)]);
        objects.push(Object::from_points(id.to_string(), positions).unwrap());
    }
    objects
}

fn point(id: &str) -> Object {
    Object::point(id, [0.0, 0.0]).unwrap()
}

fn is_write(operation: &Operation) -> bool {
    matches!(operation, Operation::Write { .. })
}

struct PublishFixture {
    folder: tempfile::TempDir,
    path: PathBuf,
    job: Action,
    before: Option<Vec<u8>>,
}

impl PublishFixture {
    fn new(job: Action) -> PublishFixture {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("db.haze");
        if job != Action::Build {
            // The commit makes the file differ from a fresh build of its objects.
            Database::build(&path, objects()).unwrap();
            Database::open_writable(&path).unwrap().transaction().unwrap().commit().unwrap();
        }
        PublishFixture { before: std::fs::read(&path).ok(), folder, path, job }
    }

    fn run(
        &self,
        judge: impl FnMut(usize, &Operation) -> io::Result<()> + Send + 'static,
    ) -> (Result<()>, Vec<Operation>) {
        if self.path.exists() {
            std::fs::remove_file(&self.path).unwrap();
        }
        if let Some(bytes) = &self.before {
            std::fs::write(&self.path, bytes).unwrap();
        }
        faults::inject(self.folder.path(), judge, || {
            if self.job == Action::Compact {
                return Database::open_writable(&self.path)?.compact_with_memory(MIN_MEMORY);
            }
            let builder = Builder::new(&self.path).memory(MIN_MEMORY);
            builder.force(self.job == Action::Force).build(objects())?;
            Ok(())
        })
    }

    fn contents(&self) -> Option<Vec<u8>> {
        std::fs::read(&self.path).ok()
    }

    fn stray_files(&self) -> usize {
        let entries = std::fs::read_dir(self.folder.path()).unwrap();
        entries.filter(|entry| entry.as_ref().unwrap().path() != self.path).count()
    }
}

/// Fails each operation in turn, alone or with all after it, and returns those of a clean run.
fn fail_each_operation(fixture: &PublishFixture, system: System, for_good: bool) -> Vec<Operation> {
    let fails = move |failing: usize| {
        move |number: usize, operation: &Operation| {
            if system.lacks(operation) {
                Err(ErrorKind::Unsupported.into())
            } else if number == failing || (for_good && number > failing) {
                Err(ErrorKind::StorageFull.into())
            } else {
                Ok(())
            }
        }
    };
    let (outcome, operations) = fixture.run(fails(usize::MAX));
    outcome.unwrap();
    let after = fixture.contents();
    assert!(after != fixture.before);
    assert_eq!(Database::open(&fixture.path).unwrap().check().unwrap().damage, []);

    for failing in 0..operations.len() {
        let (outcome, log) = fixture.run(fails(failing));
        let case = format!("{:?} on {system:?}, operation {failing}: {outcome:?}", fixture.job);
        match outcome {
            Ok(()) => {
                // There is a way round these. A sync in the background may also have been skipped.
                let harmless = |failed: &Operation| {
                    *failed == Operation::CreateUnnamed || system.lacks(failed)
                };
                assert!(log.get(failing).is_none_or(harmless), "{case}");
                assert!(fixture.contents() == after, "{case}");
            }
            Err(Error::NotDurable { .. }) => {
                assert!(for_good || system == System::Plain, "{case}");
                assert!(fixture.contents() == after, "{case}");
            }
            Err(Error::Io { .. }) => assert!(fixture.contents() == fixture.before, "{case}"),
            Err(_) => panic!("{case}"),
        }
        assert_eq!(fixture.stray_files(), 0, "{case}");
    }
    operations
}

#[test]
fn any_failed_operation_leaves_all_or_nothing_and_the_outcome_says_which() {
    for job in [Action::Build, Action::Force, Action::Compact] {
        let fixture = PublishFixture::new(job);
        for system in [System::Linux, System::Plain] {
            fail_each_operation(&fixture, system, true);
            let operations = fail_each_operation(&fixture, system, false);

            // A temporary file is written before the first page, which follows the meta pages.
            let first_write = operations.iter().find(|operation| is_write(operation));
            assert!(matches!(first_write, Some(Operation::Write { offset: 0, .. })));
            assert!(operations.contains(&Operation::Sync), "no sync in the background");
            // The contents are durable before they have the name, and the name before the end.
            let last_write = operations.iter().rposition(is_write);
            let mut ending = operations[last_write.unwrap() + 1..].to_vec();
            ending.retain(|operation| *operation != Operation::Sync);
            assert_eq!(ending.first(), Some(&Operation::SyncAll));
            assert_eq!(ending.last(), Some(&Operation::SyncFolder));
        }
    }
}

#[test]
fn a_writer_that_takes_the_name_in_the_last_instant_keeps_it() {
    for job in [Action::Build, Action::Force, Action::Compact] {
        let fixture = PublishFixture::new(job);
        let elsewhere = tempfile::tempdir().unwrap();
        let rival_path = elsewhere.path().join("rival.haze");
        Database::build(&rival_path, [point("rival")]).unwrap();

        let rival = Arc::new(Mutex::new(None));
        let slot = Arc::clone(&rival);
        let path = fixture.path.clone();
        let last_step = if job == Action::Build { Operation::Link } else { Operation::Exchange };
        let (outcome, _) = fixture.run(move |_, operation| {
            if *operation == last_step && rival_path.exists() {
                *slot.lock() = Some(Database::open_writable(&rival_path).unwrap());
                std::fs::rename(&rival_path, &path).unwrap();
            }
            Ok(())
        });
        match job {
            Action::Build => assert!(matches!(outcome, Err(Error::AlreadyExists { .. }))),
            Action::Force => assert!(matches!(outcome, Err(Error::Locked { by_writer: true, .. }))),
            Action::Compact => assert!(matches!(outcome, Err(Error::Replaced { .. }))),
        }

        let mut transaction = rival.lock().take().unwrap().transaction().unwrap();
        transaction.insert(&point("late")).unwrap();
        transaction.commit().unwrap();
        assert_eq!(Database::open(&fixture.path).unwrap().info().objects, 2);
        assert_eq!(fixture.stray_files(), 0);
    }
}

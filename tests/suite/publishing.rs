//! Putting a new file under a name that others use too.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex};

use hazedb::{Builder, Database, Error, Input, Object, Result};

use crate::support::{Scratch, assert_fails, assert_holds};

fn point(id: &str) -> Object {
    Object::point(id, [0.0, 0.0]).unwrap()
}

fn insert(database: &Database, id: &str) {
    let mut transaction = database.transaction().unwrap();
    transaction.insert(&point(id)).unwrap();
    transaction.commit().unwrap();
}

#[track_caller]
fn assert_ids(path: impl AsRef<Path>, ids: &[&str]) {
    let objects: Vec<Object> = ids.iter().map(|id| point(id)).collect();
    assert_holds(&Database::open(path).unwrap(), &objects);
}

/// Builds `db.haze` by force, and calls `meanwhile` when the build has begun.
fn force_build(scratch: &Scratch, meanwhile: impl FnOnce()) -> Result<Database> {
    scratch.builder().build(std::iter::once_with(|| {
        meanwhile();
        point("forced")
    }))
}

#[test]
fn force_spares_a_writer_whose_file_took_the_name_during_the_build() {
    for existed in [false, true] {
        let scratch = Scratch::new();
        let path = scratch.path("db.haze");
        if existed {
            scratch.builder().build([point("old")]).unwrap();
        }
        let mut writer = None;
        let outcome = force_build(&scratch, || {
            scratch.builder().build([point("rival")]).unwrap();
            writer = Some(Database::open_writable(&path).unwrap());
        });
        assert!(matches!(outcome, Err(Error::Locked { by_writer: true, .. })));
        insert(&writer.take().unwrap(), "late");
        assert_ids(&path, &["rival", "late"]);
        assert_eq!(scratch.names(), ["db.haze"]);
    }
}

#[test]
fn force_takes_the_name_if_no_writer_has_it() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    let mut reader = None;
    force_build(&scratch, || reader = scratch.builder().build([point("rival")]).ok()).unwrap();
    assert_ids(&path, &["forced"]);
    assert_holds(&reader.unwrap(), &[point("rival")]);

    force_build(&scratch, || std::fs::remove_file(&path).unwrap()).unwrap();
    assert_ids(&path, &["forced"]);
    assert_eq!(scratch.names(), ["db.haze"]);
}

#[test]
fn force_writes_through_a_link_and_refuses_what_is_not_a_file() {
    let scratch = Scratch::new();
    symlink("target", scratch.path("db.haze")).unwrap();
    for id in ["creates", "replaces"] {
        scratch.builder().build([point(id)]).unwrap();
        assert_ids(scratch.path("target"), &[id]);
    }
    let outcome = force_build(&scratch, || {
        std::fs::remove_file(scratch.path("target")).unwrap();
        std::fs::create_dir(scratch.path("target")).unwrap();
    });
    assert_fails(outcome, &["db.haze", "not a regular file"]);
    assert_eq!(scratch.names(), ["db.haze", "target"]);
}

#[test]
fn compact_leaves_alone_a_name_that_its_file_has_lost() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    scratch.builder().build([point("old")]).unwrap();
    let mut database = Database::open_writable(&path).unwrap();
    std::fs::rename(&path, scratch.path("moved")).unwrap();
    assert!(matches!(database.compact(), Err(Error::Replaced { .. })));
    assert_eq!(scratch.names(), ["moved"]);

    Database::build(&path, [point("other")]).unwrap();
    assert!(matches!(database.compact(), Err(Error::Replaced { .. })));
    assert_ids(&path, &["other"]);
}

#[test]
fn a_change_of_directory_does_not_move_a_handle() {
    // The directory belongs to the whole process, so the test runs again in one of its own.
    const IN_OWN_PROCESS: &str = "HAZEDB_TEST_IN_OWN_PROCESS";
    if std::env::var_os(IN_OWN_PROCESS).is_none() {
        let output = Command::new(std::env::current_exe().unwrap())
            .arg("a_change_of_directory_does_not_move_a_handle")
            .env(IN_OWN_PROCESS, "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{report}");
        return;
    }

    let home = Scratch::new();
    let away = Scratch::new();
    std::fs::create_dir(home.path("data")).unwrap();
    std::env::set_current_dir(home.path("")).unwrap();
    Database::build("data/db.haze", [point("a")]).unwrap();
    let mut database = Database::open_writable("data/db.haze").unwrap();
    let builder = Builder::new("data/new.haze");
    std::env::set_current_dir(away.path("")).unwrap();

    // These rows outgrow the memory, so they need the folder for temporary files.
    let mut csv = "id,x,y\n".to_owned();
    for row in 0..60_000 {
        csv += &format!("{},{row},0\n", row % 7);
    }
    let input = Input::new([away.write("in.csv", csv)]);
    let mut transaction = database.transaction().unwrap().memory(1 << 20);
    transaction.insert_from(&input).unwrap();
    transaction.commit().unwrap();
    builder.memory(1 << 20).build_from(&input).unwrap();
    assert_eq!(Database::open(home.path("data/new.haze")).unwrap().info().objects, 7);

    std::fs::create_dir("data").unwrap();
    Database::build("data/db.haze", [point("bystander")]).unwrap();
    database.compact().unwrap();
    insert(&database, "b");
    assert_fails(database.snapshot().compact(), &["reads data/db.haze"]);
    drop(database);
    assert_ids("data/db.haze", &["bystander"]);
    assert_eq!(Database::open(home.path("data/db.haze")).unwrap().info().objects, 9);
}

/// Replaces `db.haze` by force and then by compaction, and calls `check` after each.
fn after_each_replacement(scratch: &Scratch, check: impl Fn()) {
    scratch.builder().build([point("new")]).unwrap();
    check();
    Database::open_writable(scratch.path("db.haze")).unwrap().compact().unwrap();
    check();
}

#[test]
fn a_replaced_file_keeps_its_mode_and_owner() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    scratch.builder().build([point("old")]).unwrap();
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o600)).unwrap();
    // Only root can give the file away. For others the owner to keep is themselves.
    let _ = chown(&path, Some(1234), Some(5678));
    let old = path.metadata().unwrap();
    after_each_replacement(&scratch, || {
        let new = path.metadata().unwrap();
        assert_eq!((new.mode(), new.uid(), new.gid()), (old.mode(), old.uid(), old.gid()));
    });
}

/// An access control list as Linux stores it, by which the owner and one other user may read.
#[cfg(target_os = "linux")]
fn acl_admitting(user: u32) -> Vec<u8> {
    const VERSION: u32 = 2;
    const NO_ID: u32 = u32::MAX;
    let owner = (0x01, 6, NO_ID);
    let named_user = (0x02, 4, user);
    let group = (0x04, 0, NO_ID);
    let mask = (0x10, 4, NO_ID);
    let others = (0x20, 0, NO_ID);
    let mut bytes = VERSION.to_le_bytes().to_vec();
    for (tag, rights, id) in [owner, named_user, group, mask, others] {
        bytes.extend(u16::to_le_bytes(tag));
        bytes.extend(u16::to_le_bytes(rights));
        bytes.extend(u32::to_le_bytes(id));
    }
    bytes
}

#[cfg(target_os = "linux")]
#[test]
fn a_replaced_file_keeps_its_acl_and_extended_attributes() {
    const ACL: &str = "system.posix_acl_access";
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    scratch.builder().build([point("old")]).unwrap();
    if let Err(error) = xattr::set(&path, "user.origin", b"survey") {
        assert_eq!(error.kind(), std::io::ErrorKind::Unsupported);
        return eprintln!("skipped: the temporary folder has no extended attributes");
    }
    xattr::set(scratch.path(""), "system.posix_acl_default", &acl_admitting(1111)).unwrap();
    after_each_replacement(&scratch, || assert_eq!(xattr::get(&path, ACL).unwrap(), None));

    xattr::set(&path, ACL, &acl_admitting(2222)).unwrap();
    after_each_replacement(&scratch, || {
        assert_eq!(xattr::get(&path, ACL).unwrap(), Some(acl_admitting(2222)));
        assert_eq!(xattr::get(&path, "user.origin").unwrap().unwrap(), b"survey");
    });
}

/// Gives a forked child's copy of `value` to `work`, which must succeed. Returns the parent's copy.
#[allow(unsafe_code)]
fn in_forked_child<T: Send + 'static>(value: T, work: fn(T) -> bool) -> T {
    let shared = Arc::new(Mutex::new(Some(value)));
    let inherited = Arc::clone(&shared);
    let in_child = move || {
        let value = inherited.lock().unwrap().take().unwrap();
        if work(value) { Ok(()) } else { Err(std::io::ErrorKind::Other.into()) }
    };
    let mut command = Command::new("true");
    // SAFETY: no other thread can hold a lock that the child takes, except the allocator's, which
    // the C library releases in a child.
    unsafe { command.pre_exec(in_child) };
    assert!(command.status().unwrap().success());
    shared.lock().unwrap().take().unwrap()
}

#[test]
fn a_forked_child_leaves_its_parents_lock_and_file_alone() {
    let scratch = Scratch::new();
    let path = scratch.path("db.haze");
    scratch.builder().build([point("a")]).unwrap();
    let database = in_forked_child(Database::open_writable(&path).unwrap(), |mut database| {
        matches!(database.transaction(), Err(Error::Forked { .. }))
            && matches!(database.compact(), Err(Error::Forked { .. }))
    });
    assert!(matches!(Database::open(&path), Err(Error::Locked { by_writer: true, .. })));

    // This is so large that pages reach the file before the commit.
    let large = Object::from_points("large", (0..1_200_000).map(|i| [f64::from(i), 1.0])).unwrap();
    let mut transaction = database.transaction().unwrap();
    transaction.insert(&large).unwrap();
    drop(database);
    let written = path.metadata().unwrap().len();
    assert!(written > 16 << 20);
    let transaction = in_forked_child(transaction, |transaction| {
        matches!(transaction.commit(), Err(Error::Forked { .. }))
    });
    assert_eq!(path.metadata().unwrap().len(), written);
    assert!(matches!(Database::open(&path), Err(Error::Locked { by_writer: true, .. })));

    transaction.commit().unwrap();
    let database = Database::open(&path).unwrap();
    assert_eq!(database.check().unwrap().damage, []);
    assert_eq!(database.info().objects, 2);
}

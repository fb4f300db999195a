//! Scratch files and small conveniences.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::path::PathBuf;

use hazedb::{
    Builder, Component, Database, Index, Input, InputReport, Object, RangeQuery, Region, Result,
    Space,
};
use rand::SeedableRng;
use rand_pcg::Pcg64;

pub fn seeded(seed: u64) -> Pcg64 {
    Pcg64::seed_from_u64(seed)
}

/// An object of points as its positions and weights.
pub trait Instances {
    fn instances(&self) -> impl Iterator<Item = (&[f64], f64)>;
}

impl Instances for Object {
    fn instances(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.components().map(|(component, weight)| (component.position(), weight))
    }
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A builder for `db.haze`, which replaces the last one.
    pub fn builder(&self) -> Builder<'static> {
        Builder::new(self.path("db.haze")).force(true)
    }

    /// The same, with every index of range queries that fits the dimensions.
    pub fn indexed(&self, dimensions: usize) -> Builder<'static> {
        let builder = self.builder().space(Space::Flat(dimensions)).index(Index::UI);
        if dimensions <= 18 { builder.index(Index::Utree) } else { builder }
    }

    pub fn load(&self, csv: impl AsRef<[u8]>) -> Result<(Database, InputReport)> {
        self.builder().build_from(&Input::new([self.write("in.csv", csv)]))
    }
}

/// Every object, in the order of the ids.
pub fn objects_of(database: &Database) -> Vec<Object> {
    let mut objects: Vec<Object> = database.objects().collect::<Result<_>>().unwrap();
    objects.sort_by(|a, b| a.id().cmp(b.id()));
    objects
}

/// An object's instances in an order that does not depend on the file.
pub fn instances_of(object: &Object) -> Vec<(Vec<f64>, f64)> {
    let mut instances: Vec<_> = object.instances().map(|(at, p)| (at.to_vec(), p)).collect();
    instances.sort_by(|a, b| a.partial_cmp(b).unwrap());
    instances
}

pub fn circle(x: f64, y: f64, radius: f64) -> RangeQuery {
    RangeQuery::new(Region::circle([x, y], radius).unwrap())
}

pub fn rows(database: &Database, query: &RangeQuery) -> Vec<(String, f64)> {
    database.range(query).unwrap().iter().map(|hit| (hit.id.to_owned(), hit.probability)).collect()
}

/// Unlike a set, this keeps an item that comes twice.
pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort();
    items
}

/// Asserts that the same keys have the same values, and that the values come in the same order.
/// Rounding may put the keys of nearly equal values either way round.
#[track_caller]
pub fn assert_same_rows<K: Ord + Debug>(
    found: &[(K, f64)],
    right: &[(K, f64)],
    tolerance: f64,
    context: &dyn Debug,
) {
    let close = |a: f64, b: f64| (a - b).abs() <= tolerance * b.max(1.0);
    assert_eq!(found.len(), right.len(), "{context:?}");
    let mut unmatched: BTreeMap<&K, f64> = right.iter().map(|row| (&row.0, row.1)).collect();
    for (row, in_its_place) in found.iter().zip(right) {
        let Some(value) = unmatched.remove(&row.0) else {
            panic!("{row:?} is wrong or comes twice in {context:?}");
        };
        assert!(close(row.1, value), "{row:?}, not {value}, in {context:?}");
        assert!(close(row.1, in_its_place.1), "{row:?} is out of order in {context:?}");
    }
}

#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, words: &[&str]) {
    let message = result.expect_err("an error").to_string();
    for word in words {
        assert!(message.contains(word), "{message:?} lacks {word:?}");
    }
}

/// Asserts that a file passes its check, and holds exactly these objects.
#[track_caller]
pub fn assert_holds(database: &Database, objects: &[Object]) {
    assert_eq!(database.check().unwrap().damage, []);
    let mut expected: Vec<&Object> = objects.iter().collect();
    expected.sort_by_key(|object| object.id());
    let stored = objects_of(database);
    let described = |object: &Object| {
        let shaped =
            object.components().filter(|(component, _)| !matches!(component, Component::Point(_)));
        (
            instances_of(object),
            shaped.map(|component| format!("{component:?}")).collect::<BTreeSet<_>>(),
        )
    };
    assert_eq!((stored.len(), database.info().objects), (objects.len(), objects.len() as u64));
    for (stored, given) in stored.iter().zip(expected) {
        assert_eq!((stored.id(), described(stored)), (given.id(), described(given)));
        assert_eq!(stored.values().len(), given.values().len(), "{}", given.id());
        assert!(
            given.values().all(|(name, value)| stored.value(name) == Some(value)),
            "{}",
            given.id()
        );
    }
}

//! Scratch files, the golden files, and objects of every form.

use std::path::{Path, PathBuf};

use hazedb::{Builder, Component, Object, Space, Spread, Value};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use tempfile::TempDir;

/// It lies in `TMPDIR`, which `run` puts in memory.
pub struct Scratch(TempDir);

impl Default for Scratch {
    fn default() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }
}

impl Scratch {
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// A builder for `db.haze`.
    pub fn builder(&self) -> Builder<'static> {
        Builder::new(self.path("db.haze")).threads(1).memory(4 << 20)
    }
}

/// Every `.haze` file in a folder of `format/`.
pub fn golden() -> Vec<PathBuf> {
    let entries =
        |folder: PathBuf| folder.read_dir().into_iter().flatten().map(|e| e.unwrap().path());
    let format = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../format");
    let mut paths: Vec<PathBuf> = entries(format).flat_map(entries).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "haze"));
    paths.sort();
    paths
}

/// Objects with coordinates from 0 to 50. The first `shaped` have components that are not points.
pub fn objects(space: Space, count: usize, shaped: usize) -> Vec<Object> {
    let rng = &mut Pcg64::seed_from_u64(1);
    let object = |number: usize| {
        let centre: Vec<f64> =
            (0..space.dimensions()).map(|_| rng.random_range(0.0..48.0)).collect();
        let size = if number == shaped { 300 } else { [1, 1, 2, 1, 1, 1, 9][number % 7] };
        let near = |_| Vec::from_iter(centre.iter().map(|x| x + rng.random_range(0.0..2.0)));
        let places: Vec<Vec<f64>> = (0..size).map(near).collect();
        let components = places.iter().enumerate().map(|(index, place)| {
            let form = if number < shaped { 1 + (number + index) % 6 } else { 0 };
            let share = if number % 3 == 0 && index == 0 { 0.5 } else { 1.0 };
            (component(form, space, &centre, place), share / f64::from(size))
        });
        let object = Object::from_components(format!("o{number}"), components).unwrap();
        with_values(
            number,
            if space == Space::Sphere { object.on_sphere().unwrap() } else { object },
        )
    };
    (0..count).map(object).collect()
}

fn component<'a>(form: usize, space: Space, low: &'a [f64], centre: &'a [f64]) -> Component<'a> {
    let unit = if space == Space::Sphere { 20_000.0 } else { 1.0 };
    let gaussian = |spread| Component::Gaussian { centre, spread, truncate: 5.0 };
    match (form, space) {
        (1, _) => Component::Ball { centre, radius: 3.0 * unit },
        (2, Space::Flat(_)) => Component::Rectangle { low, high: centre },
        (2 | 3, _) => Component::gaussian(centre, unit),
        (4 | 5, Space::Flat(3)) => {
            gaussian(Spread::Axes { sigma_x: 1.0, sigma_y: 0.5, sigma_z: 0.2 })
        }
        (4, _) => gaussian(Spread::Correlated { sigma_x: unit, sigma_y: unit / 2.0, corr: 0.3 }),
        (5, _) => {
            gaussian(Spread::Ellipse { semi_major: unit, semi_minor: unit / 3.0, angle: 30.0 })
        }
        _ => Component::Point(centre),
    }
}

/// A column of each type, with nulls and extreme values.
fn with_values(number: usize, mut object: Object) -> Object {
    const LAST_MICROSECOND: i64 = 253_402_300_799_999_999;
    let long = "ab".repeat(400);
    let species = ["Lutra lutra", "Lynx lynx", "O'Hare's hare", "İß Åland 100%_", "\\", &long];
    let values = [
        ("species", Value::from(species[number % 6])),
        ("year", [2000, 1987, 0, i64::MIN, i64::MAX][number % 5].into()),
        ("depth", [0.5, -0.0, f64::INFINITY, 9.223372036854776e18][number % 4].into()),
        ("wild", (number % 2 == 0).into()),
        ("seen", Value::Time([0, -1, LAST_MICROSECOND][number % 3])),
    ];
    for (place, (name, value)) in values.into_iter().enumerate() {
        if number % 7 != place {
            object = object.with_value(name, value);
        }
    }
    object
}

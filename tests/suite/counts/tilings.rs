//! Over regions or cells that tile the space, an object's probabilities add up to its mass.

use std::collections::BTreeMap;

use hazedb::*;
use rand::RngExt;
use rand_pcg::Pcg64;

use super::{rows_of, split_count};
use crate::support::{Scratch, seeded};

const MASSES: [f64; 3] = [1.0, 0.5, 0.9];
/// A tiling has so many squares along each side.
const SQUARES: usize = 8;

/// Objects within `reach` of a place, in the file's coordinates, and mostly much smaller than that.
struct Site {
    space: Space,
    middle: [f64; 2],
    reach: f64,
}

impl Site {
    fn tolerance(&self) -> f64 {
        if self.space == Space::Sphere { 1e-4 } else { 1e-6 }
    }

    /// Each object's number is its id, and its value in the column `number`.
    fn build(&self, rng: &mut Pcg64, scratch: &Scratch, count: usize) -> Database {
        let is_on_sphere = self.space == Space::Sphere;
        let unit = if is_on_sphere { Space::SPHERE_RADIUS * 1f64.to_radians() } else { 1.0 };
        let object = |number: usize| -> Result<Object> {
            let [x, y] = self.middle.map(|value| value + self.reach * rng.random_range(-1.0..1.0));
            let centre = &[if is_on_sphere && x > 180.0 { x - 360.0 } else { x }, y];
            let size = unit * self.reach * 10f64.powf(rng.random_range(-2.0..-0.3));
            let angle = rng.random_range(0.0..180.0);
            let spread = Spread::Ellipse { semi_major: size / 5.0, semi_minor: size / 20.0, angle };
            let component = match number % 4 {
                0 => Component::gaussian(centre, size / 5.0),
                1 => Component::Gaussian { centre, spread, truncate: 5.0 },
                _ => Component::Ball { centre, radius: size },
            };
            let object = Object::new(number.to_string(), component)?;
            let object = if is_on_sphere { object.on_sphere()? } else { object };
            Ok(object.with_confidence(MASSES[number % 3])?.with_value("number", number as i64))
        };
        scratch.builder().space(self.space).try_build((0..count).map(object)).unwrap()
    }

    /// Triangles between the points of a shaken lattice, which reach well beyond the objects.
    fn triangles(&self, rng: &mut Pcg64) -> Vec<(String, Region)> {
        let step = 6.0 * self.reach / SQUARES as f64;
        let mut corners = [[[0.0; 2]; SQUARES + 1]; SQUARES + 1];
        for (i, column) in corners.iter_mut().enumerate() {
            for (j, corner) in column.iter_mut().enumerate() {
                let steps = [i, j].map(|index| index as f64 + rng.random_range(-0.2..0.2));
                *corner =
                    [0, 1].map(|axis| self.middle[axis] - 3.0 * self.reach + step * steps[axis]);
            }
        }
        let mut triangles = Vec::new();
        for i in 0..SQUARES {
            for j in 0..SQUARES {
                for apex in [corners[i + 1][j], corners[i][j + 1]] {
                    let region = Region::polygon([corners[i][j], corners[i + 1][j + 1], apex]);
                    triangles.push((format!("{i} {j}"), region.unwrap()));
                }
            }
        }
        triangles
    }
}

const SITES: [Site; 4] = [
    Site { space: Space::Flat(2), middle: [1.0, -2.0], reach: 10.0 },
    Site { space: Space::Sphere, middle: [179.9, -41.0], reach: 0.5 },
    Site { space: Space::Sphere, middle: [10.0, 55.0], reach: 1e-3 },
    Site { space: Space::Sphere, middle: [-3.0, 5.0], reach: 20.0 },
];

/// `shares` has objects' numbers with parts of their mass.
#[track_caller]
fn assert_whole(shares: impl Iterator<Item = (usize, f64)>, objects: usize, tolerance: f64) {
    let mut sums = vec![0.0; objects];
    for (number, share) in shares {
        sums[number] += share;
    }
    for (number, sum) in sums.into_iter().enumerate() {
        assert!((sum - MASSES[number % 3]).abs() < tolerance, "object {number} has {sum}");
    }
}

/// For a count that is grouped by `number`.
fn share_in_count(row: &str) -> (usize, f64) {
    let (labels, [expected, ..]) = split_count(row);
    (labels.last().unwrap().parse().unwrap(), expected)
}

#[test]
fn triangles_share_out_each_object() {
    let rng = &mut seeded(1);
    let scratch = Scratch::new();
    for site in SITES {
        let database = site.build(rng, &scratch, 300);
        let triangles = site.triangles(rng);
        let rows = rows_of(&database, OverlayQuery::new(triangles.clone()));
        assert!(rows.len() > 400);
        let share = |row: &String| {
            let cells: Vec<&str> = row.split(',').collect();
            (cells[1].parse().unwrap(), cells[2].parse().unwrap())
        };
        assert_whole(rows.iter().map(share), 300, site.tolerance());
        let counts = rows_of(&database, CountQuery::regions(triangles.clone()).by(["number"]));
        assert_eq!(counts.len(), rows.len());
        assert_whole(counts.iter().map(|row| share_in_count(row)), 300, site.tolerance());

        // Bounds decide most of these without an integral.
        for threshold in [0.05, 0.45, 0.8] {
            let query = OverlayQuery::new(triangles.clone()).threshold(threshold);
            let passing = rows.iter().filter(|row| share(row).1 >= threshold - 1e-9);
            assert!(rows_of(&database, query.clone()).iter().eq(passing.clone()));
            let mut wanted: Vec<_> = passing.map(|row| row.rsplit_once(',').unwrap().0).collect();
            let mut ids = rows_of(&database, query.ids_only());
            wanted.sort_unstable();
            ids.sort_unstable();
            assert_eq!(ids, wanted);
        }
    }
}

#[test]
fn cells_share_out_each_object_as_boxes_do() {
    let rng = &mut seeded(2);
    let scratch = Scratch::new();
    let at_the_pole = Site { space: Space::Sphere, middle: [0.0, 69.0], reach: 20.0 };
    for site in SITES.into_iter().chain([at_the_pole]) {
        let database = site.build(rng, &scratch, 150);
        let size = site.reach / 2.0;
        let counts = rows_of(&database, CountQuery::grid(size).by(["number"]));
        assert_whole(counts.iter().map(|row| share_in_count(row)), 150, site.tolerance());

        let mut cells = BTreeMap::<_, BTreeMap<usize, f64>>::new();
        for row in &counts {
            let (labels, _) = split_count(row);
            cells.entry([labels[0], labels[1]]).or_default().extend([share_in_count(row)]);
        }
        for (corner, mut shares) in cells {
            let low = corner.map(|text| text.parse::<f64>().unwrap());
            let cell = Region::rectangle(low, low.map(|value| value + size)).unwrap();
            for hit in database.range(&RangeQuery::new(cell)).unwrap().iter() {
                *shares.entry(hit.id.parse().unwrap()).or_default() -= hit.probability;
            }
            assert!(shares.values().all(|gap| gap.abs() < site.tolerance()), "{low:?} {shares:?}");
        }
    }
}

#[test]
fn cells_share_out_lines_boxes_and_solids() {
    let scratch = Scratch::new();
    for columns_and_row in [
        "x,radius\n0,0.5,2",
        "x,y,sigma_x,sigma_y\n0,1,1,0,0.7",
        "x,y,radius\n0,1,1,0",
        "xmin,ymin,xmax,ymax\n0,-1,2,2.5,2",
        "xmin,ymin,xmax,ymax\n0,-1,0,2.5,2",
        "x,y,z,radius\n0,0.2,0,0.7,1.5",
        "x,y,z,sigma\n0,0.2,0,0.7,0.4",
        "x,y,radius\n0,0,0,1\n0,1,0,0\n0,0.5,0.5,2",
        "lon,lat,radius\n0,180,0,0\n0,-180,90,0\n0,0,-90,100000",
    ] {
        let (database, _) = scratch.load(format!("id,{columns_and_row}\n")).unwrap();
        let rows = rows_of(&database, CountQuery::grid(1.0));
        let total: f64 = rows.iter().map(|row| split_count(row).1[0]).sum();
        assert!((total - 1.0).abs() < 1e-4, "{columns_and_row}: {total}");
        assert!(rows.iter().all(|row| row.ends_with(",1")), "{columns_and_row}: {rows:?}");
    }
}

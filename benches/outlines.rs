//! What a region's number of vertices costs, and a slanted or winding region beside a box.

mod support;

use std::f64::consts::TAU;

use hazedb::{Builder, Component, Database, Object, RangeQuery, Region, Space};
use rand::{RngExt, SeedableRng};
use support::{median, timed};

const OBJECTS: u32 = 1_000_000;
const FEW_VERTICES: u32 = 100;
const MANY_VERTICES: u32 = 100_000;
const ROUNDS: usize = 15;
const MIDDLE: f64 = 25.0;

type Point = [f64; 2];

/// A closed curve with five bays, for `turns` from 0 to 1.
fn coast(turns: f64) -> Point {
    let angle = TAU * turns;
    let radius = 3.0 + 0.5 * (5.0 * angle).sin();
    [MIDDLE + radius * angle.cos(), MIDDLE + radius * angle.sin()]
}

/// The same along straight edges between a few of its points.
fn cornered_coast(turns: f64) -> Point {
    let edges = f64::from(FEW_VERTICES);
    let edge = (turns * edges).floor();
    let from = coast(edge / edges);
    let to = coast((edge + 1.0) / edges);
    [0, 1].map(|axis| from[axis] + (turns * edges - edge) * (to[axis] - from[axis]))
}

fn vertices(curve: fn(f64) -> Point, count: u32) -> impl Iterator<Item = Point> {
    (0..count).map(move |step| curve(f64::from(step) / f64::from(count)))
}

/// `unit` is a distance of one coordinate.
fn regions(unit: f64) -> Vec<(&'static str, Region)> {
    let corner = |quarter: u32| {
        let angle = TAU * f64::from(quarter) / 4.0 + 0.3;
        [angle.cos(), angle.sin()].map(|part| MIDDLE + 18f64.sqrt() * part)
    };
    let regions = [
        ("100 vertices", Region::polygon(vertices(coast, FEW_VERTICES))),
        ("100,000 on its edges", Region::polygon(vertices(cornered_coast, MANY_VERTICES))),
        ("100,000 on its curve", Region::polygon(vertices(coast, MANY_VERTICES))),
        ("box", Region::rectangle([MIDDLE - 3.0; 2], [MIDDLE + 3.0; 2])),
        ("rotated box", Region::polygon((0..4).map(corner))),
        ("along 5,000 vertices", Region::along(vertices(coast, 5000), 0.2 * unit)),
    ];
    regions.map(|(name, region)| (name, region.unwrap())).into()
}

/// The milliseconds of each region's first query, which prepares it, and of a later one.
fn print_times(name: &str, database: &Database, unit: f64) {
    let queries: Vec<_> =
        regions(unit).into_iter().map(|(_, region)| RangeQuery::new(region)).collect();
    let time = |query: &RangeQuery| 1e3 * timed(|| database.range(query).unwrap()).1;
    let first: Vec<f64> = queries.iter().map(time).collect();
    let rounds: Vec<Vec<f64>> = (0..ROUNDS).map(|_| queries.iter().map(time).collect()).collect();
    print!("| {name} |");
    for (index, first) in first.iter().enumerate() {
        let later = median(rounds.iter().map(|round| round[index]).collect());
        print!(" {later:.1} ({first:.0}) |");
    }
    println!();
}

fn main() {
    let folder = support::folder();
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let names: Vec<&str> = regions(1.0).iter().map(|(name, _)| *name).collect();
    println!("| ms (the first time) | {} |", names.join(" | "));
    let metres = Space::SPHERE_RADIUS * 1f64.to_radians();
    for (space, unit, suffix) in
        [(Space::Flat(2), 1.0, ""), (Space::Sphere, metres, " on the sphere")]
    {
        for shape in ["disc", "Gaussian"] {
            let object = |id: u32| {
                let centre = &rng.random::<Point>().map(|share| 2.0 * MIDDLE * share);
                let size = rng.random_range(0.005..0.05) * unit;
                let component = match shape {
                    "disc" => Component::Ball { centre, radius: size },
                    _ => Component::gaussian(centre, size),
                };
                let object = Object::new(id.to_string(), component)?;
                if space == Space::Sphere { object.on_sphere() } else { Ok(object) }
            };
            let builder = Builder::new(folder.path().join("db.haze")).force(true).space(space);
            let database = builder.try_build((0..OBJECTS).map(object)).unwrap();
            print_times(&format!("{shape}{suffix}"), &database, unit);
        }
    }
}

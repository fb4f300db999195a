//! A million continuous objects: the time and space to build, and the time to integrate one.

mod support;

use std::io::Write;
use std::time::Instant;

use hazedb::{Builder, Database, Input, RangeQuery, Region, Space};
use rand::{RngExt, SeedableRng};

const OBJECTS: u32 = 1_000_000;

/// Microseconds for each verified object, and milliseconds for each query.
fn times(database: &Database, regions: impl Iterator<Item = Region>) -> (f64, f64) {
    let (mut verifying, mut all, mut candidates, mut queries) = (0.0, 0.0, 0, 0.0);
    for region in regions {
        let answer = database.range(&RangeQuery::new(region)).unwrap();
        verifying += answer.cost().verify.time.as_secs_f64();
        all += answer.cost().time().as_secs_f64();
        (candidates, queries) = (candidates + answer.cost().candidates, queries + 1.0);
    }
    (verifying * 1e6 / candidates as f64, all * 1e3 / queries)
}

fn main() {
    let (folder, mut rng) = (support::folder(), rand_pcg::Pcg64::seed_from_u64(1));
    let csv = folder.path().join("in.csv");
    println!(
        "| columns | build, s | bytes each | circle, µs each | polygon, µs each | polygon query, ms |"
    );
    for (position, metres) in [("x,y", 1.0), ("lon,lat", Space::SPHERE_RADIUS * 1f64.to_radians())]
    {
        for error in ["radius", "sigma", "semi_major,semi_minor,angle"] {
            let mut out = std::io::BufWriter::new(std::fs::File::create(&csv).unwrap());
            writeln!(out, "id,{position},{error}").unwrap();
            for id in 0..OBJECTS {
                let ([x, y], size) = (
                    rng.random::<[f64; 2]>().map(|u| 50.0 * u),
                    rng.random_range(0.005..0.05) * metres,
                );
                write!(out, "{id},{x:.6},{y:.6},{size:.6}").unwrap();
                if error.contains(',') {
                    write!(
                        out,
                        ",{:.9},{}",
                        size / 10f64.powf(rng.random_range(0.0..4.0)),
                        id % 180
                    )
                    .unwrap();
                }
                writeln!(out).unwrap();
            }
            drop(out);
            let started = Instant::now();
            let (database, _) = Builder::new(folder.path().join("db.haze"))
                .force(true)
                .build_from(&Input::new([&csv]))
                .unwrap();
            let (seconds, bytes) = (
                started.elapsed().as_secs_f64(),
                database.info().pages * 4096 / u64::from(OBJECTS),
            );
            let centres = (10..40).map(|step| [f64::from(step), f64::from(step * 7 % 30 + 10)]);
            let (circle, _) = times(
                &database,
                centres.clone().map(|at| Region::circle(at, 3.0 * metres).unwrap()),
            );
            let coast = |[x, y]: [f64; 2]| {
                let angles = (0..100_000).map(|i| f64::from(i) * std::f64::consts::TAU / 1e5);
                let radius =
                    |angle: f64| 3.0 + 0.3 * (17.0 * angle).sin() + 0.01 * (1000.0 * angle).sin();
                Region::polygon(angles.map(|a| [x + radius(a) * a.cos(), y + radius(a) * a.sin()]))
                    .unwrap()
            };
            let (polygon, query) = times(&database, centres.take(4).map(coast));
            println!(
                "| {position},{error} | {seconds:.1} | {bytes} | {circle:.1} | {polygon:.0} | {query:.0} |"
            );
        }
    }
}

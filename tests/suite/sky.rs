//! The sky workload, from the library and from `generate`.

use hazedb::recipes::{SkyCatalogue, SkyWorkload, Star};

use crate::support::assert_fails;

const STARS: usize = 20_000;
/// About three standard deviations of a share among so many stars.
const SHARE_TOLERANCE: f64 = 0.01;

fn catalogue(sky: &SkyWorkload, catalogue: SkyCatalogue) -> Vec<Star> {
    sky.stars(catalogue).collect()
}

#[track_caller]
fn assert_share<T>(items: &[T], expected: f64, holds: impl Fn(&T) -> bool) {
    let found = items.iter().filter(|item| holds(item)).count() as f64 / items.len() as f64;
    assert!((found - expected).abs() < SHARE_TOLERANCE, "{found} is not {expected}");
}

/// A difference of longitudes, from -180 to 180.
fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

#[test]
fn stars_follow_their_distributions() {
    let sky = SkyWorkload::new(STARS, 1);
    for (which, median_sigma) in [(SkyCatalogue::Fine, 0.1), (SkyCatalogue::Coarse, 0.5)] {
        let stars = catalogue(&sky, which);
        assert_eq!(stars.len(), STARS);
        for star in &stars {
            assert!(wrapped(star.longitude - 10.0).abs() < 10.01, "{star:?}");
            assert!(star.latitude.abs() < 10.01, "{star:?}");
        }
        assert_share(&stars, 0.25, |star| star.longitude < 5.0);
        assert_share(&stars, 0.249, |star| star.latitude > 5.0);
        assert_share(&stars, 0.5, |star| star.sigma < median_sigma);
        // One standard deviation of the logarithm above the median.
        assert_share(&stars, 0.841, |star| star.sigma < median_sigma * 0.4f64.exp());
    }
}

#[test]
fn the_catalogues_differ_by_their_stated_errors() {
    let sky = SkyWorkload::new(STARS, 1);
    let mut separations_in_sigmas = Vec::new();
    for (fine, coarse) in sky.stars(SkyCatalogue::Fine).zip(sky.stars(SkyCatalogue::Coarse)) {
        assert_eq!(fine.id, coarse.id);
        let east = wrapped(coarse.longitude - fine.longitude) * fine.latitude.to_radians().cos();
        let north = coarse.latitude - fine.latitude;
        let arcseconds = 3600.0 * east.hypot(north);
        separations_in_sigmas.push(arcseconds / fine.sigma.hypot(coarse.sigma));
    }
    for limit in [0.5f64, 1.0, 2.0, 3.0] {
        let rayleigh = 1.0 - (-limit * limit / 2.0).exp();
        assert_share(&separations_in_sigmas, rayleigh, |&separation| separation < limit);
    }
}

#[test]
fn a_seed_repeats_and_another_differs() {
    let stars = |seed| catalogue(&SkyWorkload::new(100, seed), SkyCatalogue::Fine);
    assert_eq!(stars(1), stars(1));
    assert!(stars(1).iter().zip(stars(2)).all(|(one, other)| one.latitude != other.latitude));
}

#[test]
fn a_scaled_area_grows_with_the_stars() {
    let scaled = |stars| SkyWorkload::new(stars, 1).scale_area();
    let usual_area = SkyWorkload::new(5, 1).square_degrees();
    assert!((usual_area - 397.9723).abs() < 1e-4, "{usual_area}");
    assert_eq!(scaled(1_000_000).unwrap().square_degrees(), usual_area);

    let tenfold = scaled(10_000_000).unwrap();
    assert!((tenfold.square_degrees() / usual_area - 10.0).abs() < 1e-12);
    let first_stars: Vec<Star> = tenfold.stars(SkyCatalogue::Fine).take(STARS).collect();
    assert_share(&first_stars, 0.75, |star| star.longitude < 150.0);

    assert_eq!(scaled(0).unwrap().stars(SkyCatalogue::Fine).len(), 0);
    assert!(scaled(18_000_000).is_ok());
    assert_fails(scaled(18_000_001), &["18,000,000 stars"]);
}

#[cfg(feature = "cli")]
#[test]
fn generated_catalogues_build_and_pair_each_star_with_itself() {
    let scratch = crate::support::Scratch::new();
    for name in ["fine", "coarse"] {
        // The patch is so narrow that some stars are displaced to the other side of longitude 0.
        let settings = "--objects 50 --scale-area";
        scratch.run(&format!("generate sky --catalogue {name} {settings} -o {name}.csv"));
        scratch.run(&format!("build {name}.csv --error-unit arcsec -o {name}.haze"));
    }
    let coarse = scratch.read("coarse.csv");
    assert!(coarse.starts_with("id,lon,lat,sigma\n0,"), "{coarse}");
    assert!(coarse.contains(",359.99"), "{coarse}");

    let pairs = scratch.run("join fine.haze coarse.haze --within 8arcsec --threshold 0.5");
    let mut same_stars = 0;
    for row in pairs.lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        if cells[0] == cells[1] {
            same_stars += 1;
        }
    }
    assert_eq!(same_stars, 50);

    scratch.exits(1, "generate sky -o coarse.csv");
    scratch.exits(2, "generate sky --objects 20000000 --scale-area -o coarse.csv --force");
    assert_eq!(scratch.read("coarse.csv"), coarse);
}

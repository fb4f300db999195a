//! Every kind of pair is held to sampling, which finds any wrong formula. The last digits are held
//! to fine grids, to known values, and to identities between results that share no code.

mod reference;

use std::f64::consts::{PI, SQRT_2};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use self::reference::{
    Case, TestShape, disc, ellipse, flat, grid_integral, rectangle, round, share_of_circle,
    spherical,
};
use crate::cancel::CancelFlag;
use crate::error::Error;
use crate::geometry::{Point, Space};
use crate::object::Spread;

const METRES_PER_DEGREE: f64 = Space::SPHERE_RADIUS * PI / 180.0;

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64, case: &Case) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} for {case:?}");
}

#[track_caller]
fn assert_relative(found: f64, expected: f64, tolerance: f64, case: &Case) {
    assert_near(found, expected, tolerance * expected, case);
}

/// One of each kind that has no corners, of about some size.
fn smooth_kinds(centre: Point, size: f64, angle: f64) -> Vec<TestShape> {
    let spread = Spread::Correlated { sigma_x: 0.5 * size, sigma_y: 0.3 * size, corr: -0.6 };
    vec![
        disc(centre, size),
        round(centre, 0.4 * size, 5.0),
        round(centre, size, 1.2),
        TestShape::Gaussian { centre, spread, truncate: 5.0 },
        ellipse(centre, [0.8 * size, 0.01 * size], angle, 1.5),
    ]
}

fn flat_kinds(centre: Point, size: f64, angle: f64) -> Vec<TestShape> {
    let mut kinds = smooth_kinds(centre, size, angle);
    kinds.push(rectangle(centre, size, 0.6 * size));
    kinds.push(rectangle(centre, 0.0, size));
    kinds.push(ellipse(centre, [0.5 * size, 0.0], angle + 40.0, 5.0));
    kinds
}

fn assert_agrees_with_sampling(case: &Case) {
    const SAMPLES: usize = 30_000;
    let distances = case.distances(SAMPLES);
    let mean = distances.iter().sum::<f64>() / SAMPLES as f64;
    assert_relative(case.mean(), mean, 1e-3, case);
    for limit in [0.6 * mean, 1.2 * mean] {
        let within = distances.iter().filter(|&&distance| distance <= limit).count();
        assert_near(case.chance(limit), within as f64 / SAMPLES as f64, 4e-3, case);
    }
}

#[test]
fn every_kind_of_pair_in_the_plane_agrees_with_sampling() {
    let mut firsts = flat_kinds([1.0, 2.0], 1.0, 25.0);
    firsts.push(TestShape::Point([1.0, 2.0]));
    for a in firsts {
        for b in flat_kinds([1.7, 1.5], 1.3, 100.0) {
            assert_agrees_with_sampling(&flat(a, b));
        }
    }
}

#[test]
fn every_kind_of_large_pair_across_longitude_180_agrees_with_sampling() {
    let mut firsts = smooth_kinds([170.0, 65.0], 1.5e6, 25.0);
    firsts.push(TestShape::Point([170.0, 65.0]));
    for (index, a) in firsts.into_iter().enumerate() {
        for b in smooth_kinds([-160.0, 72.0], 2e6, 100.0).into_iter().skip(index % 5) {
            assert_agrees_with_sampling(&spherical(a, b));
        }
    }
}

#[test]
fn shapes_at_antipodes_or_around_the_sphere_agree_with_sampling() {
    let thin = |centre: Point, angle: f64| ellipse(centre, [5e5, 5e4], angle, 5.0);
    for case in [
        spherical(thin([10.0, 20.0], 30.0), thin([-170.0, -20.0], 80.0)),
        spherical(disc([10.0, 20.0], 9e6), disc([150.0, 0.0], 1.5e7)),
        spherical(disc([10.0, 20.0], 1e6), disc([50.0, 0.0], 2.5e7)),
        spherical(disc([10.0, 20.0], 2.1e7), round([50.0, 0.0], 9e6, 5.0)),
    ] {
        assert_agrees_with_sampling(&case);
    }
}

#[test]
fn north_turns_between_two_centres_near_a_pole() {
    // A metre from the pole, a quarter turn apart: north of one is east or west of the other.
    let lat = 90.0 - 1.0 / METRES_PER_DEGREE;
    let axes = [2.0, 0.1];
    let case =
        spherical(ellipse([0.0, lat], axes, 20.0, 5.0), ellipse([90.0, lat], axes, 0.0, 5.0));
    let map = flat(ellipse([0.0, -1.0], axes, 20.0, 5.0), ellipse([1.0, 0.0], axes, -90.0, 5.0));
    assert_near(case.chance(1.0), map.chance(1.0), 1e-6, &case);
    assert_relative(case.overlap(), map.overlap(), 1e-6, &case);

    // The pole itself, under two longitudes.
    let case =
        spherical(ellipse([0.0, 90.0], axes, 0.0, 5.0), ellipse([30.0, 90.0], axes, 30.0, 5.0));
    let map = flat(ellipse([0.0; 2], axes, 0.0, 5.0), ellipse([0.0; 2], axes, 0.0, 5.0));
    assert_relative(case.overlap(), map.overlap(), 1e-9, &case);
}

#[test]
fn centres_keep_their_digits_on_the_sphere() {
    // About a milliarcsecond, and exact in binary.
    let step = 0.5_f64.powi(22);
    for (a, b, degrees) in [
        ([17.0, 40.0], [17.0, 40.0 + step], step),
        ([180.0 - step, 60.0], [step - 180.0, 60.0], step),
        ([360.0 - step, 0.0], [0.0, 0.0], step),
        ([0.0, 90.0 - step], [180.0, 90.0 - step], 2.0 * step),
        ([0.0, 30.0], [180.0, step - 30.0], 180.0 - step),
    ] {
        let case = spherical(TestShape::Point(a), TestShape::Point(b));
        assert_relative(case.pair().centre_distance(), degrees * METRES_PER_DEGREE, 1e-13, &case);
    }
}

#[test]
fn round_gaussians_agree_with_a_fine_grid() {
    for distance in [0.01, 0.7, 3.0, 5.99, 6.01, 40.0, 1e4] {
        for gap in [-4.0, -1.0, 0.005, 2.5] {
            let separation = f64::abs(distance + gap);
            let case = flat(round([0.0; 2], 0.6, 8.0), round([separation, 0.0], 0.8, 8.0));
            let expected = grid_integral([0.0, 8.0], 40_000, |radius| {
                let density = radius * (-radius * radius / 2.0).exp();
                density * share_of_circle(radius, separation, distance)
            });
            assert_near(case.chance(distance), expected, 5e-7, &case);
        }
    }
}

/// From the density of the difference of two discs, which is the share of one in the other.
fn discs_by_grid(small: f64, large: f64, separation: f64, distance: f64) -> f64 {
    let range = [(separation - distance).max(0.0), (separation + distance).min(small + large)];
    grid_integral(range, 300, |apart| {
        let nearest = (apart - large).clamp(0.0, small);
        let lens = grid_integral([nearest, small], 300, |radius| {
            2.0 * radius / (small * small) * share_of_circle(radius, apart, large)
        });
        2.0 * apart / (large * large) * lens * share_of_circle(apart, separation, distance)
    })
}

#[test]
fn small_chances_of_discs_are_right_to_a_thousandth() {
    for [small, large, separation, distance] in [
        [1.0, 2.0, 3.99, 1.0],
        [1.0, 2.0, 2.5, 2e-4],
        [1.0, 1.0, 0.0, 1e-4],
        [1.0, 1e6, 1e6, 100.0],
        [1.0, 3.0, 1003.99, 1000.0],
    ] {
        let expected = discs_by_grid(small, large, separation, distance);
        assert!(expected > 1e-9 && expected < 1e-6, "{expected}");
        let case = flat(disc([0.0; 2], small), disc([0.0, separation], large));
        assert_relative(case.chance(distance), expected, 1e-3, &case);
        let centre = [0.0, separation / 100.0 / METRES_PER_DEGREE];
        let case = spherical(disc([0.0; 2], small / 100.0), disc(centre, large / 100.0));
        assert_relative(case.chance(distance / 100.0), expected, 1e-3, &case);
    }
}

#[test]
fn equal_centres_give_the_known_values() {
    let discs = flat(disc([3.0, 4.0], 1.0), disc([3.0, 4.0], 1.0));
    assert_near(discs.chance(1.0), 1.0 - 0.75 * 3.0_f64.sqrt() / PI, 1e-7, &discs);
    assert_relative(discs.mean(), 128.0 / (45.0 * PI), 1e-7, &discs);
    assert_relative(discs.overlap(), 1.0 / PI, 1e-12, &discs);

    let squares = flat(rectangle([0.5; 2], 0.5, 0.5), rectangle([0.5; 2], 0.5, 0.5));
    assert_near(squares.chance(1.0), PI - 13.0 / 6.0, 1e-7, &squares);
    let mean = (2.0 + SQRT_2 + 5.0 * 1.0_f64.asinh()) / 15.0;
    assert_relative(squares.mean(), mean, 1e-7, &squares);

    // The mean radius of a Gaussian feels even the default cut.
    for cut in [0.1, 2.0, 5.0] {
        let case = flat(TestShape::Point([0.0; 2]), round([0.0; 2], 1.0, cut));
        let moment = grid_integral([0.0, cut], 20_000, |r| r * r * (-r * r / 2.0).exp());
        assert_relative(case.mean(), moment / -(-cut * cut / 2.0).exp_m1(), 2e-7, &case);
    }
}

#[test]
fn an_ellipse_that_is_all_but_round_acts_like_a_round_gaussian() {
    let almost =
        |centre, sigma: f64, cut| ellipse(centre, [sigma, sigma * (1.0 - 1e-9)], 33.0, cut);
    for cut in [0.5, 2.0, 5.0] {
        for other in flat_kinds([0.9, 0.4], 1.1, 70.0) {
            let case = flat(almost([0.0; 2], 0.7, cut), other);
            let expected = flat(round([0.0; 2], 0.7, cut), other).chance(1.2);
            assert_near(case.chance(1.2), expected, 5e-6, &case);
        }
        let other = ellipse([8.0, 55.0], [9e5, 1e5], 70.0, 2.0);
        let case = spherical(almost([0.0, 50.0], 3e5, cut), other);
        let expected = spherical(round([0.0, 50.0], 3e5, cut), other).chance(9e5);
        assert_near(case.chance(9e5), expected, 1e-5, &case);
    }
}

#[test]
fn a_cap_that_grazes_a_long_segment_holds_the_arc_that_trigonometry_gives() {
    // The segment lies on the equator. A right spherical triangle gives the half arc in the cap.
    let segment = ellipse([0.0; 2], [1.5e5, 0.0], 90.0, 0.7);
    let [lon, lat] = [0.5, 0.4];
    let radius = 1.0005 * lat;
    let half_arc = (f64::to_radians(radius).cos() / lat.to_radians().cos()).acos().to_degrees();
    let range = [lon - half_arc, lon + half_arc].map(|end| end * METRES_PER_DEGREE / 1.5e5);
    let density = |x: f64| {
        let half = (0.49 - x * x).sqrt();
        grid_integral([-half, half], 200, |y| (-(x * x + y * y) / 2.0).exp())
    };
    let expected = grid_integral(range, 50, density) / (2.0 * PI * -(-0.245_f64).exp_m1());
    let case = spherical(TestShape::Point([lon, lat]), segment);
    assert_near(case.chance(radius * METRES_PER_DEGREE), expected, 2e-6, &case);
}

#[test]
fn small_shapes_far_apart_on_the_sphere_agree_with_sampling() {
    // The last distance is a quarter turn, where a cap's edge is straight.
    for (size, lon) in [(1e-3, 150.0), (2e4, 150.0), (2e4, 179.9), (2e4, 40.0), (1.0, 90.0)] {
        let thin = |lon: f64, angle: f64| ellipse([lon, 0.0], [size, size / 20.0], angle, 5.0);
        for a in [thin(0.0, 20.0), disc([0.0; 2], size)] {
            let case = spherical(a, thin(lon, 160.0));
            let limit = case.pair().centre_distance() - 0.3 * size;
            let within = case.distances(30_000).into_iter().filter(|&apart| apart <= limit).count();
            assert_near(case.chance(limit), within as f64 / 30_000.0, 4e-3, &case);
        }
    }
}

#[test]
fn a_shape_a_million_times_smaller_acts_like_a_point() {
    for large in flat_kinds([2e5, 1e5], 1e6, 50.0) {
        let point = flat(TestShape::Point([0.0; 2]), large);
        for small in flat_kinds([0.0; 2], 1.0, 10.0) {
            let case = flat(small, large);
            assert_near(case.chance(4e5), point.chance(4e5), 5e-6, &case);
            assert_relative(case.mean(), point.mean(), 1e-6, &case);
        }
    }
}

#[test]
fn the_mean_is_the_integral_of_the_chance_of_being_farther() {
    let firsts = flat_kinds([0.0; 2], 1.0, 25.0);
    for a in [firsts[0], firsts[5]] {
        for b in
            [disc([0.5, 0.2], 0.7), rectangle([0.5, 0.2], 0.3, 0.9), round([0.5, 0.2], 0.4, 2.0)]
        {
            let case = flat(a, b);
            let expected = grid_integral([0.0, 3.0], 150, |distance| 1.0 - case.chance(distance));
            assert_relative(case.mean(), expected, 1e-6, &case);
        }
    }
}

#[test]
fn the_overlap_is_the_chance_of_a_short_distance_over_its_area() {
    let mut cases = Vec::new();
    for b in flat_kinds([0.3, 0.1], 1.3, 100.0) {
        cases.push((flat(disc([0.0; 2], 0.8), b), 1e-3));
        cases.push((flat(rectangle([0.0; 2], 0.9, 0.25), b), 1e-3));
    }
    for b in smooth_kinds([5.0, 50.0], 2e6, 100.0) {
        cases.push((spherical(disc([0.0, 45.0], 1.5e6), b), 1e3));
        cases.push((spherical(TestShape::Point([5.1, 50.0]), b), 1e3));
    }
    for (case, distance) in cases {
        let expected = case.chance(distance) / (PI * distance * distance);
        assert_relative(case.overlap(), expected, 3e-3, &case);
    }
}

#[test]
fn two_gaussians_overlap_by_their_summed_covariance_out_to_the_larger_cut() {
    let at = |x: f64| flat(ellipse([0.0; 2], [4.0, 1.0], 90.0, 1.0), round([x, 0.0], 3.0, 2.0));
    let expected = (-0.5 * 1.9 * 1.9_f64).exp() / (2.0 * PI * 5.0 * 10.0_f64.sqrt());
    assert_relative(at(9.5).overlap(), expected, 1e-12, &at(9.5));
    assert_eq!(at(10.1).overlap(), 0.0);
}

#[test]
fn shapes_of_no_area_overlap_infinitely_finitely_or_not_at_all() {
    let level = rectangle([0.0; 2], 2.0, 0.0);
    let level_gaussian = ellipse([1.0, 0.0], [1.0, 0.0], 90.0, 5.0);
    let point = TestShape::Point([1.0, 0.0]);
    for a in [level, level_gaussian, point] {
        for b in [level, level_gaussian, point] {
            assert_eq!(flat(a, b).overlap(), f64::INFINITY, "{a:?} {b:?}");
        }
        assert_eq!(flat(a, rectangle([0.0, 1e-3], 2.0, 0.0)).overlap(), 0.0);
    }
    assert_eq!(flat(level, rectangle([1.0, 0.5], 0.0, 1.0)).overlap(), 1.0 / 8.0);
    let crossing = flat(level, ellipse([1.0, 0.0], [1.0, 0.0], 60.0, 9.0));
    assert_relative(crossing.overlap(), 0.5 / (2.0 * PI).sqrt(), 1e-5, &crossing);
}

#[test]
fn the_supports_decide_zero_and_one_exactly() {
    // Each pair's nearest and farthest distances are known.
    let upright = |x: f64, cut: f64| ellipse([x, 0.0], [5.0 / cut, 1.0 / cut], 0.0, cut);
    let level = |x: f64, cut: f64| ellipse([x, 0.0], [5.0 / cut, 1.0 / cut], 90.0, cut);
    for cut in [1.0, 5.0] {
        let other_kinds =
            |x: f64| [disc([x, 0.0], 1.0), upright(x, cut), rectangle([x, 0.0], 1.0, 3.0)];
        for other in other_kinds(6.0) {
            let case = flat(upright(0.0, cut), other);
            assert_eq!(case.chance(4.0 - 1e-6), 0.0, "{case:?}");
            assert!(case.chance(4.0 + 1e-6) > 0.0, "{case:?}");
        }
        let case = flat(level(0.0, cut), upright(0.0, cut));
        assert_eq!(case.chance(7.22), 1.0, "{case:?}");
        assert!(case.chance(4.0) < 1.0, "{case:?}");
    }
    let boxes = flat(rectangle([0.0; 2], 1.0, 1.0), rectangle([5.0, 6.0], 1.0, 1.0));
    assert_eq!(boxes.chance(5.0), 0.0);
    assert_eq!(boxes.chance(113.0_f64.sqrt()), 1.0);

    let meridian = |lon: f64| ellipse([lon, 0.0], [2e5, 1e3], 0.0, 5.0);
    let wide = spherical(meridian(0.0), meridian(20.0));
    assert_eq!(wide.chance(2.15e6), 0.0);
    assert_eq!(wide.chance(3.0e6), 1.0);
}

/// Sizes and shapes from the ordinary to the extremes that a file can hold.
fn random_shape(random: &mut Pcg64, space: Space, centre: Point, size: f64) -> TestShape {
    let width = size * [1.0, 0.3, 1e-3, 0.0][random.random_range(0..4)];
    let cut = [0.1, 2.0, 5.0, 100.0][random.random_range(0..4)];
    match random.random_range(0..6) {
        0 => TestShape::Point(centre),
        1 | 2 => disc(centre, size),
        3 => round(centre, size, cut),
        4 if space != Space::Sphere => rectangle(centre, size, width),
        _ => ellipse(centre, [size, width], random.random_range(0.0..180.0), cut),
    }
}

#[test]
fn results_are_symmetric_and_within_their_bounds() {
    let mut random = Pcg64::seed_from_u64(15);
    for index in 0..400 {
        let space = if index % 2 == 0 { Space::Flat(2) } else { Space::Sphere };
        let size = [1e-90, 0.03, 1.0, 3e4][random.random_range(0..4)];
        let ratio = [1.0, 0.4, 1e-6][random.random_range(0..3)];
        let unit = if space == Space::Sphere { size / METRES_PER_DEGREE } else { size };
        let spread = [0.0, 1.0, 3.0][random.random_range(0..3)];
        let centre = [0, 1].map(|_| unit * spread * random.random_range(-1.0..1.0));
        let a = random_shape(&mut random, space, [0.0; 2], size);
        let b = random_shape(&mut random, space, centre, size * ratio);
        let case = Case { space, a, b };
        let distance = size * [0.0, 1e-5, 0.3, 1.0, 2.5, 1e9][random.random_range(0..6)];

        let chance = case.chance(distance);
        let [low, high] = case.pair().bounds_within(distance);
        assert!(
            0.0 <= low && low <= chance && chance <= high && high <= 1.0,
            "{case:?} {distance}"
        );
        assert_eq!(chance, case.swapped().chance(distance), "{case:?}");
        assert!(case.overlap() >= 0.0, "{case:?}");
        assert_eq!(case.overlap(), case.swapped().overlap(), "{case:?}");
        if index % 5 == 0 {
            assert_eq!(case.mean(), case.swapped().mean(), "{case:?}");
        }
    }
}

#[test]
fn bounds_decide_a_threshold_that_is_not_close() {
    let at = |x: f64| flat(round([0.0; 2], 0.1, 5.0), round([x, 0.0], 0.3, 5.0));
    assert!(at(0.3).pair().bounds_within(1.0)[0] > 0.5);
    assert!(at(1.5).pair().bounds_within(1.0)[1] < 0.3);
    assert!(at(0.0).pair().bounds_within(0.2)[1] < 0.3);
}

#[test]
fn a_cancelled_integral_is_an_error() {
    let cancel = CancelFlag::new();
    cancel.cancel();
    let case = flat(ellipse([0.0; 2], [2.0, 1.0], 10.0, 2.0), rectangle([1.0; 2], 1.0, 2.0));
    assert!(matches!(case.pair().chance_within(1.0, &cancel), Err(Error::Cancelled)));
}

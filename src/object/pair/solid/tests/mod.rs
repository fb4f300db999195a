mod reference;

use std::f64::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use self::reference::Example;
use crate::cancel::CancelFlag;

const ORIGIN: [f64; 3] = [0.0; 3];

fn chance(a: &Example, b: &Example, distance: f64) -> f64 {
    a.with(b).chance_within(distance, CancelFlag::never()).unwrap()
}

fn mean(a: &Example, b: &Example) -> f64 {
    a.with(b).mean_distance(CancelFlag::never()).unwrap()
}

fn overlap(a: &Example, b: &Example) -> f64 {
    a.with(b).overlap(CancelFlag::never()).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative_error: f64) {
    assert!((found / expected - 1.0).abs() <= relative_error, "{found} is not {expected}");
}

/// Gives every pair of kinds but two points, with a distance that is neither sure nor impossible.
fn for_each_pair(seed: u64, mut check: impl FnMut(&Example, &Example, f64)) {
    let mut random = Pcg64::seed_from_u64(seed);
    for first_kind in 0..Example::KINDS {
        for second_kind in first_kind.max(1)..Example::KINDS {
            let mut sizes = [1.0, [1.0, 0.6, 0.2, 1e-6][random.random_range(0..4)]];
            if first_kind == 0 || random.random() {
                sizes.reverse();
            }
            let separation = [0.0, 1.0, 1.0, 3.0, 100.0][random.random_range(0..5)];
            let centre = ORIGIN.map(|_| separation * random.random_range(-1.0..1.0));
            let a = Example::random(&mut random, first_kind, ORIGIN, sizes[0]);
            let b = Example::random(&mut random, second_kind, centre, sizes[1]);
            let typical = reference::mean_distance(&a, &b, 100);
            let leeway = (typical * 0.7).min(1.0);
            check(&a, &b, typical + leeway * random.random_range(-1.0..1.0));
        }
    }
}

#[test]
fn chances_match_the_definition_and_keep_to_their_bounds() {
    for_each_pair(1, |a, b, distance| {
        let found = chance(a, b, distance);
        let expected = reference::chance_within(a, b, distance, 200_000);
        assert!((found - expected).abs() < 1e-4, "{a:?} {b:?} {distance}: {found} {expected}");
        assert_eq!(chance(b, a, distance), found);
        let [low, high] = a.with(b).bounds_within(distance);
        assert!(low <= found && found <= high);
    });
}

#[test]
fn mean_distances_match_the_definition() {
    for_each_pair(2, |a, b, _| {
        let found = mean(a, b);
        assert_near(found, reference::mean_distance(a, b, 100_000), 2e-4);
        assert_eq!(mean(b, a), found);
    });
}

#[test]
fn known_mean_distances_are_found() {
    let ball = Example::ball(ORIGIN, 1.0);
    let cube = Example::cuboid(ORIGIN, [0.5; 3]);
    let gaussian = Example::gaussian(ORIGIN, [1.0; 3], 100.0);
    assert_near(mean(&ball, &ball), 36.0 / 35.0, 2e-5);
    // Robbins's constant.
    assert_near(mean(&cube, &cube), 0.661_707_182, 2e-5);
    assert_near(mean(&gaussian, &gaussian), 4.0 / PI.sqrt(), 1e-5);
}

#[test]
fn small_chances_of_balls_keep_their_digits() {
    let ball = Example::ball(ORIGIN, 1.0);
    for distance in [1e-3_f64, 0.1, 1.0, 1.9] {
        let expected = distance.powi(3) - 9.0 / 16.0 * distance.powi(4) + distance.powi(6) / 32.0;
        assert_near(chance(&ball, &ball, distance), expected, 1e-6);
    }
    assert_near(chance(&ball, &Example::ball([0.5, 0.0, 0.0], 1e-6), 1e-3), 1e-9, 1e-6);
    assert_near(chance(&ball, &Example::point([0.5, 0.0, 0.0]), 1e-3), 1e-9, 1e-6);
}

#[test]
fn small_chances_of_balls_that_barely_reach_keep_their_digits() {
    let mut random = Pcg64::seed_from_u64(4);
    for _ in 0..200 {
        let radius = 10.0_f64.powf(random.random_range(-6.0..0.0));
        let distance = 10.0_f64.powf(random.random_range(-2.0..3.0));
        let depth = 10.0_f64.powf(random.random_range(-4.0..0.0));
        let separation = 1.0 + radius + distance - depth;
        let other = Example::ball([separation, 0.0, 0.0], radius);
        let found = chance(&Example::ball(ORIGIN, 1.0), &other, distance);
        assert_near(found, reference::chance_of_balls(radius, separation, distance), 1e-4);
    }
}

#[test]
fn a_box_too_small_to_square_is_a_point() {
    let speck = Example::cuboid(ORIGIN, [1e-200; 3]);
    assert_eq!(chance(&speck, &speck, 1e-100), 1.0);
    assert_eq!(mean(&speck, &speck), 0.0);
}

#[test]
fn chances_are_exact_beyond_the_supports_and_only_there() {
    // The supports' extreme points in one direction give the least and the greatest distance.
    let direction = [2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0];
    let extreme = |semi_axes: [f64; 3]| {
        let stretched = [0, 1, 2].map(|axis| semi_axes[axis] * direction[axis]);
        let extent = super::length(stretched);
        [0, 1, 2].map(|axis| semi_axes[axis] * stretched[axis] / extent)
    };
    for truncate in [1.0, 5.0] {
        let a = Example::gaussian(ORIGIN, [3.0, 0.0, 0.5], truncate);
        let sigmas = [1e-3, 2.0, 1.0];
        let sum = [a.scales, sigmas].map(extreme);
        let at = |side: f64| {
            let coordinate =
                |i: usize| 100.0 * direction[i] + side * truncate * (sum[0][i] + sum[1][i]);
            Example::gaussian([0, 1, 2].map(coordinate), sigmas, truncate)
        };
        assert_eq!(chance(&a, &at(1.0), 100.0 - 1e-6), 0.0);
        assert!(chance(&a, &at(1.0), 100.0 + 1e-6) > 0.0);
        assert_eq!(chance(&a, &at(-1.0), 100.0 + 1e-6), 1.0);
    }
    let cube = Example::cuboid(ORIGIN, [1.0; 3]);
    let ball = Example::ball([4.0, 5.0, 0.0], 1.0);
    assert_eq!(chance(&cube, &ball, 4.0), 0.0);
    assert!(chance(&cube, &ball, 4.01) > 0.0);
    assert!(chance(&cube, &ball, 8.7) < 1.0);
    assert_eq!(chance(&cube, &ball, 8.88), 1.0);
    assert_eq!(chance(&cube, &cube, 0.0), 0.0);
    assert_eq!(chance(&Example::point(ORIGIN), &Example::point(ORIGIN), 0.0), 1.0);
}

#[test]
fn overlaps_with_uniform_components_match_a_fine_grid() {
    let others = [
        Example::ball(ORIGIN, 2.0),
        Example::cuboid(ORIGIN, [3.0, 3.0, 0.5]),
        Example::gaussian(ORIGIN, [1.0; 3], 1.5),
        Example::gaussian(ORIGIN, [1.0, 0.5, 2.0], 5.0),
        Example::gaussian(ORIGIN, [1.0, 0.5, 2.0], 1.5),
    ];
    for size in [1e-6, 1.0] {
        let centre = [0.8, -0.3, 0.4];
        let cuboid = Example::cuboid(centre, [size, 0.5 * size, 2.0 * size]);
        let sheet = Example::cuboid(centre, [0.0, size, size]);
        for uniform in [Example::ball(centre, size), cuboid, sheet] {
            for other in &others {
                let expected = reference::overlap(other, &uniform, 500);
                assert_near(overlap(other, &uniform), expected, 1e-4);
            }
        }
    }
}

#[test]
fn gaussians_overlap_by_their_summed_covariance() {
    let a = Example::gaussian(ORIGIN, [3.0, 0.0, 1.0], 1.0);
    let b = |x| Example::gaussian([x, 0.0, 0.0], [4.0, 2.0, 0.0], 2.0);
    assert_near(overlap(&a, &b(10.0)), (-2.0_f64).exp() / (TAU.powf(1.5) * 10.0), 1e-12);
    assert_eq!(overlap(&a, &b(10.1)), 0.0);
}

#[test]
fn things_of_no_volume_overlap_infinitely_or_not_at_all() {
    let flat = [
        Example::point(ORIGIN),
        Example::cuboid(ORIGIN, [1.0, 1.0, 0.0]),
        Example::gaussian(ORIGIN, [1.0, 0.0, 0.0], 5.0),
    ];
    for a in &flat {
        for b in &flat {
            assert_eq!(overlap(a, b), f64::INFINITY);
            assert_eq!(overlap(a, &Example { centre: [0.0, 0.0, 1e-9], ..*b }), 0.0);
            assert_eq!(overlap(a, &Example { centre: [20.0, 0.0, 0.0], ..*b }), 0.0);
        }
    }
    // A segment through a sheet has a finite overlap.
    assert_eq!(overlap(&flat[1], &Example::cuboid(ORIGIN, [0.0, 0.0, 2.0])), 1.0 / 16.0);
}

#[test]
fn extreme_sizes_give_numbers() {
    let mut random = Pcg64::seed_from_u64(3);
    let lengths = [1e-90, 1e-9, 1.0, 1e15];
    for _ in 0..150 {
        let [first, second, separation, distance] =
            [(); 4].map(|()| lengths[random.random_range(0..4)]);
        let kinds = [(); 2].map(|()| random.random_range(0..Example::KINDS));
        let a = Example::random(&mut random, kinds[0], ORIGIN, first);
        let b = Example::random(&mut random, kinds[1], [separation, 0.0, 0.0], second);
        assert!((0.0..=1.0).contains(&chance(&a, &b, distance)), "{a:?} {b:?} {distance}");
        assert!(mean(&a, &b).is_finite(), "{a:?} {b:?}");
        assert!(overlap(&a, &b) >= 0.0, "{a:?} {b:?}");
        assert_eq!(chance(&a, &b, f64::MAX), 1.0);
    }
}

#[test]
fn long_integrals_can_be_cancelled() {
    let cancel = CancelFlag::new();
    cancel.cancel();
    let cube = Example::cuboid(ORIGIN, [1.0; 3]);
    for other in [Example::ball(ORIGIN, 1.0), Example::gaussian(ORIGIN, [1.0, 2.0, 3.0], 1.0)] {
        assert!(cube.with(&other).chance_within(1.0, &cancel).is_err());
        assert!(cube.with(&other).mean_distance(&cancel).is_err());
    }
}

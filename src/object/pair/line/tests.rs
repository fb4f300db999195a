use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::LinePair;
use crate::object::{Component, Spread};

/// The midpoint rule's cells across a component.
const CELLS: usize = 20_000;

/// An interval if `sigma` is `None`, and a point if it has no reach.
#[derive(Debug)]
struct Example {
    centre: [f64; 1],
    low: [f64; 1],
    high: [f64; 1],
    reach: f64,
    sigma: Option<f64>,
    is_box: bool,
}

impl Example {
    fn new(centre: f64, reach: f64, sigma: Option<f64>) -> Example {
        let low = [centre - reach];
        let high = [centre + reach];
        Example { centre: [centre], low, high, reach, sigma, is_box: false }
    }

    fn random(random: &mut Pcg64, centre: f64, size: f64) -> Example {
        let truncate = [0.125, 1.0, 2.0, 4.0, 5.0, 8.0][random.random_range(0..6)];
        match random.random_range(0..6) {
            0 => Example::new(centre, 0.0, None),
            1 => Example::new(centre, size, None),
            2 => Example { is_box: true, ..Example::new(centre, size, None) },
            _ => Example::new(centre, size * truncate, Some(size)),
        }
    }

    fn component(&self) -> Component<'_> {
        match self.sigma {
            Some(sigma) => Component::Gaussian {
                centre: &self.centre,
                spread: Spread::Round(sigma),
                truncate: self.reach / sigma,
            },
            None if self.is_box => Component::Rectangle { low: &self.low, high: &self.high },
            None => Component::Ball { centre: &self.centre, radius: self.reach },
        }
    }

    fn cdf(&self, position: f64) -> f64 {
        let offset = (position - self.centre[0]).clamp(-self.reach, self.reach);
        let integral = |end: f64| match self.sigma {
            Some(sigma) => libm::erf(end / sigma / 2.0_f64.sqrt()),
            None => end,
        };
        (1.0 + integral(offset) / integral(self.reach)) / 2.0
    }

    fn average(&self, function: impl Fn(f64) -> f64) -> f64 {
        if self.reach == 0.0 {
            return function(self.centre[0]);
        }
        let mut sum = 0.0;
        let mut weights = 0.0;
        for cell in 0..CELLS {
            let offset = self.reach * ((2 * cell + 1) as f64 / CELLS as f64 - 1.0);
            let weight = self.sigma.map_or(1.0, |sigma| (-(offset / sigma).powi(2) / 2.0).exp());
            sum += weight * function(self.centre[0] + offset);
            weights += weight;
        }
        sum / weights
    }
}

/// Gives pairs that are not both points, the narrower first, with a distance near their own.
fn for_each_pair(mut check: impl FnMut(&Example, &Example, f64)) {
    let mut random = Pcg64::seed_from_u64(1);
    for _ in 0..200 {
        let size = [1.0, 0.7, 0.05, 1e-6][random.random_range(0..4)];
        let separation = [0.0, 0.4, 1.0, 3.0, 1e6][random.random_range(0..5)];
        let distance = (separation + random.random_range(-2.0..2.0_f64)).abs();
        let a = Example::random(&mut random, 0.0, size);
        let b = Example::random(&mut random, separation, 1.0);
        if a.reach < b.reach {
            check(&a, &b, distance);
        } else if a.reach > 0.0 {
            check(&b, &a, distance);
        }
    }
}

#[test]
fn chances_match_a_fine_grid_and_keep_to_their_bounds() {
    for_each_pair(|narrow, wide, distance| {
        let pair = LinePair::new(narrow.component(), wide.component());
        let chance = pair.chance_within(distance);
        let expected = narrow.average(|x| wide.cdf(x + distance) - wide.cdf(x - distance));
        assert!((chance - expected).abs() < 2e-6, "{narrow:?} {wide:?} {distance}: {chance}");
        let [low, high] = pair.bounds_within(distance);
        assert!(low <= chance && chance <= high);
        let swapped = LinePair::new(wide.component(), narrow.component());
        assert_eq!(swapped.chance_within(distance), chance);
    });
}

#[test]
fn mean_distances_match_a_fine_grid() {
    for_each_pair(|narrow, wide, _| {
        // The mean of |a - b| is the integral of the chance that x lies between the two.
        let between = |x: f64| {
            let below_narrow = if narrow.reach > 0.0 { narrow.cdf(x) } else { 0.5 };
            below_narrow + wide.cdf(x) - 2.0 * below_narrow * wide.cdf(x)
        };
        let mut ends = [narrow.low[0], narrow.high[0], wide.low[0], wide.high[0]];
        ends.sort_by(f64::total_cmp);
        let mut expected = 0.0;
        for &[from, to] in ends.array_windows() {
            let stretch = Example::new(from.midpoint(to), (to - from) / 2.0, None);
            expected += (to - from)
                * stretch.average(|x| match x {
                    _ if x > narrow.high[0] => 1.0 - wide.cdf(x),
                    _ if x < narrow.low[0] => wide.cdf(x),
                    _ => between(x),
                });
        }
        let mean = LinePair::new(narrow.component(), wide.component()).mean_distance();
        assert!((mean / expected - 1.0).abs() < 2e-7, "{narrow:?} {wide:?}: {mean} {expected}");
    });
}

#[test]
fn chances_are_exact_beyond_the_supports() {
    let a = Example::new(0.0, 5.0, Some(1.0));
    let b = Example::new(30.0, 10.0, Some(2.0));
    let pair = LinePair::new(a.component(), b.component());
    assert_eq!(pair.chance_within(15.0), 0.0);
    assert!(pair.chance_within(15.1) > 0.0);
    assert!(pair.chance_within(44.0) < 1.0);
    assert_eq!(pair.chance_within(45.0), 1.0);

    let points = LinePair::new(Component::Point(&[1.0]), Component::Point(&[4.0]));
    assert_eq!(points.chance_within(3.0), 1.0);
    assert_eq!(points.chance_within(2.9), 0.0);
    assert_eq!(points.mean_distance(), 3.0);
}

#[test]
fn small_chances_of_intervals_keep_their_digits() {
    let a = Example::new(0.0, 1.0, None);
    let b = Example::new(3.0, 1.0, None);
    let chance = LinePair::new(a.component(), b.component()).chance_within(1.0001);
    assert!((chance / (1e-8 / 8.0) - 1.0).abs() < 1e-6);
    let chance = LinePair::new(a.component(), a.component()).chance_within(1e-9);
    assert!((chance / 1e-9 - 1.0).abs() < 1e-6);
}

#[test]
fn overlaps_follow_their_definition() {
    let overlap = |a: &Example, b: &Example| LinePair::new(a.component(), b.component()).overlap();
    let point = |position| Example::new(position, 0.0, None);
    let interval = Example::new(1.0, 2.0, None);
    let gaussian = Example::new(0.0, 3.0, Some(3.0));
    assert_eq!(overlap(&point(1.0), &point(1.0)), f64::INFINITY);
    assert_eq!(overlap(&point(1.0), &point(2.0)), 0.0);
    assert_eq!(overlap(&point(3.0), &interval), 0.25);
    assert_eq!(overlap(&interval, &Example::new(3.0, 1.0, None)), 0.125);
    assert_eq!(overlap(&point(3.1), &gaussian), 0.0);

    let slope = (gaussian.cdf(2.001) - gaussian.cdf(1.999)) / 0.002;
    assert!((overlap(&point(2.0), &gaussian) - slope).abs() < 1e-8);
    let mean_density = (gaussian.cdf(3.0) - gaussian.cdf(-1.0)) / 4.0;
    assert!((overlap(&interval, &gaussian) - mean_density).abs() < 1e-12);

    // The summed deviation is 5, and the larger cut 2.
    let summed = (-2.0_f64).exp() / (5.0 * std::f64::consts::TAU.sqrt());
    assert!((overlap(&gaussian, &Example::new(10.0, 8.0, Some(4.0))) - summed).abs() < 1e-12);
    assert_eq!(overlap(&gaussian, &Example::new(10.1, 8.0, Some(4.0))), 0.0);
}

//! Closed forms for Gaussians that are not cut. Lengths are in standard deviations.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, TAU};

/// Up to this radius a disc's share is summed as a series, whose length grows with its square.
const MAX_SERIES_RADIUS: f64 = 6.0;
/// The series stops this many deviations of a Poisson count past its mean, and this many terms
/// more. Under 1e-9 is then left out.
const SERIES_DEVIATIONS: f64 = 5.7;
const SERIES_EXTRA_TERMS: f64 = 6.0;
/// 1/1, 1/2, 1/3 and so on, for as many terms as the series can have.
const RECIPROCALS: [f64; 49] = {
    let mut table = [0.0; 49];
    let mut index = 0;
    while index < table.len() {
        table[index] = 1.0 / (index + 1) as f64;
        index += 1;
    }
    table
};

/// A node of the 8-point Gauss-Hermite rule, with the weight of itself and its mirror image.
struct HermiteNode {
    x: f64,
    weight: f64,
}

const HERMITE_NODES: [HermiteNode; 4] = [
    HermiteNode { x: 0.539_079_811_351_375_1, weight: 0.746_024_515_358_154_7 },
    HermiteNode { x: 1.636_519_042_435_108, weight: 0.234_479_815_323_518_03 },
    HermiteNode { x: 2.802_485_861_287_541_6, weight: 0.019_270_440_241_576_533 },
    HermiteNode { x: 4.144_547_186_125_894, weight: 0.000_225_229_076_750_735_54 },
];

/// The share of a standard Gaussian on a line that lies below `x`.
#[inline]
pub(super) fn cdf(x: f64) -> f64 {
    libm::erfc(-x * FRAC_1_SQRT_2) / 2.0
}

/// The share of a round Gaussian in a disc whose centre is `separation` from its own: one minus
/// Marcum's Q function. It is right to 1e-7.
#[inline]
pub(super) fn share_in_disc(separation: f64, radius: f64) -> f64 {
    if radius <= MAX_SERIES_RADIUS {
        return poisson_series(separation, radius);
    }
    // Each line parallel to that of the centres leaves the disc at a place that changes slowly from
    // line to line. Its other end is too far away to matter.
    let gap = radius - separation;
    let mut share = 0.0;
    for node in &HERMITE_NODES {
        let square = node.x * node.x;
        let sagitta = square / (radius + (radius * radius - square).sqrt());
        share += node.weight * cdf(gap - sagitta);
    }
    share
}

/// The share is the chance that a Poisson count of mean radius²/2 exceeds one of mean
/// separation²/2. All terms are positive, so a small share keeps its digits.
#[inline]
fn poisson_series(separation: f64, radius: f64) -> f64 {
    let lower_mean = separation * separation / 2.0;
    let upper_mean = radius * radius / 2.0;
    let terms = upper_mean + SERIES_DEVIATIONS * FRAC_1_SQRT_2 * radius + SERIES_EXTRA_TERMS;
    // The chances of the counts, without their exponential factors.
    let mut upper_chance = 1.0;
    let mut lower_chance = 1.0;
    let mut lower_is_less = 0.0;
    let mut sum = 0.0;
    for reciprocal in RECIPROCALS.iter().take(terms as usize) {
        lower_is_less += lower_chance;
        lower_chance *= lower_mean * reciprocal;
        upper_chance *= upper_mean * reciprocal;
        sum += upper_chance * lower_is_less;
    }
    sum * (-lower_mean - upper_mean).exp()
}

/// The density of a standard Gaussian on a line.
#[inline]
pub(super) fn density(x: f64) -> f64 {
    (-x * x / 2.0).exp() / TAU.sqrt()
}

/// The share of a standard Gaussian on a line between two places, or 0 if they are out of order.
#[inline]
pub(super) fn share_between(from: f64, to: f64) -> f64 {
    if from >= to {
        return 0.0;
    }
    // The lower tail keeps the digits of a small share.
    if from + to > 0.0 { cdf(-from) - cdf(-to) } else { cdf(to) - cdf(from) }
}

/// The share of a standard Gaussian on a line within a distance of its mean.
#[inline]
pub(super) fn share_within(distance: f64) -> f64 {
    libm::erf(distance * FRAC_1_SQRT_2)
}

/// The mean distance of a round Gaussian from a place: the mean of the Rice distribution. It is
/// √(π/2) times Kummer's function M(-1/2, 1, -x), where x = separation²/2.
pub(super) fn mean_distance(separation: f64) -> f64 {
    /// From here on, that many terms of the asymptotic series are right to 1e-9.
    const ASYMPTOTIC_START: f64 = 12.0;
    const ASYMPTOTIC_TERMS: usize = 8;
    /// A term below this does not matter in a sum that is at least 1.
    const NEGLIGIBLE_TERM: f64 = 1e-10;

    let x = separation * separation / 2.0;
    let mut term = 1.0;
    let mut sum = 1.0;
    if x >= ASYMPTOTIC_START {
        for (index, reciprocal) in RECIPROCALS.iter().enumerate().take(ASYMPTOTIC_TERMS) {
            term *= (index as f64 - 0.5).powi(2) * reciprocal / x;
            sum += term;
        }
        return separation * sum;
    }
    // Kummer's transformation makes all terms positive.
    for reciprocal in RECIPROCALS {
        term *= (1.0 + reciprocal / 2.0) * reciprocal * x;
        sum += term;
        if term < NEGLIGIBLE_TERM {
            break;
        }
    }
    FRAC_PI_2.sqrt() * (-x).exp() * sum
}

//! An arctangent without branches or calls, so that a loop around it can be vectorised.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

/// The tangent of a sixteenth of a turn.
const MAX_REDUCED: f64 = SQRT_2 - 1.0;
/// A Chebyshev fit of (atan(t) / t - 1) / t², in powers of t², for t up to [`MAX_REDUCED`].
const COEFFICIENTS: [f64; 10] = [
    -0.333_333_333_333_332_5,
    0.199_999_999_998_983_24,
    -0.142_857_142_660_822_9,
    0.111_111_096_356_037_96,
    -0.090_908_525_270_882_97,
    0.076_910_546_148_256_47,
    -0.066_496_079_533_997_17,
    0.057_362_969_593_526_145,
    -0.044_832_186_289_953_74,
    0.022_748_939_747_779_046,
];

/// The angle of the vector (x, y), to 1e-15. It is negative only if y is below zero.
#[inline(always)]
pub(crate) fn atan2(y: f64, x: f64) -> f64 {
    // Symmetry leaves the first octant, and an eighth of a turn is taken off its upper half.
    let is_steep = y.abs() > x.abs();
    let rise = if is_steep { x.abs() } else { y.abs() };
    let run = if is_steep { y.abs() } else { x.abs() };
    let is_turned = rise > MAX_REDUCED * run;
    let numerator = if is_turned { rise - run } else { rise };
    let denominator = if is_turned { rise + run } else { run };
    let tangent = if denominator > 0.0 { numerator / denominator } else { 0.0 };

    let square = tangent * tangent;
    let reduced = tangent + tangent * square * polynomial(&COEFFICIENTS, square);
    let in_octant = if is_turned { FRAC_PI_4 + reduced } else { reduced };
    let in_quadrant = if is_steep { FRAC_PI_2 - in_octant } else { in_octant };
    let in_half = if x < 0.0 { PI - in_quadrant } else { in_quadrant };
    if y < 0.0 { -in_half } else { in_half }
}

/// Horner's rule. The constant term comes first.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut sum = coefficients[N - 1];
    for power in (0..N - 1).rev() {
        sum = sum * x + coefficients[power];
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_library() {
        for step in -20_000..=20_000 {
            let (sin, cos) = (f64::from(step) * PI / 20_000.0).sin_cos();
            for length in [1e-200, 1.0, 1e15] {
                let [x, y] = [cos * length, sin * length];
                assert!((atan2(y, x) - y.atan2(x)).abs() < 1e-15, "{x}, {y}");
            }
        }
        assert_eq!(atan2(0.0, 0.0), 0.0);
        assert_eq!(atan2(-0.0, -1.0), PI);
    }
}

//! Integrals of functions that are smooth between known breakpoints.

use smallvec::SmallVec;

use super::normal;
use crate::object::integrate::quadrature::{gauss, integrate, intervals};

/// Places where an integrand may have a kink or change quickly, in any order.
pub(super) type Breakpoints = SmallVec<[f64; 16]>;

/// Rounding keeps a probability from being found more closely than this.
const LEAST_TOLERANCE: f64 = 1e-15;

/// The integral over a range, which is 0 if the range is empty. `tolerance` limits the estimated
/// error of each piece. The estimate is that of a cruder rule, so the true error is far smaller.
pub(super) fn integrate_pieces(
    [from, to]: [f64; 2],
    breakpoints: impl IntoIterator<Item = f64>,
    tolerance: f64,
    mut integrand: impl FnMut(f64) -> f64,
) -> f64 {
    let mut sum = 0.0;
    if from < to {
        for piece in intervals([from, to], breakpoints) {
            sum += integrate(piece, tolerance, &mut integrand);
        }
    }
    sum
}

/// The same for the integrand times the density of a standard Gaussian. The variable is changed to
/// one in which that density is nearly even, so that few nodes go to the tails.
pub(super) fn integrate_against_normal(
    range: [f64; 2],
    breakpoints: impl IntoIterator<Item = f64>,
    tolerance: f64,
    mut integrand: impl FnMut(f64) -> f64,
) -> f64 {
    /// Within this many deviations the new variable is about proportional to the old one.
    const KNEE: f64 = 3.5;
    let squeeze = |x: f64| x / (KNEE * KNEE + x * x).sqrt();
    let breakpoints = breakpoints.into_iter().map(squeeze);
    integrate_pieces(range.map(squeeze), breakpoints, tolerance, |t| {
        let stretch = 1.0 / (1.0 - t * t).sqrt();
        let x = KNEE * t * stretch;
        let value = integrand(x);
        if value == 0.0 { 0.0 } else { value * normal::density(x) * KNEE * stretch.powi(3) }
    })
}

/// Computes a probability with some tolerance, and once more if it turns out so small that the
/// tolerance is more than the share `relative` of it.
pub(super) fn to_relative_tolerance(
    tolerance: f64,
    relative: f64,
    probability: impl Fn(f64) -> f64,
) -> f64 {
    let tolerance = tolerance.max(LEAST_TOLERANCE);
    let estimate = probability(tolerance);
    let needed = (relative * estimate).max(LEAST_TOLERANCE);
    if needed >= tolerance { estimate } else { probability(needed) }
}

/// The integral from 0 to `end` of a smooth function, in equal panels. The Gauss rule is right to
/// 1e-9 on a panel of two standard deviations.
pub(super) fn integrate_panels(end: f64, panels: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    let panels = panels.ceil().max(1.0);
    let start = |index: usize| end * index as f64 / panels;
    let mut sum = 0.0;
    for index in 0..panels as usize {
        sum += gauss([start(index), start(index + 1)], &integrand);
    }
    sum
}

/// Half the chord of a circle, on a line at some distance from its centre. It is 0 if they miss.
#[inline]
pub(super) fn half_chord(radius: f64, height: f64) -> f64 {
    ((radius - height) * (radius + height)).max(0.0).sqrt()
}

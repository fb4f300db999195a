//! The probability that an uncut Gaussian with three sigmas lies in an L2 ball.
//!
//! The squared distance from the ball's centre is a sum of three squared normal values. Its
//! distribution has no closed form, but its Laplace transform has. With the radius as the unit of
//! length, a = 2σ² and b the squared offset along each axis, the inverse transform is
//!
//! ```text
//! P = 1 / (2πi) ∫ exp(s − Σ b s / (1 + a s)) / (s Π √(1 + a s)) ds
//! ```
//!
//! along any path that runs upward to the right of 0. The path here is a hyperbola through the
//! integrand's saddle point. There the integrand is one smooth bump, whatever the sigmas, and the
//! trapezoid rule needs about twenty nodes.

use std::f64::consts::{FRAC_PI_8, PI};

use num_complex::Complex64;

/// How far the hyperbola's arms lean left of the vertical. The integrand decays in all directions
/// from 0 to 45°, and the trapezoid rule converges fastest in the middle of them.
const LEAN: f64 = FRAC_PI_8;
/// The hyperbola's size, in widths of the bump. A larger one would come near the pole at 0.
const PATH_SCALE: f64 = 2.0;
/// The step of the hyperbola's parameter, which keeps the error near 1e-7.
const STEP: f64 = 0.17;
/// The sum ends at a term this much smaller than itself.
const NEGLIGIBLE_TERM: f64 = 1e-8;
/// The nodes spread exponentially, so by this one even the slowest decay has ended.
const MAX_NODES: usize = 250;
/// The saddle point is found to within this many widths of the bump.
const SADDLE_TOLERANCE: f64 = 0.2;
/// The exponent is a difference of terms about as large as s. Beyond this it has too few digits.
const MAX_SADDLE: f64 = 1e9;

/// One axis's part of the squared distance, in units of the squared radius.
#[derive(Clone, Copy)]
struct SquaredNormal {
    twice_variance: f64,
    squared_offset: f64,
}

/// Where the integrand is least along the real axis, and greatest along the path.
struct SaddlePoint {
    position: f64,
    /// The standard deviation of the bump there.
    width: f64,
}

/// `centre` is the ball's, relative to the Gaussian's. `None` if rounding would spoil the result,
/// which takes lengths that differ by a factor of a billion or so.
pub(in crate::object) fn share_in_ball(
    sigmas: [f64; 3],
    centre: [f64; 3],
    radius: f64,
) -> Option<f64> {
    let terms = [0, 1, 2].map(|axis| SquaredNormal {
        twice_variance: 2.0 * (sigmas[axis] / radius).powi(2),
        squared_offset: (centre[axis] / radius).powi(2),
    });
    let saddle = saddle_point(&terms)?;
    let (sin, cos) = LEAN.sin_cos();
    let leftward = PATH_SCALE * saddle.width * sin;
    let upward = PATH_SCALE * saddle.width * cos;

    // The path's lower half mirrors its upper half, so the real parts cancel.
    let growth = STEP.exp();
    let mut exponential = 1.0;
    let mut sum = 0.0;
    for node in 0..MAX_NODES {
        let cosh = (exponential + 1.0 / exponential) / 2.0;
        let sinh = exponential - cosh;
        let point = Complex64::new(saddle.position - leftward * (cosh - 1.0), upward * sinh);
        let tangent = Complex64::new(-leftward * sinh, upward * cosh);
        let value = integrand(&terms, point) * tangent;
        sum += if node == 0 { value.im / 2.0 } else { value.im };
        if value.l1_norm() <= NEGLIGIBLE_TERM * sum {
            let share = sum * STEP / PI;
            return if share > 0.0 && share.is_finite() { Some(share) } else { None };
        }
        exponential *= growth;
    }
    None
}

/// Newton's method on the logarithm of the integrand. Its slope is concave and is negative at 1, so
/// the steps rise to the saddle point without passing it.
fn saddle_point(terms: &[SquaredNormal; 3]) -> Option<SaddlePoint> {
    let mut position: f64 = 1.0;
    while position < MAX_SADDLE {
        let mut slope = 1.0 - 1.0 / position;
        let mut curvature = 1.0 / (position * position);
        for term in terms {
            let inverse = 1.0 / (1.0 + term.twice_variance * position);
            let from_variance = term.twice_variance * inverse;
            let from_offset = term.squared_offset * inverse * inverse;
            slope -= from_offset + from_variance / 2.0;
            curvature += from_variance * (2.0 * from_offset + from_variance / 2.0);
        }
        let width = 1.0 / curvature.sqrt();
        if -slope * width <= SADDLE_TOLERANCE {
            return Some(SaddlePoint { position, width });
        }
        position -= slope / curvature;
    }
    None
}

/// At a point on or above the real axis.
#[inline]
fn integrand(terms: &[SquaredNormal; 3], point: Complex64) -> Complex64 {
    let mut exponent = point;
    let mut product = Complex64::ONE;
    for term in terms {
        let factor = point * term.twice_variance + 1.0;
        exponent -= point * factor.conj() * (term.squared_offset / factor.norm_sqr());
        product *= factor;
    }
    let (sin, cos) = exponent.im.sin_cos();
    Complex64::new(cos, sin) * exponent.re.exp() / (point * upper_root(product))
}

/// The square root that is not below the real axis. Each factor's angle is from 0 to 112.5°, so
/// that is the product of their own roots.
#[inline]
fn upper_root(value: Complex64) -> Complex64 {
    let larger_part = ((value.norm_sqr().sqrt() + value.re.abs()) / 2.0).sqrt();
    let smaller_part = value.im.abs() / (2.0 * larger_part);
    if value.re >= 0.0 {
        Complex64::new(if value.im < 0.0 { -larger_part } else { larger_part }, smaller_part)
    } else {
        Complex64::new(smaller_part.copysign(value.im), larger_part)
    }
}

//! An uncut Gaussian with a deviation for each axis, which is what two such Gaussians differ by.

use std::f64::consts::{PI, TAU};

use super::shape::{Triple, dot, length, per_axis};
use crate::object::integrate::quadratic_form;
use crate::object::pair::marginal::Marginal;

/// The mean distance is integrated over a logarithm from minus this to this, in steps of one. The
/// step leaves an error of about 1e-6, and the integrand has fallen as low at the ends.
const LOG_RANGE: i32 = 26;

pub(super) struct Gaussian {
    pub mean: Triple,
    pub variances: Triple,
}

impl Gaussian {
    /// The share within `radius` of the origin, or `None` if the lengths differ too much for that.
    pub fn share_within(&self, radius: f64) -> Option<f64> {
        quadratic_form::share_in_ball(self.variances.map(f64::sqrt), self.mean, radius)
    }

    /// The mean distance from the origin, after adding a uniform offset within a box.
    ///
    /// √q is the integral of (1 - exp(-tq)) / √(4πt) over ln t. For the squared length q, the mean
    /// of exp(-tq) is a product over the axes, each a density blurred by a variance of 1 / 2t.
    pub fn mean_length(&self, half_sides: Triple) -> f64 {
        let mean_square = dot(self.mean, self.mean)
            + self.variances.iter().sum::<f64>()
            + dot(half_sides, half_sides) / 3.0;
        let mut sum = 0.0;
        for step in -LOG_RANGE..=LOG_RANGE {
            let inverse_t = mean_square * f64::from(step).exp();
            let factors = per_axis(|axis| {
                let sigma = (self.variances[axis] + inverse_t / 2.0).sqrt();
                let blurred = Marginal::blurred(sigma, half_sides[axis]);
                (PI * inverse_t).sqrt() * blurred.density(self.mean[axis])
            });
            sum += (1.0 - factors.iter().product::<f64>()) * inverse_t.sqrt();
        }
        sum / (4.0 * PI).sqrt()
    }

    /// The density at the origin, or zero beyond a Mahalanobis distance of `truncate`.
    pub fn density(&self, truncate: f64) -> f64 {
        let sigmas = self.variances.map(f64::sqrt);
        let standard = |axis: usize| {
            if self.mean[axis] == 0.0 { 0.0 } else { self.mean[axis] / sigmas[axis] }
        };
        let mahalanobis = length(per_axis(standard));
        if mahalanobis > truncate {
            return 0.0;
        }
        if sigmas.contains(&0.0) {
            return f64::INFINITY;
        }
        (-mahalanobis * mahalanobis / 2.0).exp() / (TAU.powf(1.5) * sigmas.iter().product::<f64>())
    }
}

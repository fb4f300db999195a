//! Two components in one dimension, where each is a point, an interval or a Gaussian.
//!
//! The wider one has closed forms for a point. At most one integral, over the narrower, remains.

#[cfg(test)]
mod tests;

use super::centres::{half_side, separation_on};
use super::marginal::{Marginal, normal_density, tail_bound};
use crate::object::integrate::quadrature::{integrate, intervals};
use crate::object::{Component, Radial, Spread};

/// Two Gaussians that are cut here or later lose under 1.2e-6 between them, so they differ by a
/// Gaussian.
const NEGLIGIBLE_CUT: f64 = 5.0;
/// The error allowed in each interval of an integral, relative to its greatest possible value.
const TOLERANCE: f64 = 1e-7;

/// A component without its position. The order is by reach.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Profile {
    /// Half the length of the support.
    reach: f64,
    /// Zero unless it is a Gaussian, and so is `truncate`.
    sigma: f64,
    truncate: f64,
}

impl Profile {
    fn of(component: Component<'_>) -> Profile {
        let uniform = |reach| Profile { reach, sigma: 0.0, truncate: 0.0 };
        match component.simplified() {
            Component::Ball { radius, .. } => uniform(radius),
            Component::Rectangle { .. } => uniform(half_side(component, 0)),
            Component::Gaussian { spread: Spread::Round(sigma), truncate, .. } => {
                Profile { reach: sigma * Radial::gaussian_cutoff(1, truncate), sigma, truncate }
            }
            // No other spread is valid in one dimension.
            Component::Point(_) | Component::Gaussian { .. } => uniform(0.0),
        }
    }

    fn is_gaussian(self) -> bool {
        self.sigma > 0.0
    }

    fn marginal(self) -> Marginal {
        if self.is_gaussian() {
            Marginal::window(self.sigma, 0.0, self.reach)
        } else {
            Marginal::uniform(self.reach)
        }
    }

    /// At least the variance.
    fn variance_bound(self) -> f64 {
        let uniform = self.reach * self.reach / 3.0;
        if self.is_gaussian() { uniform.min(self.sigma * self.sigma) } else { uniform }
    }
}

#[derive(Clone, Copy)]
pub(super) struct LinePair {
    narrow: Profile,
    wide: Profile,
    /// The distance between the centres.
    separation: f64,
}

impl LinePair {
    pub fn new(a: Component<'_>, b: Component<'_>) -> LinePair {
        let separation = separation_on(0, a, b);
        let a = Profile::of(a);
        let b = Profile::of(b);
        if a <= b {
            LinePair { narrow: a, wide: b, separation }
        } else {
            LinePair { narrow: b, wide: a, separation }
        }
    }

    pub fn centre_distance(&self) -> f64 {
        self.separation
    }

    pub fn bounds_within(&self, distance: f64) -> [f64; 2] {
        let reach = self.narrow.reach + self.wide.reach;
        if self.separation + reach <= distance {
            return [1.0, 1.0];
        }
        if self.separation - reach >= distance || distance == 0.0 {
            return [0.0, 0.0];
        }
        let deviation = (self.narrow.variance_bound() + self.wide.variance_bound()).sqrt();
        let beyond_near_end = tail_bound((distance - self.separation).abs() / deviation);
        if distance < self.separation {
            return [0.0, beyond_near_end];
        }
        let beyond_far_end = tail_bound((distance + self.separation) / deviation);
        // The difference is nowhere denser than the wider component, and that nowhere denser than
        // at its centre: at most 1 / 2r for an interval, and 0.4 / σ more for a Gaussian.
        let mut peak = 0.5 / self.wide.reach;
        if self.wide.is_gaussian() {
            peak += normal_density(0.0) / self.wide.sigma;
        }
        [1.0 - beyond_near_end - beyond_far_end, (2.0 * distance * peak).min(1.0)]
    }

    pub fn chance_within(&self, distance: f64) -> f64 {
        let [low, high] = self.bounds_within(distance);
        if low >= high {
            return high;
        }
        let chance = match self.difference() {
            Some(difference) => difference.share_within(-self.separation, distance),
            None => {
                let wide = self.wide.marginal();
                let kinks = [distance + self.wide.reach, distance - self.wide.reach];
                let greatest = wide.share_within(0.0, distance);
                self.average(&kinks, greatest, |apart| wide.share_within(-apart, distance))
            }
        };
        chance.clamp(low, high)
    }

    pub fn mean_distance(&self) -> f64 {
        let Profile { reach, sigma, .. } = self.wide;
        if self.separation >= reach + self.narrow.reach {
            return self.separation;
        }
        let wide = self.wide.marginal();
        let from_point = |apart: f64| {
            if apart >= reach {
                apart
            } else if self.wide.is_gaussian() {
                let outer_moment = sigma * sigma * (wide.density(apart) - wide.density(reach));
                apart * wide.share_within(0.0, apart) + 2.0 * outer_moment
            } else {
                (reach * reach + apart * apart) / (2.0 * reach)
            }
        };
        self.average(&[reach], from_point(self.separation), from_point)
    }

    pub fn overlap(&self) -> f64 {
        let LinePair { narrow, wide, separation } = *self;
        if narrow.is_gaussian() && wide.is_gaussian() {
            let sigma = narrow.sigma.hypot(wide.sigma);
            if separation > sigma * narrow.truncate.max(wide.truncate) {
                return 0.0;
            }
            return Marginal::Normal { sigma }.density(separation);
        }
        if narrow.reach == 0.0 {
            return wide.marginal().density(separation);
        }
        let [interval, other] = if narrow.is_gaussian() { [wide, narrow] } else { [narrow, wide] };
        other.marginal().share_within(-separation, interval.reach) / (2.0 * interval.reach)
    }

    /// The distribution of the difference about its mean, if that has a closed form.
    fn difference(&self) -> Option<Marginal> {
        let LinePair { narrow, wide, .. } = *self;
        if !narrow.is_gaussian() && !wide.is_gaussian() {
            Some(Marginal::trapezoid(wide.reach, narrow.reach))
        } else if narrow.truncate.min(wide.truncate) >= NEGLIGIBLE_CUT {
            Some(Marginal::Normal { sigma: narrow.sigma.hypot(wide.sigma) })
        } else {
            None
        }
    }

    /// The mean over the narrower component of a function of the distance from the wider one's
    /// centre. The function is of about the size `magnitude`, and smooth but at the `kinks`.
    fn average(&self, kinks: &[f64], magnitude: f64, function: impl Fn(f64) -> f64) -> f64 {
        let reach = self.narrow.reach;
        if reach == 0.0 {
            return function(self.separation);
        }
        let narrow = self.narrow.marginal();
        let positions = kinks.iter().flat_map(|&kink| [kink, -kink]);
        let breakpoints = positions.map(|position| position - self.separation).chain([0.0]);
        let integrand =
            |offset| narrow.density(offset) * function((self.separation + offset).abs());
        let tolerance = TOLERANCE * magnitude;
        let mut sum = 0.0;
        for range in intervals([-reach, reach], breakpoints) {
            sum += integrate(range, tolerance, integrand);
        }
        sum
    }
}

//! The share in a ball of a position whose coordinates are independent.
//!
//! The squared radius is a budget, of which each coordinate spends its square. Quadrature runs over
//! two coordinates, and the last has a closed form for what they leave.

use smallvec::SmallVec;

use super::shape::{Triple, length, per_axis};
use crate::object::integrate::quadrature::{integrate, intervals};
use crate::object::pair::marginal::Marginal;

/// The error allowed in each interval, relative to the share in the cube around the ball. The
/// quadrature's estimates are far above its errors.
const TOLERANCE: f64 = 1e-5;

/// One coordinate. Its magnitude is `gap` plus a depth from zero up.
///
/// The squares of the gaps are taken from the budget once. That keeps rounding from making the
/// integrand noisy when the ball is far larger than the distribution.
struct Coordinate {
    marginal: Marginal,
    /// From zero to the support.
    gap: f64,
    /// The depth of the distribution's centre.
    centre: f64,
}

impl Coordinate {
    /// What a depth takes from the budget.
    fn cost(&self, depth: f64) -> f64 {
        depth * (2.0 * self.gap + depth)
    }

    /// The depth that takes a whole budget.
    fn depth(&self, budget: f64) -> f64 {
        if budget <= 0.0 {
            return 0.0;
        }
        budget / (self.gap + (self.gap * self.gap + budget).sqrt())
    }

    fn density(&self, depth: f64) -> f64 {
        let positive = self.marginal.density(depth - self.centre);
        if depth + self.centre >= self.marginal.reach() {
            return positive;
        }
        positive + self.marginal.density(-depth - self.centre)
    }

    fn share_within(&self, budget: f64) -> f64 {
        self.marginal.share_within(-self.centre, self.depth(budget))
    }

    fn breakpoints(&self) -> impl Iterator<Item = f64> {
        self.marginal.breakpoints().into_iter().map(|offset| (self.centre + offset).abs())
    }

    /// Roughly the standard deviation of the cost.
    fn cost_spread(&self) -> f64 {
        let width = self.marginal.width();
        width * (2.0 * (self.gap + self.centre) + width)
    }
}

/// The share within `radius` of the origin. No coordinate of `centre` may be negative.
pub(super) fn share_within(marginals: [Marginal; 3], centre: Triple, radius: f64) -> f64 {
    let gaps = per_axis(|axis| (centre[axis] - marginals[axis].reach()).max(0.0));
    let nearest = length(gaps);
    if nearest > radius {
        return 0.0;
    }
    let budget = (radius - nearest) * (radius + nearest);
    let mut coordinates: SmallVec<[Coordinate; 3]> = SmallVec::new();
    for (axis, marginal) in marginals.into_iter().enumerate() {
        let reach = marginal.reach();
        if reach > 0.0 {
            let centre = centre[axis].min(reach);
            coordinates.push(Coordinate { marginal, gap: gaps[axis], centre });
        }
    }
    // With the widest innermost, each integrand varies slowly.
    coordinates.sort_by(|a, b| a.cost_spread().total_cmp(&b.cost_spread()));
    let in_cube: f64 = coordinates.iter().map(|each| each.share_within(budget)).product();
    if in_cube < f64::MIN_POSITIVE {
        return 0.0;
    }
    nested_share(&coordinates, budget, TOLERANCE * in_cube)
}

/// The chance that the coordinates keep to a budget.
fn nested_share(coordinates: &[Coordinate], budget: f64, tolerance: f64) -> f64 {
    let (outer, inner) = match coordinates {
        [] => return 1.0,
        _ if budget <= 0.0 => return 0.0,
        [only] => return only.share_within(budget),
        [outer, inner @ ..] => (outer, inner),
    };
    // The inner errors are weighed by the outer share.
    let inner_tolerance = tolerance / outer.share_within(budget).max(tolerance);
    let inner_share = |depth| nested_share(inner, budget - outer.cost(depth), inner_tolerance);
    let reach = outer.marginal.reach();
    let deepest = outer.depth(budget);

    let mut breakpoints: SmallVec<[f64; 12]> = outer.breakpoints().collect();
    for next in inner {
        breakpoints.extend(next.breakpoints().map(|depth| outer.depth(budget - next.cost(depth))));
    }
    let mut sum = 0.0;
    for range in intervals([0.0, deepest.min(outer.centre + reach)], breakpoints) {
        sum += integrate(range, tolerance, |depth| outer.density(depth) * inner_share(depth));
    }
    sum
}

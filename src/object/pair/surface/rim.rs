//! Where an ellipse's rim meets a circle, and where it is nearest to a point and farthest from it.
//!
//! Both are roots of a quadratic in the cosine and sine of the angle round the rim. Each is given
//! as that cosine and sine, which is its direction in standard coordinates.

use smallvec::SmallVec;

use super::shape::{SurfaceShape, length};
use crate::geometry::Point;

/// The roots serve as breakpoints, which need not be closer than this.
const ROOT_TOLERANCE: f64 = 1e-10;
/// Bisection alone reaches that tolerance in fewer steps.
const MAX_STEPS: usize = 60;

pub(super) type RimDirections = SmallVec<[Point; 4]>;

/// `centre` is the circle's, in the shape's axes.
pub(super) fn crossings(shape: &SurfaceShape, centre: Point, radius: f64) -> RimDirections {
    let major = shape.reach;
    let minor = shape.across * shape.cutoff;
    let separation = length(centre);
    // The squared distance of a point of the rim from the centre, less the squared radius.
    let excess = AngleQuadratic {
        constant: (separation - radius) * (separation + radius) + minor * minor,
        cos: -2.0 * major * centre[0],
        sin: -2.0 * minor * centre[1],
        cos_squared: (major - minor) * (major + minor),
        cos_sin: 0.0,
    };
    excess.roots()
}

/// The places where the distance from a point, which is in the shape's axes, stops to grow or fall.
pub(super) fn turning_points(shape: &SurfaceShape, point: Point) -> RimDirections {
    let major = shape.reach;
    let minor = shape.across * shape.cutoff;
    // Half the derivative of the squared distance.
    let slope = AngleQuadratic {
        constant: 0.0,
        cos: -minor * point[1],
        sin: major * point[0],
        cos_squared: 0.0,
        cos_sin: (minor - major) * (minor + major),
    };
    let mut directions = slope.roots();
    // For a point on an axis, these are roots at the very ends of both searches.
    if point[0].abs() <= ROOT_TOLERANCE * major {
        directions.extend([[0.0, 1.0], [0.0, -1.0]]);
    }
    directions
}

/// The coefficient of each term.
struct AngleQuadratic {
    constant: f64,
    cos: f64,
    sin: f64,
    cos_squared: f64,
    cos_sin: f64,
}

impl AngleQuadratic {
    /// On each half of the circle it is a quartic in the tangent of half the angle, from -1 to 1.
    fn roots(&self) -> RimDirections {
        let mut directions = RimDirections::new();
        for side in [1.0, -1.0] {
            let cos = side * self.cos;
            let sin = side * self.sin;
            let quartic = [
                self.constant + cos + self.cos_squared,
                2.0 * (sin + self.cos_sin),
                2.0 * (self.constant - self.cos_squared),
                2.0 * (sin - self.cos_sin),
                self.constant - cos + self.cos_squared,
            ];
            for t in polynomial_roots(&quartic) {
                let factor = side / (1.0 + t * t);
                directions.push([(1.0 - t * t) * factor, 2.0 * t * factor]);
            }
        }
        directions
    }
}

/// The roots from -1 to 1, in order, given up to five coefficients from the constant up. Between
/// two roots of the derivative there is at most one.
fn polynomial_roots(coefficients: &[f64]) -> SmallVec<[f64; 4]> {
    let mut roots = SmallVec::new();
    let variation: f64 = coefficients[1..].iter().map(|coefficient| coefficient.abs()).sum();
    if coefficients[0].abs() >= variation {
        return roots;
    }
    let degree = coefficients.len() - 1;
    let mut derivative = [0.0; 4];
    for power in 1..=degree {
        derivative[power - 1] = power as f64 * coefficients[power];
    }
    let derivative = &derivative[..degree];
    let mut from = -1.0;
    for to in polynomial_roots(derivative).into_iter().chain([1.0]) {
        let starts_negative = evaluate(coefficients, from) < 0.0;
        if starts_negative != (evaluate(coefficients, to) < 0.0) {
            let ends = if starts_negative { [from, to] } else { [to, from] };
            roots.push(root_between(coefficients, derivative, ends));
        }
        from = to;
    }
    roots
}

/// Newton's method, which falls back on bisection when it leaves the bracket.
fn root_between(coefficients: &[f64], derivative: &[f64], ends: [f64; 2]) -> f64 {
    let [mut negative, mut positive] = ends;
    let mut x = negative.midpoint(positive);
    for _ in 0..MAX_STEPS {
        let value = evaluate(coefficients, x);
        if value < 0.0 {
            negative = x;
        } else {
            positive = x;
        }
        let newton = x - value / evaluate(derivative, x);
        let is_inside = (newton - negative) * (newton - positive) <= 0.0;
        let next = if is_inside { newton } else { negative.midpoint(positive) };
        if (next - x).abs() < ROOT_TOLERANCE {
            return next;
        }
        x = next;
    }
    x
}

#[inline]
fn evaluate(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rfold(0.0, |sum, coefficient| sum * x + coefficient)
}

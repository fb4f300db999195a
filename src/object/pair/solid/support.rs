//! Whether two supports are wholly within a distance of each other, or wholly beyond it.
//!
//! The differences between their positions fill a Minkowski sum of a box, a ball and up to two
//! ellipsoids. The box and the ball only change the offset and the distance. The ellipsoids take an
//! iteration, which usually ends in its first steps.

use super::SolidPair;
use super::shape::{SolidKind, Triple, dot, largest, length, per_axis};

/// An iteration that takes this long is at a pair that all but touches the distance, so that either
/// verdict gives an accurate probability.
const MAX_STEPS: usize = 2000;

pub(super) struct Difference {
    /// From the origin to the nearest point of the box, and to its farthest.
    nearest: Triple,
    farthest: Triple,
    /// Of the ball.
    radius: f64,
    /// The semi-axes of each ellipsoid, which are zero if there is none.
    ellipsoids: [Triple; 2],
}

impl Difference {
    pub fn of(pair: &SolidPair) -> Difference {
        let mut half_sides = [0.0; 3];
        let mut radius = 0.0;
        let mut ellipsoids = [[0.0; 3]; 2];
        for (index, solid) in [pair.first, pair.second].into_iter().enumerate() {
            if solid.kind == SolidKind::Cube {
                half_sides = per_axis(|axis| half_sides[axis] + solid.scales[axis]);
            } else if solid.is_round() {
                radius += solid.extents()[0];
            } else {
                ellipsoids[index] = solid.extents();
            }
        }
        let nearest = per_axis(|axis| (pair.offset[axis] - half_sides[axis]).max(0.0));
        let farthest = per_axis(|axis| pair.offset[axis] + half_sides[axis]);
        Difference { nearest, farthest, radius, ellipsoids }
    }

    /// Distances between which all differences lie. They are exact if there is no ellipsoid.
    pub fn distance_range(&self) -> [f64; 2] {
        let [a, b] = self.ellipsoids;
        let reach = largest(a) + largest(b);
        let gaps = per_axis(|axis| (self.nearest[axis] - a[axis] - b[axis]).max(0.0));
        let corner = per_axis(|axis| self.farthest[axis] + a[axis] + b[axis]);
        let least = length(gaps).max(length(self.nearest) - reach);
        let greatest = length(corner).min(length(self.farthest) + reach);
        [least - self.radius, greatest + self.radius]
    }

    /// Whether every difference is longer than `distance`.
    ///
    /// Each step finds a direction in which the sum of the ellipsoids, and of a ball with the
    /// distance as its radius, may fall short of the offset. Failing that, it splits the offset into
    /// a part for each of the three, which may show that they reach it.
    pub fn is_beyond(&self, distance: f64) -> bool {
        let [a, b] = self.ellipsoids;
        let bodies = [a, b, [distance + self.radius; 3]];
        // Bodies of equal shape need these weights, and so only one step.
        let mut weights = bodies.map(largest);
        for _ in 0..MAX_STEPS {
            // Σ (axes² / weight) · Σ weight are the squared axes of an ellipsoid around the sum.
            let mut enclosing = [f64::MIN_POSITIVE; 3];
            for (body, weight) in bodies.into_iter().zip(weights) {
                if weight > 0.0 {
                    enclosing = per_axis(|axis| enclosing[axis] + body[axis].powi(2) / weight);
                }
            }
            let normal = per_axis(|axis| self.nearest[axis] / enclosing[axis]);
            let extents = bodies.map(|body| length(per_axis(|axis| body[axis] * normal[axis])));
            if dot(normal, self.nearest) > extents.iter().sum() {
                return true;
            }
            // A body's part is axes² · normal / weight, which lies in it if this holds.
            if (0..3).all(|body| extents[body] <= weights[body]) {
                return false;
            }
            // Only the ratios of the weights matter. This scale keeps them from underflowing.
            let scale = largest(bodies.map(largest)) / largest(extents);
            weights = extents.map(|extent| extent * scale);
        }
        false
    }

    /// Whether no difference is longer than `distance`.
    ///
    /// Each step turns to the point that lies farthest in the last direction. The extent in a
    /// direction is concave in the squares of its coordinates, so this finds the farthest point of
    /// all, and the tangent plane bounds it from above on the way.
    pub fn is_within(&self, distance: f64) -> bool {
        let limit = distance - self.radius;
        let [a, b] = self.ellipsoids;
        let mut point = per_axis(|axis| self.farthest[axis] + a[axis] + b[axis]);
        for _ in 0..MAX_STEPS {
            let norm = length(point);
            let direction = point.map(|coordinate| coordinate / norm);
            point = self.farthest;
            for body in self.ellipsoids {
                let stretched = per_axis(|axis| body[axis] * direction[axis]);
                let extent = length(stretched);
                if extent > 0.0 {
                    point = per_axis(|axis| point[axis] + body[axis] * (stretched[axis] / extent));
                }
            }
            if length(point) > limit {
                return false;
            }
            // An axis on which everything is flat gives 0 / 0, which `max` ignores.
            let steepest = largest(per_axis(|axis| point[axis] / direction[axis]));
            if dot(point, direction).midpoint(steepest) <= limit {
                return true;
            }
        }
        true
    }
}

//! Regions bounded by one circle or line, and where a ray from the origin lies within them.
//!
//! On the sphere, a point at an angle θ from the origin is placed at the distance tan(θ / 2). That
//! is the stereographic projection, in which circles stay circles. So one kind of region serves for
//! discs, half-planes, caps and hemispheres.

use std::f64::consts::PI;

use smallvec::SmallVec;

use crate::geometry::sphere::{self, Vector};
use crate::geometry::{Point, TangentPlane, dot};

/// More than the relative rounding error in the sum of a disc's terms.
const ROUNDING: f64 = 1e-12;
const EMPTY_SPAN: [f64; 2] = [0.0; 2];
const WHOLE_RAY: [f64; 2] = [0.0, f64::INFINITY];

/// Intervals of distance along a ray.
pub(super) type RaySpans = SmallVec<[[f64; 2]; 4]>;

/// The points p with a·|p|² + 2·b·p + c ≤ 0. That is a disc if a > 0, a half-plane if a = 0, and
/// the outside of a disc if a < 0. It holds the origin if c ≤ 0.
#[derive(Clone, Copy)]
pub(super) struct GeneralisedDisc {
    a: f64,
    b: Point,
    c: f64,
}

impl GeneralisedDisc {
    pub fn disc([x, y]: Point, radius: f64) -> GeneralisedDisc {
        let distance = (x * x + y * y).sqrt();
        GeneralisedDisc { a: 1.0, b: [-x, -y], c: (distance - radius) * (distance + radius) }
    }

    /// The points whose dot product with `normal` is at most `limit`.
    pub fn half_plane([x, y]: Point, limit: f64) -> GeneralisedDisc {
        GeneralisedDisc { a: 0.0, b: [x / 2.0, y / 2.0], c: -limit }
    }

    /// The projection of the cap within an angle of a unit vector.
    pub fn cap(plane: &TangentPlane, centre: Vector, angle: f64) -> GeneralisedDisc {
        let [x, y, up] = [plane.east, plane.north, plane.up].map(|axis| sphere::dot(axis, centre));
        let distance = (x * x + y * y).sqrt().atan2(up);
        let angle = angle.min(PI);
        // This is cos(angle) - cos(distance), without its cancellation.
        let c = 2.0 * ((distance + angle) / 2.0).sin() * ((distance - angle) / 2.0).sin();
        GeneralisedDisc { a: up + angle.cos(), b: [-x, -y], c }
    }

    pub fn contains(&self, point: Point) -> bool {
        self.a * dot(point, point) + 2.0 * dot(self.b, point) + self.c <= 0.0
    }

    /// Whether a point is inside by more than rounding.
    pub fn surely_contains(&self, [x, y]: Point) -> bool {
        let terms = [self.a * (x * x + y * y), 2.0 * self.b[0] * x, 2.0 * self.b[1] * y, self.c];
        let magnitude: f64 = terms.iter().map(|term| term.abs()).sum();
        terms.iter().sum::<f64>() < -ROUNDING * magnitude
    }

    /// The two spans, either of which may be empty, in which the ray along a unit vector is inside.
    /// They are the distances t with a·t² + 2·b·t + c ≤ 0.
    #[inline]
    fn spans_along(&self, direction: Point) -> [[f64; 2]; 2] {
        let GeneralisedDisc { a, c, .. } = *self;
        let b = dot(self.b, direction);
        let discriminant = b * b - a * c;
        if discriminant <= 0.0 {
            // The ray never crosses the boundary.
            let is_inside = a < 0.0 || (a == 0.0 && c <= 0.0);
            return if is_inside { [WHOLE_RAY, EMPTY_SPAN] } else { [EMPTY_SPAN, EMPTY_SPAN] };
        }
        // This form of the roots has no cancellation, and holds for a = 0 too.
        let q = -(b + discriminant.sqrt().copysign(b));
        let low = (c / q).min(q / a);
        let high = (c / q).max(q / a);
        if a.is_sign_positive() {
            [[low, high], EMPTY_SPAN]
        } else {
            [[0.0, low], [high, f64::INFINITY]]
        }
    }

    /// Keeps the parts of some spans along a ray that are inside.
    #[inline]
    pub fn clip_spans(&self, direction: Point, spans: &mut RaySpans) {
        let inside = self.spans_along(direction);
        // Backwards, so that removing and appending disturb only spans that are done.
        for index in (0..spans.len()).rev() {
            let [from, to] = spans[index];
            let [first, second] = inside.map(|[low, high]| [from.max(low), to.min(high)]);
            let keeps_first = first[0] < first[1];
            let keeps_second = second[0] < second[1];
            match (keeps_first, keeps_second) {
                (false, false) => {
                    spans.swap_remove(index);
                }
                (true, false) => spans[index] = first,
                (false, true) => spans[index] = second,
                (true, true) => {
                    spans[index] = first;
                    spans.push(second);
                }
            }
        }
    }

    /// The points at which rays touch the circle, or `None` if it goes around the origin.
    pub fn tangent_points(&self) -> Option<[Point; 2]> {
        // The power of the origin with respect to the circle is the square of this distance.
        let distance = (self.c / self.a).sqrt();
        if distance.is_nan() || distance == 0.0 {
            return None;
        }
        let [_, first, second] = self.critical_directions();
        let at_distance = |[x, y]: Point| [x * distance / x.hypot(y), y * distance / x.hypot(y)];
        Some([at_distance(first), at_distance(second)])
    }

    /// The directions near which a ray's spans can change quickly: towards the boundary's nearest
    /// point, and along the two tangents. Without tangents, those at right angles to the first
    /// take their place. They are not unit vectors.
    pub fn critical_directions(&self) -> [Point; 3] {
        let [x, y] = self.b;
        let sign = if self.c > 0.0 { -1.0 } else { 1.0 };
        // A tangent's discriminant is zero, which gives its angle from b, scaled by b's length.
        let tangent_cos = (self.a * self.c).sqrt();
        let tangent_sin = (x * x + y * y - self.a * self.c).sqrt();
        let has_tangents = tangent_cos > 0.0 && tangent_sin >= 0.0;
        let [cos, sin] = if has_tangents { [sign * tangent_cos, tangent_sin] } else { [0.0, 1.0] };
        [
            [sign * x, sign * y],
            [x * cos - y * sin, y * cos + x * sin],
            [x * cos + y * sin, y * cos - x * sin],
        ]
    }
}

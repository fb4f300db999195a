//! The points within a distance of a line on the sphere.

use super::chain::{Hierarchy, Point};
use super::rect::{Rect, Relation};
use super::sphere::{self, RADIUS, ROUNDING, Vector, cross, dot, length, minus, normalized};

/// A line that is straight in longitude and latitude is followed by arcs of great circles, which
/// stray from it by at most this share of the distance, or a millimetre.
const STRAYING: f64 = 1e-5;
/// Beyond about this many arcs, they are allowed to stray further.
const MAX_ARCS: f64 = 200_000.0;

#[derive(Debug)]
pub(crate) struct Track {
    arcs: Vec<Arc>,
    hierarchy: Hierarchy<3>,
    /// The distance in radians.
    pub angle: f64,
}

/// Part of a great circle.
#[derive(Debug)]
pub(crate) struct Arc {
    pub ends: [Vector; 2],
    /// `None` if the ends coincide.
    pub normal: Option<Vector>,
}

impl Arc {
    /// At each end, the direction along the arc.
    pub fn inward(&self, normal: Vector) -> [Vector; 2] {
        [cross(normal, self.ends[0]), cross(self.ends[1], normal)]
    }

    fn angle_to(&self, point: Vector) -> f64 {
        match self.normal {
            Some(normal) if self.inward(normal).iter().all(|&along| dot(along, point) > 0.0) => {
                dot(normal, point).abs().min(1.0).asin()
            }
            _ => sphere::angle(
                length(minus(point, self.ends[0])).min(length(minus(point, self.ends[1]))),
            ),
        }
    }

    fn sides(&self) -> [[f64; 2]; 3] {
        let [a, b] = self.ends;
        let bulge = dot(minus(a, b), minus(a, b)) / 4.0 + ROUNDING;
        [0, 1, 2].map(|axis| [a[axis].min(b[axis]) - bulge, a[axis].max(b[axis]) + bulge])
    }
}

impl Track {
    pub fn new(segments: impl Iterator<Item = [Point; 2]> + Clone, metres: f64) -> Track {
        let angle = metres / RADIUS;
        // One arc strays by less than its turn in longitude times its length, over 4.
        let pieces = |[a, b]: [Point; 2]| {
            let [lon, lat] = [0, 1].map(|axis| (b[axis] - a[axis]).abs().to_radians());
            (lon * (lon + lat) / 4.0 / (angle * STRAYING).max(1e-3 / RADIUS)).sqrt().max(lat)
        };
        let thinning = (MAX_ARCS / segments.clone().map(pieces).sum::<f64>()).min(1.0);
        let mut arcs = Vec::new();
        for segment @ [a, b] in segments {
            let least = (0..2).map(|axis| (b[axis] - a[axis]).abs() / 10.0).fold(1.0, f64::max);
            let count = (pieces(segment) * thinning).max(least).ceil();
            let at = |t: f64| sphere::unit([0, 1].map(|axis| a[axis] * (1.0 - t) + b[axis] * t));
            arcs.extend((0..count as usize).map(|index| {
                let ends = [at(index as f64 / count), at((index + 1) as f64 / count)];
                Arc { ends, normal: normalized(cross(ends[0], minus(ends[1], ends[0]))) }
            }));
        }
        Track { hierarchy: Hierarchy::new(arcs.len(), |index| arcs[index].sides()), arcs, angle }
    }

    pub fn bounds(&self) -> Rect {
        let (sides, reach) = (self.hierarchy.sides(), self.angle.min(2.0) + 2.0 * ROUNDING);
        Rect::from_fn(3, |axis| [sides[axis][0] - reach, sides[axis][1] + reach])
    }

    /// Whether `found` holds for any arc within an angle of a unit vector.
    pub fn any_within<'t>(
        &'t self,
        point: Vector,
        angle: f64,
        mut found: impl FnMut(&'t Arc) -> bool,
    ) -> bool {
        let reach = sphere::reach(angle);
        let near = |sides: &[[f64; 2]; 3], _| {
            length([0, 1, 2].map(|i| (sides[i][0] - point[i]).max(point[i] - sides[i][1]).max(0.0)))
                <= reach
        };
        self.hierarchy.any(near, |i| self.arcs[i].angle_to(point) <= angle && found(&self.arcs[i]))
    }

    pub fn contains(&self, point: Vector) -> bool {
        self.any_within(point, self.angle + ROUNDING, |_| true)
    }

    pub fn relate(&self, rect: &Rect) -> Relation {
        let sides = [0, 1, 2].map(|axis| rect.side(axis));
        let middle = sides.map(|[low, high]| low.midpoint(high));
        let half = sides.map(|[low, high]| (high - low) / 2.0);
        let sine = length(half) / length(middle);
        let Some(centre) = normalized(middle).filter(|_| sine < 0.99) else {
            return Relation::Crossing;
        };
        let spread = sine.asin() + 4.0 * ROUNDING;
        if self.angle > spread && self.any_within(centre, self.angle - spread, |_| true) {
            Relation::Inside
        } else if self.any_within(centre, self.angle + spread, |_| true) {
            Relation::Crossing
        } else {
            Relation::Outside
        }
    }
}

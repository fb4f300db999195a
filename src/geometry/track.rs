//! The points within a distance of a line on the sphere.

use super::chain::{Hierarchy, Point};
use super::rect::{Rect, Relation};
use super::sphere::{self, RADIUS, ROUNDING, Vector, cross, dot, length, minus, normalized};

/// A line that is straight in longitude and latitude is followed by arcs of great circles. Those
/// that are stored stray from it by at most this share of the distance, or a millimetre. A search
/// halves them wherever that leaves its answer in doubt, so this decides only its speed.
const STRAYING: f64 = 1e-5;
/// Beyond about this many, the stored arcs are longer.
const MAX_ARCS: f64 = 200_000.0;

#[derive(Debug)]
pub(crate) struct SphericalCorridor {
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
    /// The ends as longitude and latitude.
    places: [Point; 2],
    /// The most that it strays from the line, in radians.
    straying: f64,
}

/// An arc strays from a line by less than its turn in longitude times its length, over 4.
fn straying([from, to]: [Point; 2]) -> f64 {
    let [lon, lat] = [0, 1].map(|axis| (to[axis] - from[axis]).abs().to_radians());
    lon * (lon + lat) / 4.0
}

impl Arc {
    fn new(places: [Point; 2]) -> Arc {
        let ends = places.map(sphere::unit);
        let normal = normalized(cross(ends[0], minus(ends[1], ends[0])));
        Arc { ends, normal, places, straying: straying(places) }
    }

    fn halves(&self) -> [Arc; 2] {
        let [from, to] = self.places;
        let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
        [Arc::new([from, middle]), Arc::new([middle, to])]
    }

    /// Whether its part of the line comes within an angle of a unit vector.
    fn reaches(&self, point: Vector, angle: f64) -> bool {
        let apart = self.angle_to(point);
        if (apart - angle).abs() > self.straying || self.straying <= ROUNDING / 2.0 {
            return apart <= angle;
        }
        self.halves().iter().any(|half| half.reaches(point, angle))
    }

    /// See [`SphericalCorridor::for_each_arc`].
    fn refine(&self, point: Vector, angle: f64, tolerance: f64, visit: &mut impl FnMut(&Arc)) {
        if self.angle_to(point) > angle + self.straying {
            return;
        }
        if self.straying <= tolerance {
            return visit(self);
        }
        for half in self.halves() {
            half.refine(point, angle, tolerance, visit);
        }
    }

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
        let bulge = dot(minus(a, b), minus(a, b)) / 4.0 + self.straying + ROUNDING;
        [0, 1, 2].map(|axis| [a[axis].min(b[axis]) - bulge, a[axis].max(b[axis]) + bulge])
    }
}

impl SphericalCorridor {
    pub fn new(
        segments: impl Iterator<Item = [Point; 2]> + Clone,
        metres: f64,
    ) -> SphericalCorridor {
        let angle = metres / RADIUS;
        let allowed = (angle * STRAYING).max(1e-3 / RADIUS);
        let pieces = |segment @ [a, b]: [Point; 2]| {
            (straying(segment) / allowed).sqrt().max((b[1] - a[1]).abs().to_radians())
        };
        let thinning = (MAX_ARCS / segments.clone().map(pieces).sum::<f64>()).min(1.0);
        let mut arcs = Vec::new();
        for segment @ [a, b] in segments {
            let least = (0..2).map(|axis| (b[axis] - a[axis]).abs() / 10.0).fold(1.0, f64::max);
            let count = (pieces(segment) * thinning).max(least).ceil();
            let at = |t: f64| [0, 1].map(|axis| a[axis] * (1.0 - t) + b[axis] * t);
            for index in 0..count as usize {
                arcs.push(Arc::new([at(index as f64 / count), at((index + 1) as f64 / count)]));
            }
        }
        SphericalCorridor {
            hierarchy: Hierarchy::new(arcs.len(), |index| arcs[index].sides()),
            arcs,
            angle,
        }
    }

    pub fn bounds(&self) -> Rect {
        let (sides, reach) = (self.hierarchy.sides(), self.angle.min(2.0) + 2.0 * ROUNDING);
        Rect::from_fn(3, |axis| [sides[axis][0] - reach, sides[axis][1] + reach])
    }

    /// Visits, in order, arcs that follow the line to within `tolerance` wherever it is within an
    /// angle of a unit vector.
    pub fn for_each_arc(
        &self,
        point: Vector,
        angle: f64,
        tolerance: f64,
        mut visit: impl FnMut(&Arc),
    ) {
        self.any_near(point, angle, |arc| {
            arc.refine(point, angle, tolerance.max(ROUNDING), &mut visit);
            false
        });
    }

    /// Whether the line comes within an angle of a unit vector.
    fn reaches(&self, point: Vector, angle: f64) -> bool {
        self.any_near(point, angle, |arc| arc.reaches(point, angle))
    }

    /// Whether `found` holds for any stored arc, trying at least those within the angle.
    fn any_near(&self, point: Vector, angle: f64, mut found: impl FnMut(&Arc) -> bool) -> bool {
        let reach = sphere::reach(angle);
        let near = |sides: &[[f64; 2]; 3], _| {
            length([0, 1, 2].map(|i| (sides[i][0] - point[i]).max(point[i] - sides[i][1]).max(0.0)))
                <= reach
        };
        self.hierarchy.any(near, |index| found(&self.arcs[index]))
    }

    pub fn contains(&self, point: Vector) -> bool {
        self.reaches(point, self.angle + ROUNDING)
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
        if self.angle > spread && self.reaches(centre, self.angle - spread) {
            Relation::Inside
        } else if self.reaches(centre, self.angle + spread) {
            Relation::Crossing
        } else {
            Relation::Outside
        }
    }
}

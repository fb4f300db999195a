//! The points within a distance of a line on the sphere.
//!
//! The line is straight in longitude and latitude, and distances to such a curve have no closed
//! form. So it is approximated by arcs of great circles, each with a bound on its deviation.

use super::hierarchy::BoxHierarchy;
use super::plane::{Intervals, Point};
use super::rect::{Rect, Relation};
use super::sphere::{self, RADIUS, ROUNDING, Vector, cross, dot, length, minus, normalized};

/// The stored arcs deviate from the line by at most this share of the corridor's distance. A search
/// halves them wherever that leaves its answer in doubt, so this decides only its speed.
const RELATIVE_DEVIATION: f64 = 1e-5;
/// A deviation of a millimetre is allowed however narrow the corridor.
const MIN_DEVIATION_METRES: f64 = 1e-3;
/// Beyond about this many, the stored arcs are made longer, which bounds their memory.
const MAX_ARCS: f64 = 200_000.0;
/// No arc spans more longitude or latitude, since the bounds here hold only for short arcs.
const MAX_ARC_DEGREES: f64 = 10.0;
/// A box is not judged if the cone around it is wider than this sine, which is nearly a hemisphere.
const MAX_CONE_SINE: f64 = 0.99;

#[derive(Debug)]
pub(crate) struct SphericalCorridor {
    arcs: Vec<GreatArc>,
    hierarchy: BoxHierarchy<3>,
    /// The distance in radians.
    pub angle: f64,
}

/// Part of a great circle, which stands for the part of the line between the same ends.
#[derive(Debug)]
pub(crate) struct GreatArc {
    pub ends: [Vector; 2],
    /// The unit normal of the circle's plane, or `None` if the ends coincide.
    pub normal: Option<Vector>,
    /// The ends as longitude and latitude.
    places: [Point; 2],
    /// The most that it deviates from the line, in radians.
    deviation: f64,
}

/// An arc deviates from the line by less than its span of longitude times its length, over 4.
fn max_deviation([from, to]: [Point; 2]) -> f64 {
    let lon_span = (to[0] - from[0]).abs().to_radians();
    let lat_span = (to[1] - from[1]).abs().to_radians();
    lon_span * (lon_span + lat_span) / 4.0
}

/// How many arcs keep a segment within a deviation, which falls with the square of their length.
/// A meridian does not deviate at all, and gets one for each radian.
fn arcs_needed(segment: [Point; 2], allowed_deviation: f64) -> f64 {
    let [from, to] = segment;
    let lat_span = (to[1] - from[1]).abs().to_radians();
    (max_deviation(segment) / allowed_deviation).sqrt().max(lat_span)
}

fn interpolate([from, to]: [Point; 2], fraction: f64) -> Point {
    [0, 1].map(|axis| from[axis] * (1.0 - fraction) + to[axis] * fraction)
}

impl GreatArc {
    fn new(places: [Point; 2]) -> GreatArc {
        let [from, to] = places.map(sphere::unit);
        // The same as from × to, but it keeps its digits when the ends are close.
        let normal = normalized(cross(from, minus(to, from)));
        GreatArc { ends: [from, to], normal, places, deviation: max_deviation(places) }
    }

    /// The arcs for the two halves of its part of the line.
    fn halves(&self) -> [GreatArc; 2] {
        let [from, to] = self.places;
        let middle = [0, 1].map(|axis| from[axis].midpoint(to[axis]));
        [GreatArc::new([from, middle]), GreatArc::new([middle, to])]
    }

    /// Whether its part of the line comes within an angle of a unit vector.
    fn reaches(&self, point: Vector, angle: f64) -> bool {
        let distance = self.angle_to(point);
        if (distance - angle).abs() > self.deviation || self.deviation <= ROUNDING / 2.0 {
            return distance <= angle;
        }
        // The deviation could change the answer.
        self.halves().iter().any(|half| half.reaches(point, angle))
    }

    /// See [`SphericalCorridor::for_each_arc`].
    fn refine(&self, point: Vector, angle: f64, tolerance: f64, visit: &mut impl FnMut(&GreatArc)) {
        if self.angle_to(point) > angle + self.deviation {
            return;
        }
        if self.deviation <= tolerance {
            visit(self);
            return;
        }
        for half in self.halves() {
            half.refine(point, angle, tolerance, visit);
        }
    }

    /// At each end, the tangent that points along the arc.
    pub fn inward_tangents(&self, normal: Vector) -> [Vector; 2] {
        let [from, to] = self.ends;
        [cross(normal, from), cross(to, normal)]
    }

    /// The angle from a unit vector to the arc's nearest point.
    fn angle_to(&self, point: Vector) -> f64 {
        if let Some(normal) = self.normal {
            let tangents = self.inward_tangents(normal);
            let is_between_ends = tangents.iter().all(|&tangent| dot(tangent, point) > 0.0);
            if is_between_ends {
                return dot(normal, point).abs().min(1.0).asin();
            }
        }
        let [from, to] = self.ends;
        sphere::angle(length(minus(point, from)).min(length(minus(point, to))))
    }

    /// A box around its part of the line.
    fn sides(&self) -> Intervals<3> {
        let [from, to] = self.ends;
        let chord = minus(from, to);
        // An arc bulges from its chord by at most a quarter of the chord's squared length.
        let margin = dot(chord, chord) / 4.0 + self.deviation + ROUNDING;
        [0, 1, 2].map(|axis| [from[axis].min(to[axis]) - margin, from[axis].max(to[axis]) + margin])
    }
}

impl SphericalCorridor {
    pub fn new(
        segments: impl Iterator<Item = [Point; 2]> + Clone,
        metres: f64,
    ) -> SphericalCorridor {
        let angle = metres / RADIUS;
        let allowed_deviation = (angle * RELATIVE_DEVIATION).max(MIN_DEVIATION_METRES / RADIUS);
        let needed = |segment| arcs_needed(segment, allowed_deviation);
        let total_needed: f64 = segments.clone().map(needed).sum();
        let affordable_share = (MAX_ARCS / total_needed).min(1.0);

        let mut arcs = Vec::new();
        for segment in segments {
            let [from, to] = segment;
            let mut min_count: f64 = 1.0;
            for axis in 0..2 {
                min_count = min_count.max((to[axis] - from[axis]).abs() / MAX_ARC_DEGREES);
            }
            let count = (needed(segment) * affordable_share).max(min_count).ceil();
            for index in 0..count as usize {
                let start = interpolate(segment, index as f64 / count);
                let end = interpolate(segment, (index + 1) as f64 / count);
                arcs.push(GreatArc::new([start, end]));
            }
        }
        let hierarchy = BoxHierarchy::new(arcs.len(), |index| arcs[index].sides());
        SphericalCorridor { arcs, hierarchy, angle }
    }

    /// A box around the corridor's unit vectors.
    pub fn bounds(&self) -> Rect {
        let sides = self.hierarchy.sides();
        // A chord is shorter than its angle, and than the diameter.
        let reach = self.angle.min(2.0) + 2.0 * ROUNDING;
        Rect::from_fn(3, |axis| {
            let [low, high] = sides[axis];
            [low - reach, high + reach]
        })
    }

    /// Visits, in order, arcs that follow the line to within `tolerance` wherever it is within an
    /// angle of a unit vector.
    pub fn for_each_arc(
        &self,
        point: Vector,
        angle: f64,
        tolerance: f64,
        mut visit: impl FnMut(&GreatArc),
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
    fn any_near(
        &self,
        point: Vector,
        angle: f64,
        mut found: impl FnMut(&GreatArc) -> bool,
    ) -> bool {
        let chord = sphere::covering_chord(angle);
        self.hierarchy.any(
            |sides, _| distance_to_box(point, sides) <= chord,
            |index| found(&self.arcs[index]),
        )
    }

    pub fn contains(&self, point: Vector) -> bool {
        self.reaches(point, self.angle + ROUNDING)
    }

    /// Where the unit vectors in a box lie. The box is replaced by a cap: the cone from the
    /// sphere's centre that holds the ball around the box.
    pub fn relate(&self, rect: &Rect) -> Relation {
        let sides = [0, 1, 2].map(|axis| rect.side(axis));
        let middle = sides.map(|[low, high]| low.midpoint(high));
        let half_diagonal = sides.map(|[low, high]| (high - low) / 2.0);
        let cone_sine = length(half_diagonal) / length(middle);
        let cap_centre = match normalized(middle) {
            Some(centre) if cone_sine < MAX_CONE_SINE => centre,
            _ => return Relation::Crossing,
        };
        let cap_angle = cone_sine.asin() + 4.0 * ROUNDING;
        if self.angle > cap_angle && self.reaches(cap_centre, self.angle - cap_angle) {
            Relation::Inside
        } else if self.reaches(cap_centre, self.angle + cap_angle) {
            Relation::Crossing
        } else {
            Relation::Outside
        }
    }
}

#[inline]
fn distance_to_box(point: Vector, sides: &Intervals<3>) -> f64 {
    length([0, 1, 2].map(|axis| {
        let [low, high] = sides[axis];
        (low - point[axis]).max(point[axis] - high).max(0.0)
    }))
}

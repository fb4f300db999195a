//! The chance that a Gaussian lies within a distance of a box or an ellipse, where no shorter way
//! is known. It is the mean, over the Gaussian, of the other shape's share within the distance.
//!
//! The Gaussian is swept in chords along its long axis, in its standard coordinates u and v. The
//! target may be far thinner than the gaps between the quadrature's nodes, so both integrals are
//! cut where they meet the outline of the places from which the target is in reach.

use super::curvature::Curvature;
use super::piecewise::{Breakpoints, half_chord, integrate_against_normal};
use super::shape::{ShapeKind, SurfaceShape, length, turned_back};
use super::{in_cap, normal, rim};
use crate::cancel::CancelFlag;
use crate::geometry::{Point, dot, offset_between};

/// On the sphere a chord bends a little, and its crossing of a line is improved this often.
const SECANT_STEPS: usize = 2;

pub(super) struct ChordSweep<'a> {
    pub curvature: Curvature,
    pub gaussian: &'a SurfaceShape,
    pub target: &'a SurfaceShape,
    /// From the Gaussian's centre to the target's.
    pub offset: Point,
    pub distance: f64,
}

/// The places at which one coordinate in the target's axes has a value.
#[derive(Clone, Copy)]
struct OutlineEdge {
    axis: usize,
    level: f64,
    /// The line matters where the other coordinate is no larger than this.
    half_length: f64,
}

/// Where the target's share starts, ends or has a kink, in the target's axes.
struct Outline {
    lines: Vec<OutlineEdge>,
    /// For a box, circles of the distance around these are part of it too.
    corners: Vec<Point>,
}

impl ChordSweep<'_> {
    /// It means nothing once `cancel` is set.
    pub fn chance(&self, tolerance: f64, cancel: &CancelFlag) -> f64 {
        let cutoff = self.gaussian.cutoff;
        let kept = self.gaussian.kept_share();
        let outline = self.outline();
        let mut least_share: f64 = 1.0;
        let mut along_chord = |v: f64| {
            if cancel.is_cancelled() {
                return 0.0;
            }
            let half = half_chord(cutoff, v);
            // A chord or a place that carries little weight needs little care.
            let allowed = tolerance * kept / (normal::density(v) * 2.0 * cutoff);
            let breakpoints = self.chord_breakpoints(&outline, v, half);
            integrate_against_normal([-half, half], breakpoints, allowed, |u| {
                let place = self.target.vector_at(self.place([u, v]));
                let allowed = allowed / (normal::density(u) * 2.0 * cutoff);
                let share = self.curvature.share_within(self.target, place, self.distance, allowed);
                least_share = least_share.min(share);
                share
            })
        };
        let breakpoints = self.sweep_breakpoints(&outline);
        let range = [-cutoff, cutoff];
        let sum = integrate_against_normal(range, breakpoints, tolerance * kept, &mut along_chord);
        if least_share >= in_cap::ALL_BUT_ROUNDING { 1.0 } else { sum / kept }
    }

    /// A point of the Gaussian, as an offset from the target's centre in the target's axes.
    #[inline]
    fn place(&self, standard: Point) -> Point {
        let from_gaussian = self.gaussian.offset_of(standard);
        let from_target = match self.curvature {
            Curvature::Flat => offset_between(self.offset, from_gaussian),
            Curvature::Spherical => {
                let (sin, cos) = self.offset[0].sin_cos();
                in_cap::offset_of(in_cap::seen_from([cos, sin], in_cap::unit(from_gaussian)))
            }
        };
        self.target.to_axes(from_target)
    }

    fn outline(&self) -> Outline {
        let is_box = self.target.kind == ShapeKind::Box;
        let half_sides = [self.target.along, self.target.across];
        let half_sides = half_sides.map(|scale| scale * self.target.cutoff);
        let mut lines = Vec::new();
        let mut corners = Vec::new();
        for side in [-1.0, 1.0] {
            for axis in 0..2 {
                let level = side * (half_sides[axis] + self.distance);
                let half_length = half_sides[1 - axis];
                if is_box {
                    let inner_level = side * (half_sides[axis] - self.distance);
                    lines.push(OutlineEdge { axis, level, half_length });
                    lines.push(OutlineEdge { axis, level: inner_level, half_length });
                } else {
                    lines.push(OutlineEdge {
                        axis,
                        level,
                        half_length: half_length + self.distance,
                    });
                }
            }
            if is_box {
                corners.extend([-1.0, 1.0].map(|end| [side * half_sides[0], end * half_sides[1]]));
            }
        }
        Outline { lines, corners }
    }

    /// The values of u at which the chord at `v` crosses the outline.
    fn chord_breakpoints(&self, outline: &Outline, v: f64, half: f64) -> Breakpoints {
        let start = self.place([-half, v]);
        let end = self.place([half, v]);
        let middle = [0, 1].map(|axis| start[axis].midpoint(end[axis]));
        let step = offset_between(start, end).map(|change| change / (2.0 * half));
        let mut breakpoints = Breakpoints::new();
        for line in &outline.lines {
            let mut u = (line.level - middle[line.axis]) / step[line.axis];
            let along_line = middle[1 - line.axis] + u * step[1 - line.axis];
            if u.abs() < half && along_line.abs() <= line.half_length {
                if self.curvature == Curvature::Spherical {
                    for _ in 0..SECANT_STEPS {
                        u += (line.level - self.place([u, v])[line.axis]) / step[line.axis];
                    }
                }
                breakpoints.push(u);
            }
        }
        let speed = self.gaussian.along;
        for &corner in &outline.corners {
            let to_corner = offset_between(middle, corner);
            let height = (step[0] * to_corner[1] - step[1] * to_corner[0]) / speed;
            if height.abs() < self.distance {
                let nearest = dot(step, to_corner) / speed;
                let half = half_chord(self.distance, height);
                breakpoints.extend([(nearest - half) / speed, (nearest + half) / speed]);
            }
        }
        breakpoints
    }

    /// The values of v at which the outline crosses the Gaussian's rim or touches a chord.
    fn sweep_breakpoints(&self, outline: &Outline) -> Breakpoints {
        let gaussian = self.gaussian;
        let cutoff = gaussian.cutoff;
        let centre = self.place([0.0; 2]);
        // From the centre to the rim along each axis, which is not quite straight on the sphere.
        let semi_axis = |[u, v]: Point| {
            offset_between(self.place([-u, -v]), self.place([u, v])).map(|change| change / 2.0)
        };
        let major = semi_axis([cutoff, 0.0]);
        let minor = semi_axis([0.0, cutoff]);

        let mut breakpoints = Breakpoints::new();
        for line in &outline.lines {
            // The line is straight in standard coordinates too, where the rim is a circle.
            let gradient = [major[line.axis], minor[line.axis]];
            let [cos, sin] = gradient.map(|slope| slope / length(gradient));
            let height = (line.level - centre[line.axis]) / length(gradient);
            if height.abs() < 1.0 {
                for side in [-1.0, 1.0] {
                    let along = side * half_chord(1.0, height);
                    let u = height * cos - along * sin;
                    let v = height * sin + along * cos;
                    let other = 1 - line.axis;
                    let along_line = centre[other] + u * major[other] + v * minor[other];
                    if along_line.abs() <= line.half_length {
                        breakpoints.push(v * cutoff);
                    }
                }
            }
        }

        // Circles around a box's corners, or wide enough around an ellipse's tips.
        let tips = [[-self.target.reach, 0.0], [self.target.reach, 0.0]];
        let is_box = self.target.kind == ShapeKind::Box;
        let ends = if is_box { &outline.corners[..] } else { &tips[..] };
        let width = if is_box { 0.0 } else { self.target.across * self.target.cutoff };
        let radius = self.distance + width;
        let axis = major.map(|coordinate| coordinate / length(major));
        for &end in ends {
            let [x, y] = turned_back(offset_between(centre, end), axis);
            if x.abs() < gaussian.reach + radius {
                breakpoints.extend([y - radius, y + radius].map(|y| y / gaussian.across));
            }
            if is_box && !gaussian.is_whole_gaussian() {
                let crossings = rim::crossings(gaussian, [x, y], radius);
                breakpoints.extend(crossings.into_iter().map(|[_, sin]| sin * cutoff));
            }
        }
        breakpoints
    }
}

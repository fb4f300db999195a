//! One component of a pair, without its position.

use std::f64::consts::{PI, TAU};

use crate::geometry::{Point, dot};
use crate::object::{Component, Radial, Spread};

/// A Gaussian that is cut here or later has lost under 4e-6, and may be taken as whole.
const WHOLE_CUTOFF: f64 = 5.0;
/// A Gaussian is a segment if its width is at most this share of its length. That is a little more
/// than the width that `PlanarShape` lends to one that has none.
const SEGMENT_ASPECT_RATIO: f64 = 1.001e-10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ShapeKind {
    Point,
    Disc,
    Gaussian,
    Box,
}

/// Every shape is convex, and the same when turned half way round its centre.
#[derive(Clone, Copy, Debug)]
pub(super) struct SurfaceShape {
    pub kind: ShapeKind,
    /// The direction of the first axis, which is a Gaussian's longer one and a box's x.
    pub direction: Point,
    /// The radius, the standard deviation or half the side, along the first axis.
    pub along: f64,
    /// The same along the second axis, a quarter turn anticlockwise from the first.
    pub across: f64,
    /// The shape ends this many times `along` and `across` from its centre.
    pub cutoff: f64,
    /// The distance from the centre to the farthest position.
    pub reach: f64,
}

impl SurfaceShape {
    pub const POINT: SurfaceShape = SurfaceShape::round(ShapeKind::Point, 0.0, 1.0);

    #[inline]
    pub fn of(component: Component<'_>) -> SurfaceShape {
        match component.simplified() {
            Component::Point(_) => SurfaceShape::POINT,
            Component::Ball { radius, .. } => SurfaceShape::round(ShapeKind::Disc, radius, 1.0),
            Component::Rectangle { low, high } => {
                SurfaceShape::rectangle((high[0] - low[0]) / 2.0, (high[1] - low[1]) / 2.0)
            }
            Component::Gaussian { spread: Spread::Round(sigma), truncate, .. } => {
                SurfaceShape::round(
                    ShapeKind::Gaussian,
                    sigma,
                    Radial::gaussian_cutoff(2, truncate),
                )
            }
            Component::Gaussian { .. } => SurfaceShape::with_axes(component),
        }
    }

    const fn round(kind: ShapeKind, scale: f64, cutoff: f64) -> SurfaceShape {
        let reach = scale * cutoff;
        SurfaceShape { kind, direction: [1.0, 0.0], along: scale, across: scale, cutoff, reach }
    }

    fn rectangle(along: f64, across: f64) -> SurfaceShape {
        let reach = length([along, across]);
        if reach == 0.0 {
            return SurfaceShape::POINT;
        }
        SurfaceShape {
            kind: ShapeKind::Box,
            direction: [1.0, 0.0],
            along,
            across,
            cutoff: 1.0,
            reach,
        }
    }

    fn with_axes(gaussian: Component<'_>) -> SurfaceShape {
        let Some(planar) = gaussian.planar_shape() else { return SurfaceShape::POINT };
        let along = planar.larger_scale();
        let long_axis = if planar.scales[0] == along { [1.0, 0.0] } else { [0.0, 1.0] };
        let [x, y] = planar.offset_of(long_axis);
        let direction = [x / along, y / along];
        SurfaceShape::gaussian(direction, along, planar.smaller_scale(), planar.standard_radius())
    }

    pub fn gaussian(direction: Point, along: f64, across: f64, cutoff: f64) -> SurfaceShape {
        SurfaceShape {
            kind: ShapeKind::Gaussian,
            direction,
            along,
            across,
            cutoff,
            reach: along * cutoff,
        }
    }

    pub fn scaled(self, factor: f64) -> SurfaceShape {
        SurfaceShape {
            along: self.along * factor,
            across: self.across * factor,
            reach: self.reach * factor,
            ..self
        }
    }

    /// Whether it looks the same from every side. A point does.
    #[inline]
    pub fn is_round(&self) -> bool {
        self.kind != ShapeKind::Box && self.along == self.across
    }

    /// Whether it is a Gaussian whose cut does not matter, or a point, which is one of no size.
    #[inline]
    pub fn is_whole_gaussian(&self) -> bool {
        match self.kind {
            ShapeKind::Point => true,
            ShapeKind::Gaussian => self.cutoff >= WHOLE_CUTOFF,
            ShapeKind::Disc | ShapeKind::Box => false,
        }
    }

    /// Whether it has no area, like a point or a segment.
    pub fn is_degenerate(&self) -> bool {
        match self.kind {
            ShapeKind::Gaussian => self.across <= SEGMENT_ASPECT_RATIO * self.along,
            _ => self.along == 0.0 || self.across == 0.0,
        }
    }

    /// For a disc or a Gaussian.
    pub fn radial(&self) -> Radial {
        match self.kind {
            ShapeKind::Gaussian => Radial::gaussian(2, self.cutoff),
            _ => Radial::ball(2),
        }
    }

    /// The share of an uncut Gaussian that lies within the cutoff.
    pub fn kept_share(&self) -> f64 {
        -(-self.cutoff * self.cutoff / 2.0).exp_m1()
    }

    /// A vector's coordinates along the shape's axes.
    #[inline]
    pub fn to_axes(self, vector: Point) -> Point {
        turned_back(vector, self.direction)
    }

    /// The vector with these coordinates along the shape's axes.
    #[inline]
    pub fn vector_at(&self, coordinates: Point) -> Point {
        turned(coordinates, self.direction)
    }

    /// For a disc or a Gaussian: the offset of a point given in units of `along` and `across`.
    #[inline]
    pub fn offset_of(&self, [u, v]: Point) -> Point {
        self.vector_at([u * self.along, v * self.across])
    }

    /// For a disc or a Gaussian: where it ends, in a direction of its standard coordinates.
    #[inline]
    pub fn rim_point(&self, [cos, sin]: Point) -> Point {
        self.offset_of([cos * self.cutoff, sin * self.cutoff])
    }

    /// The density at an offset from the centre. It is infinite on a shape of no area.
    pub fn density(&self, offset: Point) -> f64 {
        match self.kind {
            ShapeKind::Gaussian => self.uncut_density(offset) / self.kept_share(),
            ShapeKind::Box if offset[0].abs() <= self.along && offset[1].abs() <= self.across => {
                1.0 / (4.0 * self.along * self.across)
            }
            ShapeKind::Disc | ShapeKind::Point if length(offset) <= self.reach => {
                1.0 / (PI * self.reach * self.reach)
            }
            _ => 0.0,
        }
    }

    /// A Gaussian's density before it is renormalised. It is still zero beyond the cutoff.
    #[inline]
    pub fn uncut_density(&self, offset: Point) -> f64 {
        let [x, y] = self.to_axes(offset);
        let standard = [x / self.along, y / self.across];
        let squared_radius = dot(standard, standard);
        if squared_radius > self.cutoff * self.cutoff {
            return 0.0;
        }
        if self.is_degenerate() {
            return f64::INFINITY;
        }
        (-squared_radius / 2.0).exp() / (TAU * self.along * self.across)
    }
}

#[inline]
pub(super) fn length(vector: Point) -> f64 {
    dot(vector, vector).sqrt()
}

/// A vector, turned anticlockwise by the angle of a unit vector.
#[inline]
pub(super) fn turned([x, y]: Point, [cos, sin]: Point) -> Point {
    [x * cos - y * sin, x * sin + y * cos]
}

/// The inverse of [`turned`].
#[inline]
pub(super) fn turned_back(vector: Point, [cos, sin]: Point) -> Point {
    turned(vector, [cos, -sin])
}

/// The unit vector of a vector, or that of the x axis if it has no length.
pub(super) fn direction_of(vector: Point) -> Point {
    let length = length(vector);
    if length > 0.0 { [vector[0] / length, vector[1] / length] } else { [1.0, 0.0] }
}

//! A ball, Gaussian or box in the plane, as a standard shape that is stretched and rotated.
//!
//! The standard shapes are the unit disc, the Gaussian of deviation 1 and the square from -1 to 1.
//! A linear map keeps lines straight and probabilities as they are, so an integral over an ellipse
//! can be done in standard coordinates, where the ellipse is round.

use super::{Component, Radial, Spread};
use crate::geometry::{Intervals, Point, sphere};

/// A Gaussian on a line is given this share of its length as its width, so that its map has an
/// inverse.
const MIN_ASPECT_RATIO: f64 = 1e-10;
/// A Gaussian on a line runs along an axis if its box is at most this many times as wide as itself.
const ALIGNMENT_SLACK: f64 = 10.0;

/// The shape of a component in the plane, without its position.
#[derive(Clone, Copy)]
pub(super) struct PlanarShape {
    /// The direction of the first axis. The second is a quarter turn anticlockwise from it.
    direction: Point,
    /// How much the standard shape is stretched along each of those axes.
    pub scales: [f64; 2],
    /// `None` for the square.
    pub radial: Option<Radial>,
}

/// A ball or a round Gaussian in any dimension, without its position.
#[derive(Clone, Copy)]
pub(super) struct RoundShape {
    pub radial: Radial,
    /// The radius or the standard deviation.
    pub scale: f64,
}

/// A shape of no width that runs along a coordinate axis.
#[derive(Clone, Copy)]
pub(super) struct AxisSegment {
    pub axis: usize,
    pub half_length: f64,
}

impl Component<'_> {
    /// `None` unless it is a ball or a round Gaussian.
    pub(super) fn round_shape(&self) -> Option<RoundShape> {
        match *self {
            Component::Ball { centre, radius } => {
                Some(RoundShape { radial: Radial::ball(centre.len()), scale: radius })
            }
            Component::Gaussian { centre, spread: Spread::Round(sigma), truncate } => {
                Some(RoundShape { radial: Radial::gaussian(centre.len(), truncate), scale: sigma })
            }
            _ => None,
        }
    }

    /// `None` unless it is a ball or a Gaussian in two dimensions.
    pub(super) fn planar_shape(&self) -> Option<PlanarShape> {
        if self.position().len() != 2 {
            return None;
        }
        match *self {
            Component::Gaussian { spread, truncate, .. } => {
                Some(PlanarShape::gaussian(spread, truncate))
            }
            _ => self.round_shape().map(PlanarShape::round),
        }
    }
}

impl RoundShape {
    /// How far from the centre it reaches.
    pub fn reach(&self) -> f64 {
        self.radial.cutoff * self.scale
    }
}

impl PlanarShape {
    pub fn round(RoundShape { radial, scale }: RoundShape) -> PlanarShape {
        PlanarShape { direction: [1.0, 0.0], scales: [scale; 2], radial: Some(radial) }
    }

    pub fn rectangle(half_sides: [f64; 2]) -> PlanarShape {
        PlanarShape { direction: [1.0, 0.0], scales: half_sides, radial: None }
    }

    /// An ellipse whose first axis lies along `direction`. One of the scales may be zero.
    pub fn ellipse(direction: Point, [first, second]: [f64; 2], radial: Radial) -> PlanarShape {
        let scales = [first.max(MIN_ASPECT_RATIO * second), second.max(MIN_ASPECT_RATIO * first)];
        PlanarShape { direction, scales, radial: Some(radial) }
    }

    fn gaussian(spread: Spread, truncate: f64) -> PlanarShape {
        let with_axes = |direction: Point, first: f64, second: f64| {
            PlanarShape::ellipse(direction, [first, second], Radial::gaussian(2, truncate))
        };
        match spread {
            Spread::Round(sigma) => with_axes([1.0, 0.0], sigma, sigma),
            // No valid component in the plane has this spread.
            Spread::Axes { sigma_x, sigma_y, .. } => with_axes([1.0, 0.0], sigma_x, sigma_y),
            Spread::Ellipse { semi_major, semi_minor, angle } => {
                // The angle runs clockwise from +y, so its sine is the x of the direction.
                let (sin, cos) = sphere::sin_cos(angle);
                with_axes([sin, cos], semi_major, semi_minor)
            }
            // The principal axes are the eigenvectors of the covariance matrix, and the deviations
            // along them are the roots of its eigenvalues.
            Spread::Correlated { sigma_x, sigma_y, corr } => {
                let mean_variance = (sigma_x * sigma_x + sigma_y * sigma_y) / 2.0;
                let half_difference = (sigma_x - sigma_y) * (sigma_x + sigma_y) / 2.0;
                let covariance = corr * sigma_x * sigma_y;
                let major = (mean_variance + libm::hypot(half_difference, covariance)).sqrt();
                // From the determinant, since a difference would lose a thin ellipse's width.
                let minor = sigma_x * sigma_y * ((1.0 - corr) * (1.0 + corr)).sqrt() / major;
                let (sin, cos) = libm::sincos(libm::atan2(covariance, half_difference) / 2.0);
                with_axes([cos, sin], major, minor)
            }
        }
    }

    /// `None` unless it has no width and runs along a coordinate axis.
    pub fn as_axis_segment(&self) -> Option<AxisSegment> {
        let zero_width_ratio = if self.radial.is_some() { MIN_ASPECT_RATIO } else { 0.0 };
        if self.smaller_scale() > zero_width_ratio * self.larger_scale() {
            return None;
        }
        let half_sides = self.sides().map(|[_, high]| high);
        let axis = if half_sides[1] > half_sides[0] { 1 } else { 0 };
        let half_length = half_sides[axis];
        let half_width = half_sides[1 - axis];
        if half_width <= ALIGNMENT_SLACK * zero_width_ratio * half_length {
            Some(AxisSegment { axis, half_length })
        } else {
            None
        }
    }

    /// For a shape in metres on the sphere.
    pub fn in_radians(self) -> PlanarShape {
        PlanarShape { scales: self.scales.map(|metres| metres / sphere::RADIUS), ..self }
    }

    /// The standard coordinates of an offset from the centre.
    #[inline]
    pub fn standardize(&self, offset: Point) -> Point {
        let [along, across] = self.along_axes(offset);
        [along / self.scales[0], across / self.scales[1]]
    }

    /// The offset from the centre of a point in standard coordinates.
    #[inline]
    pub fn offset_of(&self, [u, v]: Point) -> Point {
        let [cos, sin] = self.direction;
        let along = u * self.scales[0];
        let across = v * self.scales[1];
        [along * cos - across * sin, along * sin + across * cos]
    }

    /// A line's normal in standard coordinates: its dot product with a standard point equals that
    /// of `normal` with the point's offset.
    pub fn standardize_normal(&self, normal: Point) -> Point {
        let [along, across] = self.along_axes(normal);
        [along * self.scales[0], across * self.scales[1]]
    }

    /// A vector's coordinates along the shape's two axes.
    #[inline]
    fn along_axes(&self, [x, y]: Point) -> Point {
        let [cos, sin] = self.direction;
        [x * cos + y * sin, y * cos - x * sin]
    }

    pub fn smaller_scale(&self) -> f64 {
        self.scales[0].min(self.scales[1])
    }

    pub fn larger_scale(&self) -> f64 {
        self.scales[0].max(self.scales[1])
    }

    /// The radius of the standard shape, or for the square half its side.
    pub fn standard_radius(&self) -> f64 {
        match self.radial {
            Some(radial) => radial.cutoff,
            None => 1.0,
        }
    }

    /// How far from the centre a round or elliptic shape reaches.
    pub fn reach(&self) -> f64 {
        self.larger_scale() * self.standard_radius()
    }

    /// The bounding box, relative to the centre.
    pub fn sides(&self) -> Intervals {
        let Some(radial) = self.radial else { return self.scales.map(|half| [-half, half]) };
        [[1.0, 0.0], [0.0, 1.0]].map(|axis| {
            let [u, v] = self.standardize_normal(axis);
            let half = radial.cutoff * (u * u + v * v).sqrt();
            [-half, half]
        })
    }

    /// The bounding box, if the shape lies at `centre`.
    pub fn sides_at(&self, centre: Point) -> Intervals {
        let sides = self.sides();
        [0, 1].map(|axis| sides[axis].map(|end| centre[axis] + end))
    }
}

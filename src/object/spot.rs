//! A ball, Gaussian or box in the plane, as a standard shape stretched along two axes.

use super::{Component, Radial, Spread};
use crate::geometry::{Intervals, Point, sphere};

/// A Gaussian on a line is given this share of its length as its width.
const THINNEST: f64 = 1e-10;

#[derive(Clone, Copy)]
pub(super) struct Spot {
    /// The direction of the first axis. The second is a quarter turn anticlockwise from it.
    direction: Point,
    pub scales: [f64; 2],
    /// `None` for the square from -1 to 1.
    pub radial: Option<Radial>,
}

impl Component<'_> {
    /// For a ball or a round Gaussian: its standard shape, and how much that is stretched.
    pub(super) fn round(&self) -> Option<(Radial, f64)> {
        match *self {
            Component::Ball { centre, radius } => Some((Radial::ball(centre.len()), radius)),
            Component::Gaussian { centre, spread: Spread::Round(sigma), truncate } => {
                Some((Radial::gaussian(centre.len(), truncate), sigma))
            }
            _ => None,
        }
    }

    /// For a ball or any Gaussian, in two dimensions.
    pub(super) fn spot(&self) -> Option<Spot> {
        if self.position().len() != 2 {
            return None;
        }
        let Component::Gaussian { spread, truncate, .. } = *self else {
            return self.round().map(|(radial, scale)| Spot::round(radial, scale));
        };
        let (direction, [first, second]) = match spread {
            Spread::Round(sigma) => ([1.0, 0.0], [sigma; 2]),
            Spread::Ellipse { semi_major, semi_minor, angle } => {
                (sphere::sin_cos(angle).into(), [semi_major, semi_minor])
            }
            Spread::Correlated { sigma_x: x, sigma_y: y, corr } => {
                let (half_difference, covariance) = ((x - y) * (x + y) / 2.0, corr * x * y);
                let major =
                    ((x * x + y * y) / 2.0 + libm::hypot(half_difference, covariance)).sqrt();
                let (sin, cos) = libm::sincos(libm::atan2(covariance, half_difference) / 2.0);
                // From the determinant, since a difference would lose a thin ellipse's width.
                ([cos, sin], [major, x * y * ((1.0 - corr) * (1.0 + corr)).sqrt() / major])
            }
        };
        let scales = [first.max(THINNEST * second), second.max(THINNEST * first)];
        Some(Spot { direction, scales, radial: Some(Radial::gaussian(2, truncate)) })
    }
}

impl Spot {
    pub fn round(radial: Radial, scale: f64) -> Spot {
        Spot { direction: [1.0, 0.0], scales: [scale; 2], radial: Some(radial) }
    }

    pub fn rectangle(half_sides: [f64; 2]) -> Spot {
        Spot { direction: [1.0, 0.0], scales: half_sides, radial: None }
    }

    /// For one of no width that runs along an axis: that axis, and how far it reaches.
    pub fn along_an_axis(&self) -> Option<(usize, f64)> {
        let [first, second] = self.scales;
        let thinnest = if self.radial.is_some() { THINNEST } else { 0.0 };
        if first.min(second) > thinnest * first.max(second) {
            return None;
        }
        let halves = self.sides().map(|[_, half]| half);
        let along = usize::from(halves[1] > halves[0]);
        (halves[1 - along] <= 10.0 * thinnest * halves[along]).then_some((along, halves[along]))
    }

    pub fn in_radians(self) -> Spot {
        Spot { scales: self.scales.map(|metres| metres / sphere::RADIUS), ..self }
    }

    /// The point of the standard shape at an offset from the centre.
    #[inline]
    pub fn whiten(&self, offset: Point) -> Point {
        let [along, across] = self.turned(offset);
        [along / self.scales[0], across / self.scales[1]]
    }

    /// The offset from the centre of a point of the standard shape.
    #[inline]
    pub fn colour(&self, [u, v]: Point) -> Point {
        let ([cos, sin], along, across) = (self.direction, u * self.scales[0], v * self.scales[1]);
        [along * cos - across * sin, along * sin + across * cos]
    }

    /// The vector whose product with a standard point is that of `normal` with its offset.
    pub fn pull_back(&self, normal: Point) -> Point {
        let [along, across] = self.turned(normal);
        [along * self.scales[0], across * self.scales[1]]
    }

    #[inline]
    fn turned(&self, [x, y]: Point) -> Point {
        let [cos, sin] = self.direction;
        [x * cos + y * sin, y * cos - x * sin]
    }

    /// The smaller of its scales.
    pub fn thinnest(&self) -> f64 {
        self.scales[0].min(self.scales[1])
    }

    /// How far from the centre a round or elliptic one reaches.
    pub fn reach(&self) -> f64 {
        self.scales[0].max(self.scales[1]) * self.radial.map_or(1.0, |radial| radial.cut)
    }

    /// The box around it, relative to its centre.
    pub fn sides(&self) -> Intervals {
        let Some(radial) = self.radial else { return self.scales.map(|half| [-half, half]) };
        [[1.0, 0.0], [0.0, 1.0]].map(|axis| {
            let [u, v] = self.pull_back(axis);
            [-1.0, 1.0].map(|sign| sign * radial.cut * (u * u + v * v).sqrt())
        })
    }
}

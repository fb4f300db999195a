//! The distribution of a shape's position along one direction.

use std::f64::consts::{FRAC_2_PI, PI};

use super::boxes::Trapezoid;
use super::normal;
use super::piecewise::{half_chord, integrate_panels};
use super::shape::{ShapeKind, SurfaceShape, length};
use crate::geometry::Point;

/// Each is symmetric about zero.
pub(super) enum Projection {
    /// Of a box or a point.
    Trapezoid(Trapezoid),
    /// Of a disc.
    Semicircle { radius: f64 },
    /// Of a Gaussian that is cut along an ellipse.
    Gaussian { sigma: f64, cutoff: f64, kept_share: f64 },
}

/// The deviation of an uncut Gaussian along a direction.
pub(super) fn deviation_along(gaussian: &SurfaceShape, direction: Point) -> f64 {
    let [x, y] = gaussian.to_axes(direction);
    length([x * gaussian.along, y * gaussian.across])
}

impl Projection {
    pub fn of(shape: &SurfaceShape, direction: Point) -> Projection {
        match shape.kind {
            ShapeKind::Point | ShapeKind::Box => {
                let [x, y] = direction.map(f64::abs);
                Projection::Trapezoid(Trapezoid::new(x * shape.along, y * shape.across))
            }
            ShapeKind::Disc => Projection::Semicircle { radius: shape.reach },
            ShapeKind::Gaussian => Projection::Gaussian {
                sigma: deviation_along(shape, direction),
                cutoff: shape.cutoff,
                kept_share: shape.kept_share(),
            },
        }
    }

    /// Where the density ends.
    pub fn reach(&self) -> f64 {
        match *self {
            Projection::Trapezoid(trapezoid) => trapezoid.reach(),
            Projection::Semicircle { radius } => radius,
            Projection::Gaussian { sigma, cutoff, .. } => sigma * cutoff,
        }
    }

    /// Where the density starts to fall.
    pub fn shoulder(&self) -> f64 {
        match *self {
            Projection::Trapezoid(trapezoid) => trapezoid.shoulder(),
            _ => 0.0,
        }
    }

    pub fn density(&self, x: f64) -> f64 {
        match *self {
            Projection::Trapezoid(trapezoid) => trapezoid.density(x),
            Projection::Semicircle { radius } => FRAC_2_PI * half_chord(1.0, x / radius) / radius,
            Projection::Gaussian { sigma, cutoff, kept_share } => {
                let half = half_chord(cutoff, x / sigma);
                normal::density(x / sigma) * normal::share_within(half) / (sigma * kept_share)
            }
        }
    }

    /// The mean of the amount by which it exceeds `x`, which is not negative. That is the first
    /// moment of the part beyond `x`, less `x` times the share of that part.
    pub fn mean_excess(&self, x: f64) -> f64 {
        if x >= self.reach() {
            return 0.0;
        }
        match *self {
            Projection::Trapezoid(trapezoid) => trapezoid.mean_excess(x),
            Projection::Semicircle { radius } => {
                let height = x / radius;
                let half = half_chord(1.0, height);
                let moment = 2.0 / 3.0 * half.powi(3);
                let share = height.acos() - height * half;
                radius * (moment - height * share) / PI
            }
            Projection::Gaussian { sigma, cutoff, kept_share } => {
                sigma * gaussian_excess(x / sigma, cutoff, kept_share)
            }
        }
    }
}

/// For a standard Gaussian in the plane, beyond a line at some height.
fn gaussian_excess(height: f64, cutoff: f64, kept_share: f64) -> f64 {
    let half = half_chord(cutoff, height);
    let moment =
        normal::density(height) * normal::share_within(half) - half * (1.0 - kept_share) / PI;
    // The part beyond the line is a sector, less the triangle of the centre and the chord.
    let sector = kept_share * half.atan2(height);
    let triangle = height
        * integrate_panels(half, half / 2.0, |along| {
            let square = height * height + along * along;
            -(-square / 2.0).exp_m1() / square
        });
    (moment - height * (sector - triangle) / PI) / kept_share
}

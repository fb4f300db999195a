//! A component of three dimensions without its position.

use std::f64::consts::PI;

use crate::object::pair::centres::half_side;
use crate::object::{Component, Radial, Spread};

/// One value for each of x, y and z.
pub(super) type Triple = [f64; 3];

/// A Gaussian that is cut here or later loses under 1.6e-5, so it may be taken for uncut.
const NEGLIGIBLE_CUT: f64 = 5.0;

/// A distribution of unit scale.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum SolidKind {
    /// Uniform from -1 to 1 on each axis.
    Cube,
    Gaussian {
        truncate: f64,
    },
    Ball,
}

/// A distribution of unit scale, stretched along the axes. A point is a cube of no size.
///
/// The order serves to treat a pair alike whichever way round it is given.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Solid {
    pub kind: SolidKind,
    pub scales: Triple,
}

impl Solid {
    pub const POINT: Solid = Solid { kind: SolidKind::Cube, scales: [0.0; 3] };

    pub fn of(component: Component<'_>) -> Solid {
        match component.simplified() {
            Component::Point(_) => Solid::POINT,
            Component::Ball { radius, .. } => Solid { kind: SolidKind::Ball, scales: [radius; 3] },
            Component::Rectangle { .. } => {
                let scales = [0, 1, 2].map(|axis| half_side(component, axis));
                Solid { kind: SolidKind::Cube, scales }
            }
            Component::Gaussian { spread, truncate, .. } => {
                let scales = match spread {
                    Spread::Round(sigma) => [sigma; 3],
                    Spread::Axes { sigma_x, sigma_y, sigma_z } => [sigma_x, sigma_y, sigma_z],
                    // No other spread is valid in three dimensions.
                    _ => return Solid::POINT,
                };
                Solid { kind: SolidKind::Gaussian { truncate }, scales }
            }
        }
    }

    pub fn is_point(self) -> bool {
        self.scales == [0.0; 3]
    }

    /// Whether it is the same in all directions, and no point.
    pub fn is_round(self) -> bool {
        let [x, y, z] = self.scales;
        self.kind != SolidKind::Cube && x == y && y == z
    }

    /// Whether its coordinates are independent of each other, or as good as that.
    pub fn is_separable(self) -> bool {
        self.kind == SolidKind::Cube || self.is_as_good_as_uncut()
    }

    /// Whether its share in a ball takes only microseconds, so that it can be an integrand.
    pub fn has_quick_shares(self) -> bool {
        self.is_round() || self.is_separable()
    }

    pub fn is_as_good_as_uncut(self) -> bool {
        matches!(self.kind, SolidKind::Gaussian { truncate } if truncate >= NEGLIGIBLE_CUT)
    }

    /// At unit scale, and not for a cube.
    pub fn radial(self) -> Radial {
        match self.kind {
            SolidKind::Gaussian { truncate } => Radial::gaussian(3, truncate),
            SolidKind::Cube | SolidKind::Ball => Radial::ball(3),
        }
    }

    /// Half the sides of the box around its support.
    pub fn extents(self) -> Triple {
        let cutoff = match self.kind {
            SolidKind::Gaussian { truncate } => Radial::gaussian_cutoff(3, truncate),
            SolidKind::Cube | SolidKind::Ball => 1.0,
        };
        self.scales.map(|scale| scale * cutoff)
    }

    /// At least its share in any ball of a radius, from its greatest density.
    pub fn fullest_ball(self, radius: f64) -> f64 {
        // That density, times the volume of the unit ball.
        let peak = match self.kind {
            SolidKind::Cube => PI / 6.0,
            SolidKind::Ball => 1.0,
            SolidKind::Gaussian { truncate } => {
                // By Jensen's inequality the mean density within any radius r is at least
                // exp(-0.3 r²) of the peak. The best r is √5.
                let inner = truncate.min(5.0_f64.sqrt());
                (0.3 * inner * inner).exp() / inner.powi(3)
            }
        };
        let [x, y, z] = self.scales.map(|scale| radius / scale);
        (peak * x * y * z).min(1.0)
    }

    /// At least the variance along each axis, and just that unless it is a Gaussian.
    pub fn variance_bounds(self) -> Triple {
        let at_unit_scale = match self.kind {
            SolidKind::Cube => 1.0 / 3.0,
            SolidKind::Ball => 1.0 / 5.0,
            // Neither the cut nor the fall of the density within it can add variance.
            SolidKind::Gaussian { truncate } => (truncate * truncate / 5.0).min(1.0),
        };
        self.scales.map(|scale| scale * scale * at_unit_scale)
    }
}

pub(super) fn per_axis(value: impl FnMut(usize) -> f64) -> Triple {
    std::array::from_fn(value)
}

pub(super) fn dot(a: Triple, b: Triple) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(super) fn length(vector: Triple) -> f64 {
    dot(vector, vector).sqrt()
}

pub(super) fn largest([x, y, z]: Triple) -> f64 {
    x.max(y).max(z)
}

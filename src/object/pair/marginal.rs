//! Distributions on a line that have closed forms: of one coordinate of a component, or of the
//! difference between those of two.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use smallvec::{SmallVec, smallvec};

/// Only 4e-11 of a normal distribution lies this many deviations above its mean.
const NORMAL_REACH: f64 = 6.5;
/// Over an interval this much shorter than a distribution, two values of the cumulative
/// distribution differ by little more than rounding. The density serves instead.
const SHORT_INTERVAL: f64 = 1e-10;
/// A normal density is level across a window of this many deviations, to 1e-5 of itself.
const LEVEL_WINDOW: f64 = 1e-6;
/// An interval of this many deviations only adds its variance to a normal distribution.
const UNSEEN_INTERVAL: f64 = 1e-3;

/// The distribution of an offset from a centre. `half` is half of an interval's length.
#[derive(Clone, Copy)]
pub(super) enum Marginal {
    /// The sum of two uniform offsets. With a `narrow` of 0 it is uniform, and with a `wide` of 0
    /// too it is always zero.
    Trapezoid { wide: f64, narrow: f64 },
    /// An uncut normal distribution.
    Normal { sigma: f64 },
    /// The sum of a normal and a uniform offset.
    Blurred { sigma: f64, half: f64 },
    /// The `mass` of a normal distribution that lies within `half` of `middle`, renormalised.
    /// Offsets count from the middle, which is not below the mean.
    Window { sigma: f64, middle: f64, half: f64, mass: f64 },
}

impl Marginal {
    pub fn uniform(half: f64) -> Marginal {
        Marginal::trapezoid(half, 0.0)
    }

    pub fn trapezoid(half: f64, other_half: f64) -> Marginal {
        Marginal::Trapezoid { wide: half.max(other_half), narrow: half.min(other_half) }
    }

    pub fn blurred(sigma: f64, half: f64) -> Marginal {
        if sigma == 0.0 {
            Marginal::uniform(half)
        } else if half < UNSEEN_INTERVAL * sigma {
            Marginal::Normal { sigma: (sigma * sigma + half * half / 3.0).sqrt() }
        } else {
            Marginal::Blurred { sigma, half }
        }
    }

    pub fn window(sigma: f64, middle: f64, half: f64) -> Marginal {
        if half <= LEVEL_WINDOW * sigma {
            return Marginal::uniform(half);
        }
        let mass = Marginal::Normal { sigma }.share_within(-middle, half);
        Marginal::Window { sigma, middle, half, mass }
    }

    /// No probability that matters lies further from the centre.
    pub fn reach(self) -> f64 {
        match self {
            Marginal::Trapezoid { wide, narrow } => wide + narrow,
            Marginal::Normal { sigma } => NORMAL_REACH * sigma,
            Marginal::Blurred { sigma, half } => half + NORMAL_REACH * sigma,
            Marginal::Window { half, .. } => half,
        }
    }

    /// Roughly the standard deviation.
    pub fn width(self) -> f64 {
        match self {
            Marginal::Trapezoid { wide, narrow } => (wide + narrow) / 2.0,
            Marginal::Normal { sigma } => sigma,
            Marginal::Blurred { sigma, half } => sigma + half / 2.0,
            Marginal::Window { sigma, half, .. } => sigma.min(half / 2.0),
        }
    }

    /// The offsets between which the density is smooth, and has only one scale.
    pub fn breakpoints(self) -> SmallVec<[f64; 4]> {
        let reach = self.reach();
        let plateau = match self {
            Marginal::Trapezoid { wide, narrow } => wide - narrow,
            Marginal::Blurred { sigma, half } => (half - NORMAL_REACH * sigma).max(0.0),
            Marginal::Normal { .. } => 0.0,
            Marginal::Window { .. } => return smallvec![-reach, reach],
        };
        smallvec![-reach, -plateau, plateau, reach]
    }

    /// Infinite at the centre of a distribution of no width.
    pub fn density(self, offset: f64) -> f64 {
        let distance = offset.abs();
        match self {
            Marginal::Trapezoid { wide, narrow } if distance <= wide - narrow => 0.5 / wide,
            Marginal::Trapezoid { wide, narrow } if distance >= wide + narrow => 0.0,
            Marginal::Trapezoid { wide, narrow } => {
                (wide - distance + narrow) / narrow / (4.0 * wide)
            }
            Marginal::Normal { sigma } => normal_density(offset / sigma) / sigma,
            Marginal::Blurred { sigma, half } => {
                Marginal::Normal { sigma }.share_within(-distance, half) / (2.0 * half)
            }
            Marginal::Window { half, .. } if distance > half => 0.0,
            Marginal::Window { sigma, middle, mass, .. } => {
                normal_density((middle + offset) / sigma) / (sigma * mass)
            }
        }
    }

    /// The share within `radius` of an offset. A small share keeps its digits best if the offset
    /// is negative.
    pub fn share_within(self, offset: f64, radius: f64) -> f64 {
        if radius < SHORT_INTERVAL * self.reach() {
            return 2.0 * radius * self.density(offset);
        }
        self.cdf(offset + radius) - self.cdf(offset - radius)
    }

    fn cdf(self, offset: f64) -> f64 {
        match self {
            Marginal::Normal { sigma } => normal_cdf(offset / sigma),
            Marginal::Window { sigma, middle, half, mass } => {
                let end = middle + offset.clamp(-half, half);
                (normal_cdf((half - middle) / sigma) - normal_cdf(-end / sigma)) / mass
            }
            _ if offset > 0.0 => 1.0 - self.cdf(-offset),
            _ if offset <= -self.reach() => 0.0,
            Marginal::Trapezoid { wide, narrow } if offset >= narrow - wide => {
                (offset + wide) / (2.0 * wide)
            }
            Marginal::Trapezoid { .. } => self.density(offset) * (offset + self.reach()) / 2.0,
            Marginal::Blurred { sigma, half } => {
                let upper = integrated_normal_cdf((offset + half) / sigma);
                let lower = integrated_normal_cdf((offset - half) / sigma);
                (upper - lower) * sigma / (2.0 * half)
            }
        }
    }
}

pub(super) fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

pub(super) fn normal_cdf(z: f64) -> f64 {
    libm::erfc(-z * FRAC_1_SQRT_2) / 2.0
}

fn integrated_normal_cdf(z: f64) -> f64 {
    z * normal_cdf(z) + normal_density(z)
}

/// The most that a symmetric distribution with one peak has beyond so many standard deviations to
/// one side: Gauss's inequality. The difference of two components is such along any direction.
pub(super) fn tail_bound(deviations: f64) -> f64 {
    let squared = deviations * deviations;
    if squared >= 4.0 / 3.0 { 2.0 / (9.0 * squared) } else { (1.0 - (squared / 3.0).sqrt()) / 2.0 }
}

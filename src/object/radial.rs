//! How the probability of a unit ball or a standard Gaussian lies with distance from its centre.

use std::f64::consts::{FRAC_2_PI, TAU};

/// Less than 1e-17 of a Gaussian lies this far beyond the root of its number of dimensions.
const TAIL_LENGTH: f64 = 8.0;
/// A Gaussian that is cut here or later ends at under 1e-4 of its peak density.
const SOFT_CUTOFF: f64 = 4.5;
/// Finds a quantile to nearly the precision of an `f64`.
const QUANTILE_BISECTIONS: usize = 48;
/// A term below this does not change a sum that is at least 1.
const NEGLIGIBLE_TERM: f64 = 1e-17;
/// More than the series needs at any cutoff, in any dimension that a file can have.
const MAX_TERMS: i32 = 1000;
/// The unit ball's slice of radius r has the area πr², and the ball the volume 4π/3. So the density
/// of the slice's height is this times r².
const BALL_SLICE_DENSITY: f64 = 0.75;

/// The distribution of the distance from the centre.
#[derive(Clone, Copy)]
pub(crate) struct Radial {
    dimensions: usize,
    is_gaussian: bool,
    /// No probability that matters lies further out.
    pub cutoff: f64,
    /// The share of an uncut Gaussian that lies within the cutoff.
    kept_share: f64,
}

/// The cross-section of a three-dimensional distribution at one height.
pub(super) struct CrossSection {
    /// The distribution within the plane.
    pub radial: Radial,
    /// The factor by which that is scaled.
    pub scale: f64,
    /// The probability density of the height.
    pub density: f64,
}

impl Radial {
    pub fn ball(dimensions: usize) -> Radial {
        Radial { dimensions, is_gaussian: false, cutoff: 1.0, kept_share: 1.0 }
    }

    pub fn gaussian(dimensions: usize, truncate: f64) -> Radial {
        let cutoff = Radial::gaussian_cutoff(dimensions, truncate);
        Radial { dimensions, is_gaussian: true, cutoff, kept_share: chi_cdf(dimensions, cutoff) }
    }

    /// Where a Gaussian ends, without the cost of finding its share.
    #[inline]
    pub fn gaussian_cutoff(dimensions: usize, truncate: f64) -> f64 {
        truncate.min((dimensions as f64).sqrt() + TAIL_LENGTH)
    }

    pub fn kept_share(self) -> f64 {
        self.kept_share
    }

    pub fn is_gaussian(self) -> bool {
        self.is_gaussian
    }

    /// Whether the density is still considerable where it ends.
    pub fn has_hard_edge(self) -> bool {
        self.cutoff < SOFT_CUTOFF
    }

    /// The share within a distance of the centre.
    #[inline]
    pub fn cdf(self, distance: f64) -> f64 {
        if distance >= self.cutoff {
            1.0
        } else if self.is_gaussian {
            chi_cdf(self.dimensions, distance) / self.kept_share
        } else {
            distance.powi(self.dimensions as i32)
        }
    }

    /// The derivative of [`Radial::cdf`], in two or three dimensions.
    #[inline]
    pub fn density(self, distance: f64) -> f64 {
        // The size of the circle or sphere at that distance, but for a constant factor.
        let shell = if self.dimensions == 2 { distance } else { distance * distance };
        if !self.is_gaussian {
            return self.dimensions as f64 * shell;
        }
        let normaliser = if self.dimensions == 2 { 1.0 } else { FRAC_2_PI.sqrt() };
        normaliser * shell * (-distance * distance / 2.0).exp() / self.kept_share
    }

    /// The distance that holds a share: the inverse of [`Radial::cdf`].
    pub fn quantile(self, share: f64) -> f64 {
        if !self.is_gaussian {
            return libm::pow(share, 1.0 / self.dimensions as f64);
        }
        if self.dimensions == 2 {
            // The Rayleigh distribution.
            return (-2.0 * libm::log1p(-share * self.kept_share)).sqrt().min(self.cutoff);
        }
        let mut low: f64 = 0.0;
        let mut high = self.cutoff;
        for _ in 0..QUANTILE_BISECTIONS {
            let middle = low.midpoint(high);
            if self.cdf(middle) < share {
                low = middle;
            } else {
                high = middle;
            }
        }
        high
    }

    /// For three dimensions. A ball's cross-section is a smaller disc, and a Gaussian's is a
    /// Gaussian of the same deviation that is cut off sooner.
    pub(super) fn cross_section(self, height: f64) -> CrossSection {
        let squared_radius = (self.cutoff - height) * (self.cutoff + height);
        let radius = squared_radius.max(f64::MIN_POSITIVE).sqrt();
        if !self.is_gaussian {
            let density = BALL_SLICE_DENSITY * radius * radius;
            let scale = (density / BALL_SLICE_DENSITY).sqrt();
            return CrossSection { radial: Radial::ball(2), scale, density };
        }
        let radial = Radial::gaussian(2, radius);
        let uncut_density = (-height * height / 2.0).exp() / TAU.sqrt();
        let density = uncut_density * radial.kept_share / self.kept_share;
        CrossSection { radial, scale: 1.0, density }
    }
}

/// The chi distribution: the share of a standard Gaussian within a distance of its mean.
#[inline]
fn chi_cdf(dimensions: usize, distance: f64) -> f64 {
    let x = distance * distance / 2.0;
    match dimensions {
        1 => libm::erf(x.sqrt()),
        2 => -libm::expm1(-x),
        _ => regularised_gamma(dimensions as f64 / 2.0, x),
    }
}

/// The lower incomplete gamma function P(a, x), by its series
/// xᵃ e⁻ˣ / Γ(a + 1) · (1 + x / (a + 1) + x² / ((a + 1)(a + 2)) + …).
#[inline]
fn regularised_gamma(a: f64, x: f64) -> f64 {
    let mut term = 1.0;
    let mut sum = 0.0;
    for index in 1..MAX_TERMS {
        term *= x / (a + f64::from(index));
        if term <= NEGLIGIBLE_TERM {
            break;
        }
        sum += term;
    }
    (1.0 + sum) * libm::exp(a * libm::log(x) - x - libm::lgamma(a + 1.0))
}

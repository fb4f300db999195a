//! How far apart the boxes of two Gaussians can be while a cross-match still compares them.

use serde::{Deserialize, Serialize};

use super::{Component, Cuts};

/// The extremes among some Gaussians. Its names are part of a manifest's format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GaussianExtremes {
    min_truncate: f64,
    max_truncate: f64,
    max_sigma: f64,
}

impl GaussianExtremes {
    /// `extremes` is `None` until a Gaussian comes.
    pub fn include(extremes: &mut Option<GaussianExtremes>, component: Component<'_>) {
        let Component::Gaussian { spread, truncate, .. } = component else { return };
        let first = GaussianExtremes { min_truncate: truncate, max_truncate: 0.0, max_sigma: 0.0 };
        let extremes = extremes.get_or_insert(first);
        extremes.min_truncate = extremes.min_truncate.min(truncate);
        extremes.max_truncate = extremes.max_truncate.max(truncate);
        extremes.max_sigma = extremes.max_sigma.max(spread.sigma_bound());
    }

    pub fn cuts(self) -> Cuts {
        if self.min_truncate == self.max_truncate {
            Cuts::AllAt(self.min_truncate)
        } else {
            Cuts::Unknown
        }
    }

    /// The most by which one of these and one of the others reach beyond their boxes together, when
    /// both are cut at the wider of their cuts.
    pub fn reach_with(self, other: GaussianExtremes) -> f64 {
        self.growth_to(other.max_truncate) + other.growth_to(self.max_truncate)
    }

    fn growth_to(self, truncate: f64) -> f64 {
        (truncate - self.min_truncate).max(0.0) * self.max_sigma
    }
}

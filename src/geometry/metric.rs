//! Ways to measure distance in flat space.

use std::ops::{Add, Mul};

use super::Space;
use crate::choice::choice;
use crate::error::{Error, Result};

/// How distance is measured in flat space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// The straight line.
    #[default]
    L2,
    /// The sum of the differences along the axes.
    L1,
    /// The largest difference along any axis.
    Linf,
}

choice!(Metric, "metric": L2 = "l2", L1 = "l1", Linf = "linf");

impl Metric {
    pub(crate) fn check(self, space: Space) -> Result<()> {
        if space == Space::Sphere && self != Metric::L2 {
            return Err(Error::argument(
                "on the sphere distances follow great circles; leave out --metric",
            ));
        }
        Ok(())
    }

    /// Indexed by `metric as usize`. A kernel takes that index as a const parameter, which an
    /// enum cannot be.
    pub(super) const ALL: [Metric; 3] = [Metric::L2, Metric::L1, Metric::Linf];

    /// A power of two that brings a radius near 1. Kernels multiply every gap by it, which does
    /// not round, so that no square that matters underflows or overflows.
    pub(super) fn scale_for(radius: f64) -> f64 {
        /// Keeps the scale finite and above zero, even for a radius of zero.
        const MAX_EXPONENT: f64 = 1000.0;
        let exponent = radius.log2().clamp(-MAX_EXPONENT, MAX_EXPONENT);
        2f64.powi(-exponent as i32)
    }

    /// Adds the gap along one more axis to a total. A total is the distance, or under L2 its
    /// square, so totals compare as distances do.
    #[inline(always)]
    pub(crate) fn add<F>(self, total: F, gap: F) -> F
    where
        F: Copy + PartialOrd + Add<Output = F> + Mul<Output = F>,
    {
        match self {
            Metric::L2 => total + gap * gap,
            Metric::L1 => total + gap,
            Metric::Linf => super::lanes::max(total, gap),
        }
    }

    /// The total of [`Metric::add`] over the differences along all axes.
    #[inline(always)]
    pub(crate) fn total(self, differences: impl IntoIterator<Item = f64>) -> f64 {
        let mut total = 0.0;
        for difference in differences {
            total = self.add(total, difference.abs());
        }
        total
    }

    /// The length of the vector with these coordinates.
    pub(crate) fn length(self, differences: impl IntoIterator<Item = f64>) -> f64 {
        self.root(self.total(differences))
    }

    /// The distance that a total stands for.
    #[inline(always)]
    pub(crate) fn root(self, total: f64) -> f64 {
        if self == Metric::L2 { total.sqrt() } else { total }
    }
}

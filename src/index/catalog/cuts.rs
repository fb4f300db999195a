//! Whether all Gaussians of a file are cut alike, which spares a cross-match a pass over it.

use super::Catalog;
use crate::object::Cuts;

/// What version 1 has in the field.
pub(super) const UNKNOWN: f64 = 0.0;
/// Stands in the field only during a build, so that a file without Gaussians can be version 1.
const NO_GAUSSIAN: f64 = -1.0;

impl Catalog {
    /// Deleted objects still count.
    pub fn cuts(&self) -> Cuts {
        if self.common_cut > 0.0 {
            Cuts::AllAt(self.common_cut)
        } else if self.common_cut == NO_GAUSSIAN || !self.has_continuous() {
            Cuts::NoGaussian
        } else {
            Cuts::Unknown
        }
    }

    /// Takes note of one more object's cuts.
    #[inline]
    pub fn add_cuts(&mut self, cuts: Cuts) {
        if self.common_cut != UNKNOWN {
            self.set_cuts(self.cuts().and(cuts));
        }
    }

    pub(super) fn set_cuts(&mut self, cuts: Cuts) {
        self.common_cut = match cuts {
            Cuts::NoGaussian => NO_GAUSSIAN,
            Cuts::AllAt(cut) => cut,
            Cuts::Unknown => UNKNOWN,
        };
    }
}

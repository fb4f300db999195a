//! The integral of the product of two densities. Where one of them is uniform, that is the mean of
//! the other over it.

use std::f64::consts::PI;

use super::shape::{SolidKind, length};
use super::support::Difference;
use super::{SolidPair, separable};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::object::pair::marginal::Marginal;

impl SolidPair {
    pub fn overlap(&self, cancel: &CancelFlag) -> Result<f64> {
        match (self.first.kind, self.second.kind) {
            (SolidKind::Gaussian { truncate }, SolidKind::Gaussian { truncate: other }) => {
                Ok(self.summed_gaussian().density(truncate.max(other)))
            }
            (SolidKind::Cube, SolidKind::Cube) => Ok(self.overlap_of_boxes()),
            (SolidKind::Cube, SolidKind::Gaussian { .. }) => Ok(self.overlap_of_box_and_gaussian()),
            // The order of the solids leaves only a ball in second place.
            _ => self.overlap_with_ball(cancel),
        }
    }

    fn overlap_of_boxes(&self) -> f64 {
        let mut product = 1.0;
        for (marginal, offset) in self.marginals().into_iter().zip(self.offset) {
            let density = marginal.density(offset);
            if density == 0.0 {
                return 0.0;
            }
            product *= density;
        }
        product
    }

    /// In the Gaussian's standard units, the box leaves a window on each axis, and the cut is a
    /// ball. So this is the overlap without the cut, times the windows' share in that ball.
    fn overlap_of_box_and_gaussian(&self) -> f64 {
        let radial = self.second.radial();
        let cutoff = radial.cutoff;
        let standard_normal = Marginal::Normal { sigma: 1.0 };
        let mut windows = [standard_normal; 3];
        let mut middles = [0.0; 3];
        let mut uncut = 1.0;
        for axis in 0..3 {
            let half_side = self.first.scales[axis];
            let sigma = self.second.scales[axis];
            let offset = self.offset[axis];
            if offset - half_side > cutoff * sigma {
                return 0.0;
            }
            if sigma == 0.0 {
                uncut *= 0.5 / half_side;
                continue;
            }
            let mut middle = offset / sigma;
            let mut half = half_side / sigma;
            uncut *= if half == 0.0 {
                standard_normal.density(middle) / sigma
            } else {
                standard_normal.share_within(-middle, half) / (2.0 * half_side)
            };
            if middle + half > 2.0 * cutoff {
                // Quadrature would miss the Gaussian in a far longer window.
                let start = (middle - half).max(-2.0 * cutoff);
                middle = start.midpoint(2.0 * cutoff);
                half = 2.0 * cutoff - middle;
            }
            windows[axis] = Marginal::window(1.0, middle, half);
            middles[axis] = middle;
        }
        let within_cut = separable::share_within(windows, middles, cutoff);
        if within_cut > 0.0 { uncut * within_cut / radial.kept_share() } else { 0.0 }
    }

    fn overlap_with_ball(&self, cancel: &CancelFlag) -> Result<f64> {
        let radius = self.second.scales[0];
        let from_centre = self.with_point(self.first);
        let share = if self.first.is_point() {
            if length(self.offset) <= radius { 1.0 } else { 0.0 }
        } else if Difference::of(&from_centre).is_beyond(radius) {
            0.0
        } else {
            from_centre.integral(radius, cancel)?
        };
        Ok(share / (4.0 / 3.0 * PI * radius.powi(3)))
    }
}

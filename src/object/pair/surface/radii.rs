//! The chance that a round shape lies within a distance of any other, as one integral over a
//! radius.
//!
//! Let F(t) be the chance that the round shape is within the distance of a place t from its centre,
//! and H(t) the share of the other shape within t of that centre. The chance is the integral of
//! F dH, and by parts that of -F'(t) H(t) dt. H is bounded even for a shape of no area. The slope
//! -F' is the probability that flows out over the edge of a disc as the disc moves away.

use std::f64::consts::{PI, TAU};

use super::curvature::Curvature;
use super::piecewise::{half_chord, integrate_panels, integrate_pieces};
use super::shape::{ShapeKind, SurfaceShape, length};
use crate::geometry::Point;

pub(super) struct RadialIntegral<'a> {
    pub curvature: Curvature,
    /// A disc or a round Gaussian, which must not wrap around the sphere.
    pub round: &'a SurfaceShape,
    pub other: &'a SurfaceShape,
    /// From one centre to the other.
    pub offset: Point,
    pub distance: f64,
}

impl RadialIntegral<'_> {
    pub fn chance(&self, tolerance: f64) -> f64 {
        let reach = self.round.reach;
        let is_flat_disc = self.curvature == Curvature::Flat && self.round.kind == ShapeKind::Disc;
        // The variable is t less the longer of these, so that the shorter one keeps its digits.
        let longer = reach.max(self.distance);
        let shorter = reach.min(self.distance);
        // F is constant while one disc lies inside the other, if the density is even.
        let from = if is_flat_disc || reach < self.distance { -shorter } else { -longer };
        let from = from.max(length(self.offset) - self.other.reach - longer);
        let mut to = shorter;

        let mut breakpoints = self.curvature.critical_radii(self.other, self.offset);
        let mut at_antipode = 0.0;
        if self.curvature == Curvature::Spherical && longer + shorter > PI {
            // F does not fall to zero before t ends.
            to = PI - longer;
            at_antipode = 1.0 - self.round.radial().cdf((PI - self.distance) / self.round.along);
            breakpoints.push(TAU - longer - shorter);
        }
        if self.round.kind == ShapeKind::Gaussian {
            breakpoints.push(self.distance);
        }
        let breakpoints = breakpoints.into_iter().map(|radius| radius - longer).chain([-shorter]);

        let peak_density = self.round.density([0.0; 2]);
        let integrand = |excess: f64| {
            let radius = longer + excess;
            let share = self.curvature.share_within(self.other, self.offset, radius, tolerance);
            if share == 0.0 {
                return 0.0;
            }
            let outflow = if is_flat_disc {
                // The common chord of the two circles, by Heron's formula.
                half_chord(shorter, excess) * half_chord(longer + radius, shorter) / radius
            } else {
                self.outflow(radius, (longer - self.distance) + excess)
            };
            share * outflow * peak_density
        };
        at_antipode + integrate_pieces([from, to], breakpoints, tolerance, integrand)
    }

    /// -F'(t) over the peak density, given t as `radius` and its excess over the distance. It is
    /// the density along the moving disc's edge, times the cosine of the angle from the nearest
    /// point.
    fn outflow(&self, radius: f64, gap: f64) -> f64 {
        let curvature = self.curvature;
        let round = self.round;
        // The law of haversines: hav(r) = hav(gap) + product · hav(angle), for the point of the
        // edge at that angle and its distance r from the round shape's centre.
        let product = curvature.sin(self.distance) * curvature.sin(radius);
        let gap_haversine = curvature.sin(gap / 2.0).powi(2);
        let to_rim =
            curvature.sin((round.reach - gap) / 2.0) * curvature.sin((round.reach + gap) / 2.0);
        if to_rim <= 0.0 || product <= 0.0 {
            return 0.0;
        }
        let last_angle = 2.0 * (to_rim / product).min(1.0).sqrt().asin();

        let integrand = |angle: f64| {
            let haversine = (angle / 2.0).sin().powi(2);
            let from_centre = 2.0 * curvature.asin((gap_haversine + product * haversine).sqrt());
            let mut density = 1.0;
            if round.kind == ShapeKind::Gaussian {
                density = (-(from_centre / round.along).powi(2) / 2.0).exp();
            }
            if curvature == Curvature::Spherical && from_centre > 0.0 {
                density *= from_centre / from_centre.sin();
            }
            density * (1.0 - 2.0 * haversine)
        };
        let mut panels = round.cutoff / 2.0;
        if curvature == Curvature::Spherical {
            // The density on the sphere climbs ever faster towards the antipode.
            panels += round.reach / (PI - round.reach);
        }
        2.0 * curvature.sin(self.distance) * integrate_panels(last_angle, panels, integrand)
    }
}

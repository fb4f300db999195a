//! One continuous component's share in each of many boxes, such as the cells of a grid.

use smallvec::SmallVec;

use super::chart::Chart;
use super::contour::ContourIntegral;
use super::{MAX_MAPPED_ANGLE, WRAPPING_SAMPLES, rounded};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Rect, ResolvedRegion, Space, TangentPlane, Tracer};
use crate::object::{Component, Spread};

/// Keeps the sides of the box around a wide shape on the sphere clear of it.
const MARGIN: f64 = 1.01;

pub(crate) struct BoxIntegrator<'a> {
    component: Component<'a>,
    space: Space,
    chart: Option<Chart>,
    /// A box around the component in the file's own coordinates. Longitudes may pass ±180, and span
    /// a turn at most. Along an axis on which the component has no width, both ends are the same.
    pub sides: SmallVec<[[f64; 2]; 3]>,
}

impl<'a> Component<'a> {
    /// For a continuous component in up to three dimensions. `None` if it wraps around the sphere.
    pub(crate) fn box_integrator(self, space: Space) -> Option<BoxIntegrator<'a>> {
        let chart = self.chart(space);
        let sides = match &chart {
            Some(chart) => SmallVec::from_slice(&chart.sides_at(self.centre())),
            None if space == Space::Sphere => {
                let reach = self.planar_shape()?.in_radians().reach();
                if reach > MAX_MAPPED_ANGLE {
                    return None;
                }
                let centre = self.centre();
                let offsets = TangentPlane::new(centre).offsets_within(reach * MARGIN);
                let side = |axis: usize| offsets[axis].map(|offset| centre[axis] + offset);
                SmallVec::from_slice(&[side(0), side(1)])
            }
            None => {
                let bounds = self.bounds(space);
                let side = |(axis, &value)| {
                    if self.has_no_width_along(axis) { [value; 2] } else { bounds.side(axis) }
                };
                self.position().iter().enumerate().map(side).collect()
            }
        };
        Some(BoxIntegrator { component: self.with_three_sigmas(), space, chart, sides })
    }

    /// Visits the points that stand for a component that wraps around the sphere, with their shares.
    pub(crate) fn wrapping_samples(
        &self,
        cancel: &CancelFlag,
        mut visit: impl FnMut(&[f64], f64),
    ) -> Result<()> {
        let share = 1.0 / WRAPPING_SAMPLES as f64;
        self.samples("", Space::Sphere, WRAPPING_SAMPLES, cancel, |place| visit(place, share))
    }

    fn has_no_width_along(&self, axis: usize) -> bool {
        if let Some(shape) = self.ellipsoid_shape() {
            return shape.sigmas[axis] == 0.0;
        }
        let segment = self.planar_shape().and_then(|shape| shape.as_axis_segment());
        segment.is_some_and(|segment| segment.axis != axis)
    }

    /// In space, a Gaussian that is given a sigma for each axis has a closed form in a box.
    fn with_three_sigmas(self) -> Component<'a> {
        match self {
            Component::Gaussian { centre, spread: Spread::Round(sigma), truncate }
                if centre.len() == 3 =>
            {
                let spread = Spread::Axes { sigma_x: sigma, sigma_y: sigma, sigma_z: sigma };
                Component::Gaussian { centre, spread, truncate }
            }
            other => other,
        }
    }
}

impl BoxIntegrator<'_> {
    /// The share in a closed box within [`BoxIntegrator::sides`].
    pub fn share_in(&self, sides: &[[f64; 2]], cancel: &CancelFlag) -> Result<f64> {
        if *sides == *self.sides {
            return Ok(1.0);
        }
        if let Some(chart) = &self.chart {
            let [left, right] = sides[0];
            let [bottom, top] = sides[1];
            let ring = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]];
            let mut integral = ContourIntegral::new(chart);
            integral.add_path(&ring, self.component.centre());
            return Ok(rounded(integral.finish()));
        }
        let rect = Rect::from_fn(sides.len(), |axis| sides[axis]);
        let region = match self.space {
            Space::Sphere => ResolvedRegion::lon_lat_box(&rect),
            Space::Flat(_) => ResolvedRegion::Rect(rect),
        };
        Ok(self.component.cancellable_integral(&region, cancel)?.unwrap_or(0.0))
    }
}

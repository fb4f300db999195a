//! The distribution of a continuous component's distance from a point.

use std::f64::consts::PI;

use super::{MAX_MAPPED_ANGLE, circles};
use crate::geometry::sphere::RADIUS;
use crate::geometry::{DistanceProbe, Metric, Space};
use crate::object::planar::RoundShape;
use crate::object::{Component, Form};

/// Taking the sphere as flat changes a share by at most a sixth of the component's reach times its
/// greatest distance, both in radians. Up to this product that is under a tenth of what is promised.
const MAX_FLAT_PRODUCT: f64 = 5e-5;
/// That estimate holds for distances up to this angle.
const MAX_FLAT_ANGLE: f64 = 0.1;

/// The cumulative distribution function of a component's distance, prepared for many evaluations.
pub(crate) struct DistanceCdf<'a> {
    /// The least distance, or a lower bound.
    pub min_distance: f64,
    /// The greatest distance, or an upper bound.
    pub max_distance: f64,
    /// The share that lies at exactly the least distance, as of a flat box that faces the point
    /// under L∞.
    pub nearest_share: f64,
    geometry: CdfGeometry<'a>,
}

enum CdfGeometry<'a> {
    /// A round component under L2, of whose position only the distance matters.
    Round {
        shape: RoundShape,
        separation: f64,
        is_curved: bool,
    },
    General(Component<'a>),
}

impl<'a> DistanceCdf<'a> {
    /// For a continuous component. `None` if it cannot be integrated.
    pub fn new(component: Component<'a>, probe: &DistanceProbe) -> Option<DistanceCdf<'a>> {
        let has_shells = matches!(probe.space.dimensions(), 2 | 3) && probe.metric == Metric::L2;
        if has_shells && let Some(shape) = component.round_shape() {
            return DistanceCdf::round(shape, probe.distance(component.position()), probe.space);
        }
        let [min_distance, max_distance] = component.distances(probe)?;
        let is_box = matches!(component, Component::Rectangle { .. });
        let nearest_share = if min_distance >= max_distance {
            1.0
        } else if is_box && probe.metric == Metric::Linf {
            component.integral(&probe.ball(min_distance))?
        } else {
            0.0
        };
        let geometry = CdfGeometry::General(component);
        Some(DistanceCdf { min_distance, max_distance, nearest_share, geometry })
    }

    fn round(shape: RoundShape, separation: f64, space: Space) -> Option<DistanceCdf<'a>> {
        let min_distance = (separation - shape.reach()).max(0.0);
        let mut max_distance = separation + shape.reach();
        let mut is_curved = false;
        if space == Space::Sphere {
            let reach_angle = shape.reach() / RADIUS;
            if reach_angle > MAX_MAPPED_ANGLE {
                return None;
            }
            let max_angle = max_distance / RADIUS;
            is_curved = max_angle > MAX_FLAT_ANGLE || reach_angle * max_angle > MAX_FLAT_PRODUCT;
            max_distance = max_distance.min(PI * RADIUS);
        }
        let nearest_share = if min_distance >= max_distance { 1.0 } else { 0.0 };
        let geometry = CdfGeometry::Round { shape, separation, is_curved };
        Some(DistanceCdf { min_distance, max_distance, nearest_share, geometry })
    }

    /// Whether [`DistanceCdf::share_within`] takes an integral at this distance.
    #[inline]
    pub fn rises_at(&self, distance: f64) -> bool {
        self.min_distance < distance && distance < self.max_distance
    }

    /// Of all but the `nearest_share`, the share within a distance.
    #[inline]
    pub fn share_within(&self, distance: f64, probe: &DistanceProbe) -> f64 {
        if !self.rises_at(distance) {
            return if distance >= self.max_distance { 1.0 } else { 0.0 };
        }
        let share = match self.geometry {
            CdfGeometry::Round { shape, separation, is_curved: false } => {
                flat_share(shape, probe.space.dimensions(), separation, distance)
            }
            CdfGeometry::Round { shape, separation, is_curved: true } => {
                let scale = shape.scale / RADIUS;
                circles::spherical(shape.radial, scale, separation / RADIUS, distance / RADIUS)
            }
            CdfGeometry::General(component) => {
                let share = component.integral(&probe.ball(distance)).unwrap_or(0.0);
                (share - self.nearest_share) / (1.0 - self.nearest_share)
            }
        };
        share.clamp(0.0, 1.0)
    }

    /// Appends numbers that two components share only if their distances have one distribution.
    pub fn describe(&self, numbers: &mut Vec<f64>) {
        match self.geometry {
            CdfGeometry::Round { shape, separation, .. } => {
                let kind = if shape.radial.is_gaussian() { Form::Round } else { Form::Balls };
                // The sign sets these apart from the codes below.
                let code = -f64::from(kind as u8);
                numbers.extend([code, separation, shape.scale, shape.radial.cutoff]);
            }
            CdfGeometry::General(component) => {
                numbers.push(f64::from(component.form() as u8));
                component.write(component.form(), numbers);
            }
        }
    }
}

#[inline]
fn flat_share(shape: RoundShape, dimensions: usize, separation: f64, distance: f64) -> f64 {
    let radius = distance / shape.scale;
    if !shape.radial.is_gaussian() && separation + distance <= shape.scale {
        // A uniform ball that holds all within the distance.
        let area = radius * radius;
        return if dimensions == 2 { area } else { area * radius };
    }
    circles::flat(shape.radial, dimensions, separation / shape.scale, radius)
}

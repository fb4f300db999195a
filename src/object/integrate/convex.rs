//! A component in a ball or a box of flat space. In three dimensions both are cut into flat slices,
//! and quadrature adds those up.

use std::f64::consts::FRAC_PI_4;

use smallvec::{SmallVec, smallvec};

use super::cells::Cell;
use super::disc::GeneralisedDisc;
use super::quadrature::{integrate, intervals};
use super::rays::{self, Surface};
use super::{axes, circles, rings};
use crate::cancel::CancelFlag;
use crate::geometry::{Metric, Point, ResolvedRegion, clip};
use crate::object::pieces::MAX_EXACT_DIMENSIONS;
use crate::object::planar::{PlanarShape, RoundShape};
use crate::object::{Component, Radial};

/// Beyond this ratio of a circle to a box, their closed form loses too many digits.
const CLOSED_FORM_RATIO: f64 = 3000.0;
/// The range of heights is cut into this many intervals, so that the quadrature's nodes do not
/// miss a thin overlap.
const HEIGHT_INTERVALS: i32 = 6;
/// The error allowed in each of them, which in sum stays well below what is promised.
pub(super) const HEIGHT_TOLERANCE: f64 = 2e-6;
/// The axis along which three dimensions are sliced.
const HEIGHT_AXIS: usize = 2;

/// One value for each axis.
type PerAxis<T> = SmallVec<[T; 3]>;

/// A region, relative to the component's centre.
#[derive(Clone)]
pub(super) enum ConvexRegion {
    /// A box, which includes a ball under L∞ and any ball in one dimension.
    Box { sides: PerAxis<[f64; 2]> },
    /// A ball under L2 or L1.
    Ball { centre: PerAxis<f64>, radius: f64, metric: Metric },
}

/// `None` if it takes quadrature in more than three dimensions.
pub(super) fn share(component: &Component<'_>, region: &ResolvedRegion) -> Option<f64> {
    let position = component.position();
    let half_sides: PerAxis<f64> = match component {
        Component::Rectangle { low, high } => {
            low.iter().zip(*high).map(|(low, high)| (high - low) / 2.0).collect()
        }
        _ => SmallVec::from_elem(0.0, position.len()),
    };
    let region = ConvexRegion::relative_to(region, position, &half_sides)?;

    let is_rectangle = matches!(component, Component::Rectangle { .. });
    let is_box_in_box = is_rectangle && matches!(region, ConvexRegion::Box { .. });
    if position.len() > MAX_EXACT_DIMENSIONS && !is_box_in_box {
        return None;
    }
    if is_rectangle {
        return Some(rectangle_share(&half_sides, &region));
    }
    if let Some(shape) = component.round_shape() {
        return Some(round_share(shape, &region));
    }
    if let Some(shape) = component.ellipsoid_shape() {
        return Some(axes::share(&shape, &region));
    }
    let shape = component.planar_shape()?;
    Some(planar_share(&shape, &region.widened_for(&shape)))
}

impl ConvexRegion {
    /// The component's centre is `position` plus `half_sides`. They are subtracted one after the
    /// other, since their sum would round away the digits of a small box.
    fn relative_to(
        region: &ResolvedRegion,
        position: &[f64],
        half_sides: &[f64],
    ) -> Option<ConvexRegion> {
        let relative = |value: f64, axis: usize| (value - position[axis]) - half_sides[axis];
        let axes = 0..position.len();
        match *region {
            ResolvedRegion::Rect(ref rect) => {
                let side = |axis| {
                    let [low, high] = rect.side(axis);
                    [relative(low, axis), relative(high, axis)]
                };
                Some(ConvexRegion::Box { sides: axes.map(side).collect() })
            }
            ResolvedRegion::Ball { ref centre, radius, metric } => {
                let centre = axes.map(|axis| relative(centre[axis], axis));
                if metric == Metric::Linf || position.len() == 1 {
                    let sides = centre.map(|middle| [middle - radius, middle + radius]).collect();
                    Some(ConvexRegion::Box { sides })
                } else {
                    Some(ConvexRegion::Ball { centre: centre.collect(), radius, metric })
                }
            }
            _ => None,
        }
    }

    /// A Gaussian of no width is given a tiny one. A box is widened by as much, so that none of
    /// the Gaussian sticks out over a side that it lies on.
    fn widened_for(mut self, shape: &PlanarShape) -> ConvexRegion {
        if let ConvexRegion::Box { sides } = &mut self
            && let Some(segment) = shape.as_axis_segment()
        {
            let across = 1 - segment.axis;
            let [low, high] = sides[across];
            let [_, half_width] = shape.sides()[across];
            sides[across] = [low - half_width, high + half_width];
        }
        self
    }

    fn dimensions(&self) -> usize {
        match self {
            ConvexRegion::Box { sides } => sides.len(),
            ConvexRegion::Ball { centre, .. } => centre.len(),
        }
    }

    /// The interval that it covers along one axis.
    pub fn side(&self, axis: usize) -> [f64; 2] {
        match self {
            ConvexRegion::Box { sides } => sides[axis],
            ConvexRegion::Ball { centre, radius, .. } => {
                [centre[axis] - radius, centre[axis] + radius]
            }
        }
    }

    /// The cross-section at one value of `axis`, in the other axes. `None` if it is empty.
    pub fn slice(&self, axis: usize, value: f64) -> Option<ConvexRegion> {
        let [low, high] = self.side(axis);
        if !(low..=high).contains(&value) {
            return None;
        }
        let mut slice = self.clone();
        match &mut slice {
            ConvexRegion::Box { sides } => {
                sides.remove(axis);
            }
            ConvexRegion::Ball { centre, radius, metric } => {
                let from_centre = (centre.remove(axis) - value).abs();
                let from_edge = (*radius - from_centre).max(0.0);
                *radius = match metric {
                    Metric::L1 => from_edge,
                    _ => (from_edge * (*radius + from_centre)).sqrt(),
                };
            }
        }
        Some(slice)
    }

    /// The integral over the heights within `reach` of the component's centre. `density` is given
    /// each height and the region's slice there.
    fn integrate_slices(
        &self,
        reach: f64,
        mut density: impl FnMut(f64, &ConvexRegion) -> f64,
    ) -> f64 {
        let [low, high] = self.side(HEIGHT_AXIS);
        let bottom = low.max(-reach);
        let top = high.min(reach);
        if bottom >= top {
            return 0.0;
        }
        let mut integrand = |height: f64| match self.slice(HEIGHT_AXIS, height) {
            Some(slice) => density(height, &slice),
            None => 0.0,
        };
        let mut sum = 0.0;
        for range in height_intervals([bottom, top], low.midpoint(high)) {
            sum += integrate(range, HEIGHT_TOLERANCE, &mut integrand);
        }
        sum
    }
}

/// The parts in which a range of heights is integrated. The slices of an L1 ball have a kink at
/// `region_middle`.
pub(super) fn height_intervals([bottom, top]: [f64; 2], region_middle: f64) -> Vec<[f64; 2]> {
    let even_heights = (1..HEIGHT_INTERVALS)
        .map(|step| bottom + (top - bottom) * f64::from(step) / f64::from(HEIGHT_INTERVALS));
    intervals([bottom, top], even_heights.chain([region_middle]))
}

/// For a uniform box.
fn rectangle_share(half_sides: &[f64], region: &ConvexRegion) -> f64 {
    if matches!(region, ConvexRegion::Box { .. }) || half_sides.len() == 1 {
        // The axes are independent.
        let mut share = 1.0;
        for (axis, &half) in half_sides.iter().enumerate() {
            share *= interval_share(half, region.side(axis));
        }
        return share;
    }
    if let Some(flat_axis) = half_sides.iter().position(|&half| half == 0.0) {
        // A box of no thickness is a box of one dimension less, in the region's slice.
        let Some(slice) = region.slice(flat_axis, 0.0) else { return 0.0 };
        let other_sides = [&half_sides[..flat_axis], &half_sides[flat_axis + 1..]].concat();
        return rectangle_share(&other_sides, &slice);
    }
    let shape = PlanarShape::rectangle([half_sides[0], half_sides[1]]);
    match half_sides.get(HEIGHT_AXIS) {
        Some(&half_height) => region.integrate_slices(half_height, |_, slice| {
            planar_share(&shape, slice) / (2.0 * half_height)
        }),
        None => planar_share(&shape, region),
    }
}

/// The share of the interval from `-half` to `half`, which may be one point, that lies in another.
fn interval_share(half: f64, [low, high]: [f64; 2]) -> f64 {
    let overlap = high.min(half) - low.max(-half);
    if half > 0.0 {
        overlap.max(0.0) / (2.0 * half)
    } else if overlap >= 0.0 {
        1.0
    } else {
        0.0
    }
}

/// For a ball or a round Gaussian.
pub(super) fn round_share(shape: RoundShape, region: &ConvexRegion) -> f64 {
    let RoundShape { radial, scale } = shape;
    let dimensions = region.dimensions();
    if dimensions == 1 {
        // Half of the share within a distance lies on each side of the centre.
        let [low, high] = region.side(0).map(|end| radial.cdf(end.abs() / scale).copysign(end));
        return (high - low) / 2.0;
    }
    if let ConvexRegion::Ball { centre, radius, metric: Metric::L2 } = region {
        let separation = Metric::L2.length(centre.iter().copied());
        return circles::flat(radial, dimensions, separation / scale, radius / scale);
    }
    if dimensions == 2 {
        return planar_share(&PlanarShape::round(shape), region);
    }
    region.integrate_slices(shape.reach(), |height, slice| {
        let section = radial.cross_section(height / scale);
        let flat = RoundShape { radial: section.radial, scale: scale * section.scale };
        planar_share(&PlanarShape::round(flat), slice) * section.density / scale
    })
}

/// For any shape in two dimensions.
pub(super) fn planar_share(shape: &PlanarShape, region: &ConvexRegion) -> f64 {
    let [left, right] = region.side(0);
    let [bottom, top] = region.side(1);
    let corners: [Point; 4] = match region {
        ConvexRegion::Box { .. } => [[left, bottom], [right, bottom], [right, top], [left, top]],
        ConvexRegion::Ball { centre, metric: Metric::L1, .. } => {
            [[centre[0], bottom], [right, centre[1]], [centre[0], top], [left, centre[1]]]
        }
        ConvexRegion::Ball { centre, radius, .. } => {
            return share_in_disc(shape, [centre[0], centre[1]], *radius);
        }
    };
    let ring = clip(corners.to_vec(), &shape.sides());
    rings::denoised(rings::ring_probability(shape, &ring, CancelFlag::never()))
}

fn share_in_disc(shape: &PlanarShape, centre: Point, radius: f64) -> f64 {
    if radius == 0.0 {
        return 0.0;
    }
    if shape.radial.is_some() || radius > CLOSED_FORM_RATIO * shape.smaller_scale() {
        let disc = Cell::of(GeneralisedDisc::disc(centre, radius));
        return rays::probability(shape, &[disc], Surface::Plane, CancelFlag::never());
    }

    // The shape is a box.
    let [x, y] = centre;
    let [half_width, half_height] = shape.scales;
    let gap_x = (x.abs() - half_width).max(0.0);
    let gap_y = (y.abs() - half_height).max(0.0);
    if (gap_x.powi(2) + gap_y.powi(2)).sqrt() >= radius {
        return 0.0;
    }
    // The area that a box and a disc share is the same whichever of them is the component. So take
    // the disc's share in the box, times the ratio of their areas.
    let sides = smallvec![[-half_width - x, half_width - x], [-half_height - y, half_height - y]];
    let disc = PlanarShape::round(RoundShape { radial: Radial::ball(2), scale: radius });
    let share_of_disc = planar_share(&disc, &ConvexRegion::Box { sides });
    share_of_disc * FRAC_PI_4 * (radius / half_width) * (radius / half_height)
}

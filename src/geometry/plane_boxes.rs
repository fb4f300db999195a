//! A batch of boxes with two axes: those of the plane, or longitude and latitude.

use pulp::Arch;

use super::arctangent::atan2;
use super::lanes::{Boxes, LANES, LaneMask, Lanes, Points, lanes_in, max, min, widen};
use super::plane::Intervals;
use super::simd::vectorised;
use super::sphere::ROUNDING_DEGREES;

#[derive(Clone)]
pub(crate) struct PlaneBoxes {
    pub left: Lanes,
    pub right: Lanes,
    pub bottom: Lanes,
    pub top: Lanes,
}

impl PlaneBoxes {
    #[inline(always)]
    pub(super) fn flat(boxes: &impl Boxes) -> PlaneBoxes {
        let [left, right] = boxes.axis(0);
        let [bottom, top] = boxes.axis(1);
        PlaneBoxes { left, right, bottom, top }
    }

    #[inline(always)]
    pub(super) fn of_points(points: Points<'_>) -> PlaneBoxes {
        let x = widen(points.columns);
        let y = widen(&points.columns[points.len..]);
        PlaneBoxes { left: x, right: x, bottom: y, top: y }
    }

    /// Longitudes and latitudes around the directions of all points of boxes in space. The
    /// longitudes may pass ±180.
    #[inline]
    pub fn around_directions(arch: Arch, boxes: &impl Boxes) -> PlaneBoxes {
        vectorised(
            arch,
            #[inline(always)]
            || PlaneBoxes::longitudes_and_latitudes(boxes),
        )
    }

    #[inline(always)]
    fn longitudes_and_latitudes(boxes: &impl Boxes) -> PlaneBoxes {
        let [x_low, x_high] = boxes.axis(0);
        let [y_low, y_high] = boxes.axis(1);
        let [z_low, z_high] = boxes.axis(2);
        let zeros = [0.0; LANES];
        let mut sides = PlaneBoxes { left: zeros, right: zeros, bottom: zeros, top: zeros };
        for lane in 0..LANES {
            let x = [x_low[lane], x_high[lane]];
            let y = [y_low[lane], y_high[lane]];
            let z = [z_low[lane], z_high[lane]];
            [sides.left[lane], sides.right[lane]] = longitudes(x, y);
            [sides.bottom[lane], sides.top[lane]] = latitudes(x, y, z);
        }
        sides
    }

    #[inline(always)]
    pub fn sides(&self, lane: usize) -> Intervals {
        [[self.left[lane], self.right[lane]], [self.bottom[lane], self.top[lane]]]
    }

    /// The box around those in some lanes.
    #[inline(always)]
    pub(super) fn around(&self, lanes: LaneMask) -> Intervals {
        let [mut left, mut bottom] = [f64::INFINITY; 2];
        let [mut right, mut top] = [f64::NEG_INFINITY; 2];
        for lane in lanes_in(lanes) {
            left = min(left, self.left[lane]);
            right = max(right, self.right[lane]);
            bottom = min(bottom, self.bottom[lane]);
            top = max(top, self.top[lane]);
        }
        [[left, right], [bottom, top]]
    }

    pub(super) fn moved_right(&self, shift: f64) -> PlaneBoxes {
        let left = self.left.map(|x| x + shift);
        let right = self.right.map(|x| x + shift);
        PlaneBoxes { left, right, ..*self }
    }
}

/// The west and the east of a box in space, from its first two sides.
#[inline(always)]
pub(super) fn longitudes([x_low, x_high]: [f64; 2], [y_low, y_high]: [f64; 2]) -> [f64; 2] {
    // The corners at which the box's outline is seen from the polar axis.
    let is_on_near_side = x_low > 0.0;
    let is_on_far_side = x_high < 0.0;
    let west_y = if is_on_near_side | (!is_on_far_side & (y_low > 0.0)) { y_low } else { y_high };
    let east_y = if is_on_near_side | (!is_on_far_side & (y_high < 0.0)) { y_high } else { y_low };
    let west_x = if west_y < 0.0 { x_low } else { x_high };
    let east_x = if east_y > 0.0 { x_low } else { x_high };
    let west = atan2(west_y, west_x).to_degrees() - ROUNDING_DEGREES;
    let east = atan2(east_y, east_x).to_degrees() + ROUNDING_DEGREES;

    let holds_the_axis = !is_on_near_side & !is_on_far_side & (y_low <= 0.0) & (y_high >= 0.0);
    let east = if east < west { east + 360.0 } else { east };
    [if holds_the_axis { -180.0 } else { west }, if holds_the_axis { 180.0 } else { east }]
}

/// The south and the north of a box in space.
#[inline(always)]
pub(super) fn latitudes(x: [f64; 2], y: [f64; 2], [z_low, z_high]: [f64; 2]) -> [f64; 2] {
    // The box's least and greatest distance from the polar axis. A point at a given height lies
    // nearer to a pole the nearer it is to that axis.
    let [x_nearest, x_farthest] = distances_from_zero(x);
    let [y_nearest, y_farthest] = distances_from_zero(y);
    let nearest = (x_nearest * x_nearest + y_nearest * y_nearest).sqrt();
    let farthest = (x_farthest * x_farthest + y_farthest * y_farthest).sqrt();
    let south = atan2(z_low, if z_low < 0.0 { nearest } else { farthest }).to_degrees();
    let north = atan2(z_high, if z_high > 0.0 { nearest } else { farthest }).to_degrees();
    [south - ROUNDING_DEGREES, north + ROUNDING_DEGREES]
}

/// The least and greatest magnitude of any value in an interval.
#[inline(always)]
fn distances_from_zero([low, high]: [f64; 2]) -> [f64; 2] {
    [max(max(low, -high), 0.0), max(high, -low)]
}

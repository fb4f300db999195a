//! The square of the plane or the sphere that a picture shows.

use crate::geometry::{Point, PreparedRegion, Rect, Space, sphere};

/// The side of the square.
pub(super) const PIXELS: usize = 560;
/// The view's side, as a multiple of the region's longer one.
const ZOOM_OUT: f64 = 1.5;
/// Near a pole, a degree of longitude is drawn no narrower than this share of one of latitude.
const MIN_LONGITUDE_SCALE: f64 = 0.1;

pub(super) struct Viewport {
    centre: Point,
    /// Units to a pixel. On the sphere, they make east and north alike at the centre.
    scales: Point,
    is_on_sphere: bool,
}

impl Viewport {
    pub fn around(region: &PreparedRegion, space: Space) -> Viewport {
        let is_on_sphere = space == Space::Sphere;
        let sides = region.map_sides();
        let centre = sides.map(|[low, high]| low.midpoint(high));
        let x_scale =
            if is_on_sphere { centre[1].to_radians().cos().max(MIN_LONGITUDE_SCALE) } else { 1.0 };
        let [width, height] = sides.map(|[low, high]| high - low);
        let longer = height.max(width * x_scale);
        // A region of no size still needs a picture of some size.
        let longer = if longer > 0.0 { longer } else { 1.0 };
        let scale = ZOOM_OUT * longer / PIXELS as f64;
        Viewport { centre, scales: [scale / x_scale, -scale], is_on_sphere }
    }

    /// A box around the view, in the indexes' axes.
    pub fn bounds(&self) -> Rect {
        let halves = self.scales.map(|scale| scale.abs() * PIXELS as f64 / 2.0);
        let side = |axis: usize, half: f64| [self.centre[axis] - half, self.centre[axis] + half];
        if !self.is_on_sphere {
            return Rect::from_fn(2, |axis| side(axis, halves[axis]));
        }
        let latitudes = side(1, halves[1]).map(|latitude| latitude.clamp(-90.0, 90.0));
        sphere::box_of_sides([side(0, halves[0].min(180.0)), latitudes])
    }

    /// Where a position is drawn.
    pub fn pixel(&self, position: Point) -> Point {
        let mut offset = [position[0] - self.centre[0], position[1] - self.centre[1]];
        if self.is_on_sphere {
            offset[0] -= 360.0 * (offset[0] / 360.0).round();
        }
        [0, 1].map(|axis| offset[axis] / self.scales[axis] + PIXELS as f64 / 2.0)
    }

    /// The inverse of [`Viewport::pixel`], or `None` off the sphere's map.
    pub fn position(&self, pixel: Point) -> Option<Point> {
        let offset = [0, 1].map(|axis| (pixel[axis] - PIXELS as f64 / 2.0) * self.scales[axis]);
        let position = [self.centre[0] + offset[0], self.centre[1] + offset[1]];
        let is_on_map = offset[0].abs() <= 180.0 && position[1].abs() <= 90.0;
        if self.is_on_sphere && !is_on_map {
            return None;
        }
        Some(position)
    }
}

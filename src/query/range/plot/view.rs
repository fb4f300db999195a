//! The square of the plane or the sphere that a picture shows.

use crate::geometry::{Point, PreparedRegion, Rect, ResolvedRegion, Space, sphere};

pub(super) const PIXELS: usize = 560;
/// The view's side, as a multiple of the region's longer one.
const ROOM: f64 = 1.5;

pub(super) struct View {
    centre: Point,
    /// Units to a pixel. On the sphere, they make east and north alike at the centre.
    scales: Point,
    on_sphere: bool,
}

impl View {
    pub fn around(window: &PreparedRegion, space: Space) -> View {
        let (outer, on_sphere) = (window.outer(), space == Space::Sphere);
        let sides = match &window.figure {
            ResolvedRegion::LonLat(shape) => shape.sides(),
            _ if on_sphere => sphere::sides_of_box(&outer),
            _ => [outer.side(0), outer.side(1)],
        };
        let centre = sides.map(|[low, high]| low.midpoint(high));
        let squeeze = if on_sphere { centre[1].to_radians().cos().max(0.1) } else { 1.0 };
        let [width, height] = sides.map(|[low, high]| high - low);
        let longer = Some(height.max(width * squeeze)).filter(|&side| side > 0.0).unwrap_or(1.0);
        let scale = ROOM * longer / PIXELS as f64;
        View { centre, scales: [scale / squeeze, -scale], on_sphere }
    }

    /// A box around the view, in the indexes' axes.
    pub fn bounds(&self) -> Rect {
        let halves = self.scales.map(|scale| scale.abs() * PIXELS as f64 / 2.0);
        let side = |axis: usize, half: f64| [self.centre[axis] - half, self.centre[axis] + half];
        if !self.on_sphere {
            return Rect::from_fn(2, |axis| side(axis, halves[axis]));
        }
        let latitudes = side(1, halves[1]).map(|latitude| latitude.clamp(-90.0, 90.0));
        sphere::box_of_sides([side(0, halves[0].min(180.0)), latitudes])
    }

    pub fn pixel(&self, at: Point) -> Point {
        let mut offset = [at[0] - self.centre[0], at[1] - self.centre[1]];
        if self.on_sphere {
            offset[0] -= 360.0 * (offset[0] / 360.0).round();
        }
        [0, 1].map(|axis| offset[axis] / self.scales[axis] + PIXELS as f64 / 2.0)
    }

    /// `None` off the sphere's map.
    pub fn position(&self, pixel: Point) -> Option<Point> {
        let offset = [0, 1].map(|axis| (pixel[axis] - PIXELS as f64 / 2.0) * self.scales[axis]);
        let at = [self.centre[0] + offset[0], self.centre[1] + offset[1]];
        (!self.on_sphere || (offset[0].abs() <= 180.0 && at[1].abs() <= 90.0)).then_some(at)
    }
}

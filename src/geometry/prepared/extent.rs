//! Simple stand-ins for a region: a box around it, a box within it, and its share of a box.

use super::PreparedRegion;
use super::kernel::Kernel;
use crate::geometry::lanes::{LANES, Points};
use crate::geometry::rect::{Rect, Relation};
use crate::geometry::sequence::QuasiRandom;
use crate::geometry::{Intervals, ResolvedRegion, sphere};

/// How many places are tried for the centre of the inner box.
const CENTRES: usize = 256;
/// Finds the inner box's size to a millionth of the outer one's.
const BISECTIONS: usize = 20;

impl PreparedRegion {
    /// A box around the region.
    pub fn outer(&self) -> Rect {
        match &self.kernel {
            Kernel::Rect(rect) => rect.clone(),
            Kernel::Ball(ball) => ball.outer(),
        }
    }

    /// A box around a region of two dimensions, in the file's own coordinates.
    pub fn map_sides(&self) -> Intervals {
        let outer = self.outer();
        match &self.resolved {
            ResolvedRegion::SphericalPolygons(polygons) => polygons.sides(),
            region if region.is_on_sphere() => {
                let [lons, lats] = sphere::sides_of_box(&outer);
                [lons, lats.map(|lat| lat.clamp(-90.0, 90.0))]
            }
            _ => [outer.side(0), outer.side(1)],
        }
    }

    /// A large box within the region, if one is found. It is a scaled copy of the outer box.
    pub fn inner(&self) -> Option<Rect> {
        let outer = self.outer();
        if self.relate(&outer) == Relation::Inside {
            return Some(outer);
        }
        let centres = QuasiRandom::new(outer.axes());
        // The sequence starts in the middle, which is the best centre for a ball.
        let centre_count = if self.resolved.is_ball_or_box() { 1 } else { CENTRES };
        let mut best = None;
        let mut best_scale = 0.0;
        for index in 0..centre_count {
            if self.cancel.is_cancelled() {
                return None;
            }
            let scaled = |scale: f64| scaled_box(&outer, scale, |axis| centres.get(index, axis));
            if self.relate(&scaled(best_scale)) != Relation::Inside {
                continue;
            }
            let mut too_large = 1.0;
            for _ in 0..BISECTIONS {
                let middle = f64::midpoint(best_scale, too_large);
                if self.relate(&scaled(middle)) == Relation::Inside {
                    best_scale = middle;
                } else {
                    too_large = middle;
                }
            }
            best = Some(scaled(best_scale));
        }
        best
    }

    /// Estimates what share of a box lies in the region, from one batch of points in the box.
    pub fn share_of(&self, rect: &Rect) -> f64 {
        if let ResolvedRegion::Rect(region) = &self.resolved {
            return share_in_box(rect, region);
        }
        let sequence = self.sequence.get_or_init(|| QuasiRandom::new(rect.axes()));
        let mut columns = Vec::with_capacity(LANES * rect.axes());
        for (axis, [low, high]) in rect.sides().enumerate() {
            columns.extend((0..LANES).map(|lane| low + sequence.get(lane, axis) * (high - low)));
        }
        let points = Points { columns: &columns, len: LANES };
        if !self.resolved.is_on_sphere() {
            return f64::from(self.select(points).count_ones()) / LANES as f64;
        }
        let mut inside = 0;
        for lane in 0..LANES {
            let direction = [0, 1, 2].map(|axis| points.get(lane, axis));
            if self.contains(&sphere::lon_lat(direction)) {
                inside += 1;
            }
        }
        f64::from(inside) / LANES as f64
    }
}

/// A scaled copy of a box. `centre` places it along each axis, from 0 at the low end to 1.
fn scaled_box(outer: &Rect, scale: f64, centre: impl Fn(usize) -> f64) -> Rect {
    Rect::from_fn(outer.axes(), |axis| {
        let [low, high] = outer.side(axis);
        let middle = centre(axis);
        let fractions = [middle - scale / 2.0, middle + scale / 2.0];
        fractions.map(|fraction| low + fraction * (high - low))
    })
}

/// The exact share of one box that lies in another.
fn share_in_box(rect: &Rect, region: &Rect) -> f64 {
    let mut share = 1.0;
    for ([from, to], [low, high]) in region.sides().zip(rect.sides()) {
        let overlap = to.min(high) - from.max(low);
        share *= if low < high {
            overlap.max(0.0) / (high - low)
        } else if overlap >= 0.0 {
            1.0
        } else {
            0.0
        };
    }
    share
}

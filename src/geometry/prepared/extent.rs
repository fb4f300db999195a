//! Simple stand-ins for a region: a box around it, a box within it, and its share of a box.

use super::PreparedRegion;
use super::kernel::Kernel;
use crate::geometry::lanes::{LANES, Points};
use crate::geometry::rect::{Rect, Relation};
use crate::geometry::sequence::Sequence;
use crate::geometry::{ResolvedRegion, sphere};

/// How many places are tried for the centre of the inner box.
const CENTRES: usize = 256;

impl PreparedRegion {
    /// A box around the region.
    pub fn outer(&self) -> Rect {
        match &self.kernel {
            Kernel::Rect(rect) => rect.clone(),
            Kernel::Ball(ball) => ball.outer(),
        }
    }

    /// A large box within the region, if one is found.
    pub fn inner(&self) -> Option<Rect> {
        let outer = self.outer();
        if self.relate(&outer) == Relation::Inside {
            return Some(outer);
        }
        // The sequence starts in the middle, which is the best centre for a ball.
        let sequence = Sequence::new(outer.axes());
        let (mut best, mut best_scale) = (None, 0.0);
        for index in 0..if self.kernel_decides() { 1 } else { CENTRES } {
            if self.cancel.is_cancelled() {
                return None;
            }
            let scaled = |scale: f64| {
                Rect::from_fn(outer.axes(), |axis| {
                    let [low, high] = outer.side(axis);
                    let at = sequence.get(index, axis);
                    [at - scale / 2.0, at + scale / 2.0].map(|t| low + t * (high - low))
                })
            };
            if self.relate(&scaled(best_scale)) != Relation::Inside {
                continue;
            }
            let mut too_large = 1.0;
            for _ in 0..20 {
                let middle = f64::midpoint(best_scale, too_large);
                let fits = self.relate(&scaled(middle)) == Relation::Inside;
                *(if fits { &mut best_scale } else { &mut too_large }) = middle;
            }
            best = Some(scaled(best_scale));
        }
        best
    }

    /// Estimates what share of a box lies in the region.
    pub fn share_of(&self, rect: &Rect) -> f64 {
        if let ResolvedRegion::Rect(region) = &self.resolved {
            let share = |([from, to], [low, high]): ([f64; 2], [f64; 2])| {
                let overlap = to.min(high) - from.max(low);
                if low < high { overlap.max(0.0) / (high - low) } else { f64::from(overlap >= 0.0) }
            };
            return region.sides().zip(rect.sides()).map(share).product();
        }
        let sequence = self.sequence.get_or_init(|| Sequence::new(rect.axes()));
        let mut columns = Vec::with_capacity(LANES * rect.axes());
        for (axis, [low, high]) in rect.sides().enumerate() {
            columns.extend((0..LANES).map(|lane| low + sequence.get(lane, axis) * (high - low)));
        }
        if self.resolved.is_on_sphere() {
            let place = |lane| sphere::lon_lat([0, 1, 2].map(|axis| columns[axis * LANES + lane]));
            return (0..LANES).filter(|&lane| self.contains(&place(lane))).count() as f64
                / LANES as f64;
        }
        f64::from(self.select(Points { columns: &columns, len: LANES }).count_ones()) / LANES as f64
    }
}

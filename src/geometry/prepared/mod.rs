//! A region made ready to be compared with the boxes and points of one file.

mod coarse;
mod extent;
mod kernel;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use pulp::Arch;

use self::kernel::{Ball, Kernel};
use super::Space;
use super::coded::{CodedBoxes, Codes};
use super::lanes::{Boxes, Classification, LANES, LaneMask, Points, first_lanes, lanes_in};
use super::metric::Metric;
use super::rect::{Rect, Relation};
use super::region::Region;
use super::resolved::ResolvedRegion;
use super::sequence::Sequence;
use super::sphere;
use crate::cancel::CancelFlag;
use crate::error::Result;

/// Fewer frames are taken one by one, since a batch costs the same however many lanes it uses.
const WORTH_A_BATCH: u32 = 4;

pub(crate) struct PreparedRegion {
    pub resolved: ResolvedRegion,
    /// The region itself if it is a ball or a box in the indexes' axes, and otherwise a box around
    /// it. What passes that box is then tested one lane at a time.
    kernel: Kernel,
    arch: Arch,
    sequence: OnceLock<Sequence>,
    pub cancel: CancelFlag,
}

impl PreparedRegion {
    /// Once `cancel` is set, the tests of boxes and points may end early with any answer. So the
    /// query must check the flag before it returns.
    pub fn new(
        region: &Region,
        metric: Metric,
        space: Space,
        cancel: &CancelFlag,
    ) -> Result<PreparedRegion> {
        let resolved = ResolvedRegion::new(region, metric, space, cancel)?;
        Ok(PreparedRegion::with_flag(resolved, cancel))
    }

    /// For a ball or a box, whose tests are too short to need cancelling.
    pub fn of(resolved: ResolvedRegion) -> PreparedRegion {
        PreparedRegion::with_flag(resolved, CancelFlag::never())
    }

    fn with_flag(resolved: ResolvedRegion, cancel: &CancelFlag) -> PreparedRegion {
        let around = |sides: [[f64; 2]; 2]| Kernel::Rect(Rect::from_fn(2, |axis| sides[axis]));
        let kernel = match &resolved {
            ResolvedRegion::Ball { centre, radius, metric } => {
                Kernel::Ball(Ball::new(centre, *radius, *metric))
            }
            ResolvedRegion::Cap { centre, angle } => {
                Kernel::Ball(Ball::new(centre, sphere::reach(*angle), Metric::L2))
            }
            ResolvedRegion::Rect(rect) => Kernel::Rect(rect.clone()),
            ResolvedRegion::Polygons(shape) => around(shape.sides()),
            ResolvedRegion::Corridor(shape, _) => around(shape.sides()),
            ResolvedRegion::SphericalPolygons(shape) => {
                Kernel::Rect(sphere::box_of_sides(shape.sides()))
            }
            ResolvedRegion::SphericalCorridor(track) => Kernel::Rect(track.bounds()),
        };
        PreparedRegion {
            resolved,
            kernel,
            arch: Arch::new(),
            sequence: OnceLock::new(),
            cancel: cancel.clone(),
        }
    }

    /// Runs a loop compiled for the kernels' instructions, so that it can inline them. The
    /// closure must be `#[inline(always)]`.
    #[inline(always)]
    pub fn vectorised<T>(&self, work: impl FnOnce() -> T) -> T {
        self.arch.dispatch(work)
    }

    #[inline]
    fn kernel_decides(&self) -> bool {
        matches!(
            self.resolved,
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) | ResolvedRegion::Cap { .. }
        )
    }

    #[inline]
    pub fn classify(&self, boxes: &impl Boxes) -> Classification {
        let rough = self.kernel.classify(self.arch, boxes);
        if self.kernel_decides() { rough } else { self.one_by_one(rough, boxes) }
    }

    /// Like [`PreparedRegion::classify`], except that a box very near a ball's edge may count as crossing.
    #[inline]
    pub fn classify_coded(&self, boxes: CodedBoxes<'_>) -> Classification {
        let Kernel::Ball(ball) = &self.kernel else { return self.classify(&boxes) };
        ball.classify_coded(self.arch, boxes).unwrap_or_else(|| self.classify(&boxes))
    }

    /// [`PreparedRegion::classify_coded`] for the codes in some lanes, each within that lane's frame.
    #[inline]
    pub fn classify_each(
        &self,
        frames: &impl Boxes,
        lanes: LaneMask,
        codes: &[Codes<'_>; LANES],
    ) -> [Classification; LANES] {
        let mut splits = [Classification::default(); LANES];
        let left = match &self.kernel {
            Kernel::Ball(ball) if lanes.count_ones() >= WORTH_A_BATCH => {
                ball.classify_each(self.arch, frames, lanes, codes, &mut splits)
            }
            _ => lanes,
        };
        for lane in lanes_in(left) {
            splits[lane] = self.classify_coded(codes[lane].within(&frames.rect(lane)));
        }
        splits
    }

    #[inline(never)]
    fn one_by_one(&self, rough: Classification, boxes: &impl Boxes) -> Classification {
        let mut split = Classification::default();
        for lane in lanes_in(rough.touching()) {
            if self.cancel.is_cancelled() {
                break;
            }
            let relation = self.relate(&boxes.rect(lane));
            split.inside |= LaneMask::from(relation == Relation::Inside) << lane;
            split.crossing |= LaneMask::from(relation == Relation::Crossing) << lane;
        }
        split
    }

    /// [`PreparedRegion::classify`] for one box, without vector instructions.
    pub fn relate(&self, rect: &Rect) -> Relation {
        match (self.kernel.relate(rect), &self.resolved) {
            (Relation::Outside, _) => Relation::Outside,
            (_, ResolvedRegion::Polygons(shape)) => shape.relate(&[rect.side(0), rect.side(1)]),
            (_, ResolvedRegion::Corridor(shape, metric)) => {
                shape.relate(&[rect.side(0), rect.side(1)], *metric)
            }
            (_, ResolvedRegion::SphericalPolygons(shape)) => shape.relate_directions(rect),
            (_, ResolvedRegion::SphericalCorridor(track)) => track.relate(rect),
            (relation, _) => relation,
        }
    }

    /// The positions that lie inside. On the sphere they are longitudes and latitudes.
    #[inline(always)]
    pub fn select(&self, points: Points<'_>) -> LaneMask {
        match self.resolved {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) => {
                self.kernel.select(self.arch, points)
            }
            ResolvedRegion::Cap { .. } => self.select_directions(points),
            ResolvedRegion::Polygons(_) | ResolvedRegion::Corridor(..) => {
                self.select_among(self.kernel.select(self.arch, points), points)
            }
            ResolvedRegion::SphericalPolygons(_) | ResolvedRegion::SphericalCorridor(_) => {
                self.select_among(first_lanes(points.len), points)
            }
        }
    }

    fn select_among(&self, rough: LaneMask, points: Points<'_>) -> LaneMask {
        lanes_in(rough)
            .take_while(|_| !self.cancel.is_cancelled())
            .filter(|&lane| self.contains(&[points.get(lane, 0), points.get(lane, 1)]))
            .fold(0, |mask, lane| mask | 1 << lane)
    }

    fn select_directions(&self, places: Points<'_>) -> LaneMask {
        let (len, mut columns) = (places.len, [0.0; 3 * LANES]);
        for lane in 0..len {
            [columns[lane], columns[len + lane], columns[2 * len + lane]] =
                sphere::unit([places.get(lane, 0), places.get(lane, 1)]);
        }
        self.kernel.select(self.arch, Points { columns: &columns, len })
    }

    /// [`PreparedRegion::select`] for one position, without vector instructions.
    pub fn contains(&self, position: &[f64]) -> bool {
        let place = || [position[0], position[1]];
        let in_kernel = |at: &[f64]| {
            self.kernel.relate(&Rect::from_fn(at.len(), |i| [at[i]; 2])) == Relation::Inside
        };
        match &self.resolved {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) => in_kernel(position),
            ResolvedRegion::Cap { .. } => in_kernel(&sphere::unit(place())),
            ResolvedRegion::Polygons(shape) => shape.contains(place()),
            ResolvedRegion::Corridor(shape, metric) => shape.contains(place(), *metric),
            ResolvedRegion::SphericalPolygons(shape) => shape.contains_place(place()),
            ResolvedRegion::SphericalCorridor(track) => track.contains(sphere::unit(place())),
        }
    }
}

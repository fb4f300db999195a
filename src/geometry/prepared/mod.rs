//! A region made ready to be compared with the boxes and points of one file.

mod coarse;
mod extent;
mod kernel;
#[cfg(test)]
mod tests;
mod witnesses;

use std::sync::OnceLock;

use pulp::Arch;

use self::kernel::{Ball, Kernel};
use self::witnesses::Witnesses;
use super::Space;
use super::coded::{CodedBoxes, Codes};
use super::lanes::{Boxes, Classification, LANES, LaneMask, Points, first_lanes, lanes_in};
use super::metric::Metric;
use super::plane_boxes::PlaneBoxes;
use super::rect::{Rect, Relation};
use super::region::Region;
use super::resolved::ResolvedRegion;
use super::sequence::QuasiRandom;
use super::simd::vectorised;
use super::sphere;
use crate::cancel::CancelFlag;
use crate::error::Result;

/// Fewer boxes or points are taken one by one, since a batch costs the same however many lanes it
/// uses.
const MIN_LANES_FOR_BATCH: u32 = 4;

pub(crate) struct PreparedRegion {
    pub resolved: ResolvedRegion,
    /// The region itself if it is a ball or a box in the indexes' axes, and otherwise a box around
    /// it. What passes that box is then tested against the region itself.
    kernel: Kernel,
    arch: Arch,
    /// The points that [`PreparedRegion::share_of`] tries.
    sequence: OnceLock<QuasiRandom>,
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
        let box_kernel = |sides: [[f64; 2]; 2]| Kernel::Rect(Rect::from_fn(2, |axis| sides[axis]));
        let kernel = match &resolved {
            ResolvedRegion::Ball { centre, radius, metric } => {
                Kernel::Ball(Ball::new(centre, *radius, *metric))
            }
            ResolvedRegion::Cap { centre, angle } => {
                Kernel::Ball(Ball::new(centre, sphere::covering_chord(*angle), Metric::L2))
            }
            ResolvedRegion::Rect(rect) => Kernel::Rect(rect.clone()),
            ResolvedRegion::Polygons(shape) => box_kernel(shape.sides()),
            ResolvedRegion::Corridor(shape, _) => box_kernel(shape.sides()),
            ResolvedRegion::SphericalPolygons(shape) => {
                Kernel::Rect(sphere::box_of_sides(shape.sides()))
            }
            ResolvedRegion::SphericalCorridor(_, corridor) => Kernel::Rect(corridor.bounds()),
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
        vectorised(self.arch, work)
    }

    /// Which boxes lie inside, and which may cross the edge.
    #[inline]
    pub fn classify(&self, boxes: &impl Boxes) -> Classification {
        self.classify_among(boxes, LaneMask::MAX)
    }

    /// The same for the boxes in some lanes.
    #[inline]
    pub fn classify_among(&self, boxes: &impl Boxes, lanes: LaneMask) -> Classification {
        let Classification { inside, crossing } = self.kernel.classify(self.arch, boxes);
        let rough = Classification { inside: inside & lanes, crossing: crossing & lanes };
        if self.resolved.is_ball_or_box() || rough.touching() == 0 {
            return rough;
        }
        self.classify_exactly(boxes, rough.touching())
    }

    /// Like [`PreparedRegion::classify`], except that a box very near a ball's edge may count
    /// as crossing.
    #[inline]
    pub fn classify_coded(&self, boxes: CodedBoxes<'_>) -> Classification {
        let Kernel::Ball(ball) = &self.kernel else { return self.classify(&boxes) };
        match ball.classify_coded(self.arch, boxes) {
            Some(classification) => classification,
            None => self.classify(&boxes),
        }
    }

    /// [`PreparedRegion::classify_coded`] for the codes in some lanes, each within its lane's
    /// frame.
    #[inline]
    pub fn classify_each(
        &self,
        frames: &impl Boxes,
        lanes: LaneMask,
        codes: &[Codes<'_>; LANES],
    ) -> [Classification; LANES] {
        let mut results = [Classification::default(); LANES];
        let remaining = match &self.kernel {
            Kernel::Ball(ball) if lanes.count_ones() >= MIN_LANES_FOR_BATCH => {
                ball.classify_each(self.arch, frames, lanes, codes, &mut results)
            }
            _ => lanes,
        };
        for lane in lanes_in(remaining) {
            results[lane] = self.classify_coded(codes[lane].within(&frames.rect(lane)));
        }
        results
    }

    /// Some of the boxes that surely hold a point inside, and some that surely hold one outside.
    /// Each box must be the coded one around some points.
    #[inline]
    pub fn witnesses(&self, boxes: CodedBoxes<'_>) -> Witnesses {
        match (&self.resolved, &self.kernel) {
            (ResolvedRegion::Ball { .. }, Kernel::Ball(ball)) => {
                ball.witnesses(self.arch, boxes).unwrap_or_default()
            }
            _ => Witnesses::default(),
        }
    }

    /// Tests the boxes that passed the kernel against the region itself.
    #[inline(never)]
    fn classify_exactly(&self, boxes: &impl Boxes, lanes: LaneMask) -> Classification {
        let is_worth_a_batch = lanes.count_ones() >= MIN_LANES_FOR_BATCH;
        match &self.resolved {
            ResolvedRegion::Polygons(polygons) if is_worth_a_batch => {
                let boxes = PlaneBoxes::flat(boxes);
                polygons.classify(self.arch, &boxes, lanes, &boxes.around(lanes))
            }
            ResolvedRegion::SphericalPolygons(polygons) if is_worth_a_batch => {
                let places = PlaneBoxes::around_directions(self.arch, boxes);
                polygons.classify_places(self.arch, &places, lanes)
            }
            ResolvedRegion::Corridor(corridor, Metric::L2) if is_worth_a_batch => {
                corridor.classify(self.arch, &PlaneBoxes::flat(boxes), lanes)
            }
            _ => self.classify_singly(boxes, lanes),
        }
    }

    fn classify_singly(&self, boxes: &impl Boxes, lanes: LaneMask) -> Classification {
        let mut classification = Classification::default();
        for lane in lanes_in(lanes) {
            if self.cancel.is_cancelled() {
                break;
            }
            match self.relate(&boxes.rect(lane)) {
                Relation::Inside => classification.inside |= 1 << lane,
                Relation::Crossing => classification.crossing |= 1 << lane,
                Relation::Outside => {}
            }
        }
        classification
    }

    /// [`PreparedRegion::classify`] for one box, without vector instructions.
    pub fn relate(&self, rect: &Rect) -> Relation {
        let rough = self.kernel.relate(rect);
        if rough == Relation::Outside {
            return Relation::Outside;
        }
        match &self.resolved {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) | ResolvedRegion::Cap { .. } => {
                rough
            }
            ResolvedRegion::Polygons(polygons) => polygons.relate(&[rect.side(0), rect.side(1)]),
            ResolvedRegion::Corridor(corridor, metric) => {
                corridor.relate(&[rect.side(0), rect.side(1)], *metric)
            }
            ResolvedRegion::SphericalPolygons(polygons) => polygons.relate_directions(rect),
            ResolvedRegion::SphericalCorridor(_, corridor) => corridor.relate(rect),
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
            ResolvedRegion::SphericalPolygons(_) | ResolvedRegion::SphericalCorridor(..) => {
                self.select_among(first_lanes(points.len), points)
            }
        }
    }

    /// How many points of some batches lie inside.
    #[inline(always)]
    pub fn count<'p>(&self, batches: impl Iterator<Item = Points<'p>>) -> u32 {
        match self.resolved {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) => {
                self.kernel.count(self.arch, batches)
            }
            _ => batches.map(|points| self.select(points).count_ones()).sum(),
        }
    }

    /// Those points in some lanes that a batch cannot decide are tested one at a time.
    fn select_among(&self, lanes: LaneMask, points: Points<'_>) -> LaneMask {
        let Classification { mut inside, crossing } = self.classify_points(lanes, points);
        for lane in lanes_in(crossing) {
            if self.cancel.is_cancelled() {
                break;
            }
            if self.contains(&[points.get(lane, 0), points.get(lane, 1)]) {
                inside |= 1 << lane;
            }
        }
        inside
    }

    fn classify_points(&self, lanes: LaneMask, points: Points<'_>) -> Classification {
        let is_worth_a_batch = lanes.count_ones() >= MIN_LANES_FOR_BATCH;
        let holds_a_pole = || lanes_in(lanes).any(|lane| points.get(lane, 1).abs() == 90.0);
        match &self.resolved {
            ResolvedRegion::Polygons(polygons) if is_worth_a_batch => {
                let boxes = PlaneBoxes::of_points(points);
                polygons.classify(self.arch, &boxes, lanes, &boxes.around(lanes))
            }
            ResolvedRegion::SphericalPolygons(polygons) if is_worth_a_batch && !holds_a_pole() => {
                polygons.classify_places(self.arch, &PlaneBoxes::of_points(points), lanes)
            }
            ResolvedRegion::Corridor(corridor, Metric::L2) if is_worth_a_batch => {
                corridor.classify(self.arch, &PlaneBoxes::of_points(points), lanes)
            }
            _ => Classification { inside: 0, crossing: lanes },
        }
    }

    /// Gives the kernel the unit vectors of longitudes and latitudes.
    fn select_directions(&self, places: Points<'_>) -> LaneMask {
        let len = places.len;
        let mut columns = [0.0; 3 * LANES];
        for lane in 0..len {
            let [x, y, z] = sphere::unit([places.get(lane, 0), places.get(lane, 1)]);
            columns[lane] = x;
            columns[len + lane] = y;
            columns[2 * len + lane] = z;
        }
        self.kernel.select(self.arch, Points { columns: &columns, len })
    }

    /// [`PreparedRegion::select`] for one position, without vector instructions.
    pub fn contains(&self, position: &[f64]) -> bool {
        let point = || [position[0], position[1]];
        match &self.resolved {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) => self.kernel_contains(position),
            ResolvedRegion::Cap { .. } => self.kernel_contains(&sphere::unit(point())),
            ResolvedRegion::Polygons(polygons) => polygons.contains(point()),
            ResolvedRegion::Corridor(corridor, metric) => corridor.contains(point(), *metric),
            ResolvedRegion::SphericalPolygons(polygons) => polygons.contains_place(point()),
            ResolvedRegion::SphericalCorridor(_, corridor) => {
                corridor.contains(sphere::unit(point()))
            }
        }
    }

    /// For a point in the indexes' axes.
    #[inline]
    fn kernel_contains(&self, point: &[f64]) -> bool {
        let point_box = Rect::from_fn(point.len(), |axis| [point[axis]; 2]);
        self.kernel.relate(&point_box) == Relation::Inside
    }
}

//! Bounds on the share of a disc or a Gaussian in a region, which can decide a threshold without an
//! integral.

use super::chart::Chart;
use crate::geometry::{
    Intervals, LONGITUDE_SHIFTS, Point, PreparedRegion, Relation, ResolvedRegion, Space,
};
use crate::object::{Component, Radial};

/// The bounds are wider by more than an integral's error, so that the two never disagree.
const SLACK: f64 = 2e-4;

impl Component<'_> {
    /// Whether the share in a region is surely below `needed`. This is tried only where an integral
    /// would take longer.
    pub(crate) fn falls_short_in(
        &self,
        region: &PreparedRegion,
        space: Space,
        needed: f64,
    ) -> bool {
        let limit = needed - SLACK;
        if limit <= 0.0 {
            return false;
        }
        let Some(chart) = self.chart_for_bounds(region, space) else { return false };
        let beyond_the_box = match region.resolved.as_polygons() {
            Some(polygons) => max_share_in_box(&chart, self.centre(), &polygons.sides()),
            None => 1.0,
        };
        beyond_the_box < limit
            || self.relate_core(&chart, region, space, 1.0 - limit) == Relation::Outside
    }

    /// Whether the share in a region is surely at least `needed`, likewise.
    pub(crate) fn reaches_in(&self, region: &PreparedRegion, space: Space, needed: f64) -> bool {
        let Some(chart) = self.chart_for_bounds(region, space) else { return false };
        self.relate_core(&chart, region, space, needed + SLACK) == Relation::Inside
    }

    fn chart_for_bounds(&self, region: &PreparedRegion, space: Space) -> Option<Chart> {
        if region.resolved.is_ball_or_box() { None } else { self.chart(space) }
    }

    /// Where the middle of the shape lies that holds a share of it.
    fn relate_core(
        &self,
        chart: &Chart,
        region: &PreparedRegion,
        space: Space,
        share: f64,
    ) -> Relation {
        if share >= 1.0 {
            return Relation::Crossing;
        }
        let fraction = core_fraction(chart.radial, share);
        let centre = self.centre();
        let sides = [0, 1].map(|axis| {
            let half = fraction * chart.half_sides[axis];
            [(centre[axis] - half).next_down(), (centre[axis] + half).next_up()]
        });
        match &region.resolved {
            ResolvedRegion::Polygons(polygons) => polygons.relate(&sides),
            ResolvedRegion::SphericalPolygons(polygons) => polygons.relate_places(&sides),
            _ => {
                let reach = self.planar_shape().map_or(0.0, |shape| shape.reach());
                let core = Component::Ball { centre: &centre, radius: fraction * reach };
                region.relate(&core.bounds(space))
            }
        }
    }
}

/// The part of a shape's reach that holds a share of it.
fn core_fraction(radial: Radial, share: f64) -> f64 {
    if radial.is_gaussian() { radial.quantile(share) / radial.cutoff } else { share.sqrt() }
}

/// Upper bound: a box that misses the centre lies in a half-plane, and the density only falls
/// from the centre outward.
fn max_share_in_box(chart: &Chart, [x, y]: Point, &[xs, ys]: &Intervals) -> f64 {
    let gap_to = |[low, high]: [f64; 2], value: f64| (low - value).max(value - high);
    let mut x_gap = gap_to(xs, x);
    if chart.curved.is_some() {
        for shift in LONGITUDE_SHIFTS {
            x_gap = x_gap.min(gap_to(xs, x + shift));
        }
        let [west, east] = xs;
        if east - west + 2.0 * chart.half_sides[0] >= 360.0 {
            // The box may meet the shape from both sides.
            x_gap = 0.0;
        }
    }
    // The part of the shape's reach, from its centre, that stays out of the box.
    let clear = (x_gap / chart.half_sides[0]).max(gap_to(ys, y) / chart.half_sides[1]);
    if clear <= 0.0 {
        return 1.0;
    }
    let radial = chart.radial;
    let outside_core = 1.0 - radial.cdf(clear * radial.cutoff);
    // On the sphere, the box's sides are curves.
    let distortion = chart.curved.as_ref().map_or(0.0, |curved| curved.distortion);
    (1.0 - clear).min(outside_core) / 2.0 + distortion * radial.cutoff.max(1.0)
}

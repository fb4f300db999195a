//! The probability that a continuous component lies in a region.
//!
//! It is within 1e-6 in one and two flat dimensions, and within 1e-4 in three and on the sphere.

mod circles;
mod convex;
mod quadrature;
mod rays;
mod rings;
#[cfg(test)]
mod tests;

use std::f64::consts::PI;

use self::rays::{Bound, Piece};
use super::Component;
use super::pieces::MAX_EXACT_DIMENSIONS;
use super::spot::Spot;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::{self, RADIUS, Tangent};
use crate::geometry::{
    DistanceProbe, Metric, Point, PreparedRegion, Rect, Relation, ResolvedRegion, Space, kd,
};

/// A component that reaches further than this angle wraps around the sphere, or nearly. Its plane
/// is then no map of the sphere, and it is sampled with this many points, which is as accurate.
const MAX_MAPPED_ANGLE: f64 = 0.9 * PI;
const WRAPPING_SAMPLES: usize = 300_000;

impl Component<'_> {
    /// The share of the component in a window, or `None` in more than three dimensions where no
    /// closed form is at hand.
    pub(crate) fn share_in(&self, window: &PreparedRegion, space: Space) -> Result<Option<f64>> {
        if let Component::Point(position) = self {
            return Ok(Some(window.contains(position).into()));
        }
        window.cancel.check()?;
        match window.relate(&self.bounds(space)) {
            Relation::Inside => return Ok(Some(1.0)),
            Relation::Outside => return Ok(Some(0.0)),
            Relation::Crossing => {}
        }
        let share = self.cancellable_integral(&window.resolved, &window.cancel)?;
        if share.is_none() && space == Space::Sphere {
            return self.sampled_share(window, space, WRAPPING_SAMPLES).map(Some);
        }
        Ok(share)
    }

    /// The least and greatest distance of a continuous component from a point, or looser bounds.
    /// `None` if its distribution of distances cannot be integrated.
    pub(crate) fn distances(&self, probe: &DistanceProbe) -> Option<[f64; 2]> {
        let spot = self.spot();
        let wraps = probe.space == Space::Sphere
            && spot.is_some_and(|spot| spot.reach() > MAX_MAPPED_ANGLE * RADIUS);
        if wraps || self.position().len() > MAX_EXACT_DIMENSIONS {
            return None;
        }
        let bounds = self.bounds(probe.space);
        let [least, most] = probe.reach(|axis| bounds.side(axis));
        let reach = spot
            .map(|spot| spot.reach())
            .or_else(|| self.round().map(|(radial, scale)| radial.cut * scale));
        let Some(reach) = reach.filter(|_| probe.metric == Metric::L2) else {
            return Some([least, most]);
        };
        let centre = probe.distance(self.position());
        Some([least.max(centre - reach), most.min(centre + reach)])
    }

    /// The share of `count` samples that lies in a window.
    pub(crate) fn sampled_share(
        &self,
        window: &PreparedRegion,
        space: Space,
        count: usize,
    ) -> Result<f64> {
        let mut inside = 0;
        self.samples(space, count, &window.cancel, |position| {
            inside += usize::from(window.contains(position))
        })?;
        Ok(inside as f64 / count as f64)
    }

    /// The share of a continuous component in a ball, a box or a cap, which never takes long.
    pub(crate) fn integral(&self, resolved: &ResolvedRegion) -> Option<f64> {
        self.cancellable_integral(resolved, CancelFlag::never()).unwrap_or(None)
    }

    /// The share of a continuous component in any region.
    fn cancellable_integral(
        &self,
        resolved: &ResolvedRegion,
        cancel: &CancelFlag,
    ) -> Result<Option<f64>> {
        let share = match resolved {
            ResolvedRegion::Ball { .. } | ResolvedRegion::Rect(_) => convex::share(self, resolved),
            ResolvedRegion::Polygons(_) | ResolvedRegion::Corridor(..) => {
                Some(self.in_plane(resolved, cancel)?)
            }
            ResolvedRegion::Cap { .. }
            | ResolvedRegion::SphericalPolygons(_)
            | ResolvedRegion::SphericalCorridor(_) => self.on_sphere(resolved, cancel)?,
        };
        // The innermost loops just end early when the flag is set, and leave a wrong sum.
        cancel.check()?;
        Ok(share.map(|share| if share > 1.0 - 1e-12 { 1.0 } else { share.max(0.0) }))
    }

    fn in_plane(&self, resolved: &ResolvedRegion, cancel: &CancelFlag) -> Result<f64> {
        let at = self.position();
        let (centre, spot) = match *self {
            Component::Rectangle { low, high } => {
                let half = [0, 1].map(|axis| (high[axis] - low[axis]) / 2.0);
                ([0, 1].map(|axis| low[axis] + half[axis]), Some(Spot::rectangle(half)))
            }
            _ => ([at[0], at[1]], self.spot()),
        };
        if let Some((along, half)) = spot.and_then(|spot| spot.along_an_axis()) {
            let share = |span: [f64; 2]| {
                let band =
                    Rect::from_fn(2, |axis| if axis == along { span } else { [centre[axis]; 2] });
                convex::share(self, &ResolvedRegion::Rect(band)).unwrap_or(0.0)
            };
            return Ok(spans_inside(centre, along, half, resolved, cancel)
                .into_iter()
                .map(share)
                .sum());
        }
        match (spot, resolved) {
            (Some(spot), ResolvedRegion::Polygons(polygons)) => {
                rings::flat(&spot, centre, polygons, cancel)
            }
            (Some(spot), ResolvedRegion::Corridor(shape, metric)) => Ok(rays::probability(
                &spot,
                &rays::corridor(&spot, centre, shape, *metric, cancel),
                false,
                cancel,
            )),
            _ => Ok(0.0),
        }
    }

    fn on_sphere(&self, resolved: &ResolvedRegion, cancel: &CancelFlag) -> Result<Option<f64>> {
        let spot = self.spot().map(Spot::in_radians);
        let Some(spot) = spot.filter(|spot| spot.reach() <= MAX_MAPPED_ANGLE) else {
            return Ok(None);
        };
        let plane = Tangent::new([self.position()[0], self.position()[1]]);
        Ok(Some(match (resolved, self.round()) {
            (ResolvedRegion::Cap { angle, .. }, _) if *angle >= PI => 1.0,
            (ResolvedRegion::Cap { centre, angle }, Some((radial, scale))) => {
                let apart =
                    sphere::length(sphere::cross(plane.up, sphere::minus(*centre, plane.up)))
                        .atan2(sphere::dot(plane.up, *centre));
                circles::spherical(radial, scale / RADIUS, apart, *angle)
            }
            (ResolvedRegion::Cap { centre, angle }, None) => rays::probability(
                &spot,
                &[Piece::of(Bound::cap(&plane, *centre, *angle))],
                true,
                cancel,
            ),
            (ResolvedRegion::SphericalPolygons(polygons), _) => {
                rings::spherical(&spot, &plane, polygons, cancel)?
            }
            (ResolvedRegion::SphericalCorridor(track), _) => {
                rays::probability(&spot, &rays::track(&spot, &plane, track, cancel), true, cancel)
            }
            _ => return Ok(None),
        }))
    }
}

/// The parts of a segment along an axis that lie inside. It may well lie on an edge.
fn spans_inside(
    centre: Point,
    along: usize,
    half: f64,
    resolved: &ResolvedRegion,
    cancel: &CancelFlag,
) -> Vec<[f64; 2]> {
    let on_axis = |length: f64| [0, 1].map(|axis| if axis == along { length } else { 0.0 });
    let (segment, across, mut spans) = (Spot::rectangle(on_axis(half)), 1 - along, Vec::new());
    if let ResolvedRegion::Corridor(shape, metric) = resolved {
        let pieces = rays::corridor(&segment, centre, shape, *metric, cancel);
        for sign in [-1.0, 1.0] {
            for span in rays::spans(pieces.iter(), on_axis(sign), half) {
                spans.push(kd::span(span.into_iter().map(|length| centre[along] + sign * length)));
            }
        }
    } else if let ResolvedRegion::Polygons(polygons) = resolved {
        let near = [0, 1].map(|axis| segment.sides()[axis].map(|side| centre[axis] + side));
        let crossing = |[a, b]: [Point; 2]| {
            let t = (centre[across] - a[across]) / (b[across] - a[across]);
            (0.0..=1.0).contains(&t).then(|| a[along] + t * (b[along] - a[along]))
        };
        let cuts = polygons.edges_near(&near).into_iter().filter_map(crossing);
        // A little more, or rounding could leave nothing of a tiny one.
        let whole = [near[along][0].next_down(), near[along][1].next_up()];
        for [from, to] in quadrature::intervals(whole, cuts) {
            if cancel.is_cancelled() {
                break;
            }
            let mut middle = centre;
            middle[along] = from.midpoint(to);
            spans.extend(polygons.contains(middle).then_some([from, to]));
        }
    }
    spans
}

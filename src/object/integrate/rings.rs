//! A spot's probability within polygons, added up edge by edge.
//!
//! Each edge forms a triangle with the spot's centre, whose probability counts with the sign of its
//! turn. What lies outside a ring then cancels.

use std::f64::consts::TAU;
use std::sync::Arc;

use smallvec::SmallVec;

use super::quadrature::gauss;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::Tangent;
use crate::geometry::{Point, Polygons, TURNS, edges, signed_area};
use crate::object::Radial;
use crate::object::spot::Spot;

/// Signed sums leave about this much where the truth is zero.
const NOISE: f64 = 2e-14;
/// How far, in standard units, a chord may stray from a curved edge on the sphere.
const STRAYING: f64 = 2e-5;
/// How far, in standard units, uniting polygons may move an edge: well within the accuracy promised
/// in flat space, and on the sphere.
const FLAT_DISPLACEMENT: f64 = 1e-7;
const SPHERICAL_DISPLACEMENT: f64 = 1e-6;

pub(super) fn denoised(sum: f64) -> f64 {
    if sum < NOISE { 0.0 } else { sum }
}

/// The signed probability within a ring of offsets, which is clipped to the spot's sides.
pub(super) fn ring(spot: &Spot, ring: &[Point], cancel: &CancelFlag) -> f64 {
    match spot.radial {
        Some(radial) => edges(ring)
            .take_while(|_| !cancel.is_cancelled())
            .map(|[a, b]| triangle(radial, spot.whiten(a), spot.whiten(b)))
            .sum(),
        None => signed_area(ring) / (4.0 * spot.scales[0] * spot.scales[1]),
    }
}

pub(super) fn flat(
    spot: &Spot,
    centre: Point,
    polygons: &Arc<Polygons>,
    cancel: &CancelFlag,
) -> Result<f64> {
    let mut sum = 0.0;
    let tolerance = FLAT_DISPLACEMENT * spot.thinnest();
    polygons.patches(centre, &spot.sides(), tolerance, cancel, |patch| {
        sum += ring(spot, patch, cancel)
    })?;
    Ok(denoised(sum))
}

/// The signed probability in the triangle of the origin and two standard points.
fn triangle(radial: Radial, a: Point, b: Point) -> f64 {
    let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
    let length = (dx * dx + dy * dy).sqrt();
    // The edge runs from `from` to `to` along a line that passes the origin at `height`.
    let (height, from) = ((a[0] * dy - a[1] * dx) / length, (a[0] * dx + a[1] * dy) / length);
    if length == 0.0 || height == 0.0 {
        return 0.0;
    }
    let to = (b[0] * dx + b[1] * dy) / length;
    let half_chord = ((radial.cut - height) * (radial.cut + height)).max(0.0).sqrt();
    let [enters, leaves] = [-half_chord, half_chord].map(|end| end.max(from).min(to));
    let angle = |p: f64, q: f64| {
        if p < q { (height * (q - p)).atan2(height * height + p * q) } else { 0.0 }
    };
    let within = if !radial.is_gaussian() || enters >= leaves {
        leaves - enters
    } else {
        let per_area = |along: f64| {
            let squared = (height * height + along * along).max(1e-200);
            radial.within(squared.sqrt()) / squared
        };
        let (span, panels) = (leaves - enters, ((leaves - enters) / 2.0).ceil());
        let panel = |index: usize| {
            gauss([index, index + 1].map(|i| enters + span * i as f64 / panels), per_area)
        };
        if span < 1e-3 {
            span * per_area(enters.midpoint(leaves))
        } else {
            (0..panels as usize).map(panel).sum()
        }
    };
    (angle(from, enters) + height * within + angle(leaves, to)) / TAU
}

/// For polygons of longitudes and latitudes. The spot is in radians, and stays well clear of its
/// antipode.
pub(super) fn spherical(
    spot: &Spot,
    plane: &Tangent,
    polygons: &Arc<Polygons>,
    cancel: &CancelFlag,
) -> Result<f64> {
    let (Some(radial), [lon, lat]) = (spot.radial, plane.place) else { return Ok(0.0) };
    let [lons, lats] = plane.reach(spot.reach() * 1.01);
    // The plane is torn at the antipode, so these windows cover all but its surroundings.
    let mut windows = vec![[[lons[0].max(-170.0), lons[1].min(170.0)], lats]];
    if lons[1] > 170.0 {
        let (below, above) = (lats[1].min(-2.0 * lat - 10.0), lats[0].max(-2.0 * lat + 10.0));
        windows.extend([[[170.0, 190.0], [lats[0], below]], [[170.0, 190.0], [above, lats[1]]]]);
    }
    let curve = Curve { spot, radial, plane };
    let [west, east] = polygons.sides()[0];
    let tolerance = SPHERICAL_DISPLACEMENT * spot.thinnest().to_degrees();
    let mut sum = 0.0;
    let mut add = |patch: &[Point]| sum += curve.ring(patch, cancel);
    for window in windows.iter().filter(|[_, lats]| lats[0] < lats[1]) {
        let mut origins = SmallVec::<[Point; 2]>::new();
        for lon in TURNS.map(|turn| lon + turn) {
            if lon + window[0][0] <= east && lon + window[0][1] >= west {
                origins.push([lon, lat]);
            }
        }
        if origins.len() > 1 && east - west > 360.0 {
            // The polygon's two ends overlap on the sphere.
            polygons.overlaid_patches(&origins, window, cancel, &mut add)?;
        } else {
            for origin in origins {
                polygons.patches(origin, window, tolerance, cancel, &mut add)?;
            }
        }
    }
    Ok(denoised(sum))
}

/// Follows edges that are straight in longitude and latitude through the spot's plane.
struct Curve<'a> {
    spot: &'a Spot,
    radial: Radial,
    plane: &'a Tangent,
}

/// An offset in longitude and latitude, and its standard point.
type Mapped = (Point, Point);

impl Curve<'_> {
    fn map(&self, offset: Point) -> Mapped {
        (offset, self.spot.whiten(self.plane.flatten(offset)))
    }

    fn ring(&self, ring: &[Point], cancel: &CancelFlag) -> f64 {
        let mapped: Vec<Mapped> = ring
            .iter()
            .take_while(|_| !cancel.is_cancelled())
            .map(|&offset| self.map(offset))
            .collect();
        (0..mapped.len())
            .take_while(|_| !cancel.is_cancelled())
            .map(|i| self.edge(mapped[i], mapped[(i + 1) % mapped.len()], 12))
            .sum()
    }

    fn edge(&self, a: Mapped, b: Mapped, splits_left: u32) -> f64 {
        let degrees = (b.0[0] - a.0[0]).abs().max((b.0[1] - a.0[1]).abs());
        // No edge strays from its chord by more than the square of its length in radians.
        if splits_left == 0 || 4.0 * degrees.to_radians().powi(2) < STRAYING * self.spot.thinnest()
        {
            return triangle(self.radial, a.1, b.1);
        }
        // Two probes, since an S-bend passes through the middle of its chord.
        let [first, second] = [1.0, 2.0]
            .map(|third| self.map([0, 1].map(|i| a.0[i] + (b.0[i] - a.0[i]) * third / 3.0)));
        let strays = to_segment(first.1, a.1, b.1).max(to_segment(second.1, a.1, b.1));
        // Outside the spot, it only matters on which side an edge passes.
        let clearance = to_segment([0.0; 2], a.1, b.1) - self.radial.cut;
        let parts = [(a, first), (first, second), (second, b)].into_iter();
        if degrees < 5.0 && strays <= (9.0 * STRAYING).max(clearance / 8.0) {
            return parts.map(|(a, b)| triangle(self.radial, a.1, b.1)).sum();
        }
        parts.map(|(a, b)| self.edge(a, b, splits_left - 1)).sum()
    }
}

fn to_segment(point: Point, a: Point, b: Point) -> f64 {
    let ([x, y], [dx, dy]) = ([point[0] - a[0], point[1] - a[1]], [b[0] - a[0], b[1] - a[1]]);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    ((x - along * dx).powi(2) + (y - along * dy).powi(2)).sqrt()
}

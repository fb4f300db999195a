//! A shape's probability within polygons, added up edge by edge.
//!
//! Each edge forms a triangle with the shape's centre. Its probability counts as positive if the
//! edge runs anticlockwise around the centre, and as negative if not. What lies outside a ring then
//! cancels, as in the shoelace formula for areas.
//!
//! This serves any shape. Most discs and Gaussians take the faster way of [`super::contour`].

use std::f64::consts::TAU;
use std::sync::Arc;

use smallvec::SmallVec;

use super::chart::MAX_DEVIATION;
use super::quadrature::gauss;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{
    Intervals, LONGITUDE_SHIFTS, Point, Polygons, TangentPlane, distance_to_segment, dot, edges,
    offset_between, signed_area,
};
use crate::object::Radial;
use crate::object::planar::PlanarShape;

/// Signed sums leave about this much where the truth is zero.
const NOISE: f64 = 2e-14;
/// How far, in standard units, uniting polygons may move an edge: well within the accuracy promised
/// in flat space, and on the sphere.
pub(super) const FLAT_DISPLACEMENT: f64 = 1e-7;
pub(super) const SPHERICAL_DISPLACEMENT: f64 = 1e-6;

/// The Gauss rule is accurate enough on a panel of this many standard deviations.
pub(super) const PANEL_LENGTH: f64 = 2.0;
/// On an edge shorter than this, its middle alone is accurate enough.
const SHORT_EDGE: f64 = 1e-3;
/// Keeps an edge that all but passes through the centre from dividing zero by zero.
const MIN_SQUARED_DISTANCE: f64 = 1e-200;

/// A clip box on the sphere reaches this factor beyond the shape, so that its sides, which are
/// followed only approximately, stay clear of it.
const CLIP_MARGIN: f64 = 1.01;
/// The tangent plane is torn at the antipode, so clip boxes keep this many degrees away from it.
const ANTIPODE_CLEARANCE: f64 = 10.0;
/// Cutting an edge in three divides its deviation by this.
const GAIN_OF_TRISECTION: f64 = 9.0;
/// An edge that passes outside the shape may deviate by this share of its distance from it.
const DEVIATION_PER_CLEARANCE: f64 = 1.0 / 8.0;
/// Two probes can miss the bends of an edge of more degrees than this.
const MAX_PROBED_DEGREES: f64 = 5.0;
/// Ends the work on an edge that rounding keeps from looking straight.
const MAX_TRISECTIONS: u32 = 12;

/// Zero if a signed sum is no more than rounding.
pub(super) fn denoised(sum: f64) -> f64 {
    if sum < NOISE { 0.0 } else { sum }
}

/// The signed probability within a ring of offsets, which must be clipped to the shape's box. It
/// means nothing once `cancel` is set.
pub(super) fn ring_probability(shape: &PlanarShape, ring: &[Point], cancel: &CancelFlag) -> f64 {
    let Some(radial) = shape.radial else {
        let [half_width, half_height] = shape.scales;
        return signed_area(ring) / (4.0 * half_width * half_height);
    };
    let mut sum = 0.0;
    for [a, b] in edges(ring) {
        if cancel.is_cancelled() {
            break;
        }
        sum += triangle(radial, shape.standardize(a), shape.standardize(b));
    }
    sum
}

/// For polygons in the plane.
pub(super) fn flat(
    shape: &PlanarShape,
    centre: Point,
    polygons: &Arc<Polygons>,
    cancel: &CancelFlag,
) -> Result<f64> {
    let tolerance = FLAT_DISPLACEMENT * shape.smaller_scale();
    let mut sum = 0.0;
    polygons.for_each_clipped_ring(centre, &shape.sides(), tolerance, cancel, |ring| {
        sum += ring_probability(shape, ring, cancel);
    })?;
    Ok(denoised(sum))
}

/// The signed probability in the triangle of the origin and two standard points.
///
/// Let the edge's line pass the origin at a signed height h, and let s run along it from its
/// nearest point. A step ds is seen under the angle h·ds / r², where r² = h² + s², and the thin
/// triangle on it holds cdf(r) times that angle, over 2π. Beyond the cutoff cdf(r) is 1, so there
/// only the angle counts.
fn triangle(radial: Radial, a: Point, b: Point) -> f64 {
    let along = offset_between(a, b);
    let length = dot(along, along).sqrt();
    let height = (a[0] * along[1] - a[1] * along[0]) / length;
    if length == 0.0 || height == 0.0 {
        return 0.0;
    }
    // The values of s at the edge's ends, and where it enters and leaves the cutoff's circle.
    let from = dot(a, along) / length;
    let to = dot(b, along) / length;
    let half_chord = ((radial.cutoff - height) * (radial.cutoff + height)).max(0.0).sqrt();
    let enters = (-half_chord).max(from).min(to);
    let leaves = half_chord.max(from).min(to);

    let within_cutoff = if !radial.is_gaussian() || enters >= leaves {
        // For the unit disc, cdf(r) / r² is 1.
        leaves - enters
    } else {
        gaussian_along_edge(radial, height, enters, leaves)
    };
    let angle_before = subtended_angle(height, from, enters);
    let angle_after = subtended_angle(height, leaves, to);
    (angle_before + height * within_cutoff + angle_after) / TAU
}

/// The signed angle under which the origin sees part of a line. See [`triangle`].
#[inline]
fn subtended_angle(height: f64, from: f64, to: f64) -> f64 {
    if from < to { (height * (to - from)).atan2(height * height + from * to) } else { 0.0 }
}

/// The integral of cdf(r) / r² along part of a line, which is smooth. See [`triangle`].
#[inline]
fn gaussian_along_edge(radial: Radial, height: f64, from: f64, to: f64) -> f64 {
    let integrand = |along: f64| {
        let squared_distance = (height * height + along * along).max(MIN_SQUARED_DISTANCE);
        radial.cdf(squared_distance.sqrt()) / squared_distance
    };
    let length = to - from;
    if length < SHORT_EDGE {
        return length * integrand(from.midpoint(to));
    }
    let panels = (length / PANEL_LENGTH).ceil();
    let panel_start = |index: usize| from + length * index as f64 / panels;
    let mut sum = 0.0;
    for index in 0..panels as usize {
        sum += gauss([panel_start(index), panel_start(index + 1)], integrand);
    }
    sum
}

/// For polygons of longitudes and latitudes. The shape is in radians, and stays well clear of its
/// antipode.
pub(super) fn spherical(
    shape: &PlanarShape,
    plane: &TangentPlane,
    polygons: &Arc<Polygons>,
    cancel: &CancelFlag,
) -> Result<f64> {
    let Some(radial) = shape.radial else { return Ok(0.0) };
    let [lon, lat] = plane.place;
    let [[west, east], _] = polygons.sides();
    let tolerance = SPHERICAL_DISPLACEMENT * shape.smaller_scale().to_degrees();
    let curved_edges = CurvedEdges { shape, radial, plane };
    let mut sum = 0.0;
    let mut add_ring = |ring: &[Point]| sum += curved_edges.ring_probability(ring, cancel);
    for clip_box in clip_boxes(shape, plane) {
        // The shape's centre, at each of its longitudes from which the box meets the polygons.
        let [[westward, eastward], _] = clip_box;
        let mut origins = SmallVec::<[Point; 2]>::new();
        for shift in LONGITUDE_SHIFTS {
            let shifted = lon + shift;
            if shifted + westward <= east && shifted + eastward >= west {
                origins.push([shifted, lat]);
            }
        }
        if origins.len() > 1 && east - west > 360.0 {
            // The polygon's two ends overlap on the sphere, and must not count twice.
            polygons.clip_then_unite(&origins, &clip_box, cancel, &mut add_ring)?;
        } else {
            for origin in origins {
                polygons.for_each_clipped_ring(
                    origin,
                    &clip_box,
                    tolerance,
                    cancel,
                    &mut add_ring,
                )?;
            }
        }
    }
    Ok(denoised(sum))
}

/// Disjoint boxes of offsets in longitude and latitude that cover the shape, and leave out the
/// surroundings of its antipode.
fn clip_boxes(shape: &PlanarShape, plane: &TangentPlane) -> Vec<Intervals> {
    const FAR_SIDE_START: f64 = 180.0 - ANTIPODE_CLEARANCE;
    const FAR_SIDE: [f64; 2] = [FAR_SIDE_START, 180.0 + ANTIPODE_CLEARANCE];
    let [[west, east], [south, north]] = plane.offsets_within(shape.reach() * CLIP_MARGIN);
    let mut boxes = vec![[[west.max(-FAR_SIDE_START), east.min(FAR_SIDE_START)], [south, north]]];
    if east > FAR_SIDE_START {
        let [_, lat] = plane.place;
        let to_antipode = -2.0 * lat;
        boxes.push([FAR_SIDE, [south, north.min(to_antipode - ANTIPODE_CLEARANCE)]]);
        boxes.push([FAR_SIDE, [south.max(to_antipode + ANTIPODE_CLEARANCE), north]]);
    }
    boxes.retain(|[_, [bottom, top]]| bottom < top);
    boxes
}

/// Edges that are straight in longitude and latitude are curves in the tangent plane. This cuts
/// them until their chords can stand in for them.
struct CurvedEdges<'a> {
    shape: &'a PlanarShape,
    radial: Radial,
    plane: &'a TangentPlane,
}

#[derive(Clone, Copy)]
struct ProjectedVertex {
    /// Its longitude and latitude, less those of the shape's centre.
    offset: Point,
    /// Its standard coordinates.
    standard: Point,
}

impl CurvedEdges<'_> {
    fn project(&self, offset: Point) -> ProjectedVertex {
        let standard = self.shape.standardize(self.plane.project_offset(offset));
        ProjectedVertex { offset, standard }
    }

    /// The signed probability within a ring of offsets. It means nothing once `cancel` is set.
    fn ring_probability(&self, ring: &[Point], cancel: &CancelFlag) -> f64 {
        let Some((&first, rest)) = ring.split_first() else { return 0.0 };
        let first = self.project(first);
        let mut previous = first;
        let mut sum = 0.0;
        for &offset in rest {
            if cancel.is_cancelled() {
                break;
            }
            let vertex = self.project(offset);
            sum += self.edge_probability(previous, vertex, MAX_TRISECTIONS);
            previous = vertex;
        }
        sum + self.edge_probability(previous, first, MAX_TRISECTIONS)
    }

    fn edge_probability(
        &self,
        a: ProjectedVertex,
        b: ProjectedVertex,
        trisections_left: u32,
    ) -> f64 {
        let [lon_step, lat_step] = offset_between(a.offset, b.offset);
        let degrees = lon_step.abs().max(lat_step.abs());
        // An edge deviates from its chord by less than the square of its length in radians, which
        // is at most twice the larger step.
        let deviation_bound = 4.0 * degrees.to_radians().powi(2);
        if trisections_left == 0 || deviation_bound < MAX_DEVIATION * self.shape.smaller_scale() {
            return triangle(self.radial, a.standard, b.standard);
        }

        // Two probes, since an S-bend passes through the middle of its chord.
        let [lon, lat] = a.offset;
        let probe = |thirds: f64| {
            self.project([lon + lon_step * thirds / 3.0, lat + lat_step * thirds / 3.0])
        };
        let first = probe(1.0);
        let second = probe(2.0);
        let from_chord = |point: Point| distance_to_segment(point, [a.standard, b.standard]);
        let deviation = from_chord(first.standard).max(from_chord(second.standard));
        // Outside the shape, it only matters on which side an edge passes.
        let clearance = from_chord([0.0; 2]) - self.radial.cutoff;
        let allowed = (GAIN_OF_TRISECTION * MAX_DEVIATION).max(clearance * DEVIATION_PER_CLEARANCE);
        let thirds_are_straight = degrees < MAX_PROBED_DEGREES && deviation <= allowed;

        let mut sum = 0.0;
        for [from, to] in [[a, first], [first, second], [second, b]] {
            sum += if thirds_are_straight {
                triangle(self.radial, from.standard, to.standard)
            } else {
                self.edge_probability(from, to, trisections_left - 1)
            };
        }
        sum
    }
}

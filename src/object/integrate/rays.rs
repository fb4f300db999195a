//! A spot's probability within curved regions, added up ray by ray from its centre.
//!
//! Along a ray the probability has a closed form, and quadrature takes care of the angle. On the
//! sphere a ray is measured by t = tan(angle / 2), the stereographic projection, in which circles
//! stay circles. So one kind of bound serves for discs, half-planes, caps and hemispheres.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use smallvec::{SmallVec, smallvec};

use super::quadrature::{integrate, intervals};
use crate::cancel::CancelFlag;
use crate::geometry::sphere::{Tangent, Vector, dot};
use crate::geometry::{Corridor, Metric, Point, SphericalCorridor, normal_length};
use crate::object::spot::Spot;

/// The offsets p with a·|p|² + 2·b·p + c ≤ 0.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    a: f64,
    b: Point,
    c: f64,
}

type Spans = SmallVec<[[f64; 2]; 4]>;

impl Bound {
    pub fn disc([x, y]: Point, radius: f64) -> Bound {
        let apart = (x * x + y * y).sqrt();
        Bound { a: 1.0, b: [-x, -y], c: (apart - radius) * (apart + radius) }
    }

    /// Where the product with `normal` is at most `limit`.
    fn half_plane(normal: Point, limit: f64) -> Bound {
        Bound { a: 0.0, b: normal.map(|part| part / 2.0), c: -limit }
    }

    pub fn cap(plane: &Tangent, centre: Vector, angle: f64) -> Bound {
        let [x, y, up] = [plane.east, plane.north, plane.up].map(|axis| dot(axis, centre));
        let (apart, angle) = ((x * x + y * y).sqrt().atan2(up), angle.min(PI));
        let c = 2.0 * ((apart + angle) / 2.0).sin() * ((apart - angle) / 2.0).sin();
        Bound { a: up + angle.cos(), b: [-x, -y], c }
    }

    fn holds(&self, [x, y]: Point) -> bool {
        self.a * (x * x + y * y) + 2.0 * (self.b[0] * x + self.b[1] * y) + self.c <= 0.0
    }

    /// Keeps the parts of some spans along a ray that are within the bound.
    #[inline]
    fn restrict(&self, direction: Point, spans: &mut Spans) {
        let Bound { a, c, .. } = *self;
        let b = self.b[0] * direction[0] + self.b[1] * direction[1];
        let discriminant = b * b - a * c;
        let allowed: [[f64; 2]; 2] = if discriminant <= 0.0 {
            [[0.0, if a < 0.0 || (a == 0.0 && c <= 0.0) { f64::INFINITY } else { 0.0 }], [0.0; 2]]
        } else {
            // This form of the roots has no cancellation, and holds for a = 0 too.
            let q = -(b + discriminant.sqrt().copysign(b));
            let (low, high) = ((c / q).min(q / a), (c / q).max(q / a));
            if a.is_sign_positive() {
                [[low, high], [0.0; 2]]
            } else {
                [[0.0, low], [high, f64::INFINITY]]
            }
        };
        for index in (0..spans.len()).rev() {
            let [from, to] = spans[index];
            let [first, second] = allowed.map(|[low, high]| [from.max(low), to.min(high)]);
            match (first[0] < first[1], second[0] < second[1]) {
                (false, false) => _ = spans.swap_remove(index),
                (true, false) => spans[index] = first,
                (false, true) => spans[index] = second,
                (true, true) => {
                    spans[index] = first;
                    spans.push(second);
                }
            }
        }
    }

    /// Whether an offset is inside by more than rounding.
    fn surely_holds(&self, [x, y]: Point) -> bool {
        const ROUNDING: f64 = 1e-12;
        let terms = [self.a * (x * x + y * y), 2.0 * self.b[0] * x, 2.0 * self.b[1] * y, self.c];
        let size: f64 = terms.iter().map(|term| term.abs()).sum();
        terms.iter().sum::<f64>() < -ROUNDING * size
    }

    /// The offsets at which rays touch the bound's circle, unless that goes around the centre.
    fn tangent_points(&self) -> impl Iterator<Item = Point> {
        let distance = (self.c / self.a).sqrt();
        let tangents = self.landmarks().skip(1).filter(move |_| distance > 0.0);
        tangents.map(move |[x, y]| [x, y].map(|part| part * distance / x.hypot(y)))
    }

    /// The directions near which what a ray sees of the bound can change quickly.
    fn landmarks(&self) -> impl Iterator<Item = Point> {
        let [x, y] = self.b;
        let (cos, sin) = ((self.a * self.c).sqrt(), (x * x + y * y - self.a * self.c).sqrt());
        let side = if self.c > 0.0 { -1.0 } else { 1.0 };
        let (cos, sin) = if cos > 0.0 && sin >= 0.0 { (side * cos, sin) } else { (0.0, 1.0) };
        [
            [side * x, side * y],
            [x * cos - y * sin, y * cos + x * sin],
            [x * cos + y * sin, y * cos - x * sin],
        ]
        .into_iter()
    }
}

/// The offsets within all of some bounds.
pub(super) struct Piece {
    bounds: SmallVec<[Bound; 6]>,
    /// Empty for a disc or a cap.
    corners: SmallVec<[Point; 8]>,
}

impl Piece {
    pub fn of(bound: Bound) -> Piece {
        Piece { bounds: smallvec![bound], corners: SmallVec::new() }
    }

    fn surely_holds(&self, offset: Point) -> bool {
        self.bounds.iter().all(|bound| bound.surely_holds(offset))
    }
}

/// The pieces of a corridor near a spot.
pub(super) fn corridor(
    spot: &Spot,
    centre: Point,
    corridor: &Corridor,
    metric: Metric,
    cancel: &CancelFlag,
) -> Vec<Piece> {
    let (near, distance) =
        ([0, 1].map(|i| spot.sides()[i].map(|side| centre[i] + side)), corridor.distance);
    let (mut pieces, mut last) = (Vec::new(), None);
    corridor.any_segment_near(&near, |ends| {
        let [a, b] = ends.map(|[x, y]| [x - centre[0], y - centre[1]]);
        let along = [b[0] - a[0], b[1] - a[1]];
        let slab = |normal: Point, reach: f64| {
            let [p, q] = [a, b].map(|end| end[0] * normal[0] + end[1] * normal[1]);
            [
                Bound::half_plane(normal, p.max(q) + reach),
                Bound::half_plane(normal.map(|part| -part), reach - p.min(q)),
            ]
        };
        let across = slab([-along[1], along[0]], distance * normal_length(ends, metric));
        let corners = |offsets: &[Point]| -> SmallVec<_> {
            [a, b]
                .iter()
                .flat_map(|end| offsets.iter().map(|by| [0, 1].map(|i| end[i] + by[i] * distance)))
                .collect()
        };
        let (straight, diagonal) = (
            [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]],
            [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]],
        );
        if metric == Metric::L2 {
            let new_ends = [a, b].into_iter().filter(|&end| last.replace(end) != Some(end));
            pieces.extend(new_ends.map(|end| Piece::of(Bound::disc(end, distance))));
            let length = metric.length(along);
            if length > 0.0 {
                let corners = corners(
                    &[1.0, -1.0].map(|side| [-side * along[1] / length, side * along[0] / length]),
                );
                pieces.push(Piece {
                    bounds: across.into_iter().chain(slab(along, 0.0)).collect(),
                    corners,
                });
            }
        } else {
            let (faces, tips) =
                if metric == Metric::L1 { (diagonal, straight) } else { (straight, diagonal) };
            let bounds =
                [across, slab(faces[0], distance), slab(faces[1], distance)].concat().into();
            pieces.push(Piece { bounds, corners: corners(&tips) });
        }
        cancel.is_cancelled()
    });
    pieces
}

/// The pieces of a track near a spot, which is in radians.
pub(super) fn track(
    spot: &Spot,
    plane: &Tangent,
    track: &SphericalCorridor,
    cancel: &CancelFlag,
) -> Vec<Piece> {
    /// How far an arc may stray from the line, in standard units.
    const STRAYING: f64 = 5e-5;
    /// A spot of no width would need arcs without number, so it counts as this thin.
    const THINNEST: f64 = 1e-4;
    let tolerance = STRAYING * spot.thinnest().max(THINNEST * spot.reach());
    let (mut pieces, mut last) = (Vec::new(), None);
    track.for_each_arc(plane.up, spot.reach() + track.angle, tolerance, |arc| {
        if cancel.is_cancelled() {
            return;
        }
        let new_ends = arc.ends.into_iter().filter(|&end| last.replace(end) != Some(end));
        pieces.extend(new_ends.map(|end| Piece::of(Bound::cap(plane, end, track.angle))));
        if let Some(normal) = arc.normal {
            let band = [normal, normal.map(|part| -part)]
                .map(|pole| Bound::cap(plane, pole, FRAC_PI_2 + track.angle));
            let lune = arc.inward(normal).map(|inward| Bound::cap(plane, inward, FRAC_PI_2));
            let (sin, cos) = track.angle.sin_cos();
            let corner = |end: Vector, side: f64| {
                let [x, y, up] = [plane.east, plane.north, plane.up]
                    .map(|axis| cos * dot(axis, end) + side * dot(axis, normal));
                [x / (1.0 + up), y / (1.0 + up)]
            };
            let corners =
                arc.ends.iter().flat_map(|&end| [corner(end, sin), corner(end, -sin)]).collect();
            pieces.push(Piece { bounds: [lune, band].concat().into(), corners });
        }
    });
    pieces
}

/// The parts of a ray, out to `reach`, that lie in any of the pieces. They are in order.
#[inline]
pub(super) fn spans<'p>(
    pieces: impl Iterator<Item = &'p Piece>,
    direction: Point,
    reach: f64,
) -> Spans {
    let (mut all, mut own) = (Spans::new(), Spans::new());
    for piece in pieces {
        own.clear();
        own.push([0.0, reach]);
        for bound in &piece.bounds {
            bound.restrict(direction, &mut own);
            if own.is_empty() {
                break;
            }
        }
        for &[from, to] in &own {
            // Pieces come in order along a line, so most spans meet the one before.
            match all.last_mut() {
                Some(last) if from <= last[1] && to >= last[0] => {
                    *last = [last[0].min(from), last[1].max(to)]
                }
                _ => all.push([from, to]),
            }
        }
    }
    if all.len() > 1 {
        all.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        all.dedup_by(|next, kept| {
            let joined = next[0] <= kept[1];
            kept[1] = if joined { kept[1].max(next[1]) } else { kept[1] };
            joined
        });
    }
    all
}

/// The offsets at which a ray grazes the union of the pieces. Between their directions, no part of
/// the union comes into view or leaves it.
fn silhouette(pieces: &[Piece], cancel: &CancelFlag) -> Vec<Point> {
    /// The ray is tried this share of its length before and after an offset.
    const STEP: f64 = 1e-6;
    let mut grazed = Vec::new();
    for (index, piece) in pieces.iter().enumerate() {
        if cancel.is_cancelled() {
            break;
        }
        // Neighbours along the line go first, since they hide most of a piece.
        let (earlier, later) = pieces.split_at(index.saturating_sub(2));
        let is_hidden = |offset: Point| {
            let before = offset.map(|part| part * (1.0 - STEP));
            let after = offset.map(|part| part * (1.0 + STEP));
            let mut others = later.iter().chain(earlier);
            others.any(|other| other.surely_holds(before) || other.surely_holds(after))
        };
        if piece.corners.is_empty() {
            grazed.extend(piece.bounds[0].tangent_points().filter(|&point| !is_hidden(point)));
        } else {
            grazed.extend(piece.corners.iter().filter(|&&corner| !is_hidden(corner)));
        }
    }
    grazed
}

/// Splits each interval of angles where the outline of the pieces crosses the rim of a flat spot.
/// The integrand has a kink there, which the quadrature's error estimate can overlook.
fn split_at_rim(
    spot: &Spot,
    pieces: &[Piece],
    parts: Vec<[f64; 2]>,
    cancel: &CancelFlag,
) -> Vec<[f64; 2]> {
    /// The error falls with the square of the distance to the kink, so a millionth is near enough.
    const BISECTIONS: usize = 20;
    let covers_rim = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let rim = spot.colour([cos, sin]).map(|part| part * rim_distance(spot, [cos, sin]));
        pieces.iter().any(|piece| piece.bounds.iter().all(|bound| bound.holds(rim)))
    };
    let mut split = Vec::with_capacity(parts.len());
    for [from, to] in parts {
        if cancel.is_cancelled() {
            break;
        }
        let starts_covered = covers_rim(from);
        if starts_covered == covers_rim(to) {
            split.push([from, to]);
            continue;
        }
        let mut before = from;
        let mut after = to;
        for _ in 0..BISECTIONS {
            let middle = before.midpoint(after);
            if covers_rim(middle) == starts_covered {
                before = middle;
            } else {
                after = middle;
            }
        }
        let crossing = before.midpoint(after);
        split.extend([[from, crossing], [crossing, to]]);
    }
    split
}

/// Where the spot ends in a direction, in its standard coordinates.
fn rim_distance(spot: &Spot, [cos, sin]: Point) -> f64 {
    match spot.radial {
        Some(radial) => radial.cut,
        None => 1.0 / cos.abs().max(sin.abs()),
    }
}

/// The spot's probability in the union of the pieces.
pub(super) fn probability(
    spot: &Spot,
    pieces: &[Piece],
    on_sphere: bool,
    cancel: &CancelFlag,
) -> f64 {
    /// Of more landmarks than this, most lie inside the union. Only the silhouette is then kept whole.
    const MAX_LANDMARKS: usize = 64;
    let standard_angle = |direction: Point| {
        let [u, v] = spot.whiten(direction);
        v.atan2(u)
    };
    let mut landmarks: Vec<f64> = (pieces.iter())
        .take_while(|_| !cancel.is_cancelled())
        .flat_map(|piece| {
            piece.bounds.iter().flat_map(Bound::landmarks).chain(piece.corners.iter().copied())
        })
        .map(standard_angle)
        .collect();
    if cancel.is_cancelled() {
        return 0.0;
    }
    landmarks.sort_by(f64::total_cmp);
    // A region may graze a hard edge between the nodes of wide intervals.
    let has_hard_edge = spot.radial.is_none_or(|radial| radial.has_hard_edge());
    let steps = if has_hard_edge { 32 } else { 2 };
    let even =
        (0..steps).map(|step| FRAC_PI_4 + TAU * (f64::from(step) / f64::from(steps) - 0.625));
    let stride = 1 + landmarks.len() / MAX_LANDMARKS;
    let mut breakpoints: Vec<f64> = landmarks.into_iter().step_by(stride).chain(even).collect();
    if stride > 1 {
        breakpoints.extend(silhouette(pieces, cancel).into_iter().map(standard_angle));
    }
    let mut parts = intervals([-PI, PI], breakpoints);
    if has_hard_edge && !on_sphere {
        parts = split_at_rim(spot, pieces, parts, cancel);
    }
    let tolerance = TAU * if on_sphere { 2e-5 } else { 2e-7 } / parts.len() as f64;

    let ray = |angle: f64| {
        if cancel.is_cancelled() {
            return 0.0;
        }
        let (sin, cos) = angle.sin_cos();
        let [x, y] = spot.colour([cos, sin]);
        let stretch = (x * x + y * y).sqrt();
        let end = rim_distance(spot, [cos, sin]);
        let within = |t: f64| {
            let radius = (if on_sphere && t > 0.0 { 2.0 * t.atan() } else { t } / stretch).min(end);
            spot.radial.map_or(radius * radius * FRAC_PI_4, |radial| {
                if t > 0.0 { radial.within(radius) } else { 0.0 }
            })
        };
        let spans = spans(pieces.iter(), [x / stretch, y / stretch], f64::INFINITY);
        spans.iter().map(|&[from, to]| within(to) - within(from)).sum()
    };
    parts
        .into_iter()
        .take_while(|_| !cancel.is_cancelled())
        .map(|range| integrate(range, tolerance, ray))
        .sum::<f64>()
        / TAU
}

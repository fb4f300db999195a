//! A corridor's outline under L2, so that it is integrated as polygons are.
//!
//! The corridor is the union of a band along each segment and a sector at each vertex. Arcs become
//! polygons of the same area, in as much detail as a component needs.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::{Arc, OnceLock};

use super::corridor::{Corridor, shorter_way};
use super::outline::Outline;
use super::plane::{Point, cross, distance_to_segment, dot, offset_between};
use super::sphere::{self, RADIUS};
use super::tangent::TangentPlane;
use super::{Space, background, union};
use crate::cancel::CancelFlag;
use crate::error::Result;

/// How far the arcs of each outline may stray, as a share of the corridor's distance.
const TOLERANCES: [f64; 6] = [2e-4, 1e-5, 5e-7, 2.5e-8, 1.25e-9, 6e-11];
/// The sides of a band stray less, since their errors are all to one side.
const SIDE_TOLERANCE: f64 = 0.1;
/// Bounds the memory and the time that an outline takes.
const MAX_VERTICES: usize = 400_000;
/// On the sphere, the corridor may reach so many radians of longitude from its line. Nearer to a
/// pole, its outline would not be smooth in longitude and latitude.
const MAX_LONGITUDE_REACH: f64 = 0.1;
/// A line that winds on beyond this is not found at any of the longitudes that a place is tried at.
const MAX_LONGITUDE: f64 = 540.0;
/// One probe can miss the bends of a side of more degrees than this.
const MAX_PROBED_DEGREES: f64 = 1.0;
/// Rounding would hide a smaller deviation of a side.
const MIN_SIDE_DEGREES: f64 = 1e-12;

/// One for each tolerance, made when an integral first needs it. `None` if it would be too large.
pub(super) type Outlines = [OnceLock<Option<Outline>>; TOLERANCES.len()];

impl Corridor {
    /// An outline whose edges stray by at most `tolerance`, which is in the unit of the distance.
    pub fn outline_within(
        self: &Arc<Self>,
        space: Space,
        tolerance: f64,
        cancel: &CancelFlag,
    ) -> Result<Option<&Outline>> {
        let fits = |&share: &f64| share * self.distance <= tolerance;
        let Some(level) = TOLERANCES.iter().position(fits) else { return Ok(None) };
        let surface = usize::from(space == Space::Sphere);
        let slot = &self.outlines[surface][level];
        if slot.get().is_none() {
            let corridor = Arc::clone(self);
            background::run(MAX_VERTICES, cancel, move || {
                let buffer = Buffer::new(&corridor, space, TOLERANCES[level]);
                corridor.outlines[surface][level].get_or_init(|| buffer.outline());
            })?;
        }
        Ok(slot.wait().as_ref())
    }
}

/// A point of the line, and the direction in which the line runs there: in radians anticlockwise
/// from x, or from the east.
#[derive(Clone, Copy)]
struct Pose {
    position: Point,
    heading: f64,
}

impl Pose {
    fn turned(self, angle: f64) -> Pose {
        Pose { heading: self.heading + angle, ..self }
    }
}

struct Buffer<'a> {
    corridor: &'a Corridor,
    is_on_sphere: bool,
    tolerance: f64,
    /// Anticlockwise rings, in order along the lines.
    pieces: Vec<Vec<Point>>,
    vertex_count: usize,
}

impl<'a> Buffer<'a> {
    fn new(corridor: &'a Corridor, space: Space, tolerance: f64) -> Self {
        let is_on_sphere = space == Space::Sphere;
        Buffer { corridor, is_on_sphere, tolerance, pieces: Vec::new(), vertex_count: 0 }
    }

    fn outline(mut self) -> Option<Outline> {
        let [_, [south, north]] = self.corridor.line_sides();
        let (_, cos_lat) = sphere::sin_cos(north.max(-south));
        let is_near_a_pole = self.corridor.distance / RADIUS > MAX_LONGITUDE_REACH * cos_lat;
        if self.corridor.distance == 0.0 || (self.is_on_sphere && is_near_a_pole) {
            return None;
        }
        for line in self.corridor.lines.iter() {
            self.add_line(&line.vertices)?;
        }
        let mut vertices = self.pieces.iter().flatten();
        if self.is_on_sphere && vertices.any(|[lon, _]| lon.abs() > MAX_LONGITUDE) {
            return None;
        }
        Some(Outline::new(union::of_neighbours(&self.pieces)))
    }

    /// `None` once there are too many vertices.
    fn add_line(&mut self, vertices: &[Point]) -> Option<()> {
        let mut from = vertices[0];
        let mut previous_end: Option<Pose> = None;
        for &vertex in &vertices[1..] {
            let segment =
                if self.is_on_sphere { shorter_way(from, vertex) } else { [from, vertex] };
            let [_, to] = segment;
            if to == from {
                continue;
            }
            let start = self.pose_at(segment, from);
            match previous_end {
                Some(end) => self.add_joint(end, start)?,
                None => self.add_sector([start.turned(FRAC_PI_2), start.turned(-FRAC_PI_2)], PI)?,
            }
            let end = self.pose_at(segment, to);
            self.add_band(segment, [start, end])?;
            previous_end = Some(end);
            from = to;
        }
        match previous_end {
            Some(end) => self.add_sector([end.turned(-FRAC_PI_2), end.turned(FRAC_PI_2)], PI),
            None => self.add_sector([Pose { position: from, heading: 0.0 }; 2], TAU),
        }
    }

    fn pose_at(&self, [from, to]: [Point; 2], position: Point) -> Pose {
        let [dx, dy] = offset_between(from, to);
        let x_scale = if self.is_on_sphere { sphere::sin_cos(position[1]).1 } else { 1.0 };
        Pose { position, heading: dy.atan2(dx * x_scale) }
    }

    /// The point that lies so many times the corridor's distance ahead.
    fn ahead_of(&self, Pose { position, heading }: Pose, distances: f64) -> Point {
        let (sin, cos) = heading.sin_cos();
        let distance = distances * self.corridor.distance;
        let [x, y] = position;
        if !self.is_on_sphere {
            return [x + distance * cos, y + distance * sin];
        }
        let angle = distance / RADIUS;
        let direction = TangentPlane::new([0.0, y]).unproject([angle * cos, angle * sin]);
        let [lon_offset, lat] = sphere::lon_lat(direction);
        [x + lon_offset, lat]
    }

    /// Fills the gap between two bands, on the outside of the bend.
    fn add_joint(&mut self, before: Pose, after: Pose) -> Option<()> {
        let [first, second] = [before, after].map(|pose| [pose.heading.cos(), pose.heading.sin()]);
        let bend = cross(first, second).atan2(dot(first, second));
        if bend > 0.0 {
            self.add_sector([before.turned(-FRAC_PI_2), after.turned(-FRAC_PI_2)], bend)
        } else if bend < 0.0 {
            self.add_sector([after.turned(FRAC_PI_2), before.turned(FRAC_PI_2)], -bend)
        } else {
            Some(())
        }
    }

    /// The sector that opens anticlockwise by `angle`, from the first pose to the last.
    fn add_sector(&mut self, [first, last]: [Pose; 2], angle: f64) -> Option<()> {
        // A chord of angle a strays by a² / 8. Vertices that lie a little farther out make up for the
        // area that the chords cut off.
        let count = (angle / (8.0 * self.tolerance).sqrt()).ceil();
        let step = angle / count;
        let radius = 1.0 + step * step * (count - 0.75) / (12.0 * (count - 0.5));
        let mut ring = vec![first.position, self.ahead_of(first, 1.0)];
        for index in 0..count as usize {
            ring.push(self.ahead_of(first.turned((index as f64 + 0.5) * step), radius));
        }
        ring.push(self.ahead_of(last, 1.0));
        self.add_piece(ring)
    }

    fn add_band(&mut self, segment: [Point; 2], [start, end]: [Pose; 2]) -> Option<()> {
        let mut ring = Vec::new();
        for (ends, turn) in [([start, end], -FRAC_PI_2), ([end, start], FRAC_PI_2)] {
            let corners = ends.map(|pose| self.ahead_of(pose.turned(turn), 1.0));
            ring.extend([ends[0].position, corners[0]]);
            if self.is_on_sphere {
                let side = BandSide { buffer: self, segment, turn };
                side.follow(ends.map(|pose| pose.position), corners, &mut ring)?;
            }
            ring.push(corners[1]);
        }
        self.add_piece(ring)
    }

    fn add_piece(&mut self, ring: Vec<Point>) -> Option<()> {
        self.vertex_count += ring.len();
        self.pieces.push(ring);
        (self.vertex_count <= MAX_VERTICES).then_some(())
    }
}

/// On the sphere, the side of a band is not straight in longitude and latitude as its segment is.
struct BandSide<'a> {
    buffer: &'a Buffer<'a>,
    segment: [Point; 2],
    /// From the segment's direction to this side.
    turn: f64,
}

impl BandSide<'_> {
    /// Adds the vertices between two `corners`, which lie beside two `places` of the segment.
    fn follow(&self, places: [Point; 2], corners: [Point; 2], ring: &mut Vec<Point>) -> Option<()> {
        let BandSide { buffer, segment, turn } = *self;
        let middle = [0, 1].map(|axis| places[0][axis].midpoint(places[1][axis]));
        let corner = buffer.ahead_of(buffer.pose_at(segment, middle).turned(turn), 1.0);
        let allowed = SIDE_TOLERANCE * buffer.tolerance * buffer.corridor.distance / RADIUS;
        let [lon_step, lat_step] = offset_between(places[0], places[1]);
        if lon_step.abs().max(lat_step.abs()) <= MAX_PROBED_DEGREES
            && distance_to_segment(corner, corners) <= allowed.to_degrees().max(MIN_SIDE_DEGREES)
        {
            return Some(());
        }
        if ring.len() > MAX_VERTICES {
            return None;
        }
        self.follow([places[0], middle], [corners[0], corner], ring)?;
        ring.push(corner);
        self.follow([middle, places[1]], [corner, corners[1]], ring)
    }
}

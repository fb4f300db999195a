//! The share of a disc or a Gaussian within an outline, a vector of edges at a time.
//!
//! As in [`super::rings`], each edge adds the signed probability of its triangle with the centre.
//! Outside the shape that is just an angle, and the angles of neighbouring edges cancel. So an
//! arctangent is needed only where an edge crosses the shape's rim.

use std::f64::consts::TAU;

use pulp::Arch;
use smallvec::SmallVec;

use super::chart::Chart;
use super::rings::{FLAT_DISPLACEMENT, PANEL_LENGTH, SPHERICAL_DISPLACEMENT, denoised};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::sphere::RADIUS;
use crate::geometry::{
    Chords, EDGE_LANES, Edges, LONGITUDE_SHIFTS, LaneMask, Metric, Outline, Point, PointMap,
    ResolvedRegion, Space, Tracer, bearing, cross, dot, lanes_in, offset_between, polynomial,
    vectorised,
};
use crate::object::Radial;

/// How far, in standard units, an edge may be from the run of edges that it stands for.
const FLAT_DETAIL: f64 = 1e-8;
const SPHERICAL_DETAIL: f64 = 2e-6;
/// What a stand-in may add in the plane, for each standard unit of its length. That is more than a
/// chord may, since the density bends both ways, and the errors of neighbouring runs mostly cancel.
const FLAT_STAND_IN_DETAIL: f64 = 3e-7;
/// How far, in standard units, a corridor's arcs may stray. That changes a share by under half as
/// much, and mostly by far less.
const FLAT_ARC_DEVIATION: f64 = 1.5e-6;
const SPHERICAL_ARC_DEVIATION: f64 = 1e-4;
/// The steepest slope of a standard Gaussian's density, and a bound on its second derivative.
const GAUSSIAN_SLOPE: f64 = 0.1;
const GAUSSIAN_BEND: f64 = 0.16;
/// At r standard units from the centre, both have fallen to under 1 / (1 + (r / this)⁸) of that.
const GAUSSIAN_FALL: f64 = 2.3;
/// A stand-in keeps a run's area and centroid, which leaves about this share of the error that the
/// bounds on their width would allow.
const STAND_IN_ERROR: f64 = 1e-3;

/// The Gauss-Legendre rule on [-1, 1] that fills a vector.
const NODES: [f64; 8] = [
    -0.960_289_856_497_536_2,
    -0.796_666_477_413_626_7,
    -0.525_532_409_916_329,
    -0.183_434_642_495_649_78,
    0.183_434_642_495_649_78,
    0.525_532_409_916_329,
    0.796_666_477_413_626_7,
    0.960_289_856_497_536_2,
];
const WEIGHTS: [f64; 8] = [
    0.101_228_536_290_376_26,
    0.222_381_034_453_374_47,
    0.313_706_645_877_887_3,
    0.362_683_783_378_362,
    0.362_683_783_378_362,
    0.313_706_645_877_887_3,
    0.222_381_034_453_374_47,
    0.101_228_536_290_376_26,
];

/// On a chord of at most so many standard units, a rule of three nodes is right to 1e-10.
const SHORT_CHORD: f64 = 0.4;
/// That rule, on [0, 1].
const SHORT_NODES: [f64; 3] = [0.112_701_665_379_258_3, 0.5, 0.887_298_334_620_741_7];
const SHORT_WEIGHTS: [f64; 3] = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0];

/// The share in a region of a shape that lies at `centre`, or `None` if no outline can serve.
#[inline]
pub(super) fn share(
    chart: &Chart,
    centre: Point,
    region: &ResolvedRegion,
    cancel: &CancelFlag,
) -> Result<Option<f64>> {
    let is_curved = chart.curved.is_some();
    // The shortest offset that is one standard unit.
    let unit = 1.0 / (chart.stretch * chart.radial.cutoff);
    let tolerance = unit * if is_curved { SPHERICAL_DISPLACEMENT } else { FLAT_DISPLACEMENT };
    // A Gaussian that is cut early is denser than its sigma suggests.
    let narrowness = chart.radial.cutoff.min(1.0);
    let outline = match region {
        ResolvedRegion::Polygons(polygons) | ResolvedRegion::SphericalPolygons(polygons) => {
            polygons.outline_within(tolerance, cancel)?
        }
        ResolvedRegion::Corridor(corridor, Metric::L2) => {
            let deviation = FLAT_ARC_DEVIATION * narrowness * unit;
            corridor.outline_within(Space::Flat(2), deviation, cancel)?
        }
        ResolvedRegion::SphericalCorridor(corridor, _) => {
            let metres = SPHERICAL_ARC_DEVIATION * narrowness * unit.to_radians() * RADIUS;
            corridor.outline_within(Space::Sphere, metres, cancel)?
        }
        _ => None,
    };
    let outline = outline.filter(|outline| outline.displacement() <= tolerance);
    Ok(outline.and_then(|outline| share_in_outline(chart, centre, outline)))
}

#[inline]
fn share_in_outline(chart: &Chart, centre: Point, outline: &Outline) -> Option<f64> {
    let [[west, east], _] = outline.sides();
    let is_curved = chart.curved.is_some();
    let shifts = if is_curved { &LONGITUDE_SHIFTS[..] } else { &[0.0] };
    let mut origins = SmallVec::<[Point; 2]>::new();
    for shift in shifts {
        let x = centre[0] + shift;
        if x - chart.half_sides[0] <= east && x + chart.half_sides[0] >= west {
            origins.push([x, centre[1]]);
        }
    }
    if origins.len() > 1 && east - west > 360.0 {
        // The region's two ends overlap on the sphere, and must not count twice.
        return None;
    }
    let mut integral = ContourIntegral::new(chart);
    for origin in origins {
        outline.trace(origin, &chart.sides_at(origin), &mut integral);
    }
    Some(integral.finish())
}

/// Adds up the edges of closed rings, which are offsets from the shape's centre.
pub(super) struct ContourIntegral<'a> {
    chart: &'a Chart,
    arch: Arch,
    /// The edges that wait for their vector to fill.
    edges: Edges,
    /// On the sphere, likewise the steps along the parts of edges that are near the shape.
    steps: Edges,
    /// The sum so far is so many whole turns, and so many radians.
    turns: i32,
    radians: f64,
}

impl<'a> ContourIntegral<'a> {
    #[inline]
    pub fn new(chart: &'a Chart) -> Self {
        ContourIntegral {
            chart,
            arch: Arch::new(),
            edges: Edges::default(),
            steps: Edges::default(),
            turns: 0,
            radians: 0.0,
        }
    }

    #[inline]
    pub fn finish(&mut self) -> f64 {
        if self.edges.len > 0 {
            self.add_edges();
        }
        if self.steps.len > 0 {
            self.add_steps();
        }
        denoised(f64::from(self.turns) + self.radians / TAU)
    }

    fn add_edges(&mut self) {
        let Some(curved) = &self.chart.curved else {
            let chords = self.edges.cut(self.arch, &self.chart.linear);
            return self.add_chords(&chords);
        };
        let near = self.edges.cut(self.arch, &curved.to_surroundings);
        self.turns += near.turns;
        for lane in lanes_in(near.lanes) {
            let start = near.from.get(lane);
            let end = near.to.get(lane);
            let [dx, dy] = offset_between(start, end);
            let count = 1 + ((dx * dx + dy * dy).sqrt() * curved.steps_per_unit) as u32;
            let fraction = 1.0 / f64::from(count);
            let mut from = start;
            for step in 1..=count {
                // From the end, so that the last step meets the next edge exactly.
                let left = f64::from(count - step) * fraction;
                let to = [end[0] - left * dx, end[1] - left * dy];
                if self.steps.push(from, to) {
                    self.add_steps();
                }
                from = to;
            }
        }
    }

    fn add_steps(&mut self) {
        if let Some(curved) = &self.chart.curved {
            let chords = self.steps.cut(self.arch, curved);
            self.add_chords(&chords);
        }
    }

    #[inline(always)]
    fn add_chords(&mut self, chords: &Chords) {
        self.turns += chords.turns;
        for lane in lanes_in(chords.entering) {
            self.radians += bearing(chords.from.get(lane));
        }
        for lane in lanes_in(chords.leaving) {
            self.radians -= bearing(chords.to.get(lane));
        }
        let radial = self.chart.radial;
        if radial.is_gaussian() {
            self.radians += vectorised(
                self.arch,
                #[inline(always)]
                || gaussian_triangles(radial, chords),
            );
        } else {
            for lane in lanes_in(chords.lanes) {
                self.radians += cross(chords.from.get(lane), chords.to.get(lane));
            }
        }
    }
}

impl Tracer for ContourIntegral<'_> {
    #[inline]
    fn takes_chord(&self, width: f64) -> bool {
        let allowed = if self.chart.curved.is_some() { SPHERICAL_DETAIL } else { FLAT_DETAIL };
        width * self.chart.stretch * self.chart.radial.cutoff <= allowed
    }

    /// The stand-in is exact where the density is constant. Its error comes from the density's
    /// slope across the run, and from its bend along the run.
    #[inline]
    fn takes_stand_in(&self, chord: [Point; 2], width: f64) -> bool {
        let Chart { radial, linear, stretch, ref curved, .. } = *self.chart;
        let [from, to] = chord.map(|end| linear.apply(end));
        let width = width * stretch;
        // On the sphere, even a disc is not quite uniform in longitude and latitude.
        let distortion = curved.as_ref().map_or(0.0, |curved| curved.distortion);
        if radial.has_hard_edge() {
            let farthest = dot(from, from).max(dot(to, to)).sqrt();
            if farthest + width + distortion >= 1.0 {
                return false;
            }
        }
        let along = offset_between(from, to);
        let width = width * radial.cutoff;
        let squared_length = dot(along, along) * radial.cutoff * radial.cutoff;
        let [slope, bend] = if radial.is_gaussian() {
            let middle = [0, 1].map(|axis| (from[axis] + to[axis]) / 2.0);
            let to_middle = (dot(middle, middle).sqrt() - distortion) * radial.cutoff;
            let nearest = (to_middle - squared_length.sqrt() / 2.0 - width).max(0.0);
            let fall = 1.0 + (nearest / GAUSSIAN_FALL).powi(8);
            let scale = 1.0 / (fall * radial.kept_share());
            [GAUSSIAN_SLOPE * scale, GAUSSIAN_BEND * scale]
        } else {
            [distortion, distortion * distortion]
        };
        let allowed = if curved.is_some() { SPHERICAL_DETAIL } else { FLAT_STAND_IN_DETAIL };
        STAND_IN_ERROR * width * (width * slope + squared_length * bend) <= allowed
    }

    #[inline]
    fn add_path(&mut self, vertices: &[Point], origin: Point) {
        for &[from, to] in vertices.array_windows() {
            if self.edges.push(offset_between(origin, from), offset_between(origin, to)) {
                self.add_edges();
            }
        }
    }
}

/// 2π times the signed probability in the chords' triangles with the centre.
///
/// A step along a chord spans a thin triangle, which holds its angle times cdf(r). That angle is
/// twice the triangle's area over r², and cdf(r) / r² is smooth.
#[inline(always)]
fn gaussian_triangles(radial: Radial, chords: &Chords) -> f64 {
    let half_square = radial.cutoff * radial.cutoff / 2.0;
    let mut short: LaneMask = 0;
    for lane in 0..EDGE_LANES {
        let along = offset_between(chords.from.get(lane), chords.to.get(lane));
        let is_short = 2.0 * half_square * dot(along, along) <= SHORT_CHORD * SHORT_CHORD;
        short |= LaneMask::from(is_short) << lane;
    }
    let mut sum = 0.0;
    if chords.lanes & short != 0 {
        let triangles = short_triangles(half_square, chords);
        sum += lanes_in(chords.lanes & short).map(|lane| triangles[lane]).sum::<f64>();
    }
    if chords.lanes & !short != 0 {
        sum += long_triangles(half_square, chords, chords.lanes & !short);
    }
    sum * half_square / radial.kept_share()
}

/// A vector holds one node of every chord. Only the lanes of short chords mean anything.
#[inline(always)]
fn short_triangles(half_square: f64, chords: &Chords) -> [f64; EDGE_LANES] {
    let mut triangles = [0.0; EDGE_LANES];
    for (node, weight) in SHORT_NODES.into_iter().zip(SHORT_WEIGHTS) {
        for (lane, triangle) in triangles.iter_mut().enumerate() {
            let from = chords.from.get(lane);
            let along = offset_between(from, chords.to.get(lane));
            let point = [from[0] + node * along[0], from[1] + node * along[1]];
            *triangle += cross(from, along) * weight * mean_decay(half_square * dot(point, point));
        }
    }
    triangles
}

/// A vector holds every node of one panel.
#[inline(always)]
fn long_triangles(half_square: f64, chords: &Chords, lanes: LaneMask) -> f64 {
    let mut sums = [0.0; NODES.len()];
    for lane in lanes_in(lanes) {
        let from = chords.from.get(lane);
        let along = offset_between(from, chords.to.get(lane));
        let panels = 1 + ((2.0 * half_square * dot(along, along)).sqrt() / PANEL_LENGTH) as u32;
        let half_width = 0.5 / f64::from(panels);
        let factor = cross(from, along) * half_width;
        for panel in 0..panels {
            let middle = f64::from(2 * panel + 1);
            for node in 0..NODES.len() {
                let fraction = (middle + NODES[node]) * half_width;
                let point = [from[0] + fraction * along[0], from[1] + fraction * along[1]];
                sums[node] += factor * WEIGHTS[node] * mean_decay(half_square * dot(point, point));
            }
        }
    }
    sums.iter().sum()
}

/// (1 - e⁻ˣ) / x, for x from 0 to 50, without branches or calls.
#[inline(always)]
fn mean_decay(x: f64) -> f64 {
    const HALVINGS: i32 = 8;
    const SERIES: [f64; 9] = [
        1.0,
        -1.0 / 2.0,
        1.0 / 6.0,
        -1.0 / 24.0,
        1.0 / 120.0,
        -1.0 / 720.0,
        1.0 / 5040.0,
        -1.0 / 40_320.0,
        1.0 / 362_880.0,
    ];
    // The series serves a small argument, and g(2x) = g(x) · (1 - x · g(x) / 2) doubles it.
    let mut argument = x / f64::from(1 << HALVINGS);
    let mut value = polynomial(&SERIES, argument);
    for _ in 0..HALVINGS {
        value -= (argument / 2.0 * value) * value;
        argument *= 2.0;
    }
    value
}

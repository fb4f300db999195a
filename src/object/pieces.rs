//! Boxes around a component, or around pieces of it whose probabilities are known exactly.
//!
//! They are part of the format: `check` and `delete` work them out again and compare. So no
//! operation here may change, nor even the order of two.

use std::f64::consts::{PI, TAU};

use super::Component;
use super::planar::PlanarShape;
use crate::geometry::sphere::{self, ROUNDING};
use crate::geometry::{Point, Rect, Space, TangentPlane};

/// In more dimensions a query samples a component, and its samples need not fall into the pieces
/// in proportion to their shares.
pub(crate) const MAX_EXACT_DIMENSIONS: usize = 3;
/// Covers the relative rounding error of an offset from a component's centre.
const OFFSET_MARGIN: f64 = 1e-14;

impl Component<'_> {
    /// A box around the component, in the indexes' axes.
    pub(crate) fn bounds(&self, space: Space) -> Rect {
        let centre = self.position();
        match *self {
            Component::Point(_) if space == Space::Sphere => {
                let direction = sphere::unit([centre[0], centre[1]]);
                Rect::from_fn(3, |axis| [direction[axis]; 2])
            }
            Component::Point(_) => Rect::from_fn(centre.len(), |axis| [centre[axis]; 2]),
            Component::Rectangle { low, high } => {
                Rect::from_fn(low.len(), |axis| [low[axis], high[axis]])
            }
            Component::Ball { .. } | Component::Gaussian { .. } => {
                if let Some(shape) = self.planar_shape() {
                    return Sector::whole(&shape).bounds(&shape, centre, space);
                }
                if let Some(shape) = self.ellipsoid_shape() {
                    let reach = shape.semi_axes();
                    let side = |axis: usize| interval_at(centre[axis], [-reach[axis], reach[axis]]);
                    return Rect::from_fn(3, side);
                }
                let reach = self.round_shape().map_or(0.0, |shape| shape.reach());
                Rect::from_fn(centre.len(), |axis| interval_at(centre[axis], [-reach, reach]))
            }
        }
    }

    /// Calls `visit` with the box and the share of each of at most `max_pieces` pieces.
    pub(super) fn pieces(
        &self,
        space: Space,
        max_pieces: usize,
        mut visit: impl FnMut(&Rect, f64),
    ) {
        let bounds = self.bounds(space);
        let centre = self.position();
        let is_point = matches!(self, Component::Point(_));
        if max_pieces == 1 || is_point || centre.len() > MAX_EXACT_DIMENSIONS {
            visit(&bounds, 1.0);
            return;
        }
        let halvings = max_pieces.ilog2() as usize;
        if let Some(shape) = self.planar_shape() {
            Sector::divide(&shape, halvings, |sector, share| {
                let sector_bounds = sector.bounds(&shape, centre, space);
                visit(&intersection(&sector_bounds, &bounds), share);
            });
        } else if matches!(self, Component::Rectangle { .. }) {
            halve_evenly(&bounds, 1.0, halvings, &mut visit);
        } else {
            cut_into_orthants(&bounds, centre, halvings, &mut visit);
        }
    }
}

/// The interval between two offsets from a centre, rounded outward.
fn interval_at(centre: f64, [from, to]: [f64; 2]) -> [f64; 2] {
    let margin = OFFSET_MARGIN * from.abs().max(to.abs());
    [(centre + (from - margin)).next_down(), (centre + (to + margin)).next_up()]
}

fn intersection(rect: &Rect, other: &Rect) -> Rect {
    Rect::from_fn(rect.axes(), |axis| {
        let [low, high] = rect.side(axis);
        let [other_low, other_high] = other.side(axis);
        [low.max(other_low), high.min(other_high)]
    })
}

/// Halves a uniform box again and again, each time along its widest axis.
fn halve_evenly(rect: &Rect, share: f64, halvings: usize, visit: &mut impl FnMut(&Rect, f64)) {
    let width = |axis: usize| {
        let [low, high] = rect.side(axis);
        high - low
    };
    let widest = (0..rect.axes()).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
    let [low, high] = rect.side(widest);
    let middle = low.midpoint(high);
    if halvings == 0 || middle == low || middle == high {
        visit(rect, share);
        return;
    }
    for [from, to] in [[low, middle], [middle, high]] {
        let half =
            Rect::from_fn(
                rect.axes(),
                |axis| if axis == widest { [from, to] } else { rect.side(axis) },
            );
        // Not exactly half, since the middle is rounded.
        let half_share = share * (to - from) / (high - low);
        halve_evenly(&half, half_share, halvings - 1, visit);
    }
}

/// Cuts a ball's or a Gaussian's box through its centre along the first few axes. By symmetry, each
/// piece holds the same share.
fn cut_into_orthants(
    bounds: &Rect,
    centre: &[f64],
    halvings: usize,
    visit: &mut impl FnMut(&Rect, f64),
) {
    let cut_axes = halvings.min(centre.len());
    let orthants = 1usize << cut_axes;
    for orthant in 0..orthants {
        let piece = Rect::from_fn(centre.len(), |axis| {
            let [low, high] = bounds.side(axis);
            let is_upper_half = orthant & (1 << axis) == 0;
            if axis >= cut_axes {
                [low, high]
            } else if is_upper_half {
                [centre[axis], high]
            } else {
                [low, centre[axis]]
            }
        });
        visit(&piece, 1.0 / orthants as f64);
    }
}

/// A sector of an annulus, in a shape's standard coordinates.
struct Sector {
    inner_radius: f64,
    outer_radius: f64,
    /// The unit vectors between which it runs anticlockwise, at most half a turn apart. `None` for
    /// a whole annulus.
    between: Option<[Point; 2]>,
}

impl Sector {
    fn whole(shape: &PlanarShape) -> Sector {
        Sector { inner_radius: 0.0, outer_radius: shape.standard_radius(), between: None }
    }

    /// Visits 2^`halvings` sectors of equal probability, with two or four times as many sectors
    /// to a ring as there are rings.
    fn divide(shape: &PlanarShape, halvings: usize, mut visit: impl FnMut(Sector, f64)) {
        let rings = 1u32 << ((halvings - 1) / 2);
        let sectors = (1u32 << halvings) / rings;
        let share = 1.0 / f64::from(rings * sectors);
        let radius = |ring: u32| match shape.radial {
            Some(radial) if ring == rings => radial.cutoff,
            Some(radial) => radial.quantile(f64::from(ring) / f64::from(rings)),
            None => 0.0,
        };
        let direction = |sector: u32| {
            let (sin, cos) = libm::sincos(TAU * f64::from(sector) / f64::from(sectors));
            [cos, sin]
        };
        for ring in 0..rings {
            let inner_radius = radius(ring);
            let outer_radius = radius(ring + 1);
            for sector in 0..sectors {
                let between = Some([direction(sector), direction(sector + 1)]);
                visit(Sector { inner_radius, outer_radius, between }, share);
            }
        }
    }

    /// The support function: the greatest dot product of a vector with any point of the sector.
    fn support(&self, [u, v]: Point) -> f64 {
        let at_unit_radius = match self.between {
            // The vector points outside the sector's angle, so one of its two edges is nearest.
            Some([first, last]) if first[0] * v < first[1] * u || u * last[1] < v * last[0] => {
                (u * first[0] + v * first[1]).max(u * last[0] + v * last[1])
            }
            _ => (u * u + v * v).sqrt(),
        };
        let radius = if at_unit_radius > 0.0 { self.outer_radius } else { self.inner_radius };
        at_unit_radius * radius
    }

    /// The least and greatest dot product of `normal` with any of its offsets from the centre.
    fn span(&self, shape: &PlanarShape, normal: Point) -> [f64; 2] {
        let [u, v] = shape.standardize_normal(normal);
        [-self.support([-u, -v]), self.support([u, v])]
    }

    fn bounds(&self, shape: &PlanarShape, centre: &[f64], space: Space) -> Rect {
        if space == Space::Sphere {
            return self.bounds_on_sphere(shape, centre);
        }
        let unit_vectors = [[1.0, 0.0], [0.0, 1.0]];
        Rect::from_fn(2, |axis| interval_at(centre[axis], self.span(shape, unit_vectors[axis])))
    }

    /// The unit vector at an angle s from the centre is cos s times the centre's, plus its offset
    /// in the tangent plane times sin s / s. Both factors fall from 1 as s grows, so each term has
    /// its extremes at s = 0 or at the sector's largest angle.
    fn bounds_on_sphere(&self, shape: &PlanarShape, centre: &[f64]) -> Rect {
        let shape = shape.in_radians();
        let plane = TangentPlane::new([centre[0], centre[1]]);
        let angle = (self.outer_radius * shape.larger_scale()).min(PI);
        if angle == PI {
            return Rect::from_fn(3, |_| [-1.0, 1.0]);
        }
        let (sin, cos) = libm::sincos(angle);
        let shrink = sin / angle;
        Rect::from_fn(3, |axis| {
            let [from, to] = self.span(&shape, [plane.east[axis], plane.north[axis]]);
            let up = plane.up[axis];
            let low = up.min(up * cos) + from.min(from * shrink) - ROUNDING;
            let high = up.max(up * cos) + to.max(to * shrink) + ROUNDING;
            [low.max(-1.0), high.min(1.0)]
        })
    }
}

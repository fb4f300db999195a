//! Boxes around a component, or around parts of it whose probabilities are known exactly.
//!
//! They are part of the format: `check` and `delete` work them out again and compare.

use std::f64::consts::{PI, TAU};

use super::Component;
use super::spot::Spot;
use crate::geometry::sphere::{self, ROUNDING, Tangent};
use crate::geometry::{Point, Rect, Space};

/// In more dimensions a query samples a component, and a sample need not respect a part's share.
pub(super) const MAX_EXACT_DIMENSIONS: usize = 3;

impl Component<'_> {
    /// A box around the component, in the indexes' axes.
    pub(crate) fn bounds(&self, space: Space) -> Rect {
        let centre = self.position();
        match (*self, space) {
            (Component::Point(_), Space::Flat(_)) => {
                Rect::from_fn(centre.len(), |axis| [centre[axis]; 2])
            }
            (Component::Point(_), Space::Sphere) => {
                let direction = sphere::unit([centre[0], centre[1]]);
                Rect::from_fn(3, |axis| [direction[axis]; 2])
            }
            (Component::Rectangle { low, high }, _) => {
                Rect::from_fn(low.len(), |axis| [low[axis], high[axis]])
            }
            _ => match self.spot() {
                Some(spot) => Sector::whole(&spot).bounds(&spot, centre, space),
                _ => {
                    let reach = self.round().map_or(0.0, |(radial, scale)| radial.cut * scale);
                    Rect::from_fn(centre.len(), |axis| around(centre[axis], [-reach, reach]))
                }
            },
        }
    }

    /// Calls `visit` with the box and the share of each of at most `most` parts.
    pub(super) fn pieces(&self, space: Space, most: usize, mut visit: impl FnMut(&Rect, f64)) {
        let (bounds, centre) = (self.bounds(space), self.position());
        if most == 1 || matches!(self, Component::Point(_)) || centre.len() > MAX_EXACT_DIMENSIONS {
            return visit(&bounds, 1.0);
        }
        let halvings = most.ilog2() as usize;
        match (self, self.spot()) {
            (_, Some(spot)) => Sector::divide(&spot, halvings, |sector, share| {
                let own = sector.bounds(&spot, centre, space);
                let side = |axis| {
                    [
                        own.side(axis)[0].max(bounds.side(axis)[0]),
                        own.side(axis)[1].min(bounds.side(axis)[1]),
                    ]
                };
                visit(&Rect::from_fn(own.axes(), side), share);
            }),
            (Component::Rectangle { .. }, _) => halve_evenly(&bounds, 1.0, halvings, &mut visit),
            // By symmetry, each orthant holds the same.
            _ => {
                let axes = halvings.min(centre.len());
                for orthant in 0..1usize << axes {
                    let half = Rect::from_fn(centre.len(), |axis| {
                        let mut side = bounds.side(axis);
                        if axis < axes {
                            side[orthant >> axis & 1] = centre[axis];
                        }
                        side
                    });
                    visit(&half, 1.0 / f64::from(1 << axes));
                }
            }
        }
    }
}

/// Rounded outward.
fn around(centre: f64, [from, to]: [f64; 2]) -> [f64; 2] {
    let room = 1e-14 * from.abs().max(to.abs());
    [(centre + (from - room)).next_down(), (centre + (to + room)).next_up()]
}

fn halve_evenly(rect: &Rect, share: f64, halvings: usize, visit: &mut impl FnMut(&Rect, f64)) {
    let width = |axis: &usize| rect.side(*axis)[1] - rect.side(*axis)[0];
    let widest = (0..rect.axes()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
    let [low, high] = rect.side(widest);
    let middle = low.midpoint(high);
    if halvings == 0 || middle == low || middle == high {
        return visit(rect, share);
    }
    for side in [[low, middle], [middle, high]] {
        let half =
            Rect::from_fn(rect.axes(), |axis| if axis == widest { side } else { rect.side(axis) });
        halve_evenly(&half, share * (side[1] - side[0]) / (high - low), halvings - 1, visit);
    }
}

/// Part of a ring of a spot's standard shape.
struct Sector {
    radii: [f64; 2],
    /// The directions between which it lies, at most half a turn apart. `None` for a whole ring.
    between: Option<[Point; 2]>,
}

impl Sector {
    fn whole(spot: &Spot) -> Sector {
        Sector { radii: [0.0, spot.radial.map_or(1.0, |radial| radial.cut)], between: None }
    }

    /// Sectors of equal probability.
    fn divide(spot: &Spot, halvings: usize, mut visit: impl FnMut(Sector, f64)) {
        let rings = 1u32 << ((halvings - 1) / 2);
        let sectors = (1u32 << halvings) / rings;
        let radius = |ring: u32| match spot.radial {
            Some(radial) if ring == rings => radial.cut,
            radial => {
                radial.map_or(0.0, |radial| radial.quantile(f64::from(ring) / f64::from(rings)))
            }
        };
        let direction = |sector: u32| {
            let (sin, cos) = libm::sincos(TAU * f64::from(sector) / f64::from(sectors));
            [cos, sin]
        };
        for ring in 0..rings {
            let radii = [radius(ring), radius(ring + 1)];
            for sector in 0..sectors {
                let between = Some([direction(sector), direction(sector + 1)]);
                visit(Sector { radii, between }, 1.0 / f64::from(rings * sectors));
            }
        }
    }

    /// The least and greatest product of `normal` with any of its offsets from the centre.
    fn span(&self, spot: &Spot, normal: Point) -> [f64; 2] {
        let most = |[u, v]: Point| {
            let at_unit_radius = match self.between {
                Some([a, b]) if a[0] * v < a[1] * u || u * b[1] < v * b[0] => {
                    (u * a[0] + v * a[1]).max(u * b[0] + v * b[1])
                }
                _ => (u * u + v * v).sqrt(),
            };
            at_unit_radius * self.radii[usize::from(at_unit_radius > 0.0)]
        };
        let [u, v] = spot.pull_back(normal);
        [-most([-u, -v]), most([u, v])]
    }

    fn bounds(&self, spot: &Spot, centre: &[f64], space: Space) -> Rect {
        if space != Space::Sphere {
            return Rect::from_fn(2, |axis| {
                around(centre[axis], self.span(spot, [[1.0, 0.0], [0.0, 1.0]][axis]))
            });
        }
        // At an angle s from the centre, a point is cos s upward plus its offset times sin s / s.
        let (spot, plane) = (spot.in_radians(), Tangent::new([centre[0], centre[1]]));
        let angle = (self.radii[1] * spot.scales[0].max(spot.scales[1])).min(PI);
        let (sin, cos) = libm::sincos(angle);
        Rect::from_fn(3, |axis| {
            if angle == PI {
                return [-1.0, 1.0];
            }
            let [from, to] = self.span(&spot, [plane.east[axis], plane.north[axis]]);
            let (up, shrink) = (plane.up[axis], sin / angle);
            let low = up.min(up * cos) + from.min(from * shrink) - ROUNDING;
            let high = up.max(up * cos) + to.max(to * shrink) + ROUNDING;
            [low.max(-1.0), high.min(1.0)]
        })
    }
}

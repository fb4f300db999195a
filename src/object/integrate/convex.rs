//! A component in a ball or a box of flat space. In three dimensions it is cut into flat slices.

use smallvec::SmallVec;

use super::quadrature::{integrate, intervals};
use super::rays::{self, Bound, Piece};
use super::{circles, rings};
use crate::cancel::CancelFlag;
use crate::geometry::{Metric, Point, ResolvedRegion, clip};
use crate::object::pieces::MAX_EXACT_DIMENSIONS;
use crate::object::spot::Spot;
use crate::object::{Component, Radial};

/// Beyond this ratio of a circle to a box, their closed form loses too many digits.
const CLOSED_FORM_RATIO: f64 = 3000.0;

type List<T> = SmallVec<[T; 3]>;

/// A region, relative to the component's centre.
#[derive(Clone)]
enum Convex {
    Intervals(List<[f64; 2]>),
    /// Under L2 or L1.
    Ball(List<f64>, f64, Metric),
}

/// `None` if it takes quadrature in more than three dimensions.
pub(super) fn share(component: &Component<'_>, resolved: &ResolvedRegion) -> Option<f64> {
    let at = component.position();
    let halves: List<f64> = match component {
        Component::Rectangle { low, high } => {
            low.iter().zip(*high).map(|(low, high)| (high - low) / 2.0).collect()
        }
        _ => SmallVec::from_elem(0.0, at.len()),
    };
    let relative = |value: f64, axis: usize| (value - at[axis]) - halves[axis];
    let axes = 0..at.len();
    let region = match resolved {
        ResolvedRegion::Rect(rect) => {
            Convex::Intervals(axes.map(|i| rect.side(i).map(|end| relative(end, i))).collect())
        }
        ResolvedRegion::Ball { centre, radius, metric }
            if *metric == Metric::Linf || at.len() == 1 =>
        {
            Convex::Intervals(
                axes.map(|i| [-radius, *radius].map(|end| relative(centre[i], i) + end)).collect(),
            )
        }
        ResolvedRegion::Ball { centre, radius, metric } => {
            Convex::Ball(axes.map(|i| relative(centre[i], i)).collect(), *radius, *metric)
        }
        _ => return None,
    };
    let is_rectangle = matches!(component, Component::Rectangle { .. });
    match (component.round(), at.len()) {
        (_, dimensions)
            if dimensions > MAX_EXACT_DIMENSIONS
                && !(is_rectangle && matches!(region, Convex::Intervals(_))) =>
        {
            None
        }
        _ if is_rectangle => Some(rectangle(&halves, &region)),
        (Some((radial, scale)), _) => Some(round(radial, scale, &region)),
        (None, _) => component.spot().map(|spot| in_plane(&spot, &with_room_for(&spot, region))),
    }
}

/// A Gaussian of no width is given a tiny one, none of which may stick out over a side it lies on.
fn with_room_for(spot: &Spot, mut region: Convex) -> Convex {
    if let (Convex::Intervals(sides), Some((along, _))) = (&mut region, spot.along_an_axis()) {
        let ([low, high], [_, half]) = (sides[1 - along], spot.sides()[1 - along]);
        sides[1 - along] = [low - half, high + half];
    }
    region
}

impl Convex {
    fn dimensions(&self) -> usize {
        match self {
            Convex::Intervals(sides) => sides.len(),
            Convex::Ball(centre, ..) => centre.len(),
        }
    }

    fn side(&self, axis: usize) -> [f64; 2] {
        match self {
            Convex::Intervals(sides) => sides[axis],
            Convex::Ball(centre, radius, _) => [centre[axis] - radius, centre[axis] + radius],
        }
    }

    /// What is left in the other axes at one value of `axis`.
    fn slice(&self, axis: usize, at: f64) -> Option<Convex> {
        let ([low, high], mut slice) = (self.side(axis), self.clone());
        match &mut slice {
            Convex::Intervals(sides) => drop(sides.remove(axis)),
            Convex::Ball(centre, radius, metric) => {
                let off = (centre.remove(axis) - at).abs();
                let shorter = (*radius - off).max(0.0);
                *radius = if *metric == Metric::L1 {
                    shorter
                } else {
                    (shorter * (*radius + off)).sqrt()
                };
            }
        }
        (low..=high).contains(&at).then_some(slice)
    }

    /// The integral of `f` over the slices along the last axis, within `reach` of the centre.
    fn over_slices(&self, reach: f64, mut f: impl FnMut(f64, &Convex) -> f64) -> f64 {
        let [low, high] = self.side(2);
        let range = [low.max(-reach), high.min(reach)];
        let steps = (1..6).map(|step| range[0] + (range[1] - range[0]) * f64::from(step) / 6.0);
        let parts = if range[0] < range[1] {
            intervals(range, steps.chain([low.midpoint(high)]))
        } else {
            Vec::new()
        };
        let mut sliced = |at: f64| self.slice(2, at).map_or(0.0, |slice| f(at, &slice));
        parts.into_iter().map(|part| integrate(part, 2e-6, &mut sliced)).sum()
    }
}

fn rectangle(halves: &[f64], region: &Convex) -> f64 {
    if matches!(region, Convex::Intervals(_)) || halves.len() == 1 {
        let along = |(axis, &half): (usize, &f64)| {
            let [low, high] = region.side(axis);
            let overlap = high.min(half) - low.max(-half);
            if half > 0.0 { overlap.max(0.0) / (2.0 * half) } else { f64::from(overlap >= 0.0) }
        };
        return halves.iter().enumerate().map(along).product();
    }
    if let Some(flat) = halves.iter().position(|&half| half == 0.0) {
        let rest = [&halves[..flat], &halves[flat + 1..]].concat();
        return region.slice(flat, 0.0).map_or(0.0, |slice| rectangle(&rest, &slice));
    }
    let spot = Spot::rectangle([halves[0], halves[1]]);
    match halves.get(2) {
        Some(&half) => region.over_slices(half, |_, slice| in_plane(&spot, slice) / (2.0 * half)),
        None => in_plane(&spot, region),
    }
}

fn round(radial: Radial, scale: f64, region: &Convex) -> f64 {
    match (region, region.dimensions()) {
        (_, 1) => {
            let [low, high] =
                region.side(0).map(|end| radial.within(end.abs() / scale).copysign(end));
            (high - low) / 2.0
        }
        (Convex::Ball(centre, radius, Metric::L2), dimensions) => circles::flat(
            radial,
            dimensions,
            Metric::L2.length(centre.iter().copied()) / scale,
            radius / scale,
        ),
        (_, 2) => in_plane(&Spot::round(radial, scale), region),
        _ => region.over_slices(radial.cut * scale, |height, slice| {
            let (flat, density) = radial.slice(height / scale);
            let shrink = if radial.is_gaussian() { 1.0 } else { (density / 0.75).sqrt() };
            in_plane(&Spot::round(flat, scale * shrink), slice) * density / scale
        }),
    }
}

fn in_plane(spot: &Spot, region: &Convex) -> f64 {
    let ([left, right], [bottom, top]) = (region.side(0), region.side(1));
    let ring: [Point; 4] = match region {
        Convex::Intervals(_) => [[left, bottom], [right, bottom], [right, top], [left, top]],
        Convex::Ball(at, _, Metric::L1) => {
            [[at[0], bottom], [right, at[1]], [at[0], top], [left, at[1]]]
        }
        Convex::Ball(at, radius, _) => return in_disc(spot, [at[0], at[1]], *radius),
    };
    rings::denoised(rings::ring(spot, &clip(ring.to_vec(), &spot.sides()), CancelFlag::never()))
}

fn in_disc(spot: &Spot, [x, y]: Point, radius: f64) -> f64 {
    let [width, height] = spot.scales;
    if radius == 0.0 {
        return 0.0;
    }
    if spot.radial.is_some() || radius > CLOSED_FORM_RATIO * width.min(height) {
        return rays::probability(
            spot,
            &[Piece::of(Bound::disc([x, y], radius))],
            false,
            CancelFlag::never(),
        );
    }
    if ((x.abs() - width).max(0.0).powi(2) + (y.abs() - height).max(0.0).powi(2)).sqrt() >= radius {
        return 0.0;
    }
    // The area that a box and a disc share is the same whichever of them is the component.
    let sides = Convex::Intervals(
        [[-width - x, width - x], [-height - y, height - y]].into_iter().collect(),
    );
    let of_disc = in_plane(&Spot::round(Radial::ball(2), radius), &sides);
    of_disc * std::f64::consts::FRAC_PI_4 * (radius / width) * (radius / height)
}

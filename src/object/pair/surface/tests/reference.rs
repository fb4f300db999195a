//! Components to test with, and plain integrals over them, written from the definitions.

use std::f64::consts::TAU;

use crate::cancel::CancelFlag;
use crate::geometry::{Point, Space};
use crate::object::{Component, ComponentPair, Spread};

pub const PLANE: Space = Space::Flat(2);
pub const SPHERE: Space = Space::Sphere;
const RADIUS: f64 = Space::SPHERE_RADIUS;
/// The steps of a sequence that fills the unit cube of four dimensions evenly.
const STEPS: [f64; 4] =
    [0.856_674_883_854_502_9, 0.733_891_856_627_126, 0.628_706_721_037_808_7, 0.538_597_257_223_61];

/// A component that owns its coordinates.
#[derive(Clone, Copy, Debug)]
pub enum TestShape {
    Point(Point),
    Disc { centre: Point, radius: f64 },
    Box { low: Point, high: Point },
    Gaussian { centre: Point, spread: Spread, truncate: f64 },
}

pub fn disc(centre: Point, radius: f64) -> TestShape {
    TestShape::Disc { centre, radius }
}

pub fn rectangle([x, y]: Point, half_width: f64, half_height: f64) -> TestShape {
    TestShape::Box {
        low: [x - half_width, y - half_height],
        high: [x + half_width, y + half_height],
    }
}

pub fn round(centre: Point, sigma: f64, truncate: f64) -> TestShape {
    TestShape::Gaussian { centre, spread: Spread::Round(sigma), truncate }
}

pub fn ellipse(centre: Point, axes: [f64; 2], angle: f64, truncate: f64) -> TestShape {
    let spread = Spread::Ellipse { semi_major: axes[0], semi_minor: axes[1], angle };
    TestShape::Gaussian { centre, spread, truncate }
}

impl TestShape {
    pub fn component(&self) -> Component<'_> {
        match self {
            TestShape::Point(position) => Component::Point(position),
            TestShape::Disc { centre, radius } => Component::Ball { centre, radius: *radius },
            TestShape::Box { low, high } => Component::Rectangle { low, high },
            TestShape::Gaussian { centre, spread, truncate } => {
                Component::Gaussian { centre, spread: *spread, truncate: *truncate }
            }
        }
    }

    /// The offset from `Component::position` at a point of the unit square, keeping probabilities.
    fn offset(&self, first: f64, second: f64) -> Point {
        let (sin, cos) = (TAU * second).sin_cos();
        match *self {
            TestShape::Point(_) => [0.0; 2],
            TestShape::Disc { radius, .. } => [cos, sin].map(|part| part * radius * first.sqrt()),
            TestShape::Box { low, high } => {
                [first * (high[0] - low[0]), second * (high[1] - low[1])]
            }
            TestShape::Gaussian { spread, truncate, .. } => {
                let kept = 1.0 - (-truncate * truncate / 2.0).exp();
                let radius = (-2.0 * (1.0 - first * kept).ln()).sqrt();
                stretched(spread, radius * cos, radius * sin)
            }
        }
    }

    /// In three dimensions, which for the sphere is on the unit sphere.
    fn position(&self, space: Space, first: f64, second: f64) -> [f64; 3] {
        let origin = self.component().position();
        let [east, north] = self.offset(first, second);
        if space == PLANE {
            return [origin[0] + east, origin[1] + north, 0.0];
        }
        let metres = east.hypot(north).max(f64::MIN_POSITIVE);
        let (sin, up) = (metres / RADIUS).sin_cos();
        let [east, north] = [east, north].map(|part| part / metres * sin);
        let (sin_lon, cos_lon) = origin[0].to_radians().sin_cos();
        let (sin_lat, cos_lat) = origin[1].to_radians().sin_cos();
        let outward = up * cos_lat - north * sin_lat;
        let x = outward * cos_lon - east * sin_lon;
        let y = outward * sin_lon + east * cos_lon;
        [x, y, up * sin_lat + north * cos_lat]
    }
}

fn stretched(spread: Spread, u: f64, v: f64) -> Point {
    match spread {
        Spread::Round(sigma) => [sigma * u, sigma * v],
        Spread::Correlated { sigma_x, sigma_y, corr } => {
            [sigma_x * u, sigma_y * (corr * u + (1.0 - corr * corr).sqrt() * v)]
        }
        Spread::Ellipse { semi_major, semi_minor, angle } => {
            let (sin, cos) = angle.to_radians().sin_cos();
            let along = semi_major * u;
            let across = semi_minor * v;
            [along * sin + across * cos, along * cos - across * sin]
        }
        _ => unreachable!("no other spread lies in the plane"),
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub space: Space,
    pub a: TestShape,
    pub b: TestShape,
}

pub fn flat(a: TestShape, b: TestShape) -> Case {
    Case { space: PLANE, a, b }
}

pub fn spherical(a: TestShape, b: TestShape) -> Case {
    Case { space: SPHERE, a, b }
}

impl Case {
    pub fn pair(&self) -> ComponentPair<'_> {
        ComponentPair::new(self.space, self.a.component(), self.b.component())
    }

    pub fn swapped(&self) -> Case {
        Case { space: self.space, a: self.b, b: self.a }
    }

    pub fn chance(&self, distance: f64) -> f64 {
        self.pair().chance_within(distance, CancelFlag::never()).unwrap()
    }

    pub fn mean(&self) -> f64 {
        self.pair().mean_distance(CancelFlag::never()).unwrap()
    }

    pub fn overlap(&self) -> f64 {
        self.pair().overlap(CancelFlag::never()).unwrap()
    }

    /// The distances of evenly spread pairs of positions.
    pub fn distances(&self, count: usize) -> Vec<f64> {
        let distance = |index: usize| {
            let [u, v, w, z] = STEPS.map(|step| (0.5 + step * index as f64).fract());
            let a = self.a.position(self.space, u, v);
            let b = self.b.position(self.space, w, z);
            let norm = |sign: f64| {
                (0..3).map(|axis| (a[axis] + sign * b[axis]).powi(2)).sum::<f64>().sqrt()
            };
            if self.space == PLANE {
                norm(-1.0)
            } else {
                2.0 * RADIUS * norm(-1.0).atan2(norm(1.0))
            }
        };
        (0..count).map(distance).collect()
    }
}

/// The midpoint rule.
pub fn grid_integral([from, to]: [f64; 2], steps: usize, integrand: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / steps as f64;
    (0..steps).map(|index| integrand(from + (index as f64 + 0.5) * step)).sum::<f64>() * step
}

/// The share of a circle that lies in a disc whose centre is `separation` from its own.
pub fn share_of_circle(circle: f64, separation: f64, disc: f64) -> f64 {
    let cosine =
        (circle * circle + separation * separation - disc * disc) / (2.0 * circle * separation);
    cosine.clamp(-1.0, 1.0).acos() * 2.0 / TAU
}

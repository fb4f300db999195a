//! Continuous components as dense lattices of points, which shares no code with the engine.

use std::f64::consts::TAU;

use hazedb::{Component, Object, Space, Spread};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

pub const EARTH: f64 = 6_371_008.8;

/// An object of one to three components of any kind around a centre, of about this size.
pub fn object(rng: &mut Pcg64, id: String, centre: &[f64], size: f64, space: Space) -> Object {
    let count = *[1, 1, 1, 3].choose(rng).unwrap();
    let high: Vec<Vec<f64>> = (0..count)
        .map(|_| {
            centre.iter().map(|c| c + size * rng.random_range(0.0..2.0f64).floor() * 1.3).collect()
        })
        .collect();
    let components = high.iter().map(|high| {
        let (length, ratio) =
            (size * rng.random_range(0.2..1.0), *[0.9, 0.3, 0.01, 1e-4].choose(rng).unwrap());
        let truncate = *[5.0, 5.0, 2.0].choose(rng).unwrap();
        let gaussian = |spread| Component::Gaussian { centre, spread, truncate };
        let component = match rng.random_range(0..if centre.len() == 2 { 6 } else { 4 }) {
            0 => Component::Ball { centre, radius: length },
            1 => gaussian(Spread::Round(length / 2.0)),
            2 if space != Space::Sphere => Component::Rectangle { low: centre, high },
            2 | 3 if count > 1 => Component::Point(centre),
            2 | 3 => Component::Ball { centre, radius: length / 3.0 },
            4 => gaussian(Spread::Correlated {
                sigma_x: length / 2.0,
                sigma_y: length / 3.0,
                corr: ratio - 1.0,
            }),
            _ => gaussian(Spread::Ellipse {
                semi_major: length / 2.0,
                semi_minor: length * ratio / 2.0,
                angle: rng.random_range(0.0..360.0),
            }),
        };
        (component, if count == 1 { 1.0 } else { rng.random_range(0.1..0.33) })
    });
    let object = Object::from_components(id, components.collect::<Vec<_>>()).unwrap();
    if space == Space::Sphere { object.on_sphere().unwrap() } else { object }
}

/// Positions with weights that sum to the object's chance to exist.
pub fn points(object: &Object, count: usize) -> Vec<(Vec<f64>, f64)> {
    let mut points = Vec::new();
    for (component, weight) in object.components() {
        let offsets = offsets(component, count);
        let total: f64 = offsets.iter().map(|offset| offset.1).sum();
        points.extend(offsets.into_iter().map(|(offset, share)| {
            let centre = component.position();
            let position = match object.space() {
                Space::Sphere => destination(centre, offset[0], offset[1]),
                _ => centre.iter().zip(offset).map(|(c, o)| c + o).collect(),
            };
            (position, weight * share / total)
        }));
    }
    points
}

/// A Halton sequence over the box around the component, weighted by the density.
fn offsets(component: Component<'_>, count: usize) -> Vec<(Vec<f64>, f64)> {
    let dimensions = component.position().len();
    let halton = |mut index: usize, base: usize| {
        let (mut value, mut unit) = (0.0, 1.0);
        while index > 0 {
            unit /= base as f64;
            (value, index) = (value + unit * (index % base) as f64, index / base);
        }
        value
    };
    let cube = (1..=count)
        .map(|i| [2, 3, 5][..dimensions].iter().map(|&base| halton(i, base)).collect::<Vec<f64>>());
    let ball = |cut: f64| {
        let scaled = cube
            .clone()
            .map(move |u| u.iter().map(|u| (2.0 * u - 1.0) * cut).collect::<Vec<f64>>());
        scaled
            .map(|z| (z.iter().map(|z| z * z).sum::<f64>(), z))
            .filter(move |(squared, _)| *squared <= cut * cut)
    };
    match component {
        Component::Ball { radius, .. } => ball(radius).map(|(_, z)| (z, 1.0)).collect(),
        Component::Rectangle { low, high } => cube
            .map(|u| ((0..dimensions).map(|i| u[i] * (high[i] - low[i])).collect(), 1.0))
            .collect(),
        Component::Gaussian { spread, truncate, .. } => {
            let colour = |z: Vec<f64>| match spread {
                Spread::Correlated { sigma_x, sigma_y, corr } => vec![
                    sigma_x * z[0],
                    sigma_y * (corr * z[0] + (1.0 - corr * corr).sqrt() * z[1]),
                ],
                Spread::Ellipse { semi_major, semi_minor, angle } => {
                    let ((sin, cos), along, across) =
                        (angle.to_radians().sin_cos(), semi_major * z[0], semi_minor * z[1]);
                    vec![along * sin + across * cos, along * cos - across * sin]
                }
                Spread::Round(sigma) => z.iter().map(|z| z * sigma).collect(),
                Spread::Axes { sigma_x, sigma_y, sigma_z } => {
                    vec![sigma_x * z[0], sigma_y * z[1], sigma_z * z[2]]
                }
                _ => unreachable!(),
            };
            if dimensions != 2 {
                return ball(truncate)
                    .map(|(squared, z)| (colour(z), (-squared / 2.0).exp()))
                    .collect();
            }
            // In the plane, Box and Muller's transform wastes no points on the tails.
            let kept = 1.0 - (-truncate * truncate / 2.0).exp();
            let polar = |u: Vec<f64>| {
                [f64::cos, f64::sin]
                    .map(|f| f(TAU * u[1]) * (-2.0 * (1.0 - kept * u[0]).ln()).sqrt())
            };
            cube.map(|u| (colour(polar(u).into()), 1.0)).collect()
        }
        _ => vec![(vec![0.0; dimensions], 1.0)],
    }
}

/// The navigator's formula for where a bearing and a distance lead.
pub fn destination(from: &[f64], east: f64, north: f64) -> Vec<f64> {
    let (angle, bearing, lat) =
        (east.hypot(north) / EARTH, east.atan2(north), from[1].to_radians());
    if angle == 0.0 {
        return from.to_vec();
    }
    let forward = angle.cos() * lat.cos() - angle.sin() * lat.sin() * bearing.cos();
    let (side, up) = (
        angle.sin() * bearing.sin(),
        angle.cos() * lat.sin() + angle.sin() * lat.cos() * bearing.cos(),
    );
    let lon = from[0] + side.atan2(forward).to_degrees();
    vec![
        if lon.abs() > 180.0 { lon - 360f64.copysign(lon) } else { lon },
        up.atan2(forward.hypot(side)).to_degrees(),
    ]
}

pub fn haversine(a: &[f64], b: &[f64]) -> f64 {
    let half = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let sum =
        half(a[1] - b[1]) + a[1].to_radians().cos() * b[1].to_radians().cos() * half(a[0] - b[0]);
    2.0 * EARTH * sum.sqrt().min(1.0).asin()
}

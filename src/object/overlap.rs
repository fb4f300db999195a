//! The overlap of two components' densities in more dimensions than can be integrated.

use std::f64::consts::{PI, TAU};

use super::{Component, Radial, Spread};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::{Metric, Space};

/// The integral of the product of two densities.
pub(crate) struct Overlap {
    pub value: f64,
    /// Whether samples stood in for one of the two.
    pub is_sampled: bool,
}

/// A component, and the id of its object, which chooses its samples.
#[derive(Clone, Copy)]
pub(crate) struct NamedComponent<'a> {
    pub id: &'a str,
    pub component: Component<'a>,
}

impl Overlap {
    /// Two Gaussians, and a point with anything, have closed forms. Otherwise this is the mean of
    /// the wider one's density over samples of the narrower.
    pub fn in_flat_space(
        left: NamedComponent<'_>,
        right: NamedComponent<'_>,
        samples: usize,
        cancel: &CancelFlag,
    ) -> Result<Overlap> {
        if let Some(value) = closed_form(left.component, right.component) {
            return Ok(Overlap { value, is_sampled: false });
        }
        let is_left_narrower = peak(left.component) >= peak(right.component);
        let [narrow, wide] = if is_left_narrower { [left, right] } else { [right, left] };
        let space = Space::Flat(narrow.component.position().len());
        let mut value = 0.0;
        narrow.component.samples(narrow.id, space, samples, cancel, |position| {
            value += density(wide.component, position) / samples as f64;
        })?;
        Ok(Overlap { value, is_sampled: true })
    }
}

fn closed_form(left: Component<'_>, right: Component<'_>) -> Option<f64> {
    match (left, right) {
        (Component::Point(position), other) | (other, Component::Point(position)) => {
            Some(density(other, position))
        }
        (
            Component::Gaussian { spread: left_spread, truncate: left_cut, .. },
            Component::Gaussian { spread: right_spread, truncate: right_cut, .. },
        ) => {
            let sigma = round_sigma(left_spread).hypot(round_sigma(right_spread));
            let sigmas = distance(left.position(), right.position()) / sigma;
            if sigmas > left_cut.max(right_cut) {
                return Some(0.0);
            }
            Some(uncut_gaussian(sigma, sigmas, left.position().len()))
        }
        _ => None,
    }
}

/// A component's greatest density.
fn peak(component: Component<'_>) -> f64 {
    density(component, component.position())
}

/// It is infinite on a component that has no volume.
fn density(component: Component<'_>, position: &[f64]) -> f64 {
    let dimensions = position.len();
    let offset = distance(component.position(), position);
    match component {
        Component::Point(_) if offset == 0.0 => f64::INFINITY,
        Component::Ball { radius, .. } if offset <= radius => {
            let half = dimensions as f64 / 2.0;
            let log_unit_volume = half * PI.ln() - libm::lgamma(half + 1.0);
            (-log_unit_volume - dimensions as f64 * radius.ln()).exp()
        }
        Component::Rectangle { low, high } => {
            let mut log_volume = 0.0;
            for (axis, value) in position.iter().enumerate() {
                if !(low[axis]..=high[axis]).contains(value) {
                    return 0.0;
                }
                log_volume += (high[axis] - low[axis]).ln();
            }
            (-log_volume).exp()
        }
        Component::Gaussian { spread, truncate, .. } => {
            let sigma = round_sigma(spread);
            let radial = Radial::gaussian(dimensions, truncate);
            if offset > radial.cutoff * sigma {
                return 0.0;
            }
            uncut_gaussian(sigma, offset / sigma, dimensions) / radial.kept_share()
        }
        Component::Point(_) | Component::Ball { .. } => 0.0,
    }
}

/// In logarithms, since a power of sigma alone may overflow where the density does not.
fn uncut_gaussian(sigma: f64, sigmas_away: f64, dimensions: usize) -> f64 {
    (-sigmas_away * sigmas_away / 2.0 - dimensions as f64 * (TAU.sqrt() * sigma).ln()).exp()
}

/// In these dimensions every Gaussian is round, and so its bound is its sigma.
fn round_sigma(spread: Spread) -> f64 {
    spread.sigma_bound()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    Metric::L2.length(a.iter().zip(b).map(|(a, b)| a - b))
}

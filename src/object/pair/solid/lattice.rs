//! Any pair, by a lattice rule over the positions of both. It serves where nothing reduces the
//! dimensions of the integral.

use std::f64::consts::{PI, TAU};

use super::SolidPair;
use super::shape::{Solid, SolidKind, Triple, dot, largest, length, per_axis};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::object::pair::marginal::normal_cdf;

/// Generates a rank-1 lattice that is good at every power of two from 2¹⁰ to 2¹⁸ points. It comes
/// from a search, one component at a time, for the least error bound at the worst of those counts
/// (as in Cools, Kuo and Nuyens 2006).
const GENERATOR: [u32; 6] = [1, 214_861, 146_931, 184_703, 56_619, 171_057];
/// Moves the lattice off the cube's faces and its planes of symmetry. Any irregular values serve.
const SHIFT: [f64; 6] = [0.414_214, 0.732_051, 0.236_068, 0.645_751, 0.316_625, 0.605_551];
/// The points are doubled from the first count to at most the second, which takes some tens of
/// milliseconds.
const MIN_POINTS: u32 = 1 << 12;
const MAX_POINTS: u32 = 1 << 18;
/// The doubling ends when it has twice in a row changed the mean by less than this.
const TOLERANCE: f64 = 5e-6;
const POINTS_PER_CANCEL_CHECK: u32 = 1 << 10;
/// Under 1e-7 of a Gaussian lies further out, so no points are spent there.
const MAX_RADIUS: f64 = 6.0;
/// How strongly a Gaussian's points are drawn to its mean. This value gave the least errors.
const CROWDING: f64 = 0.3;

struct LatticeSample {
    value: f64,
    weight: f64,
}

/// The chance of lying within `distance`.
///
/// One component is drawn freely. Two coordinates of the other are drawn only where they can be
/// within the distance (as Genz 1992 does for boxes), and its third has a closed form. That leaves
/// an integrand with no more than kinks.
pub(super) fn chance_within(pair: &SolidPair, distance: f64, cancel: &CancelFlag) -> Result<f64> {
    let AxisSweep { swept, drawn, axes } = AxisSweep::widest(pair);
    let [first_axis, second_axis, last_axis] = axes;
    let swept_mass = match swept.kind {
        SolidKind::Cube => 8.0,
        SolidKind::Ball => 4.0 / 3.0 * PI,
        SolidKind::Gaussian { .. } => TAU.powf(1.5) * swept.radial().kept_share(),
    };
    weighted_mean(cancel, |[u, v, r, s, t, _]| {
        let start = Draw::anywhere(drawn, [last_axis, first_axis, second_axis], [r, s, t]);
        let centre = per_axis(|axis| pair.offset[axis] + start.offset[axis]);
        let start_weight = start.weight();
        let weight = start_weight * swept_mass;
        let miss = LatticeSample { value: 0.0, weight };

        let mut chord = Draw::new(swept);
        let mut budget = distance * distance;
        for (axis, unit) in [(first_axis, u), (second_axis, v)] {
            let Some(range) = chord.range_within(axis, centre[axis], budget) else { return miss };
            // The integrand ends like a square root, which this substitution makes smooth.
            let level = tent(unit);
            chord.step(axis, range, level * level * (3.0 - 2.0 * level));
            chord.jacobian *= 6.0 * level * (1.0 - level);
            budget -= (centre[axis] + chord.offset[axis]).powi(2);
        }
        let Some([low, high]) = chord.range_within(last_axis, centre[last_axis], budget) else {
            return miss;
        };
        let mass = match swept.kind {
            SolidKind::Gaussian { .. } => TAU.sqrt() * (normal_cdf(high) - normal_cdf(low)),
            SolidKind::Cube | SolidKind::Ball => high - low,
        };
        LatticeSample { value: start_weight * chord.weight() * mass, weight }
    })
}

/// The mean distance. The mean square m² is known, and the mean is m - E (length - m)² / 2m, which
/// leaves only a small correction to integrate.
pub(super) fn mean_distance(pair: &SolidPair, cancel: &CancelFlag) -> Result<f64> {
    let mean_square =
        dot(pair.offset, pair.offset) + mean_square(pair.first) + mean_square(pair.second);
    let root = mean_square.sqrt();
    let correction = weighted_mean(cancel, |[u, v, w, r, s, t]| {
        let first = Draw::anywhere(pair.first, [0, 1, 2], [u, w, s]);
        let second = Draw::anywhere(pair.second, [0, 1, 2], [v, r, t]);
        let difference =
            per_axis(|axis| (pair.offset[axis] + first.offset[axis] + second.offset[axis]) / root);
        let weight = first.weight() * second.weight();
        LatticeSample { value: weight * (length(difference) - 1.0).powi(2) / 2.0, weight }
    })?;
    Ok(root * (1.0 - correction))
}

/// The mean squared distance from the centre.
fn mean_square(solid: Solid) -> f64 {
    if !matches!(solid.kind, SolidKind::Gaussian { .. }) {
        return solid.variance_bounds().iter().sum();
    }
    // Integration by parts gives what the cut takes from the variance.
    let radial = solid.radial();
    let variance = 1.0 - radial.cutoff * radial.density(radial.cutoff) / 3.0;
    variance * dot(solid.scales, solid.scales)
}

/// The sum of the values over the sum of the weights, at points of the unit cube.
fn weighted_mean(cancel: &CancelFlag, sample: impl Fn([f64; 6]) -> LatticeSample) -> Result<f64> {
    let mut values = 0.0;
    let mut weights = 0.0;
    let mut last_mean = f64::INFINITY;
    let mut was_settled = false;
    for index in 0..MAX_POINTS {
        if index.is_multiple_of(POINTS_PER_CANCEL_CHECK) {
            cancel.check()?;
        }
        let LatticeSample { value, weight } = sample(lattice_point(index));
        values += value;
        weights += weight;
        let count = index + 1;
        if count >= MIN_POINTS && count.is_power_of_two() {
            let mean = values / weights;
            let is_settled = (mean - last_mean).abs() < TOLERANCE;
            if is_settled && was_settled {
                break;
            }
            last_mean = mean;
            was_settled = is_settled;
        }
    }
    Ok(values / weights)
}

/// In this order the first 2ⁿ points are a whole lattice, for every n.
fn lattice_point(index: u32) -> [f64; 6] {
    let whole_turn = f64::from(u32::MAX) + 1.0;
    std::array::from_fn(|axis| {
        let multiple = index.reverse_bits().wrapping_mul(GENERATOR[axis]);
        f64::from(multiple.wrapping_add((SHIFT[axis] * whole_turn) as u32)) / whole_turn
    })
}

/// Runs from 1 to 0 and back, since lattice rules want periodic integrands.
fn tent(unit: f64) -> f64 {
    (2.0 * unit - 1.0).abs()
}

/// A position in a solid, drawn one axis at a time within what the others leave of the support.
struct Draw {
    solid: Solid,
    offset: Triple,
    jacobian: f64,
    /// Of the coordinates so far, at unit scale.
    squared_radius: f64,
    /// Where the support ends, at unit scale.
    cutoff: f64,
}

impl Draw {
    fn new(solid: Solid) -> Draw {
        let cutoff = match solid.kind {
            SolidKind::Gaussian { truncate } => truncate.min(MAX_RADIUS),
            SolidKind::Cube | SolidKind::Ball => 1.0,
        };
        Draw { solid, offset: [0.0; 3], jacobian: 1.0, squared_radius: 0.0, cutoff }
    }

    #[inline]
    fn anywhere(solid: Solid, axes: [usize; 3], units: Triple) -> Draw {
        let mut draw = Draw::new(solid);
        for (axis, unit) in axes.into_iter().zip(units) {
            let room = draw.room();
            draw.step(axis, [-room, room], tent(unit));
        }
        draw
    }

    /// How far the support reaches along the next axis, at unit scale.
    fn room(&self) -> f64 {
        if self.solid.kind == SolidKind::Cube {
            return 1.0;
        }
        (self.cutoff * self.cutoff - self.squared_radius).max(0.0).sqrt()
    }

    /// The coordinates at unit scale for which the square of `centre` plus the offset keeps to a
    /// budget, or `None` if there are none.
    #[inline]
    fn range_within(&self, axis: usize, centre: f64, budget: f64) -> Option<[f64; 2]> {
        let room = self.room();
        let half = budget.max(0.0).sqrt();
        let scale = self.solid.scales[axis];
        if scale == 0.0 {
            return if centre.abs() < half { Some([-room, room]) } else { None };
        }
        let low = ((-half - centre) / scale).max(-room);
        let high = ((half - centre) / scale).min(room);
        if low < high { Some([low, high]) } else { None }
    }

    /// Takes the coordinate that `level`, from 0 to 1, stands for in a range at unit scale.
    #[inline]
    fn step(&mut self, axis: usize, range: [f64; 2], level: f64) {
        let coordinate;
        if let SolidKind::Gaussian { .. } = self.solid.kind {
            // Levels are spread by Student's distribution with two degrees of freedom, which
            // resembles a Gaussian and has a simple inverse.
            let [low, high] = range.map(|end| end / (1.0 + CROWDING * end * end).sqrt());
            let even = low + level * (high - low);
            let stretch = 1.0 / (1.0 - CROWDING * even * even).sqrt();
            coordinate = even * stretch;
            self.jacobian *= (high - low) * stretch.powi(3);
        } else {
            let [low, high] = range;
            coordinate = low + level * (high - low);
            self.jacobian *= high - low;
        }
        self.offset[axis] = self.solid.scales[axis] * coordinate;
        self.squared_radius += coordinate * coordinate;
    }

    /// The Jacobian times the density relative to its peak.
    fn weight(&self) -> f64 {
        match self.solid.kind {
            SolidKind::Gaussian { .. } => self.jacobian * (-self.squared_radius / 2.0).exp(),
            SolidKind::Cube | SolidKind::Ball => self.jacobian,
        }
    }
}

/// Which component is drawn only where it is within the distance, and its axes in that order.
struct AxisSweep {
    swept: Solid,
    drawn: Solid,
    axes: [usize; 3],
}

impl AxisSweep {
    /// Ends with the coordinate that moves the squared distance most.
    fn widest(pair: &SolidPair) -> AxisSweep {
        let effects = |solid: Solid| {
            let deviations = solid.variance_bounds().map(f64::sqrt);
            per_axis(|axis| deviations[axis] * (2.0 * pair.offset[axis] + deviations[axis]))
        };
        let mut swept = pair.second;
        let mut drawn = pair.first;
        if largest(effects(drawn)) > largest(effects(swept)) {
            std::mem::swap(&mut swept, &mut drawn);
        }
        let effects = effects(swept);
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| effects[a].total_cmp(&effects[b]));
        AxisSweep { swept, drawn, axes }
    }
}

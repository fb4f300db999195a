//! The probabilities of an object's instances.

use crate::message::{Message, message};

/// Input rounded to three or four digits can sum to a little more than 1.
const MAX_ROUNDED_SUM: f64 = 1.001;
/// More than the relative error of adding up weights.
const SUM_ROUNDING: f64 = 1e-13;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Weights {
    /// The usual case for samples, which needs no space for each instance.
    Even {
        len: usize,
        each: f64,
    },
    Varied(Vec<f64>),
}

impl Weights {
    /// Equal weights that sum to 1.
    pub fn shared(len: usize) -> Weights {
        Weights::Even { len, each: 1.0 / len as f64 }
    }

    /// Checks weights from outside. With `normalize`, any positive sum is scaled to 1.
    #[inline]
    pub fn checked(mut self, normalize: bool) -> Result<Weights, Message> {
        for weight in self.values_mut() {
            if !(0.0..=f64::MAX).contains(weight) {
                return Err(message!("a weight is {weight}; it must be finite and not negative"));
            }
        }
        let sum = self.mass();
        if !sum.is_finite() {
            return Err("its weights are too large to add up; scale them down".into());
        }
        if !normalize && snap_to(sum, MAX_ROUNDED_SUM) > MAX_ROUNDED_SUM {
            return Err(message!("its weights sum to {sum}, which is more than 1; ").then(
                "scale them with --normalize, or give --mask if each point belongs to it with its own probability",
            ));
        }
        if sum > 1.0 || (normalize && sum > 0.0) {
            for weight in self.values_mut() {
                *weight /= sum;
            }
        }
        Ok(self)
    }

    /// Checks the weights of a mask, which may have any sum.
    pub fn checked_for_mask(mut self) -> Result<Weights, Message> {
        for weight in self.values_mut() {
            if !(0.0..=1.0).contains(weight) {
                return Err(message!(
                    "a point of the mask has the probability {weight}; it must be from 0 to 1"
                ));
            }
        }
        Ok(self)
    }

    /// Even weights if these are all the same.
    pub fn compact(weights: Vec<f64>) -> Weights {
        match weights[..] {
            [each, ..] if weights.iter().all(|&other| other == each) => {
                Weights::Even { len: weights.len(), each }
            }
            _ => Weights::Varied(weights),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Weights::Even { len, .. } => *len,
            Weights::Varied(weights) => weights.len(),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        match self {
            Weights::Even { each, .. } => *each,
            Weights::Varied(weights) => weights[index],
        }
    }

    /// The sum of all weights.
    pub fn mass(&self) -> f64 {
        let sum = match self {
            Weights::Even { len, each } => *len as f64 * each,
            Weights::Varied(weights) => compensated_sum(weights),
        };
        snap_to(sum, 1.0)
    }

    pub fn heaviest(&self) -> f64 {
        match self {
            Weights::Even { each, .. } => *each,
            Weights::Varied(weights) => weights.iter().copied().fold(0.0, f64::max),
        }
    }

    pub fn scale(&mut self, factor: f64) {
        for weight in self.values_mut() {
            *weight *= factor;
        }
    }

    /// The stored values, of which even weights have only one.
    fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Weights::Even { each, .. } => std::slice::from_mut(each),
            Weights::Varied(weights) => weights,
        }
    }
}

/// `whole` if `sum` differs from it only by rounding, so that ten weights of 0.1 make exactly 1.
#[inline]
fn snap_to(sum: f64, whole: f64) -> f64 {
    if (sum - whole).abs() <= SUM_ROUNDING * whole { whole } else { sum }
}

/// Corrects a sum of some of the weights that make `whole`: it is at most `whole`, and equal to it
/// if only rounding separates them.
#[inline]
pub(crate) fn part_of(sum: f64, whole: f64) -> f64 {
    snap_to(sum, whole).min(whole)
}

/// Kahan's sum, whose error does not grow with the number of terms.
fn compensated_sum(terms: &[f64]) -> f64 {
    let mut sum = 0.0;
    // How much the last addition added beyond its term.
    let mut excess = 0.0;
    for term in terms {
        let corrected = term - excess;
        let next = sum + corrected;
        excess = (next - sum) - corrected;
        sum = next;
    }
    sum
}

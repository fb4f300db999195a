//! The probabilities of an object's instances.

use crate::message::{Message, message};

/// Input rounded to three or four digits can sum to a little more than 1.
const ROUNDED_SUM: f64 = 1.001;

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
    pub fn shared(len: usize) -> Weights {
        Weights::Even { len, each: 1.0 / len as f64 }
    }

    /// Checks weights from outside. With `normalize`, any positive sum is scaled to 1.
    #[inline]
    pub fn checked(mut self, normalize: bool) -> Result<Weights, Message> {
        if let Some(bad) =
            self.values_mut().iter().find(|weight| !(0.0..=f64::MAX).contains(*weight))
        {
            return Err(message!("a weight is {bad}; it must be finite and not negative"));
        }
        let sum = self.mass();
        if !sum.is_finite() {
            return Err("its weights are too large to add up; scale them down".into());
        }
        if !normalize && settle(sum, ROUNDED_SUM) > ROUNDED_SUM {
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

    pub fn checked_for_mask(mut self) -> Result<Weights, Message> {
        match self.values_mut().iter().find(|weight| !(0.0..=1.0).contains(*weight)) {
            Some(bad) => Err(message!(
                "a point of the mask has the probability {bad}; it must be from 0 to 1"
            )),
            None => Ok(self),
        }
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
        settle(sum, 1.0)
    }

    pub fn heaviest(&self) -> f64 {
        match self {
            Weights::Even { each, .. } => *each,
            Weights::Varied(weights) => weights.iter().copied().fold(0.0, f64::max),
        }
    }

    pub fn scale(&mut self, factor: f64) {
        self.values_mut().iter_mut().for_each(|weight| *weight *= factor);
    }

    fn values_mut(&mut self) -> &mut [f64] {
        match self {
            Weights::Even { each, .. } => std::slice::from_mut(each),
            Weights::Varied(weights) => weights,
        }
    }
}

/// `whole` if `sum` differs from it only by rounding, so that ten weights of 0.1 make exactly 1.
#[inline]
fn settle(sum: f64, whole: f64) -> f64 {
    if (sum - whole).abs() <= 1e-13 * whole { whole } else { sum }
}

/// A sum of some of the weights that make `whole`, which rounding must not take past it.
#[inline]
pub(crate) fn part_of(sum: f64, whole: f64) -> f64 {
    settle(sum, whole).min(whole)
}

/// Kahan's sum, whose error does not grow with the number of terms.
fn compensated_sum(terms: &[f64]) -> f64 {
    let (mut sum, mut excess) = (0.0, 0.0);
    for term in terms {
        let next = sum + (term - excess);
        (sum, excess) = (next, (next - sum) - (term - excess));
    }
    sum
}

//! Divides counts into a few classes with round limits, and gives each a colour.

/// More shades of one scale cannot be told apart.
const MAX_CLASSES: usize = 9;
/// Counts that differ by less than this factor get equal steps, and others steps that multiply.
const MAX_LINEAR_RATIO: f64 = 20.0;
/// The lowest values, up to this share of them, do not decide that.
const LOW_SHARE: f64 = 0.1;
const ROUND_DIGITS: [i32; 3] = [1, 2, 5];
/// From pale yellow through green to dark blue, which keeps its order in grey and for the colour-blind.
const RAMP: [[f64; 3]; 5] = [
    [252.0, 250.0, 215.0],
    [180.0, 222.0, 170.0],
    [60.0, 175.0, 190.0],
    [35.0, 95.0, 170.0],
    [12.0, 25.0, 85.0],
];

pub(super) struct Classes {
    /// Where each class but the first begins, in rising order.
    limits: Vec<f64>,
}

impl Classes {
    pub fn of(counts: impl Iterator<Item = f64>) -> Classes {
        let mut counts: Vec<f64> = counts.filter(|count| count.is_normal()).collect();
        counts.sort_unstable_by(f64::total_cmp);
        let Some(&highest) = counts.last() else { return Classes { limits: Vec::new() } };
        let low = counts[(LOW_SHARE * counts.len() as f64) as usize];
        let mut limits = Vec::new();
        if highest <= MAX_LINEAR_RATIO * low {
            let is_enough = |step: &RoundNumber| step.times(MAX_CLASSES as i32) > highest;
            if let Some(step) = RoundNumber::falling_from(highest).take_while(is_enough).last() {
                let multiples = (1..).map(|multiple| step.times(multiple));
                limits.extend(multiples.take_while(|&limit| limit <= highest));
            }
        } else {
            let falling = RoundNumber::falling_from(highest).map(|number| number.times(1));
            limits.extend(falling.filter(|&limit| limit <= highest).take(MAX_CLASSES - 1));
            limits.reverse();
        }
        limits.retain(|&limit| limit > counts[0]);
        if limits.is_empty() {
            // One class would have no number to show.
            let falling = RoundNumber::falling_from(highest).map(|number| number.times(1));
            limits.extend(falling.filter(|&limit| limit <= highest).take(1));
        }
        Classes { limits }
    }

    pub fn len(&self) -> usize {
        self.limits.len() + 1
    }

    pub fn class_of(&self, count: f64) -> usize {
        self.limits.partition_point(|&limit| limit <= count)
    }

    pub fn colour(&self, class: usize) -> String {
        let place = (class * (RAMP.len() - 1)) as f64 / self.limits.len().max(1) as f64;
        let before = RAMP[place.floor() as usize];
        let after = RAMP[place.ceil() as usize];
        let [red, green, blue] = [0, 1, 2].map(|channel| {
            (before[channel] + place.fract() * (after[channel] - before[channel])) as u8
        });
        format!("#{red:02x}{green:02x}{blue:02x}")
    }

    pub fn name(&self, class: usize) -> String {
        let from = class.checked_sub(1).map(|before| short(self.limits[before]));
        let to = self.limits.get(class).copied().map(short);
        match (from, to) {
            (Some(from), Some(to)) => format!("{from} to {to}"),
            (Some(from), None) => format!("{from} or more"),
            (None, Some(to)) => format!("under {to}"),
            (None, None) => "0".to_owned(),
        }
    }
}

/// A number to six digits, with an exponent only if it would otherwise be long.
pub(super) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
    if is_plain { format!("{}", rounded + 0.0) } else { format!("{rounded:e}") }
}

/// One of [`ROUND_DIGITS`] times a power of ten.
#[derive(Clone, Copy)]
struct RoundNumber {
    digit: i32,
    exponent: i32,
}

impl RoundNumber {
    /// Starts above `value`.
    fn falling_from(value: f64) -> impl Iterator<Item = RoundNumber> {
        let exponents = (f64::MIN_10_EXP..=value.log10().ceil() as i32).rev();
        exponents.flat_map(|exponent| {
            ROUND_DIGITS.into_iter().rev().map(move |digit| RoundNumber { digit, exponent })
        })
    }

    /// As that multiple would be read from text.
    fn times(self, multiple: i32) -> f64 {
        format!("{}e{}", self.digit * multiple, self.exponent).parse().unwrap_or(f64::INFINITY)
    }
}

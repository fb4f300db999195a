//! Points that fill the unit cube evenly, however many are taken.

/// In more dimensions the powers of the ratio all lie near 1, and the points near a line.
const MAX_AXES_FOR_RATIO: usize = 4;
/// Each round gains at least one bit of the ratio.
const RATIO_ROUNDS: usize = 64;

/// A low-discrepancy sequence. It starts in the cube's middle, takes the same irrational step
/// again and again, and wraps around at the cube's faces.
pub(crate) struct QuasiRandom {
    steps: Vec<f64>,
}

impl QuasiRandom {
    pub fn new(axes: usize) -> QuasiRandom {
        let steps = if axes <= MAX_AXES_FOR_RATIO {
            // Roberts' R-sequence.
            let ratio = generalised_golden_ratio(axes);
            (1..=axes).map(|power| ratio.powi(-(power as i32))).collect()
        } else {
            // Richtmyer's sequence.
            let primes = (2..).filter(|&number| is_prime(number));
            primes.take(axes).map(|prime| f64::from(prime).sqrt().fract()).collect()
        };
        QuasiRandom { steps }
    }

    /// One coordinate of a point, from 0 to below 1.
    #[inline]
    pub fn get(&self, index: usize, axis: usize) -> f64 {
        let value = 0.5 + index as f64 * self.steps[axis];
        // The fractional part. `fract` is a library call on some processors.
        value - value as u64 as f64
    }
}

/// The positive root of x^(axes + 1) = x + 1, by fixed-point iteration.
fn generalised_golden_ratio(axes: usize) -> f64 {
    let mut ratio: f64 = 2.0;
    for _ in 0..RATIO_ROUNDS {
        ratio = (1.0 + ratio).powf(1.0 / (axes + 1) as f64);
    }
    ratio
}

fn is_prime(number: u32) -> bool {
    (2..=number.isqrt()).all(|factor| !number.is_multiple_of(factor))
}

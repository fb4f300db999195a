//! Points that fill the unit cube evenly, however many are taken.

/// In more dimensions the powers of the ratio all lie near 1, and the points near a line.
const MAX_AXES_FOR_RATIO: usize = 4;
/// For 1 to 4 axes, the positive root of x^(axes + 1) = x + 1.
const GOLDEN_RATIOS: [f64; MAX_AXES_FOR_RATIO] = [
    1.618_033_988_749_895,
    1.324_717_957_244_746,
    1.220_744_084_605_759_6,
    1.167_303_978_261_418_7,
];

/// A low-discrepancy sequence. It starts in the cube's middle, takes the same irrational step
/// again and again, and wraps around at the cube's faces. It is the same on every platform.
pub(crate) struct QuasiRandom {
    steps: Vec<f64>,
}

impl QuasiRandom {
    pub fn new(axes: usize) -> QuasiRandom {
        let steps = if axes <= MAX_AXES_FOR_RATIO {
            // Roberts' R-sequence.
            let ratio = GOLDEN_RATIOS[axes.saturating_sub(1)];
            (1..=axes).map(|power| libm::pow(ratio, -(power as f64))).collect()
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

fn is_prime(number: u32) -> bool {
    (2..=number.isqrt()).all(|factor| !number.is_multiple_of(factor))
}

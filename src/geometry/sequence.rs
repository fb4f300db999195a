//! Points that fill the unit cube evenly, however many are taken.

/// Roberts' R-sequence: steps by the powers of a generalised golden ratio, from the cube's middle.
pub(crate) struct Sequence {
    steps: Vec<f64>,
}

impl Sequence {
    pub fn new(axes: usize) -> Sequence {
        // The positive root of x^(axes + 1) = x + 1.
        let ratio = (0..64).fold(2f64, |x, _| (1.0 + x).powf(1.0 / (axes + 1) as f64));
        // In many dimensions those powers all lie near 1, and the points near a line. Square
        // roots of primes have no such trouble.
        let steps = if axes <= 4 {
            (1..=axes).map(|power| ratio.powi(-(power as i32))).collect()
        } else {
            let primes = (2u32..).filter(|n| (2..=n.isqrt()).all(|factor| n % factor != 0));
            primes.take(axes).map(|prime| f64::from(prime).sqrt().fract()).collect()
        };
        Sequence { steps }
    }

    /// From 0 to below 1.
    #[inline]
    pub fn get(&self, index: usize, axis: usize) -> f64 {
        let value = 0.5 + index as f64 * self.steps[axis];
        value - value as u64 as f64
    }
}

//! How the probability of a unit ball or a standard Gaussian lies with distance from its centre.

#[derive(Clone, Copy)]
pub(crate) struct Radial {
    dimensions: usize,
    gaussian: bool,
    /// No probability that matters lies further out.
    pub cut: f64,
    /// The share of an uncut Gaussian that lies within the cut.
    kept: f64,
}

impl Radial {
    pub fn ball(dimensions: usize) -> Radial {
        Radial { dimensions, gaussian: false, cut: 1.0, kept: 1.0 }
    }

    pub fn gaussian(dimensions: usize, truncate: f64) -> Radial {
        // Less than 1e-17 lies beyond this.
        let cut = truncate.min((dimensions as f64).sqrt() + 8.0);
        Radial { dimensions, gaussian: true, cut, kept: chi(dimensions, cut) }
    }

    pub fn is_gaussian(self) -> bool {
        self.gaussian
    }

    /// Whether the density is still considerable where it ends.
    pub fn has_hard_edge(self) -> bool {
        self.cut < 4.5
    }

    /// The share within a distance of the centre.
    #[inline]
    pub fn within(self, distance: f64) -> f64 {
        if distance >= self.cut {
            1.0
        } else if self.gaussian {
            chi(self.dimensions, distance) / self.kept
        } else {
            distance.powi(self.dimensions as i32)
        }
    }

    /// The derivative of [`Radial::within`], in two or three dimensions.
    #[inline]
    pub fn density(self, distance: f64) -> f64 {
        let shell = if self.dimensions == 2 { distance } else { distance * distance };
        if !self.gaussian {
            return self.dimensions as f64 * shell;
        }
        let scale = if self.dimensions == 2 { 1.0 } else { std::f64::consts::FRAC_2_PI.sqrt() };
        scale * shell * (-distance * distance / 2.0).exp() / self.kept
    }

    /// The distance that holds a share.
    pub fn quantile(self, share: f64) -> f64 {
        match (self.gaussian, self.dimensions) {
            (false, dimensions) => libm::pow(share, 1.0 / dimensions as f64),
            (true, 2) => (-2.0 * libm::log1p(-share * self.kept)).sqrt().min(self.cut),
            (true, _) => {
                let halve = |[low, high]: [f64; 2], _| {
                    let middle = low.midpoint(high);
                    if self.within(middle) < share { [middle, high] } else { [low, middle] }
                };
                (0..48).fold([0.0, self.cut], halve)[1]
            }
        }
    }

    /// The slice of a three-dimensional one at a height, with the density of that height.
    pub fn slice(self, height: f64) -> (Radial, f64) {
        let reach = ((self.cut - height) * (self.cut + height)).max(f64::MIN_POSITIVE).sqrt();
        if !self.gaussian {
            return (Radial::ball(2), 0.75 * reach * reach);
        }
        let slice = Radial::gaussian(2, reach);
        (
            slice,
            (-height * height / 2.0).exp() / std::f64::consts::TAU.sqrt() * slice.kept / self.kept,
        )
    }
}

/// The share of a standard Gaussian within a distance of its mean.
#[inline]
fn chi(dimensions: usize, distance: f64) -> f64 {
    let (shape, x) = (dimensions as f64 / 2.0, distance * distance / 2.0);
    match dimensions {
        1 => libm::erf(x.sqrt()),
        2 => -libm::expm1(-x),
        // The series of the incomplete gamma function.
        _ => {
            let terms = (1..1000).scan(1.0, |term, n| {
                *term *= x / (shape + f64::from(n));
                (*term > 1e-17).then_some(*term)
            });
            (1.0 + terms.sum::<f64>())
                * libm::exp(shape * libm::log(x) - x - libm::lgamma(shape + 1.0))
        }
    }
}

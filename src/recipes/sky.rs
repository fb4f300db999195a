//! Two catalogues of the same stars, each with its own errors of position.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::{generator, round_to};
use crate::error::{Error, Result};

/// The patch of sky reaches this far to both sides of the equator, in degrees.
const MAX_LATITUDE: f64 = 10.0;
/// It starts at longitude 0 and is this wide, in degrees, unless it is scaled.
const USUAL_WIDTH: f64 = 20.0;
const FULL_CIRCLE: f64 = 360.0;
const ARCSECONDS_PER_DEGREE: f64 = 3600.0;

/// The standard deviation of the logarithm of a star's sigma.
const LOG_SIGMA_SPREAD: f64 = 0.4;

/// Positions have nine decimals, which is a few millionths of an arcsecond, and sigmas have five.
const STEPS_PER_DEGREE: f64 = 1e9;
const STEPS_PER_ARCSECOND: f64 = 1e5;

/// Each star has a generator for its true position, and one for each catalogue.
const GENERATORS_PER_STAR: u64 = 3;

/// Stars that lie evenly over a patch of sky, as two catalogues give them.
///
/// The patch has longitudes from 0 to 20 and latitudes from -10 to 10. A catalogue gives each star
/// a round Gaussian error of log-normal size, and displaces it by a draw from that error. A star
/// has the same id in both, so the right answer of a cross-match is known.
///
/// ```
/// use hazedb::recipes::{SkyCatalogue, SkyWorkload};
///
/// let sky = SkyWorkload::new(100, 1);
/// assert_eq!(sky.square_degrees().round(), 398.0);
/// for (fine, coarse) in sky.stars(SkyCatalogue::Fine).zip(sky.stars(SkyCatalogue::Coarse)) {
///     assert_eq!(fine.id, coarse.id);
///     assert!((fine.latitude - coarse.latitude).abs() < 0.01);
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SkyWorkload {
    stars: usize,
    /// In degrees of longitude.
    width: f64,
    seed: u64,
}

/// One of the two catalogues of a [`SkyWorkload`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SkyCatalogue {
    /// The median sigma is 0.1 arcseconds.
    Fine,
    /// The median sigma is 0.5 arcseconds.
    Coarse,
}

/// One row of a [`SkyCatalogue`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Star {
    /// Counted from 0.
    pub id: u64,
    /// The right ascension, in degrees from 0 to 360, to nine decimals.
    pub longitude: f64,
    /// The declination, in degrees, to nine decimals.
    pub latitude: f64,
    /// The standard deviation along each axis, in arcseconds, to five decimals.
    pub sigma: f64,
}

impl SkyCatalogue {
    /// In arcseconds.
    fn median_sigma(self) -> f64 {
        match self {
            SkyCatalogue::Fine => 0.1,
            SkyCatalogue::Coarse => 0.5,
        }
    }

    /// Which of a star's generators draws its error. The first is for its true position.
    fn generator_index(self) -> u64 {
        match self {
            SkyCatalogue::Fine => 1,
            SkyCatalogue::Coarse => 2,
        }
    }
}

impl SkyWorkload {
    /// How many stars the workload has at its usual size.
    pub const USUAL_STARS: usize = 1_000_000;

    /// So many stars in the usual patch, of 398 square degrees.
    pub fn new(stars: usize, seed: u64) -> SkyWorkload {
        SkyWorkload { stars, width: USUAL_WIDTH, seed }
    }

    /// Widens or narrows the patch until its stars are as crowded as a million in the usual one.
    /// It fails above 18 million stars, whose patch goes all around the sky.
    pub fn scale_area(self) -> Result<SkyWorkload> {
        let width = USUAL_WIDTH * self.stars as f64 / Self::USUAL_STARS as f64;
        if width > FULL_CIRCLE {
            return Err(Error::argument(
                "a scaled area goes all around the sky at 18,000,000 stars; ask for no more",
            ));
        }
        Ok(SkyWorkload { width, ..self })
    }

    /// The area of the patch.
    pub fn square_degrees(&self) -> f64 {
        let height = 2.0 * MAX_LATITUDE.to_radians().sin();
        self.width * height.to_degrees()
    }

    /// The rows of one catalogue, made one at a time. They come in no spatial order.
    pub fn stars(&self, catalogue: SkyCatalogue) -> impl ExactSizeIterator<Item = Star> {
        (0..self.stars).map(move |id| self.star(id as u64, catalogue))
    }

    fn star(&self, id: u64, catalogue: SkyCatalogue) -> Star {
        let first_generator = GENERATORS_PER_STAR * id;
        let mut position_rng = generator(self.seed, first_generator);
        let true_longitude = position_rng.random_range(0.0..=self.width);
        // Equal steps in the sine of the latitude enclose equal areas.
        let max_sine = MAX_LATITUDE.to_radians().sin();
        let true_latitude = position_rng.random_range(-max_sine..=max_sine).asin().to_degrees();

        let mut error_rng = generator(self.seed, first_generator + catalogue.generator_index());
        let mut normal = || -> f64 { error_rng.sample(StandardNormal) };
        let sigma = catalogue.median_sigma() * (LOG_SIGMA_SPREAD * normal()).exp();
        let east = normal() * sigma / ARCSECONDS_PER_DEGREE;
        let north = normal() * sigma / ARCSECONDS_PER_DEGREE;
        let longitude = true_longitude + east / true_latitude.to_radians().cos();
        Star {
            id,
            longitude: round_to(longitude.rem_euclid(FULL_CIRCLE), STEPS_PER_DEGREE),
            latitude: round_to(true_latitude + north, STEPS_PER_DEGREE),
            sigma: round_to(sigma, STEPS_PER_ARCSECOND),
        }
    }
}

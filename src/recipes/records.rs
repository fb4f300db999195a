//! Occurrence records: one disc on the sphere for each row, as in a GBIF download.

use rand::RngExt;
use rand_distr::{StandardNormal, Zeta};

use super::{counties, generator, round_to};
use crate::error::{Error, Result};
use crate::geometry::{Intervals, Region};

/// Ids are the ten-digit numbers.
const MIN_ID: u64 = 1_000_000_000;
const IDS: u64 = 9_000_000_000;
/// Each seed has this many ids to itself, so that one seed's records can join another's.
const IDS_PER_SEED: u64 = 100_000_000;
/// Shares no factor with `IDS`, so multiplying by it shuffles the ids and repeats none.
const ID_STRIDE: u128 = 5_562_305_899;

/// Records of threatened species are published with their place obscured.
const OBSCURED_SHARE: f64 = 0.1;
const OBSCURED_RADIUS: f64 = 30_000.0;
/// The other radii are log-normal, in metres.
const MEDIAN_RADIUS: f64 = 60.0;
const RADIUS_SIGMA: f64 = 2.0;
const MIN_RADIUS: f64 = 1.0;
const MAX_RADIUS: f64 = 100_000.0;

/// Positions have six decimals, and radii one.
const STEPS_PER_DEGREE: f64 = 1e6;
const STEPS_PER_METRE: f64 = 10.0;

const SPECIES: u64 = 5000;
const ZIPF_EXPONENT: f64 = 1.3;
const YEARS: std::ops::RangeInclusive<u16> = 1950..=2025;

/// Records of species, each a disc that lies uniformly in the bounding box of a random region.
///
/// A tenth have a radius of 30 km, as obscured records do. The other radii are log-normal around
/// 60 m. Ids have ten digits and come in no order, and the seeds 0 to 89 have no id in common.
///
/// ```
/// use hazedb::Region;
/// use hazedb::recipes::RecordsWorkload;
///
/// let field = Region::polygon([[5.0, 52.0], [6.0, 52.0], [6.0, 53.0]])?;
/// let workload = RecordsWorkload::new([&field], 1)?;
/// for record in workload.records(100)? {
///     assert!((5.0..=6.0).contains(&record.longitude));
/// }
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RecordsWorkload {
    boxes: Vec<Intervals>,
    species: Zeta<f64>,
    seed: u64,
}

/// One row of a [`RecordsWorkload`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Occurrence {
    /// A number of ten digits.
    pub id: u64,
    /// In degrees, to six decimals.
    pub longitude: f64,
    /// In degrees, to six decimals.
    pub latitude: f64,
    /// In metres, to one decimal.
    pub radius: f64,
    /// One of 5,000 names, of which a few are common and most are rare.
    pub species: String,
    /// From 1950 to 2025.
    pub year: u16,
}

impl RecordsWorkload {
    /// Records in the given regions, which must be polygons in longitude and latitude.
    pub fn new<'a>(
        regions: impl IntoIterator<Item = &'a Region>,
        seed: u64,
    ) -> Result<RecordsWorkload> {
        let mut boxes = Vec::new();
        for (index, region) in regions.into_iter().enumerate() {
            match region.polygon_sides() {
                Some(sides) if is_on_the_globe(&sides) => boxes.push(sides),
                _ => {
                    return Err(Error::argument(format!(
                        "region {} must be a polygon in degrees of longitude and latitude",
                        index + 1
                    )));
                }
            }
        }
        if boxes.is_empty() {
            return Err(Error::argument("records need a region to lie in; give at least one"));
        }
        let species = Zeta::new(ZIPF_EXPONENT).expect("the exponent is above 1");
        Ok(RecordsWorkload { boxes, species, seed })
    }

    /// GeoJSON for [`Region::parse_named_polygons`]: 3,000 made-up regions that fit together, about
    /// as large and as detailed as the counties of the United States. They are always the same.
    pub fn made_up_regions() -> String {
        counties::geojson()
    }

    /// `count` records, made one at a time. A seed has at most 100 million.
    pub fn records(&self, count: usize) -> Result<impl ExactSizeIterator<Item = Occurrence>> {
        if count as u64 > IDS_PER_SEED {
            return Err(Error::argument(format!(
                "a seed has at most {IDS_PER_SEED} records; for more, use several seeds"
            )));
        }
        Ok((0..count).map(|index| self.record(index as u64)))
    }

    fn record(&self, index: u64) -> Occurrence {
        let mut rng = generator(self.seed, index);
        let [[west, east], [south, north]] = self.boxes[rng.random_range(0..self.boxes.len())];
        let longitude = rng.random_range(west..=east);
        let latitude = rng.random_range(south..=north);
        let radius = if rng.random_bool(OBSCURED_SHARE) {
            OBSCURED_RADIUS
        } else {
            let deviation: f64 = rng.sample(StandardNormal);
            let radius = MEDIAN_RADIUS * (RADIUS_SIGMA * deviation).exp();
            radius.clamp(MIN_RADIUS, MAX_RADIUS)
        };
        let species_rank = rng.sample(self.species) as u64;
        Occurrence {
            id: self.id(index),
            longitude: round_to(longitude, STEPS_PER_DEGREE),
            latitude: round_to(latitude, STEPS_PER_DEGREE),
            radius: round_to(radius, STEPS_PER_METRE),
            species: format!("Species {}", species_rank % SPECIES),
            year: rng.random_range(YEARS),
        }
    }

    fn id(&self, index: u64) -> u64 {
        let serial = u128::from(self.seed) * u128::from(IDS_PER_SEED) + u128::from(index);
        let shuffled = serial % u128::from(IDS) * ID_STRIDE % u128::from(IDS);
        MIN_ID + shuffled as u64
    }
}

/// A polygon may name longitudes from -360 to 360.
fn is_on_the_globe(&[[west, east], [south, north]]: &Intervals) -> bool {
    west >= -360.0 && east <= 360.0 && south >= -90.0 && north <= 90.0
}

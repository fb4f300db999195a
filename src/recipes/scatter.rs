//! The other papers' data: objects scattered over a cube.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use super::generator;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::{MAX_INSTANCES, check_dimensions};
use crate::object::{Component, Object};

/// The shares of a Gaussian, cut at three sigma, in five equal steps.
const GAUSSIAN_STEPS: [f64; 5] = [0.0347, 0.2390, 0.4526, 0.2390, 0.0347];
/// In more dimensions than this, features come in families of this size.
const MAX_INDEPENDENT_DIMENSIONS: usize = 3;
const FEATURE_FAMILY_SIZE: usize = 10;
/// A family's corners lie within a cube of up to this many times an object's size.
const MAX_FAMILY_SPREAD: f64 = 3.0;
/// Queries keep away from the cube's faces, where an object has fewer neighbours.
const QUERY_SHARES: std::ops::Range<f64> = 0.1..0.9;
/// Objects take the generators from 0 up, which leaves this one free.
const QUERIES_PART: u64 = u64::MAX;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Rectangles,
    Histograms,
    Clouds,
    WeightedPoints,
}

/// Objects scattered evenly over a cube. Each constructor starts from one paper's settings.
///
/// ```
/// use hazedb::recipes::Scatter;
///
/// let recipe = Scatter::ranking(1000).size(2.0).seed(7);
/// assert_eq!(recipe.objects().next().unwrap()?.components().len(), 20);
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Scatter {
    kind: Kind,
    objects: usize,
    dimensions: usize,
    side: f64,
    size: f64,
    instances: usize,
    /// Objects to a family, or 1 if they are independent.
    family_size: usize,
    seed: u64,
}

impl Scatter {
    /// Evenly filled rectangles in a square of side 10,000, standing in for the 53,144 road segments
    /// of Cheng et al. Their sides average 31, which at that count leaves about 20 candidates at k = 9.
    pub fn rectangles(objects: usize) -> Scatter {
        Scatter {
            kind: Kind::Rectangles,
            objects,
            dimensions: 2,
            side: 1e4,
            size: 31.0,
            instances: 1,
            family_size: 1,
            seed: 1,
        }
    }

    /// The same rectangles, each filled with a Gaussian as a histogram of 5 by 5 cells.
    pub fn histograms(objects: usize) -> Scatter {
        Scatter { kind: Kind::Histograms, ..Scatter::rectangles(objects) }
    }

    /// The ART data of Bernecker et al.: 20 instances in a cube of side 0.5, in a cube of side 10.
    pub fn ranking(objects: usize) -> Scatter {
        Scatter {
            kind: Kind::Clouds,
            dimensions: 3,
            side: 10.0,
            size: 0.5,
            instances: 20,
            ..Scatter::rectangles(objects)
        }
    }

    /// The ART data of Kriegel et al.: 25 samples in a cube of side 0.05, in the unit cube.
    ///
    /// In more than three dimensions even centres would leave no two objects near each other, so
    /// they come in families of 10, as similar parts and proteins do.
    pub fn features(objects: usize, dimensions: usize) -> Scatter {
        let family_size =
            if dimensions > MAX_INDEPENDENT_DIMENSIONS { FEATURE_FAMILY_SIZE } else { 1 };
        Scatter {
            dimensions,
            side: 1.0,
            size: 0.05,
            instances: 25,
            family_size,
            ..Scatter::ranking(objects)
        }
    }

    /// Points with confidences that are uniform in (0, 1], one to each unit of area, standing in for
    /// the cell images of Ljosa and Singh.
    pub fn weighted_points(objects: usize) -> Scatter {
        Scatter {
            kind: Kind::WeightedPoints,
            side: (objects as f64).sqrt(),
            ..Scatter::rectangles(objects)
        }
    }

    /// Sets the side of each object's cube, or for rectangles their mean side.
    pub fn size(mut self, size: f64) -> Self {
        self.size = size;
        self
    }

    /// Sets how many instances each cloud has.
    pub fn instances(mut self, instances: usize) -> Self {
        self.instances = instances;
        self
    }

    /// Sets the seed. The default is 1.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The space that the objects lie in.
    pub fn space(&self) -> Space {
        Space::Flat(self.dimensions)
    }

    /// Positions to query from, spread evenly over the middle of the cube.
    pub fn query_points(&self, count: usize) -> impl Iterator<Item = Vec<f64>> {
        let mut rng = generator(self.seed, QUERIES_PART);
        (0..count).map(move |_| {
            (0..self.dimensions).map(|_| self.side * rng.random_range(QUERY_SHARES)).collect()
        })
    }

    /// The objects, made one at a time. Their ids count from 1.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = Result<Object>> {
        (0..self.objects).map(|index| self.object(index))
    }

    fn object(&self, index: usize) -> Result<Object> {
        check_dimensions(self.dimensions).map_err(Error::argument)?;
        let id = (index + 1).to_string();
        let mut rng = generator(self.seed, index as u64);
        let corner = self.low_corner(index, &mut rng);
        // Every kind draws these, so leaving them out would change the clouds and the points.
        let sides = rng.random::<[f64; 2]>().map(|share| 2.0 * share * self.size);
        match self.kind {
            Kind::Rectangles => {
                let high = [corner[0] + sides[0], corner[1] + sides[1]];
                Object::new(id, Component::Rectangle { low: &corner, high: &high })
            }
            Kind::Histograms => histogram(id, &corner, sides),
            Kind::Clouds => {
                // One more than the limit is enough to be refused.
                let instances = self.instances.min(MAX_INSTANCES + 1);
                Object::from_points(
                    id,
                    (0..instances).map(|_| self.draw_instance(&corner, &mut rng)),
                )
            }
            Kind::WeightedPoints => {
                Object::point(id, &corner)?.with_confidence(1.0 - rng.random::<f64>())
            }
        }
    }

    /// The family's place, and the object's offset from it.
    fn low_corner(&self, index: usize, rng: &mut Pcg64Mcg) -> Vec<f64> {
        let mut family_rng = generator(!self.seed, (index / self.family_size) as u64);
        let spread = if self.family_size > 1 {
            MAX_FAMILY_SPREAD * self.size * family_rng.random::<f64>()
        } else {
            0.0
        };
        (0..self.dimensions)
            .map(|_| self.side * family_rng.random::<f64>() + spread * rng.random::<f64>())
            .collect()
    }

    fn draw_instance(&self, corner: &[f64], rng: &mut Pcg64Mcg) -> Vec<f64> {
        corner.iter().map(|low| low + self.size * rng.random::<f64>()).collect()
    }
}

struct HistogramCell {
    low: [f64; 2],
    high: [f64; 2],
    weight: f64,
}

/// A rectangle, cut into a grid of cells that are weighted as a Gaussian.
fn histogram(id: String, corner: &[f64], sides: [f64; 2]) -> Result<Object> {
    let steps = GAUSSIAN_STEPS.len() as f64;
    let grid_line = |axis: usize, step: usize| corner[axis] + sides[axis] * step as f64 / steps;
    let mut cells = Vec::new();
    for (y, y_share) in GAUSSIAN_STEPS.iter().enumerate() {
        for (x, x_share) in GAUSSIAN_STEPS.iter().enumerate() {
            cells.push(HistogramCell {
                low: [grid_line(0, x), grid_line(1, y)],
                high: [grid_line(0, x + 1), grid_line(1, y + 1)],
                weight: x_share * y_share,
            });
        }
    }
    let components = cells
        .iter()
        .map(|cell| (Component::Rectangle { low: &cell.low, high: &cell.high }, cell.weight));
    Object::from_components(id, components)
}

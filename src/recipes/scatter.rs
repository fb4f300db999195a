//! The other papers' data: objects scattered over a cube.

use rand::RngExt;

use super::generator;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::{MAX_INSTANCES, check_dimensions};
use crate::object::{Component, Object};

/// The shares of a Gaussian, cut at three sigma, in five equal steps.
const GAUSSIAN_STEPS: [f64; 5] = [0.0347, 0.2390, 0.4526, 0.2390, 0.0347];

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
    family: usize,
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
            family: 1,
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
        let family = if dimensions > 3 { 10 } else { 1 };
        Scatter {
            dimensions,
            side: 1.0,
            size: 0.05,
            instances: 25,
            family,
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
        let mut rng = generator(self.seed, u64::MAX);
        (0..count).map(move |_| {
            (0..self.dimensions).map(|_| self.side * rng.random_range(0.1..0.9)).collect()
        })
    }

    /// The objects, made one at a time. Their ids count from 1.
    pub fn objects(&self) -> impl ExactSizeIterator<Item = Result<Object>> {
        (0..self.objects).map(|index| self.object(index))
    }

    fn object(&self, index: usize) -> Result<Object> {
        check_dimensions(self.dimensions).map_err(Error::argument)?;
        let (mut rng, mut shared) = (
            generator(self.seed, index as u64),
            generator(!self.seed, (index / self.family) as u64),
        );
        let spread = if self.family > 1 { 3.0 * self.size * shared.random::<f64>() } else { 0.0 };
        let corner: Vec<f64> = (0..self.dimensions)
            .map(|_| self.side * shared.random::<f64>() + spread * rng.random::<f64>())
            .collect();
        let (id, sides) =
            ((index + 1).to_string(), rng.random::<[f64; 2]>().map(|u| 2.0 * u * self.size));
        let at = |steps: [usize; 2], of: f64| {
            [0, 1].map(|axis| corner[axis] + sides[axis] * steps[axis] as f64 / of)
        };
        match self.kind {
            Kind::Rectangles => {
                Object::new(id, Component::Rectangle { low: &corner, high: &at([1, 1], 1.0) })
            }
            Kind::Histograms => {
                let cell = |[x, y]: [usize; 2]| {
                    (
                        at([x, y], 5.0),
                        at([x + 1, y + 1], 5.0),
                        GAUSSIAN_STEPS[x] * GAUSSIAN_STEPS[y],
                    )
                };
                let cells: Vec<_> = (0..25).map(|index| cell([index % 5, index / 5])).collect();
                Object::from_components(
                    id,
                    cells
                        .iter()
                        .map(|(low, high, weight)| (Component::Rectangle { low, high }, *weight)),
                )
            }
            Kind::Clouds => {
                let instance = |_| {
                    corner
                        .iter()
                        .map(|low| low + self.size * rng.random::<f64>())
                        .collect::<Vec<f64>>()
                };
                Object::from_points(id, (0..self.instances.min(MAX_INSTANCES + 1)).map(instance))
            }
            Kind::WeightedPoints => {
                Object::point(id, &corner)?.with_confidence(1.0 - rng.random::<f64>())
            }
        }
    }
}

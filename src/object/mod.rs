//! Uncertain objects. Nothing here knows pages.

mod partition;
mod weights;

pub(crate) use partition::Group;
pub(crate) use weights::{Weights, settle};

use crate::error::{Error, Result};
use crate::geometry::{Rect, kd};
use crate::limits::{MAX_INSTANCES, check_coordinate, check_dimensions, check_id};

/// Something whose position is uncertain: it is at exactly one of its instances, or absent with
/// the probability that their weights leave over. Objects are independent of each other.
///
/// ```
/// use hazedb::Object;
///
/// let known = Object::point("mast", [3.0, 4.0])?;
/// let sampled = Object::from_points("taxi", [[0.0, 0.0], [1.0, 0.5], [2.0, 1.0]])?;
/// let weighted = Object::from_weighted_points("ship", [([0.0, 0.0], 0.5), ([9.0, 9.0], 0.25)])?;
/// assert_eq!(weighted.existence(), 0.75);
/// assert_eq!(sampled.with_confidence(0.5)?.existence(), 0.5);
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    id: String,
    dimensions: usize,
    /// One instance after another.
    coordinates: Vec<f64>,
    weights: Weights,
}

impl Object {
    /// An object that is certainly at one position.
    pub fn point(id: impl Into<String>, position: impl AsRef<[f64]>) -> Result<Object> {
        Object::from_points(id, [position])
    }

    /// An object that is equally likely to be at each position.
    pub fn from_points<P: AsRef<[f64]>>(
        id: impl Into<String>,
        positions: impl IntoIterator<Item = P>,
    ) -> Result<Object> {
        let id = id.into();
        let (dimensions, coordinates) = flatten(&id, positions)?;
        let weights = Weights::shared(coordinates.len() / dimensions.max(1));
        Object::new(id, dimensions, coordinates, weights)
    }

    /// An object with a probability for each position.
    ///
    /// The weights must not sum to more than 1. A sum up to 1.001 is taken for rounded input,
    /// and scaled to 1.
    pub fn from_weighted_points<P: AsRef<[f64]>>(
        id: impl Into<String>,
        instances: impl IntoIterator<Item = (P, f64)>,
    ) -> Result<Object> {
        let (id, mut weights) = (id.into(), Vec::new());
        let positions = instances.into_iter().map(|(position, weight)| {
            weights.push(weight);
            position
        });
        let (dimensions, coordinates) = flatten(&id, positions)?;
        let weights = Weights::given(weights, false).map_err(|why| Error::object(&id, why))?;
        Object::new(id, dimensions, coordinates, weights)
    }

    pub(crate) fn new(
        id: String,
        dimensions: usize,
        coordinates: Vec<f64>,
        weights: Weights,
    ) -> Result<Object> {
        let check = || {
            check_id(&id)?;
            match weights.len() {
                0 => return Err("it has no instance; give it at least one".to_owned()),
                1..=MAX_INSTANCES => {}
                _ => {
                    return Err(format!("it has more than the limit of {MAX_INSTANCES} instances"));
                }
            }
            check_dimensions(dimensions)?;
            coordinates.iter().try_for_each(|&value| check_coordinate(value))
        };
        check().map_err(|problem| Error::object(&id, problem))?;
        Ok(Object { id, dimensions, coordinates, weights })
    }

    /// Multiplies every weight by the chance, from 0 to 1, that the object exists.
    pub fn with_confidence(mut self, confidence: f64) -> Result<Object> {
        if !(0.0..=1.0).contains(&confidence) {
            let problem = format!("the confidence is {confidence}; it must be from 0 to 1");
            return Err(Error::object(&self.id, problem));
        }
        self.weights.scale(confidence);
        Ok(self)
    }

    /// The object's id: any text of 1 to 1,024 bytes.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// How many coordinates each position has.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The chance that the object is anywhere at all.
    pub fn existence(&self) -> f64 {
        self.weights.mass()
    }

    /// Each position with its probability. A file keeps them in an order of its own.
    pub fn instances(&self) -> impl ExactSizeIterator<Item = (&[f64], f64)> {
        let positions = self.coordinates.chunks_exact(self.dimensions);
        positions.enumerate().map(|(index, position)| (position, self.weights.get(index)))
    }

    /// Roughly the bytes that the object takes in memory.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Object>() + self.id.len() + 8 * (self.coordinates.len() + self.weights.len())
    }

    pub(crate) fn weights(&self) -> &Weights {
        &self.weights
    }

    #[inline]
    pub(crate) fn coordinate(&self, instance: u32, axis: usize) -> f64 {
        self.coordinates[instance as usize * self.dimensions + axis]
    }

    /// The number of instances.
    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(crate) fn bounds(&self) -> Rect {
        Rect::from_fn(self.dimensions, |axis| kd::span(self.instances().map(|(at, _)| at[axis])))
    }

    /// The smallest box around some of the instances.
    pub(crate) fn bounds_of(&self, instances: &[u32]) -> Rect {
        Rect::from_fn(self.dimensions, |axis| {
            kd::span(instances.iter().map(|&instance| self.coordinate(instance, axis)))
        })
    }
}

fn flatten<P: AsRef<[f64]>>(
    id: &str,
    positions: impl IntoIterator<Item = P>,
) -> Result<(usize, Vec<f64>)> {
    let (mut dimensions, mut coordinates) = (None, Vec::new());
    for position in positions {
        let position = position.as_ref();
        check_dimensions(position.len()).map_err(|problem| Error::object(id, problem))?;
        if *dimensions.get_or_insert(position.len()) != position.len() {
            return Err(Error::object(id, "its positions differ in their number of dimensions"));
        }
        coordinates.extend_from_slice(position);
    }
    Ok((dimensions.unwrap_or(0), coordinates))
}

//! Uncertain objects: their components, and how probability is summarised, sampled and integrated.
//! Nothing here knows pages.

mod atoms;
mod component;
mod cuts;
mod ellipsoid;
mod extremes;
mod form;
mod integrate;
mod overlap;
mod pair;
mod pattern;
mod pieces;
mod planar;
mod radial;
mod sample;
mod validate;
mod values;
mod weights;

pub(crate) use atoms::{Atoms, Group};
pub(crate) use component::check_truncate;
pub use component::{Component, Spread};
pub(crate) use cuts::Cuts;
pub(crate) use extremes::GaussianExtremes;
pub(crate) use form::Form;
pub(crate) use integrate::{BoxIntegrator, DistanceCdf};
pub(crate) use overlap::{NamedComponent, Overlap};
pub(crate) use pair::ComponentPair;
pub(crate) use pieces::MAX_EXACT_DIMENSIONS;
pub(crate) use radial::Radial;
pub(crate) use weights::{Weights, part_of};

use self::validate::{check_same_dimensions, flatten};
use self::values::NamedValues;
use crate::error::{Error, Result};
use crate::geometry::Space;

/// Something whose position is uncertain: it is in exactly one of its components, or absent with
/// the probability that their weights leave over. Objects are independent of each other.
///
/// ```
/// use hazedb::{Component, Object};
///
/// let known = Object::point("mast", [3.0, 4.0])?;
/// let sampled = Object::from_points("taxi", [[0.0, 0.0], [1.0, 0.5], [2.0, 1.0]])?;
/// let weighted = Object::from_weighted_points("ship", [([0.0, 0.0], 0.5), ([9.0, 9.0], 0.25)])?;
/// assert_eq!(weighted.existence(), 0.75);
/// assert_eq!(sampled.with_confidence(0.5)?.existence(), 0.5);
///
/// // Within 10 km of a longitude and a latitude.
/// let disc = Component::Ball { centre: &[174.8, -41.3], radius: 10_000.0 };
/// let shark = Object::new("shark", disc)?.on_sphere()?;
/// # Ok::<(), hazedb::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    id: String,
    space: Space,
    form: Form,
    /// One row of the form for each component.
    rows: Vec<f64>,
    weights: Weights,
    is_mask: bool,
    values: NamedValues,
}

impl Object {
    /// An object that is certainly in one component.
    pub fn new(id: impl Into<String>, component: Component<'_>) -> Result<Object> {
        Object::from_components(id, [(component, 1.0)])
    }

    /// A mixture, with a probability for each component.
    ///
    /// The weights must not sum to more than 1. A sum up to 1.001 is taken for rounded input,
    /// and scaled to 1.
    pub fn from_components<'a>(
        id: impl Into<String>,
        components: impl IntoIterator<Item = (Component<'a>, f64)>,
    ) -> Result<Object> {
        let id = id.into();
        let mut dimensions = None;
        let mut rows = Vec::new();
        let mut weights = Vec::new();
        for (component, weight) in components {
            if let Component::Rectangle { high, .. } = component {
                check_same_dimensions(&id, &mut dimensions, high)?;
            }
            check_same_dimensions(&id, &mut dimensions, component.position())?;
            component.write(Form::Mixed, &mut rows);
            weights.push(weight);
        }
        let weights = Weights::compact(weights)
            .checked(false)
            .map_err(|problem| Error::object(&id, problem))?;
        Object::from_rows(id, Space::Flat(dimensions.unwrap_or(1)), Form::Mixed, rows, weights)
    }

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
        let (space, rows) = flatten(&id, positions)?;
        let weights = Weights::shared(rows.len() / space.dimensions());
        Object::from_rows(id, space, Form::Points, rows, weights)
    }

    /// Like [`Object::from_components`], for points.
    pub fn from_weighted_points<P: AsRef<[f64]>>(
        id: impl Into<String>,
        instances: impl IntoIterator<Item = (P, f64)>,
    ) -> Result<Object> {
        let id = id.into();
        let mut weights = Vec::new();
        let positions = instances.into_iter().map(|(position, weight)| {
            weights.push(weight);
            position
        });
        let (space, rows) = flatten(&id, positions)?;
        let weights = Weights::compact(weights)
            .checked(false)
            .map_err(|problem| Error::object(&id, problem))?;
        Object::from_rows(id, space, Form::Points, rows, weights)
    }

    /// A mask: each point belongs to it with its own probability, so there is no limit on their sum.
    /// A file of masks serves only [`Database::matches`](crate::Database::matches).
    pub fn mask<P: AsRef<[f64]>>(
        id: impl Into<String>,
        points: impl IntoIterator<Item = (P, f64)>,
    ) -> Result<Object> {
        let id = id.into();
        let (positions, weights): (Vec<P>, Vec<f64>) = points.into_iter().unzip();
        let (space, rows) = flatten(&id, positions)?;
        let weights = Weights::compact(weights)
            .checked_for_mask()
            .map_err(|problem| Error::object(&id, problem))?;
        Object::from_rows(id, space, Form::Points, rows, weights)?.into_mask()
    }

    pub(crate) fn into_mask(mut self) -> Result<Object> {
        self.make_mask()?;
        Ok(self)
    }

    pub(crate) fn make_mask(&mut self) -> Result<()> {
        if self.form != Form::Points {
            let problem = "a mask is made of points, so it cannot have errors";
            return Err(Error::object(&self.id, problem));
        }
        self.is_mask = true;
        Ok(())
    }

    /// A placeholder for [`Object::refill`]. It is not a valid object until then.
    pub(crate) fn vacant(space: Space) -> Object {
        let weights = Weights::shared(1);
        Object {
            id: String::new(),
            space,
            form: Form::Points,
            rows: Vec::new(),
            weights,
            is_mask: false,
            values: NamedValues::default(),
        }
    }

    /// Makes this an object of one component, reusing its memory. Nothing is checked here.
    #[inline]
    pub(crate) fn refill(&mut self, id: &str, component: Component<'_>, weights: Weights) {
        let component = component.simplified();
        id.clone_into(&mut self.id);
        self.form = component.form();
        self.rows.clear();
        component.write(self.form, &mut self.rows);
        self.weights = weights;
        self.is_mask = false;
    }

    #[inline]
    pub(crate) fn only_component(&self) -> Option<Component<'_>> {
        if self.len() == 1 { Some(self.form.read(&self.rows, self.dimensions())) } else { None }
    }

    pub(crate) fn is_mask(&self) -> bool {
        self.is_mask
    }

    /// Takes the object's positions as longitudes and latitudes, and its lengths as metres.
    pub fn on_sphere(mut self) -> Result<Object> {
        if self.dimensions() != 2 {
            return Err(Error::object(
                &self.id,
                "a position on the sphere is a longitude and a latitude",
            ));
        }
        self.space = Space::Sphere;
        self.check().map_err(|problem| Error::object(&self.id, problem))?;
        Ok(self)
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

    /// The space that the object lies in.
    pub fn space(&self) -> Space {
        self.space
    }

    /// The chance that the object is anywhere at all. For a mask, the sum of its weights.
    pub fn existence(&self) -> f64 {
        self.weights.mass()
    }

    /// Each component with its probability. A file keeps them in an order of its own, and one of
    /// no size as a point.
    pub fn components(&self) -> impl ExactSizeIterator<Item = (Component<'_>, f64)> + Clone {
        (0..self.len()).map(|index| self.component(index))
    }

    #[inline]
    pub(crate) fn component(&self, index: usize) -> (Component<'_>, f64) {
        (self.form.read(self.row(index), self.dimensions()), self.weights.get(index))
    }

    pub(crate) fn dimensions(&self) -> usize {
        self.space.dimensions()
    }

    /// The number of components.
    pub(crate) fn len(&self) -> usize {
        self.weights.len()
    }

    pub(crate) fn form(&self) -> Form {
        self.form
    }

    #[inline]
    pub(crate) fn row(&self, index: usize) -> &[f64] {
        let width = self.form.width(self.dimensions());
        &self.rows[index * width..][..width]
    }

    pub(crate) fn weights(&self) -> &Weights {
        &self.weights
    }

    /// Roughly the bytes that the object takes in memory.
    pub(crate) fn memory(&self) -> usize {
        let components = size_of::<f64>() * (self.rows.len() + self.len());
        size_of::<Object>() + self.id.len() + components + self.values.memory()
    }
}

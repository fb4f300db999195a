//! From texts and files of features to regions.
//!
//! Each reader yields a [`Layer`], and [`build`] makes regions of that.

mod build;
mod file;
mod geojson;
mod text;
mod wkt;

use std::path::PathBuf;

pub use self::build::Regions;
use crate::error::Result;
use crate::geometry::Shapes;
use crate::message::{Message, message};

/// The parsers recurse, so deeper geometries could exhaust the stack.
const MAX_NESTING: usize = 32;
/// All features are held in memory.
const MAX_FEATURES: usize = 2_000_000;
/// A message lists some of the properties, so no more than this are remembered.
const MAX_PROPERTIES: usize = 256;

#[derive(Clone, Debug)]
pub(crate) enum RegionSource {
    File(PathBuf),
    Text(String),
}

/// Where regions come from, and how they are read.
#[derive(Clone, Debug)]
pub(crate) struct RegionSettings {
    pub source: RegionSource,
    pub label: Option<String>,
}

#[derive(Default)]
struct Feature {
    shapes: Shapes,
    /// The value of the [`LabelProperty`].
    label: Option<String>,
    id: Option<String>,
}

/// The features of a text or a file, in its order.
#[derive(Default)]
struct Layer {
    features: Vec<Feature>,
    /// The names that could serve as labels.
    properties: Vec<String>,
}

/// The name of the property that labels features.
#[derive(Clone, Copy)]
struct LabelProperty<'a>(&'a str);

impl RegionSettings {
    pub fn new(source: RegionSource) -> RegionSettings {
        RegionSettings { source, label: None }
    }

    fn read(&self) -> Result<Layer> {
        let label = self.label.as_deref().map_or(LabelProperty::NAME, LabelProperty);
        match &self.source {
            RegionSource::File(path) => file::read(path, label),
            RegionSource::Text(text) => text::read(text, label),
        }
    }
}

impl Layer {
    fn push(&mut self, feature: Feature) -> Result<(), Message> {
        if self.features.len() == MAX_FEATURES {
            return Err(message!(
                "it has more than the limit of {MAX_FEATURES} features; split it"
            ));
        }
        self.features.push(feature);
        Ok(())
    }

    fn note_properties<'a>(&mut self, names: impl IntoIterator<Item = &'a String>) {
        for name in names {
            if self.properties.len() < MAX_PROPERTIES && !self.properties.contains(name) {
                self.properties.push(name.clone());
            }
        }
    }

    /// The shapes of all features.
    fn into_shapes(self) -> Shapes {
        let mut shapes = Shapes::default();
        for feature in self.features {
            shapes.append(feature.shapes);
        }
        shapes
    }
}

impl LabelProperty<'_> {
    const NAME: LabelProperty<'static> = LabelProperty("name");

    /// Its place among some names. One in the same letter case goes before any other.
    fn find<'n>(self, mut names: impl Iterator<Item = &'n str> + Clone) -> Option<usize> {
        let exact = names.clone().position(|name| name == self.0);
        exact.or_else(|| names.position(|name| name.eq_ignore_ascii_case(self.0)))
    }
}

//! From texts and files of features to regions.
//!
//! Each reader yields a [`Layer`], [`placement`] brings that into a file's coordinates, and
//! [`build`] makes regions of it.

mod build;
mod dbase;
mod file;
mod geojson;
#[cfg(feature = "geopackage")]
mod geopackage;
#[cfg(feature = "parquet")]
mod geoparquet;
mod placement;
mod reprojection;
mod shapefile;
mod text;
mod wkb;
mod wkt;

use std::path::PathBuf;
use std::sync::Arc;

pub use self::build::Regions;
pub(crate) use self::placement::Destination;
use super::archive::listing;
use crate::crs::Crs;
use crate::error::{Error, Result, excerpt};
use crate::geometry::Shapes;
use crate::message::{Message, message};
use crate::notice::Notice;

/// The parsers recurse, so deeper geometries could exhaust the stack.
const MAX_NESTING: usize = 32;
/// All features are held in memory.
const MAX_FEATURES: usize = 1_000_000;
const MAX_GEOMETRY_BYTES: u64 = 512 << 20;
const MAX_VERTICES: usize = 32 << 20;
/// A few long edges can need any number of vertices, so what reprojection adds is tied to the input.
const ADDED_VERTICES: usize = 4 << 20;
const ADDED_FOR_EACH_VERTEX: usize = 32;
/// Only messages need the names of properties, so no more than this are remembered.
const MAX_PROPERTIES: usize = 1024;

#[derive(Clone, Debug)]
pub(crate) enum RegionSource {
    File(PathBuf),
    Text(String),
    /// Each feature's label and geometry.
    Wkb(Arc<[(String, Vec<u8>)]>),
}

/// Where regions come from, and how they are read.
#[derive(Clone, Debug)]
pub(crate) struct RegionSettings {
    pub source: RegionSource,
    pub label: Option<String>,
    pub layer: Option<String>,
    /// It takes the place of the system that the source states.
    pub crs: Option<Crs>,
    pub wrap: bool,
}

/// What a reader is asked for.
#[derive(Clone, Copy)]
struct Request<'a> {
    label: LabelProperty<'a>,
    layer: Option<&'a str>,
    wanted: Wanted,
}

#[derive(Clone, Copy)]
enum Wanted {
    Polygons,
    Lines,
}

/// One of a file's layers.
struct Candidate<'a> {
    name: &'a str,
    /// Whether it may hold the wanted kind of geometry.
    may_fit: bool,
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
    vertex_count: usize,
    /// The names that could serve as labels.
    properties: Vec<String>,
    crs: StatedCrs,
    /// Whether edges follow great circles.
    has_great_circles: bool,
    notices: Vec<Notice>,
}

#[derive(Default)]
enum StatedCrs {
    #[default]
    Nothing,
    /// GeoJSON without a `crs` member, which should be longitude and latitude and often is not.
    Implied,
    Named(Crs),
}

/// The name of the property that labels features.
#[derive(Clone, Copy)]
struct LabelProperty<'a>(&'a str);

impl RegionSettings {
    pub fn new(source: RegionSource) -> RegionSettings {
        RegionSettings { source, label: None, layer: None, crs: None, wrap: false }
    }

    fn read(&self, wanted: Wanted) -> Result<Layer> {
        let label = self.label.as_deref().map_or(LabelProperty::NAME, LabelProperty);
        match &self.source {
            RegionSource::File(path) => {
                file::read(path, &Request { label, layer: self.layer.as_deref(), wanted })
            }
            RegionSource::Text(text) => text::read(text, label),
            RegionSource::Wkb(features) => {
                let mut layer = Layer::default();
                for (label, geometry) in features.iter() {
                    let feature = Feature { label: Some(label.clone()), ..Feature::default() };
                    layer.push_wkb(feature, geometry).map_err(Error::argument)?;
                }
                Ok(layer)
            }
        }
    }
}

impl Request<'_> {
    /// The layer that is asked for, or else the only one that may fit.
    fn choose_layer(&self, layers: &[Candidate<'_>]) -> Result<usize> {
        let is_asked_for = |name: &str| {
            let last_part = name.rsplit('/').next().unwrap_or_default();
            self.layer.is_some_and(|asked| {
                [name, last_part].iter().any(|name| name.eq_ignore_ascii_case(asked))
            })
        };
        let fits = |layer: &Candidate<'_>| match self.layer {
            Some(_) => is_asked_for(layer.name),
            None => layer.may_fit || layers.len() == 1,
        };
        let fitting: Vec<usize> = (0..layers.len()).filter(|&at| fits(&layers[at])).collect();
        let all = || listing(layers.iter().map(|layer| layer.name));
        Err(Error::argument(match (&fitting[..], self.layer) {
            (&[only], _) => return Ok(only),
            _ if layers.is_empty() => "it has no layer of features".into(),
            ([], Some(asked)) => message!("it has no layer {:?} among {}", excerpt(asked), all()),
            ([], None) => message!("none of its layers {} has the right kind of geometry", all()),
            (several, _) => {
                let names = listing(several.iter().map(|&at| layers[at].name));
                message!("it has the layers {names}; ").then("choose one with --layer")
            }
        }))
    }
}

impl Layer {
    fn push(&mut self, feature: Feature) -> Result<(), Message> {
        self.vertex_count += feature.shapes.vertex_count();
        if self.features.len() == MAX_FEATURES {
            return Err(too_many_features());
        } else if self.vertex_count > MAX_VERTICES {
            return Err(too_many_vertices());
        }
        self.features.push(feature);
        Ok(())
    }

    /// How many vertices its edges may gain.
    fn vertex_budget(&self) -> usize {
        let earned = ADDED_VERTICES + ADDED_FOR_EACH_VERTEX * self.vertex_count;
        earned.min(MAX_VERTICES.saturating_sub(self.vertex_count))
    }

    fn push_wkb(&mut self, mut feature: Feature, geometry: &[u8]) -> Result<(), Message> {
        let number = self.features.len() + 1;
        let srid = wkb::read(geometry, &mut feature.shapes)
            .map_err(|problem| message!("feature {number}: ").then(problem))?;
        if let Some(srid) = srid {
            self.state(Crs::of_epsg(srid))?;
        }
        self.push(feature)
    }

    /// Notes the system of one more part, which all parts must share.
    fn state(&mut self, crs: Crs) -> Result<(), Message> {
        match &self.crs {
            StatedCrs::Named(first) if !first.agrees_with(&crs) => Err(message!(
                "it has geometries in both {first} and {crs}; bring them into one system"
            )),
            _ => {
                self.crs = StatedCrs::Named(crs);
                Ok(())
            }
        }
    }

    fn note_properties<'a>(&mut self, names: impl IntoIterator<Item = &'a String>) {
        for (place, name) in names.into_iter().enumerate() {
            // Features mostly have the same properties in the same order.
            let is_known =
                self.properties.get(place) == Some(name) || self.properties.contains(name);
            if !is_known && self.properties.len() < MAX_PROPERTIES {
                self.properties.push(name.clone());
            }
        }
    }

    /// Takes the shapes of all features as one.
    fn take_shapes(&mut self) -> Shapes {
        let mut shapes = Shapes::default();
        for feature in self.features.drain(..) {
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

fn too_many_features() -> Message {
    message!("it has more than the limit of {MAX_FEATURES} features; split it")
}

fn too_many_vertices() -> Message {
    message!("it has more than the limit of {MAX_VERTICES} vertices; simplify it or split it")
}

fn too_much_geometry() -> Error {
    Error::argument("its geometries take more than the limit of 512 MiB; simplify it or split it")
}

//! The keywords that give a query its regions. The package sorts `region` into one of them.

use hazedb::{Distance, Info, Notice, Region, RegionInput, Regions};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyString;

use crate::errors::{Result, argument};
use crate::keywords::Keywords;
use crate::values::{boolean, crs, numbers, path, spelled, text};

/// Reading a region cannot be cancelled, so a larger one is read on another thread.
const MAX_SMALL_BYTES: usize = 64 << 10;

const KINDS: [&str; 6] = ["circle", "box", "polygon", "along", "regions", "region"];
const SETTINGS: [&str; 4] = ["within", "label", "layer", "region_crs"];

pub enum RegionRequest {
    Circle {
        centre: Vec<f64>,
        radius: Distance,
    },
    Box(Region),
    Polygon(Source),
    Along {
        line: Source,
        within: Distance,
    },
    /// A labelled region for each feature.
    Features(Source),
    /// Like `Features`, except that a lone feature gets no label.
    OneOrMany(Source),
}

pub struct Source {
    input: RegionInput,
    is_small: bool,
}

pub enum FoundRegions {
    One(Region),
    /// Each with its label.
    Many(Vec<(String, Region)>),
}

impl RegionRequest {
    pub fn is_given(keywords: &Keywords<'_>) -> bool {
        KINDS.iter().any(|kind| keywords.has(kind))
    }

    /// Takes a region's keywords from a query that has none.
    pub fn expect_none(keywords: &mut Keywords<'_>) -> Result<()> {
        for name in KINDS.iter().chain(&SETTINGS) {
            keywords.optional(name, |_| Err::<(), _>(argument("it needs a region")))?;
        }
        keywords.switch("wrap").map(drop)
    }

    pub fn new(keywords: &mut Keywords<'_>) -> Result<RegionRequest> {
        let within = keywords.optional("within", spelled)?;
        let mut given = Vec::new();
        given.extend(keywords.optional("circle", circle)?);
        given.extend(keywords.optional("box", rectangle)?);
        given.extend(keywords.optional("polygon", source)?.map(RegionRequest::Polygon));
        given.extend(keywords.optional("regions", source)?.map(RegionRequest::Features));
        given.extend(keywords.optional("region", source)?.map(RegionRequest::OneOrMany));
        match (keywords.optional("along", source)?, within) {
            (Some(line), Some(within)) => given.push(RegionRequest::Along { line, within }),
            (Some(_), None) => return Err(argument("a line needs a distance; add within=")),
            (None, Some(_)) => return Err(argument("within= is the distance from a line")),
            (None, None) => {}
        }
        let Ok([request]) = <[RegionRequest; 1]>::try_from(given) else {
            return Err(argument("give one region, such as hazedb.circle((3, 4), 10)"));
        };
        request.with_settings(keywords)
    }

    /// Takes the keywords that say how features are read.
    fn with_settings(self, keywords: &mut Keywords<'_>) -> Result<RegionRequest> {
        let has_label = keywords.has("label");
        let is_for_features = keywords.has("layer") || keywords.has("region_crs");
        let settings = keywords
            .for_builder()
            .take("label", text, RegionInput::label)?
            .take("layer", text, RegionInput::layer)?
            .take("region_crs", crs, RegionInput::crs)?
            .take("wrap", boolean, RegionInput::wrap)?
            .settings();
        let set = |source: Source| Source { input: settings.apply(source.input), ..source };
        Ok(match self {
            RegionRequest::OneOrMany(source) if !has_label => RegionRequest::OneOrMany(set(source)),
            RegionRequest::Features(source) | RegionRequest::OneOrMany(source) => {
                RegionRequest::Features(set(source))
            }
            _ if has_label => {
                return Err(argument("label= names the features of a file or a GeoDataFrame"));
            }
            RegionRequest::Polygon(source) => RegionRequest::Polygon(set(source)),
            RegionRequest::Along { line, within } => {
                RegionRequest::Along { line: set(line), within }
            }
            _ if is_for_features => {
                return Err(argument("layer= and region_crs= are for polygons and lines"));
            }
            shape => shape,
        })
    }

    pub fn is_small(&self) -> bool {
        match self {
            RegionRequest::Circle { .. } | RegionRequest::Box(_) => true,
            RegionRequest::Polygon(source) | RegionRequest::Along { line: source, .. } => {
                source.is_small
            }
            RegionRequest::Features(_) | RegionRequest::OneOrMany(_) => false,
        }
    }

    pub fn may_be_many(&self) -> bool {
        matches!(self, RegionRequest::Features(_) | RegionRequest::OneOrMany(_))
    }

    pub fn read(&self, file: &Info) -> Result<(FoundRegions, Vec<Notice>)> {
        let (region, notices) = match self {
            RegionRequest::Circle { centre, radius } => {
                (Region::circle(centre, radius.in_file(file)?)?, Vec::new())
            }
            RegionRequest::Box(region) => (region.clone(), Vec::new()),
            RegionRequest::Polygon(source) => source.input.polygon(file)?,
            RegionRequest::Along { line, within } => {
                line.input.along(within.in_file(file)?, file)?
            }
            RegionRequest::Features(source) | RegionRequest::OneOrMany(source) => {
                let Regions { mut regions, labels, notices, .. } = source.input.features(file)?;
                if regions.len() != 1 || matches!(self, RegionRequest::Features(_)) {
                    let labelled = labels.into_iter().zip(regions).collect();
                    return Ok((FoundRegions::Many(labelled), notices));
                }
                (regions.remove(0), notices)
            }
        };
        Ok((FoundRegions::One(region), notices))
    }
}

/// The coordinates of the centre, and then the radius.
fn circle(value: &Bound<'_, PyAny>) -> Result<RegionRequest> {
    let mut items = value.try_iter()?.collect::<PyResult<Vec<_>>>()?;
    let radius = items.pop().ok_or_else(|| argument("give a centre and then a radius"))?;
    let centre = items.iter().map(crate::values::number).collect::<Result<_>>()?;
    Ok(RegionRequest::Circle { centre, radius: spelled(&radius)? })
}

fn rectangle(value: &Bound<'_, PyAny>) -> Result<RegionRequest> {
    let corners = numbers(value)?;
    if corners.len() % 2 == 1 {
        return Err(argument("give all minima and then all maxima, like [0, 0, 4, 3]"));
    }
    let (low, high) = corners.split_at(corners.len() / 2);
    Ok(RegionRequest::Box(Region::rectangle(low, high)?))
}

/// A path, the package's `Features`, or a string of WKT or GeoJSON. The package has made a `Path` of
/// any file's name.
fn source(value: &Bound<'_, PyAny>) -> Result<Source> {
    if value.is_instance_of::<PyString>() {
        let text = text(value)?;
        let is_small = text.len() <= MAX_SMALL_BYTES;
        return Ok(Source { input: RegionInput::text(text), is_small });
    }
    if value.hasattr("__fspath__")? {
        return Ok(Source { input: RegionInput::file(path(value)?), is_small: false });
    }
    let labels: Vec<String> = value.getattr("labels")?.extract()?;
    let geometries: Vec<PyBackedBytes> = value.getattr("geometries")?.extract()?;
    let bytes: usize = geometries.iter().map(|geometry| geometry.len()).sum();
    let geometries = geometries.iter().map(|geometry| geometry.to_vec());
    let mut input = RegionInput::wkb(labels.into_iter().zip(geometries));
    let system = value.getattr("crs")?;
    if !system.is_none() {
        input = input.crs(crs(&system)?);
    }
    Ok(Source { input, is_small: bytes <= MAX_SMALL_BYTES })
}

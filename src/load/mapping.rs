//! Which column means what.

use super::batch::Selection;
use super::header::Header;
use super::names::Names;
use super::presets::{DARWIN_CORE, ErrorColumns, PUBLIC_ACCURACY, Preset, PresetColumns, SOURCES};
use super::settings::ColumnSettings;
use crate::error::Result;
use crate::geometry::Space;
use crate::limits::check_dimensions;
use crate::message::message;
use crate::object::Radial;

/// The columns in which iNaturalist marks a record whose position it has moved.
const OBSCURED_MARKS: [&str; 3] = ["coordinates_obscured", "geoprivacy", "taxon_geoprivacy"];

pub(super) struct Mapping {
    /// The settings that it follows.
    pub settings: ColumnSettings,
    pub source: Option<&'static PresetColumns>,
    pub space: Space,
    pub id: Option<usize>,
    /// Empty if every row is a box.
    pub position: Vec<usize>,
    /// A box's low corner and then its high one, or nothing.
    pub corners: Vec<usize>,
    /// A row fills one of these at most.
    pub errors: Vec<ErrorColumns<usize>>,
    /// A second column for a round error. The larger of the two counts.
    pub second_error: Option<usize>,
    pub truncate: Option<usize>,
    pub weight: Option<usize>,
    pub confidence: Option<usize>,
    /// Columns that mark a row as obscured, if the column with its true error is not read.
    pub obscured_marks: Vec<usize>,
    /// What a radius, and what a standard deviation, is multiplied by.
    pub radius_scale: f64,
    pub sigma_scale: f64,
    /// Whether rows lack their error although no column is there to hold one.
    pub expects_errors: bool,
}

struct PositionColumns {
    columns: Vec<usize>,
    on_sphere: bool,
}

impl Mapping {
    /// Remembered settings apply where a table has their columns, so that an export can be
    /// inserted too.
    pub fn find(
        header: &Header,
        own: &ColumnSettings,
        remembered: &ColumnSettings,
    ) -> Result<Mapping> {
        let error = match Mapping::new(header, own.or(remembered)) {
            Ok(mapping) => return Ok(mapping),
            Err(error) => error,
        };
        match Mapping::new(header, own.clone()) {
            Ok(mapping) if !mapping.loses_a_column_of(remembered) => Ok(mapping),
            _ => Err(error),
        }
    }

    /// Whether it lacks an id, a weight or an error that these settings name.
    fn loses_a_column_of(&self, settings: &ColumnSettings) -> bool {
        let had_weights = settings.weight.is_some() || settings.confidence.is_some();
        (settings.id.is_some() && self.id.is_none())
            || (had_weights && !self.has_weights())
            || (settings.names_an_error() && !self.has_shapes())
    }

    fn new(header: &Header, settings: ColumnSettings) -> Result<Mapping> {
        let names = Names::new(header);
        let source = recognise_source(&names, &settings)?;
        // Under a preset, hazedb's own column names mean nothing.
        let usual = |name| source.is_none().then_some(name);
        let position = find_position(&names, &settings, source)?;
        let chosen_error = chosen_error(&names, &settings)?;
        let mut corners = Vec::new();
        let mut second_error = None;
        let errors = match (chosen_error, source) {
            (Some(error), _) => vec![error],
            (None, Some(source)) => {
                second_error = source.second_error.and_then(|name| names.find(name));
                Vec::from_iter(source.error.find(|name| names.find(name)))
            }
            (None, None) => {
                let errors = own_errors(&names, position.columns.len())?;
                if !position.on_sphere {
                    corners = find_corners(&names, position.columns.len())?;
                }
                errors
            }
        };
        let dimensions = position.columns.len().max(corners.len() / 2);
        if dimensions == 0 {
            return Err(names.error(message!("no column of {} gives a position; ", names.listing()).then(
                "name them with --coords or --lonlat, or all columns with --columns if there is no header",
            )));
        }
        check_dimensions(dimensions).map_err(|problem| names.error(problem))?;
        if errors.is_empty() && settings.scales_errors() {
            return Err(names.error(
                "--error-unit and --error-level need an error column; name it with --radius or --sigma",
            ));
        }
        let mut mapping = Mapping {
            source,
            space: if position.on_sphere { Space::Sphere } else { Space::Flat(dimensions) },
            id: find_id(&names, &settings, source)?,
            position: position.columns,
            corners,
            truncate: names.chosen(&None, usual("truncate"))?.filter(|_| !errors.is_empty()),
            errors,
            second_error,
            weight: names.chosen(&settings.weight, usual("p"))?,
            confidence: names.chosen(&settings.confidence, usual("confidence"))?,
            obscured_marks: Vec::new(),
            radius_scale: 1.0,
            sigma_scale: 1.0,
            expects_errors: false,
            settings,
        };
        mapping.scale_errors(&names, chosen_error);
        if let Some(column) = mapping.used().find(|&column| names.is_repeated(column)) {
            let problem = "the name is used twice; rename one, or name all columns with --columns";
            return Err(header.error(header.line, Some(column), problem));
        }
        if names.find(PUBLIC_ACCURACY).is_none_or(|column| mapping.ignores(column)) {
            mapping.obscured_marks =
                OBSCURED_MARKS.iter().filter_map(|name| names.find(name)).collect();
        }
        Ok(mapping)
    }

    fn scale_errors(&mut self, names: &Names<'_>, chosen_error: Option<ErrorColumns<usize>>) {
        let mut unit = 1.0;
        let mut sigmas = 1.0;
        match (self.source, chosen_error) {
            (Some(source), None) => {
                unit = source.unit;
                sigmas = source.sigmas;
            }
            // A preset's unit belongs to its own error columns, even where a flag names one of them.
            (Some(source), Some(chosen)) => {
                let is_chosen = |name: &&str| names.find(name) == Some(chosen.first());
                if source.error.all().iter().any(is_chosen) {
                    unit = source.unit;
                }
            }
            (None, _) => {}
        }
        if let Some(level) = self.settings.error_level {
            let gaussian = Radial::gaussian(self.space.dimensions(), f64::INFINITY);
            sigmas = 1.0 / gaussian.quantile(level);
            for error in &mut self.errors {
                if let ErrorColumns::Radius(column) = *error {
                    *error = ErrorColumns::Sigma(column);
                }
            }
        }
        self.radius_scale = self.settings.error_unit.unwrap_or(unit);
        self.sigma_scale = self.radius_scale * sigmas;
    }

    pub fn selection(&self) -> Selection {
        Selection {
            coordinates: self.coordinates().collect(),
            quantities: self.quantities().collect(),
            texts: self.id.iter().chain(&self.obscured_marks).copied().collect(),
            kept: Vec::new(),
        }
    }

    fn coordinates(&self) -> impl Iterator<Item = usize> {
        self.position.iter().chain(&self.corners).copied()
    }

    fn quantities(&self) -> impl Iterator<Item = usize> {
        let others = [self.second_error, self.truncate, self.weight, self.confidence];
        self.errors.iter().flat_map(ErrorColumns::all).chain(others.into_iter().flatten())
    }

    /// The columns that go into objects.
    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.coordinates().chain(self.quantities()).chain(self.id)
    }

    pub fn ignores(&self, column: usize) -> bool {
        self.used().all(|used| used != column)
    }

    /// Whether a row can be more than a point.
    #[inline]
    pub fn has_shapes(&self) -> bool {
        self.expects_errors || !self.errors.is_empty() || !self.corners.is_empty()
    }

    pub fn has_weights(&self) -> bool {
        self.weight.is_some() || self.confidence.is_some()
    }
}

fn recognise_source(
    names: &Names<'_>,
    settings: &ColumnSettings,
) -> Result<Option<&'static PresetColumns>> {
    let has_error = |source: &&PresetColumns| source.error.find(|name| names.find(name)).is_some();
    let has_position = |source: &&PresetColumns| {
        names.has_all(&source.position) || (source.on_sphere && names.header.geometry.is_some())
    };
    let Some(preset) = settings.preset else {
        let recognised = SOURCES.iter().filter(has_position).find(has_error);
        // Many Darwin Core files have no column for the uncertainty.
        return Ok(recognised.or(names.has_all(&DARWIN_CORE.position).then_some(&DARWIN_CORE)));
    };
    if preset == Preset::None {
        return Ok(None);
    }
    let mut forced = SOURCES.iter().filter(|source| source.preset == preset);
    let source = forced.clone().find(has_error).or_else(|| forced.next());
    if let Some(source) = source
        && !settings.names_an_error()
    {
        names.require_all(&source.error.required())?;
    }
    Ok(source)
}

fn find_id(
    names: &Names<'_>,
    settings: &ColumnSettings,
    source: Option<&PresetColumns>,
) -> Result<Option<usize>> {
    match source.map(|source| source.id) {
        None => names.chosen(&settings.id, Some("id")),
        Some(None) => names.chosen(&settings.id, None),
        Some(usual) => Ok(names.chosen(&settings.id, usual)?.or(names.find("id"))),
    }
}

fn find_position(
    names: &Names<'_>,
    settings: &ColumnSettings,
    source: Option<&PresetColumns>,
) -> Result<PositionColumns> {
    if !settings.position.is_empty() {
        let columns = names.require_all(&settings.position)?;
        return Ok(PositionColumns { columns, on_sphere: settings.on_sphere });
    }
    if let Some(geometry) = &names.header.geometry {
        return Ok(PositionColumns {
            columns: geometry.columns.into(),
            on_sphere: geometry.on_sphere,
        });
    }
    if let Some(source) = source {
        let columns = names.require_all(&source.position)?;
        return Ok(PositionColumns { columns, on_sphere: source.on_sphere });
    }
    let flat = names.axes("");
    let longitude = names.find_any(&["lon", "longitude", "lng", "long"]);
    let latitude = names.find_any(&["lat", "latitude"]);
    match longitude.zip(latitude) {
        None => Ok(PositionColumns { columns: flat, on_sphere: false }),
        Some(place) if flat.len() < 2 => Ok(PositionColumns { columns: vec![place.0, place.1], on_sphere: true }),
        Some(_) => Err(names.error(
            "both x,y and a longitude and latitude give a position; choose with --coords or --lonlat",
        )),
    }
}

fn chosen_error(
    names: &Names<'_>,
    settings: &ColumnSettings,
) -> Result<Option<ErrorColumns<usize>>> {
    let radius = names.chosen(&settings.radius, None)?;
    let sigma = names.chosen(&settings.sigma, None)?;
    Ok(radius.map(ErrorColumns::Radius).or(sigma.map(ErrorColumns::Sigma)))
}

/// Half a set of error columns is an error, since ignoring it would make positions exact.
fn own_errors(names: &Names<'_>, dimensions: usize) -> Result<Vec<ErrorColumns<usize>>> {
    let along_axes = if dimensions == 3 {
        ErrorColumns::Axes { sigmas: ["sigma_x", "sigma_y", "sigma_z"], corr: Some("corr") }
    } else {
        ErrorColumns::Correlated { sigmas: ["sigma_x", "sigma_y"], corr: Some("corr") }
    };
    let kinds = [
        ErrorColumns::Radius("radius"),
        ErrorColumns::Sigma("sigma"),
        along_axes,
        ErrorColumns::Ellipse { axes: ["semi_major", "semi_minor"], angle: "angle" },
    ];
    let mut errors = Vec::new();
    for error in kinds {
        // Files with one `sigma` across often have a `sigma_z` too. Alone, it only gets a warning.
        let mut lengths = error.lengths();
        lengths.retain(|&name| name != "sigma_z");
        if names.find_any(&lengths).is_none() {
            continue;
        }
        let required = error.required();
        if let Some(absent) = required.iter().find(|name| names.find(name).is_none()) {
            let problem = message!(
                "there is no column {absent:?} among {}, and {} go together; ",
                names.listing(),
                required.join(",")
            );
            let remedy = "add it, or name one error column with --radius or --sigma";
            return Err(names.error(problem.then(remedy)));
        }
        errors.extend(error.find(|name| names.find(name)));
    }
    Ok(errors)
}

fn find_corners(names: &Names<'_>, position_axes: usize) -> Result<Vec<usize>> {
    let low = names.axes("min");
    let high = names.axes("max");
    let fits_position = position_axes == 0 || low.is_empty() || low.len() == position_axes;
    if low.len() != high.len() || !fits_position {
        return Err(names.error(
            "a box needs a minimum and a maximum along each axis, like xmin,ymin,xmax,ymax",
        ));
    }
    Ok([low, high].concat())
}

//! Which column means what.

mod errors;
mod position;
mod units;

use self::position::{Position, find_corners};
use super::batch::WantedColumns;
use super::foreign::names_geometry;
use super::header::Header;
use super::names::Names;
use super::presets::{
    DARWIN_CORE, ErrorColumns, MOVEBANK, PUBLIC_ACCURACY, Preset, PresetColumns, SOURCES,
};
use super::settings::ColumnSettings;
use crate::crs::Crs;
use crate::error::Result;
use crate::geometry::Space;
use crate::limits::check_dimensions;
use crate::message::{Message, message};
use crate::unit::Unit;

/// The columns in which iNaturalist marks a record whose position it has moved.
const OBSCURED_MARKS: [&str; 3] = ["coordinates_obscured", "geoprivacy", "taxon_geoprivacy"];

pub(super) struct Mapping {
    /// The settings that it follows.
    pub settings: ColumnSettings,
    pub source: Option<&'static PresetColumns>,
    pub space: Space,
    pub crs: Option<Crs>,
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
    /// Movebank's column, which is false for outliers.
    pub visible: Option<usize>,
    /// Columns that have the name of one that is used, and must agree with it.
    pub repeats: Vec<Repeat>,
    /// The unit that the table states for its errors, if that is what counts.
    pub stated_unit: Option<Unit>,
    /// The metres in a unit of flat axes, if their system or their table tells.
    pub axis_unit: Option<f64>,
    /// Whether the errors have a unit of length of their own.
    pub errors_are_lengths: bool,
    /// What a radius, and what a standard deviation, is multiplied by.
    pub radius_scale: f64,
    pub sigma_scale: f64,
    /// The degrees in the unit of an ellipse's angle.
    pub angle_scale: f64,
    /// Whether rows lack their error although no column is there to hold one.
    pub expects_errors: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub original: usize,
    pub column: usize,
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

    /// Whether it lacks an id, a weight, an error or the projected position that these settings name.
    fn loses_a_column_of(&self, settings: &ColumnSettings) -> bool {
        let had_weights = settings.weight.is_some() || settings.confidence.is_some();
        let was_projected = settings.crs.as_ref().is_some_and(|crs| !crs.is_geographic());
        (settings.id.is_some() && self.id.is_none())
            || (was_projected && self.space == Space::Sphere)
            || (had_weights && !self.has_weights())
            || (settings.names_an_error() && !self.has_shapes())
    }

    fn new(header: &Header, settings: ColumnSettings) -> Result<Mapping> {
        let header = &header.ignoring(&settings.ignore);
        let names = Names::new(header);
        let source = recognise_source(&names, &settings)?;
        // Under a preset, hazedb's own column names mean nothing.
        let usual = |name| source.is_none().then_some(name);
        let position = Position::find(&names, &settings, source)?;
        let chosen_error = errors::chosen(&names, &settings, source, position.columns.len())?;
        let mut corners = Vec::new();
        let mut second_error = None;
        let errors = match (chosen_error, source) {
            (Some(error), _) => vec![error],
            (None, Some(source)) => {
                second_error = source.second_error.and_then(|name| names.find(name));
                Vec::from_iter(errors::of_source(&names, source, &position.columns))
            }
            (None, None) => {
                let errors = errors::by_usual_names(&names, position.columns.len())?;
                if !position.on_sphere {
                    corners = find_corners(&names, position.columns.len())?;
                }
                errors
            }
        };
        let dimensions = position.columns.len().max(corners.len() / 2);
        if dimensions == 0 {
            return Err(names.error(no_position(&names)));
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
            crs: position.crs,
            id: find_id(&names, &settings, source)?,
            position: position.columns,
            corners,
            truncate: names.chosen(&None, usual("truncate"))?.filter(|_| !errors.is_empty()),
            errors,
            second_error,
            weight: names.chosen(&settings.weight, usual("p"))?,
            confidence: names.chosen(&settings.confidence, usual("confidence"))?,
            obscured_marks: Vec::new(),
            visible: MOVEBANK.find_position(&names).and(names.find("visible")),
            repeats: Vec::new(),
            stated_unit: None,
            axis_unit: None,
            errors_are_lengths: false,
            radius_scale: 1.0,
            sigma_scale: 1.0,
            angle_scale: 1.0,
            expects_errors: false,
            settings,
        };
        mapping.choose_correlation(&names)?;
        mapping.scale_errors(&names)?;
        mapping.scale_angle(header)?;
        let repeats_of = |original| {
            names.repeats_of(original).into_iter().map(move |column| Repeat { original, column })
        };
        mapping.repeats = mapping.used().flat_map(repeats_of).collect();
        if names.find(PUBLIC_ACCURACY).is_none_or(|column| mapping.ignores(column)) {
            mapping.obscured_marks =
                OBSCURED_MARKS.iter().filter_map(|name| names.find(name)).collect();
        }
        Ok(mapping)
    }

    pub fn wanted_columns(&self) -> WantedColumns {
        let marks = self.obscured_marks.iter().copied().chain(self.visible);
        WantedColumns {
            coordinates: self.with_repeats(self.coordinates()),
            quantities: self.with_repeats(self.quantities()),
            texts: self.with_repeats(self.id.into_iter().chain(marks)),
            kept: Vec::new(),
        }
    }

    fn with_repeats(&self, columns: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut columns: Vec<usize> = columns.collect();
        for repeat in &self.repeats {
            if columns.contains(&repeat.original) && !columns.contains(&repeat.column) {
                columns.push(repeat.column);
            }
        }
        columns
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
        let repeats = self.repeats.iter().map(|repeat| repeat.column);
        self.coordinates().chain(self.quantities()).chain(self.id).chain(repeats)
    }

    pub fn ignores(&self, column: usize) -> bool {
        self.used().all(|used| used != column)
    }

    /// Whether a row can be more than a point.
    #[inline]
    pub fn has_shapes(&self) -> bool {
        self.expects_errors || !self.errors.is_empty() || !self.corners.is_empty()
    }

    /// The system of a table's points, if those are the position.
    pub fn stated_crs<'a>(&self, header: &'a Header) -> Option<&'a Crs> {
        let geometry = header.geometry.as_ref()?;
        geometry.crs.as_ref().filter(|_| self.position.starts_with(&geometry.columns))
    }

    /// Whether its axes have another unit, such as the foot.
    pub fn axes_are_not_in_metres(&self) -> bool {
        self.axis_unit.is_some_and(|metres| metres != 1.0)
    }

    pub fn has_weights(&self) -> bool {
        self.weight.is_some() || self.confidence.is_some()
    }
}

fn no_position(names: &Names<'_>) -> Message {
    let own = &names.header.names;
    if own.first().is_some_and(|first| first.trim_start().starts_with('{')) {
        return "JSON follows other text; remove what stands before it".into();
    }
    let problem = message!("no column of {} gives a position; ", names.listing());
    if own.iter().any(|name| names_geometry(name)) {
        return problem.then(
            "geometries in text are not read, so in Python give hazedb.build a GeoDataFrame, made with \
             GeoSeries.from_wkt, or if other columns hold coordinates, name them with --coords or \
             --lonlat",
        );
    }
    problem.then(
        "name them with --coords or --lonlat, or all columns with --columns if there is no header",
    )
}

fn recognise_source(
    names: &Names<'_>,
    settings: &ColumnSettings,
) -> Result<Option<&'static PresetColumns>> {
    let has_error = |source: &&PresetColumns| source.find_error(names).is_some();
    let has_own_position = |source: &PresetColumns| source.find_position(names).is_some();
    let has_geometry = names.header.geometry.is_some();
    let has_position =
        |source: &&PresetColumns| has_own_position(source) || (source.on_sphere && has_geometry);
    let Some(preset) = settings.preset else {
        let recognised = SOURCES.iter().filter(has_position).find(has_error);
        // Many files of these two have no column for the error.
        let is_darwin_core = has_own_position(&DARWIN_CORE);
        let is_movebank = has_own_position(&MOVEBANK)
            && settings.position.is_empty()
            && !has_geometry
            && Position::by_usual_names(names, None).is_ok_and(|other| other.columns.is_empty());
        return Ok(recognised
            .or(is_darwin_core.then_some(&DARWIN_CORE))
            .or(is_movebank.then_some(&MOVEBANK)));
    };
    let mut forced = SOURCES.iter().filter(|source| source.preset == preset);
    if let Some(source) = forced.clone().find(has_error) {
        return Ok(Some(source));
    } else if preset == Preset::Argos && has_own_position(&MOVEBANK) {
        return Ok(Some(&MOVEBANK));
    }
    let source = forced.next();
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
    match (source, &settings.id) {
        (Some(source), None) => {
            Ok(source.id.and_then(|usual| source.find(names, usual).or(names.find("id"))))
        }
        _ => names.chosen(&settings.id, Some("id")),
    }
}

//! Finds the columns of a position's error, and what their numbers are multiplied by.

use super::Mapping;
use crate::error::Result;
use crate::geometry::Space;
use crate::load::header::Header;
use crate::load::names::Names;
use crate::load::presets::{ErrorColumns, PresetColumns};
use crate::load::settings::ColumnSettings;
use crate::message::{counted, message};
use crate::object::Radial;
use crate::unit::Unit;

/// The error columns that the settings name, if any.
pub(super) fn chosen(
    names: &Names<'_>,
    settings: &ColumnSettings,
    source: Option<&PresetColumns>,
    dimensions: usize,
) -> Result<Option<ErrorColumns<usize>>> {
    if let Some([major, minor, angle]) = &settings.ellipse {
        if dimensions != 2 && dimensions != 0 {
            return Err(names.error("--ellipse needs a position in two dimensions"));
        }
        let axes = [names.require(major)?, names.require(minor)?];
        return Ok(Some(ErrorColumns::Ellipse { axes, angle: names.require(angle)? }));
    }
    if !settings.sigmas.is_empty() {
        return along_axes(names, &settings.sigmas, source, dimensions).map(Some);
    }
    let radius = names.chosen(&settings.radius, None)?;
    let sigma = names.chosen(&settings.sigma, None)?;
    Ok(radius.map(ErrorColumns::Radius).or(sigma.map(ErrorColumns::Sigma)))
}

fn along_axes(
    names: &Names<'_>,
    sigmas: &[String],
    source: Option<&PresetColumns>,
    dimensions: usize,
) -> Result<ErrorColumns<usize>> {
    // A name may have a comma of its own.
    if let Some(column) = names.find(&sigmas.join(",")) {
        return Ok(ErrorColumns::Sigma(column));
    }
    match (&names.require_all(sigmas)?[..], dimensions) {
        (&[x, y], 0 | 2) => {
            let corr = match source.map(|source| source.find_error(names)) {
                None => names.find("corr"),
                Some(Some(ErrorColumns::Correlated { sigmas, corr })) if sigmas == [x, y] => corr,
                Some(_) => None,
            };
            Ok(ErrorColumns::Correlated { sigmas: [x, y], corr })
        }
        (&[x, y, z], 0 | 3) => Ok(ErrorColumns::Axes { sigmas: [x, y, z], corr: None }),
        _ => {
            let problem =
                message!("the position has {}; ", counted(dimensions as u64, "dimension"));
            Err(names.error(
                problem.then("--sigma takes one column, or one for each of two or three axes"),
            ))
        }
    }
}

/// A preset's error, with its sigma in depth if the position has that axis.
pub(super) fn of_source(
    names: &Names<'_>,
    source: &PresetColumns,
    position: &[usize],
) -> Option<ErrorColumns<usize>> {
    let depth = source.depth.map(|columns| columns.map(|name| names.find(name)));
    match (source.find_error(names)?, depth, position) {
        (ErrorColumns::Sigma(across), Some([Some(axis), Some(deep)]), &[_, _, z]) if z == axis => {
            Some(ErrorColumns::Axes { sigmas: [across, across, deep], corr: None })
        }
        (error, ..) => Some(error),
    }
}

/// Half a set of error columns is an error, since ignoring it would make positions exact.
pub(super) fn by_usual_names(
    names: &Names<'_>,
    dimensions: usize,
) -> Result<Vec<ErrorColumns<usize>>> {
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
            let remedy =
                "add it, name the error with --radius, --sigma or --ellipse, or give --ignore";
            return Err(names.error(problem.then(remedy)));
        }
        errors.extend(error.find(|name| names.find(name)));
    }
    Ok(errors)
}

impl Mapping {
    /// Gives the correlation that the settings name to the errors that can have one.
    pub(super) fn choose_correlation(&mut self, names: &Names<'_>) -> Result<()> {
        let Some(column) = names.chosen(&self.settings.corr, None)? else { return Ok(()) };
        for error in &mut self.errors {
            if let ErrorColumns::Correlated { corr, .. } = error {
                *corr = Some(column);
                return Ok(());
            }
        }
        Err(names.error("--corr needs a sigma for each of two axes; name those with --sigma=X,Y"))
    }

    pub(super) fn scale_errors(&mut self, names: &Names<'_>) -> Result<()> {
        let mut sigmas = 1.0;
        if let Some(source) = self.source.filter(|_| !self.settings.names_an_error()) {
            sigmas = source.sigmas;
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
        let stated_axes = self.stated_axis_units(names.header);
        let axis_unit =
            match (self.crs.as_ref().and_then(|crs| crs.unit_in_metres()), &stated_axes[..]) {
                (None, [name]) => Unit::named(name).map(Unit::factor),
                (of_system, _) => of_system,
            };
        let in_metres = match self.settings.error_unit {
            Some(unit) => self.settings.error_unit_is_length.then_some(unit),
            None if self.space == Space::Sphere || axis_unit.is_some() => {
                self.stated_unit = self.unit_in_header(names)?;
                self.stated_unit.map(Unit::factor).or(self.unit_of_source(names))
            }
            None => self.unit_of_source(names),
        };
        match stated_axes[..] {
            [name] if axis_unit.is_none() => {
                self.expect_errors_in(name, in_metres.is_some(), names.header)?;
            }
            [] if self.settings.error_unit.is_none() => self.expect_one_unit(names.header)?,
            _ => {}
        }
        self.axis_unit = axis_unit;
        self.errors_are_lengths = in_metres.is_some();
        self.radius_scale = match in_metres {
            Some(metres) => metres / axis_unit.unwrap_or(1.0),
            None => self.settings.error_unit.unwrap_or(1.0),
        };
        self.sigma_scale = self.radius_scale * sigmas;
        Ok(())
    }

    /// A preset's unit belongs to its own error columns, even where a flag names one of them.
    fn unit_of_source(&self, names: &Names<'_>) -> Option<f64> {
        let source = self.source.filter(|source| source.on_sphere)?;
        let first = self.errors.first().map(ErrorColumns::first);
        let is_its_own = source.error.all().iter().any(|name| source.find(names, name) == first);
        (is_its_own || !self.settings.names_an_error()).then_some(source.unit)
    }

    /// Nothing can be converted to a unit that hazedb does not know, except by a plain factor.
    fn expect_errors_in(&self, axis_unit: &str, are_lengths: bool, header: &Header) -> Result<()> {
        let has_factor = self.settings.error_unit.is_some();
        let states_another = |column| header.unit(column).is_some_and(|unit| unit != axis_unit);
        let mut columns = self.errors.iter().flat_map(ErrorColumns::lengths);
        let Some(column) =
            columns.find(|&column| are_lengths || (!has_factor && states_another(column)))
        else {
            return Ok(());
        };
        let problem = message!("hazedb cannot convert it to {axis_unit:?}, the unit of the axes; ")
            .then("give the factor with --error-unit");
        Err(header.error(header.line, Some(column), problem))
    }

    fn expect_one_unit(&self, header: &Header) -> Result<()> {
        let mut columns = self.errors.iter().flat_map(ErrorColumns::lengths);
        let Some(first) = columns.next() else { return Ok(()) };
        if let Some(other) = columns.find(|&column| header.unit(column) != header.unit(first)) {
            let problem =
                format!("its unit is not that of {}; give both in one", header.quoted(first));
            return Err(header.error(header.line, Some(other), problem));
        }
        Ok(())
    }

    /// The unit that the table states for its errors, all of which must share it.
    fn unit_in_header(&self, names: &Names<'_>) -> Result<Option<Unit>> {
        let header = names.header;
        self.expect_one_unit(header)?;
        let Some(first) = self.errors.first().map(ErrorColumns::first) else { return Ok(None) };
        let Some(name) = header.unit(first) else { return Ok(None) };
        let unit = Unit::named(name).ok_or_else(|| {
            let problem = message!("hazedb does not know its unit {name:?}; ")
                .then("give it with --error-unit");
            header.error(header.line, Some(first), problem)
        })?;
        Ok(Some(unit))
    }
}

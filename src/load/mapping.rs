//! Which column means what.

use std::collections::HashMap;

use super::presets::{ErrorColumns, Preset, SOURCES, Source};
use super::rows::Header;
use super::settings::Columns;
use crate::error::{Error, Result, excerpt};
use crate::geometry::Space;
use crate::limits::check_dimensions;
use crate::object::Radial;

const OWN_ERRORS: [ErrorColumns<&str>; 4] = [
    ErrorColumns::Radius("radius"),
    ErrorColumns::Sigma("sigma"),
    ErrorColumns::Correlated(["sigma_x", "sigma_y"], Some("corr")),
    ErrorColumns::Ellipse(["semi_major", "semi_minor", "angle"]),
];

pub(super) struct Mapping {
    pub space: Space,
    pub id: Option<usize>,
    /// Empty if every row is a box.
    pub position: Vec<usize>,
    /// A box's low corner and then its high one, or nothing.
    pub corners: Vec<usize>,
    /// A row fills one of these at most.
    pub errors: Vec<ErrorColumns<usize>>,
    pub truncate: Option<usize>,
    pub weight: Option<usize>,
    pub confidence: Option<usize>,
    /// What a radius, and what a standard deviation, is multiplied by.
    pub radius_scale: f64,
    pub sigma_scale: f64,
    pub source: Option<&'static Source>,
    /// Whether rows lack their error although no column is there to hold one.
    pub expects_errors: bool,
}

/// Looks names up whatever their letter case and spaces.
struct Names<'a> {
    header: &'a Header,
    /// Each name's first column, and whether there is a second.
    columns: HashMap<String, (usize, bool)>,
}

fn plain(name: &str) -> String {
    name.chars()
        .filter(|c| !c.is_whitespace() && *c != '\u{feff}')
        .flat_map(char::to_lowercase)
        .collect()
}

impl<'a> Names<'a> {
    fn new(header: &'a Header) -> Names<'a> {
        let mut columns = HashMap::new();
        for (column, name) in header.names.iter().enumerate() {
            columns
                .entry(plain(name))
                .and_modify(|(_, twice)| *twice = true)
                .or_insert((column, false));
        }
        Names { header, columns }
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.columns.get(&plain(name)).map(|&(column, _)| column)
    }

    fn all<S: AsRef<str>>(&self, names: impl IntoIterator<Item = S>) -> Option<Vec<usize>> {
        names.into_iter().map(|name| self.find(name.as_ref())).collect()
    }

    /// The columns x, y, z or x1, x2 and so on, each followed by `suffix`, as far as they go.
    fn axes(&self, suffix: &str) -> Vec<usize> {
        let lettered: Vec<usize> = ["x", "y", "z"]
            .iter()
            .map_while(|axis| self.find(&format!("{axis}{suffix}")))
            .collect();
        let numbered = (1..).map_while(|axis| self.find(&format!("x{axis}{suffix}")));
        if lettered.is_empty() { numbered.collect() } else { lettered }
    }

    fn require(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| {
            self.fail(format!("there is no column {name:?} among {}", self.listing()))
        })
    }

    /// The column that a setting names, or else the one with the usual name.
    fn named(&self, chosen: &Option<String>, usual: Option<&str>) -> Result<Option<usize>> {
        chosen.as_deref().map_or_else(
            || Ok(usual.and_then(|name| self.find(name))),
            |name| self.require(name).map(Some),
        )
    }

    fn listing(&self) -> String {
        format!("{:?}", excerpt(&self.header.names.join(",")))
    }

    fn fail(&self, problem: impl Into<crate::Message>) -> Error {
        self.header.error(self.header.line, None, problem)
    }
}

impl Mapping {
    pub fn new(header: &Header, columns: &Columns) -> Result<Mapping> {
        let names = Names::new(header);
        let source = source(&names, columns)?;
        let usual = |name| source.is_none().then_some(name);
        let (position, on_sphere) = position(&names, columns, source)?;
        let chosen = match (names.named(&columns.radius, None)?, names.named(&columns.sigma, None)?)
        {
            (Some(column), _) => Some(ErrorColumns::Radius(column)),
            (None, sigma) => sigma.map(ErrorColumns::Sigma),
        };
        let (mut errors, corners) = match (chosen, source) {
            (Some(error), _) => (vec![error], Vec::new()),
            (None, Some(source)) => {
                (source.error.find(|name| names.find(name)).into_iter().collect(), Vec::new())
            }
            (None, None) => (
                own_errors(&names)?,
                if on_sphere { Vec::new() } else { corners(&names, position.len())? },
            ),
        };
        let dimensions = position.len().max(corners.len() / 2);
        if dimensions == 0 {
            return Err(names.fail(format!(
                "no column of {} gives a position; name them with --coords or --lonlat, or all columns with --columns if there is no header",
                names.listing()
            )));
        }
        check_dimensions(dimensions).map_err(|problem| names.fail(problem))?;
        if errors.is_empty() && columns.error_unit.or(columns.error_level).is_some() {
            return Err(names.fail("--error-unit and --error-level need an error column; name it with --radius or --sigma"));
        }

        // A preset's unit belongs to its own error columns, even where a flag names one of them.
        let is_own = |source: &&Source| {
            let own: Vec<usize> =
                source.error.all().iter().filter_map(|name| names.find(name)).collect();
            chosen.is_none_or(|chosen| own.contains(&chosen.all()[0]))
        };
        let unit =
            columns.error_unit.or(source.filter(is_own).map(|source| source.unit)).unwrap_or(1.0);
        let mut sigmas = source.filter(|_| chosen.is_none()).map_or(1.0, |source| source.sigmas);
        if let Some(level) = columns.error_level {
            sigmas = 1.0 / Radial::gaussian(dimensions, f64::INFINITY).quantile(level);
            for error in &mut errors {
                if let ErrorColumns::Radius(column) = *error {
                    *error = ErrorColumns::Sigma(column);
                }
            }
        }
        let mapping = Mapping {
            space: if on_sphere { Space::Sphere } else { Space::Flat(dimensions) },
            id: match source {
                Some(source) => names
                    .named(&columns.id, source.id)?
                    .or(source.id.and_then(|_| names.find("id"))),
                None => names.named(&columns.id, Some("id"))?,
            },
            truncate: usual("truncate")
                .filter(|_| !errors.is_empty())
                .and_then(|name| names.find(name)),
            weight: names.named(&columns.weight, usual("p"))?,
            confidence: names.named(&columns.confidence, usual("confidence"))?,
            position,
            corners,
            errors,
            radius_scale: unit,
            sigma_scale: unit * sigmas,
            source,
            expects_errors: false,
        };
        let repeated =
            mapping.used().find(|&column| names.columns[&plain(&header.names[column])].1);
        match repeated {
            Some(column) => Err(header.error(
                header.line,
                Some(column),
                "the name is used twice; rename one, or name all columns with --columns",
            )),
            None => Ok(mapping),
        }
    }

    pub fn numeric(&self) -> impl Iterator<Item = usize> {
        let errors = self.errors.iter().flat_map(ErrorColumns::all);
        let single = [self.truncate, self.weight, self.confidence].into_iter().flatten();
        self.position.iter().chain(&self.corners).copied().chain(errors).chain(single)
    }

    pub fn used(&self) -> impl Iterator<Item = usize> {
        self.numeric().chain(self.id)
    }

    pub fn ignores(&self, column: usize) -> bool {
        self.used().all(|used| used != column)
    }

    /// Whether a row can be more than a point.
    pub fn has_shapes(&self) -> bool {
        self.expects_errors || !(self.errors.is_empty() && self.corners.is_empty())
    }

    pub fn describe(&self, header: &Header, columns: &Columns) -> String {
        let list = |used: &[usize]| {
            excerpt(&used.iter().map(|&at| header.names[at].trim()).collect::<Vec<_>>().join(","))
        };
        let mut parts =
            vec![self.id.map_or("ids from row numbers".to_owned(), |id| {
                format!("ids from {}", list(&[id]))
            })];
        if !self.position.is_empty() {
            let sphere = if self.space == Space::Sphere { " on the sphere" } else { "" };
            parts.push(format!(
                "{} from {}{sphere}",
                if self.has_shapes() { "centres" } else { "points" },
                list(&self.position)
            ));
        }
        if !self.corners.is_empty() {
            parts.push(format!("uniform boxes from {}", list(&self.corners)));
        }
        let stated = columns.radius.is_some()
            || columns.sigma.is_some()
            || columns.error_unit.or(columns.error_level).is_some();
        let mut remark = match self.source {
            Some(source) if !stated => source.remark.to_owned(),
            _ if self.space == Space::Sphere && self.radius_scale == 1.0 => " in metres".to_owned(),
            _ if self.radius_scale == 1.0 => String::new(),
            _ => format!(
                " in units of {}{}",
                self.radius_scale,
                if self.space == Space::Sphere { " m" } else { "" }
            ),
        };
        remark.extend(columns.error_level.map(|level| format!(", which holds {level} of each")));
        for error in &self.errors {
            let shape = match error {
                ErrorColumns::Radius(_) if self.space.dimensions() == 2 => "uniform discs",
                ErrorColumns::Radius(_) => "uniform balls",
                _ => "Gaussians",
            };
            parts.push(format!("{shape} from {}{remark}", list(&error.all())));
        }
        parts.extend(self.weight.map(|column| format!("weights from {}", list(&[column]))));
        parts.extend(self.confidence.map(|column| format!("confidence from {}", list(&[column]))));
        self.source.map_or(String::new(), |source| format!("{}; ", source.title))
            + &parts.join("; ")
    }
}

fn source(names: &Names<'_>, columns: &Columns) -> Result<Option<&'static Source>> {
    let placed = |source: &Source| {
        names.all(source.position).is_some()
            || (source.on_sphere && names.header.geometry.is_some())
    };
    let with_error = |source: &Source| source.error.find(|name| names.find(name)).is_some();
    match columns.preset {
        Some(Preset::None) => Ok(None),
        Some(preset) => {
            let mut forced = SOURCES.iter().filter(|source| source.preset == preset);
            let found = forced.clone().find(|source| with_error(source)).or_else(|| forced.next());
            if let Some(source) =
                found.filter(|_| columns.radius.is_none() && columns.sigma.is_none())
            {
                source
                    .error
                    .all()
                    .into_iter()
                    .take(2)
                    .try_for_each(|name| names.require(name).map(drop))?;
            }
            Ok(found)
        }
        None => {
            let recognised = SOURCES.iter().find(|source| placed(source) && with_error(source));
            // Many Darwin Core files have no column for the uncertainty.
            Ok(recognised.or(SOURCES.first().filter(|source| names.all(source.position).is_some())))
        }
    }
}

/// The columns of a position, and whether it is on the sphere.
fn position(
    names: &Names<'_>,
    columns: &Columns,
    source: Option<&Source>,
) -> Result<(Vec<usize>, bool)> {
    if !columns.position.is_empty() {
        return Ok((
            columns.position.iter().map(|name| names.require(name)).collect::<Result<_>>()?,
            columns.on_sphere,
        ));
    }
    if let Some(geometry) = &names.header.geometry {
        return Ok((geometry.columns.into(), geometry.on_sphere));
    }
    if let Some(source) = source {
        return Ok((
            source.position.iter().map(|name| names.require(name)).collect::<Result<_>>()?,
            source.on_sphere,
        ));
    }
    let longitude =
        ["lon", "longitude", "lng", "long"].into_iter().find_map(|name| names.find(name));
    match (names.axes(""), longitude.zip(names.find("lat").or(names.find("latitude")))) {
        (flat, None) => Ok((flat, false)),
        (flat, Some(place)) if flat.len() < 2 => Ok((vec![place.0, place.1], true)),
        _ => Err(names.fail("both x,y and a longitude and latitude give a position; choose with --coords or --lonlat")),
    }
}

/// Half a set of error columns is an error, since ignoring it would make positions exact.
fn own_errors(names: &Names<'_>) -> Result<Vec<ErrorColumns<usize>>> {
    let mut errors = Vec::new();
    for error in OWN_ERRORS {
        let found = error.find(|name| names.find(name));
        if found.is_none() && error.all().iter().take(2).any(|name| names.find(name).is_some()) {
            error.all().into_iter().try_for_each(|name| names.require(name).map(drop))?;
        }
        errors.extend(found);
    }
    Ok(errors)
}

fn corners(names: &Names<'_>, position: usize) -> Result<Vec<usize>> {
    let (low, high) = (names.axes("min"), names.axes("max"));
    if low.len() != high.len() || (position > 0 && !low.is_empty() && low.len() != position) {
        return Err(names.fail(
            "a box needs a minimum and a maximum along each axis, like xmin,ymin,xmax,ymax",
        ));
    }
    Ok([low, high].concat())
}

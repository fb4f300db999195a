//! Warnings about readings of a header that are possible, and may not be what was meant.

use super::error_names::{self, Likeness};
use super::header::Header;
use super::mapping::Mapping;
use super::names::Names;
use super::presets::Preset;
use super::settings::{ColumnSettings, Notes};
use crate::crs::Crs;
use crate::geometry::Space;
use crate::message::{Message, message};
use crate::notice::Notice;

/// A warning names no more columns than this.
const MAX_LISTED: usize = 4;

/// `own` holds what was said for this input, without what the file remembers.
pub(super) fn about(
    header: &Header,
    mapping: &Mapping,
    own: &ColumnSettings,
    remembered: &Notes,
) -> Vec<Notice> {
    let doubts = Doubts { header, names: Names::new(header), mapping };
    let warnings = [
        ("remembered-scale", doubts.remembered_scale(own)),
        ("no-error-column", doubts.no_error_column(remembered)),
        ("flat-geometry", doubts.flat_geometry()),
        ("assumed-unit", doubts.errors_in_axis_unit()),
        ("mixed-units", doubts.mixed_axis_units()),
        ("stretched-map", doubts.stretched_map()),
        ("other-system", doubts.overridden_system(own)),
        ("unread-axis", doubts.unread_numbered_axes()),
        ("unread-error", doubts.unread_errors()),
        ("unread-weight", doubts.unread_weights()),
        ("unread-axis", doubts.unread_depth()),
        ("unread-position", doubts.unread_sky_position()),
        ("assumed-unit", doubts.assumed_gaia_unit()),
    ];
    warnings
        .into_iter()
        .filter_map(|(topic, message)| Some(Notice::warning(topic, message?)))
        .collect()
}

struct Doubts<'a> {
    header: &'a Header,
    names: Names<'a>,
    mapping: &'a Mapping,
}

impl Doubts<'_> {
    fn remembered_scale(&self, own: &ColumnSettings) -> Option<Message> {
        (self.mapping.settings.scales_errors() && !own.scales_errors()).then(|| {
            "errors are scaled by the --error-unit or --error-level that the file was built with; \
             for the output of `export`, give --error-unit=1"
                .into()
        })
    }

    fn no_error_column(&self, remembered: &Notes) -> Option<Message> {
        let is_expected = remembered.had_errors || self.mapping.source.is_some();
        (is_expected && !self.mapping.has_shapes()).then(|| {
            "the input has no error column, so positions are taken as exact; \
             name one with --radius or --sigma, or give --missing=NUMBER"
                .into()
        })
    }

    fn flat_geometry(&self) -> Option<Message> {
        let is_known = self.mapping.crs.as_ref().is_some_and(Crs::is_defined);
        (self.has_guessed_flat_axes() && self.header.geometry.is_some() && !is_known).then(|| {
            "the reference system is not known, so space is flat; name it with --crs, \
             or for degrees give --lonlat=geometry.x,geometry.y"
                .into()
        })
    }

    fn errors_in_axis_unit(&self) -> Option<Message> {
        let Mapping { crs, errors, errors_are_lengths, settings, .. } = self.mapping;
        let is_open = !errors.is_empty() && !errors_are_lengths && settings.error_unit.is_none();
        let crs = crs.as_ref().filter(|_| is_open && self.mapping.axes_are_not_in_metres())?;
        let finding = message!("errors are taken in the unit of {crs}, which is not the metre; ");
        Some(finding.then("for metres give --error-unit=m, or confirm with --error-unit=1"))
    }

    fn mixed_axis_units(&self) -> Option<Message> {
        let [one, other, ..] = self.mapping.stated_axis_units(self.header)[..] else { return None };
        Some(message!(
            "the axes are in different units, {one:?} and {other:?}, and their numbers are taken as \
             they are; for true distances and errors, convert them to one"
        ))
    }

    fn stretched_map(&self) -> Option<Message> {
        let crs = self.mapping.crs.as_ref().filter(|_| self.mapping.errors_are_lengths)?;
        (crs.projection()?.is_mercator() && !self.mapping.errors.is_empty()).then(|| {
            message!(
                "{crs} stretches the map, to twice the size at latitude 60, and errors are not \
                 stretched with it; for true metres, build from longitude and latitude"
            )
        })
    }

    fn overridden_system(&self, own: &ColumnSettings) -> Option<Message> {
        let given = own.crs.as_ref()?;
        let stated =
            self.mapping.stated_crs(self.header).filter(|stated| !stated.agrees_with(given))?;
        let finding =
            message!("the input is in {stated} by its own account, and is taken to be in {given} ");
        Some(finding.then("as --crs says; its positions are not reprojected"))
    }

    fn unread_numbered_axes(&self) -> Option<Message> {
        let is_numbered_axis = |name: &str| {
            name.strip_prefix(['x', 'X']).is_some_and(|number| number.parse::<u8>().is_ok())
        };
        (self.has_guessed_flat_axes() && !self.unread(is_numbered_axis).is_empty()).then(|| {
            "some numbered x columns are left out, since axes count from x1 without gaps; \
             name all axes with --coords"
                .into()
        })
    }

    fn unread_errors(&self) -> Option<Message> {
        let Mapping { source, .. } = self.mapping;
        // Beside an error column that is read, or a known source's, most errors are of other things.
        let is_exact = !self.mapping.has_shapes();
        let is_known = source.is_some_and(|source| !is_exact || source.preset != Preset::Argos);
        let least = if is_exact && !is_known { Likeness::Possible } else { Likeness::Strong };
        let mut columns = self.unread(|name| error_names::likeness(name) >= least);
        if let Some(source) = source.filter(|_| is_known) {
            let usual: Vec<usize> =
                source.usual_errors().filter_map(|name| source.find(&self.names, name)).collect();
            columns.retain(|column| !usual.contains(column));
        }
        self.not_read(
            &columns,
            if is_exact {
                "positions are taken as exact; to read an error, name it with --radius, --sigma or --ellipse"
            } else {
                "no error comes from there; to change the error column, name it with --radius, --sigma or --ellipse"
            },
        )
    }

    fn unread_weights(&self) -> Option<Message> {
        if self.mapping.source.is_some() || self.mapping.has_weights() {
            return None;
        }
        self.not_read(
            &self.unread(|name| ["prob", "probability"].contains(&&*name.to_lowercase())),
            "an object's rows weigh the same; if it holds their weights, name it with --weight",
        )
    }

    fn unread_depth(&self) -> Option<Message> {
        if !self.has_guessed_flat_axes() || self.mapping.space != Space::Flat(2) {
            return None;
        }
        self.not_read(
            &self.unread(|name| name.eq_ignore_ascii_case("z [nm]")),
            "space has two dimensions; for three, name all axes with --coords",
        )
    }

    fn unread_sky_position(&self) -> Option<Message> {
        const FRAMES: [&str; 6] = ["", "j", "icrs", "deg", "jdeg", "sky"];
        let find = |axis_names: &[&str]| {
            let columns = self.unread(|name| {
                let letters = error_names::parts(name).concat();
                let frame = |axis: &&str| letters.strip_prefix(*axis);
                axis_names.iter().filter_map(frame).any(|frame| FRAMES.contains(&frame))
            });
            columns.first().copied()
        };
        if !self.has_guessed_flat_axes() {
            return None;
        }
        let ascension = find(&["ra", "alpha", "rightascension"])?;
        let declination = find(&["dec", "de", "decl", "delta", "declination"])?;
        self.not_read(
            &[ascension, declination],
            "space is flat; for positions on the sky, name them with --lonlat, or else confirm with --coords",
        )
    }

    fn assumed_gaia_unit(&self) -> Option<Message> {
        let Mapping { source, settings, .. } = self.mapping;
        let gaia = source.filter(|source| source.preset == Preset::Gaia)?;
        let is_confirmed = settings.preset.is_some()
            || settings.error_unit.is_some()
            || self.mapping.stated_unit.is_some()
            || gaia.id.is_some_and(|id| self.names.find(id).is_some());
        (!is_confirmed && self.mapping.radius_scale == gaia.unit).then(|| {
            "ra_error and dec_error are read in mas as Gaia gives them, though there is no source_id; \
             name another unit with --error-unit, or confirm with --preset=gaia"
                .into()
        })
    }

    fn has_guessed_flat_axes(&self) -> bool {
        self.mapping.settings.position.is_empty() && self.mapping.space != Space::Sphere
    }

    /// The columns that are not read and whose names pass a test.
    fn unread(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        let names = &self.header.names;
        (0..names.len())
            .filter(|&column| test(names[column].trim()) && self.mapping.ignores(column))
            .collect()
    }

    fn not_read(&self, columns: &[usize], effect: &'static str) -> Option<Message> {
        let listed: Vec<String> =
            columns.iter().take(MAX_LISTED).map(|&column| self.header.quoted(column)).collect();
        let mut listed = listed.join(", ");
        if columns.len() > MAX_LISTED {
            listed += &format!(" and {} more", columns.len() - MAX_LISTED);
        }
        match columns.len() {
            0 => None,
            1 => Some(message!("the column {listed} is not read, so ").then(effect)),
            _ => Some(message!("the columns {listed} are not read, so ").then(effect)),
        }
    }
}

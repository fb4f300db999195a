//! The line that says how a table is read.

use super::header::Header;
use super::mapping::Mapping;
use super::presets::ErrorColumns;
use crate::crs::Crs;
use crate::error::excerpt;
use crate::geometry::Space;

pub(super) fn describe(header: &Header, mapping: &Mapping) -> String {
    let list = |columns: &[usize]| {
        let names: Vec<&str> = columns.iter().map(|&column| header.names[column].trim()).collect();
        excerpt(&names.join(","))
    };
    let mut parts = Vec::from_iter(mapping.source.map(|source| source.title.to_owned()));
    parts.push(match mapping.id {
        Some(id) => format!("ids from {}", list(&[id])),
        None => "ids from row numbers".to_owned(),
    });
    if !mapping.position.is_empty() {
        let what = if mapping.has_shapes() { "centres" } else { "points" };
        let sphere = if mapping.space == Space::Sphere { " on the sphere" } else { "" };
        parts.push(format!("{what} from {}{sphere}", list(&mapping.position)));
    }
    if let Some(crs) = mapping.crs.as_ref().filter(|crs| **crs != Crs::wgs84()) {
        parts.push(format!("coordinates in {crs}"));
    }
    if !mapping.corners.is_empty() {
        parts.push(format!("uniform boxes from {}", list(&mapping.corners)));
    }
    for error in &mapping.errors {
        let shape = match error {
            ErrorColumns::Radius(_) if mapping.space.dimensions() == 2 => "uniform discs",
            ErrorColumns::Radius(_) => "uniform balls",
            _ => "Gaussians",
        };
        let mut columns = list(&error.all());
        if let Some(second) = mapping.second_error {
            columns = format!("the larger of {columns} and {}", list(&[second]));
        }
        parts.push(format!("{shape} from {columns}{}", meaning_of_errors(header, mapping)));
    }
    if let Some(column) = mapping.weight {
        parts.push(format!("weights from {}", list(&[column])));
    }
    if let Some(column) = mapping.confidence {
        parts.push(format!("confidence from {}", list(&[column])));
    }
    parts.join("; ")
}

fn meaning_of_errors(header: &Header, mapping: &Mapping) -> String {
    let settings = &mapping.settings;
    let is_converted = mapping.errors_are_lengths && mapping.axes_are_not_in_metres();
    let conversion = if is_converted { ", converted to the unit of the axes" } else { "" };
    let stated_unit = mapping
        .stated_unit
        .and(mapping.errors.first())
        .and_then(|error| header.unit(error.first()));
    if let Some(source) = mapping.source
        && !settings.names_an_error()
        && !settings.scales_errors()
        && mapping.stated_unit.is_none_or(|unit| unit.factor() == source.unit)
    {
        return format!("{}{conversion}", source.remark);
    }
    let unit = match (mapping.space, mapping.radius_scale) {
        _ if let Some(unit) = stated_unit => format!(" in {unit}, as the table says{conversion}"),
        _ if is_converted => conversion.to_owned(),
        (Space::Sphere, 1.0) => " in metres".to_owned(),
        (Space::Sphere, scale) => format!(" in units of {scale} m"),
        (_, 1.0) => String::new(),
        (_, scale) => format!(" in units of {scale}"),
    };
    match settings.error_level {
        Some(level) => format!("{unit}, which holds {level} of each"),
        None => unit,
    }
}

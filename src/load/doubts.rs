//! Warnings about readings of a file that are possible, and may not be what was meant.

use super::mapping::Mapping;
use super::rows::Header;
use super::settings::{Columns, Notes};
use crate::error::excerpt;
use crate::geometry::Space;

/// `own` holds what was said for this input, and `used` that with what the file remembers.
pub(super) fn about(
    header: &Header,
    mapping: &Mapping,
    [own, used]: [&Columns; 2],
    remembered: &Notes,
) -> Vec<String> {
    let is_left_out = |(column, name): (usize, &String)| {
        let number = name.trim().strip_prefix(['x', 'X']).map(str::parse::<u8>);
        number.is_some_and(|number| number.is_ok()) && mapping.ignores(column)
    };
    let guessed_axes = used.position.is_empty() && mapping.space != Space::Sphere;
    let doubts = [
        (
            (own.error_unit, own.error_level) != (used.error_unit, used.error_level),
            "errors are scaled by the --error-unit or --error-level that the file was built with; for the output of `export`, give --error-unit 1",
        ),
        (
            !mapping.has_shapes() && (remembered.had_errors || mapping.source.is_some()),
            "the input has no error column, so positions are taken as exact; name one with --radius or --sigma, or give --missing NUMBER",
        ),
        (
            guessed_axes && header.geometry.is_some(),
            "the reference system is not known as geographic, so space is flat; for degrees, give --lonlat geometry.x,geometry.y",
        ),
        (
            guessed_axes && header.names.iter().enumerate().any(is_left_out),
            "some numbered x columns are left out, since axes count from x1 without gaps; name all axes with --coords",
        ),
    ];
    let arising = doubts.into_iter().filter(|&(arises, _)| arises).map(|(_, text)| text.to_owned());
    arising.chain(unread_columns(header, mapping, used)).collect()
}

/// Columns whose names suggest that ignoring them changes the answers.
fn unread_columns(
    header: &Header,
    mapping: &Mapping,
    used: &Columns,
) -> impl Iterator<Item = String> {
    let unread = |suggests: &dyn Fn(&str) -> bool| {
        let mut names = header.names.iter().map(|name| name.trim()).enumerate();
        names.find(|&(column, name)| suggests(&name.to_lowercase()) && mapping.ignores(column))
    };
    let (plain, flat) =
        (mapping.source.is_none(), mapping.space == Space::Flat(2) && used.position.is_empty());
    let suspects = [
        (
            unread(&|name| {
                ["accuracy", "uncertainty", "error"]
                    .iter()
                    .any(|word| name.split(|c: char| !c.is_alphabetic()).any(|own| own == *word))
            })
            .filter(|_| plain && !mapping.has_shapes()),
            "positions are taken as exact; if it is their error, name it with --radius or --sigma",
        ),
        (
            unread(&|name| ["prob", "probability"].contains(&name))
                .filter(|_| plain && mapping.weight.or(mapping.confidence).is_none()),
            "an object's rows weigh the same; if it holds their weights, name it with --weight",
        ),
        (
            unread(&|name| name == "z [nm]").filter(|_| flat),
            "space has two dimensions; for three, name all axes with --coords",
        ),
    ];
    suspects.into_iter().filter_map(|(column, effect)| {
        Some(format!("the column {:?} is not read, so {effect}", excerpt(column?.1)))
    })
}

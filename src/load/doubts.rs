//! Warnings about readings of a file that are possible, and may not be what was meant.

use super::mapping::Mapping;
use super::rows::Header;
use super::settings::{Columns, Notes};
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
        number.is_some_and(|number| number.is_ok()) && mapping.used().all(|used| used != column)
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
    doubts.into_iter().filter(|&(arises, _)| arises).map(|(_, text)| text.to_owned()).collect()
}

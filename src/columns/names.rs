//! How columns are named and looked up.

use crate::limits::MAX_NAME_BYTES;
use crate::message::excerpt;

/// What conditions call an object's id.
pub(crate) const ID: &str = "id";
/// Goes before a stored column's name in a table where that name means something else.
const PREFIX: &str = "kept_";

/// The columns that a build would read as part of an object, or recognise a source by. Axes are
/// found apart.
const OF_OBJECTS: [&str; 29] = [
    ID,
    "p",
    "confidence",
    "lon",
    "lng",
    "long",
    "longitude",
    "lat",
    "latitude",
    "radius",
    "sigma",
    "sigma_x",
    "sigma_y",
    "sigma_z",
    "corr",
    "semi_major",
    "semi_minor",
    "angle",
    "truncate",
    "ra",
    "dec",
    "raj2000",
    "dej2000",
    "decimallongitude",
    "decimallatitude",
    "location-long",
    "location-lat",
    "x[nm]",
    "y[nm]",
];

fn letters(name: &str) -> impl Iterator<Item = char> {
    const BYTE_ORDER_MARK: char = '\u{feff}';
    name.chars()
        .filter(|&letter| !letter.is_whitespace() && letter != BYTE_ORDER_MARK)
        .flat_map(char::to_lowercase)
}

/// A name without its letter case and spaces, which never tell two columns apart.
pub(crate) fn normalized(name: &str) -> String {
    letters(name).collect()
}

pub(crate) fn same(a: &str, b: &str) -> bool {
    letters(a).eq(letters(b))
}

pub(crate) fn prefixed(name: &str) -> String {
    format!("{PREFIX}{name}")
}

/// A stored column's name in an export, where it must not pass for a position or an error.
pub(crate) fn exported(name: &str) -> String {
    if is_part_of_objects(name) { prefixed(name) } else { name.to_owned() }
}

/// The name under which a table's column is stored. This undoes [`exported`].
pub(crate) fn stored(name: &str) -> String {
    let name = name.trim();
    match name.strip_prefix(PREFIX) {
        Some(own) if is_part_of_objects(own) && !same(own, ID) => own.to_owned(),
        _ if same(name, ID) => prefixed(name),
        _ => name.to_owned(),
    }
}

fn is_part_of_objects(name: &str) -> bool {
    let name = normalized(name);
    let axis = name.strip_suffix("min").or(name.strip_suffix("max")).unwrap_or(&name);
    let is_numbered_axis = axis.strip_prefix('x').is_some_and(|rest| rest.parse::<u8>().is_ok());
    is_numbered_axis || ["x", "y", "z"].contains(&axis) || OF_OBJECTS.contains(&name.as_str())
}

/// What is wrong with the name of a stored column, if anything.
pub(crate) fn check(name: &str) -> Result<(), String> {
    if letters(name).next().is_none() {
        Err("a stored column needs a name".to_owned())
    } else if same(name, ID) {
        Err("no stored column can be named id, which conditions use for the object's".to_owned())
    } else if name.len() > MAX_NAME_BYTES {
        Err(format!(
            "the name {:?} has more than the limit of {MAX_NAME_BYTES} bytes",
            excerpt(name)
        ))
    } else {
        Ok(())
    }
}

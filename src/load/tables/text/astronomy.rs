//! What astronomers' tables have around their header: ECSV's comments, and VizieR's units and dashes.

use super::lines::Lines;
use super::numbers::is_number;
use super::sniff::Start;
use crate::error::Result;
use crate::load::batch::{NumberColumn, decode, is_blank};
use crate::load::names::same_name;
use crate::load::tables::MAX_COLUMNS;
use crate::message::{excerpt, message};

/// The rows of units and of dashes stand within so many lines of the header.
const LINES_OF_UNITS: usize = 6;

/// What the comments of an ECSV file say.
pub(super) struct Ecsv {
    /// Each column's name and unit.
    columns: Vec<(String, String)>,
}

impl Ecsv {
    /// Takes the comments off the start of a text, if it is ECSV.
    pub fn take(lines: &mut Lines) -> Result<Option<Ecsv>> {
        let first = lines.peek(0)?.unwrap_or_default();
        if !first.strip_prefix(b"#").is_some_and(|rest| rest.trim_ascii().starts_with(b"%ECSV")) {
            return Ok(None);
        }
        let mut ecsv = Ecsv { columns: Vec::new() };
        let mut is_among_columns = false;
        while let Some(line) = lines.peek(0)? {
            match line.strip_prefix(b"# ") {
                Some(yaml) => {
                    // Each part of the YAML starts with its name at the margin.
                    if yaml.first().is_some_and(u8::is_ascii_alphabetic) {
                        is_among_columns = yaml.starts_with(b"datatype:");
                    } else if is_among_columns {
                        ecsv.note(&decode(yaml));
                    }
                }
                None if line.starts_with(b"#") || line.trim_ascii().is_empty() => {}
                None => break,
            }
            lines.drop_comments(1)?;
        }
        Ok(Some(ecsv))
    }

    /// A column starts with `- {name: a, unit: m, ..`, or with `- name: a` and has lines of its own.
    fn note(&mut self, yaml: &str) {
        let is_flow = yaml.contains('{');
        let value = |key: &str| {
            let mut members = yaml.split(|letter| is_flow && matches!(letter, ',' | '{' | '}'));
            let value = members
                .find_map(|member| member.trim_start_matches(['-', ' ']).strip_prefix(key))?;
            Some(excerpt(value.trim().trim_matches(['\'', '"'])))
        };
        if yaml.starts_with("- ") && self.columns.len() < MAX_COLUMNS {
            self.columns.push((value("name:").unwrap_or_default(), String::new()));
        }
        if let (Some(unit), Some((_, own))) = (value("unit:"), self.columns.last_mut()) {
            *own = unit;
        }
    }

    pub fn describe(self, start: &mut Start) {
        let described = start.header.names.iter().zip(self.columns);
        let units = described
            .map(|(name, (own, unit))| if same_name(name, &own) { unit } else { String::new() });
        start.header.units = units.collect();
        start.lines_above_header = 0;
    }
}

/// Passes over VizieR's row of dashes, and the row of units above that.
pub(super) fn take_units_and_dashes(lines: &mut Lines, start: &mut Start) -> Result<()> {
    let header = &mut start.header;
    let delimiter = header.delimiter.unwrap_or(b',');
    let width = header.names.len();
    let cells = |line: &[u8]| -> Vec<String> {
        line.split(|&byte| byte == delimiter)
            .map(|cell| decode(cell.trim_ascii()).replace('"', ""))
            .collect()
    };
    let is_dashes = |row: &[String]| {
        let mut filled = row.iter().filter(|cell| !cell.is_empty());
        row.len() == width && filled.all(|cell| cell.bytes().all(|byte| byte == b'-'))
    };
    // The first two rows that are not blank, each with the count of lines up to its end.
    let mut rows = Vec::new();
    for index in 0..LINES_OF_UNITS {
        let row = lines.peek(index)?.map(cells).unwrap_or_default();
        if row.iter().any(|cell| !cell.is_empty()) {
            rows.push((row, index + 1));
        }
        if rows.len() == 2 {
            break;
        }
    }
    let has_number = |row: &[String]| row.iter().any(|cell| is_number(cell.as_bytes()));
    let count = match &rows[..] {
        [(first, count), ..] if is_dashes(first) => *count,
        [(units, _), (second, count)] if is_dashes(second) && !has_number(units) => {
            header.units.clone_from(units);
            *count
        }
        _ => return Ok(()),
    };
    header.has_padded_cells = true;
    start.lines_above_header = 0;
    (0..count).try_for_each(|_| lines.take(&mut Vec::new()).map(drop))
}

/// Reads cells like `-22 45 10.84` or `19:14:55.3` as degrees.
pub(super) fn read_sexagesimal<'a>(
    cells: impl Iterator<Item = &'a [u8]>,
    degrees: f64,
) -> NumberColumn {
    let mut column = NumberColumn::default();
    for cell in cells.map(<[u8]>::trim_ascii) {
        match sexagesimal(&decode(cell)) {
            Some(value) => column.push(value * degrees),
            None if is_blank(cell) => column.push(NumberColumn::BLANK),
            None => column.refuse(message!(
                "{:?} is not two or three numbers, as its unit says",
                excerpt(&decode(cell))
            )),
        }
    }
    column
}

fn sexagesimal(cell: &str) -> Option<f64> {
    let sign = if cell.starts_with('-') { -1.0 } else { 1.0 };
    let parts =
        cell.trim_start_matches(['-', '+']).split([' ', ':']).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (whole, minutes, seconds) = match parts[..] {
        [whole, minutes] => (whole, minutes, 0.0),
        [whole, minutes, seconds] => (whole, minutes, seconds),
        _ => return None,
    };
    let is_sound =
        whole.is_finite() && [minutes, seconds].iter().all(|part| (0.0..=60.0).contains(part));
    is_sound.then_some(sign * (whole + minutes / 60.0 + seconds / 3600.0))
}

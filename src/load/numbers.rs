//! Numbers in cells, with a decimal point or a decimal comma.

use smallvec::SmallVec;

use super::rows::{Header, Row, Rows, decode};
use crate::error::{Error, Result, excerpt};

const BLANKS: [&str; 7] = ["", "NA", "N/A", "#N/A", "null", "None", "\\N"];

/// The mark before a number's fraction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Decimal {
    Point,
    Comma,
    /// Semicolons suggest a comma, and no row so far has a fraction to show it.
    Either,
}

impl Decimal {
    /// Judges by the first rows. `1,234` alone proves nothing, since its comma may group thousands.
    pub fn detect(header: &Header, rows: &Rows, columns: &[usize]) -> Decimal {
        let cells = || cells(header, rows, columns);
        let proves =
            |mark: u8| cells().any(|cell| cell.contains(&mark) && !may_group_thousands(cell, mark));
        let has = |mark: u8| cells().any(|cell| cell.contains(&mark));
        match header.delimiter {
            None => Decimal::Point,
            _ if proves(b'.') => Decimal::Point,
            _ if proves(b',') => Decimal::Comma,
            Some(b';') if has(b',') => Decimal::Comma,
            Some(b';') if !has(b'.') => Decimal::Either,
            Some(_) => Decimal::Point,
        }
    }

    /// Whether some cell would be a thousand times as large under the other mark, and none tells.
    pub fn is_in_doubt(self, header: &Header, rows: &Rows, columns: &[usize]) -> bool {
        let mark = if self == Decimal::Comma { b',' } else { b'.' };
        let mut marked =
            cells(header, rows, columns).filter(|cell| cell.contains(&mark)).peekable();
        header.delimiter == Some(b';')
            && marked.peek().is_some()
            && marked.all(|cell| may_group_thousands(cell, mark))
    }

    /// The finite number in a cell, or `None` if the cell is blank.
    #[inline(always)]
    pub fn read(self, row: &Row<'_>, column: usize) -> Result<Option<f64>> {
        if self == Decimal::Point
            && let Some(value) = short_decimal(row.cell(column))
        {
            return Ok(Some(value));
        }
        self.read_any(row, column)
    }

    fn read_any(self, row: &Row<'_>, column: usize) -> Result<Option<f64>> {
        let cell = row.cell(column).trim_ascii();
        let parsed = if self == Decimal::Point {
            fast_float2::parse(cell).ok()
        } else if self == Decimal::Comma && cell.contains(&b'.') {
            None
        } else {
            let pointed: SmallVec<[u8; 32]> =
                cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect();
            fast_float2::parse(&pointed).ok()
        };
        match parsed {
            Some(value) if f64::is_finite(value) => Ok(Some(value)),
            _ if BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank.as_bytes())) => Ok(None),
            _ => Err(self.refuse(row, column)),
        }
    }

    #[cold]
    fn refuse(self, row: &Row<'_>, column: usize) -> Error {
        let cell = row.cell(column).trim_ascii();
        let numeric = cell.iter().all(|byte| b"0123456789+-.,eE".contains(byte));
        let remedy = match self {
            Decimal::Point if numeric && cell.contains(&b',') => {
                "if its comma is a decimal mark give --decimal comma, and if it groups thousands remove it"
            }
            Decimal::Comma if numeric && cell.contains(&b'.') => {
                "other cells have a decimal comma, so remove its point, or give --decimal point"
            }
            _ => "correct it",
        };
        row.error(column, format!("{:?} is not a finite number; {remedy}", excerpt(&decode(cell))))
    }
}

/// A number like `-12.345` of up to 15 digits. Its digits and its power of ten are then exact, so
/// their quotient is the nearest f64.
#[inline(always)]
fn short_decimal(cell: &[u8]) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (sign, text) = cell.strip_prefix(b"-").map_or((1.0, cell), |rest| (-1.0, rest));
    if text.len() > POWERS.len() {
        return None;
    }
    let (mut digits, mut places) = (0, None);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - 1 - at),
            _ => return None,
        }
    }
    (text.len() > usize::from(places.is_some()))
        .then(|| sign * digits as f64 / POWERS[places.unwrap_or(0)])
}

fn cells<'a>(
    header: &'a Header,
    rows: &'a Rows,
    columns: &'a [usize],
) -> impl Iterator<Item = &'a [u8]> {
    rows.iter(header).flat_map(|row| columns.iter().map(move |&at| row.cell(at).trim_ascii()))
}

fn may_group_thousands(cell: &[u8], mark: u8) -> bool {
    let mut groups = cell.strip_prefix(b"-").unwrap_or(cell).split(|&byte| byte == mark);
    let first = groups.next().unwrap_or_default();
    let digits = |group: &[u8]| group.iter().all(u8::is_ascii_digit);
    (1..=3).contains(&first.len())
        && first[0] != b'0'
        && digits(first)
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// Whether a cell could be a number, with either decimal mark.
pub(super) fn is_number(cell: &[u8]) -> bool {
    decode(cell).trim().replace(',', ".").parse::<f64>().is_ok_and(f64::is_finite)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn short_decimals_are_read_to_the_last_bit() {
        let (mut rng, mut read) = (rand_pcg::Pcg64::seed_from_u64(2), 0);
        for round in 0..200_000 {
            let letter =
                |_| char::from(b"01234567890123456789012345678909..-e"[rng.random_range(0..36)]);
            let text: String = (0..round % 19).map(letter).collect();
            if let Some(value) = short_decimal(text.as_bytes()) {
                assert_eq!(text.parse().map(f64::to_bits), Ok(value.to_bits()), "{text}");
                read += 1;
            }
        }
        assert!(read > 50_000);
    }
}

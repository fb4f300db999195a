//! Numbers in cells, with a decimal point or a decimal comma.

use smallvec::SmallVec;

use crate::load::batch::{NumberColumn, decode, is_blank};
use crate::message::{Message, excerpt, message};

/// The mark before a number's fraction.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::load) enum Decimal {
    Point,
    Comma,
    /// No row so far has shown which it is.
    Either,
}

impl Decimal {
    /// Judges by some cells. `1,234` alone proves nothing, since its comma may group thousands.
    pub(super) fn detect(cells: &[&[u8]], delimiter: u8) -> Decimal {
        let has = |mark: u8| cells.iter().any(|cell| cell.contains(&mark));
        let proves = |mark: u8| {
            cells.iter().any(|cell| cell.contains(&mark) && !may_group_thousands(cell, mark))
        };
        // Semicolons between cells suggest commas within them.
        match delimiter {
            _ if proves(b'.') => Decimal::Point,
            _ if proves(b',') => Decimal::Comma,
            b';' if has(b',') => Decimal::Comma,
            b';' if !has(b'.') => Decimal::Either,
            _ => Decimal::Point,
        }
    }

    /// Whether some cell would be a thousand times as large under the other mark, and none tells.
    pub(super) fn is_in_doubt(self, cells: &[&[u8]], delimiter: u8) -> bool {
        let mark = if self == Decimal::Comma { b',' } else { b'.' };
        let mut marked = cells.iter().filter(|cell| cell.contains(&mark)).peekable();
        delimiter == b';'
            && marked.peek().is_some()
            && marked.all(|cell| may_group_thousands(cell, mark))
    }

    pub(super) fn marks(self) -> &'static [u8] {
        match self {
            Decimal::Point => b".",
            Decimal::Comma => b",",
            Decimal::Either => b".,",
        }
    }

    pub fn read_column<'a>(self, cells: impl ExactSizeIterator<Item = &'a [u8]>) -> NumberColumn {
        let mut column = NumberColumn::with_capacity(cells.len());
        for cell in cells {
            self.read_into(&mut column, cell);
        }
        column
    }

    #[inline(always)]
    pub fn read_into(self, column: &mut NumberColumn, cell: &[u8]) {
        if self == Decimal::Point
            && let Some(value) = short_decimal(cell)
        {
            return column.push(value);
        }
        let cell = cell.trim_ascii();
        match self.parse(cell) {
            Some(value) if value.is_finite() => column.push(value),
            _ if is_blank(cell) => column.push(NumberColumn::BLANK),
            _ => column.refuse(self.problem(cell)),
        }
    }

    fn parse(self, cell: &[u8]) -> Option<f64> {
        match self {
            Decimal::Point => fast_float2::parse(cell).ok(),
            Decimal::Comma if cell.contains(&b'.') => None,
            _ => {
                let pointed: SmallVec<[u8; 32]> =
                    cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect();
                fast_float2::parse(&pointed).ok()
            }
        }
    }

    #[cold]
    fn problem(self, cell: &[u8]) -> Message {
        let is_numeric = cell.iter().all(|byte| b"0123456789+-.,eE".contains(byte));
        let remedy = match self {
            Decimal::Point if is_numeric && cell.contains(&b',') => {
                "if its comma is a decimal mark give --decimal=comma, and if it groups thousands remove it"
            }
            Decimal::Comma if is_numeric && cell.contains(&b'.') => {
                "other cells have a decimal comma, so remove its point, or give --decimal=point"
            }
            _ => "correct it",
        };
        message!("{:?} is not a finite number; ", excerpt(&decode(cell))).then(remedy)
    }
}

/// A number like `-12.345` of up to 15 digits. Its digits and its power of ten are then exact, so
/// their quotient is the nearest f64.
#[inline(always)]
fn short_decimal(cell: &[u8]) -> Option<f64> {
    const POWERS: [f64; 15] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (sign, text) = match cell.strip_prefix(b"-") {
        Some(unsigned) => (-1.0, unsigned),
        None => (1.0, cell),
    };
    if text.len() > POWERS.len() {
        return None;
    }
    let mut digits = 0;
    let mut places = None;
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = 10 * digits + i64::from(byte - b'0'),
            b'.' if places.is_none() => places = Some(text.len() - 1 - at),
            _ => return None,
        }
    }
    let has_digit = text.len() > usize::from(places.is_some());
    has_digit.then(|| sign * digits as f64 / POWERS[places.unwrap_or(0)])
}

fn may_group_thousands(cell: &[u8], mark: u8) -> bool {
    let mut groups = cell.strip_prefix(b"-").unwrap_or(cell).split(|&byte| byte == mark);
    let first = groups.next().unwrap_or_default();
    let all_digits = |group: &[u8]| group.iter().all(u8::is_ascii_digit);
    (1..=3).contains(&first.len())
        && first[0] != b'0'
        && all_digits(first)
        && groups.all(|group| group.len() == 3 && all_digits(group))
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
        let mut rng = rand_pcg::Pcg64::seed_from_u64(2);
        let mut read = 0;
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

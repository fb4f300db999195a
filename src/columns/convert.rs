//! Which types a value fits, and the value in another type.

use std::cmp::Ordering;

use super::value::compare_exactly;
use super::{ColumnType, ValueRef, row, time};
use crate::choice::Choice;

/// The types that all of a column's values so far would fit without loss. Text is always one.
#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct TypeSet(u8);

impl TypeSet {
    pub const ANY: TypeSet = TypeSet(u8::MAX);
    pub const TEXT: TypeSet = TypeSet(1 << ColumnType::Text as u8);

    /// The types that a column of a stated type can take, if other tables state other types.
    pub fn widening(column_type: ColumnType) -> TypeSet {
        let own = TypeSet::TEXT.with(column_type);
        if column_type == ColumnType::Int { own.with(ColumnType::Float) } else { own }
    }

    /// The types of a typed value.
    #[inline]
    pub fn of_value(value: ValueRef<'_>) -> TypeSet {
        match value {
            ValueRef::Int(number) if exact_float(number).is_none() => {
                TypeSet::TEXT.with(ColumnType::Int)
            }
            _ => TypeSet::widening(value.column_type()),
        }
    }

    /// The types that some text spells. `decimal_marks` may stand before a fraction.
    #[inline]
    pub fn of_text(text: &[u8], decimal_marks: &[u8]) -> TypeSet {
        let digits = without_sign(text);
        let has_leading_zero = matches!(digits, [b'0', next, ..] if next.is_ascii_digit());
        if digits.iter().all(u8::is_ascii_digit) {
            // A code, or a number with more digits than any type keeps, stays text.
            return match parse_int(text) {
                Some(number) if !has_leading_zero => TypeSet::of_value(ValueRef::Int(number)),
                _ => TypeSet::TEXT,
            };
        }
        if !has_leading_zero && parse_float(text).is_some() && !has_other_mark(text, decimal_marks)
        {
            TypeSet::widening(ColumnType::Float)
        } else if text.eq_ignore_ascii_case(b"true") || text.eq_ignore_ascii_case(b"false") {
            TypeSet::widening(ColumnType::Bool)
        } else if time::parse(text).is_some() {
            TypeSet::widening(ColumnType::Time)
        } else {
            TypeSet::TEXT
        }
    }

    #[inline]
    fn with(self, column_type: ColumnType) -> TypeSet {
        TypeSet(self.0 | 1 << column_type as u8)
    }

    #[inline]
    pub fn and(self, other: TypeSet) -> TypeSet {
        TypeSet(self.0 & other.0)
    }

    /// The narrowest of them.
    pub fn first(self) -> ColumnType {
        let mut types = ColumnType::ALL.iter().copied();
        types.find(|&column_type| self.with(column_type) == self).unwrap_or(ColumnType::Text)
    }
}

/// Appends a value to a row as one of a type. Returns false, and appends nothing, if it is none.
///
/// This takes more than [`TypeSet`] does, since the type has been chosen: `007` is then 7.
#[inline]
pub(crate) fn append_as(value: ValueRef<'_>, column_type: ColumnType, row: &mut Vec<u8>) -> bool {
    if value.is_empty() {
        row::append(None, row);
        return true;
    }
    let spelled;
    let converted = match (value, column_type) {
        (ValueRef::Time(instant), _) if !time::RANGE.contains(&instant) => None,
        _ if value.column_type() == column_type => Some(value),
        (ValueRef::Text(text), _) => parse(text.trim_ascii(), column_type),
        (_, ColumnType::Text) => {
            spelled = value.to_string();
            Some(ValueRef::Text(spelled.as_bytes()))
        }
        (ValueRef::Int(number), ColumnType::Float) => exact_float(number).map(ValueRef::Float),
        (ValueRef::Int(number @ (0 | 1)), ColumnType::Bool) => Some(ValueRef::Bool(number == 1)),
        (ValueRef::Float(number), ColumnType::Int) => exact_int(number).map(ValueRef::Int),
        _ => None,
    };
    if converted.is_some() {
        row::append(converted, row);
    }
    converted.is_some()
}

#[inline]
fn parse(text: &[u8], column_type: ColumnType) -> Option<ValueRef<'_>> {
    match column_type {
        ColumnType::Int => parse_int(text).or_else(|| parse_whole_float(text)).map(ValueRef::Int),
        ColumnType::Float => parse_float(text).map(ValueRef::Float),
        ColumnType::Bool => parse_bool(text).map(ValueRef::Bool),
        ColumnType::Time => time::parse(text).map(ValueRef::Time),
        ColumnType::Text => Some(ValueRef::Text(text)),
    }
}

/// Whether some text has a point or a comma that is not among the decimal marks.
pub(crate) fn has_other_mark(text: &[u8], decimal_marks: &[u8]) -> bool {
    text.iter().any(|byte| b".,".contains(byte) && !decimal_marks.contains(byte))
}

#[inline]
fn without_sign(text: &[u8]) -> &[u8] {
    match text {
        [b'-' | b'+', digits @ ..] => digits,
        _ => text,
    }
}

#[inline]
fn parse_int(text: &[u8]) -> Option<i64> {
    // So few digits cannot overflow, and need no check of their encoding.
    if (1..=18).contains(&text.len()) && text.iter().all(u8::is_ascii_digit) {
        return Some(text.iter().fold(0, |number, digit| 10 * number + i64::from(digit - b'0')));
    }
    str::from_utf8(text).ok()?.parse().ok()
}

/// Data frames write a column of whole numbers that has a null like `2000.0`.
fn parse_whole_float(text: &[u8]) -> Option<i64> {
    let mark = text.iter().position(|byte| b".,".contains(byte))?;
    let is_whole = text[mark + 1..].iter().all(|&digit| digit == b'0');
    if is_whole { parse_int(&text[..mark]) } else { None }
}

/// Takes either decimal mark. A number beyond the range of an `f64` is none, unlike `inf`.
fn parse_float(text: &[u8]) -> Option<f64> {
    let number: f64 = if text.contains(&b',') {
        str::from_utf8(text).ok()?.replacen(',', ".", 1).parse().ok()?
    } else {
        fast_float2::parse(text).ok()?
    };
    let is_spelled_infinity = number.is_infinite() && !text.iter().any(u8::is_ascii_digit);
    (number.is_finite() || is_spelled_infinity).then_some(number)
}

fn parse_bool(text: &[u8]) -> Option<bool> {
    let is_one_of =
        |words: [&str; 4]| words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    if is_one_of(["true", "t", "yes", "1"]) {
        Some(true)
    } else if is_one_of(["false", "f", "no", "0"]) {
        Some(false)
    } else {
        None
    }
}

#[inline]
fn exact_float(int: i64) -> Option<f64> {
    let float = int as f64;
    (compare_exactly(int, float) == Some(Ordering::Equal)).then_some(float)
}

fn exact_int(float: f64) -> Option<i64> {
    let int = float as i64;
    (compare_exactly(int, float) == Some(Ordering::Equal)).then_some(int)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_takes_the_first_type_that_loses_nothing() {
        let cases: [(&[&str], ColumnType); 13] = [
            (&["0", "-12", "+7", "9223372036854775807"], ColumnType::Int),
            (&["1", "0.5", "-2e3", ".5", "inf"], ColumnType::Float),
            (&["TRUE", "false"], ColumnType::Bool),
            (&["2020-01-01", "0999-05-06T07:08:09Z"], ColumnType::Time),
            (&["7", "007"], ColumnType::Text),
            (&["1.5", "-01.5"], ColumnType::Text),
            (&["9223372036854775808"], ColumnType::Text),
            (&["0.5", "9007199254740993"], ColumnType::Text),
            (&["1e999"], ColumnType::Text),
            (&["1,234"], ColumnType::Text),
            (&["1", "true"], ColumnType::Text),
            (&["2020", "2020-01-01"], ColumnType::Text),
            (&["-"], ColumnType::Text),
        ];
        for (cells, expected) in cases {
            let types = cells.iter().map(|cell| TypeSet::of_text(cell.as_bytes(), b"."));
            assert_eq!(types.fold(TypeSet::ANY, TypeSet::and).first(), expected, "{cells:?}");
            for cell in cells {
                assert!(append_as(ValueRef::Text(cell.as_bytes()), expected, &mut Vec::new()));
            }
        }
    }
}

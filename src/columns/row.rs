//! One object's values as bytes, as they travel through sorts. No file holds this encoding.
//!
//! Each value is a tag and then its bytes, in the order of the columns. A row may end early, and is
//! null from there on.

use super::ValueRef;

const NULL: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
const SHORT_INT: u8 = 3;
const INT: u8 = 4;
const FLOAT: u8 = 5;
const TIME: u8 = 6;
/// Its length follows in four bytes.
const LONG_TEXT: u8 = 7;
/// A shorter text adds its length to this tag.
const SHORT_TEXT: u8 = 8;

#[inline]
pub(crate) fn append(value: Option<ValueRef<'_>>, row: &mut Vec<u8>) {
    let mut append_tagged = |tag: u8, bytes: &[u8]| {
        row.push(tag);
        row.extend_from_slice(bytes);
    };
    match value {
        None => append_tagged(NULL, &[]),
        Some(ValueRef::Bool(truth)) => append_tagged(if truth { TRUE } else { FALSE }, &[]),
        Some(ValueRef::Int(number)) => match i16::try_from(number) {
            Ok(short) => append_tagged(SHORT_INT, &short.to_le_bytes()),
            Err(_) => append_tagged(INT, &number.to_le_bytes()),
        },
        Some(ValueRef::Float(number)) => append_tagged(FLOAT, &number.to_le_bytes()),
        Some(ValueRef::Time(microseconds)) => append_tagged(TIME, &microseconds.to_le_bytes()),
        Some(ValueRef::Text(text)) => match u8::try_from(usize::from(SHORT_TEXT) + text.len()) {
            Ok(tag) => append_tagged(tag, text),
            Err(_) => {
                append_tagged(LONG_TEXT, &(text.len() as u32).to_le_bytes());
                row.extend_from_slice(text);
            }
        },
    }
}

/// Takes the first value off a row.
#[inline]
pub(crate) fn take<'a>(row: &mut &'a [u8]) -> Option<ValueRef<'a>> {
    Some(match *row.split_off_first()? {
        NULL => return None,
        FALSE => ValueRef::Bool(false),
        TRUE => ValueRef::Bool(true),
        SHORT_INT => ValueRef::Int(i16::from_le_bytes(take_array(row)?).into()),
        INT => ValueRef::Int(i64::from_le_bytes(take_array(row)?)),
        FLOAT => ValueRef::Float(f64::from_le_bytes(take_array(row)?)),
        TIME => ValueRef::Time(i64::from_le_bytes(take_array(row)?)),
        LONG_TEXT => {
            let len = u32::from_le_bytes(take_array(row)?) as usize;
            ValueRef::Text(row.split_off(..len)?)
        }
        tag => ValueRef::Text(row.split_off(..usize::from(tag - SHORT_TEXT))?),
    })
}

/// The values up to where the row ends.
#[inline]
pub(crate) fn values(mut row: &[u8]) -> impl Iterator<Item = Option<ValueRef<'_>>> {
    std::iter::from_fn(move || if row.is_empty() { None } else { Some(take(&mut row)) })
}

#[inline]
fn take_array<const N: usize>(row: &mut &[u8]) -> Option<[u8; N]> {
    row.split_off(..N)?.try_into().ok()
}

//! A stored value and its type.

use std::cmp::Ordering;
use std::fmt;

use super::time;
use crate::choice::choice;

/// The type of a stored column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// A whole number of 64 bits.
    Int = 1,
    /// An `f64`.
    Float = 2,
    /// True or false.
    Bool = 3,
    /// An instant in the years 0 to 9999, to the microsecond.
    Time = 4,
    /// UTF-8.
    Text = 5,
}

choice!(ColumnType, "type":
    Int = "int",
    Float = "float",
    Bool = "bool",
    Time = "time",
    Text = "text",
);

impl ColumnType {
    /// Whether values of the two types have an order between them.
    pub(crate) fn compares_with(self, other: ColumnType) -> bool {
        let is_number = |column_type| matches!(column_type, ColumnType::Int | ColumnType::Float);
        self == other || (is_number(self) && is_number(other))
    }
}

/// What an object says in one column. A null is the lack of a value.
///
/// It displays as the program prints it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A whole number.
    Int(i64),
    /// NaN is stored as null.
    Float(f64),
    /// True or false.
    Bool(bool),
    /// Microseconds since the start of 1970 in UTC.
    Time(i64),
    /// Empty text is stored as null.
    Text(String),
}

/// A [`Value`] whose text is borrowed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ValueRef<'a> {
    Int(i64),
    Float(f64),
    Bool(bool),
    Time(i64),
    /// UTF-8, which is checked only where it leaves the library.
    Text(&'a [u8]),
}

impl Value {
    #[inline]
    pub(crate) fn as_ref(&self) -> ValueRef<'_> {
        match self {
            Value::Int(number) => ValueRef::Int(*number),
            Value::Float(number) => ValueRef::Float(*number),
            Value::Bool(truth) => ValueRef::Bool(*truth),
            Value::Time(microseconds) => ValueRef::Time(*microseconds),
            Value::Text(text) => ValueRef::Text(text.as_bytes()),
        }
    }
}

impl ValueRef<'_> {
    pub fn column_type(self) -> ColumnType {
        match self {
            ValueRef::Int(_) => ColumnType::Int,
            ValueRef::Float(_) => ColumnType::Float,
            ValueRef::Bool(_) => ColumnType::Bool,
            ValueRef::Time(_) => ColumnType::Time,
            ValueRef::Text(_) => ColumnType::Text,
        }
    }

    pub fn to_value(self) -> Value {
        match self {
            ValueRef::Int(number) => Value::Int(number),
            ValueRef::Float(number) => Value::Float(number),
            ValueRef::Bool(truth) => Value::Bool(truth),
            ValueRef::Time(microseconds) => Value::Time(microseconds),
            ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text).into_owned()),
        }
    }

    /// Whether it is one of the values that are stored as null.
    #[inline]
    pub fn is_empty(self) -> bool {
        match self {
            ValueRef::Float(number) => number.is_nan(),
            ValueRef::Text(text) => text.is_empty(),
            _ => false,
        }
    }

    /// `None` if the types have no order between them. Text goes by its bytes.
    #[inline]
    pub fn compare(self, other: ValueRef<'_>) -> Option<Ordering> {
        match (self, other) {
            (ValueRef::Int(a), ValueRef::Int(b)) => Some(a.cmp(&b)),
            (ValueRef::Float(a), ValueRef::Float(b)) => a.partial_cmp(&b),
            (ValueRef::Int(a), ValueRef::Float(b)) => compare_exactly(a, b),
            (ValueRef::Float(a), ValueRef::Int(b)) => compare_exactly(b, a).map(Ordering::reverse),
            (ValueRef::Bool(a), ValueRef::Bool(b)) => Some(a.cmp(&b)),
            (ValueRef::Time(a), ValueRef::Time(b)) => Some(a.cmp(&b)),
            (ValueRef::Text(a), ValueRef::Text(b)) => Some(a.cmp(b)),
            _ => None,
        }
    }

    #[inline]
    pub fn equals(self, other: ValueRef<'_>) -> bool {
        self.compare(other) == Some(Ordering::Equal)
    }
}

/// Rounding keeps an order, so only a tie needs a second look.
#[inline]
pub(super) fn compare_exactly(int: i64, float: f64) -> Option<Ordering> {
    match (int as f64).partial_cmp(&float)? {
        Ordering::Equal => Some(i128::from(int).cmp(&(float as i128))),
        order => Some(order),
    }
}

impl fmt::Display for ValueRef<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            ValueRef::Int(number) => number.fmt(f),
            ValueRef::Float(number) => write!(f, "{number:?}"),
            ValueRef::Bool(truth) => truth.fmt(f),
            ValueRef::Time(microseconds) => time::write(microseconds, f),
            ValueRef::Text(text) => String::from_utf8_lossy(text).fmt(f),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_ref().fmt(f)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Value {
        Value::Int(number)
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Value {
        Value::Int(number.into())
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Value {
        Value::Float(number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Bool(truth)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::Text(text.to_owned())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::Text(text)
    }
}

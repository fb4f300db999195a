//! Arrow arrays as columns of numbers.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal128Type, Float16Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type,
    Int64Type, UInt8Type, UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::DataType;

use super::texts::{self, Meaning};
use crate::load::batch::NumberColumn;
use crate::load::tables::text::Decimal;

type Float16 = <Float16Type as ArrowPrimitiveType>::Native;

/// Powers of ten are exact in f64 up to this one, as are whole numbers below 2⁵³.
const MAX_EXACT_POWER: i32 = 22;
const MAX_EXACT_INTEGER: u128 = 1 << f64::MANTISSA_DIGITS;

/// How a float of 16 or 32 bits is read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Narrow {
    Exactly,
    /// As the shortest decimal that it stands for, so that a weight of 0.9 reaches a threshold of 0.9.
    AsDecimal,
}

/// `None` if the array's type holds no numbers.
pub(super) fn read(array: &dyn Array, narrow: Narrow) -> Option<NumberColumn> {
    Some(match array.data_type() {
        DataType::Float64 => convert::<Float64Type>(array, |value| value),
        DataType::Float32 => convert::<Float32Type>(array, |value| match narrow {
            Narrow::Exactly => value.into(),
            Narrow::AsDecimal => shortest(value.into(), f32::DIGITS, |near| near as f32 == value),
        }),
        DataType::Float16 => convert::<Float16Type>(array, |value| match narrow {
            Narrow::Exactly => value.into(),
            Narrow::AsDecimal => {
                shortest(value.into(), Float16::DIGITS, |near| Float16::from_f64(near) == value)
            }
        }),
        DataType::Int8 => convert::<Int8Type>(array, f64::from),
        DataType::Int16 => convert::<Int16Type>(array, f64::from),
        DataType::Int32 => convert::<Int32Type>(array, f64::from),
        DataType::Int64 => convert::<Int64Type>(array, |value| value as f64),
        DataType::UInt8 => convert::<UInt8Type>(array, f64::from),
        DataType::UInt16 => convert::<UInt16Type>(array, f64::from),
        DataType::UInt32 => convert::<UInt32Type>(array, f64::from),
        DataType::UInt64 => convert::<UInt64Type>(array, |value| value as f64),
        &DataType::Decimal128(_, scale) => {
            convert::<Decimal128Type>(array, |digits| decimal(digits, scale.into()))
        }
        _ => return parse(array),
    })
}

fn convert<T: ArrowPrimitiveType>(
    array: &dyn Array,
    to_f64: impl Fn(T::Native) -> f64,
) -> NumberColumn {
    array.as_primitive::<T>().iter().map(|cell| cell.map_or(NumberColumn::BLANK, &to_f64)).collect()
}

/// Numbers that are kept as text, or in a type that is too rare to deserve more.
fn parse(array: &dyn Array) -> Option<NumberColumn> {
    let write = texts::writer(array, Meaning::Plain)?;
    let mut column = NumberColumn::with_capacity(array.len());
    let mut cell = Vec::new();
    for row in 0..array.len() {
        cell.clear();
        write(row, &mut cell);
        Decimal::Point.read_into(&mut column, &cell);
    }
    Some(column)
}

/// The f64 that is nearest to `digits` / 10^`scale`.
fn decimal(digits: i128, scale: i32) -> f64 {
    if digits.unsigned_abs() <= MAX_EXACT_INTEGER && (0..=MAX_EXACT_POWER).contains(&scale) {
        // Both are exact, so their quotient is rounded once.
        return digits as f64 / 10u128.pow(scale as u32) as f64;
    }
    format!("{digits}e{}", -scale).parse().unwrap_or(f64::INFINITY)
}

/// The shortest decimal that `narrows_back`. The narrow type holds any of `safe_digits` digits.
fn shortest(value: f64, safe_digits: u32, narrows_back: impl Fn(f64) -> bool) -> f64 {
    /// With so many digits more, every narrow float is told from its neighbours.
    const EXTRA_DIGITS: i32 = 3;
    if !value.is_finite() || value.fract() == 0.0 {
        return value;
    }
    let first_scale = safe_digits as i32 - 1 - value.abs().log10().floor() as i32;
    for scale in first_scale..=first_scale + EXTRA_DIGITS {
        let near = decimal((value * 10f64.powi(scale)).round() as i128, scale);
        if narrows_back(near) {
            return near;
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn a_narrow_float_is_read_as_it_is_printed() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(7);
        for _ in 0..20_000 {
            let digits = rng.random_range(1..1_000_000);
            let text = format!("{digits}e{}", rng.random_range(-30..0));
            let value: f32 = text.parse().unwrap();
            let read = shortest(value.into(), f32::DIGITS, |near| near as f32 == value);
            assert_eq!(Ok(read), text.parse(), "{text}");
        }
    }
}

//! The number by which an object goes inside a file.

use std::fmt;
use std::num::TryFromIntError;

use bytemuck::{Pod, Zeroable};

/// An object's number within its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Number(u32);

impl Number {
    /// Whether each is above the one before it.
    #[inline(always)]
    pub fn all_rise(numbers: &[Number]) -> bool {
        let Some(later) = numbers.get(1..) else { return true };
        // Without an early exit, the compiler compares many numbers at once.
        numbers.iter().zip(later).fold(true, |so_far, (number, next)| so_far & (number < next))
    }

    pub const FIRST: Number = Number(0);
    pub const BITS: u32 = u32::BITS;

    #[inline(always)]
    pub const fn new(number: u32) -> Number {
        Number(number)
    }

    #[inline(always)]
    pub fn get(self) -> u32 {
        self.0
    }

    /// The number after this one, if there is any left.
    #[inline]
    pub fn next(self) -> Option<Number> {
        self.0.checked_add(1).map(Number)
    }

    /// Bytes that sort as the numbers do, for a sorter's keys.
    #[inline]
    pub fn to_be_bytes(self) -> [u8; 4] {
        self.0.to_be_bytes()
    }

    #[inline]
    pub fn from_be_bytes(bytes: [u8; 4]) -> Number {
        Number(u32::from_be_bytes(bytes))
    }
}

/// Its key in the tree of ids.
impl From<Number> for u64 {
    #[inline(always)]
    fn from(number: Number) -> u64 {
        number.0.into()
    }
}

impl TryFrom<u64> for Number {
    type Error = TryFromIntError;

    #[inline]
    fn try_from(key: u64) -> Result<Number, TryFromIntError> {
        u32::try_from(key).map(Number)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

//! A pair of objects on its way to the answer: first by their numbers, and then with their ids.

use std::borrow::Cow;

use crate::error::Result;
use crate::index::Number;
use crate::query::order::Order;
use crate::spill::{Append, Fields, Sorted, Sorter};

/// The length of an [`Order::key`].
const VALUE_KEY_BYTES: usize = 8;
/// Ends the left id in a sort key. It sorts before any character, so a shorter id comes first.
const ID_END: [u8; 2] = [0, 0];
/// Follows each zero byte within the left id, to tell it from [`ID_END`].
const ZERO_ESCAPE: u8 = 255;
/// A pair's encoded fields, and what the allocator adds to its two blocks.
const PAIR_OVERHEAD_BYTES: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::query) struct NumberedPair {
    pub numbers: [Number; 2],
    pub value: f64,
    /// If not, the value is only an upper bound.
    pub is_final: bool,
    /// The distance between the objects' centres, which only a cross-match gives.
    pub distance: Option<f64>,
}

impl NumberedPair {
    /// A pair with its final value.
    #[inline]
    pub fn new(numbers: [Number; 2], value: f64) -> NumberedPair {
        NumberedPair { numbers, value, is_final: true, distance: None }
    }

    #[inline]
    pub(super) fn append_fields(&self, fields: &mut Vec<u8>) {
        fields.append_all(&self.numbers);
        fields.append_one(self.value);
        fields.push(self.is_final.into());
        fields.push(self.distance.is_some().into());
        fields.append_all(self.distance.as_slice());
    }

    #[inline]
    fn take(fields: &mut Fields<'_>) -> NumberedPair {
        let numbers = fields.take();
        let value = fields.take();
        let is_final = fields.take::<u8>() == 1;
        let has_distance = fields.take::<u8>() == 1;
        NumberedPair { numbers, value, is_final, distance: has_distance.then(|| fields.take()) }
    }

    /// Appends the key of a [`NamedPair`].
    #[inline]
    pub(super) fn append_key(&self, ids: [&str; 2], order: Order, key: &mut Vec<u8>) {
        let [left_id, right_id] = ids;
        key.extend_from_slice(&order.key(self.value));
        for byte in left_id.bytes() {
            key.push(byte);
            if byte == 0 {
                key.push(ZERO_ESCAPE);
            }
        }
        key.extend_from_slice(&ID_END);
        key.extend_from_slice(right_id.as_bytes());
    }
}

/// A pair with its ids, as a sorter's record. These pairs order as the answer does.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::query) struct NamedPair {
    /// The value's key, the escaped left id, [`ID_END`], and the right id.
    key: Vec<u8>,
    /// The encoded [`NumberedPair`], and then the selected values of the left and the right object.
    fields: Vec<u8>,
}

impl NamedPair {
    /// The same ids with another value.
    pub fn with_value(mut self, pair: NumberedPair, order: Order) -> NamedPair {
        self.key[..VALUE_KEY_BYTES].copy_from_slice(&order.key(pair.value));
        let selected = self.selected().to_vec();
        self.fields.clear();
        pair.append_fields(&mut self.fields);
        self.fields.extend(selected);
        self
    }

    pub fn read(sorted: &mut Sorted) -> Result<Option<NamedPair>> {
        NamedPair::default().read_over(sorted)
    }

    /// The next pair, in the memory of this one.
    #[inline]
    pub(super) fn read_over(mut self, sorted: &mut Sorted) -> Result<Option<NamedPair>> {
        let Some((key, fields)) = sorted.next()? else {
            return Ok(None);
        };
        key.clone_into(&mut self.key);
        fields.clone_into(&mut self.fields);
        Ok(Some(self))
    }

    pub fn write(&self, sorter: &mut Sorter) -> Result<()> {
        sorter.push(&self.key, &self.fields)
    }

    pub fn numbered(&self) -> NumberedPair {
        NumberedPair::take(&mut Fields(&self.fields))
    }

    /// The selected values, as one row.
    pub fn selected(&self) -> &[u8] {
        let mut fields = Fields(&self.fields);
        NumberedPair::take(&mut fields);
        fields.0
    }

    pub fn ids(&self) -> [Cow<'_, str>; 2] {
        let bytes = &self.key[VALUE_KEY_BYTES..];
        // An escape is never zero, so the first two zeros in a row are the end of the left id.
        let end = bytes.windows(ID_END.len()).position(|pair| pair == ID_END).unwrap_or(0);
        let left_id = &bytes[..end];
        let right_id = text(&bytes[end + ID_END.len()..]);
        if !left_id.contains(&0) {
            return [text(left_id), right_id];
        }
        // UTF-8 never has the escape's byte.
        let unescaped: Vec<u8> =
            left_id.iter().copied().filter(|&byte| byte != ZERO_ESCAPE).collect();
        [text(&unescaped).into_owned().into(), right_id]
    }

    pub fn memory(&self) -> usize {
        size_of::<NamedPair>() + PAIR_OVERHEAD_BYTES + self.key.len() + self.selected().len()
    }
}

/// The bytes came from text, so nothing is lost. The check alone is the faster of the two.
#[inline]
fn text(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => String::from_utf8_lossy(bytes),
    }
}

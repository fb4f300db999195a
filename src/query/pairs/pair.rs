//! A pair of objects on its way to the answer: first by their numbers, and then with their ids.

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
}

/// A pair with its ids, as a sorter's record. These pairs order as the answer does.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::query) struct NamedPair {
    /// The value's key, the escaped left id, [`ID_END`], and the right id.
    key: Vec<u8>,
    /// The encoded [`NumberedPair`].
    fields: Vec<u8>,
}

impl NamedPair {
    pub(super) fn new(pair: NumberedPair, ids: [&str; 2], order: Order) -> NamedPair {
        let [left_id, right_id] = ids;
        let mut key = vec![0; VALUE_KEY_BYTES];
        for byte in left_id.bytes() {
            key.push(byte);
            if byte == 0 {
                key.push(ZERO_ESCAPE);
            }
        }
        key.extend(ID_END.iter().chain(right_id.as_bytes()));
        NamedPair { key, fields: Vec::new() }.with_value(pair, order)
    }

    /// The same ids with another value.
    pub fn with_value(mut self, pair: NumberedPair, order: Order) -> NamedPair {
        self.key[..VALUE_KEY_BYTES].copy_from_slice(&order.key(pair.value));
        self.fields.clear();
        self.fields.append_all(&pair.numbers);
        self.fields.append_one(pair.value);
        self.fields.push(pair.is_final.into());
        self
    }

    pub fn read(sorted: &mut Sorted) -> Result<Option<NamedPair>> {
        let Some((key, fields)) = sorted.next()? else {
            return Ok(None);
        };
        Ok(Some(NamedPair { key: key.to_vec(), fields: fields.to_vec() }))
    }

    pub fn write(&self, sorter: &mut Sorter) -> Result<()> {
        sorter.push(&self.key, &self.fields)
    }

    pub fn numbered(&self) -> NumberedPair {
        let mut fields = Fields(&self.fields);
        let numbers = fields.take();
        let value = fields.take();
        let is_final = fields.take::<u8>() == 1;
        NumberedPair { numbers, value, is_final }
    }

    pub fn ids(&self) -> [String; 2] {
        let mut bytes = self.key[VALUE_KEY_BYTES..].iter();
        let mut left_id = Vec::new();
        while let Some(&byte) = bytes.next() {
            if byte == 0 && bytes.next() != Some(&ZERO_ESCAPE) {
                break;
            }
            left_id.push(byte);
        }
        let right_id = bytes.as_slice();
        [&left_id[..], right_id].map(|id| String::from_utf8_lossy(id).into_owned())
    }

    pub fn memory(&self) -> usize {
        size_of::<NamedPair>() + PAIR_OVERHEAD_BYTES + self.key.len()
    }
}

//! A segment's bytes: a header, which numbers have a value, the values' codes packed in few bits,
//! and for text a sorted dictionary.

use bytemuck::{Pod, Zeroable};
use rustc_hash::FxHashMap;

use super::segment::{Segment, block_of};
use crate::choice::Choice;
use crate::columns::{ByteStrings, ColumnType};
use crate::limits::MAX_VALUES_BYTES;

/// A segment is closed long before it holds two of the longest values.
pub(super) const MAX_SEGMENT_BYTES: usize = 2 * MAX_VALUES_BYTES;
/// In place of a length's one byte, it says that four follow.
const LONG_LENGTH: u8 = u8::MAX;
const WORD_BYTES: usize = size_of::<u64>();

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SegmentHeader {
    /// Of the whole segment.
    bytes: u32,
    column_type: u8,
    code_bits: u8,
    numbers: u16,
    /// The least code. The packed ones count from it.
    base: [u8; 8],
    values: u16,
    texts: u16,
}

/// The length of a whole segment, from its start.
pub(super) fn stated_bytes(start: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*start.first_chunk()?) as usize)
}

pub(super) fn column_type_of(code: u8) -> Option<ColumnType> {
    ColumnType::ALL.iter().copied().find(|&column_type| column_type as u8 == code)
}

impl Segment {
    /// `None` if it has no value.
    pub(super) fn encode(&self) -> Option<Vec<u8>> {
        let mut codes: Vec<i64> = self.present().map(|(_, code)| code).collect();
        let dictionary = match self.column_type {
            ColumnType::Text => recode_by_dictionary(&self.texts, &mut codes),
            _ => Vec::new(),
        };
        let base = *codes.iter().min()?;
        let range = codes.iter().max()?.abs_diff(base);
        let code_bits = u64::BITS - range.leading_zeros();

        let mut bytes = vec![0; size_of::<SegmentHeader>()];
        if codes.len() < self.is_present.len() {
            pack(self.is_present.iter().map(|&is_present| is_present.into()), 1, &mut bytes);
        }
        pack(codes.iter().map(|code| code.abs_diff(base)), code_bits, &mut bytes);
        append_dictionary(&dictionary, &mut bytes);
        let header = SegmentHeader {
            bytes: bytes.len() as u32,
            column_type: self.column_type as u8,
            code_bits: code_bits as u8,
            numbers: self.is_present.len() as u16,
            base: base.to_le_bytes(),
            values: codes.len() as u16,
            texts: dictionary.len() as u16,
        };
        bytes[..size_of::<SegmentHeader>()].copy_from_slice(bytemuck::bytes_of(&header));
        Some(bytes)
    }

    /// Becomes the segment that ends at the number `last`. If the bytes are malformed, it becomes
    /// empty and returns false.
    pub(super) fn decode(&mut self, last: u64, bytes: &[u8]) -> bool {
        self.clear();
        let is_sound = self.try_decode(last, bytes).is_some();
        if !is_sound {
            self.clear();
        }
        is_sound
    }

    fn try_decode(&mut self, last: u64, mut bytes: &[u8]) -> Option<()> {
        let header = bytes.split_off(..size_of::<SegmentHeader>())?;
        let header: SegmentHeader = bytemuck::pod_read_unaligned(header);
        let numbers = usize::from(header.numbers);
        let values = usize::from(header.values);
        self.column_type = column_type_of(header.column_type)?;
        self.first = (last + 1).checked_sub(numbers as u64)?;
        if !block_of(last).contains(&self.first) || !(1..=numbers).contains(&values) {
            return None;
        }
        if values < numbers {
            self.is_present.extend(unpack(&mut bytes, numbers, 1)?.map(|bit| bit == 1));
        } else {
            self.is_present.resize(numbers, true);
        }
        let base = i64::from_le_bytes(header.base);
        let offsets = unpack(&mut bytes, values, header.code_bits.into())?;
        self.codes.extend(offsets.map(|offset| base.wrapping_add_unsigned(offset)));
        read_dictionary(&mut bytes, header.texts.into(), &mut self.texts)?;
        let in_dictionary = |code: &i64| (0..i64::from(header.texts)).contains(code);
        let codes_fit =
            self.column_type != ColumnType::Text || self.codes.iter().all(in_dictionary);
        if !codes_fit || !bytes.is_empty() {
            return None;
        }
        if values < numbers { self.spread_codes() } else { Some(()) }
    }

    /// Moves the codes, which are those of the values alone, to the places of their numbers.
    fn spread_codes(&mut self) -> Option<()> {
        let mut unplaced = self.codes.len();
        self.codes.resize(self.is_present.len(), 0);
        for (place, &is_present) in self.is_present.iter().enumerate().rev() {
            if is_present {
                unplaced = unplaced.checked_sub(1)?;
                self.codes[place] = self.codes[unplaced];
            }
        }
        (unplaced == 0).then_some(())
    }
}

/// Returns the distinct texts in order, and makes each code a place among those.
fn recode_by_dictionary<'a>(texts: &'a ByteStrings, codes: &mut [i64]) -> Vec<&'a [u8]> {
    let mut arrivals = FxHashMap::with_capacity_and_hasher(codes.len(), Default::default());
    for code in codes.iter_mut() {
        let next = arrivals.len();
        *code = *arrivals.entry(texts.get(*code as usize)).or_insert(next) as i64;
    }
    let mut distinct: Vec<(&[u8], usize)> = arrivals.into_iter().collect();
    distinct.sort_unstable();
    let mut places = vec![0; distinct.len()];
    for (place, &(_, arrival)) in distinct.iter().enumerate() {
        places[arrival] = place as i64;
    }
    for code in codes {
        *code = places[*code as usize];
    }
    distinct.into_iter().map(|(text, _)| text).collect()
}

/// Each text leaves out the start that it shares with the one before, as species share a genus.
fn append_dictionary(dictionary: &[&[u8]], bytes: &mut Vec<u8>) {
    let mut previous: &[u8] = &[];
    for &text in dictionary {
        let pairs = previous.iter().zip(text).take(u8::MAX.into());
        let shared = pairs.take_while(|(a, b)| a == b).count();
        let rest = &text[shared..];
        bytes.push(shared as u8);
        if rest.len() < LONG_LENGTH.into() {
            bytes.push(rest.len() as u8);
        } else {
            bytes.push(LONG_LENGTH);
            bytes.extend_from_slice(&(rest.len() as u32).to_le_bytes());
        }
        bytes.extend_from_slice(rest);
        previous = text;
    }
}

fn read_dictionary(bytes: &mut &[u8], count: usize, texts: &mut ByteStrings) -> Option<()> {
    let mut previous_len = 0;
    for _ in 0..count {
        let shared = usize::from(*bytes.split_off_first()?);
        let rest_len = match *bytes.split_off_first()? {
            LONG_LENGTH => stated_bytes(bytes.split_off(..size_of::<u32>())?)?,
            short => short.into(),
        };
        let rest = bytes.split_off(..rest_len)?;
        if shared > previous_len {
            return None;
        }
        texts.push_with(|all| {
            let previous = all.len() - previous_len;
            all.extend_from_within(previous..previous + shared);
            all.extend_from_slice(rest);
        });
        previous_len = shared + rest_len;
    }
    Some(())
}

/// Appends values of so many bits each, the lowest bits first, in whole words.
fn pack(values: impl Iterator<Item = u64>, bits: u32, bytes: &mut Vec<u8>) {
    let mut pending: u128 = 0;
    let mut pending_bits = 0;
    for value in values {
        pending |= u128::from(value) << pending_bits;
        pending_bits += bits;
        if pending_bits >= u64::BITS {
            bytes.extend_from_slice(&(pending as u64).to_le_bytes());
            pending >>= u64::BITS;
            pending_bits -= u64::BITS;
        }
    }
    if pending_bits > 0 {
        bytes.extend_from_slice(&(pending as u64).to_le_bytes());
    }
}

/// Takes off the bytes what [`pack`] made of `count` values.
fn unpack<'a>(
    bytes: &mut &'a [u8],
    count: usize,
    bits: usize,
) -> Option<impl Iterator<Item = u64> + use<'a>> {
    const WORD_BITS: usize = u64::BITS as usize;
    if bits > WORD_BITS {
        return None;
    }
    let packed = bytes.split_off(..WORD_BYTES * (count * bits).div_ceil(WORD_BITS))?;
    let (words, _) = packed.as_chunks::<WORD_BYTES>();
    let word = move |index: usize| words.get(index).map_or(0, |&word| u64::from_le_bytes(word));
    let mask = ((1u128 << bits) - 1) as u64;
    Some((0..count).map(move |index| {
        let start = index * bits;
        let low = word(start / WORD_BITS);
        let high = word(start / WORD_BITS + 1);
        let both = u128::from(high) << WORD_BITS | u128::from(low);
        (both >> (start % WORD_BITS)) as u64 & mask
    }))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::columns::Value;
    use crate::index::Number;

    #[test]
    fn segments_read_back_and_no_changed_byte_panics() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(9);
        for round in 0..400 {
            let column_type = ColumnType::ALL[round % 5];
            let density = [1.0, 0.5, 0.01][round % 3];
            let shift = rng.random_range(0..64);
            let mut segment = Segment::new(column_type);
            for number in 2048 + rng.random_range(0..500)..3072 {
                let code = rng.random::<i64>() >> shift;
                let value = match column_type {
                    ColumnType::Int => Value::Int(code),
                    ColumnType::Float => Value::Float(code as f64 / 7.0),
                    ColumnType::Bool => Value::Bool(code < 0),
                    ColumnType::Time => Value::Time(code),
                    ColumnType::Text => Value::Text("é".repeat(code as u8 as usize) + "x"),
                };
                if rng.random_bool(density) || segment.is_empty() {
                    segment.push(Number::new(number), value.as_ref());
                }
            }
            let last = segment.numbers().end - 1;
            let mut bytes = segment.encode().unwrap();
            let mut read = Segment::new(ColumnType::Int);
            assert!(read.decode(last, &bytes));
            assert!((2000..3100).all(|number| read.value(number) == segment.value(number)));
            for _ in 0..20 {
                let place = rng.random_range(0..bytes.len().min(200));
                bytes[place] = rng.random();
                read.decode(last, &bytes);
                assert!(read.numbers().filter_map(|number| read.value(number)).count() <= 1024);
            }
        }
    }
}

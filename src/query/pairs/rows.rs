//! Collects pairs from all threads, gives them their ids, and sorts them within the memory budget.

use parking_lot::Mutex;

use super::Sides;
use crate::error::Result;
use crate::index::{Number, ids};
use crate::query::Reader;
use crate::query::order::twelve_digits;
use crate::spill::{Append, Fields, Sorted, Sorter};
use crate::storage::Phase;

/// A thread names this many pairs at once, so that they share the pages of ids.
const BATCH: usize = 4096;

#[derive(Clone, Copy)]
pub(in crate::query) struct Found {
    pub numbers: [Number; 2],
    pub value: f64,
    /// If not, the value is only an upper bound.
    pub is_final: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::query) enum Order {
    HighestFirst,
    LowestFirst,
    /// The highest first, where a value of zero or less is the logarithm of one too small to hold.
    Scores,
    ById,
}

/// A pair with its ids. Rows order as the answer does.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::query) struct Row {
    /// The value's rank, the left id with each zero byte followed by 255, two zeros, and the right id.
    key: Vec<u8>,
    fields: Vec<u8>,
}

impl Row {
    fn new(found: Found, ids: [&str; 2], order: Order) -> Row {
        let mut key = vec![0; 8];
        ids[0].bytes().for_each(|byte| {
            key.extend(if byte == 0 { &[0, 255][..] } else { std::slice::from_ref(&byte) })
        });
        key.extend([0, 0].iter().chain(ids[1].as_bytes()));
        Row { key, fields: Vec::new() }.with(found, order)
    }

    /// The same ids with another value.
    pub fn with(mut self, found: Found, order: Order) -> Row {
        let rank = match order {
            Order::Scores if found.value <= 0.0 => (1 << 60) + (-found.value).to_bits() as i64 / 16,
            Order::HighestFirst | Order::Scores => twelve_digits(found.value).saturating_neg(),
            Order::LowestFirst => twelve_digits(found.value),
            Order::ById => 0,
        };
        self.key[..8].copy_from_slice(&(rank as u64 ^ 1 << 63).to_be_bytes());
        self.fields.clear();
        self.fields.append_all(&found.numbers);
        self.fields.append_one(found.value);
        self.fields.push(found.is_final.into());
        self
    }

    pub fn read(sorted: &mut Sorted) -> Result<Option<Row>> {
        Ok(sorted.next()?.map(|(key, fields)| Row { key: key.to_vec(), fields: fields.to_vec() }))
    }

    pub fn write(&self, sorter: &mut Sorter) -> Result<()> {
        sorter.push(&self.key, &self.fields)
    }

    pub fn found(&self) -> Found {
        let mut fields = Fields(&self.fields);
        Found { numbers: fields.take(), value: fields.take(), is_final: fields.0 == [1] }
    }

    pub fn ids(&self) -> [String; 2] {
        let (mut left, mut bytes) = (Vec::new(), self.key[8..].iter());
        while let Some(&byte) =
            bytes.next().filter(|&&byte| byte != 0 || bytes.next() == Some(&255))
        {
            left.push(byte);
        }
        [&left[..], bytes.as_slice()].map(|id| String::from_utf8_lossy(id).into_owned())
    }

    pub fn memory(&self) -> usize {
        size_of::<Row>() + 64 + self.key.len()
    }
}

pub(in crate::query) struct Rows<'a> {
    sides: &'a Sides,
    order: Order,
    sorter: Mutex<Sorter>,
}

impl<'a> Rows<'a> {
    pub fn new(sides: &'a Sides, order: Order) -> Rows<'a> {
        Rows { sides, order, sorter: Mutex::new(sides.sorter(sides.resources.memory / 4)) }
    }

    /// Adds a pair to a thread's batch, and takes the batch if it is full.
    #[inline]
    pub fn push(&self, pages: &mut Reader<'_>, batch: &mut Vec<Found>, found: Found) -> Result<()> {
        batch.push(found);
        if batch.len() < BATCH { Ok(()) } else { self.take(pages, batch) }
    }

    pub fn take(&self, pages: &mut Reader<'_>, batch: &mut Vec<Found>) -> Result<()> {
        let interrupted = pages.meter.enter(Phase::Output);
        let mut named = |side: usize| {
            let mut numbers: Vec<Number> = batch.iter().map(|found| found.numbers[side]).collect();
            numbers.sort_unstable();
            numbers.dedup();
            ids::fetch(pages.on(side), &self.sides.catalogs[side], &numbers)
                .map(|ids| (numbers, ids))
        };
        let names = [named(0)?, named(1)?];
        let rows = batch.drain(..).map(|found| {
            let mut ids = [0, 1].map(|side| {
                names[side]
                    .1
                    .get(names[side].0.partition_point(|&other| other < found.numbers[side]))
            });
            if self.sides.is_self_join() {
                ids.sort_unstable();
            }
            Row::new(found, ids, self.order)
        });
        let rows: Vec<Row> = rows.collect();
        let mut sorter = self.sorter.lock();
        rows.iter().try_for_each(|row| row.write(&mut sorter))?;
        pages.meter.enter(interrupted);
        Ok(())
    }

    pub fn sorted(self) -> Result<Sorted> {
        self.sorter.into_inner().finish(self.sides.resources.memory / 4)
    }
}

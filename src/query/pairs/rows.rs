//! Collects pairs from all threads, gives them their ids, and sorts them within the memory budget.

use parking_lot::Mutex;

use super::{Cutoff, JoinInputs};
use crate::error::Result;
use crate::index::{Number, ids};
use crate::query::Reader;
use crate::query::order::Order;
use crate::spill::{Append, Fields, Sorted, Sorter};
use crate::storage::Phase;

/// A thread names this many pairs at once, so that they share the pages of ids.
const BATCH: usize = 4096;
/// A top-k query takes smaller batches, to learn its cutoff sooner, but none smaller than this.
const SMALLEST_BATCH: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::query) struct Found {
    pub numbers: [Number; 2],
    pub value: f64,
    /// If not, the value is only an upper bound.
    pub is_final: bool,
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
        self.key[..8].copy_from_slice(&order.key(found.value));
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
    sides: &'a JoinInputs,
    order: Order,
    batch_size: usize,
    store: Mutex<Store>,
}

struct Store {
    sorter: Sorter,
    /// The rows that the last cut left, and the final rows that have come since.
    survivors: usize,
    newcomers: usize,
}

impl Store {
    fn new(sides: &JoinInputs) -> Store {
        let sorter = sides.sorter(sides.resources.memory / 4);
        Store { sorter, survivors: 0, newcomers: 0 }
    }
}

impl<'a> Rows<'a> {
    pub fn new(sides: &'a JoinInputs, order: Order) -> Rows<'a> {
        let batch_size = sides.resources.top.map_or(BATCH, |k| k.clamp(SMALLEST_BATCH, BATCH));
        Rows { sides, order, batch_size, store: Mutex::new(Store::new(sides)) }
    }

    /// Adds a pair to a thread's batch, and takes the batch if it is full.
    #[inline]
    pub fn push(&self, pages: &mut Reader<'_>, batch: &mut Vec<Found>, found: Found) -> Result<()> {
        batch.push(found);
        if batch.len() < self.batch_size { Ok(()) } else { self.take(pages, batch) }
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
        let finals = batch.iter().filter(|found| found.is_final).count();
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
        let mut store = self.store.lock();
        store.newcomers += finals;
        rows.iter().try_for_each(|row| row.write(&mut store.sorter))?;
        pages.meter.enter(interrupted);
        Ok(())
    }

    /// Once the rows have doubled, drops all that come after the k-th final one, and gives that one
    /// to `publish`. So a top-k query keeps rows in proportion to k, in memory or on disk.
    pub fn cut_if_due(&self, k: usize, publish: impl FnOnce(Cutoff)) -> Result<()> {
        let mut store = self.store.lock();
        if store.newcomers < k.max(store.survivors) {
            return Ok(());
        }
        let full = std::mem::replace(&mut *store, Store::new(self.sides));
        let mut sorted = full.sorter.finish(self.sides.resources.memory / 4)?;
        let mut finals = 0;
        while let Some(row) = Row::read(&mut sorted)? {
            self.sides.cancel().check()?;
            row.write(&mut store.sorter)?;
            store.survivors += 1;
            finals += usize::from(row.found().is_final);
            if finals == k {
                publish(Cutoff { value: row.found().value, ids: row.ids() });
                break;
            }
        }
        Ok(())
    }

    pub fn sorted(self) -> Result<Sorted> {
        self.store.into_inner().sorter.finish(self.sides.resources.memory / 4)
    }
}

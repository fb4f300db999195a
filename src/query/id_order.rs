//! Sorts the rows of an answer by their ids.
//!
//! Plain integers sort several times as fast as anything else. So each row becomes one, with some
//! bytes of its id above its index. Rows that agree in those bytes are sorted again by the next.

use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::index::ids::IdList;
use crate::query::sort::{sort_unstable_by, sort_unstable_on};
use crate::threads::Threads;

/// So few ids are compared whole.
const FEW_IDS: usize = 4;
/// So are those that agree in this many bytes.
const MAX_SHARED_BYTES: usize = 48;

pub(super) struct IdOrder<'a> {
    ids: &'a IdList,
    /// How many bytes of an id fit above an index.
    key_bytes: usize,
    threads: &'a Threads,
    cancel: &'a CancelFlag,
}

impl<'a> IdOrder<'a> {
    pub fn new(ids: &'a IdList, threads: &'a Threads, cancel: &'a CancelFlag) -> Self {
        let key_bytes = (ids.len() as u64 | 1).leading_zeros() as usize / 8;
        IdOrder { ids, key_bytes, threads, cancel }
    }

    /// Sorts indexes into the list of ids.
    #[inline]
    pub fn sort(&self, indexes: &mut [u64]) -> Result<()> {
        if indexes.len() < 2 { Ok(()) } else { self.sort_from(indexes, 0) }
    }

    /// For ids that agree in their first `shared` bytes.
    fn sort_from(&self, indexes: &mut [u64], shared: usize) -> Result<()> {
        if indexes.len() <= FEW_IDS || shared >= MAX_SHARED_BYTES {
            let id = |&index: &u64| self.ids.get(index as usize);
            return sort_unstable_by(indexes, self.cancel, |a, b| id(a).cmp(id(b)));
        }
        let index_mask = u64::MAX >> (8 * self.key_bytes);
        for index in indexes.iter_mut() {
            *index |= self.ids.eight_bytes(*index as usize, shared) & !index_mask;
        }
        sort_unstable_on(self.threads, indexes, self.cancel, u64::cmp)?;
        for alike in indexes.chunk_by_mut(|a, b| a ^ b <= index_mask) {
            if let [only] = alike {
                *only &= index_mask;
                continue;
            }
            for index in alike.iter_mut() {
                *index &= index_mask;
            }
            self.sort_from(alike, shared + self.key_bytes)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn ids_sort_as_their_bytes_do() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        for count in [0, 1, 5, 255, 256, 257, 3000] {
            for shared in [0, 3, 7, 20, 60] {
                let random_id = |_| {
                    let mut id = "x".repeat(shared);
                    for _ in 0..rng.random_range(1..12) {
                        id.push(*['\0', 'a', 'é'].choose(&mut rng).unwrap());
                    }
                    id
                };
                let mut expected: Vec<String> = (0..count).map(random_id).collect();
                let ids: IdList = expected.iter().map(String::as_str).collect();
                let mut indexes: Vec<u64> = (0..count).collect();
                let threads = Threads::new(Some(1));
                IdOrder::new(&ids, &threads, &CancelFlag::new()).sort(&mut indexes).unwrap();
                expected.sort();
                assert!(indexes.iter().map(|&index| ids.get(index as usize)).eq(&expected));
            }
        }
    }
}

//! Many ids in one allocation.

use crate::spill::prefix;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct IdList {
    pub(super) text: String,
    pub(super) ends: Vec<usize>,
}

impl IdList {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &str {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.text[start..self.ends[index]]
    }

    /// The bytes of an id from `offset` on, padded with zeros, as a number that orders as they do.
    #[inline]
    pub fn eight_bytes(&self, index: usize, offset: usize) -> u64 {
        let end = self.ends[index];
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        let start = end.min(start + offset);
        // Loading a whole word and masking the next id's bytes needs no branch on the length.
        let word = prefix(&self.text.as_bytes()[start..]);
        word & !u64::MAX.unbounded_shr(8 * (end - start) as u32)
    }

    pub fn append(&mut self, more: &IdList) {
        let offset = self.text.len();
        self.text += &more.text;
        self.ends.extend(more.ends.iter().map(|end| offset + end));
    }
}

impl<'a> FromIterator<&'a str> for IdList {
    fn from_iter<I: IntoIterator<Item = &'a str>>(ids: I) -> IdList {
        let mut list = IdList::default();
        for id in ids {
            list.text.push_str(id);
            list.ends.push(list.text.len());
        }
        list
    }
}

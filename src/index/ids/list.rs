//! Many ids in one allocation.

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

//! Fragments as bytes, so that rows can be read on one machine and made into objects on another.
//!
//! No stored file holds this encoding, and whoever passes a packet on vouches for it.

use smallvec::SmallVec;

use super::gather::{Gatherer, RowGroups, RowLayout};
use super::loaded::{Loaded, Loading};
use super::settings::Notes;
use super::{Input, Survey};
use crate::error::Result;
use crate::index::columns::ColumnList;
use crate::spill::{Append, Fields, Workspace};

/// Fragments go to the sort about so many bytes at a time.
const BATCH_BYTES: usize = 128 << 10;

/// Adjacent rows of one object.
#[derive(Clone, Copy)]
pub(crate) struct Fragment<'a> {
    pub id: &'a [u8],
    /// Whether the id is the row's number.
    pub is_numbered: bool,
    /// The rows' numbers, as [`RowLayout`] orders them.
    values: &'a [u8],
    pub cells: &'a [u8],
}

impl<'a> Fragment<'a> {
    #[inline]
    pub fn append_to(self, packet: &mut Vec<u8>) {
        packet.push(self.is_numbered.into());
        packet.append_one([self.id, self.values, self.cells].map(|bytes| bytes.len() as u32));
        for bytes in [self.id, self.values, self.cells] {
            packet.extend_from_slice(bytes);
        }
    }

    #[inline]
    fn take(fields: &mut Fields<'a>) -> Fragment<'a> {
        let is_numbered = fields.take::<u8>() == 1;
        let [id, values, cells] = fields.take::<[u32; 3]>().map(|len| fields.bytes(len as usize));
        Fragment { id, is_numbered, values, cells }
    }

    pub fn row_number(self) -> Option<u64> {
        self.is_numbered.then(|| str::from_utf8(self.id).ok()?.parse().ok())?
    }

    fn values(self) -> impl Iterator<Item = f64> + use<'a> {
        self.values.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes))
    }
}

pub(crate) fn fragments_in(packet: &[u8]) -> impl Iterator<Item = Fragment<'_>> {
    let mut fields = Fields(packet);
    std::iter::from_fn(move || (!fields.0.is_empty()).then(|| Fragment::take(&mut fields)))
}

impl RowLayout {
    /// Where a fragment's first row lies, in the indexes' axes.
    #[inline]
    pub fn position(self, fragment: Fragment<'_>) -> SmallVec<[f64; 3]> {
        let values: SmallVec<[f64; 16]> = fragment.values().take(self.longest_row()).collect();
        match self.take_row(&mut &values[..]) {
            Some(row) => self.space.embed(row.component.position()),
            None => SmallVec::from_elem(0.0, self.space.axes()),
        }
    }
}

impl Input {
    /// Reads every row, and gives the fragments to `visit` in their order.
    pub(crate) fn for_each_fragment(
        &self,
        remembered: &Notes,
        stored: ColumnList,
        workspace: &Workspace,
        mut visit: impl FnMut(Fragment<'_>, RowLayout) -> Result<()> + Send,
    ) -> Result<Survey> {
        let mut take = |groups: &RowGroups, layout, is_numbered| {
            groups.iter().try_for_each(|group| {
                let values = bytemuck::cast_slice(group.values);
                visit(Fragment { id: group.id, is_numbered, values, cells: group.cells }, layout)
            })
        };
        self.survey(remembered, stored, workspace, &mut |_| (), &mut take)
    }
}

impl Survey {
    /// Gathers some of the surveyed rows, which must include all or none of each object's.
    pub fn load_packets(&self, packets: &[&[u8]], loading: Loading<'_, '_>) -> Result<Loaded> {
        let mut gatherer = Gatherer::new(loading.memory, loading.workspace);
        let mut groups = RowGroups::default();
        let mut rows = 0;
        for fragment in packets.iter().flat_map(|packet| fragments_in(packet)) {
            let start = groups.values.len();
            groups.start(fragment.id, fragment.cells, start);
            groups.values.extend(fragment.values());
            let mut values = &groups.values[start..];
            while self.layout.take_row(&mut values).is_some() {
                rows += 1;
            }
            if groups.bytes() >= BATCH_BYTES {
                loading.workspace.cancel.check()?;
                gatherer.push(&std::mem::take(&mut groups))?;
            }
        }
        gatherer.push(&groups)?;
        let mut part = self.clone();
        part.findings.tally.rows = rows;
        part.into_loaded(gatherer, loading)
    }
}

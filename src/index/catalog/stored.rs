//! The catalog's bytes in the meta page, and the notes that follow them.

use super::{Catalog, cuts};
use crate::error::{Error, Result};
use crate::object::check_truncate;
use crate::storage::{CATALOG_BYTES, EncodedCatalog, Snapshot};

/// The bytes before this are the catalog's, with room for later fields.
const NOTES_OFFSET: usize = 256;
pub(crate) const NOTES_BYTES: usize = CATALOG_BYTES - NOTES_OFFSET;

impl Catalog {
    pub fn of(snapshot: &Snapshot) -> Catalog {
        bytemuck::pod_read_unaligned(&snapshot.meta.catalog[..size_of::<Catalog>()])
    }

    /// How the file's input was read, as JSON, or nothing.
    pub fn notes(snapshot: &Snapshot) -> &[u8] {
        let padded = &snapshot.meta.catalog[NOTES_OFFSET..];
        match padded.iter().position(|&byte| byte == 0) {
            Some(end) => &padded[..end],
            None => padded,
        }
    }

    /// `notes` are kept beside the catalog, and cut short if they are longer than [`NOTES_BYTES`].
    pub fn encode(&self, notes: &[u8]) -> EncodedCatalog {
        let mut bytes = [0; CATALOG_BYTES];
        let stored = Catalog { common_cut: self.common_cut.max(cuts::UNKNOWN), ..*self };
        bytes[..size_of::<Catalog>()].copy_from_slice(bytemuck::bytes_of(&stored));
        let kept = notes.len().min(NOTES_BYTES);
        bytes[NOTES_OFFSET..][..kept].copy_from_slice(&notes[..kept]);
        EncodedCatalog { bytes, version: self.format_version() }
    }

    /// The lowest version of the format that holds all that the file has been given.
    pub fn format_version(&self) -> u32 {
        let has_columns = !self.column_list.is_empty();
        let has_clusters = self.cluster_count > 0;
        if self.has_axes != 0 || self.common_cut > 0.0 || has_columns || has_clusters {
            2
        } else {
            1
        }
    }

    /// Refuses a catalog that no build or commit could have written.
    pub fn validate(&self) -> Result<()> {
        let has_objects = self.objects > 0;
        let required = [self.rtree, self.records, self.ids, self.id_lookup];
        let roots_are_valid = required.iter().all(|root| root.is_valid(has_objects))
            && self.uitree.is_valid(has_objects && self.partitions > 0)
            && self.utree.is_valid(has_objects && self.has_utree())
            && self.clusters.is_valid(has_objects && self.cluster_count > 0)
            && self.column_list.is_valid(!self.column_list.is_empty());
        let cut_is_valid =
            self.common_cut == cuts::UNKNOWN || check_truncate(self.common_cut).is_ok();
        if !roots_are_valid || !cut_is_valid || Catalog::new(self.space(), &self.indexes()).is_err()
        {
            return Err(Error::damaged("the meta pages (0 and 1) describe impossible indexes"));
        }
        Ok(())
    }
}

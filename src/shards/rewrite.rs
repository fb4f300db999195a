//! Writes one shard. A listed file is never changed: an update goes to a copy.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::names::FileKind;
use super::shard::Shard;
use super::{Folder, Layout, Work};
use crate::api::{Builder, Commit, Database, Transaction, known_row_number};
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::index::ids::{self, Finder};
use crate::index::{Catalog, Index};
use crate::load::{Notes, Survey, fragments_in};

/// A shard as a change leaves it.
#[derive(Serialize, Deserialize)]
pub struct Written {
    pub(super) number: usize,
    pub(super) shard: Shard,
    /// The runs of rows that it was given, which are counted to be sure that all came once.
    pub(super) fragments: u64,
    pub(super) added: u64,
    pub(super) removed: u64,
    pub(super) pages_written: u64,
    /// For a deletion by id: the places of those that it had.
    found: Vec<usize>,
}

/// The objects to delete.
pub enum Removal {
    /// By their ids, which must differ.
    Ids(Vec<String>),
    /// All that pass.
    Where(Condition),
}

impl Written {
    fn new(number: usize, shard: Shard) -> Written {
        Written {
            number,
            shard,
            fragments: 0,
            added: 0,
            removed: 0,
            pages_written: 0,
            found: Vec::new(),
        }
    }
}

impl Layout {
    /// Builds or updates a shard with all its packets, in the order of their groups.
    pub fn write_shard(
        &self,
        number: usize,
        packets: &[&[u8]],
        may_replace: bool,
        work: &Work,
    ) -> Result<Written> {
        let written = match &self.base {
            Some(base) => self.insert_into(base, number, packets, may_replace, work)?,
            None => self.build_shard(number, packets, work)?,
        };
        let fragments = packets.iter().map(|packet| fragments_in(packet).count() as u64).sum();
        Ok(Written { fragments, ..written })
    }

    fn build_shard(&self, number: usize, packets: &[&[u8]], work: &Work) -> Result<Written> {
        let indexes = Database::open(self.folder.join(&self.template))?.info().indexes;
        let file = FileKind::Shard(number).new_name();
        let database = build_file(&self.folder.join(&file), &indexes, &self.survey, packets, work)?;
        let shard = Shard::describe(file, &database)?;
        let added = shard.state.objects;
        let pages_written = shard.state.pages;
        Ok(Written { added, pages_written, ..Written::new(number, shard) })
    }

    fn insert_into(
        &self,
        base: &Folder,
        number: usize,
        packets: &[&[u8]],
        may_replace: bool,
        work: &Work,
    ) -> Result<Written> {
        let old = base.shard(number, &work.cancel)?;
        let known = self.known_ids(&old, may_replace)?;
        let has_new_template = self.template != base.manifest.template;
        if known.is_empty() && packets.iter().all(|packet| packet.is_empty()) && !has_new_template {
            return Ok(Written::new(number, base.manifest.shards[number].clone()));
        }
        rewrite_shard(base, number, work, |transaction| {
            known.iter().try_for_each(|id| transaction.delete(id))?;
            add(transaction, &self.survey, packets)
        })
    }

    /// Those of all new ids that a shard has. An object may have moved, so any shard may have any.
    fn known_ids(&self, shard: &Database, may_replace: bool) -> Result<BTreeSet<String>> {
        let mut known = BTreeSet::new();
        for piece in 0..self.pieces() {
            let packets = self.deal_by_id(piece)?;
            let fragments = packets.iter().flat_map(|packet| fragments_in(packet));
            let new_ids =
                Vec::from_iter(fragments.map(|fragment| String::from_utf8_lossy(fragment.id)));
            for place in find(shard, &new_ids)? {
                let id = new_ids[place].to_string();
                if self.survey.has_row_numbers {
                    return Err(known_row_number(&id));
                }
                if !may_replace {
                    return Err(Error::KnownId { id });
                }
                known.insert(id);
            }
        }
        Ok(known)
    }
}

impl Removal {
    /// Deletes the objects that one shard has.
    pub fn apply(&self, base: &Folder, number: usize, work: &Work) -> Result<Written> {
        let old = base.shard(number, &work.cancel)?;
        let unchanged = Written::new(number, base.manifest.shards[number].clone());
        match self {
            Removal::Ids(ids) => {
                let found = find(&old, ids)?;
                if found.is_empty() {
                    return Ok(unchanged);
                }
                let written = rewrite_shard(base, number, work, |transaction| {
                    found.iter().try_for_each(|&place| transaction.delete(&ids[place]))
                })?;
                Ok(Written { found, ..written })
            }
            Removal::Where(condition) => {
                if old.objects_where(condition)?.without_values().next().transpose()?.is_none() {
                    return Ok(unchanged);
                }
                rewrite_shard(base, number, work, |transaction| {
                    transaction.delete_where(condition).map(drop)
                })
            }
        }
    }

    /// Refuses an id that no shard had. The shards then forget which they had.
    pub fn expect_all_found(&self, written: &mut [Written]) -> Result<()> {
        let Removal::Ids(ids) = self else { return Ok(()) };
        let mut is_found = vec![false; ids.len()];
        for place in written.iter_mut().flat_map(|written| written.found.drain(..)) {
            is_found[place] = true;
        }
        match is_found.iter().position(|&is_found| !is_found) {
            Some(place) => Err(Error::UnknownId { id: ids[place].clone() }),
            None => Ok(()),
        }
    }
}

/// The places of the ids that a file has. They are looked up in the order of its lookup's pages.
fn find(database: &Database, wanted: &[impl AsRef<str>]) -> Result<Vec<usize>> {
    let hashes = wanted.iter().map(|id| ids::hash(id.as_ref().as_bytes()));
    let mut by_hash = Vec::from_iter(hashes.zip(0..));
    by_hash.sort_unstable();
    database.read(|pages, catalog| {
        let mut finder = Finder::new(catalog);
        let mut found = Vec::new();
        for &(_, place) in &by_hash {
            if finder.find(pages, AsRef::<str>::as_ref(&wanted[place]))?.is_some() {
                found.push(place);
            }
        }
        Ok(found)
    })
}

pub(super) fn build_file(
    path: &Path,
    indexes: &[Index],
    survey: &Survey,
    packets: &[&[u8]],
    work: &Work,
) -> Result<Database> {
    let builder = Builder::new(path)
        .memory(work.memory)
        .threads(work.threads)
        .cancel_flag(work.cancel.clone());
    let builder = indexes.iter().copied().fold(builder, Builder::index);
    let (database, _) = builder.build_loaded(|loading| survey.load_packets(packets, loading))?;
    Ok(database.cancel_flag(work.cancel.clone()))
}

/// The name of a template for a folder and an insert together. It is new only if the insert brings
/// a column, a column's first values or a wider type of id, which every shard must then get.
pub(super) fn template_for(base: &Folder, survey: &Survey, work: &Work) -> Result<String> {
    let old = base.template()?;
    let stored = old.column_list()?;
    let id_type = Notes::decode(Catalog::notes(&old.state()))?.id_type;
    let space = old.info().space;
    if survey.layout.space != space {
        let found = survey.layout.space;
        return Err(Error::argument(format!(
            "the input is in {found}, and the shards are in {space}"
        )));
    }
    if survey.settled_columns(stored.clone())? == stored && survey.notes.id_type == id_type {
        return Ok(base.manifest.template.clone());
    }
    let file = FileKind::Template.new_name();
    let from = base.path.join(&base.manifest.template);
    change_copy(&from, &base.path.join(&file), work, |transaction| add(transaction, survey, &[]))?;
    Ok(file)
}

fn add(transaction: &mut Transaction<'_>, survey: &Survey, packets: &[&[u8]]) -> Result<()> {
    transaction.widen_ids(survey.notes.id_type);
    transaction.put_loaded(false, |loading| survey.load_packets(packets, loading)).map(drop)
}

fn rewrite_shard(
    base: &Folder,
    number: usize,
    work: &Work,
    change: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<Written> {
    let file = FileKind::Shard(number).new_name();
    let (database, commit) =
        change_copy(&base.path_of(number), &base.path.join(&file), work, change)?;
    let shard = Shard::describe(file, &database)?;
    Ok(Written {
        added: commit.inserted,
        removed: commit.deleted,
        pages_written: shard.state.pages + commit.pages_written,
        ..Written::new(number, shard)
    })
}

fn change_copy(
    from: &Path,
    to: &Path,
    work: &Work,
    change: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
) -> Result<(Database, Commit)> {
    fs::copy(from, to).map_err(Error::io("write", to))?;
    let changed = || {
        let database = Database::open_writable(to)?.cancel_flag(work.cancel.clone());
        let mut transaction = database.transaction()?.memory(work.memory).threads(work.threads);
        change(&mut transaction)?;
        let commit = transaction.commit()?;
        Ok((database, commit))
    };
    // Damage was copied, and it is the listed file that needs mending.
    changed().map_err(|error| match error {
        Error::Damaged { damage, .. } => Error::Damaged { path: from.to_owned(), damage },
        other => other,
    })
}

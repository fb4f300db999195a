//! All that is settled once every source has been read, and the dealing out of their rows.
//!
//! Rows travel in packets. [`Layout::deal_by_id`] brings those of each object together, and
//! [`Layout::deal_by_position`] sends them on to its shard.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::boundaries::{Boundaries, Place};
use super::manifest::Manifest;
use super::names::FileKind;
use super::pieces::{PIECE_BYTES, Piece};
use super::{Folder, Intake, Target, Work, rewrite, sample};
use crate::columns::{names, row};
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::index::{Index, ids};
use crate::load::{Fragment, InputReport, Survey, fragments_in};

/// Unless it is told how many shards to make, a build makes one for so many bytes of rows.
const SHARD_BYTES: u64 = 128 << 20;
/// Each is a file, a task, and an entry of the manifest that every query reads.
const MAX_SHARDS: usize = 65_536;

/// The plan of a build or an insert.
#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub(super) folder: PathBuf,
    /// The folder before an insert.
    pub(super) base: Option<Folder>,
    pub(super) survey: Survey,
    pub(super) template: String,
    boundaries: Boundaries,
    pieces: Vec<PlacedPiece>,
}

#[derive(Serialize, Deserialize)]
struct PlacedPiece {
    piece: Piece,
    /// The rows of the sources before its own.
    rows_before: u64,
    /// For each stored column, its place among the piece's cells. `None` if those are in order.
    places: Option<Vec<Option<usize>>>,
}

impl Layout {
    /// Writes the template. `shards` and `indexes` are for a build.
    pub fn new(
        intake: Intake,
        target: Target<'_>,
        shards: Option<usize>,
        indexes: &[Index],
        work: &Work,
    ) -> Result<Layout> {
        let Intake { mut survey, sample, sources } = intake;
        let mut pieces = Vec::new();
        let mut rows_before = 0;
        for source in sources {
            let places = places_of_cells(&survey, &source.columns);
            for piece in source.pieces {
                pieces.push(PlacedPiece { piece, rows_before, places: places.clone() });
            }
            rows_before += source.rows;
        }
        let (folder, base, template, boundaries) = match target {
            Target::New { path, .. } => {
                let bytes: u64 = pieces.iter().map(|placed| placed.piece.bytes).sum();
                let fitting = (bytes.div_ceil(SHARD_BYTES) as usize).clamp(1, MAX_SHARDS);
                let shards = Layout::check_shards(shards.unwrap_or(fitting))?;
                let template = FileKind::Template.new_name();
                rewrite::build_file(&path.join(&template), indexes, &survey, &[], work)?;
                (path.to_owned(), None, template, Boundaries::new(&sample, shards))
            }
            Target::Existing(base) => {
                if survey.has_row_numbers {
                    survey.notes.id_type =
                        survey.notes.id_type.widened_for(&survey.rows.to_string());
                }
                let template = rewrite::template_for(base, &survey, work)?;
                (base.path.clone(), Some(base.clone()), template, base.manifest.splits.clone())
            }
        };
        Ok(Layout { folder, base, survey, template, boundaries, pieces })
    }

    /// Refuses an impossible number of shards.
    pub fn check_shards(shards: usize) -> Result<usize> {
        if (1..=MAX_SHARDS).contains(&shards) {
            return Ok(shards);
        }
        Err(Error::argument(format!("a folder has 1 to {MAX_SHARDS} shards, not {shards}")))
    }

    /// Whether it is of a build, and not of an insert.
    pub fn is_build(&self) -> bool {
        self.base.is_none()
    }

    /// How many shards there are to write.
    pub fn shards(&self) -> usize {
        self.boundaries.shards()
    }

    /// How many pieces there are to deal out.
    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// Into how many groups the rows are dealt by id. `None` if each row is an object of its own,
    /// so that a piece is a group as it stands.
    pub fn groups(&self) -> Option<usize> {
        let bytes: u64 = self.pieces.iter().map(|placed| placed.piece.bytes).sum();
        (!self.survey.has_row_numbers).then(|| bytes.div_ceil(PIECE_BYTES as u64).max(1) as usize)
    }

    /// A packet for each group, with ids and cells as in the whole input.
    pub fn deal_by_id(&self, piece: usize) -> Result<Vec<Vec<u8>>> {
        let PlacedPiece { piece, rows_before, places } = &self.pieces[piece];
        let mut packets = vec![Vec::new(); self.groups().unwrap_or(1)];
        let mut digits = itoa::Buffer::new();
        let mut cells = Vec::new();
        for mut fragment in fragments_in(&piece.read(&self.folder)?) {
            if let Some(number) = fragment.row_number() {
                fragment.id = digits.format(rows_before + number).as_bytes();
            }
            if let Some(places) = places {
                rearrange(fragment.cells, places, &mut cells);
                fragment.cells = &cells;
            }
            let group = ids::hash(fragment.id) as usize % packets.len();
            fragment.append_to(&mut packets[group]);
        }
        Ok(packets)
    }

    /// A packet for each shard, from all packets of one group in the order of their pieces. An
    /// object goes where its first row lies.
    pub fn deal_by_position(&self, group: &[&[u8]]) -> Vec<Vec<u8>> {
        let shard_of = |fragment: Fragment<'_>| {
            let position = self.survey.layout.position(fragment);
            self.boundaries.shard_of(Place::new(&position, sample::hash(fragment.id, 0)))
        };
        let mut packets = vec![Vec::new(); self.shards()];
        let mut shards_by_id = FxHashMap::default();
        for fragment in group.iter().flat_map(|packet| fragments_in(packet)) {
            let shard = if fragment.is_numbered {
                shard_of(fragment)
            } else {
                *shards_by_id.entry(fragment.id).or_insert_with(|| shard_of(fragment))
            };
            fragment.append_to(&mut packets[shard]);
        }
        packets
    }

    pub(super) fn fragments(&self) -> u64 {
        self.pieces.iter().map(|placed| placed.piece.fragments).sum()
    }

    /// All of the manifest but its shards.
    pub(super) fn manifest(&self) -> Manifest {
        Manifest {
            template: self.template.clone(),
            axes: self.survey.layout.space.axes(),
            splits: self.boundaries.clone(),
            shards: Vec::new(),
            superseded: Vec::new(),
        }
    }

    pub(super) fn report(&self, objects: u64) -> Result<InputReport> {
        let stored = match &self.base {
            Some(base) => base.template()?.column_list()?,
            None => ColumnList::default(),
        };
        self.survey.clone().into_report(stored, objects, self.is_build())
    }
}

fn places_of_cells(survey: &Survey, own: &[String]) -> Option<Vec<Option<usize>>> {
    // A row that ends early is null from there on.
    if survey.column_names().zip(own).all(|(name, own)| names::same(name, own)) {
        return None;
    }
    let place = |name| own.iter().position(|own| names::same(name, own));
    Some(survey.column_names().map(place).collect())
}

fn rearrange(cells: &[u8], places: &[Option<usize>], rearranged: &mut Vec<u8>) {
    let values = Vec::from_iter(row::values(cells).take(places.len()));
    rearranged.clear();
    for place in places {
        row::append(place.and_then(|place| *values.get(place)?), rearranged);
    }
}

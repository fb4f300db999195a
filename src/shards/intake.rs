//! The first step of a build or an insert: reading the sources, each on its own.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::pieces::{Piece, PieceWriter};
use super::sample::{self, Sample};
use super::{Folder, Work};
use crate::error::{Error, Result};
use crate::index::Catalog;
use crate::index::columns::ColumnList;
use crate::load::{self, Fragment, Input, Notes, RowLayout, Survey};
use crate::notice::Notice;

/// Where the objects are to go.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    /// Into a folder that a [`Change::build`](super::Change::build) has begun.
    New {
        /// The folder.
        path: &'a Path,
        /// About how many shards it will have.
        shards: usize,
    },
    /// Among the objects of a folder.
    Existing(&'a Folder),
}

/// A table that can be read apart from the others.
pub struct Source {
    /// Its place among them.
    pub number: usize,
    /// What messages call it.
    pub name: String,
    /// If it is a part of a folder of Parquet, that folder.
    pub within: Option<PathBuf>,
}

/// What has been read of some sources that follow each other.
#[derive(Serialize, Deserialize)]
pub struct Intake {
    pub(super) survey: Survey,
    pub(super) sample: Sample,
    pub(super) sources: Vec<StagedSource>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StagedSource {
    name: String,
    /// The skipped ones too, since they have numbers.
    pub rows: u64,
    /// The stored columns, in the order of its fragments' cells.
    pub columns: Vec<String>,
    pub pieces: Vec<Piece>,
}

impl Source {
    /// The files that a path stands for, and a notice if it is a folder that has others too.
    pub fn files_of(path: &Path) -> Result<(Vec<PathBuf>, Option<Notice>)> {
        if path.metadata().map_err(Error::io("open", path))?.is_dir() {
            return load::parts_of_folder(path);
        }
        Ok((vec![path.to_owned()], None))
    }
}

impl Intake {
    /// Reads one source into pieces in the folder. The notices are those that concern it alone.
    pub fn stage(
        input: Input,
        source: Source,
        target: Target<'_>,
        work: &Work,
    ) -> Result<(Intake, Vec<Notice>)> {
        let mut input = match &source.within {
            Some(folder) => input.into_parts_of(folder),
            None => input,
        };
        let (folder, shards, remembered, stored) = match target {
            Target::New { path, shards } => (path, shards, Notes::default(), ColumnList::default()),
            Target::Existing(base) => {
                let template = base.template()?;
                if template.info().masks {
                    input = input.mask(true);
                }
                let notes = Notes::decode(Catalog::notes(&template.state()))?;
                (&*base.path, 0, notes, template.column_list()?)
            }
        };
        let is_build = matches!(target, Target::New { .. });
        let mut pieces = PieceWriter::new(folder);
        let mut sample = Sample::for_shards(shards);
        let mut id_type = remembered.id_type;
        let mut has_given_ids = false;
        let take = |fragment: Fragment<'_>, layout: RowLayout| {
            has_given_ids |= !fragment.is_numbered;
            if is_build {
                // Each source counts its row numbers from 1.
                let salt = if fragment.is_numbered { source.number } else { 0 };
                sample
                    .offer(sample::hash(fragment.id, salt), || layout.position(fragment).to_vec());
            } else {
                id_type = id_type.widened_for(&String::from_utf8_lossy(fragment.id));
            }
            pieces.push(fragment)
        };
        let workspace = work.workspace(folder);
        let mut survey = input.for_each_fragment(&remembered, stored, &workspace, take)?;
        if has_given_ids && survey.has_row_numbers {
            let problem = "some of its tables have a column of ids and others none; unpack it";
            return Err(load::problem_with(Path::new(&source.name), None, problem));
        }
        if !is_build {
            survey.notes.id_type = id_type;
        }
        let notices = survey.take_notices(is_build);
        let staged = StagedSource {
            name: source.name,
            rows: survey.rows,
            columns: survey.column_names().map(str::to_owned).collect(),
            pieces: pieces.finish()?,
        };
        Ok((Intake { survey, sample, sources: vec![staged] }, notices))
    }

    /// Adds the sources that come next.
    pub fn absorb(&mut self, later: Intake) -> Result<()> {
        self.survey.absorb(later.survey).map_err(|problem| {
            load::problem_with(Path::new(&later.sources[0].name), None, problem)
        })?;
        self.sample.absorb(later.sample);
        self.sources.extend(later.sources);
        Ok(())
    }
}

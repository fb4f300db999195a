//! What is known of an input once all its rows have been read. Surveys of its parts add up.

use serde::{Deserialize, Serialize};

use super::assemble::{Assembler, WeightRule};
use super::gather::{Gatherer, RowLayout};
use super::keep::{ProfiledColumns, RowConverter};
use super::loaded::{Loaded, Loading};
use super::report::{Findings, InputReport};
use super::settings::Notes;
use crate::error::Result;
use crate::index::columns::ColumnList;
use crate::message::{Message, message};
use crate::notice::Notice;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub layout: RowLayout,
    pub notes: Notes,
    /// Whether some ids are row numbers.
    pub has_row_numbers: bool,
    /// The skipped ones too.
    pub rows: u64,
    pub(super) weighting: WeightRule,
    pub(super) columns: ProfiledColumns,
    pub(super) findings: Findings,
}

impl Survey {
    pub(super) fn into_loaded(
        mut self,
        gatherer: Gatherer,
        loading: Loading<'_, '_>,
    ) -> Result<Loaded> {
        let columns = self.columns.settle(loading.stored, &mut self.findings.about_columns)?;
        Ok(Loaded {
            gathered: Some(gatherer.finish(self.layout, RowConverter::new(&columns))?),
            assembler: Assembler { layout: self.layout, weighting: self.weighting },
            memory: loading.memory,
            workspace: loading.workspace.clone(),
            findings: self.findings,
            objects: 0,
            has_row_numbers: self.has_row_numbers,
            notes: self.notes,
            columns,
        })
    }

    /// The stored columns, in the order of the fragments' cells.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.names()
    }

    /// A file's columns once it has these rows too.
    pub fn settled_columns(&self, stored: ColumnList) -> Result<ColumnList> {
        self.columns.settle(stored, &mut Vec::new())
    }

    /// The notices that need no count over the whole input. They do not travel with a survey.
    pub fn take_notices(&mut self, is_build: bool) -> Vec<Notice> {
        let Findings { doubts, about_columns, left_out, about_file_system, .. } =
            &mut self.findings;
        let left_out = left_out.take().filter(|_| is_build);
        doubts.extend(about_file_system.take().filter(|_| !is_build));
        doubts.drain(..).chain(about_columns.drain(..)).chain(left_out).collect()
    }

    /// Adds a part that comes later, or says how it does not fit.
    pub fn absorb(&mut self, later: Survey) -> Result<(), Message> {
        if later.layout != self.layout || later.has_row_numbers != self.has_row_numbers {
            let problem = "its id, position, error, p or confidence columns differ from those of \
                           the input before it; add it with `hazedb insert`";
            return Err(problem.into());
        }
        match (&self.notes.crs, later.notes.crs) {
            (Some(own), Some(other)) if !own.agrees_with(&other) => {
                let problem = message!("it is in {other}, and the input before it is in {own}; ");
                return Err(problem.then("reproject it, or give the right system with --crs"));
            }
            (None, other) => self.notes.crs = other,
            _ => {}
        }
        // A column without rows may have any type.
        if self.rows == 0 {
            self.notes.id_type = later.notes.id_type;
        } else if later.rows > 0 {
            self.notes.id_type = self.notes.id_type.common(later.notes.id_type);
        }
        self.rows += later.rows;
        self.columns.absorb(later.columns);
        self.findings.tally.add(later.findings.tally);
        self.findings.ids_should_differ &= later.findings.ids_should_differ;
        Ok(())
    }

    /// The report of the whole input, once its objects have been counted.
    pub fn into_report(
        mut self,
        stored: ColumnList,
        objects: u64,
        is_build: bool,
    ) -> Result<InputReport> {
        self.columns.settle(stored, &mut self.findings.about_columns)?;
        Ok(self.findings.into_report(objects, is_build))
    }
}

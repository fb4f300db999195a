//! Reads all of an input's tables, and gathers their rows by id.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::assemble::{Assembler, WeightRule};
use super::components::RowReader;
use super::gather::{Gatherer, RowLayout};
use super::header::Header;
use super::input::Input;
use super::keep::{self, KeptColumns, RowConverter};
use super::loaded::Loaded;
use super::mapping::Mapping;
use super::report::Findings;
use super::settings::{Missing, Notes};
use super::tables::{Chunk, Request, Table, TableSource};
use super::{IdType, description, doubts, fragments};
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::notice::Notice;
use crate::object::Component;
use crate::progress::{OnProgress, Progress, Stage};
use crate::spill::Workspace;
use crate::threads::Job;

impl Input {
    /// Reads every row. The result holds up to `memory` bytes until its objects have been taken.
    pub(crate) fn load(
        &self,
        remembered: &Notes,
        stored: ColumnList,
        memory: usize,
        workspace: &Workspace,
        progress: &mut OnProgress<'_>,
    ) -> Result<Loaded> {
        self.settings.check()?;
        let mut reading = Reading {
            input: self,
            remembered,
            workspace,
            gatherer: Gatherer::new(memory, workspace),
            findings: Findings { ids_should_differ: true, ..Findings::default() },
            kept: KeptColumns::new(stored),
            layout: None,
            has_row_numbers: false,
            id_type: None,
            rows: 0,
            bytes_read: Arc::default(),
            total_bytes: TableSource::total_bytes(&self.tables)?,
        };
        for source in &self.tables {
            let table = reading.open(source)?;
            reading.read(table, progress)?;
        }
        let Reading { gatherer, mut findings, mut kept, layout, has_row_numbers, id_type, .. } =
            reading;
        let columns = kept.settle_types();
        findings.about_columns = kept.notices;
        let layout = layout.ok_or_else(|| Error::argument("no input file is given"))?;
        let notes = Notes {
            description: Some(findings.description.clone()),
            id_type: id_type.unwrap_or_default(),
            had_errors: layout.has_shapes,
            settings: self.settings.clone(),
        };
        Ok(Loaded {
            gathered: Some(gatherer.finish(layout, RowConverter::new(&columns))?),
            assembler: Assembler { layout, weighting: self.weighting(remembered) },
            memory,
            workspace: workspace.clone(),
            findings,
            objects: 0,
            has_row_numbers,
            notes,
            columns,
        })
    }

    fn weighting(&self, remembered: &Notes) -> WeightRule {
        if self.settings.mask || remembered.settings.mask {
            WeightRule::Mask
        } else if self.settings.normalize || remembered.settings.normalize {
            WeightRule::Normalized
        } else {
            WeightRule::AsGiven
        }
    }
}

struct Reading<'a> {
    input: &'a Input,
    remembered: &'a Notes,
    workspace: &'a Workspace,
    gatherer: Gatherer,
    findings: Findings,
    kept: KeptColumns,
    /// The first table's, which the others must share.
    layout: Option<RowLayout>,
    has_row_numbers: bool,
    /// A type for the ids of the tables so far.
    id_type: Option<IdType>,
    /// Rows so far, the skipped ones too.
    rows: u64,
    bytes_read: Arc<AtomicU64>,
    total_bytes: Option<u64>,
}

struct NumberedChunk {
    chunk: Chunk,
    rows_before: u64,
}

impl Reading<'_> {
    fn open(&self, source: &TableSource) -> Result<Box<dyn Table>> {
        source.open(&Request {
            dialect: &self.input.dialect,
            names: &self.input.settings.header,
            remembered_names: &self.remembered.settings.header,
            mapping: &|header| self.mapping(header),
            bytes_read: &self.bytes_read,
            workspace: self.workspace,
        })
    }

    fn mapping(&self, header: &Header) -> Result<Mapping> {
        Mapping::find(header, &self.input.settings.columns, &self.remembered.settings.columns)
    }

    fn read(&mut self, mut table: Box<dyn Table>, progress: &mut OnProgress<'_>) -> Result<()> {
        let header = table.header().clone();
        let own = &self.input.settings;
        let remembered = &self.remembered.settings;
        let missing = own.missing.or(remembered.missing).unwrap_or_default();
        let truncate = own.truncate.or(remembered.truncate).unwrap_or(Component::DEFAULT_TRUNCATE);
        let mut mapping = self.mapping(&header)?;
        mapping.expects_errors = match missing {
            Missing::Value(_) => true,
            Missing::Error => mapping.source.is_some(),
            _ => false,
        };
        let sources = self.kept.plan(&self.input.keep, &header, &mapping)?;
        self.findings.left_out =
            self.findings.left_out.take().or(keep::left_out(&header, &mapping, &sources));
        let mut selection = mapping.selection();
        selection.kept.extend(sources.iter().flatten().map(|source| source.column));
        selection.kept.sort_unstable();
        selection.kept.dedup();
        table.select(&selection)?;
        let reader = RowReader::new(&mapping, missing, truncate);
        self.note_table(&*table, &reader)?;

        let Reading { workspace, gatherer, findings, kept, rows, bytes_read, total_bytes, .. } =
            self;
        workspace.threads.pipeline(
            || {
                workspace.cancel.check()?;
                let Some(chunk) = table.read()? else { return Ok(None) };
                let rows_before = *rows;
                *rows += chunk.rows() as u64;
                let is_large = chunk.is_large();
                Ok(Some(Job { input: NumberedChunk { chunk, rows_before }, is_large }))
            },
            |NumberedChunk { chunk, rows_before }| {
                let batch = chunk.into_batch(&header, &selection)?;
                fragments::read(&batch, &header, reader.clone(), &sources, rows_before)
            },
            |fragments| {
                gatherer.push(&fragments.groups)?;
                kept.add_profiles(&fragments.profiles);
                findings.tally.add(fragments.tally);
                let done = bytes_read.load(Ordering::Relaxed);
                progress(Progress { stage: Stage::Reading, done, total: *total_bytes });
                Ok(())
            },
        )?;
        findings.tally.comment_lines += table.text_findings().comment_lines;
        Ok(())
    }

    /// Records how a table is read, and checks that it fits the tables before it.
    fn note_table(&mut self, table: &dyn Table, reader: &RowReader<'_>) -> Result<()> {
        let header = table.header();
        let mapping = reader.mapping;
        let text = table.text_findings();
        if self.layout.is_none() {
            self.findings.description = description::describe(header, mapping);
            if text.has_decimal_commas {
                self.findings.description += "; decimal commas";
            }
        }
        if *self.layout.get_or_insert(reader.layout()) != reader.layout() {
            let problem = "its position, error, p or confidence columns differ from the first \
                           file's; add it with `hazedb insert`";
            return Err(header.error(None, None, problem));
        }
        self.has_row_numbers |= mapping.id.is_none();
        let id_type = table.id_type(mapping.id);
        self.id_type = Some(self.id_type.unwrap_or(id_type).common(id_type));
        self.findings.ids_should_differ &=
            mapping.source.is_some() && mapping.settings.id.is_none() && mapping.weight.is_none();
        self.findings.tally.lines_above_header += header.line.map_or(0, |line| line - 1);
        for doubt in doubts::about(header, mapping, &self.input.settings.columns, self.remembered) {
            self.findings.doubt(doubt);
        }
        if text.decimal_is_in_doubt {
            let message = "numbers like 1.000 or 1,000 are read as fractions; \
                           remove marks that group thousands, or confirm with --decimal";
            self.findings.doubt(Notice::warning("decimal-mark", message));
        }
        Ok(())
    }
}

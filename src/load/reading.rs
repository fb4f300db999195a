//! Reads all of an input's tables, and gathers their rows by id.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::assemble::WeightRule;
use super::components::RowReader;
use super::gather::{Gatherer, RowGroups, RowLayout};
use super::header::{GEOMETRY, Header};
use super::input::Input;
use super::keep::{self, KeptColumns};
use super::loaded::{Loaded, Loading};
use super::mapping::Mapping;
use super::names::{Names, same_name};
use super::partitions::PartitionColumns;
use super::report::Findings;
use super::settings::{Missing, Notes, Settings};
use super::tables::{Chunk, Partition, Request, Table, TableSource};
use super::{IdType, Survey, description, doubts, fragments};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::message::message;
use crate::notice::Notice;
use crate::object::Component;
use crate::progress::{OnProgress, Progress, Stage};
use crate::spill::Workspace;
use crate::threads::Job;

/// Takes the next fragments, how their rows are laid out, and whether their ids are row numbers.
type OnFragments<'a> = dyn FnMut(&RowGroups, RowLayout, bool) -> Result<()> + Send + 'a;

impl Input {
    /// Reads every row, and gathers them by id.
    pub(crate) fn load(&self, loading: Loading<'_, '_>) -> Result<Loaded> {
        let Loading { remembered, memory, workspace, .. } = loading;
        let mut gatherer = Gatherer::new(memory, workspace);
        let mut gather = |groups: &RowGroups, _, _| gatherer.push(groups);
        let stored = loading.stored.clone();
        let survey = self.survey(remembered, stored, workspace, loading.progress, &mut gather)?;
        survey.into_loaded(gatherer, loading)
    }

    /// Reads every row, and gives the fragments to `take` in their order.
    pub(super) fn survey(
        &self,
        remembered: &Notes,
        stored: ColumnList,
        workspace: &Workspace,
        progress: &mut OnProgress<'_>,
        take: &mut OnFragments<'_>,
    ) -> Result<Survey> {
        self.settings.check()?;
        let mut reading = Reading {
            input: self,
            remembered,
            workspace,
            findings: Findings { ids_should_differ: true, ..Findings::default() },
            kept: KeptColumns::new(stored),
            layout: None,
            crs: remembered.crs.clone(),
            has_table_without_system: false,
            axis_unit: None,
            settings: self.settings.clone(),
            has_row_numbers: false,
            id_type: None,
            rows: 0,
            bytes_read: Arc::default(),
            total_bytes: TableSource::total_bytes(&self.tables)?,
        };
        let request = Request {
            dialect: &self.dialect,
            names: &self.settings.header,
            fallback_names: &remembered.settings.header,
            mapping: &|header| self.mapping(header, remembered),
            bytes_read: &Arc::clone(&reading.bytes_read),
            workspace,
        };
        for source in &self.tables {
            let mut read =
                |table, partitions: &[Partition]| reading.read(table, partitions, progress, take);
            let notice = source.for_each_table(&request, &mut read)?;
            reading.findings.doubts.extend(notice);
        }
        reading.doubt_unstated_systems();
        let Reading { mut findings, kept, layout, has_row_numbers, rows, .. } = reading;
        let columns = kept.profiled();
        findings.about_columns = kept.notices;
        let layout = layout.ok_or_else(|| Error::argument("no input file is given"))?;
        let notes = Notes {
            description: Some(findings.description.clone()),
            id_type: reading.id_type.unwrap_or_default(),
            crs: reading.crs,
            had_errors: layout.has_shapes,
            settings: reading.settings,
        };
        let weighting = self.weighting(remembered);
        Ok(Survey { layout, notes, has_row_numbers, rows, weighting, columns, findings })
    }

    fn mapping(&self, header: &Header, remembered: &Notes) -> Result<Mapping> {
        Mapping::find(header, &self.settings.columns, &remembered.settings.columns)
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
    findings: Findings,
    kept: KeptColumns,
    /// The first table's, which the others must share.
    layout: Option<RowLayout>,
    /// The file's system, or else the first that a table states.
    crs: Option<Crs>,
    has_table_without_system: bool,
    /// The first unit that a table states for its flat axes.
    axis_unit: Option<String>,
    /// What a new file will remember.
    settings: Settings,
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
    fn read(
        &mut self,
        mut table: Box<dyn Table>,
        partitions: &[Partition],
        progress: &mut OnProgress<'_>,
        take: &mut OnFragments<'_>,
    ) -> Result<()> {
        let own_header = table.header().clone();
        let mut header = own_header.clone();
        let partitions = PartitionColumns::add_to(&mut header, partitions);
        let own = &self.input.settings;
        let remembered = &self.remembered.settings;
        let missing = own.missing.or(remembered.missing).unwrap_or_default();
        let truncate = own.truncate.or(remembered.truncate).unwrap_or(Component::DEFAULT_TRUNCATE);
        expect_ignored_columns(&header, &own.columns.ignore)?;
        let mut mapping = self.input.mapping(&header, self.remembered)?;
        let header = header.ignoring(&mapping.settings.ignore);
        mapping.expects_errors = match missing {
            Missing::Value(_) => true,
            Missing::Error => mapping.source.is_some(),
            _ => false,
        };
        let sources = self.kept.plan(&self.input.keep, &header, &mapping)?;
        self.findings.left_out =
            self.findings.left_out.take().or(keep::left_out(&header, &mapping, &sources));
        let mut wanted = mapping.wanted_columns();
        wanted.kept.extend(sources.iter().flatten().map(|source| source.column));
        wanted.kept.sort_unstable();
        wanted.kept.dedup();
        let from_table = partitions.others_in(&wanted);
        table.select(&from_table)?;
        let reader = RowReader::new(&mapping, missing, truncate);
        self.note_system(&header, &mapping)?;
        self.note_axis_unit(&header, &mapping)?;
        self.note_table(&*table, &header, &reader)?;

        let Reading { workspace, findings, kept, rows, bytes_read, total_bytes, .. } = self;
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
                let mut batch = chunk.into_batch(&own_header, &from_table)?;
                partitions.fill(&mut batch, &wanted);
                fragments::read(&batch, &header, reader.clone(), &sources, rows_before)
            },
            |fragments| {
                take(&fragments.groups, reader.layout(), mapping.id.is_none())?;
                kept.add_profiles(&fragments.profiles);
                findings.tally.add(fragments.tally);
                let done = bytes_read.load(Ordering::Relaxed);
                progress(Progress { stage: Stage::Reading, done, total: *total_bytes });
                Ok(())
            },
        )?;
        findings.tally.comment_lines += table.text_findings().comment_lines;
        table.notices().into_iter().for_each(|notice| findings.doubt(notice));
        Ok(())
    }

    /// Refuses a table in another reference system than the file, or than the tables before it.
    fn note_system(&mut self, header: &Header, mapping: &Mapping) -> Result<()> {
        let own = &self.input.settings.columns;
        // A system that the file only remembers does not overrule what a table states.
        let stated =
            mapping.stated_crs(header).filter(|_| own.crs.is_none() && mapping.crs.is_some());
        let Some(crs) = stated.or(mapping.crs.as_ref()) else {
            self.has_table_without_system = true;
            return Ok(());
        };
        let first = self.crs.get_or_insert_with(|| crs.clone());
        if first.agrees_with(crs) {
            return Ok(());
        }
        let others =
            if self.remembered.crs.is_some() { "the file is" } else { "the input before it is" };
        let problem = message!(
            "it is in {crs}, and {others} in {first}; reproject it, as GeoPandas' to_crs does, "
        );
        Err(header.error(
            None,
            None,
            problem.then("or if it is not, give the right system with --crs"),
        ))
    }

    /// Warns where positions in a stated system join others in none. On the sphere, none is WGS 84.
    fn doubt_unstated_systems(&mut self) {
        let is_new = |crs: &&Crs| self.remembered.crs.is_none() && !crs.is_wgs84();
        let Some(crs) = self.crs.as_ref().filter(is_new) else { return };
        let message = message!(
            "the input is in {crs}, and the file states no reference system, so coordinates are \
             taken as they are; "
        )
        .then("to have systems compared, name the file's with `hazedb build --crs`");
        self.findings.about_file_system = Some(Notice::warning("file-states-no-system", message));
        if self.has_table_without_system {
            let message = message!(
                "part of the input states no reference system, and is taken to be in {crs} like the rest; "
            );
            self.findings.doubt(Notice::warning(
                "input-states-no-system",
                message.then("confirm with --crs"),
            ));
        }
    }

    /// Refuses a table whose axes have another unit than its system, or than the tables before it.
    fn note_axis_unit(&mut self, header: &Header, mapping: &Mapping) -> Result<()> {
        mapping.expect_unit_of_system(header)?;
        let [unit] = mapping.stated_axis_units(header)[..] else { return Ok(()) };
        let first = self.axis_unit.get_or_insert_with(|| unit.to_owned());
        if first != unit {
            let problem = format!(
                "its axes are in {unit:?}, and those of the input before it in {first:?}; convert them"
            );
            return Err(header.error(None, None, problem));
        }
        // A file does not remember this unit, so a later table without one needs the plain factor.
        let columns = &mut self.settings.columns;
        if columns.error_unit_is_length && mapping.crs.is_none() {
            columns.error_unit = Some(mapping.radius_scale);
            columns.error_unit_is_length = false;
        }
        Ok(())
    }

    /// Records how a table is read, and checks that it fits the tables before it.
    fn note_table(
        &mut self,
        table: &dyn Table,
        header: &Header,
        reader: &RowReader<'_>,
    ) -> Result<()> {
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
        self.findings.tally.lines_above_header += text.lines_above_header;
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

/// A name that no column has is likely a slip, after which the column would be read.
fn expect_ignored_columns(header: &Header, ignored: &[String]) -> Result<()> {
    let names = Names::new(header);
    for name in ignored {
        if !(same_name(name, GEOMETRY) && header.geometry.is_some()) {
            names.require(name)?;
        }
    }
    Ok(())
}

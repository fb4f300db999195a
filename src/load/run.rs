//! Reads all input files: one thread cuts rows into cells while another makes numbers of them.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;

use super::components::{Outcome, RowReader};
use super::doubts;
use super::gather::{Gathered, Gatherer, RowForm, Weighting};
use super::input::Input;
use super::mapping::Mapping;
use super::numbers::Decimal;
use super::report::InputReport;
use super::rows::{Header, Rows, Table, decode};
use super::settings::{Columns, Missing, Notes, Settings};
use super::tables::{self, Request};
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::limits::check_id;
use crate::object::{Component, Form};
use crate::progress::{Progress, Stage};

pub(crate) struct Loaded {
    pub objects: Gathered,
    pub space: Space,
    pub masks: bool,
    /// Whether some ids are row numbers.
    pub numbered: bool,
    /// Whether the ids are a preset's, which gives each row its own.
    ids_should_differ: bool,
    pub report: InputReport,
    pub notes: Notes,
}

impl Loaded {
    /// The report, once all objects have been taken.
    pub fn into_report(mut self) -> InputReport {
        let repeats = self.report.rows.saturating_sub(self.objects.taken);
        if self.ids_should_differ && repeats > 0 {
            self.report.warnings.push(format!(
                "{repeats} rows repeat an id, and were merged with it into one object; if they are other records, give each its own id (a spreadsheet may have rounded them)"
            ));
        }
        self.report
    }
}

impl Input {
    /// Reads every row. The objects then hold a quarter of `memory` while they are taken.
    pub(crate) fn load(
        &self,
        remembered: &Notes,
        memory: usize,
        folder: &Path,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Loaded> {
        let (own, notes, remembered) = (&self.settings, remembered, &remembered.settings);
        own.check()?;
        let total = self.total_bytes()?;
        let mut reading = Reading {
            input: self,
            remembered: notes,
            numbered: false,
            ids_should_differ: true,
            gatherer: Gatherer::new(memory / 4 * 3, folder),
            report: InputReport::default(),
            form: None,
            rows: 0,
            last_id: Vec::new(),
        };
        let bytes_read = Arc::new(AtomicU64::new(0));
        for path in &self.paths {
            let request = Request {
                dialect: &self.dialect,
                names: &own.header,
                remembered_names: &remembered.header,
                understands: &|header| {
                    mapping(header, own, remembered).map(|(mapping, _)| mapping.used().count())
                },
                bytes_read: &bytes_read,
                folder,
            };
            reading.read(tables::open(path, &request)?, &mut || {
                progress(Progress {
                    stage: Stage::Reading,
                    done: bytes_read.load(Ordering::Relaxed),
                    total,
                });
            })?;
        }
        let form = reading.form.ok_or_else(|| Error::argument("no input file is given"))?;
        let weighting = match (own.mask || remembered.mask, own.normalize || remembered.normalize) {
            (true, _) => Weighting::Mask,
            (false, true) => Weighting::Normalized,
            (false, false) => Weighting::AsGiven,
        };
        let objects = reading.gatherer.finish(memory / 4, form, weighting)?;
        let notes = Notes {
            description: Some(reading.report.description.clone()),
            had_errors: form.form != Form::Points,
            settings: own.clone(),
        };
        Ok(Loaded {
            objects,
            space: form.space,
            masks: weighting == Weighting::Mask,
            numbered: reading.numbered,
            ids_should_differ: reading.ids_should_differ,
            report: reading.report,
            notes,
        })
    }

    /// `None` if some input is a stream. A missing file is found here, before any is read.
    fn total_bytes(&self) -> Result<Option<u64>> {
        let mut total = Some(0);
        for path in &self.paths {
            let file = (path != Path::new("-"))
                .then(|| path.metadata().map_err(Error::io("open", path)))
                .transpose()?;
            total = total
                .zip(file.filter(|file| file.is_file()))
                .map(|(total, file)| total + file.len());
        }
        Ok(total)
    }
}

/// Remembered columns apply where a file has them, so that an export can be inserted too.
fn mapping(header: &Header, own: &Settings, remembered: &Settings) -> Result<(Mapping, Columns)> {
    let with = |columns: Columns| Mapping::new(header, &columns).map(|mapping| (mapping, columns));
    with(own.columns.or(&remembered.columns)).or_else(|error| {
        // Falling back must not quietly lose an id, a weight or an error that the file used to have.
        let Columns { id, weight, confidence, radius, sigma, .. } = &remembered.columns;
        let keeps = |(mapping, _): &(Mapping, Columns)| {
            (id.is_none() || mapping.id.is_some())
                && (weight.is_none() && confidence.is_none()
                    || mapping.weight.or(mapping.confidence).is_some())
                && (radius.is_none() && sigma.is_none() || mapping.has_shapes())
        };
        with(own.columns.clone()).ok().filter(keeps).ok_or(error)
    })
}

struct Reading<'a> {
    input: &'a Input,
    remembered: &'a Notes,
    numbered: bool,
    ids_should_differ: bool,
    gatherer: Gatherer,
    report: InputReport,
    /// The first file's, which the others must share.
    form: Option<RowForm>,
    rows: u64,
    last_id: Vec<u8>,
}

impl Reading<'_> {
    fn read(&mut self, mut table: Box<dyn Table>, progress: &mut dyn FnMut()) -> Result<()> {
        let (header, own, remembered) =
            (table.header().clone(), &self.input.settings, &self.remembered.settings);
        let (mut mapping, columns) = mapping(&header, own, remembered)?;
        let missing = own.missing.or(remembered.missing).unwrap_or_default();
        mapping.expects_errors = matches!(missing, Missing::Value(_))
            || (missing == Missing::Error && mapping.source.is_some());
        self.numbered |= mapping.id.is_none();
        self.ids_should_differ &=
            mapping.source.is_some() && columns.id.is_none() && mapping.weight.is_none();
        self.report.warnings.extend(doubts::about(
            &header,
            &mapping,
            [&own.columns, &columns],
            self.remembered,
        ));
        self.report.warnings.dedup();
        let numeric: Vec<usize> = mapping.numeric().collect();
        table.only(&mapping.used().collect::<Vec<_>>())?;
        let mut first = Rows::default();
        table.read(&mut first)?;
        let decimal = match self.input.dialect.decimal_comma.filter(|_| header.delimiter.is_some())
        {
            Some(true) => Decimal::Comma,
            Some(false) => Decimal::Point,
            None => Decimal::detect(&header, &first, &numeric),
        };
        if self.input.dialect.decimal_comma.is_none()
            && decimal.is_in_doubt(&header, &first, &numeric)
        {
            self.report.warnings.push("numbers like 1.000 or 1,000 are read as fractions; remove marks that group thousands, or confirm with --decimal".to_owned());
        }
        let mut reader = RowReader {
            mapping: &mapping,
            decimal,
            missing,
            truncate: own.truncate.or(remembered.truncate).unwrap_or(Component::DEFAULT_TRUNCATE),
            position: Vec::new(),
            corners: Vec::new(),
        };
        if self.form.is_none() {
            self.report.description = mapping.describe(&header, &columns);
            self.report.description +=
                if decimal == Decimal::Comma { "; decimal commas" } else { "" };
        }
        if *self.form.get_or_insert(reader.form()) != reader.form() {
            let problem = "its position, error, p or confidence columns differ from the first file's; add it with `hazedb insert`";
            return Err(header.error(None, None, problem));
        }
        self.report.lines_above_header += header.line.map_or(0, |line| line - 1);

        std::thread::scope(|scope| {
            let (sender, batches) = mpsc::sync_channel(2);
            scope.spawn(move || {
                loop {
                    let mut rows = Rows::default();
                    let outcome = table.read(&mut rows);
                    let last = outcome.is_err() || rows.lines.is_empty();
                    if sender.send(outcome.map(|()| rows)).is_err() || last {
                        break;
                    }
                }
            });
            std::iter::once(Ok(first)).chain(batches).try_for_each(|rows| {
                progress();
                self.take(&rows?, &header, &mut reader)
            })
        })
    }

    fn take(&mut self, rows: &Rows, header: &Header, reader: &mut RowReader<'_>) -> Result<()> {
        if reader.decimal == Decimal::Either {
            reader.decimal =
                Decimal::detect(header, rows, &reader.mapping.numeric().collect::<Vec<_>>());
        }
        let mut values = Vec::new();
        // Where the header pads its names, the rows pad their ids.
        let padded = reader
            .mapping
            .id
            .is_some_and(|column| header.names[column].trim() != header.names[column]);
        for row in rows.iter(header) {
            self.rows += 1;
            match reader.read(&row, &mut values)? {
                Outcome::Read => {}
                Outcome::ErrorFilledIn => self.report.errors_filled_in += 1,
                Outcome::NoPosition => {
                    self.report.rows_without_position += 1;
                    continue;
                }
                Outcome::NoError => {
                    self.report.rows_without_error += 1;
                    continue;
                }
            }
            self.report.rows += 1;
            if let Some(column) = reader.mapping.id {
                let cell = if padded { row.cell(column).trim_ascii() } else { row.cell(column) };
                if cell != self.last_id || cell.is_empty() {
                    let id = decode(cell);
                    check_id(&id).map_err(|problem| row.error(column, problem))?;
                    self.report.ids_in_windows_1252 += u64::from(matches!(id, Cow::Owned(_)));
                    self.gatherer.start(&id)?;
                    cell.clone_into(&mut self.last_id);
                }
            } else {
                self.gatherer.start(&self.rows.to_string())?;
                self.last_id.clear();
            }
            self.gatherer.push(&values)?;
        }
        Ok(())
    }
}

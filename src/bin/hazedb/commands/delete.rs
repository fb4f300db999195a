use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use hazedb::{Database, Transaction};

use crate::columns::Where;
use crate::{counted, note, values};

/// Remove objects from a file, all or none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb delete fixes.haze taxi-1 taxi-2")]
pub struct Delete {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The objects' ids
    #[arg(value_name = "ID", required_unless_present_any = ["file", "where"], conflicts_with = "where", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// A file with one id a line, such as the output of `range --ids-only`. A first line of `id` is a header
    #[arg(long = "ids", value_name = "FILE", conflicts_with = "where")]
    file: Option<PathBuf>,
    #[command(flatten)]
    condition: Where,
}

impl Delete {
    pub fn run(self) -> Result<()> {
        let text = match &self.file {
            Some(path) => values::read_text(path)?,
            None => String::new(),
        };
        let condition = self.condition.condition()?;
        let database = Database::open_writable(&self.database)?;
        let mut deletion =
            Deletion { transaction: database.transaction()?, deleted: HashSet::new() };
        for id in &self.ids {
            deletion.delete(id)?;
        }
        if let Some(path) = &self.file {
            deletion.delete_listed(path, &text)?;
        }
        if let Some(condition) = &condition {
            deletion.transaction.delete_where(condition)?;
        }
        let done = deletion.transaction.commit()?;
        note(format_args!(
            "deleted {}, writing {} pages",
            counted(done.deleted, "object"),
            done.pages_written
        ));
        Ok(())
    }
}

struct Deletion {
    transaction: Transaction<'static>,
    /// An id may be given more than once.
    deleted: HashSet<String>,
}

impl Deletion {
    fn delete(&mut self, id: &str) -> Result<()> {
        if self.deleted.insert(id.to_owned()) {
            self.transaction.delete(id)?;
        }
        Ok(())
    }

    /// Whether the file had this id when the transaction began.
    fn knows(&mut self, id: &str) -> Result<bool> {
        Ok(self.deleted.contains(id) || self.transaction.contains(id)?)
    }

    fn delete_listed(&mut self, path: &Path, text: &str) -> Result<()> {
        let place = |number| format!("{}, line {number}", path.display());
        let mut lines = split_lines(text);
        let mut header = None;
        if let Some(first) = lines.iter().position(|line| !line.text.trim().is_empty()) {
            let line = lines[first];
            if is_header(line.text).with_context(|| place(line.number))? {
                header = Some(lines.remove(first));
            }
        }
        for line in lines {
            self.delete_line(line.text, header.is_some()).with_context(|| place(line.number))?;
        }
        if let Some(header) = header {
            let name = csv_value(header.text);
            if self.transaction.contains(&name)? {
                note(format_args!(
                    "{} is a header, so the object {name:?} is kept; to delete it, list it below the header",
                    place(header.number)
                ));
            }
        }
        Ok(())
    }

    /// A line is an id as it stands, or a CSV cell. Where both name an object, quotes count as
    /// CSV's only under a header.
    fn delete_line(&mut self, line: &str, has_header: bool) -> Result<()> {
        let value = csv_value(line);
        let is_quoted_cell = has_header && line.starts_with('"') && self.knows(&value)?;
        if !is_quoted_cell && self.knows(line)? {
            return self.delete(line);
        }
        if line.trim().is_empty() {
            return Ok(());
        }
        self.delete(&value)
    }
}

/// Only the text decides, so that a list means the same whatever objects the file holds.
fn is_header(line: &str) -> Result<bool> {
    let names_ids = |cell: &str| csv_value(cell).trim().eq_ignore_ascii_case("id");
    if let Some((first_cell, _)) = line.split_once(',')
        && names_ids(first_cell)
    {
        bail!("there is more than one column; give only ids, as --ids-only prints them");
    }
    Ok(names_ids(line))
}

fn csv_value(cell: &str) -> String {
    let cell = cell.trim();
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(quoted) => quoted.replace("\"\"", "\""),
        None => cell.to_owned(),
    }
}

/// A line of a list of ids, and its number in the file.
#[derive(Clone, Copy)]
struct Line<'a> {
    number: usize,
    text: &'a str,
}

fn split_lines(mut rest: &str) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    let mut number = 1;
    while !rest.is_empty() {
        let end = line_end(rest).unwrap_or(rest.len());
        let text = &rest[..end];
        lines.push(Line { number, text: text.trim_end_matches('\r') });
        number += text.split('\n').count();
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    lines
}

/// A line that opens a quote runs on to where that closes, if it does.
fn line_end(text: &str) -> Option<usize> {
    if text.starts_with('"') {
        let mut is_within_quotes = false;
        for (index, letter) in text.char_indices() {
            match letter {
                '"' => is_within_quotes = !is_within_quotes,
                '\n' if !is_within_quotes => return Some(index),
                _ => {}
            }
        }
    }
    text.find('\n')
}

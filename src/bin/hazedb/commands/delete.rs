use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use hazedb::{Database, Transaction};

use crate::{note, values};

/// Remove objects from a file, all or none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb delete fixes.haze taxi-1 taxi-2")]
pub struct Delete {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The objects' ids
    #[arg(value_name = "ID", required_unless_present = "file", allow_negative_numbers = true)]
    ids: Vec<String>,
    /// A file with one id a line, such as the output of `range --ids-only`
    #[arg(long = "ids", value_name = "FILE")]
    file: Option<PathBuf>,
}

impl Delete {
    pub fn run(self) -> Result<()> {
        let text = self.file.as_deref().map(values::read_text).transpose()?.unwrap_or_default();
        let database = Database::open_writable(&self.database)?;
        let mut transaction = database.transaction()?;
        let mut seen = HashSet::new();
        for id in self.ids.iter().filter(|id| seen.insert(id.as_str())) {
            transaction.delete(id)?;
        }
        for (number, line) in records(&text).into_iter().filter(|(_, line)| seen.insert(line)) {
            let place =
                || format!("{}, line {number}", self.file.clone().unwrap_or_default().display());
            delete_line(&mut transaction, line, number == 1).with_context(place)?;
        }
        let done = transaction.commit()?;
        note(format_args!(
            "deleted {} objects, writing {} pages",
            done.deleted, done.pages_written
        ));
        Ok(())
    }
}

/// Each line with its number. One that opens a quote runs on to where that closes, if it does.
fn records(mut text: &str) -> Vec<(usize, &str)> {
    let (mut records, mut number) = (Vec::new(), 1);
    while !text.is_empty() {
        let mut quotes = 0;
        let closes = |c: char| {
            quotes += usize::from(c == '"');
            c == '\n' && quotes % 2 == 0
        };
        let end = text.starts_with('"').then(|| text.find(closes)).flatten().or(text.find('\n'));
        let (record, rest) = end.map_or((text, ""), |end| (&text[..end], &text[end + 1..]));
        records.push((number, record.trim_end_matches('\r')));
        (number, text) = (number + record.split('\n').count(), rest);
    }
    records
}

/// A line is an id as it stands. Only where there is no such object is it read as CSV.
fn delete_line(transaction: &mut Transaction<'_>, line: &str, first: bool) -> Result<()> {
    if transaction.contains(line)? {
        return Ok(transaction.delete(line)?);
    }
    match line.trim() {
        "" => {}
        "id" if first => {}
        header if first && header.starts_with("id,") => {
            bail!("there is more than one column; give only ids, as --ids-only prints them")
        }
        cell => match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(quoted) => transaction.delete(&quoted.replace("\"\"", "\""))?,
            None => transaction.delete(cell)?,
        },
    }
    Ok(())
}

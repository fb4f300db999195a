//! A file with one query a line, written as flags.

use std::path::Path;

use anyhow::{Context, Result};
use hazedb::Info;

use crate::batch::{NumberedQuery, QueryFlags};
use crate::{usage, values};

/// Each query with its line number. Blank lines and `#` comments hold none.
pub fn read<F: QueryFlags>(path: &Path, command: &F, file: &Info) -> Result<Vec<NumberedQuery>> {
    let text = values::read_text(path)?;
    let parser = clap::Command::new("query").no_binary_name(true).disable_help_flag(true);
    let mut parser = F::augment_args(parser.color(clap::ColorChoice::Never));
    let mut queries = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let own = parse_line(number, line, &mut parser, command, file)
            .with_context(|| format!("{}, line {number}", path.display()))?;
        queries.extend(own);
    }
    Ok(queries)
}

fn parse_line<F: QueryFlags>(
    number: u64,
    line: &str,
    parser: &mut clap::Command,
    command: &F,
    file: &Info,
) -> Result<Option<NumberedQuery>> {
    let words = shlex::split(line).ok_or_else(|| usage("a quote is never closed"))?;
    if words.is_empty() {
        return Ok(None);
    }
    let matches = parser.try_get_matches_from_mut(words);
    let flags = matches.and_then(|matches| F::from_arg_matches(&matches)).map_err(|error| {
        // The parser's advice on usage, after the first paragraph, is for a command line.
        let message = error.to_string();
        usage(message.trim_start_matches("error: ").split("\n\n").next().unwrap_or("").trim())
    })?;
    NumberedQuery::new(number, flags.or(command), file).map(Some)
}

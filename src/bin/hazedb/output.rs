//! Rows as an aligned table, CSV or JSON.

use std::fmt::Write as _;
use std::io::{self, BufWriter, IsTerminal, Write};

use unicode_width::UnicodeWidthStr;

/// A table's columns are as wide as its first rows need, so that it can be streamed.
const MEASURED_ROWS: usize = 10_000;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

#[derive(Clone, Copy, clap::Args)]
pub struct OutputArgs {
    /// How to print [default: table on a terminal, otherwise csv]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    #[command(flatten)]
    pub guard: GuardArg,
}

#[derive(Clone, Copy, clap::Args)]
pub struct GuardArg {
    /// In CSV, put a ' before text that begins with = + - or @, so no spreadsheet runs it
    #[arg(long)]
    escape_formulas: bool,
}

impl OutputArgs {
    pub fn format(self) -> Format {
        self.format.unwrap_or(if io::stdout().is_terminal() { Format::Table } else { Format::Csv })
    }

    pub fn printer<S: ToString>(self, columns: &[S]) -> Printer {
        Printer {
            escape_formulas: self.guard.escape_formulas,
            on_terminal: io::stdout().is_terminal(),
            ..Printer::new(io::stdout(), self.format(), columns)
        }
    }
}

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    Count(u64),
    Empty,
}

pub struct Printer {
    out: BufWriter<Box<dyn Write>>,
    format: Format,
    columns: Vec<String>,
    line: String,
    rows: usize,
    table: Table,
    escape_formulas: bool,
    /// Whether ids go straight to a terminal.
    on_terminal: bool,
}

impl Printer {
    pub fn new<S: ToString>(out: impl Write + 'static, format: Format, columns: &[S]) -> Printer {
        let columns: Vec<String> = columns.iter().map(S::to_string).collect();
        let table = Table { held: vec![columns.clone()], ..Table::default() };
        let out = BufWriter::with_capacity(64 << 10, Box::new(out) as Box<dyn Write>);
        Printer {
            out,
            format,
            columns,
            line: String::new(),
            rows: 0,
            table,
            escape_formulas: false,
            on_terminal: false,
        }
    }

    pub fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        self.line.clear();
        match self.format {
            Format::Table => return self.table.row(&mut self.out, cells),
            Format::Csv => {
                if self.rows == 0 {
                    writeln!(self.out, "{}", self.columns.join(","))?;
                }
                for (index, cell) in cells.iter().enumerate() {
                    self.line.push_str(if index == 0 { "" } else { "," });
                    match *cell {
                        Cell::Text(text) if self.escape_formulas || self.on_terminal => {
                            let guard = if self.escape_formulas
                                && text.starts_with(['=', '+', '-', '@', '\t', '\r'])
                            {
                                "'"
                            } else {
                                ""
                            };
                            let text =
                                if self.on_terminal { printable(text) } else { text.to_owned() };
                            csv_cell(&mut self.line, Cell::Text(&format!("{guard}{text}")));
                        }
                        cell => csv_cell(&mut self.line, cell),
                    }
                }
                self.line.push('\n');
            }
            Format::Json => {
                self.line.push_str(if self.rows == 0 { "[\n{" } else { ",\n{" });
                for (index, (name, cell)) in self.columns.iter().zip(cells).enumerate() {
                    let comma = if index == 0 { "" } else { ", " };
                    let _ =
                        write!(self.line, "{comma}\"{name}\": {}", json_text(&json_cell(*cell)));
                }
                self.line.push('}');
            }
        }
        self.rows += 1;
        self.out.write_all(self.line.as_bytes())
    }

    pub fn finish(mut self) -> io::Result<()> {
        match (self.format, self.rows) {
            (Format::Table, _) => self.table.flush(&mut self.out)?,
            (Format::Csv, 0) => writeln!(self.out, "{}", self.columns.join(","))?,
            (Format::Csv, _) => {}
            (_, 0) => writeln!(self.out, "[]")?,
            _ => writeln!(self.out, "\n]")?,
        }
        self.out.flush()
    }
}

fn csv_cell(line: &mut String, cell: Cell<'_>) {
    match cell {
        Cell::Text(text) if text.contains([',', '"', '\n', '\r']) || text.trim() != text => {
            let _ = write!(line, "\"{}\"", text.replace('"', "\"\""));
        }
        Cell::Text(text) => line.push_str(text),
        Cell::Number(value) => line.push_str(ryu::Buffer::new().format(value)),
        Cell::Count(count) => drop(write!(line, "{count}")),
        Cell::Empty => {}
    }
}

/// JSON with every control character escaped, and not only those that must be.
pub fn json_text(value: &serde_json::Value) -> String {
    let text = value.to_string();
    if !text.contains(steers) {
        return text;
    }
    text.chars()
        .map(|c| if steers(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() })
        .collect()
}

pub fn json_cell(cell: Cell<'_>) -> serde_json::Value {
    match cell {
        Cell::Text(text) => text.into(),
        Cell::Number(value) => value.into(),
        Cell::Count(count) => count.into(),
        Cell::Empty => serde_json::Value::Null,
    }
}

fn steers(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// An id comes from the data, and must not be able to steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if steers(c) { c.escape_default().collect() } else { c.to_string() })
        .collect()
}

#[derive(Default)]
struct Table {
    held: Vec<Vec<String>>,
    widths: Vec<usize>,
    align_right: Vec<bool>,
}

impl Table {
    fn row(&mut self, out: &mut impl Write, cells: &[Cell<'_>]) -> io::Result<()> {
        if self.align_right.is_empty() {
            self.align_right = cells.iter().map(|cell| matches!(cell, Cell::Count(_))).collect();
        }
        let text = |cell: &Cell<'_>| match *cell {
            Cell::Text(text) => printable(text),
            Cell::Number(value) => {
                let rounded = format!("{value:.11e}").parse().unwrap_or(value);
                ryu::Buffer::new().format(rounded).trim_end_matches(".0").to_owned()
            }
            Cell::Count(count) => count.to_string(),
            Cell::Empty => String::new(),
        };
        self.held.push(cells.iter().map(text).collect());
        if self.held.len() >= MEASURED_ROWS { self.flush(out) } else { Ok(()) }
    }

    fn flush(&mut self, out: &mut impl Write) -> io::Result<()> {
        for row in &self.held {
            self.widths.resize(row.len(), 0);
            for (width, cell) in self.widths.iter_mut().zip(row) {
                *width = cell.width().max(*width);
            }
        }
        for row in self.held.drain(..) {
            let mut line = String::new();
            for (column, cell) in row.iter().enumerate() {
                let padding = " ".repeat(self.widths[column] - cell.width());
                let right = self.align_right.get(column) == Some(&true);
                line.extend(if right { [&padding, cell, "  "] } else { [cell, &padding, "  "] });
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

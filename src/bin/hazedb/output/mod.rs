//! Prints record batches as an aligned table, CSV, JSON or Parquet.

mod aligned;
mod cells;
mod csv;
mod geojson;
pub mod json;
#[cfg(feature = "parquet")]
mod parquet;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use hazedb::Info;
use hazedb::arrow_array::RecordBatch;
use hazedb::arrow_schema::SchemaRef;

pub use self::cells::{printable, table};
use crate::destination::ResultFile;
use crate::usage;

const BUFFER_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
    Parquet,
    /// Only for export
    #[value(hide = true)]
    Geojson,
}

#[derive(Clone, clap::Args)]
pub struct OutputArgs {
    /// How to print [default: by the name of -o; else table on a terminal, and otherwise csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the rows to FILE: as Parquet or JSON if its name ends so, and otherwise as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV, put a ' before text that begins with = + - or @, so no spreadsheet runs it
    #[arg(long)]
    escape_formulas: bool,
}

impl OutputArgs {
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|&path| path != Path::new("-"))
    }

    pub fn is_on_terminal(&self) -> bool {
        self.file().is_none() && io::stdout().is_terminal()
    }

    fn extension(&self) -> String {
        let extension = self.file().and_then(Path::extension).unwrap_or_default();
        extension.to_string_lossy().to_lowercase()
    }

    pub fn format(&self) -> Format {
        self.format.unwrap_or(match self.extension().as_str() {
            "parquet" | "pq" => Format::Parquet,
            "json" => Format::Json,
            "geojson" => Format::Geojson,
            _ if self.is_on_terminal() => Format::Table,
            _ => Format::Csv,
        })
    }

    /// `inputs` are the files that the command reads, which the output must not replace.
    pub fn printer(&self, schema: SchemaRef, inputs: &[&Path]) -> Result<Printer> {
        if self.format() == Format::Geojson {
            return Err(usage("only export writes GeoJSON; choose csv, json or parquet"));
        }
        let sink = self.sink(inputs)?;
        let encoder: Box<dyn Encoder> = match self.format() {
            Format::Table => Box::new(aligned::Aligned::new(&schema)),
            Format::Json => Box::new(json::Json::new(schema)),
            Format::Parquet => self.parquet_encoder(schema)?,
            Format::Csv | Format::Geojson => {
                let mut encoder = csv::Csv::new(schema);
                encoder.delimiter = if self.extension() == "tsv" { b'\t' } else { b',' };
                encoder.escapes_formulas = self.escape_formulas;
                encoder.is_on_terminal = self.is_on_terminal();
                Box::new(encoder)
            }
        };
        Ok(Printer { encoder, sink })
    }

    /// Like [`OutputArgs::printer`], for the columns of objects, which can be GeoJSON too.
    pub fn printer_of_objects(&self, schema: SchemaRef, file: &Info) -> Result<Printer> {
        if self.format() != Format::Geojson {
            return self.printer(schema, &[]);
        }
        let encoder = Box::new(geojson::GeoJson::new(schema, file)?);
        Ok(Printer { encoder, sink: self.sink(&[])? })
    }

    pub fn sink(&self, inputs: &[&Path]) -> Result<Sink> {
        let Some(path) = self.file() else { return Ok(Sink::stream(io::stdout())) };
        if ["gz", "zip", "zst", "xlsx"].contains(&self.extension().as_str()) {
            return Err(usage("-o writes plain CSV or JSON, or Parquet; give a name that ends so"));
        }
        let (file, out) = ResultFile::create(path, inputs)?;
        Ok(Sink { file: Some(file), ..Sink::stream(out) })
    }

    #[cfg(feature = "parquet")]
    fn parquet_encoder(&self, schema: SchemaRef) -> Result<Box<dyn Encoder>> {
        if self.is_on_terminal() {
            return Err(usage("Parquet is no text for a terminal; name a file with -o"));
        }
        Ok(Box::new(parquet::Parquet::new(schema)?))
    }

    #[cfg(not(feature = "parquet"))]
    fn parquet_encoder(&self, _: SchemaRef) -> Result<Box<dyn Encoder>> {
        Err(usage("this hazedb was built without the feature parquet; write CSV or JSON"))
    }
}

/// Turns batches into the bytes of one format.
trait Encoder {
    fn write(&mut self, batch: &RecordBatch, out: &mut dyn Write) -> io::Result<()>;

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()>;
}

/// Where output goes.
pub struct Sink {
    out: BufWriter<Box<dyn Write>>,
    file: Option<ResultFile>,
}

impl Sink {
    fn stream(out: impl Write + 'static) -> Sink {
        Sink { out: BufWriter::with_capacity(BUFFER_BYTES, Box::new(out)), file: None }
    }

    pub fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let outcome = write(&mut self.out);
        match &self.file {
            Some(file) => outcome.with_context(|| file.failure()),
            None => Ok(outcome?),
        }
    }

    pub fn finish(mut self) -> Result<()> {
        self.write(|out| out.flush())?;
        self.file.map_or(Ok(()), ResultFile::publish)
    }
}

pub struct Printer {
    encoder: Box<dyn Encoder>,
    sink: Sink,
}

impl Printer {
    pub fn csv(out: impl Write + 'static, schema: SchemaRef) -> Printer {
        Printer { encoder: Box::new(csv::Csv::new(schema)), sink: Sink::stream(out) }
    }

    pub fn aligned(out: impl Write + 'static, schema: SchemaRef) -> Printer {
        Printer { encoder: Box::new(aligned::Aligned::new(&schema)), sink: Sink::stream(out) }
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.sink.write(|out| self.encoder.write(batch, out))
    }

    pub fn finish(mut self) -> Result<()> {
        self.sink.write(|out| self.encoder.finish(out))?;
        self.sink.finish()
    }
}

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use hazedb::arrow_array::StringArray;
use hazedb::{Database, Index, Space, StoredColumn};
use indicatif::HumanBytes;
use serde_json::{Map, Value, json};

use crate::counted;
use crate::output::{Format, OutputArgs, json, table};

const PAGE_BYTES: u64 = 4096;

/// Show what a file holds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hazedb info fixes.haze --format json")]
pub struct Info {
    /// The index file
    #[arg(value_name = "DB")]
    database: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let database = Database::open(&self.database)?;
        let facts = as_json(&database.info(), &database.stored_columns()?);
        if self.output.format() == Format::Json {
            let mut sink = self.output.sink(&[])?;
            sink.write(|out| writeln!(out, "{}", json::pretty(&facts)))?;
            return sink.finish();
        }
        let mut properties = Properties::default();
        properties.add("", &facts);
        let rows = table([
            ("property", Arc::new(StringArray::from(properties.names))),
            ("value", Arc::new(StringArray::from(properties.values))),
        ]);
        let mut printer = self.output.printer(rows.schema(), &[])?;
        printer.write(&rows)?;
        printer.finish()
    }
}

/// The columns of the table: a row for each plain value, with dotted names for nested ones.
#[derive(Default)]
struct Properties {
    names: Vec<String>,
    values: Vec<String>,
}

impl Properties {
    fn add(&mut self, name: &str, value: &Value) {
        let text = match value {
            Value::Object(fields) => {
                for (key, field) in fields {
                    self.add(format!("{name}.{key}").trim_start_matches('.'), field);
                }
                return;
            }
            Value::Null => return,
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        self.names.push(name.to_owned());
        self.values.push(text);
    }
}

/// What `info --format json` prints.
pub fn as_json(info: &hazedb::Info, stored: &[StoredColumn]) -> Value {
    let mut indexes = json!({"ui": null, "utree": false, "clusters": null});
    for index in &info.indexes {
        match index {
            Index::Ui { partitions, merge_factor, .. } => {
                indexes["ui"] = json!({"partitions": partitions, "merge_factor": merge_factor});
            }
            Index::Clusters { count, .. } => indexes["clusters"] = (*count).into(),
            _ => indexes["utree"] = true.into(),
        }
    }
    let mut pages_by_kind = Map::new();
    for (kind, &pages) in &info.pages_by_kind {
        pages_by_kind.insert(kind.to_string(), pages.into());
    }
    let mut columns = Map::new();
    for StoredColumn { name, column_type, bytes, .. } in stored {
        columns.insert(name.clone(), json!({"type": column_type.to_string(), "bytes": bytes}));
    }
    json!({
        "format_version": info.format_version,
        "objects": info.objects,
        "instances": info.instances,
        "dimensions": info.space.dimensions(),
        "space": if info.space == Space::Sphere { "sphere" } else { "flat" },
        "crs": info.crs.as_ref().map(ToString::to_string),
        "masks": info.masks,
        "input": info.input,
        "columns": columns,
        "indexes": indexes,
        "bytes": info.pages * PAGE_BYTES,
        "pages": info.pages,
        "pages_by_kind": pages_by_kind,
    })
}

/// The file in a few words.
pub fn summary(info: &hazedb::Info) -> String {
    let pages = info.pages;
    let size = HumanBytes(pages * PAGE_BYTES);
    let objects = counted(info.objects, "object");
    let instances = counted(info.instances, "instance");
    format!("{objects}, {instances}, {pages} pages ({size})")
}

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use hazedb::arrow_array::StringArray;
use hazedb::{Database, Index, Space};
use indicatif::HumanBytes;
use serde_json::{Map, Value, json};

use crate::counted;
use crate::output::{Format, OutputArgs, table};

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
        let info = Database::open(&self.database)?.info();
        let by_kind = info.pages_by_kind.iter().map(|(kind, &n)| (kind.to_string(), n.into()));
        let mut indexes = json!({"ui": null, "utree": false});
        for index in &info.indexes {
            match index {
                Index::Ui { partitions, merge_factor, .. } => {
                    indexes["ui"] = json!({"partitions": partitions, "merge_factor": merge_factor});
                }
                _ => indexes["utree"] = true.into(),
            }
        }
        let facts = json!({
            "format_version": info.format_version,
            "objects": info.objects,
            "instances": info.instances,
            "dimensions": info.space.dimensions(),
            "space": if info.space == Space::Sphere { "sphere" } else { "flat" },
            "masks": info.masks,
            "input": info.input,
            "indexes": indexes,
            "bytes": info.pages * PAGE_BYTES,
            "pages": info.pages,
            "pages_by_kind": by_kind.collect::<Map<_, _>>(),
        });
        if self.output.format() == Format::Json {
            let mut sink = self.output.sink(&[])?;
            sink.write(|out| writeln!(out, "{facts:#}"))?;
            return sink.finish();
        }
        let (names, values): (Vec<String>, Vec<String>) = flatten("", &facts).into_iter().unzip();
        let rows = table([
            ("property", Arc::new(StringArray::from(names))),
            ("value", Arc::new(StringArray::from(values))),
        ]);
        let mut printer = self.output.printer(rows.schema(), &[])?;
        printer.write(&rows)?;
        printer.finish()
    }
}

/// A row for each plain value, with dotted names for nested ones.
fn flatten(name: &str, value: &Value) -> Vec<(String, String)> {
    match value {
        Value::Object(fields) => (fields.iter())
            .flat_map(|(key, field)| {
                flatten(format!("{name}.{key}").trim_start_matches('.'), field)
            })
            .collect(),
        Value::Null => Vec::new(),
        Value::String(text) => vec![(name.to_owned(), text.clone())],
        other => vec![(name.to_owned(), other.to_string())],
    }
}

/// The file in a few words.
pub fn summary(info: &hazedb::Info) -> String {
    let (size, pages) = (HumanBytes(info.pages * PAGE_BYTES), info.pages);
    let objects = counted(info.objects, "object");
    let instances = counted(info.instances, "instance");
    format!("{objects}, {instances}, {pages} pages ({size})")
}

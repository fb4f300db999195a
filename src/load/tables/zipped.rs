//! Chooses the members of a ZIP archive that hold its table.

use std::io::Read;
use std::sync::Arc;

use super::folder::{Partition, is_hidden};
use crate::error::{Error, Result};
use crate::load::archive::{Archive, Member, listing};
use crate::load::foreign::Foreign;
use crate::load::header::problem_with;
use crate::message::{Message, message};

/// A Darwin Core Archive describes its tables in this file.
const DESCRIPTOR: &str = "meta.xml";
const MAX_DESCRIPTOR_BYTES: u64 = 4 << 20;
/// Darwin Core has about two hundred terms.
const MAX_DEFAULTS: usize = 1000;
/// Where an archive without a usable descriptor has its records.
const OCCURRENCES: &str = "occurrence.txt";
const TABLE_EXTENSIONS: [&[&str]; 2] = [
    &["csv", "tsv", "tab", "ecsv", "geojson", "geojsonl", "geojsons", "parquet", "gz"],
    &["txt", "dat", "json"],
];
/// The starts of the names of files that only tell of the data.
const COMPANIONS: [&str; 6] = ["readme", "citation", "licen", "rights", "metadata", "manifest"];

/// One table, or the parts of one.
pub(super) struct Contents {
    pub members: Vec<Member>,
    /// The columns, if the table has no header.
    pub names: Vec<String>,
    /// The values that a descriptor gives to empty cells, and to columns that the table lacks.
    pub defaults: Vec<Partition>,
}

impl Contents {
    fn of(members: Vec<Member>) -> Contents {
        Contents { members, names: Vec::new(), defaults: Vec::new() }
    }
}

pub(super) fn contents(archive: &Archive) -> Result<Contents> {
    let refuse = |problem: Message| Err(problem_with(&archive.path, None, problem));
    if let Some(format) = Foreign::of_archive(archive) {
        return refuse(format.as_table());
    }
    if let Some(core) = core_table(archive)? {
        return Ok(core);
    }
    let parts =
        Vec::from_iter(archive.members.iter().filter(|member| is_parquet_part(member)).cloned());
    if !parts.is_empty() {
        return Ok(Contents::of(parts));
    }
    let members = likely_tables(archive);
    let has_extension =
        |extension| archive.members.iter().any(|member| member.extension() == extension);
    let names = |members: &[Member]| listing(members.iter().map(|member| member.name.as_str()));
    match members.len() {
        _ if has_extension("shp") && !has_extension("csv") => refuse(Foreign::SHAPEFILE.as_table()),
        1 => Ok(Contents::of(members)),
        0 if archive.members.is_empty() => refuse("the archive holds no file".into()),
        0 => refuse(message!(
            "the archive holds no CSV, TSV, GeoJSON or Parquet among {}",
            names(&archive.members)
        )),
        _ => refuse(message!(
            "the archive holds several tables: {}; unpack it, and name those to read",
            names(&members)
        )),
    }
}

/// Parts lie in a folder of partitions, or in one that is named like a Parquet file.
pub(super) fn is_parquet_part(member: &Member) -> bool {
    let Some((folders, _)) = member.name.rsplit_once('/') else { return false };
    let is_in_dataset = folders.contains('=') || folders.ends_with(".parquet");
    let is_named_so = match &*member.extension() {
        "parquet" => is_in_dataset || member.file_name().starts_with("part"),
        "" => is_in_dataset,
        _ => false,
    };
    is_named_so && member.bytes > 0 && !member.name.split('/').any(is_hidden)
}

fn likely_tables(archive: &Archive) -> Vec<Member> {
    if archive.members.len() == 1 {
        return archive.members.clone();
    }
    let is_companion = |member: &Member| {
        let name = member.file_name().to_lowercase();
        COMPANIONS.iter().any(|start| name.starts_with(start))
    };
    let with = |extensions: &[&str]| -> Vec<Member> {
        let is_table =
            |member: &&Member| extensions.contains(&&*member.extension()) && !is_companion(member);
        archive.members.iter().filter(is_table).cloned().collect()
    };
    TABLE_EXTENSIONS.into_iter().map(with).find(|tables| !tables.is_empty()).unwrap_or_default()
}

/// The core of a Darwin Core Archive. The other tables repeat its records or add to them.
fn core_table(archive: &Archive) -> Result<Option<Contents>> {
    let named = |name: &str| {
        archive.members.iter().find(|member| member.file_name().eq_ignore_ascii_case(name))
    };
    let Some(descriptor) = named(DESCRIPTOR) else {
        return Ok(named(OCCURRENCES).map(|member| Contents::of(vec![member.clone()])));
    };
    let path = archive.path_of(descriptor);
    if descriptor.bytes > MAX_DESCRIPTOR_BYTES {
        return Err(problem_with(&path, None, "it is longer than the limit of 4 MiB"));
    }
    let mut xml = Vec::new();
    archive
        .read(descriptor, &Arc::default())?
        .read_to_end(&mut xml)
        .map_err(Error::io("read", &path))?;
    let core = Core::of(&String::from_utf8_lossy(&xml));
    if core.defaults.len() > MAX_DEFAULTS {
        return Err(problem_with(&path, None, "it gives more than the limit of 1,000 defaults"));
    }
    let mut members = Vec::new();
    for location in &core.locations {
        let member = named(location.rsplit('/').next().unwrap_or_default()).ok_or_else(|| {
            problem_with(&path, None, format!("it names {location:?}, which the archive lacks"))
        })?;
        members.push(member.clone());
    }
    if members.is_empty() {
        members.extend(named(OCCURRENCES).cloned());
    }
    Ok((!members.is_empty()).then_some(Contents {
        members,
        names: core.names,
        defaults: core.defaults,
    }))
}

/// What a descriptor says of its core.
#[derive(Default)]
struct Core {
    locations: Vec<String>,
    names: Vec<String>,
    defaults: Vec<Partition>,
}

impl Core {
    fn of(xml: &str) -> Core {
        let mut core = Core::default();
        let mut is_within = false;
        let without_comments: String = xml
            .split("<!--")
            .map(|piece| piece.split_once("-->").map_or(piece, |(_, after)| after))
            .collect();
        for piece in without_comments.split('<') {
            let (tag, text) = piece.split_once('>').unwrap_or_default();
            match tag.split_whitespace().next().unwrap_or_default() {
                "core" => is_within = true,
                "/core" => break,
                "location" if is_within => core.locations.push(text.trim().to_owned()),
                "id" if is_within => core.name_column(tag, "id"),
                "field" if is_within => {
                    let term = attribute(tag, "term").unwrap_or_default();
                    let name = term.rsplit(['/', '#']).next().unwrap_or_default();
                    core.name_column(tag, name);
                    core.note_default(tag, name);
                }
                _ => {}
            }
        }
        core
    }

    fn note_default(&mut self, tag: &str, name: &str) {
        if let Some(value) = attribute(tag, "default").filter(|value| !value.is_empty()) {
            let name = name.to_owned();
            self.defaults.push(Partition { name, value: unescaped(value), default_of: index(tag) });
        }
    }

    fn name_column(&mut self, tag: &str, name: &str) {
        if let Some(index) = index(tag).filter(|&index| index < super::MAX_COLUMNS) {
            self.names.resize(self.names.len().max(index + 1), String::new());
            // The core's id is often a term as well, and then stays the id unless that is GBIF's.
            if self.names[index].is_empty() || name == "gbifID" {
                name.clone_into(&mut self.names[index]);
            }
        }
    }
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let (_, after) = tag.split_once(&format!("{name}="))?;
    let after = after.trim_start();
    let quote = after.chars().next().filter(|quote| matches!(quote, '"' | '\''))?;
    after.split(quote).nth(1)
}

fn index(tag: &str) -> Option<usize> {
    attribute(tag, "index")?.parse().ok()
}

fn unescaped(text: &str) -> String {
    // The ampersand comes last, so that it starts no other entity.
    const ENTITIES: [(&str, &str); 5] =
        [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&apos;", "'"), ("&amp;", "&")];
    ENTITIES.iter().fold(text.to_owned(), |text, (entity, letter)| text.replace(entity, letter))
}

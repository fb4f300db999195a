//! Looks a header's columns up by name, whatever their letter case and spaces.

use std::collections::HashMap;

use super::header::Header;
use crate::columns::names::normalized;
use crate::error::{Error, Result, excerpt};
use crate::message::Message;

pub(super) struct Names<'a> {
    pub header: &'a Header,
    columns: HashMap<String, Named>,
    /// The first column of each name without its separators.
    loose: HashMap<String, usize>,
}

struct Named {
    first_column: usize,
    is_repeated: bool,
}

impl<'a> Names<'a> {
    pub fn new(header: &'a Header) -> Names<'a> {
        let mut columns = HashMap::new();
        let mut loose = HashMap::new();
        for (column, name) in header.names.iter().enumerate() {
            columns
                .entry(normalized(name))
                .and_modify(|named: &mut Named| named.is_repeated = true)
                .or_insert(Named { first_column: column, is_repeated: false });
            loose.entry(without_separators(name)).or_insert(column);
        }
        Names { header, columns, loose }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.columns.get(&normalized(name)).map(|named| named.first_column)
    }

    /// Like [`Names::find`], whether dashes, underscores, dots or colons part the name's words.
    pub fn find_loosely(&self, name: &str) -> Option<usize> {
        self.find(name).or_else(|| self.loose.get(&without_separators(name)).copied())
    }

    /// The first of these that the header has.
    pub fn find_any(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.find(name))
    }

    /// The other columns that have this one's name.
    pub fn repeats_of(&self, column: usize) -> Vec<usize> {
        let names = &self.header.names;
        if !self.columns[&normalized(&names[column])].is_repeated {
            return Vec::new();
        }
        let is_repeat =
            |&other: &usize| other != column && same_name(&names[other], &names[column]);
        (0..names.len()).filter(is_repeat).collect()
    }

    /// The columns x, y, z or x1, x2 and so on, each followed by `suffix`, as far as they go.
    pub fn axes(&self, suffix: &str) -> Vec<usize> {
        let lettered: Vec<usize> = ["x", "y", "z"]
            .iter()
            .map_while(|axis| self.find(&format!("{axis}{suffix}")))
            .collect();
        if !lettered.is_empty() {
            return lettered;
        }
        (1..).map_while(|axis| self.find(&format!("x{axis}{suffix}"))).collect()
    }

    pub fn require(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| {
            self.error(format!("there is no column {name:?} among {}", self.listing()))
        })
    }

    pub fn require_all(&self, names: &[impl AsRef<str>]) -> Result<Vec<usize>> {
        names.iter().map(|name| self.require(name.as_ref())).collect()
    }

    /// The column that a setting names, or else the one with the usual name.
    pub fn chosen(&self, setting: &Option<String>, usual: Option<&str>) -> Result<Option<usize>> {
        match setting {
            Some(name) => self.require(name).map(Some),
            None => Ok(usual.and_then(|name| self.find(name))),
        }
    }

    pub fn listing(&self) -> String {
        format!("{:?}", excerpt(&self.header.names.join(",")))
    }

    pub fn error(&self, problem: impl Into<Message>) -> Error {
        self.header.error(self.header.line, None, problem)
    }
}

pub(super) fn same_name(a: &str, b: &str) -> bool {
    normalized(a) == normalized(b)
}

fn without_separators(name: &str) -> String {
    normalized(name).replace(['-', '_', '.', ':'], "")
}

//! The stored columns of an input that has been read, and the types that its cells allow.

use serde::{Deserialize, Serialize};

use super::ColumnProfile;
use crate::columns::{ColumnType, names};
use crate::error::{Error, Result};
use crate::index::columns::ColumnList;
use crate::notice::Notice;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::load) struct ProfiledColumns {
    /// The file's own come first.
    columns: Vec<ProfiledColumn>,
}

#[derive(Clone, Serialize, Deserialize)]
struct ProfiledColumn {
    name: String,
    /// The name of the type that the file or the user has given it.
    given_type: Option<String>,
    profile: ColumnProfile,
}

impl ProfiledColumns {
    /// A column beyond the last profile has had no cell.
    pub(super) fn new(list: &ColumnList, profiles: &[ColumnProfile]) -> ProfiledColumns {
        let columns = list.entries.iter().map(|entry| ProfiledColumn {
            name: entry.name.to_string(),
            given_type: entry.column_type.map(|column_type| column_type.to_string()),
            profile: profiles.get(entry.place).cloned().unwrap_or_default(),
        });
        ProfiledColumns { columns: columns.collect() }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    pub fn absorb(&mut self, later: ProfiledColumns) {
        for column in later.columns {
            match self.columns.iter_mut().find(|own| names::same(&own.name, &column.name)) {
                Some(own) => own.profile.add(&column.profile),
                None => self.columns.push(column),
            }
        }
    }

    /// Adds the columns to a file's, and gives each that has no type that of its cells.
    pub fn settle(&self, mut list: ColumnList, notices: &mut Vec<Notice>) -> Result<ColumnList> {
        for ProfiledColumn { name, given_type, profile } in &self.columns {
            let given_type = given_type.as_deref().map(str::parse::<ColumnType>).transpose()?;
            let column_type = given_type.or(profile.column_type());
            let place = list.declare(name, column_type).map_err(Error::argument)?;
            notices.extend(profile.notices(&list.entries[place], given_type.is_none()));
        }
        Ok(list)
    }
}

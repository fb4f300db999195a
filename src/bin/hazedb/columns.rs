//! The flags for stored columns, which the queries share.

use anyhow::Result;
use hazedb::Condition;

#[derive(Clone, clap::Args)]
pub struct Where {
    /// Only the objects that pass a condition in SQL, like "species = 'Lutra lutra' AND year >= 2000"
    #[arg(id = "where", long, value_name = "EXPR", allow_hyphen_values = true)]
    text: Option<String>,
}

impl Where {
    pub fn or(self, other: &Where) -> Where {
        Where { text: self.text.or(other.text.clone()) }
    }

    pub fn condition(&self) -> Result<Option<Condition>> {
        parse(self.text.as_deref())
    }
}

/// This is not left to clap, which would print all of a long condition that it refuses.
fn parse(text: Option<&str>) -> Result<Option<Condition>> {
    Ok(text.map(str::parse).transpose()?)
}

#[derive(Clone, clap::Args)]
pub struct Select {
    /// Stored columns to add to each row
    #[arg(id = "select", long, value_name = "COLUMN,…", value_delimiter = ',')]
    pub names: Vec<String>,
}

impl Select {
    pub fn or(self, other: &Select) -> Select {
        if self.names.is_empty() { other.clone() } else { self }
    }
}

/// For `join`, `match` and `crossmatch`.
#[derive(Clone, clap::Args)]
pub struct PairColumns {
    #[command(flatten)]
    pub left: Where,
    /// A condition for B, where --where is for A
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    right_where: Option<String>,
    /// Only pairs that have the same value in this stored column
    #[arg(long, value_name = "COLUMN")]
    pub same: Option<String>,
    #[command(flatten)]
    pub select: Select,
}

impl PairColumns {
    pub fn or(self, other: &PairColumns) -> PairColumns {
        PairColumns {
            left: self.left.or(&other.left),
            right_where: self.right_where.or(other.right_where.clone()),
            same: self.same.or(other.same.clone()),
            select: self.select.or(&other.select),
        }
    }

    pub fn right_condition(&self) -> Result<Option<Condition>> {
        parse(self.right_where.as_deref())
    }
}

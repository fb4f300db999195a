//! Conditions on stored columns, in a part of SQL.
//!
//! [`tokens`] checks the text's size and words, [`parse`] makes an [`Expression`] of sqlparser's
//! tree, and [`bind`] checks its names and types against one file. Nothing here knows pages.

mod bind;
mod like;
mod parse;
mod tokens;

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use self::bind::{BoundColumn, Predicate, Source};
use self::like::Pattern;
use crate::columns::Value;
use crate::error::{Error, Result};

/// A condition on an object's stored columns and its `id`, written as in SQL.
///
/// It has `=`, `<>`, `<`, `<=`, `>`, `>=`, `IN`, `BETWEEN`, `LIKE`, `ILIKE`, `IS NULL`, `AND`, `OR`
/// and `NOT`. Text and times go in single quotes, and a column's name may go in double ones. A
/// comparison with a null is neither true nor false, and an object passes only if the whole is true.
///
/// A query with a condition answers as a file of just the passing objects would.
///
/// ```
/// use hazedb::{Database, KnnQuery, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let records = [
///     Object::point("a", [1.0])?.with_value("species", "lynx").with_value("year", 2021),
///     Object::point("b", [2.0])?.with_value("species", "otter").with_value("year", 1987),
///     Object::point("c", [3.0])?.with_value("species", "otter").with_value("year", 2004),
/// ];
/// let database = Database::build(&path, records)?;
/// let recent_otters = "species = 'otter' AND year >= 2000".parse()?;
/// let nearest = database.knn(&KnnQuery::new([0.0], 1, 0.5).filter(recent_otters))?;
/// assert_eq!(nearest.iter().next().unwrap().ids, ["c"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Condition {
    text: Arc<str>,
    expression: Arc<Expression>,
}

/// Only the grammar is checked here. Names and types are checked against the file that is asked.
impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Condition> {
        match tokens::read(text).and_then(parse::expression) {
            Ok(expression) => Ok(Condition { text: text.into(), expression: Arc::new(expression) }),
            Err(problem) => {
                let text = crate::message::excerpt(text);
                Err(Error::argument(format!("the condition {text:?} cannot be read: {problem}")))
            }
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.text).finish()
    }
}

/// A condition whose columns are still names.
enum Expression {
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    /// Unlike its operand, it is never null.
    IsTrue(Box<Expression>),
    IsNull(Operand),
    Compare(Operand, Comparison, Operand),
    /// The values are sorted, and compare with each other.
    In(Operand, Arc<[Value]>),
    Like(Operand, Arc<Pattern>),
}

#[derive(Clone)]
enum Operand {
    Column(String),
    Literal(Value),
    Null,
}

#[derive(Clone, Copy)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    #[inline]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        let Some(order) = order else { return false };
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }

    /// The same test with its operands swapped.
    fn mirrored(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            Comparison::Equal | Comparison::NotEqual => self,
        }
    }
}

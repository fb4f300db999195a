//! What an object says in a file's stored columns.

use std::sync::Arc;

use super::Object;
use crate::columns::{Value, names};

/// An object's values by the names of their columns. Their order is no part of what it says.
#[derive(Clone, Debug, Default)]
pub(super) struct NamedValues(Vec<(Arc<str>, Value)>);

impl NamedValues {
    fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|(own, _)| names::same(own, name)).map(|(_, value)| value)
    }

    pub fn memory(&self) -> usize {
        let text_bytes = |(_, value): &(Arc<str>, Value)| match value {
            Value::Text(text) => text.len(),
            _ => 0,
        };
        size_of_val(&*self.0) + self.0.iter().map(text_bytes).sum::<usize>()
    }
}

impl PartialEq for NamedValues {
    fn eq(&self, other: &NamedValues) -> bool {
        self.0.len() == other.0.len()
            && self.0.iter().all(|(name, value)| other.get(name) == Some(value))
    }
}

impl Object {
    /// Sets the object's value in a stored column. It is null in all those that are not set.
    ///
    /// A file gains a column from the first object that names it, with the type of that value.
    /// [`Builder::column`](crate::Builder::column) sets the type beforehand.
    ///
    /// ```
    /// use hazedb::{Object, Value};
    ///
    /// let otter = Object::point("a", [3.0, 4.0])?.with_value("year", 2004);
    /// assert_eq!(otter.value("Year"), Some(&Value::Int(2004)));
    /// # Ok::<(), hazedb::Error>(())
    /// ```
    #[must_use]
    pub fn with_value(mut self, column: &str, value: impl Into<Value>) -> Object {
        let value = value.into();
        self.values.0.retain(|(own, _)| !names::same(own, column));
        if !value.as_ref().is_empty() {
            self.push_value(column.into(), value);
        }
        self
    }

    /// Its value in a column, whose name may have any letter case. `None` is null.
    pub fn value(&self, column: &str) -> Option<&Value> {
        self.values.get(column)
    }

    /// The values that are not null, each with its column's name.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.values.0.iter().map(|(name, value)| (&**name, value))
    }

    /// The object must have no value in that column yet.
    pub(crate) fn push_value(&mut self, column: Arc<str>, value: Value) {
        self.values.0.push((column, value));
    }
}

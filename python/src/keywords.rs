//! A call's keywords, taken one by one.

use pyo3::exceptions::{PyException, PyTypeError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use crate::errors::{Failure, Result, argument};

/// Reads a keyword's value. See [`crate::values`].
pub type Parser<Value> = fn(&Bound<'_, PyAny>) -> Result<Value>;

/// The keywords that have not been taken yet. One that is `None` counts as absent.
pub struct Keywords<'py>(Vec<(PyBackedStr, Bound<'py, PyAny>)>);

impl Clone for Keywords<'_> {
    fn clone(&self) -> Self {
        let copies = self.0.iter().map(|(name, value)| (name.clone_ref(value.py()), value.clone()));
        Keywords(copies.collect())
    }
}

impl<'py> Keywords<'py> {
    pub fn new(given: &Bound<'py, PyDict>) -> Result<Keywords<'py>> {
        let mut keywords = Vec::new();
        for (name, value) in given {
            keywords.push((name.extract()?, value));
        }
        Ok(Keywords(keywords))
    }

    /// Reads a keyword, and leaves it to be taken.
    pub fn peek<Value>(&self, name: &str, parse: Parser<Value>) -> Result<Option<Value>> {
        let Some(value) = self.value(name) else { return Ok(None) };
        parse(value).map(Some).map_err(|failure| about(name, failure, value.py()))
    }

    pub fn optional<Value>(&mut self, name: &str, parse: Parser<Value>) -> Result<Option<Value>> {
        let value = self.peek(name, parse)?;
        self.0.retain(|(given, _)| **given != *name);
        Ok(value)
    }

    pub fn required<Value>(&mut self, name: &str, parse: Parser<Value>) -> Result<Value> {
        self.optional(name, parse)?.ok_or_else(|| argument(format!("give {name}=")))
    }

    /// A keyword that is `True` or `False`, and by default `False`.
    pub fn switch(&mut self, name: &str) -> Result<bool> {
        Ok(self.optional(name, crate::values::boolean)?.unwrap_or(false))
    }

    pub fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    fn value(&self, name: &str) -> Option<&Bound<'py, PyAny>> {
        let (_, value) = self.0.iter().find(|(given, _)| **given == *name)?;
        (!value.is_none()).then_some(value)
    }

    /// Begins to take the keywords that are methods of one of the library's builders.
    pub fn for_builder<Builder>(&mut self) -> Taking<'_, 'py, Builder> {
        Taking { keywords: self, settings: Settings::none() }
    }

    /// Refuses any keyword that is left.
    pub fn finish(self, function: &str) -> Result<()> {
        let Some((name, _)) = self.0.first() else { return Ok(()) };
        let problem = format!("{function}() got an unexpected keyword argument '{name}'");
        Err(PyTypeError::new_err(problem).into())
    }
}

/// Puts a keyword's name in front of what is wrong with its value.
fn about(name: &str, Failure(error): Failure, py: Python<'_>) -> Failure {
    if !error.is_instance_of::<PyException>(py) {
        return Failure(error);
    }
    let problem = format!("{name}: {}", error.value(py));
    if error.is_instance_of::<PyTypeError>(py) {
        PyTypeError::new_err(problem).into()
    } else {
        argument(problem)
    }
}

type Setter<Builder> = Box<dyn Fn(Builder) -> Builder + Send + Sync>;

/// Calls to a builder's methods. They are made later, without the GIL and once for each query.
pub struct Settings<Builder>(Vec<Setter<Builder>>);

impl<Builder> Settings<Builder> {
    pub fn none() -> Settings<Builder> {
        Settings(Vec::new())
    }

    pub fn apply(&self, builder: Builder) -> Builder {
        self.0.iter().fold(builder, |builder, set| set(builder))
    }
}

pub struct Taking<'a, 'py, Builder> {
    keywords: &'a mut Keywords<'py>,
    settings: Settings<Builder>,
}

impl<Builder: 'static> Taking<'_, '_, Builder> {
    pub fn take<Value: Clone + Send + Sync + 'static>(
        mut self,
        name: &str,
        parse: Parser<Value>,
        set: fn(Builder, Value) -> Builder,
    ) -> Result<Self> {
        if let Some(value) = self.keywords.optional(name, parse)? {
            self.settings.0.push(Box::new(move |builder| set(builder, value.clone())));
        }
        Ok(self)
    }

    pub fn settings(self) -> Settings<Builder> {
        self.settings
    }
}

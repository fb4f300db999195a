//! Checks a condition's names and types against the columns of one file.

use std::cmp::Ordering;
use std::sync::Arc;

use super::like::Pattern;
use super::{Comparison, Condition, Expression, Operand};
use crate::columns::{ColumnType, Value, ValueRef, names, time};
use crate::error::{Error, Result};
use crate::message::excerpt;

/// A condition that is ready to be evaluated. It is true, false or null of each object.
pub(crate) enum Predicate {
    Constant(Option<bool>),
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
    Not(Box<Predicate>),
    IsTrue(Box<Predicate>),
    IsNull(Source),
    Test(Source, Test),
    Compare(Source, Comparison, Source),
}

/// Where an object's value comes from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    Id,
    /// By the place that the caller gave it.
    Column(usize),
}

/// A test of one value against constants.
pub(crate) enum Test {
    Compare(Comparison, Value),
    /// The values are sorted.
    In(Arc<[Value]>),
    Like(Arc<Pattern>),
}

impl Test {
    #[inline]
    pub fn holds(&self, value: ValueRef<'_>) -> bool {
        match (self, value) {
            (Test::Compare(comparison, constant), _) => {
                comparison.holds(value.compare(constant.as_ref()))
            }
            (Test::In(listed), _) => {
                let order = |item: &Value| item.as_ref().compare(value).unwrap_or(Ordering::Less);
                listed.binary_search_by(order).is_ok()
            }
            (Test::Like(pattern), ValueRef::Text(text)) => pattern.matches(text),
            (Test::Like(_), _) => false,
        }
    }
}

/// What a file says of a column that a condition names.
pub(crate) struct BoundColumn {
    pub place: usize,
    /// `None` while it has had only nulls, which compare with anything.
    pub column_type: Option<ColumnType>,
}

/// An operand whose name has been looked up.
enum Term<'a> {
    Variable { source: Source, column_type: ColumnType, name: &'a str },
    Constant(&'a Value),
    Null,
}

struct Binder<Find> {
    find: Find,
}

impl Condition {
    pub(crate) fn bind(&self, find: impl FnMut(&str) -> Result<BoundColumn>) -> Result<Predicate> {
        Binder { find }.bind(&self.expression)
    }
}

impl<Find: FnMut(&str) -> Result<BoundColumn>> Binder<Find> {
    fn bind(&mut self, expression: &Expression) -> Result<Predicate> {
        Ok(match expression {
            Expression::And(terms) => Predicate::And(self.bind_all(terms)?),
            Expression::Or(terms) => Predicate::Or(self.bind_all(terms)?),
            Expression::Not(inner) => Predicate::Not(Box::new(self.bind(inner)?)),
            Expression::IsTrue(inner) => Predicate::IsTrue(Box::new(self.bind(inner)?)),
            Expression::IsNull(operand) => match self.term(operand)? {
                Term::Variable { source, .. } => Predicate::IsNull(source),
                Term::Constant(_) => Predicate::Constant(Some(false)),
                Term::Null => Predicate::Constant(Some(true)),
            },
            Expression::Compare(left, comparison, right) => {
                compare(self.term(left)?, *comparison, self.term(right)?)?
            }
            Expression::In(operand, listed) => {
                let subject = self.term(operand)?;
                subject.test(Test::In(subject.fit_all(listed)?))
            }
            Expression::Like(operand, pattern) => {
                let subject = self.term(operand)?;
                if subject.column_type().is_some_and(|found| found != ColumnType::Text) {
                    return Err(wrong_type(format!(
                        "{}, and LIKE is for text",
                        subject.described()
                    )));
                }
                subject.test(Test::Like(Arc::clone(pattern)))
            }
        })
    }

    fn bind_all(&mut self, expressions: &[Expression]) -> Result<Vec<Predicate>> {
        expressions.iter().map(|expression| self.bind(expression)).collect()
    }

    fn term<'a>(&mut self, operand: &'a Operand) -> Result<Term<'a>> {
        let name = match operand {
            Operand::Column(name) => name,
            Operand::Literal(value) => return Ok(Term::Constant(value)),
            Operand::Null => return Ok(Term::Null),
        };
        if names::same(name, names::ID) {
            return Ok(Term::Variable { source: Source::Id, column_type: ColumnType::Text, name });
        }
        let BoundColumn { place, column_type } = (self.find)(name)?;
        let source = Source::Column(place);
        Ok(column_type.map_or(Term::Null, |column_type| Term::Variable {
            source,
            column_type,
            name,
        }))
    }
}

fn compare(left: Term<'_>, comparison: Comparison, right: Term<'_>) -> Result<Predicate> {
    match (&left, &right) {
        (Term::Null, _) | (_, Term::Null) => Ok(Predicate::Constant(None)),
        (_, Term::Constant(value)) => Ok(left.test(Test::Compare(comparison, left.fit(value)?))),
        (Term::Constant(_), _) => compare(right, comparison.mirrored(), left),
        (
            Term::Variable { source: left_source, column_type: left_type, .. },
            Term::Variable { source: right_source, column_type: right_type, .. },
        ) => {
            if !left_type.compares_with(*right_type) {
                return Err(wrong_type(format!("{}, and {}", left.described(), right.described())));
            }
            Ok(Predicate::Compare(*left_source, comparison, *right_source))
        }
    }
}

impl Term<'_> {
    fn column_type(&self) -> Option<ColumnType> {
        match self {
            Term::Variable { column_type, .. } => Some(*column_type),
            Term::Constant(value) => Some(value.as_ref().column_type()),
            Term::Null => None,
        }
    }

    fn test(&self, test: Test) -> Predicate {
        match self {
            Term::Variable { source, .. } => Predicate::Test(*source, test),
            Term::Constant(value) => Predicate::Constant(Some(test.holds(value.as_ref()))),
            Term::Null => Predicate::Constant(None),
        }
    }

    /// A constant as it is compared with this term.
    fn fit(&self, constant: &Value) -> Result<Value> {
        let Some(wanted) = self.column_type() else { return Ok(constant.clone()) };
        if wanted.compares_with(constant.as_ref().column_type()) {
            return Ok(constant.clone());
        }
        if let (ColumnType::Time, Value::Text(text)) = (wanted, constant)
            && let Some(instant) = time::parse(text.trim().as_bytes())
        {
            return Ok(Value::Time(instant));
        }
        let example = match wanted {
            ColumnType::Int | ColumnType::Float => "a number without quotes",
            ColumnType::Bool => "true or false",
            ColumnType::Time => "a time like '2020-01-31' or '2020-01-31T12:00:00Z'",
            ColumnType::Text => "text in single quotes",
        };
        let constant = Term::Constant(constant).described();
        Err(wrong_type(format!("{}, and {constant}; compare it with {example}", self.described())))
    }

    fn fit_all(&self, listed: &Arc<[Value]>) -> Result<Arc<[Value]>> {
        if self.column_type() != Some(ColumnType::Time) {
            // All are of one type.
            listed.first().map(|first| self.fit(first)).transpose()?;
            return Ok(Arc::clone(listed));
        }
        let mut times = listed.iter().map(|text| self.fit(text)).collect::<Result<Vec<Value>>>()?;
        times.sort_by(|a, b| a.as_ref().compare(b.as_ref()).unwrap_or(Ordering::Equal));
        Ok(times.into())
    }

    fn described(&self) -> String {
        let spelled = match self {
            Term::Variable { name, .. } => format!("the column {:?}", excerpt(name)),
            Term::Constant(Value::Text(text)) => format!("'{}'", excerpt(text).escape_debug()),
            Term::Constant(value) => value.to_string(),
            Term::Null => "null".to_owned(),
        };
        match self.column_type() {
            Some(column_type) => format!("{spelled} is {column_type}"),
            None => spelled,
        }
    }
}

fn wrong_type(problem: String) -> Error {
    Error::WrongType { problem }
}

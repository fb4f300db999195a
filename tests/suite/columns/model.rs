//! Random values and conditions, with an evaluation that shares no code with the engine.

use std::cmp::Ordering;

use hazedb::{Builder, ColumnType, Object, Value};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;

const COLUMNS: [(&str, ColumnType); 5] = [
    ("species", ColumnType::Text),
    ("year", ColumnType::Int),
    ("depth", ColumnType::Float),
    ("wild", ColumnType::Bool),
    ("seen", ColumnType::Time),
];
const SPECIES: [&str; 5] =
    ["Lutra lutra", "Lynx lynx", "Lynx rufus", "O'Hare's hare", "Åland vole"];
const MICROSECONDS_TO_A_DAY: i64 = 86_400_000_000;

/// Conditions may name these columns even if no object has a value in them.
pub fn with_columns(builder: Builder<'static>) -> Builder<'static> {
    COLUMNS
        .into_iter()
        .fold(builder, |builder, (name, column_type)| builder.column(name, column_type))
}

fn value(rng: &mut Pcg64, column_type: ColumnType) -> Value {
    match column_type {
        ColumnType::Text => (*SPECIES.choose(rng).unwrap()).into(),
        ColumnType::Int => rng.random_range(-2..4).into(),
        ColumnType::Float => (f64::from(rng.random_range(-4..8)) / 2.0).into(),
        ColumnType::Bool => rng.random::<bool>().into(),
        _ => Value::Time(rng.random_range(0..5) * MICROSECONDS_TO_A_DAY),
    }
}

/// Some are null, and a few objects have a long remark.
pub fn with_values(rng: &mut Pcg64, mut object: Object) -> Object {
    for (name, column_type) in COLUMNS {
        if rng.random_bool(0.85) {
            object = object.with_value(name, value(rng, column_type));
        }
    }
    if rng.random_bool(0.05) {
        let remark = object.id().repeat(3000 / object.id().len());
        object = object.with_value("remarks", remark);
    }
    object
}

pub enum Test {
    Compare(&'static str, &'static str, Value),
    /// `year` and `depth`.
    CompareColumns(&'static str),
    In(&'static str, Vec<Option<Value>>),
    Between(&'static str, Value, Value),
    StartsWith(&'static str, &'static str),
    IsNull(&'static str),
    Wild,
    Not(Box<Test>),
    And(Box<Test>, Box<Test>),
    Or(Box<Test>, Box<Test>),
}

impl Test {
    pub fn random(rng: &mut Pcg64, depth: usize) -> Test {
        let (name, column_type) = *COLUMNS.choose(rng).unwrap();
        let operator = *["=", "<>", "<", "<=", ">", ">="].choose(rng).unwrap();
        let inner = |rng: &mut Pcg64| Box::new(Test::random(rng, depth - 1));
        match rng.random_range(0..if depth == 0 { 8 } else { 16 }) {
            0 | 1 => Test::Compare(name, operator, value(rng, column_type)),
            2 => Test::CompareColumns(operator),
            3 => {
                let item = |_| rng.random_bool(0.9).then(|| value(rng, column_type));
                Test::In(name, (0..3).map(item).collect())
            }
            4 => Test::Between(name, value(rng, column_type), value(rng, column_type)),
            5 if rng.random() => Test::StartsWith("id", "o1"),
            5 => Test::StartsWith("species", ["Lynx", "Å"].choose(rng).unwrap()),
            6 => Test::IsNull(name),
            7 => Test::Wild,
            8 | 9 => Test::Not(inner(rng)),
            10 | 11 => Test::And(inner(rng), inner(rng)),
            _ => Test::Or(inner(rng), inner(rng)),
        }
    }

    pub fn sql(&self) -> String {
        match self {
            Test::Compare(name, operator, value) => format!("{name} {operator} {}", literal(value)),
            Test::CompareColumns(operator) => format!("year {operator} depth"),
            Test::In(name, items) => {
                let items = items.iter().map(|item| item.as_ref().map_or("NULL".into(), literal));
                format!("{name} IN ({})", Vec::from_iter(items).join(", "))
            }
            Test::Between(name, low, high) => {
                format!("{name} BETWEEN {} AND {}", literal(low), literal(high))
            }
            Test::StartsWith(name, start) => format!("{name} LIKE '{start}%'"),
            Test::IsNull(name) => format!("{name} IS NULL"),
            Test::Wild => "wild".to_owned(),
            Test::Not(inner) => format!("NOT ({})", inner.sql()),
            Test::And(left, right) => format!("({}) AND ({})", left.sql(), right.sql()),
            Test::Or(left, right) => format!("({}) OR ({})", left.sql(), right.sql()),
        }
    }

    pub fn keeps(&self, objects: &[Object]) -> Vec<Object> {
        objects.iter().filter(|object| self.of(object) == Some(true)).cloned().collect()
    }

    fn of(&self, object: &Object) -> Option<bool> {
        let compare =
            |name, operator, other: Option<&Value>| holds(object.value(name)?, operator, other?);
        match self {
            Test::Compare(name, operator, value) => compare(name, operator, Some(value)),
            Test::CompareColumns(operator) => compare("year", operator, object.value("depth")),
            Test::In(name, items) => {
                items.iter().map(|item| compare(name, "=", item.as_ref())).fold(Some(false), or)
            }
            Test::Between(name, low, high) => {
                and(compare(name, ">=", Some(low)), compare(name, "<=", Some(high)))
            }
            Test::StartsWith("id", start) => Some(object.id().starts_with(start)),
            Test::StartsWith(name, start) => {
                Some(object.value(name)?.to_string().starts_with(start))
            }
            Test::IsNull(name) => Some(object.value(name).is_none()),
            Test::Wild => compare("wild", "=", Some(&true.into())),
            Test::Not(inner) => inner.of(object).map(|truth| !truth),
            Test::And(left, right) => and(left.of(object), right.of(object)),
            Test::Or(left, right) => or(left.of(object), right.of(object)),
        }
    }
}

fn and(left: Option<bool>, right: Option<bool>) -> Option<bool> {
    if left == Some(false) || right == Some(false) { Some(false) } else { left.and(right) }
}

fn or(left: Option<bool>, right: Option<bool>) -> Option<bool> {
    if left == Some(true) || right == Some(true) { Some(true) } else { left.and(right) }
}

fn holds(left: &Value, operator: &str, right: &Value) -> Option<bool> {
    let number = |value: &Value| value.to_string().parse::<f64>().ok();
    // Truths and these times order as their text does.
    let order = match (number(left), number(right)) {
        (Some(left), Some(right)) => left.partial_cmp(&right)?,
        _ => left.to_string().cmp(&right.to_string()),
    };
    Some(match order {
        Ordering::Less => operator.contains('<'),
        Ordering::Equal => operator.contains('='),
        Ordering::Greater => operator.contains('>'),
    })
}

fn literal(value: &Value) -> String {
    match value {
        Value::Text(_) | Value::Time(_) => format!("'{}'", value.to_string().replace('\'', "''")),
        _ => value.to_string(),
    }
}

//! Which column means what.

use super::rows::{Header, Row};
use crate::error::{Result, excerpt};
use crate::limits::{check_coordinate, check_dimensions, check_id};

pub(super) struct Mapping {
    pub id: Option<usize>,
    pub position: Vec<usize>,
    pub weight: Option<usize>,
    pub confidence: Option<usize>,
}

impl Mapping {
    pub fn new(header: &Header) -> Result<Mapping> {
        let find = |name: &str| {
            let mut matches =
                (0..header.names.len()).filter(|&at| header.names[at].eq_ignore_ascii_case(name));
            match (matches.next(), matches.next()) {
                (_, Some(again)) => {
                    Err(header.error(None, Some(again), "the name is used twice; rename one"))
                }
                (first, None) => Ok(first),
            }
        };
        let run = |names: &mut dyn Iterator<Item = String>| {
            names.map_while(|name| find(&name).transpose()).collect::<Result<Vec<usize>>>()
        };
        let mut position = run(&mut ["x", "y", "z"].into_iter().map(String::from))?;
        if position.is_empty() {
            position = run(&mut (1..).map(|axis| format!("x{axis}")))?;
        }
        if position.is_empty() {
            let found = excerpt(&header.names.join(","));
            let problem =
                format!("no column of {found:?} gives a position; name them x,y or x1,x2,…");
            return Err(header.error(None, None, problem));
        }
        check_dimensions(position.len()).map_err(|problem| header.error(None, None, problem))?;
        Ok(Mapping {
            id: find("id")?,
            position,
            weight: find("p")?,
            confidence: find("confidence")?,
        })
    }

    pub fn id<'a>(&self, row: &Row<'a>) -> Result<Option<&'a str>> {
        let Some(column) = self.id else { return Ok(None) };
        let id = str::from_utf8(row.cell(column))
            .map_err(|_| row.error(column, "the id is not UTF-8; save the file as UTF-8"))?;
        check_id(id).map_err(|problem| row.error(column, problem))?;
        Ok(Some(id))
    }

    /// Appends the row's position, weight and confidence. False if it has no position.
    pub fn read(&self, row: &Row<'_>, values: &mut Vec<f64>) -> Result<bool> {
        let mut complete = true;
        for &column in &self.position {
            let value = row.number(column)?;
            complete &= value.is_some();
            values.push(value.unwrap_or(0.0));
            check_coordinate(value.unwrap_or(0.0)).map_err(|why| row.error(column, why))?;
        }
        if !complete {
            return Ok(false);
        }
        for (column, most, range) in
            [(self.weight, f64::MAX, "0 or more"), (self.confidence, 1.0, "from 0 to 1")]
        {
            let Some(column) = column else { continue };
            match row.number(column)? {
                Some(value) if (0.0..=most).contains(&value) => values.push(value),
                Some(value) => return Err(row.error(column, format!("{value} must be {range}"))),
                None => return Err(row.error(column, format!("it is empty, and must be {range}"))),
            }
        }
        Ok(true)
    }
}

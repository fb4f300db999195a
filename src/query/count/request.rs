//! What a count asks.

use crate::columns::names;
use crate::condition::Condition;
use crate::error::{Error, Result};
use crate::geometry::{Metric, Region};
use crate::index::Catalog;
use crate::limits::DEFAULT_MEMORY;
use crate::query::range::RangeQuery;
use crate::query::{LabelledRegions, Projection};
use crate::storage::PageSource;

/// Asks how many objects are in a region, in each of many, or in each cell of a grid. Run it with
/// [`Database::query`](crate::Database::query).
///
/// Where p is each object's chance of being inside, the columns are:
///
/// | Column | Value | Over two files |
/// |---|---|---|
/// | `expected` | Σp | the sum |
/// | `stddev` | √Σp(1 − p) | the root of the sum of squares |
/// | `at_least_one` | 1 − Π(1 − p) | a + (1 − a) b |
/// | `certain` | how many p reach a threshold of 1 | the sum |
/// | `possible` | how many p are above 0 | the sum |
///
/// No id is read, and memory grows only with the rows.
///
/// ```
/// use hazedb::arrow_array::cast::AsArray;
/// use hazedb::arrow_array::types::Float64Type;
/// use hazedb::{CountQuery, Database, Object};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let objects = [Object::from_points("a", [[1.0], [7.0]])?, Object::point("b", [2.0])?];
/// let database = Database::build(&path, objects)?;
/// let cells = database.query(CountQuery::grid(5.0))?.next().unwrap()?;
/// assert_eq!(cells["x"].as_primitive::<Float64Type>().values(), &[0.0, 5.0]);
/// assert_eq!(cells["expected"].as_primitive::<Float64Type>().values(), &[1.5, 0.5]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CountQuery {
    pub(crate) zones: Zones,
    /// What is asked of a region.
    pub(crate) each: RangeQuery,
    by: Vec<String>,
    pub(crate) memory: usize,
}

/// The places that a count has rows for.
#[derive(Clone, Debug)]
pub(crate) enum Zones {
    One(Region),
    Many(LabelledRegions),
    Grid { size: f64 },
}

impl CountQuery {
    /// Counts the objects in one region.
    pub fn new(region: Region) -> CountQuery {
        CountQuery::of(Zones::One(region))
    }

    /// Counts the objects in each of many regions, whose labels come first in the column `region`.
    pub fn regions(regions: impl IntoIterator<Item = (impl Into<String>, Region)>) -> CountQuery {
        CountQuery::of(Zones::Many(LabelledRegions::new(regions)))
    }

    /// Counts the objects in each cell of a grid, in up to three dimensions. On the sphere, `size`
    /// is in degrees.
    ///
    /// Cells start at multiples of `size`, and hold only their low edges. The first columns have a
    /// cell's low corner. An empty cell has no row.
    pub fn grid(size: f64) -> CountQuery {
        CountQuery::of(Zones::Grid { size })
    }

    fn of(zones: Zones) -> CountQuery {
        CountQuery {
            zones,
            each: RangeQuery::without_region(),
            by: Vec::new(),
            memory: DEFAULT_MEMORY,
        }
    }

    /// Gives each region or cell a row for each value of some stored columns, which come before
    /// `expected`. Null is a value, and sorts first. A value that no object there has gets no row.
    pub fn by<S: Into<String>>(self, columns: impl IntoIterator<Item = S>) -> Self {
        CountQuery { by: columns.into_iter().map(S::into).collect(), ..self }
    }

    /// As [`RangeQuery::filter`].
    pub fn filter(self, condition: Condition) -> Self {
        CountQuery { each: self.each.filter(condition), ..self }
    }

    /// As [`RangeQuery::metric`].
    pub fn metric(self, metric: Metric) -> Self {
        CountQuery { each: self.each.metric(metric), ..self }
    }

    /// As [`RangeQuery::samples`].
    pub fn samples(self, samples: usize) -> Self {
        CountQuery { each: self.each.samples(samples), ..self }
    }

    /// Sets how many threads work: all cores by default, or one while pages are traced.
    pub fn threads(self, threads: usize) -> Self {
        CountQuery { each: self.each.threads(threads), ..self }
    }

    /// Sets the bytes that the rows may take, 256 MiB by default. The rest go to temporary files.
    pub fn memory(self, bytes: usize) -> Self {
        CountQuery { memory: bytes, ..self }
    }

    /// The columns that it is grouped by.
    pub(crate) fn grouping(
        &self,
        pages: &mut impl PageSource,
        catalog: &Catalog,
    ) -> Result<Projection> {
        if self.by.iter().any(|name| names::same(name, names::ID)) {
            return Err(Error::argument(
                "each id is one object, which range lists; give --by a stored column",
            ));
        }
        Projection::new(pages, catalog, &self.by)
    }
}

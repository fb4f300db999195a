//! Any query as one value, whose answer is a table.

use arrow_schema::SchemaRef;

use super::Database;
use crate::error::{Error, Result};
use crate::query::Projection;
use crate::query::count::{CountQuery, Zones};
use crate::query::crossmatch::CrossmatchQuery;
use crate::query::join::JoinQuery;
use crate::query::knn::KnnQuery;
use crate::query::matches::MatchQuery;
use crate::query::pairs::{self, JoinSettings, PairValue};
use crate::query::range::{OverlayQuery, RangeQuery};
use crate::query::rank::RankQuery;
use crate::table::{Rows, Schemas};

/// Any query, for [`Database::query`] and for a [`Batch`](crate::Batch). Each kind converts with `into`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Query {
    /// As [`Database::range`].
    Range(RangeQuery),
    /// As [`Database::range_ids`].
    RangeIds(RangeQuery),
    /// As [`Database::range_estimate`].
    RangeEstimate(RangeQuery),
    /// As [`Database::knn`].
    Knn(KnnQuery),
    /// As [`Database::rank`].
    Rank(RankQuery),
    /// As [`Database::join`].
    Join(JoinQuery),
    /// As [`Database::matches`].
    Match(MatchQuery),
    /// As [`Database::crossmatch`], which needs [`Batch::paired_with`](crate::Batch::paired_with).
    Crossmatch(CrossmatchQuery),
    /// A range query for each of many regions.
    Overlay(OverlayQuery),
    /// How many objects are in regions, or in the cells of a grid.
    Count(CountQuery),
}

impl Query {
    /// The columns that its [`Rows`] will have. Selected columns are looked up through pools of
    /// their own, so that the query finds the shared ones as they were.
    pub(crate) fn schema(
        &self,
        database: &Database,
        other: Option<&Database>,
    ) -> Result<SchemaRef> {
        let of_objects = |own: SchemaRef, select: &[String]| {
            if select.is_empty() {
                return Ok(own);
            }
            let projection = database
                .with_empty_pool()
                .read(|pages, catalog| Projection::new(pages, catalog, select))?;
            Ok(Schemas::with_selected(&own, &projection.columns()))
        };
        let of_pairs = |value: PairValue, settings: &JoinSettings| {
            if settings.select.is_empty() {
                return Ok(Schemas::pairs(value));
            }
            let other = other.map(Database::with_empty_pool);
            let views = database.with_empty_pool().views(other.as_ref());
            let selected = pairs::selected_columns(&views, settings)?;
            Ok(Schemas::with_selected_of_pairs(&Schemas::pairs(value), &selected))
        };
        match self {
            Query::Range(query) => of_objects(Schemas::range(), &query.select),
            Query::RangeIds(query) => of_objects(Schemas::range_ids(), &query.select),
            Query::RangeEstimate(_) => Ok(Schemas::range_estimate()),
            Query::Overlay(query) => Ok(Schemas::of_regions(&*database.overlay_schema(query)?)),
            Query::Count(query) if matches!(query.zones, Zones::Many(_)) => {
                Ok(Schemas::of_regions(&*database.count_schema(query)?))
            }
            Query::Count(query) => database.count_schema(query),
            Query::Knn(query) => Ok(Schemas::knn(query.shape()?)),
            Query::Rank(query) => of_objects(Schemas::rank(query.shape()), &query.select),
            Query::Join(query) => of_pairs(query.value(), &query.settings),
            Query::Match(query) => of_pairs(PairValue::Score, &query.settings),
            Query::Crossmatch(query) => of_pairs(PairValue::Counterpart, &query.settings),
        }
    }

    /// Whether one of these keeps all threads busy.
    pub(super) fn is_parallel(&self) -> bool {
        match self {
            Query::Join(_) | Query::Match(_) | Query::Crossmatch(_) | Query::Overlay(_) => true,
            Query::Count(query) => !matches!(query.zones, Zones::One(_)),
            _ => false,
        }
    }

    /// `other` matters only to queries of pairs. Without `threads`, its own count holds.
    pub(crate) fn run(
        &self,
        database: &Database,
        other: Option<&Database>,
        threads: Option<usize>,
    ) -> Result<Rows> {
        let threads_for = |query: &RangeQuery| database.thread_count(threads.or(query.threads));
        let on_threads = |query: &RangeQuery| query.clone().threads(threads_for(query));
        let rows: Rows = match (self, threads) {
            (Query::Range(query), _) => database.range(&on_threads(query))?.into(),
            (Query::RangeIds(query), _) => database.range_ids(&on_threads(query))?.into(),
            // Their columns and their rows must come from one state of the file.
            (Query::Overlay(query), _) => {
                database.pinned().overlay(query, threads_for(&query.each))?
            }
            (Query::Count(query), _) => database.pinned().count(query, threads_for(&query.each))?,
            (Query::RangeEstimate(query), _) => database.range_estimate(query)?.into(),
            (Query::Knn(query), _) => database.knn(query)?.into(),
            (Query::Rank(query), _) => database.rank(query)?.into(),
            (Query::Join(query), None) => database.join(other, query)?.into(),
            (Query::Join(query), Some(threads)) => {
                database.join(other, &query.clone().threads(threads))?.into()
            }
            (Query::Match(query), None) => database.matches(other, query)?.into(),
            (Query::Match(query), Some(threads)) => {
                database.matches(other, &query.clone().threads(threads))?.into()
            }
            (Query::Crossmatch(query), None) => database.crossmatch(second(other)?, query)?.into(),
            (Query::Crossmatch(query), Some(threads)) => {
                database.crossmatch(second(other)?, &query.clone().threads(threads))?.into()
            }
        };
        Ok(rows.cancelled_by(&database.watch.cancel))
    }
}

fn second(other: Option<&Database>) -> Result<&Database> {
    other.ok_or_else(|| {
        Error::argument("a cross-match needs a second file; give it to Batch::paired_with")
    })
}

impl Database {
    /// Any query's answer as Arrow record batches. A join or a match pairs the file with itself;
    /// for two files, convert the answer of [`Database::join`] with `into`.
    pub fn query(&self, query: impl Into<Query>) -> Result<Rows> {
        query.into().run(self, None, None)
    }
}

impl From<RangeQuery> for Query {
    fn from(query: RangeQuery) -> Query {
        Query::Range(query)
    }
}

impl From<OverlayQuery> for Query {
    fn from(query: OverlayQuery) -> Query {
        Query::Overlay(query)
    }
}

impl From<CountQuery> for Query {
    fn from(query: CountQuery) -> Query {
        Query::Count(query)
    }
}

impl From<KnnQuery> for Query {
    fn from(query: KnnQuery) -> Query {
        Query::Knn(query)
    }
}

impl From<RankQuery> for Query {
    fn from(query: RankQuery) -> Query {
        Query::Rank(query)
    }
}

impl From<JoinQuery> for Query {
    fn from(query: JoinQuery) -> Query {
        Query::Join(query)
    }
}

impl From<MatchQuery> for Query {
    fn from(query: MatchQuery) -> Query {
        Query::Match(query)
    }
}

impl From<CrossmatchQuery> for Query {
    fn from(query: CrossmatchQuery) -> Query {
        Query::Crossmatch(query)
    }
}

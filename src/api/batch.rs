//! Many queries on several threads and one state of the file.

use arrow_schema::SchemaRef;

use super::{Database, Query};
use crate::error::Result;
use crate::in_order::in_order;
use crate::table::Rows;
use crate::threads::Threads;

/// Runs many queries on several threads. All see the file as it was at [`Database::batch`].
///
/// ```
/// use hazedb::{Database, Error, KnnQuery, Object, Query};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("a.haze");
/// let database = Database::build(&path, [Object::point("a", [0.0])?, Object::point("b", [9.0])?])?;
/// let queries: Vec<Query> = [1.0, 8.0].map(|x| KnnQuery::new([x], 1, 0.5).into()).into();
/// database.batch().threads(2).run(&queries, |index, rows| {
///     for batch in rows? {
///         println!("query {index}: {:?}", batch?["id_1"]);
///     }
///     Ok::<(), Error>(())
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Batch {
    database: Database,
    other: Option<Database>,
    threads: Option<usize>,
    cold: bool,
}

impl Database {
    /// Prepares to run many queries on the file as it is now.
    pub fn batch(&self) -> Batch {
        Batch { database: self.snapshot(), other: None, threads: None, cold: false }
    }
}

impl Batch {
    /// Sets the second file of the queries of pairs, as it is now. Otherwise joins and matches pair the
    /// first with itself.
    pub fn paired_with(mut self, other: &Database) -> Self {
        self.other = Some(other.snapshot());
        self
    }

    /// Sets how many threads work: all cores by default. Each takes one query at a time, except that
    /// a batch with a query of pairs, of many regions or of a grid runs its queries in turn, and gives
    /// each all threads. With fewer queries than threads, a large range or count takes the spare ones.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.max(1));
        self
    }

    /// Gives each query an empty buffer pool of its own, so that its costs do not depend on the others.
    /// Of many regions, each gets one.
    pub fn cold(mut self, cold: bool) -> Self {
        self.cold = cold;
        self
    }

    /// The columns that a query's [`Rows`] will have. It leaves the buffer pool as it is.
    pub fn schema(&self, query: &Query) -> Result<SchemaRef> {
        query.schema(&self.database, self.other.as_ref())
    }

    /// Gives `consume` each query's index and outcome, in order and on this thread. Its first error
    /// ends the batch.
    ///
    /// Only a few answers for each thread wait in memory, however slow one query or `consume` is.
    pub fn run<E>(
        &self,
        queries: &[Query],
        consume: impl FnMut(usize, Result<Rows>) -> Result<(), E>,
    ) -> Result<(), E> {
        let all_threads = Threads::resolve(self.threads);
        let workers = match queries.iter().any(Query::is_parallel) {
            true => 1,
            false => all_threads.min(queries.len()),
        };
        let threads_each = if workers > 1 { Some(all_threads / workers) } else { self.threads };
        in_order(workers, queries, |query| self.answer(query, threads_each), consume)
    }

    fn answer(&self, query: &Query, threads: Option<usize>) -> Result<Rows> {
        if !self.cold {
            return query.run(&self.database, self.other.as_ref(), threads);
        }
        let other = self.other.as_ref().map(Database::with_empty_pool);
        query.run(&self.database.with_empty_pool(), other.as_ref(), threads)
    }
}

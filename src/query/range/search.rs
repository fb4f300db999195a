//! Runs a filter and verifies what it leaves undecided, on one thread or on several.

use super::driver::Driver;
use super::filter::{self, boxes};
use super::result_set::ResultSet;
use super::stop_rule::Goal;
use super::{RangeMethod, RangeOutput, RangeQuery};
use crate::choice::Choice;
use crate::error::{Error, Result};
use crate::geometry::PreparedRegion;
use crate::index::Catalog;
use crate::index::boxtree::FoundNode;
use crate::query::parts::{MIN_PARTS_FOR_THREADS, in_parts, leaves_in_parts};
use crate::query::{Reader, Selection, Threshold, check_samples};
use crate::storage::Phase;

/// A range query that has been checked against a file.
pub(in crate::query) struct RangeSearch<'q> {
    catalog: &'q Catalog,
    pub region: PreparedRegion,
    selection: Selection,
    method: RangeMethod,
    threshold: Threshold,
    top: Option<usize>,
    samples: usize,
    threads: usize,
}

impl RangeQuery {
    /// Finds what is wrong with the settings that need no page.
    pub(crate) fn check(&self, catalog: &Catalog) -> Result<()> {
        self.metric.check(catalog.space())?;
        self.method.resolve(catalog)?;
        Threshold::new(self.threshold)?;
        check_samples(self.samples)?;
        if self.top == Some(0) {
            return Err(Error::argument("a top-k query must ask for at least 1 object"));
        }
        Ok(())
    }

    pub(crate) fn check_output(&self, output: RangeOutput) -> Result<()> {
        if matches!(output, RangeOutput::Estimate) && !self.select.is_empty() {
            return Err(Error::argument("an estimate lists no objects; leave out --select"));
        }
        Ok(())
    }
}

impl<'q> RangeSearch<'q> {
    pub fn new(pages: &mut Reader<'_>, catalog: &'q Catalog, query: &RangeQuery) -> Result<Self> {
        let cancel = &pages.watch.cancel;
        let region = PreparedRegion::new(&query.region, query.metric, catalog.space(), cancel)?;
        query.check(catalog)?;
        let method = query.method.resolve(catalog)?;
        pages.meter.cost.method = method.name();
        Ok(RangeSearch {
            catalog,
            region,
            selection: Selection::new(pages, catalog, query.condition.as_ref())?
                .sharing(query.verdicts.as_ref()),
            method,
            threshold: Threshold::new(query.threshold)?,
            top: query.top,
            samples: query.samples,
            threads: query.thread_count(),
        })
    }

    pub fn leaves(&self, pages: &mut Reader<'_>) -> Result<Vec<FoundNode>> {
        boxes::leaves_touching(pages, self.catalog, &self.region)
    }

    /// The objects of the answer that are in some of the R-tree's leaves, with their probabilities.
    pub fn probabilities_in(
        &self,
        pages: &mut Reader<'_>,
        leaves: &[FoundNode],
    ) -> Result<ResultSet> {
        self.run_on_leaves(pages, Goal::Probabilities, leaves)
    }

    /// The objects of the answer.
    pub(super) fn run(&self, pages: &mut Reader<'_>, goal: Goal) -> Result<ResultSet> {
        // A top-k query raises its threshold as it goes, and the other indexes find an object in
        // several places.
        let is_divisible =
            self.top.is_none() && matches!(self.method, RangeMethod::Sketch | RangeMethod::Rtree);
        if self.threads == 1 || !is_divisible {
            return self.run_with(pages, goal, filter::run);
        }
        let leaves = self.leaves(pages)?;
        let parts = leaves_in_parts(&leaves);
        if parts.len() < MIN_PARTS_FOR_THREADS {
            return self.run_on_leaves(pages, goal, &leaves);
        }
        let mut results = ResultSet::default();
        let search = |pages: &mut Reader<'_>, part: &&[_]| self.run_on_leaves(pages, goal, part);
        in_parts(pages, self.threads, &parts, search, |found| {
            results.append(found);
            Ok(())
        })?;
        pages.meter.enter(Phase::Output);
        if results.numbers.is_sorted() {
            return Ok(results);
        }
        results.into_sorted(self.threshold, &pages.watch.cancel)
    }

    fn run_on_leaves(
        &self,
        pages: &mut Reader<'_>,
        goal: Goal,
        leaves: &[FoundNode],
    ) -> Result<ResultSet> {
        self.run_with(pages, goal, |method, driver| filter::run_on_leaves(method, driver, leaves))
    }

    /// Runs a filter on this thread.
    pub(super) fn run_with(
        &self,
        pages: &mut Reader<'_>,
        goal: Goal,
        filter: impl FnOnce(RangeMethod, &mut Driver<'_, '_>) -> Result<()>,
    ) -> Result<ResultSet> {
        let RangeSearch { catalog, ref region, threshold, samples, .. } = *self;
        let mut driver = Driver::new(pages, catalog, region, threshold, goal, samples);
        driver.selection = self.selection.clone();
        if let Some(k) = self.top {
            driver.keep_top(k);
        }
        filter(self.method, &mut driver)?;
        let results = driver.finish()?;
        // The region's tests may have ended early.
        region.cancel.check()?;
        Ok(results)
    }
}

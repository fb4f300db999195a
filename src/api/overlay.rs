//! Counts, and the queries of many regions.

use arrow_schema::{Schema, SchemaRef};

use super::Database;
use crate::error::{Error, Result};
use crate::geometry::Region;
use crate::in_order::{InOrder, JOBS_PER_WORKER, in_order};
use crate::limits::check_memory;
use crate::query::count::{self, Allowance, CellMap, CountQuery, Counts, Grid, RegionMap, Zones};
use crate::query::range::{OverlayQuery, RangeOutput, RangeQuery};
use crate::query::{LabelledRegions, Projection, Selection, SharedVerdicts};
use crate::table::{RegionAnswer, Rows, Schemas};

/// How the threads are dealt out among regions.
#[derive(Clone, Copy)]
struct Staffing {
    /// How many regions are worked on at once.
    workers: usize,
    threads_each: usize,
}

impl Staffing {
    fn new(threads: usize, regions: usize) -> Staffing {
        let workers = threads.min(regions).max(1);
        // One of a few regions may have most of the work, so each then gets more than its share.
        let threads_each = (JOBS_PER_WORKER * threads / regions.max(1)).clamp(1, threads);
        Staffing { workers, threads_each }
    }

    /// Half of the memory is for the regions that are being counted, and half for those that wait.
    fn allowance(self, memory: usize) -> Allowance {
        let memory = memory / 2 / self.workers;
        Allowance { threads: self.threads_each, memory, memory_for_rows: memory / JOBS_PER_WORKER }
    }
}

impl Database {
    /// An SVG map of a count's expected values in two dimensions, with a legend.
    ///
    /// It takes as long as the count. Cells that would be smaller than a pixel are averaged.
    pub fn count_plot(&self, query: &CountQuery) -> Result<String> {
        let space = self.info().space;
        if space.dimensions() != 2 {
            return Err(Error::argument("only a file of two dimensions can be plotted"));
        }
        self.count_schema(query)?;
        // The map shows all groups together.
        let query = &query.clone().by::<String>([]);
        let threads = self.thread_count(query.each.threads);
        let regions = match &query.zones {
            Zones::One(region) => LabelledRegions::new([("", region.clone())]),
            Zones::Many(regions) => regions.clone(),
            &Zones::Grid { size } => {
                let mut map = CellMap::new(Grid::new(size, space)?);
                let mut counts = self.count_grid(query, size, threads)?;
                while let Some(row) = counts.next_row()? {
                    self.watch.cancel.check()?;
                    map.add(&row);
                }
                return Ok(map.draw());
            }
        };
        let staffing = Staffing::new(threads, regions.regions.len());
        let database = self.for_regions();
        let allowance = staffing.allowance(query.memory);
        let count = |region: &Region| database.count_region(query, region, allowance);
        let mut map = RegionMap::new(space, &query.each, &self.watch.cancel);
        in_order(staffing.workers, &regions.regions, count, |index, counts| {
            map.add(&regions.labels[index], &regions.regions[index], counts?)
        })?;
        map.draw()
    }

    fn range_rows(&self, query: &RangeQuery, output: RangeOutput) -> Result<Rows> {
        Ok(match output {
            RangeOutput::Probabilities => self.range(query)?.into(),
            RangeOutput::Ids => self.range_ids(query)?.into(),
            RangeOutput::Estimate => self.range_estimate(query)?.into(),
        })
    }

    pub(super) fn overlay(&self, query: &OverlayQuery, threads: usize) -> Result<Rows> {
        let OverlayQuery { regions, mut each, output } = query.clone();
        each.verdicts = self.verdicts_for_regions();
        let schema = self.overlay_schema(query)?;
        let staffing = Staffing::new(threads, regions.regions.len());
        Ok(self.each_region(regions, &schema, staffing, move |database, region| {
            database.range_rows(&each.of_region(region, staffing.threads_each), output)
        }))
    }

    pub(super) fn count(&self, query: &CountQuery, threads: usize) -> Result<Rows> {
        let schema = self.count_schema(query)?;
        let regions = match &query.zones {
            Zones::One(region) => {
                let allowance = whole_allowance(query, threads);
                return Ok(self.count_region(query, region, allowance)?.into());
            }
            &Zones::Grid { size } => return Ok(self.count_grid(query, size, threads)?.into()),
            Zones::Many(regions) => regions.clone(),
        };
        let staffing = Staffing::new(threads, regions.regions.len());
        let allowance = staffing.allowance(query.memory);
        let mut query = query.clone();
        query.each.verdicts = self.verdicts_for_regions();
        Ok(self.each_region(regions, &schema, staffing, move |database, region| {
            Ok(database.count_region(&query, region, allowance)?.into())
        }))
    }

    /// The columns of each region's answer. This also finds what is wrong with the query, through a
    /// pool of its own, so that the query finds the shared one as it was.
    pub(super) fn overlay_schema(&self, query: &OverlayQuery) -> Result<SchemaRef> {
        let OverlayQuery { each, output, .. } = query;
        let selected = self.with_empty_pool().ask(|pages, catalog| {
            each.check(catalog)?;
            each.check_output(*output)?;
            Selection::new(pages, catalog, each.condition.as_ref())?;
            Projection::new(pages, catalog, &each.select)
        })?;
        let own = match output {
            RangeOutput::Probabilities => Schemas::range(),
            RangeOutput::Ids => Schemas::range_ids(),
            RangeOutput::Estimate => Schemas::range_estimate(),
        };
        Ok(Schemas::with_selected(&own, &selected.columns()))
    }

    /// Likewise for a count.
    pub(super) fn count_schema(&self, query: &CountQuery) -> Result<SchemaRef> {
        check_memory(query.memory).map_err(Error::argument)?;
        self.with_empty_pool().ask(|pages, catalog| {
            query.each.check(catalog)?;
            Selection::new(pages, catalog, query.each.condition.as_ref())?;
            let grid = match query.zones {
                Zones::Grid { size } => Some(Grid::new(size, catalog.space())?),
                _ => None,
            };
            Ok(Schemas::counts(grid.as_ref(), &query.grouping(pages, catalog)?.columns()))
        })
    }

    fn count_region(
        &self,
        query: &CountQuery,
        region: &Region,
        allowance: Allowance,
    ) -> Result<Counts> {
        self.ask(|pages, catalog| count::in_region(pages, catalog, query, region, allowance))
    }

    fn count_grid(&self, query: &CountQuery, size: f64, threads: usize) -> Result<Counts> {
        let allowance = whole_allowance(query, threads);
        self.ask(|pages, catalog| count::in_grid(pages, catalog, query, size, allowance))
    }

    /// The rows of `answer` for each region. Under a cold batch, each has an empty pool of its own.
    fn each_region(
        &self,
        LabelledRegions { labels, regions }: LabelledRegions,
        schema: &Schema,
        staffing: Staffing,
        answer: impl Fn(&Database, &Region) -> Result<Rows> + Send + Sync + 'static,
    ) -> Rows {
        let database = self.for_regions();
        let is_cold = self.has_own_pool();
        let answers = InOrder::new(staffing.workers, regions.len(), move |index| {
            let database = if is_cold { &database.with_empty_pool() } else { &database };
            RegionAnswer::new(answer(database, &regions[index])?)
        });
        Rows::of_regions(schema, labels, answers, staffing.workers, self.watch.clone())
    }

    /// Neighbouring regions ask about the same blocks of objects. Under a cold batch they share nothing.
    fn verdicts_for_regions(&self) -> Option<SharedVerdicts> {
        if self.has_own_pool() { None } else { Some(SharedVerdicts::default()) }
    }

    /// One state of the file for all regions, which do not each report their progress.
    fn for_regions(&self) -> Database {
        let mut snapshot = self.snapshot();
        snapshot.watch.on_progress = None;
        snapshot
    }
}

fn whole_allowance(query: &CountQuery, threads: usize) -> Allowance {
    Allowance { threads, memory: query.memory, memory_for_rows: query.memory }
}

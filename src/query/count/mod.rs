//! Counts: how many objects lie in a region, or in each cell of a grid.
//!
//! The R-tree's leaves are taken in parts. Each part's probabilities go into tallies at once, so
//! nothing is kept for each object.

mod cells;
mod fineness;
mod grid;
mod groups;
mod keys;
mod map;
mod request;
mod spread;
mod tally;

pub(crate) use grid::Grid;
pub(crate) use map::{CellMap, RegionMap};
pub use request::CountQuery;
pub(crate) use request::Zones;
pub(crate) use tally::Tally;

use self::cells::GridScan;
use self::grid::CellIndex;
use self::groups::{Aggregation, GroupKey, GroupTable, SortedGroups};
use super::parts::{in_parts, leaves_in_parts};
use super::range::RangeSearch;
use super::{Cost, Reader, Selection};
use crate::columns::StoredColumn;
use crate::error::Result;
use crate::geometry::Region;
use crate::index::Catalog;
use crate::index::boxtree::FoundNode;
use crate::progress::{Progress, Stage};
use crate::spill::{Fields, Traffic, Workspace};
use crate::storage::{Access, Phase};
use crate::threads::Threads;

/// What one count may use.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub threads: usize,
    /// Bytes while it runs, and while its rows are read.
    pub memory: usize,
    pub memory_for_rows: usize,
}

/// The rows of one region or of a grid, in order.
pub(crate) struct Counts {
    groups: SortedGroups,
    key: GroupKey,
    /// The values in that key, as a row.
    values: Vec<u8>,
    pub grid: Option<Grid>,
    /// The columns that the rows are grouped by.
    pub by: Vec<StoredColumn>,
    traffic: Traffic,
    pub cost: Cost,
}

pub(crate) struct CountRow<'a> {
    /// Only a grid's rows have one.
    pub cell: CellIndex,
    /// The group's values, as a row.
    pub values: &'a [u8],
    pub tally: Tally,
}

impl Counts {
    pub fn next_row(&mut self) -> Result<Option<CountRow<'_>>> {
        let tally = self.groups.next(&mut self.key)?;
        self.cost.temporary_pages_written = self.traffic.pages_written();
        self.cost.temporary_pages_read = self.traffic.pages_read();
        let Some(tally) = tally else { return Ok(None) };
        self.cost.results += 1;
        let mut key = Fields(&self.key);
        let cell = match &self.grid {
            Some(grid) => grid.take_key(&mut key),
            None => CellIndex::default(),
        };
        self.values.clear();
        keys::take(&mut key, &self.by, &mut self.values);
        Ok(Some(CountRow { cell, values: &self.values, tally }))
    }
}

pub(crate) fn in_region(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &CountQuery,
    region: &Region,
    allowance: Allowance,
) -> Result<Counts> {
    let search = RangeSearch::new(pages, catalog, &query.each.of_region(region, 1))?;
    let grouping = query.grouping(pages, catalog)?;
    let leaves = search.leaves(pages)?;
    let has_row_of_zeros = grouping.is_empty();
    let counts = aggregate(pages, allowance, &leaves, has_row_of_zeros, |pages, leaves, table| {
        let found = search.probabilities_in(pages, leaves)?;
        let tallies = found.probabilities.iter().copied().map(Tally::of);
        if grouping.is_empty() {
            return table.add(&[], tallies.sum());
        }
        let mut key = GroupKey::new();
        for (values, tally) in grouping.rows(pages, &found.numbers)?.iter().zip(tallies) {
            key.clear();
            keys::append(values, &mut key);
            table.add(&key, tally)?;
        }
        Ok(())
    })?;
    Ok(Counts { by: grouping.columns(), ..counts })
}

pub(crate) fn in_grid(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &CountQuery,
    size: f64,
    allowance: Allowance,
) -> Result<Counts> {
    let scan = GridScan {
        catalog,
        grid: Grid::new(size, catalog.space())?,
        selection: Selection::new(pages, catalog, query.each.condition.as_ref())?,
        grouping: query.grouping(pages, catalog)?,
    };
    pages.meter.cost.method = "rtree";
    pages.access = Access::Streaming;
    let leaves = scan.all_leaves(pages)?;
    fineness::check(pages, &scan, &leaves)?;
    let counts = aggregate(pages, allowance, &leaves, false, |pages, leaves, table| {
        scan.tally_leaves(pages, leaves, table)
    })?;
    Ok(Counts { grid: Some(scan.grid), by: scan.grouping.columns(), ..counts })
}

/// Calls `tally` on the leaves in parts, each with a table of its own, and adds the tables up.
fn aggregate<'a>(
    pages: &mut Reader<'a>,
    allowance: Allowance,
    leaves: &[FoundNode],
    has_row_of_zeros: bool,
    tally: impl Fn(&mut Reader<'a>, &[FoundNode], &mut GroupTable<'_>) -> Result<()> + Sync,
) -> Result<Counts> {
    let watch = pages.watch;
    let workspace = Workspace {
        cancel: watch.cancel.clone(),
        threads: Threads::new(Some(allowance.threads)),
        ..Workspace::new(&std::env::temp_dir())
    };
    let aggregation = Aggregation::new(allowance.memory, allowance.threads, &workspace);
    let mut total = aggregation.total();
    if has_row_of_zeros {
        total.add(&[], Tally::default())?;
    }

    let parts = leaves_in_parts(leaves);
    let tally_part = |pages: &mut Reader<'a>, leaves: &&[FoundNode]| {
        let mut table = aggregation.part(leaves[0].page.into());
        tally(pages, leaves, &mut table)?;
        Ok(table)
    };
    let mut done = 0;
    in_parts(pages, allowance.threads, &parts, tally_part, |table| {
        done += 1;
        watch.report(Progress { stage: Stage::Searching, done, total: Some(parts.len() as u64) });
        total.merge(table)
    })?;

    pages.meter.enter(Phase::Output);
    total.spill()?;
    drop(total);
    Ok(Counts {
        groups: aggregation.finish(allowance.memory_for_rows)?,
        key: GroupKey::new(),
        values: Vec::new(),
        grid: None,
        by: Vec::new(),
        traffic: workspace.traffic,
        cost: pages.meter.finish(0),
    })
}

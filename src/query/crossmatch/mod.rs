//! Cross-matching after Budavári and Szalay (2008): the chance that two records are the same thing.
//!
//! It pairs leaves as a join does. A left leaf comes with all the right leaves near it, so one task
//! has every pair of its objects. [`weigh`] gives each pair its odds, and [`worker`] turns the odds
//! of each left object into probabilities.

mod answer;
mod reach;
mod request;
mod weigh;
mod worker;

pub use answer::{Counterpart, Counterparts};
use parking_lot::Mutex;
pub use request::CrossmatchQuery;
pub(crate) use request::WholeSide;

use self::worker::CrossmatchWorker;
use super::order::Order;
use super::pairs::{JoinInputs, PairSorter, PairValue, Pairs, RIGHT, Traversal};
use super::{Cost, Reader, Threshold};
use crate::error::{Error, Result};
use crate::geometry::{Metric, Proximity};
use crate::index::rtree;
use crate::storage::{Phase, View};

/// A query once it is checked.
struct CrossmatchPlan {
    /// Tests whether two boxes are near enough for their objects to overlap.
    proximity: Proximity,
    /// Turns the overlap of two densities into the odds that they are of one thing, against the
    /// left one having no counterpart.
    odds_per_overlap: f64,
    threshold: Threshold,
    best_only: bool,
    /// Whether the odds are left for the caller to turn into probabilities.
    gives_odds: bool,
}

pub(crate) fn run(views: [View; 2], query: &CrossmatchQuery) -> Result<Counterparts> {
    let mut cost = Cost { method: "rtree", ..Cost::default() };
    let inputs = JoinInputs::new(views.into(), &query.settings, &mut cost)?;
    let plan = CrossmatchPlan::new(&inputs, query, &mut cost)?;
    let sorter = PairSorter::new(&inputs, Order::HighestFirst);
    match_leaves(&inputs, &plan, &sorter, &mut cost)?;
    let sorted = inputs.run_serial(&mut cost, |pages| {
        pages.meter.enter(Phase::Output);
        sorter.into_sorted()
    })?;
    Ok(Counterparts { pairs: Pairs::new(PairValue::Counterpart, inputs, sorted, None, cost)? })
}

fn match_leaves<'a>(
    inputs: &'a JoinInputs,
    plan: &CrossmatchPlan,
    sorter: &PairSorter<'a>,
    cost: &mut Cost,
) -> Result<()> {
    let spec = rtree::spec(inputs.space.axes());
    let roots = inputs.catalogs.map(|catalog| catalog.rtree);
    let traversal = Mutex::new(Traversal::new(spec, plan.proximity, roots));
    let step = |worker: &mut CrossmatchWorker<'_, 'a>, pages: &mut Reader<'a>| {
        let Some(leaves) = traversal.lock().next(inputs, pages)? else {
            return Ok(false);
        };
        worker.match_leaf(pages, &leaves)?;
        Ok(true)
    };
    let start = || CrossmatchWorker::new(inputs, plan, sorter);
    inputs.run_parallel(cost, start, step, CrossmatchWorker::finish)
}

impl CrossmatchPlan {
    fn new(inputs: &JoinInputs, query: &CrossmatchQuery, cost: &mut Cost) -> Result<Self> {
        query.check(inputs.space)?;
        let threshold = Threshold::new(query.threshold)?;
        for catalog in &inputs.catalogs {
            catalog.expect_no_masks()?;
        }
        let right_side = match query.whole_side {
            Some(whole_side) => whole_side,
            None => WholeSide::of_one_file(inputs, cost)?,
        };
        let density = right_side.objects / query.area;
        let prior_odds = query.prior / (1.0 - query.prior);
        let length = inputs.space.length(right_side.reach);
        Ok(CrossmatchPlan {
            proximity: Proximity::new(length, Metric::L2, inputs.space.axes()),
            odds_per_overlap: prior_odds / density,
            threshold,
            best_only: query.best,
            gives_odds: query.whole_side.is_some(),
        })
    }
}

impl WholeSide {
    fn of_one_file(inputs: &JoinInputs, cost: &mut Cost) -> Result<WholeSide> {
        let has_pairs = inputs.catalogs.iter().all(|catalog| catalog.objects > 0);
        if has_pairs && !inputs.has_continuous() {
            return Err(Error::ExactPositions { ids: None });
        }
        let mut selection = inputs.filter.selections[RIGHT].clone();
        let totals = inputs
            .run_serial(cost, |pages| selection.totals(pages.on(RIGHT), &inputs.catalogs[RIGHT]))?;
        Ok(WholeSide { objects: totals.objects as f64, reach: reach::beyond_boxes(inputs, cost)? })
    }
}

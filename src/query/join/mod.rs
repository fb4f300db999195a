//! The probabilistic similarity join of Kriegel et al. (2006).
//!
//! A traversal pairs the leaves of two trees. A filter, [`boxes`] or [`words`], bounds the pairs of
//! objects in them, while [`scan`] offers every pair. [`worker`] decides what the bounds allow, and
//! has the rest verified: by [`compare`] for points, and by [`integrate`] for continuous objects.

mod boxes;
mod compare;
mod distance_bound;
mod integrate;
mod plan;
mod request;
mod scan;
mod state;
mod sums;
mod ties;
mod words;
mod worker;

pub use request::{JoinMethod, JoinQuery};

use self::plan::JoinPlan;
use self::state::JoinState;
use super::pairs::{CloudCache, JoinInputs, PairSorter, Pairs, Refine};
use crate::error::Result;
use crate::query::Cost;
use crate::storage::{Phase, View};

pub(crate) fn run(views: Vec<View>, query: &JoinQuery) -> Result<Pairs> {
    let mut cost = Cost::default();
    let inputs = JoinInputs::new(views, &query.settings, &mut cost)?;
    let plan = JoinPlan::new(&inputs, query)?;
    let sorter = PairSorter::new(&inputs, plan.order());
    let join = JoinState::new(&inputs, plan, &sorter);
    match query.method {
        JoinMethod::Auto | JoinMethod::Sketch => {
            cost.method = "sketch";
            boxes::filter(&join, &mut cost)?;
        }
        JoinMethod::Clusters => {
            cost.method = "clusters";
            boxes::filter(&join, &mut cost)?;
        }
        JoinMethod::Ui => {
            cost.method = "ui";
            words::filter(&join, &mut cost)?;
        }
        JoinMethod::Scan => {
            cost.method = "scan";
            scan::nested_loops(&join, &mut cost)?;
        }
    }
    let sorted = inputs.run_serial(&mut cost, |pages| {
        pages.meter.enter(Phase::Output);
        sorter.into_sorted()
    })?;
    let mut clouds = CloudCache::serial(&inputs, plan.grouping);
    let refine: Refine =
        Box::new(move |inputs, pages, numbers| plan.verify(inputs, pages, &mut clouds, numbers));
    Pairs::new(query.value(), inputs, sorted, Some(refine), cost)
}

//! The probabilistic similarity join of Kriegel et al. (2006).
//!
//! A traversal pairs the leaves of two trees. The filter in [`boxes`] bounds the pairs of objects in
//! them, for some methods by [`words`] or [`regions`], while [`scan`] offers every pair. [`worker`]
//! decides what the bounds allow, and has the rest verified: by [`compare`] for points, and by
//! [`integrate`] for continuous objects.

mod boxes;
mod compare;
mod distance_bound;
mod integrate;
mod leaf;
mod leaf_words;
mod plan;
mod regions;
mod request;
mod scan;
mod state;
mod ties;
mod words;
mod worker;

pub use request::{JoinMethod, JoinQuery};

use self::plan::JoinPlan;
use self::state::JoinState;
use super::pairs::{CloudCache, JoinInputs, PairSorter, Pairs, Refine};
use crate::choice::Choice;
use crate::error::Result;
use crate::query::Cost;
use crate::storage::{Phase, View};

pub(crate) fn run(views: Vec<View>, query: &JoinQuery) -> Result<Pairs> {
    let mut cost = Cost::default();
    let inputs = JoinInputs::new(views, &query.settings, &mut cost)?;
    let plan = JoinPlan::new(&inputs, query)?;
    let sorter = PairSorter::new(&inputs, plan.order());
    let join = JoinState::new(&inputs, plan, &sorter);
    cost.method = plan.method.name();
    match plan.method {
        JoinMethod::Scan => scan::nested_loops(&join, &mut cost)?,
        _ => boxes::filter(&join, &mut cost)?,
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

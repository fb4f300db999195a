//! The probabilistic similarity join of Kriegel et al. (2006).
//!
//! [`traverse`] pairs the leaves of two trees, each method bounds the pairs of objects in them, and
//! [`worker`] decides what the bounds allow and has [`compare`] verify the rest.

mod compare;
mod filter;
mod request;
mod ties;
mod traverse;
mod words;
mod worker;

use std::sync::atomic::AtomicUsize;

use parking_lot::Mutex;

pub use request::{JoinMethod, JoinQuery};

use self::request::Wanted;
use self::ties::LeafBounds;
use self::worker::{Plan, Worker};
use super::pairs::{Clouds, Grouping, JoinInputs, Pairs, Refine, Rows, SharedCutoff};
use super::{SharedThreshold, Threshold};
use crate::error::{Error, Result};
use crate::geometry::Proximity;
use crate::query::{Cost, Reader};
use crate::storage::{Phase, View};

const MAX_CLUSTERS: usize = 1024;

pub(crate) fn run(views: Vec<View>, query: &JoinQuery) -> Result<Pairs> {
    let sides = JoinInputs::new(views, &query.resources)?;
    let plan = plan(&sides, query)?;
    let rows = Rows::new(&sides, plan.order());
    let join = Join {
        sides: &sides,
        plan,
        rows: &rows,
        floor: SharedThreshold::new(0.0),
        cutoff: SharedCutoff::default(),
        leaf_bounds: LeafBounds::default(),
        deferred: AtomicUsize::new(0),
    };
    let (name, filter): (_, fn(&Join<'_>, &mut Cost) -> Result<()>) = match query.method {
        JoinMethod::Auto | JoinMethod::Sketch => ("sketch", filter::by_boxes),
        JoinMethod::Clusters => ("clusters", filter::by_boxes),
        JoinMethod::Ui => ("ui", words::filter),
        JoinMethod::Scan => ("scan", filter::nested_loops),
    };
    let mut cost = Cost { method: name, ..Cost::default() };
    filter(&join, &mut cost)?;
    let sorted = sides.alone(&mut cost, |pages| {
        pages.meter.enter(Phase::Output);
        rows.sorted()
    })?;
    let mut clouds = Clouds::new(plan.grouping, sides.resources.memory / 4);
    let refine: Refine =
        Box::new(move |sides, pages, numbers| plan.verify(sides, pages, &mut clouds, numbers));
    Pairs::new(query.value(), sides, sorted, Some(refine), cost)
}

fn plan(sides: &JoinInputs, query: &JoinQuery) -> Result<Plan> {
    sides.catalogs.iter().try_for_each(|catalog| catalog.expect_no_masks())?;
    let wanted = query.wanted();
    let JoinQuery { within, clusters, .. } = *query;
    if !(within >= 0.0 && within.is_finite()) {
        let problem = format!("the distance is {within}; it must be finite and not negative");
        return Err(Error::argument(problem));
    }
    if !(1..=MAX_CLUSTERS).contains(&clusters) {
        let problem = format!("an object takes 1 to {MAX_CLUSTERS} clusters, not {clusters}");
        return Err(Error::argument(problem));
    }
    if wanted == Wanted::ExpectedDistances && query.threshold > 0.0 {
        return Err(Error::argument(
            "an expected distance is no probability; leave out --threshold",
        ));
    }
    if query.method == JoinMethod::Ui
        && sides.catalogs.iter().any(|catalog| catalog.partitions().is_none())
    {
        return Err(Error::MissingIndex { name: "ui" });
    }
    // Bounds say little about continuous objects, so nearly all pairs are verified for the best few.
    // Doing that at once takes neighbours together, whose samples are then made only once.
    let is_sampled = sides.catalogs.iter().any(|catalog| catalog.has_continuous());
    let eager = query.eager
        || query.method == JoinMethod::Scan
        || (is_sampled && query.resources.top.is_some());
    Ok(Plan {
        within: query.within,
        proximity: Proximity::new(
            sides.space.length(query.within),
            query.resources.metric,
            sides.space.axes(),
        ),
        threshold: Threshold::new(query.threshold)?,
        wanted,
        lazy: wanted == Wanted::Probabilities && !eager,
        grouping: match query.method {
            JoinMethod::Clusters => Grouping::Clusters(query.clusters),
            JoinMethod::Scan => Grouping::Whole,
            _ => Grouping::Blocks,
        },
    })
}

/// What all threads of a join share.
struct Join<'a> {
    sides: &'a JoinInputs,
    plan: Plan,
    rows: &'a Rows<'a>,
    /// For a top-n join, a probability that n pairs are known to reach.
    floor: SharedThreshold,
    cutoff: SharedCutoff,
    leaf_bounds: LeafBounds,
    /// How many pairs a top-n join has wanted to leave to the iterator.
    deferred: AtomicUsize,
}

impl<'a> Join<'a> {
    /// Takes tasks from `next`, one thread at a time, and does them on all threads.
    fn each_task<T, N: Send>(
        &self,
        cost: &mut Cost,
        source: N,
        next: impl Fn(&mut N, &mut Reader<'a>) -> Result<Option<T>> + Sync,
        task: impl Fn(&mut Worker<'_, 'a>, &mut Reader<'a>, T) -> Result<()> + Sync,
    ) -> Result<()> {
        let source = Mutex::new(source);
        let step = |worker: &mut Worker<'_, 'a>, pages: &mut Reader<'a>| {
            let taken = next(&mut source.lock(), pages)?;
            taken.map_or(Ok(false), |taken| task(worker, pages, taken).map(|()| true))
        };
        self.sides.together(cost, || Worker::new(self), step, Worker::finish)
    }
}

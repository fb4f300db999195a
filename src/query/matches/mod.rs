//! The top-k and threshold spatial joins of Ljosa and Singh (2008).
//!
//! Everything is compared as a logarithm, so top-k needs no starting threshold and no score is too
//! small. Each method reports pairs of points to a [`collect::Collector`], which keeps each pair of
//! objects' best and raises the threshold.

mod blocks;
mod collect;
mod divide;
mod kept;
mod request;
mod schedule;
mod sweep;

pub use request::{MatchMethod, MatchQuery};

use self::collect::Contest;
use super::pairs::{JoinInputs, PairValue, Pairs};
use crate::error::{Error, Result};
use crate::geometry::{Metric, Space};
use crate::query::Cost;
use crate::storage::View;

pub(crate) fn run(views: Vec<View>, query: &MatchQuery) -> Result<Pairs> {
    let sides = JoinInputs::new(views, &query.resources)?;
    let MatchQuery { lambda, threshold, .. } = *query;
    if !(1e-100..=1e100).contains(&lambda) {
        return Err(Error::argument(format!(
            "lambda is {lambda}; it must be positive, from 1e-100 to 1e100"
        )));
    }
    if !(threshold >= 0.0 && threshold.is_finite()) {
        return Err(Error::argument(format!(
            "the threshold is {threshold}; it must be finite and not negative"
        )));
    }
    let sweepable = matches!(
        (sides.space, query.resources.metric),
        (Space::Flat(1), _) | (Space::Flat(2), Metric::L1)
    );
    if query.method == MatchMethod::Sweep && !sweepable {
        return Err(Error::argument(
            "the method sweep needs one flat dimension, or two with --metric=l1; use schedule",
        ));
    }
    let (contest, mut cost) = (Contest::new(&sides, lambda, threshold), Cost::default());
    cost.method = match query.method {
        MatchMethod::Auto | MatchMethod::Schedule => {
            schedule::run(&contest, &mut cost).map(|()| "schedule")
        }
        MatchMethod::Sweep => blocks::run(&contest, &mut cost, true, sweep::join).map(|()| "sweep"),
        MatchMethod::Dc => blocks::run(&contest, &mut cost, true, divide::join).map(|()| "dc"),
        MatchMethod::Scan => {
            blocks::run(&contest, &mut cost, false, blocks::nested_loops).map(|()| "scan")
        }
    }?;
    let sorted = contest.finish(&mut cost)?;
    Pairs::new(PairValue::Score, sides, sorted, None, cost)
}

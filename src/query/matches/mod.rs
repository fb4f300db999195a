//! The top-k and threshold spatial joins of Ljosa and Singh (2008).
//!
//! Two points of weights a and b at distance d score a · b · λ · exp(−λ · d). The search compares
//! *log scores*, ln a + ln b − λ · d, so top-k needs no starting threshold and no score is too small.
//! The term λ · d is called the *penalty*.
//!
//! Each method reports pairs of points to a [`collect::Collector`], which keeps the best score of each
//! pair of objects and raises the threshold.

mod best_points;
mod blocks;
mod collect;
mod divide;
mod entry_pairs;
mod file_order;
mod kept;
mod point_block;
mod points;
mod request;
mod schedule;
mod state;
mod sweep;

pub use request::{BlockMethod, MatchMethod, MatchQuery};

use self::point_block::Pruning;
use self::state::MatchState;
use super::pairs::{JoinInputs, PairValue, Pairs};
use crate::error::{Error, Result};
use crate::geometry::{Metric, Space};
use crate::message::message;
use crate::query::Cost;
use crate::storage::View;

/// Within this range, products and quotients with lambda stay finite.
const MIN_LAMBDA: f64 = 1e-100;
const MAX_LAMBDA: f64 = 1e100;

pub(crate) fn run(views: Vec<View>, query: &MatchQuery) -> Result<Pairs> {
    let mut cost = Cost::default();
    let mut inputs = JoinInputs::new(views, &query.settings, &mut cost)?;
    check(query, inputs.space)?;
    if query.method == MatchMethod::Blocks {
        inputs.settings.threads = blocks::fitting_threads(&inputs, query.block_size);
    }
    let state = MatchState::new(&inputs, query.lambda, query.threshold);
    match query.method {
        MatchMethod::Auto | MatchMethod::Schedule => {
            cost.method = "schedule";
            schedule::run(&state, &mut cost)?;
        }
        MatchMethod::Blocks => {
            cost.method = "blocks";
            blocks::run(&state, &mut cost, query)?;
        }
        MatchMethod::Sweep => {
            cost.method = "sweep";
            file_order::run(&state, &mut cost, Pruning::ByBounds, sweep::join)?;
        }
        MatchMethod::Dc => {
            cost.method = "dc";
            file_order::run(&state, &mut cost, Pruning::ByBounds, divide::join)?;
        }
        MatchMethod::Scan => {
            cost.method = "scan";
            file_order::run(&state, &mut cost, Pruning::Off, points::nested_loops)?;
        }
    }
    let sorted = state.finish(&mut cost)?;
    Pairs::new(PairValue::Score, inputs, sorted, None, cost)
}

fn check(query: &MatchQuery, space: Space) -> Result<()> {
    let MatchQuery { lambda, threshold, .. } = *query;
    if !(MIN_LAMBDA..=MAX_LAMBDA).contains(&lambda) {
        return Err(Error::argument(format!(
            "lambda is {lambda}; it must be positive, from {MIN_LAMBDA:e} to {MAX_LAMBDA:e}"
        )));
    }
    if !(threshold >= 0.0 && threshold.is_finite()) {
        return Err(Error::argument(format!(
            "the threshold is {threshold}; it must be finite and not negative"
        )));
    }
    if query.block_size == Some(0) {
        return Err(Error::argument("a block needs points; give a --block-size of at least 1"));
    }
    let can_sweep = match space {
        Space::Flat(1) => true,
        Space::Flat(2) => query.settings.metric == Metric::L1,
        _ => false,
    };
    if matches!(query.method, MatchMethod::Sweep | MatchMethod::Blocks) && !can_sweep {
        return Err(Error::argument(
            message!("the method {} needs one flat dimension, ", query.method)
                .then("or two with --metric=l1; use schedule"),
        ));
    }
    Ok(())
}

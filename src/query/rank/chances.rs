//! For each browsed instance, the chances that 0, 1, 2 and so on other objects come before it.
//!
//! Both methods call `visit` with each instance's index and its first k such chances.

use std::ops::Range;

use super::sweep::SweptInstance;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::query::PoissonBinomial;

/// The instances between two of one object, before each of which that object comes with the same
/// chance.
#[derive(Clone)]
struct ConstantRun {
    instances: Range<usize>,
    chance: f64,
}

/// The method of Bernecker et al., made stable.
///
/// The paper takes an object out of the distribution by dividing by 1 - p, which amplifies rounding
/// without limit. Here nothing is taken out. An object's chance is constant between two of its
/// instances, so each such run is multiplied in at the few nodes of a segment tree that cover
/// it, and never at the object's own instances. That takes O(k n log n).
pub(super) fn psr(
    swept: &[SweptInstance],
    k: usize,
    cancel: &CancelFlag,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    if swept.is_empty() {
        return Ok(());
    }
    let mut next_of_object = vec![swept.len(); object_count(swept)];
    let mut runs = Vec::with_capacity(swept.len());
    for (index, step) in swept.iter().enumerate().rev() {
        let end = next_of_object[step.instance.object];
        next_of_object[step.instance.object] = index;
        if index + 1 < end && step.passed_weight > 0.0 {
            runs.push(ConstantRun { instances: index + 1..end, chance: step.passed_weight });
        }
    }
    descend(0..swept.len(), PoissonBinomial::new(k), runs, cancel, &mut visit)
}

/// Visits the node of the segment tree for `range`. `counts` holds the runs that cover its parent,
/// and `runs` are the others that overlap it.
fn descend(
    range: Range<usize>,
    mut counts: PoissonBinomial,
    mut runs: Vec<ConstantRun>,
    cancel: &CancelFlag,
    visit: &mut impl FnMut(usize, &[f64]),
) -> Result<()> {
    cancel.check()?;
    let covers_node = |run: &mut ConstantRun| {
        run.instances.start <= range.start && range.end <= run.instances.end
    };
    for run in runs.extract_if(.., covers_node) {
        cancel.check()?;
        counts.add(run.chance);
    }
    if runs.is_empty() {
        for index in range {
            cancel.check()?;
            visit(index, counts.chances());
        }
        return Ok(());
    }
    let middle = range.start.midpoint(range.end);
    let left_runs = runs.iter().filter(|run| run.instances.start < middle).cloned().collect();
    descend(range.start..middle, counts.clone(), left_runs, cancel, visit)?;
    runs.retain(|run| run.instances.end > middle);
    descend(middle..range.end, counts, runs, cancel, visit)
}

/// The method of Yi et al.: the distribution over all objects seen so far, afresh for each
/// instance.
pub(super) fn ylks(
    swept: &[SweptInstance],
    k: usize,
    cancel: &CancelFlag,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let mut passed_weights = vec![0.0; object_count(swept)];
    for (index, step) in swept.iter().enumerate() {
        // An object does not come before its own instance.
        passed_weights[step.instance.object] = 0.0;
        let mut counts = PoissonBinomial::new(k);
        counts.add_each(&passed_weights, cancel)?;
        visit(index, counts.chances());
        passed_weights[step.instance.object] = step.passed_weight;
    }
    Ok(())
}

fn object_count(swept: &[SweptInstance]) -> usize {
    swept.iter().map(|step| step.instance.object + 1).max().unwrap_or(0)
}

//! For each browsed instance, the chances that 0, 1, 2 and so on other objects come before it.

use std::ops::Range;

use super::sweep::Step;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::query::PoissonBinomial;

/// The paper takes an object out of the distribution by dividing by 1 - p, which amplifies rounding
/// without limit. Here nothing is taken out. An object's chance is constant between two of its
/// instances, so each such stretch is multiplied in at the few nodes of a segment tree that cover
/// it, and never at the object's own instances. That takes O(k n log n).
pub(super) fn psr(
    steps: &[Step],
    k: usize,
    cancel: &CancelFlag,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let mut following = vec![steps.len(); objects(steps)];
    let mut stretches = Vec::with_capacity(steps.len());
    for (index, step) in steps.iter().enumerate().rev() {
        let end = std::mem::replace(&mut following[step.instance.object], index);
        if index + 1 < end && step.passed > 0.0 {
            stretches.push((index + 1..end, step.passed));
        }
    }
    if !steps.is_empty() {
        descend(0..steps.len(), PoissonBinomial::new(k), stretches, cancel, &mut visit)?;
    }
    Ok(())
}

/// `stretches` all overlap `range`.
fn descend(
    range: Range<usize>,
    mut counts: PoissonBinomial,
    mut stretches: Vec<(Range<usize>, f64)>,
    cancel: &CancelFlag,
    visit: &mut impl FnMut(usize, &[f64]),
) -> Result<()> {
    cancel.check()?;
    let covering =
        stretches.extract_if(.., |(own, _)| own.start <= range.start && range.end <= own.end);
    for (_, chance) in covering {
        cancel.check()?;
        counts.add(chance);
    }
    if stretches.is_empty() {
        for index in range {
            cancel.check()?;
            visit(index, counts.chances());
        }
        return Ok(());
    }
    let middle = range.start.midpoint(range.end);
    let early = stretches.iter().filter(|(own, _)| own.start < middle).cloned().collect();
    descend(range.start..middle, counts.clone(), early, cancel, visit)?;
    stretches.retain(|(own, _)| own.end > middle);
    descend(middle..range.end, counts, stretches, cancel, visit)
}

/// Yi et al.'s way: the distribution over all objects seen so far, afresh for each instance.
pub(super) fn ylks(
    steps: &[Step],
    k: usize,
    cancel: &CancelFlag,
    mut visit: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let mut passed = vec![0.0; objects(steps)];
    for (index, step) in steps.iter().enumerate() {
        passed[step.instance.object] = 0.0;
        let mut counts = PoissonBinomial::new(k);
        counts.add_each(&passed, cancel)?;
        visit(index, counts.chances());
        passed[step.instance.object] = step.passed;
    }
    Ok(())
}

fn objects(steps: &[Step]) -> usize {
    steps.iter().map(|step| step.instance.object + 1).max().unwrap_or(0)
}

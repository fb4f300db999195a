//! For each browsed instance, the chances that 0, 1, 2 and so on other objects come before it.

use std::ops::Range;

use super::sweep::Step;
use crate::query::PoissonBinomial;

/// The paper takes an object out of the distribution by dividing by 1 - p, which amplifies rounding
/// without limit. Here nothing is taken out. An object's chance is constant between two of its
/// instances, so each such stretch is multiplied in at the few nodes of a segment tree that cover
/// it, and never at the object's own instances. That takes O(k n log n).
pub(super) fn psr(steps: &[Step], k: usize, mut visit: impl FnMut(usize, &[f64])) {
    let mut following = vec![steps.len(); objects(steps)];
    let mut stretches = Vec::with_capacity(steps.len());
    for (index, step) in steps.iter().enumerate().rev() {
        let end = std::mem::replace(&mut following[step.instance.object], index);
        if index + 1 < end && step.passed > 0.0 {
            stretches.push((index + 1..end, step.passed));
        }
    }
    if !steps.is_empty() {
        descend(0..steps.len(), PoissonBinomial::new(k), stretches, &mut visit);
    }
}

/// `stretches` all overlap `range`.
fn descend(
    range: Range<usize>,
    mut counts: PoissonBinomial,
    mut stretches: Vec<(Range<usize>, f64)>,
    visit: &mut impl FnMut(usize, &[f64]),
) {
    let covering =
        stretches.extract_if(.., |(own, _)| own.start <= range.start && range.end <= own.end);
    covering.for_each(|(_, chance)| counts.add(chance));
    if stretches.is_empty() {
        return range.for_each(|index| visit(index, counts.chances()));
    }
    let middle = range.start.midpoint(range.end);
    let early = stretches.iter().filter(|(own, _)| own.start < middle).cloned().collect();
    descend(range.start..middle, counts.clone(), early, visit);
    stretches.retain(|(own, _)| own.end > middle);
    descend(middle..range.end, counts, stretches, visit);
}

/// Yi et al.'s way: the distribution over all objects seen so far, afresh for each instance.
pub(super) fn ylks(steps: &[Step], k: usize, mut visit: impl FnMut(usize, &[f64])) {
    let mut passed = vec![0.0; objects(steps)];
    for (index, step) in steps.iter().enumerate() {
        passed[step.instance.object] = 0.0;
        let mut counts = PoissonBinomial::new(k);
        passed.iter().filter(|&&chance| chance > 0.0).for_each(|&chance| counts.add(chance));
        visit(index, counts.chances());
        passed[step.instance.object] = step.passed;
    }
}

fn objects(steps: &[Step]) -> usize {
    steps.iter().map(|step| step.instance.object + 1).max().unwrap_or(0)
}

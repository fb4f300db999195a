//! Upper and lower bounds on a subset's probability, partition by partition (section 5.1).
//!
//! If the farthest member lies in a partition, the subset is the k nearest when all other objects
//! lie beyond the partition's end, and only when they all lie beyond its start.

use super::partitions::Partitions;
use crate::error::Result;

/// Bounds are widened by this fraction, which covers the rounding of the logarithms.
const RELATIVE_ERROR: f64 = 1e-10;

/// The chance that all objects lie beyond a cut, in a form from which a subset can take its members
/// out. So a bound costs k steps for each partition, however many objects there are.
struct BeyondCut {
    /// For each object, the logarithm of its chance to lie beyond, or 0 if it has no such chance.
    logs: Vec<f64>,
    log_sum: f64,
    /// How many objects certainly lie before the cut.
    certain_count: usize,
}

/// What a partition adds to a subset's probability.
pub(super) struct PartitionBounds {
    pub partition: usize,
    /// The chance that the subset's farthest member lies in the partition.
    farthest_chance: f64,
    pub low: f64,
    pub high: f64,
}

pub(super) struct SubsetVerifier<'a> {
    partitions: &'a Partitions<'a>,
    /// One for each cut.
    beyond: Vec<BeyondCut>,
    /// For the last subset, the partitions that may hold its farthest member.
    bounds: Vec<PartitionBounds>,
}

impl<'a> SubsetVerifier<'a> {
    pub fn new(partitions: &'a Partitions<'a>) -> Result<SubsetVerifier<'a>> {
        let log_beyond = |&within: &f64| if within < 1.0 { (-within).ln_1p() } else { 0.0 };
        let mut beyond = Vec::with_capacity(partitions.cuts.len());
        for cut in &partitions.cuts {
            partitions.distributions.cancel.check()?;
            let logs: Vec<f64> = cut.cdf.iter().map(log_beyond).collect();
            let log_sum = logs.iter().sum();
            let certain_count = cut.cdf.iter().filter(|&&within| within >= 1.0).count();
            beyond.push(BeyondCut { logs, log_sum, certain_count });
        }
        Ok(SubsetVerifier { partitions, beyond, bounds: Vec::new() })
    }

    /// The chance that all objects but the members lie beyond a cut.
    fn others_beyond(&self, members: &[u32], cut: usize) -> f64 {
        let beyond = &self.beyond[cut];
        let cdf = &self.partitions.cuts[cut].cdf;
        let mut log_sum = beyond.log_sum;
        let mut certain_count = beyond.certain_count;
        for &member in members {
            log_sum -= beyond.logs[member as usize];
            // No branch, since this loop runs for every subset and partition.
            certain_count -= usize::from(cdf[member as usize] >= 1.0);
        }
        if certain_count > 0 { 0.0 } else { log_sum.exp().min(1.0) }
    }

    pub fn upper_bound(&mut self, members: &[u32]) -> f64 {
        self.bounds.clear();
        let mut all_within_start = 0.0;
        for partition in 0..self.partitions.count() {
            let start = &self.partitions.cuts[partition].cdf;
            let end = &self.partitions.cuts[partition + 1].cdf;
            let all_within_end: f64 = members.iter().map(|&member| end[member as usize]).product();
            let gains_weight = |&member: &u32| start[member as usize] != end[member as usize];
            if all_within_end > 0.0 && members.iter().any(gains_weight) {
                let others_beyond = self.others_beyond(members, partition);
                if others_beyond == 0.0 {
                    break;
                }
                let farthest_chance = (all_within_end - all_within_start).max(0.0);
                let high = farthest_chance * others_beyond * (1.0 + RELATIVE_ERROR);
                self.bounds.push(PartitionBounds { partition, farthest_chance, low: 0.0, high });
            }
            all_within_start = all_within_end;
        }
        self.bounds.iter().map(|bounds| bounds.high).sum()
    }

    /// For the subset that [`SubsetVerifier::upper_bound`] was last given.
    pub fn lower_bound(&mut self, members: &[u32]) -> f64 {
        for index in 0..self.bounds.len() {
            let others_beyond = self.others_beyond(members, self.bounds[index].partition + 1);
            let bounds = &mut self.bounds[index];
            bounds.low = bounds.farthest_chance * others_beyond * (1.0 - RELATIVE_ERROR);
        }
        self.bounds.iter().map(|bounds| bounds.low).sum()
    }

    /// That subset's partitions, the one with the widest bounds first.
    pub fn widest_first(&mut self) -> &[PartitionBounds] {
        self.bounds.sort_by(|a, b| (b.high - b.low).total_cmp(&(a.high - a.low)));
        &self.bounds
    }
}

//! Probabilistic candidate selection (Algorithm 2), with seed pruning and compressed subsets.
//!
//! A set is the k nearest only if all its members lie within a cutoff, or fewer than k objects do.
//! The paper's cutoff is the k-bound, where the second cannot happen. An earlier one, where it is
//! merely unlikely, prunes more, and serves objects that may be absent too.
//!
//! A seed is an object that certainly exists. If it certainly comes before a member of a set, it
//! must be in the set too. Seeds are numbered by their largest distance.

use super::partitions::Partitions;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use crate::query::near::DistanceDistributions;
use crate::query::sort::sort_stable_by;
use crate::query::{Cost, PoissonBinomial, Threshold};

/// The share of the threshold that is given up for the earlier cutoff.
const GIVEN_UP_SHARE: f64 = 0.25;
/// Comes after the number of every seed.
const NO_SEED: u32 = u32::MAX;
/// Stands in for a chance of zero, to keep sums of logarithms finite.
const TINY_CHANCE: f64 = 1e-300;
/// Covers the relative rounding of a product of chances.
const PRODUCT_ERROR: f64 = 1e-12;
/// Covers the rounding of a difference of two long sums of logarithms.
const LOG_SUM_ERROR: f64 = 1e-6;

#[derive(Clone, Copy)]
struct CandidateObject {
    object: u32,
    /// Its cutoff probability: its chance to lie within the cutoff.
    chance: f64,
    /// How many of the first seeds certainly come before it.
    seeds_ahead: u32,
    /// Its number as a seed, or [`NO_SEED`].
    seed: u32,
}

/// Sums up the candidates from some index on.
#[derive(Clone, Copy)]
struct Suffix {
    first_seed: u32,
    /// The sum of the logarithms of their chances.
    log_chance: f64,
}

/// What seed pruning knows of a subset.
#[derive(Clone, Copy, Debug)]
struct SeedState {
    /// The seeds with numbers below this must be members.
    needed: u32,
    /// The lowest number of a seed that has been passed over, and so can never be a member.
    first_skipped: u32,
}

/// A candidate that is appended to a family's prefix.
struct Extension {
    candidate: usize,
    /// `None` if the seeds rule out the subset.
    seeds: Option<SeedState>,
}

/// Subsets of one size that share all members but the last, which is any candidate after the
/// prefix up to `boundary`. Members are indexes of candidates.
#[derive(Clone, Debug)]
pub(super) struct SubsetFamily {
    prefix: Vec<u32>,
    boundary: u32,
    /// The product of the prefix's chances.
    chance: f64,
    seeds: SeedState,
}

impl SubsetFamily {
    /// Roughly the bytes of a family of subsets of this size.
    fn memory(size: usize) -> usize {
        grown::<SubsetFamily>(1) + size * size_of::<u32>() + ALLOCATION_BYTES
    }

    /// The first candidate that can follow the prefix.
    fn first(&self) -> usize {
        match self.prefix.last() {
            Some(&last) => last as usize + 1,
            None => 0,
        }
    }

    /// How many subsets it stands for.
    pub fn len(&self) -> usize {
        self.boundary as usize + 1 - self.first()
    }
}

/// Grows subsets by one member in each of k rounds.
pub(super) struct SubsetGenerator {
    /// By falling cutoff probability.
    candidates: Vec<CandidateObject>,
    /// One for each candidate, and an empty one at the end.
    suffixes: Vec<Suffix>,
    k: usize,
    /// The product of chances that a subset needs.
    min_chance: f64,
    pub cancel: CancelFlag,
}

impl SubsetGenerator {
    pub fn new(
        partitions: &Partitions<'_>,
        k: usize,
        threshold: Threshold,
        seed_pruning: bool,
    ) -> Result<SubsetGenerator> {
        let distributions = partitions.distributions;
        let cancel = distributions.cancel;
        let fewer_than_k = |cdf: &[f64]| -> Result<f64> {
            let mut counts = PoissonBinomial::new(k);
            counts.add_each(cdf, cancel)?;
            Ok(counts.below_limit())
        };
        let max_given_up = GIVEN_UP_SHARE * threshold.minimum();
        let early_cut = partitions.cuts.partition_point(|cut| {
            fewer_than_k(&cut.cdf).is_ok_and(|chance| chance > max_given_up)
        });
        cancel.check()?;
        let k_bound_cut = partitions.count();
        let cutoff = &partitions.cuts[early_cut.min(k_bound_cut)].cdf;
        let given_up = if early_cut < k_bound_cut { fewer_than_k(cutoff)? } else { 0.0 };
        let candidates = candidate_objects(distributions, cutoff, seed_pruning)?;
        SubsetGenerator::of(candidates, k, threshold.minimum() - given_up, cancel)
    }

    fn of(
        mut candidates: Vec<CandidateObject>,
        k: usize,
        min_chance: f64,
        cancel: &CancelFlag,
    ) -> Result<SubsetGenerator> {
        sort_stable_by(&mut candidates, cancel, |a, b| {
            b.chance.total_cmp(&a.chance).then(a.seed.cmp(&b.seed))
        })?;
        let empty = Suffix { first_seed: NO_SEED, log_chance: 0.0 };
        let mut suffixes = vec![empty; candidates.len() + 1];
        for (index, candidate) in candidates.iter().enumerate().rev() {
            let rest = suffixes[index + 1];
            suffixes[index] = Suffix {
                first_seed: rest.first_seed.min(candidate.seed),
                log_chance: rest.log_chance + candidate.chance.max(TINY_CHANCE).ln(),
            };
        }
        Ok(SubsetGenerator { candidates, suffixes, k, min_chance, cancel: cancel.clone() })
    }

    /// The subsets of size k, or `None` if it takes more than `max_subsets` to get there.
    pub fn generate(
        &self,
        max_subsets: u64,
        budget: &mut MemoryBudget,
        cost: &mut Cost,
    ) -> Result<Option<Vec<SubsetFamily>>> {
        let mut generated = 0;
        let mut pruned = 0;
        let mut peak_bytes = 0;
        let mut peak_uncompressed_bytes = 0;
        let no_seeds = SeedState { needed: 0, first_skipped: NO_SEED };
        let mut round = Vec::from_iter(self.family(Vec::new(), 1.0, no_seeds));
        for size in 1..=self.k {
            // The sizes that are reported are the paper's: the members, and the product of chances.
            let entry_bytes = (size * size_of::<u32>() + size_of::<f64>()) as u64;
            let subset_count: u64 = round.iter().map(|family| family.len() as u64).sum();
            peak_bytes = (round.len() as u64 * entry_bytes).max(peak_bytes);
            peak_uncompressed_bytes = (subset_count * entry_bytes).max(peak_uncompressed_bytes);

            let mut next_round = Vec::new();
            for family in &round {
                for Extension { candidate, seeds } in self.extensions(family) {
                    if !self.can_be_completed(family, candidate) {
                        break;
                    }
                    self.cancel.check()?;
                    let Some(seeds) = seeds else {
                        pruned += 1;
                        continue;
                    };
                    generated += 1;
                    if size < self.k {
                        let prefix = [&family.prefix[..], &[candidate as u32]].concat();
                        let chance = family.chance * self.candidates[candidate].chance;
                        next_round.extend(self.family(prefix, chance, seeds));
                    }
                }
                if generated > max_subsets.max(self.k as u64) {
                    return Ok(None);
                }
                budget.check((round.len() + next_round.len()) * SubsetFamily::memory(size))?;
            }
            if size < self.k {
                round = next_round;
            }
        }
        cost.counts.extend([
            ("subsets_generated", generated),
            ("pruned_by_seeds", pruned),
            ("subset_bytes", peak_bytes),
            ("subset_bytes_uncompressed", peak_uncompressed_bytes),
        ]);
        budget.spend(round.len() * SubsetFamily::memory(self.k))?;
        Ok(Some(round))
    }

    /// The objects of each subset in the last round that the seeds allow. They end early if the
    /// query is cancelled.
    pub fn expand<'s>(&'s self, round: &'s [SubsetFamily]) -> impl Iterator<Item = Vec<u32>> + 's {
        let families = round.iter().take_while(|_| !self.cancel.is_cancelled());
        families.flat_map(|family| self.expand_family(family))
    }

    fn expand_family(&self, family: &SubsetFamily) -> impl Iterator<Item = Vec<u32>> {
        let allowed = self.extensions(family).filter(|extension| extension.seeds.is_some());
        allowed.map(|extension| {
            let prefix = family.prefix.iter().map(|&index| index as usize);
            prefix.chain([extension.candidate]).map(|index| self.candidates[index].object).collect()
        })
    }

    /// The family of a prefix, if any candidate can follow it.
    fn family(&self, prefix: Vec<u32>, chance: f64, seeds: SeedState) -> Option<SubsetFamily> {
        let needed = self.min_chance * (1.0 - PRODUCT_ERROR);
        let likely_enough = self.candidates.partition_point(|candidate| {
            candidate.chance > 0.0 && chance * candidate.chance >= needed
        });
        if likely_enough == 0 {
            return None;
        }
        let boundary = (likely_enough - 1) as u32;
        if prefix.last().is_some_and(|&last| last >= boundary) {
            return None;
        }
        Some(SubsetFamily { prefix, boundary, chance, seeds })
    }

    /// Whether the likeliest candidates from `next` on would make the prefix a likely enough subset
    /// of size k.
    fn can_be_completed(&self, family: &SubsetFamily, next: usize) -> bool {
        let missing = self.k - family.prefix.len();
        if missing == 1 {
            return true;
        }
        let Some(unused) = self.suffixes.get(next + missing) else { return false };
        let log_chance = family.chance.ln() + self.suffixes[next].log_chance - unused.log_chance;
        log_chance >= self.min_chance.ln() - LOG_SUM_ERROR
    }

    /// Each last member of a family. The seeds rule out a subset that has skipped a seed which it
    /// needs (Lemma 4.3).
    fn extensions(&self, family: &SubsetFamily) -> impl Iterator<Item = Extension> {
        let is_complete = family.prefix.len() + 1 == self.k;
        let mut first_skipped = family.seeds.first_skipped;
        (family.first()..=family.boundary as usize).map(move |candidate| {
            let needed = family.seeds.needed.max(self.candidates[candidate].seeds_ahead);
            // A complete subset also goes without all later candidates.
            let first_missing = if is_complete {
                self.suffixes[candidate + 1].first_seed.min(first_skipped)
            } else {
                first_skipped
            };
            let seeds = (needed <= first_missing).then_some(SeedState { needed, first_skipped });
            first_skipped = self.candidates[candidate].seed.min(first_skipped);
            Extension { candidate, seeds }
        })
    }
}

/// Every loaded object, with its cutoff probability and its relation to the seeds.
fn candidate_objects(
    distributions: &DistanceDistributions<'_>,
    cutoff: &[f64],
    seed_pruning: bool,
) -> Result<Vec<CandidateObject>> {
    let DistanceDistributions { spans, masses, cancel, .. } = distributions;
    let mut seeds: Vec<usize> =
        (0..cutoff.len()).filter(|&object| seed_pruning && masses[object] == 1.0).collect();
    sort_stable_by(&mut seeds, cancel, |&a, &b| spans[a].last.cmp(&spans[b].last))?;
    let mut candidates = Vec::with_capacity(cutoff.len());
    for (object, &chance) in cutoff.iter().enumerate() {
        cancel.check()?;
        let seeds_ahead = seeds.partition_point(|&seed| spans[seed].last < spans[object].first);
        candidates.push(CandidateObject {
            object: object as u32,
            chance,
            seeds_ahead: seeds_ahead as u32,
            seed: NO_SEED,
        });
    }
    for (number, object) in (0..).zip(seeds) {
        candidates[object].seed = number;
    }
    Ok(candidates)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's objects o1 to o6 at T = 0.2, in the round of this size.
    fn round(size: usize) -> (SubsetGenerator, Vec<SubsetFamily>) {
        let candidate =
            |(object, chance)| CandidateObject { object, chance, seeds_ahead: 0, seed: NO_SEED };
        let candidates = (1..).zip([1.0, 1.0, 1.0, 0.5, 0.2, 0.1]).map(candidate).collect();
        let generator = SubsetGenerator::of(candidates, size, 0.2, &CancelFlag::new()).unwrap();
        let mut budget = MemoryBudget::UNLIMITED;
        let families = generator.generate(100, &mut budget, &mut Cost::default()).unwrap().unwrap();
        (generator, families)
    }

    #[test]
    fn the_subsets_of_figure_5() {
        let subsets = |size| -> Vec<u32> {
            let (generator, families) = round(size);
            generator
                .expand(&families)
                .map(|members| members.iter().fold(0, |digits, member| 10 * digits + member))
                .collect()
        };
        assert_eq!(subsets(1), [1, 2, 3, 4, 5]);
        assert_eq!(subsets(2), [12, 13, 14, 15, 23, 24, 25, 34, 35]);
        assert_eq!(subsets(3), [123, 124, 125, 134, 135, 234, 235]);
    }

    #[test]
    fn the_compressed_subsets_of_figure_6() {
        let entries = |size| -> Vec<(Vec<u32>, f64)> {
            let (_, families) = round(size);
            let mut entries = Vec::new();
            for family in families {
                let indexes = family.prefix.iter().chain([&family.boundary]);
                entries.push((indexes.map(|index| index + 1).collect(), family.chance));
            }
            entries
        };
        assert_eq!(entries(2), [(vec![1, 5], 1.0), (vec![2, 5], 1.0), (vec![3, 5], 1.0)]);
        assert_eq!(entries(3), [(vec![1, 2, 5], 1.0), (vec![1, 3, 5], 1.0), (vec![2, 3, 5], 1.0)]);
    }
}

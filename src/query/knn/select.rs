//! Probabilistic candidate selection (Algorithm 2), with seed pruning and compressed subsets.
//!
//! A set is the k nearest only if all its members lie within a cutoff, or fewer than k objects do.
//! The paper's cutoff is the k-bound, where the second cannot happen. An earlier one, where it is
//! merely unlikely, prunes more, and serves objects that may be absent too.

use super::axis::Axis;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use crate::query::sort::sort_stable_by;
use crate::query::{Cost, PoissonBinomial, Threshold};

/// The share of the threshold that is given up for the earlier cutoff.
const GIVEN_UP: f64 = 0.25;

#[derive(Clone, Copy)]
struct Candidate {
    object: u32,
    /// Its cutoff probability.
    chance: f64,
    /// How many of the first seeds certainly come before it.
    seeds_ahead: u32,
    /// Its own place among the seeds, or `u32::MAX`.
    seed: u32,
}

pub(super) struct Selection {
    /// By falling cutoff probability.
    candidates: Vec<Candidate>,
    /// From each candidate on: the earliest seed, and the sum of the chances' logarithms.
    tails: Vec<(u32, f64)>,
    k: usize,
    /// The least product of chances that a subset needs.
    least: f64,
    cancel: CancelFlag,
}

/// Subsets of one size that share all members but the last, which is any candidate after the
/// prefix up to `boundary`.
#[derive(Clone, Debug, Default)]
pub(super) struct Family {
    prefix: Vec<u32>,
    boundary: u32,
    chance: f64,
    /// The seeds that the prefix needs, and the earliest that it has passed over.
    seeds_needed: u32,
    first_seed_skipped: u32,
}

impl Family {
    /// Roughly the bytes of a family of subsets of this size.
    fn memory(size: usize) -> usize {
        grown::<Family>(1) + size * size_of::<u32>() + ALLOCATION_BYTES
    }

    /// The first candidate that can follow the prefix.
    fn first(&self) -> usize {
        self.prefix.last().map_or(0, |&last| last as usize + 1)
    }

    /// How many subsets it stands for.
    pub fn len(&self) -> usize {
        self.boundary as usize + 1 - self.first()
    }
}

impl Selection {
    pub fn new(
        axis: &Axis<'_>,
        k: usize,
        threshold: Threshold,
        seed_pruning: bool,
    ) -> Result<Selection> {
        let fewer_than_k = |within: &[f64]| {
            let mut counts = PoissonBinomial::new(k);
            counts.add_each(within, axis.cancel).map(|()| counts.below_limit())
        };
        let early = axis.cuts.partition_point(|cut| {
            fewer_than_k(&cut.within).is_ok_and(|chance| chance > GIVEN_UP * threshold.least())
        });
        axis.cancel.check()?;
        let cutoff = &axis.cuts[early.min(axis.partitions())].within;
        let given_up = if early < axis.partitions() { fewer_than_k(cutoff)? } else { 0.0 };

        let mut seeds: Vec<usize> = (0..cutoff.len())
            .filter(|&object| seed_pruning && axis.masses[object] == 1.0)
            .collect();
        sort_stable_by(&mut seeds, axis.cancel, |&a, &b| {
            axis.extents[a][1].cmp(&axis.extents[b][1])
        })?;
        let mut candidates: Vec<Candidate> = (0..cutoff.len())
            .take_while(|_| !axis.cancel.is_cancelled())
            .map(|object| {
                let seeds_ahead = seeds
                    .partition_point(|&seed| axis.extents[seed][1] < axis.extents[object][0])
                    as u32;
                Candidate {
                    object: object as u32,
                    chance: cutoff[object],
                    seeds_ahead,
                    seed: u32::MAX,
                }
            })
            .collect();
        axis.cancel.check()?;
        (0..).zip(seeds).for_each(|(place, object)| candidates[object].seed = place);
        Selection::of(candidates, k, threshold.least() - given_up, axis.cancel)
    }

    fn of(
        mut candidates: Vec<Candidate>,
        k: usize,
        least: f64,
        cancel: &CancelFlag,
    ) -> Result<Selection> {
        sort_stable_by(&mut candidates, cancel, |a, b| {
            b.chance.total_cmp(&a.chance).then(a.seed.cmp(&b.seed))
        })?;
        let mut tails = vec![(u32::MAX, 0.0); candidates.len() + 1];
        for (index, candidate) in candidates.iter().enumerate().rev() {
            tails[index] = (
                tails[index + 1].0.min(candidate.seed),
                tails[index + 1].1 + candidate.chance.max(1e-300).ln(),
            );
        }
        Ok(Selection { candidates, tails, k, least, cancel: cancel.clone() })
    }

    /// The subsets of size k, or `None` if it takes more than `most` subsets to get there.
    pub fn generate(
        &self,
        most: u64,
        budget: &mut MemoryBudget,
        cost: &mut Cost,
    ) -> Result<Option<Vec<Family>>> {
        let (mut generated, mut pruned, mut bytes, mut plain_bytes) = (0, 0, 0, 0);
        let empty = Family { chance: 1.0, first_seed_skipped: u32::MAX, ..Family::default() };
        let mut round: Vec<Family> = self.bounded(empty).into_iter().collect();
        for size in 1..=self.k as u64 {
            let subsets: u64 = round.iter().map(|family| family.len() as u64).sum();
            let family_bytes = Family::memory(size as usize);
            // Four bytes for each member, and eight for the product of chances.
            bytes = (round.len() as u64 * (4 * size + 8)).max(bytes);
            plain_bytes = (subsets * (4 * size + 8)).max(plain_bytes);
            let mut next = Vec::new();
            for family in &round {
                for (last, seeds_allow) in self
                    .members(family)
                    .take_while(|&(last, _)| self.can_be_completed(family, last))
                {
                    self.cancel.check()?;
                    generated += u64::from(seeds_allow.is_some());
                    pruned += u64::from(seeds_allow.is_none());
                    if let Some([seeds_needed, first_seed_skipped]) =
                        seeds_allow.filter(|_| size < self.k as u64)
                    {
                        let (prefix, chance) = (
                            [&family.prefix[..], &[last as u32]].concat(),
                            family.chance * self.candidates[last].chance,
                        );
                        next.extend(self.bounded(Family {
                            prefix,
                            boundary: 0,
                            chance,
                            seeds_needed,
                            first_seed_skipped,
                        }));
                    }
                }
                if generated > most.max(self.k as u64) {
                    return Ok(None);
                }
                budget.check((round.len() + next.len()) * family_bytes)?;
            }
            if size < self.k as u64 {
                round = next;
            }
        }
        cost.counts.extend([
            ("subsets_generated", generated),
            ("pruned_by_seeds", pruned),
            ("subset_bytes", bytes),
            ("subset_bytes_uncompressed", plain_bytes),
        ]);
        budget.spend(round.len() * Family::memory(self.k))?;
        Ok(Some(round))
    }

    /// The objects of each subset in the last round that the seeds allow. They end early if the
    /// query is cancelled.
    pub fn expand<'s>(&'s self, round: &'s [Family]) -> impl Iterator<Item = Vec<u32>> + 's {
        round.iter().take_while(|_| !self.cancel.is_cancelled()).flat_map(move |family| {
            self.members(family).filter(|(_, seeds_allow)| seeds_allow.is_some()).map(
                move |(last, _)| {
                    let indices = family.prefix.iter().map(|&index| index as usize).chain([last]);
                    indices.map(|index| self.candidates[index].object).collect()
                },
            )
        })
    }

    /// Finds the boundary of a prefix, if any candidate can follow it.
    fn bounded(&self, mut family: Family) -> Option<Family> {
        let enough = |candidate: &Candidate| {
            candidate.chance > 0.0 && family.chance * candidate.chance >= self.least * (1.0 - 1e-12)
        };
        family.boundary = self.candidates.partition_point(enough).checked_sub(1)? as u32;
        family.prefix.last().is_none_or(|&last| last < family.boundary).then_some(family)
    }

    /// Whether the likeliest candidates from `last` on would make the prefix a subset of size k.
    fn can_be_completed(&self, family: &Family, last: usize) -> bool {
        let end = last + self.k - family.prefix.len();
        end == last + 1
            || self.tails.get(end).is_some_and(|tail| {
                family.chance.ln() + self.tails[last].1 - tail.1 >= self.least.ln() - 1e-6
            })
    }

    /// Each last member of a family, with the seeds then needed and the first skipped, unless a
    /// needed seed has been skipped (Lemma 4.3).
    fn members(&self, family: &Family) -> impl Iterator<Item = (usize, Option<[u32; 2]>)> {
        let first = family.first();
        let complete = family.prefix.len() + 1 == self.k;
        (first..=family.boundary as usize).scan(family.first_seed_skipped, move |skipped, last| {
            let needed = family.seeds_needed.max(self.candidates[last].seeds_ahead);
            let missing = if complete { self.tails[last + 1].0.min(*skipped) } else { *skipped };
            let allowed = (needed <= missing).then_some([needed, *skipped]);
            *skipped = self.candidates[last].seed.min(*skipped);
            Some((last, allowed))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's objects o1 to o6 at T = 0.2, in the round of this size.
    fn round(size: usize) -> (Selection, Vec<Family>) {
        let candidate =
            |(object, chance)| Candidate { object, chance, seeds_ahead: 0, seed: u32::MAX };
        let selection = Selection::of(
            (1..).zip([1.0, 1.0, 1.0, 0.5, 0.2, 0.1]).map(candidate).collect(),
            size,
            0.2,
            &CancelFlag::new(),
        )
        .unwrap();
        let mut budget = MemoryBudget::UNLIMITED;
        let families = selection.generate(100, &mut budget, &mut Cost::default()).unwrap().unwrap();
        (selection, families)
    }

    #[test]
    fn the_subsets_of_figure_5() {
        let subsets = |size| -> Vec<u32> {
            let (selection, families) = round(size);
            selection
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
            let entry = |family: Family| {
                (
                    family.prefix.iter().chain([&family.boundary]).map(|index| index + 1).collect(),
                    family.chance,
                )
            };
            round(size).1.into_iter().map(entry).collect()
        };
        assert_eq!(entries(2), [(vec![1, 5], 1.0), (vec![2, 5], 1.0), (vec![3, 5], 1.0)]);
        assert_eq!(entries(3), [(vec![1, 2, 5], 1.0), (vec![1, 3, 5], 1.0), (vec![2, 3, 5], 1.0)]);
    }
}

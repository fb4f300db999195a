//! Joins and matches: each shard with those that it can meet, every pair of shards once.

use super::shard::Shard;
use super::{Folder, Part, Plan, Visit};
use crate::api::{Database, Query};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::Metric;
use crate::query::pairs::{JoinSettings, LEFT, RIGHT};

/// Covers the rounding of a score's logarithm, and scores that tie to 12 digits.
const LOG_SLACK: f64 = 1e-9;

/// A shard of the second side.
pub(super) struct Partner {
    pub number: usize,
    /// No two objects of the shards are nearer than this.
    gap: f64,
}

impl Plan {
    pub(super) fn second_side(&self) -> &Folder {
        self.right.as_ref().unwrap_or(&self.left)
    }

    pub(super) fn visits_of_pairs(&self) -> Vec<Visit> {
        let shards = 0..self.left.manifest.shards.len();
        let paired = shards.filter(|&shard| self.partners(shard).next().is_some());
        paired.map(|shard| Visit { shard, regions: Vec::new() }).collect()
    }

    /// Within one folder, a shard's partners are itself and later ones.
    pub(super) fn partners(&self, shard: usize) -> impl Iterator<Item = Partner> {
        let own = &self.left.manifest.shards[shard];
        let bounds = own.bounds.prepared();
        let first = if self.right.is_some() { 0 } else { shard };
        let others = self.second_side().manifest.shards.iter().enumerate().skip(first);
        others.filter_map(move |(number, other)| {
            let (metric, reach) = self.reach([own, other]);
            let gap =
                bounds.as_ref()?.gap_to(&other.bounds.prepared()?, metric, self.space, reach)?;
            Some(Partner { number, gap })
        })
    }

    /// How far apart the boxes of two objects can be while they make a row.
    fn reach(&self, shards: [&Shard; 2]) -> (Metric, f64) {
        match &self.query {
            Query::Join(join) => (join.settings.metric, join.within),
            Query::Match(matching) => {
                (matching.settings.metric, reach_of_score(matching.lambda, matching.threshold.ln()))
            }
            _ => (Metric::L2, Shard::reach_of_gaussians(shards)),
        }
    }

    /// The nearest partners come first, so that a match for the best few can pass over the rest.
    pub(super) fn pairs(
        &self,
        number: usize,
        shard: &Database,
        cancel: &CancelFlag,
    ) -> Result<Part> {
        let mut partners = Vec::from_iter(self.partners(number));
        partners.sort_by(|a, b| a.gap.total_cmp(&b.gap));
        let mut query = self.query.clone();
        let mut reach = f64::INFINITY;
        let mut part = Part::default();
        for partner in partners {
            if partner.gap > reach {
                break;
            }
            let more = self.pairs_with(number, shard, partner.number, query.clone(), cancel)?;
            part.costs.extend(more.costs);
            part.batches.extend(more.batches);
            part.batches = self.merge(part.batches)?;
            if let (Query::Match(matching), Some(merge)) = (&mut query, &self.merge)
                && let Some(last) = merge.kth_value(&part.batches)
            {
                let logarithm = if last > 0.0 { last.ln() } else { last };
                reach = reach_of_score(matching.lambda, logarithm);
                matching.threshold = matching.threshold.max(last * (1.0 - LOG_SLACK));
            }
        }
        Ok(part)
    }

    fn pairs_with(
        &self,
        number: usize,
        shard: &Database,
        partner: usize,
        mut query: Query,
        cancel: &CancelFlag,
    ) -> Result<Part> {
        let mut files = vec![self.left.path_of(number)];
        if self.right.is_none() && partner == number {
            return Part::of(query.run(shard, None, Some(self.threads))?, files);
        }
        if let Some(settings) = settings_of(&mut query).filter(|_| self.right.is_none()) {
            settings.files_are_one_set = true;
            settings.conditions[RIGHT] = settings.conditions[LEFT].clone();
        }
        let other = self.second_side().shard(partner, cancel)?;
        files.push(self.second_side().path_of(partner));
        Part::of(query.run(shard, Some(&other), Some(self.threads))?, files)
    }
}

fn settings_of(query: &mut Query) -> Option<&mut JoinSettings> {
    match query {
        Query::Join(join) => Some(&mut join.settings),
        Query::Match(matching) => Some(&mut matching.settings),
        _ => None,
    }
}

/// The distance beyond which even two certain points score less than e to the `logarithm`.
fn reach_of_score(lambda: f64, logarithm: f64) -> f64 {
    let penalty = lambda.ln() - logarithm;
    (penalty + LOG_SLACK * (1.0 + logarithm.abs())) / lambda
}

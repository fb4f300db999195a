//! The rank probability matrix among continuous objects.
//!
//! An object's chance of rank j is the integral of G dF, where F is the distribution of its distance
//! and G the chance that exactly j - 1 others are nearer.

use std::time::Instant;

use super::grid::{DistanceGrid, GridPanel, Integrand, ObjectCurve, Stretch};
use super::matrix::{MatrixShape, RankMatrix, RowLabel};
use super::node_counts::NodeCounts;
use super::panel::{NodeValues, PanelMeasure};
use super::{RankMethod, RankQuery};
use crate::error::Result;
use crate::index::Catalog;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use crate::query::near::{DistanceDistributions, NEGLIGIBLE_CHANCE, ObjectLoader, k_bound};
use crate::query::{Reader, Threshold};

pub(super) fn matrix(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    threshold: Threshold,
    mut budget: MemoryBudget,
) -> Result<RankMatrix> {
    let started = Instant::now();
    let shape = MatrixShape::new(catalog, query);
    let loader = ObjectLoader::new(pages, catalog, &query.origin)?;
    let near = k_bound(pages, loader, shape.ranks, threshold, &mut budget)?;
    let cancel = &pages.watch.cancel;
    let cost = &mut pages.meter.cost;
    let distributions = DistanceDistributions::new(&near.probe, &near.objects, 0, cost, cancel)?;
    let browsing = started.elapsed();

    let mut ids = Vec::with_capacity(near.objects.len());
    for object in &near.objects {
        let cell_bytes = shape.columns * size_of::<f64>();
        budget.spend(cell_bytes + size_of::<RowLabel>() + object.id().len() + ALLOCATION_BYTES)?;
        ids.push(object.id().to_owned());
    }
    let k_bound = distributions.distance_before(distributions.k_bound_position(shape.ranks)?);
    let mut grid = DistanceGrid::new(&distributions, near.horizon.min(k_bound.next_up()));
    grid.starts_afresh = query.method == RankMethod::Ylks;
    let mut chances = RankChances {
        distributions: &distributions,
        shape,
        method: query.method,
        threshold,
        cells: vec![0.0; ids.len() * shape.columns],
        totals: vec![0.0; ids.len()],
        is_candidate: vec![true; ids.len()],
        pending: Vec::new(),
        errors: vec![0.0; shape.columns],
    };
    let root = grid.root(shape.ranks)?;
    grid.integrate(root, &mut chances, budget)?;

    let mut cells = chances.cells;
    let mut labels = Vec::with_capacity(ids.len());
    for object in 0..ids.len() {
        cancel.check()?;
        let twin_row = distributions.twins.first(object) * shape.columns;
        cells.copy_within(twin_row..twin_row + shape.columns, object * shape.columns);
        labels.push(RowLabel { object, instance: None });
    }
    cost.distance_computations += distributions.integral_count();
    cost.count("instances_browsed", grid.instance_count() as u64);
    cost.count("panels", grid.panel_count);
    cost.steps = vec![("browsing", browsing), ("ranking", started.elapsed() - browsing)];
    Ok(RankMatrix { shape, ids, labels, cells, budget })
}

/// What a panel adds to a cell, if the panel is accepted.
struct PendingChance {
    object: usize,
    column: usize,
    chance: f64,
}

struct RankChances<'a> {
    distributions: &'a DistanceDistributions<'a>,
    shape: MatrixShape,
    method: RankMethod,
    threshold: Threshold,
    /// A row for each object.
    cells: Vec<f64>,
    /// The sum of each row.
    totals: Vec<f64>,
    /// Whether each object may still reach the threshold. The others are only rivals.
    is_candidate: Vec<bool>,
    pending: Vec<PendingChance>,
    /// For each column, the sum of the current panel's errors.
    errors: Vec<f64>,
}

impl Integrand for RankChances<'_> {
    fn needs(&mut self, stretch: &Stretch) -> bool {
        let mut at_start = stretch.settled.summary;
        let mut at_end = stretch.settled.summary;
        for active in &stretch.active {
            at_start.add(active.start.chance, active.copies);
            at_end.add(active.end.chance, active.copies);
        }
        // What lies beyond a distance has a rank only if fewer than k objects lie within it.
        let from_start = at_start.chance_of_fewer_than(self.shape.ranks);
        let from_end = at_end.chance_of_fewer_than(self.shape.ranks);
        if from_start < NEGLIGIBLE_CHANCE {
            return false;
        }
        let mut has_candidate = false;
        for active in &stretch.active {
            let object = active.object;
            let weight_beyond = self.distributions.masses[object] - active.end.chance;
            let to_come = from_start.min(active.rise() + from_end.min(weight_beyond));
            if !self.threshold.reached_by(self.totals[object] + to_come) {
                self.is_candidate[object] = false;
            }
            has_candidate |= self.is_candidate[object] && active.rise() > 0.0;
        }
        has_candidate
    }

    fn add(&mut self, panel: &GridPanel<'_>) -> Result<bool> {
        let mut rivals = panel.settled.counts.clone();
        let mut candidates = Vec::new();
        for curve in &panel.curves {
            let mut rival_copies = curve.copies;
            if self.is_candidate[curve.object] && curve.rises() {
                candidates.push(curve);
                rival_copies -= 1;
            }
            rivals.add(&curve.cdf, rival_copies, self.distributions.cancel)?;
        }
        self.pending.clear();
        self.errors.fill(0.0);
        let is_accurate = match self.method {
            RankMethod::Ylks => self.integrate_afresh(panel, &candidates, &rivals)?,
            _ => self.integrate_by_halves(panel, &candidates, rivals)?,
        };
        if is_accurate {
            for pending in &self.pending {
                self.cells[pending.object * self.shape.columns + pending.column] += pending.chance;
                self.totals[pending.object] += pending.chance;
            }
        }
        Ok(is_accurate)
    }
}

/// Each of these returns false as soon as the panel's error exceeds the tolerance.
impl RankChances<'_> {
    /// Leaves each candidate out of the counts without a division: one half of the candidates are
    /// multiplied in once for all of the other half. `rivals` holds all objects but the candidates.
    fn integrate_by_halves(
        &mut self,
        panel: &GridPanel<'_>,
        candidates: &[&ObjectCurve],
        rivals: NodeCounts,
    ) -> Result<bool> {
        match candidates {
            [] => return Ok(true),
            [only] => return self.integrate(panel, only, &rivals),
            _ => {}
        }
        let (first, second) = candidates.split_at(candidates.len() / 2);
        let rivals_of_first = self.with_rivals(rivals.clone(), second)?;
        if !self.integrate_by_halves(panel, first, rivals_of_first)? {
            return Ok(false);
        }
        let rivals_of_second = self.with_rivals(rivals, first)?;
        self.integrate_by_halves(panel, second, rivals_of_second)
    }

    /// Multiplies in all other candidates for each one.
    fn integrate_afresh(
        &mut self,
        panel: &GridPanel<'_>,
        candidates: &[&ObjectCurve],
        rivals: &NodeCounts,
    ) -> Result<bool> {
        for (index, candidate) in candidates.iter().enumerate() {
            let with_earlier = self.with_rivals(rivals.clone(), &candidates[..index])?;
            let others = self.with_rivals(with_earlier, &candidates[index + 1..])?;
            if !self.integrate(panel, candidate, &others)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Integrates one candidate, given the counts of all other objects.
    fn integrate(
        &mut self,
        panel: &GridPanel<'_>,
        candidate: &ObjectCurve,
        others: &NodeCounts,
    ) -> Result<bool> {
        panel.budget.check(grown::<PendingChance>(self.pending.len()) + others.memory())?;
        let measure = PanelMeasure::new(&candidate.cdf);
        let has_ranks = self.shape.has_ranks;
        let mut add_cell = |column: usize, chances: &NodeValues| {
            let integral = measure.integrate(chances);
            let object = candidate.object;
            self.pending.push(PendingChance { object, column, chance: integral.value });
            self.errors[column] += f64::from(candidate.copies) * integral.error;
            self.errors[column] <= panel.tolerance
        };
        if has_ranks {
            Ok(others.iter().all(|(ahead, chances)| add_cell(ahead, chances)))
        } else {
            Ok(add_cell(0, &others.below_limit()))
        }
    }

    fn with_rivals(&self, mut counts: NodeCounts, rivals: &[&ObjectCurve]) -> Result<NodeCounts> {
        for rival in rivals {
            counts.add(&rival.cdf, 1, self.distributions.cancel)?;
        }
        Ok(counts)
    }
}

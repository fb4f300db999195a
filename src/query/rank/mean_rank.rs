//! The k lowest expected ranks among continuous objects.
//!
//! The expected number of objects ahead of one is the integral of G dF, where F is the distribution
//! of its distance and G the sum of the others'. Objects are loaded in growing rounds, until k that
//! lie wholly within the horizon beat all that reach beyond it.

use super::RankQuery;
use super::answer::Ranking;
use super::expected::{RankedItem, expected_rank, into_ranking, offer};
use super::grid::{DistanceGrid, GridPanel, Integrand, Stretch};
use super::panel::{NODES, PanelMeasure};
use crate::error::Result;
use crate::index::Catalog;
use crate::query::budget::MemoryBudget;
use crate::query::near::{DistanceDistributions, ObjectLoader};
use crate::query::order::Order;
use crate::query::{Cost, Reader, TopK};

/// The first round loads so many objects more than k.
const FIRST_EXTRA_OBJECTS: usize = 8;
/// Each round adds one part in this many to the loaded objects.
const GROWTH_DIVISOR: usize = 2;

pub(super) fn lowest(
    pages: &mut Reader<'_>,
    catalog: &Catalog,
    query: &RankQuery,
    total_mass: f64,
    mut budget: MemoryBudget,
) -> Result<Ranking> {
    let mut loader = ObjectLoader::new(pages, catalog, &query.origin)?;
    let mut wanted = query.k + FIRST_EXTRA_OBJECTS;
    loop {
        // Nothing can be decided while objects may still lie at the query point itself.
        while let Some(frontier) = loader.near.frontier()
            && (loader.objects.len() < wanted || frontier == 0.0)
        {
            loader.step(pages, &mut budget)?;
        }
        let cancel = &pages.watch.cancel;
        let cost = &mut pages.meter.cost;
        loader.sort_by_id(cancel)?;
        let distributions =
            DistanceDistributions::new(&loader.near.probe, &loader.objects, 0, cost, cancel)?;
        let round =
            Round { loader: &loader, distributions: &distributions, k: query.k, total_mass };
        let lowest = round.decide(budget, cost)?;
        cost.distance_computations += distributions.integral_count();
        if let Some(lowest) = lowest {
            cost.candidates = loader.objects.len() as u64;
            return into_ranking(lowest, cancel);
        }
        wanted = loader.objects.len() + loader.objects.len() / GROWTH_DIVISOR;
    }
}

struct Round<'a, 'pages> {
    loader: &'a ObjectLoader<'pages>,
    distributions: &'a DistanceDistributions<'a>,
    k: usize,
    total_mass: f64,
}

/// Bounds on the integral of G dF for one object.
#[derive(Clone, Copy, Default)]
struct AheadBounds {
    /// For its part within the horizon.
    min_within: f64,
    max_within: f64,
    /// For the rest, which at best lies just at the horizon.
    min_beyond: f64,
}

impl Round<'_, '_> {
    /// The answer, if the loaded objects settle it.
    fn decide(&self, budget: MemoryBudget, cost: &mut Cost) -> Result<Option<TopK<RankedItem>>> {
        let object_count = self.loader.objects.len();
        let mut grid = DistanceGrid::new(self.distributions, self.loader.horizon());
        let root = grid.root(0)?;
        let passed_mass: f64 =
            root.active.iter().map(|active| f64::from(active.copies) * active.end.chance).sum();
        let bounds = self.bounds(&root, passed_mass);
        let is_all_loaded = self.loader.near.frontier().is_none();

        let mut by_upper_bound = TopK::new(self.k, Order::LowestFirst);
        for object in (0..object_count).filter(|&object| self.is_whole(object)) {
            let twin = self.distributions.twins.first(object);
            by_upper_bound.push(self.rank(twin, bounds[twin].max_within), ());
        }
        if by_upper_bound.kth().is_none() && !is_all_loaded {
            return Ok(None);
        }
        let mut ahead = ObjectsAhead {
            is_candidate: Vec::with_capacity(object_count),
            sums: vec![0.0; object_count],
        };
        for (object, bounds) in bounds.iter().enumerate() {
            let min_rank = self.rank(object, bounds.min_within + bounds.min_beyond);
            ahead.is_candidate.push(by_upper_bound.may_admit(min_rank));
        }
        grid.integrate(root, &mut ahead, budget)?;
        cost.count("panels", grid.panel_count);

        let mut lowest = TopK::new(self.k, Order::LowestFirst);
        // Lower bound: an unseen object ranks behind all the mass within the horizon.
        let mut min_undecided = 1.0 + passed_mass;
        for (index, object) in self.loader.objects.iter().enumerate() {
            self.distributions.cancel.check()?;
            let twin = self.distributions.twins.first(index);
            if !ahead.is_candidate[twin] {
                continue;
            }
            if self.is_whole(twin) {
                offer(&mut lowest, object.id(), None, self.rank(twin, ahead.sums[twin]));
            } else {
                let min_rank = self.rank(twin, ahead.sums[twin] + bounds[twin].min_beyond);
                min_undecided = min_undecided.min(min_rank);
            }
        }
        if !is_all_loaded && lowest.may_admit(min_undecided) {
            return Ok(None);
        }
        cost.count("instances_browsed", grid.instance_count() as u64);
        Ok(Some(lowest))
    }

    fn rank(&self, object: usize, sum: f64) -> f64 {
        expected_rank(sum, self.distributions.masses[object], self.total_mass)
    }

    /// Whether all of an object lies within the horizon.
    fn is_whole(&self, object: usize) -> bool {
        let last = self.distributions.spans[object].last;
        match self.distributions.breakpoints.get(last) {
            Some(breakpoint) => breakpoint.distance < self.loader.horizon(),
            None => true,
        }
    }

    /// Without any integral: an object comes after those that end before it begins, and before those
    /// that begin after it ends. Only the first of some twins gets bounds.
    fn bounds(&self, root: &Stretch, passed_mass: f64) -> Vec<AheadBounds> {
        let DistanceDistributions { breakpoints, spans, masses, .. } = self.distributions;
        let mut within = vec![0.0; masses.len()];
        for active in &root.active {
            within[active.object] = active.end.chance;
        }
        let mut bounds = vec![AheadBounds::default(); masses.len()];
        let mut begun_mass = 0.0;
        let mut ended_mass = 0.0;
        for (position, breakpoint) in breakpoints.iter().enumerate() {
            let object = breakpoint.object as usize;
            let mass = masses[object];
            let within = within[object];
            if position == spans[object].first {
                bounds[object].min_within = within * ended_mass;
                bounds[object].min_beyond = (mass - within) * (passed_mass - within);
                begun_mass += mass;
            }
            if position == spans[object].last {
                bounds[object].max_within = within * (begun_mass - mass);
                ended_mass += mass;
            }
        }
        bounds
    }
}

struct ObjectsAhead {
    /// Whether each object's bounds let it be among the lowest.
    is_candidate: Vec<bool>,
    /// Each candidate's integral so far.
    sums: Vec<f64>,
}

impl Integrand for ObjectsAhead {
    fn needs(&mut self, stretch: &Stretch) -> bool {
        stretch.active.iter().any(|active| self.is_candidate[active.object] && active.rise() > 0.0)
    }

    fn add(&mut self, panel: &GridPanel<'_>) -> Result<bool> {
        let mut all = [panel.settled.summary.expected(); NODES];
        for curve in &panel.curves {
            for (sum, within) in all.iter_mut().zip(&curve.cdf) {
                *sum += f64::from(curve.copies) * within;
            }
        }
        let candidates = || panel.curves.iter().filter(|curve| self.is_candidate[curve.object]);
        let mut new_sums = Vec::new();
        for curve in candidates() {
            let others = std::array::from_fn(|node| (all[node] - curve.cdf[node]).max(0.0));
            let integral = PanelMeasure::new(&curve.cdf).integrate(&others);
            let sum = self.sums[curve.object] + integral.value;
            // The tolerance is relative to the rank.
            if integral.error > panel.tolerance * (1.0 + sum) {
                return Ok(false);
            }
            new_sums.push(sum);
        }
        for (curve, sum) in candidates().zip(new_sums) {
            self.sums[curve.object] = sum;
        }
        Ok(true)
    }
}

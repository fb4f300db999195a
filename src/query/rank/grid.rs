//! One grid of distances on which all objects are integrated together.
//!
//! The distances are halved into a tree of stretches: first at the instances, each of which is a
//! stretch of its own, and then until an [`Integrand`] finds a stretch smooth enough to be a panel.
//! An object whose chance is constant over a stretch is multiplied in there, for all that lies
//! below. So this is the segment tree of [`psr`](super::chances::psr), and it never divides either.

use std::ops::Range;

use super::node_counts::NodeCounts;
use super::panel::{self, NODES, NodeValues};
use crate::error::Result;
use crate::query::CountSummary;
use crate::query::budget::MemoryBudget;
use crate::query::near::{Breakpoint, DistanceDistributions};

/// A panel's estimated error may be so many of the distributions' tolerances. The estimate is
/// cautious, and the true error is far smaller.
const TOLERANCES_PER_PANEL: f64 = 8.0;

/// What is added up over the grid.
pub(super) trait Integrand {
    /// Whether the stretch can affect the answer. Stretches come by rising start.
    fn needs(&mut self, stretch: &Stretch) -> bool;

    /// Adds a panel, unless its error exceeds the tolerance. Returns whether it did.
    fn add(&mut self, panel: &GridPanel<'_>) -> Result<bool>;
}

/// An object's chance to come before some place on the grid.
#[derive(Clone, Copy, Default)]
pub(super) struct PassedWeight {
    discrete: f64,
    continuous: f64,
    pub chance: f64,
}

/// An object at both ends of a stretch. It stands for its twins too.
#[derive(Clone, Copy)]
pub(super) struct ActiveObject {
    pub object: usize,
    pub copies: u32,
    pub start: PassedWeight,
    pub end: PassedWeight,
}

impl ActiveObject {
    pub fn rise(&self) -> f64 {
        self.end.chance - self.start.chance
    }
}

/// The objects whose chances are constant over a stretch.
#[derive(Clone)]
pub(super) struct SettledObjects {
    pub summary: CountSummary,
    pub counts: NodeCounts,
}

pub(super) struct Stretch {
    from: f64,
    to: f64,
    /// The instances in it, as indexes of [`DistanceGrid::instances`].
    instances: Range<usize>,
    pub settled: SettledObjects,
    pub active: Vec<ActiveObject>,
}

/// A stretch that has been evaluated at its nodes.
pub(super) struct GridPanel<'a> {
    pub settled: &'a SettledObjects,
    pub curves: Vec<ObjectCurve>,
    pub tolerance: f64,
    /// What is left of the memory.
    pub budget: MemoryBudget,
}

/// An active object's distribution function within a panel.
pub(super) struct ObjectCurve {
    pub object: usize,
    pub copies: u32,
    pub cdf: NodeValues,
}

impl ObjectCurve {
    pub fn rises(&self) -> bool {
        self.cdf[0] < self.cdf[NODES - 1]
    }
}

pub(super) struct DistanceGrid<'a> {
    distributions: &'a DistanceDistributions<'a>,
    /// The grid holds all that is nearer than this.
    end: f64,
    /// The breakpoints at which an object's chance jumps.
    instances: Vec<&'a Breakpoint>,
    /// Room for a discrete weight of each object.
    discrete_weights: Vec<f64>,
    /// Whether constant objects stay active, so that each panel starts afresh.
    pub starts_afresh: bool,
    pub panel_count: u64,
}

impl<'a> DistanceGrid<'a> {
    /// For the distances below `end`.
    pub fn new(distributions: &'a DistanceDistributions<'a>, end: f64) -> DistanceGrid<'a> {
        let mut discrete_weights = vec![0.0; distributions.masses.len()];
        let mut instances = Vec::new();
        for breakpoint in distributions.breakpoints.iter().take_while(|point| point.distance < end)
        {
            let weight = &mut discrete_weights[breakpoint.object as usize];
            if breakpoint.discrete_weight > *weight {
                *weight = breakpoint.discrete_weight;
                instances.push(breakpoint);
            }
        }
        let farthest = distributions.distance_before(distributions.breakpoints.len());
        let end = end.min(farthest).max(0.0);
        DistanceGrid {
            distributions,
            end,
            instances,
            discrete_weights,
            starts_afresh: false,
            panel_count: 0,
        }
    }

    pub fn instance_count(&self) -> usize {
        self.instances.len()
    }

    /// The whole grid. Its [`NodeCounts`] keep the counts below `count_limit`.
    pub fn root(&mut self, count_limit: usize) -> Result<Stretch> {
        self.discrete_weights.fill(0.0);
        self.pass_instances(0..self.instances.len());
        let mut active = Vec::new();
        for (object, &discrete) in self.discrete_weights.iter().enumerate() {
            let copies = self.distributions.twins.copies(object);
            if copies > 0 {
                let continuous = self.distributions.continuous_weight(object, self.end)?;
                let end = self.passed_weight(object, discrete, continuous);
                active.push(ActiveObject { object, copies, start: PassedWeight::default(), end });
            }
        }
        let settled = SettledObjects {
            summary: CountSummary::default(),
            counts: NodeCounts::new(count_limit),
        };
        Ok(Stretch { from: 0.0, to: self.end, instances: 0..self.instances.len(), settled, active })
    }

    /// Gives the integrand the panels that it needs, by rising distance.
    pub fn integrate(
        &mut self,
        root: Stretch,
        integrand: &mut impl Integrand,
        budget: MemoryBudget,
    ) -> Result<()> {
        let mut waiting = vec![root];
        while let Some(mut stretch) = waiting.pop() {
            self.distributions.cancel.check()?;
            if !integrand.needs(&stretch) {
                continue;
            }
            self.settle(&mut stretch)?;
            let mut budget = budget;
            budget.spend(stretch.memory() + waiting.iter().map(Stretch::memory).sum::<usize>())?;

            let is_one_instance = stretch.instances.len() == 1 && stretch.from == stretch.to;
            if !stretch.instances.is_empty() && !is_one_instance {
                let middle = stretch.instances.start.midpoint(stretch.instances.end);
                let distance = self.instances[middle].distance;
                let mut instance = self.split_off(&mut stretch, distance, middle)?;
                let beyond = self.split_off(&mut instance, distance, middle + 1)?;
                waiting.extend([beyond, instance, stretch]);
                continue;
            }
            let middle = self.middle_of(&stretch);
            let mut panel = self.panel(&stretch, budget)?;
            if middle.is_none() {
                panel.tolerance = f64::INFINITY;
            }
            self.panel_count += 1;
            if !integrand.add(&panel)?
                && let Some(middle) = middle
            {
                let no_instance = stretch.instances.end;
                let beyond = self.split_off(&mut stretch, middle, no_instance)?;
                waiting.extend([beyond, stretch]);
            }
        }
        Ok(())
    }

    fn passed_weight(&self, object: usize, discrete: f64, continuous: f64) -> PassedWeight {
        let chance = self.distributions.as_chance(object, discrete + continuous);
        PassedWeight { discrete, continuous, chance }
    }

    fn pass_instances(&mut self, instances: Range<usize>) {
        for instance in &self.instances[instances] {
            self.discrete_weights[instance.object as usize] = instance.discrete_weight;
        }
    }

    /// Moves the objects that do not rise from the active to the settled.
    fn settle(&self, stretch: &mut Stretch) -> Result<()> {
        stretch.active.retain(|active| active.end.chance > 0.0);
        if self.starts_afresh {
            return Ok(());
        }
        let SettledObjects { summary, counts } = &mut stretch.settled;
        for constant in stretch.active.extract_if(.., |active| active.rise() <= 0.0) {
            let chance = constant.end.chance;
            summary.add(chance, constant.copies);
            counts.add(&[chance; NODES], constant.copies, self.distributions.cancel)?;
        }
        Ok(())
    }

    /// Ends a stretch at a distance, and before the instance with this index. Returns the rest.
    fn split_off(&mut self, near: &mut Stretch, distance: f64, instance: usize) -> Result<Stretch> {
        for active in &near.active {
            self.discrete_weights[active.object] = active.start.discrete;
        }
        self.pass_instances(near.instances.start..instance);
        let mut far_active = Vec::with_capacity(near.active.len());
        for active in &mut near.active {
            let continuous = if distance == near.from {
                active.start.continuous
            } else {
                self.continuous_weight(active, distance, active.start.continuous)?
            };
            let discrete = self.discrete_weights[active.object];
            let middle = self.passed_weight(active.object, discrete, continuous);
            far_active.push(ActiveObject { start: middle, ..*active });
            active.end = middle;
        }
        let far = Stretch {
            from: distance,
            to: near.to,
            instances: instance..near.instances.end,
            settled: near.settled.clone(),
            active: far_active,
        };
        near.to = distance;
        near.instances.end = instance;
        Ok(far)
    }

    /// An object's continuous weight within a distance in its stretch. The errors of integrals are
    /// not allowed to make it fall below an earlier value, or pass that at the end.
    #[inline]
    fn continuous_weight(&self, active: &ActiveObject, distance: f64, earlier: f64) -> Result<f64> {
        if earlier >= active.end.continuous {
            return Ok(earlier);
        }
        let weight = self.distributions.continuous_weight(active.object, distance)?;
        Ok(weight.max(earlier).min(active.end.continuous))
    }

    /// Where to split a stretch: at the breakpoint nearest to its middle, since distributions have
    /// their kinks there. `None` if no distance lies between its ends.
    fn middle_of(&self, stretch: &Stretch) -> Option<f64> {
        let is_inside = |distance: &f64| stretch.from < *distance && *distance < stretch.to;
        let middle = stretch.from.midpoint(stretch.to);
        let breakpoints = &self.distributions.breakpoints;
        let next = breakpoints.partition_point(|point| point.distance < middle);
        let neighbours = &breakpoints[next.saturating_sub(1)..breakpoints.len().min(next + 1)];
        let inside = neighbours.iter().map(|point| point.distance).filter(is_inside);
        let nearest = inside.min_by(|a, b| (a - middle).abs().total_cmp(&(b - middle).abs()));
        Some(nearest.unwrap_or(middle)).filter(is_inside)
    }

    fn panel<'s>(&self, stretch: &'s Stretch, mut budget: MemoryBudget) -> Result<GridPanel<'s>> {
        budget.spend(stretch.active.len() * size_of::<ObjectCurve>())?;
        let tolerance = self.distributions.tolerance();
        let mut total_rise = 0.0;
        let mut rising_count = 0.0;
        for active in stretch.active.iter().filter(|active| active.rise() > 0.0) {
            total_rise += f64::from(active.copies) * active.rise();
            rising_count += f64::from(active.copies);
        }
        let distances = panel::line(stretch.from, stretch.to);
        let mut curves = Vec::with_capacity(stretch.active.len());
        for active in &stretch.active {
            let mut cdf = panel::line(active.start.chance, active.end.chance);
            // Where an object lies in the panel matters only if another lies there too. If that is
            // unlikely enough, a straight line serves and saves the integrals.
            let meeting_chance = active.rise() * (total_rise - active.rise());
            if meeting_chance * rising_count > tolerance {
                let mut continuous = active.start.continuous;
                for node in 1..NODES - 1 {
                    continuous = self.continuous_weight(active, distances[node], continuous)?;
                    let weight = active.start.discrete + continuous;
                    cdf[node] = self.distributions.as_chance(active.object, weight);
                }
            }
            curves.push(ObjectCurve { object: active.object, copies: active.copies, cdf });
        }
        let tolerance = TOLERANCES_PER_PANEL * tolerance;
        Ok(GridPanel { settled: &stretch.settled, curves, tolerance, budget })
    }
}

impl Stretch {
    /// Roughly its bytes.
    fn memory(&self) -> usize {
        self.active.capacity() * size_of::<ActiveObject>() + self.settled.counts.memory()
    }
}

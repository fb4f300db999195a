//! The distribution of each loaded object's distance from the query point, cut into partitions.
//!
//! All objects share one list of [`Breakpoint`]s. They are ordered by distance and then by id, so
//! comparing indexes in the list settles every tie.

use std::cell::Cell;

use super::breakpoints::{self, Breakpoint, BreakpointSpan, ContinuousComponent};
use super::filter::NEGLIGIBLE_CHANCE;
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::object::{Form, Object, part_of};
use crate::query::budget::MemoryBudget;
use crate::query::sort::{sort_stable_by, sort_unstable_by};
use crate::query::{Cost, PoissonBinomial};

/// More partitions give tighter bounds, and each bound costs more.
pub(super) const MIN_PARTITIONS: usize = 24;
const MAX_PARTITIONS: usize = 96;
/// A cut holds two numbers for each object, and the verifier a third.
const CUT_BYTES_PER_OBJECT: usize = 3 * size_of::<f64>();
/// What the distributions, the generator and the refiner keep for each object, besides breakpoints
/// and cuts.
const BYTES_PER_OBJECT: usize = 152;
/// The error that refinement may leave in each step, where the distributions are planar integrals.
const PLANAR_TOLERANCE: f64 = 3e-8;
/// The same with more axes, where the integrals are less exact.
const SPATIAL_TOLERANCE: f64 = 2e-6;

/// Objects are named by their index among the loaded ones.
pub(super) struct DistanceDistributions<'a> {
    pub cancel: &'a CancelFlag,
    probe: &'a DistanceProbe,
    /// Each object's continuous components.
    continuous: Vec<Vec<ContinuousComponent<'a>>>,
    pub has_continuous: bool,
    /// Each object's chance to exist.
    pub masses: Vec<f64>,
    pub breakpoints: Vec<Breakpoint>,
    /// Where each object's breakpoints begin and end.
    pub spans: Vec<BreakpointSpan>,
    pub cuts: Vec<Cut>,
    integral_count: Cell<u64>,
}

/// The distributions' values at one end of a partition. Partition j lies between cuts j and j + 1.
pub(super) struct Cut {
    /// How many breakpoints come before it.
    pub position: usize,
    /// For each object, the weight of its instances before the cut.
    pub discrete_weights: Vec<f64>,
    /// For each object, its whole chance to lie before the cut: the paper's distance cdf.
    pub cdf: Vec<f64>,
}

impl<'a> DistanceDistributions<'a> {
    /// Roughly the bytes that an object adds to the distributions and their users, apart from the
    /// cuts.
    pub fn memory_for(object: &Object) -> usize {
        // Sorting the breakpoints takes up to as much again.
        let breakpoint_bytes = 2 * size_of::<Breakpoint>();
        let component_bytes = if object.form() == Form::Points {
            breakpoint_bytes
        } else {
            2 * breakpoint_bytes + size_of::<ContinuousComponent<'_>>()
        };
        BYTES_PER_OBJECT + object.len() * component_bytes
    }

    /// The objects must be in the order of their ids.
    pub fn new(
        probe: &'a DistanceProbe,
        objects: &'a [Object],
        k: usize,
        budget: &mut MemoryBudget,
        cost: &mut Cost,
        cancel: &'a CancelFlag,
    ) -> Result<DistanceDistributions<'a>> {
        let mut continuous = Vec::new();
        let mut breakpoints = Vec::new();
        for (index, object) in (0..).zip(objects) {
            continuous.push(breakpoints::add_object(
                &mut breakpoints,
                index,
                object,
                probe,
                cancel,
            )?);
            cost.distance_computations += object.len() as u64;
        }
        breakpoints::subdivide(&mut breakpoints, &continuous, cancel)?;
        breakpoints.shrink_to_fit();
        let spans = breakpoints::sort_and_accumulate(&mut breakpoints, objects.len(), cancel)?;
        let mut distributions = DistanceDistributions {
            cancel,
            probe,
            has_continuous: continuous.iter().any(|components| !components.is_empty()),
            continuous,
            masses: objects.iter().map(Object::existence).collect(),
            breakpoints,
            spans,
            cuts: Vec::new(),
            integral_count: Cell::new(0),
        };
        let end = distributions.k_bound_position(k)?;
        let positions = distributions.cut_positions(end, budget)?;
        distributions.cuts = distributions.tabulate(&positions)?;
        Ok(distributions)
    }

    /// How many breakpoints it takes until k objects have almost certainly been passed whole.
    fn k_bound_position(&self, k: usize) -> Result<usize> {
        let mut by_end: Vec<usize> =
            (0..self.masses.len()).filter(|&object| self.masses[object] > 0.0).collect();
        sort_stable_by(&mut by_end, self.cancel, |&a, &b| {
            self.spans[a].last.cmp(&self.spans[b].last)
        })?;
        let mut passed = PoissonBinomial::new(k);
        for object in by_end {
            self.cancel.check()?;
            passed.add(self.masses[object]);
            if passed.below_limit() < NEGLIGIBLE_CHANCE {
                return Ok(self.spans[object].last.saturating_add(1).min(self.breakpoints.len()));
            }
        }
        Ok(self.breakpoints.len())
    }

    /// Where to cut, up to `end`: at the objects' ends, as the paper does, and evenly between them.
    /// The budget is charged for those cuts.
    fn cut_positions(&self, end: usize, budget: &mut MemoryBudget) -> Result<Vec<usize>> {
        let mut object_ends = Vec::new();
        for span in &self.spans {
            for index in [span.first, span.last] {
                if index < end {
                    object_ends.push(index + 1);
                }
            }
        }
        sort_unstable_by(&mut object_ends, self.cancel, usize::cmp)?;
        let stride = object_ends.len().div_ceil(MAX_PARTITIONS - MIN_PARTITIONS).max(1);
        let mut positions: Vec<usize> = object_ends.into_iter().step_by(stride).collect();
        positions.extend((0..=MIN_PARTITIONS).map(|step| end * step / MIN_PARTITIONS));
        positions.sort_unstable();
        positions.dedup();

        // Fewer cuts only loosen the bounds, so some are dropped to leave half the memory for
        // subsets.
        let cut_bytes = CUT_BYTES_PER_OBJECT * self.masses.len();
        let max_cuts = (budget.available() / 2 / cut_bytes.max(1)).max(2);
        if positions.len() > max_cuts {
            let last = positions.len() - 1;
            positions = (0..max_cuts).map(|cut| positions[last * cut / (max_cuts - 1)]).collect();
        }
        budget.spend(positions.len() * cut_bytes)?;
        Ok(positions)
    }

    /// Evaluates every object's distribution at each of some rising positions.
    fn tabulate(&self, positions: &[usize]) -> Result<Vec<Cut>> {
        let mut cuts = Vec::with_capacity(positions.len());
        let mut discrete_weights = vec![0.0; self.masses.len()];
        let mut previous = 0;
        for &position in positions {
            for breakpoint in &self.breakpoints[previous..position] {
                discrete_weights[breakpoint.object as usize] = breakpoint.discrete_weight;
            }
            previous = position;
            let distance = self.distance_before(position);
            let mut cdf = Vec::with_capacity(discrete_weights.len());
            for (object, discrete_weight) in discrete_weights.iter().enumerate() {
                self.cancel.check()?;
                let weight = discrete_weight + self.continuous_weight(object, distance)?;
                cdf.push(self.as_chance(object, weight));
            }
            cuts.push(Cut { position, discrete_weights: discrete_weights.clone(), cdf });
        }
        Ok(cuts)
    }

    pub fn partition_count(&self) -> usize {
        self.cuts.len() - 1
    }

    /// The objects that can lie within the k-bound.
    pub fn candidates(&self) -> Vec<u32> {
        let cdf = &self.cuts[self.partition_count()].cdf;
        (0..cdf.len() as u32).filter(|&object| cdf[object as usize] > 0.0).collect()
    }

    /// The distance of the last breakpoint before a position.
    pub fn distance_before(&self, position: usize) -> f64 {
        if position == 0 { f64::NEG_INFINITY } else { self.breakpoints[position - 1].distance }
    }

    /// A sum of an object's weights as a chance: one that is within rounding of its mass is its
    /// mass.
    #[inline]
    pub fn as_chance(&self, object: usize, weight: f64) -> f64 {
        part_of(weight, self.masses[object])
    }

    /// Whether an object's continuous components gain weight between two distances.
    pub fn rises_between(&self, object: usize, [from, to]: [f64; 2]) -> bool {
        let components = &self.continuous[object];
        components
            .iter()
            .any(|component| component.min_distance < to && from < component.max_distance)
    }

    /// The weight of an object's continuous components within a distance.
    pub fn continuous_weight(&self, object: usize, distance: f64) -> Result<f64> {
        let mut sum = 0.0;
        for continuous in &self.continuous[object] {
            let share = if distance >= continuous.max_distance {
                1.0
            } else if distance <= continuous.min_distance {
                0.0
            } else {
                self.cancel.check()?;
                self.integral_count.update(|count| count + 1);
                continuous.component.integral(&self.probe.ball(distance)).unwrap_or(0.0)
            };
            sum += continuous.weight * share;
        }
        Ok(sum)
    }

    /// How many integrals have been computed so far.
    pub fn integral_count(&self) -> u64 {
        self.integral_count.get()
    }

    /// The error that refinement may leave in each step.
    pub fn tolerance(&self) -> f64 {
        if self.probe.space.axes() > 2 { SPATIAL_TOLERANCE } else { PLANAR_TOLERANCE }
    }
}

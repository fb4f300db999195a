//! The distribution of each loaded object's distance from the query point.
//!
//! All objects share one list of [`Breakpoint`]s. They are ordered by distance and then by id, so
//! comparing indexes in the list settles every tie.

use std::cell::Cell;

use super::breakpoints::{self, Breakpoint, BreakpointSpan, ContinuousComponent};
use super::filter::NEGLIGIBLE_CHANCE;
use super::twins::{LastTwins, Twins};
use crate::cancel::CancelFlag;
use crate::error::Result;
use crate::geometry::DistanceProbe;
use crate::object::{Form, Object, part_of};
use crate::query::sort::sort_stable_by;
use crate::query::{Cost, PoissonBinomial};

/// What the distributions and their users keep for each object, besides breakpoints and cuts.
const BYTES_PER_OBJECT: usize = 164;
/// A continuous component's description and its share of a hash table, while twins are sought.
const DESCRIPTION_BYTES: usize = 128;
/// The error that a query may leave in each step, where the distributions are planar integrals.
const PLANAR_TOLERANCE: f64 = 3e-8;
/// The same with more axes, where the integrals are less exact.
const SPATIAL_TOLERANCE: f64 = 2e-6;

/// The error that an integral over distances may leave in each step.
pub(crate) fn integral_tolerance(probe: &DistanceProbe) -> f64 {
    if probe.space.axes() > 2 { SPATIAL_TOLERANCE } else { PLANAR_TOLERANCE }
}

/// Objects are named by their index among the loaded ones.
pub(crate) struct DistanceDistributions<'a> {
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
    pub twins: Twins,
    integral_count: Cell<u64>,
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
            2 * breakpoint_bytes + size_of::<ContinuousComponent<'_>>() + DESCRIPTION_BYTES
        };
        BYTES_PER_OBJECT + object.len() * component_bytes
    }

    /// The objects must be in the order of their ids. Continuous components are subdivided if there
    /// are fewer breakpoints than `min_breakpoints`.
    pub fn new(
        probe: &'a DistanceProbe,
        objects: &'a [Object],
        min_breakpoints: usize,
        cost: &mut Cost,
        cancel: &'a CancelFlag,
    ) -> Result<DistanceDistributions<'a>> {
        let mut continuous = Vec::new();
        let mut breakpoints = Vec::new();
        let mut twins = Twins::default();
        let mut last_twins = LastTwins::default();
        for (index, object) in (0..).zip(objects) {
            let first = breakpoints.len();
            let components =
                breakpoints::add_object(&mut breakpoints, index, object, probe, cancel)?;
            if breakpoints[first..].iter().any(|point| point.discrete_weight > 0.0) {
                twins.push_single();
            } else {
                twins.push(&components, &mut last_twins);
            }
            continuous.push(components);
            cost.distance_computations += object.len() as u64;
        }
        breakpoints::subdivide(&mut breakpoints, &continuous, min_breakpoints, cancel)?;
        breakpoints.shrink_to_fit();
        let spans = breakpoints::sort_and_accumulate(&mut breakpoints, objects.len(), cancel)?;
        Ok(DistanceDistributions {
            cancel,
            probe,
            has_continuous: continuous.iter().any(|components| !components.is_empty()),
            continuous,
            masses: objects.iter().map(Object::existence).collect(),
            breakpoints,
            spans,
            twins,
            integral_count: Cell::new(0),
        })
    }

    /// How many breakpoints it takes until k objects have almost certainly been passed whole.
    pub fn k_bound_position(&self, k: usize) -> Result<usize> {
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
            .any(|component| component.cdf.min_distance < to && from < component.cdf.max_distance)
    }

    /// The weight of an object's continuous components within a distance.
    #[inline]
    pub fn continuous_weight(&self, object: usize, distance: f64) -> Result<f64> {
        let mut sum = 0.0;
        for ContinuousComponent { cdf, weight } in &self.continuous[object] {
            if cdf.rises_at(distance) {
                self.cancel.check()?;
                self.integral_count.update(|count| count + 1);
            }
            sum += weight * cdf.share_within(distance, self.probe);
        }
        Ok(sum)
    }

    /// How many integrals have been computed so far.
    pub fn integral_count(&self) -> u64 {
        self.integral_count.get()
    }

    /// The error that a query may leave in each step.
    pub fn tolerance(&self) -> f64 {
        integral_tolerance(self.probe)
    }
}

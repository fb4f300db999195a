//! Equation 1 within one partition: the integral of G dF, where F is the chance that all members
//! lie within a distance and G the chance that all other objects lie beyond it.
//!
//! Instances make steps, which are summed exactly. Between breakpoints, continuous components are
//! integrated from their distribution functions alone, whose values all subsets share.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::partitions::{Cut, Partitions};
use super::romberg::{self, Factors, SEGMENT_END};
use crate::error::Result;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};
use crate::query::near::DistanceDistributions;

/// An object at a point of a segment counts as so many factors, since it takes as long.
const FACTORS_PER_RISING_OBJECT: u64 = 4;

/// The distances between two neighbouring breakpoints.
struct Segment {
    distances: [f64; 2],
    /// The objects whose distributions rise here, in rising order.
    rising: Box<[usize]>,
    /// Their continuous weights, at each point of the segment that has been needed.
    weights: FxHashMap<u64, Box<[f64]>>,
}

impl Segment {
    /// The distance of a point from 0 to [`SEGMENT_END`].
    fn distance_of([from, to]: [f64; 2], point: u64) -> f64 {
        // Crowding the points towards the ends smooths the square roots that start there.
        let t = point as f64 / SEGMENT_END as f64;
        if t < 1.0 { from + (to - from) * t * t * (3.0 - 2.0 * t) } else { to }
    }
}

/// Sweeps through a partition by rising distance, for one subset at a time.
pub(super) struct Refiner<'a> {
    distributions: &'a DistanceDistributions<'a>,
    cuts: &'a [Cut],
    /// The last subset, and its integral in each partition that it has needed. Subsets that differ
    /// only by twins come as the same one, and mostly in a row.
    last_members: Vec<u32>,
    last_integrals: Vec<Option<f64>>,
    /// The segment before each breakpoint, once it has been needed.
    segments: FxHashMap<usize, Segment>,
    members: Vec<usize>,
    is_member: Vec<bool>,
    /// Each object's factor of G: its chance to lie beyond, or 1 for a member.
    beyond: Vec<f64>,
    /// For each object, the weight of its instances so far.
    discrete_weights: Vec<f64>,
    /// For each object, the weight of its continuous components so far.
    continuous_weights: Vec<f64>,
    /// How many factors have been multiplied, as a measure of the work done.
    pub factors: u64,
    /// The segments are charged to this, and the caller charges the sets that it keeps.
    pub budget: MemoryBudget,
    /// What the segments have taken since the budget was last charged.
    uncharged_bytes: usize,
}

impl<'a> Refiner<'a> {
    pub fn new(partitions: &'a Partitions<'a>, budget: MemoryBudget) -> Refiner<'a> {
        let distributions = partitions.distributions;
        Refiner {
            distributions,
            cuts: &partitions.cuts,
            last_members: Vec::new(),
            last_integrals: vec![None; partitions.count()],
            segments: FxHashMap::default(),
            members: Vec::new(),
            is_member: vec![false; distributions.masses.len()],
            beyond: Vec::new(),
            discrete_weights: Vec::new(),
            continuous_weights: Vec::new(),
            factors: 0,
            budget,
            uncharged_bytes: 0,
        }
    }

    /// The minimum that a partition adds to `factors`, if a member gains weight in it.
    pub fn min_factors(&self) -> u64 {
        // One pass over the objects to start, and one for the member's instance if it has one.
        let passes = if self.distributions.has_continuous { 1 } else { 2 };
        passes * self.object_count() as u64
    }

    fn object_count(&self) -> usize {
        self.is_member.len()
    }

    /// The chance that the members are the nearest, and the farthest of them lies in the partition.
    pub fn integrate_partition(&mut self, members: &[u32], partition: usize) -> Result<f64> {
        if !self.distributions.twins.exist {
            return self.sweep_partition(members, partition);
        }
        if self.last_members != members {
            members.clone_into(&mut self.last_members);
            self.last_integrals.fill(None);
        }
        if let Some(integral) = self.last_integrals[partition] {
            return Ok(integral);
        }
        let integral = self.sweep_partition(members, partition)?;
        self.last_integrals[partition] = Some(integral);
        Ok(integral)
    }

    fn sweep_partition(&mut self, members: &[u32], partition: usize) -> Result<f64> {
        let distributions = self.distributions;
        let start = &self.cuts[partition];
        let end = &self.cuts[partition + 1];
        if members.iter().any(|&member| end.cdf[member as usize] == 0.0) {
            return Ok(0.0);
        }
        self.start_at(start, members);
        let mut sum = 0.0;
        for position in start.position..end.position {
            distributions.cancel.check()?;
            let breakpoint = distributions.breakpoints[position];
            if distributions.has_continuous
                && distributions.distance_before(position) < breakpoint.distance
            {
                sum += self.integrate_segment(position)?;
                self.budget.spend(std::mem::take(&mut self.uncharged_bytes))?;
            }
            let object = breakpoint.object as usize;
            if self.is_member[object] && breakpoint.discrete_weight > self.discrete_weights[object]
            {
                let jump = breakpoint.discrete_weight - self.discrete_weights[object];
                sum += jump * self.factors_without(&[object]).product();
            }
            self.discrete_weights[object] = breakpoint.discrete_weight;
            self.update_beyond(object);
        }
        self.factors += (end.position - start.position + self.object_count()) as u64;
        for &member in members {
            self.is_member[member as usize] = false;
        }
        Ok(sum)
    }

    /// Sets the state of the sweep to that at a cut.
    fn start_at(&mut self, cut: &Cut, members: &[u32]) {
        self.beyond.clear();
        self.beyond.extend(cut.cdf.iter().map(|within| 1.0 - within));
        self.members.clear();
        self.members.extend(members.iter().map(|&member| member as usize));
        for &member in &self.members {
            self.is_member[member] = true;
            self.beyond[member] = 1.0;
        }
        self.discrete_weights.clone_from(&cut.discrete_weights);
        let weights = cut.cdf.iter().zip(&cut.discrete_weights);
        self.continuous_weights.clear();
        self.continuous_weights.extend(weights.map(|(whole, discrete)| whole - discrete));
    }

    /// An object's chance to lie within the distance reached.
    fn chance_within(&self, object: usize) -> f64 {
        let weight = self.discrete_weights[object] + self.continuous_weights[object];
        self.distributions.as_chance(object, weight)
    }

    fn update_beyond(&mut self, object: usize) {
        if !self.is_member[object] {
            self.beyond[object] = 1.0 - self.chance_within(object);
        }
    }

    /// F and G without the factors of some objects, which are in rising order.
    fn factors_without(&mut self, excluded: &[usize]) -> Factors {
        let members = self.members.iter().filter(|member| excluded.binary_search(member).is_err());
        let members_within = members.map(|&member| self.chance_within(member)).product();
        let mut others_beyond = 1.0;
        let mut from = 0;
        for &object in excluded {
            others_beyond *= product(&self.beyond[from..object]);
            from = object + 1;
        }
        others_beyond *= product(&self.beyond[from..]);
        self.factors += self.object_count() as u64;
        Factors { members_within, others_beyond }
    }

    /// The integral over the segment that ends at a breakpoint. The sweep moves to its end.
    fn integrate_segment(&mut self, position: usize) -> Result<f64> {
        let mut segment = match self.segments.remove(&position) {
            Some(segment) => segment,
            None => self.new_segment(position),
        };
        let mut integral = 0.0;
        if segment.rising.iter().any(|&object| self.is_member[object]) {
            // The factors of all other objects are constant here.
            let constant = self.factors_without(&segment.rising).product();
            if constant > 0.0 {
                let tolerance = self.distributions.tolerance() / constant;
                let factors_at = |point| self.rising_factors(&mut segment, point);
                integral = constant * romberg::integrate(tolerance, factors_at)?;
            }
        }
        // This makes sure that the weights at the end are known.
        self.rising_factors(&mut segment, SEGMENT_END)?;
        for (&object, &weight) in segment.rising.iter().zip(&segment.weights[&SEGMENT_END]) {
            self.continuous_weights[object] = weight;
            self.update_beyond(object);
        }
        self.segments.insert(position, segment);
        Ok(integral)
    }

    fn new_segment(&mut self, position: usize) -> Segment {
        let distributions = self.distributions;
        let distances =
            [distributions.distance_before(position), distributions.breakpoints[position].distance];
        let rising: Box<[usize]> = (0..self.object_count())
            .filter(|&object| distributions.rises_between(object, distances))
            .collect();
        self.uncharged_bytes += grown::<Segment>(1) + size_of_val(&*rising) + ALLOCATION_BYTES;
        Segment { distances, rising, weights: FxHashMap::default() }
    }

    /// The rising objects' factors of F and G at a point of a segment.
    fn rising_factors(&mut self, segment: &mut Segment, point: u64) -> Result<Factors> {
        let distributions = self.distributions;
        distributions.cancel.check()?;
        let weights = match segment.weights.entry(point) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let distance = Segment::distance_of(segment.distances, point);
                let mut weights = Vec::with_capacity(segment.rising.len());
                for &object in &segment.rising {
                    weights.push(distributions.continuous_weight(object, distance)?);
                }
                let entry_bytes = grown::<(u64, Box<[f64]>)>(1);
                self.uncharged_bytes += entry_bytes + size_of_val(&*weights) + ALLOCATION_BYTES;
                unknown.insert(weights.into())
            }
        };
        let mut factors = Factors { members_within: 1.0, others_beyond: 1.0 };
        for (&object, &weight) in segment.rising.iter().zip(weights.iter()) {
            let within = distributions.as_chance(object, self.discrete_weights[object] + weight);
            if self.is_member[object] {
                factors.members_within *= within;
            } else {
                factors.others_beyond *= 1.0 - within;
            }
        }
        self.factors += FACTORS_PER_RISING_OBJECT * segment.rising.len() as u64;
        Ok(factors)
    }
}

/// Multiplies in several lanes, so that no step waits for the one before.
#[inline]
fn product(factors: &[f64]) -> f64 {
    const LANES: usize = 8;
    let (chunks, rest) = factors.as_chunks::<LANES>();
    let mut lanes = [1.0; LANES];
    for chunk in chunks {
        for lane in 0..LANES {
            lanes[lane] *= chunk[lane];
        }
    }
    lanes.iter().product::<f64>() * rest.iter().product::<f64>()
}

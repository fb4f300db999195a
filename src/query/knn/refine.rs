//! Equation 1 within one partition: the integral of G dF, where F is the chance that all members
//! lie within a distance and G the chance that all other objects lie beyond it.
//!
//! Instances make steps, which are summed exactly. Between marks, continuous components are
//! integrated from their distribution functions alone, whose values all subsets share.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::axis::Axis;
use crate::error::Result;
use crate::query::budget::{ALLOCATION_BYTES, MemoryBudget, grown};

/// Halvings of a stretch, after which whatever is left is a jump.
const MAX_DEPTH: u32 = 30;

/// The distances between two marks, and the objects whose chances grow there.
struct Stretch {
    distances: [f64; 2],
    moving: Box<[usize]>,
    /// Their continuous weights at points of the stretch, which are counted in 2^-(MAX_DEPTH + 2).
    weights: FxHashMap<u64, Box<[f64]>>,
}

pub(super) struct Refiner<'a> {
    axis: &'a Axis<'a>,
    /// The stretch before each mark, once it has been needed.
    stretches: FxHashMap<usize, Stretch>,
    members: Vec<usize>,
    is_member: Vec<bool>,
    /// Each object's factor of G: its chance to lie beyond, or 1 for a member.
    beyond: Vec<f64>,
    /// For each object, the weights of its instances and of its continuous components so far.
    atoms: Vec<f64>,
    spread: Vec<f64>,
    /// A measure of the work done.
    pub factors: u64,
    /// The stretches are taken out of this, and the caller takes the sets that it keeps.
    pub budget: MemoryBudget,
    /// What the stretches have taken since the budget was last charged.
    new_bytes: usize,
}

impl<'a> Refiner<'a> {
    pub fn new(axis: &'a Axis<'a>, budget: MemoryBudget) -> Refiner<'a> {
        let (stretches, is_member) = (FxHashMap::default(), vec![false; axis.masses.len()]);
        Refiner {
            axis,
            stretches,
            members: Vec::new(),
            is_member,
            beyond: Vec::new(),
            atoms: Vec::new(),
            spread: Vec::new(),
            factors: 0,
            budget,
            new_bytes: 0,
        }
    }

    /// The least that [`Refiner::partition`] adds to `factors`, for a partition where a member gains.
    pub fn least_factors(&self) -> u64 {
        // One pass over the objects to start, and one for the member's instance if it has one.
        let passes = if self.axis.has_continuous { 1 } else { 2 };
        passes * self.is_member.len() as u64
    }

    /// The chance that the members are the nearest, and the farthest of them lies in the partition.
    pub fn partition(&mut self, members: &[u32], partition: usize) -> Result<f64> {
        let axis = self.axis;
        let [start, end] = [&axis.cuts[partition], &axis.cuts[partition + 1]];
        if members.iter().any(|&member| end.within[member as usize] == 0.0) {
            return Ok(0.0);
        }
        self.beyond.clear();
        self.beyond.extend(start.within.iter().map(|within| 1.0 - within));
        self.members.clear();
        self.members.extend(members.iter().map(|&member| member as usize));
        for &member in &self.members {
            self.is_member[member] = true;
            self.beyond[member] = 1.0;
        }
        self.atoms.clone_from(&start.atoms);
        self.spread.clear();
        self.spread
            .extend(start.within.iter().zip(&start.atoms).map(|(within, atoms)| within - atoms));
        let mut sum = 0.0;
        for place in start.marks..end.marks {
            axis.cancel.check()?;
            let mark = axis.marks[place];
            if axis.has_continuous && axis.distance_at(place) < mark.distance {
                sum += self.stretch(place)?;
                self.budget.spend(std::mem::take(&mut self.new_bytes))?;
            }
            let object = mark.object as usize;
            if self.is_member[object] && mark.atoms > self.atoms[object] {
                sum += (mark.atoms - self.atoms[object])
                    * self.products(&[object]).iter().product::<f64>();
            }
            self.atoms[object] = mark.atoms;
            self.update_beyond(object);
        }
        self.factors += (end.marks - start.marks + self.atoms.len()) as u64;
        members.iter().for_each(|&member| self.is_member[member as usize] = false);
        Ok(sum)
    }

    fn within(&self, object: usize) -> f64 {
        self.axis.within(object, self.atoms[object] + self.spread[object])
    }

    fn update_beyond(&mut self, object: usize) {
        if !self.is_member[object] {
            self.beyond[object] = 1.0 - self.within(object);
        }
    }

    /// F and G without the factors of some objects, which are in rising order.
    fn products(&mut self, without: &[usize]) -> [f64; 2] {
        let members = self.members.iter().filter(|member| without.binary_search(member).is_err());
        let f = members.map(|&member| self.within(member)).product();
        let mut g = 1.0;
        let mut from = 0;
        for &object in without {
            g *= product(&self.beyond[from..object]);
            from = object + 1;
        }
        g *= product(&self.beyond[from..]);
        self.factors += self.atoms.len() as u64;
        [f, g]
    }

    /// The integral over the stretch that ends at a mark.
    fn stretch(&mut self, place: usize) -> Result<f64> {
        let (axis, end) = (self.axis, 4 << MAX_DEPTH);
        let mut stretch = self.stretches.remove(&place).unwrap_or_else(|| {
            let distances = [axis.distance_at(place), axis.marks[place].distance];
            let moving: Box<[usize]> = (0..self.atoms.len())
                .filter(|&object| axis.spreads_between(object, distances))
                .collect();
            self.new_bytes += grown::<Stretch>(1) + size_of_val(&*moving) + ALLOCATION_BYTES;
            Stretch { distances, moving, weights: FxHashMap::default() }
        });
        let mut sum = 0.0;
        if stretch.moving.iter().any(|&object| self.is_member[object]) {
            let [f, g] = self.products(&stretch.moving);
            if f * g > 0.0 {
                let points = [
                    self.moving_products(&mut stretch, 0)?,
                    self.moving_products(&mut stretch, end / 2)?,
                    self.moving_products(&mut stretch, end)?,
                ];
                sum = f
                    * g
                    * self.adapt(
                        &mut stretch,
                        [0, end],
                        points,
                        [axis.tolerance() / (f * g), f64::INFINITY],
                    )?;
            }
        }
        self.moving_products(&mut stretch, end)?;
        for (&object, &weight) in stretch.moving.iter().zip(&stretch.weights[&end]) {
            self.spread[object] = weight;
            self.update_beyond(object);
        }
        self.stretches.insert(place, stretch);
        Ok(sum)
    }

    /// The moving objects' factors of F and G at a point of a stretch.
    fn moving_products(&mut self, stretch: &mut Stretch, at: u64) -> Result<[f64; 2]> {
        self.axis.cancel.check()?;
        let Stretch { distances: [from, to], moving, weights } = stretch;
        let weights = match weights.entry(at) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                self.new_bytes += grown::<(u64, Box<[f64]>)>(1)
                    + moving.len() * size_of::<f64>()
                    + ALLOCATION_BYTES;
                // Crowding the points towards the ends smooths the square roots that start there.
                let t = at as f64 / (4u64 << MAX_DEPTH) as f64;
                let distance =
                    if t < 1.0 { *from + (*to - *from) * t * t * (3.0 - 2.0 * t) } else { *to };
                let mut weights = Vec::with_capacity(moving.len());
                for &object in moving.iter() {
                    weights.push(self.axis.spread(object, distance)?);
                }
                unknown.insert(weights.into())
            }
        };
        let mut products = [1.0; 2];
        for (&object, weight) in moving.iter().zip(weights) {
            multiply(
                &mut products,
                self.is_member[object],
                self.axis.within(object, self.atoms[object] + *weight),
            );
        }
        self.factors += 4 * moving.len() as u64;
        Ok(products)
    }

    /// Romberg's extrapolation of trapezoids, halving until it settles.
    fn adapt(
        &mut self,
        stretch: &mut Stretch,
        [from, to]: [u64; 2],
        [a, c, e]: [[f64; 2]; 3],
        [tolerance, earlier_change]: [f64; 2],
    ) -> Result<f64> {
        let trapezoid = |p: [f64; 2], q: [f64; 2]| (q[0] - p[0]) * (p[1] + q[1]) / 2.0;
        // F rises and G falls, so no trapezoid is further off than half of this.
        let doubt = |p: [f64; 2], q: [f64; 2]| ((q[0] - p[0]) * (p[1] - q[1])).abs();
        let (one, two, quarter) =
            (trapezoid(a, e), trapezoid(a, c) + trapezoid(c, e), (to - from) / 4);
        if doubt(a, c) + doubt(c, e) <= tolerance || quarter <= 1 {
            return Ok(two);
        }
        let b = self.moving_products(stretch, from + quarter)?;
        let d = self.moving_products(stretch, from + 3 * quarter)?;
        let quarters = [(a, b), (b, c), (c, d), (d, e)];
        let four: f64 = quarters.iter().map(|&(p, q)| trapezoid(p, q)).sum();
        let (coarse, fine) = ((4.0 * two - one) / 3.0, (4.0 * four - two) / 3.0);
        // If all the change lies in one quarter, the estimates agree by accident.
        let resolved = quarters.iter().all(|&(p, q)| doubt(p, q) <= doubt(a, e) / 2.0);
        // So they can at a kink, but hardly at two halvings in a row.
        let change = (fine - coarse).abs();
        if resolved && change <= 4.0 * tolerance && earlier_change <= 128.0 * tolerance {
            return Ok(fine + (fine - coarse) / 15.0);
        }
        let middle = from + 2 * quarter;
        Ok(self.adapt(stretch, [from, middle], [a, b, c], [tolerance, change])?
            + self.adapt(stretch, [middle, to], [c, d, e], [tolerance, change])?)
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

#[inline]
fn multiply([f, g]: &mut [f64; 2], is_member: bool, within: f64) {
    if is_member { *f *= within } else { *g *= 1.0 - within }
}

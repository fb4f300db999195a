//! Summaries of where an object's probability lies: kd groups and quantiles.

use super::{Object, Weights};
use crate::geometry::{Rect, kd};

/// A part of an object, with a box around it.
pub(crate) struct Group {
    pub bounds: Rect,
    pub weight: f64,
}

impl Object {
    /// How many groups [`Object::partition`] makes.
    pub(crate) fn group_count(&self, most: usize) -> usize {
        most.min(self.weights.len())
    }

    /// Splits the object into groups of about equal probability, each time along the widest axis.
    pub(crate) fn partition(&self, most: usize) -> Vec<Group> {
        let mut instances: Vec<u32> = (0..self.weights.len() as u32).collect();
        let mut groups = Vec::with_capacity(most);
        self.split(&mut instances, self.group_count(most), &mut groups);
        groups
    }

    pub(crate) fn group(&self, instances: &[u32]) -> Group {
        Group { bounds: self.bounds_of(instances), weight: self.weight_of(instances) }
    }

    fn weight_of(&self, instances: &[u32]) -> f64 {
        instances.iter().map(|&instance| self.weights.get(instance as usize)).sum()
    }

    fn split(&self, instances: &mut [u32], parts: usize, groups: &mut Vec<Group>) {
        if parts == 1 {
            return groups.push(self.group(instances));
        }
        let coordinate = |instance: &u32, axis| self.coordinate(*instance, axis);
        let axis = kd::widest_axis(instances, self.dimensions(), &coordinate);
        let order = |a: &u32, b: &u32| coordinate(a, axis).total_cmp(&coordinate(b, axis));
        let (left, right) = (parts / 2, parts - parts / 2);
        let cut = if let Weights::Varied(weights) = &self.weights {
            instances.sort_unstable_by(order);
            let mut wanted = self.weight_of(instances) * left as f64 / parts as f64;
            let taken = instances.iter().take_while(|&&instance| {
                wanted -= weights[instance as usize];
                wanted >= -weights[instance as usize] / 2.0
            });
            taken.count().clamp(left, instances.len() - right)
        } else {
            let cut = instances.len() * left / parts;
            instances.select_nth_unstable_by(cut, order);
            cut
        };
        let (before, after) = instances.split_at_mut(cut);
        self.split(before, left, groups);
        self.split(after, right, groups);
    }

    /// For each share c, the side along `axis` that leaves out c of the object at each end: less
    /// than c lies strictly beyond an end, and at least c lies at it or beyond.
    pub(crate) fn quantiles<const N: usize>(&self, axis: usize, shares: [f64; N]) -> [[f64; 2]; N] {
        let mut values: Vec<_> = self.instances().map(|(at, weight)| (at[axis], weight)).collect();
        values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mass = self.existence();
        shares.map(|share| {
            let reach = |values: &mut dyn Iterator<Item = &(f64, f64)>| {
                let (mut sum, mut last) = (0.0, 0.0);
                for &(value, weight) in values {
                    (sum, last) = (sum + weight, value);
                    if sum >= share * mass {
                        break;
                    }
                }
                last
            };
            let (low, high) = (reach(&mut values.iter()), reach(&mut values.iter().rev()));
            // At the median, rounding can make the two pass each other.
            [low.min(high), low.max(high)]
        })
    }
}

//! An object as the indexes see it: weighted boxes in their axes, called atoms. An atom is a point,
//! a continuous component or a piece of one. From the atoms come an object's kd groups and its
//! quantiles, which are part of the format.

use std::borrow::Cow;

use super::{Form, Object, Weights};
use crate::geometry::{Rect, Space, kd};
use crate::limits::MAX_INSTANCES;

/// A sort key holds an atom's index in its low bits, and its place along an axis above them.
const ATOM_BITS: u32 = MAX_INSTANCES.ilog2();
/// The top bit of a key is left for the place at the very end of the axis.
const PLACE_BITS: u32 = u64::BITS - 1 - ATOM_BITS;
/// Keeps the scale of the keys finite when all atoms coincide.
const MIN_SPREAD: f64 = 1e-290;

pub(crate) struct Atoms<'a> {
    axes: usize,
    /// For each atom its low corner and, unless all are points, its high one.
    corners: Cow<'a, [f64]>,
    /// The distance in `corners` from an atom's low corner to its high one: 0 for points.
    high_offset: usize,
    weights: Cow<'a, Weights>,
}

/// Some atoms of an object, with a box around them.
pub(crate) struct Group {
    pub bounds: Rect,
    pub weight: f64,
}

#[derive(Clone, Copy)]
struct WeightedValue {
    value: f64,
    weight: f64,
}

impl Object {
    /// One atom for each component, in order.
    pub(crate) fn atoms(&self) -> Atoms<'_> {
        self.finer_atoms(1)
    }

    /// Like [`Object::atoms`], with continuous components cut into pieces as long as that makes
    /// at most `max_atoms`.
    pub(crate) fn finer_atoms(&self, max_atoms: usize) -> Atoms<'_> {
        let axes = self.space.axes();
        if self.form == Form::Points && self.space != Space::Sphere {
            let corners = Cow::Borrowed(&self.rows[..]);
            return Atoms { axes, corners, high_offset: 0, weights: Cow::Borrowed(&self.weights) };
        }
        let mut corners = Vec::new();
        let mut piece_weights = Vec::new();
        for (component, weight) in self.components() {
            let max_pieces = (max_atoms / self.len()).max(1);
            component.pieces(self.space, max_pieces, |bounds, share| {
                corners.extend_from_slice(bounds.corners());
                piece_weights.push(weight * share);
            });
        }
        let weights = if piece_weights.len() == self.len() {
            Cow::Borrowed(&self.weights)
        } else {
            Cow::Owned(Weights::Varied(piece_weights))
        };
        Atoms { axes, corners: Cow::Owned(corners), high_offset: axes, weights }
    }

    /// The box around all components.
    pub(crate) fn bounds(&self) -> Rect {
        self.atoms().bounds()
    }

    /// How many groups [`Atoms::partition`] makes of the finer atoms.
    pub(crate) fn group_count(&self, max_groups: usize) -> usize {
        max_groups.min(self.finer_atoms(max_groups).len())
    }
}

impl Atoms<'_> {
    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn axes(&self) -> usize {
        self.axes
    }

    pub fn weight(&self, atom: u32) -> f64 {
        self.weights.get(atom as usize)
    }

    /// An atom's interval along one axis.
    #[inline]
    pub fn side(&self, atom: u32, axis: usize) -> [f64; 2] {
        let low_index = atom as usize * (self.axes + self.high_offset) + axis;
        [self.corners[low_index], self.corners[low_index + self.high_offset]]
    }

    /// The indexes of all atoms, in order.
    pub fn all(&self) -> Vec<u32> {
        (0..self.len() as u32).collect()
    }

    pub fn bounds(&self) -> Rect {
        self.bounds_of(0..self.len() as u32)
    }

    #[inline]
    fn bounds_of(&self, atoms: impl Iterator<Item = u32> + Clone) -> Rect {
        Rect::from_fn(self.axes, |axis| kd::cover(atoms.clone().map(|atom| self.side(atom, axis))))
    }

    pub fn group(&self, atoms: &[u32]) -> Group {
        Group { bounds: self.bounds_of(atoms.iter().copied()), weight: self.weight_of(atoms) }
    }

    fn weight_of(&self, atoms: &[u32]) -> f64 {
        atoms.iter().map(|&atom| self.weight(atom)).sum()
    }

    /// Puts before `cut` the atoms that come first along the axis on which they spread most.
    /// Without a cut, sorts them along it. `keys` is scratch space.
    pub fn split_at(&self, atoms: &mut [u32], cut: Option<usize>, keys: &mut Vec<u64>) {
        // Twice the atom's centre, which orders the same.
        let place = |atom: &u32, axis| {
            let [low, high] = self.side(*atom, axis);
            low + high
        };
        let (axis, [low, high]) = kd::widest_axis(atoms, self.axes, &place);

        // Plain integers sort fastest. A cast through `i64` is one instruction.
        let scale = (1u64 << PLACE_BITS) as f64 / (high - low).max(MIN_SPREAD);
        let key = |atom: &u32| {
            let scaled_place = ((place(atom, axis) - low) * scale) as i64 as u64;
            scaled_place << ATOM_BITS | u64::from(*atom)
        };
        keys.clear();
        keys.extend(atoms.iter().map(key));
        if let Some(cut) = cut {
            keys.select_nth_unstable(cut);
        } else {
            keys.sort_unstable();
        }
        for (atom, &key) in atoms.iter_mut().zip(keys.iter()) {
            *atom = key as u32 % (1 << ATOM_BITS);
        }
    }

    /// At most `max_groups` groups of about equal probability, split as a kd-tree is.
    pub fn partition(&self, max_groups: usize) -> Vec<Group> {
        let mut groups = Vec::with_capacity(max_groups);
        self.divide(&mut self.all(), max_groups.min(self.len()), &mut Vec::new(), &mut groups);
        groups
    }

    /// Appends `group_count` groups that are made of these atoms.
    fn divide(
        &self,
        atoms: &mut [u32],
        group_count: usize,
        keys: &mut Vec<u64>,
        groups: &mut Vec<Group>,
    ) {
        if group_count == 1 {
            groups.push(self.group(atoms));
            return;
        }
        let left_groups = group_count / 2;
        let right_groups = group_count - left_groups;
        let cut = if matches!(*self.weights, Weights::Even { .. }) {
            let cut = atoms.len() * left_groups / group_count;
            self.split_at(atoms, Some(cut), keys);
            cut
        } else {
            self.split_at(atoms, None, keys);
            let left_weight = self.weight_of(atoms) * left_groups as f64 / group_count as f64;
            // Every group needs an atom.
            self.count_weighing(atoms, left_weight).clamp(left_groups, atoms.len() - right_groups)
        };
        let (left, right) = atoms.split_at_mut(cut);
        self.divide(left, left_groups, keys, groups);
        self.divide(right, right_groups, keys, groups);
    }

    /// How many of the first atoms come nearest to a weight. An atom counts if half of it fits.
    fn count_weighing(&self, atoms: &[u32], weight: f64) -> usize {
        let mut remaining = weight;
        for (index, &atom) in atoms.iter().enumerate() {
            remaining -= self.weight(atom);
            if remaining < -self.weight(atom) / 2.0 {
                return index;
            }
        }
        atoms.len()
    }

    /// For each share c, an interval along `axis` with less than c of the object strictly beyond
    /// each end. If the atoms are points, at least c lies at the end or beyond.
    /// The shares must rise.
    pub fn quantiles<const N: usize>(&self, axis: usize, shares: [f64; N]) -> [[f64; 2]; N] {
        let mass = self.weights.mass();
        let weights = shares.map(|share| share * mass);
        let lows = self.lower_quantiles(weights, |atom| self.side(atom, axis)[0]);
        // Negated, the high ends can be searched from below too.
        let negated_highs = self.lower_quantiles(weights, |atom| -self.side(atom, axis)[1]);
        std::array::from_fn(|level| {
            let low = lows[level];
            let high = -negated_highs[level];
            // At the median, rounding can make the two pass each other.
            [low.min(high), low.max(high)]
        })
    }

    /// For each of some rising weights, the least value at or below which the atoms weigh as much.
    fn lower_quantiles<const N: usize>(
        &self,
        weights: [f64; N],
        value_of: impl Fn(u32) -> f64,
    ) -> [f64; N] {
        let weighted = |atom| WeightedValue { value: value_of(atom), weight: self.weight(atom) };
        let mut sorted: Vec<WeightedValue> = (0..self.len() as u32).map(weighted).collect();
        sorted.sort_unstable_by(|a, b| a.value.total_cmp(&b.value));

        let mut quantiles = [0.0; N];
        let mut index = 0;
        let mut sum = sorted[0].weight;
        for (quantile, weight) in quantiles.iter_mut().zip(weights) {
            while sum < weight && index + 1 < sorted.len() {
                index += 1;
                sum += sorted[index].weight;
            }
            *quantile = sorted[index].value;
        }
        quantiles
    }
}

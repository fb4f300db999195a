//! An object as the indexes see it: weighted boxes, in their axes. From these come its kd groups
//! and its quantiles.

use std::borrow::Cow;

use super::{Form, Object, Weights};
use crate::geometry::{Rect, Space, kd};
use crate::limits::MAX_INSTANCES;

const ATOM_BITS: u32 = MAX_INSTANCES.ilog2();

pub(crate) struct Atoms<'a> {
    axes: usize,
    /// For each atom its low corner and, unless all are points, its high one.
    corners: Cow<'a, [f64]>,
    /// How far an atom's high corner lies behind its low one in `corners`.
    to_high: usize,
    weights: Cow<'a, Weights>,
}

/// A part of an object, with a box around it.
pub(crate) struct Group {
    pub bounds: Rect,
    pub weight: f64,
}

impl Object {
    /// One atom for each component, in order.
    pub(crate) fn atoms(&self) -> Atoms<'_> {
        self.finer_atoms(1)
    }

    /// Like [`Object::atoms`], with continuous components cut up while that makes at most `most`.
    pub(crate) fn finer_atoms(&self, most: usize) -> Atoms<'_> {
        let (axes, weights) = (self.space.axes(), Cow::Borrowed(&self.weights));
        if self.form == Form::Points && self.space != Space::Sphere {
            return Atoms { axes, corners: Cow::Borrowed(&self.rows), to_high: 0, weights };
        }
        let (mut corners, mut shares) = (Vec::new(), Vec::new());
        for (component, weight) in self.components() {
            component.pieces(self.space, (most / self.len()).max(1), |bounds, share| {
                corners.extend_from_slice(bounds.corners());
                shares.push(weight * share);
            });
        }
        let weights =
            if shares.len() == self.len() { weights } else { Cow::Owned(Weights::Varied(shares)) };
        Atoms { axes, corners: Cow::Owned(corners), to_high: axes, weights }
    }

    /// The box around all components.
    pub(crate) fn bounds(&self) -> Rect {
        self.atoms().bounds()
    }

    /// How many groups [`Atoms::partition`] makes of the finer atoms.
    pub(crate) fn group_count(&self, most: usize) -> usize {
        most.min(self.finer_atoms(most).len())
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

    #[inline]
    pub fn side(&self, atom: u32, axis: usize) -> [f64; 2] {
        let low = atom as usize * (self.axes + self.to_high) + axis;
        [self.corners[low], self.corners[low + self.to_high]]
    }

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
    /// Without a cut, sorts them along it. `keys` is room to work in.
    pub fn split_at(&self, atoms: &mut [u32], cut: Option<usize>, keys: &mut Vec<u64>) {
        let middle = |atom: &u32, axis| {
            let [low, high] = self.side(*atom, axis);
            low + high
        };
        let (axis, [low, high]) = kd::widest_axis(atoms, self.axes, &middle);
        // Plain integers sort fastest: 40 bits of the place along the axis, and then the atom.
        let scale = (1u64 << (63 - ATOM_BITS)) as f64 / (high - low).max(1e-290);
        let key = |atom: &u32| {
            (((middle(atom, axis) - low) * scale) as i64 as u64) << ATOM_BITS | u64::from(*atom)
        };
        keys.clear();
        keys.extend(atoms.iter().map(key));
        match cut {
            Some(cut) => drop(keys.select_nth_unstable(cut)),
            None => keys.sort_unstable(),
        }
        atoms.iter_mut().zip(keys).for_each(|(atom, key)| *atom = *key as u32 % (1 << ATOM_BITS));
    }

    /// At most `most` groups of about equal probability, split as a kd-tree is.
    pub fn partition(&self, most: usize) -> Vec<Group> {
        let mut groups = Vec::with_capacity(most);
        self.divide(&mut self.all(), most.min(self.len()), &mut Vec::new(), &mut groups);
        groups
    }

    fn divide(
        &self,
        atoms: &mut [u32],
        parts: usize,
        keys: &mut Vec<u64>,
        groups: &mut Vec<Group>,
    ) {
        if parts == 1 {
            return groups.push(self.group(atoms));
        }
        let (left, right) = (parts / 2, parts - parts / 2);
        let by_count =
            matches!(*self.weights, Weights::Even { .. }).then(|| atoms.len() * left / parts);
        self.split_at(atoms, by_count, keys);
        let cut = by_count.unwrap_or_else(|| {
            let mut wanted = self.weight_of(atoms) * left as f64 / parts as f64;
            let taken = atoms.iter().take_while(|&&atom| {
                wanted -= self.weight(atom);
                wanted >= -self.weight(atom) / 2.0
            });
            taken.count().clamp(left, atoms.len() - right)
        });
        let (before, after) = atoms.split_at_mut(cut);
        self.divide(before, left, keys, groups);
        self.divide(after, right, keys, groups);
    }

    /// For each share c, a side along `axis` with less than c of the object strictly beyond each
    /// end. If the atoms are points, at least c lies at the end or beyond.
    pub fn quantiles<const N: usize>(&self, axis: usize, shares: [f64; N]) -> [[f64; 2]; N] {
        let mass = self.weights.mass();
        let [lows, highs] = [(0, 1.0), (1, -1.0)].map(|(end, sign): (usize, f64)| {
            let value = |atom| (sign * self.side(atom, axis)[end], self.weight(atom));
            let mut values: Vec<(f64, f64)> = (0..self.len() as u32).map(value).collect();
            values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let (mut index, mut sum) = (0, values[0].1);
            shares.map(|share| {
                while sum < share * mass && index + 1 < values.len() {
                    index += 1;
                    sum += values[index].1;
                }
                sign * values[index].0
            })
        });
        // At the median, rounding can make the two pass each other.
        std::array::from_fn(|level| [lows[level].min(highs[level]), lows[level].max(highs[level])])
    }
}

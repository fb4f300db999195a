//! Probabilities in 16 bits.
//!
//! Each of an object's l groups gets a whole number of units, at least one. Over any set of its
//! groups, the units differ from the true probability by at most l, which a query adds to its
//! bounds. They sum to [`WHOLE`] only for an object that certainly exists, so finding all of them
//! inside a region proves a probability of exactly 1.

use crate::geometry::Extent;
use crate::object::Object;

/// The units in a probability of 1.
pub(crate) const WHOLE: u32 = u16::MAX as u32;
/// With more groups, the heaviest might be too light to make up for the others' rounding.
pub(crate) const MAX_PARTITIONS: usize = 256;

/// One of the parts that an object is split into, with its probability in units.
pub(crate) struct UiGroup {
    pub extent: Extent,
    pub units: u16,
}

pub(crate) fn groups(object: &Object, partitions: usize) -> Vec<UiGroup> {
    let in_units = |weight: f64| (weight * f64::from(WHOLE)).round().max(1.0) as u16;
    let exact = object.finer_atoms(partitions).partition(partitions);
    let mut groups: Vec<UiGroup> = exact
        .iter()
        .map(|group| UiGroup { extent: group.bounds.extent(), units: in_units(group.weight) })
        .collect();
    let sum: u32 = groups.iter().map(|group| u32::from(group.units)).sum();
    let total = if object.existence() == 1.0 { WHOLE } else { sum.min(WHOLE - 1) };
    // The heaviest group makes up for the rounding of all.
    if let Some(heaviest) = groups.iter_mut().max_by_key(|group| group.units) {
        heaviest.units = (u32::from(heaviest.units) + total - sum) as u16;
    }
    groups
}

/// Whether an object's postings, each with its word's box, add up to it and lie where it does.
pub(crate) fn is_sound<'e>(
    postings: impl Iterator<Item = (&'e Extent, u16)>,
    object: &Object,
    partitions: usize,
) -> bool {
    let margin = partitions as f64 + 1.0;
    let atoms = object.finer_atoms(partitions);
    let mut covered = vec![false; atoms.len()];
    let mut total = 0;
    for (extent, units) in postings {
        let sides: Vec<[f64; 2]> = extent.sides().collect();
        let mut weight_inside = 0.0;
        for (atom, is_covered) in (0..).zip(&mut covered) {
            // No branches, since it is hard to predict which atoms lie inside.
            let mut is_inside = true;
            for (axis, &[low, high]) in sides.iter().enumerate() {
                let [atom_low, atom_high] = atoms.side(atom, axis);
                is_inside &= (low <= atom_low) & (atom_high <= high);
            }
            weight_inside += if is_inside { atoms.weight(atom) } else { 0.0 };
            *is_covered |= is_inside;
        }
        if f64::from(units) > weight_inside * f64::from(WHOLE) + margin {
            return false;
        }
        total += u64::from(units);
    }
    let missing = (object.existence() * f64::from(WHOLE) - total as f64).abs();
    let is_whole_only_if_certain = total.cmp(&WHOLE.into()) == object.existence().total_cmp(&1.0);
    !covered.contains(&false) && missing <= margin && is_whole_only_if_certain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_stay_within_their_margin() {
        for partitions in [1, 2, 32, MAX_PARTITIONS] {
            for (heavy, confidence) in
                [(1, 1.0), (7, 1.0), (128, 1.0), (999, 1.0), (3, 0.999_999), (5, 0.0)]
            {
                let weight = |i: i32| if i < heavy { 1.0 / f64::from(heavy) } else { 1e-30 };
                let object = Object::from_weighted_points(
                    "a",
                    (0..1000).map(|i| ([f64::from(i)], weight(i))),
                )
                .and_then(|object| object.with_confidence(confidence))
                .unwrap();
                let rounded = groups(&object, partitions);
                let exact = object.atoms().partition(partitions);
                let mut excess = 0.0;
                let mut shortfall = 0.0;
                for (rounded, exact) in rounded.iter().zip(&exact) {
                    let error = f64::from(rounded.units) - exact.weight * f64::from(WHOLE);
                    excess += error.max(0.0);
                    shortfall -= error.min(0.0);
                }
                assert!(excess <= partitions as f64);
                assert!(shortfall <= partitions as f64);
                assert!(rounded.len() == partitions && rounded.iter().all(|group| group.units > 0));
                let sum: u32 = rounded.iter().map(|group| u32::from(group.units)).sum();
                assert_eq!(sum.cmp(&WHOLE), confidence.total_cmp(&1.0));
            }
        }
    }
}

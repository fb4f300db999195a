//! Bounds of a pair from its words in the UI-Trees (section 4.4 of Zhang et al.).
//!
//! The paper stops once the product of the probabilities that are unseen on the two sides is below
//! the threshold. That says nothing of a pair of which one object has been seen. So here each pair
//! has such a product of its own, which is added to what its words have given so far.

use smallvec::SmallVec;

use super::leaf::ObjectLeaf;
use super::leaf_words::{LeafWords, WordBatch};
use super::state::JoinState;
use crate::error::{Error, Result};
use crate::geometry::{Boxes, LaneMask, lanes_in};
use crate::index::uitree::WHOLE;
use crate::query::Cost;

/// One object of a pair.
pub(super) struct ObjectWords<'a> {
    pub leaf: &'a ObjectLeaf<'a>,
    pub entry: usize,
    pub words: &'a LeafWords,
}

/// An object's words, as they lie to the other object's box.
#[derive(Default)]
struct ClassifiedWords<'a> {
    /// Each batch, with its words that are partly near that box.
    batches: SmallVec<[(WordBatch<'a>, LaneMask); 1]>,
    count: usize,
    total_units: u64,
    /// The units of the words that are wholly near the box, and of those that are at least partly so.
    near_units: u64,
    touching_units: u64,
}

impl<'a> ClassifiedWords<'a> {
    fn new(
        join: &JoinState<'_>,
        object: &ObjectWords<'a>,
        other: &ObjectWords<'_>,
    ) -> Result<Self> {
        let other_box = |axis| other.leaf.boxes.side(other.entry, axis).map(f64::from);
        let mut words = ClassifiedWords::default();
        for batch in object.words.batches(object.leaf.numbers[object.entry]) {
            let split = join.plan.proximity.classify(other_box, &batch);
            words.count += batch.len();
            words.total_units += batch.units_of(batch.lanes());
            words.near_units += batch.units_of(split.inside);
            words.touching_units += batch.units_of(split.touching());
            words.batches.push((batch, split.crossing));
        }
        if words.total_units == 0 || words.total_units > WHOLE.into() {
            let problem = "has an object whose postings in the UI-Tree do not add up";
            return Err(Error::bad_page(object.leaf.page, problem));
        }
        Ok(words)
    }
}

/// A lower and an upper bound of a pair's probability. Takes the left object's words, the heaviest
/// first, until `is_settled` says that the bounds are enough.
///
/// The stop is sound because the bounds hold at every step. An unseen left word lies in the left
/// box. So it is wholly near each right word that is wholly near that box, and it touches no right
/// word that the box does not touch. The sums over all pairs of words, which are the paper's bounds,
/// thus lie between these, and going on could not change the verdict.
pub(super) fn bounds(
    join: &JoinState<'_>,
    [left, right]: [ObjectWords<'_>; 2],
    is_settled: impl Fn([f64; 2]) -> bool,
    cost: &mut Cost,
) -> Result<[f64; 2]> {
    let both_exist = left.leaf.masses[left.entry] * right.leaf.masses[right.entry];
    let left_words = ClassifiedWords::new(join, &left, &right)?;
    let right_words = ClassifiedWords::new(join, &right, &left)?;
    let all_pairs = left_words.total_units * right_words.total_units;
    let margin = margin(join);
    let to_bounds = |[near, touching]: [u64; 2]| {
        // "All" and "none" hold however the units were rounded.
        if touching == 0 {
            return [0.0; 2];
        }
        if near == all_pairs {
            return [both_exist; 2];
        }
        let whole = f64::from(WHOLE) * f64::from(WHOLE);
        let low = (near as f64 / whole - margin).max(0.0);
        let high = (touching as f64 / whole + margin).min(both_exist);
        [low, high]
    };

    // The right box alone decides the left words that are wholly near it, or far from it.
    let mut near = left_words.near_units * right_words.total_units;
    let mut touching = near;
    let mut unseen_units = left_words.touching_units - left_words.near_units;
    let mut undecided_words = left_words
        .batches
        .iter()
        .flat_map(|(batch, crossing)| lanes_in(*crossing).map(move |lane| (batch, lane)));
    let mut word_pairs = 0;
    let bounds = loop {
        let bounds = to_bounds([
            near + unseen_units * right_words.near_units,
            touching + unseen_units * right_words.touching_units,
        ]);
        let Some((batch, lane)) = undecided_words.next() else {
            break bounds;
        };
        if bounds[0] == bounds[1] || is_settled(bounds) {
            cost.count("early_stops", 1);
            break bounds;
        }
        let units = batch.units_of(1 << lane);
        for (right_batch, _) in &right_words.batches {
            let split = join.plan.proximity.classify(|axis| batch.side(lane, axis), right_batch);
            near += units * right_batch.units_of(split.inside);
            touching += units * right_batch.units_of(split.touching());
        }
        unseen_units -= units;
        word_pairs += right_words.count;
    };
    cost.count("word_pairs", word_pairs as u64);
    cost.distance_computations += (left_words.count + right_words.count + word_pairs) as u64;
    Ok(bounds)
}

/// By how much the bounds are widened, since each posting's probability is rounded to a unit.
fn margin(join: &JoinState<'_>) -> f64 {
    let mut units = 0.0;
    for catalog in &join.inputs.catalogs {
        units += catalog.partitions().unwrap_or(0) as f64 + 1.0;
    }
    units / f64::from(WHOLE) + join.plan.verification_error
}

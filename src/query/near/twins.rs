//! Continuous objects whose distances have the same distribution, such as identical discs.
//!
//! Twins have the same chances. Computing those once saves time, and makes them equal to the last
//! digit, so that twins are listed by id.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::breakpoints::ContinuousComponent;

/// Objects are named by their index among the loaded ones.
#[derive(Default)]
pub(crate) struct Twins {
    /// For each object, the first of its twins, which may be itself.
    first: Vec<u32>,
    /// For each object, the next of its twins, or itself if it is the last.
    next: Vec<u32>,
    /// For the first of some twins their number, and for the others zero.
    copies: Vec<u32>,
    pub exist: bool,
}

/// The last object so far with each description of a distribution.
pub(super) type LastTwins = FxHashMap<Vec<u64>, u32>;

impl Twins {
    /// Adds the next object, as one that has no twin.
    pub(super) fn push_single(&mut self) {
        let object = self.first.len() as u32;
        self.first.push(object);
        self.next.push(object);
        self.copies.push(1);
    }

    /// Adds the next object, all of whose weight is in these components. One with instances has no
    /// twin, since its id settles their ties.
    pub(super) fn push(&mut self, components: &[ContinuousComponent<'_>], last: &mut LastTwins) {
        let object = self.first.len();
        self.push_single();
        let mut numbers = Vec::new();
        for component in components {
            numbers.push(component.weight);
            component.cdf.describe(&mut numbers);
        }
        let description = numbers.into_iter().map(f64::to_bits).collect();
        if let Some(previous) = last.insert(description, object as u32) {
            let first = self.first[previous as usize];
            self.next[previous as usize] = object as u32;
            self.first[object] = first;
            self.copies[object] = 0;
            self.copies[first as usize] += 1;
            self.exist = true;
        }
    }

    /// The twin that stands for an object.
    pub fn first(&self, object: usize) -> usize {
        self.first[object] as usize
    }

    /// How many objects this one stands for, itself included.
    pub fn copies(&self, object: usize) -> u32 {
        self.copies[object]
    }

    /// The one set that stands for all that differ from `members` only by exchanging twins.
    pub fn canonical<'a>(&self, members: &'a [u32]) -> Cow<'a, [u32]> {
        if !self.exist {
            return Cow::Borrowed(members);
        }
        let mut set: Vec<u32> = members.iter().map(|&member| self.first[member as usize]).collect();
        set.sort_unstable();
        for twins in set.chunk_by_mut(|a, b| a == b) {
            for index in 1..twins.len() {
                twins[index] = self.next[twins[index - 1] as usize];
            }
        }
        Cow::Owned(set)
    }
}

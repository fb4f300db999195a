//! A sample of the items' places, from which the borders of slabs are taken.

use super::Tile;
use crate::geometry::kd;

const MIN_ITEMS: usize = 64;
const MAX_ITEMS: usize = 4096;

/// Every so-manyth item's place on each axis.
pub(super) struct Sample {
    axes: usize,
    capacity: usize,
    /// A power of two.
    stride: usize,
    offered: usize,
    places: Vec<f32>,
}

/// Planes across one axis.
pub(super) struct Borders {
    pub axis: usize,
    pub positions: Vec<AxisKey>,
}

impl Sample {
    pub fn new(axes: usize, memory: usize) -> Sample {
        let affordable = memory / (axes * size_of::<f32>());
        let capacity = affordable.clamp(MIN_ITEMS, MAX_ITEMS).next_multiple_of(2);
        Sample { axes, capacity, stride: 1, offered: 0, places: Vec::new() }
    }

    #[inline]
    pub fn offer(&mut self, tile: Tile<'_>) {
        if self.offered & (self.stride - 1) == 0 {
            if self.places.len() == self.capacity * self.axes {
                self.places = self.places.chunks(self.axes).step_by(2).flatten().copied().collect();
                self.stride *= 2;
            }
            self.places.extend((0..self.axes).map(|axis| tile.place(axis)));
        }
        self.offered += 1;
    }

    /// Parts the widest axis into about so many equal slabs, and at least two.
    pub fn borders(&self, slabs: usize) -> Borders {
        let items: Vec<&[f32]> = self.places.chunks(self.axes).collect();
        let (axis, _) = kd::widest_axis(&items, self.axes, &|places, axis| places[axis]);
        let mut sampled = Vec::new();
        for (index, places) in items.iter().enumerate() {
            sampled.push(AxisKey::new(places[axis], index * self.stride));
        }
        sampled.sort_unstable();
        let slabs = slabs.min(sampled.len() / 2).max(2);
        let positions = (1..slabs).map(|slab| sampled[slab * sampled.len() / slabs]).collect();
        Borders { axis, positions }
    }
}

/// An item's place along an axis, and then a lot that it draws, so that even coincident items part.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AxisKey(u64);

impl AxisKey {
    /// `turn` is how many items came before it.
    #[inline]
    pub fn new(place: f32, turn: usize) -> AxisKey {
        const SIGN: u32 = 1 << 31;
        /// Multiples of this spread evenly, since it is 2³² over the golden ratio.
        const SCATTER: u32 = 0x9e37_79b9;
        let bits = place.to_bits();
        let rising = if place.is_sign_negative() { !bits } else { bits | SIGN };
        let lot = (turn as u32).wrapping_mul(SCATTER);
        AxisKey(u64::from(rising) << u32::BITS | u64::from(lot))
    }
}

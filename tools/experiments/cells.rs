//! Masks that stand in for the horizontal cells of Ljosa and Singh (2008).
//!
//! The paper has some 50,000 pixels of segmented cells, and enlarges that by copying cells at random
//! to other places. So does this, from made-up cells.

use std::f64::consts::TAU;

use hazedb::Object;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const ORIGINAL_CELLS: usize = 250;
const DENDRITES: usize = 8;
const DENDRITE_PIXELS: usize = 25;
const CELL_PIXELS: usize = DENDRITES * DENDRITE_PIXELS;
/// From one pixel to the next, a dendrite turns by up to this many radians.
const MAX_TURN: f64 = 0.4;
/// From one pixel to the next, it keeps at least this share of its probability.
const MIN_FADING: f64 = 0.8;

struct Pixel {
    /// From the cell's centre.
    offset: [f64; 2],
    probability: f64,
}

/// Cells with about so many pixels in all, one to each unit of area. Their confidences are uniform.
pub fn cells(pixels: usize, seed: u64) -> impl Iterator<Item = hazedb::Result<Object>> {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let originals: Vec<Vec<Pixel>> = (0..ORIGINAL_CELLS).map(|_| cell(&mut rng)).collect();
    let side = (pixels as f64).sqrt();
    (1..=pixels.div_ceil(CELL_PIXELS)).map(move |id| {
        let original = &originals[rng.random_range(0..ORIGINAL_CELLS)];
        let [x, y] = rng.random::<[f64; 2]>().map(|share| side * share);
        let confidence = 1.0 - rng.random::<f64>();
        let points = original.iter().map(|pixel| {
            ([x + pixel.offset[0], y + pixel.offset[1]], confidence * pixel.probability)
        });
        Object::mask(id.to_string(), points)
    })
}

/// Dendrites wander outward from the centre, and the segmentation grows less sure along them.
fn cell(rng: &mut Pcg64Mcg) -> Vec<Pixel> {
    let mut pixels = Vec::new();
    for _ in 0..DENDRITES {
        let mut heading = rng.random_range(0.0..TAU);
        let mut offset = [0.0, 0.0];
        let mut probability = 1.0;
        for _ in 0..DENDRITE_PIXELS {
            heading += rng.random_range(-MAX_TURN..MAX_TURN);
            offset = [offset[0] + heading.cos(), offset[1] + heading.sin()];
            probability *= rng.random_range(MIN_FADING..1.0);
            pixels.push(Pixel { offset, probability });
        }
    }
    pixels
}

//! Made-up counties: a grid whose corners are displaced and whose borders wander.

use rand::RngExt;
use serde_json::{Value, json};

use super::{generator, round_to};
use crate::geometry::Point;

const COLUMNS: u32 = 75;
const ROWS: u32 = 40;
/// The grid's south-west corner and the size of a cell, in degrees. A cell is about 55 km wide.
const ORIGIN: Point = [-120.0, 28.0];
const CELL: Point = [0.6, 0.5];
/// Edges to each of a county's four borders.
const STEPS: u32 = 8;
/// How far corners and the other vertices move, in cells: too little for two borders to cross.
const CORNER_SHIFT: f64 = 0.2;
const VERTEX_SHIFT: f64 = 0.015;
/// Five decimals, or about a metre.
const STEPS_PER_DEGREE: f64 = 1e5;
const CORNER_SEED: u64 = u64::MAX;
const VERTEX_SEED: u64 = u64::MAX - 1;

/// A feature collection, in which each county's `name` is its number.
pub(super) fn geojson() -> String {
    let mut features: Vec<Value> = Vec::new();
    for row in 0..ROWS {
        for column in 0..COLUMNS {
            features.push(json!({
                "type": "Feature",
                "properties": { "name": format!("{:04}", features.len() + 1) },
                "geometry": { "type": "Polygon", "coordinates": [outline(column, row)] },
            }));
        }
    }
    json!({ "type": "FeatureCollection", "features": features }).to_string()
}

/// A closed ring, counterclockwise from the south-west corner.
fn outline(column: u32, row: u32) -> Vec<Point> {
    let west = column * STEPS;
    let east = west + STEPS;
    let south = row * STEPS;
    let north = south + STEPS;
    let mut ring = Vec::new();
    ring.extend((0..STEPS).map(|step| vertex(west + step, south)));
    ring.extend((0..STEPS).map(|step| vertex(east, south + step)));
    ring.extend((0..STEPS).map(|step| vertex(east - step, north)));
    ring.extend((0..=STEPS).map(|step| vertex(west, north - step)));
    ring
}

/// The vertex `x` steps east and `y` steps north. It depends on nothing else, so neighbours share it.
fn vertex(x: u32, y: u32) -> Point {
    let column = x / STEPS;
    let row = y / STEPS;
    // A vertex lies on a border, between the corner before it and the corner after it.
    let before = shift(CORNER_SEED, column, row);
    let after = shift(CORNER_SEED, x.div_ceil(STEPS), y.div_ceil(STEPS));
    let along = f64::from(x % STEPS + y % STEPS) / f64::from(STEPS);
    let jitter = shift(VERTEX_SEED, x, y);
    let on_grid = [x, y].map(|steps| f64::from(steps) / f64::from(STEPS));
    [0, 1].map(|axis| {
        let border = before[axis] + along * (after[axis] - before[axis]);
        let cells = on_grid[axis] + CORNER_SHIFT * border + VERTEX_SHIFT * jitter[axis];
        let degrees = ORIGIN[axis] + CELL[axis] * cells;
        round_to(degrees, STEPS_PER_DEGREE)
    })
}

/// A displacement of up to 1 along each axis.
fn shift(seed: u64, x: u32, y: u32) -> Point {
    let mut rng = generator(seed, (u64::from(x) << 32) | u64::from(y));
    [rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)]
}

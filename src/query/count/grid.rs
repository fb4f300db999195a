//! The cells of a grid, and which of them a position or a box falls into.

use std::ops::RangeInclusive;

use super::groups::GroupKey;
use super::keys;
use crate::error::{Error, Result};
use crate::geometry::Space;
use crate::message::message;
use crate::spill::Fields;

/// Beyond this, neither integrals nor the names of columns are at hand.
pub(super) const MAX_GRID_DIMENSIONS: usize = 3;
/// A size with more digits is not taken for a decimal that someone typed.
const MAX_DECIMAL_STEPS: f64 = 1e9;
/// Higher powers of ten are not exact.
const MAX_DECIMALS: i32 = 22;

/// A cell's number along each axis. It is 0 along those that the file lacks.
pub(super) type CellIndex = [i64; MAX_GRID_DIMENSIONS];

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub size: f64,
    pub space: Space,
    /// The size as a fraction. If it is a short decimal, both are whole, so that the cell after
    /// 0.2 starts at 0.3 as that is read from a file, and not at 0.30000000000000004.
    numerator: f64,
    denominator: f64,
}

impl Grid {
    pub fn new(size: f64, space: Space) -> Result<Grid> {
        if !(size > 0.0 && size.is_finite()) {
            let problem = format!("a grid's cells have the size {size}; it must be above 0");
            return Err(Error::argument(problem));
        }
        if space.dimensions() > MAX_GRID_DIMENSIONS {
            let problem = message!(
                "a grid has at most {MAX_GRID_DIMENSIONS} dimensions, and the file has {}; ",
                space.dimensions()
            );
            return Err(Error::argument(problem.then("count in a --box or a --circle")));
        }
        let mut grid = Grid { size, space, numerator: size, denominator: 1.0 };
        let mut denominator = 1.0;
        for _ in 0..=MAX_DECIMALS {
            let numerator = (size * denominator).round();
            if numerator <= MAX_DECIMAL_STEPS && numerator / denominator == size {
                grid = Grid { numerator, denominator, ..grid };
                break;
            }
            denominator *= 10.0;
        }
        Ok(grid)
    }

    /// The names of the columns of a cell's corner.
    pub fn axis_names(&self) -> &'static [&'static str] {
        match self.space {
            Space::Sphere => &["lon", "lat"],
            Space::Flat(dimensions) => &["x", "y", "z"][..dimensions],
        }
    }

    /// Where a cell starts along any axis.
    #[inline]
    pub fn edge(&self, index: i64) -> f64 {
        index as f64 * self.numerator / self.denominator
    }

    #[inline]
    pub(super) fn index_of(&self, value: f64) -> i64 {
        let guess = (value / self.size).floor() as i64;
        if value < self.edge(guess) {
            guess.saturating_sub(1)
        } else if value >= self.edge(guess.saturating_add(1)) {
            guess.saturating_add(1)
        } else {
            guess
        }
    }

    pub(super) fn indexes_of(&self, [low, high]: [f64; 2]) -> RangeInclusive<i64> {
        self.index_of(low)..=self.index_of(high)
    }

    /// About how many cells a box covers.
    pub(super) fn cells_in(&self, sides: &[[f64; 2]]) -> f64 {
        sides.iter().map(|[low, high]| 1.0 + (high - low) / self.size).product()
    }

    #[inline]
    pub(super) fn cell_of(&self, position: &[f64]) -> CellIndex {
        let mut cell = CellIndex::default();
        for (axis, &value) in position.iter().enumerate() {
            let is_longitude = axis == 0 && self.space == Space::Sphere;
            cell[axis] = self.index_of(if is_longitude { wrapped(value) } else { value });
        }
        cell
    }

    /// The cell that holds all of a box, if there is one.
    #[inline]
    pub(super) fn cell_around(&self, sides: &[[f64; 2]]) -> Option<CellIndex> {
        let [west, east] = sides[0];
        if self.space == Space::Sphere && (west < -180.0 || east >= 180.0) {
            return None;
        }
        let mut cell = CellIndex::default();
        for (axis, &[low, high]) in sides.iter().enumerate() {
            cell[axis] = self.index_of(low);
            if high >= self.edge(cell[axis].saturating_add(1)) {
                return None;
            }
        }
        Some(cell)
    }

    /// Appends bytes that sort as the cells' corners do.
    #[inline]
    pub(super) fn append_key(&self, cell: CellIndex, key: &mut GroupKey) {
        for &index in &cell[..self.space.dimensions()] {
            keys::append_int(index, key);
        }
    }

    pub(super) fn take_key(&self, key: &mut Fields<'_>) -> CellIndex {
        let mut cell = CellIndex::default();
        for index in &mut cell[..self.space.dimensions()] {
            *index = keys::take_int(key);
        }
        cell
    }
}

/// The same meridian, from -180 to below 180.
#[inline]
fn wrapped(lon: f64) -> f64 {
    if lon >= 180.0 {
        lon - 360.0
    } else if lon < -180.0 {
        lon + 360.0
    } else {
        lon
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_lies_in_the_cell_that_starts_at_it() {
        for (digits, decimals) in [(1, 1), (5, 2), (3, 1), (7, 3), (25, 0), (1, 7)] {
            let decimal = |steps: i64| format!("{steps}e-{decimals}").parse::<f64>().unwrap();
            let grid = Grid::new(decimal(digits), Space::Flat(1)).unwrap();
            for index in -3000..3000 {
                let edge = decimal(index * digits);
                assert_eq!(grid.edge(index), edge);
                assert_eq!(grid.index_of(edge), index);
                assert_eq!(grid.index_of(edge.next_down()), index - 1);
            }
        }
    }
}

//! The map of a grid.

use std::collections::BTreeMap;

use super::classes::{Classes, short};
use super::frame::{Frame, MAP_PIXELS};
use crate::geometry::{Intervals, Space};
use crate::query::count::{CountRow, Grid};

/// More squares than the map has pixels would only take memory.
const MAX_SQUARES: usize = (MAP_PIXELS * MAP_PIXELS) as usize;

pub(crate) struct CellMap {
    grid: Grid,
    /// A square of the map has 2 to this power cells along each side.
    doublings: u32,
    /// The expected count of each square, by column and then by row.
    squares: BTreeMap<[i64; 2], f64>,
}

/// Squares of one class, one above the other.
struct Bar {
    class: usize,
    first: [i64; 2],
    last: [i64; 2],
}

impl CellMap {
    pub fn new(grid: Grid) -> CellMap {
        CellMap { grid, doublings: 0, squares: BTreeMap::new() }
    }

    pub fn add(&mut self, row: &CountRow<'_>) {
        let square = [0, 1].map(|axis| row.cell[axis] >> self.doublings);
        *self.squares.entry(square).or_default() += row.tally.expected;
        if self.squares.len() > MAX_SQUARES {
            self.double_squares();
        }
    }

    fn double_squares(&mut self) {
        self.doublings += 1;
        for ([x, y], expected) in std::mem::take(&mut self.squares) {
            *self.squares.entry([x >> 1, y >> 1]).or_default() += expected;
        }
    }

    fn cells_per_side(&self) -> f64 {
        f64::from(self.doublings).exp2()
    }

    fn sides(&self, square: [i64; 2]) -> Intervals {
        let side = self.grid.size * self.cells_per_side();
        let sides = square.map(|index| [index as f64 * side, (index as f64 + 1.0) * side]);
        match self.grid.space {
            Space::Sphere => [
                sides[0].map(|lon| lon.clamp(-180.0, 180.0)),
                sides[1].map(|lat| lat.clamp(-90.0, 90.0)),
            ],
            Space::Flat(_) => sides,
        }
    }

    fn frame(&self) -> Frame {
        Frame::around(self.squares.keys().map(|&square| self.sides(square)), self.grid.space)
    }

    pub fn draw(mut self) -> String {
        let mut frame = self.frame();
        while self.squares.len() > 1
            && self.grid.size * self.cells_per_side() * frame.scales[1] < 1.0
        {
            self.double_squares();
            frame = self.frame();
        }
        let cells = self.cells_per_side().powi(2);
        let classes = Classes::of(self.squares.values().map(|expected| expected / cells));

        let mut bars: Vec<Bar> = Vec::new();
        for (&[x, y], expected) in &self.squares {
            let class = classes.class_of(expected / cells);
            match bars.last_mut() {
                Some(bar) if bar.class == class && bar.last == [x, y - 1] => bar.last = [x, y],
                _ => bars.push(Bar { class, first: [x, y], last: [x, y] }),
            }
        }
        let mut paths = vec![String::new(); classes.len()];
        for Bar { class, first, last } in bars {
            let sides = self.sides(first);
            let turn = frame.turn_for(&sides);
            let [[left, right], [bottom, _]] = sides;
            let [_, [_, top]] = self.sides(last);
            let [left, top] = frame.pixel([left + turn, top]);
            let [right, bottom] = frame.pixel([right + turn, bottom]);
            paths[class] += &format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}z");
        }
        let mut shapes = String::new();
        for (class, path) in paths.iter().enumerate().filter(|(_, path)| !path.is_empty()) {
            let colour = classes.colour(class);
            shapes +=
                &format!("<path fill=\"{colour}\" shape-rendering=\"crispEdges\" d=\"{path}\"/>\n");
        }
        frame.picture(&shapes, &classes, &self.notes())
    }

    fn notes(&self) -> Vec<String> {
        let unit = if self.grid.space == Space::Sphere { "°" } else { "" };
        let mut notes = vec![format!("in cells of {}{unit}", short(self.grid.size))];
        if self.doublings > 0 {
            notes.push(format!("mean of {0} × {0} cells", short(self.cells_per_side())));
        }
        notes.push(format!("{} in all", short(self.squares.values().sum())));
        notes
    }
}

//! The outline of a union of polygons whose rings may cross and overlap in any way.

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::{IntOverlayOptions, Overlay, ShapeType};
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::core::solver::Solver;
use i_overlay::i_float::int::point::IntPoint;
use rustc_hash::FxHashMap;

use super::plane::{Intervals, Point};

/// `i_overlay` computes with integers, which must stay below 2^62.
const GRID_BITS: i32 = 60;
/// Fewer would take more rounds, and more would cross each other more often.
const NEIGHBOURS_AT_ONCE: usize = 16;

/// In all rings here, the last vertex is joined to the first.
pub(super) struct PolygonRings {
    pub shell: Vec<Point>,
    pub holes: Vec<Vec<Point>>,
}

type GridRing = Vec<IntPoint<i64>>;

/// Rings that do not cross, and have the union to the left of their edges.
///
/// A ring of the input holds the points that it circles an odd number of times. A polygon is its
/// shell less each of its holes. Edges may move by [`displacement`].
pub(super) fn outline(polygons: &[PolygonRings]) -> Vec<Vec<Point>> {
    let holes = polygons.iter().flat_map(|polygon| &polygon.holes);
    let mut grid = Grid::around(polygons.iter().map(|polygon| &polygon.shell).chain(holes));
    let mut overlay = new_overlay();
    let mut rings = Vec::new();
    for polygon in polygons {
        let mut shell = untangle(&mut overlay, grid.snap(&polygon.shell));
        let mut holes = Vec::new();
        for hole in &polygon.holes {
            holes.extend(untangle(&mut overlay, grid.snap(hole)));
        }
        if !holes.is_empty() {
            shell = subtract(&mut overlay, &shell, &holes);
        }
        rings.extend(shell);
    }
    if polygons.len() > 1 {
        rings = subtract(&mut overlay, &rings, &[]);
    }
    rings.iter().map(|ring| grid.restore(ring)).collect()
}

/// [`outline`] for anticlockwise rings that mostly overlap their neighbours in the list. Uniting
/// those first removes most edges before they can cross many others.
pub(super) fn of_neighbours(rings: &[Vec<Point>]) -> Vec<Vec<Point>> {
    let mut grid = Grid::around(rings.iter());
    let mut overlay = new_overlay();
    let mut groups: Vec<Vec<GridRing>> = rings.iter().map(|ring| vec![grid.snap(ring)]).collect();
    loop {
        let unite =
            |neighbours: &[Vec<GridRing>]| subtract(&mut overlay, &neighbours.concat(), &[]);
        groups = groups.chunks(NEIGHBOURS_AT_ONCE).map(unite).collect();
        if groups.len() <= 1 {
            return groups.iter().flatten().map(|ring| grid.restore(ring)).collect();
        }
    }
}

fn new_overlay() -> Overlay<i64> {
    Overlay::new_custom(0, IntOverlayOptions::keep_all_points(), Solver::AUTO)
}

/// How far [`outline`] may move an edge within a box. The crossing of two edges is rounded to an
/// `f64`, which is far coarser than the grid.
pub(super) fn displacement(sides: &Intervals) -> f64 {
    let magnitude = sides.as_flattened().iter().fold(0.0, |largest, end| end.abs().max(largest));
    2.0 * f64::EPSILON * magnitude
}

/// The outline of what one ring holds, as rings that do not cross themselves.
fn untangle(overlay: &mut Overlay<i64>, ring: GridRing) -> Vec<GridRing> {
    if ring.len() < 3 {
        return Vec::new();
    }
    match overlay.simplify_contour(&ring, FillRule::EvenOdd) {
        Some(shapes) => shapes.into_iter().flatten().collect(),
        None => vec![ring],
    }
}

/// The union of some outlines, less the union of others.
fn subtract(overlay: &mut Overlay<i64>, kept: &[GridRing], removed: &[GridRing]) -> Vec<GridRing> {
    overlay.clear();
    for ring in kept {
        overlay.add_contour(ring, ShapeType::Subject);
    }
    for ring in removed {
        overlay.add_contour(ring, ShapeType::Clip);
    }
    let shapes = overlay.overlay(OverlayRule::Difference, FillRule::NonZero);
    shapes.into_iter().flatten().collect()
}

/// Takes coordinates to integers and back, so that those of the input come back unchanged.
struct Grid {
    x: GridAxis,
    y: GridAxis,
}

impl Grid {
    fn around<'a>(rings: impl Iterator<Item = &'a Vec<Point>>) -> Grid {
        let mut largest_x: f64 = 0.0;
        let mut largest_y: f64 = 0.0;
        for [x, y] in rings.flatten() {
            largest_x = largest_x.max(x.abs());
            largest_y = largest_y.max(y.abs());
        }
        Grid { x: GridAxis::new(largest_x), y: GridAxis::new(largest_y) }
    }

    fn snap(&mut self, ring: &[Point]) -> GridRing {
        ring.iter().map(|&[x, y]| IntPoint::new(self.x.snap(x), self.y.snap(y))).collect()
    }

    fn restore(&self, ring: &GridRing) -> Vec<Point> {
        ring.iter().map(|point| [self.x.restore(point.x), self.y.restore(point.y)]).collect()
    }
}

struct GridAxis {
    /// A power of two, so that only coordinates near zero have digits to lose.
    step: f64,
    /// The coordinates that lost digits, by the grid value that they were rounded to.
    rounded: FxHashMap<i64, f64>,
}

impl GridAxis {
    fn new(magnitude: f64) -> GridAxis {
        let (_, exponent) = libm::frexp(magnitude);
        let step = libm::ldexp(1.0, exponent - GRID_BITS).max(f64::MIN_POSITIVE);
        GridAxis { step, rounded: FxHashMap::default() }
    }

    fn snap(&mut self, coordinate: f64) -> i64 {
        let steps = (coordinate / self.step) as i64;
        if steps as f64 * self.step != coordinate {
            self.rounded.insert(steps, coordinate);
        }
        steps
    }

    fn restore(&self, steps: i64) -> f64 {
        match self.rounded.get(&steps) {
            Some(&coordinate) => coordinate,
            None => steps as f64 * self.step,
        }
    }
}

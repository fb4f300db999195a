//! A strip tree (Ballard 1981): each run of a line's segments is covered by a strip around its chord.
//!
//! Where a line is smooth, strips grow thin much faster than boxes grow small. So what a question
//! costs depends on the line's shape, and hardly on its number of vertices.

use super::hierarchy::{BoxHierarchy, Run};
use super::plane::{Point, cross, distance_to_segment, dot, offset_between};

/// Covers the rounding of a width, as a share of the chord's length.
const WIDTH_ROUNDING: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Strip {
    /// No point of the run is farther from the chord.
    pub width: f64,
    /// The signed area of the loop that follows the run and returns along the chord.
    area: f64,
    /// That area times the offset of its centroid from the run's first vertex.
    moment: Point,
}

impl Strip {
    /// The strip of each run, by its node.
    pub fn for_each_run(vertices: &[Point], runs: &BoxHierarchy) -> Vec<Strip> {
        let mut strips = vec![Strip::default(); runs.node_count()];
        Strip::fill(&mut strips, vertices, runs.root());
        strips
    }

    fn fill(strips: &mut [Strip], vertices: &[Point], run: Run) -> Strip {
        let chord = [vertices[run.start], vertices[run.end]];
        let mut strip = Strip::default();
        if let Some([first, second]) = run.halves() {
            let joint = vertices[first.end];
            let first = Strip::fill(strips, vertices, first);
            let second = Strip::fill(strips, vertices, second);
            strip.width = first.width.max(second.width) + distance_to_segment(joint, chord);
            strip.add_loop(first.area, first.moment, [0.0; 2]);
            strip.add_loop(second.area, second.moment, offset_between(chord[0], joint));
            strip.add_triangle([chord[0], joint, chord[1]]);
        } else {
            for index in run.start + 1..run.end {
                strip.width = strip.width.max(distance_to_segment(vertices[index], chord));
                strip.add_triangle([chord[0], vertices[index], vertices[index + 1]]);
            }
        }
        let [dx, dy] = offset_between(chord[0], chord[1]);
        strip.width += WIDTH_ROUNDING * (dx.abs() + dy.abs() + strip.width);
        strips[run.node] = strip;
        strip
    }

    /// Adds a loop whose moment is taken about `offset`.
    fn add_loop(&mut self, area: f64, moment: Point, offset: Point) {
        self.area += area;
        for axis in 0..2 {
            self.moment[axis] += moment[axis] + area * offset[axis];
        }
    }

    /// The first corner must be the run's first vertex.
    fn add_triangle(&mut self, [first, second, third]: [Point; 3]) {
        let to_second = offset_between(first, second);
        let to_third = offset_between(first, third);
        let centroid = [0, 1].map(|axis| (to_second[axis] + to_third[axis]) / 3.0);
        self.add_loop(cross(to_second, to_third) / 2.0, [0.0; 2], centroid);
    }

    /// Two vertices that can stand in for all of the run's inner ones: with the chord they enclose
    /// the same area, whose centroid lies as far along it. They are offsets from the first vertex,
    /// as `chord` is, which must not be zero.
    #[inline]
    pub fn stand_ins(&self, chord: Point) -> [Point; 2] {
        let [dx, dy] = chord;
        let inverse_square = 1.0 / dot(chord, chord);
        // In units of the chord, heights h and k at its thirds enclose (h + k) / 3, with a moment
        // of (k - h) / 18 about its middle.
        let area = self.area * inverse_square;
        let moment = dot(self.moment, chord) * inverse_square * inverse_square - area / 2.0;
        let at = |along: f64, height: f64| [along * dx + height * dy, along * dy - height * dx];
        [at(1.0 / 3.0, 1.5 * area - 9.0 * moment), at(2.0 / 3.0, 1.5 * area + 9.0 * moment)]
    }
}

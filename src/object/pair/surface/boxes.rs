//! Two boxes. Their difference has independent coordinates, each the sum of two uniform values.

use super::layout::PairLayout;
use super::piecewise::{Breakpoints, half_chord, integrate_pieces};

/// The sum of two uniform values around zero, whose density is a trapezoid.
#[derive(Clone, Copy)]
pub(super) struct Trapezoid {
    /// Half the range of each. Both may be 0.
    wide: f64,
    narrow: f64,
}

impl Trapezoid {
    pub fn new(first: f64, second: f64) -> Trapezoid {
        Trapezoid { wide: first.max(second), narrow: first.min(second) }
    }

    /// Where the density ends.
    pub fn reach(self) -> f64 {
        self.wide + self.narrow
    }

    /// Where the density starts to fall.
    pub fn shoulder(self) -> f64 {
        self.wide - self.narrow
    }

    /// It is infinite at 0 if both ranges are empty.
    pub fn density(self, x: f64) -> f64 {
        if x.abs() <= self.shoulder() {
            return 0.5 / self.wide;
        }
        let to_end = self.reach() - x.abs();
        if to_end > 0.0 { to_end / self.narrow / (4.0 * self.wide) } else { 0.0 }
    }

    fn cdf(self, x: f64) -> f64 {
        let to_end = self.reach() - x.abs();
        let tail = if to_end <= 0.0 {
            0.0
        } else if x.abs() <= self.shoulder() {
            (self.wide - x.abs()) / (2.0 * self.wide)
        } else {
            to_end / self.narrow * to_end / (8.0 * self.wide)
        };
        if x < 0.0 { tail } else { 1.0 - tail }
    }

    /// The mean of the amount by which it exceeds `x`, which is not negative.
    pub fn mean_excess(self, x: f64) -> f64 {
        let to_end = self.reach() - x;
        if to_end <= 0.0 {
            0.0
        } else if x <= self.shoulder() {
            ((self.wide - x).powi(2) + self.narrow * self.narrow / 3.0) / (4.0 * self.wide)
        } else {
            to_end / self.narrow * to_end * to_end / (24.0 * self.wide)
        }
    }
}

fn differences(layout: &PairLayout) -> [Trapezoid; 2] {
    [
        Trapezoid::new(layout.small.along, layout.large.along),
        Trapezoid::new(layout.small.across, layout.large.across),
    ]
}

pub(super) fn overlap(layout: &PairLayout) -> f64 {
    let [along_x, along_y] = differences(layout);
    let x_density = along_x.density(layout.offset[0]);
    let y_density = along_y.density(layout.offset[1]);
    // One may be infinite while the other is zero.
    if x_density == 0.0 || y_density == 0.0 { 0.0 } else { x_density * y_density }
}

/// An integral along the axis on which the difference is wider, of the chance on the other axis.
pub(super) fn chance_within(layout: &PairLayout, distance: f64, tolerance: f64) -> f64 {
    let differences = differences(layout);
    let outer_axis = if differences[0].reach() >= differences[1].reach() { 0 } else { 1 };
    let outer = differences[outer_axis];
    let inner = differences[1 - outer_axis];
    // The centre of the disc that the displacement must lie in.
    let x = layout.offset[outer_axis].abs();
    let y = layout.offset[1 - outer_axis].abs();

    let mut breakpoints = Breakpoints::from_slice(&[-outer.shoulder(), outer.shoulder()]);
    for kink in [-inner.reach(), -inner.shoulder(), inner.shoulder(), inner.reach()] {
        if (y - kink).abs() < distance {
            let half = half_chord(distance, y - kink);
            breakpoints.extend([x - half, x + half]);
        }
    }
    let widest = half_chord(distance, (y - inner.reach()).max(0.0));
    let range = [(x - widest).max(-outer.reach()), (x + widest).min(outer.reach())];
    integrate_pieces(range, breakpoints, tolerance, |place| {
        let half = half_chord(distance, place - x);
        outer.density(place) * (inner.cdf(half - y) - inner.cdf(-half - y))
    })
}

//! Components for the tests, and their integrals straight from the definitions.

use rand::RngExt;
use rand_pcg::Pcg64;

use crate::object::pair::solid::SolidPair;
use crate::object::{Component, Spread};

/// A logistic distribution of this scale is near a standard Gaussian, with longer tails.
const LOGISTIC_SCALE: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Box,
    Ball,
    Gaussian(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Example {
    pub form: Form,
    pub centre: [f64; 3],
    pub scales: [f64; 3],
}

impl Example {
    pub fn point(centre: [f64; 3]) -> Example {
        Example { form: Form::Box, centre, scales: [0.0; 3] }
    }

    pub fn ball(centre: [f64; 3], radius: f64) -> Example {
        Example { form: Form::Ball, centre, scales: [radius; 3] }
    }

    pub fn cuboid(centre: [f64; 3], half_sides: [f64; 3]) -> Example {
        Example { form: Form::Box, centre, scales: half_sides }
    }

    pub fn gaussian(centre: [f64; 3], sigmas: [f64; 3], truncate: f64) -> Example {
        Example { form: Form::Gaussian(truncate), centre, scales: sigmas }
    }

    pub const KINDS: usize = 7;

    /// Of one of the kinds, and often thin or flat.
    pub fn random(random: &mut Pcg64, kind: usize, centre: [f64; 3], size: f64) -> Example {
        let mut scales = [0.0; 3].map(|_| match random.random_range(0..10) {
            0 => 0.0,
            1 => size * 1e-6,
            2 => size * 0.03,
            _ => size * random.random_range(0.3..1.0),
        });
        scales[random.random_range(0..3)] = size;
        let tight = [0.1, 1.0, 2.0, 3.0, 4.0][random.random_range(0..5)];
        let loose = [5.0, 5.0, 100.0][random.random_range(0..3)];
        match kind {
            0 => Example::point(centre),
            1 => Example::ball(centre, size),
            2 => Example::cuboid(centre, scales),
            3 => Example::gaussian(centre, [size; 3], loose),
            4 => Example::gaussian(centre, scales, loose),
            5 => Example::gaussian(centre, [size; 3], tight),
            _ => Example::gaussian(centre, scales, tight),
        }
    }

    fn corners(&self) -> [[f64; 3]; 2] {
        [-1.0, 1.0].map(|side| [0, 1, 2].map(|axis| self.centre[axis] + side * self.scales[axis]))
    }

    fn component<'a>(&'a self, [low, high]: &'a [[f64; 3]; 2]) -> Component<'a> {
        let [sigma_x, sigma_y, sigma_z] = self.scales;
        let centre = &self.centre;
        match self.form {
            Form::Box => Component::Rectangle { low, high },
            Form::Ball => Component::Ball { centre, radius: self.scales[0] },
            Form::Gaussian(truncate) => {
                let spread = Spread::Axes { sigma_x, sigma_y, sigma_z };
                Component::Gaussian { centre, spread, truncate }
            }
        }
    }

    pub fn with(&self, other: &Example) -> SolidPair {
        SolidPair::new(self.component(&self.corners()), other.component(&other.corners()))
    }

    /// Takes the coordinates in turn, each within what the ones before leave of the support.
    fn draw(&self, units: [f64; 3], axes: &[usize]) -> Draw {
        let mut draw = Draw { position: self.centre, weight: 1.0, room: 1.0 };
        if let Form::Gaussian(truncate) = self.form {
            draw.room = truncate.min(8.0);
        }
        for (&axis, unit) in axes.iter().zip(units) {
            let mut standard = draw.room * (2.0 * unit - 1.0);
            if let Form::Gaussian(_) = self.form {
                let end = (draw.room / (2.0 * LOGISTIC_SCALE)).tanh();
                let level = end * (2.0 * unit - 1.0);
                standard = 2.0 * LOGISTIC_SCALE * level.atanh();
                draw.weight *= (-standard * standard / 2.0).exp() * end / (1.0 - level * level);
            } else {
                draw.weight *= draw.room;
            }
            draw.position[axis] += self.scales[axis] * standard;
            if self.form != Form::Box {
                draw.room = (draw.room * draw.room - standard * standard).max(0.0).sqrt();
            }
        }
        draw
    }

    /// An antiderivative of the density along a line, in standard units.
    fn mass_up_to(&self, standard: f64) -> f64 {
        match self.form {
            Form::Gaussian(_) => libm::erf(standard / 2.0_f64.sqrt()),
            Form::Box | Form::Ball => standard,
        }
    }
}

struct Draw {
    position: [f64; 3],
    weight: f64,
    /// How far the support reaches along the next axis, in standard units.
    room: f64,
}

/// Halton's sequence.
fn halton(index: u32, bases: [u32; 3]) -> [f64; 3] {
    bases.map(|base| {
        let mut rest = index + 1;
        let mut digit_value = 1.0;
        let mut sum = 0.0;
        while rest > 0 {
            digit_value /= f64::from(base);
            sum += digit_value * f64::from(rest % base);
            rest /= base;
        }
        sum
    })
}

/// Draws `a` and two coordinates of `b`, and integrates along the longest axis of `b`.
pub fn chance_within(a: &Example, b: &Example, distance: f64, samples: u32) -> f64 {
    let longest = |example: &Example| example.scales.into_iter().fold(0.0, f64::max);
    let [a, b] = if longest(a) <= longest(b) { [a, b] } else { [b, a] };
    let last = b.scales.iter().position(|&scale| scale == longest(b)).unwrap();
    let others = [(last + 1) % 3, (last + 2) % 3];
    let mut inside = 0.0;
    let mut total = 0.0;
    for index in 0..samples {
        let from = a.draw(halton(index, [5, 7, 11]), &[0, 1, 2]);
        let to = b.draw(halton(index, [2, 3, 13]), &others);
        let offset = [0, 1, 2].map(|axis| from.position[axis] - to.position[axis]);
        let across = offset[others[0]].hypot(offset[others[1]]);
        let half_chord = (distance * distance - across * across).max(0.0).sqrt();
        let mass_up_to = |end: f64| b.mass_up_to((end / b.scales[last]).clamp(-to.room, to.room));
        let mass = mass_up_to(offset[last] + half_chord) - mass_up_to(offset[last] - half_chord);
        inside += from.weight * to.weight * mass;
        total += from.weight * to.weight * 2.0 * b.mass_up_to(to.room);
    }
    inside / total
}

/// For the unit ball and a smaller one, with `separation` above `distance`. The density of their
/// difference is the volume of their lens, over the volumes of both.
pub fn chance_of_balls(radius: f64, separation: f64, distance: f64) -> f64 {
    const SHELLS: u32 = 2000;
    let start = separation - distance;
    let end = (1.0 + radius).min(separation + distance);
    let kink = (1.0 - radius).clamp(start, end);
    let mut sum = 0.0;
    for [from, to] in [[start, kink], [kink, end]] {
        let step = (to - from) / f64::from(SHELLS);
        for shell in 0..SHELLS {
            let length = from + step * (f64::from(shell) + 0.5);
            // The share of the smaller ball that lies in the lens.
            let mut lens = 1.0;
            if length > 1.0 - radius {
                let breadth = length * (length + 2.0 + 2.0 * radius) - 3.0 * (1.0 - radius).powi(2);
                lens = (1.0 + radius - length).powi(2) * breadth / (16.0 * length * radius.powi(3));
            }
            let cap = (length - start) * (separation + distance - length) / (4.0 * separation);
            sum += 3.0 * length * lens * cap * step;
        }
    }
    sum
}

pub fn mean_distance(a: &Example, b: &Example, samples: u32) -> f64 {
    let mut sum = 0.0;
    let mut total = 0.0;
    for index in 0..samples {
        let from = a.draw(halton(index, [7, 11, 13]), &[0, 1, 2]);
        let to = b.draw(halton(index, [2, 3, 5]), &[0, 1, 2]);
        let squares = [0, 1, 2].map(|axis| (from.position[axis] - to.position[axis]).powi(2));
        sum += from.weight * to.weight * squares.iter().sum::<f64>().sqrt();
        total += from.weight * to.weight;
    }
    sum / total
}

/// The share of an example in a box or a ball, over that one's volume. Each column of a grid over
/// x and y is integrated along z.
pub fn overlap(example: &Example, uniform: &Example, cells: u32) -> f64 {
    let mut inside = 0.0;
    let mut total = 0.0;
    for cell in 0..cells * cells {
        let units = [cell % cells, cell / cells, 0];
        let column = uniform.draw(units.map(|i| (f64::from(i) + 0.5) / f64::from(cells)), &[0, 1]);
        let standard = |axis: usize, at: f64| (at - example.centre[axis]) / example.scales[axis];
        let [x, y] = [0, 1].map(|axis| standard(axis, column.position[axis]));
        let mut density = 1.0 / example.scales.iter().product::<f64>();
        let mut room = 0.0;
        match example.form {
            Form::Box if x.abs().max(y.abs()) > 1.0 => {}
            Form::Box => {
                room = 1.0;
                density /= 8.0;
            }
            Form::Ball => {
                room = (1.0 - x * x - y * y).max(0.0).sqrt();
                density *= 0.75 / std::f64::consts::PI;
            }
            Form::Gaussian(cut) => {
                room = (cut * cut - x * x - y * y).max(0.0).sqrt();
                let at_cut = std::f64::consts::FRAC_2_PI.sqrt() * cut * (-cut * cut / 2.0).exp();
                let kept = example.mass_up_to(cut) - at_cut;
                density *= (-(x * x + y * y) / 2.0).exp() / (2.0 * std::f64::consts::TAU * kept);
            }
        }
        let half_height = column.room * uniform.scales[2];
        let mass_up_to = |z: f64| example.mass_up_to(standard(2, z).clamp(-room, room));
        let z = uniform.centre[2];
        let mass = mass_up_to(z + half_height) - mass_up_to(z - half_height);
        inside += column.weight * density * example.scales[2] * mass;
        total += column.weight * 2.0 * half_height;
    }
    inside / total
}

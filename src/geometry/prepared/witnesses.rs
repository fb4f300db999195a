//! What a ball can tell of the points in coded boxes that cross its edge.
//!
//! Each face of a box around points has a point on it. So a face inside the ball proves one point
//! inside, and a face outside proves one outside. This is the MINMAXDIST of Roussopoulos et al. (1995).

use pulp::Arch;

use super::coarse::{AxisDecoder, CoarseBall};
use super::kernel::Ball;
use crate::geometry::coded::{CodedBoxes, Codes, MAX_SLACK};
use crate::geometry::lanes::{LANES, LaneMask, first_lanes, max, min};
use crate::geometry::simd::{Isa, Task, dispatch};

/// The boxes that surely hold a point inside a region, and those that surely hold one outside.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Witnesses {
    pub inside: LaneMask,
    pub outside: LaneMask,
}

impl Ball {
    /// `None` if the frame reaches too far for f32.
    #[inline]
    pub fn witnesses(&self, arch: Arch, boxes: CodedBoxes<'_>) -> Option<Witnesses> {
        dispatch(arch, FindWitnesses { ball: self, boxes })
    }
}

struct FindWitnesses<'a> {
    ball: &'a Ball,
    boxes: CodedBoxes<'a>,
}

impl Task for FindWitnesses<'_> {
    type Output = Option<Witnesses>;

    #[inline(always)]
    fn run(self, isa: impl Isa) -> Option<Witnesses> {
        self.ball.with_decoders(
            self.boxes,
            #[inline(always)]
            |ball, codes, decoders| find(isa, ball, codes, decoders),
        )
    }
}

#[inline(always)]
fn find(isa: impl Isa, ball: CoarseBall, codes: Codes<'_>, decoders: &[AxisDecoder]) -> Witnesses {
    let add = |total: f32, gap: f32| ball.metric.add(total, gap);
    // The totals, over the axes so far, at each box's nearest and farthest point.
    let mut nearest = [0.0; LANES];
    let mut farthest = [0.0; LANES];
    // One of its points has a total of at most the first, and one of at least the second.
    let mut one_within = [f32::INFINITY; LANES];
    let mut one_beyond = [0.0; LANES];
    for (axis, decoder) in decoders[..ball.axes].iter().enumerate() {
        let low = &codes.bytes[2 * axis * codes.len..][..LANES];
        let high = &codes.bytes[(2 * axis + 1) * codes.len..][..LANES];
        // How far within a face its point may lie. The decoder's margins now count against it.
        let slack = f32::from(MAX_SLACK) * decoder.step + 2.0 * (decoder.high - decoder.low);
        for lane in 0..LANES {
            let above = decoder.low + f32::from(low[lane]) * decoder.step;
            let below = -decoder.high - f32::from(high[lane]) * decoder.step;
            let least = max(max(above, below), 0.0);
            let greatest = max(-above, -below);
            let near_face = min(above.abs(), below.abs()) + slack;
            let far_face = max(greatest - slack, 0.0);
            // The point is on a face of an earlier axis, or of this one.
            one_within[lane] = min(add(one_within[lane], greatest), add(farthest[lane], near_face));
            one_beyond[lane] = max(add(one_beyond[lane], least), add(nearest[lane], far_face));
            nearest[lane] = add(nearest[lane], least);
            farthest[lane] = add(farthest[lane], greatest);
        }
    }
    let present = first_lanes(codes.len);
    Witnesses {
        inside: isa.at_most_f32(one_within, ball.inside_limit) & present,
        outside: !isa.at_most_f32(one_beyond, ball.touching_limit) & present,
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::super::kernel::Kernel;
    use super::*;
    use crate::geometry::lanes::{Points, lanes_in};
    use crate::geometry::{Metric, Rect, kd};

    /// Points on a small lattice, so that many tie and some lie exactly on the edge.
    #[test]
    fn every_witness_exists() {
        const GROUP_LEN: usize = 4;
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        let mut found = 0;
        for round in 0..6000 {
            let axes = rng.random_range(1..=4);
            let [origin, unit] =
                [[0.0, 1.0], [-5e6, 1e-9], [9e14, 0.125], [0.0, 1e-200]][round % 4];
            let steps = [2, 9, 3000][rng.random_range(0..3)];
            let mut place = || origin + unit * f64::from(rng.random_range(0..steps));
            let mut group = || Vec::from_iter((0..GROUP_LEN * axes).map(|_| place()));
            let groups: Vec<Vec<f64>> = (0..1 + round % LANES).map(|_| group()).collect();
            let centre: Vec<f64> = (0..axes).map(|_| place()).collect();
            let radius = place() - origin;
            let around = |group: &Vec<f64>| {
                let column = |axis: usize| group[axis * GROUP_LEN..][..GROUP_LEN].iter().copied();
                Rect::from_fn(axes, |axis| kd::span(column(axis)))
            };
            let rects: Vec<Rect> = groups.iter().map(around).collect();
            let frame = Rect::from_fn(axes, |axis| kd::cover(rects.iter().map(|r| r.side(axis))));
            let mut bytes = vec![0; 2 * axes * rects.len()];
            Codes::encode(&mut bytes, &frame, rects.iter());
            let boxes = Codes { bytes: &bytes, len: rects.len() }.within(&frame);
            assert!((0..rects.len()).all(|lane| boxes.is_tight(lane, &rects[lane])));

            let ball = Ball::new(&centre, radius, Metric::ALL[round % 3]);
            let witnesses = ball.witnesses(Arch::new(), boxes).unwrap_or_default();
            let kernel = Kernel::Ball(ball);
            let inside = |lane: usize| {
                kernel.select(Arch::new(), Points { columns: &groups[lane], len: GROUP_LEN })
            };
            assert!(lanes_in(witnesses.inside).all(|lane| inside(lane) != 0));
            assert!(lanes_in(witnesses.outside).all(|lane| inside(lane) != first_lanes(GROUP_LEN)));
            found += (witnesses.inside & witnesses.outside).count_ones();
        }
        assert!(found > 1000, "{found}");
    }
}

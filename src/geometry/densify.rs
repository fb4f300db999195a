//! Replaces curves by straight edges that stay near them.

use super::antimeridian::shorter_step;
use super::plane::Point;
use super::sphere::RADIUS;

/// No straight edge strays farther from its curve, in metres.
const TOLERANCE: f64 = 0.05;
/// A curve with a bend each way passes through its chord's middle, so no piece is longer than this.
const MAX_PIECE_METRES: f64 = 50e3;
/// Enough such pieces to go round the globe.
const MAX_PIECES: f64 = 1024.0;
/// Where a curve jumps, as it does at a pole, no halving would ever be enough.
const MAX_HALVINGS: u32 = 24;

/// The coordinates that a curve runs in.
#[derive(Clone, Copy)]
pub(crate) enum Surface {
    /// Longitude and latitude. Edges take the shorter way.
    Globe,
    Map {
        unit_in_metres: f64,
    },
}

pub(crate) enum DensifyError {
    /// The curve has no point at this share of its length.
    Undefined(f64),
    TooManyVertices,
}

pub(crate) struct Densifier {
    pub surface: Surface,
    /// How many more vertices it may add.
    pub budget: usize,
}

#[derive(Clone, Copy)]
struct Sample {
    share: f64,
    point: Point,
}

impl Densifier {
    /// Continues a line that ends where a curve starts. `curve` takes a share from 0 to 1 of a length
    /// of about `metres`.
    pub fn follow(
        &mut self,
        line: &mut Vec<Point>,
        metres: f64,
        curve: &impl Fn(f64) -> Option<Point>,
    ) -> Result<(), DensifyError> {
        let mut from = match line.last() {
            Some(&point) => Sample { share: 0.0, point },
            None => Sample::of(curve, 0.0)?,
        };
        if line.is_empty() {
            line.push(from.point);
        }
        let pieces = (metres / MAX_PIECE_METRES).ceil().clamp(1.0, MAX_PIECES) as u32;
        self.spend(pieces.saturating_sub(1) as usize)?;
        for piece in 1..=pieces {
            let to = Sample::of(curve, f64::from(piece) / f64::from(pieces))?;
            self.halve(line, [from, to], MAX_HALVINGS, curve)?;
            from = to;
        }
        Ok(())
    }

    fn halve(
        &mut self,
        line: &mut Vec<Point>,
        [from, to]: [Sample; 2],
        halvings: u32,
        curve: &impl Fn(f64) -> Option<Point>,
    ) -> Result<(), DensifyError> {
        let middle = Sample::of(curve, from.share.midpoint(to.share))?;
        if halvings == 0 || self.stray(middle.point, [from.point, to.point]) <= TOLERANCE {
            line.push(to.point);
            return Ok(());
        }
        self.spend(1)?;
        self.halve(line, [from, middle], halvings - 1, curve)?;
        self.halve(line, [middle, to], halvings - 1, curve)
    }

    fn spend(&mut self, vertices: usize) -> Result<(), DensifyError> {
        self.budget = self.budget.checked_sub(vertices).ok_or(DensifyError::TooManyVertices)?;
        Ok(())
    }

    /// The metres from a point to an edge.
    fn stray(&self, point: Point, edge: [Point; 2]) -> f64 {
        let [[x, y], [end_x, end_y]] = [point, edge[1]].map(|other| match self.surface {
            Surface::Globe => {
                let degree = RADIUS.to_radians();
                let widest = edge[0][1].abs().min(edge[1][1].abs()).min(point[1].abs());
                let east = shorter_step(edge[0][0], other[0]) * widest.to_radians().cos();
                [east * degree, (other[1] - edge[0][1]) * degree]
            }
            Surface::Map { unit_in_metres } => {
                [0, 1].map(|axis| (other[axis] - edge[0][axis]) * unit_in_metres)
            }
        });
        let squared_length = end_x * end_x + end_y * end_y;
        let along =
            if squared_length > 0.0 { (x * end_x + y * end_y) / squared_length } else { 0.0 };
        let along = along.clamp(0.0, 1.0);
        (x - along * end_x).hypot(y - along * end_y)
    }
}

impl Sample {
    fn of(curve: &impl Fn(f64) -> Option<Point>, share: f64) -> Result<Sample, DensifyError> {
        let point = curve(share).ok_or(DensifyError::Undefined(share))?;
        Ok(Sample { share, point })
    }
}

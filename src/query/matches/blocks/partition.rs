//! Makes blocks as a VAMSplit R-tree makes its leaves: the points are halved again and again, along
//! the dimension with the highest variance. The weight is one of the dimensions.
//!
//! Points that do not fit the memory are halved on disk, at the median of a sample.

use std::cmp::Ordering;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::error::Result;
use crate::query::Reader;
use crate::query::matches::point_block::{BLOCKS_PART, MAX_BLOCK_BYTES, PointBlock, copy_points};
use crate::query::matches::points::EXTRA_COLUMNS;
use crate::query::pairs::JoinInputs;
use crate::spill::Spool;

/// Points on their way to or from a spool are taken so many at a time.
const RUN_POINTS: usize = 2048;
/// The median of so many points is within a few percent of the middle.
const SAMPLE_POINTS: usize = 512;

const LINE_COLUMNS: usize = 1 + EXTRA_COLUMNS;
const PLANE_COLUMNS: usize = 2 + EXTRA_COLUMNS;

/// The two halves of a split, as places in an array.
const LOWER: usize = 0;
const UPPER: usize = 1;

/// The points of one file, on a line or in the plane.
pub(super) struct CopiedPoints {
    spool: Spool,
    pub len: usize,
}

impl CopiedPoints {
    pub fn of_file(inputs: &JoinInputs, pages: &mut Reader<'_>, file: usize) -> Result<Self> {
        let mut spool = inputs.spool();
        let mut len = 0;
        copy_points(inputs, pages, file, RUN_POINTS, |values| {
            len += values.len() / (inputs.space.axes() + EXTRA_COLUMNS);
            spool.append(bytemuck::cast_slice(values))
        })?;
        Ok(CopiedPoints { spool, len })
    }

    /// Writes blocks of up to `block_size` points to `output`.
    pub fn partition(
        self,
        inputs: &JoinInputs,
        block_size: usize,
        output: &mut Spool,
    ) -> Result<Vec<PointBlock>> {
        if self.len == 0 {
            Ok(Vec::new())
        } else if inputs.space.axes() == 1 {
            Partitioner::<LINE_COLUMNS>::run(self, inputs, block_size, output)
        } else {
            Partitioner::<PLANE_COLUMNS>::run(self, inputs, block_size, output)
        }
    }
}

/// Some points that lie one after another in a spool.
#[derive(Clone, Copy)]
struct Pile {
    /// Whether that is the spool of the lower halves or of the upper ones.
    half: usize,
    offset: u64,
    len: usize,
}

/// The piles that are left after some rounds of halving. They share two spools, so the buffers are
/// few however deep the splits go.
struct Level {
    spools: [Spool; 2],
    piles: Vec<Pile>,
}

impl Level {
    fn read<const COLUMNS: usize>(
        &self,
        pile: Pile,
        first: usize,
        len: usize,
    ) -> Result<Vec<[f64; COLUMNS]>> {
        let mut points = vec![[0.0; COLUMNS]; len];
        let offset = pile.offset + first as u64 * size_of::<[f64; COLUMNS]>() as u64;
        self.spools[pile.half].read(offset, bytemuck::cast_slice_mut(&mut points))?;
        Ok(points)
    }

    /// A point from each of some equal stretches. Even steps could keep time with the objects.
    fn sample<const COLUMNS: usize>(&self, pile: Pile) -> Result<Vec<[f64; COLUMNS]>> {
        let mut rng = Pcg64Mcg::seed_from_u64(0);
        let stretch = (pile.len / SAMPLE_POINTS).max(1);
        let mut sample = Vec::new();
        for start in (0..=pile.len - stretch).step_by(stretch) {
            sample.extend(self.read::<COLUMNS>(pile, start + rng.random_range(0..stretch), 1)?);
        }
        Ok(sample)
    }
}

/// A point is an array of its `COLUMNS`, so that it can be moved whole.
struct Partitioner<'p, const COLUMNS: usize> {
    inputs: &'p JoinInputs,
    block_size: usize,
    /// The variances over the whole file. Positions and weights have no common unit, so each is
    /// measured against its own.
    position_variance: f64,
    weight_variance: f64,
    output: &'p mut Spool,
    blocks: Vec<PointBlock>,
}

impl<'p, const COLUMNS: usize> Partitioner<'p, COLUMNS> {
    const AXES: usize = COLUMNS - EXTRA_COLUMNS;
    /// The column of the weight, which follows that of its logarithm.
    const WEIGHT: usize = Self::AXES + 1;

    fn run(
        points: CopiedPoints,
        inputs: &'p JoinInputs,
        block_size: usize,
        output: &'p mut Spool,
    ) -> Result<Vec<PointBlock>> {
        let whole = Pile { half: LOWER, offset: 0, len: points.len };
        let mut level = Level { spools: [points.spool, inputs.spool()], piles: vec![whole] };
        let variances = variances(&level.sample::<COLUMNS>(whole)?);
        let mut partitioner = Self {
            inputs,
            block_size,
            position_variance: variances[..Self::AXES].iter().copied().fold(0.0, f64::max),
            weight_variance: variances[Self::WEIGHT],
            output,
            blocks: Vec::new(),
        };
        let memory = inputs.memory_part(BLOCKS_PART).min(MAX_BLOCK_BYTES);
        let fitting = (memory / size_of::<[f64; COLUMNS]>()).max(block_size);
        while !level.piles.is_empty() {
            let mut next = Level { spools: [inputs.spool(), inputs.spool()], piles: Vec::new() };
            for &pile in &level.piles {
                if pile.len <= fitting {
                    partitioner.split_in_memory(&mut level.read(pile, 0, pile.len)?)?;
                } else {
                    partitioner.halve_on_disk(&level, pile, &mut next)?;
                }
            }
            level = next;
        }
        Ok(partitioner.blocks)
    }

    fn split_in_memory(&mut self, points: &mut [[f64; COLUMNS]]) -> Result<()> {
        self.inputs.cancel().check()?;
        if points.len() <= self.block_size {
            self.blocks.push(PointBlock::write(points.as_flattened(), Self::AXES, self.output)?);
            return Ok(());
        }
        // A whole number of blocks, so that all but the last are full.
        let lower_len = points.len().div_ceil(self.block_size) / 2 * self.block_size;
        let column = self.most_varied_column(points);
        points.select_nth_unstable_by(lower_len, |a, b| a[column].total_cmp(&b[column]));
        let (lower, upper) = points.split_at_mut(lower_len);
        self.split_in_memory(lower)?;
        self.split_in_memory(upper)
    }

    fn halve_on_disk(&self, level: &Level, pile: Pile, next: &mut Level) -> Result<()> {
        let mut sample = level.sample(pile)?;
        let column = self.most_varied_column(&sample);
        sample.sort_unstable_by(|a, b| a[column].total_cmp(&b[column]));
        let median = sample[sample.len() / 2][column];
        let mut halves =
            [LOWER, UPPER].map(|half| Pile { half, offset: next.spools[half].end(), len: 0 });
        for first in (0..pile.len).step_by(RUN_POINTS) {
            for point in level.read::<COLUMNS>(pile, first, RUN_POINTS.min(pile.len - first))? {
                let half = match point[column].total_cmp(&median) {
                    Ordering::Less => LOWER,
                    Ordering::Greater => UPPER,
                    // These even out the halves, so coincident points are parted too.
                    Ordering::Equal if halves[LOWER].len <= halves[UPPER].len => LOWER,
                    Ordering::Equal => UPPER,
                };
                next.spools[half].append(bytemuck::bytes_of(&point))?;
                halves[half].len += 1;
            }
        }
        next.piles.extend(halves);
        Ok(())
    }

    fn most_varied_column(&self, points: &[[f64; COLUMNS]]) -> usize {
        let variances = variances(points);
        let share = |column: usize| {
            let whole =
                if column < Self::AXES { self.position_variance } else { self.weight_variance };
            variances[column] / whole.max(f64::MIN_POSITIVE)
        };
        let columns = (0..Self::AXES).chain([Self::WEIGHT]);
        columns.max_by(|&a, &b| share(a).total_cmp(&share(b))).unwrap_or(0)
    }
}

/// The variance of each column of at least one point.
fn variances<const COLUMNS: usize>(points: &[[f64; COLUMNS]]) -> [f64; COLUMNS] {
    // Measured from one of the points, lest a far origin swallow the differences.
    let origin = points[0];
    let mut sums = [0.0; COLUMNS];
    let mut squares = [0.0; COLUMNS];
    for point in points {
        for column in 0..COLUMNS {
            let offset = point[column] - origin[column];
            sums[column] += offset;
            squares[column] += offset * offset;
        }
    }
    let len = points.len() as f64;
    std::array::from_fn(|column| squares[column] / len - (sums[column] / len).powi(2))
}
